"""Any number of processors on one core: real solves under a virtual clock.

A step is computed when it begins, and its messages are sent when the clock reaches its end. Its
processor is busy until they arrive. So, as on threads, the job that the processor takes next
has them, and one simulated processor takes exactly the steps of one thread.
"""

import heapq
import random

from slpcore.clock import tallied
from slpcore.options import SimulatedCosts
from slpcore.runtime.jobs import Snapshots, Step
from slpcore.runtime.queues import Queues, Turn
from slpcore.runtime.threads import Timer


def run_simulated(
    queues: Queues, processors: int, snapshots: Snapshots | None, costs: SimulatedCosts, now: float
) -> float:
    """Run the jobs from the time `now`, and return the time at the end."""
    monitor, timer = queues.monitor, Timer(snapshots)
    noise = random.Random(f"jitter {queues.rules.seed} {queues.rules.run}")
    idle = list(range(min(processors, len(queues.seats))))
    busy: list[tuple[float, int, float, Turn, Step, bool]] = []
    while True:
        while idle and (turn := queues.get_job(idle[0], now)):
            with tallied(costs.fitted > 0) as spent:
                step = turn.run(monitor)
            jitter = noise.lognormvariate(0.0, costs.jitter)
            seconds = costs.per_step + costs.per_work * step.work + costs.fitted * spent.seconds
            end = now + seconds * jitter
            delivered = end + _latency(step, costs)
            worker = heapq.heappop(idle)
            heapq.heappush(busy, (delivered, worker, end, turn, step, bool(monitor.stopped)))
        if not busy:
            return now
        now, worker, end, turn, step, cut_short = heapq.heappop(busy)
        queues.queue_job(turn, step, end, now, cut_short)
        heapq.heappush(idle, worker)
        if timer.due:
            timer.save(queues.reports())


def _latency(step: Step, costs: SimulatedCosts) -> float:
    if not step.messages:
        return 0.0
    return costs.latency + costs.per_number * sum(message.size for message in step.messages)
