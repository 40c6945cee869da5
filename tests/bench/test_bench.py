"""The harness with real processes, on tiny LPs."""

import lzma
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import slpcore
from slpcore.bench import alone, launch, trials
from slpcore.bench.__main__ import main
from slpcore.bench.cases import Case
from slpcore.bench.instances import rolling_horizon
from tests.formats import trees
from tests.workflow.commands import SNAKEMAKE

WORKFLOW = Path(__file__).parents[2] / "workflow/bench.smk"


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder with one packed model. Compiling is replaced by a note of the cache it was given."""
    (tmp_path / "config").mkdir()
    slpcore.write(slpcore.diet(3), tmp_path / "a.lp.xz")
    (tmp_path / "expected.tsv").write_text("file\tstatus\tobjective\na.lp.xz\toptimal\t277.5\n")
    (tmp_path / "config/bench.yaml").write_text(
        "models:\n"
        "  a: {file: a.lp.xz, highs: [ipx, simplex]}\n"
        "  absent: {file: nowhere.mps, highs: [ipx, ipx]}\n"
    )
    note = "import os; print(os.environ.get('SLPCORE_CACHE'), file=open('caches', 'a'))"
    monkeypatch.setattr(launch, "_COMPILE", (sys.executable, "-c", note))
    monkeypatch.setenv("SLPCORE_TEST_DATA", str(tmp_path))
    monkeypatch.setenv("SLPCORE_CACHE", "usual")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_rolling_horizon_loses_cost_unless_it_sees_everything():
    lp = slpcore.production(40, products=6)
    best = slpcore.solve(lp).objective
    assert rolling_horizon(lp, 2)[0] > 1.001 * best
    assert rolling_horizon(lp, 40)[0] == pytest.approx(best)


def test_the_workflow_adds_the_missing_runs_and_draws_the_page(project):
    assert main(["run", "--side", "ours", "--repeats", "1"]) == 0
    warmed, timed = (project / "caches").read_text().split()
    assert warmed == "usual" != timed
    command = [*SNAKEMAKE, "-s", WORKFLOW, "--cores", "2", "--quiet"]
    subprocess.run([*command, "--config", "flags=--repeats 1"], check=True, timeout=120)
    runs = pd.read_csv(project / "reports/bench/runs.csv").set_index("contender").drop("compile")
    highs = runs[runs.side == "highs"]
    assert {label.split()[1] for label in highs.index} == {"simplex", "ipx", "hipo"}
    runs = runs[runs.status != "not installed"]
    assert list(runs.objective) == pytest.approx([277.5] * len(runs))
    assert (runs.megabytes > 10).all()
    page = (project / "reports/bench/README.md").read_text()
    assert "Not measured: absent" in page
    assert "1 of the 2 models" in page


def test_each_rank_reports_its_own_memory(project):
    case = Case("d", generator="diet", parameters={"periods": 20}, scaling="auto")
    launcher, trial = launch.Launcher(project), trials.on_ranks(case, 2)
    if reason := launcher.obstacle(trial):
        pytest.skip(reason)
    run = launcher.run(trial, 60)
    assert run.objective == pytest.approx(92.5 * 20)
    assert len(run.rank_megabytes) == 2
    assert min(run.rank_megabytes) > 10


def test_an_lp_for_slpcore_alone_is_built_in_place_or_read_and_relaxed(project):
    launcher = launch.Launcher(project / "results")
    built = Case("d", generator="diet", parameters={"periods": 30}, growth=True)
    run = launcher.run(trials.alone(built, tenth=True), 60)
    assert (run.objective, run.rows) == (pytest.approx(277.5), slpcore.diet(3).num_rows)
    assert not (project / "results").exists()
    (project / "i.lp").write_text("min\n x\nst\n c: 2 x >= 1\ngeneral\n x\nend\n")
    run = launcher.run(trials.alone(Case("i", "large", "i.lp", relax=True)), 60)
    assert (run.objective, run.rows) == (pytest.approx(0.5), 1)


def test_a_generated_lp_is_solved_without_its_stages_and_names(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.setattr(slpcore, "solve", lambda lp, **_: sys.exit(lp))
    with pytest.raises(SystemExit) as given:
        alone.main("2", "60", "diet", '{"periods": 3}')
    lp = given.value.code
    assert lp.stages is lp.row_names is lp.col_names is None


def test_highs_ends_soon_after_its_limit(project):
    case = Case("p", generator="production", parameters={"periods": 520})
    run = launch.Launcher(project).run(trials.highs(case, True, "simplex"), 0.05)
    assert run.status == "time_limit"
    assert run.seconds < 1


def test_a_process_that_hangs_is_killed():
    assert launch._execute([sys.executable, "-c", "import time; time.sleep(60)"], 0.1).code < 0


def test_a_truncated_file_is_named(project, capsys):
    (project / "a.lp.xz").write_bytes(lzma.compress(b"min: x;" * 99)[:-9])
    assert main(["run"]) == 2
    assert "cannot unpack" in capsys.readouterr().err
    assert not list((project / "results/bench/models").iterdir())


def test_the_measuring_process_stays_small():
    code = "import sys, slpcore.bench.__main__; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_both_sides_follow_the_gap_of_an_integer_model(project):
    slpcore.write(slpcore.dispatch(12, buses=4, commitment=True), project / "c.mps")
    (project / "config/bench.yaml").write_text("integers:\n  c: {file: c.mps, longest: 60}\n")
    assert main(["run", "--part", "integers"]) == main(["report"]) == 0
    runs = pd.read_csv(project / "reports/bench/integers.csv").set_index("side")
    assert list(runs.status) == ["optimal"] * 2 and runs.gaps.str.contains(" at ").all()
    assert runs.objective["ours"] == pytest.approx(runs.objective["highs"], rel=0.011)
    assert "proves a gap of 1% on 1, and HiGHS on 1" in (
        project / "reports/bench/integers.md"
    ).read_text().replace("\\", "")
    assert {path.stem for path in (project / "reports/bench").iterdir()} == {"integers"}


def test_the_trees_have_a_page_of_their_own(project):
    trees.write_set(project, trees.INDEP.replace("ENDATA", ""))
    listed = f"core\ttime\tstoch\tobjective\nm.cor\tm.tim\tm.sto\t{trees.OPTIMUM}\n"
    (project / "expected.tsv").write_text(listed)
    case = "{file: m.cor, stages: m.tim, scenarios: m.sto, highs: [simplex, simplex]}"
    (project / "config/bench.yaml").write_text(f"trees:\n  t: {case}\n")
    assert main(["run", "trees", "--repeats", "1"]) == main(["report"]) == 0
    runs = pd.read_csv(project / "reports/bench/trees.csv")
    assert list(runs.objective) == pytest.approx([trees.OPTIMUM] * 4)
    assert (runs[runs.side == "ours"].read_seconds > 0).all()
    assert runs.notes[0].startswith("m.sto ends without ENDATA")
    assert "On 1 scenario tree" in (project / "reports/bench/trees.md").read_text()
    assert {path.stem for path in (project / "reports/bench").iterdir()} == {"trees"}
