"""A subproblem's sparse LDL', which leaves the Schur complement on its boundary."""

from typing import NamedTuple

from slpcore.arrays import Floats, Int32s
from slpcore.barrier.factor.dense import (
    SPACE,
    Pivots,
    add_update,
    backward,
    eliminate,
    forward,
    safe_pivot,
    stored,
)
from slpcore.barrier.factor.symbolic import Pattern
from slpcore.compiled import inner, kernel


class Factor(NamedTuple):
    pattern: Pattern
    values: Floats  # the matrix going in; L and D coming out; last, the boundary's `scale`
    targets: Int32s  # of the short columns' outer products
    pivots: Pivots


@inner
def add_outer(
    entries: Floats, low: int, high: int, weight: float, into: Floats, targets: Int32s, done: int
) -> int:
    """Add `weight` times the outer product of `entries[low:high]`. Returns the targets done."""
    for j in range(low, high):
        factor = weight * entries[j]
        for i in range(j, high):
            into[targets[done]] += factor * entries[i]
            done += 1
    return done


@kernel
def factorize(factor: Factor, scratch: Floats) -> None:
    pattern, values, targets, pivots = factor
    short, first, starts = pattern.short, pattern.first, pattern.starts
    stack, done = scratch[SPACE:], 0
    for j in range(short):
        inverse = pivots.inverse[j] = 1.0 / safe_pivot(values[j], pivots.sign[j], pivots.scale[j])
        low, high = short + starts[j], short + starts[j + 1]
        done = add_outer(values, low, high, -inverse, values, targets, done)
    for at in range(starts[short]):
        values[short + at] *= pivots.inverse[pattern.relative[at]]
    last = len(pattern.child) - 1
    boundary, schur = first[last + 1] - first[last], values[pattern.offset[last] :]
    for here in range(short, last):
        width, rest = first[here + 1] - first[here], starts[here + 1] - starts[here]
        panel, update = values[pattern.offset[here] :], stack[pattern.stacked[here] :]
        update[: stored(rest, rest)] = 0.0
        child = pattern.child[here]
        while child >= short:
            places = pattern.relative[starts[child] : starts[child + 1]]
            given = stack[pattern.stacked[child] :]
            add_update(given, places, 0, len(places), panel, width + rest, width, update)
            child = pattern.sibling[child]
        eliminate(panel, width + rest, width, update, pivots, first[here], scratch)
        if pattern.parent[here] == last:
            places = pattern.relative[starts[here] : starts[here + 1]]
            add_update(update, places, 0, rest, schur, boundary, boundary, schur)
    for i in range(boundary):
        schur[stored(boundary, boundary) + i] = pivots.scale[first[last] + i]


@kernel
def solve_forward(factor: Factor, vector: Floats, scratch: Floats) -> None:
    """Solve with L and D. The boundary's entries become this subproblem's share of theirs."""
    pattern, values, _, pivots = factor
    short, first, starts, rows = pattern.short, pattern.first, pattern.starts, pattern.rows
    for at in range(starts[short]):
        vector[rows[at]] -= values[short + at] * vector[pattern.relative[at]]
    last = len(pattern.child) - 1
    for here in range(short, last):
        own, below = vector[first[here] : first[here + 1]], rows[starts[here] : starts[here + 1]]
        width = _gather(own, below, vector, scratch)
        forward(values[pattern.offset[here] :], width + len(below), width, scratch)
        for i in range(width):
            own[i] = scratch[i]
        for i in range(len(below)):
            vector[below[i]] = scratch[width + i]
    for i in range(first[last]):
        vector[i] *= pivots.inverse[i]


@kernel
def solve_backward(factor: Factor, vector: Floats, scratch: Floats) -> None:
    """Solve with L', given the solution on the boundary."""
    pattern, values, _, _ = factor
    short, first, starts, rows = pattern.short, pattern.first, pattern.starts, pattern.rows
    for here in range(len(pattern.child) - 2, short - 1, -1):
        own, below = vector[first[here] : first[here + 1]], rows[starts[here] : starts[here + 1]]
        width = _gather(own, below, vector, scratch)
        backward(values[pattern.offset[here] :], width + len(below), width, scratch)
        for i in range(width):
            own[i] = scratch[i]
    for at in range(starts[short] - 1, -1, -1):
        vector[pattern.relative[at]] -= values[short + at] * vector[rows[at]]


@inner
def _gather(own: Floats, below: Int32s, vector: Floats, front: Floats) -> int:
    """Copy a front's entries of the vector side by side. Returns how many are its own."""
    for i in range(len(own)):
        front[i] = own[i]
    for i in range(len(below)):
        front[len(own) + i] = vector[below[i]]
    return len(own)
