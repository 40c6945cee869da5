import os
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import slpcore
from slpcore import LinearProgram, solve
from slpcore.explain.cause import find_cause
from slpcore.explain.families import find_families
from slpcore.explain.shrink import Proof
from slpcore.explain.wording import apart
from slpcore.problems.builder import Builder
from tests.staircases import cases, highs_answer, random_staircase, shuffled


def only(lp, rows, cols):
    """Those rows, within the bounds of those columns."""
    bounded = np.isin(np.arange(lp.num_cols), cols)
    return LinearProgram(
        lp.matrix[rows],
        0,
        row_lower=lp.row_lower[rows],
        row_upper=lp.row_upper[rows],
        col_lower=np.where(bounded, lp.col_lower, -np.inf),
        col_upper=np.where(bounded, lp.col_upper, np.inf),
    )


def assert_is_a_conflict(lp, cause):
    rows, cols = cause.row_indices, cause.column_indices
    assert highs_answer(only(lp, rows, cols))[0] == "infeasible"
    for at in range(len(rows)) if cause.irreducible and len(rows) > 1 else ():
        assert highs_answer(only(lp, np.delete(rows, at), cols))[0] == "optimal"
    for at in range(len(cols)) if cause.irreducible else ():
        assert highs_answer(only(lp, rows, np.delete(cols, at)))[0] == "optimal"


def supply(periods, spikes=(), cap=np.inf):
    """A demand of 5, from a clean plant of 2, a dirty one of up to 10, and a store."""
    model, demand = Builder(periods), np.full((periods, 1), 5.0)
    demand[list(spikes)] = 50
    clean, dirty = model.columns("CLEAN", 1, 1, upper=2), model.columns("DIRTY", 1, 2)
    level, drawn = model.columns("LEVEL", 1, upper=90), model.columns("DRAWN", 1, 0, -3, 3)
    balance, store = model.rows("BALANCE", 1, demand, demand), model.rows("STORE", 1, 0, 0)
    for cols in (clean, dirty, drawn):
        model.add(balance, cols, 1)
    for cols, value, lag in ((level, 1, 0), (level, -1, 1), (drawn, 1, 0)):
        model.add(store, cols, value, lag)
    model.add(most := model.rows("MOST", 1, upper=0), dirty, 1)
    model.add_capacity(most, model.capacities("SIZE", 1, 1, 10), -1)
    model.budget("co2_limit", dirty, 0.5, cap)
    return model.build("supply")


@pytest.mark.parametrize("method", ["direct", "barrier", "benders"])
def test_of_several_bad_hours_one_is_shown_with_its_few_rows(method):
    lp = supply(200, spikes=(40, 90, 150))
    cause = solve(lp, method=method).cause
    assert re.match(r"BALANCE1_(41|91|151) = 50 cannot hold: .* at most 15\.$", cause.lines[0])
    assert len(cause.rows) == 2 and cause.irreducible and len(cause.periods) == 1
    assert "may not be enough" in str(cause)
    assert_is_a_conflict(lp, cause)


@pytest.mark.parametrize("method", ["direct", "barrier"])
@pytest.mark.parametrize("cap", [0, 100])
def test_a_cap_comes_first_with_the_value_that_would_do(method, cap):
    result = solve(supply(200, cap=cap), method=method)
    cause = find_cause(result, solve, np.inf)
    found = re.match(rf"co2_limit <= {cap} cannot hold: .* at least (.*)\.$", cause.lines[0])
    assert float(found[1]) == pytest.approx(200 * 3 * 0.5, rel=1e-6)
    assert solve(supply(200, cap=float(found[1]))).status == "optimal"
    assert "would make the model feasible" in str(cause)
    # With no room at all, the first hour is proof enough.
    assert re.search(r"BALANCE1_\{\d+ to \d+\}: \d+ rows" if cap else "BALANCE1_1 =", str(cause))


def test_without_time_the_cause_still_holds():
    lp = supply(200, cap=100)
    cause = find_cause(solve(lp, method="barrier"), solve, 0.0)
    assert 100 < float(cause.lines[0].split()[-1][:-1]) <= 300.001
    assert "may not be enough" in str(cause)
    assert_is_a_conflict(lp, cause)


