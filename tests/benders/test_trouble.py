"""HiGHS is made to misbehave."""

import itertools
import re
import tempfile
from dataclasses import replace

import pytest

import slpcore
from slpcore.simplex.solver import Outcome, Simplex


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
    assert 12 <= slpcore.read(path).num_cols < 42
