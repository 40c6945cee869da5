from dataclasses import replace
from pathlib import Path

import pytest

import slpcore
from slpcore import InputError, Result, SimulatedCosts, Status
from slpcore.barrier.clock import barrier_seconds
from slpcore.study import records, runner
from slpcore.study.collect import run_table
from slpcore.study.design import Setting, study_from
from slpcore.study.plan import Batch, read_batch, read_plan
from slpcore.study.problem import Problem
from slpcore.study.records import Reference

SAMPLES = Path(__file__).parent / "samples"
DIET = Problem(name="D", generator="diet", periods=7, splits=[[1, 6]])
OPTIMUM = Reference(status="optimal", objective=647.5)


def run(reference=OPTIMUM, **setting):
    return runner.run_once(DIET, DIET.load(), Setting(**{"subproblems": 3} | setting), reference)


def test_a_run_is_checked_against_highs():
    assert run().agrees is True
    for wrong in (replace(OPTIMUM, objective=647.51), Reference(status="infeasible")):
        record = run(wrong)
        assert record.agrees is False and not record.solved
    assert run(Reference(status="numerical_failure")).agrees is None


def test_bounds_that_exclude_the_optimum_disagree():
    stopped = Result(model=DIET.load(), status=Status.TIME_LIMIT, lower_bound=600.0)
    assert runner.agrees(stopped, OPTIMUM, 1e-6) is None
    assert runner.agrees(replace(stopped, lower_bound=650.0), OPTIMUM, 1e-6) is False


def test_blind_starts_are_counted():
    assert [run(subproblems=7, processors=p).blind_starts for p in (1, 7)] == [0, 6]


def test_serial_time_is_when_at_most_one_solve_runs():
    alone, together = (run(subproblems=7, processors=p) for p in (1, 7))
    assert alone.serial_seconds == pytest.approx(alone.seconds)
    assert 0 < together.serial_seconds < together.seconds / 2


def test_the_listed_split_is_used():
    first, second = run(subproblems=2).stats
    assert first.columns == 6 and second.columns >= 36
    assert run(subproblems=2, split=(5, 2)).stats[0].columns == 30


def test_limits_refusals_and_exceptions_are_rows(monkeypatch):
    assert run(step_limit=2).status == "time_limit"
    refused = run(subproblems=50)
    assert refused.status == "refused" and "42" in refused.message
    monkeypatch.setattr(slpcore, "solve", lambda *_: 1 / 0)
    assert run().message == "ZeroDivisionError: division by zero"


def test_more_workers_than_cores_are_used_and_marked(monkeypatch):
    monkeypatch.setattr(runner, "available_cores", lambda: 2)
    table = run_table([run(backend="threads", processors=p) for p in (2, 3)])
    assert table[["processors", "oversubscribed"]].values.tolist() == [[2, False], [3, True]]


def test_a_killed_batch_goes_on_and_gives_the_same_file(tmp_path, monkeypatch):
    batch = Batch(DIET, [Setting(subproblems=3, processors=2, seed=seed) for seed in range(4)])
    runner.run_batch(batch, OPTIMUM, tmp_path / "whole.jsonl")
    whole = (tmp_path / "whole.jsonl").read_text()
    lines = whole.splitlines(keepends=True)
    (tmp_path / "killed.journal").write_text("".join(lines[:3]) + lines[3][:40])
    seeds, solve = [], slpcore.solve
    monkeypatch.setattr(slpcore, "solve", lambda lp, o: seeds.append(o.seed) or solve(lp, o))
    runner.run_batch(batch, OPTIMUM, tmp_path / "killed.jsonl")
    assert seeds == [2, 3]
    assert (tmp_path / "killed.jsonl").read_text() == whole
    assert not (tmp_path / "killed.journal").exists()


def test_one_simulated_barrier_solve_serves_every_p_and_machine(tmp_path, monkeypatch):
    grid = {"subproblems": [2, 4], "processors": [1, 2, 4], "machine": ["shared", "cluster"]}
    study = study_from(
        {
            "problems": {"D": {"generator": "diet", "periods": 7, "splits": [[1, 6]]}},
            "method": "barrier",
        }
        | grid
    )
    (problem,), (settings,) = study.problems, study.runs.values()
    alone = [runner.run_once(problem, problem.load(), setting, OPTIMUM) for setting in settings]
    solves, solve = [], slpcore.solve
    monkeypatch.setattr(slpcore, "solve", lambda lp, o: solves.append(o) or solve(lp, o))
    runner.run_batch(Batch(problem, settings), OPTIMUM, tmp_path / "runs.jsonl")
    assert records.read_records(tmp_path / "runs.jsonl") == alone and len(solves) == 2
    assert len({record.seconds for record in alone}) > 6 and all(r.agrees for r in alone)


def test_a_barrier_run_with_fewer_subproblems_than_asked_says_so():
    assert "room for only n = " in run(method="barrier", subproblems=40).message


def test_windows_that_gave_way_to_the_barrier_say_so_and_count_flops(monkeypatch):
    solve = slpcore.solve
    monkeypatch.setattr(slpcore, "solve", lambda lp, o: solve(lp, o, method="barrier"))
    table = run_table([run(method="windows"), run(method="auto", subproblems=None)])
    assert ["gave up windows" in message for message in table["message"]] == [True, False]
    assert set(table["work_unit"]) == {"flops"}


