"""What a subproblem or a joint costs: in flops, in memory, and in predicted seconds."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

_SOLVES = 3.7  # in a typical iteration


@dataclass(frozen=True)
class Effort:
    unknowns: int = 0
    columns: int = 0
    entries: int = 0  # of the matrix
    stored: int = 0  # entries of the factor, which a solve reads twice
    scattered: int = 0  # products that a factorisation adds one at a time
    dense_flops: int = 0  # of a factorisation
    passed: int = 0  # entries of the Schur complement that goes up
    nodes: int = 1

    def __add__(self, other: "Effort") -> "Effort":
        return Effort(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def __mul__(self, factor: float) -> "Effort":
        return Effort(*(round(value * factor) for value in astuple(self)))

    def flops(self, factorisations: int, solves: int) -> int:
        factor = self.dense_flops + 2 * self.scattered + 4 * self.entries + 20 * self.columns
        return factorisations * factor + solves * (
            4 * (self.stored + self.entries) + 50 * self.columns
        )

    @property
    def bytes(self) -> int:
        vectors = 150 * self.columns + 100 * self.unknowns + 20 * self.entries
        return vectors + 9 * self.stored + 4 * self.scattered + 8 * self.passed

    @property
    def flop_seconds(self) -> float:
        return 4e-11 * self.dense_flops

    @property
    def dense_seconds(self) -> float:
        """The part of an iteration that depends on the order. Fitted on one core of 2025."""
        return self.flop_seconds + 1e-9 * ((1 + 0.7 * _SOLVES) * self.stored + self.passed)

    @property
    def seconds(self) -> float:
        """Of an iteration. Worked out from counts, never from the clock, so that a run repeats."""
        vectors = _SOLVES * (10 * self.columns + 3 * self.entries + 5 * self.unknowns)
        return self.dense_seconds + 1e-9 * (vectors + 1.5 * self.scattered + 40_000 * self.nodes)


def dense_effort(width: Any, reach: Any) -> tuple[int, int]:
    """The entries and flops of fronts with these columns, and these rows below them."""
    width, reach = np.asarray(width, float), np.asarray(reach, float)
    flops = width * (reach * (reach + width) + width**2 / 3)
    return int(np.sum(width * (width + reach))), int(np.sum(flops))
