"""Small random staircases, and HiGHS's own verdict on them."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from highspy import _core as highs

from slpcore import LinearProgram

KINDS = (
    "optimal",
    "infeasible",
    "unbounded",
    "infeasible_both_ways",
    "degenerate",
    "free_columns",
    "unbounded_stages",
    "wild",
)


def cases(quick):
    """Seeds for a property test. SLPCORE_TEST_CASES asks for a longer run."""
    return range(int(os.environ.get("SLPCORE_TEST_CASES", quick)))


def random_staircase(seed, periods=None):
    """Built round a primal point and a dual point, then spoilt as its kind asks."""
    random = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    periods = periods or int(random.integers(2, 7))
    stage = np.repeat(np.arange(periods), random.integers(1, 5, periods))
    row_stage = np.repeat(np.arange(periods), random.integers(1, 4, periods))
    rows, cols = len(row_stage), len(stage)
    lag = row_stage[:, None] - stage
    chance = np.select([lag == 0, lag == 1, lag > 1], [0.75, 0.5, 0.05 * (seed % 3 == 0)])
    matrix = random.integers(-4, 5, (rows, cols)) * (random.random((rows, cols)) < chance) * 1.0
    if kind != "degenerate" and random.random() < 0.5:
        matrix *= random.integers(4, 13, matrix.shape) / 8  # eighths keep the sums exact

    x = random.integers(0, 4, cols)
    room = 1 if kind == "degenerate" else 4
    free = {"free_columns": 0.6, "unbounded_stages": 0.4}.get(kind, 0.1)
    col_lower, col_upper = _bounds(random, x, 4, free, max(free, 0.5))
    row_lower, row_upper = _bounds(random, matrix @ x, room, 0.35, 0.35)
    y = _multipliers(random, row_lower, row_upper)
    z = _multipliers(random, col_lower, col_upper)
    if kind in ("degenerate", "unbounded_stages"):
        z *= random.random(cols) < 0.3
    cost = matrix.T @ y + z
    if kind == "wild":
        cost = random.integers(-5, 6, cols) * 1.0
        shift = random.integers(-2, 3, rows) * (random.random(rows) < 0.3)
        row_lower, row_upper = row_lower + shift, row_upper + shift

    if kind in ("unbounded", "infeasible_both_ways"):
        ray = random.integers(0, 3, cols) * (random.random(cols) < 0.4)
        at = random.integers(cols)
        ray[at] = 1
        col_upper[ray > 0] = np.inf
        row_upper[matrix @ ray > 0] = np.inf
        row_lower[matrix @ ray < 0] = -np.inf
        cost[at] -= cost @ ray + 1
    if kind in ("infeasible", "infeasible_both_ways"):
        # A new row that asks for less than a sum of rows and bounds allows.
        y = _multipliers(random, row_lower, row_upper)
        z = _multipliers(random, col_lower, col_upper)
        if kind == "infeasible_both_ways":
            y, z = y * (matrix @ ray == 0), z * (ray == 0)
        least = _priced(y, row_lower, row_upper) + _priced(z, col_lower, col_upper)
        matrix = np.vstack([matrix, matrix.T @ y + z])
        row_lower, row_upper = np.append(row_lower, -np.inf), np.append(row_upper, least - 1)

    maximize = bool(random.random() < 0.3)
    return LinearProgram(
        matrix,
        -cost if maximize else cost,
        row_lower=row_lower,
        row_upper=row_upper,
        col_lower=col_lower,
        col_upper=col_upper,
        maximize=maximize,
        offset=float(random.integers(-3, 4)),
        name=f"{kind}{seed}",
        stages=stage,
    )


def shuffled(lp, seed):
    """The same LP with its rows and columns in another order, and no names or stages."""
    random = np.random.default_rng(seed)
    rows, cols = random.permutation(lp.num_rows), random.permutation(lp.num_cols)
    return LinearProgram(
        lp.matrix[rows][:, cols],
        lp.cost[cols],
        row_lower=lp.row_lower[rows],
        row_upper=lp.row_upper[rows],
        col_lower=lp.col_lower[cols],
        col_upper=lp.col_upper[cols],
        maximize=lp.maximize,
        offset=lp.offset,
    )


def highs_answer(lp):
    """Status and objective from highspy alone, through none of slpcore's solver code."""
    with ThreadPoolExecutor(1) as thread:
        if thread.submit(_highs, lp, np.zeros(lp.num_cols)).result()[0] != "kOptimal":
            return "infeasible", None
        status, objective = thread.submit(_highs, lp, lp.cost).result()
    if status == "kOptimal":
        return "optimal", objective
    # It has a feasible point, so whatever HiGHS calls the lack of an optimum is unboundedness.
    assert status in ("kUnbounded", "kUnboundedOrInfeasible", "kInfeasible", "kUnknown"), status
    return "unbounded", None


def assert_agrees_with_highs(lp, result, tolerance=1e-6):
    status, objective = highs_answer(lp)
    assert result.status == status, (lp.name, result)
    assert result.evidence.verified
    if objective is not None:
        assert result.objective == pytest.approx(objective, rel=tolerance, abs=tolerance), lp.name


def _highs(lp, cost):
    solver = highs._Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("presolve", "off")
    matrix = lp.matrix
    solver.passModel(
        *(lp.num_cols, lp.num_rows, matrix.nnz, 1, -1 if lp.maximize else 1, lp.offset),
        *(cost, lp.col_lower, lp.col_upper, lp.row_lower, lp.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, np.zeros(lp.num_cols, np.int32)),
    )
    solver.run()
    return solver.getModelStatus().name, solver.getObjectiveValue()


def _bounds(random, point, room, no_lower, no_upper):
    size = len(point)
    lower = np.where(
        random.random(size) < no_lower, -np.inf, point - random.integers(0, room, size)
    )
    upper = np.where(random.random(size) < no_upper, np.inf, point + random.integers(0, room, size))
    return lower, upper


def _multipliers(random, lower, upper):
    values = random.integers(-3, 4, len(lower))
    return values * np.isfinite(np.where(values > 0, lower, upper)) * 1.0


def _priced(values, lower, upper):
    return values @ np.select([values > 0, values < 0], [lower, upper])
