"""Letters between ranks. Only this file and `channel.py` call MPI."""

import importlib.util
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from slpcore.errors import InputError

SHORTEST_NAP, LONGEST_NAP = 5e-5, 1e-2  # seconds
_LAUNCHERS = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_INSTALL = "the mpi back end is an extra: pip install 'slpcore[mpi]'"
PIECE = 2**30  # bytes in one message, since many an MPI counts them in 32 bits
_PARTING = 30.0  # seconds
_GOODBYE = -1  # in place of a run's number


class Closed(Exception):
    """Rank 0's program has ended."""


@dataclass(frozen=True)
class Letter:
    source: int
    run: int
    content: Any


def launched_as() -> tuple[int, int]:
    """This process's rank and the number of ranks, by the launcher's word, without MPI."""
    for rank, size in _LAUNCHERS:
        if os.environ.get(rank, "").isdigit() and os.environ.get(size, "").isdigit():
            return int(os.environ[rank]), int(os.environ[size])
    return 0, 1


def require_mpi4py() -> None:
    if importlib.util.find_spec("mpi4py") is None:
        raise InputError(_INSTALL)


def _load_mpi() -> Any:
    require_mpi4py()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError(
            "mpi4py cannot load an MPI library: load your site's MPI module, or on a machine "
            "that has none, pip install 'slpcore[mpi]'"
        ) from None
    if MPI.Is_finalized():
        raise InputError("MPI has been shut down: call launch_mpi once, around all the solves")
    if MPI.COMM_WORLD.Get_size() < launched_as()[1]:
        raise InputError(
            f"{launched_as()[1]} ranks were started, but MPI sees {MPI.COMM_WORLD.Get_size()}: "
            "use the mpiexec of the MPI library that mpi4py loads, or srun --mpi=pmi2"
        )
    return MPI


class Link:
    """Letters from one rank to another arrive in order. Any thread may use a link.

    Each letter names its run, since a neighbour may begin a run sooner, or end it later.
    """

    def __init__(self) -> None:
        self._ours = "mpi4py.MPI" not in sys.modules  # whoever starts MPI shuts it down
        self._mpi = _load_mpi()
        self._comm = self._mpi.COMM_WORLD.Dup()
        self.lockstep_comm = self._comm.Dup()
        self.rank: int = self._comm.Get_rank()
        self.size: int = self._comm.Get_size()
        host = self._comm.Split_type(self._mpi.COMM_TYPE_SHARED)
        self.on_host: int = host.Get_size()  # the ranks that share this one's memory
        host.Free()
        self.runs = 0  # the number of the latest run that this rank has begun
        self._lock = threading.RLock()
        self._sending: list[Any] = []
        self._tray: list[Letter] = []
        self._pieces: dict[int, bytearray] = {}  # of the letter that is arriving from each rank
        self._closed = False
        self._last_letter = time.perf_counter()

    def send(self, rank: int, content: Any) -> None:
        with self._lock:
            if self._closed:
                raise Closed
            self._post(rank, self.runs, content)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call into MPI, unless it may have been shut down."""
        with self._lock:
            if self._closed:
                raise Closed
            return function(*arguments)

    def flush(self) -> None:
        """Wait until all is received. A large letter moves only while its sender calls MPI."""
        self.collect()
        while self._sending:
            time.sleep(SHORTEST_NAP)
            self.collect()

    def receive(self) -> list[Letter]:
        """The letters of the present run that have come. Those of earlier runs are dropped."""
        with self._lock:
            self.collect()
            letters = [letter for letter in self._tray if letter.run == self.runs]
            self._tray = [letter for letter in self._tray if letter.run > self.runs]
            return letters

    def await_run(self) -> Any:
        """Sleep until rank 0 begins a run, and return its first letter."""
        while True:
            self.receive()
            for at, letter in enumerate(self._tray):
                if letter.source == 0:
                    self.runs = letter.run
                    return self._tray.pop(at).content
            time.sleep(self.nap())

    def nap(self) -> float:
        """How long to sleep before looking again: MPI's own waiting would spin on the core.

        A tenth of the silence so far, so that sleeping adds at most a tenth to any wait.
        """
        silence = time.perf_counter() - self._last_letter
        return min(max(silence / 10, SHORTEST_NAP), LONGEST_NAP)

    def close(self) -> None:
        """Part from the other ranks with no letter in flight, as MPI_Finalize demands."""
        with self._lock:
            self._closed = True
            if self.rank == 0:
                for rank in range(1, self.size):
                    self._post(rank, _GOODBYE, None)
            barrier, deadline = None, time.perf_counter() + _PARTING
            while barrier is None or not barrier.Test():
                if time.perf_counter() > deadline:  # a rank died, and the launcher let it pass
                    self._comm.Abort(1)
                if barrier is None and not self._sending:
                    barrier = self._comm.Ibarrier()
                if message := self._probe():
                    message.recv()
                time.sleep(SHORTEST_NAP * 10)
            self._comm.Free()
            self.lockstep_comm.Free()
            if self._ours:
                self._mpi.Finalize()

    def _post(self, rank: int, run: int, content: Any) -> None:
        # A synchronous send completes only once it is received, which `close` relies on.
        pickled = pickle.dumps(Letter(self.rank, run, content), pickle.HIGHEST_PROTOCOL)
        for at in range(0, len(pickled), PIECE):
            piece = self.rank, pickled[at : at + PIECE], at + PIECE >= len(pickled)
            self._sending.append(self._comm.issend(piece, rank))
        self._last_letter = time.perf_counter()

    def collect(self) -> None:
        with self._lock:
            while not self._closed and (message := self._probe()):
                source, piece, is_last = message.recv()
                self._last_letter = time.perf_counter()
                self._pieces.setdefault(source, bytearray()).extend(piece)
                if is_last:
                    self._tray.append(pickle.loads(self._pieces.pop(source)))
                    self._closed = self._tray[-1].run == _GOODBYE
            if self._closed:
                raise Closed

    def _probe(self) -> Any:
        self._sending = [request for request in self._sending if not request.Test()]
        # A probe that finds nothing takes in what has arrived, for the next one to find.
        return self._comm.improbe() or self._comm.improbe()
