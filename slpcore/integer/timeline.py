"""The columns in time order, finely enough that a short run of them is a run of whole periods.

Distance along the matrix is too rough a clock for that: a plant that must stay on for a day lets
it leap a day at a step, while other plants lag behind. So each column's distance is averaged with
its neighbours' until all that belong to one period agree.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from slpcore.arrays import Bools, Floats, Ints, dot
from slpcore.model.lp import LinearProgram
from slpcore.structure.border import find_border
from slpcore.structure.graph import bipartite, distances, search

_RECURRING = 8  # alike parts on one hub or long row, which must then be periods
_SLOWEST = 0.003  # rate at which a difference within a period may fade, for each averaging
_LEAST_WINDOWS = 16  # lengths of a row in a horizon that is worth cutting


@dataclass(frozen=True, eq=False)
class Timeline:
    """A *position* counts along `order`. Fixed columns are in none of the lists."""

    order: Ints
    times: Floats  # by position; columns of one time stay together
    hubs: Ints  # the columns that touch many periods
    totals: Ints  # the other columns of no period, such as a sum over the year
    long: Bools  # the rows that touch many periods
    reach: int  # positions that nearly every other row stays within

    @property
    def is_long(self) -> bool:
        return len(self.order) > _LEAST_WINDOWS * self.reach

    def cuts(self, count: int, shift: float = 0.0) -> list[tuple[int, int]]:
        """That many even runs of positions. A `shift`, as a share of one, adds a run."""
        size = len(self.order)
        even = ((np.arange(1, count + (shift > 0)) - shift) * size / count).astype(int)
        inner = np.searchsorted(self.times, self.times[even]) if size else even
        return list(pairwise(np.unique([0, *inner, size]).tolist()))


def find_timeline(lp: LinearProgram) -> Timeline:
    free = np.flatnonzero(lp.col_lower < lp.col_upper)
    pattern = lp.matrix[:, free]
    pattern.data = np.ones(pattern.nnz)
    stages = None if lp.stages is None else lp.stages[free]
    long = _rare(np.bincount(pattern.indices, minlength=lp.num_rows), 0.5)
    hubs = _rare(np.diff(pattern.indptr), 2)
    found = _arrange(pattern, free, hubs, long, stages)
    if not found.is_long and ((more := find_border(pattern)[0]) & ~hubs).any():
        other = _arrange(pattern, free, hubs | more, long, stages)
        return other if other.is_long else found
    return found


def _rare(lengths: Ints, factor: float) -> Bools:
    """Lines that are longer than there are lines like them. A period's own line recurs in each."""
    up_to = np.cumsum(np.bincount(lengths, minlength=1))
    alike = up_to[np.minimum(2 * lengths, len(up_to) - 1)] - up_to[lengths // 2]
    return (lengths >= 12) & (alike <= factor * lengths)


def _arrange(
    pattern: sparse.csc_array, free: Ints, hubs: Bools, long: Bools, stages: Ints | None
) -> Timeline:
    body = pattern.copy()
    body.data[long[body.indices] | np.repeat(hubs, np.diff(body.indptr))] = 0
    body.eliminate_zeros()
    graph, cols = bipartite(body), len(free)
    part = csgraph.connected_components(graph, connection="strong")[1]
    timed = _are_timed(pattern, hubs, long, part)[part[:cols]] & ~hubs
    if stages is None:
        first = np.unique(part, return_index=True)[1]
        times = _smoothed(body, _depths(graph, part, first)[:cols], part[:cols])
        order = np.lexsort((times, first[part[:cols]]))
        times = np.empty(cols)
        times[order] = np.arange(cols)
    else:
        order, times = np.argsort(stages, kind="stable"), stages.astype(float)
    order = order[timed[order]]
    by_row = body[:, order].tocsr()
    ends = by_row.indptr[1:][np.diff(by_row.indptr) > 0]
    spans = by_row.indices[ends - 1] - by_row.indices[np.append(0, ends)[:-1]]
    reach = int(np.quantile(spans, 0.99)) if len(spans) else 0
    return Timeline(free[order], times[order], free[hubs], free[~timed & ~hubs], long, reach + 1)


def _are_timed(pattern: sparse.csc_array, hubs: Bools, long: Bools, part: Ints) -> Bools:
    """For each part that is left without hubs and long rows: is it large, on its own, or one of
    many alike?
    """
    sizes, entries, cols = np.bincount(part), pattern.tocoo(), len(hubs)
    small = sizes < len(part) / 100
    on_hub, on_long = hubs[entries.col], long[entries.row]
    ends = entries.col.astype(np.int64), entries.row.astype(np.int64) + cols
    line, owner = np.where(on_hub, ends[0], ends[1]), part[np.where(on_hub, ends[1], ends[0])]
    touch = (on_hub ^ on_long) & small[owner]
    line, owner = np.divmod(np.unique(line[touch] * len(sizes) + owner[touch]), len(sizes))
    _, kind, alike = np.unique(
        line * (len(part) + 1) + sizes[owner], return_inverse=True, return_counts=True
    )
    timed = np.ones(len(sizes), bool)
    timed[owner] = False
    timed[owner[alike[kind] >= _RECURRING]] = True
    return timed


def _depths(graph: sparse.csr_array, part: Ints, first: Ints) -> Floats:
    """Each node's distance from one end of its part."""
    order, end = search(graph, first)[0], np.empty_like(first)
    end[part[order]] = order  # the last one written is the farthest
    return distances(graph, end).astype(float)


def _smoothed(body: sparse.csc_array, times: Floats, part: Ints) -> Floats:
    """Chebyshev's polynomial of the averaging, which damps all but the slowest changes."""
    lengths = np.maximum(np.diff(body.indptr), 1)
    by_row = body.tocsr()
    masses = np.maximum(by_row @ (1 / lengths), 1e-300)

    def row_times(values: Floats) -> Floats:
        return by_row @ (values / lengths) / masses

    def averaged(values: Floats) -> Floats:
        return body.T @ row_times(values) / lengths

    for _ in range(3):
        times = times - (np.bincount(part, times) / np.maximum(np.bincount(part), 1))[part]
        # Time itself must be among the slow changes, also where the horizon is short.
        fading = 1 - dot(times, averaged(times)) / max(dot(times, times), 1e-300)
        rate = float(np.clip(4 * fading, _SLOWEST, 0.5))
        before, times = times, 2 * averaged(times) / (1 - rate) - times
        for _ in range(int(2.6 / np.sqrt(rate))):
            before, times = times, 4 * averaged(times) / (1 - rate) - 2 * times - before
        if rate == _SLOWEST:
            break
    # A start-up is in many long rows that follow it, and in a short one of its own period.
    weights = np.maximum(np.diff(by_row.indptr), 1.0) ** -3
    return body.T @ (weights * row_times(times)) / np.maximum(body.T @ weights, 1e-300)
