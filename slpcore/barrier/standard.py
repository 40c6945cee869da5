"""The LP as the iteration sees it: scaled, with equations only, and every bound at zero."""

import hashlib
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, dot
from slpcore.model.lp import LinearProgram
from slpcore.model.sizes import sizes_of
from slpcore.presolve.scaling import balance
from slpcore.presolve.sums import SharedSums
from slpcore.presolve.units import power_near

FREE, BOUNDED, BOXED = range(3)
_PASSES = 4
# In typical bounds. A column measured from a far bound has few digits left, and its start is poor.
_FAR, _LARGEST, _VAST = 1e4, 1e6, 1e9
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

    The LP's columns come first, but for fixed ones; then a slack for each inequality. Vast bounds
    are left out, and unless `keep_far`, so are those of a column that has none nearer than far.
    A row keeps such limits.
    """

    def __init__(self, lp: LinearProgram, keep_far: bool = False) -> None:
        self._shape, sizes = lp.matrix.shape, sizes_of(lp)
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
        if size > _FAR * sizes.value and not keep_far:
            size = power_near(sizes.value)
        # The iteration's dampings hold back a value of millions, such as a vast stock.
        demands = np.abs(row_lower).max(initial=0), lower.max(initial=0), -upper.min(initial=0)
        if max(demands) > _LARGEST * size:
            size = power_near(max(demands) / _FAR)
        if not keep_far:
            # A sum of many terms may well reach a far limit, so the row is shrunk to bring it near.
            nearest = np.minimum(-lower[len(cols) :], upper[len(cols) :]) / (_FAR * size)
            at = np.flatnonzero(nearest > 1)
            shrink = np.ldexp(1.0, -np.frexp(nearest[at])[1])
            rows[loose[at]] *= shrink
            lower[len(cols) + at] *= shrink
            upper[len(cols) + at] *= shrink
        lower[lower < -_VAST * size], upper[upper > _VAST * size] = -np.inf, np.inf
        far = (lower < -_FAR * size) & (upper > _FAR * size) & (not keep_far)
        self._far = np.flatnonzero(far & (np.isfinite(lower) | np.isfinite(upper)))
        self._far_bounds = lower[self._far] / size, upper[self._far] / size
        lower[far], upper[far] = -np.inf, np.inf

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
        self.least_objective = sizes.objective  # below which a gap is absolute
        self.stages = None if lp.stages is None else lp.stages[moving]

    @property
    def drops_far(self) -> bool:
        return len(self._far) > 0

    def is_too_far(self, x: Floats) -> bool:
        """Whether x is beyond a far bound that was left out."""
        return bool(np.any(x[self._far] != x[self._far].clip(*self._far_bounds)))

    def fingerprint(self) -> str:
        """Two forms that share it mean the same by a point."""
        digest = hashlib.sha256()
        for values in (self.kinds, self._origin, self._cols, self._rows, self._slacks):
            digest.update(values.tobytes())
        return digest.hexdigest()

    def point_near(self, plan: Floats, duals: Floats, mu: float) -> Point:
        """A point inside the bounds, close to the LP's plan and duals. No product is below mu."""
        own, mu = self._moving[: self._shape[1]], max(mu / self.objective_unit, 1e-30)
        count, rows = int(own.sum()), self._shape[0]
        x, y = np.zeros(len(self.cost)), np.zeros(len(self.rhs))
        x[:count] = (plan[own] - self._origin[:count]) / self._cols[:count]
        y[:rows] = duals / self._rows[:rows]
        # The last entry of any other column is in a row that defines it: first the sums' rows.
        last = self.matrix.indptr[1:] - 1
        sums, slacks = np.split(np.arange(count, len(x)), [len(self._cols) - count])
        for cols in (sums, slacks):
            at, pivots = self.matrix.indices[last[cols]], self.matrix.data[last[cols]]
            x[cols] = (self.rhs - self.matrix @ x)[at] / pivots
        at, pivots = self.matrix.indices[last[sums]], self.matrix.data[last[sums]]
        y[at] = -(self.matrix.T @ y)[sums] / pivots
        reduced = self.cost - self.matrix.T @ y
        bounded, boxed = self.kinds != FREE, self.kinds == BOXED
        z, s, w = np.zeros((3, len(x)))
        s[boxed], w[boxed] = _lifted(self.upper[boxed] - x[boxed], -reduced[boxed], mu)
        x[bounded], z[bounded] = _lifted(x[bounded], reduced[bounded] + w[bounded], mu)
        return Point(x, z, s, w, y)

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


def _lifted(x: Floats, z: Floats, mu: float) -> tuple[Floats, Floats]:
    """Where a product is below mu, its smaller factor is raised."""
    larger = np.maximum(np.maximum(x, z), np.sqrt(mu))
    smaller = np.maximum(np.minimum(x, z), mu / larger)
    return np.where(x > z, larger, smaller), np.where(x > z, smaller, larger)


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
