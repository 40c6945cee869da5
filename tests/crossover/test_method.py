import numpy as np
import pytest
from scipy import sparse

from slpcore import LinearProgram, compiled
from slpcore.crossover.method import cross_over
from slpcore.model.lp import as_minimization
from slpcore.model.result import Status
from slpcore.monitor import Monitor
from tests.crossover.points import assert_optimal_basis, crossed, interior_optimum, on_own_thread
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


def optimal_staircases(count, periods=None):
    for seed in cases(count):
        lp = as_minimization(random_staircase(seed, periods))
        if highs_answer(lp)[0] == "optimal" and (point := interior_optimum(lp)):
            yield seed, lp, point


@pytest.mark.parametrize(("count", "periods"), [(200, None), (40, 40)])
def test_the_pushes_find_an_optimal_basis(count, periods):
    iterations = []
    for seed, lp, (x, y) in optimal_staircases(count, periods):
        if seed % 3 == 0:
            lp, y = with_dependent_rows(lp, x, seed), np.append(y, np.zeros(4))
        result = crossed(lp, x, y)
        assert_optimal_basis(lp, result)
        iterations.append(result.whole_lp_iterations)
    assert len(iterations) > count / 3
    assert np.mean(np.array(iterations) == 0) > 0.9


def test_a_poor_point_still_gives_an_optimal_basis():
    for seed, lp, (x, y) in optimal_staircases(100):
        random = np.random.default_rng(seed)
        noise = 10.0 ** random.integers(-4, 2)
        x, y = x + noise * random.normal(size=len(x)), y + noise * random.normal(size=len(y))
        assert_optimal_basis(lp, crossed(lp, x, y))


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
            return cross_over(lp, x, y, 1e-7, Monitor(), 2)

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
