"""An LP in units for which absolute tolerances make sense, and the way back."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats
from slpcore.model.check import FAR
from slpcore.model.lp import INFINITE_BOUND, LARGEST_COEFFICIENT, LinearProgram
from slpcore.model.result import Result, Status
from slpcore.model.sizes import declare_even, sizes_of

_VALUE = 16.0  # what a modest value becomes. A modest cost becomes 1,
_DEAREST = 2.0**30  # unless the dearest would exceed this
_VALUES, _PRICES = (1e-3, 1e7), (1e-8, 1e7)  # within which an LP can be left as it is


def needs_units(lp: LinearProgram) -> bool:
    sizes = sizes_of(lp)
    return sizes.odd or not (
        _VALUES[0] <= sizes.value <= _VALUES[1] and _PRICES[0] <= sizes.price <= _PRICES[1]
    )


class Units:
    """`lp` is the given LP with its rows, its columns' values and its objective divided by
    `rows`, `cols` and `money`. These are powers of two, which round nothing.

    With `drop_far`, limits that probably stand for none become infinite: a vertex on one leaves
    no digits for the rest. The answer may then be wrong, which the check will show.
    """

    def __init__(self, given: LinearProgram, rescale: bool = True, drop_far: bool = False) -> None:
        self.given = self.lp = given
        self.rows: Floats | float = 1.0
        self.cols: Floats | float = 1.0
        self.money = 1.0
        self.dropped = False
        if not rescale:
            return
        sizes, matrix = sizes_of(given), given.matrix
        unit = _near(sizes.value / _VALUE)
        self.rows, self.cols = rows, cols = unit * sizes.rows, unit * sizes.cols
        cost = given.cost * cols
        self.money = _near(max(unit * sizes.price, np.abs(cost).max(initial=0.0) / _DEAREST))
        data = matrix.data / rows[matrix.indices] * np.repeat(cols, np.diff(matrix.indptr))
        data = data.clip(-LARGEST_COEFFICIENT / 2, LARGEST_COEFFICIENT / 2)
        far = FAR * _VALUE if drop_far else np.inf
        self.lp = LinearProgram(
            sparse.csc_array((data, matrix.indices, matrix.indptr), matrix.shape),
            cost / self.money,
            row_lower=-self._limit(-given.row_lower / rows, far),
            row_upper=self._limit(given.row_upper / rows, far),
            col_lower=-self._limit(-given.col_lower / cols, far),
            col_upper=self._limit(given.col_upper / cols, far),
            offset=given.offset / self.money,
            stages=given.stages,
        )
        price = sizes.price * unit / self.money
        declare_even(self.lp, sizes.value / unit, price, sizes.objective / self.money)

    def restore(self, result: Result) -> Result:
        """The answer in the given LP's units. It still has to be checked."""
        if self.lp is self.given:
            return result
        x, duals, ray = result.x, result.row_duals, result.ray
        if ray is not None:
            ray = ray / self.rows if result.status is Status.INFEASIBLE else ray * self.cols
            ray = ray / (np.abs(ray).max() or 1.0)
        return replace(
            result,
            model=self.given,
            lower_bound=result.lower_bound * self.money,
            x=None if x is None else x * self.cols,
            row_duals=None if duals is None else duals * self.money / self.rows,
            ray=ray,
            evidence=None,
        )

    def _limit(self, upper: Floats, far: float) -> Floats:
        """A finite bound must not pass for an infinite one by accident."""
        self.dropped |= bool(np.any((upper > far) & (upper < np.inf)))
        kept = upper.clip(-INFINITE_BOUND / 2, INFINITE_BOUND / 2)
        return np.where((upper > far) | np.isinf(upper), np.inf, kept)


def _near(size: float) -> float:
    return float(np.exp2(np.round(np.log2(size))))
