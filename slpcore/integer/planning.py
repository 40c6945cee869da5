"""The first plan: the relaxation's optimum, made whole a stretch of periods at a time.

A window is a *core*, whose integers must become whole, with a *margin* on each side, in which it
returns to the values that are held. So the point meets the rows at all times, and windows need
not go in time order.
"""

from collections.abc import Callable

import numpy as np

from slpcore.arrays import Bools, Floats, Ints, dot
from slpcore.integer.form import Guide
from slpcore.integer.windows import PLANNING, Cutter, WindowJob, Workers, elastic, holding
from slpcore.model.lp import LinearProgram

_WITH_HUBS = 2  # failures, after which a window may change the hubs too
_MISS = 1e-5  # of a row, which is more than rounding
_WEAK = 20  # times the allowance: where the windows add more, whole values in x are no guide


def long_prices(cutter: Cutter, guide: Guide) -> list[Floats]:
    """The duals of the long rows that bind, and then no duals at all."""
    worth = np.abs(guide.duals) * (abs(cutter.lp.matrix) @ np.abs(guide.x))
    binds = cutter.timeline.long & (worth > 1e-6 * dot(np.abs(cutter.lp.cost), np.abs(guide.x)))
    return [guide.duals * binds] * bool(binds.any()) + [np.zeros(len(binds))]


