from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import Block, InputError, LinearProgram
from slpcore.auto import method
from slpcore.windows import plan
from slpcore.windows.rounds import Rounds
from slpcore.windows.seams import first_cuts
from tests.bases import assert_is_optimal_basis, bounds_as_rows
from tests.staircases import assert_agrees_with_highs, cases, random_staircase, shuffled

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def small_windows(monkeypatch):
    """Let auto choose for itself on LPs a hundredth of the size that it is meant for."""
    monkeypatch.setattr(plan, "_ROWS", 30)
    monkeypatch.setattr(plan, "_ROWS_PER_LINK", 10)
    monkeypatch.setattr(plan, "_PERIODS", 6)
    monkeypatch.setattr(Rounds, "_seconds", lambda *_: 0.0)
    monkeypatch.setattr(method, "_BARRIER_SECONDS", 1.0)


def said(result):
    return " ".join(result.notes)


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
    ],
    ids=lambda lp: lp.name,
)
@pytest.mark.parametrize("disguise", [lambda lp: lp, bounds_as_rows])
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
    assert "windows" not in result.phases  # they cannot see the budget
    assert_agrees_with_highs(lp, result, 1e-9)
    assert_agrees_with_highs(lp, slpcore.solve(lp, subproblems=8), 1e-9)


def test_an_infeasible_day_is_proved_by_its_window_alone(small_windows):
    lp = slpcore.diet(900)
    lp = bounds_as_rows(lp.replace(row_lower=np.where(np.arange(1801) == 1001, 1e5, lp.row_lower)))
    result = slpcore.solve(lp)
    assert (result.status, result.whole_lp_iterations) == ("infeasible", 0)
    assert result.ray[1001] > 0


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
