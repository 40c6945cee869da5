"""What neighbours tell each other: offers go forward, cuts go back.

A boundary's state is the vector of numbers that cross it, the report's y.
"""

from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Floats

PROVISIONAL = -1  # the id of an offer that does not go back to the first subproblem


@dataclass(frozen=True, eq=False)
class Offer:
    """A state that the subproblems so far can reach at `cost`, or a direction and its cost rate."""

    id: int
    state: Floats
    cost: float
    ray: bool = False


@dataclass(frozen=True, eq=False)
class Cut:
    """`theta >= constant + slope @ state`. A feasibility cut has 0 in place of theta."""

    id: int
    slope: Floats
    constant: float
    optimality: bool

    def at(self, state: Floats) -> float:
        return self.constant + dot(self.slope, state)


@dataclass(frozen=True, eq=False)
class Forward:
    """A point, with a ray from it if the sender is unbounded."""

    offers: tuple[Offer, ...]
    estimate: float  # theta: what the sender's cuts say that the point will cost from here on
    last_cut: int  # the newest cut that the sender had; later ones are still in flight
    lower_bound: float
    released: tuple[int, ...]  # cuts whose duals are no longer needed


@dataclass(frozen=True, eq=False)
class Backward:
    cut: Cut | None
    upper_bound: float
    released: tuple[int, ...]  # offers whose plans are no longer needed


def dot(a: Floats, b: Floats) -> float:
    # Not BLAS, whose threads would spin on the workers' cores.
    return float(np.add.reduce(a * b))
