from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import slpcore
from slpcore import LinearProgram, Result, Status
from slpcore.model import check
from slpcore.model.implied import implied_bounds
from slpcore.model.verdict import certify
from tests.staircases import KINDS, highs_answer, random_staircase, shuffled

seeds = st.integers(0, 10**5)


def solved(seed, kind):
    lp = random_staircase(seed * len(KINDS) + KINDS.index(kind))
    return lp, slpcore.solve(lp, method="direct")


def rescaled(lp, seed):
    random = np.random.default_rng(seed)
    rows, cols = (10 ** random.uniform(-2, 2, size) for size in lp.matrix.shape)
    return lp.replace(
        matrix=sparse.diags_array(rows) @ lp.matrix @ sparse.diags_array(cols),
        cost=lp.cost * cols,
        row_lower=lp.row_lower * rows,
        row_upper=lp.row_upper * rows,
        col_lower=lp.col_lower / cols,
        col_upper=lp.col_upper / cols,
    )


@pytest.mark.parametrize("method", ["direct", "auto", "benders"])
@given(seeds)
def test_shuffling_and_rescaling_leave_the_answer(method, seed):
    lp = random_staircase(seed)
    status, objective = highs_answer(lp)
    for changed in (shuffled(lp, seed), rescaled(lp, seed)):
        result = slpcore.solve(changed, method=method, subproblems=2, backend="simulated")
        assert result.status == status
        assert (result.objective or 0) == pytest.approx(objective or 0, rel=2e-6, abs=2e-6)


@given(seeds)
def test_a_corrupted_optimum_is_rejected(seed):
    lp, result = solved(seed, "optimal")
    x, y = result.x, result.row_duals
    assert check.check_optimal(lp, x, y).verified
    assert not check.check_optimal(lp, x * np.nan, y).verified
    assert not check.check_optimal(lp, x, y * np.nan).verified
    assert not check.check_optimal(lp, x[1:], y).verified
    for col in np.flatnonzero(lp.cost):  # either infeasible, or another objective
        assert not check.check_optimal(lp, x + 0.1 * np.eye(len(x))[col], y).verified
    if result.objective != pytest.approx(slpcore.solve(unconstrained(lp)).objective):
        assert not check.check_optimal(lp, x, 0 * y).verified


def unconstrained(lp):
    return lp.replace(row_lower=-np.inf, row_upper=np.inf)


@given(seeds)
def test_no_ray_proves_a_feasible_lp_infeasible(seed):
    lp, result = solved(seed, "infeasible")
    assert check.check_infeasible(lp, result.ray).verified
    assert not check.check_infeasible(lp, 0 * result.ray).verified
    assert not check.check_infeasible(lp, np.nan * result.ray).verified
    mended = lp.replace(row_upper=np.append(lp.row_upper[:-1], 1e4))  # the row that spoilt it
    for ray in (
        result.ray,
        -result.ray,
        *np.random.default_rng(seed).normal(size=(9, lp.num_rows)),
    ):
        assert not check.check_infeasible(mended, ray).verified


@given(seeds)
def test_a_corrupted_unbounded_answer_is_rejected(seed):
    lp, result = solved(seed, "unbounded")
    x, ray = result.x, result.ray
    assert check.check_unbounded(lp, x, ray).verified
    assert not check.check_unbounded(lp, x, 0 * ray).verified
    assert not check.check_unbounded(lp.replace(cost=-lp.cost, col_lower=-1e6), x, ray).verified
    assert not check.check_unbounded(lp.replace(col_lower=x + 1, col_upper=np.inf), x, ray).verified
    fenced = lp.replace(
        matrix=sparse.vstack([lp.matrix, lp.cost[None]]),
        row_lower=np.append(lp.row_lower, -1e6),
        row_upper=np.append(lp.row_upper, 1e6),
    )
    assert not check.check_unbounded(fenced, x, ray).verified


def test_small_units_hide_nothing():
    tiny_row = LinearProgram([[1e-9]], 1, row_lower=1e-9)
    assert not check.check_optimal(tiny_row, np.zeros(1), np.zeros(1)).verified
    tiny_cost = LinearProgram([[1]], -1e-9, row_upper=1)
    assert not check.check_optimal(tiny_cost, np.zeros(1), np.zeros(1)).verified


@pytest.mark.parametrize("status", [Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED])
def test_a_false_claim_becomes_a_numerical_failure(status):
    lp = slpcore.diet(1)
    bare = Result(model=lp, status=status)
    ray = np.ones(3 if status is Status.INFEASIBLE else 6)
    for claim in (bare, replace(bare, x=lp.col_upper, row_duals=np.zeros(3), ray=ray)):
        assert certify(claim, 1e-6).status == "numerical_failure"


def test_a_faded_cost_is_forgiven_only_as_far_as_its_column_can_go():
    # The second column gains 1e-9 a unit. The third limits it, and the second row limits that.
    def lp(limit):
        matrix = [[0, 1, -1], [0, 0, 1]]
        return LinearProgram(matrix, [1, -1e-9, 0], row_upper=[0, limit], col_lower=[1, 0, 0])

    x, y = np.array([1.0, 0, 0]), np.zeros(2)
    near = check.check_optimal(lp(100), x, y)
    assert (near.verified, near.dual_bound) == (True, pytest.approx(1 - 1e-7, abs=1e-12))
    assert not check.check_optimal(lp(1e5), x, y).verified
    assert not check.check_optimal(lp(np.inf), x, y).verified


@given(seeds)
def test_no_feasible_plan_passes_an_implied_bound(seed):
    lp = random_staircase(seed * len(KINDS)).replace(maximize=False, offset=0)
    cols = np.arange(lp.num_cols)
    upwards = np.random.default_rng(seed).random(lp.num_cols) < 0.5
    found = implied_bounds(lp, cols, upwards, np.full(lp.num_cols, 2.5), np.inf)
    own = np.where(upwards, lp.col_upper, lp.col_lower)
    for col in np.flatnonzero(np.isfinite(found) & np.isinf(own))[:2]:
        sign = -1.0 if upwards[col] else 1.0
        status, least = highs_answer(lp.replace(cost=sign * (cols == col)))
        assert status == "optimal"
        assert least >= sign * found[col] - 1e-9


def test_every_line_of_a_large_lp_is_checked():
    """Its sizes come from a sample, but its faults must not."""
    size = 30_001
    lp, ones = LinearProgram(sparse.eye_array(size), 1, row_lower=1), np.ones(size)
    assert check.check_optimal(lp, ones, ones).dual_bound == size
    for at in (0, 14_999, 15_000, size - 1):
        nudge = 1e-4 * (np.arange(size) == at)
        assert check.check_optimal(lp, ones - nudge, ones).primal_error > check.TOLERANCE
        assert not check.check_optimal(lp, ones, ones + nudge).verified
