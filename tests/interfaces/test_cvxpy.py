import numpy as np
import pytest
from pytest import approx

import slpcore
from tests.interfaces import cases

cp = pytest.importorskip("cvxpy")


def build(case="optimal", **kind):
    lp = cases.CASES[case]
    x = cp.Variable(lp.num_cols, bounds=[lp.col_lower, lp.col_upper], **kind)
    goal = (cp.Maximize if lp.maximize else cp.Minimize)(lp.cost @ x + lp.offset)
    return cp.Problem(goal, list(cases.rows(lp, list(x))))


def duals(problem):
    return np.array([row.dual_value for row in problem.constraints], float)


@pytest.mark.parametrize("case", cases.CASES)
def test_as_highs(case):
    ours, theirs = build(case), build(case)
    assert ours.solve(solver=slpcore.CvxpySolver()) == approx(theirs.solve(solver=cp.HIGHS))
    assert ours.status == theirs.status == ("optimal" if case in cases.OPTIMAL else case)
    if case in cases.OPTIMAL:
        assert ours.variables()[0].value == approx(theirs.variables()[0].value)
        assert duals(ours) == approx(duals(theirs))
        assert ours.solution.opt_val == approx(theirs.solution.opt_val)
    else:
        assert ours.variables()[0].value is None


def test_the_duals_of_an_infeasible_problem_prove_it():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[0]), [cp.sum(x) <= 1, x[0] >= 1, 2 * x[1] >= 2])
    problem.solve(solver=slpcore.CvxpySolver())
    assert duals(problem).min() > 0 and duals(problem) / duals(problem)[0] == approx([1, 1, 0.5])


def test_parameters_and_piecewise_linear_atoms():
    x, target, solver = cp.Variable(3, nonneg=True), cp.Parameter(3), slpcore.CvxpySolver()
    problem = cp.Problem(cp.Minimize(cp.norm1(x - target) + cp.max(x) / 2))
    for target.value in ([1, -2, 3], [4, 5, -1]):
        assert problem.solve(solver=solver) == approx(problem.solve(solver=cp.HIGHS))


@pytest.mark.parametrize("plan", [False, True])
@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_stops(end_with, status, plan):
    end_with(status, plan)
    problem = build()
    with pytest.warns(UserWarning, match="inaccurate"):
        value = problem.solve(solver=slpcore.CvxpySolver())
    assert problem.status == cp.USER_LIMIT and np.isnan(value) != plan


@pytest.mark.parametrize(
    ("rule", "best"),
    [
        (lambda x: x == cp.Variable(2, integer=True), 4),
        (lambda x: x <= cp.Variable(2, boolean=True), 2),
        (lambda x: x <= cp.Variable(2, boolean=[(1,)]), 3.5),
        (lambda x: cp.FiniteSet(x, [0.25, 3]), 0.5),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_integers(rule, best):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [x <= 2.5, rule(x)])
    assert problem.solve(solver=slpcore.CvxpySolver()) == approx(best)


def test_refusals():
    with pytest.raises(cp.SolverError, match=r"objective .* is quadratic"):
        cp.Problem(cp.Minimize(cp.Variable() ** 2)).solve(solver=slpcore.CvxpySolver())
    with pytest.raises(slpcore.InputError, match="did you mean method"):
        slpcore.CvxpySolver(metod="direct")


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda x: cp.abs(x + 1j) <= 2, "conic"),
        (lambda x: cp.exp(x) <= 2, r"constraint 'exp\(x\) <= 2.0' is quadratic or conic"),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_constraints_that_are_not_linear(rule, message):
    x = cp.Variable(2, name="x")
    with pytest.raises(cp.SolverError, match=message):
        cp.Problem(cp.Maximize(cp.sum(x)), [x <= 2.5, rule(x)]).solve(solver=slpcore.CvxpySolver())


def test_options_and_log(solves, capsys):
    solver = slpcore.CvxpySolver(method="direct", gap=1e-3)
    build().solve(solver=solver, gap=1e-8)
    assert (solves[0][1].method, solves[0][1].gap) == ("direct", 1e-8)
    assert capsys.readouterr().out == ""
    build().solve(solver=solver, verbose=True)
    assert "from CVXPY" in capsys.readouterr().out
