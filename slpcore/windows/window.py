"""A window: some adjacent columns and their rows, with the rest of the LP held as it stands.

Columns outside it act through their values, the report's offers. Rows outside it act through
their duals, the report's prices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints
from slpcore.model.lp import INFINITE_BOUND, LinearProgram
from slpcore.model.result import AT_LOWER, Basis

_VAST = INFINITE_BOUND / 2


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
        starts = starts - starts[0]
        starts -= np.searchsorted(np.flatnonzero(~inside), starts).astype(starts.dtype)
        matrix = sparse.csc_array(
            (data[inside], rows[inside] - self.rows.start, starts),
            shape=(len(self.activities), len(self.reduced_costs)),
        )
        offer = self.activities - matrix @ self.current.x
        row_lower, row_upper = (bound - offer for bound in self.row_bounds)
        # A vertex on a vast bound may offer more than an LP can hold.
        row_lower, row_upper = np.minimum(row_lower, _VAST), np.maximum(row_upper, -_VAST)
        if drop:
            row_lower[self.dropped], row_upper[self.dropped] = -np.inf, np.inf
        lp = LinearProgram(
            matrix,
            self.reduced_costs + matrix.T @ self.current.row_duals,
            row_lower=row_lower,
            row_upper=row_upper,
            col_lower=self.col_bounds[0],
            col_upper=self.col_bounds[1],
        )
        return lp if self.held is None else self.holding(lp, self.held)

    def holding(self, lp: LinearProgram, cols: Bools) -> LinearProgram:
        """The window's LP with these columns fixed where they are."""
        x = self.current.x.clip(-_VAST, _VAST)
        return lp.replace(
            col_lower=np.where(cols, x, lp.col_lower), col_upper=np.where(cols, x, lp.col_upper)
        )

    def outgoing(self) -> Bools:
        """The columns that later rows use."""
        _, rows, starts = self.entries
        later = np.concatenate([[0], np.cumsum(rows >= self.rows.stop)])
        return np.diff(later[starts - starts[0]]) > 0
