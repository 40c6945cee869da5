"""What every job of a run is told."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Objective:
    """How the jobs' scaled objective reads in the LP's own."""

    unit: float
    offset: float
    floor: float  # below this size the gap is absolute

    def value(self, scaled: float) -> float:
        return scaled * self.unit + self.offset

    def scaled(self, value: float) -> float:
        return (value - self.offset) / self.unit

    def gap(self, lower: float, upper: float) -> float:
        """The relative gap between scaled bounds. It is negative if they cross."""
        if math.isinf(lower) or math.isinf(upper):
            return math.inf
        size = max(abs(self.value(lower)), abs(self.value(upper)), self.floor)
        return (upper - lower) * self.unit / size


@dataclass(frozen=True)
class Limits:
    """The limits of a stabilised run, in which each job takes the best mixture of its offers.

    A job may stretch that mixture, at `price` a unit, and no column may go
    further than `reach`. Every subproblem then has an optimum, and every cut a modest slope.
    Both limits grow until the answer leans on neither.
    """

    price: float
    reach: float


@dataclass(frozen=True, kw_only=True)
class Settings:
    jobs: int
    objective: Objective
    costless: bool  # whether the LP only asks for a feasible plan
    gap: float
    tolerance: float  # HiGHS's, on the scaled subproblems
    resolution: float  # a relative change in a cost below this is no news
    limits: Limits | None  # None for Entriken's algorithm
    known: tuple[float, float]  # scaled bounds from earlier runs
    shows_bounds: bool  # not when the LP is an auxiliary one
    simplex: str
    time_slice: int | None
    early_cuts: bool
    drop_cuts: bool
    trusts_monitor: bool  # whether the bounds that the back end has gathered may end the run
    tuned: bool  # False only to replay a log of version 1, whose runs took other pivots

    def noise(self, cost: float) -> float:
        """A change in `cost` that is no news."""
        return self.resolution * (1 + abs(cost))

    @property
    def negligible(self) -> float:
        """The largest error, stretch or debt that counts as none."""
        return 10 * self.tolerance
