"""The rounds of windows: first the whole horizon in pieces, then the seams that disagree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from slpcore.arrays import Ints
from slpcore.clock import charge
from slpcore.model.events import Event
from slpcore.model.result import SubproblemStats
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.runtime.jobs import Job, Snapshots
from slpcore.runtime.run import count_processors, run_jobs
from slpcore.simplex.solver import Outcome
from slpcore.windows.band import Band
from slpcore.windows.job import Answer, Start, Template, WindowJob
from slpcore.windows.plan import Plan
from slpcore.windows.saving import Saver
from slpcore.windows.seams import clean_spans, spans_around
from slpcore.windows.window import Window

_JOBS_PER_WORKER = 16  # so that no worker waits long for the last job of a round
_WARM_GAIN = 0.6  # iterations from a template cost more each, so they must be clearly fewer
_UNSETTLED = 0.05  # iterations per row, in a round that did no better than the last
_SEAMS = 1.7  # all pivots, over those of the first round
_LAST_TRIES = 3  # at closing the seams between clean cuts


@dataclass(frozen=True)
class Round:
    windows: int
    failed: int
    rows: int
    iterations: int

    @property
    def effort(self) -> float:
        return self.iterations / max(self.rows, 1)


class Rounds:
    """Runs windows on the back end, and keeps their accounts."""

    def __init__(
        self,
        band: Band,
        plan: Plan,
        options: Options,
        monitor: Monitor,
        saver: Saver,
        budget: float,
    ) -> None:
        """Rounds count as `stalled` once they have cost well over `budget` seconds."""
        self._budget, self._density = budget, 0.0
        self.band, self._plan, self._saver = band, plan, saver
        self._options, self._monitor = options, monitor
        self.history: list[Round] = []
        self.events: list[Event] = []
        self.simulated_seconds = 0.0
        self.infeasible: Window | None = None  # a first window without a feasible point
        self._totals = np.zeros((len(plan.spans), 3), np.int64)  # solves, iterations, work
        self.stalled = False

    def probe(self) -> Start | None:
        """Solve some windows cold and some from the first one's basis, to see how to go on.

        None if pivots cost so much that the budget will not do.
        """
        spans, processors = self._open_spans(), count_processors(self._options)
        if len(spans) < 5 or self._plan.forced:
            return Start()
        count = min(processors, max(1, len(spans) // 8))  # so that few workers wait for the probe
        windows = self.band.first_windows(spans[1 : 1 + 2 * count])
        cold = self._solve(windows[:count], Start(probing=True))
        if not cold or not cold[0].vertex:
            return Start()

        start, iterations = Start(restraint=cold[0].restraint), _mean_iterations(cold)
        lp = windows[0].lp(drop=not start.restraint)
        self._density = cold[0].density
        # A template rarely saves more than three quarters of the pivots.
        if self._seconds(_SEAMS * len(spans) * iterations / 4) > self._budget:
            return None
        template = Template.of(lp, cold[0].vertex.basis)
        if template.fits(windows[count].lp()):
            warm = self._solve(windows[count:], replace(start, template=template))
            if warm and _mean_iterations(warm) <= _WARM_GAIN * iterations:
                iterations = _mean_iterations(warm)
                start = replace(start, template=template, effort=iterations / max(lp.num_rows, 1))
        return start if self._seconds(_SEAMS * len(spans) * iterations) <= self._budget else None

    def cover(self, start: Start) -> bool:
        """Solve every first window that is still open. False if too many have no optimum."""
        spans = self._open_spans()
        if self.infeasible or not len(spans):
            return not self.infeasible
        done = self._round(self.band.first_windows(spans), start)
        enough = self._plan.forced or done.failed <= max(1, len(self._plan.spans) // 4)
        return enough and not self.infeasible

    def settle(self) -> bool:
        """Re-solve round the faults, ever wider. True if that leaves a proven optimal basis."""
        band, margin, columns = self.band, self._plan.margin, self.band.lp.num_cols
        wide = 1.5 * max(self._plan.layout.width, self._plan.width) + 1
        narrow = np.flatnonzero(self._plan.layout.widths <= wide)
        setbacks, before = 0, np.inf
        while not self._monitor.stopped and setbacks < 2:
            faults = band.faults()
            if not len(faults):
                self.stalled = False
                break
            surplus = band.surplus()
            spans = spans_around(faults, margin, surplus, narrow)
            if _longest(spans) > columns / 2:
                break
            effort = self.history[-1].effort if self.history else 1.0
            done = self._round(band.windows(spans, surplus), Start(True, effort=effort))
            if done.iterations <= done.windows and not done.failed:
                break  # what is left is rounding and small offsets, which need no pivots
            setbacks = setbacks + 1 if done.iterations > 0.8 * before else 0
            self.stalled = setbacks > 0 and done.effort > _UNSETTLED
            if self._seconds(self._totals[:, 1].sum()) > 1.5 * self._budget:
                self.stalled = True
                break
            before, margin = done.iterations, 2 * margin
        return not self.stalled and self._close()

    def stats(self) -> tuple[SubproblemStats, ...]:
        """By first window. A later one counts for the first window that holds its middle."""
        cuts = self._plan.cuts
        rows = np.diff(np.searchsorted(self.band.last, cuts)) + 1
        table = np.column_stack([rows, np.diff(cuts), self._totals, np.zeros((len(rows), 2), int)])
        return tuple(SubproblemStats(*row) for row in table.tolist())

    def _close(self) -> bool:
        """Solve what is faulty or unproven between clean cuts, which stands in for the finish."""
        band, margin = self.band, self._plan.margin // 4
        for tries_left in range(_LAST_TRIES, -1, -1):
            open_places = band.unproven.copy()
            open_places[band.faults()] = True
            if not open_places.any():
                return band.vertex.basis.surplus == 0
            surplus = band.surplus()
            spans = clean_spans(np.flatnonzero(open_places), margin, surplus)
            if self._monitor.stopped or not tries_left or _longest(spans) > 0.7 * len(open_places):
                break
            self._round(band.windows(spans, surplus), Start(True, effort=0.0))
            margin = 4 * margin + 1
        return False

    def _seconds(self, pivots: float) -> float:
        """Predicted from counts, so that a run repeats. A pivot's cost follows the density."""
        return 1e-6 * pivots * (10 + 0.1 * self._density) / count_processors(self._options)

    def _open_spans(self) -> Ints:
        spans = self._plan.spans
        return spans[self.band.unsolved[spans[:, 0]]]

    def _round(self, windows: list[Window], start: Start) -> Round:
        self._monitor.phase = f"round {len(self.history) + 1}"
        answers = self._solve(windows, start)
        self.band.refresh()
        self._saver.save(self.band)
        if self._options.progress:
            self._monitor.lower_bound = max(self._monitor.lower_bound, self.band.lower_bound())
        done = Round(
            len(windows),
            len(windows) - sum(answer.vertex is not None for answer in answers),
            sum(len(window.activities) for window in windows),
            sum(answer.iterations for answer in answers),
        )
        self.history.append(done)
        charge("round", self.band.lp.matrix, windows=len(windows))
        return done

    def _solve(self, windows: list[Window], start: Start) -> list[Answer]:
        if not windows:
            return []
        count = min(len(windows), _JOBS_PER_WORKER * count_processors(self._options))
        groups = [windows[a:b] for a, b in pairwise(np.arange(count + 1) * len(windows) // count)]

        def paired(reports: Sequence[list[Answer]]) -> list[tuple[Window, Answer]]:
            return [
                pair
                for group, answers in zip(groups, reports, strict=True)
                for pair in zip(group, answers, strict=False)  # a stopped job has fewer
            ]

        snapshots = None
        if self._options.checkpoint:
            snapshots = Snapshots(
                self._options.checkpoint_interval,
                lambda reports: self._saver.save(self.band, paired(reports)),
            )
        jobs: list[Job] = [WindowJob(group, start) for group in groups]
        charge("seams", self.band.lp.matrix, windows=len(windows))
        run = run_jobs(jobs, self._options, self._monitor, snapshots)
        self.events += run.events
        self.simulated_seconds += run.simulated_seconds or 0.0
        pairs = paired(run.reports)
        for window, answer in pairs:
            middle = (window.cols.start + window.cols.stop) // 2
            work = answer.iterations * (len(window.activities) + 1)
            home = np.searchsorted(self._plan.cuts, middle, side="right") - 1
            self._totals[home] += (1, answer.iterations, work)
            if answer.vertex:
                self.band.accept(window, answer.vertex)
            elif answer.outcome is Outcome.INFEASIBLE and not (start.from_band or answer.restraint):
                self.infeasible = window
        return [answer for _, answer in pairs]


def _mean_iterations(answers: list[Answer]) -> float:
    return sum(answer.iterations for answer in answers) / len(answers)


def _longest(spans: Ints) -> int:
    return int(np.diff(spans).max())
