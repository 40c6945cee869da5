"""A window: some adjacent columns and their rows, with the rest of the LP held as it stands.

Columns outside it act through their values, the report's offers. Rows outside it act through
their duals, the report's prices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints
from slpcore.model.lp import LinearProgram
from slpcore.model.result import AT_LOWER, Basis


@dataclass(frozen=True, eq=False)
class Vertex:
    x: Floats
    row_duals: Floats
    basis: Basis


@dataclass(frozen=True, eq=False)
class Window:
    """Views of the band's arrays, so that a window costs nothing until its job builds the LP."""

    cols: slice
    rows: slice
    entries: tuple[Floats, Ints, Ints]  # the columns in full, with the band's numbering
    col_bounds: tuple[Floats, Floats]
    row_bounds: tuple[Floats, Floats]
    current: Vertex
    reduced_costs: Floats
    activities: Floats
    dropped: Bools  # rows that reach before the window, and are left for a later round
    held: Bools | None = None  # at an unclean cut, the columns that belong to a neighbour

    def start(self) -> Basis:
        basis = self.current.basis
        if self.held is None:
            return basis
        return Basis(np.where(self.held, np.int8(AT_LOWER), basis.cols), basis.rows)

    def lp(self, drop: bool = True) -> LinearProgram:
        data, rows, starts = self.entries
        inside = (rows >= self.rows.start) & (rows < self.rows.stop)
        outside = np.flatnonzero(~inside)
        starts = starts - starts[0]
        matrix = sparse.csc_array(
            (
                data[inside],
                rows[inside] - self.rows.start,
                starts - np.searchsorted(outside, starts),
            ),
            shape=(len(self.activities), len(self.reduced_costs)),
        )
        x = self.current.x
        offer = self.activities - matrix @ x
        row_lower, row_upper = (bound - offer for bound in self.row_bounds)
        if drop:
            row_lower[self.dropped], row_upper[self.dropped] = -np.inf, np.inf
        lower, upper = self.col_bounds
        if self.held is not None:
            lower, upper = np.where(self.held, x, lower), np.where(self.held, x, upper)
        return LinearProgram(
            matrix,
            self.reduced_costs + matrix.T @ self.current.row_duals,
            row_lower=row_lower,
            row_upper=row_upper,
            col_lower=lower,
            col_upper=upper,
        )
