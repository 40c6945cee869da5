"""Directions within an optimal face, by sparse elimination. Both faces use the same code.

A vector has a coordinate for each variable, and one for each pivot of the factorisation. It is a
direction once it is zero at every pivot, and at every variable that has blocked a push. Each such
coordinate has an eliminator: a stored vector that clears it, and leaves the earlier ones clear.
The factor's pivot lines are the first eliminators, and each push adds its direction as another.
The factor's spare lines are the seeds, each of which gives one direction.
"""

from typing import NamedTuple

from slpcore.arrays import Floats, Int8s, Int32s, Int64s
from slpcore.compiled import inner, kernel
from slpcore.crossover.factor import Triangle

INFINITY = float("inf")
LISTED = 1e-300  # stands for a zero that has a place in the list
ROUNDING = 1e-12  # beside the largest number that went into a vector
HUB_PIVOT = 1e-4  # beside a vector's largest entry; scaling leaves a hub's entries small
MOST_CANCELLATION = 1e5
HUB = 100  # a coordinate that this many lines meet

ELIMINATORS, END, WORK = range(3)
COUNTERS = 3


class Vectors(NamedTuple):
    """Stored vectors 0, 1, ... are the eliminators, in the order of their use. Seeds come last."""

    starts: Int32s
    ends: Int32s
    coordinates: Int32s
    entries: Floats
    clears: Int32s  # by eliminator: the coordinate at which it is 1, which is not stored
    aftermath: Int32s  # by eliminator: the work that followed its last use
    eliminator: Int32s  # by coordinate, or -1
    lines: Int8s  # by coordinate: how many of the factor's lines meet it, up to HUB
    wanted: Int32s  # by coordinate: about how many of the seeds to come will meet it
    vector: Floats  # the one in hand, and zero between uses
    listed: Int32s  # its coordinates
    heap: Int32s  # the eliminators that it still needs
    used: Int32s  # and those that it has had
    counters: Int64s


class Rates(NamedTuple):
    """A matrix by rows: how a unit of each of the factor's lines changes the variables."""

    starts: Int32s
    variables: Int32s
    values: Floats


@kernel
def load(v: Vectors, triangle: Triangle, spare: Int32s, rates: Rates, moves: Int8s) -> None:
    """Store the pivot lines, last first, and the spare lines. Only the variables `moves` count."""
    rank, end = len(triangle.pivot_lines), 0
    last = len(moves) + rank - 1  # the coordinate of the first pivot
    for k in range(rank + len(spare)):
        if k < rank:
            line, number = triangle.pivot_lines[rank - 1 - k], k
            v.clears[k], v.eliminator[len(moves) + k] = len(moves) + k, k
        else:
            line, number = spare[k - rank], k + len(spare)
        v.starts[number] = end
        for at in range(rates.starts[line], rates.starts[line + 1]):
            if moves[rates.variables[at]]:
                v.coordinates[end], v.entries[end] = rates.variables[at], -rates.values[at]
                end += 1
        for at in range(triangle.starts[line], triangle.starts[line + 1]):
            v.coordinates[end], v.entries[end] = last - triangle.steps[at], triangle.values[at]
            end += 1
        v.ends[number] = end
    v.counters[ELIMINATORS], v.counters[END] = rank, end
    for at in range(end):
        v.lines[v.coordinates[at]] = min(v.lines[v.coordinates[at]] + 1, HUB)


@inner
def room(v: Vectors) -> int:
    return len(v.entries) - v.counters[END]


@inner
def crowded(v: Vectors) -> bool:
    """Whether the room that is left must be kept for pushes."""
    return 2 * room(v) < len(v.entries)


