"""An LP as the crossover sees it: scaled, and with a variable for each row's activity."""

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats
from slpcore.model.lp import LinearProgram

_PASSES = 3


class Form:
    """Minimise `cost @ v` with `matrix @ v = 0` and bounds on v. The matrix is [-I, A], scaled.

    Activities come first in v, then the columns. `v * units` is in the LP's own units, and so
    is a reduced cost times `price / units`. All factors are powers of two, which round nothing.
    """

    def __init__(self, lp: LinearProgram, x: Floats, row_duals: Floats) -> None:
        self.lp = lp
        given, m = lp.matrix, lp.num_rows
        rows, cols = _scales(given)
        scaled = given.data * rows[given.indices] * np.repeat(cols, np.diff(given.indptr))
        first = np.arange(m, dtype=np.int32)
        self.matrix = sparse.csc_array(
            (
                np.concatenate([np.full(m, -1.0), scaled]),
                np.concatenate([first, given.indices]),
                np.concatenate([first, given.indptr + m]),
            ),
            (m, m + lp.num_cols),
        )
        self.by_rows = self.matrix.tocsr()
        self.col_counts = np.diff(self.matrix.indptr)
        units = np.concatenate([1 / rows, cols])
        lower = np.concatenate([lp.row_lower, lp.col_lower])
        upper = np.concatenate([lp.row_upper, lp.col_upper])
        self.units = units * _typical(np.concatenate([given @ x, x]) / units)
        self.lower, self.upper = lower / self.units, upper / self.units
        self.cost, self.price = np.concatenate([np.zeros(m), lp.cost]) * self.units, 1.0
        # Penalties that nothing pays can be most of the costs, so the measure is what is paid.
        # Where that is next to nothing, it is a multiple of the point's own inexactness.
        values, reduced = self.values(x), self.reduced_costs(row_duals)
        products = _sample(reduced * (values - np.where(reduced > 0, self.lower, self.upper)))
        paid = np.abs(lp.cost * x).sum() / max(1, m)
        self.price = float(
            _near(np.maximum(paid, 1e6 * np.median(products)) if len(products) else paid)
        )
        self.cost /= self.price

    def values(self, x: Floats) -> Floats:
        return np.concatenate([self.lp.matrix @ x, x]) / self.units

    def reduced_costs(self, row_duals: Floats) -> Floats:
        y = row_duals * self.units[: len(row_duals)] / self.price
        return self.cost - self.matrix.T @ y

    def plan(self, values: Floats) -> Floats:
        return (values * self.units)[self.lp.num_rows :]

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
    counts = np.diff(matrix.indptr)
    row, col = matrix.indices, np.repeat(np.arange(n), counts)
    size = np.log2(np.abs(matrix.data))
    pattern = sparse.csc_array((np.ones(len(size)), row, matrix.indptr), (m, n))
    row_sum, col_sum = np.bincount(row, size, m), np.bincount(col, size, n)
    row_count, col_count = np.maximum(1, pattern @ np.ones(n)), np.maximum(1, counts)
    cols = np.zeros(n)
    for _ in range(_PASSES):
        rows = -(row_sum + pattern @ cols) / row_count
        cols = -(col_sum + pattern.T @ rows) / col_count
    pattern.data = matrix.data**2
    cols = _near(1 / np.sqrt(pattern.T @ np.exp2(2 * rows)))
    return _near(1 / np.sqrt(pattern @ cols**2)), cols


def _near(sizes: Floats | np.floating) -> Floats:
    """The nearest powers of two, and 1 for what is zero or infinite."""
    return np.ldexp(1.0, np.frexp(sizes * 0.5**0.5)[1].clip(-200, 200))


def _sample(values: Floats) -> Floats:
    """The sizes of some thousands of the values that are finite and not zero."""
    sizes = np.abs(values[(values != 0) & np.isfinite(values)])
    return sizes[:: len(sizes) // 5000 | 1]


def _typical(values: Floats) -> float:
    """The median size of the values that are not rounding beside the large ones."""
    sizes = _sample(values)
    if not len(sizes):
        return 1.0
    return float(_near(np.median(sizes[sizes >= 1e-6 * np.quantile(sizes, 0.9)])))