def test_only_long_measured_runs_resume_from_a_checkpoint(tmp_path):
    problem = Problem(name="D", generator="diet", periods=600)
    lp, checkpoint = problem.load(), tmp_path / "checkpoint"
    reference = Reference(status="optimal", objective=92.5 * 600)

    def solve(**setting):
        return runner.run_once(
            problem, lp, Setting(subproblems=4, **setting), reference, checkpoint
        )

    assert solve(step_limit=5).status == "time_limit" and not checkpoint.exists()
    assert not solve(backend="threads", step_limit=5).resumed
    record = solve(backend="threads")
    assert record.resumed and record.agrees
    checkpoint.write_text("damaged")
    record = solve(backend="threads")
    assert not record.resumed and record.agrees


def test_a_file_that_changed_midway_stops_the_batch(tmp_path):
    slpcore.write(slpcore.diet(2), tmp_path / "a.mps")
    (problem,) = study_from({"files": str(tmp_path)}).problems
    slpcore.write(slpcore.diet(3), tmp_path / "a.mps")
    with pytest.raises(InputError, match="changed after the study began"):
        runner.run_batch(Batch(problem, [Setting()]), OPTIMUM, tmp_path / "out.jsonl")


def test_version_1_files_still_open():
    simulated, timed = records.read_records(SAMPLES / "runs-1.jsonl")
    assert (simulated.problem, simulated.setting.subproblems, simulated.solved) == (
        "DIET7",
        2,
        True,
    )
    assert [part.columns for part in simulated.stats] == [18, 24]
    assert timed.setting.backend == "threads" and timed.cores == 2
    assert records.read_reference(SAMPLES / "reference-1.jsonl").objective == pytest.approx(647.5)
    assert read_batch(SAMPLES / "batch-1.jsonl").settings == [simulated.setting]
    (problem,) = read_plan(SAMPLES / "plan-1.jsonl").study.problems
    assert (problem.periods, problem.id) == (7, "DIET7-596e67728dcb")  # the name of its folders


@pytest.mark.parametrize("version", [2, 3, 4])
def test_later_files_still_open(version):
    benders, barrier = records.read_records(SAMPLES / f"runs-{version}.jsonl")
    *_, joints = barrier.stats
    assert [part.joint_work for part in barrier.stats] == [joints.work * (version > 2), 0, 0]
    free = SimulatedCosts(per_flop=1, latency=0, per_number=0)
    assert (
        barrier_seconds(barrier.stats, 2, free) == (44568 if version > 3 else 43504) + joints.work
    )
    assert (benders.setting.split, benders.blind_starts, benders.solved) == ((2, 5), 1, True)
    assert not barrier.setting.crossover and "barrier" in barrier.phases
    assert read_batch(SAMPLES / f"batch-{version}.jsonl").settings == [benders.setting]
    assert read_plan(SAMPLES / f"plan-{version}.jsonl").study.problems[1].varied == {"periods": 8}
    assert records.read_reference(SAMPLES / f"reference-{version}.jsonl").rows == 15
    assert (benders.setting.costs.fitted, joints.fitted_seconds > 0) == (version > 3, version > 3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"version": 1', '"version": 99', "newer slpcore"), ("}]}\n", "", "damaged")],
)
def test_newer_and_damaged_records_are_refused(tmp_path, old, new, message):
    path = tmp_path / "runs.jsonl"
    path.write_text((SAMPLES / "runs-1.jsonl").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        records.read_records(path)


def test_an_integer_model_has_its_windows_as_subproblems(tmp_path):
    parameters = {"buses": 4, "commitment": True}
    problem = Problem(name="C", generator="dispatch", periods=48, parameters=parameters)
    reference, lp = runner.prepare_problem(problem, tmp_path / "c.mps"), problem.load()
    assert reference.status == "optimal" and slpcore.read(tmp_path / "c.mps").integer.any()
    setting = Setting(method="windows", subproblems=4, processors=2, mip_gap=0.2)
    record = runner.run_once(problem, lp, setting, reference)
    assert (record.status, record.agrees) == ("optimal", True) and record.seconds > 0
    wrong = replace(reference, objective=2 * reference.objective)
    assert runner.run_once(problem, lp, setting, wrong).agrees is False
    assert runner.run_once(problem, lp, Setting(subproblems=4), reference).status == "refused"


@pytest.mark.parametrize(("backend", "limits"), [("threads", [3, None]), ("simulated", [None])])
def test_only_a_timed_batch_rehearses_its_first_run(backend, limits, tmp_path, monkeypatch):
    seen, run_once = [], runner.run_once

    def noting(problem, lp, setting, *rest):
        seen.append(setting.time_limit)
        return run_once(problem, lp, setting, *rest)

    monkeypatch.setattr(runner, "run_once", noting)
    problem = Problem(name="D", generator="diet", periods=4)
    batch = Batch(problem, [Setting(backend=backend, subproblems=2)])
    runner.run_batch(batch, Reference(status="optimal", objective=370.0), tmp_path / "runs.jsonl")
    (record,) = records.read_records(tmp_path / "runs.jsonl")
    assert seen == limits and record.setting == batch.settings[0]
