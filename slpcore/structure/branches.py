"""Scenario trees: cutting one into subproblems, and finding the columns that fan out in one."""

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Int32s, Ints
from slpcore.model.scenarios import ScenarioTree
from slpcore.structure.tree import Shape, Tree

_LEEWAY = 0.15  # of a side: how far a cut may lie from its even place, to be nearer the root
_FEW = 3  # nodes that a column may reach without fanning out: its own and two children
_SMALLEST_NODE, _LARGEST_NODE = 8, 1 / 16  # rows, and their share, of a piece that may be a node


class Branches:
    """The nodes stand in depth-first order, in which each branch is a run.

    A cut before a node parts only its ancestors from their later descendants. So the earlier the
    node's stage, the less crosses the cut.
    """

    def __init__(self, tree: ScenarioTree, row_nodes: Ints, matrix: sparse.csc_array) -> None:
        """`row_nodes` may leave out rows at the end, which then go with the root."""
        order = np.lexsort((tree.stage, tree.first_leaves))
        place = np.argsort(order).astype(np.int32)
        self.rows = rows = np.pad(place[row_nodes], (0, matrix.shape[0] - len(row_nodes)))
        # A column goes with its earliest row.
        self._cols = rows[matrix.indices.take(matrix.indptr[:-1], mode="clip")]
        # Presolve empties some nodes. Each of those goes with the one before it.
        self._starts = np.flatnonzero(np.bincount(self._cols))
        self._starts[0] = 0
        loads = np.bincount(rows, np.bincount(matrix.indices, minlength=len(rows)))
        self._before = np.append(0, np.cumsum(np.add.reduceat(loads, self._starts)))
        stages = tree.stage[order]
        self._stages = np.append(0, np.minimum.reduceat(stages, self._starts[:-1] + 1))
        self.most_parts = round(float(self._before[-1] / np.diff(self._before).max()))

    def parts(self, count: int) -> tuple[Tree, Int32s, Int32s]:
        """The tree of `count` subproblems, and the one that each row and each column is in."""
        begins = np.zeros(self.rows.max() + 1, np.int32)

        def shape(low: int, high: int, count: int) -> Shape:
            if count == 1:
                return ()
            cut, left = self._cut(low, high, count)
            begins[self._starts[cut]] = 1
            return shape(low, cut, left), shape(cut, high, count - left)

        tree = Tree.of(shape(0, len(self._starts), count))
        parts = np.cumsum(begins, dtype=np.int32)
        return tree, parts[self.rows], parts[self._cols]

    def _cut(self, low: int, high: int, count: int) -> tuple[int, int]:
        """Where to part these nodes in two, and how many subproblems the first side gets."""
        cuts, before = np.arange(low + 1, high), self._before
        due = count * (before[cuts] - before[low]) / (before[high] - before[low])
        # Each side needs a node for each of its subproblems.
        least, most = np.maximum(count - (high - cuts), 1), np.minimum(cuts - low, count - 1)
        left = np.clip(np.rint(due), least, most)
        uneven = np.maximum(np.abs(due - left) / np.minimum(left, count - left), _LEEWAY)
        lopsided = np.abs(left / count - 0.5) > 0.25
        best = np.lexsort((np.abs(due - count // 2), self._stages[cuts], lopsided, uneven))[0]
        return int(cuts[best]), int(left[best])


def fanning(matrix: sparse.csc_array, nodes: Int32s, cols: Ints) -> Bools:
    """Which of these columns reach many nodes. Unless it is a hub, such a column joins the rows
    of siblings, and the factor grows with the cube of their number.

    `nodes` is by row, and -1 for a row that is in none.
    """
    cols = cols[np.diff(matrix.indptr)[cols] > _FEW]
    some, found = matrix[:, cols], np.zeros(matrix.shape[1], bool)
    at = nodes[some.indices]
    reached = sparse.csc_array((at >= 0, at + 1, some.indptr), (nodes.max() + 2, len(cols)))
    reached.sum_duplicates()
    reached.eliminate_zeros()
    found[cols] = np.diff(reached.indptr) > _FEW
    return found


def guess_nodes(matrix: sparse.csc_array) -> Int32s | None:
    """For `fanning`, where no tree is given. None unless the LP looks like a bushy one.

    Without its columns of many entries such a tree falls into its nodes, or parts of them.
    """
    short = matrix[:, np.flatnonzero(np.diff(matrix.indptr) <= _FEW)].astype(bool)
    pieces = sparse.csgraph.connected_components(short @ short.T, directed=False)[1]
    sizes = np.bincount(pieces)[pieces]
    in_nodes = sizes >= _SMALLEST_NODE
    if sizes.max(initial=0) > _LARGEST_NODE * len(pieces) or 2 * in_nodes.sum() <= len(pieces):
        return None
    return np.where(in_nodes, pieces, -1)
