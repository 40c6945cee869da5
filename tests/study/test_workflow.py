"""The Snakefile itself, run from a folder outside the project."""

import csv
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import slpcore
from slpcore.shipped import snakefile
from tests.workflow.commands import SNAKEMAKE

STUDY = 'files: "it\'s $HOME; {models}"\nsubproblems: [1]\nstyle: mine.mplstyle\n'


def snakemake(folder, *arguments, source=None):
    command = [*SNAKEMAKE, "-s", source or snakefile(), "--cores", "8"]
    environment = os.environ | {"UCX_TLS": "self,sm"}
    return subprocess.run(
        [*command, *arguments],
        cwd=folder,
        env=environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=300,
    )


@pytest.fixture
def folder(tmp_path):
    slpcore.write(slpcore.diet(3), tmp_path / "it's $HOME; {models}" / "a `b` {c}.mps")
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(STUDY, encoding="utf-16")
    (tmp_path / "mine.mplstyle").write_text("font.size: 9")
    return tmp_path


def test_a_study_runs_once_and_then_only_what_is_new(folder):
    done = snakemake(folder)
    assert done.returncode == 0, done.stdout
    assert "agrees with the solver HiGHS" in (folder / "reports/default/index.html").read_text()
    assert "Nothing to be done" in snakemake(folder).stdout
    done = snakemake(folder, "--report", "all.html")
    assert done.returncode == 0 and (folder / "all.html").exists(), done.stdout
    planned = snakemake(folder, "--dry-run", "--config", "subproblems=[1, 2]").stdout
    assert planned.count("rule solve_simulated:") == planned.count("rule write_report:") == 1
    assert "rule prepare_problem:" not in planned
    (folder / "mine.mplstyle").write_text("font.size: 10")
    planned = snakemake(folder, "--dry-run").stdout
    assert "rule write_report:" in planned and "rule collect_runs:" not in planned


def test_a_typo_stops_before_any_job(folder):
    done = snakemake(folder, "--config", "procesors=2")
    assert done.returncode != 0 and "unknown key procesors: did you mean processors" in done.stdout
    assert "Traceback" not in done.stdout and not (folder / "results").exists()


def test_an_error_in_a_job_is_shown_with_its_file_and_line(folder):
    (folder / "mine.py").write_text("def broken():\n    return 1 / 0\n")
    (folder / "config/config.yaml").write_text("problems: {A: {generator: 'mine.py:broken'}}")
    done = snakemake(folder)
    assert done.returncode != 0 and "mine.py, line 2: ZeroDivisionError" in done.stdout


def test_as_a_module_with_a_prefix_and_a_run_on_mpi(folder):
    launcher = shutil.which("mpiexec.gforker", path=Path(sys.executable).parent)
    mpi = bool(launcher and importlib.util.find_spec("mpi4py"))
    backends = ["threads", "mpi"] if mpi else ["threads"]
    config = {"problems": {"D": {"generator": "diet", "periods": 4}}, "backend": backends}
    config |= {"subproblems": 2, "processors": 2, "order": "mine.py:late(by=2)"}
    (folder / "mine.py").write_text("def late(job, by):\n    return -by * job.job\n")
    (folder / "Parent").write_text(
        f"module study:\n    snakefile: {snakefile()!r}\n    config: {config!r}\n"
        "    prefix: 'inner'\n\nuse rule * from study as study_*\n"
    )
    arguments = ["--set-resources", f"study_solve_mpi:mpi='{launcher}'"] * mpi
    done = snakemake(folder, "study_collect_runs", *arguments, source="Parent")
    assert done.returncode == 0, done.stdout
    assert done.stdout.count("threads: 8") == len(backends)  # a timed job runs alone
    with open(folder / "inner/results/study/measured/runs.csv") as stream:
        runs = [
            (run["backend"], run["processors"], run["agrees"]) for run in csv.DictReader(stream)
        ]
    assert runs == [(backend, "2", "True") for backend in backends]
