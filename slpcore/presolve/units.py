"""An LP in units for which HiGHS's absolute tolerances make sense."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status

_VAST = 1e10


class Units:
    """Small rows, bounds and costs are raised to about 1, by powers of two, which round nothing.

    With `drop_vast`, column bounds that stand for infinity become infinite: a vertex on one
    leaves no digits for the rest. The answer may then be wrong, which the check will show.
    """

    def __init__(self, lp: LinearProgram, drop_vast: bool = False) -> None:
        self._given = lp
        self._rows = _raising(abs(lp.matrix) @ np.ones(lp.num_cols))
        self._cost = float(_raising(np.array(check.cost_unit(lp))))
        vast = _VAST if drop_vast else np.inf
        lp = lp.replace(
            matrix=sparse.diags_array(self._rows) @ lp.matrix,
            cost=self._cost * lp.cost,
            row_lower=np.minimum(self._rows * lp.row_lower, 1e19),
            row_upper=np.maximum(self._rows * lp.row_upper, -1e19),
            col_lower=np.where(lp.col_lower <= -vast, -np.inf, lp.col_lower),
            col_upper=np.where(lp.col_upper >= vast, np.inf, lp.col_upper),
            offset=self._cost * lp.offset,
        )
        self._size = float(_raising(np.array(check.bound_unit(lp))))
        bounds = ("row_lower", "row_upper", "col_lower", "col_upper", "offset")
        self.lp = lp.replace(**{key: self._size * getattr(lp, key) for key in bounds})

    def restore_plan(self, x: Floats) -> Floats:
        return x / self._size

    def restore(self, result: Result) -> Result:
        """The answer in the given LP's units. It still has to be checked."""
        x, duals, ray = result.x, result.row_duals, result.ray
        return replace(
            result,
            model=self._given,
            x=None if x is None else self.restore_plan(x),
            row_duals=None if duals is None else duals * self._rows / self._cost,
            ray=ray * self._rows if ray is not None and result.status is Status.INFEASIBLE else ray,
            evidence=None,
        )


def has_vast_bounds(lp: LinearProgram) -> bool:
    sizes = np.abs(np.concatenate([lp.col_lower, lp.col_upper]))
    return bool(np.any((sizes >= _VAST) & np.isfinite(sizes)))


def _raising(sizes: Floats) -> Floats:
    return np.ldexp(1.0, np.clip(-np.frexp(sizes)[1], 0, 200))
