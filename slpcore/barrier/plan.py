"""Choosing the number of subproblems, from the flops that each choice is predicted to take.

More subproblems make each one's factor cheaper, since its order cannot stray far along the
horizon, but they add joints. One subproblem is ordered for each n that is tried.
"""

from dataclasses import dataclass

import numpy as np

from slpcore.barrier.effort import Effort
from slpcore.barrier.partition import Partition
from slpcore.barrier.standard import StandardForm
from slpcore.barrier.subproblem import analyse
from slpcore.structure.horizon import Horizon

_CACHED = 24_000  # entries and columns of a subproblem whose vectors stay in a core's cache
_ROWS_PER_SEPARATOR = 12  # in a subproblem, for each row that it shares with the next
_WORKERS = 4  # planned for at least, so that the default n is the same on every small machine
_SLIGHT = 0.15  # of an iteration: a factor that takes less is not worth another trial


@dataclass(frozen=True, eq=False)
class Plan:
    partition: Partition
    subproblems: Effort  # of them all, predicted from one
    largest: float  # the largest subproblem's share of that
    joints: Effort

    def seconds(self, workers: int) -> float:
        """Of an iteration."""
        count = self.partition.count
        depth = (count - 1).bit_length()
        below = self.subproblems.seconds * max(self.largest, 1 / workers)
        return below + self.joints.seconds * min(1.0, depth / max(count - 1, 1) + 1 / workers)

    @property
    def correctors(self) -> int:
        """Gondzio's. Each saves factorisations, at the price of a solve."""
        whole = self.subproblems + self.joints
        return 1 + int(min(3, 4 * whole.flop_seconds / (whole.seconds - whole.flop_seconds)))


def make_plan(
    form: StandardForm, horizon: Horizon, count: int | None, workers: int, most_flops: float
) -> Plan | None:
    """For `count` subproblems if that is given. None if a factor takes more than `most_flops`."""
    workers, rows = max(workers, _WORKERS), form.matrix.shape[0]
    most = max(1, min(rows, len(horizon.order)))
    if count:
        return _predict(form, horizon, min(count, most), most_flops)
    spaced = rows / (_ROWS_PER_SEPARATOR * max(horizon.width, 1))
    most = int(max(1, min(most, spaced, horizon.most_parts)))
    cached = (form.matrix.nnz + len(form.cost)) // _CACHED
    start = min(most, max(cached, workers)) if cached > 1 else 1
    start = 1 << start.bit_length() - 1  # powers of two share their cuts, and fill the tree
    best = _predict(form, horizon, start, most_flops)
    for factor in (2.0, 0.5):
        count = int(start * factor)
        while 1 <= count <= most and not (best and _nothing_to_gain(best, factor, workers)):
            tried = _predict(form, horizon, count, most_flops)
            if tried and (best is None or tried.seconds(workers) < 0.97 * best.seconds(workers)):
                best = tried
            elif factor > 1 and (best or count >= 4 * start):
                break
            elif best and best.joints.seconds < best.subproblems.seconds / workers:
                break  # while the joints cost the most, a much smaller n may still be better
            count = int(count * factor)
    return best


def _nothing_to_gain(plan: Plan, factor: float, workers: int) -> bool:
    whole = plan.subproblems.seconds + plan.joints.seconds
    if factor < 1:
        return plan.joints.seconds < _SLIGHT * whole
    return plan.subproblems.dense_seconds < _SLIGHT * whole and plan.partition.count >= workers


def _predict(form: StandardForm, horizon: Horizon, count: int, most_flops: float) -> Plan | None:
    partition = Partition(form, horizon.hubs, horizon.parts(count, len(form.cost)), count)
    joints = sum((joint.effort for joint in partition.joints.values()), Effort(nodes=0))
    if joints.dense_flops > most_flops:
        return None
    sizes = np.array([len(partition.columns(part)) for part in range(count)])
    # The ends of a horizon are not typical of it.
    typical = int(np.argsort(sizes, kind="stable")[count * 5 // 8])
    share = max(int(sizes[typical]), 1) / max(len(form.cost), 1)
    analysis = analyse(partition.data(typical), most_flops * share)
    if analysis is None:
        return None
    partition.analysed[typical] = analysis
    return Plan(partition, analysis.effort * (1 / share), sizes.max() / max(sizes.sum(), 1), joints)
