"""The simulated clock of the barrier's iterations. It needs only the counts in `Result.stats`.

Those are of the subproblems, and then of all the joints together.
"""

from collections.abc import Sequence

from slpcore.model.result import SubproblemStats
from slpcore.options import SimulatedCosts
from slpcore.structure.tree import Tree, shares


def barrier_seconds(
    stats: Sequence[SubproblemStats], processors: int, costs: SimulatedCosts
) -> float:
    """On `processors` ranks: the slowest one's subproblems, and then the way up the tree."""
    work = [part.work for part in stats[:-1]]
    seconds = [_seconds(part, costs) for part in stats[:-1]]
    slowest = max(sum(seconds[low:high]) for low, high in shares(work, processors))
    return slowest + tree_seconds(stats, processors, costs)


def tree_seconds(stats: Sequence[SubproblemStats], processors: int, costs: SimulatedCosts) -> float:
    """The joints of the rank that has most to do in them, and a message for each level."""
    *parts, joints = stats
    owned: list[float] = [part.joint_work for part in parts]
    if not any(owned):  # records of version 2, whose trees were all chains
        for first, _ in Tree.chain(len(parts)).sides:
            owned[first] += joints.work / (len(parts) - 1)
    runs = shares([part.work for part in parts], processors)
    above = max(sum(owned[low:high]) for low, high in runs)
    boundary = max(part.cuts for part in parts)
    messages = joints.messages_sent + joints.messages_received
    numbers = joints.iterations * boundary**2 + messages * boundary
    talk = messages * costs.latency + numbers * costs.per_number
    share = above / joints.work if joints.work else 0.0
    return share * _seconds(joints, costs) + (len(runs) - 1).bit_length() * talk


def _seconds(part: SubproblemStats, costs: SimulatedCosts) -> float:
    return costs.per_flop * part.work + costs.fitted * part.fitted_seconds
