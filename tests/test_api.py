import signal
import threading

import numpy as np
import pytest

import slpcore
from slpcore import InputError, LinearProgram, api
from tests.staircases import assert_agrees_with_highs, cases, random_staircase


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
