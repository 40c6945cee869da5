"""Pushing a point to a vertex of its face. The primal and the dual face use the same code.

Each line that a factorisation left without a pivot gives a direction within the face. A push
follows it until some variable meets a bound. That variable must then stay there, so the direction
is stored, and is subtracted from any later one that would move it. This is Gaussian elimination
on the directions, with the ratio test choosing the pivots. No basis is updated.
"""

from typing import NamedTuple

from slpcore.arrays import Floats, Int8s, Int32s, Int64s
from slpcore.compiled import inner, kernel
from slpcore.crossover.factor import Triangle

INFINITY = float("inf")
LISTED = 1e-300  # stands for a zero that has a place in a list
ROUNDING = 1e-12  # beside a direction's largest entry
SMALLEST_PIVOT = 1e-7  # likewise
GOOD_PIVOT = 1e-2
MOST_CANCELLATION = 1e5
OVERSHOOT = 1e-10  # how far a variable may pass its bound, for the sake of a larger pivot
FLAT = 1e-9  # a smaller slope lets a push go either way

STORED, WORK, LENGTH, HEAP = range(4)
COUNTERS = 4


class Face(NamedTuple):
    """Values within bounds. `slopes @ values` is the duality gap, which no push should raise."""

    values: Floats
    lower: Floats
    upper: Floats
    slopes: Floats
    moves: Int8s  # whether a variable belongs to the face
    starts: Int32s  # a matrix by rows, from the triangle's lines to variables; empty if the same
    variables: Int32s
    entries: Floats


class Pusher(NamedTuple):
    by_step: Floats  # zero between uses
    direction: Floats  # by variable, likewise
    listed: Int32s  # the direction's variables
    heap: Int32s
    wanted: Int32s  # about how many of the directions to come will move each variable
    push_of: Int32s  # the push that each variable blocked, or -1
    blockers: Int32s  # by push
    starts: Int32s  # the stored directions, scaled to be 1 at their blockers
    variables: Int32s
    entries: Floats
    counters: Int64s


@inner
def heap_add(heap: Int32s, size: int, key: int) -> int:
    at = size
    while at and heap[(at - 1) >> 1] > key:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = key
    return size + 1


@inner
def heap_drop(heap: Int32s, size: int) -> int:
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


@inner
def _trace(triangle: Triangle, face: Face, p: Pusher, line: int, limit: int) -> bool:
    """Put a spare line's direction into `p.direction`. False if that takes too much work."""
    heap, by_step, direction = p.heap, p.by_step, p.direction
    weight, size, length, work, largest = 1.0, 0, 0, 0, 1.0
    while True:
        if len(face.starts):
            work += face.starts[line + 1] - face.starts[line]
            if work > limit:
                break
            for at in range(face.starts[line], face.starts[line + 1]):
                j = face.variables[at]
                if face.moves[j]:
                    if direction[j] == 0.0:
                        p.listed[length] = j
                        length += 1
                    direction[j] = (direction[j] + weight * face.entries[at]) or LISTED
        else:
            direction[line], p.listed[length] = weight, line
            length += 1
        work += 1 + triangle.starts[line + 1] - triangle.starts[line]
        if work > limit:
            break
        for at in range(triangle.starts[line], triangle.starts[line + 1]):
            step = triangle.steps[at]
            if by_step[step] == 0.0:
                size = heap_add(heap, size, -step)
            by_step[step] = (by_step[step] - weight * triangle.values[at]) or LISTED
        weight = 0.0
        while size and not abs(weight) > ROUNDING * largest:
            step = -heap[0]
            size = heap_drop(heap, size)
            line, weight, by_step[step] = triangle.pivot_lines[step], by_step[step], 0.0
        if not abs(weight) > ROUNDING * largest:
            break
        largest = max(largest, abs(weight))
    for at in range(size):
        by_step[-heap[at]] = 0.0
    p.counters[LENGTH] = length
    p.counters[WORK] += min(work, limit)
    return work <= limit


@inner
def _reduce(p: Pusher, limit: int) -> float:
    """Keep the direction off the blockers. Returns its largest entry, or 0 if it must wait."""
    heap, direction, listed = p.heap, p.direction, p.listed
    size, length, work, peak = 0, p.counters[LENGTH], 0, 0.0
    for at in range(length):
        j = listed[at]
        peak = max(peak, abs(direction[j]))
        p.wanted[j] -= 1
        if p.push_of[j] >= 0:
            size = heap_add(heap, size, p.push_of[j])
    while size:
        push = heap[0]
        size = heap_drop(heap, size)
        weight, direction[p.blockers[push]] = direction[p.blockers[push]], LISTED
        if abs(weight) <= ROUNDING * peak:
            continue
        work += 1 + p.starts[push + 1] - p.starts[push]
        if work > limit:
            break
        for at in range(p.starts[push], p.starts[push + 1]):
            j, change = p.variables[at], weight * p.entries[at]
            if direction[j] == 0.0:
                listed[length] = j
                length += 1
                if p.push_of[j] >= 0:
                    size = heap_add(heap, size, p.push_of[j])
            p.wanted[j] -= 1
            peak = max(peak, abs(change))
            direction[j] = (direction[j] - change) or LISTED
    kept, largest = 0, 0.0
    for at in range(length):
        j = listed[at]
        if abs(direction[j]) > ROUNDING * peak:
            largest = max(largest, abs(direction[j]))
            listed[kept] = j
            kept += 1
        else:
            direction[j] = 0.0
    p.counters[LENGTH] = kept
    p.counters[WORK] += min(work, limit)
    return largest if work <= limit and peak <= MOST_CANCELLATION * largest < INFINITY else 0.0


