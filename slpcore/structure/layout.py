"""An order of the columns in which the matrix is a staircase, and how wide its steps are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Ints
from slpcore.clock import charge
from slpcore.model.lp import LinearProgram
from slpcore.structure.border import outliers
from slpcore.structure.levels import candidate_levels

_SLICES = 16  # a layout is judged by the best cut in each of this many slices
_CLEARLY_BETTER = 0.75  # the file's order runs forwards in time, so it wins a close call


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions count along `order`. Hubs are the few columns that touch most periods."""

    source: str  # "the given stages", "the column order" or "the matrix"
    order: Ints  # the column at each position, hubs first
    hubs: int
    levels: Ints | None  # by position; columns of one level may stand in any order
    first: Ints  # each row's first position, hubs aside
    last: Ints  # and its last: -1 for a row of hubs alone
    widths: Ints  # at most this many numbers cross a cut before each position, hubs aside

    @cached_property
    def width(self) -> float:
        """The interface that a well-placed cut typically has, with the hubs."""
        slices = np.array_split(self.widths[self.hubs + 1 : -1], _SLICES)
        best = [part.min() for part in slices[1:-1] if len(part)]  # the ends are always narrow
        return self.hubs + (float(np.mean(best)) if best else 0.0)


def find_layout(lp: LinearProgram) -> Layout:
    """Follow the stages if they are known, else the narrowest order that can be found."""
    matrix = lp.matrix
    dense_cols = outliers(np.diff(matrix.indptr))
    if lp.stages is not None:
        return arrange(matrix, dense_cols, lp.stages, "the given stages")
    best = arrange(matrix, dense_cols, None, "the column order")
    if _is_banded(best):
        return best
    if dense_cols.any():
        plain = arrange(matrix, np.zeros_like(dense_cols), None, "the column order")
        best = plain if plain.width <= best.width else best
    bar = _CLEARLY_BETTER * best.width
    for hubs, linking in _without_hubs(matrix, dense_cols):
        for levels in candidate_levels(linking):
            found = arrange(matrix, hubs, levels, "the matrix")
            if found.width < bar:
                best, bar = found, found.width
            if _is_banded(found):
                return best
    return best


def arrange(matrix: sparse.csc_array, hubs: Bools, levels: Ints | None, source: str) -> Layout:
    """Sort the columns by level, keeping their order within one, and measure the result."""
    count = int(hubs.sum())
    if levels is None:
        order = np.argsort(~hubs, kind="stable")
    else:
        levels = np.where(hubs, levels.min(initial=0) - 1, levels)
        order = np.argsort(levels, kind="stable")
        levels = levels[order]
    empty = np.empty(0, np.int32)
    return reordered(Layout(source, order, count, levels, empty, empty, empty), matrix, order)


def reordered(layout: Layout, matrix: sparse.csc_array, order: Ints) -> Layout:
    """The layout with another order of the same hubs and levels."""
    rows, cols = matrix.shape
    body = matrix if is_identity(order) and not layout.hubs else matrix[:, order[layout.hubs :]]
    position = np.repeat(np.arange(layout.hubs, cols, dtype=np.int32), np.diff(body.indptr))
    first, last = np.full(rows, cols, np.int32), np.full(rows, -1, np.int32)
    np.minimum.at(first, body.indices, position)
    np.maximum.at(last, body.indices, position)
    first = np.minimum(first, last)
    reach = np.arange(cols, dtype=np.int32)
    np.maximum.at(reach, position, last.take(body.indices))
    # A cut can be described by the rows that cross it, or by the columns that they need.
    by_rows = np.bincount(first + 1, minlength=cols + 1) - np.bincount(last + 1, minlength=cols + 1)
    by_cols = 1 - np.bincount(reach + 1, minlength=cols + 1)
    by_cols[0] = 0
    widths = np.minimum(np.cumsum(by_rows), np.cumsum(by_cols))
    charge("layout", matrix)
    return replace(layout, order=order, first=first, last=last, widths=widths)


def seems_in_order(matrix: sparse.csc_array) -> bool:
    """A glance at whether the columns are in period order: few rows reach across the middle."""
    rows, middle = matrix.shape[0], matrix.indptr[matrix.shape[1] // 2]
    early, late = np.zeros((2, rows), bool)
    early[matrix.indices[:middle]] = late[matrix.indices[middle:]] = True
    return bool(np.count_nonzero(early & late) <= rows / 200)


def is_identity(order: Ints) -> bool:
    return bool(np.all(order[1:] > order[:-1]))


def _is_banded(layout: Layout) -> bool:
    """Whether all but a few rows are short beside the horizon, so that no search is needed."""
    span = layout.last - layout.first
    long = np.count_nonzero(span > len(layout.order) / 30)
    return bool(long <= np.count_nonzero(span) / 500)


def _without_hubs(
    matrix: sparse.csc_array, dense_cols: Bools
) -> Iterator[tuple[Bools, sparse.csc_array]]:
    """Guesses at the hub columns, each with the matrix that is left to link the others."""
    counts = np.bincount(matrix.indices, minlength=matrix.shape[0])
    dense_rows = outliers(counts)
    no_cols, no_rows = np.zeros_like(dense_cols), np.zeros_like(dense_rows)
    for cols in (dense_cols, no_cols)[not dense_cols.any() :]:
        for rows in (dense_rows, no_rows)[not dense_rows.any() :]:
            rest = matrix
            if cols.any():
                rest = matrix @ sparse.diags_array(1.0 * ~cols, format="csc")
                rest.eliminate_zeros()
            keep = (np.bincount(rest.indices, minlength=len(rows)) > 1) & ~rows
            yield cols, rest if keep.all() else rest[keep]
