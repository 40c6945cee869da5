"""The row-column graph of a matrix: distances in it, and its smallest cuts.

Nodes are the columns, then the rows.
"""

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Ints
from slpcore.clock import charge


def bipartite(matrix: sparse.csc_array) -> sparse.csr_array:
    by_row = matrix.tocsr()
    indices = np.concatenate([matrix.indices + matrix.shape[1], by_row.indices])
    return _graph(indices, np.concatenate([matrix.indptr, by_row.indptr[1:] + matrix.nnz]))


def search(graph: sparse.csr_array, sources: Ints) -> tuple[Ints, Ints]:
    """Breadth-first from all sources at once: the nodes reached, and where each one's parent is.

    Both arrays are in order of discovery. A source is its own parent.
    """
    size = graph.shape[0]
    rooted = _graph(
        np.concatenate([graph.indices, sources]), np.append(graph.indptr, graph.nnz + len(sources))
    )
    order, parents = sparse.csgraph.breadth_first_order(rooted, size)
    order = order[1:]
    place = np.zeros(size + 1, np.int32)
    place[order] = np.arange(len(order))
    parent = place[parents[order]]
    parent[: len(sources)] = np.arange(len(sources))
    return order, parent


def distances(graph: sparse.csr_array, sources: Ints) -> Ints:
    """Steps from the nearest source, or -1 where there is no path."""
    order, parent = search(graph, sources)
    steps = (parent != np.arange(len(order))).astype(np.int32)
    found = np.full(graph.shape[0], -1, np.int32)
    found[order] = _up_the_tree(np.add, parent, steps)
    return found


def fill_dead_ends(graph: sparse.csr_array, height: Ints, peaks: Ints) -> Ints:
    """Lower each node to the highest level from which a peak can be reached without descending.

    That is the least height on its path to a peak in a maximum spanning tree. Nodes of height 0
    or less are not passed through.
    """
    edges = sparse.triu(graph, format="coo")
    low = np.minimum(height[edges.row], height[edges.col])
    keep = low > 0
    weights = (height.max() + 1.0 - low[keep], (edges.row[keep], edges.col[keep]))
    tree = sparse.csgraph.minimum_spanning_tree(
        sparse.csr_array(weights, graph.shape), overwrite=True
    )
    order, parent = search(tree + tree.T, peaks)
    filled = np.zeros_like(height)
    filled[order] = _up_the_tree(np.minimum, parent, height[order])
    return filled


def smallest_cut(graph: sparse.csr_array, left: Bools, right: Bools) -> tuple[Bools, Bools]:
    """The fewest nodes whose removal parts `left` from `right`: the left side with them, and them.

    Nodes of `left` may be cut, nodes of `right` not.
    """
    # Only the undecided nodes and the rim of each side take part.
    nodes = np.flatnonzero(
        (~left & ~right) | (left & (graph @ ~left > 0)) | (right & (graph @ ~right > 0))
    )
    size = len(nodes)
    edges = graph[nodes][:, nodes].tocoo()
    # Node v is an arc of capacity 1 from v to size + v. No other arc can fill up.
    every, source, sink = np.arange(size), 2 * size, 2 * size + 1
    starts, ends = every[left[nodes]], every[right[nodes]]
    tails = np.concatenate([every, size + edges.row, np.full(len(starts), source), ends])
    heads = np.concatenate([size + every, edges.col, starts, np.full(len(ends), sink)])
    capacity = np.where(np.arange(len(tails)) < size, 1, size + 1).astype(np.int32)
    arcs = (tails.astype(np.int32), heads.astype(np.int32))
    network = sparse.csr_array((capacity, arcs), shape=(sink + 1, sink + 1))
    residual = network - sparse.csgraph.maximum_flow(network, source, sink).flow
    reached = np.zeros(sink + 1, bool)
    reached[sparse.csgraph.breadth_first_order(residual > 0, source)[0]] = True
    side, cut = left.copy(), np.zeros_like(left)
    side[nodes] = reached[:size]
    cut[nodes] = reached[:size] & ~reached[size:source]
    charge("cut", graph, nodes=size)
    return side, cut


def _up_the_tree(combine: np.ufunc, parent: Ints, values: Ints) -> Ints:
    """Combine the values on each node's path to its root, doubling the reach each time."""
    while True:
        values = combine(values, values.take(parent))
        above = parent.take(parent)
        if np.array_equal(above, parent):
            return combine(values, values.take(parent))
        parent = above


def _graph(indices: Ints, indptr: Ints) -> sparse.csr_array:
    size = len(indptr) - 1
    arrays = (np.ones(len(indices)), indices.astype(np.int32), indptr.astype(np.int32))
    return sparse.csr_array(arrays, shape=(size, size))
