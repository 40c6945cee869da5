"""Choosing which slack cuts, or unused offers, to discard (section 3.1)."""

import math

import numpy as np

from slpcore.arrays import Bools

_PROGRESS = 0.01  # share of the gap that must close


class Shelf:
    """Room for a number of cuts or offers. Those that were idle for longest leave first.

    Entriken warns that discarding can cycle. So the room grows with each discard, and shrinks
    only when the whole LP's bounds have moved: a cycle would in the end discard nothing.
    """

    def __init__(self, room: float) -> None:
        self._room = room
        self._extra = 0.0
        self._bounds = (-math.inf, math.inf)
        self._clock = 0
        self._last_used: dict[int, int] = {}

    def note_use(self, ids: list[int]) -> None:
        self._clock += 1
        self._last_used.update(dict.fromkeys(ids, self._clock))

    def is_full(self, held: int) -> bool:
        return held > self._room + self._extra

    def discards(self, ids: list[int], idle: Bools, lower: float, upper: float) -> Bools:
        """Which of the `idle` ones must go."""
        if self._has_moved(lower, upper):
            self._bounds = (lower, upper)
            self._extra /= 2
        used = np.array([self._last_used.get(id, self._clock) for id in ids])
        surplus = len(ids) - math.ceil(0.8 * (self._room + self._extra))
        oldest = np.flatnonzero(idle)[np.argsort(used[idle], kind="stable")][: max(0, surplus)]
        self._extra += max(1, len(oldest)) / 4
        drop = np.zeros(len(ids), bool)
        drop[oldest] = True
        self._last_used = {id: t for id, t, gone in zip(ids, used, drop, strict=True) if not gone}
        return drop

    def _has_moved(self, lower: float, upper: float) -> bool:
        old_lower, old_upper = self._bounds
        if math.isfinite(upper - lower):
            return upper - lower < (1 - _PROGRESS) * (old_upper - old_lower)
        return lower - _PROGRESS**2 * abs(lower) > old_lower
