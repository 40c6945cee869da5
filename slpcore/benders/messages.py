"""What neighbours tell each other: offers go forward, cuts go back.

A boundary's state is the vector of numbers that cross it, Entriken's y.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats, dot

PROVISIONAL = -1  # the id of an offer that does not go back to the first subproblem


@dataclass(frozen=True, eq=False)
class Offer:
    """A state that the subproblems so far can reach at `cost`, or a direction and its cost rate."""

    id: int
    state: Floats
    cost: float
    ray: bool = False
    stretch: float = 0.0  # how far its states miss each other, which only a stabilised run allows


@dataclass(frozen=True, eq=False)
class Cut:
    """`theta >= constant + slope @ state`. A feasibility cut has 0 in place of theta."""

    id: int
    slope: Floats
    constant: float
    optimality: bool
    debt: float = 0.0  # how much it leans on a stabilised run's box, per unit of the box's size

    def at(self, state: Floats) -> float:
        return self.constant + dot(self.slope, state)


def distance(state: Floats, other: Floats) -> float:
    """The largest relative difference between two states."""
    if state is other or state.tobytes() == other.tobytes():
        return 0.0
    return float(np.maximum.reduce(np.abs(state - other) / (1 + np.abs(state) + np.abs(other))))


class Bound(NamedTuple):
    """A bound on the optimum. It holds for the LP itself only if it has no debt or stretch."""

    value: float
    fault: float = 0.0


class Forward(NamedTuple):
    """A point, with a ray from it if the sender is unbounded."""

    offers: tuple[Offer, ...]
    estimate: float  # theta: what the sender's cuts say that the point will cost from here on
    last_cut: int  # the newest cut that the sender had; later ones are still in flight
    lower_bound: Bound
    released: tuple[int, ...]  # cuts whose duals are no longer needed


class Backward(NamedTuple):
    cut: Cut | None
    upper_bound: Bound
    released: tuple[int, ...]  # offers whose plans are no longer needed
