"""Choosing the tree of subproblems, by the time that an iteration is predicted to take.

There are three ways to begin: with the branches of a scenario tree, with cuts in time, or with the
LP whole. After that, any subproblem whose factor is costly may be ordered by nested dissection,
and any that would keep the other workers waiting is divided along its own order.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from slpcore.arrays import Bools, Int32s
from slpcore.barrier.division import divide
from slpcore.barrier.effort import Effort
from slpcore.barrier.partition import Partition
from slpcore.barrier.plan import Plan
from slpcore.barrier.standard import StandardForm
from slpcore.barrier.subproblem import Analysis, analyse, dissected
from slpcore.crew import both, run_all
from slpcore.structure.branches import Branches, fanning, guess_nodes
from slpcore.structure.horizon import Horizon, find_horizons
from slpcore.structure.tree import Tree

_CACHED = 24_000  # entries and columns of a subproblem whose vectors stay in a core's cache
_BRANCH = 4 * _CACHED  # those of a subproblem in a scenario tree; smaller ones gained nothing
_ROWS_PER_SEPARATOR = 12  # in a subproblem, for each row that it shares with the next
# A sweep through a tree soon holds this share of the rows, and is this many times as wide as a
# depth-first order. Through a chain it is about twice as wide at most.
_SPREAD, _BUSHY = 1 / 16, 8
_WORKERS = 4  # planned for at least, so that the plan is the same on every small machine
_SLIGHT = 0.15  # of an iteration: a factor that takes less is not worth another trial
_LONG = 12  # entries; a longer column is an unknown of its own, which spares the factor its clique
_COSTLY = 3000  # flops for each entry of the matrix: from here dissection can repay its own time
_HOPELESS = 10 * _COSTLY  # and from here minimum fill is given up for it
_START = 300_000  # entries that could be dissected in the time that it takes to start on it


def make_plan(
    form: StandardForm,
    count: int | None,
    workers: int,
    threads: int,
    most_flops: float,
    stopped: Callable[[], object] = lambda: False,
    branches: Branches | None = None,
) -> Iterator[Plan | None]:
    """A plan, of `count` subproblems if that is given, whose factor takes at most `most_flops`.

    If none is found quickly, it first yields None, and then any that a long search finds.
    """
    workers = _WORKERS if count else max(workers, _WORKERS)
    planner = _Planner(form, workers, threads, most_flops, stopped)
    if branches and (plan := planner.from_branches(branches, count)):
        yield plan
        return
    count = count and min(count, max(1, min(form.matrix.shape[0], len(planner.horizon.order))))
    yield planner.choose(count)
    yield planner.from_whole(planner.dissect_whole(None), count)


class _Planner:
    def __init__(
        self,
        form: StandardForm,
        workers: int,
        threads: int,
        most_flops: float,
        stopped: Callable[[], object],
    ) -> None:
        self._form, self._workers, self._threads = form, workers, threads
        self._most_flops, self._stopped = most_flops, stopped
        self._horizons = find_horizons(form.matrix, form.stages)
        self._hubs: Bools  # beyond the horizon's

    @cached_property
    def horizon(self) -> Horizon:
        return next(self._horizons)

    def from_branches(self, branches: Branches, count: int | None) -> Plan | None:
        """None if the LP is small, or if single nodes are too large a share of it."""
        matrix, fewest = self._form.matrix, count or self._workers
        size = matrix.nnz + matrix.shape[1]
        if not 1 < fewest <= branches.most_parts or (not count and size < 2 * _CACHED):
            return None
        rounds = 1 << max(size // _BRANCH // fewest, 2).bit_length() - 1  # for each worker
        parts = count or min(branches.most_parts, fewest * rounds)
        if not count and branches.most_parts < 2 * parts:
            parts = branches.most_parts  # so few nodes cannot be dealt out evenly
        hubs = self._long_or_fanning(branches.rows)
        linked = matrix[:, hubs].indices
        least = Effort(matrix.shape[0], matrix.shape[1], matrix.nnz).seconds
        while True:  # each subproblem passes up the square of what it shares
            tree, rows, cols = branches.parts(parts)
            plan = Plan(Partition(self._form, hubs, tree, cols, rows[linked]), [], [])
            if parts < 2 * fewest or plan.joints.seconds < _SLIGHT * least:
                break
            parts //= 2
        return self._from_cuts(plan, count) if plan.joints.dense_flops < self._most_flops else None

    def choose(self, count: int | None) -> Plan | None:
        matrix, horizon = self._form.matrix, self.horizon
        spreads = horizon.swept > _SPREAD * matrix.shape[0]
        self._hubs = self._long_or_fanning(guess_nodes(matrix) if spreads else None)
        in_one = partial(self._whole, horizon)
        if count == 1 or (not count and matrix.nnz + matrix.shape[1] < 2 * _CACHED):
            return self.from_whole(in_one(), count)
        # Each subproblem passes up the square of what it shares. If that is little, cuts win,
        # unless the order is narrow only for being a tree's, depth first.
        if 2 * horizon.shared**2 < matrix.nnz and not (
            spreads and horizon.swept > _BUSHY * horizon.width
        ):
            sampled = self._sample_cuts(count)
            plan = sampled and self._from_cuts(sampled, count)
            return plan or self.from_whole(in_one(), count)
        ordered, sampled = both(in_one, partial(self._sample_cuts, count), self._threads)
        if sampled and not ordered and sampled.whole.dense_flops > _COSTLY * matrix.nnz:
            ordered = self.dissect_whole(sampled)
        whole = self.from_whole(ordered, count, sampled)
        if sampled and not self._is_better(whole, sampled, count):
            cut = self._from_cuts(sampled, count)
            return whole if self._is_better(whole, cut, count) else cut
        return whole

    def _is_better(self, plan: Plan | None, other: Plan | None, count: int | None) -> bool:
        if plan is None or other is None:
            return other is None
        exact = count in (None, len(plan.efforts))
        return exact and plan.seconds(self._workers) < other.seconds(self._workers)

    def _whole(self, horizon: Horizon) -> Plan | None:
        """One subproblem in the better of two orders, unless minimum fill is far too costly."""
        whole, size = self._cut(horizon, 1), self._form.matrix.nnz + _START
        analysis = analyse(data := whole.data(0), min(self._most_flops, _HOPELESS * size))
        if analysis and analysis.effort.dense_flops > _COSTLY * size:
            analysis = dissected(data, analysis.effort.dense_flops, self._stopped) or analysis
        return Plan(whole, [analysis.effort], [analysis]) if analysis else None

    def dissect_whole(self, rival: Plan | None) -> Plan | None:
        """For when minimum fill was given up. With no rival, that is the last resort after all."""
        most = min(self._most_flops, rival.whole.dense_flops if rival else np.inf)
        data = (whole := self._cut(self.horizon, 1)).data(0)
        analysis = dissected(data, most, self._stopped)
        if not (analysis or rival or self._stopped()):
            analysis = analyse(data, most)
        return Plan(whole, [analysis.effort], [analysis]) if analysis else None

    def from_whole(
        self, plan: Plan | None, count: int | None, rival: Plan | None = None
    ) -> Plan | None:
        if plan is None or count == 1:
            return plan
        if rival and plan.whole.seconds / self._workers > rival.seconds(self._workers):
            return None
        return self._divided(plan, [0], count)

    def _from_cuts(self, sampled: Plan, count: int | None) -> Plan | None:
        partition, most = sampled.partition, self._most_flops

        def order(part: int) -> Analysis | None:
            return analyse(partition.data(part), most)

        found = run_all([partial(order, part) for part in range(partition.count)], self._threads)
        analyses = [analysis for analysis in found if analysis]
        if len(analyses) < len(found):
            return None
        self._dissect_costly(analyses)
        plan = Plan(partition, [analysis.effort for analysis in analyses], analyses)
        share = plan.whole.seconds / self._workers
        heavy = [k for k, effort in enumerate(plan.efforts) if effort.seconds > 1.2 * share]
        return plan if count else self._divided(plan, heavy, None)

    def _dissect_costly(self, analyses: list[Analysis]) -> None:
        """The costliest is tried first. If it gains little, so would the others."""

        def gains(k: int) -> bool:
            better = dissected(analyses[k].data, 0.7 * flops[k], self._stopped)
            analyses[k] = better or analyses[k]
            return better is not None

        flops = {k: one.effort.dense_flops for k, one in enumerate(analyses)}
        costly = [k for k in flops if flops[k] > _COSTLY * (analyses[k].effort.entries + _START)]
        costly.sort(key=lambda k: -flops[k])
        if costly and gains(costly[0]):
            run_all([partial(gains, k) for k in costly[1:]], self._threads)

    def _divided(self, plan: Plan, heavy: list[int], count: int | None) -> Plan:
        """New subproblems keep the order of the one that they came from."""
        found = {k: divide(plan.analyses[k], self._workers, count) for k in heavy}
        divisions = {k: one for k, one in found.items() if one and one.count > 1}
        if not divisions:
            return plan
        old = plan.partition
        rank: Int32s = np.zeros(old.size, np.int32)
        for k in divisions:
            own = plan.analyses[k].data.own
            rank[old.unknowns(k)[:own]] = plan.analyses[k].grouping.place[:own]
        counts = [divisions[k].count if k in divisions else 1 for k in range(old.count)]
        tree = old.tree.grafted({k: one.shape for k, one in divisions.items()})
        new = old.refined(tree, counts, {k: one.parts for k, one in divisions.items()})

        def order(part: int, source: int) -> Analysis:
            if source not in divisions:
                return plan.analyses[source]
            data = new.data(part)
            analysis = analyse(data, np.inf, rank[new.unknowns(part)[: data.own]])
            assert analysis
            return analysis

        sources = np.repeat(np.arange(old.count), counts).tolist()
        analyses = run_all([partial(order, *pair) for pair in enumerate(sources)], self._threads)
        return Plan(new, [analysis.effort for analysis in analyses], analyses)

    def _sample_cuts(self, count: int | None) -> Plan | None:
        """More subproblems make each one's factor cheaper, but they add joints."""
        *_, self.horizon = self.horizon, *self._horizons
        if count:
            return self._sample(count, exact=True)
        matrix, workers = self._form.matrix, self._workers
        spaced = matrix.shape[0] / (_ROWS_PER_SEPARATOR * max(self.horizon.width, 1))
        if (most := int(min(spaced, self.horizon.most_parts))) < 2:
            return None
        start = min(most, max((matrix.nnz + matrix.shape[1]) // _CACHED, 2 * workers))
        start = 1 << start.bit_length() - 1  # powers of two share their cuts, and fill the tree
        best = first = self._sample(start)
        for factor in (0.5, 2.0):
            count = int(start * factor)
            while 2 <= count <= most and not (best and _nothing_to_gain(best, factor)):
                tried = self._sample(count)
                bar = 0.97 if factor > 1 else 1.02  # fewer subproblems also take less memory
                if tried and (best is None or tried.seconds(workers) < bar * best.seconds(workers)):
                    best = tried
                elif best or count >= 4 * start:
                    break
                count = int(count * factor)
            if best is not first:
                break
        return best

    def _sample(self, count: int, exact: bool = False) -> Plan | None:
        """With efforts in proportion to that of one typical subproblem, and no analyses."""
        partition = self._cut(self.horizon, count, exact)
        count = partition.count
        if sum(joint.effort.dense_flops for joint in partition.joints.values()) > self._most_flops:
            return None
        sizes = np.array([len(partition.columns(part)) for part in range(count)])
        # The ends of a horizon are not typical of it.
        typical = int(np.argsort(sizes, kind="stable")[count * 5 // 8])
        shares = sizes / max(sizes[typical], 1)
        analysis = analyse(partition.data(typical), self._most_flops / max(shares.sum(), 1))
        if analysis is None:
            return None
        efforts = np.outer(shares, analysis.effort).tolist()
        return Plan(partition, [Effort(*effort) for effort in efforts], [])

    def _cut(self, horizon: Horizon, count: int, exact: bool = True) -> Partition:
        hubs = horizon.hubs | self._hubs
        parts = horizon.parts(count, len(hubs), exact)
        return Partition(self._form, hubs, Tree.chain(int(parts.max(initial=0)) + 1), parts)

    def _long_or_fanning(self, nodes: Int32s | None) -> Bools:
        long = np.diff(self._form.matrix.indptr) > _LONG
        if nodes is None:
            return long
        return long | fanning(self._form.matrix, nodes, np.flatnonzero(~long))


def _nothing_to_gain(plan: Plan, factor: float) -> bool:
    whole = plan.whole
    if factor < 1:
        return bool(plan.joints.seconds < _SLIGHT * whole.seconds)
    return bool(whole.factor_seconds - plan.joints.factor_seconds < 2 * _SLIGHT * whole.seconds)
