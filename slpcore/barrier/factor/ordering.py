"""The order in which a subproblem eliminates its unknowns: approximate minimum fill.

This is elimination on a quotient graph, after Amestoy, Davis and Duff. An eliminated unknown
becomes an *element*: the clique of its neighbours. The next pivot is the one that would add the
fewest entries beyond the newest element, after Rothberg and Eisenstat, unless an order is given.

Unknowns from `size` on form the *halo*. They count as neighbours, but are never eliminated.
Each unknown keeps its neighbours in the halo as a set of bits, because a list of a hub's
neighbours would be scanned at nearly every step.
"""

from typing import NamedTuple

import numpy as np

from slpcore.arrays import Int32s, Int64s
from slpcore.compiled import inner, kernel


class Cliques(NamedTuple):
    """Sets of unknowns that are all neighbours, such as the rows of one column."""

    starts: Int32s
    members: Int32s


class Order(NamedTuple):
    """A pivot is eliminated together with the unknowns that were merged `into` it."""

    pivots: Int32s  # in the order of elimination
    into: Int32s
    width: Int32s  # by unknown: how many it stands for; 0 once merged
    reach: Int32s  # by pivot's unknown: the entries below its block in the factor
    parent: Int32s  # by pivot's unknown: the first pivot among those entries, or -1


class _Graph(NamedTuple):
    pool: Int32s  # every list: an unknown's elements and then its neighbours; an element's members
    start: Int32s
    length: Int32s
    elements: Int32s  # at the head of an unknown's list
    weight: Int32s  # of an unknown, or 0 if it is gone
    volume: Int32s  # the weight of an element's members, or 0 if it is gone
    outside: Int32s  # an element's volume beyond the newest element; an unknown's degree there
    mark: Int32s
    halo: Int64s
    words: int  # of `halo`, for each unknown
    rank: Int32s  # in the given order; empty if there is none


class _Buckets(NamedTuple):
    """Unknowns in doubly linked lists, by a key."""

    head: Int32s
    after: Int32s
    before: Int32s
    key: Int32s


def find_order(
    cliques: Cliques, size: int, halo: int, most_flops: float, rank: Int32s | None = None
) -> Order:
    """It is left unfinished as soon as it is clear that the factor takes over `most_flops`."""
    lengths = np.diff(cliques.starts).astype(np.int64)
    room, words = 4 * int(lengths @ lengths) + 1000, (halo + 63) // 64
    while room < 2**31:
        ints = np.zeros((17, size + 1), np.int32)
        found = np.zeros((5, size), np.int32)
        bits = np.zeros(size * words, np.int64)
        given = np.empty(0, np.int32) if rank is None else rank.copy()
        graph = _Graph(np.empty(room, np.int32), *ints[:7], bits, words, given)  # type: ignore[call-arg]
        used = connect(cliques, graph, size, ints[7], np.empty(len(cliques.members), np.int32))
        lists = _Buckets(*ints[8:12]), _Buckets(*ints[12:16])
        count = eliminate(graph, *lists, Order(*found), used, most_flops)
        if count != _NO_ROOM:
            return Order(found[0][:count], *found[1:])
        room *= 4
    raise MemoryError("a subproblem is too large to be ordered")


def is_finished(order: Order) -> bool:
    return int(order.width[order.pivots].sum()) == len(order.into)


_NO_ROOM = -1


