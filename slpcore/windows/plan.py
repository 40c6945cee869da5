"""Whether windows will pay, and how large they should be."""

from dataclasses import dataclass, replace

import numpy as np

from slpcore.arrays import Ints
from slpcore.model.lp import LinearProgram
from slpcore.options import Options
from slpcore.structure.layout import Layout, find_layout, reordered
from slpcore.structure.repeats import aligned
from slpcore.structure.stages import assign_subproblems
from slpcore.windows.seams import first_cuts

# An iteration's cost grows with the window, and a seam's does not shrink with it. Across the
# benchmark's models the total is flat within a factor of two of these.
_ROWS = 3000  # in a first window, at least
_ROWS_PER_LINK = 150  # for each number that crosses its boundary
_PERIODS = 24
_FEWEST_WINDOWS = 5
_SMALL_SEPARATOR = 1000
_LARGE_PERIOD = 500  # rows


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


@dataclass(frozen=True, eq=False)
class Refusal:
    reason: str
    hubs: Ints | None = None
    sparse_factor: bool = False  # a barrier method's factor will not fill in much
    large_periods: bool = False  # which is where such methods tend to beat the simplex


def plan_windows(lp: LinearProgram, layout: Layout | None = None) -> Plan | Refusal:
    """`lp` has no rows of one entry, as they would count towards a window's size.

    A `layout` that is at hand may be of the LP that still had them.
    """
    if lp.num_rows < _ROWS:
        return Refusal("the LP is small", sparse_factor=True)
    if layout is None:
        layout = find_layout(lp, least_depth=_PERIODS * _FEWEST_WINDOWS)
    else:
        layout = reordered(layout, lp.matrix, layout.order)
    if layout.hubs:
        return Refusal(
            f"some columns ({layout.hubs}) touch most periods", layout.order[: layout.hubs]
        )
    sparse_factor = layout.width <= _SMALL_SEPARATOR
    if lp.num_rows < _ROWS * _FEWEST_WINDOWS:
        return Refusal("the LP is small", sparse_factor=sparse_factor)
    if not sparse_factor or layout.width > lp.num_rows / 20:
        return Refusal("no narrow staircase was found", sparse_factor=sparse_factor)
    cols_per_row, reach = lp.num_cols / lp.num_rows, _reach(layout)
    rows = max(_ROWS, _ROWS_PER_LINK * layout.width)
    size = int(max(rows * cols_per_row, _PERIODS * reach, 2))
    if size * _FEWEST_WINDOWS > lp.num_cols:
        large = reach / cols_per_row > _LARGE_PERIOD
        return Refusal("the horizon is short for the size of its periods", None, True, large)
    layout, period = aligned(layout, lp.matrix)
    margin = int(min(size / 2, 100 * max(layout.width, 1) * cols_per_row))
    return Plan(layout, first_cuts(layout.widths, size, period), max(margin, 1))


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
