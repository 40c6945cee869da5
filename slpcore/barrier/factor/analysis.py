"""From cliques to the fronts of their factor, in one of three orders."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from slpcore.arrays import Int32s, Ints
from slpcore.barrier.factor.ordering import Cliques, find_order, is_finished
from slpcore.barrier.factor.symbolic import Grouping, group
from slpcore.structure.dissection import dissect

_CHEAP = 40  # flops for each unknown, that minimum fill may spend before dissection takes over


def find_fronts(
    cliques: Cliques, own: int, boundary: int, most_flops: float, rank: Int32s | None = None
) -> Grouping | None:
    """By minimum fill, or by ascending `rank`. None if that takes more than `most_flops`."""
    cliques, number, size = _crowded_last(cliques, own, boundary)
    if rank is not None:
        kept = rank[number[:own] < size]
        rank = np.empty(size, np.int32)
        rank[np.argsort(kept)] = np.arange(size)
    order = find_order(cliques, size, own + boundary - size, most_flops, rank)
    if not is_finished(order) or (own - size) ** 3 / 3 > most_flops:
        return None
    grouping = group(order, own - size, boundary)
    return grouping._replace(place=grouping.place[number])


def dissection_rank(
    cliques: Cliques, own: int, boundary: int, stopped: Callable[[], object]
) -> Int32s | None:
    """Minimum fill takes the cheap pivots, which leaves a much smaller graph to dissect."""
    cliques, number, size = _crowded_last(cliques, own, boundary)
    order = find_order(cliques, size, own + boundary - size, _CHEAP * size)
    if is_finished(order):
        return None
    rank = np.full(own + boundary, own, np.int32)
    rank[order.pivots] = np.arange(len(order.pivots))
    rank[:size] = rank[order.into]
    gone, left = np.flatnonzero(rank[:size] < own), np.flatnonzero(rank[:size] == own)
    if (
        dissected := dissect(partial(_graph_left, cliques, own + boundary, gone, left), stopped)
    ) is None:
        return None
    rank[left[dissected]] = own + np.arange(len(left))
    return rank[number[:own]]


def _graph_left(cliques: Cliques, size: int, gone: Ints, left: Ints) -> sparse.csr_array:
    ones = np.ones(len(cliques.members), bool)
    members = sparse.csc_array((ones, cliques.members, cliques.starts)).tocsr()
    members.resize(size, members.shape[1])
    before, after = members[gone], members[left]
    # What is eliminated in one connected piece leaves one clique.
    count, piece = sparse.csgraph.connected_components(before @ before.T, directed=False)
    pieces = sparse.csr_array(
        (np.ones(len(gone), bool), (piece, np.arange(len(gone)))), (count, len(gone))
    )
    after = sparse.hstack([after, after @ (pieces @ before).T], format="csr")
    graph = after @ after.T
    graph.setdiag(False)
    graph.eliminate_zeros()
    return graph


def _crowded_last(cliques: Cliques, own: int, boundary: int) -> tuple[Cliques, Int32s, int]:
    """Unknowns with very many neighbours go last, unordered, as they would slow the ordering.

    Also returns each unknown's new number, and how many are left to order.
    """
    degree = np.bincount(cliques.members, minlength=own)[:own]
    crowded = degree > max(40.0, 4 * np.sqrt(own))
    number = np.arange(own + boundary, dtype=np.int32)
    if crowded.any():
        number[np.argsort(crowded, kind="stable")] = np.arange(own)
        cliques = cliques._replace(members=number[cliques.members])
    return cliques, number, own - int(np.count_nonzero(crowded))
