"""What the SLURM profile works out. `python -m slpcore.slurm srun ...` starts a job's ranks."""

import asyncio
import getpass
import importlib
import importlib.metadata
import os
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from typing import Any

from slpcore import shipped

# SLURM may or may not put a job in one of these states back in the queue.
_UNDECIDED = ("PREEMPTED", "NODE_FAIL")


def executor() -> str:
    """The executor's name, once its plugin has been taught which jobs have ended."""
    name = shipped.executor("slurm")
    plugin: Any = importlib.import_module("snakemake_executor_plugin_slurm")
    query = getattr(plugin, "query_job_status", None)
    if query is None:
        print(
            "slpcore: this SLURM plugin may wait for ever for a cancelled or pre-empted job: "
            "version 2.8 is the tested one",
            file=sys.stderr,
        )
    elif query.__module__ != __name__:  # Snakemake reads a profile more than once

        async def query_and_settle(command: str, *more: Any, **keywords: Any) -> Any:
            states, seconds = await query(command, *more, **keywords)
            if states:
                states = await asyncio.to_thread(_settle, states, "--clusters" in command)
            return states, seconds

        plugin.query_job_status = query_and_settle
    return name


def keeps_accounts() -> bool:
    """Without an accounting database `sacct` always fails, and the plugin would wait on it."""
    settings = _ask("scontrol", "show", "config") or ""
    return not re.search(r"^AccountingStorageType\s*= (\S*/none|\(null\))", settings, re.M)


def mpi_launcher() -> str:
    """A site's own MPI works with the site's default, but the mpich wheel needs PMI-2."""
    command = [sys.executable, "-m", "slpcore.slurm"]
    command += ["srun", "--kill-on-bad-exit"]  # or the other ranks would wait for one that has died
    with suppress(importlib.metadata.PackageNotFoundError):
        importlib.metadata.version("mpich")
        command.append("--mpi=pmi2")
    return shlex.join(command)


def _skip_used_steps() -> None:
    """In a requeued job, use up the step numbers that its earlier runs had.

    MPICH names its shared memory after the job and the step, and crashes on what a run that was
    stopped has left under the same name.
    """
    job = os.environ.get("SLURM_JOB_ID", "")
    restarts = (_ask("squeue", "--noheader", "--Format=RestartCnt", f"--jobs={job}") or "").strip()
    for _ in range(int(restarts) if restarts.isdigit() else 0):
        _ask("srun", "--nodes=1", "--ntasks=1", "true")


def _settle(states: dict[str, str], all_clusters: bool) -> dict[str, str]:
    """Restate each job's state so that the plugin retries just those that will not run again.

    Left alone, it waits without end on PREEMPTED and on "CANCELLED by 1000", and after
    NODE_FAIL it submits a second copy of a job that SLURM has requeued.
    """
    states = {job: state.partition(" ")[0] for job, state in states.items()}
    undecided = [job for job, state in states.items() if state in _UNDECIDED]
    if not undecided:
        return states
    scope = ["--all", f"--user={getpass.getuser()}", *(["--clusters=all"] if all_clusters else [])]
    queue = _ask("squeue", "--noheader", "--format=%A", *scope)
    for job in undecided:
        if queue is None or job in queue.split():  # with no answer, look again next time
            states[job] = "PENDING"
        elif states[job] == "PREEMPTED":
            states[job] = "CANCELLED"
    return states


def _ask(*command: str) -> str | None:
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return answer.stdout


if __name__ == "__main__":
    _skip_used_steps()
    os.execvp(sys.argv[1], sys.argv[1:])
