"""Each column's place in time, from the matrix alone.

Distance from one end of the row-column graph is a first guess. A cycle of periods comes out
folded in two, which is the best that a chain of subproblems can do with it.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Ints
from slpcore.clock import charge
from slpcore.structure.graph import bipartite, distances, fill_dead_ends, search, smallest_cut

_BAND = 100  # levels on each side of the middle in which to look for a true boundary
_LARGE = 0.2  # share of the graph from which a connected part is worth straightening


def candidate_levels(matrix: sparse.csc_array) -> Iterator[Ints]:
    """Levels for the columns, the likelier first. Unconnected parts follow one another."""
    counts = np.diff(matrix.indptr)
    linking, leaves = np.flatnonzero(counts > 1), np.flatnonzero(counts == 1)
    graph = bipartite(matrix[:, linking])
    if not graph.shape[0]:
        yield np.zeros(matrix.shape[1], np.int64)
        return
    parts, part = sparse.csgraph.connected_components(graph, connection="strong")
    start = np.unique(part, return_index=True)[1]
    order = search(graph, start)[0]
    end = np.empty(parts, np.int64)
    end[part[order]] = order  # the last one written is the farthest
    rough = distances(graph, end)
    guesses = [rough.copy(), rough]
    for large in np.flatnonzero(np.bincount(part) >= _LARGE * len(part)):
        inside = part == large
        guesses[0][inside] = _straightened(graph, rough, inside)[inside]

    # A column with one entry goes with its row; one with none, last.
    node = np.full(matrix.shape[1], -1)
    node[linking] = np.arange(len(linking))
    node[leaves] = len(linking) + matrix.indices[matrix.indptr[leaves]]
    rank = np.argsort(np.argsort(start))
    charge("levels", matrix)
    for level in guesses:
        # Files tend to list time forwards, even when they go component by component.
        forwards = np.sign(np.diff(level[node])).sum() >= 0
        level = level - level.min() if forwards else level.max() - level
        spaced = rank[part] * (int(level.max()) + 1) + level
        yield np.append(spaced, spaced.max() + 1)[node]


def _straightened(graph: sparse.csr_array, level: Ints, inside: Bools) -> Ints:
    """Remove the slant that distance has when crossing one period takes many steps.

    A smallest cut through the middle is a true boundary between periods. From it, the links
    between periods advance in step, and all else hangs off them as dead ends.
    """
    low, middle, high = np.quantile(level[inside], [0.1, 0.5, 0.9], method="lower")
    low, high = max(low, middle - _BAND), min(high, middle + _BAND)
    if high - low < 3:
        return level
    before, cut = smallest_cut(graph, inside & (level <= low), ~inside | (level >= high))
    height = distances(graph, np.flatnonzero(cut))
    peaks = np.unique([np.argmax(height * before), np.argmax(height * ~before)])
    return np.where(before, -1, 1) * fill_dead_ends(graph, height, peaks)
