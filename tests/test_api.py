import signal
import threading
import time

import numpy as np
import pytest

import slpcore
from slpcore import InputError, LinearProgram, api
from slpcore.simplex.solver import has_hipo
from tests.staircases import assert_agrees_with_highs, cases, random_staircase

INF = np.inf


def test_every_public_name_loads():
    assert sorted(slpcore._HOMES) == sorted(slpcore.__all__)
    assert all(callable(getattr(slpcore, name)) for name in slpcore.__all__)


@pytest.mark.parametrize("solver", ["simplex", "ipx"])
def test_direct_agrees_with_highs(solver):
    for seed in cases(120):
        lp = random_staircase(seed)
        assert_agrees_with_highs(lp, slpcore.solve(lp, method="direct", solver=solver))


@pytest.mark.parametrize("method", ["auto", "direct", "benders"])
@pytest.mark.parametrize(
    ("lp", "status", "objective"),
    [
        (LinearProgram(np.zeros((0, 0)), 0, offset=3), "optimal", 3),
        (LinearProgram(np.zeros((1, 0)), 0, row_lower=1), "infeasible", None),
        (LinearProgram(np.zeros((1, 2)), 0, row_lower=1), "infeasible", None),
        (LinearProgram(np.zeros((0, 2)), [1, -1], col_upper=2), "optimal", -2),
        (LinearProgram(np.zeros((0, 2)), [1, -1]), "unbounded", None),
        (LinearProgram([[1, 1]], 1, col_lower=2, col_upper=1), "infeasible", None),
        (LinearProgram([[1], [1]], 1, row_lower=[2, 0], row_upper=[3, 1]), "infeasible", None),
    ],
)
def test_lps_that_highs_has_no_answer_for(method, lp, status, objective):
    result = slpcore.solve(lp, method=method)
    assert (result.status, result.objective) == (status, objective)
    assert result.evidence.verified


def test_a_maximum_keeps_the_users_signs_and_names():
    lp = LinearProgram([[1, 1]], [3, 1], row_upper=4, maximize=True, col_names=["a", "b"])
    result = slpcore.solve(lp)
    assert result.columns().to_dict("index") == {
        "a": {"value": 4, "reduced_cost": 0},
        "b": {"value": 0, "reduced_cost": -2},
    }
    assert result.rows().loc["R1"].tolist() == [4, 3]
    assert result.lower_bound == result.upper_bound == result.evidence.dual_bound == 12


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"procesors": 2}, "did you mean processors"),
        ({"method": "Benders"}, "did you mean benders"),
        ({"subproblems": 1.5}, "subproblems must be a whole number"),
        ({"gap": float("nan")}, "gap must be a finite number"),
        ({"split": [3, 4], "subproblems": 3}, "split lists 2 subproblems"),
    ],
)
def test_bad_options_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        slpcore.solve(slpcore.diet(7), **keywords)


@pytest.mark.parametrize("method", ["auto", "direct", "benders"])
def test_no_time_means_no_claim(method):
    result = slpcore.solve(slpcore.diet(50), method=method, time_limit=0)
    assert (result.status, result.evidence) == ("time_limit", None)


def test_ctrl_c_gets_the_best_plan_even_from_a_method_that_is_stuck(monkeypatch):
    lp, release = slpcore.diet(1), threading.Event()

    def stuck(lp, options, monitor):
        monitor.best_plan, monitor.lower_bound = lambda: lp.col_upper, 50.0
        release.wait(30)

    monkeypatch.setattr(api, "_method", lambda name: stuck)
    result = slpcore.solve(lp, progress=lambda _: signal.raise_signal(signal.SIGINT))
    release.set()
    assert result.status == "interrupted"
    assert (result.lower_bound, result.objective) == (50, lp.cost @ lp.col_upper)


