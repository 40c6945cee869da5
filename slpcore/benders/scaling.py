"""The LP as the subproblems see it: one-entry rows turned into bounds, and numbers near 1.

Neighbours must agree on what is a small number, so the whole LP is scaled once, here, and not
each subproblem by HiGHS. Factors are powers of two, which lose no digits.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.model.lp import LARGEST_COEFFICIENT, LinearProgram
from slpcore.model.sizes import Sizes, sizes_of
from slpcore.presolve.reduce import Reduction
from slpcore.presolve.scaling import balance
from slpcore.presolve.units import kept_finite, without_far

_PASSES = 8
_IDLE = 1e5  # times a modest bound or cost
_TYPICAL_BOUND = 4  # as a power of two
_DEAREST_COST = 30  # likewise; costs that fade over the horizon can put the median far below it
_FAR = 2.0**22


@dataclass(frozen=True, eq=False)
class Scales:
    """The scaled LP has `rows * A * cols`, and its objective counts in units of `objective`."""

    rows: Floats
    cols: Floats
    objective: float


class ScaledLP:
    """`lp` is the scaled form of the given LP, without its offset."""

    def __init__(
        self,
        original: LinearProgram,
        scales: Scales | None = None,
        magnify: int = 0,
        by_sizes: bool = True,
    ) -> None:
        """`magnify` raises x by that power of two, which tightens every primal tolerance.

        Unless `by_sizes`, the scales come from all the numbers as they stand.
        """
        self._original, sizes = original, sizes_of(original) if by_sizes else None
        self._reduction = Reduction(original, keep_empty=True)
        lp = self._reduction.lp
        self.scales = scales = scales or _choose_scales(lp, sizes, self._reduction.kept, magnify)
        matrix = lp.matrix
        data = matrix.data * scales.rows[matrix.indices] * scales.cols[_columns(matrix)]
        self.lp = LinearProgram(
            sparse.csc_array((data, matrix.indices, matrix.indptr), matrix.shape),
            lp.cost * scales.cols / scales.objective,
            row_lower=kept_finite(lp.row_lower * scales.rows),
            row_upper=kept_finite(lp.row_upper * scales.rows),
            col_lower=kept_finite(lp.col_lower / scales.cols),
            col_upper=kept_finite(lp.col_upper / scales.cols),
        )

    def within(self, reach: float) -> LinearProgram:
        """`lp`, but without its far limits while the jobs stay nearer than those."""
        if reach >= _FAR:
            return self.lp
        lp = without_far(self.lp, _FAR)
        # A free row would leave the subproblems, whose interfaces must stay as they are.
        free = np.isinf(lp.row_lower) & np.isinf(lp.row_upper)
        lower = np.where(free & np.isfinite(self.lp.row_lower), self.lp.row_lower, lp.row_lower)
        upper = np.where(free & np.isinf(lower), self.lp.row_upper, lp.row_upper)
        return lp.replace(row_lower=lower, row_upper=upper)

    def direction(self, x: Floats) -> Floats:
        return x * self.scales.cols

    def plan(self, x: Floats) -> Floats:
        return np.clip(
            self.direction(x), self._reduction.lp.col_lower, self._reduction.lp.col_upper
        )

    def duals(self, y: Floats) -> Floats:
        y = y * self.scales.rows * self.scales.objective
        return self._reduction.duals(y, self._original.cost)

    def farkas_ray(self, y: Floats) -> Floats:
        return self._reduction.duals(y * self.scales.rows, np.zeros(self.lp.num_cols))


def _choose_scales(
    lp: LinearProgram, given: Sizes | None, kept: Ints | slice, magnify: int
) -> Scales:
    """`lp` has the `kept` rows of the LP whose sizes are `given`."""
    matrix = lp.matrix
    if given and given.odd:  # a few passes would not undo such units
        rows, cols = -np.log2(given.rows[kept]), np.log2(given.cols)
    else:
        rows, cols = map(np.round, balance(matrix, _PASSES))
    sizes, col = np.log2(np.abs(matrix.data)), _columns(matrix)
    while (sizes + rows[matrix.indices] + cols[col] >= np.log2(LARGEST_COEFFICIENT)).any():
        if not (rows.any() or cols.any()):
            break
        rows, cols = np.trunc(rows / 2), np.trunc(cols / 2)
    bounds = [(lp.row_lower, rows), (lp.row_upper, rows), (lp.col_lower, -cols)]
    # Most bounds may be idle, and most costs penalties.
    typical = _median_exponent(
        [*bounds, (lp.col_upper, -cols)], _IDLE * given.value if given else np.inf
    )
    shift = typical - _TYPICAL_BOUND - magnify
    rows, cols = rows - shift, cols + shift
    unit = _median_exponent(
        [(lp.cost, cols)], _IDLE * given.price * 2.0**shift if given else np.inf
    )
    priced = lp.cost != 0
    dearest = np.max(np.log2(np.abs(lp.cost[priced])) + cols[priced], initial=unit)
    return Scales(2.0**rows, 2.0**cols, 2.0 ** max(unit, np.ceil(dearest) - _DEAREST_COST))


def _median_exponent(groups: list[tuple[Floats, Floats]], most: float) -> float:
    """Of the nonzero values up to `most`, each multiplied by two to the power given with it."""
    found = []
    for values, powers in groups:
        counts = np.isfinite(values) & (values != 0)
        found.append(np.log2(np.abs(values[counts])) + powers[counts])
    exponents = np.concatenate(found)
    exponents = exponents[exponents <= np.log2(most)]
    if len(exponents):
        return float(np.round(np.median(exponents)))
    return float(np.round(np.log2(most / _IDLE))) if most < np.inf else 0.0


def _columns(matrix: sparse.csc_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
