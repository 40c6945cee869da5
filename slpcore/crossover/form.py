"""An LP as the crossover sees it: scaled, and with a variable for each row's activity."""

from functools import partial

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Int32s
from slpcore.compiled import kernel
from slpcore.crew import both
from slpcore.model.lp import LinearProgram

_PASSES = 3
_CANCELLED = 1e-6  # a reduced cost this small beside its terms belongs to a column in use


class Form:
    """Minimise `cost @ v` with `matrix @ v = 0` and bounds on v. The matrix is [-I, A], scaled.

    Activities come first in v, then the columns. `v * units` is in the LP's own units, and so
    is a reduced cost times `price / units`. All factors are powers of two, which round nothing.
    """

    def __init__(self, lp: LinearProgram, x: Floats, row_duals: Floats, processors: int) -> None:
        self.lp, m = lp, lp.num_rows
        self.lower = np.concatenate([lp.row_lower, lp.col_lower])
        self.upper = np.concatenate([lp.row_upper, lp.col_upper])
        (self.matrix, self.units), (values, in_use, self.price) = both(
            partial(_scaled, lp.matrix), partial(self._measures, x, row_duals), processors
        )
        self.col_counts = np.concatenate([np.ones(m, np.int32), np.diff(lp.matrix.indptr)])
        values /= self.units
        self.units *= _typical(values, values[m:][in_use])
        self.lower /= self.units
        self.upper /= self.units
        self.cost = np.zeros(len(values))
        self.cost[m:] = lp.cost * self.units[m:] / self.price

    def _measures(self, x: Floats, row_duals: Floats) -> tuple[Floats, Bools, float]:
        """Before scaling: the values, which columns are surely in use, and a typical payment."""
        lp, given = self.lp, self.lp.matrix
        terms = np.abs(lp.cost) + abs(given).T @ np.abs(row_duals)
        values = np.concatenate([given @ x, x])
        reduced = np.concatenate([row_duals, lp.cost - given.T @ row_duals])
        in_use = np.abs(reduced[lp.num_rows :]) <= _CANCELLED * terms
        # Penalties that nothing pays can be most of the costs, so the measure is what is paid.
        # Where that is next to nothing, it is a multiple of the point's own inexactness.
        products = _sample(reduced * (values - np.where(reduced > 0, self.lower, self.upper)))
        paid = np.abs(lp.cost * x).sum() / max(1, lp.num_rows)
        price = np.maximum(paid, 1e6 * np.median(products)) if len(products) else paid
        return values, in_use, float(_near(price))

    def values(self, x: Floats) -> Floats:
        return np.concatenate([self.lp.matrix @ x, x]) / self.units

    def reduced_costs(self, row_duals: Floats) -> Floats:
        y = row_duals * self.units[: len(row_duals)] / self.price
        return self.cost - self.matrix.T @ y

    def plan(self, values: Floats) -> Floats:
        m = self.lp.num_rows
        return values[m:] * self.units[m:]

    def column_costs(self, cost: Floats) -> Floats:
        """The costs on the LP's columns that give the same objective as these on the variables."""
        cost, m = cost * self.price / self.units, self.lp.num_rows
        return cost[m:] + self.lp.matrix.T @ cost[:m]

    def row_duals(self, reduced_costs: Floats) -> Floats:
        m = self.lp.num_rows
        return reduced_costs[:m] * self.price / self.units[:m]


def _scales(matrix: sparse.csc_array) -> tuple[Floats, Floats]:
    """Geometric means near 1, then columns of length 1, then rows with a largest entry near 1."""
    m, n = matrix.shape
    entries = np.abs(matrix.data)
    pattern = sparse.csc_array((entries, matrix.indices, matrix.indptr), (m, n))
    np.log2(entries, out=pattern.data)
    row_sum, col_sum = pattern @ np.ones(n), pattern.T @ np.ones(m)
    pattern.data[:] = 1.0
    row_count, col_count = np.maximum(1, pattern @ np.ones(n)), np.diff(matrix.indptr).clip(1)
    cols = np.zeros(n)
    for _ in range(_PASSES):
        rows = -(row_sum + pattern @ cols) / row_count
        cols = -(col_sum + pattern.T @ rows) / col_count
    np.square(matrix.data, out=pattern.data)
    cols = _near(1 / np.sqrt(pattern.T @ np.exp2(2 * rows)))
    return _near(1 / np.sqrt(pattern @ cols**2)), cols


def _scaled(given: sparse.csc_array) -> tuple[sparse.csr_array, Floats]:
    """[-I, A] by rows, and the unit of each of its columns."""
    (m, n), (rows, cols) = given.shape, _scales(given)
    index, values = np.empty(m + given.nnz, np.int32), np.empty(m + given.nnz)
    starts = np.zeros(m + 1, np.int32)
    transpose(given.indptr, given.indices, given.data, rows, cols, starts, index, values)
    return sparse.csr_array((values, index, starts), (m, m + n)), np.concatenate([1 / rows, cols])


@kernel
def transpose(
    col_starts: Int32s,
    row_of: Int32s,
    entries: Floats,
    rows: Floats,
    cols: Floats,
    starts: Int32s,
    index: Int32s,
    values: Floats,
) -> None:
    """A counting sort. Each row's start begins at its end, and moves down as it fills."""
    for at in range(len(row_of)):
        starts[row_of[at]] += 1
    end = 0
    for i in range(len(rows)):
        index[end], values[end] = i, -1.0
        end += 1 + starts[i]
        starts[i] = end - 1
    starts[len(rows)] = end
    for j in range(len(cols) - 1, -1, -1):
        for at in range(col_starts[j], col_starts[j + 1]):
            i = row_of[at]
            index[starts[i]], values[starts[i]] = len(rows) + j, entries[at] * rows[i] * cols[j]
            starts[i] -= 1


def _near(sizes: Floats | np.floating) -> Floats:
    """The nearest powers of two, and 1 for what is zero or infinite."""
    return np.ldexp(1.0, np.frexp(sizes * 0.5**0.5)[1].clip(-200, 200))


def _sample(values: Floats) -> Floats:
    """The sizes of some thousands of the values that are finite and not zero."""
    sizes = np.abs(values[(values != 0) & np.isfinite(values)])
    return sizes[:: len(sizes) // 5000 | 1]


def _typical(values: Floats, in_use: Floats) -> float:
    """The median size of the values that are not rounding beside the large ones.

    Nearly all of them may be what the barrier method left of a zero, but not those `in_use`.
    """
    large = max(np.quantile(s, 0.9) if len(s := _sample(each)) else 0 for each in (values, in_use))
    sizes = _sample(values[np.abs(values) >= 1e-6 * large])
    return float(_near(np.median(sizes))) if len(sizes) else 1.0
