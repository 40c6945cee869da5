"""Which rows, columns and periods a certificate points at."""

from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Ints
from slpcore.model.check import RAY_TOLERANCE
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status
from slpcore.structure.stages import find_periods


@dataclass(frozen=True)
class Cause:
    """For infeasible, rows that cannot all hold within the bounds of the columns.

    For unbounded, the columns that move along the ray.
    """

    rows: list[str]
    columns: list[str]
    periods: list[int] | None  # from 1
    periods_given: bool  # if not, they were found from the matrix and may be off


def find_cause(result: Result) -> Cause | None:
    lp, ray = result.model, result.ray
    if result.status is Status.INFEASIBLE and ray is None:
        rows = np.flatnonzero(lp.row_lower > lp.row_upper)
        cols = placed = np.flatnonzero(lp.col_lower > lp.col_upper)
    elif result.status is Status.INFEASIBLE and ray is not None:
        ray = np.where(np.isfinite(np.where(ray > 0, lp.row_lower, lp.row_upper)), ray, 0.0)
        rows, placed = np.flatnonzero(ray), np.zeros(0, int)
        left_over = np.abs(lp.matrix.T @ ray)  # what the columns' bounds must make up for
        cols = np.flatnonzero(left_over > RAY_TOLERANCE * (abs(lp.matrix).T @ np.abs(ray)))
    elif result.status is Status.UNBOUNDED and ray is not None:
        rows, cols = np.zeros(0, int), np.flatnonzero(ray)
        placed = cols
    else:
        return None
    return Cause(
        [lp.row_name(row) for row in rows.tolist()],
        [lp.col_name(col) for col in cols.tolist()],
        _periods(lp, rows, placed),
        lp.stages is not None,
    )


def _periods(lp: LinearProgram, rows: Ints, cols: Ints) -> list[int] | None:
    periods = find_periods(lp) if lp.matrix.nnz else lp.stages
    if periods is None:
        return None
    entries = lp.matrix[rows].tocoo()
    of_rows = np.full(len(rows), -1)  # a row belongs to the last period that it touches
    np.maximum.at(of_rows, entries.row, periods[entries.col])
    return [int(period) + 1 for period in np.union1d(of_rows[of_rows >= 0], periods[cols])]
