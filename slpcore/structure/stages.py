"""Which subproblem each column goes to."""

from collections.abc import Sequence

import numpy as np

from slpcore.arrays import Ints
from slpcore.errors import InputError
from slpcore.model.lp import LinearProgram
from slpcore.structure.graph import bipartite, smallest_cut
from slpcore.structure.layout import Layout, find_layout
from slpcore.structure.repeats import aligned

_LEEWAY = 0.4  # how far a boundary may move from its even place, as a share of a subproblem
_POLISHED = 1500  # columns on each side of a boundary that may change sides


def count_periods(lp: LinearProgram) -> int | None:
    return None if lp.stages is None else int(lp.stages.max(initial=-1)) + 1


def find_periods(lp: LinearProgram) -> Ints | None:
    """Each column's stage, from 0: as given, or where the matrix repeats. None if it does not."""
    if lp.stages is not None:
        return lp.stages
    layout, period = aligned(find_layout(lp), lp.matrix)
    if period is None:
        return None
    # Of the narrowest cuts in a period, take the one that best fits the end of the horizon.
    ends = lp.num_cols - period * (lp.num_cols // period // 4) - np.arange(period)
    phase = ends[np.argmin(layout.widths[ends])] % period
    stages = np.empty(lp.num_cols, np.int64)
    stages[layout.order] = (np.arange(lp.num_cols) - phase) // period + (phase > period / 2)
    return np.maximum(stages, 0)


def assign_subproblems(
    lp: LinearProgram,
    count: int,
    split: Sequence[int] | None = None,
    layout: Layout | None = None,
) -> Ints:
    """Each column's subproblem, from 0 to count - 1, with none empty.

    Known periods are grouped evenly, or as `split` lists them. Otherwise the boundaries go where
    few numbers cross, along `layout` if one has been found already.
    """
    periods = count_periods(lp)
    if split is not None:
        if lp.stages is None:
            raise InputError("split counts periods, but this model's stages were not given")
        if sum(split) != periods:
            raise InputError(f"split adds up to {sum(split)} periods, but the model has {periods}")
        return np.repeat(np.arange(len(split)), split)[lp.stages]
    if count > lp.num_cols:
        raise InputError(f"{count} subproblems need as many columns; the model has {lp.num_cols}")
    if count == 1:
        return np.zeros(lp.num_cols, np.int64)
    if lp.stages is None or periods is None:
        return _cut(lp, layout or find_layout(lp), count)
    if count <= periods:
        # By each period's middle, which gives the report's 3+4 and 2+3+2 days.
        return (2 * lp.stages + 1) * count // (2 * periods)
    rank = np.argsort(np.argsort(lp.stages, kind="stable"))
    return rank * count // lp.num_cols


def _cut(lp: LinearProgram, layout: Layout, count: int) -> Ints:
    even = np.arange(count + 1) * lp.num_cols // count
    leeway = int(_LEEWAY * (lp.num_cols // count))
    parts = np.repeat(np.arange(count), np.diff(even))  # by position
    for boundary, middle in enumerate(even[1:-1]):
        low, high = middle - leeway, middle + leeway
        near = middle + np.argsort(np.abs(np.arange(-leeway, leeway + 1)), kind="stable") - leeway
        cut = near[np.argmin(layout.widths[near] + lp.num_cols * (near < layout.hubs))]
        parts[low:high] = boundary + (np.arange(low, high) >= cut)
        low, high = max(low, cut - _POLISHED, layout.hubs), min(high, cut + _POLISHED)
        if low < high and layout.widths[cut] > 1:
            _polish(lp, layout, parts[low:high], boundary, low)
    assignment = np.empty_like(parts)
    assignment[layout.order] = parts
    return assignment


def _polish(lp: LinearProgram, layout: Layout, band: Ints, boundary: int, low: int) -> None:
    """Move the columns of `band`, which starts at position `low`, if a smaller cut runs there."""
    high = low + len(band)
    span = layout.last - layout.first
    local = (span > 0) & (span < 40 * _POLISHED)  # a longer row crosses whatever is done here
    rows = np.flatnonzero(local & (layout.first < high) & (layout.last >= low))
    if not len(rows):
        return
    start, end = min(low, layout.first[rows].min()), max(high, layout.last[rows].max() + 1)
    graph = bipartite(lp.matrix[:, layout.order[start:end]][rows])
    position = np.arange(start, end)

    def cut_between(left: int, right: int) -> tuple[np.ndarray, int]:
        sides = [np.pad(side, (0, len(rows))) for side in (position < left, position >= right)]
        before, cut = smallest_cut(graph, *sides)
        return before[low - start : high - start], int(cut.sum())

    straight = low + int(np.count_nonzero(band == boundary))
    before, size = cut_between(low, high)
    if size < cut_between(straight, straight)[1]:
        band[:] = boundary + ~before
