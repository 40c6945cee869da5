from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import LinearProgram, compiled
from slpcore.crossover import directions, pushes
from slpcore.crossover.form import Form
from slpcore.crossover.method import cross_over
from slpcore.model.lp import as_minimization
from slpcore.model.result import Status
from slpcore.monitor import Monitor
from tests.crossover.points import (
    assert_optimal_basis,
    crossed,
    interior_optimum,
    judge,
    on_own_thread,
    routes,
    stores,
)
from tests.staircases import cases, highs_answer, random_staircase


def with_dependent_rows(lp, x, seed):
    """More equations that hold at x: two new ones, their sum, and a copy."""
    random = np.random.default_rng(seed)
    new = random.integers(-2, 3, (2, lp.num_cols)) * (random.random((2, lp.num_cols)) < 0.3)
    new = np.vstack([new, new.sum(0), new[0]])
    return lp.replace(
        matrix=sparse.vstack([lp.matrix, sparse.csr_array(new)]),
        row_lower=np.append(lp.row_lower, new @ x),
        row_upper=np.append(lp.row_upper, new @ x),
    )


def optimal_staircases(number, periods=None):
    for seed in cases(number):
        lp = as_minimization(random_staircase(seed, periods))
        if highs_answer(lp)[0] == "optimal" and (point := interior_optimum(lp)):
            yield seed, lp, point


@pytest.mark.parametrize(("number", "periods"), [(200, None), (40, 40)])
def test_the_pushes_find_an_optimal_basis(number, periods):
    iterations = []
    for seed, lp, (x, y) in optimal_staircases(number, periods):
        if seed % 3 == 0:
            lp, y = with_dependent_rows(lp, x, seed), np.append(y, np.zeros(4))
        result = crossed(lp, x, y)
        assert_optimal_basis(lp, result)
        iterations.append(result.whole_lp_iterations)
    assert len(iterations) > number / 3
    assert np.mean(np.array(iterations) == 0) > 0.9


@pytest.mark.parametrize("kept", [1.0, 0.9])
@pytest.mark.parametrize("tight", [0.0, 0.3, 0.5, 0.7, 1.0])
def test_large_faces_need_no_simplex_and_give_one_answer_on_any_processors(tight, kept):
    lp, x, y = stores(600, kept=kept, tight=tight)
    alone, shared = (crossed(lp, x, y, processors=p) for p in (1, 2))
    assert_optimal_basis(lp, alone)
    assert alone.whole_lp_iterations == 0
    assert np.array_equal(alone.x, shared.x)
    assert np.array_equal(alone.row_duals, shared.row_duals)
    assert np.array_equal(alone.basis.cols, shared.basis.cols)


@pytest.fixture
def work(monkeypatch):
    """The work of each call that pushes."""
    sweep, work = pushes.sweep, []

    def counted(face, vectors, *rest):
        before = vectors.counters[directions.WORK]
        taken = sweep(face, vectors, *rest)
        work.append(vectors.counters[directions.WORK] - before)
        return taken

    compiled.prepare()
    monkeypatch.setattr(pushes, "sweep", counted)
    return work


@pytest.mark.parametrize("tight", [0.0, 0.5, 0.8, 1.0])
def test_chains_and_hubs_do_not_make_the_pushes_quadratic(tight, work):
    lp, x, y = stores(6000, tight=tight)
    assert crossed(lp, x, y).status is Status.OPTIMAL
    # There is about one push for each row, and a dense one would touch every entry.
    assert 0 < sum(work) < 300 * lp.matrix.nnz


def test_pushes_that_fill_in_wait_for_a_new_factorisation(work):
    lp, x, y = routes(1000)
    assert_optimal_basis(lp, crossed(lp, x, y))
    assert 0 < sum(work) < 2000 * lp.matrix.nnz  # taken as they come, they need 8,000


def test_what_the_barrier_leaves_of_zeros_is_no_typical_value():
    """Each row takes the cheapest of 50 columns, and the other 49 are nearly zero."""
    cost = 1 + np.tile(np.arange(50.0), 20)
    x = np.where(cost == 1, 1.0, 1e-12)
    lp = LinearProgram(sparse.kron(np.eye(20), np.ones((1, 50))), cost, row_lower=1, row_upper=1)
    form = Form(lp, x, np.full(20, 1 - 1e-12), 1)
    assert 0.01 < form.values(x).max() < 100


