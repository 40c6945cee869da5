"""Entriken's shared-memory machine: p threads take jobs from the same queues."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from slpcore.runtime.jobs import Message, Snapshots, Step
from slpcore.runtime.queues import Queues, Turn

TICK = 0.05  # seconds between looks at the workers


class Pool:
    """Workers on one set of queues. `lock` guards the queues, and is never held over a step."""

    def __init__(self, queues: Queues, processors: int) -> None:
        self.queues, self.monitor = queues, queues.monitor
        self.lock = threading.Condition()
        self.error: BaseException | None = None
        self._abandoned = self._interrupted = False
        self._owing: set[int] = set()  # jobs that the snapshot under way still waits for
        self._snapshot: dict[int, Any] | None = None
        self._workers = [
            threading.Thread(target=self._guard, args=(worker,), name="slpcore-job", daemon=True)
            for worker in range(processors)
        ]

    def _process_loop(self, worker: int) -> None:
        """Figure 4.2."""
        while turn := self._get_job(worker):
            step = turn.run(self.monitor)
            end = self._now()
            with self._changing_queues():
                self._queue_job(turn, step, end)

    def _get_job(self, worker: int) -> Turn | None:
        with self._changing_queues():
            while not self._abandoned and not self._finished():
                if turn := self.queues.get_job(self._label(worker), self._now()):
                    if self.queues.pend and not self.queues.pend.serial:
                        self.lock.notify()
                    return turn
                self.lock.wait()
            self.lock.notify_all()
            return None

    def _queue_job(self, turn: Turn, step: Step, end: float) -> list[Message]:
        if self._snapshot is not None and turn.index in self._owing:
            self._snapshot[turn.index] = turn.job.report()
            self._owing.remove(turn.index)
        cut_short = self._interrupted or bool(self.monitor.stopped)
        return self.queues.queue_job(turn, step, end, self._now(), cut_short)

    def _finished(self) -> bool:
        return self.queues.finished

    def _now(self) -> float:
        return self.monitor.elapsed()

    def _label(self, worker: int) -> int:
        return worker

    def _guard(self, worker: int) -> None:
        try:
            self._process_loop(worker)
        except BaseException as error:
            self._fail(error)

    @contextmanager
    def _changing_queues(self) -> Iterator[None]:
        """A user's order can fail half-way, and no other worker may see the queues after that."""
        with self.lock:
            try:
                yield
            except BaseException as error:
                self._fail(error)
                raise

    def _fail(self, error: BaseException) -> None:
        with self.lock:
            self.error = self.error or error
            self._abandoned = True
            self.lock.notify_all()

    def start(self) -> None:
        for worker in self._workers:
            worker.start()

    def wait(self, seconds: float) -> bool:
        """Whether every worker has ended."""
        while self._workers:
            if self._workers[-1].is_alive():
                self._workers[-1].join(seconds)
                if self._workers[-1].is_alive():
                    return False
            self._workers.pop()
        return True

    def close(self) -> None:
        """Begin no further step, and end those under way.

        They get one tick to end by themselves, since a step cut short cannot be replayed. The
        interrupt is repeated because it reaches only the simplex runs that have begun.
        """
        with self.lock:
            self._abandoned = True
            self.lock.notify_all()
        while not self.wait(TICK):
            self._interrupt()

    def _interrupt(self) -> None:
        self._interrupted = True
        self.monitor.interrupt()

    def ask_for_reports(self) -> None:
        """Begin a snapshot. A running job adds its report when its step ends."""
        with self.lock:
            if self._snapshot is None:
                self._owing = set(self.queues.run)
                resting = self.queues.seats.keys() - self._owing
                self._snapshot = {index: self.queues.report(index) for index in resting}

    def take_reports(self) -> list[Any] | None:
        """The snapshot, once it is whole."""
        with self.lock:
            if self._snapshot is None or self._owing:
                return None
            reports, self._snapshot = self._snapshot, None
        return [reports[index] for index in self.queues.seats]


class Timer:
    """Says when the next snapshot is due."""

    def __init__(self, snapshots: Snapshots | None) -> None:
        self._snapshots = snapshots
        self._last = time.perf_counter()

    @property
    def due(self) -> bool:
        if self._snapshots is None:
            return False
        return time.perf_counter() - self._last >= self._snapshots.interval

    def save(self, reports: list[Any]) -> None:
        if self._snapshots is not None:
            self._snapshots.save(reports)
        self._last = time.perf_counter()


def run_on_threads(queues: Queues, processors: int, snapshots: Snapshots | None) -> None:
    pool, timer = Pool(queues, min(processors, len(queues.seats))), Timer(snapshots)
    tick = TICK if snapshots is None else min(TICK, max(snapshots.interval, 1e-3))
    try:
        pool.start()
        while not pool.wait(tick) and not pool.error:
            if queues.monitor.stopped or (queues.halted and queues.closed):
                break
            if timer.due:
                pool.ask_for_reports()
            if (reports := pool.take_reports()) is not None:
                timer.save(reports)
    finally:
        pool.close()
    if pool.error:
        raise pool.error