@inner
def _ratio_test(face: Face, p: Pusher, scale: float) -> tuple[int, float]:
    """Harris's test along `scale` times the direction: the blocker or -1, and the step."""
    longest = INFINITY
    for at in range(p.counters[LENGTH]):
        j = p.listed[at]
        rate = scale * p.direction[j]
        room = face.upper[j] - face.values[j] if rate > 0 else face.values[j] - face.lower[j]
        if abs(rate) >= SMALLEST_PIVOT and room + OVERSHOOT < longest * abs(rate):
            longest = (room + OVERSHOOT) / abs(rate)
    blocker, step, best = -1, INFINITY, 0.0
    for at in range(p.counters[LENGTH] if longest < INFINITY else 0):
        j = p.listed[at]
        rate = scale * p.direction[j]
        room = face.upper[j] - face.values[j] if rate > 0 else face.values[j] - face.lower[j]
        if abs(rate) > best and room <= longest * abs(rate):
            blocker, step, best = j, room / abs(rate), abs(rate)
    return blocker, step


@inner
def _move(face: Face, p: Pusher, largest: float) -> int:
    """Go along the direction, one way or the other, until a variable blocks. Returns that one."""
    direction, length = p.direction, p.counters[LENGTH]
    slope, steepest = 0.0, 0
    for at in range(length):
        j = p.listed[at]
        slope += face.slopes[j] * direction[j] / largest
        if abs(direction[j]) == largest:
            steepest = j
    blocker, step, least = -1, 0.0, INFINITY
    for sign in (1.0, -1.0):
        j, distance = _ratio_test(face, p, sign / largest)
        if j >= 0:
            # A blocker that later directions move makes them longer, and a small pivot less exact.
            harm = (1 + max(0, p.wanted[j])) * max(
                1.0, GOOD_PIVOT * largest / abs(direction[j])
            ) ** 2
            if sign * slope > FLAT:
                harm *= 1e30
            if harm < least or (harm == least and distance < abs(step) * largest):
                blocker, step, least = j, sign * distance / largest, harm
    if blocker < 0:  # a line within the face: a variable without bounds rests at zero
        blocker, step = steepest, -face.values[steepest] / direction[steepest]
    for at in range(length):
        j = p.listed[at]
        face.values[j] = min(
            max(face.values[j] + step * direction[j], face.lower[j]), face.upper[j]
        )
    return blocker


@inner
def _clear(p: Pusher, demand: int) -> None:
    for at in range(p.counters[LENGTH]):
        j = p.listed[at]
        p.direction[j] = 0.0
        p.wanted[j] = min(p.wanted[j] + demand, 1 << 20)


@kernel
def survey(triangle: Triangle, face: Face, p: Pusher, lines: Int32s, limit: int, work: int) -> int:
    """Count the directions that move each variable, and mark those over `limit` as ~line.

    Like `push`, it pauses after about that much work, and returns how many lines it took.
    """
    stop = p.counters[WORK] + work
    for k in range(len(lines)):
        short = _trace(triangle, face, p, lines[k], limit)
        _clear(p, int(short))
        if not short:
            lines[k] = ~lines[k]
        if p.counters[WORK] > stop:
            return k + 1
    return len(lines)


@kernel
def push(triangle: Triangle, face: Face, p: Pusher, lines: Int32s, limit: int, work: int) -> int:
    """Push along each line's direction. Those that must wait are marked as ~line."""
    stop = p.counters[WORK] + work
    for k in range(len(lines)):
        largest, demand = 0.0, 0
        if _trace(triangle, face, p, lines[k], limit):
            largest = _reduce(p, limit)
        number = p.counters[STORED]
        end = p.starts[number]
        if largest and end + p.counters[LENGTH] <= len(p.variables):
            blocker = _move(face, p, largest)
            for at in range(p.counters[LENGTH]):
                j = p.listed[at]
                if j != blocker:
                    p.variables[end], p.entries[end] = j, p.direction[j] / p.direction[blocker]
                    end += 1
            p.push_of[blocker], p.blockers[number], p.starts[number + 1] = number, blocker, end
            p.counters[STORED] += 1
            demand = max(0, p.wanted[blocker])
        else:
            lines[k] = ~lines[k]
        _clear(p, demand)
        if p.counters[WORK] > stop:
            return k + 1
    return len(lines)
