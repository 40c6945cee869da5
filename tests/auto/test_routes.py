"""Which way `auto` takes, and that it leaves one that fails."""

import subprocess
import sys
import time
from threading import Event

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import LinearProgram, Options, compiled
from slpcore.auto import method
from slpcore.auto.method import Auto, Route
from slpcore.barrier import interior
from slpcore.bench.instances import unstructured
from slpcore.monitor import Monitor
from slpcore.windows import plan
from slpcore.windows.rounds import Rounds
from tests.barrier.bordered import tangled
from tests.bases import assert_is_optimal_basis
from tests.staircases import assert_agrees_with_highs, shuffled


def route(lp, **options):
    return Auto(lp, Options(processors=2, **options), Monitor()).choose()


def said(result):
    return " ".join(result.notes)


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(method, "_MIDDLING", 100)
    monkeypatch.setattr(method, "_LARGE", 100)


def test_routes():
    diet = slpcore.diet(9000, price_variation=0.3).replace(stages=None)
    assert route(diet) is Route.WINDOWS
    cycle = sparse.csr_array(([1.0, -1.0], ([0, 0], [0, diet.num_cols - 1])))
    bounds = {"row_lower": np.append(diet.row_lower, 0), "row_upper": np.append(diet.row_upper, 0)}
    cyclic = diet.replace(matrix=sparse.vstack([diet.matrix, cycle]), row_names=None, **bounds)
    assert route(cyclic) is Route.BARRIER
    assert route(shuffled(diet, 0)) is Route.BARRIER
    assert route(slpcore.expansion(1500, zones=2)) is Route.BARRIER
    assert route(slpcore.production(1000)) is Route.BARRIER  # its pivots are costly
    assert route(unstructured(30000)) is Route.HIGHS
    assert route(slpcore.diet(7)) is Route.HIGHS
    assert route(diet, subproblems=1) is Route.HIGHS


@pytest.mark.parametrize("crossover", [True, False])
def test_the_barrier_route_gives_a_basis_unless_told_not_to(small_is_large, crossover):
    lp = slpcore.expansion(100, zones=2)
    result = slpcore.solve(lp, crossover=crossover)
    assert_agrees_with_highs(lp, result, 1e-7)
    assert (result.method, result.fell_back, "barrier" in result.phases) == ("auto", False, True)
    if crossover:
        assert_is_optimal_basis(lp, result)
    else:
        assert result.basis is None


def test_it_hands_over_and_says_why(small_is_large, monkeypatch):
    assert "the LP is small" in said(slpcore.solve(slpcore.diet(2)))
    monkeypatch.setattr(method, "_MOST_FLOPS", 10)
    tangle = sparse.random_array((300, 500), density=0.02, rng=np.random.default_rng(1))
    lp = LinearProgram(tangle, -1.0, row_upper=1, col_upper=1)
    result = slpcore.solve(lp, processors=1)
    assert "too dense" in said(result)
    assert_agrees_with_highs(lp, result, 1e-9)


@pytest.mark.parametrize("winner", ["simplex", "barrier", "ipx"])
def test_the_simplex_method_races_a_slow_barrier_for_a_while(small_is_large, monkeypatch, winner):
    def stuck(monitor):
        while not monitor.stopped:
            time.sleep(0.01)

    def by_highs(self, solver, monitor):
        if solver == "simplex":
            begun.set()
            if winner != "simplex":
                stuck(monitor)
            ended.set()
        return highs(self, solver, monitor)

    def run(self):
        assert begun.wait(30)
        if winner == "simplex":
            stuck(self._monitor)
        for news in iterate(self):
            assert ended.wait(30)  # it has its core back before it has won
            yield news

    highs, iterate, begun, ended = Auto._highs, interior.Interior.run, Event(), Event()
    monkeypatch.setattr(Auto, "_highs", by_highs)
    monkeypatch.setattr(interior.Interior, "run", run)
    monkeypatch.setattr(interior, "_RIVALRY", 2)
    monkeypatch.setattr(method, "_QUICKEST", 0)
    monkeypatch.setattr(method, "_MOST_FLOPS", 1 if winner == "ipx" else 1e6)
    monkeypatch.setattr(method, "available_cores", lambda: 2)
    result = slpcore.solve(lp := tangled(300, 0), processors=2)
    assert (f"HiGHS's {winner}" in said(result)) == (winner != "barrier")
    assert ("too dense" in said(result)) == (winner == "ipx")
    assert_agrees_with_highs(lp, result, 1e-7)


