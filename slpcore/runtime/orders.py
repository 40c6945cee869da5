"""The pend queue: which waiting job runs next."""

import heapq
import itertools
import random
from bisect import bisect_left, bisect_right, insort
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

from slpcore.errors import InputError
from slpcore.pending import Order, Pending

PATIENCE = 4  # a job that has waited through this many steps per job runs next, in any order
_NEWS = 1e-3  # the least relative change that matters; results hardly depend on it


def news_first(pending: Pending) -> Any:
    """Jobs with news that matters come first, and among them the one nearest the end.

    Its cut improves every solve before it, so those are better left to wait. Ranking by the
    size of the change alone saved no work over first in, first out.
    """
    return (pending.change < _NEWS, -pending.job if pending.steps else pending.job)


_KEYS: dict[str, Order] = {
    "lifo": lambda pending: -pending.arrival,
    "forward": lambda pending: pending.job,
    "backward": lambda pending: -pending.job,
    "priority": news_first,
}


class Pend:
    """First in, first out, as in the report. Subclasses choose otherwise, but starve no job."""

    serial = False  # whether only one job may run at a time

    def __init__(self, jobs: int) -> None:
        self._patience = PATIENCE * jobs
        self._taken = 0
        self._since: OrderedDict[int, int] = OrderedDict()  # job -> `_taken` when it came

    def __len__(self) -> int:
        return len(self._since)

    def __contains__(self, job: int) -> bool:
        return job in self._since

    def put(self, job: int) -> None:
        """Add a job, or note that another message waits for one that is here."""
        fresh = job not in self._since
        if fresh:
            self._since[job] = self._taken
        self._note(job, fresh)

    def take(self) -> int:
        oldest, since = next(iter(self._since.items()))
        job = oldest if self._taken - since >= self._patience else self._choose(oldest)
        self.remove(job)
        self._taken += 1
        return job

    def remove(self, job: int) -> None:
        del self._since[job]

    def _note(self, job: int, fresh: bool) -> None:
        pass

    def _choose(self, oldest: int) -> int:
        return oldest


class _Ranked(Pend):
    """The least key first, and the first in among equals."""

    def __init__(self, jobs: int, key: Order, describe: Callable[[int], Pending]) -> None:
        super().__init__(jobs)
        self._key, self._describe = key, describe
        self._serial_numbers = itertools.count()
        self._heap: list[tuple[Any, int, int, int]] = []
        self._current: dict[int, tuple[Any, int, int, int]] = {}  # other entries are stale

    def remove(self, job: int) -> None:
        super().remove(job)
        del self._current[job]

    def _note(self, job: int, fresh: bool) -> None:
        pending = self._describe(job)
        if (key := self._key(pending)) is None:
            raise InputError("the order returned None: it must return a sort key, such as a number")
        entry = self._current[job] = (key, pending.arrival, next(self._serial_numbers), job)
        if len(self._heap) > 2 * len(self._current) + 64:
            self._heap = list(self._current.values())
            heapq.heapify(self._heap)
        else:
            self._sift(heapq.heappush, entry)

    def _choose(self, oldest: int) -> int:
        while True:
            entry = self._sift(heapq.heappop)
            job: int = entry[-1]
            if self._current.get(job) is entry:
                return job

    def _sift(self, operation: Callable[..., Any], *entry: Any) -> Any:
        try:
            return operation(self._heap, *entry)
        except (TypeError, ValueError) as error:
            raise InputError(f"the order's keys cannot be compared: {error}") from None


class _Sorted(Pend):
    """Keeps the waiting jobs in staircase order."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._jobs: list[int] = []

    def remove(self, job: int) -> None:
        super().remove(job)
        del self._jobs[bisect_left(self._jobs, job)]

    def _note(self, job: int, fresh: bool) -> None:
        if fresh:
            insort(self._jobs, job)


class _Random(_Sorted):
    def __init__(self, jobs: int, seed: int) -> None:
        super().__init__(jobs)
        self._random = random.Random(f"order {seed}")

    def _choose(self, oldest: int) -> int:
        return self._jobs[int(self._random.random() * len(self._jobs))]


class _Sweep(_Sorted):
    """Classical nested Benders: one job at a time, forward to the end and then back."""

    serial = True
    _at, _forward = 0, True

    def _choose(self, oldest: int) -> int:
        # The job just run counts as ahead, so that a sliced solve ends before the pass moves on.
        ahead, behind = bisect_left(self._jobs, self._at), bisect_right(self._jobs, self._at) - 1
        self._forward = ahead < len(self._jobs) if self._forward else behind < 0
        self._at = self._jobs[ahead if self._forward else behind]
        return self._at


def pend_queue(
    order: str | Order, jobs: int, seed: int, describe: Callable[[int], Pending]
) -> Pend:
    if order == "fifo":
        return Pend(jobs)
    if order == "random":
        return _Random(jobs, seed)
    if order == "sweep":
        return _Sweep(jobs)
    return _Ranked(jobs, _KEYS[order] if isinstance(order, str) else order, describe)
