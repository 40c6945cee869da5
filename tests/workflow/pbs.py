"""A stand-in for a PBS server's qsub, qstat and qdel: pbs.py PROGRAM ARGUMENT...

The words and exit statuses are OpenPBS's. As there, the server keeps no history of finished jobs
unless it is told to, here by a file named `history` in the folder $PBS_STAND_IN.
"""

import os
import subprocess
import sys
from pathlib import Path

HOME = Path(os.environ["PBS_STAND_IN"])


def refuse(message, code):
    print(message, file=sys.stderr)
    sys.exit(code)


def set_state(job, state):
    """In one step, since qstat may be reading."""
    (new := HOME / f"{job}.new").write_text(f"job_state = {state}")
    new.replace(HOME / f"{job}.state")


def qsub(*arguments):
    job = f"{len(list(HOME.glob('*.asked'))) + 1}.server"
    (HOME / f"{job}.asked").write_text(" ".join(arguments))
    (HOME / f"{job}.script").write_text(sys.stdin.read())
    set_state(job, "Q")
    if not (HOME / "busy").exists():
        start = [sys.executable, __file__, "start", job]
        subprocess.Popen(start, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    print(job)


def start(job):
    """A job begins in the user's home folder, in a session of its own."""
    with (HOME / f"{job}.output").open("w") as output:
        process = subprocess.Popen(
            ["/bin/sh", HOME / f"{job}.script"],
            cwd=HOME,
            env=os.environ | {"PBS_JOBID": f"{job}.example.org"},
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    set_state(job, f"R\n    session_id = {process.pid}")
    process.wait()
    (HOME / f"{job}.state").unlink()


def qstat(*arguments):
    job, history = arguments[-1], (HOME / "history").exists()
    if "-x" in arguments and not history:
        refuse("qstat: PBS is not configured to maintain job history", 1)
    try:
        state = (HOME / f"{job}.state").read_text()
    except FileNotFoundError:
        if not history or not (HOME / f"{job}.asked").exists():
            refuse(f"qstat: Unknown Job Id {job}", 153)
        if "-x" not in arguments:
            advice = "use -x or -H to obtain historical job information"
            refuse(f"qstat: {job} Job has finished, {advice}", 35)
        state = "job_state = F"
    print(f"Job Id: {job}\n    {state}\n")


def qdel(job):
    """Only for a job that has not started."""
    (HOME / f"{job}.state").unlink()


if (HOME / "down").exists():
    refuse(f"Connection refused\n{sys.argv[1]}: cannot connect to server server (errno=15010)", 1)
globals()[sys.argv[1]](*sys.argv[2:])
