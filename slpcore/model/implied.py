"""Bounds on columns that follow from the rows."""

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints
from slpcore.model.lp import LinearProgram

_DEPTH = 8  # rows in the longest chain of reasoning
_ROUNDING = 1e-9  # of a row's absolute terms, by which each bound is widened


def implied_bounds(
    lp: LinearProgram, cols: Ints, upwards: Bools, far: Floats, cost: float
) -> Floats:
    """How far up, or else down, each of `cols` can go in a feasible plan. Infinite if not known.

    Only plans count that `cost` no more, or when maximising no less. Bounds beyond `far` are set
    aside, in the hope of nearer ones. A row bounds one of its columns once its other columns are
    bounded, so each round takes in the rows of the columns that are still in the way.
    """
    lower = np.where(lp.col_lower < -far, -np.inf, lp.col_lower)
    upper = np.where(lp.col_upper > far, np.inf, lp.col_upper)
    # The objective bounds nothing until the bounds that are written as rows are known.
    single = np.bincount(lp.matrix.indices, minlength=lp.num_rows) == 1
    _take_in(lp, np.flatnonzero(single), lower, upper, far)
    any_size = np.broadcast_to(np.inf, lp.num_cols)
    sign = -1.0 if lp.maximize else 1.0
    objective = sparse.coo_array(sign * lp.cost[None])
    _tighten(objective, np.array([sign * (cost - lp.offset)]), lower, upper, any_size)
    taken, wanted = np.zeros(lp.num_rows, bool), cols
    for _ in range(2 * _DEPTH):  # out along the chain, and back
        if np.isfinite(np.where(upwards, upper[cols], lower[cols])).all():
            break
        before = np.count_nonzero(taken)
        taken[lp.matrix[:, wanted].indices] = True
        rows = np.flatnonzero(taken)
        if len(rows) > max(20_000, 4 * len(cols)):  # a check must stay cheap beside a solve
            break
        news, near = _take_in(lp, rows, lower, upper, any_size)
        if not news and len(rows) == before:
            break
        wanted = near[np.isinf(lower[near]) | np.isinf(upper[near])]
    lower, upper = np.maximum(lower, lp.col_lower)[cols], np.minimum(upper, lp.col_upper)[cols]
    return np.where(upwards, upper, lower)


def _take_in(
    lp: LinearProgram, rows: Ints, lower: Floats, upper: Floats, far: Floats
) -> tuple[bool, Ints]:
    """Whether these rows give any new bound, and their columns."""
    entries = lp.matrix[rows].tocoo()
    news = _tighten(entries, lp.row_upper[rows], lower, upper, far)
    news |= _tighten(-entries, -lp.row_lower[rows], lower, upper, far)
    return news, np.flatnonzero(np.bincount(entries.col))


def _tighten(
    entries: sparse.coo_array, most: Floats, lower: Floats, upper: Floats, far: Floats
) -> bool:
    """Fill in the infinite bounds that `entries @ x <= most` makes finite. Were there any?"""
    row, col, values = entries.row, entries.col, entries.data
    least = values * np.where(values > 0, lower[col], upper[col])
    endless = np.isinf(least)
    least[endless] = 0.0
    room = most - np.bincount(row, least, len(most))
    room += _ROUNDING * (np.abs(most) + np.bincount(row, np.abs(least), len(most)))
    others_end = np.bincount(row, endless, len(most))[row] == endless
    with np.errstate(over="ignore"):
        limit = (room[row] + least) / values
    others_end &= np.abs(limit) < far[col]
    caps = others_end & (values > 0) & np.isinf(upper[col])
    floors = others_end & (values < 0) & np.isinf(lower[col])
    np.minimum.at(upper, col[caps], limit[caps])
    np.maximum.at(lower, col[floors], limit[floors])
    return bool(caps.any() or floors.any())
