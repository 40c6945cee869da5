"""Interior optima to start from, and a judge of bases that uses SciPy alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from slpcore.crossover.method import cross_over
from slpcore.model.result import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Status
from slpcore.monitor import Monitor
from slpcore.simplex.solver import Outcome, Simplex


def on_own_thread(function, *arguments):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments).result()


def interior_optimum(lp, tolerance=1e-9):
    """From HiGHS's IPX, or None if it finds none."""
    simplex = Simplex(lp, solver="ipx", run_crossover="off", ipm_optimality_tolerance=tolerance)
    if on_own_thread(simplex.run, Monitor(60)) is not Outcome.OPTIMAL:
        return None
    solution = simplex.solution()
    return solution.x, solution.row_duals


def crossed(lp, x, row_duals, monitor=None, processors=1):
    return on_own_thread(cross_over, lp, x, row_duals, 1e-7, monitor or Monitor(), processors)


def assert_optimal_basis(lp, result, tolerance=1e-6):
    """Rebuild both solutions from the basis alone, and test them against the textbook."""
    assert result.status is Status.OPTIMAL, lp.name
    assert result.evidence.verified
    matrix = sparse.hstack([lp.matrix, -sparse.eye_array(lp.num_rows)], "csc")
    cost = np.concatenate([lp.cost, np.zeros(lp.num_rows)])
    lower = np.concatenate([lp.col_lower, lp.row_lower])
    upper = np.concatenate([lp.col_upper, lp.row_upper])
    places = np.concatenate([result.basis.cols, result.basis.rows])
    basic = places == BASIC
    assert basic.sum() == lp.num_rows
    assert np.isinf(np.concatenate([lower[places == AT_ZERO], upper[places == AT_ZERO]])).all()
    values = np.select([places == AT_LOWER, places == AT_UPPER], [lower, upper])
    assert np.isfinite(values).all()
    y = np.zeros(lp.num_rows)
    if lp.num_rows:
        factor = splu(matrix[:, basic])
        values[basic] = factor.solve(-(matrix @ values))
        y = factor.solve(cost[basic], "T")
    reduced = cost - matrix.T @ y
    assert (np.maximum(lower - values, values - upper) <= tolerance).all(), lp.name
    may_rise, may_fall = ((places != at) & (lower < upper) for at in (AT_UPPER, AT_LOWER))
    assert (reduced[may_rise] >= -tolerance).all(), lp.name
    assert (reduced[may_fall] <= tolerance).all(), lp.name
    assert result.x == pytest.approx(values[: lp.num_cols], rel=tolerance, abs=tolerance)
    assert result.row_duals == pytest.approx(y, rel=tolerance, abs=tolerance)
