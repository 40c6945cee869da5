"""Pushes: following a direction within a face until some variable meets a bound, and blocks it.

The blocker must then stay where it is, so the direction becomes its eliminator. In all, this is
Gaussian elimination on the directions, with the ratio test choosing the pivots.
"""

from typing import NamedTuple

from slpcore.arrays import Floats, Int32s
from slpcore.compiled import inner, kernel
from slpcore.crossover.directions import (
    ELIMINATORS,
    INFINITY,
    WORK,
    Vectors,
    crowded,
    reduce,
    room,
    store,
)

SMALLEST_PIVOT = 1e-7  # beside a direction's largest entry
GOOD_PIVOT = 1e-2  # likewise
OVERSHOOT = 1e-10  # how far a variable may pass its bound, for the sake of a larger pivot
FLAT = 1e-9  # a smaller slope lets a push go either way
MOST_WANTED = 1 << 20
DONE = -1


class Face(NamedTuple):
    """Values within bounds. `slopes @ values` is the duality gap, which no push should raise."""

    values: Floats
    lower: Floats
    upper: Floats
    slopes: Floats


@inner
def _slack(face: Face, j: int, rate: float) -> float:
    return max(0.0, face.upper[j] - face.values[j] if rate > 0 else face.values[j] - face.lower[j])


@inner
def ratio_test(face: Face, direction: Floats, listed: Int32s, scale: float) -> tuple[int, float]:
    """Harris's test along `scale` times the direction: the blocker or -1, and the step."""
    longest = INFINITY
    for at in range(len(listed)):
        j = listed[at]
        rate = scale * direction[j]
        slack = _slack(face, j, rate)
        if abs(rate) >= SMALLEST_PIVOT and slack + OVERSHOOT < longest * abs(rate):
            longest = (slack + OVERSHOOT) / abs(rate)
    blocker, step, best = -1, INFINITY, 0.0
    for at in range(len(listed) if longest < INFINITY else 0):
        j = listed[at]
        rate = scale * direction[j]
        slack = _slack(face, j, rate)
        if abs(rate) > best and slack <= longest * abs(rate):
            blocker, step, best = j, slack / abs(rate), abs(rate)
    return blocker, step


@inner
def _move(face: Face, v: Vectors, length: int, largest: float, most_fill: float) -> int:
    """Go along the direction, one way or the other, until a variable blocks. Returns that one.

    If that would add more than `most_fill` entries to later directions, stay put and return -1.
    """
    direction = v.vector
    slope, steepest = 0.0, v.listed[0]
    for at in range(length):
        j = v.listed[at]
        slope += face.slopes[j] * direction[j]
        if abs(direction[j]) == largest:
            steepest = j
    blocker, step, least = -1, 0.0, INFINITY
    for sign in (1.0, -1.0):
        j, distance = ratio_test(face, direction, v.listed[:length], sign / largest)
        if j >= 0:
            # A blocker that later directions meet makes them longer, and a small pivot less exact.
            shortfall = max(1.0, GOOD_PIVOT * largest / abs(direction[j]))
            harm = (1 + max(0, v.wanted[j])) * shortfall * shortfall
            if sign * slope > FLAT * largest:
                harm *= 1e30  # uphill
            if harm < least or (harm == least and distance < abs(step) * largest):
                blocker, step, least = j, sign * distance / largest, harm
    if blocker < 0:  # a line within the face: a variable without bounds rests at zero
        blocker, step = steepest, -face.values[steepest] / direction[steepest]
    if v.wanted[blocker] * length > most_fill:
        return -1
    for at in range(length):
        j = v.listed[at]
        moved = face.values[j] + step * direction[j]
        face.values[j] = min(max(moved, face.lower[j]), face.upper[j])
    return blocker


@kernel
def sweep(face: Face, v: Vectors, seeds: Int32s, limit: int, pushing: int, work: int) -> int:
    """Push along each seed's direction, or if not `pushing` only count the variables it meets.

    A seed that is used up becomes DONE. One that needs more work than `limit` becomes ~seed, and
    so does one that would cause much fill, which is Markowitz's rule.
    Returns how many seeds it took, which is fewer than all after about `work`, or if out of room.
    """
    stop, most_fill = v.counters[WORK] + work, (limit / 16) ** 2
    for k in range(len(seeds)):
        if v.counters[WORK] > stop or room(v) < 2 * len(v.vector):
            return k
        length, largest = reduce(v, seeds[k], limit, pushing)
        demand = 1
        if largest <= 0:
            seeds[k], demand = ~seeds[k] if largest else DONE, 0
        elif pushing or crowded(v):
            seed, number = seeds[k], v.counters[ELIMINATORS]
            blocker = _move(face, v, length, largest, INFINITY if crowded(v) else most_fill)
            if blocker < 0:
                store(v, seed, seed, length, 1.0)
                seeds[k] = ~seed
            else:
                pivot, v.vector[blocker] = v.vector[blocker], 0.0
                store(v, number, seed, length, pivot)
                v.eliminator[blocker], v.clears[number] = number, blocker
                v.counters[ELIMINATORS] += 1
                seeds[k], demand = DONE, max(0, v.wanted[blocker])
        for at in range(length):
            j = v.listed[at]
            v.vector[j], v.wanted[j] = 0.0, min(v.wanted[j] + demand, MOST_WANTED)
    return len(seeds)