def test_a_second_ctrl_c_soon_after_the_first_leaves_a_sweep(monkeypatch):
    ended = []

    def endless(lp, options, monitor):
        while not monitor.stopped:
            time.sleep(0.01)
        ended.append(monitor.stopped)
        return slpcore.Result(model=lp, status=monitor.stopped)

    def interrupted():
        return slpcore.solve(slpcore.diet(1), progress=lambda _: signal.raise_signal(signal.SIGINT))

    monkeypatch.setattr(api, "_method", lambda name: endless)
    monkeypatch.setattr(api, "_GRACE", 30)
    monkeypatch.setattr(api, "_INSISTING", 600)
    assert interrupted().status == "interrupted"
    assert slpcore.solve(slpcore.diet(1), time_limit=0).status == "time_limit"
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert ended.count("interrupted") == 2  # the second method was stopped too
    api._last_ctrl_c -= 600
    assert interrupted().status == "interrupted"


@pytest.mark.parametrize("solver", ["ipx", "hipo"])
def test_a_barrier_run_that_needs_no_simplex_still_gives_a_basis(solver):
    if solver == "hipo" and not has_hipo():
        pytest.skip("the extra hipo is not installed")
    lp = LinearProgram([[1, 2], [3, 1]], -1, row_upper=[4, 6])
    result = slpcore.solve(lp, method="direct", solver=solver)
    assert (result.objective, list(result.basis.cols)) == (pytest.approx(-2.8), [1, 1])


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize(
    ("lp", "answer"),
    [
        (LinearProgram([[1e-13, 1e-13]], 1, row_upper=1), 0),
        (LinearProgram([[1e-13, 1e-13]], 1, row_lower=1e-13), 1),
        (LinearProgram([[1, 2], [3, 1]], -1e8, row_upper=[4e-8, 6e-8]), -2.8),
        (LinearProgram([[1, 2], [3, 1]], -1e-11, row_upper=[4e11, 6e11]), -2.8),
        (LinearProgram([[1, 1]], [1, -5e-8], row_lower=1), "unbounded"),
        (
            LinearProgram([[1, 1]] * 2, 1, row_lower=[5e-8, -INF], row_upper=[INF, 1e-8]),
            "infeasible",
        ),
        (
            LinearProgram(
                [[1, 1, 0]] * 2, [1, 1, -1], row_lower=[1e9 + 1, -INF], row_upper=[INF, 1e9]
            ),
            "infeasible",
        ),
        (
            LinearProgram(
                [[1, -1]] * 2,
                [1, 0],
                row_lower=[1, -INF],
                row_upper=[INF, 0],
                col_lower=-1e18,
                col_upper=1e18,
            ),
            "infeasible",
        ),
    ],
)
def test_extreme_units_give_the_true_answer(method, lp, answer):
    result = slpcore.solve(lp, method=method)
    assert (result.objective if result.status == "optimal" else result.status) == pytest.approx(
        answer
    )


@pytest.mark.parametrize(("size", "price"), [(2.0**-24, 1), (1, 2.0**-40), (2.0**20, 2.0**-20)])
def test_other_units_scale_the_answer(size, price):
    for seed in cases(64):
        lp = random_staircase(seed).replace(offset=0)
        bounds = ("row_lower", "row_upper", "col_lower", "col_upper")
        other = lp.replace(cost=price * lp.cost, **{key: size * getattr(lp, key) for key in bounds})
        usual, result = slpcore.solve(lp), slpcore.solve(other)
        assert result.status == usual.status, seed
        scaled_back = (result.objective or 0) / (size * price)
        assert scaled_back == pytest.approx(usual.objective or 0, abs=1e-6), seed


def test_an_option_that_the_method_ignores_is_pointed_out():
    notes = slpcore.solve(slpcore.diet(2), solver="ipx", drop_cuts=True).notes
    assert notes[-1] == "The method auto has no use for: solver, drop_cuts."
    assert "no use" not in slpcore.solve(slpcore.diet(2), method="direct", solver="ipx").notes[-1]


def test_a_subproblem_that_never_ran_still_has_its_rows():
    result = slpcore.solve(slpcore.diet(7), method="benders", subproblems=7, step_limit=1)
    assert min(stats.rows for stats in result.stats) >= 3
