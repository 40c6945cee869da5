from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import Block, InputError, LinearProgram
from slpcore.bench.instances import unstructured
from slpcore.model.result import AT_LOWER, AT_UPPER, BASIC
from slpcore.monitor import Monitor
from slpcore.windows import plan
from slpcore.windows.barrier import guess_vertex
from slpcore.windows.probe import Probe
from slpcore.windows.seams import first_cuts
from tests.staircases import assert_agrees_with_highs, cases, random_staircase, shuffled

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def small_windows(monkeypatch):
    """Let auto choose for itself on LPs a hundredth of the size that it is meant for."""
    monkeypatch.setattr(plan, "_ROWS", 30)
    monkeypatch.setattr(plan, "_ROWS_PER_LINK", 10)
    monkeypatch.setattr(plan, "_PERIODS", 6)


def said(result):
    return " ".join(result.notes)


def assert_is_optimal_basis(lp, result):
    """Rebuild the vertex from the basis alone."""
    full = sparse.hstack([lp.matrix, -sparse.eye_array(lp.num_rows)], format="csc")
    places = np.concatenate([result.basis.cols, result.basis.rows])
    lower, upper = np.append(lp.col_lower, lp.row_lower), np.append(lp.col_upper, lp.row_upper)
    values = np.select([places == AT_LOWER, places == AT_UPPER], [lower, upper])
    basic = places == BASIC
    factor = sparse.linalg.splu(full[:, basic])
    values[basic] = factor.solve(-(full @ values))
    duals = factor.solve(np.pad(lp.cost, (0, lp.num_rows))[basic], "T")
    assert values[: lp.num_cols] == pytest.approx(result.x, rel=1e-6, abs=1e-5)
    assert duals == pytest.approx(result.row_duals, rel=1e-6, abs=1e-5)


def bounds_as_rows(lp):
    """As PyPSA writes a model, with every other row negated."""
    signs = np.resize([1.0, -2.0], lp.num_cols)
    ends = signs * lp.col_lower, signs * lp.col_upper
    return LinearProgram(
        sparse.vstack([lp.matrix, sparse.diags_array(signs)]),
        lp.cost,
        row_lower=np.append(lp.row_lower, np.minimum(*ends)),
        row_upper=np.append(lp.row_upper, np.maximum(*ends)),
        col_lower=-np.inf,
        maximize=lp.maximize,
        offset=lp.offset,
    )


def with_capacities(lp, stems, price, shedding=True):
    """Columns that the model may buy: each scales one plant's limit in every period."""
    names = np.array([name.split("_")[0] for name in lp.col_names])
    cols = np.concatenate([np.flatnonzero(names == stem) for stem in stems])
    periods = len(cols) // len(stems)
    places = (np.arange(len(cols)), np.repeat(np.arange(len(stems)), periods))
    limits = sparse.csr_array((-lp.col_upper[cols] / 100, places))
    upper = np.where(np.char.startswith(names, "SHED") & (not shedding), 0, lp.col_upper)
    upper[cols] = np.inf
    chosen = sparse.eye_array(lp.num_cols, format="csr")[cols]
    return LinearProgram(
        sparse.block_array([[lp.matrix, None], [chosen, limits]]),
        np.append(lp.cost, np.full(len(stems), price * periods)),
        row_lower=np.append(lp.row_lower, np.full(len(cols), -np.inf)),
        row_upper=np.pad(lp.row_upper, (0, len(cols))),
        col_lower=np.pad(lp.col_lower, (0, len(stems))),
        col_upper=np.append(upper, np.full(len(stems), np.inf)),
    )


