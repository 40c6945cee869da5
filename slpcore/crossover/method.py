"""From an interior optimum to an optimal basis."""

from dataclasses import replace

import numpy as np

from slpcore.arrays import Floats
from slpcore.direct import solve_whole
from slpcore.model.lp import LinearProgram
from slpcore.model.result import BASIC, Basis, Result, Status
from slpcore.model.verdict import obvious_answer
from slpcore.monitor import Monitor
from slpcore.simplex.solver import nearest_bound

_DEVEX = {"simplex_dual_edge_weight_strategy": 1}


def cross_over(
    lp: LinearProgram, x: Floats, row_duals: Floats, gap: float, monitor: Monitor, processors: int
) -> Result:
    """An optimal basis of the minimisation `lp`, found from its interior optimum."""
    monitor.phase = "crossover"
    if answer := obvious_answer(lp):
        rows = np.full(lp.num_rows, BASIC, np.int8)
        return replace(answer, basis=Basis(np.zeros(0, np.int8), rows))
    values = np.concatenate([x, lp.matrix @ x])
    lower = np.concatenate([lp.col_lower, lp.row_lower])
    upper = np.concatenate([lp.col_upper, lp.row_upper])
    duals = np.abs(np.concatenate([lp.cost - lp.matrix.T @ row_duals, row_duals]))
    room = np.minimum(values - lower, upper - values)
    places = nearest_bound(values, lower, upper)
    places[np.argsort(duals - room, kind="stable")[: lp.num_rows]] = BASIC
    start = Basis(places[: lp.num_cols], places[lp.num_cols :])
    result = solve_whole(lp, gap, monitor, _DEVEX, start=start)
    if result.status is Status.OPTIMAL and result.basis:
        return result
    return Result(model=lp, status=monitor.stopped or Status.NUMERICAL_FAILURE)
