"""What a record keeps of a run's events, which are too many to store."""

from collections.abc import Sequence

import numpy as np

from slpcore.barrier.clock import barrier_seconds, tree_seconds
from slpcore.model.events import Event
from slpcore.model.result import Result, SubproblemStats
from slpcore.study.design import Setting


def steps_of(result: Result) -> list[Event]:
    return [event for event in result.events if event.type == "solve"]


def shared_seconds(result: Result, setting: Setting) -> float | None:
    """From the first step to the last, or the barrier's iterations: what processors can share."""
    if setting.only_priced:
        stats = result.stats
        return barrier_seconds(stats, setting.processors, setting.costs) if stats else None
    if setting.method == "barrier":
        return phase.seconds if (phase := result.phases.get("barrier")) else None
    steps = steps_of(result)
    return max(s.end for s in steps) - min(s.start for s in steps) if steps else None


def serial_seconds(result: Result, setting: Setting) -> float | None:
    """The time in which at most one step ran. For the barrier, only a simulation can tell."""
    total = result.simulated_seconds if setting.backend == "simulated" else result.solve_seconds
    if total is None:
        return None
    if setting.method == "barrier":
        return barrier_serial_seconds(result.stats, setting, total) if setting.only_priced else None
    steps = steps_of(result)
    times = np.array([step.start for step in steps] + [step.end for step in steps])
    order = np.argsort(times, kind="stable")
    running = np.cumsum(np.repeat([1, -1], len(steps))[order])
    together = float(np.diff(times[order])[running[:-1] > 1].sum())
    return max(0.0, total - together)


def barrier_serial_seconds(
    stats: Sequence[SubproblemStats], setting: Setting, total: float
) -> float:
    """What would be left of the total on several processors, if the subproblems were free."""
    if not stats or setting.processors == 1:
        return total
    priced = stats, setting.processors, setting.costs
    return total - barrier_seconds(*priced) + tree_seconds(*priced)


def blind_starts(steps: Sequence[Event]) -> int:
    """How many subproblems were first solved before their predecessor's first offer had come."""
    first = {step.job: step for step in sorted(steps, key=lambda step: step.start, reverse=True)}
    return sum(job > 0 and step.from_previous == 0 for job, step in first.items())


def unevenness(steps: Sequence[Event]) -> float | None:
    """The standard deviation of the logarithm of a step's time."""
    seconds = [step.end - step.start for step in steps if step.end > step.start]
    return float(np.log(seconds).std()) if len(seconds) > 1 else None
