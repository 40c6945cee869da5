"""A subproblem's sparse LDL', which leaves the Schur complement on its boundary."""

from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats, Int32s, Int64s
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
from slpcore.barrier.factor.ordering import Cliques
from slpcore.barrier.factor.symbolic import Pattern, targets
from slpcore.compiled import inner, kernel


class Fronts(NamedTuple):
    """A `Pattern` without its short columns, which are most of its nodes."""

    first: Int32s
    starts: Int32s
    rows: Int32s
    offset: Int64s
    parent: Int32s
    child: Int32s  # negative if there is none
    sibling: Int32s
    relative: Int32s
    stacked: Int64s


class Factor(NamedTuple):
    fronts: Fronts
    starts: Int32s  # of the short columns, in the fronts' `rows` and `relative`
    values: Floats  # the matrix going in; L and D coming out; last, the boundary's `scale`
    targets: Int32s  # of the short columns' outer products
    pivots: Pivots


def allocate(pattern: Pattern, node: Int32s, sign: Floats) -> Factor:
    short, starts = pattern.short, pattern.starts[: pattern.short + 1].copy()
    fronts = Fronts(
        pattern.first[short:].copy(),
        pattern.starts[short:].copy(),
        pattern.rows,
        pattern.offset[short:].copy(),
        pattern.parent[short:] - short,
        pattern.child[short:] - short,
        pattern.sibling[short:] - short,
        pattern.relative,
        pattern.stacked[short:].copy(),
    )
    values = np.empty(fronts.offset[-1] + fronts.first[-1] - fronts.first[-2])
    pivots = Pivots(sign, np.empty(len(sign)), np.empty(len(sign)))
    return Factor(
        fronts, starts, values, targets(pattern, node, Cliques(starts, fronts.rows)), pivots
    )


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
    fronts, ends, values, targets, pivots = factor
    short, first, starts = len(ends) - 1, fronts.first, fronts.starts
    stack, done = scratch[SPACE:], 0
    for j in range(short):
        inverse = pivots.inverse[j] = 1.0 / safe_pivot(values[j], pivots.sign[j], pivots.scale[j])
        low, high = short + ends[j], short + ends[j + 1]
        done = add_outer(values, low, high, -inverse, values, targets, done)
    for at in range(starts[0]):
        values[short + at] *= pivots.inverse[fronts.relative[at]]
    last = len(fronts.child) - 1
    boundary, schur = first[last + 1] - first[last], values[fronts.offset[last] :]
    for here in range(last):
        width, rest = first[here + 1] - first[here], starts[here + 1] - starts[here]
        panel, update = values[fronts.offset[here] :], stack[fronts.stacked[here] :]
        update[: stored(rest, rest)] = 0.0
        child = fronts.child[here]
        while child >= 0:
            places = fronts.relative[starts[child] : starts[child + 1]]
            given = stack[fronts.stacked[child] :]
            add_update(given, places, 0, len(places), panel, width + rest, width, update)
            child = fronts.sibling[child]
        eliminate(panel, width + rest, width, update, pivots, first[here], scratch)
        if fronts.parent[here] == last:
            places = fronts.relative[starts[here] : starts[here + 1]]
            add_update(update, places, 0, rest, schur, boundary, boundary, schur)
    for i in range(boundary):
        schur[stored(boundary, boundary) + i] = pivots.scale[first[last] + i]


@kernel
def solve_forward(factor: Factor, vector: Floats, scratch: Floats) -> None:
    """Solve with L and D. The boundary's entries become this subproblem's share of theirs."""
    fronts, _, values, _, pivots = factor
    short, first, starts, rows = fronts.first[0], fronts.first, fronts.starts, fronts.rows
    for at in range(starts[0]):
        vector[rows[at]] -= values[short + at] * vector[fronts.relative[at]]
    last = len(fronts.child) - 1
    for here in range(last):
        own, below = vector[first[here] : first[here + 1]], rows[starts[here] : starts[here + 1]]
        width = _gather(own, below, vector, scratch)
        forward(values[fronts.offset[here] :], width + len(below), width, scratch)
        for i in range(width):
            own[i] = scratch[i]
        for i in range(len(below)):
            vector[below[i]] = scratch[width + i]
    for i in range(first[last]):
        vector[i] *= pivots.inverse[i]


@kernel
def solve_backward(factor: Factor, vector: Floats, scratch: Floats) -> None:
    """Solve with L', given the solution on the boundary."""
    fronts, _, values, _, _ = factor
    short, first, starts, rows = fronts.first[0], fronts.first, fronts.starts, fronts.rows
    for here in range(len(fronts.child) - 2, -1, -1):
        own, below = vector[first[here] : first[here + 1]], rows[starts[here] : starts[here + 1]]
        width = _gather(own, below, vector, scratch)
        backward(values[fronts.offset[here] :], width + len(below), width, scratch)
        for i in range(width):
            own[i] = scratch[i]
    for at in range(starts[0] - 1, -1, -1):
        vector[fronts.relative[at]] -= values[short + at] * vector[rows[at]]


@inner
def _gather(own: Floats, below: Int32s, vector: Floats, front: Floats) -> int:
    """Copy a front's entries of the vector side by side. Returns how many are its own."""
    for i in range(len(own)):
        front[i] = own[i]
    for i in range(len(below)):
        front[len(own) + i] = vector[below[i]]
    return len(own)
