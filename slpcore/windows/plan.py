"""Whether windows will pay, and how large they should be."""

from dataclasses import dataclass, replace

import numpy as np

from slpcore.arrays import Ints
from slpcore.model.lp import LinearProgram
from slpcore.options import Options
from slpcore.presolve.reduce import Reduction
from slpcore.structure.border import LONGEST_COLUMN, find_border
from slpcore.structure.layout import Layout, arrange, find_layout, reordered, seems_in_order
from slpcore.structure.repeats import aligned
from slpcore.structure.stages import assign_subproblems
from slpcore.windows.seams import first_cuts

# An iteration's cost grows with the window, and a seam's does not shrink with it. Across the
# benchmark's models the total is flat within a factor of two of these.
_ROWS = 3000  # in a first window, at least
_ROWS_PER_LINK = 150  # for each number that crosses its boundary
_PERIODS = 24
_FEWEST_WINDOWS = 5


@dataclass(frozen=True, eq=False)
class Plan:
    layout: Layout
    cuts: Ints  # of the first round, with both ends
    margin: int  # columns on each side of a seam, in the second round
    forced: bool = False

    @property
    def width(self) -> float:
        """How many numbers cross a seam, on average."""
        return float(self.layout.widths[self.cuts[1:-1]].mean())

    @property
    def spans(self) -> Ints:
        return np.column_stack([self.cuts[:-1], self.cuts[1:]])


def plan_windows(whole: LinearProgram) -> tuple[Reduction, Plan] | None:
    """For a long, narrow staircase with no border, whose order is known or plain to see.

    Searching for the order would cost more than windows gain over the barrier method.
    """
    matrix = whole.matrix
    longest = np.diff(matrix.indptr).max(initial=0)
    if whole.num_rows < _ROWS * _FEWEST_WINDOWS or longest > LONGEST_COLUMN:
        return None  # the quickest looks come first
    if whole.stages is None and not seems_in_order(matrix):
        return None
    if any(map(np.any, find_border(matrix))):
        return None
    reduction = Reduction(whole)  # rows of one entry would count towards a window's size
    lp = reduction.lp
    source = "the column order" if lp.stages is None else "the given stages"
    layout = arrange(lp.matrix, np.zeros(lp.num_cols, bool), lp.stages, source)
    if lp.num_rows < _ROWS * _FEWEST_WINDOWS or layout.width > lp.num_rows / 20:
        return None
    if np.max(layout.last - layout.first) > lp.num_cols // 4:  # as where a store's cycle closes
        return None
    cols_per_row = lp.num_cols / lp.num_rows
    rows = max(_ROWS, _ROWS_PER_LINK * layout.width)
    size = int(max(rows * cols_per_row, _PERIODS * _reach(layout), 2))
    if size * _FEWEST_WINDOWS > lp.num_cols:
        return None
    layout, period = aligned(layout, lp.matrix)
    margin = int(min(size / 2, 100 * max(layout.width, 1) * cols_per_row))
    return reduction, Plan(layout, first_cuts(layout.widths, size, period), max(margin, 1))


def force_windows(lp: LinearProgram, options: Options, count: int) -> Plan:
    """As many first windows as the user asked for, whether or not they pay."""
    layout = find_layout(lp)
    assignment = assign_subproblems(lp, count, options.split, layout)
    order = layout.order[np.argsort(assignment[layout.order], kind="stable")]
    layout = reordered(replace(layout, hubs=0, levels=None), lp.matrix, order)
    cuts = np.concatenate([[0], np.cumsum(np.bincount(assignment))])
    return Plan(layout, cuts, max(1, lp.num_cols // (2 * count)), forced=True)


def _reach(layout: Layout) -> float:
    """The columns that a row between periods typically spans: about one period."""
    count = len(layout.order)
    span = layout.last - layout.first
    local = span < count // 4
    longest = np.zeros(65, span.dtype)
    np.maximum.at(longest, np.maximum(layout.last[local], 0) // (count // 64 + 1), span[local])
    return float(np.median(longest))
