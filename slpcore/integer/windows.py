"""Small MIPs that are cut from the model, and the workers that solve them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from slpcore.arrays import Bools, Floats, Ints
from slpcore.clock import charge
from slpcore.integer.timeline import Timeline
from slpcore.model.events import Event
from slpcore.model.lp import LinearProgram
from slpcore.model.result import SubproblemStats
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.presolve.reduce import Reduction
from slpcore.runtime.jobs import Message, Step
from slpcore.runtime.run import count_processors, run_jobs
from slpcore.simplex.mip import STOPPED, STRICT, Found, Mip, model_arguments
from slpcore.structure.graph import bipartite

_PREMIUM = 1.2  # on a long row's dual, for taking more than one's share of it
_QUICK: dict[str, Any] = {
    "mip_rel_gap": 0.0,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
# Most of HiGHS's time on a window goes into searches for plans, so each use has only what it needs.
PLANNING: dict[str, Any] = {"mip_heuristic_run_rins": False}
BOUNDING: dict[str, Any] = PLANNING | {"mip_heuristic_run_rens": False, "mip_pscost_minreliable": 0}
_LEAK = 1e-7  # in a row, from integers that HiGHS takes for whole
_NODES = 20
_PATIENCE = 64  # times a window's nodes and seconds, for as long as it has no plan


class Cutter:
    """Cuts windows from `lp`, in which all other columns are held at a plan's values."""

    def __init__(self, lp: LinearProgram, timeline: Timeline) -> None:
        self.lp, self.timeline = lp, timeline
        fixed = lp.col_lower == lp.col_upper
        constant = lp.matrix @ np.where(fixed, lp.col_lower, 0.0)
        self.row_lower, self.row_upper = lp.row_lower - constant, lp.row_upper - constant
        free_entries = lp.matrix.indices[np.repeat(~fixed, np.diff(lp.matrix.indptr))]
        self._lengths = np.bincount(free_entries, minlength=lp.num_rows)
        self.totals = timeline.totals[~lp.integer[timeline.totals]]
        self.border = np.concatenate([timeline.hubs, timeline.totals])

    @cached_property
    def tallies(self) -> Bools:
        """Columns that only keep count of the integers, such as the hours since a start.

        Nothing but integers connects them with any cost, so the relaxation's values are arbitrary.
        """
        lp = self.lp
        free = np.flatnonzero(~lp.integer & (lp.col_lower < lp.col_upper))
        graph = bipartite(lp.matrix[:, free])
        part = csgraph.connected_components(graph, connection="strong")[1][: len(free)]
        found = np.zeros(lp.num_cols, bool)
        found[free] = (np.bincount(part, np.abs(lp.cost[free])) == 0)[part]
        return found

    def columns(self, start: int, end: int, border: bool = False) -> Ints:
        timed = self.timeline.order[start:end]
        return np.concatenate([np.sort(timed), self.border if border else self.totals])

    def block(self, cols: Ints) -> tuple[sparse.csc_array, Ints, Bools]:
        """The columns' entries, the rows that those are in, and which of them have no others."""
        entries = self.lp.matrix[:, cols]
        rows, local, counts = np.unique(entries.indices, return_inverse=True, return_counts=True)
        matrix = sparse.csc_array((entries.data, local, entries.indptr), (len(rows), len(cols)))
        return matrix, rows, counts == self._lengths[rows]

    def side_by_side(
        self,
        windows: Sequence[Ints],
        x: Floats,
        share: float = 1.0,
        prices: Floats | None = None,
        loose: Bools | None = None,
    ) -> list[LinearProgram]:
        """LPs whose changes to x can all be made at once, as they divide any slack that they share.

        Each takes at most `share` of a long row's. With `prices`, it may buy more. The `loose`
        columns need not return to x: their rows at a window's edge are left out.
        """
        lp, blocks = self.lp, [self.block(cols) for cols in windows]
        activity = lp.matrix @ x
        users = np.bincount(np.concatenate([rows for _, rows, _ in blocks]), minlength=lp.num_rows)
        takers = np.bincount(np.concatenate(windows), minlength=lp.num_cols)
        found = []
        for cols, (matrix, rows, inside) in zip(windows, blocks, strict=True):
            long, own, values = self.timeline.long[rows], matrix @ x[cols], x[cols]
            part = np.minimum(1 / users[rows], np.where(long, share, 1.0))
            # A miss that x has is let stand, since the columns that could mend it may be held.
            down = np.maximum(0.0, activity[rows] - lp.row_lower[rows]) * part
            up = np.maximum(0.0, lp.row_upper[rows] - activity[rows]) * part
            equal = lp.row_lower[rows] == lp.row_upper[rows]
            down[equal] = up[equal] = 0.0
            if loose is not None:
                edge = ~inside & ~long & (abs(matrix) @ loose[cols] > 0)
                down[edge] = up[edge] = np.inf
            exact, alone = inside & (part == 1), takers[cols] == 1
            part = np.minimum(share, 1 / takers[cols])
            lower, upper = lp.col_lower[cols], lp.col_upper[cols]
            values = np.clip(values, lower, upper)
            window = LinearProgram(
                matrix,
                lp.cost[cols],
                row_lower=np.where(exact, self.row_lower[rows], own - down),
                row_upper=np.where(exact, self.row_upper[rows], own + up),
                col_lower=np.where(alone, lower, values + (lower - values) * part),
                col_upper=np.where(alone, upper, values + (upper - values) * part),
                integer=lp.integer[cols],
            )
            if prices is not None:
                window = elastic(window, prices[rows] * long)
            # A hub brings its rows of all periods, and HiGHS is slow to make bounds of them.
            found.append(Reduction(window).lp.replace(integer=window.integer))
        return found