def test_random_conflicts_hold_by_themselves():
    irreducible = 0
    for seed in cases(24):
        lp = random_staircase(8 * seed + 1)
        lp = shuffled(lp, seed) if seed % 2 else lp
        cause = solve(lp, method=("direct", "barrier")[seed // 2 % 2]).cause
        assert_is_a_conflict(lp, cause)
        irreducible += cause.irreducible
    assert irreducible >= 20


@pytest.mark.parametrize("name", ["bgprtr", "forest6", "galenet", "itest6", "woodinfe"])
def test_public_infeasible_models(name):
    if not (folder := os.environ.get("SLPCORE_TEST_DATA")):
        pytest.skip("SLPCORE_TEST_DATA is not set")
    lp = slpcore.read(Path(folder, "infeasible", f"{name}.mps.gz"))
    cause = find_cause(solve(lp, method="barrier"), solve, np.inf)
    assert cause.irreducible
    assert_is_a_conflict(lp, cause)


def test_a_blend_of_two_proofs_is_not_called_irreducible():
    lp = LinearProgram([[1], [1], [1]], 0, row_lower=[2, 3, -np.inf], row_upper=[9, 9, 1])
    assert not Proof(lp, np.array([1.0, 1, -2])).is_irreducible()
    assert Proof(lp, np.array([1.0, 0, -1])).is_irreducible()


@pytest.mark.parametrize("maximize", [False, True])
def test_of_many_ways_to_gain_without_limit_one_is_shown(maximize):
    model, sign = Builder(100), -1 if maximize else 1
    bought, sold = model.columns("BUY", 1, sign * 2), model.columns("SELL", 1, sign * -3)
    model.add(balance := model.rows("BALANCE", 1, 5, 5), bought, 1)
    model.add(balance, sold, -1)
    cause = solve(model.build("trade").replace(maximize=maximize), method="barrier").cause
    (period,) = cause.periods
    assert (cause.columns, cause.irreducible) == ([f"BUY1_{period}", f"SELL1_{period}"], True)
    assert f"as SELL1_{period} rises, with {sign * -3} in the objective" in cause.lines[0]


def test_the_columns_of_a_random_ray_are_enough_for_one():
    found = 0
    for seed in cases(80):
        lp = random_staircase(seed)
        if (result := solve(lp)).status == "unbounded":
            held = ~np.isin(np.arange(lp.num_cols), result.cause.column_indices)
            bounds = {
                k: np.where(held, result.x, getattr(lp, k)) for k in ("col_lower", "col_upper")
            }
            assert highs_answer(lp.replace(**bounds))[0] == "unbounded", seed
            found += 1
    assert found >= 5


def test_a_result_with_a_cause_can_be_pickled_and_an_optimum_has_none():
    assert solve(supply(9)).cause is None
    result = solve(supply(9, spikes=[3]), progress=lambda now: None)
    assert str(pickle.loads(pickle.dumps(result)).cause) == str(result.cause) != ""


def test_an_integer_model_speaks_of_its_relaxation():
    lp = supply(9, spikes=[3])
    cause = solve(lp.replace(integer=np.arange(lp.num_cols) == 0)).cause
    assert "would make the relaxation feasible" in str(cause)


@pytest.mark.parametrize(
    "names, shown",
    [
        (["f[a,9]", "f[b,10]", "f[a,2]"], ["f[{a, b},{2 to 10}]"]),
        (["EQ(r,2020)", "EQ(r,2021)", "EQ(x)"], ["EQ(r,{2020, 2021})", "EQ(x)"]),
        (["c_e_bus(el_1)_", "c_e_bus(el_30)_", "c_e_bus(el_4)_"], ["c_e_bus(el_{1 to 30})_"]),
        ([f"g[{name}]" for name in "abcde"], ["g[{a, b, c and 2 more}]"]),
        (["", "a[", "]", "[1]", "a[1]\n"], ["", "a[", "]", "[1]", "a[1]\n"]),
    ],
)
def test_families(names, shown):
    assert list(map(str, find_families(names))) == shown


def test_a_needed_value_is_rounded_to_one_that_will_do():
    assert apart(1, 2.00000011) == ("1", "2.000001")
    assert apart(9, 2.99999989) == ("9", "2.999999")
    assert apart(1e6, 1e6 + 1e-3) == ("1000000", "1000000.001")
    assert apart(-0.0, 0.1 + 0.2) == ("0", "0.3")