class Planner:
    """The windows together may cost `allowance` more than their best."""

    def __init__(
        self,
        cutter: Cutter,
        workers: Workers,
        guide: Guide,
        find_unsettled: Callable[[Floats], Bools],
        count: int,
        allowance: float,
    ) -> None:
        self._cutter, self._workers, self._find_unsettled = cutter, workers, find_unsettled
        self._x, self._prices, self._allowance = guide.x.copy(), guide.duals, allowance
        self._cores, self._order = cutter.timeline.cuts(count), cutter.timeline.order
        self._failures, self._waiting = [0] * len(self._cores), np.zeros(cutter.lp.num_cols, bool)
        self._open: set[int] = set()
        self._reopen(find_unsettled(guide.x))
        self._added: list[float] = []  # to the cost, by each window so far
        # A window that adds more than this to the cost may be short of some capacity.
        self._dear = allowance if len(cutter.timeline.hubs) else np.inf

    def run(self) -> Floats | None:
        """Whole integers, with the rest as the windows left it. None if some window found none."""
        lp, failures, size = self._cutter.lp, self._failures, 4  # small, as hubs may yet change
        while self._open and not self._workers.monitor.stopped:
            windows = self._next(size)
            changes = self._solve(windows)
            failed = windows.keys() - changes.keys()
            size = 4 if self._settle(windows, changes) else 4 * size
            if not self._open:
                self._x[lp.integer] = np.round(self._x[lp.integer])
                self._reopen(self._recount())
                failed = self._open
            for k in failed:
                start, end = self._span(k)
                if failures[k] >= _WITH_HUBS and 2 * (end - start) > len(self._order):
                    return None
                failures[k] += 1
        return None if self._open else np.where(lp.integer, np.round(self._x), self._x)

    def _reopen(self, cols: Bools) -> None:
        for k in range(len(self._cores)):
            if cols[self._core(k)].any():
                self._open.add(k)
                self._waiting[self._core(k)] = True

    def _core(self, k: int) -> Ints:
        return self._order[slice(*self._cores[k])]

    def _span(self, k: int, narrower: int = 0) -> tuple[int, int]:
        start, end = self._cores[k]
        margin = (end - start) * (2 ** self._failures[k] >> narrower) * 9 // 20
        return max(0, start - margin), min(len(self._order), end + margin)

    def _next(self, most: int) -> dict[int, Ints]:
        """Windows of which no two overlap. One that may change the hubs runs alone."""
        spans: dict[int, tuple[int, int]] = {}
        taken = 0
        for k in sorted(self._open):
            span = self._span(k)
            if self._failures[k] >= _WITH_HUBS:
                return {k: self._cutter.columns(*span, border=True)}
            if span[0] >= taken and len(spans) < most:
                spans[k], taken = span, span[1]
        return {k: self._cutter.columns(*span) for k, span in spans.items()}

    def _solve(self, windows: dict[int, Ints]) -> dict[int, Floats]:
        """The change to its columns, for each window that found a plan."""
        cutter, workers, x, waiting = self._cutter, self._workers, self._x, self._waiting
        settled = cutter.lp.integer & ~(waiting & self._find_unsettled(x))
        x[settled] = np.round(x[settled])
        share = min(1.0, 2 / len(self._open))
        seconds = workers.monitor.remaining() * workers.processors / (2 * len(self._open))
        own, rough = self._allowance / len(self._cores), np.median(self._added or [0.0]) / _WEAK
        weak, options = rough > own, PLANNING | {"mip_abs_gap": float(max(own, rough))}
        cut, jobs = cutter.side_by_side(list(windows.values()), x, share, self._prices), []
        for (k, cols), window in zip(windows.items(), cut, strict=True):
            # Even a whole integer in the margin may need a fraction: a plant that is held at
            # half on can only get there by half a start.
            integer = window.integer.copy()
            integer[: len(cols)] &= ~waiting[cols] | np.isin(cols, self._core(k))
            window = window.replace(integer=integer)
            kept = settled[cols] & integer[: len(cols)]
            attempts = [window] if weak else [holding(window, kept, x[cols]), window]
            if cutter.tallies[cols].any():
                free = cutter.side_by_side([cols], x, share, self._prices, cutter.tallies)[0]
                # The integers near an edge are held, or they could cheat on the missing rows.
                near = ~np.isin(cols, self._order[slice(*self._span(k, narrower=1))])
                done = cutter.lp.integer[cols] & ~waiting[cols] & near
                attempts.append(holding(free.replace(integer=integer), done, x[cols]))
            jobs.append(WindowJob(attempts, options, seconds))
        found = zip(windows.items(), workers.solve(jobs), strict=True)
        return {k: f.x[: len(cols)] - x[cols] for (k, cols), f in found if f.x is not None}

    def _settle(self, windows: dict[int, Ints], changes: dict[int, Floats]) -> bool:
        """Make the changes. True if other hubs served better, and the dear ones must run again."""
        cost = self._cutter.lp.cost
        added = {k: dot(cost[windows[k]], change) for k, change in changes.items()}
        dear = [k for k in added if added[k] > self._dear and self._failures[k] < _WITH_HUBS]
        for k in sorted(changes.keys() - dear):
            self._accept(k, windows[k], changes[k])
        if not dear:
            return False
        worst = max(dear, key=lambda k: added[k])
        cols = self._cutter.columns(*self._span(worst), border=True)
        change = self._solve({worst: cols}).get(worst)
        if change is not None and dot(cost[cols], change) < added[worst] / 2:
            self._accept(worst, cols, change)
            return True
        self._dear = 2 * added[worst]
        for k in dear:
            self._accept(k, windows[k], changes[k])
        return False

    def _recount(self) -> Bools:
        """Make the tallies agree from end to end. Returns those that the integers rule out."""
        lp, x, cols = self._cutter.lp, self._x, np.flatnonzero(self._cutter.tallies)
        matrix, rows, _ = self._cutter.block(cols)
        activity = (lp.matrix @ x)[rows]
        lower, upper = lp.row_lower[rows] - activity, lp.row_upper[rows] - activity
        misses, wrong = (lower > _MISS) * 1.0 - (upper < -_MISS), np.zeros(lp.num_cols, bool)
        if misses.any():
            change = LinearProgram(
                matrix,
                lp.cost[cols],
                row_lower=np.where(misses > 0, lower, np.minimum(lower, 0.0)),
                row_upper=np.where(misses < 0, upper, np.maximum(upper, 0.0)),
                col_lower=np.minimum(lp.col_lower[cols] - x[cols], 0.0),
                col_upper=np.maximum(lp.col_upper[cols] - x[cols], 0.0),
            )
            found = self._workers.solve([WindowJob([elastic(change, misses)], {})])[0].x
            if found is not None:
                x[cols] += found[: len(cols)]
                missed = np.flatnonzero(misses)[found[len(cols) :] > _MISS]
                wrong[cols[matrix.tocsr()[missed].indices]] = True
        return wrong

    def _accept(self, k: int, cols: Ints, change: Floats) -> None:
        self._x[cols] += change
        self._added.append(dot(self._cutter.lp.cost[cols], change))
        self._waiting[self._core(k)] = False
        self._open.remove(k)
