"""The report's distributed-memory machine: each MPI rank owns a run of adjacent jobs."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from slpcore.errors import InputError
from slpcore.model.result import Status
from slpcore.monitor import Monitor
from slpcore.runtime.jobs import Job, Run, Snapshots
from slpcore.runtime.mpi.channel import Channel
from slpcore.runtime.mpi.leader import Leader
from slpcore.runtime.mpi.letters import Assignment, Failed
from slpcore.runtime.mpi.link import Closed, Link, launched_as, require_mpi4py
from slpcore.runtime.mpi.rank import Follower
from slpcore.runtime.queues import Rules

_link: Link | None = None  # rank 0's, while `launch` runs
_one_run_at_a_time = threading.Lock()


def launch(main: Callable[[], int | None]) -> int:
    """Run `main` on rank 0, and return its exit status. Every rank must call this, once.

    The other ranks print nothing, and serve each solve with `backend="mpi"` until `main` ends.
    A job's exception on any rank is raised from that solve, on rank 0.
    """
    global _link
    if _link is not None:
        return main() or 0
    server = _Server()
    if launched_as()[0]:
        server.catch_signals()  # before rank 0 can begin
    try:
        link = Link()
    except InputError:
        if launched_as()[0]:
            return 0  # rank 0 says why
        raise
    try:
        if link.rank:
            server.serve(link)
            return 0
        _link = link
        return main() or 0
    finally:
        _link = None
        link.close()


def count_ranks(processors: int | None) -> int:
    """How many ranks a solve may use."""
    require_mpi4py()
    size = _link.size if _link else launched_as()[1]
    if size > 1 and _link is None:
        raise InputError("under mpiexec, put the solve in a function and call launch_mpi on it")
    if processors and processors > size:
        raise InputError(
            f"{processors} processors need as many MPI ranks, and there are {size}: "
            f"start the command with mpiexec -n {processors}"
        )
    return processors or size


def run_on_ranks(
    jobs: list[Job], rules: Rules, ranks: int, monitor: Monitor, snapshots: Snapshots | None
) -> Run:
    assert _link is not None, "count_ranks gives one rank where there is no link"
    with _one_run_at_a_time:
        return Leader(_link, jobs, rules, ranks, monitor).lead(jobs, snapshots)


@contextmanager
def lockstep(follow: Callable[[Channel], None]) -> Iterator[Channel]:
    """Have every other rank run `follow`, a module's function, until the block makes it end."""
    assert _link is not None, "count_ranks gives one rank where there is no link"
    with _one_run_at_a_time:
        _link.runs += 1
        for rank in range(1, _link.size):
            _link.send(rank, follow)
        _link.flush()
        yield Channel(_link)


class _Server:
    """The life of every rank but 0: one run after another, until rank 0 says goodbye."""

    def __init__(self) -> None:
        self._monitor = Monitor()

    def catch_signals(self) -> None:
        """Stop the run and stay alive, so that rank 0 can still collect the reports."""
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._on_signal)
            signal.signal(signal.SIGTERM, self._on_signal)

    def serve(self, link: Link) -> None:
        self.catch_signals()
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        with suppress(Closed):
            while True:
                share: Assignment | Callable[[Channel], None] = link.await_run()
                if callable(share):
                    share(Channel(link))
                    continue
                self._monitor = Monitor(share.seconds_left)
                try:
                    link.send(0, Follower(link, share, self._monitor).serve())
                except BaseException as error:
                    link.send(0, Failed.of(error))
                link.flush()

    def _on_signal(self, *_: object) -> None:
        # On a thread of its own, since the signal may have broken in on the monitor's lock.
        threading.Thread(target=self._monitor.stop, args=(Status.INTERRUPTED,)).start()