def test_units_do_not_matter():
    for seed, lp, (x, y) in optimal_staircases(60, 10):
        random = np.random.default_rng(seed)
        rows, cols = (10.0 ** random.integers(-3, 4, size) for size in lp.matrix.shape)
        money = 10.0 ** random.integers(-6, 7)
        rescaled = LinearProgram(
            sparse.diags_array(rows) @ lp.matrix @ sparse.diags_array(cols),
            money * lp.cost * cols,
            row_lower=lp.row_lower * rows,
            row_upper=lp.row_upper * rows,
            col_lower=lp.col_lower / cols,
            col_upper=lp.col_upper / cols,
        )
        found = crossed(rescaled, x / cols, money * y / rows)
        assert found.status is Status.OPTIMAL, lp.name
        back = replace(found, x=found.x * cols, row_duals=found.row_duals * rows / money)
        assert_optimal_basis(lp, back)


def test_netlib(data):
    files = sorted((data / "netlib").iterdir())
    assert files
    for file in files:
        lp = as_minimization(slpcore.read(file))
        result = crossed(lp, *interior_optimum(lp))
        assert_optimal_basis(lp, result)
        assert result.whole_lp_iterations <= 20, file.name


def test_a_poor_point_still_gives_an_optimal_basis():
    for seed, lp, (x, y) in optimal_staircases(100):
        random = np.random.default_rng(seed)
        noise = 10.0 ** random.integers(-4, 2)
        x, y = x + noise * random.normal(size=len(x)), y + noise * random.normal(size=len(y))
        assert_optimal_basis(lp, crossed(lp, x, y))


def test_the_clean_up_keeps_small_reduced_costs():
    """Three rows have moved. A perturbation of the costs would need over 1,000 iterations."""
    lp, x, y = stores(300, tight=0.5)
    prices = 100 * np.random.default_rng(0).random(len(y)) * (lp.row_lower == lp.row_upper)
    moved = 0.3 * (np.arange(lp.num_rows) < 3)
    lp = lp.replace(
        cost=1e-5 * lp.cost + lp.matrix.T @ prices,
        row_lower=lp.row_lower + moved,
        row_upper=lp.row_upper + moved,
    )
    result = crossed(lp, x, 1e-5 * y + prices)
    assert_optimal_basis(lp, result)
    assert 0 < result.whole_lp_iterations < 300


def test_no_basis_is_claimed_where_there_is_no_optimum():
    for seed in cases(60):
        lp = as_minimization(random_staircase(seed))
        if highs_answer(lp)[0] != "optimal":
            result = crossed(lp, np.ones(lp.num_cols), np.ones(lp.num_rows))
            assert result.status is Status.NUMERICAL_FAILURE
            assert result.basis is None


def test_kernels_stay_within_their_arrays():
    def interpreted(lp, x, y):
        with compiled.interpreted():
            return cross_over(lp, x, y, judge, Monitor(), 2)

    lp, *point = stores(110, zones=1, tight=0.9)
    assert_optimal_basis(lp, on_own_thread(interpreted, lp, *point))
    for _, lp, point in optimal_staircases(60):
        assert_optimal_basis(lp, on_own_thread(interpreted, lp, *point))


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 3)])
def test_an_lp_without_entries(shape):
    rows, cols = shape
    lp = LinearProgram(
        sparse.csc_array(shape),
        [1, 0, 0][:cols],
        row_lower=-1,
        col_lower=[1, 1, -np.inf][:cols],
        col_upper=[2, 2, np.inf][:cols],
    )
    assert_optimal_basis(lp, crossed(lp, np.array([1, 1.5, 7])[:cols], np.zeros(rows)))


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, 1e-300])
def test_a_wild_point_gives_a_failure_or_the_truth(value):
    for _, lp, (x, y) in optimal_staircases(16):
        result = crossed(lp, np.full_like(x, value), np.full_like(y, -value))
        if result.status is not Status.NUMERICAL_FAILURE:
            assert_optimal_basis(lp, result)


@pytest.mark.parametrize("reason", [Status.INTERRUPTED, Status.TIME_LIMIT])
def test_a_stop_is_reported(reason):
    _, lp, point = next(optimal_staircases(8))
    monitor = Monitor()
    monitor.stop(reason)
    assert crossed(lp, *point, monitor).status is reason


def test_a_stop_is_heard_at_every_stage():
    class Impatient(Monitor):
        looks = 0

        @property
        def stopped(self):
            self.looks += 1
            return Status.TIME_LIMIT if self.looks > patience else None

    lp, x, y = stores(200, tight=0.5)
    for patience in count():  # noqa: B007
        result = crossed(lp, x, y, Impatient(), processors=2)
        if result.status is not Status.TIME_LIMIT:
            break
    assert patience > 4
    assert_optimal_basis(lp, result)
