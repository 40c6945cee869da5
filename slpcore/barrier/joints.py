"""The tree above the subproblems. A *joint* eliminates what only its two sides share.

A joint's vector holds its own unknowns, then those that it passes up, then the tallies.
"""

from typing import NamedTuple

from slpcore.arrays import Floats, Int32s
from slpcore.barrier.factor.dense import Pivots, add_update, backward, eliminate, forward
from slpcore.barrier.signals import SUMS, TALLIES
from slpcore.barrier.vectors import tally_residuals
from slpcore.compiled import inner, kernel


class Side(NamedTuple):
    """What a subproblem, or a joint further down, passes up."""

    places: Int32s  # of its unknowns in this joint
    vector: Floats  # with the tallies
    schur: Floats  # followed by the scale of each diagonal entry


class Joint(NamedTuple):
    left: Side
    right: Side
    vector: Floats
    panel: Floats
    schur: Floats
    pivots: Pivots


@kernel
def factorize(joint: Joint, scratch: Floats) -> None:
    scale = joint.pivots.scale
    width, size = len(joint.pivots.inverse), len(scale)
    joint.panel[:] = 0.0
    joint.schur[:] = 0.0
    scale[:] = 0.0
    for places, _, schur in (joint.left, joint.right):
        add_update(schur, places, joint.panel, size, width, joint.schur)
        for i in range(len(places)):
            scale[places[i]] += schur[len(places) * len(places) + i]
    eliminate(joint.panel, size, width, joint.schur, joint.pivots, 0, scratch)
    for i in range(width, size):
        joint.schur[(size - width) * (size - width) + i - width] = scale[i]


@kernel
def solve_forward(joint: Joint) -> None:
    inverse = joint.pivots.inverse
    _add_sides(joint.left, joint.right, joint.vector)
    forward(joint.panel, len(joint.pivots.scale), len(inverse), joint.vector)
    for i in range(len(inverse)):
        joint.vector[i] *= inverse[i]


@kernel
def solve_backward(joint: Joint) -> None:
    backward(joint.panel, len(joint.pivots.scale), len(joint.pivots.inverse), joint.vector)
    for places, vector, _ in (joint.left, joint.right):
        for i in range(len(places)):
            vector[i] = joint.vector[places[i]]


@kernel
def tally(joint: Joint, with_residuals: int) -> None:
    left, right = joint.left, joint.right
    tallies = joint.vector[len(joint.pivots.scale) :]
    for k in range(TALLIES):
        a, b = left.vector[len(left.places) + k], right.vector[len(right.places) + k]
        tallies[k] = a + b if k < SUMS else max(a, b)
    if with_residuals:
        _add_sides(left, right, joint.vector)
        tally_residuals(joint.vector, joint.pivots.sign, len(joint.pivots.inverse), tallies)


@inner
def _add_sides(left: Side, right: Side, total: Floats) -> None:
    total[: len(total) - TALLIES] = 0.0
    for places, vector, _ in (left, right):
        for i in range(len(places)):
            total[places[i]] += vector[i]