def elastic(lp: LinearProgram, prices: Floats) -> LinearProgram:
    """With a last column for each priced row, which eases it."""
    rows = np.flatnonzero(prices)
    count = len(rows)
    more = sparse.csc_array((np.sign(prices[rows]), (rows, np.arange(count))), (lp.num_rows, count))
    return lp.replace(
        matrix=sparse.hstack([lp.matrix, more], format="csc"),
        cost=np.append(lp.cost, _PREMIUM * np.abs(prices[rows])),
        col_lower=np.pad(lp.col_lower, (0, count)),
        col_upper=np.pad(lp.col_upper, (0, count), constant_values=np.inf),
        integer=np.pad(lp.integer, (0, count)),
    )


def holding(lp: LinearProgram, held: Bools, values: Floats) -> LinearProgram:
    """With some of its first columns fixed."""
    at, lower, upper = np.flatnonzero(held), lp.col_lower.copy(), lp.col_upper.copy()
    lower[at] = upper[at] = values[at]
    return lp.replace(col_lower=lower, col_upper=upper)


@dataclass(eq=False)
class WindowJob:
    """Tries its MIPs in turn, until one has a plan."""

    attempts: list[LinearProgram]
    options: dict[str, Any]
    seconds: float = np.inf
    start: Floats | None = None
    wants_plan: bool = True  # and not only a bound
    found: Found | None = None

    def step(self, inbox: Sequence[Message], monitor: Monitor) -> Step:
        runs = []
        for lp in self.attempts:
            runs.append(found := self._run(lp, {}, monitor))
            for stricter in _without_leaks(lp, found.x if self.wants_plan else None):
                runs.append(again := self._run(stricter, STRICT, monitor))
                if again.x is not None:
                    found = found._replace(x=again.x)
                    break
            if found.x is not None or monitor.stopped:
                break
        self.found, rows = found, self.attempts[0].num_rows
        self.attempts = []
        iterations = sum(run.iterations for run in runs)
        charge("branching", pivots=iterations)
        return Step((), found.outcome, len(runs), iterations, rows * iterations, rows)

    def _run(self, lp: LinearProgram, more: dict[str, Any], monitor: Monitor) -> Found:
        mip = Mip(model_arguments(lp), _QUICK | self.options | more, self.start)
        first = 1 if self.start is not None else _PATIENCE
        mip.limit(first * _NODES, min(first * self.seconds, monitor.remaining()))
        mip.limit_once_planned(_NODES, min(self.seconds, monitor.remaining()))
        with monitor.interruptible(mip.brake):
            return Found(STOPPED) if monitor.stopped else mip.run()

    def report(self) -> Found:
        return self.found or Found(STOPPED)


def _without_leaks(lp: LinearProgram, x: Floats | None) -> list[LinearProgram]:
    """The MIPs to try in turn, if x leans on integers that are only nearly whole."""
    if x is None:
        return []
    leaks = lp.integer & (np.abs(x - np.round(x)) * abs(lp.matrix).sum(axis=0) > _LEAK)
    return [holding(lp, lp.integer & ~leaks, np.round(x)), lp] if leaks.any() else []


class Workers:
    """Runs batches of windows on any back end, and keeps their accounts."""

    def __init__(self, options: Options, monitor: Monitor) -> None:
        self._options, self.monitor = options, monitor
        self.processors = count_processors(options)
        self.events: list[Event] = []
        self.simulated_seconds = 0.0
        self.work = 0  # a rough count of what the windows have cost
        self._columns = 0

    def lend(self, count: int) -> None:
        """Leave that many processors to others, or if it is negative take them back."""
        self.processors -= count
        self._options = replace(self._options, processors=self.processors)

    def solve(self, jobs: list[WindowJob]) -> list[Found]:
        if not jobs:
            return []
        self._columns = max(self._columns, *(job.attempts[0].num_cols for job in jobs))
        run = run_jobs(list(jobs), self._options, self.monitor)
        self.events += run.events
        self.work += sum(event.work + 500 * event.rows for event in run.events)
        self.simulated_seconds += run.simulated_seconds or 0.0
        self.monitor.queues = (0, 0, 0)
        return run.reports

    def stats(self) -> tuple[SubproblemStats, ...]:
        """Of all windows together, as each is solved only once, with the size of the largest."""
        events = self.events
        if not events:
            return ()
        iterations, work = sum(e.iterations for e in events), sum(e.work for e in events)
        rows = max(event.rows for event in events)
        return (SubproblemStats(rows, self._columns, len(events), iterations, work, 0, 0),)
