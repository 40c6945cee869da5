"""The decomposed factor against SciPy, compiled and with every index checked."""

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore.barrier import planner, signals
from slpcore.barrier.factor import dense
from slpcore.barrier.factor.ordering import Cliques, find_order
from slpcore.barrier.partition import Partition
from slpcore.barrier.signals import Phase
from slpcore.barrier.standard import BOXED, FREE, Point, StandardForm
from slpcore.barrier.subproblem import analyse
from slpcore.barrier.team import working
from slpcore.compiled import interpreted
from slpcore.structure.tree import Tree
from tests.barrier.bordered import bordered_staircase, branching, tangled
from tests.staircases import cases


def planned(count):
    def plan(form):
        found = next(filter(None, planner.make_plan(form, count, 2, 2, np.inf)))
        return found.partition, found.analyses

    return plan


def at_random(seed):
    """Any tree, any hubs, and any subproblem for each column."""
    random = np.random.default_rng(seed)

    def shape(depth):
        return tuple(
            shape(depth - random.integers(1, 3)) for _ in range(random.integers(1, 4) * (depth > 0))
        )

    def plan(form):
        tree, cols = Tree.of(shape(3)), form.matrix.shape[1]
        lengths = np.diff(form.matrix.indptr)
        hubs = (random.random(cols) < 0.2) & (lengths > 0)
        parts = random.integers(tree.count, size=cols, dtype=np.int32)
        parts[(hubs | (lengths < 2)) & (random.random(cols) < 0.5)] = -1
        partition = Partition(form, hubs, tree, parts)
        return partition, [analyse(partition.data(k), np.inf) for k in range(tree.count)]

    return plan


def assert_newton_step(lp, plan, threads=1, seed=0):
    """One full step with the products left alone must solve the whole of Newton's equations."""
    form, random = StandardForm(lp), np.random.default_rng(seed)
    matrix, rhs, cost, upper = form.matrix, form.rhs, form.cost, form.upper
    rows, cols = matrix.shape
    partition, analyses = plan(form)
    count = partition.count
    bounded, boxed = form.kinds != FREE, form.kinds == BOXED
    x, z, s, w = random.uniform(0.5, 2, (4, cols)) * [np.ones(cols), bounded, boxed, boxed]
    y = random.normal(size=rows)
    with working(analyses, 0, partition.tree, partition.joints, threads) as team:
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
    return partition


@pytest.mark.parametrize("checked", [False, True])
def test_a_step_on_random_staircases(checked):
    with interpreted(checked):
        for seed in range(24) if checked else cases(150):
            plan = at_random(seed) if seed % 4 == 3 else planned(1 + seed % 6)
            assert_newton_step(bordered_staircase(seed), plan, 1 + seed % 3, seed)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_step_with_wide_fronts(count):
    assert 4 * dense.STRIP < 500
    assert_newton_step(tangled(600, count), planned(count), 3)
    assert_newton_step(slpcore.expansion(60, zones=4), planned(count), 2)


def test_wide_joints_keep_within_their_arrays():
    with interpreted():
        partition = assert_newton_step(tangled(230, 0), at_random(4))
    joints = partition.joints.values()
    assert any(len(j.sign) < j.size > 2 * dense.STRIP for j in joints)


@pytest.mark.parametrize("count", [3, 9])
def test_a_step_in_the_order_of_nested_dissection(count, monkeypatch):
    def dissected(data, _most_flops, stopped):
        found.append(real(data, np.inf, stopped))
        return found[-1]

    found, real = [], planner.dissected
    monkeypatch.setattr(planner, "dissected", dissected)
    monkeypatch.setattr(planner, "_COSTLY", 0)
    for lp in (tangled(400, 1), branching(4, 3, 1), slpcore.expansion(60, zones=4)):
        assert_newton_step(lp, planned(count), 2)
    assert any(found)


@pytest.mark.parametrize("given", [False, True])
def test_the_order_counts_its_factor_exactly(given):
    for seed in cases(30):
        random = np.random.default_rng(seed)
        size, halo = int(random.integers(1, 90)), int(random.integers(0, 70))
        pattern = sparse.random_array(
            (size + halo, size), density=min(1, 3 / (size + halo)), rng=random
        )
        pattern = pattern.tocsc()
        cliques = Cliques(pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32))
        rank = random.permutation(size).astype(np.int32) if given else None
        order = find_order(cliques, size, halo, np.inf, rank)
        joined = (pattern @ pattern.T).toarray() > 0
        left = np.ones(size + halo, bool)
        for pivot in order.pivots:
            assert not given or order.into[np.argmin(np.where(left[:size], rank, size))] == pivot
            left[:size] &= order.into != pivot
            neighbours = joined[:size][order.into == pivot].any(axis=0) & left
            assert neighbours.sum() == order.reach[pivot]
            joined[np.ix_(neighbours, neighbours)] = True
        assert not left[:size].any()
