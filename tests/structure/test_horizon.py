import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

import slpcore
from slpcore.compiled import interpreted
from slpcore.presolve.reduce import Reduction
from slpcore.structure.horizon import find_horizons
from tests.staircases import cases, random_staircase, shuffled


def find_horizon(matrix):
    return list(find_horizons(matrix))[-1]


def crossing(matrix, parts):
    """For each cut, the rows with columns on both sides."""
    placed = abs(matrix[:, parts >= 0])
    parts = parts[parts >= 0]
    sides = (
        (placed @ (parts < k) > 0, placed @ (parts >= k) > 0) for k in range(1, parts.max() + 1)
    )
    return [int(np.count_nonzero(before & after)) for before, after in sides]


def test_hubs_and_the_cap_are_set_aside_in_any_order():
    lp = shuffled(slpcore.expansion(400, zones=3), 0)
    horizon = find_horizon(lp.matrix)
    assert np.array_equal(horizon.hubs, np.diff(lp.matrix.indptr) > 100)
    assert horizon.long_rows == 1
    parts = horizon.parts(8, lp.num_cols)
    assert max(crossing(lp.matrix, parts)) <= 2 * 6 + 1  # a cycle of six stores, folded
    sizes = np.bincount(parts[parts >= 0])
    assert sizes.max() < 1.2 * sizes.min()


def test_cuts_through_a_large_grid_follow_the_periods(data):
    lp = Reduction(slpcore.read(data / "pypsa/scigrid-72h.mps.gz")).lp
    # 38 stores link the periods. A cut along the sweep alone crosses about 400 rows.
    assert max(crossing(lp.matrix, find_horizon(lp.matrix).parts(4, lp.num_cols))) < 50


@pytest.mark.parametrize("checked", [False, True])
def test_a_cut_is_as_narrow_as_scipys_maximum_flow(checked):
    for seed in range(8) if checked else cases(60):
        matrix = random_staircase(seed, periods=40).matrix
        with interpreted(checked):
            horizon = find_horizon(matrix)
            cols = horizon._cols[horizon.order]
            _, low, before = horizon._cut(len(cols) // 2, len(cols) // 5)
            width = horizon._width(len(cols) // 2, len(cols) // 5)
        if horizon.long_rows or not len(before):
            continue
        parts = np.full(matrix.shape[1], -1)
        parts[cols] = np.concatenate([np.zeros(low), 1 - before, np.ones(len(cols))])[: len(cols)]
        # The source and sink are the columns before and after the band, and a row is an arc.
        rows, count = matrix.shape[0], len(before) + 2
        node = np.clip(np.arange(len(cols)) - low + 1, 0, count - 1)
        entries = matrix[:, cols].tocoo()
        tails = np.concatenate(
            [node[entries.col], count + rows + entries.row, count + np.arange(rows)]
        )
        heads = np.concatenate(
            [count + entries.row, node[entries.col], count + rows + np.arange(rows)]
        )
        room = np.where(np.arange(len(tails)) < 2 * entries.nnz, 1000, 1).astype(np.int32)
        arcs = tails.astype(np.int32), heads.astype(np.int32)
        network = sparse.csr_array((room, arcs), shape=(count + 2 * rows,) * 2)
        assert width == csgraph.maximum_flow(network, 0, count - 1).flow_value
        assert crossing(matrix, parts) == [width]


def test_cuts_move_to_the_gaps_between_independent_scenarios():
    random = np.random.default_rng(0)
    scenario = sparse.csc_array(random.random((100, 400)) < 0.03)
    matrix = sparse.block_diag([scenario] * 101, format="csc")
    parts = next(find_horizons(matrix)).parts(4, matrix.shape[1]).reshape(101, -1)
    assert set(parts.max(axis=1)) == {0, 1, 2, 3}
    assert all(len(set(own) - {-1}) == 1 for own in parts)
