"""The LP as the iteration sees it: scaled, with equations only, and every bound at zero."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, dot
from slpcore.model.check import cost_unit
from slpcore.model.lp import LinearProgram
from slpcore.presolve.scaling import balance
from slpcore.presolve.sums import SharedSums

FREE, BOUNDED, BOXED = range(3)
_PASSES = 4
_VAST = 1e9  # times a typical bound. Measuring from such a bound would leave x no digits.
_SAMPLE = 20_000


class Point(NamedTuple):
    """By column: x, its dual z, and for a boxed one the slack s and its dual w. By row: y."""

    x: Floats
    z: Floats
    s: Floats
    w: Floats
    y: Floats


class StandardForm:
    """min `cost @ x` with `matrix @ x = rhs`, and `0 <= x <= upper` unless a column is FREE.

    The LP's columns come first, but for fixed ones; then a slack for each inequality.
    """

    def __init__(self, lp: LinearProgram) -> None:
        self._shape = lp.matrix.shape
        lp = SharedSums(lp).lp  # which only adds rows and columns at the end
        self._moving = moving = lp.col_lower < lp.col_upper
        matrix = lp.matrix if moving.all() else lp.matrix[:, moving]
        self._fixed = np.where(moving, 0.0, lp.col_lower)
        held = 0.0 if moving.all() else lp.matrix @ self._fixed
        cols = np.exp2(np.round(balance(matrix, _PASSES)[1]))
        lengths = np.diff(matrix.indptr)
        largest = np.zeros(lp.num_rows)
        np.maximum.at(largest, matrix.indices, np.abs(matrix.data) * np.repeat(cols, lengths))
        rows = np.ldexp(1.0, -np.frexp(largest / np.sqrt(2))[1])  # each row's largest is near 1
        loose = np.flatnonzero(lp.row_lower < lp.row_upper)
        row_lower, row_upper = (lp.row_lower - held) * rows, (lp.row_upper - held) * rows
        lower = np.concatenate([lp.col_lower[moving] / cols, row_lower[loose]])
        upper = np.concatenate([lp.col_upper[moving] / cols, row_upper[loose]])
        row_lower[loose] = 0.0
        # A large bound often stands for none, so bounds count only where they are the smaller.
        size = _typical(np.concatenate([lower, upper]))
        size = min(size, _typical(row_lower, size))
        lower[lower < -_VAST * size], upper[upper > _VAST * size] = -np.inf, np.inf

        # Measure each column from its bound that is nearer to zero.
        flipped = np.abs(upper) < np.abs(lower)
        origin, sign = np.where(flipped, upper, lower), np.where(flipped, -1.0, 1.0)
        free = np.isinf(origin)
        origin[free] = 0.0
        self.upper = (upper - lower) / size
        self.kinds = np.isfinite(self.upper).astype(np.int8) + ~free
        count = len(cols)
        self._origin, self._cols = origin[:count] * cols, sign[:count] * cols * size
        self.rhs = (row_lower - rows * (matrix @ self._origin)) / size
        self.rhs[loose] += origin[count:] / size
        values = matrix.data * rows[matrix.indices] * np.repeat(sign[:count] * cols, lengths)
        self.matrix = sparse.csc_array(
            (
                np.concatenate([values, -sign[count:]]),
                np.concatenate([matrix.indices, loose], dtype=np.int32),
                np.concatenate(
                    [matrix.indptr, matrix.nnz + 1 + np.arange(len(loose))], dtype=np.int32
                ),
            ),
            (len(rows), len(lower)),
        )
        cost = lp.cost[moving] * self._cols
        self.objective_unit = _typical(cost)
        self.cost = np.concatenate([cost / self.objective_unit, np.zeros(len(loose))])
        self.offset = lp.offset + dot(lp.cost, self._fixed) + dot(lp.cost[moving], self._origin)
        self._rows = rows * self.objective_unit / size
        self._bounds, self._slacks = (lp.col_lower, lp.col_upper), size / rows[loose]
        self.least_objective = cost_unit(lp)  # below which a gap is absolute
        self.stages = None if lp.stages is None else lp.stages[moving]

    def forget_matrix(self) -> None:
        del self.matrix, self.rhs, self.cost, self.upper

    def units(self) -> Point:
        """What each entry of a point is multiplied by to undo the scaling."""
        primal = np.concatenate([np.abs(self._cols), self._slacks])
        dual = self.objective_unit / primal
        return Point(primal, dual, primal, dual, self._rows)

    def spread(self, x: Floats) -> Floats:
        """In the places of the LP's columns, without the slacks."""
        found = np.zeros(len(self._fixed))
        found[self._moving] = x[: len(self._cols)]
        return found[: self._shape[1]]

    def direction(self, x: Floats) -> Floats:
        return self.spread(x[: len(self._cols)] * self._cols)

    def plan(self, x: Floats) -> Floats:
        found = self._fixed.copy()
        found[self._moving] = x[: len(self._cols)] * self._cols + self._origin
        return np.clip(found, *self._bounds)[: self._shape[1]]

    def duals(self, y: Floats) -> Floats:
        return (y * self._rows)[: self._shape[0]]


def _typical(values: Floats, otherwise: float = 1.0) -> float:
    """The geometric mean of the finite entries that are more than round-off, as a power of two."""
    sizes = np.abs(values)
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    if not len(sizes):
        return otherwise
    logs = np.log2(sizes[:: 1 + len(sizes) // _SAMPLE])
    logs = logs[logs > np.quantile(logs, 0.9) - 36]
    middle = np.median(logs)
    return float(np.exp2(np.round(np.mean(np.clip(logs, middle - 10, middle + 10)))))
