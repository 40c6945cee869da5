"""From an interior optimum to an optimal basis."""

from dataclasses import replace

import numpy as np

from slpcore.arrays import Floats
from slpcore.crossover.form import Form
from slpcore.crossover.purify import purify
from slpcore.crossover.vertex import Vertex
from slpcore.direct import TIGHT
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import BASIC, Basis, Result, Status
from slpcore.monitor import Iterate, Monitor
from slpcore.simplex.solver import STRATEGIES, Outcome, Simplex, SimplexError

# Exact steepest-edge weights would cost a solve for each row, before the first iteration.
_DEVEX = {"simplex_dual_edge_weight_strategy": 1}


class _Stopped(Exception):
    """The monitor asked for an end."""


def cross_over(
    lp: LinearProgram, x: Floats, row_duals: Floats, gap: float, monitor: Monitor, processors: int
) -> Result:
    """A checked optimal basis of the minimisation `lp`, found from its interior optimum.

    Any other status is the monitor's reason to stop, or a numerical failure.
    """
    monitor.phase = "crossover"
    crossover = _Crossover(lp, gap, monitor)
    result = None
    if np.isfinite(x).all() and np.isfinite(row_duals).all():
        try:
            with np.errstate(all="ignore"):
                result = crossover.run(x, row_duals, processors)
        except (_Stopped, SimplexError, MemoryError):
            pass
    result = result or Result(model=lp, status=monitor.stopped or Status.NUMERICAL_FAILURE)
    return replace(result, whole_lp_iterations=crossover.iterations)


class _Crossover:
    def __init__(self, lp: LinearProgram, gap: float, monitor: Monitor) -> None:
        self.lp, self.gap, self.monitor = lp, gap, monitor
        self.iterations = 0

    def run(self, x: Floats, row_duals: Floats, processors: int) -> Result | None:
        self.check_stop()
        self.report(x)
        form = Form(self.lp, x, row_duals)
        vertex = purify(form, x, row_duals, processors, self.check_stop)
        if vertex is None:
            return None
        outside, gaining = vertex.faults()
        if not outside + gaining and (result := self.checked(vertex)):
            return result
        self.report(form.plan(vertex.values))
        cleaned = self.by_highs(form, vertex.basis(), "dual" if outside else "primal")
        # HiGHS can fail over faults that are well within the checker's tolerances.
        return cleaned or self.checked(vertex)

    def by_highs(self, form: Form, start: Basis, strategy: str) -> Result | None:
        """Let HiGHS's simplex method finish."""
        self.monitor.phase = "clean-up"
        simplex = Simplex(
            self.lp, show_progress=True, simplex_strategy=STRATEGIES[strategy], **_DEVEX
        )
        simplex.set_basis(start, repair=False)
        for settings in ({}, TIGHT):
            simplex.configure(**settings)
            outcome = simplex.run(self.monitor)
            self.iterations = simplex.iterations
            self.check_stop()
            if outcome is not Outcome.OPTIMAL:
                continue
            x = simplex.solution().x
            if basis := simplex.basis(self.lp, x):
                basic = np.concatenate([basis.rows, basis.cols]) == BASIC
                vertex = Vertex.near(form, basic, form.values(x), self.check_stop)
                if vertex and (result := self.checked(vertex)):
                    return result
        return None

    def checked(self, vertex: Vertex) -> Result | None:
        x, y = vertex.form.plan(vertex.values), vertex.form.row_duals(vertex.reduced)
        self.report(x)
        evidence = check.check_optimal(self.lp, x, y, self.gap)
        if not evidence.verified:
            return None
        return Result(
            model=self.lp,
            status=Status.OPTIMAL,
            x=x,
            row_duals=y,
            basis=vertex.basis(),
            evidence=evidence,
        )

    def report(self, x: Floats) -> None:
        self.monitor.iterate = Iterate(self.iterations, check.objective_value(self.lp, x))

    def check_stop(self) -> None:
        if self.monitor.stopped:
            raise _Stopped
