"""Solving an LP by windows, for as long as that stays within a budget."""

import math
from dataclasses import replace

import numpy as np

from slpcore.clock import charge
from slpcore.direct import solve_whole
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Result, Status
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.windows.band import Band
from slpcore.windows.job import DEVEX, Start
from slpcore.windows.plan import Plan
from slpcore.windows.rounds import Rounds
from slpcore.windows.saving import Saver
from slpcore.windows.window import Window

_EXACT = 1e-9  # the gap within which stitched windows count as one basic solution


class Windows:
    def __init__(
        self,
        lp: LinearProgram,
        plan: Plan,
        options: Options,
        monitor: Monitor,
        saver: Saver,
        budget: float,
        timed: bool,
    ) -> None:
        """`budget` is what another method would take. If `timed`, the finish gets no longer."""
        self._lp, self._options, self._monitor, self._saver = lp, options, monitor, saver
        self._budget, self._timed = budget, timed
        longest = max(lp.num_cols // 4, 2 * int(np.diff(plan.cuts).max()))
        self._band = Band(lp, plan.layout, longest)
        self.notes = [
            f"Cut into {len(plan.spans)} windows by {plan.layout.source}; "
            f"a seam's interface is about {plan.width:.0f}."
        ]
        if saver.resume(self._band):
            self.notes.append("Resumed from the checkpoint.")
        monitor.end_phase("structure")
        charge("band", lp.matrix)
        self.rounds = Rounds(self._band, plan, options, monitor, saver, budget)
        self._start: Start | None = None

    def pays(self) -> bool:
        """Solve a few windows, to see whether all of them will fit the budget."""
        self._start = self.rounds.probe()
        self._monitor.end_phase("structure" if self._start is None else "windows")
        return self._start is not None

    def solve(self) -> Result | None:
        """A claim, or None if the windows have stalled."""
        result = self._by_rounds()
        if result and result.status not in PROVEN:
            bound = max(self._monitor.lower_bound, self._band.lower_bound())
            result = replace(result, x=self._band.vertex.x, lower_bound=bound)
        return result and self._band.unsorted(result, self._lp)

    def _by_rounds(self) -> Result | None:
        band, rounds, monitor = self._band, self.rounds, self._monitor
        covered = rounds.cover(self._start or Start())
        settled = covered and rounds.settle()
        self._saver.save(band, now=True)
        monitor.end_phase("windows", sum(stats.iterations for stats in rounds.stats()))
        if later := [str(done.windows) for done in rounds.history[1:]]:
            self.notes.append(f"Windows solved again round the seams: {', then '.join(later)}.")
        lp, x, duals, basis = band.lp, band.vertex.x, band.vertex.row_duals, band.vertex.basis
        if settled and (evidence := check.check_optimal(lp, x, duals, _EXACT)).verified:
            self.notes.append("Their bases join into an optimal one, so no finish was needed.")
            found = Result(model=lp, status=Status.OPTIMAL, x=x, row_duals=duals, basis=basis)
            return replace(found, evidence=evidence)
        if rounds.infeasible and (proof := self._infeasible(rounds.infeasible)):
            self.notes.append("One window is infeasible by itself.")
            return proof
        if monitor.stopped:
            return Result(model=lp, status=monitor.stopped)
        if not covered:
            self.notes.append("Too many windows have no optimum.")
        elif rounds.stalled and self._budget < math.inf:
            self.notes.append("The seams did not settle.")
        else:
            return self._finish()
        return None

    def _finish(self) -> Result | None:
        """The simplex method on the whole LP, from the joined basis."""
        lp, monitor = self._band.lp, self._monitor
        monitor.phase = "finish"
        with monitor.branch(self._budget if self._timed else math.inf) as own:
            gap, start = self._options.gap, self._band.vertex.basis
            result = solve_whole(lp, gap, own, DEVEX, start=start, show_progress=True)
        if result.status in PROVEN or monitor.stopped:
            self.notes.append("The simplex method finished on the whole LP, from that basis.")
            return result
        monitor.end_phase("finish", result.whole_lp_iterations)
        self.notes.append("The finish on the whole LP dragged on.")
        return None

    def _infeasible(self, window: Window) -> Result | None:
        """A first window is a relaxation, so its Farkas ray is one for the whole LP."""
        found = solve_whole(window.lp(), self._options.gap, self._monitor, {"presolve": "off"})
        if found.status is not Status.INFEASIBLE or found.ray is None:
            return None
        ray = np.zeros(self._band.lp.num_rows)
        ray[window.rows] = found.ray
        return Result(model=self._band.lp, status=Status.INFEASIBLE, ray=ray)
