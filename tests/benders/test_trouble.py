"""HiGHS is made to misbehave, or the numbers are hard on it."""

import itertools
import re
import tempfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import slpcore
from slpcore.benders.bounds import too_narrow
from slpcore.benders.messages import Bound
from slpcore.benders.settings import Limits
from slpcore.simplex.solver import Outcome, Simplex, SimplexError
from tests.benders import awkward
from tests.staircases import assert_agrees_with_highs


def solve(**options):
    lp = slpcore.diet(7)
    return slpcore.solve(lp, method="benders", subproblems=3, backend="simulated", **options)


@pytest.mark.parametrize("lie", [Outcome.FAILED, Outcome.INFEASIBLE, Outcome.UNBOUNDED])
def test_a_false_outcome_is_retried(monkeypatch, lie):
    run, calls = Simplex.run, itertools.count()
    monkeypatch.setattr(Simplex, "run", lambda *a: (run(*a), lie)[next(calls) % 3 == 1])
    result = solve()
    assert result.objective == pytest.approx(647.5)
    assert any("repeated" in note for note in result.notes)


@pytest.mark.parametrize("field", ["x", "row_duals"])
def test_a_wrong_solution_is_noticed(monkeypatch, field):
    solution, calls = Simplex.solution, itertools.count()

    def spoilt(self):
        found = solution(self)
        return found if next(calls) % 4 else replace(found, **{field: getattr(found, field) / 2})

    monkeypatch.setattr(Simplex, "solution", spoilt)
    result = solve()
    assert result.objective == pytest.approx(647.5)
    assert any("repeated" in note for note in result.notes)


def test_when_all_fails_the_bounds_and_the_subproblem_are_kept(monkeypatch, tmp_path):
    run, calls = Simplex.run, itertools.count()
    monkeypatch.setattr(Simplex, "run", lambda *a: run(*a) if next(calls) < 7 else Outcome.FAILED)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = solve(processors=1)
    assert result.status == "numerical_failure"
    assert 0 < result.lower_bound <= 647.5 <= result.upper_bound == result.objective
    path = re.search(r"is in (\S+\.mps)", result.notes[-1])[1]
    assert "not the model's" in result.notes[-1]
    assert 12 <= slpcore.read(path).num_cols < 42


@pytest.mark.parametrize("method", ["__init__", "add_row", "set_row_bounds"])
def test_a_number_that_highs_refuses_is_no_fault_of_the_users(monkeypatch, method):
    usual, calls = getattr(Simplex, method), itertools.count()

    def refusing(*given, **options):
        if next(calls) == 1:
            raise SimplexError("HiGHS refused it")
        usual(*given, **options)

    monkeypatch.setattr(Simplex, method, refusing)
    assert solve(processors=1).objective == pytest.approx(647.5)
    assert next(calls) > 1


def benders(lp, **options):
    options = {"subproblems": 3, "backend": "simulated", "processors": 2, **options}
    return slpcore.solve(lp, method="benders", step_limit=5000, **options)


@pytest.mark.parametrize("stabilize", [False, True])
def test_round_off_entries(stabilize):
    points = np.arange(-3, 5) * 0.1 + np.eye(1, 8, 3)[0] * 2.8e-17
    powers, data = np.vander(points, 4), np.array([3, 3, 3, 0, 2, 4, 3, 5]) / 10
    ones = np.ones((8, 1))
    lp = slpcore.LinearProgram(
        np.block([[powers, ones], [-powers, ones]]),
        [0, 0, 0, 0, 1],
        row_lower=np.append(data, -data),
        col_lower=-np.inf,
    )
    assert_agrees_with_highs(lp, benders(lp, stabilize=stabilize))


def test_costs_that_fade_far_below_the_first():
    lp = slpcore.diet(30)
    lp = lp.replace(cost=lp.cost * 0.03**lp.stages)
    assert_agrees_with_highs(lp, benders(lp))


@pytest.mark.parametrize(("seed", "n"), [(2, 3), (7, 3), (13, 3), (19, 3), (159, 5), (216, 2)])
def test_badly_conditioned_infeasible_lps(seed, n):
    lp = awkward.badly_conditioned_infeasible(seed)
    assert benders(lp, subproblems=n, stabilize=True).status == "infeasible"


def test_without_costs_a_box_that_binds_is_widened_and_the_price_left_alone():
    settings = SimpleNamespace(limits=Limits(8.0, 2048.0), negligible=1e-8, tuned=True)
    upper = Bound(660.0, 82.0)
    for costless, lower, expected in [
        (False, Bound(344.0, 0.24), (True, False)),
        (True, Bound(344.0, 0.24), (False, False)),
        (True, Bound(494.0, 0.18), (False, True)),
        (True, Bound(494.0, 0.0), (True, False)),
    ]:
        settings.costless = costless
        assert too_narrow(settings, lower, upper) == expected
