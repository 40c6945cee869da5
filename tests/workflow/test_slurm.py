"""The SLURM profile against stand-ins. `make slurm-test` tries a real SLURM."""

import asyncio
import importlib.metadata
import logging
import subprocess
import sys

import pytest

from slpcore import slurm
from slpcore.shipped import workflow_root


@pytest.fixture
def plugin(monkeypatch):
    plugin = pytest.importorskip("snakemake_executor_plugin_slurm")
    monkeypatch.setattr(plugin, "query_job_status", plugin.query_job_status)  # put back afterwards
    return plugin


@pytest.mark.parametrize(
    ("recorded", "squeue", "expected"),
    [
        ("RUNNING", "echo 7", "RUNNING"),
        ("CANCELLED by 1000", "true", "CANCELLED"),
        ("PREEMPTED", "echo 77", "CANCELLED"),
        ("PREEMPTED", "echo CLUSTER: one; echo 7", "PENDING"),
        ("PREEMPTED", "exit 1", "PENDING"),
        ("NODE_FAIL", "echo 7", "PENDING"),
        ("NODE_FAIL", "true", "NODE_FAIL"),
    ],
)
def test_the_plugin_is_told_whether_a_job_will_run_again(
    plugin, stand_in, recorded, squeue, expected
):
    stand_in(sacct=f"echo '7|{recorded}'; echo '8|COMPLETED'", squeue=squeue)
    slurm.executor()
    once = plugin.query_job_status
    slurm.executor()
    assert plugin.query_job_status is once
    query = plugin.query_job_status(plugin.query_job_status_sacct("run"), logging.getLogger())
    assert asyncio.run(query)[0] == {"7": expected, "8": "COMPLETED"}


def test_a_plugin_that_cannot_be_taught_gets_a_warning(plugin, monkeypatch, capsys):
    monkeypatch.delattr(plugin, "query_job_status")
    assert slurm.executor() == "slurm"
    assert "pre-empted" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("storage", "command"),
    [
        ("accounting_storage/none", "squeue"),
        ("(null)", "squeue"),
        ("accounting_storage/slurmdbd", None),
    ],
)
def test_without_accounting_the_profile_asks_squeue(plugin, stand_in, storage, command):
    from snakemake.profiles import ProfileConfigFileParser

    stand_in(scontrol=f"echo 'AccountingStorageType   = {storage}'")
    with (workflow_root() / "workflow/profiles/slurm/config.yaml").open() as profile:
        assert ProfileConfigFileParser().parse(profile).get("slurm-status-command") == command


def test_only_the_mpich_wheel_overrides_the_sites_way_to_start_ranks(monkeypatch):
    def missing(name):
        raise importlib.metadata.PackageNotFoundError(name)

    monkeypatch.setattr(importlib.metadata, "version", lambda name: "5.0")
    assert slurm.mpi_launcher().endswith(" srun --kill-on-bad-exit --mpi=pmi2")
    monkeypatch.setattr(importlib.metadata, "version", missing)
    assert slurm.mpi_launcher().endswith(" srun --kill-on-bad-exit")


@pytest.mark.parametrize("restarts", [0, 2])
def test_each_run_of_a_requeued_job_starts_its_ranks_in_another_step(stand_in, tmp_path, restarts):
    stand_in(squeue=f"echo '{restarts}    '", srun='echo "$*" >>steps')
    subprocess.run(f"{slurm.mpi_launcher()} -n 2 solver", shell=True, check=True)
    steps = (tmp_path / "steps").read_text().splitlines()
    assert [step.endswith("-n 2 solver") for step in steps] == [False] * restarts + [True]


def test_a_missing_executor_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "snakemake_executor_plugin_slurm", None)
    with pytest.raises(SystemExit, match=r"pip install 'slpcore\[slurm\]'"):
        slurm.executor()
