"""Turning rows of one entry into bounds, and back.

Modelling tools write most bounds as rows. Removing them is most of what HiGHS's presolve
achieves on such files, at a small part of its cost, and it keeps the periods alike.
"""

from dataclasses import replace

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.model.lp import LinearProgram
from slpcore.model.result import AT_LOWER, AT_UPPER, BASIC, Basis, Result, Status
from slpcore.presolve.singletons import Singletons


class Reduction:
    """`lp` has the same columns as `whole`, and its rows of two or more entries.

    Rows that cannot hold stay as well, since a Farkas ray will be made of them.
    """

    def __init__(self, whole: LinearProgram, keep_empty: bool = False) -> None:
        self.whole = self.lp = whole
        self.kept: Ints | slice = slice(None)
        matrix = whole.matrix
        counts = np.bincount(matrix.indices, minlength=whole.num_rows)
        needed = keep_empty | (whole.row_lower > 0) | (whole.row_upper < 0)
        keep = (counts > 1) | ((counts == 0) & needed)
        if keep.all():
            return
        self._singles = singles = Singletons(whole, counts)
        keep[singles.rows[singles.impossible[singles.cols]]] = True
        self.kept = np.flatnonzero(keep)
        self.lp = LinearProgram(
            matrix[self.kept],
            whole.cost,
            row_lower=whole.row_lower[keep],
            row_upper=whole.row_upper[keep],
            col_lower=np.where(singles.impossible, whole.col_lower, singles.lower),
            col_upper=np.where(singles.impossible, whole.col_upper, singles.upper),
            offset=whole.offset,
            stages=whole.stages,
        )

    def duals(self, known: Floats, cost: Floats) -> Floats:
        """The duals of all rows, from those of `lp`. For a Farkas ray, `cost` is zero."""
        return known if self.lp is self.whole else self._duals(known, cost, None)[0]

    def restore(self, result: Result) -> Result:
        """The answer to `whole`, from that to `lp`. It still has to be checked."""
        lp = self.lp
        if lp is self.whole:
            return result
        result = replace(result, model=self.whole, evidence=None)
        if result.status is Status.INFEASIBLE and result.ray is not None:
            return replace(result, ray=self.duals(result.ray, np.zeros(lp.num_cols)))
        if result.row_duals is None:
            return result
        duals, basis = self._duals(result.row_duals, lp.cost, result.basis)
        return replace(result, row_duals=duals, basis=basis if result.basis else None)

    def _duals(self, known: Floats, cost: Floats, basis: Basis | None) -> tuple[Floats, Basis]:
        """A column held by a bound that was a row becomes basic, and the row takes its price."""
        lp, whole = self.lp, self.whole
        duals, row_places = np.zeros(whole.num_rows), np.full(whole.num_rows, BASIC, np.int8)
        duals[self.kept] = known
        reduced = cost - lp.matrix.T @ known
        places = np.where(reduced >= 0, np.int8(AT_LOWER), np.int8(AT_UPPER))
        if basis:
            row_places[self.kept] = basis.rows
            fixed = (lp.col_lower == lp.col_upper) & (basis.cols != BASIC)
            places = np.where(fixed, places, basis.cols)

        singles = self._singles
        rows, cols, scale = singles.rows, singles.cols, singles.values
        at_upper = places[cols] == AT_UPPER
        bound = np.where(at_upper, singles.high, singles.low)
        held = np.flatnonzero(
            (at_upper | (places[cols] == AT_LOWER))
            & (bound == np.where(at_upper, lp.col_upper[cols], lp.col_lower[cols]))
            & np.isfinite(bound)
            & ~singles.impossible[cols]
        )
        held = held[np.diff(cols[held], prepend=-1) != 0]  # one row for each column
        rows, cols, scale = rows[held], cols[held], scale[held]
        duals[rows] = reduced[cols] / scale
        row_places[rows] = np.where(at_upper[held] == (scale > 0), AT_UPPER, AT_LOWER)
        places[cols] = BASIC
        return duals, Basis(places, row_places)
