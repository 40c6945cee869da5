import numpy as np
import pytest
from scipy import sparse

from slpcore.structure import dissection
from slpcore.structure.tree import Tree, shares
from tests.staircases import cases


def test_a_joint_with_one_side_is_left_out():
    tree = Tree.of((((), (), ()), (((), ()),), ()))
    assert tree.sides == {
        (0, 3): [(0, 1), (1, 2), (2, 3)],
        (3, 5): [(3, 4), (4, 5)],
        (0, 6): [(0, 3), (3, 5), (5, 6)],
    }
    assert Tree.chain(2).grafted({1: ((), (), ())}).sides[0, 4] == [(0, 1), (1, 4)]


def test_the_lowest_joint_above_two_subproblems():
    tree = Tree.chain(11).grafted({0: ((), ((), ()), ()), 7: ((), (), ())})
    first, last = np.triu_indices(tree.count, 1)
    joints = list(tree.sides)
    for a, b, place in zip(first, last, tree.lowest_above(first, last), strict=True):
        above = [span for span in joints if span[0] <= a and b < span[1]]
        assert joints[place] == min(above, key=np.ptp)


def test_shares_cover_the_subproblems_once_and_follow_their_loads():
    for seed in cases(100):
        random = np.random.default_rng(seed)
        count, workers = random.integers(1, 20, 2)
        loads = random.random(count) ** (seed % 9) * (seed % 10 > 0)
        runs = shares(loads, workers)
        assert [part for run in runs for part in range(*run)] == list(range(count))
        assert len(runs) == min(count, workers) and all(low < high for low, high in runs)
        assert max(loads[slice(*run)].sum() for run in runs) <= loads.sum() / len(runs) + 2 * max(
            loads
        )
    assert shares([5, 1, 1, 1, 1, 1], 2) == [(0, 1), (1, 6)]


@pytest.mark.parametrize("missing", [(), ("pymetis",), ("pymetis", "feral")])
def test_dissection_puts_a_separator_last_with_either_library(missing, tmp_path, monkeypatch):
    pytest.importorskip("feral")
    for name in missing:
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    monkeypatch.syspath_prepend(tmp_path)
    path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(40, 40))
    grid = sparse.csr_array(sparse.kronsum(path, path))
    order = dissection.dissect(lambda: grid, lambda: False)
    if len(missing) == 2:
        assert order is None
        return
    _, part = sparse.csgraph.connected_components(grid[order[:-60]][:, order[:-60]])
    assert np.bincount(part).max() < 0.7 * len(order)


def test_dissection_can_be_stopped(tmp_path, monkeypatch):
    (tmp_path / "pymetis.py").write_text("import time; time.sleep(600)")
    monkeypatch.syspath_prepend(tmp_path)
    assert dissection.dissect(lambda: sparse.csr_array([[0, 1], [1, 0]]), lambda: True) is None