def test_highs_follows_a_barrier_that_fails(small_is_large, monkeypatch):
    monkeypatch.setattr(interior, "_MOST_ITERATIONS", 2)
    lp = slpcore.expansion(100, zones=2)
    result = slpcore.solve(lp)
    assert "the barrier method gave no answer" in said(result)
    assert_agrees_with_highs(lp, result, 1e-9)


def test_the_barrier_follows_windows_that_stall(small_is_large, monkeypatch):
    monkeypatch.setattr(plan, "_ROWS", 30)
    monkeypatch.setattr(plan, "_ROWS_PER_LINK", 10)
    # The trial looks cheap, and the first round round the seams is already over the budget.
    monkeypatch.setattr(Rounds, "_seconds", lambda self, _: 1e9 * len(self.history))
    lp = slpcore.dispatch(240, buses=5)
    result = slpcore.solve(lp)
    assert "The seams did not settle" in said(result)
    assert result.phases["windows"].iterations and result.phases["barrier"].iterations
    assert_agrees_with_highs(lp, result, 1e-9)


@pytest.mark.parametrize("is_compiled", [True, False])
def test_a_middling_lp_has_a_rival_that_needs_no_compiling(is_compiled, monkeypatch):
    def never(self, solver, monitor):
        """The simplex method, on an LP that takes it for ever."""
        while solver == "simplex" and not monitor.stopped:
            time.sleep(0.01)
        return highs(self, solver, monitor)

    highs = Auto._highs
    compiled.prepare()
    monkeypatch.setattr(Auto, "_highs", never)
    monkeypatch.setattr(method, "available_cores", lambda: 2)
    monkeypatch.setattr(compiled, "ready", lambda: is_compiled)
    lp = slpcore.expansion(100, zones=2)
    result = slpcore.solve(lp, processors=2)
    assert ("The barrier method" if is_compiled else "HiGHS's ipx") in said(result)
    assert_agrees_with_highs(lp, result, 1e-9)


@pytest.mark.parametrize("processors", [1, 2])
@pytest.mark.parametrize("first", ["highs", "kernels"])
def test_highs_has_a_try_while_the_kernels_compile(small_is_large, monkeypatch, first, processors):
    def prepare(monitor, enough):
        monitor.compiled = 3, 19
        while not (enough() if first == "highs" else shown.is_set()):
            time.sleep(0.01)
        monitor.compiled = None
        monkeypatch.setattr(compiled, "ready", lambda: first == "kernels")
        return first == "kernels"

    def by_highs(self, solver, monitor):
        assert shown.wait(30)
        while first == "kernels" and not monitor.stopped:
            time.sleep(0.01)
        stopped.set()
        return highs(self, solver, monitor)

    def watch(now):
        if (now.phase, now.compiled) == ("whole LP", (3, 19)):
            shown.set()

    highs, shown, stopped = Auto._highs, Event(), Event()
    compiled.prepare()
    monkeypatch.setattr(compiled, "ready", lambda: False)
    monkeypatch.setattr(compiled, "prepare", prepare)
    monkeypatch.setattr(Auto, "_highs", by_highs)
    lp = slpcore.expansion(100, zones=2)
    result = slpcore.solve(lp, processors=processors, progress=watch)
    assert ("still compiling" in said(result)) == (first == "highs")
    assert ({"compiling", "barrier"} <= set(result.phases)) == (first == "kernels")
    assert stopped.wait(30)
    assert_agrees_with_highs(lp, result, 1e-7)


def test_a_small_solve_does_not_load_scipys_graph_code():
    code = (
        "import sys, scipy.sparse; name = 'scipy.sparse.csgraph'; before = name in sys.modules; "
        "import slpcore; slpcore.solve(slpcore.diet(4)); sys.exit(before != (name in sys.modules))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
