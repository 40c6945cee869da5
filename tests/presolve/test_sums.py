"""Shared sums of hubs, and the way back from them."""

import numpy as np
import pytest

from slpcore import LinearProgram
from slpcore.model import check
from slpcore.model.result import Status
from slpcore.model.verdict import certify
from slpcore.presolve.sums import SharedSums
from tests.presolve.test_full import gap, interior, vertex
from tests.staircases import assert_agrees_with_highs, cases

YEARS, HOURS = 4, 36


def vintages(seed, jitter=0.0):
    """An hour's output is at most a share of all that was built up to its year."""
    random = np.random.default_rng(seed)
    year = np.repeat(np.arange(YEARS), HOURS)
    sign = random.choice([-1, 1], YEARS)  # some vintages are counted downwards
    built = (year[:, None] >= np.arange(YEARS)) * random.uniform(0.2, 1, (len(year), 1)) * sign
    built *= 1 + jitter * random.random(built.shape)
    most = np.full(YEARS, 1.0 if seed % 4 == 2 else np.inf)
    least = np.where(random.random(YEARS) < 0.2, -np.inf, 0)
    price = random.uniform(1, 9, YEARS) * (-1 if seed % 4 == 3 else 1)
    return LinearProgram(
        np.hstack([np.eye(len(year)), -built]),
        np.r_[-0.01 * random.random(len(year)), sign * price],
        row_upper=0,
        col_lower=np.r_[random.uniform(1, 3, len(year)), np.where(sign > 0, least, -most)],
        col_upper=np.r_[np.full(len(year), 9), np.where(sign > 0, most, -least)],
        stages=np.r_[year, np.arange(YEARS)],
    )


def test_each_year_gets_one_sum():
    lp = vintages(0)
    sums = SharedSums(lp).lp
    assert sums.matrix.shape == (lp.num_rows + YEARS - 1, lp.num_cols + YEARS - 1)
    assert np.bincount(sums.matrix.indices)[: lp.num_rows].max() == 2
    assert sums.stages[lp.num_cols :].tolist() == [1, 2, 3]


def test_sums_that_are_only_nearly_alike_stay():
    lp = vintages(0, jitter=1e-10)
    assert SharedSums(lp).lp is lp


def test_the_way_back():
    seen = set()
    for seed in cases(24):
        lp = vintages(seed)
        sums = SharedSums(lp)
        assert sums.lp.matrix.nnz < lp.matrix.nnz
        restored = sums.restore(vertex(sums.lp))
        assert restored.basis is None
        assert_agrees_with_highs(lp, certify(restored, 1e-8))
        seen.add(restored.status)
        if restored.status is Status.OPTIMAL and (point := interior(sums.lp, 1e-8)):
            back = sums.restore(point)
            assert check.check_optimal(lp, back.x, back.row_duals).verified
            assert gap(back) <= gap(point) + 1e-9
            seen.add("interior")
    assert seen == {"optimal", "infeasible", "unbounded", "interior"}


@pytest.mark.parametrize("shape", [(0, 0), (3, 0), (0, 3), (40, 1)])
def test_an_lp_without_sums_is_left_alone(shape):
    lp = LinearProgram(np.ones(shape), np.ones(shape[1]))
    assert SharedSums(lp).lp is lp
