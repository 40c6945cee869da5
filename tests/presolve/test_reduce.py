"""One-entry rows in NumPy, and the way back from them."""

import numpy as np

from slpcore import LinearProgram
from slpcore.model import check
from slpcore.model.result import Status
from slpcore.model.verdict import certify
from slpcore.presolve.reduce import Reduction
from tests.presolve.planted import planted
from tests.presolve.test_full import assert_optimal_basis, gap, interior, vertex
from tests.staircases import assert_agrees_with_highs, cases


def test_the_way_back():
    seen = set()
    for seed in cases(40):
        lp = planted(seed, ["redundant rows", "one-entry rows"])
        reduction = Reduction(lp, keep_empty=seed % 3 == 0)
        assert reduction.lp.num_rows < lp.num_rows
        restored = reduction.restore(vertex(reduction.lp))
        assert_agrees_with_highs(lp, certify(restored, 1e-8))
        seen.add(restored.status)
        if restored.status is Status.OPTIMAL:
            assert_optimal_basis(lp, restored)
            point = interior(reduction.lp, 1e-8)
            back = reduction.restore(point)
            assert check.check_optimal(lp, back.x, back.row_duals).verified
            assert gap(back) <= gap(point) + 1e-9
    assert seen == {"optimal", "infeasible", "unbounded"}


def test_only_the_rows_that_contradict_each_other_stay():
    matrix = [[1, 0], [2, 0], [0, 1], [0, 0]]
    lp = LinearProgram(matrix, [1, 1], row_lower=[2, 0, 1, 0], row_upper=[3, 2, 4, 0])
    reduction = Reduction(lp)
    assert reduction.lp.row_lower.tolist() == [2, 0]
    assert reduction.lp.col_lower.tolist() == [0, 1]
    assert check.check_infeasible(lp, reduction.duals(np.array([2.0, -1]), np.zeros(2))).verified
    assert Reduction(lp, keep_empty=True).lp.num_rows == 3
