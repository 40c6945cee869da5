"""A tree of subproblems. They are numbered from left to right, and joints stand above them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from slpcore.arrays import Floats, Ints

Span = tuple[int, int]  # a node, as its first subproblem and the one after its last
Shape = tuple["Shape", ...]  # a joint is the tuple of its sides, and a subproblem the empty one


@dataclass(frozen=True, eq=False)
class Tree:
    count: int
    sides: dict[Span, list[Span]]  # of each joint, which comes after all the joints below it

    @staticmethod
    def of(shape: Shape) -> "Tree":
        """A joint with one side is left out, as that side can do its work."""
        sides: dict[Span, list[Span]] = {}

        def walk(node: Shape, first: int) -> Span:
            below: list[Span] = []
            for side in node:
                below.append(walk(side, below[-1][1] if below else first))
            span = first, below[-1][1] if below else first + 1
            if len(below) > 1:
                sides[span] = below
            return span

        return Tree(walk(shape, 0)[1], sides)

    @staticmethod
    def chain(count: int) -> "Tree":
        """Neighbours in a chain are joined in pairs, and the pairs in pairs."""

        def halved(count: int) -> Shape:
            return (halved(count // 2), halved(count - count // 2)) if count > 1 else ()

        return Tree.of(halved(count))

    @property
    def root(self) -> Span:
        return 0, self.count

    @cached_property
    def parents(self) -> dict[Span, Span]:
        return {side: joint for joint, sides in self.sides.items() for side in sides}

    def upwards(self) -> Iterator[Span]:
        """Every node, each after those below it."""
        yield from ((part, part + 1) for part in range(self.count))
        yield from self.sides

    def grafted(self, shapes: dict[int, Shape]) -> "Tree":
        """With these in place of some subproblems."""

        def shape(span: Span) -> Shape:
            sides = self.sides.get(span)
            return tuple(map(shape, sides)) if sides else shapes.get(span[0], ())

        return Tree.of(shape(self.root))

    def lowest_above(self, first: Ints, last: Ints) -> Ints:
        """For subproblems first < last: the place in `sides` of their lowest joint."""
        seams = np.zeros(self.count + 1, np.int64)  # the joint at which k - 1 and k part
        for place, sides in enumerate(self.sides.values()):
            seams[[side[0] for side in sides[1:]]] = place
        ends = np.column_stack([first + 1, last + 1]).ravel()
        return np.maximum.reduceat(seams, ends)[::2] if len(ends) else ends


def shares(loads: Sequence[float] | Floats, workers: int) -> list[Span]:
    """Runs of adjacent subproblems, none empty, whose loads are as even as their order allows."""
    workers, ends = min(workers, len(loads)), [0]
    middles = np.cumsum(loads) - np.divide(loads, 2)
    for k in range(1, workers):
        even = int(np.searchsorted(middles, np.sum(loads) * k / workers))
        ends.append(min(max(even, ends[-1] + 1), len(loads) - workers + k))
    return list(pairwise([*ends, len(loads)]))
