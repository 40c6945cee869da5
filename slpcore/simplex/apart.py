"""A branch and bound that runs beside its caller, and can be ended at any moment.

On a large model HiGHS goes for minutes without a look at its limits, so that one gets a process.
"""

import pickle
import queue
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from slpcore import children
from slpcore.arrays import Floats
from slpcore.model.lp import LinearProgram
from slpcore.monitor import SOLVER_THREAD
from slpcore.simplex import mip
from slpcore.simplex.mip import FAILED, GOING, Found, Mip, model_arguments

_SMALL = 10_000  # nonzeros, below which starting a process may take longer than the search


class Search:
    """`news` gets a `Found` for each better plan or bound, and a last one that is not `GOING`."""

    def __init__(self, lp: LinearProgram, options: dict[str, Any], start: Floats | None) -> None:
        self.news: queue.SimpleQueue[Found] = queue.SimpleQueue()
        self._plans: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._end: Callable[[], None]
        task = model_arguments(lp), options, start
        if lp.matrix.nnz >= _SMALL:
            with suppress(OSError):
                self._in_a_process(task)
                return
        here = Mip(*task)
        here.converse(self.news.put, self._plans)
        self._end = here.brake
        self._spawn(lambda: self.news.put(here.run()))

    def offer(self, plan: Floats) -> None:
        self._plans.put(plan)

    def close(self) -> None:
        self._end()

    def _in_a_process(self, task: tuple[Any, ...]) -> None:
        pipe = subprocess.PIPE
        child = children.start(mip.__name__, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)

        def write() -> None:
            assert child.stdin
            with suppress(OSError), child.stdin:
                while (item := self._plans.get()) is not None:
                    pickle.dump(item, child.stdin)
                    child.stdin.flush()

        def read() -> None:
            assert child.stdout
            found = Found(GOING)
            with child.stdout:
                while found.outcome == GOING:
                    try:
                        found = Found(*pickle.load(child.stdout))
                    except (EOFError, pickle.UnpicklingError):  # it crashed, or was ended
                        found = Found(FAILED)
                    self.news.put(found)
            child.wait()

        def end() -> None:
            child.kill()
            self._plans.put(None)

        self._end = end
        self._plans.put(task)
        self._spawn(write)
        self._spawn(read)

    def _spawn(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Exception:  # such as HiGHS's running out of memory
                self.news.put(Found(FAILED))

        # No daemon: Python must not shut down while a thread is inside HiGHS.
        threading.Thread(target=guarded, name=SOLVER_THREAD, daemon=False).start()
