"""Resuming from a checkpoint. SLPCORE_TEST_CASES sets the number of kills."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import slpcore
from slpcore.benders import search
from slpcore.formats.checkpoint import CheckpointFile
from tests.benders.awkward import with_short_rows
from tests.staircases import assert_agrees_with_highs, cases, random_staircase

SAMPLE = Path(__file__).parent / "samples" / "diet7-version1.checkpoint"
PLAN = {"periods": 12, "products": 4, "machines": 2}


def solve(lp, path=None, **options):
    options = {"backend": "simulated", "processors": 2, **options}
    return slpcore.solve(lp, method="benders", checkpoint=path, **options)


def work(result):
    return sum(stats.work for stats in result.stats)


@pytest.mark.parametrize("mode", ["plain", "stabilised"])
def test_a_resumed_run_does_less_work_with_another_p(tmp_path, mode):
    stabilize = mode == "stabilised"
    lp, path = slpcore.production(**PLAN), tmp_path / "saved"
    fresh = solve(lp, subproblems=4, stabilize=stabilize)
    steps = sum(stats.solves for stats in fresh.stats)
    stopped = solve(lp, path, subproblems=4, stabilize=stabilize, step_limit=steps * 2 // 3)
    resumed = solve(lp, path, processors=3)
    assert (stopped.status, resumed.status, resumed.subproblems) == ("time_limit", "optimal", 4)
    assert resumed.objective == pytest.approx(fresh.objective, rel=1e-6)
    assert work(resumed) < 0.7 * work(fresh)
    assert any("as the checkpoint's run was" in note for note in resumed.notes) == stabilize
    again = solve(lp, path)
    assert (again.objective, work(again)) == (resumed.objective, 0)


def test_the_best_plan_outlives_a_resume_that_gets_nowhere(tmp_path):
    lp, path = slpcore.production(**PLAN), tmp_path / "saved"
    first = solve(lp, path, subproblems=4, processors=1, step_limit=40)
    second = solve(lp, path, step_limit=1)
    assert second.objective == first.objective < np.inf
    assert second.lower_bound >= first.lower_bound > -np.inf


@pytest.mark.parametrize("seed", cases(48))
def test_jobs_saved_at_different_instants(tmp_path, monkeypatch, request, seed):
    if seed % 3 == 0:
        request.getfixturevalue("stalling")
    lp, path, random = random_staircase(seed, 6), tmp_path / "saved", np.random.default_rng(seed)
    run_jobs = search.run_jobs

    class Killed(Exception):
        pass

    def mixed(jobs, options, monitor, snapshots):
        taken = []
        run = run_jobs(jobs, options, monitor, search.Snapshots(0.0, taken.append))
        if run.reports[0].trouble:
            return run
        taken.append(run.reports)
        snapshots.save([taken[random.integers(len(taken))][job] for job in range(6)])
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(search, "run_jobs", mixed)
        solve(lp, path, subproblems=6, drop_cuts=True)
    assert_agrees_with_highs(lp, solve(lp, path, step_limit=20_000))


@pytest.fixture(scope="module")
def long_solve():
    lp = slpcore.production(24, products=6, machines=2)
    started = time.perf_counter()
    return lp, solve(lp, subproblems=6, backend="threads"), time.perf_counter() - started


@pytest.mark.parametrize("seed", cases(2))
def test_sigkill_at_a_random_moment(tmp_path, long_solve, seed):
    lp, fresh, seconds = long_solve
    model, path = tmp_path / "plan.mps", tmp_path / "saved"
    slpcore.write(lp, model)
    lp = slpcore.read(model)
    code = (
        "import sys, slpcore; slpcore.solve(slpcore.read(sys.argv[1]), method='benders', "
        "subproblems=6, processors=2, checkpoint=sys.argv[2], checkpoint_interval=0.05)"
    )
    with subprocess.Popen([sys.executable, "-c", code, model, path]) as process:
        try:
            while not path.exists() and process.poll() is None:
                time.sleep(0.01)
            time.sleep(np.random.default_rng(seed).uniform(0, 0.8 * seconds))
        finally:
            process.kill()
    resumed = solve(lp, path, processors=1 + seed % 3, backend="threads")
    assert "Resumed" in resumed.notes[0]
    assert resumed.objective == pytest.approx(fresh.objective, rel=1e-6)


def test_the_sample_of_version_1(tmp_path):
    result = solve(slpcore.diet(7), shutil.copy(SAMPLE, tmp_path))
    assert result.objective == pytest.approx(647.5) and result.subproblems == 3
    assert 0 < work(result) < work(solve(slpcore.diet(7), subproblems=3))


@pytest.mark.parametrize("stabilize", [False, True])
@pytest.mark.parametrize("name", ["plain", "stalled"])
def test_more_samples_of_version_1(tmp_path, name, stabilize):
    lp, sample = with_short_rows(), SAMPLE.with_name(f"short-rows-{name}-version1.checkpoint")
    result = solve(lp, shutil.copy(sample, tmp_path), stabilize=stabilize)
    assert_agrees_with_highs(lp, result)
    assert not any("trouble" in note for note in result.notes)
    assert any("stabilised" in note for note in result.notes) == (stabilize or name == "stalled")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"subproblems": 4}, "has 3 subproblems, not 4"), ({"split": [1, 1, 5]}, "another split")],
)
def test_another_split_is_refused(tmp_path, options, message):
    path = Path(shutil.copy(SAMPLE, tmp_path))
    with pytest.raises(slpcore.InputError, match=message):
        solve(slpcore.diet(7), path, **options)
    assert path.read_bytes() == SAMPLE.read_bytes()


def test_a_state_with_a_part_missing_is_refused(tmp_path):
    lp = slpcore.diet(7)
    file = CheckpointFile(shutil.copy(SAMPLE, tmp_path), lp, "benders")
    file.save({name: array for name, array in file.load().items() if name != "slopes"})
    with pytest.raises(slpcore.InputError, match="damaged"):
        solve(lp, file.path)
