"""What a subproblem or a joint costs: in flops, in memory, and in predicted seconds.

Seconds are of one iteration. They are worked out from counts, never from the clock, so that a run
repeats. The rates were fitted on one core of 2025.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from slpcore import clock
from slpcore.barrier.factor.dense import STRIP, stored

UPKEEP = 2e-4  # seconds that a subproblem costs by being one, with its share of the set-up
_SOLVES = 3.7  # in a typical iteration
_FACTORED, _SOLVED = ("dense_flops", "scattered", "added"), ("stored", "entries", "columns")
_CACHE = 30e6  # bytes


class Effort(NamedTuple):
    """The counts may be arrays, with an entry for each front."""

    unknowns: Any = 0
    columns: Any = 0
    entries: Any = 0  # of the matrix
    stored: Any = 0  # entries of the factor, which a solve reads twice
    scattered: Any = 0  # products that a factorisation adds one at a time
    dense_flops: Any = 0  # of a factorisation
    added: Any = 0  # entries of the updates that pass from front to front
    boundary: Any = 0  # unknowns of the Schur complement that goes up

    def flops(self, factorisations: int, solves: int) -> int:
        factor = self.dense_flops + 2 * self.scattered + 4 * self.entries + 20 * self.columns
        return int(
            factorisations * factor
            + solves * (4 * (self.stored + self.entries) + 50 * self.columns)
        )

    def fitted_seconds(self, factorisations: int, solves: int, passes: int, memory: int) -> float:
        """On the simulated clock. `memory` is the bytes of all subproblems and joints."""
        amounts = {key: factorisations * getattr(self, key) for key in _FACTORED}
        amounts |= {key: solves * getattr(self, key) for key in _SOLVED}
        missed = solves * self.bytes * memory / (memory + _CACHE)
        return clock.price("iteration", amounts | {"calls": passes, "missed": missed})

    @property
    def bytes(self) -> int:
        vectors = 150 * self.columns + 100 * self.unknowns + 20 * self.entries
        passed = stored(self.boundary, self.boundary)
        return int(vectors + 9 * self.stored + 4 * self.scattered + 8 * passed)

    @property
    def factor_seconds(self) -> Any:
        return 1e-9 * (
            0.03 * self.dense_flops + self.stored + 0.7 * self.added + 1.5 * self.scattered
        )

    @property
    def solve_seconds(self) -> Any:
        """Of the solves with the factor."""
        return 0.7e-9 * _SOLVES * self.stored

    @property
    def seconds(self) -> Any:
        vectors = _SOLVES * (10 * self.columns + 3 * self.entries + 5 * self.unknowns)
        return self.factor_seconds + self.solve_seconds + 1e-9 * vectors


def front_effort(width: Any, reach: Any) -> Effort:
    """Of a dense front with these columns, and these rows below them."""
    flops = 1.0 * width * (reach * (reach + width) + width**2 / 3)
    held, added = stored(width, width + reach), stored(reach, reach)
    return Effort(width, stored=held, dense_flops=flops, added=added, boundary=reach)


def joint_effort(width: int, reach: int) -> Effort:
    """Its Schur complement passes through main memory, and a front's mostly through a cache."""
    effort = front_effort(width, reach)
    return effort._replace(added=4 * effort.added)


def total(efforts: Iterable[Effort]) -> Effort:
    return Effort(*map(sum, zip(*efforts, strict=True)))


def waiting_seconds(joint: Effort, workers: int) -> float:
    """How long those above a joint wait for it. Workers share its factor, but not its solves."""
    strips = (joint.unknowns + joint.boundary) / STRIP
    return float(joint.factor_seconds / max(1, min(workers, strips / 2)) + joint.solve_seconds)


def shared_seconds(work: float, longest_path: float, workers: int) -> float:
    """Midway between the best and the worst that a list schedule can do."""
    return (max(work / workers, longest_path) + (work - longest_path) / workers + longest_path) / 2
