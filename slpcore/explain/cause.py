"""Which rows, columns and periods a certificate points at."""

import re

import numpy as np

from slpcore.arrays import Ints
from slpcore.formats.names import all_names
from slpcore.model.cause import Cause
from slpcore.model.check import TOLERANCE, crossed_bounds
from slpcore.model.integers import relaxation
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status
from slpcore.structure.stages import find_periods

_LAST_NUMBER = re.compile(r"(?<!\d)(\d{1,9})\D*$")
_NEIGHBOURLY = 0.95  # the share of rows that must keep within two periods for names to count


def find_cause(result: Result) -> Cause | None:
    lp, ray = relaxation(result.model), result.ray
    if result.evidence and not result.evidence.bound_checked:
        return None
    if result.status is Status.INFEASIBLE and ray is None:
        rows, cols = map(np.flatnonzero, crossed_bounds(lp))
        placed = cols
    elif result.status is Status.INFEASIBLE and ray is not None:
        ray = np.where(np.isfinite(np.where(ray > 0, lp.row_lower, lp.row_upper)), ray, 0.0)
        rows, placed = np.flatnonzero(ray), np.zeros(0, int)
        left_over = np.abs(lp.matrix.T @ ray)  # what the columns' bounds must make up for
        cols = np.flatnonzero(left_over > TOLERANCE * (abs(lp.matrix).T @ np.abs(ray)))
    elif result.status is Status.UNBOUNDED and ray is not None:
        rows, cols = np.zeros(0, int), np.flatnonzero(ray)
        placed = cols
    else:
        return None
    periods, origin = _column_periods(lp)
    return Cause(
        (),
        [lp.row_name(row) for row in rows.tolist()],
        [lp.col_name(col) for col in cols.tolist()],
        rows,
        cols,
        None if periods is None else _involved(lp, periods, rows, placed),
        origin,
    )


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
    found = [_LAST_NUMBER.search(name) for name in all_names(lp)[1]]
    if not all(found):
        return None
    numbers = np.array([int(each[1]) for each in found if each])
    distinct, rank = np.unique(numbers, return_inverse=True)
    if not 1 < len(distinct) <= lp.num_cols / 2:  # as in x1, x2, x3
        return None
    matrix = lp.matrix.tocsr()
    starts, ranks = matrix.indptr[:-1][np.diff(matrix.indptr) > 0], rank[matrix.indices]
    first, last = np.minimum.reduceat(ranks, starts), np.maximum.reduceat(ranks, starts)
    linked = len(np.unique(first[last == first + 1])) == len(distinct) - 1
    return numbers if linked and np.mean(last <= first + 1) >= _NEIGHBOURLY else None


def _involved(lp: LinearProgram, periods: Ints, rows: Ints, cols: Ints) -> list[int]:
    entries = lp.matrix[rows].tocoo()
    of_rows = np.full(len(rows), -1)  # a row belongs to the last period that it touches
    np.maximum.at(of_rows, entries.row, periods[entries.col])
    return [int(period) for period in np.union1d(of_rows[of_rows >= 0], periods[cols])]
