"""The LP as the subproblems see it: one-entry rows turned into bounds, and numbers near 1.

Neighbours must agree on what is a small number, so the whole LP is scaled once, here, and not
each subproblem by HiGHS. Factors are powers of two, which lose no digits.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.model.lp import INFINITE_BOUND, LinearProgram
from slpcore.presolve.scaling import balance
from slpcore.presolve.singletons import Singletons

_PASSES = 8
_TYPICAL_BOUND = 4  # as a power of two


@dataclass(frozen=True, eq=False)
class Scales:
    """The scaled LP has `rows * A * cols`, and its objective counts in units of `objective`."""

    rows: Floats
    cols: Floats
    objective: float


class ScaledLP:
    """`lp` is the scaled form of the given LP, without its offset."""

    def __init__(
        self, original: LinearProgram, scales: Scales | None = None, magnify: int = 0
    ) -> None:
        """`magnify` raises x by that power of two, which tightens every primal tolerance."""
        self._original = original
        self._bounds = _RowBounds(original)
        lp = self._bounds.lp
        self.scales = scales = scales or _choose_scales(lp, magnify)
        matrix = lp.matrix
        data = matrix.data * scales.rows[matrix.indices] * scales.cols[_columns(matrix)]
        self.lp = LinearProgram(
            sparse.csc_array((data, matrix.indices, matrix.indptr), matrix.shape),
            lp.cost * scales.cols / scales.objective,
            row_lower=_finite(lp.row_lower * scales.rows),
            row_upper=_finite(lp.row_upper * scales.rows),
            col_lower=_finite(lp.col_lower / scales.cols),
            col_upper=_finite(lp.col_upper / scales.cols),
        )

    def direction(self, x: Floats) -> Floats:
        return x * self.scales.cols

    def plan(self, x: Floats) -> Floats:
        return np.clip(self.direction(x), self._bounds.lp.col_lower, self._bounds.lp.col_upper)

    def duals(self, y: Floats) -> Floats:
        y = y * self.scales.rows * self.scales.objective
        return self._bounds.multipliers(y, self._original.cost)

    def farkas_ray(self, y: Floats) -> Floats:
        return self._bounds.multipliers(y * self.scales.rows, np.zeros(self.lp.num_cols))


class _RowBounds:
    """`lp` has bounds in place of the given LP's one-entry rows."""

    def __init__(self, lp: LinearProgram) -> None:
        self._matrix = matrix = lp.matrix
        singles = Singletons(lp, np.bincount(matrix.indices, minlength=lp.num_rows))
        rows, cols, values = singles.rows, singles.cols, singles.values
        stay = singles.impossible  # their rows stay, since a Farkas ray will be made of them
        lower = np.where(stay, lp.col_lower, singles.lower)
        upper = np.where(stay, lp.col_upper, singles.upper)
        self._sources: list[tuple[Ints, Ints, Floats]] = []  # of lower bounds, and of upper ones
        for given, bound in ((singles.low, lower), (singles.high, upper)):
            tight = np.flatnonzero((given == bound[cols]) & np.isfinite(given) & ~stay[cols])
            tight = tight[np.unique(cols[tight], return_index=True)[1]]
            self._sources.append((rows[tight], cols[tight], values[tight]))
        self._kept = kept = np.ones(lp.num_rows, bool)
        kept[rows[~stay[cols]]] = False
        self.lp = LinearProgram(
            matrix if kept.all() else matrix[kept],
            lp.cost,
            row_lower=lp.row_lower[kept],
            row_upper=lp.row_upper[kept],
            col_lower=lower,
            col_upper=upper,
        )

    def multipliers(self, kept: Floats, cost: Floats) -> Floats:
        """Those of all rows: a reduced cost moves to the row that gave its bound."""
        y = np.zeros(len(self._kept))
        y[self._kept] = kept
        reduced = cost - self._matrix.T @ y
        for (rows, cols, values), side in zip(self._sources, (np.maximum, np.minimum), strict=True):
            y[rows] += side(reduced[cols], 0.0) / values
        return y


def _choose_scales(lp: LinearProgram, magnify: int) -> Scales:
    rows, cols = map(np.round, balance(lp.matrix, _PASSES))
    bounds = [(lp.row_lower, rows), (lp.row_upper, rows), (lp.col_lower, -cols)]
    shift = _median_exponent([*bounds, (lp.col_upper, -cols)]) - _TYPICAL_BOUND - magnify
    rows, cols = rows - shift, cols + shift
    return Scales(2.0**rows, 2.0**cols, 2.0 ** _median_exponent([(lp.cost, cols)]))


def _median_exponent(groups: list[tuple[Floats, Floats]]) -> float:
    """Of the finite nonzero values, each multiplied by two to the power given with it."""
    found = []
    for values, powers in groups:
        counts = np.isfinite(values) & (values != 0)
        found.append(np.log2(np.abs(values[counts])) + powers[counts])
    exponents = np.concatenate(found)
    return float(np.round(np.median(exponents))) if len(exponents) else 0.0


def _finite(bounds: Floats) -> Floats:
    """Keep a finite bound from passing for an infinite one."""
    limit = INFINITE_BOUND / 2
    return np.where(np.isinf(bounds), bounds, np.clip(bounds, -limit, limit))


def _columns(matrix: sparse.csc_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
