"""The simulated clock of the barrier's iterations. It needs only the counts in `Result.stats`."""

from collections.abc import Sequence
from itertools import pairwise

from slpcore.model.result import SubproblemStats
from slpcore.options import SimulatedCosts


def barrier_seconds(
    stats: Sequence[SubproblemStats], processors: int, costs: SimulatedCosts
) -> float:
    """On `processors` ranks. Presolve, the analysis and crossover are not included.

    `stats` has the subproblems, and then all the joints together. The slowest rank does its
    subproblems and the joints above them, and then each level of the tree waits for the last.
    """
    *parts, joints = stats
    count = len(parts)
    ranks = min(processors, count)
    edges = [k * count // ranks for k in range(ranks + 1)]
    below = max(sum(part.work for part in parts[low:high]) for low, high in pairwise(edges))
    levels = (ranks - 1).bit_length()
    above = joints.work / max(count - 1, 1) * (-(-count // ranks) - 1 + levels)
    boundary = max(part.cuts for part in parts)
    messages = joints.messages_sent + joints.messages_received
    numbers = joints.iterations * boundary**2 + messages * boundary
    talk = levels * (messages * costs.latency + numbers * costs.per_number)
    return costs.per_flop * (below + above) + talk
