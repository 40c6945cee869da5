"""A model with integer columns, seen as LPs: its relaxation, and what a plan's integers leave."""

from weakref import WeakKeyDictionary

import numpy as np

from slpcore.arrays import Floats
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.sizes import Sizes, declare, sizes_of

_WRITTEN = 1e-6  # by which a file's decimals may miss a whole number, or a sum of integers' terms
_ROUNDING = 1e-15  # of such a sum's terms
_NO_GAP = 1e-6  # of a modest objective

_relaxations: WeakKeyDictionary[LinearProgram, LinearProgram] = WeakKeyDictionary()
_units: WeakKeyDictionary[LinearProgram, Sizes] = WeakKeyDictionary()


def relaxation(lp: LinearProgram) -> LinearProgram:
    """The LP in which integers may take any value between their least and their greatest."""
    if not lp.integer.any():
        return lp
    if lp not in _relaxations:
        lower, upper = whole_bounds(lp)
        _relaxations[lp] = lp.replace(col_lower=lower, col_upper=upper, integer=None)
    return _relaxations[lp]


def whole_bounds(lp: LinearProgram) -> tuple[Floats, Floats]:
    return (
        np.where(lp.integer, np.ceil(lp.col_lower - _WRITTEN) + 0.0, lp.col_lower),
        np.where(lp.integer, np.floor(lp.col_upper + _WRITTEN), lp.col_upper),
    )


def with_integers_fixed(lp: LinearProgram, x: Floats) -> LinearProgram:
    """The LP in the other columns. It has the same rows, whose bounds take the integers' terms.

    So a big M is gone from it, and cannot make a row seem large enough to excuse a miss.
    """
    whole, rest, values = lp.matrix[:, lp.integer], ~lp.integer, x[lp.integer]
    matrix, moved, terms = lp.matrix[:, rest], whole @ values, abs(whole) @ np.abs(values)
    empty = np.bincount(matrix.indices, minlength=lp.num_rows) == 0
    noise = _ROUNDING * terms + empty * np.minimum(check.TOLERANCE * terms, _WRITTEN)
    lower, upper = lp.row_lower - moved, lp.row_upper - moved
    fixed = LinearProgram(
        matrix,
        lp.cost[rest],
        row_lower=np.where(np.abs(lower) <= noise, 0.0, lower),
        row_upper=np.where(np.abs(upper) <= noise, 0.0, upper),
        col_lower=lp.col_lower[rest],
        col_upper=lp.col_upper[rest],
        offset=check.objective_value(lp, np.where(rest, 0.0, x)),
        stages=None if lp.stages is None else lp.stages[rest],
    )
    if lp in _units:  # odd units take long to fit, and no plan changes them
        declare(fixed, _units[lp])
    elif fixed.matrix.nnz > 100_000 and sizes_of(fixed).odd:
        _units[lp] = sizes_of(fixed)
    return fixed


def plan_error(lp: LinearProgram, x: Floats) -> float:
    """The worst relative miss. Integers may not miss at all, and nor may rows of them alone."""
    if not lp.integer.any():
        return check.primal_error(lp, x)
    if x.shape != (lp.num_cols,) or not np.isfinite(x).all():
        return np.inf
    within = np.clip(np.round(x), relaxation(lp).col_lower, relaxation(lp).col_upper)
    if np.any((x != within) & lp.integer) or np.any(within < relaxation(lp).col_lower):
        return np.inf
    fixed = with_integers_fixed(lp, x)
    empty = np.bincount(fixed.matrix.indices, minlength=lp.num_rows) == 0
    on_integers = np.zeros(lp.num_rows, bool)
    on_integers[lp.matrix[:, lp.integer].indices] = True
    if np.any(empty & on_integers & (np.maximum(fixed.row_lower, -fixed.row_upper) > _WRITTEN)):
        return np.inf
    return check.primal_error(fixed, x[~lp.integer])


def integer_gap(lp: LinearProgram, lower: float, upper: float) -> float:
    """As `--mip-gap` means it: the distance between the bounds, over the plan's objective."""
    if not (np.isfinite(lower) and np.isfinite(upper)):
        return np.inf
    apart = max(0.0, upper - lower)
    if apart <= _NO_GAP and apart <= no_gap(lp):
        return 0.0
    return apart / abs(upper) if upper else np.inf


def no_gap(lp: LinearProgram) -> float:
    """Bounds as close as this have met, even at an objective of zero."""
    return _NO_GAP * sizes_of(relaxation(lp)).objective
