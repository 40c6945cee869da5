"""qsub and qstat for Snakemake: scheduler.py pbs|sge submit JOBSCRIPT, or ... status JOB_ID."""

import json
import re
import subprocess
import sys
from pathlib import Path

# Your site's settings.
EXTRA_ARGUMENTS = []  # such as ["-q", "long", "-A", "my-account"]
SGE_THREADS, SGE_MPI = "smp", "mpi"  # parallel environments: see qconf -spl

LOGS = Path("logs/cluster")


def submit(scheduler: str, script: str) -> str:
    job = json.loads(re.search(r"^# properties = (.*)", Path(script).read_text(), re.M)[1])
    resources, threads = job["resources"], job.get("threads", 1)
    ranks, exclusive = resources.get("tasks", 1), resources.get("exclusive")
    memory, minutes = resources.get("mem_mb", 1000), resources.get("runtime", 60)
    time = f"{minutes // 60:02}:{minutes % 60:02}:00"
    if scheduler == "pbs":
        chunk = f"ncpus={threads}:mpiprocs=1:mem={-(-memory // ranks)}mb"
        request = ["-j", "oe", "-l", f"select={ranks}:{chunk}", "-l", f"walltime={time}"]
        request += ["-l", "place=excl"] if exclusive else []
    else:
        slots = ranks * threads  # Grid Engine counts memory by the slot
        request = ["-terse", "-j", "y", "-S", "/bin/sh"]
        request += ["-l", f"h_rt={time},mem_free={-(-memory // slots)}M"]
        request += ["-pe", SGE_MPI if ranks > 1 else SGE_THREADS, str(slots)] if slots > 1 else []
        request += ["-l", "exclusive=true"] if exclusive else []
    LOGS.mkdir(parents=True, exist_ok=True)
    name = job.get("rule", "group")
    answer = call(
        "qsub", "-V", "-N", name, "-o", f"{LOGS.resolve()}/", *request, *EXTRA_ARGUMENTS, script
    )
    if answer.returncode:
        sys.exit(f"qsub refused the job: {answer.stderr.strip()}")
    return answer.stdout.strip()


def status(scheduler: str, job: str) -> str:
    """A job that the scheduler killed must count as failed, or it would never be retried."""
    if scheduler == "pbs":
        answer = call("qstat", "-f", "-x", job)
        if re.search("Unknown Job|not configured", answer.stderr):
            return "failed"
        if not re.search(r"job_state = F", answer.stdout):
            return "running"  # also when the server does not answer
        return "success" if re.search(r"Exit_status = 0\b", answer.stdout) else "failed"
    answer = call("qstat", "-j", job)
    if "error reason" in answer.stdout:  # it would wait in the state Eqw for ever
        call("qdel", job)
        return "failed"
    if "do not exist" not in answer.stdout + answer.stderr:
        return "running"
    codes = re.findall(r"^(?:failed|exit_status)\s+(\d+)", call("qacct", "-j", job).stdout, re.M)
    if not codes:
        return "running"  # the accounting record comes a little later
    return "success" if codes[-2:] == ["0", "0"] else "failed"


def call(*command: str) -> subprocess.CompletedProcess:
    try:
        return subprocess.run(command, capture_output=True, text=True)
    except FileNotFoundError:
        sys.exit(f"{command[0]} is not on the PATH: run Snakemake on the cluster's login node")


if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[1] not in ("pbs", "sge"):
        sys.exit(__doc__)
    print({"submit": submit, "status": status}[sys.argv[2]](sys.argv[1], sys.argv[3]))
