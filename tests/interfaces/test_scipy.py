import pickle
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, sparse

import slpcore
from tests.interfaces import cases


def arguments(lp):
    matrix, equal = lp.matrix.tocsr(), lp.row_lower == lp.row_upper
    most, least = ~equal & (lp.row_upper < np.inf), ~equal & (lp.row_lower > -np.inf)
    return {
        "c": -lp.cost if lp.maximize else lp.cost,
        "A_ub": sparse.vstack([matrix[most], -matrix[least]]),
        "b_ub": np.concatenate([lp.row_upper[most], -lp.row_lower[least]]),
        "A_eq": matrix[equal],
        "b_eq": lp.row_upper[equal],
        "bounds": cases.pairs(lp),
    }


def assert_as_scipy(**problem):
    ours, theirs = slpcore.linprog(**problem), optimize.linprog(**problem)
    assert ours.keys() >= {key for key in theirs if not key.startswith("mip_")}
    for key in ("status", "success", "fun", "x", "slack", "con"):
        assert ours[key] == approx(theirs[key], abs=1e-7), key
    for key in ("ineqlin", "eqlin", "lower", "upper"):
        for part in ("residual", "marginals"):
            assert ours[key][part] == approx(theirs[key][part], abs=1e-7), (key, part)
    return ours


@pytest.mark.parametrize(("case", "status"), [("optimal", 0), ("infeasible", 2), ("unbounded", 3)])
def test_as_highs(case, status):
    assert assert_as_scipy(**arguments(cases.CASES[case])).status == status


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(0, 5), st.integers(0, 2))
def test_random_problems(seed, cols, inequalities, equations):
    draw = np.random.default_rng(seed).normal
    assert_as_scipy(
        c=draw(size=cols),
        A_ub=draw(size=(inequalities, cols)),
        b_ub=draw(size=inequalities) + 1,
        A_eq=draw(size=(equations, cols)),
        b_eq=draw(size=equations),
        bounds=np.sort(3 * draw(size=(cols, 2))),
    )


@pytest.mark.parametrize(
    "bounds", [None, [], (0, 3), [(0, 3)], [[0], [3]], [(None, 1), (-1, np.inf)], (3, 0)]
)
def test_forms_of_bounds(bounds):
    assert_as_scipy(c=[[-1], [-3]], A_ub=[[1, 2]], b_ub=7, bounds=bounds, method="highs-ds")


@pytest.mark.parametrize("integrality", [1, [0, 1], [0, 0]])
def test_integers(integrality):
    problem = {"c": [-1, -3], "A_ub": [[1, 2]], "b_ub": 7.5, "integrality": integrality}
    ours, theirs = (
        f(**problem, options={"mip_rel_gap": 0}) for f in (slpcore.linprog, optimize.linprog)
    )
    assert (ours.status, ours.fun, ours.x) == (0, approx(theirs.fun), approx(theirs.x))
    assert ours.get("mip_gap") == (approx(0) if np.any(integrality) else None)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"integrality": [0, 1, 0]}, "integrality has 3 entries"),
        ({"integrality": 2}, r"x\[0\] is not continuous but semi-continuous"),
        ({"integrality": [0, 3]}, r"x\[1\] is not continuous but semi-integer"),
        ({"A_ub": [1, 2], "b_ub": 1}, "A_ub has shape"),
        ({"A_eq": [[1, 2]]}, "b_eq has 0 entries"),
        ({"A_eq": [[1, np.nan]], "b_eq": 1}, r"x\[1\] in row A_eq\[0\] is NaN"),
        ({"A_ub": [[1, 2]], "b_ub": [None]}, r"b_ub\[0\] is NaN or None"),
        ({"bounds": [(0, 1)] * 3}, "bounds has shape"),
        ({"bounds": "free"}, "bounds is not an array"),
        ({"method": "barier"}, "did you mean barrier"),
    ],
)
def test_refusals(wrong, message):
    with pytest.raises(ValueError, match=message):
        slpcore.linprog([1, 2], **wrong)


def test_options_and_log(solves, capsys):
    problem = arguments(cases.CASES["optimal"])
    with pytest.warns(optimize.OptimizeWarning, match="no use for: presolve"):
        options = {"presolve": False, "gap": 1e-8, "stages": [1, 1, 2, 2, 2]}
        slpcore.linprog(**problem, method="direct", options=options)
    lp, used = solves[0]
    assert (used.method, used.gap, lp.stages.tolist()) == ("direct", 1e-8, [0, 0, 1, 1, 1])
    assert capsys.readouterr().out == ""
    slpcore.linprog(**problem, options={"disp": True})
    assert "optimal" in capsys.readouterr().out


def test_a_real_time_limit_and_a_real_ctrl_c():
    problem = arguments(slpcore.dispatch(1000))
    late = slpcore.linprog(**problem, options={"time_limit": 0})
    assert (late.status, late.success, late.x) == (1, False, None)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        options = {"progress": lambda _: signal.raise_signal(signal.SIGINT), "disp": True}
        stopped = slpcore.linprog(**problem, method="direct", options=options)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (stopped.status, stopped.message) == (1, "Interrupted by the user.")


def test_an_answer_without_a_basis():
    problem = arguments(cases.CASES["optimal"])
    ours = slpcore.linprog(**problem, method="barrier", options={"crossover": "off"})
    theirs = optimize.linprog(**problem)
    assert ours.x == approx(theirs.x, abs=1e-4)
    for key in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[key].marginals == approx(theirs[key].marginals, abs=1e-4)


@pytest.mark.parametrize(("method", "options"), [("barrier", {}), ("benders", {"subproblems": 2})])
def test_iterations_on_subproblems_are_counted(method, options):
    ours = slpcore.linprog(**arguments(slpcore.diet(8)), method=method, options=options)
    own = pickle.loads(pickle.dumps(ours)).slpcore
    inner = [own.phases["barrier"]] if method == "barrier" else own.stats
    assert ours.nit >= sum(part.iterations for part in inner) > 0
