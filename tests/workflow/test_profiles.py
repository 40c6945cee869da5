"""The generic profile against stand-ins for qsub and qstat. `make slurm-test` tries SLURM."""

import json
import os
import subprocess
import sys

import pytest

from slpcore.cli import main
from slpcore.shipped import executor, workflow_root

SCHEDULER = workflow_root() / "workflow/profiles/generic/scheduler.py"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)

    def add(**commands):
        for name, body in commands.items():
            (folder / name).write_text(f"#!/bin/sh\n{body}\n")
            (folder / name).chmod(0o755)

    return add


def scheduler(*arguments):
    return subprocess.check_output([sys.executable, SCHEDULER, *arguments], text=True).strip()


@pytest.mark.parametrize(
    ("kind", "threads", "more", "expected"),
    [
        ("pbs", 2, {}, "-l select=1:ncpus=2:mpiprocs=1:mem=900mb -l walltime=02:05:00 job"),
        ("pbs", 1, {"tasks": 4}, "select=4:ncpus=1:mpiprocs=1:mem=225mb"),
        ("pbs", 1, {"exclusive": 1}, "-l place=excl"),
        ("sge", 1, {}, "-l h_rt=02:05:00,mem_free=900M job"),
        ("sge", 2, {"exclusive": 1}, "mem_free=450M -pe smp 2 -l exclusive=true"),
        ("sge", 1, {"tasks": 4}, "-pe mpi 4"),
    ],
)
def test_a_rules_resources_reach_qsub(stand_in, tmp_path, kind, threads, more, expected):
    stand_in(qsub='echo "$*"')
    job = {
        "rule": "solve",
        "threads": threads,
        "resources": {"mem_mb": 900, "runtime": 125, **more},
    }
    (tmp_path / "job").write_text(f"#!/bin/sh\n# properties = {json.dumps(job)}\n")
    assert expected in scheduler(kind, "submit", "job")


@pytest.mark.parametrize(
    ("kind", "qstat", "qacct", "expected"),
    [
        ("pbs", "job_state = Q", "", "running"),
        ("pbs", "cannot connect to server", "", "running"),
        ("pbs", "job_state = F\nExit_status = 0", "", "success"),
        ("pbs", "job_state = F\nExit_status = -29", "", "failed"),
        ("pbs", "qstat: Unknown Job Id 7", "", "failed"),
        ("sge", "job_number: 7", "", "running"),
        ("sge", "error reason 1: can't chdir", "", "failed"),
        ("sge", "Following jobs do not exist: 7", "", "running"),
        ("sge", "Following jobs do not exist: 7", "failed 0\nexit_status 0", "success"),
        ("sge", "Following jobs do not exist: 7", "failed 37 : limit\nexit_status 137", "failed"),
    ],
)
def test_a_jobs_status(stand_in, kind, qstat, qacct, expected):
    stand_in(qstat=f'echo "{qstat}"; echo "{qstat}" >&2', qacct=f'echo "{qacct}"', qdel="true")
    assert scheduler(kind, "status", "7") == expected


def test_snakemake_submits_through_the_generic_profile(stand_in, tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    stand_in(
        qsub='echo "$*" >asked; for script; do :; done; sh "$script" >&2 && echo 7',
        qstat="echo job_state = F Exit_status = 0",
    )
    main(["init", "."])
    command = [sys.executable, "-m", "snakemake", "--profile", "workflow/profiles/generic"]
    command += ["--configfile", "config/ci.yaml", "--until", "prepare_problem"]
    subprocess.run([*command, "--seconds-between-status-checks", "1"], check=True, timeout=120)
    assert "-N prepare_problem" in (tmp_path / "asked").read_text()
    assert list(tmp_path.glob("results/ci/instances/DIET7-*.jsonl"))


def test_a_missing_executor_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "snakemake_executor_plugin_slurm", None)
    with pytest.raises(SystemExit, match=r"pip install 'slpcore\[slurm\]'"):
        executor("slurm")
