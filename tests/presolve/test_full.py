"""The way back from each reduction, against HiGHS on the whole LP and against the checker."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from slpcore import LinearProgram
from slpcore.compiled import interpreted
from slpcore.direct import solve_whole
from slpcore.model import check
from slpcore.model.lp import as_minimization
from slpcore.model.result import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Basis, Result, Status
from slpcore.model.sizes import sizes_of
from slpcore.model.verdict import certify, obvious_answer
from slpcore.monitor import Monitor
from slpcore.presolve.full import presolve
from slpcore.presolve.rules import RULES
from slpcore.simplex.solver import Outcome, Simplex
from tests.presolve.planted import planted
from tests.staircases import assert_agrees_with_highs, cases, random_staircase


def on_own_thread(function, *arguments):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments).result()


def vertex(lp):
    if not lp.num_cols:
        basis = Basis(np.zeros(0, np.int8), np.full(lp.num_rows, BASIC, np.int8))
        answer = obvious_answer(lp)
        return replace(answer, basis=basis) if answer.status is Status.OPTIMAL else answer
    return obvious_answer(lp) or on_own_thread(
        solve_whole, lp, 1e-9, Monitor(), {"presolve": "off"}
    )


def interior(lp, tolerance):
    """An optimum that is not complementary, or None where HiGHS finds none."""
    settings = {"run_crossover": "off", "ipm_optimality_tolerance": tolerance}
    solver = Simplex(lp, solver="ipx", ipm_iteration_limit=100, **settings)
    if on_own_thread(solver.run, Monitor()) is not Outcome.OPTIMAL:
        return None
    found = solver.solution()
    return Result(model=lp, status=Status.OPTIMAL, x=found.x, row_duals=found.row_duals)


def assert_optimal_basis(lp, result):
    places = np.concatenate([result.basis.cols, result.basis.rows])
    matrix = np.hstack([lp.matrix.toarray(), -np.eye(lp.num_rows)])
    basic = places == BASIC
    assert basic.sum() == lp.num_rows
    assert not lp.num_rows or np.linalg.matrix_rank(matrix[:, basic]) == lp.num_rows
    values = np.concatenate([result.x, result.row_activities])
    duals = np.concatenate([result.reduced_costs, result.row_duals])
    lower = np.concatenate([lp.col_lower, lp.row_lower])
    upper = np.concatenate([lp.col_upper, lp.row_upper])
    wanted = np.select([places == AT_LOWER, places == AT_UPPER, basic], [lower, upper, values])
    assert values == pytest.approx(wanted, abs=1e-6)
    assert np.isinf([lower[places == AT_ZERO], upper[places == AT_ZERO]]).all()
    assert duals[(places != AT_UPPER) & (lower < upper)].min(initial=0) > -1e-6
    assert duals[(places != AT_LOWER) & (lower < upper)].max(initial=0) < 1e-6
    assert duals[basic] == pytest.approx(0, abs=1e-6)


def has_feasible_duals(result):
    """Without the bounds that rows imply, which differ from one LP to the other."""
    lp, y = result.model, result.row_duals
    y = np.where(np.isfinite(np.where(y > 0, lp.row_lower, lp.row_upper)), y, 0.0)
    reduced = lp.cost - lp.matrix.T @ y
    endless = np.isinf(np.where(reduced > 0, lp.col_lower, lp.col_upper))
    return np.abs(reduced[endless]).max(initial=0.0) < 1e-11


def gap(result):
    bound = check.dual_bound(result.model, result.x, result.row_duals)
    return check.objective_value(result.model, result.x) - bound


def check_way_back(lp):
    """Returns the rules that were applied, and the kinds of answer that went back through them."""
    presolved = presolve(lp, Monitor())
    small, answer = presolved.lp, vertex(presolved.lp)
    restored = presolved.restore(answer)
    assert restored.model is lp
    assert restored.evidence is None
    assert_agrees_with_highs(lp, certify(restored, 1e-8), 1e-7)
    kinds = {str(answer.status)}
    if answer.status is not Status.OPTIMAL:
        return presolved.counts, kinds
    value = check.objective_value(small, answer.x)
    assert check.objective_value(lp, restored.x) == pytest.approx(value, abs=1e-7)
    if answer.basis:
        assert_optimal_basis(lp, restored)
        kinds.add("basis")

    plan = presolved.restore(Result(model=small, status=Status.TIME_LIMIT, x=answer.x))
    assert check.primal_error(lp, plan.x) < 1e-8
    assert plan.row_duals is None

    # The way back and then forward again, as a checkpoint goes, leads to an optimum.
    back = presolved.restore(answer)
    x, duals = presolve(lp, Monitor(), np.append(back.x, back.row_duals)).carried()
    assert not small.num_cols or check.check_optimal(small, x, duals).verified

    assert certify(presolved.restore(replace(answer, basis=None)), 1e-8).status is Status.OPTIMAL
    for tolerance in (1e-3, 1e-10) if small.matrix.nnz else ():
        point = interior(small, tolerance)
        evidence = point and check.check_optimal(small, point.x, point.row_duals, 1.0)
        if (
            evidence
            and evidence.primal_error < 1e-3 * check.TOLERANCE
            and has_feasible_duals(point)
        ):
            back = presolved.restore(point)
            assert back.basis is None
            # Near zero, each LP measures its gap against a size of its own.
            floors = max(1.0, sizes_of(small).objective / sizes_of(lp).objective)
            allowed = floors * (evidence.gap + 1e-7)
            assert check.check_optimal(lp, back.x, back.row_duals, allowed).verified
            assert gap(back) <= gap(point) + 1e-7
            kinds.add("interior")
    return presolved.counts, kinds


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_has_a_way_back(rule):
    seen = Counter()
    for seed in cases(40):
        with interpreted():
            counts, kinds = check_way_back(planted(seed, [rule]))
        seen.update(kinds if rule in counts else ())
    assert set(seen) == {"optimal", "basis", "interior", "infeasible", "unbounded"}, seen


def test_a_dual_beyond_the_price_of_an_outbid_column_is_cut_back():
    """Columns: two uses, a supply, and a shortfall that costs 50 and has no limit."""
    lp = LinearProgram(
        [[-1, -2, 1, 1], [3, 1, 0, 0], [1, 3, 0, 0]],
        [0, 0, 1, 50],
        row_lower=[0, 2, 2],
        row_upper=[0, np.inf, np.inf],
        col_lower=[0, 0, 1, 0],
        col_upper=[2, 2, 9, np.inf],
    )
    presolved = presolve(lp, Monitor())
    assert presolved.counts == {"outbid columns": 1}
    rough = replace(vertex(presolved.lp), basis=None, row_duals=np.array([80.0, 0, 0]))
    back = presolved.restore(rough)
    assert back.row_duals.tolist() == [50, 0, 0]
    assert gap(back) < gap(rough)


def test_rules_together_in_compiled_code():
    seen = Counter()
    for seed in cases(150):
        rules = np.random.default_rng(seed).choice(RULES, 8)
        seen.update(check_way_back(planted(seed, rules))[0])
    assert set(seen) == set(RULES)


def test_random_staircases():
    for seed in cases(160):
        check_way_back(as_minimization(random_staircase(seed)))
