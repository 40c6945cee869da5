"""Bounds on columns that follow from the rows."""

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.model.lp import LinearProgram

_DEPTH = 8  # rows in the longest chain of reasoning
_ROUNDING = 1e-9  # of a row's absolute terms, by which each bound is widened


def implied_bounds(lp: LinearProgram, cols: Ints, upwards: np.ndarray) -> Floats:
    """How far up, or else down, each of `cols` can go in a feasible plan. Infinite if not known.

    A row bounds one of its columns once its other columns are bounded. Each round takes in the
    rows of the columns that are still in the way.
    """
    lower, upper = lp.col_lower.copy(), lp.col_upper.copy()
    taken = np.zeros(lp.num_rows, bool)
    wanted = cols
    for _ in range(2 * _DEPTH):  # out along the chain, and back
        taken[lp.matrix[:, wanted].indices] = True
        rows = np.flatnonzero(taken)
        entries = lp.matrix[rows].tocoo()
        _tighten(entries, lp.row_upper[rows], lower, upper)
        _tighten(-entries, -lp.row_lower[rows], lower, upper)
        found = np.where(upwards, upper[cols], lower[cols])
        if np.isfinite(found).all() or len(rows) > max(100_000, lp.num_rows // 8):
            break  # a check must stay cheap beside a solve
        near = np.unique(entries.col)
        wanted = near[np.isinf(lower[near]) | np.isinf(upper[near])]
    return found


def _tighten(entries: sparse.coo_array, most: Floats, lower: Floats, upper: Floats) -> None:
    """Fill in the infinite bounds that `entries @ x <= most` makes finite."""
    row, col, values = entries.row, entries.col, entries.data
    least = values * np.where(values > 0, lower[col], upper[col])
    endless = np.isinf(least)
    least[endless] = 0.0
    room = most - np.bincount(row, least, len(most))
    room += _ROUNDING * (np.abs(most) + np.bincount(row, np.abs(least), len(most)))
    others_end = np.bincount(row, endless, len(most))[row] == endless
    with np.errstate(over="ignore"):
        limit = (room[row] + least) / values
    caps = others_end & (values > 0) & np.isinf(upper[col])
    floors = others_end & (values < 0) & np.isinf(lower[col])
    np.minimum.at(upper, col[caps], limit[caps])
    np.maximum.at(lower, col[floors], limit[floors])
