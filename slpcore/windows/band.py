"""The LP sorted into a staircase, with one basis for all of it that the windows improve.

A window always holds as many basic variables as rows, so solving it leaves a basis of the
right size for the whole LP. A cut is *clean* where that also holds for everything before it.
The basis is block triangular there, so a window between clean cuts keeps it nonsingular too.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Ints
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Basis, Result, Status
from slpcore.simplex.solver import nearest_bound
from slpcore.structure.layout import Layout, is_identity
from slpcore.windows.window import Vertex, Window

_TOLERANCE = 2e-7  # just above HiGHS's, so that a solved window shows no fault


class Band:
    """Columns are in the layout's order, and rows in the order of their last columns."""

    def __init__(self, lp: LinearProgram, layout: Layout, longest: int) -> None:
        self.cols = layout.order
        key = layout.last.astype(np.int64) * (lp.num_cols + 1) + layout.first
        self.rows = np.argsort(key, kind="stable")
        self.lp = lp = _sorted(lp, self.rows, self.cols)
        self.first, self.last = layout.first[self.rows], np.maximum(layout.last[self.rows], 0)
        # No window sees enough of a long row to meet it sensibly, so it waits for the finish.
        long = self.last - self.first > longest
        self._lower = np.where(long, -np.inf, lp.row_lower) if long.any() else lp.row_lower
        self._upper = np.where(long, np.inf, lp.row_upper) if long.any() else lp.row_upper

        places = nearest_bound(np.zeros(lp.num_cols), lp.col_lower, lp.col_upper)
        x = np.where(
            places == AT_LOWER, lp.col_lower, np.where(places == AT_UPPER, lp.col_upper, 0)
        )
        slack_basis = Basis(places, np.full(lp.num_rows, BASIC, np.int8))
        self.vertex = Vertex(x, np.zeros(lp.num_rows), slack_basis)
        self.unsolved = np.ones(lp.num_cols, bool)
        self.unproven = np.zeros(lp.num_cols, bool)  # last solved in a window with an unclean cut
        self.refresh()

    def refresh(self) -> None:
        """Work out the offers and prices that follow from the windows' answers."""
        self._activities = self.lp.matrix @ self.vertex.x
        self._reduced = self.lp.cost - self.lp.matrix.T @ self.vertex.row_duals

    def first_windows(self, spans: Ints) -> list[Window]:
        """Windows without the rows that link them: their bases join into a dual feasible one."""
        return [self._window(start, stop, None) for start, stop in spans]

    def windows(self, spans: Ints, surplus: Ints) -> list[Window]:
        unclean = np.count_nonzero(surplus[spans], axis=1) > 0
        owner = self._owners(spans[surplus[spans] != 0], surplus) if unclean.any() else None
        return [
            self._window(start, stop, owner if shared else None)
            for (start, stop), shared in zip(spans, unclean, strict=True)
        ]

    def accept(self, window: Window, vertex: Vertex) -> None:
        mine = True if window.held is None else ~window.held
        np.copyto(self.vertex.x[window.cols], vertex.x, where=mine)
        np.copyto(self.vertex.basis.cols[window.cols], vertex.basis.cols, where=mine)
        self.vertex.row_duals[window.rows] = vertex.row_duals
        self.vertex.basis.rows[window.rows] = vertex.basis.rows
        self.unproven[window.cols] = window.held is not None
        self.unsolved[window.cols] = False

    def surplus(self) -> Ints:
        """For a cut before each position, the basic columns before it that later rows settle."""
        basis = self.vertex.basis
        binding = np.bincount(self.last[basis.rows != BASIC], minlength=self.lp.num_cols)
        return np.concatenate([[0], np.cumsum((basis.cols == BASIC) - binding)])

    def faults(self) -> Ints:
        """The positions where the stitched answer is not yet an optimal basic solution."""
        lp, basis = self.lp, self.vertex.basis
        above, below = self._activities - self._lower, self._upper - self._activities
        slack = _TOLERANCE + 1e-11 * np.abs(self._activities)
        rows = (above < -slack) | (below < -slack)
        rows |= ((basis.rows == AT_LOWER) & (above > slack)) | (
            (basis.rows == AT_UPPER) & (below > slack)
        )
        # A row that a window saw as free may have been left nonbasic at that window's own zero.
        loose = np.flatnonzero(basis.rows == AT_ZERO)
        bounded = np.isfinite(lp.row_lower[loose]) | np.isfinite(lp.row_upper[loose])
        rows[loose] |= bounded | (np.abs(self._activities[loose]) > _TOLERANCE)
        cols: Bools = (self._reduced < -_TOLERANCE) & (basis.cols != AT_UPPER)
        cols |= (self._reduced > _TOLERANCE) & (basis.cols != AT_LOWER)
        cols &= (lp.col_lower < lp.col_upper) | (basis.cols == BASIC)
        cols[self.last[rows]] = True
        return np.flatnonzero(cols | self.unsolved)

    def lower_bound(self) -> float:
        """What the windows' duals prove about the whole LP."""
        return check.dual_bound(self.lp, self.vertex.x, self.vertex.row_duals)

    def unsorted(self, result: Result, lp: LinearProgram) -> Result:
        """An answer to the band, as one to the `lp` that it was made from."""
        basis = result.basis
        ray_order = self.rows if result.status is Status.INFEASIBLE else self.cols
        return replace(
            result,
            model=lp,
            x=_placed(result.x, self.cols),
            row_duals=_placed(result.row_duals, self.rows),
            ray=_placed(result.ray, ray_order),
            basis=basis and Basis(_placed(basis.cols, self.cols), _placed(basis.rows, self.rows)),
        )

    def _owners(self, cuts: Ints, surplus: Ints) -> Ints:
        """A binding row for each basic column, one to one: the column goes to that row's window.

        Only the stretches between clean cuts that hold one of `cuts` need a real matching.
        """
        basis = self.vertex.basis
        stretch = np.cumsum(surplus[:-1] == 0)
        wanted = np.zeros(stretch[-1] + 1, bool)
        wanted[stretch[np.minimum(cuts, len(stretch) - 1)]] = True
        near = wanted[stretch]
        cols, rows = np.flatnonzero(basis.cols == BASIC), np.flatnonzero(basis.rows != BASIC)
        owner = np.full(self.lp.num_cols, -1, np.int32)
        if len(cols) == len(rows):
            owner[cols] = rows  # any pairing within a stretch will do elsewhere
        cols, rows = cols[near[cols]], rows[near[self.last[rows]]]
        matched = sparse.csgraph.maximum_bipartite_matching(
            self.lp.matrix[:, cols][rows].T, "column"
        )
        owner[cols] = np.append(rows, -1)[matched]
        return owner

    def _window(self, start: int, stop: int, owner: Ints | None) -> Window:
        lp, basis = self.lp, self.vertex.basis
        rows = slice(*np.searchsorted(self.last, np.array([start, stop], self.last.dtype)))
        # A row at the very edge that was never met would only make the window infeasible.
        activities = self._activities[rows]
        unmet = np.maximum(self._lower[rows] - activities, activities - self._upper[rows]) > 1e-6
        dropped = (self.first[rows] < start) & (basis.rows[rows] == BASIC)
        dropped &= unmet | self.unsolved[start]
        held = None
        if owner is not None:
            reach = int(self.first[rows].min(where=basis.rows[rows] != BASIC, initial=start))
            owners = owner[reach:stop]
            ours = (owners >= rows.start) & (owners < rows.stop)
            held = ~ours & ((basis.cols[reach:stop] == BASIC) | (np.arange(reach, stop) < start))
            start = reach
        cols = slice(start, stop)
        entries = slice(lp.matrix.indptr[start], lp.matrix.indptr[stop])
        return Window(
            cols,
            rows,
            (
                lp.matrix.data[entries],
                lp.matrix.indices[entries],
                lp.matrix.indptr[start : stop + 1],
            ),
            (lp.col_lower[cols], lp.col_upper[cols]),
            (self._lower[rows], self._upper[rows]),
            Vertex(
                self.vertex.x[cols],
                self.vertex.row_duals[rows],
                Basis(basis.cols[cols], basis.rows[rows]),
            ),
            self._reduced[cols],
            activities,
            dropped,
            held,
        )


def _placed(values: np.ndarray | None, order: Ints) -> Any:
    if values is None:
        return None
    placed = np.empty_like(values)
    placed[order] = values
    return placed


def _sorted(lp: LinearProgram, rows: Ints, cols: Ints) -> LinearProgram:
    by_row = slice(None) if is_identity(rows) else rows
    by_col = slice(None) if is_identity(cols) else cols
    matrix = lp.matrix[:, cols] if by_col is cols else lp.matrix
    if by_row is rows:
        place = np.empty(len(rows), np.int32)
        place[rows] = np.arange(len(rows))
        entries = (matrix.data.copy(), place.take(matrix.indices), matrix.indptr)
        matrix = sparse.csc_array(entries, matrix.shape)
        matrix.sort_indices()
    return LinearProgram(
        matrix,
        lp.cost[by_col],
        row_lower=lp.row_lower[by_row],
        row_upper=lp.row_upper[by_row],
        col_lower=lp.col_lower[by_col],
        col_upper=lp.col_upper[by_col],
        offset=lp.offset,
    )
