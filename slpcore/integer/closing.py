"""Two ways to close the gap, each a round of windows after another: better plans, a higher bound.

Both go first where the plan loses most against the relaxation. Each is a generator that yields
after every batch of windows, so that the caller can turn to the one that gains more.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints, dot
from slpcore.integer.form import Form, Guide
from slpcore.integer.standing import Standing
from slpcore.integer.windows import BOUNDING, Cutter, WindowJob, Workers
from slpcore.model.lp import LinearProgram

Span = tuple[int, int]

_BATCH = 3  # windows for each processor
_OUTLIER = 8  # times the mean loss of a window
_FEWEST = 3  # windows in a round; with fewer, HiGHS may as well have the whole model


@dataclass(frozen=True, eq=False)
class Closing:
    form: Form
    cutter: Cutter
    workers: Workers
    standing: Standing
    guide: Guide  # of the relaxation itself, whose bound is `standing.checked`
    allowance: float  # by which all the windows of a round together may miss their optima

    def improve(self, count: int) -> Iterator[None]:
        """Windows are solved with the rest of the plan held. They grow when they gain little."""
        cutter, standing, shift = self.cutter, self.standing, 0.0
        while count >= _FEWEST:
            before, excess = standing.upper, standing.excess
            for spans in self._batches(count, shift):
                self._solve_again([cutter.columns(*span) for span in spans], count)
                self._press(spans, count)
                yield
            if standing.plan and standing.plan.duals is None:
                standing.price(standing.plan.x)
            shift = 0.5 - shift
            count //= 1 if before - standing.upper > excess / 5 else 2

    def _solve_again(self, windows: list[Ints], count: int) -> None:
        lp, x = self.form.lp, self._plan()
        cut = zip(self.cutter.side_by_side(windows, x), windows, strict=True)
        jobs = [self._job(window, {}, count, x[cols]) for window, cols in cut]
        change = np.zeros(len(x))
        for cols, found in zip(windows, self.workers.solve(jobs), strict=True):
            if found.x is not None and dot(lp.cost[cols], found.x - x[cols]) < 0:
                change[cols] += found.x - x[cols]
        if change.any() and not self.standing.offer(better := self.form.outward(x + change)):
            self.standing.price(better)

    def _press(self, spans: list[Span], count: int) -> None:
        """A window that still loses far more than its share gets wider, and may change hubs."""
        losses = self._losses()
        for start, end in spans:
            for margin in (end - start) // 2, 2 * (end - start):
                usual = max(_OUTLIER * losses.sum() / count, self.allowance)
                if losses[start:end].sum() > usual and not self.standing.is_settled:
                    wider = max(0, start - margin), min(len(losses), end + margin)
                    self._solve_again([self.cutter.columns(*wider, border=True)], -(-count // 4))
                    losses = self._losses()

    def bound(self, count: int) -> Iterator[None]:
        """Rows between windows are dropped, and paid for at the relaxation's duals instead.

        The windows' LPs then add up to the relaxation, and their MIPs to a higher bound.
        """
        lp, (x, duals) = self.form.lp, self.guide
        reduced, by_row = lp.cost - lp.matrix.T @ duals, lp.matrix.tocsr()
        hubs = np.zeros(lp.num_cols, bool)
        hubs[self.cutter.border] = True
        while count >= _FEWEST:
            total = self.standing.checked
            for spans in self._batches(count, 0.0):
                jobs, relaxed, plan = [], [], self._plan()
                for span in spans:
                    cols, rows = self._own_lines(span, by_row, hubs)
                    matrix = by_row[rows][:, cols]
                    # Each window has its own copy of a hub, and pays its share for it.
                    outside = duals.copy()
                    outside[rows] = 0.0
                    cost = lp.cost[cols] - lp.matrix[:, cols].T @ outside
                    cost -= hubs[cols] * reduced[cols] * (1 - 1 / count)
                    window = LinearProgram(
                        matrix,
                        cost,
                        row_lower=self.cutter.row_lower[rows],
                        row_upper=self.cutter.row_upper[rows],
                        col_lower=lp.col_lower[cols],
                        col_upper=lp.col_upper[cols],
                        integer=lp.integer[cols],
                    )
                    jobs.append(self._job(window, BOUNDING, count, plan[cols]))
                    relaxed.append(dot(cost, x[cols]))
                for found, least in zip(self.workers.solve(jobs), relaxed, strict=True):
                    total += max(0.0, found.bound - least) * self.form.money
                self.standing.raise_bound(total)
                yield
            count //= 3

    def _own_lines(self, span: Span, by_row: sparse.csr_array, hubs: Bools) -> tuple[Ints, Ints]:
        """The rows that have no column of another window, and their columns."""
        lp, own = self.form.lp, np.sort(self.cutter.timeline.order[slice(*span)])
        rows = np.unique(lp.matrix[:, own].indices)
        rows = rows[~self.cutter.timeline.long[rows]]
        foreign = ~hubs & (lp.col_lower < lp.col_upper)
        foreign[own] = False
        rows = rows[abs(by_row[rows]) @ foreign == 0]
        touched = by_row[rows].indices
        return np.union1d(own, touched[hubs[touched]]), rows

    def _batches(self, count: int, shift: float) -> Iterator[list[Span]]:
        losses = np.append(0.0, np.cumsum(self._losses()))
        spans = self.cutter.timeline.cuts(count, shift)
        spans = [s for s in spans if losses[s[1]] - losses[s[0]] > self.allowance / count / 2]
        spans.sort(key=lambda span: losses[span[0]] - losses[span[1]])
        each = 1  # at first, to learn cheaply what such windows gain
        while spans:
            size, each = each * self.workers.processors, _BATCH
            yield spans[:size]
            del spans[:size]

    def _losses(self) -> Floats:
        """By position: the plan's distance from the relaxation, at the relaxation's prices."""
        lp, timeline, (x, duals) = self.form.lp, self.cutter.timeline, self.guide
        moved, timed = self._plan() - x, lp.matrix[:, timeline.order]
        by_col = ((lp.cost - lp.matrix.T @ duals) * moved)[timeline.order]
        by_row = duals * (lp.matrix @ moved) * ~timeline.long
        by_row /= np.maximum(np.bincount(timed.indices, minlength=lp.num_rows), 1)
        timed.data = np.ones(timed.nnz)
        return by_col + timed.T @ by_row

    def _plan(self) -> Floats:
        assert self.standing.plan
        return self.form.inward(self.standing.plan.x)

    def _job(self, lp: LinearProgram, use: dict[str, Any], count: int, start: Floats) -> WindowJob:
        workers = self.workers
        seconds = workers.monitor.remaining() * min(workers.processors / count, 0.5 / _BATCH)
        options = use | {"mip_abs_gap": self.allowance / count}
        return WindowJob([lp], options, seconds, start, wants_plan=use is not BOUNDING)
