"""The harness with real processes, on tiny LPs."""

import lzma
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import slpcore
from slpcore.bench import launch, trials
from slpcore.bench.__main__ import main
from slpcore.bench.cases import Case
from slpcore.bench.instances import rolling_horizon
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
    assert list(runs.index[2:]) == ["highs ipx off", "highs simplex on"]
    assert list(runs.objective) == pytest.approx([277.5] * 4)
    assert (runs.megabytes > 10).all()
    page = (project / "reports/bench/README.md").read_text()
    assert "Not measured: absent" in page
    assert "1 of the 2 real models" in page


def test_each_rank_reports_its_own_memory(project):
    case = Case("d", generator="diet", parameters={"periods": 20}, scaling="auto")
    launcher, trial = launch.Launcher(project), trials.on_ranks(case, 2)
    if reason := launcher.obstacle(trial):
        pytest.skip(reason)
    run = launcher.run(trial, 60)
    assert run.objective == pytest.approx(92.5 * 20)
    assert len(run.rank_megabytes) == 2
    assert min(run.rank_megabytes) > 10


def test_an_earlier_commit_runs_from_its_own_source(project, monkeypatch):
    (project / "slpcore").mkdir()
    (project / "slpcore/__init__.py").touch()
    (project / "slpcore/__main__.py").write_text("""print('{"status": "as it was"}')""")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in ("init -q", "add slpcore", "commit -qm old --no-verify --no-gpg-sign"):
        subprocess.run([*git, *words.split()], check=True)
    (project / "slpcore/__main__.py").write_text("raise SystemExit('as it is')")
    monkeypatch.setattr(launch, "_ROOT", project)
    case, launcher = Case("a", file="a.lp.xz", steps="-n 2"), launch.Launcher(project / "results")
    assert launcher.run(trials.stepping(case, "HEAD"), 60).status == "as it was"
    now = launcher.run(trials.stepping(case), 60)
    assert (now.status, now.notes) == ("crashed", "as it is")
    assert "does not have" in launcher.obstacle(trials.stepping(case, "0123abc"))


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
