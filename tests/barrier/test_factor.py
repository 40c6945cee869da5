"""The decomposed factor against SciPy, compiled and with every index checked."""

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore.barrier import signals
from slpcore.barrier.factor import dense
from slpcore.barrier.factor.ordering import Cliques, find_order
from slpcore.barrier.partition import Partition
from slpcore.barrier.standard import BOXED, FREE, Point, StandardForm
from slpcore.barrier.subproblem import Phase
from slpcore.barrier.team import shares, working
from slpcore.compiled import interpreted
from slpcore.structure.horizon import find_horizon
from tests.barrier.bordered import bordered_staircase
from tests.staircases import cases


def assert_newton_step(lp, count, threads=1, seed=0):
    """One full step with the products left alone must solve the whole of Newton's equations."""
    form, random = StandardForm(lp), np.random.default_rng(seed)
    matrix, rhs, cost, upper = form.matrix, form.rhs, form.cost, form.upper
    rows, cols = matrix.shape
    horizon = find_horizon(matrix)
    partition = Partition(form, horizon.hubs, horizon.parts(count, cols), count)
    bounded, boxed = form.kinds != FREE, form.kinds == BOXED
    x, z, s, w = random.uniform(0.5, 2, (4, cols)) * [np.ones(cols), bounded, boxed, boxed]
    y = random.normal(size=rows)
    mine = [partition.take(part) for part in range(count)]
    with working(mine, 0, count, partition.joints, threads, np.inf) as team:
        team.move_to(partition.deal(Point(x, z, s, w, y)))
        team.run(Phase.SURVEY)
        orders = team.orders
        orders[[signals.BOX_SHARE, signals.DUAL_SHARE, signals.OPEN_SHARE]] = 1
        orders[[signals.PRIMAL_DAMPING, signals.DUAL_DAMPING]] = 0.25
        orders[[signals.LOW, signals.HIGH, signals.DEEPEST]] = -1e300, 1e300, 1e300
        team.run(Phase.FACTOR)
        team.run(Phase.COMPLETE)
        orders[[signals.PRIMAL_WEIGHT, signals.DUAL_WEIGHT]] = 1
        orders[[signals.PRIMAL_STEP, signals.DUAL_STEP]] = 1
        team.run(Phase.SURVEY)
        found = partition.join(team.points())

    # Each subproblem that touches a row damps it.
    touching = np.bincount(np.concatenate([partition.unknowns(k) for k in range(count)]))[:rows]
    ratio = np.divide(w, s, out=np.zeros(cols), where=boxed)
    weights = sparse.diags_array(z / x + ratio + 0.25)
    side = cost - matrix.T @ y - z + w - ratio * (np.where(boxed, upper, 0) - x - s)
    whole = sparse.block_array([[-weights, matrix.T], [matrix, sparse.diags_array(touching / 4)]])
    step = sparse.linalg.spsolve(whole.tocsc(), np.append(side, rhs - matrix @ x))
    assert np.append(found.x - x, found.y - y) == pytest.approx(step, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("checked", [False, True])
def test_a_step_on_random_staircases(checked):
    with interpreted(checked):
        for seed in range(24) if checked else cases(150):
            assert_newton_step(bordered_staircase(seed), 1 + seed % 6, 1 + seed % 3, seed)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_step_with_wide_fronts(count):
    tangle = sparse.random_array((500, 900), density=0.012, rng=np.random.default_rng(count))
    assert 2 * dense.BLOCK < 500
    assert_newton_step(slpcore.LinearProgram(tangle, 1.0, row_lower=1, col_upper=3), count, 2)
    assert_newton_step(slpcore.expansion(60, zones=4), count, 2)


def test_the_order_counts_its_factor_exactly():
    for seed in cases(30):
        random = np.random.default_rng(seed)
        size, halo = int(random.integers(1, 90)), int(random.integers(0, 70))
        pattern = sparse.random_array(
            (size + halo, size), density=min(1, 3 / (size + halo)), rng=random
        )
        pattern = pattern.tocsc()
        cliques = Cliques(pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32))
        order = find_order(cliques, size, halo, np.inf)
        joined = (pattern @ pattern.T).toarray() > 0
        left = np.ones(size + halo, bool)
        for pivot in order.pivots:
            left[:size] &= order.into != pivot
            neighbours = joined[:size][order.into == pivot].any(axis=0) & left
            assert neighbours.sum() == order.reach[pivot]
            joined[np.ix_(neighbours, neighbours)] = True
        assert not left[:size].any()


def test_shares_cover_the_subproblems_once():
    for count in range(1, 20):
        for workers in range(1, 12):
            runs = shares((0, count), workers)
            assert [part for run in runs for part in range(*run)] == list(range(count))
            assert len(runs) <= workers and all(low < high for low, high in runs)
