"""Interior optima to start from, and a judge of bases that uses SciPy alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from slpcore import LinearProgram
from slpcore.crossover.method import cross_over
from slpcore.model.result import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Status
from slpcore.model.verdict import certify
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


def judge(claim):
    result = certify(claim, 1e-7)
    return result if result.status is Status.OPTIMAL else None


def crossed(lp, x, row_duals, monitor=None, processors=1):
    return on_own_thread(cross_over, lp, x, row_duals, judge, monitor or Monitor(), processors)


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


def stores(periods, *, zones=2, kept=1.0, tight=0.0, seed=0):
    """A model of cyclic stores, capacities, ramps and a cap, built round a given interior optimum.

    `tight` is the share of the variables that rest at a bound. At 0 the primal face is as large as
    it can be, and at 1 the dual face. A store keeps the share `kept` from one period to the next.
    """
    random = np.random.default_rng(seed)
    one, back = sparse.eye_array(periods), sparse.eye_array(periods, k=-1)
    cyclic = back + sparse.eye_array(periods, k=periods - 1)
    every, weather = np.ones((periods, 1)), random.random((periods, 1))
    zone = sparse.block_array(
        [  # made, charged, discharged, level, plant, tank
            [one, -one, one, None, None, None],
            [None, -0.9 * one, one / 0.9, one - kept * cyclic, None, None],
            [one, None, None, None, -weather, None],
            [None, None, None, one, None, -every],
            [one - back, None, None, None, -0.3 * every, None],
        ]
    )
    ring = np.eye(zones) - np.roll(np.eye(zones), 1, 0)
    trade = sparse.kron(ring, sparse.eye_array(5 * periods, periods))
    matrix = sparse.hstack([sparse.block_diag([zone] * zones), trade])
    cap = np.zeros((1, matrix.shape[1]))
    cap[0, :periods] = 0.4
    matrix = sparse.vstack([matrix, cap], "csc")
    rows, cols = matrix.shape
    x = random.random(cols)
    values = np.concatenate([matrix @ x, x])
    equation = np.zeros(rows + cols, bool)
    equation[:rows] = np.arange(rows) % (5 * periods) < 2 * periods
    rests = equation | (random.random(rows + cols) < tight)
    duals = rests * (0.1 + random.random(rows + cols))
    lower = values - ~rests * (0.1 + random.random(rows + cols))
    upper = values + ~equation * (0.1 + random.random(rows + cols))
    lp = LinearProgram(
        matrix,
        matrix.T @ duals[:rows] + duals[rows:],
        row_lower=lower[:rows],
        row_upper=upper[:rows],
        col_lower=lower[rows:],
        col_upper=upper[rows:],
    )
    return lp, x, duals[:rows]


def routes(links):
    """Demands with 20 routes each over three links drawn at random, all of them optimal."""
    random = np.random.default_rng(0)
    demands = links // 5
    cols = np.arange(20 * demands)
    rows = np.append(cols // 20, demands + random.integers(links, size=3 * len(cols)))
    matrix = sparse.csc_array((np.ones(len(rows)), (rows, np.tile(cols, 4))))
    x = 0.5 + random.random(len(cols))
    y = 1.0 * (np.arange(matrix.shape[0]) < demands)
    upper = matrix @ x + (1 - y) * random.uniform(3, 9, len(y))
    return LinearProgram(matrix, -np.ones(len(cols)), row_upper=upper), x, -y
