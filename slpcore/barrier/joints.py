"""The tree above the subproblems. A *joint* eliminates what only its sides share.

A joint's vector holds its own unknowns, then those that it passes up, then the tallies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats, Int32s
from slpcore.barrier.factor import dense
from slpcore.barrier.factor.dense import STRIP, Pivots, add_update, stored
from slpcore.barrier.signals import SUMS, TALLIES, Phase
from slpcore.barrier.vectors import tally_residuals
from slpcore.compiled import Call, kernel
from slpcore.compiled.programs import SCRATCH, Task


class Side(NamedTuple):
    """What a subproblem, or a joint further down, passes up."""

    places: Int32s  # of its unknowns in the joint
    vector: Floats  # with the tallies
    schur: Floats  # followed by the scale of each diagonal entry


class Front(NamedTuple):
    vector: Floats
    panel: Floats
    schur: Floats
    pivots: Pivots


def passing(size: int) -> tuple[Floats, Floats]:
    """Room for the vector and the Schur complement of a side with this many unknowns."""
    return np.zeros(size + TALLIES), np.empty(stored(size, size) + size)


class Joint:
    def __init__(
        self, sign: Floats, size: int, sides: list[Side], spare: list[Floats], shared: bool
    ) -> None:
        """Its Schur complement may go in one of `spare`. If `shared`, several workers factor it."""
        self._width, self._size, self._sides, self._shared = len(sign), size, sides, shared
        vector, schur = np.zeros(size + TALLIES), passing(size - len(sign))[1]
        spare.sort(key=len)
        if spare and len(spare[-1]) >= len(schur):
            schur = spare.pop()[: len(schur)]
        self.spare = [*spare[-2:], *(side.schur for side in sides)]
        pivots = Pivots(sign, np.zeros(size), np.zeros(len(sign)))
        self._front = front = Front(vector, np.empty(stored(len(sign), size)), schur, pivots)
        self.vector, self.schur = vector[len(sign) :], schur
        self._gather = [gather.bind(front, side, k == 0) for k, side in enumerate(sides)]
        self._forward, self._survey = solve_forward.bind(front), survey.bind(front)
        self.backward = [solve_backward.bind(front), *(scatter.bind(front, s) for s in sides)]

    def tasks(self, phase: Phase, after: Sequence[Task]) -> list[Task]:
        """Its part in a pass up the tree. The last task ends last."""
        if phase is Phase.FACTOR:
            return self._factor_tasks(after)
        more = {Phase.AIM: [self._forward], Phase.COMPLETE: []}.get(phase, [self._survey])
        return [Task([*self._gather, *more], after)]

    def _factor_tasks(self, after: Sequence[Task]) -> list[Task]:
        """A large front is shared out by strips, which meet the same sums in any order of tasks."""
        front, width, size = self._front, self._width, self._size
        forward = [*self._gather, self._forward]
        if size <= 2 * STRIP or not self._shared:
            whole = [*self._assembly(0, size), factorize.bind(front, SCRATCH)]
            return [Task([*whole, *forward], after)]
        own, tasks, eliminated, ends = range(0, width, STRIP), [], dict[int, Task](), []
        for low in (*own, *range(width, size, STRIP)):
            high = min(low + STRIP, width if low < width else size)
            calls, waits = self._assembly(low, high), list(after)
            for earlier in own[: -(-low // STRIP)]:
                # The update's strips have nothing to hurry for, so each is one task.
                waits.append(eliminated[earlier])
                calls.append(subtract_strip.bind(front, earlier, low, SCRATCH))
                if earlier + STRIP < low < width:
                    tasks.append(Task(calls, waits))
                    calls, waits = [], tasks[-1:]
            if low < width:
                calls.append(eliminate_strip.bind(front, low, SCRATCH))
            tasks.append(Task(calls, waits))
            eliminated[low] = tasks[-1]
            ends.append(tasks[-1])
        return [*tasks, Task(forward, ends)]

    def _assembly(self, low: int, high: int) -> list[Call[None]]:
        calls = [clear.bind(self._front, low, high)]
        for side in self._sides:
            first, last = side.places.searchsorted((low, high)).tolist()
            if first < last:
                calls.append(add_side.bind(self._front, side, first, last))
        return calls


@kernel
def clear(front: Front, low: int, high: int) -> None:
    """Columns `low:high`, with their scales."""
    width, size = len(front.pivots.inverse), len(front.pivots.scale)
    rest, first, last = size - width, max(low - width, 0), max(high - width, 0)
    front.panel[stored(min(low, width), size) : stored(min(high, width), size)] = 0.0
    front.schur[stored(first, rest) : stored(last, rest)] = 0.0
    front.pivots.scale[low:high] = 0.0
    front.schur[stored(rest, rest) + first : stored(rest, rest) + last] = 0.0


@kernel
def add_side(front: Front, side: Side, low: int, high: int) -> None:
    """The side's columns `low:high`."""
    width, size, count = len(front.pivots.inverse), len(front.pivots.scale), len(side.places)
    add_update(side.schur, side.places, low, high, front.panel, size, width, front.schur)
    given, passed = side.schur[stored(count, count) :], stored(size - width, size - width) - width
    for i in range(low, high):
        if side.places[i] < width:
            front.pivots.scale[side.places[i]] += given[i]
        else:
            front.schur[passed + side.places[i]] += given[i]


@kernel
def factorize(front: Front, scratch: Floats) -> None:
    width, size = len(front.pivots.inverse), len(front.pivots.scale)
    dense.eliminate(front.panel, size, width, front.schur, front.pivots, 0, scratch)


@kernel
def subtract_strip(front: Front, earlier: int, low: int, scratch: Floats) -> None:
    width, size = len(front.pivots.inverse), len(front.pivots.scale)
    dense.subtract_strip(front.panel, size, width, front.schur, earlier, low, scratch)


@kernel
def eliminate_strip(front: Front, low: int, scratch: Floats) -> None:
    width, size = len(front.pivots.inverse), len(front.pivots.scale)
    dense.eliminate_strip(front.panel, size, width, low, front.pivots, 0, scratch)


@kernel
def gather(front: Front, side: Side, is_first: int) -> None:
    """Add a side's vector and tallies."""
    places, vector, _ = side
    if is_first:
        front.vector[:] = 0.0
    for i in range(len(places)):
        front.vector[places[i]] += vector[i]
    tallies, given = front.vector[len(front.pivots.scale) :], vector[len(places) :]
    for k in range(TALLIES):
        tallies[k] = tallies[k] + given[k] if k < SUMS else max(given[k], tallies[k])


@kernel
def scatter(front: Front, side: Side) -> None:
    for i in range(len(side.places)):
        side.vector[i] = front.vector[side.places[i]]


@kernel
def solve_forward(front: Front) -> None:
    inverse = front.pivots.inverse
    dense.forward(front.panel, len(front.pivots.scale), len(inverse), front.vector)
    for i in range(len(inverse)):
        front.vector[i] *= inverse[i]


@kernel
def solve_backward(front: Front) -> None:
    dense.backward(front.panel, len(front.pivots.scale), len(front.pivots.inverse), front.vector)


@kernel
def survey(front: Front) -> None:
    size, width = len(front.pivots.scale), len(front.pivots.inverse)
    tally_residuals(front.vector, front.pivots.sign, width, front.vector[size:])
