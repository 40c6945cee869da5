"""An LP in units for which absolute tolerances make sense, and the way back."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats
from slpcore.model.lp import INFINITE_BOUND, LARGEST_COEFFICIENT, LinearProgram
from slpcore.model.result import PROVEN, Result, Status
from slpcore.model.sizes import declare_even, sizes_of

_VALUE = 16.0  # what a modest value becomes. A modest cost becomes 1,
_DEAREST = 2.0**30  # unless the dearest would exceed this
_VALUES, _PRICES = (1e-3, 1e7), (1e-8, 1e7)  # within which an LP can be left as it is


def needs_units(lp: LinearProgram) -> bool:
    sizes = sizes_of(lp)
    return sizes.odd or not (
        _VALUES[0] <= sizes.value <= _VALUES[1] and _PRICES[0] <= sizes.price <= _PRICES[1]
    )


def without_far(lp: LinearProgram, far: float) -> LinearProgram:
    """Without the limits beyond `far`. They probably stand for none, and a vertex on one leaves
    no digits for the rest. The answer may then be wrong, which the check will show.
    """
    changes = {}
    for key, sign in (("row_lower", -1), ("row_upper", 1), ("col_lower", -1), ("col_upper", 1)):
        bounds = getattr(lp, key)
        beyond = (bounds > far if sign > 0 else bounds < -far) & np.isfinite(bounds)
        if key.startswith("row") and beyond.any():
            # A big M may bring the row right up to its limit, and so may a great many terms.
            room = sign * (bounds - lp.matrix @ np.clip(0.0, lp.col_lower, lp.col_upper))
            beyond &= room > far * np.bincount(lp.matrix.indices, minlength=lp.num_rows)
        if beyond.any():
            changes[key] = np.where(beyond, sign * np.inf, bounds)
    return lp.replace(**changes) if changes else lp


class Units:
    """`lp` is the given LP with its rows, its columns' values and its objective divided by
    `rows`, `cols` and `money`. These are powers of two, which round nothing.

    Limits beyond `far` modest values are left out. The columns that are `whole` keep their units.
    """

    def __init__(
        self,
        given: LinearProgram,
        rescale: bool = True,
        far: float = np.inf,
        whole: Bools | None = None,
    ) -> None:
        self.given, sizes = given, sizes_of(given)
        self.rows: Floats | float = 1.0
        self.cols: Floats | float = 1.0
        self.money = 1.0
        unit = power_near(sizes.value / _VALUE) if rescale else 1.0
        self.value = sizes.value / unit  # a modest one, in `lp`
        scaled = self._rescaled(unit, whole) if rescale else given
        self.lp = scaled if far == np.inf else without_far(scaled, far * sizes.value / unit)
        self.dropped = self.lp is not scaled
        if self.lp is not given and whole is None:
            price = sizes.price * unit / self.money
            declare_even(self.lp, self.value, price, sizes.objective / self.money)

    def _rescaled(self, unit: float, whole: Bools | None) -> LinearProgram:
        given, sizes, matrix = self.given, sizes_of(self.given), self.given.matrix
        entries = abs(matrix) @ sizes.cols / sizes.rows
        raised = np.ldexp(1.0, np.frexp(entries)[1].clip(-200, 0))  # a rare row may be all small
        self.rows, self.cols = rows, cols = unit * sizes.rows * raised, unit * sizes.cols
        if whole is not None:
            cols[whole] = 1.0
        cost = given.cost * cols
        self.money = power_near(max(unit * sizes.price, np.abs(cost).max(initial=0.0) / _DEAREST))
        data = matrix.data / rows[matrix.indices] * np.repeat(cols, np.diff(matrix.indptr))
        data = data.clip(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)
        return LinearProgram(
            sparse.csc_array((data, matrix.indices, matrix.indptr), matrix.shape),
            cost / self.money,
            row_lower=kept_finite(given.row_lower / rows),
            row_upper=kept_finite(given.row_upper / rows),
            col_lower=kept_finite(given.col_lower / cols),
            col_upper=kept_finite(given.col_upper / cols),
            offset=given.offset / self.money,
            stages=given.stages,
        )

    def restore(self, result: Result) -> Result:
        """The answer in the given LP's units. It still has to be checked."""
        if self.lp is self.given:
            return result
        x, duals, ray = result.x, result.row_duals, result.ray
        if ray is not None:
            ray = ray / self.rows if result.status is Status.INFEASIBLE else ray * self.cols
            ray = ray / (np.abs(ray).max() or 1.0)
        x = None if x is None else x * self.cols
        if x is not None and self.dropped and result.status in PROVEN and self._is_beyond(x):
            x = None
        return replace(
            result,
            model=self.given,
            lower_bound=result.lower_bound * self.money,
            x=x,
            row_duals=None if duals is None else duals * self.money / self.rows,
            ray=ray,
            evidence=None,
        )

    def _is_beyond(self, x: Floats) -> bool:
        """A limit that was left out. The checker might take a real miss of one for its rounding."""
        given, lp = self.given, self.lp
        values = np.append(given.matrix @ x, x)
        below = values < np.append(given.row_lower, given.col_lower)
        above = values > np.append(given.row_upper, given.col_upper)
        below &= np.isinf(np.append(lp.row_lower, lp.col_lower))
        return bool(np.any(below | above & np.isinf(np.append(lp.row_upper, lp.col_upper))))


def kept_finite(bounds: Floats) -> Floats:
    """Keep a finite bound from passing for an infinite one."""
    return np.where(np.isinf(bounds), bounds, bounds.clip(-INFINITE_BOUND / 2, INFINITE_BOUND / 2))


def power_near(size: float) -> float:
    """The nearest power of two."""
    return float(np.exp2(np.round(np.log2(size))))
