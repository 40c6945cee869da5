"""The inverse of a basis that changes: its first factors, and a stored column for each exchange.

A solve costs little more than the entries that it meets. Each basic variable has a place, which
at first is the step of its pivot.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Int8s, Int32s, Int64s
from slpcore.compiled import inner
from slpcore.crossover.directions import LISTED
from slpcore.crossover.factor import Factor, Triangle

RUN = 64  # places that share a mark
NEGLIGIBLE = 1e-14
EXCHANGES, WORK = range(2)


class Inverse(NamedTuple):
    lower: Triangle
    upper: Triangle
    lower_across: Triangle  # the transposes, with the steps as their lines
    upper_across: Triangle
    pivots: Floats
    exchanges: Triangle  # each one's place, and its column, with the pivot first
    vector: Floats  # by place, and zero between uses
    marks: Int8s  # by run of places: whether the vector may have an entry there
    listed: Int32s
    counters: Int64s


def invert(factor: Factor, most_exchanges: int, room: int) -> Inverse:
    rank = len(factor.pivots)
    steps = np.arange(rank, dtype=np.int32)

    def across(triangle: Triangle) -> Triangle:
        shape = len(triangle.starts) - 1, rank
        lines = sparse.csr_array((triangle.values, triangle.steps, triangle.starts), shape)
        turned = lines[triangle.pivot_lines].tocsc()
        starts, index = (np.asarray(each, np.int32) for each in (turned.indptr, turned.indices))
        return Triangle(steps, starts, index, turned.data)

    places, starts = np.empty(most_exchanges, np.int32), np.zeros(most_exchanges + 1, np.int32)
    return Inverse(
        lower=factor.lower,
        upper=factor.upper,
        lower_across=across(factor.lower),
        upper_across=across(factor.upper),
        pivots=factor.pivots,
        exchanges=Triangle(places, starts, np.empty(room + rank, np.int32), np.empty(room + rank)),
        vector=np.zeros(rank),
        marks=np.zeros(rank // RUN + 1, np.int8),
        listed=np.empty(rank, np.int32),
        counters=np.zeros(2, np.int64),
    )


@inner
def put(b: Inverse, place: int, value: float) -> None:
    b.vector[place], b.marks[place // RUN] = value, 1


@inner
def _substitute(b: Inverse, first: Triangle, second: Triangle) -> int:
    """Forward through one triangle, and backward through the other. Returns the length."""
    vector, marks = b.vector, b.marks
    length, work = 0, len(marks) // 8
    for run in range(len(marks)):
        for step in range(run * RUN, min(run * RUN + RUN, len(vector)) if marks[run] else 0):
            value, vector[step] = vector[step], 0.0
            if abs(value) > NEGLIGIBLE:
                vector[step] = value / b.pivots[step]
                work += 1 + first.starts[step + 1] - first.starts[step]
                for at in range(first.starts[step], first.starts[step + 1]):
                    vector[first.steps[at]] -= first.values[at] * value
                    marks[first.steps[at] // RUN] = 1
    for run in range(len(marks) - 1, -1, -1):
        if not marks[run]:
            continue
        for step in range(min(run * RUN + RUN, len(vector)) - 1, run * RUN - 1, -1):
            value, vector[step] = vector[step], 0.0
            if abs(value) > NEGLIGIBLE:
                line, vector[step], b.listed[length] = second.pivot_lines[step], value, step
                length += 1
                work += 1 + second.starts[line + 1] - second.starts[line]
                for at in range(second.starts[line], second.starts[line + 1]):
                    vector[second.steps[at]] -= second.values[at] * value
                    marks[second.steps[at] // RUN] = 1
        marks[run] = 0
        work += RUN // 8
    b.counters[WORK] += work
    return length


@inner
def solve(b: Inverse) -> int:
    """From a column, by the steps of its rows, to its weights by place. Returns their number."""
    vector, old = b.vector, b.exchanges
    length = _substitute(b, b.lower_across, b.upper)
    for k in range(b.counters[EXCHANGES]):
        place, first = old.pivot_lines[k], old.starts[k]
        if abs(vector[place]) > NEGLIGIBLE:
            value = vector[place] = vector[place] / old.values[first]
            b.counters[WORK] += old.starts[k + 1] - first
            for at in range(first + 1, old.starts[k + 1]):
                other = old.steps[at]
                if vector[other] == 0.0:
                    b.listed[length] = other
                    length += 1
                vector[other] = (vector[other] - old.values[at] * value) or LISTED
    return length


@inner
def solve_transposed(b: Inverse, place: int) -> int:
    """The inverse's row for a place, by the steps of the rows. Returns its length."""
    old = b.exchanges
    put(b, place, 1.0)
    for k in range(b.counters[EXCHANGES] - 1, -1, -1):
        total = b.vector[old.pivot_lines[k]]
        for at in range(old.starts[k] + 1, old.starts[k + 1]):
            total -= old.values[at] * b.vector[old.steps[at]]
        if total or b.vector[old.pivot_lines[k]]:
            put(b, old.pivot_lines[k], total / old.values[old.starts[k]])
    b.counters[WORK] += old.starts[b.counters[EXCHANGES]] // 4
    return _substitute(b, b.upper_across, b.lower)


@inner
def has_room(b: Inverse) -> bool:
    old, count = b.exchanges, b.counters[EXCHANGES]
    return count < len(old.pivot_lines) and old.starts[count] + len(b.vector) <= len(old.steps)


@inner
def exchange(b: Inverse, places: Int32s, leaving: int, direction: Floats, listed: Int32s) -> None:
    """Give the place of `leaving` to the variable whose rise moves the others in `direction`."""
    old, count = b.exchanges, b.counters[EXCHANGES]
    end = old.starts[count]
    old.pivot_lines[count], old.values[end] = places[leaving], -direction[leaving]
    end += 1
    for at in range(len(listed)):
        j = listed[at]
        if j != leaving and places[j] >= 0 and abs(direction[j]) > NEGLIGIBLE:
            old.steps[end], old.values[end] = places[j], -direction[j]
            end += 1
    old.starts[count + 1] = end
    b.counters[EXCHANGES] += 1
