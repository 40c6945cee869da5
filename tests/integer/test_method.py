import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import slpcore
from slpcore import InputError, LinearProgram, Result, Status, api, solve
from slpcore.cli import main
from slpcore.integer import standing, whole
from slpcore.model import check
from slpcore.model.integers import plan_error
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.simplex import apart, mip
from tests.integer.mips import highs_answer, plant, random_mip, switched
from tests.staircases import cases

FIXTURES = Path(__file__).parent / "fixtures"
ROUTES = pytest.mark.parametrize("route", [{}, {"method": "direct"}, {"subproblems": 2}], ids=str)


def assert_is_a_plan(lp, x):
    activity = lp.matrix @ x
    assert np.array_equal(x[lp.integer], np.round(x[lp.integer]))
    assert np.all((lp.col_lower - 1e-7 <= x) & (x <= lp.col_upper + 1e-7))
    assert np.all((lp.row_lower - 1e-6 <= activity) & (activity <= lp.row_upper + 1e-6))


@pytest.fixture
def bounds(monkeypatch):
    """Every bound that is claimed on the way, also those that a plan's cost would hide."""
    seen, raise_bound = [], standing.Standing.raise_bound

    def recording(self, value, checked=False):
        seen.extend([value] if self.lp.cost.any() else [])
        raise_bound(self, value, checked)

    monkeypatch.setattr(standing.Standing, "raise_bound", recording)
    return seen


