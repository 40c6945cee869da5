"""Which periods some rows and columns belong to."""

import re
from itertools import takewhile

import numpy as np

from slpcore.arrays import Ints
from slpcore.model.lp import LinearProgram
from slpcore.structure.stages import find_periods

_LAST_NUMBER = re.compile(r"\D*(\d{1,9})(?!\d)")  # of a name that is written backwards
_NEIGHBOURLY = 0.95  # the share of rows that must keep within two periods for names to count


def involved_periods(
    lp: LinearProgram, rows: Ints, cols: Ints
) -> tuple[list[int] | None, str | None]:
    """The periods, and where they are from. A row belongs to the last period that it touches."""
    periods, origin = _column_periods(lp)
    if periods is None:
        return None, None
    entries, of_rows = lp.matrix[rows].tocoo(), np.full(len(rows), -1)
    np.maximum.at(of_rows, entries.row, periods[entries.col])
    return np.union1d(of_rows[of_rows >= 0], periods[cols]).tolist(), origin


def _column_periods(lp: LinearProgram) -> tuple[Ints | None, str | None]:
    if lp.stages is not None:
        return lp.stages + 1, "stages"
    if not lp.matrix.nnz:
        return None, None
    if (periods := _periods_in_names(lp)) is not None:
        return periods, "names"
    periods = find_periods(lp)
    return (None, None) if periods is None else (periods + 1, "matrix")


def _periods_in_names(lp: LinearProgram) -> Ints | None:
    """The last number in each column's name, if those numbers make the matrix a staircase."""
    found = takewhile(bool, (_LAST_NUMBER.match(name[::-1]) for name in lp.col_names or ()))
    numbers = np.array([int(each[1][::-1]) for each in found if each])
    if len(numbers) < lp.num_cols:
        return None
    distinct, rank = np.unique(numbers, return_inverse=True)
    if not 1 < len(distinct) <= lp.num_cols / 2:  # as in x1, x2, x3
        return None
    matrix = lp.matrix.tocsr()
    starts, ranks = matrix.indptr[:-1][np.diff(matrix.indptr) > 0], rank[matrix.indices]
    first, last = np.minimum.reduceat(ranks, starts), np.maximum.reduceat(ranks, starts)
    linked = len(np.unique(first[last == first + 1])) == len(distinct) - 1
    return numbers if linked and np.mean(last <= first + 1) >= _NEIGHBOURLY else None
