"""The line between a running method and its caller: stop requests in, progress out."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from slpcore.arrays import Floats
from slpcore.model.result import Phase, Result, Status

SOLVER_THREAD = "slpcore-solve"  # the name of every thread that may outlive its solve

T = TypeVar("T")


def on_new_thread(work: Callable[[], T], *, daemon: bool, name: str = SOLVER_THREAD) -> Future[T]:
    """A thread's first HiGHS run fixes its scheduler's size, so no solve uses the caller's."""
    answer: Future[T] = Future()

    def guard() -> None:
        try:
            answer.set_result(work())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=guard, name=name, daemon=daemon).start()
    return answer


@dataclass(frozen=True)
class Progress:
    """A snapshot of a running solve, with the bounds in the model's own sense."""

    seconds: float
    phase: str
    lower_bound: float
    upper_bound: float
    gap: float
    solves: int
    running: int
    pending: int
    sleeping: int
    iteration: int = 0
    primal_objective: float = math.nan
    dual_objective: float = math.nan
    primal_residual: float = math.nan
    dual_residual: float = math.nan
    compiled: tuple[int, int] | None = None


@dataclass(frozen=True)
class Iterate:
    """Where a method stands, NaN where it cannot say. The objectives prove nothing yet."""

    iteration: int = 0
    primal_objective: float = math.nan
    dual_objective: float = math.nan
    primal_residual: float = math.nan
    dual_residual: float = math.nan


class Monitor:
    """Shared by every thread of one solve. Bounds and the plan are those of the minimisation.

    Methods keep the plain attributes current, since the caller answers from them when a
    method cannot be stopped in time.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.started = time.perf_counter()
        self.phase = ""
        self.phases: dict[str, Phase] = {}  # those that have ended
        self.lower_bound = -math.inf
        self.best_plan: Callable[[], Floats | None] = lambda: None
        self.upper_bound = math.inf
        self.current: Monitor | None = None  # the branch at work, which has the phase and iterate
        self.iterate: Iterate | None = None
        self.money = 1.0  # the unit of that iterate's objectives
        self.spare_answer: Callable[[], Result | None] = lambda: None  # verified, if not the best
        self.owes_checkpoint = False  # a stop should wait for it
        self.reclaim: Callable[[], None] | None = None  # stops a rival that has one of the cores
        self.compiled: tuple[int, int] | None = None  # while compiling: the parts done, and all
        self.solves = 0
        self.queues = (0, 0, 0)  # jobs in run, pend and sleep
        self._deadline = math.inf if time_limit is None else self.started + time_limit
        self._reason: Status | None = None
        self._lock = threading.Lock()
        self._brakes: list[Callable[[], None]] = []

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def end_phase(self, name: str, iterations: int = 0) -> None:
        """Count the time since the last phase ended, and these iterations, towards `name`."""
        seconds = self.elapsed() - sum(phase.seconds for phase in list(self.phases.values()))
        before = self.phases.get(name, Phase(0.0))
        self.phases[name] = Phase(before.seconds + seconds, before.iterations + iterations)

    def remaining(self) -> float:
        return 0.0 if self._reason else max(0.0, self._deadline - time.perf_counter())

    @property
    def stopped(self) -> Status | None:
        """Why the solve must end now, or None."""
        return self._reason or (None if self.remaining() else Status.TIME_LIMIT)

    def stop(self, reason: Status) -> None:
        """Ask the solve to end, and interrupt the simplex runs under way."""
        with self._lock:
            self._reason = self._reason or reason
        self.interrupt()

    def interrupt(self) -> None:
        """Cut short the simplex runs under way, without ending the solve."""
        with self._lock:
            for brake in self._brakes:
                brake()

    @contextmanager
    def branch(self, seconds: float = math.inf) -> Iterator["Monitor"]:
        """A monitor that may be stopped, or run out of time, without ending the solve."""
        own = Monitor(min(seconds, self.remaining()))
        own.started, own.phases, own.phase = self.started, self.phases, self.phase
        self.current = own
        try:
            with self.interruptible(lambda: own.stop(self.stopped or Status.INTERRUPTED)):
                if self.stopped:
                    own.stop(self.stopped)
                yield own
        finally:
            self.current = None

    @contextmanager
    def interruptible(self, brake: Callable[[], None]) -> Iterator[None]:
        """While the block runs, `stop` and `interrupt` call `brake` from their own thread."""
        with self._lock:
            self._brakes.append(brake)
        try:
            yield
        finally:
            with self._lock:
                self._brakes.remove(brake)