@kernel
def connect(cliques: Cliques, graph: _Graph, size: int, first: Int32s, held: Int32s) -> int:
    """List each unknown's neighbours. Returns how much of the pool that takes."""
    starts, members = cliques
    for i in members:
        if i < size:
            first[i] += 1
    for i in range(size):
        first[i + 1] += first[i]
    for clique in range(len(starts) - 1):
        for at in range(starts[clique], starts[clique + 1]):
            if members[at] < size:
                first[members[at]] -= 1
                held[first[members[at]]] = clique
    used = 0
    for i in range(size):
        graph.start[i], graph.weight[i], graph.mark[i] = used, 1, -1 - i
        for at in range(first[i], first[i + 1]):
            for place in range(starts[held[at]], starts[held[at] + 1]):
                j = members[place]
                if j >= size:
                    graph.halo[i * graph.words + (j - size) // 64] |= np.int64(1) << (j - size) % 64
                elif graph.mark[j] != -1 - i:
                    graph.mark[j], graph.pool[used] = -1 - i, j
                    used += 1
        graph.length[i] = used - graph.start[i]
    return used


@kernel
def eliminate(
    graph: _Graph, scores: _Buckets, hashes: _Buckets, order: Order, used: int, most_flops: float
) -> int:
    """Returns the number of pivots."""
    size = left = len(order.into)
    scores.head[:] = -1
    hashes.head[:] = -1
    for i in range(size - 1, -1, -1):
        order.into[i] = i
        degree = graph.length[i] + _halo_degree(graph.halo, graph.words, i)
        _insert(scores, i, graph.rank[i] if len(graph.rank) else min(size, degree))
    count, least, flops = 0, 0, 0.0
    while left:
        if used + left > len(graph.pool):
            return _NO_ROOM
        while scores.head[least] < 0:
            least += 1
        pivot = scores.head[least]
        _remove(scores, pivot)
        order.pivots[count] = pivot
        count += 1
        used = _form_element(graph, scores, order, pivot, used, count)
        _prune_neighbours(graph, hashes, order, pivot, count)
        _merge_twins(graph, hashes, order, pivot)
        left -= order.width[pivot]
        least = min(least, _score_neighbours(graph, scores, order, pivot, left))
        width, reach = float(order.width[pivot]), float(order.reach[pivot])
        flops += width * (reach * (reach + width) + width * width / 3)
        if flops + float(graph.volume[pivot]) ** 3 / 3 > most_flops:
            break
    _find_parents(graph, order, count)
    return count


@inner
def _form_element(
    graph: _Graph, scores: _Buckets, order: Order, pivot: int, used: int, tag: int
) -> int:
    """Join the pivot's elements and neighbours into one element, at the end of the pool."""
    pool, start, begin = graph.pool, graph.start[pivot], used
    order.width[pivot], graph.weight[pivot] = graph.weight[pivot], 0
    for at in range(graph.elements[pivot] + 1):
        low, high = start + at, start + graph.length[pivot]
        if at < graph.elements[pivot]:
            element = pool[start + at]
            low, high = graph.start[element], graph.start[element] + graph.length[element]
            graph.volume[element] = 0
        for place in range(low, high):
            i = pool[place]
            if graph.weight[i] and graph.mark[i] != tag:
                graph.mark[i], pool[used] = tag, i
                used += 1
                _remove(scores, i)
    graph.start[pivot], graph.length[pivot] = begin, used - begin
    for at in range(begin, used):
        i = pool[at]
        for place in range(graph.start[i], graph.start[i] + graph.elements[i]):
            element = pool[place]
            if graph.mark[element] != -tag - len(order.into):
                graph.mark[element] = -tag - len(order.into)
                graph.outside[element] = graph.volume[element]
            graph.outside[element] -= graph.weight[i]
    return used


@inner
def _prune_neighbours(graph: _Graph, hashes: _Buckets, order: Order, pivot: int, tag: int) -> None:
    """Drop from each member's list what the new element covers, and put that element in."""
    pool, words = graph.pool, graph.words
    for member in range(graph.start[pivot], graph.start[pivot] + graph.length[pivot]):
        i = pool[member]
        start = graph.start[i]
        end, degree, total = start, 0, 0
        for at in range(start, start + graph.elements[i]):
            element = pool[at]
            if graph.outside[element] > 0:
                degree, total, pool[end] = degree + graph.outside[element], total + element, element
                end += 1
        middle = end
        for at in range(start + graph.elements[i], start + graph.length[i]):
            j = pool[at]
            if graph.weight[j] and graph.mark[j] != tag:
                degree, total, pool[end] = degree + graph.weight[j], total + j, j
                end += 1
        pool[end] = pool[middle]  # there is room, since the pivot or one of its elements has left
        pool[middle] = pivot
        graph.elements[i], graph.length[i] = middle + 1 - start, end + 1 - start
        graph.outside[i] = min(degree, len(order.into))
        for word in range(words):
            graph.halo[i * words + word] |= graph.halo[pivot * words + word]
        if degree == 0 and _same_halo(graph.halo, words, i, pivot):
            order.width[pivot] += graph.weight[i]
            order.into[i], graph.weight[i] = pivot, 0
        else:
            total += _halo_degree(graph.halo, words, i)
            key = np.uint32(total & 0x7FFFFFFF) % np.uint32(len(hashes.head))
            _insert(hashes, i, int(key))


@inner
def _merge_twins(graph: _Graph, hashes: _Buckets, order: Order, pivot: int) -> None:
    """Members with the same neighbours go on as one."""
    pool, seen = graph.pool, hashes.before  # these lists are only ever walked forwards
    for member in range(graph.start[pivot], graph.start[pivot] + graph.length[pivot]):
        if not graph.weight[pool[member]]:
            continue
        i = hashes.head[hashes.key[pool[member]]]
        hashes.head[hashes.key[pool[member]]] = -1
        while i >= 0 and hashes.after[i] >= 0:
            if graph.weight[i]:
                start, length, j = graph.start[i], graph.length[i], hashes.after[i]
                for at in range(start, start + length):
                    seen[pool[at]] = -2
                while j >= 0:
                    same = graph.weight[j] > 0 and graph.length[j] == length
                    at = 0
                    while same and at < length:
                        same = seen[pool[graph.start[j] + at]] == -2
                        at += 1
                    if same and _same_halo(graph.halo, graph.words, i, j):
                        graph.weight[i] += graph.weight[j]
                        order.into[j], graph.weight[j] = i, 0
                        if len(graph.rank):
                            graph.rank[i] = min(graph.rank[i], graph.rank[j])
                    j = hashes.after[j]
                for at in range(start, start + length):
                    seen[pool[at]] = -1
            i = hashes.after[i]


@inner
def _score_neighbours(graph: _Graph, scores: _Buckets, order: Order, pivot: int, left: int) -> int:
    """Put the members back by the root of their approximate fill. Returns the least."""
    pool, start = graph.pool, graph.start[pivot]
    end, volume, least = start, 0, len(order.into)
    for at in range(start, start + graph.length[pivot]):
        if graph.weight[pool[at]]:
            volume, pool[end] = volume + graph.weight[pool[at]], pool[at]
            end += 1
    graph.length[pivot], graph.volume[pivot] = end - start, volume
    order.reach[pivot] = volume + _halo_degree(graph.halo, graph.words, pivot)
    for at in range(start, end):
        i = pool[at]
        weight = graph.weight[i]
        degree = min(graph.outside[i] + volume, left) - weight
        degree += _halo_degree(graph.halo, graph.words, i)
        fill = max(0.0, float(degree) ** 2 - float(order.reach[pivot] - weight) ** 2)
        # Those that go as one share the fill. The root of their number did best across models.
        score = min(int(np.sqrt(fill / np.sqrt(weight))), len(order.into))
        if len(graph.rank):
            score = graph.rank[i]
        _insert(scores, i, score)
        least = min(least, score)
    return least


@inner
def _find_parents(graph: _Graph, order: Order, count: int) -> None:
    into, rank = order.into, graph.mark
    for i in range(len(into)):
        root = into[i]
        while into[root] != root:
            root = into[root]
        j = np.int64(i)
        while into[j] != root:
            above = into[j]
            into[j] = root
            j = above
    rank[:] = count
    for at in range(count):
        rank[order.pivots[at]] = at
    for pivot in order.pivots[:count]:
        first = count
        for at in range(graph.start[pivot], graph.start[pivot] + graph.length[pivot]):
            first = min(first, rank[into[graph.pool[at]]])
        order.parent[pivot] = order.pivots[first] if first < count else -1


@inner
def _halo_degree(halo: Int64s, words: int, i: int) -> int:
    count = 0
    for word in range(words):
        bits = halo[i * words + word]
        while bits:
            bits &= bits - 1
            count += 1
    return count


@inner
def _same_halo(halo: Int64s, words: int, i: int, j: int) -> bool:
    differ = np.int64(0)
    for word in range(words):
        differ |= halo[i * words + word] ^ halo[j * words + word]
    return bool(differ == 0)


@inner
def _insert(buckets: _Buckets, i: int, key: int) -> None:
    after = buckets.head[key]
    buckets.head[key], buckets.after[i], buckets.before[i], buckets.key[i] = i, after, -1, key
    if after >= 0:
        buckets.before[after] = i


@inner
def _remove(buckets: _Buckets, i: int) -> None:
    before, after = buckets.before[i], buckets.after[i]
    if after >= 0:
        buckets.before[after] = before
    if before >= 0:
        buckets.after[before] = after
    else:
        buckets.head[buckets.key[i]] = after