def test_forced_windows_agree_with_highs_on_random_staircases():
    unfinished = 0
    for seed in cases(320):
        lp = random_staircase(seed, periods=6 + seed % 25 if seed % 5 else None)
        lp = (lp, shuffled(lp, seed), bounds_as_rows(lp))[seed % 3]
        count = min(lp.num_cols, 2 + seed % 7)
        backend = ("threads", "simulated")[seed // 8 % 2]
        result = slpcore.solve(lp, subproblems=count, processors=2, backend=backend)
        assert_agrees_with_highs(lp, result, 1e-8)
        assert result.subproblems == count
        if result.status == "optimal":
            assert_is_optimal_basis(lp, result)
        unfinished += "no finish was needed" in said(result)
    assert unfinished > 20


@pytest.mark.parametrize(
    "lp",
    [
        slpcore.diet(900, price_variation=0.3),
        slpcore.diet(900),
        slpcore.dispatch(240, buses=5),
        slpcore.production(200, products=4, machines=2),
    ],
    ids=lambda lp: lp.name,
)
@pytest.mark.parametrize("disguise", [lambda lp: lp, lambda lp: shuffled(bounds_as_rows(lp), 1)])
def test_a_bare_long_horizon_is_solved_by_windows(small_windows, lp, disguise):
    lp = disguise(lp.replace(stages=None))
    result = slpcore.solve(lp, processors=2)
    assert_agrees_with_highs(lp, result, 1e-9)
    assert_is_optimal_basis(lp, result)
    assert result.subproblems > 5
    assert result.whole_lp_iterations < result.phases["windows"].iterations / 3


def test_a_template_saves_pivots(small_windows):
    lp = slpcore.dispatch(240, buses=5)
    assert slpcore.solve(lp).phases["windows"].iterations < (
        0.7 * slpcore.solve(lp, method="direct").whole_lp_iterations
    )


def test_first_windows_hold_whole_cycles_of_periods():
    cuts = first_cuts(np.ones(6001, int), size=6 * 50, period=6)
    assert set(np.diff(cuts)[:-1]) == {6 * 48}


def test_windows_that_are_unbounded_alone_still_do_the_work(small_windows):
    """A trader, whose sales only the stock from the period before limits."""
    prices = np.random.default_rng(0).uniform(5, 9, 400)
    blocks = [
        Block([[1, -1, 1], [1, 0, 0]], [0.1, p + 1, -p], [0, 0], [[-1, 0, 0], [0] * 3], [0, 50])
        for p in prices
    ]
    lp = LinearProgram.from_blocks([*blocks[:-1], replace(blocks[-1], B=None)])
    result = slpcore.solve(lp)
    assert_agrees_with_highs(lp, result, 1e-9)
    assert (result.subproblems > 5, result.whole_lp_iterations) == (True, 0)


def test_a_binding_budget_over_the_whole_horizon_is_met(small_windows):
    lp = slpcore.diet(600, price_variation=0.3)
    milk = np.resize([0, 0, 0, 1.0, 0, 0], lp.num_cols)
    limit = 0.9 * milk @ slpcore.solve(lp).x
    lp = lp.replace(
        matrix=sparse.vstack([lp.matrix, milk[None]]),
        row_lower=np.append(lp.row_lower, -np.inf),
        row_upper=np.append(lp.row_upper, limit),
        row_names=None,
        stages=None,
    )
    result = slpcore.solve(lp)
    assert result.subproblems > 5
    assert_agrees_with_highs(lp, result, 1e-9)


def test_an_infeasible_day_is_proved_by_its_window_alone(small_windows):
    lp = slpcore.diet(900)
    lp = bounds_as_rows(lp.replace(row_lower=np.where(np.arange(1801) == 1001, 1e5, lp.row_lower)))
    result = slpcore.solve(lp)
    assert (result.status, result.whole_lp_iterations) == ("infeasible", 0)
    assert result.ray[1001] > 0


@pytest.mark.parametrize("shedding", [True, False])
def test_capacities_are_settled_first(small_windows, shedding):
    lp = with_capacities(slpcore.dispatch(96, buses=3), ["WIND1", "PLANT1", "LEVEL1"], 5, shedding)
    result = slpcore.solve(lp, processors=1)
    assert "small master" in said(result)
    assert_agrees_with_highs(lp, result, 1e-9)
    assert result.stats[0].iterations < 10  # the search's basis was the optimal one


@pytest.mark.parametrize("lp", [slpcore.production(60), slpcore.dispatch(48, buses=6)], ids=str)
def test_the_barrier_method_leaves_little_to_finish(monkeypatch, small_windows, lp):
    monkeypatch.setattr(Probe, "prefers_barrier", lambda *_: True)
    monkeypatch.setattr(plan, "_ROWS_PER_LINK", 5)
    result = slpcore.solve(lp, processors=1)
    assert "barrier" in result.phases
    assert_agrees_with_highs(lp, result, 1e-9)
    assert result.whole_lp_iterations < slpcore.solve(lp, method="direct").whole_lp_iterations / 4


def test_ties_rule_out_the_barrier_method():
    def suits(lp):
        cold = slpcore.solve(lp, method="direct").whole_lp_iterations
        return Probe(lp, cold, 0.0, Monitor()).barrier_suits

    assert suits(slpcore.diet(300, price_variation=0.3, need_variation=0.2))
    assert not suits(slpcore.diet(300))


def test_hipo_is_not_raced_where_its_factor_would_be_dense():
    assert not plan.plan_windows(unstructured(16000)).sparse_factor
    assert plan.plan_windows(slpcore.dispatch(100)).sparse_factor


def test_the_barrier_method_finds_the_optimum_or_nothing():
    found = 0
    for seed in cases(80):
        lp = random_staircase(seed).replace(maximize=False)
        vertex, _ = guess_vertex(lp, Monitor())
        if vertex:
            found += 1
            truth = slpcore.solve(lp, method="direct").objective
            assert lp.cost @ vertex.x + lp.offset == pytest.approx(truth, rel=1e-4, abs=1e-4)
    assert found > 20


def test_it_hands_over_and_says_why(small_windows):
    assert "the LP is small" in said(slpcore.solve(slpcore.diet(7)))
    tangle = sparse.random_array((300, 500), density=0.02, rng=1)
    lp = LinearProgram(tangle, -1.0, row_upper=1, col_upper=1)
    result = slpcore.solve(lp, processors=2)
    assert "No windows" in said(result)
    assert_agrees_with_highs(lp, result, 1e-9)


def test_a_simulated_run_repeats(small_windows):
    lp = slpcore.dispatch(240, buses=5)
    first, second = (slpcore.solve(lp, backend="simulated", processors=8) for _ in range(2))
    assert (first.events, first.simulated_seconds) == (second.events, second.simulated_seconds)


def test_a_stopped_run_has_a_true_bound_and_resumes(small_windows, tmp_path):
    lp = slpcore.dispatch(240, buses=5)
    settings = {"checkpoint": tmp_path / "plan.ckpt", "backend": "simulated"}
    fresh = slpcore.solve(lp, backend="simulated", processors=1)
    stopped = slpcore.solve(lp, processors=1, step_limit=10, **settings)
    assert stopped.status == "time_limit"
    assert 0 < stopped.lower_bound <= fresh.objective
    resumed = slpcore.solve(lp, processors=3, **settings)
    assert resumed.objective == pytest.approx(fresh.objective, rel=1e-9)
    assert resumed.phases["windows"].iterations < fresh.phases["windows"].iterations
    with pytest.raises(InputError, match="another model"):
        slpcore.solve(slpcore.diet(7), **settings)


def test_a_checkpoint_of_version_1_opens(tmp_path):
    copy = tmp_path / "plan.ckpt"
    copy.write_bytes((FIXTURES / "diet30-v1.ckpt").read_bytes())
    result = slpcore.solve(slpcore.diet(30), subproblems=3, checkpoint=copy)
    assert "Resumed" in said(result)
    assert result.objective == pytest.approx(92.5 * 30)
    assert result.phases["windows"].iterations == 0
