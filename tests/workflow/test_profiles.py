"""The generic profile against stand-ins. `make gridengine-test` tries a real Grid Engine."""

import importlib.util
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from slpcore.cli import main
from slpcore.shipped import workflow_root
from tests.workflow.commands import SNAKEMAKE

spec = importlib.util.spec_from_file_location(
    "scheduler", workflow_root() / "workflow/profiles/generic/scheduler.py"
)
scheduler = importlib.util.module_from_spec(spec)
spec.loader.exec_module(scheduler)

MPI = {"tasks": 4, "first_rank_mb": 700, "other_rank_mb": 250}
STOCK = """#name  shortcut  type    relop requestable consumable default  urgency
#-----------------------------------------------------------------------------
h_rt        h_rt    TIME    <=    YES         NO         0:0:0    0
h_vmem      h_vmem  MEMORY  <=    YES         NO         0        0
mem_free    mf      MEMORY  <=    YES         NO         0        0
slots       s       INT     <=    YES         YES        1        1000
"""

# Stands for the solver: it takes a moment to save, by when the shell above it has ended.
SAVER = """
import pathlib, signal, sys, time
def save(*_):
    time.sleep(0.5)
    pathlib.Path("checkpoint").touch()
    sys.exit(1)
signal.signal(signal.SIGTERM, save)
pathlib.Path("solving").touch()
time.sleep(60)
"""


@pytest.fixture
def pbs(stand_in, tmp_path, monkeypatch):
    home = tmp_path / "pbs"
    home.mkdir()
    monkeypatch.setenv("PBS_STAND_IN", str(home))
    program = shlex.join([sys.executable, "-S", str(Path(__file__).with_name("pbs.py"))])
    stand_in(**{name: f'exec {program} {name} "$@"' for name in ("qsub", "qstat", "qdel")})
    return home


def script(body="true", threads=1, **resources):
    resources = {"mem_mb": 900, "runtime": 125, **resources}
    job = {"rule": "solve", "threads": threads, "resources": resources}
    path = Path("a job's $script")
    path.write_text(f"#!/bin/sh\n# properties = {json.dumps(job)}\n{body}\n")
    return str(path)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("needs", "expected"),
    [
        ({"threads": 2}, "-l select=1:ncpus=2:mpiprocs=1:mem=900mb -l walltime=02:05:00"),
        (MPI, "select=1:ncpus=1:mpiprocs=1:mem=700mb+3:ncpus=1:mpiprocs=1:mem=250mb "),
        ({"tasks": 4}, "mem=900mb+3:ncpus=1:mpiprocs=1:mem=225mb "),
        ({"exclusive": 1}, "-l place=excl"),
    ],
)
def test_a_rules_resources_reach_pbs(pbs, needs, expected):
    (pbs / "busy").touch()
    job = scheduler.submit("pbs", script(**needs))
    assert expected in (pbs / f"{job}.asked").read_text()


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize(("code", "expected"), [(0, "success"), (3, "failed")])
def test_a_pbs_job_is_running_until_it_has_ended(pbs, history, code, expected):
    if history:
        (pbs / "history").touch()
    job = scheduler.submit("pbs", script(f"until [ -e go ]; do sleep 0.05; done; exit {code}"))
    first = scheduler.status("pbs", job)
    Path("go").touch()
    assert first == "running"
    wait_for(lambda: not (pbs / f"{job}.state").exists())
    assert scheduler.status("pbs", job) == expected


def test_a_job_that_left_no_exit_status_fails_once_the_file_is_overdue(pbs, monkeypatch):
    (pbs / "busy").touch()
    job = scheduler.submit("pbs", script())
    subprocess.run(["qdel", job], check=True)
    assert scheduler.status("pbs", job) == "running"
    monkeypatch.setattr(scheduler, "FILE_DELAY", 0)
    (pbs / "down").touch()
    assert scheduler.status("pbs", job) == "running"
    (pbs / "down").unlink()
    assert scheduler.status("pbs", job) == "failed"


