"""What one job knows of the whole LP's bounds, and when that is a reason to end the run."""

import math
from typing import NamedTuple

from slpcore.benders.messages import Bound
from slpcore.benders.settings import Settings
from slpcore.monitor import Monitor


class Headway(NamedTuple):
    """How many cuts a job has sent while waiting for the gap to fall below `target`."""

    cuts: int = 0
    target: float = math.inf


class Bounds:
    """The first job proves lower bounds and the last finds upper ones; messages carry both."""

    def __init__(self, settings: Settings, interface: int, headway: Headway) -> None:
        self._settings = settings
        self.lower, self.upper = map(Bound, settings.known)
        self._proven_lower, self._proven_upper = self._shown = settings.known
        self.headway = headway
        self._patience = patience(settings, interface)
        self._shrink = 0.9 if settings.limits else 0.1

    def hear(self, *, lower: Bound | None = None, upper: Bound | None = None) -> None:
        if lower and lower.value >= self.lower.value:
            self.lower = lower
        if upper and upper.value <= self.upper.value:
            self.upper = upper

    def prove(self, lower: Bound) -> bool:
        """Take the first job's bound. Is it the best yet that holds for the LP itself?"""
        self.hear(lower=lower)
        best = lower.fault <= self._settings.negligible and lower.value > self._proven_lower
        if best:
            self._proven_lower = lower.value
        return best

    def achieve(self, upper: Bound) -> bool:
        """The same for the last job's."""
        self.hear(upper=upper)
        best = upper.fault <= self._settings.negligible and upper.value < self._proven_upper
        if best:
            self._proven_upper = upper.value
        return best

    def take_news(self) -> tuple[float | None, float | None]:
        """The true bounds that this job has found since it was last asked, in the LP's units."""
        old, self._shown = self._shown, (self._proven_lower, self._proven_upper)
        if old == self._shown or not self._settings.shows_bounds:
            return None, None
        lower, upper = (
            None if now == before else self._settings.objective.value(now)
            for now, before in zip(self._shown, old, strict=True)
        )
        return lower, upper

    def count_cut(self) -> None:
        gap = self.upper.value - self.lower.value
        cuts, target = self.headway
        self.headway = Headway(0, self._shrink * gap) if gap < target else Headway(cuts + 1, target)

    @property
    def stalled(self) -> bool:
        return self.headway.cuts >= self._patience

    def meet_those_of(self, monitor: Monitor) -> bool:
        """Whether its true bound meets the other end's, which would take n steps to arrive."""
        settings, scaled = self._settings, self._settings.objective.scaled
        lower = max(self._proven_lower, scaled(monitor.lower_bound))
        upper = min(self._proven_upper, scaled(monitor.upper_bound))
        return settings.trusts_monitor and settings.objective.gap(lower, upper) <= settings.gap

    def end_the_run(self) -> bool:
        """Whether the bounds have met, or show that the run's limits are too narrow."""
        settings, lower, upper = self._settings, self.lower, self.upper
        if lower.value == -math.inf or upper.value == math.inf:
            return False
        if max(lower.fault, upper.fault) <= settings.negligible:
            return settings.objective.gap(lower.value, upper.value) <= settings.gap
        return any(too_narrow(settings, lower, upper))


def patience(settings: Settings, interface: int) -> int:
    """How many cuts a job may send, with the gap not closing, before it calls the run stalled."""
    # Cutting planes need more rounds in more dimensions, and news takes time along a chain.
    cuts = 100 + 3 * interface + 8 * settings.jobs
    return 20 * cuts if settings.limits else cuts


def too_narrow(
    settings: Settings, lower: Bound, upper: Bound, settled: bool = False
) -> tuple[bool, bool]:
    """Whether the price, and whether the reach, is below twice what the LP needs.

    At twice the need or more, half of what a plan pays for its stretch is pure loss, so it cannot
    pay more than twice the gap. The same goes for a bound and its debt. Once the run
    has `settled`, what is left of the gap is rounding.
    """
    limits, gap = settings.limits, 0.0 if settled else upper.value - lower.value
    assert limits
    indebted = lower.fault > settings.negligible
    # With no costs the price is a mere unit, and a dearer one would only repeat the run. What the
    # search wants then is a positive bound without debt, which is a Farkas ray.
    price_matters = not (settings.costless and indebted and settings.tuned)
    stretched = upper.fault > settings.negligible
    return (
        stretched and price_matters and limits.price * upper.fault > 2 * gap,
        indebted and limits.reach * lower.fault > 2 * gap,
    )
