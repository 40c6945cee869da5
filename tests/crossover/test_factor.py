import numpy as np
import pytest
from scipy import sparse

from slpcore.crossover.factor import factorize
from tests.staircases import cases


def factored(dense, chosen):
    by_rows = sparse.csr_array(dense)
    return factorize(by_rows, np.count_nonzero(dense, axis=0), chosen, lambda: None)


def assert_factors(dense, chosen, random):
    factor = factored(dense, chosen)
    rank = np.linalg.matrix_rank(dense[:, chosen]) if chosen.any() else 0
    assert len(factor.pivots) == rank
    assert (len(factor.spare_rows), len(factor.spare_cols)) == (
        len(dense) - rank,
        chosen.sum() - rank,
    )
    by_row = dense @ (random.normal(size=len(chosen)) * chosen)
    assert dense @ factor.solve(by_row) == pytest.approx(by_row, abs=1e-7)
    by_col = dense.T @ random.normal(size=len(dense))
    found = dense.T @ factor.solve_transposed(by_col)
    assert found[chosen] == pytest.approx(by_col[chosen], abs=1e-7)


def test_rank_and_solves_agree_with_numpy():
    for seed in cases(300):
        random = np.random.default_rng(seed)
        rows, inner, cols = random.integers(1, 40, 3)
        left, right = (
            random.integers(-9, 10, shape) / 7 * (random.random(shape) < 0.15)
            for shape in ((rows, inner), (inner, cols))
        )
        assert_factors(np.round(49 * left @ right) / 49, random.random(cols) < 0.8, random)


def test_long_rows_join_at_the_end_and_may_be_dependent():
    random = np.random.default_rng(0)
    chain = np.eye(300, 400) - np.eye(300, 400, 1)
    long = random.random((2, 400))
    dense = np.vstack([long, chain, long.sum(0), chain.sum(0) + long[0]])
    assert_factors(dense, np.ones(400, bool), random)


def test_fill_beyond_the_first_guess_of_the_room():
    random = np.random.default_rng(0)
    dense = random.normal(size=(500, 500)) * (random.random((500, 500)) < 0.015) + np.eye(500)
    factor = factored(dense, np.ones(500, bool))
    assert len(factor.lower.steps) + len(factor.upper.steps) > 6 * np.count_nonzero(dense)
    assert_factors(dense, np.ones(500, bool), random)
