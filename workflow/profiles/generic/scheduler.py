"""qsub and qstat for Snakemake: scheduler.py pbs|sge submit JOBSCRIPT, or ... status JOB_ID.

A job starts as `scheduler.py pbs|sge run JOBSCRIPT`, which leaves its exit status in a file.
That is because a scheduler need not remember a finished job: by default, PBS does not.
"""

import ctypes
import json
import math
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

# Your site's settings.
EXTRA_ARGUMENTS: list[str] = []  # such as ["-q", "long", "-A", "my-account"]
SGE_THREADS, SGE_MPI = "smp", "mpi"  # parallel environments: see qconf -spl
# Grid Engine's names for memory. The first that the site has made consumable is used.
SGE_MEMORY = ["m_mem_free", "mem_free", "virtual_free", "h_rss", "h_data", "h_vmem"]
FILE_DELAY = 60  # seconds for a file written on a node to show here

LOGS = Path("logs/cluster")
PR_SET_CHILD_SUBREAPER = 36


class Needs:
    """What a job asks for, from the properties that Snakemake writes into its script."""

    def __init__(self, script: str) -> None:
        found = re.search(r"^# properties = (.*)", Path(script).read_text(), re.M)
        if not found:
            sys.exit(f"{script} is not a job script of Snakemake's: it has no properties")
        job = json.loads(found[1])
        resources = job["resources"]
        self.name = job.get("rule", "group")
        self.threads = job.get("threads", 1)
        self.ranks = resources.get("tasks", 1)
        self.exclusive = resources.get("exclusive")
        memory = resources.get("mem_mb", 1000)
        self.first_mb = resources.get("first_rank_mb", memory)
        self.other_mb = resources.get("other_rank_mb", math.ceil(memory / self.ranks))
        hours, minutes = divmod(math.ceil(resources.get("runtime", 60)), 60)
        self.time = f"{hours:02}:{minutes:02}:00"


def submit(scheduler: str, script: str) -> str:
    needs = Needs(script)
    request = pbs_request(needs) if scheduler == "pbs" else sge_request(needs)
    LOGS.mkdir(parents=True, exist_ok=True)
    start = [sys.executable, os.path.abspath(__file__), scheduler, "run", os.path.abspath(script)]
    answer = call(
        "qsub",
        *("-V", "-N", needs.name, "-S", "/bin/sh", "-o", f"{LOGS.resolve()}/"),
        *request,
        *EXTRA_ARGUMENTS,
        feed=f"cd {shlex.quote(os.getcwd())} && exec {shlex.join(start)}\n",
    )
    if answer.returncode:
        reason = (answer.stderr or answer.stdout).strip()
        sys.exit(f"qsub refused the job: {reason}\nYour site's settings go in {__file__}")
    return answer.stdout.strip().splitlines()[-1]


def pbs_request(needs: Needs) -> list[str]:
    """Rank 0 runs in the first chunk, and holds the whole model."""
    chunk = f"ncpus={needs.threads}:mpiprocs=1:mem"
    select = f"select=1:{chunk}={needs.first_mb}mb"
    if needs.ranks > 1:
        select += f"+{needs.ranks - 1}:{chunk}={needs.other_mb}mb"
    request = ["-j", "oe", "-l", select, "-l", f"walltime={needs.time}"]
    return request + (["-l", "place=excl"] if needs.exclusive else [])


def sge_request(needs: Needs) -> list[str]:
    """Each site decides which resources exist, and which of them a request reserves."""
    answer = call("qconf", "-sc")
    if answer.returncode:
        sys.exit(f"qconf -sc could not list the site's resources: {answer.stderr.strip()}")
    # The columns are name, shortcut, type, relation, requestable and consumable.
    rows = [line.split() for line in answer.stdout.splitlines() if not line.startswith("#")]
    rows = [row for row in rows if len(row) >= 6 and row[4] != "NO"]
    limits = [f"h_rt={needs.time}", sge_memory(needs, {row[0]: row[5] for row in rows})]
    if needs.exclusive:
        names = [row[0] for row in rows if row[3] == "EXCL"]
        if not names:
            sys.exit(
                "This Grid Engine cannot give a job a node to itself: qconf -sc lists no resource "
                "with the relation EXCL. Ask the site for one, or set `exclusive: false`."
            )
        limits.append(f"{names[0]}=true")
    request = ["-terse", "-notify", "-j", "y", "-l", ",".join(limits)]
    if (slots := needs.ranks * needs.threads) > 1:
        request += ["-pe", SGE_MPI if needs.ranks > 1 else SGE_THREADS, str(slots)]
    return request


