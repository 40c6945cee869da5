"""From an interior optimum to an optimal basis."""

from dataclasses import replace
from typing import Any

import numpy as np

from slpcore.arrays import Floats
from slpcore.crossover.form import Form
from slpcore.crossover.purify import purify
from slpcore.crossover.vertex import Vertex
from slpcore.direct import TIGHT
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import BASIC, Result, Status
from slpcore.monitor import Iterate, Monitor
from slpcore.simplex.solver import STRATEGIES, Outcome, Simplex, SimplexError

_DUAL: dict[str, Any] = {"simplex_strategy": STRATEGIES["dual"]}
_PRIMAL: dict[str, Any] = {"simplex_strategy": STRATEGIES["primal"]}
_PERTURBATIONS = (
    "dual_simplex_cost_perturbation_multiplier",
    "primal_simplex_bound_perturbation_multiplier",
)
# Exact steepest-edge weights would cost a solve for each row before the first iteration. And a
# perturbation is larger than a model's smallest reduced costs, so it undoes thousands of pushes.
GENTLE: dict[str, Any] = {
    "simplex_dual_edge_weight_strategy": 1,
    **dict.fromkeys(_PERTURBATIONS, 0.0),
}
_LAST_RESORT = {**_DUAL, **TIGHT, **dict.fromkeys(_PERTURBATIONS, 1.0)}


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
        if not any(map(np.any, vertex.faults())) and (result := self.checked(vertex)):
            return result
        # HiGHS can fail over faults that are well within the checker's tolerances.
        return self.cleaned_up(vertex) or self.checked(vertex)

    def cleaned_up(self, vertex: Vertex) -> Result | None:
        """Let HiGHS's simplex method finish."""
        lp, form = self.lp, vertex.form
        self.monitor.phase = "clean-up"
        outside, gaining = vertex.faults()
        # With no perturbation it could cycle.
        patience = 5000 + 20 * int(outside.sum() + gaining.sum())
        simplex = Simplex(lp, show_progress=True, **GENTLE)
        simplex.set_basis(vertex.basis(), repair=False)

        def solved(settings: dict[str, Any], limit: int | None) -> bool:
            simplex.configure(**settings)
            outcome = simplex.run(self.monitor, limit)
            self.iterations = simplex.iterations
            self.check_stop()
            return outcome is Outcome.OPTIMAL

        if outside.any() and gaining.any():
            # A first phase would wander off. With costs that suit the basis, none is needed.
            cols = np.arange(lp.num_cols)
            simplex.set_costs(cols, lp.cost - form.column_costs(vertex.reduced * gaining))
            solved(_DUAL, patience)
            simplex.set_costs(cols, lp.cost)
        method = _PRIMAL if gaining.any() else _DUAL
        for settings, limit in ((method, patience), (TIGHT, patience), (_LAST_RESORT, None)):
            if not solved(settings, limit):
                continue
            x = simplex.solution().x
            if basis := simplex.basis(lp, x):
                basic = np.concatenate([basis.rows, basis.cols]) == BASIC
                found = Vertex.near(form, basic, form.values(x), self.check_stop)
                if found and (result := self.checked(found)):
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
