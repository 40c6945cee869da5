"""HiGHS on the whole LP: interior optima, faded costs, penalties, and plans that must be kept."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import slpcore
from slpcore import LinearProgram, Options, direct
from slpcore.model import check
from slpcore.model.lp import as_minimization
from slpcore.monitor import Monitor
from slpcore.penalties import solve_with_penalties
from slpcore.simplex.solver import Simplex, has_hipo
from tests.discounted import discounted_staircase
from tests.staircases import assert_agrees_with_highs, cases, highs_answer, random_staircase

INF = np.inf


def on_own_thread(function, *arguments, **keywords):
    """As `solve` runs it: another test may have fixed HiGHS's thread count on this thread."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments, **keywords).result()


@pytest.mark.parametrize("solver", ["ipx", "hipo"])
def test_without_crossover_the_answer_is_a_checked_interior_point(solver):
    if solver == "hipo" and not has_hipo():
        pytest.skip("the extra hipo is not installed")
    lp = slpcore.dispatch(6)
    result = slpcore.solve(lp, method="direct", solver=solver, crossover=False)
    assert result.basis is None
    assert_agrees_with_highs(lp, result)
    assert slpcore.solve(lp, method="direct", solver=solver).basis is not None
    for seed in cases(24):
        lp = random_staircase(seed)
        result = slpcore.solve(lp, method="direct", solver=solver, crossover=False)
        assert_agrees_with_highs(lp, result)


def test_an_interior_point_that_fails_the_check_gets_crossover():
    lp = slpcore.dispatch(6)
    loose = {"solver": "ipx", "ipm_optimality_tolerance": 1e-2}
    result = on_own_thread(direct.solve_whole, lp, 1e-13, Monitor(), loose, crossover=False)
    assert (result.status, result.basis is None) == ("optimal", False)
    assert "crossover ran after all" in result.notes[0]


def test_a_feasible_plan_outlives_a_failed_proof(monkeypatch):
    solution = Simplex.solution
    monkeypatch.setattr(
        Simplex,
        "solution",
        lambda self: replace(s := solution(self), row_duals=s.row_duals * np.nan),
    )
    monkeypatch.setattr(Simplex, "refined", lambda self, lp, found: found)
    result = slpcore.solve(slpcore.diet(7), method="direct")
    assert result.status == "numerical_failure"
    assert result.objective == result.upper_bound == pytest.approx(647.5)


@pytest.mark.parametrize("method", ["direct", "auto"])
def test_discounted_staircases_agree_with_highs(method):
    for seed in cases(10):
        lp = discounted_staircase(seed)
        result = slpcore.solve(lp, method=method)
        assert result.status == "optimal", (seed, result.notes)
        # HiGHS overlooks costs below 1e-7, so it is given them in smaller units.
        best = highs_answer(lp.replace(cost=1024 * lp.cost, offset=1024 * lp.offset))[1] / 1024
        assert result.objective == pytest.approx(best, rel=1e-6), seed


def with_penalties(lp):
    return on_own_thread(solve_with_penalties, direct.solve_direct, lp, Options(), Monitor())


@pytest.mark.parametrize("penalty", [1e16, 1e20, 1e30])
@pytest.mark.parametrize(("load", "plan"), [(3, [0, 0, 3]), (12, [2, 5, 5])])
def test_a_penalty_is_paid_only_if_it_must_be(penalty, load, plan):
    lp = LinearProgram(
        [[1, 1, 1, 0, 0], [0, 0, 0, 1, 1]],
        [penalty, 7, 4, 2, 1],
        row_lower=[load, 1],
        col_upper=[INF, 5, 5, INF, INF],
    )
    result = with_penalties(lp)
    assert (result.status, result.x.tolist()) == ("optimal", [*plan, 0, 1])
    assert result.row_duals == pytest.approx([penalty if plan[0] else 4, 1])


def test_penalties_of_several_sizes_and_rewards():
    lp = LinearProgram([[1, 1, 1]], [1e30, 1e20, 1], row_lower=5, col_upper=[INF, 2, 1])
    assert with_penalties(lp).x.tolist() == [2, 2, 1]
    assert with_penalties(lp.replace(row_lower=2)).x.tolist() == [0, 1, 1]
    reward = LinearProgram([[1, 1]], [-1e25, -1], row_upper=4)
    assert with_penalties(reward).objective == -4e25
    assert with_penalties(reward.replace(row_upper=INF)).status == "unbounded"
    assert with_penalties(reward.replace(row_upper=-1)).status == "infeasible"


def test_penalised_slack_in_random_staircases():
    for seed in cases(40):
        lp = as_minimization(random_staircase(seed))
        eye = np.eye(lp.num_rows)
        elastic = LinearProgram(
            np.hstack([lp.matrix.toarray(), eye, -eye]),
            np.append(lp.cost, np.full(2 * lp.num_rows, 1e20)),
            row_lower=lp.row_lower,
            row_upper=lp.row_upper,
            col_lower=np.append(lp.col_lower, np.zeros(2 * lp.num_rows)),
            col_upper=np.append(lp.col_upper, np.full(2 * lp.num_rows, INF)),
            offset=lp.offset,
        )
        result, (status, objective) = with_penalties(elastic), highs_answer(lp)
        if status != "infeasible":
            assert (result.status, result.objective) == (status, pytest.approx(objective)), seed
        elif result.status != "unbounded":
            least = highs_answer(elastic.replace(cost=elastic.cost == 1e20, offset=0))[1]
            assert result.objective == pytest.approx(1e20 * least), seed
            assert check.check_optimal(elastic, result.x, result.row_duals).verified