def sge_memory(needs: Needs, consumable: dict[str, str]) -> str:
    for name in SGE_MEMORY:
        if consumable.get(name) == "YES":  # by the slot, and any rank's slots may be rank 0's
            return f"{name}={math.ceil(needs.first_mb / needs.threads)}M"
        if consumable.get(name, "NO") != "NO":  # once for the job, or once for each host
            return f"{name}={needs.first_mb + (needs.ranks - 1) * needs.other_mb}M"
    with suppress(FileExistsError):
        LOGS.mkdir(parents=True, exist_ok=True)
        (LOGS / "memory-is-not-reserved").touch(exist_ok=False)  # so that this is said once
        warn("This Grid Engine reserves no memory, so jobs on one node may run short of it.")
    return f"mem_free={needs.first_mb}M"  # the job at least starts where this much is free


def run(scheduler: str, script: str) -> int:
    """On the node. When told to stop, stay until the solver has saved its checkpoint."""
    record = exit_file(os.environ["PBS_JOBID" if scheduler == "pbs" else "JOB_ID"])
    record.unlink(missing_ok=True)  # a job that is run again keeps its number
    stopped = []

    def stop(number: int, _: object) -> None:
        stopped.append(number)
        if number == signal.SIGUSR2:  # Grid Engine's notice of SIGKILL; PBS sends SIGTERM itself
            os.killpg(0, signal.SIGTERM)

    with suppress(AttributeError):  # on Linux, adopt the solver if the shells above it end first
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signal.signal(signal.SIGTERM, stop)
    for notice in (signal.SIGUSR1, signal.SIGUSR2):  # they go to every process, and would end it
        signal.signal(notice, signal.SIG_IGN)
    job = subprocess.Popen(["/bin/sh", script])
    signal.signal(signal.SIGUSR2, stop)
    code = job.wait()
    with suppress(ChildProcessError):
        while stopped:
            os.wait()
    code = 128 - code if code < 0 else code
    record.write_text(f"{code}\n")
    return code


def status(scheduler: str, job: str) -> str:
    """Never "failed" while the job may still run, since Snakemake would start a second copy."""
    if scheduler == "pbs":
        answer = call("qstat", "-f", job)  # -x is refused unless the server keeps a history
        gone, stuck = "Unknown Job Id|Job has finished", "job held, too many failed attempts.*"
    else:
        answer = call("qstat", "-j", job)
        gone, stuck = "Following jobs do not exist", "^error reason.*"
    if reason := re.search(stuck, answer.stdout, re.M):  # it would wait for ever
        warn(f"Job {job} cannot start: {reason[0]}")
        return "running" if call("qdel", job).returncode else "failed"
    if not re.search(gone, answer.stderr):
        return "running"  # also when the server does not answer
    return outcome(job)


def outcome(job: str) -> str:
    """Of a job that has left the queue. One that was killed outright leaves no exit status."""
    record = exit_file(job)
    first_missed = record.with_suffix(".gone")
    code = record.read_text().strip() if record.exists() else ""
    if not code:
        if not first_missed.exists():
            LOGS.mkdir(parents=True, exist_ok=True)
            first_missed.write_text(str(time.time()))
        if time.time() < float(first_missed.read_text() or 0) + FILE_DELAY:
            return "running"
    first_missed.unlink(missing_ok=True)
    return "success" if code == "0" else "failed"


def exit_file(job: str) -> Path:
    return LOGS / f"{job.partition('.')[0]}.exit"  # PBS adds the server's name, short or in full


def call(*command: str, feed: str = "") -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, input=feed, capture_output=True, text=True)
    except FileNotFoundError:
        sys.exit(f"{command[0]} is not on the PATH: run Snakemake on the cluster's login node")


def warn(message: str) -> None:
    print(message, file=sys.stderr)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["pbs" | "sge" as kind, "submit", path]:
            print(submit(kind, path))
        case ["pbs" | "sge" as kind, "status", job_id]:
            print(status(kind, job_id))
        case ["pbs" | "sge" as kind, "run", path]:
            sys.exit(run(kind, path))
        case _:
            sys.exit(__doc__)