@inner
def store(v: Vectors, number: int, replaced: int, length: int, divisor: float) -> None:
    """Keep the vector in hand, in the room of one that it `replaced` if it fits there."""
    fits = length <= v.ends[replaced] - v.starts[replaced]
    end = v.starts[number] = v.starts[replaced] if fits else v.counters[END]
    for at in range(length):
        j = v.listed[at]
        if abs(v.vector[j]) > LISTED:
            v.coordinates[end], v.entries[end] = j, v.vector[j] / divisor
            end += 1
    v.ends[number], v.counters[END] = end, max(end, v.counters[END])


@inner
def reduce(v: Vectors, seed: int, limit: int, pushing: int) -> tuple[int, float]:
    """Take a seed in hand and make it a direction. Returns its length and its largest entry.

    That entry is -1 if the work would pass `limit`, and 0 if too many digits were lost.
    """
    heap, vector = v.heap, v.vector
    first, end, weight = v.starts[seed], v.ends[seed], -1.0
    size = length = work = uses = copied = 0
    peak = 0.0
    while True:
        work += 1 + end - first
        for at in range(first, end):
            j, change = v.coordinates[at], weight * v.entries[at]
            if vector[j] == 0.0:
                v.listed[length] = j
                length += 1
                if v.eliminator[j] >= 0:
                    size = _heap_add(heap, size, v.eliminator[j])
            v.wanted[j] -= pushing
            peak = max(peak, abs(change))
            vector[j] = (vector[j] - change) or LISTED
        while size and not abs(vector[v.clears[heap[0]]]) > ROUNDING * peak + LISTED:
            vector[v.clears[heap[0]]] = 0.0
            size = _heap_drop(heap, size)
        number = heap[0]
        if not size or work + v.ends[number] - v.starts[number] > limit:
            break
        size = _heap_drop(heap, size)
        first, end, j = v.starts[number], v.ends[number], v.clears[number]
        weight, vector[j] = vector[j], 0.0
        # At a hub, a short vector takes the place of an eliminator that led to much work. The
        # next vector is then cleared by its neighbour, and not by a long way round.
        costly = v.lines[j] == HUB and v.aftermath[number] > 4 * length + 32
        if costly and copied <= work and abs(weight) >= HUB_PIVOT * peak and not crowded(v):
            copied += 1 + length
            length, _ = _tidy(v, length, peak)
            v.ends[number] = first  # its old entries are still to be read, so they give no room
            store(v, number, number, length, weight)
            v.aftermath[number] = 0
        else:
            v.used[uses], v.aftermath[number] = number, min(work, 1 << 30)
            uses += 1
    spent = min(max(work, limit) if size else work, 1 << 30)
    for at in range(uses):
        v.aftermath[v.used[at]] = spent - v.aftermath[v.used[at]]
    v.counters[WORK] += work + copied
    length, largest = _tidy(v, length, peak)
    if not peak <= MOST_CANCELLATION * largest < INFINITY:
        return length, 0.0
    if copied if size else uses + copied and not pushing:
        store(v, seed, seed, length, 1.0)  # the old seed is used up, or this one saves work
    return length, -1.0 if size else largest


@inner
def _tidy(v: Vectors, length: int, peak: float) -> tuple[int, float]:
    """Drop the rounding from the vector in hand. Returns its length and its largest entry.

    A zero that waits in the heap keeps its place, and is dropped in its turn.
    """
    kept, largest = 0, 0.0
    for at in range(length):
        j = v.listed[at]
        size = abs(v.vector[j])
        if size > ROUNDING * peak or (size and v.eliminator[j] >= 0):
            largest = max(largest, size)
            v.listed[kept] = j
            kept += 1
        else:
            v.vector[j] = 0.0
    return kept, largest


@inner
def _heap_add(heap: Int32s, size: int, key: int) -> int:
    at = size
    while at and heap[(at - 1) >> 1] > key:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = key
    return size + 1


@inner
def _heap_drop(heap: Int32s, size: int) -> int:
    """Remove the least key, which is heap[0]."""
    size -= 1
    key, at, child = heap[size], 0, 1
    while child < size:
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= key:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = key
    return size
