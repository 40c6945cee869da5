"""What one job knows of the whole LP's bounds, and when that is a reason to end the run."""

import math

from slpcore.benders.messages import Bound
from slpcore.benders.settings import Limits, Settings


class Bounds:
    """The first job proves lower bounds and the last finds upper ones; messages carry both."""

    def __init__(self, settings: Settings, interface: int, fruitless_cuts: int) -> None:
        self._settings = settings
        self.lower, self.upper = map(Bound, settings.known)
        self.fruitless_cuts = fruitless_cuts
        self._gap_to_beat = math.inf
        self._patience = patience(settings, interface)
        self._shrink = 0.9 if settings.limits else 0.1

    def hear(self, *, lower: Bound | None = None, upper: Bound | None = None) -> None:
        if lower and lower.value >= self.lower.value:
            self.lower = lower
        if upper and upper.value <= self.upper.value:
            self.upper = upper

    def count_cut(self) -> None:
        gap = self.upper.value - self.lower.value
        self.fruitless_cuts += 1
        if gap < self._gap_to_beat:
            self._gap_to_beat, self.fruitless_cuts = self._shrink * gap, 0

    @property
    def stalled(self) -> bool:
        return self.fruitless_cuts >= self._patience

    def end_the_run(self) -> bool:
        """Whether the bounds have met, or show that the run's limits are too narrow."""
        settings, lower, upper = self._settings, self.lower, self.upper
        if max(lower.fault, upper.fault) <= settings.tolerance:
            return settings.objective.gap(lower.value, upper.value) <= settings.gap
        assert settings.limits
        return any(too_narrow(settings.limits, lower, upper, settings.tolerance))


def patience(settings: Settings, interface: int) -> int:
    """How many cuts a job may send, with the gap not closing, before it calls the run stalled."""
    # Cutting planes need more rounds in more dimensions, and news takes time along a chain.
    cuts = 100 + 3 * interface + 8 * settings.jobs
    return 20 * cuts if settings.limits else cuts


def too_narrow(limits: Limits, lower: Bound, upper: Bound, tolerance: float) -> tuple[bool, bool]:
    """Whether the price, and whether the reach, is below twice what the LP needs.

    At twice the need or more, half of what a plan pays for its stretch is pure loss, so it cannot
    pay more than twice the gap. The same goes for a bound and its debt.
    """
    gap = upper.value - lower.value
    return (
        upper.fault > tolerance and limits.price * upper.fault > 2 * gap,
        lower.fault > tolerance and limits.reach * lower.fault > 2 * gap,
    )
