"""A tree of subproblems with their orders, and what an iteration on it is predicted to cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from slpcore.barrier.effort import UPKEEP, Effort, shared_seconds, total, waiting_seconds
from slpcore.barrier.partition import Partition
from slpcore.barrier.subproblem import Analysis


@dataclass(frozen=True, eq=False)
class Plan:
    partition: Partition
    efforts: Sequence[Effort]  # of the subproblems
    analyses: list[Analysis]  # until a team takes them

    @cached_property
    def joints(self) -> Effort:
        return total(joint.effort for joint in self.partition.joints.values())

    @cached_property
    def whole(self) -> Effort:
        return total([*self.efforts, self.joints])

    def seconds(self, workers: int) -> float:
        """Of an iteration."""
        path = {(k, k + 1): effort.seconds for k, effort in enumerate(self.efforts)}
        for span, sides in self.partition.tree.sides.items():
            waiting = waiting_seconds(self.partition.joints[span].effort, workers)
            path[span] = waiting + max(path[side] for side in sides)
        work = self.whole.seconds + UPKEEP * len(self.efforts)
        return shared_seconds(work, path[self.partition.tree.root], workers)

    @property
    def correctors(self) -> int:
        """Gondzio's. Each saves factorisations, at the price of a solve."""
        dense = 4e-11 * self.whole.dense_flops
        return 1 + int(min(3, 4 * dense / max(self.whole.seconds - dense, 1e-12)))
