"""One case's timed runs, each in a process of its own and one at a time.

This process imports no NumPy: a child's peak memory starts from its parent's.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from slpcore.bench.cases import Case

PEERS = ("simplex", "ipx", "hipo")
_LONGEST = 600.0  # seconds, for the first peer
_SLPCORE = (sys.executable, "-m", "slpcore", "solve", "--json")


@dataclass(frozen=True)
class Run:
    case: str
    contender: str  # a peer, "auto", "auto p=1", "auto mpi", "auto tenth" or "rolling"
    repeat: int
    status: str
    seconds: float | None = None
    objective: float | None = None
    megabytes: float | None = None
    notes: str = ""


def measure(case: Case, model: str, tenth: str | None) -> Iterator[Run]:
    """Find the fastest peer, then run it and `auto` in turn, so that both meet the same noise."""

    def peer(solver: str, repeat: int, limit: float) -> Run:
        command = [sys.executable, "-m", "slpcore.simplex.peer", model, solver, workers, str(limit)]
        return _run(case, solver, repeat, command)

    workers, best, limit = str(case.processors), None, _LONGEST
    for solver in sorted(PEERS, key=lambda name: name != case.first_peer):
        run = peer(solver, 0, limit)
        yield run
        if run.status == "optimal" and run.seconds and run.seconds < limit:
            best, limit = solver, run.seconds  # a slower one need not be seen to its end
    for repeat in range(case.repeats):
        if repeat and best:
            yield peer(best, repeat, _LONGEST)
        yield _run(case, "auto", repeat, [*_SLPCORE, model, "-p", workers])
        if not case.scaling:
            continue
        yield _run(case, "auto p=1", repeat, [*_SLPCORE, model, "-p", "1"])
        if tenth:
            yield _run(case, "auto tenth", repeat, [*_SLPCORE, tenth, "-p", workers])
        if launcher := shutil.which("mpiexec.gforker", path=Path(sys.executable).parent):
            command = [launcher, "-n", workers, *_SLPCORE, model, "--backend", "mpi"]
            yield _run(case, "auto mpi", repeat, command)


def _run(case: Case, contender: str, repeat: int, command: list[str]) -> Run:
    environment = {**os.environ, "UCX_TLS": "self,sm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as child:
        assert child.stdout
        said = child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    try:
        record = json.loads(said)
    except ValueError:
        return Run(case.name, contender, repeat, "crashed")
    return Run(
        case.name,
        contender,
        repeat,
        record["status"],
        record.get("solve_seconds"),
        record.get("objective"),
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024),
        " ".join(record.get("notes", ())),
    )
