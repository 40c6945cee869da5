"""The LP as the iteration sees it: scaled, with equations only, and every bound at zero."""

import hashlib
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Ints, dot
from slpcore.model.lp import LinearProgram
from slpcore.model.sizes import sizes_of
from slpcore.presolve.equations import columns_of, measure_from_bounds, scale_entries, scales
from slpcore.presolve.substitution import LONG
from slpcore.presolve.sums import SharedSums
from slpcore.presolve.units import kept_finite, power_near

FREE, BOUNDED, BOXED = range(3)
_PASSES = 4
# In typical bounds. A column measured from a far bound has few digits left, and its start is poor.
_FAR, _LARGEST, _VAST = 1e4, 1e6, 1e9
_NEAR = 500  # to which a row's far limit is shrunk: about as far as the first point lies inside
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
    A sum may well reach such a limit, so a row keeps it, and so does the total of a long row.
    """

    def __init__(self, lp: LinearProgram, keep_far: bool = False) -> None:
        self._shape, sizes = lp.matrix.shape, sizes_of(lp)
        lp = SharedSums(lp).lp  # which only adds rows and columns at the end
        self._moving, self._bounds = lp.col_lower < lp.col_upper, (lp.col_lower, lp.col_upper)
        if not self._moving.all():
            lp = _without_fixed(lp)
        rows, cols = scales(lp.matrix, _PASSES)
        count, loose = len(cols), np.flatnonzero(lp.row_lower < lp.row_upper)
        lower, upper = bounds = np.empty((2, count + len(loose)))
        for side, of_cols, of_rows in (
            (lower, lp.col_lower, lp.row_lower),
            (upper, lp.col_upper, lp.row_upper),
        ):
            np.divide(of_cols, cols, out=side[:count])
            np.take(of_rows * rows, loose, out=side[count:], mode="clip")
        self.rhs = lp.row_lower * rows
        self.rhs[loose] = 0.0
        size = _unit(bounds, self.rhs, np.inf if keep_far else sizes.value)

        far = np.flatnonzero((lower < -_FAR * size) & (upper > _FAR * size) & (not keep_far))
        nearest = np.minimum(-lower[far], upper[far]) / size
        slacks, shrink = far >= count, np.ldexp(1.0, -np.frexp(nearest / _NEAR)[1])
        rows[loose[far[slacks] - count]] *= shrink[slacks]
        bounds[:, far[slacks]] *= shrink[slacks]
        self._far = _without_totals(lp.matrix, far[~slacks & (nearest <= _VAST)])
        self._far_bounds = bounds[:, self._far] / size
        lower[self._far], upper[self._far] = -np.inf, np.inf

        signs, self.kinds = (np.empty(len(lower), np.int8) for _ in range(2))
        measure_from_bounds(lower, upper, _VAST * size, signs, self.kinds)
        self.upper, self._origin = upper / size, lower[:count] * cols
        self.rhs[loose] = lower[count:]
        del lower, upper, bounds, side
        cols *= signs[:count]
        values = np.empty(lp.matrix.nnz + len(loose))
        scale_entries(columns_of(lp.matrix), rows, cols, self._origin, values, self.rhs)
        values[lp.matrix.nnz :] = -signs[count:]
        self.matrix = _with_slacks(lp.matrix, loose, values)
        self.rhs /= size
        self._cols, self._slacks = cols * size, size / rows[loose]
        self.cost = np.zeros(len(signs))
        self.objective_unit = _typical(np.multiply(lp.cost, self._cols, out=self.cost[:count]))
        self.cost[:count] /= self.objective_unit
        self.offset = lp.offset + dot(lp.cost, self._origin)
        self._rows = rows * (self.objective_unit / size)
        self.least_objective = sizes.objective  # below which a gap is absolute
        self.stages = lp.stages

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
        found = np.zeros(len(self._moving))
        found[self._moving] = x[: len(self._cols)]
        return found[: self._shape[1]]

    def direction(self, x: Floats) -> Floats:
        return self.spread(x[: len(self._cols)] * self._cols)

    def plan(self, x: Floats) -> Floats:
        found = self._bounds[0].copy()
        found[self._moving] = x[: len(self._cols)] * self._cols + self._origin
        return np.clip(found, *self._bounds, out=found)[: self._shape[1]]

    def duals(self, y: Floats) -> Floats:
        return (y * self._rows)[: self._shape[0]]


def _without_fixed(lp: LinearProgram) -> LinearProgram:
    moving = lp.col_lower < lp.col_upper
    fixed = np.where(moving, 0.0, lp.col_lower)
    held = lp.matrix @ fixed
    return LinearProgram(
        lp.matrix[:, moving],
        lp.cost[moving],
        row_lower=kept_finite(lp.row_lower - held),
        row_upper=kept_finite(lp.row_upper - held),
        col_lower=lp.col_lower[moving],
        col_upper=lp.col_upper[moving],
        offset=lp.offset + dot(lp.cost, fixed),
        stages=None if lp.stages is None else lp.stages[moving],
    )


def _unit(bounds: Floats, rhs: Floats, modest: float) -> float:
    """What the form's values are measured in. The two rows of `bounds` are lower and upper."""
    # A large bound often stands for none, so bounds count only where they are the smaller.
    size = _typical(bounds.ravel())
    size = min(size, _typical(rhs, size))
    if size > _FAR * modest:
        size = power_near(modest)
    # The iteration's dampings hold back a value of millions, such as a vast stock.
    demand = max(np.abs(rhs).max(initial=0), bounds[0].max(initial=0), -bounds[1].min(initial=0))
    return power_near(demand / _FAR) if demand > _LARGEST * size else size


def _without_totals(matrix: sparse.csc_array, cols: Ints) -> Ints:
    """Those of the columns that are in some short row."""
    if not len(cols):
        return cols
    short = np.bincount(matrix.indices, minlength=matrix.shape[0]) < LONG
    return cols[abs(matrix[:, cols]).T @ short > 0]


def _with_slacks(matrix: sparse.csc_array, rows: Ints, values: Floats) -> sparse.csc_array:
    """The matrix's pattern, and then a column of one entry for each of `rows`."""
    ends = np.arange(matrix.nnz + 1, len(values) + 1, dtype=np.int32)
    indices = np.concatenate([matrix.indices, rows], dtype=np.int32)
    shape = matrix.shape[0], matrix.shape[1] + len(rows)
    return sparse.csc_array((values, indices, np.append(matrix.indptr, ends)), shape)


def _lifted(x: Floats, z: Floats, mu: float) -> tuple[Floats, Floats]:
    """Where a product is below mu, its smaller factor is raised."""
    larger = np.maximum(np.maximum(x, z), np.sqrt(mu))
    smaller = np.maximum(np.minimum(x, z), mu / larger)
    return np.where(x > z, larger, smaller), np.where(x > z, smaller, larger)


def _typical(values: Floats, otherwise: float = 1.0) -> float:
    """The geometric mean of the finite entries that are more than round-off, as a power of two."""
    at = np.flatnonzero(np.isfinite(values) & (values != 0))
    if not len(at):
        return otherwise
    logs = np.sort(np.log2(np.abs(values[at[:: 1 + len(at) // _SAMPLE]])))
    logs = logs[logs > np.interp(0.9 * (len(logs) - 1), np.arange(len(logs)), logs) - 36]
    middle = (logs[len(logs) // 2] + logs[(len(logs) - 1) // 2]) / 2
    return float(np.exp2(np.round(np.mean(np.clip(logs, middle - 10, middle + 10)))))