def test_random_staircases_through_the_windows(bounds):
    statuses, phases = set(), set()
    for seed in cases(40):
        lp, gap = random_mip(seed), (0, 1e-4, 0.05)[seed // 2 % 3]
        status, optimum = highs_answer(lp)
        bounds.clear()
        result = solve(lp, subproblems=2 + seed % 5, mip_gap=gap, processors=1 + seed // 4 % 2)
        assert (result.status, result.evidence.verified) == (status, True), seed
        statuses.add(status), phases.update(result.phases)
        if status != "infeasible":
            assert_is_a_plan(lp, result.x)
        if status == "optimal":
            slack = 1e-6 * max(1, abs(optimum))
            assert result.lower_bound - slack <= optimum <= result.upper_bound + slack, seed
            assert max(bounds, default=-np.inf) <= (-optimum if lp.maximize else optimum) + slack
            assert (
                result.upper_bound - result.lower_bound <= gap * abs(result.objective) + 2 * slack
            )
    assert statuses == {"optimal", "infeasible", "unbounded"}
    assert phases >= {"windows", "improving", "bounding", "search"}


@ROUTES
@pytest.mark.parametrize("big", [20, 1e6, 1e9, 1e10])
def test_a_big_m_does_not_let_a_plant_run_that_is_off(big, route):
    result = solve(switched(big), **route)
    assert (result.status, result.objective) == ("optimal", approx(1010))
    assert result.x.tolist() == approx([10, 1, 0])


@pytest.mark.parametrize("big", [1e6, 1e12])
def test_the_checker_sees_through_a_big_m(big):
    lp = switched(big)
    assert plan_error(lp, np.array([10.0, 1, 0])) == 0
    for x in ([10, 0, 0], [10, 10 / big, 0], [1e-4, 0, 10 - 1e-4], [10, 2, 0]):
        assert plan_error(lp, np.array(x, float)) > check.TOLERANCE
    # x <= y + M (1 - on), with x and y integer or not
    for integer in ([False, False, True], True):
        lp = LinearProgram([[1, -1, big]], 0, row_upper=big, integer=integer)
        assert plan_error(lp, np.array([5.0, 5, 1])) == 0
        assert plan_error(lp, np.array([6.0, 5, 1])) > check.TOLERANCE


def test_a_claim_needs_a_whole_plan_and_a_bound_that_meets_it():
    lp, good = switched(20), np.array([10.0, 1, 0])
    for x, lower, status in (
        (good, 1005, "optimal"),
        (good, 990, "numerical_failure"),
        (np.array([10, 0.5, 0]), 510, "numerical_failure"),
    ):
        claim = Result(model=lp, status=Status.OPTIMAL, x=x, lower_bound=lower)
        assert certify(claim, 0.01).status == status
    assert certify(Result(model=lp, status=Status.INFEASIBLE), 0.01).status == "numerical_failure"


@ROUTES
@pytest.mark.parametrize("maximize", [False, True])
def test_duals_are_those_of_the_lp_with_the_integers_fixed(route, maximize):
    lp, sign = switched(20), -1 if maximize else 1
    result = solve(lp.replace(cost=sign * lp.cost, maximize=maximize), **route)
    assert result.row_duals == approx([sign, 0])
    assert result.reduced_costs == approx(sign * np.array([0, 1000, 499]))
    assert result.lower_bound <= sign * 1010 <= result.upper_bound


def test_the_evidence_says_where_the_bound_is_from():
    lp = slpcore.dispatch(48, buses=4, commitment=True)
    relaxed = solve(lp.replace(integer=None))
    loose, tight = (solve(lp, subproblems=3, mip_gap=gap) for gap in (0.2, 0))
    assert relaxed.evidence.bound_checked and loose.evidence.bound_checked
    assert loose.lower_bound == approx(relaxed.objective)
    assert "search" not in loose.phases and loose.subproblems == 3
    assert not tight.evidence.bound_checked and "not checked" in tight.evidence.summary
    assert tight.objective == approx(highs_answer(lp)[1])


@ROUTES
def test_models_without_a_plan(route):
    lp = LinearProgram([[2, 2], [1, -1]], 1, row_lower=[3, -9], row_upper=[3, 9], integer=True)
    searched = solve(lp, **route)
    assert (searched.status, searched.ray, searched.x) == ("infeasible", None, None)
    assert not searched.evidence.bound_checked
    proved = solve(lp := lp.replace(col_upper=0.5), **route)
    assert proved.status == "infeasible" and proved.evidence.bound_checked
    assert check.check_infeasible(lp.replace(col_upper=0), proved.ray).verified
    between = solve(lp.replace(col_lower=0.2), **route)
    assert between.status == "infeasible" and "lower bound 1.0 above" in between.evidence.summary


@ROUTES
def test_an_unbounded_relaxation_needs_a_plan_too(route):
    rule = {"col_upper": [5, np.inf], "integer": [True, False]}
    for side, status in ((4, "unbounded"), (3, "infeasible")):
        lp = LinearProgram([[2, 0]], [0, -1], row_lower=side, row_upper=side, **rule)
        assert solve(lp, **route).status == status


@pytest.mark.parametrize(("money", "energy"), [(1e-10, 1), (1e9, 1), (1, 1e9), (1, 1e-9)])
def test_other_units(money, energy):
    lp = plant(3, 10)
    cols = np.where(lp.integer, 1, energy)
    other = lp.replace(
        matrix=lp.matrix * energy / cols,
        cost=money * lp.cost / cols,
        **{key: getattr(lp, key) * energy for key in ("row_lower", "row_upper")},
        **{key: getattr(lp, key) * cols for key in ("col_lower", "col_upper")},
    )
    for count in (None, 3):
        result = solve(other, subproblems=count, mip_gap=0)
        assert (result.status, result.objective / money) == ("optimal", approx(highs_answer(lp)[1]))


@pytest.mark.parametrize("lie", [{"outcome": mip.INFEASIBLE, "x": None}, {"bound": 5000.0}])
def test_a_wrong_word_from_highs_gets_a_second_run(monkeypatch, lie):
    run, lies = mip.Mip.run, [lie]
    monkeypatch.setattr(mip.Mip, "converse", lambda *_: None)
    monkeypatch.setattr(mip.Mip, "run", lambda self: run(self)._replace(**(lies or [{}]).pop()))
    result = solve(switched(20))
    assert (result.status, result.lower_bound, lies) == ("optimal", approx(1010), [])


def test_a_search_that_crashes_gives_no_status(monkeypatch):
    monkeypatch.setattr(apart, "_SMALL", 0)
    monkeypatch.setattr(mip, "__name__", "no_such_module")
    monkeypatch.setattr(whole, "_SETTINGS", ({},))
    assert solve(switched(20)).status == "numerical_failure"


def test_a_search_in_a_process_of_its_own(monkeypatch):
    monkeypatch.setattr(apart, "_SMALL", 0)
    lp = plant(3, 10)
    assert solve(lp, mip_gap=0).objective == approx(highs_answer(lp)[1])


@pytest.mark.parametrize("method", ["barrier", "benders"])
def test_the_methods_for_lps_refuse_integers(method):
    with pytest.raises(InputError, match=r"column C2 is integer; use the method auto, or --relax"):
        solve(switched(20), method=method)


def test_bad_integer_flags_and_a_matrix_of_another_size():
    with pytest.raises(InputError, match=r"integer\[1\] is 2: give True or False"):
        LinearProgram([[1, 1]], 0, integer=[0, 2])
    with pytest.raises(InputError, match="integer has shape"):
        LinearProgram([[1, 1]], 0, integer=[True])
    wider = {"matrix": [[1, 1, 1]], "cost": 0, "col_lower": 0, "col_upper": 1}
    assert LinearProgram([[1, 1]], 0).replace(**wider).integer.tolist() == [False] * 3


def test_a_simulation_repeats():
    lp = slpcore.dispatch(48, buses=4, commitment=True)
    one, other, alone = (
        solve(lp, subproblems=6, processors=p, backend="simulated", mip_gap=0.2) for p in (3, 3, 1)
    )
    assert one.events == other.events and np.array_equal(one.x, other.x)
    assert one.simulated_seconds == other.simulated_seconds < alone.simulated_seconds


def test_a_stop_gives_the_best_plan_and_a_checkpoint_keeps_it(tmp_path):
    lp, seen = slpcore.dispatch(168, buses=6, commitment=True), []

    def stop_at_a_plan(now):
        seen.append(now)
        if np.isfinite(now.gap):
            raise KeyboardInterrupt

    first = solve(lp, subproblems=7, mip_gap=0, checkpoint=tmp_path / "c", progress=stop_at_a_plan)
    assert first.status == "interrupted" and not first.evidence.verified
    assert seen[-1].lower_bound <= first.lower_bound < first.objective <= seen[-1].upper_bound
    assert_is_a_plan(lp, first.x)
    again = solve(lp, mip_gap=1.001 * first.evidence.gap, checkpoint=tmp_path / "c")
    assert again.status == "optimal" and set(again.phases) == {"prices"}
    assert again.lower_bound == first.lower_bound and again.row_duals is not None
    with pytest.raises(InputError, match="belongs to another model"):
        solve(lp.replace(integer=None), checkpoint=tmp_path / "c")


def test_progress_follows_a_method_inside_the_relaxation():
    monitor = Monitor()
    with monitor.branch() as relaxation, relaxation.branch() as method:
        method.phase = "barrier"
        assert api._progress(switched(20), monitor, False).phase == "barrier"


def test_a_stored_checkpoint_resumes(tmp_path):
    path = shutil.copy(FIXTURES / "integer-2.checkpoint", tmp_path)
    result = solve(switched(20), checkpoint=path)
    assert (result.status, result.objective, set(result.phases)) == ("optimal", 1010, {"prices"})


def test_the_command(tmp_path, capsys):
    path = str(tmp_path / "m.lp")
    assert (
        main(["generate", "dispatch", "--periods=6", "--buses=2", "--commitment", "-o", path]) == 0
    )
    assert main(["solve", path, "--mip-gap", "0.01"]) == 0
    assert "(12 integer)" in capsys.readouterr().out
    assert main(["solve", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["evidence"]["bound_checked"] is False
    assert main(["inspect", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["route"] == "highs"
    assert main(["solve", path, "--method", "barrier"]) == 2


def test_highs_does_not_outlive_a_command_that_is_killed(tmp_path):
    """The child holds a pipe of ours open for as long as it lives."""
    script = (
        "import slpcore, subprocess\n"
        "start = subprocess.Popen\n"
        "def told(*a, **k):\n"
        "    child = start(*a, **k | {'stderr': None})\n"
        "    print('started', flush=True)\n"
        "    return child\n"
        "subprocess.Popen = told\n"
        "slpcore.solve(slpcore.dispatch(2000, commitment=True), method='direct', mip_gap=0)\n"
    )
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", script], stdout=pipe, stderr=pipe) as parent:
        assert parent.stdout.readline() == b"started\n"
        parent.send_signal(signal.SIGKILL)
        parent.communicate(timeout=30)