def test_a_pbs_job_that_cannot_start_is_deleted_before_it_is_retried(pbs):
    (pbs / "busy").touch()
    job = scheduler.submit("pbs", script())
    state = pbs / f"{job}.state"
    state.write_text("job_state = H")
    assert scheduler.status("pbs", job) == "running"
    state.write_text("job_state = H\n    comment = job held, too many failed attempts to run")
    assert scheduler.status("pbs", job) == "failed"
    assert not state.exists()


def test_a_refusal_gives_the_schedulers_reason(pbs):
    (pbs / "down").touch()
    with pytest.raises(SystemExit, match="cannot connect to server"):
        scheduler.submit("pbs", script())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a job adopt its orphans")
@pytest.mark.parametrize("notice", [signal.SIGTERM, signal.SIGUSR2], ids=["pbs", "sge"])
def test_a_stopped_job_lasts_until_its_solver_has_saved(pbs, notice):
    job = scheduler.submit("pbs", script(shlex.join([sys.executable, "-c", SAVER]) + "\nexit 0"))
    state = pbs / f"{job}.state"
    wait_for(lambda: Path("solving").exists() and "session_id" in state.read_text())
    os.killpg(int(state.read_text().split()[-1]), notice)
    wait_for(lambda: not state.exists())
    assert Path("checkpoint").exists()
    assert scheduler.status("pbs", job) == "failed"


@pytest.mark.parametrize(
    ("consumable", "needs", "expected"),
    [
        ({}, {"threads": 2}, "-l h_rt=02:05:00,mem_free=900M -pe smp 2"),
        ({"mem_free": "YES"}, {"threads": 2}, "mem_free=450M -pe smp 2"),
        ({"h_vmem": "YES"}, MPI, "h_vmem=700M -pe mpi 4"),
        ({"h_vmem": "YES", "mem_free": "JOB"}, MPI, "mem_free=1450M -pe mpi 4"),
    ],
)
def test_grid_engine_is_asked_for_the_memory_that_it_reserves(
    stand_in, capsys, consumable, needs, expected
):
    table = STOCK
    for name, how in consumable.items():
        table = re.sub(rf"(?m)^({name} .*)NO", rf"\g<1>{how}", table)
    stand_in(qconf=f"echo '{table}'", qsub='echo "$*"')
    for _ in range(2):
        assert scheduler.submit("sge", script(**needs)).endswith(expected)
    assert capsys.readouterr().err.count("reserves no memory") == (0 if consumable else 1)


def test_a_whole_node_is_asked_for_by_the_sites_own_name_or_refused(stand_in):
    stand_in(qconf=f"echo '{STOCK}'", qsub='echo "$*"')
    with pytest.raises(SystemExit, match="exclusive: false"):
        scheduler.submit("sge", script(exclusive=1))
    stand_in(qconf=f"echo '{STOCK}alone al BOOL EXCL YES YES 0 1000'")
    assert scheduler.submit("sge", script(exclusive=1)).endswith(",alone=true")


@pytest.mark.parametrize(
    ("qstat", "expected", "deleted"),
    [
        ("echo job_number: 7", "running", False),
        ("echo 'error: commlib error: got select error' >&2; exit 1", "running", False),
        ("echo job_number: 7; echo error reason 1: cannot open output file", "failed", True),
        ("printf 'Following jobs do not exist: \\n7\\n' >&2; exit 1", "success", False),
    ],
)
def test_a_grid_engine_jobs_status(stand_in, qstat, expected, deleted):
    stand_in(qstat=qstat, qdel="touch deleted")
    scheduler.LOGS.mkdir(parents=True)
    scheduler.exit_file("7").write_text("0\n")
    assert scheduler.status("sge", "7") == expected
    assert Path("deleted").exists() == deleted


def test_snakemake_submits_a_job_once_to_a_default_pbs_server(pbs, tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    main(["init", "."])
    command = [*SNAKEMAKE, "--profile", "workflow/profiles/generic"]
    command += ["--configfile", "config/ci.yaml", "--until", "prepare_problem"]
    subprocess.run([*command, "--seconds-between-status-checks", "1"], check=True, timeout=120)
    [asked] = pbs.glob("*.asked")
    assert "-N prepare_problem" in asked.read_text()
    assert list(tmp_path.glob("results/ci/instances/DIET7-*.jsonl"))
