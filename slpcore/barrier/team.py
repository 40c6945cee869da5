"""The subproblems and joints in one process, and the order in which its workers take them.

Each worker has a run of adjacent subproblems, with every joint that lies wholly above that run.
The first worker also takes the joints between runs. Under MPI a joint belongs to the rank that
has its first subproblem, so only right-hand sides of joints pass between ranks.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from slpcore.arrays import Floats
from slpcore.barrier import joints
from slpcore.barrier.factor.dense import BLOCK, Pivots
from slpcore.barrier.joints import Joint, Side
from slpcore.barrier.partition import JointPlan, Span, halves, upwards
from slpcore.barrier.signals import ORDERS, TALLIES
from slpcore.barrier.subproblem import Analysis, Phase, Subproblem, analyse
from slpcore.barrier.vectors import Data, Vectors
from slpcore.compiled import Call, packing_once
from slpcore.compiled.batches import batch
from slpcore.machine import available_memory
from slpcore.runtime.crew import Crew

Step = Callable[[], None]


class TooLarge(Exception):
    """The factor would not fit. Nothing of it has been allocated."""


class Wire(Protocol):
    """The way to other processes. A subproblem's number stands for the process that has it."""

    def send(self, part: int, values: Floats) -> None: ...

    def receive(self, part: int, values: Floats) -> None: ...


def shares(span: Span, workers: int) -> list[Span]:
    """Even runs of subproblems. With a power of two of workers they are whole subtrees."""
    if min(workers, span[1] - span[0]) == 1:
        return [span]
    if workers % 2 == 0:
        return [share for half in halves(span) for share in shares(half, workers // 2)]
    workers = min(workers, span[1] - span[0])
    return list(pairwise(span[0] + k * (span[1] - span[0]) // workers for k in range(workers + 1)))


class Team:
    def __init__(
        self,
        analyses: list[Analysis],
        first: int,
        count: int,
        plans: Mapping[Span, JointPlan],
        crew: Crew,
        wire: Wire | None = None,
    ) -> None:
        """`analyses` are of the subproblems from `first` on, out of `count`. It is emptied."""
        self.orders = np.zeros(ORDERS)
        self.efforts = [analysis.effort for analysis in analyses]
        self._crew, self._wire = crew, wire
        self._mine = range(first, first + len(analyses))
        self._tree = list(upwards((0, count)))
        self._parents = {
            half: span for span in self._tree if _is_joint(span) for half in halves(span)
        }
        self.parts = crew.run([partial(_allocate, analyses, k) for k in range(len(analyses))])
        analyses.clear()
        # What each node passes up.
        self._passed = {(k, k + 1): (p.vector, p.schur) for k, p in enumerate(self.parts, first)}
        self._joints = {
            span: self._make_joint(span, plans[span])
            for span in self._tree
            if _is_joint(span) and span[0] in self._mine
        }
        runs = shares((first, self._mine.stop), crew.size)
        self._batches: dict[Phase, list[Step]] = {phase: [] for phase in Phase}
        with packing_once():
            for run in runs:
                self._plan_run(run)
            self._plan_crown(runs)

    def run(self, phase: Phase) -> Floats:
        """Returns the tallies, in the process that has the root."""
        if phase is Phase.COMPLETE:
            for step in self._down:
                step()
        self._crew.run(self._batches[phase])
        for step in self._up[phase]:
            step()
        root = self._passed.get(self._tree[-1])
        return root[0].copy() if root else np.zeros(TALLIES)

    def points(self) -> Iterator[Vectors]:
        return (part.point() for part in self.parts)

    def move_to(self, points: Iterable[Vectors]) -> None:
        """It takes only as many as it has subproblems."""
        for part, point in zip(self.parts, points, strict=False):
            part.move_to(point)

    def keep_point(self) -> None:
        self._kept = [Vectors(*map(np.copy, point)) for point in self.points()]

    def return_to_kept(self) -> None:
        self.move_to(self._kept)

    def release(self) -> None:
        """Give the memory back, whoever still holds the team."""
        vars(self).clear()

    def _make_joint(self, span: Span, plan: JointPlan) -> Joint:
        sides = []
        for half, places in zip(halves(span), plan.places, strict=True):
            if half not in self._passed:  # it comes from another process
                self._passed[half] = _passing(len(places))
            sides.append(Side(places, *self._passed[half]))
        own = len(plan.sign)
        vector, schur = np.zeros(plan.size + TALLIES), _passing(plan.size - own)[1]
        self._passed[span] = vector[own:], schur
        pivots = Pivots(plan.sign, np.zeros(plan.size), np.zeros(own))
        return Joint(sides[0], sides[1], vector, np.empty(own * plan.size), schur, pivots)

    def _plan_run(self, run: Span) -> None:
        nodes = [span for span in self._tree if _within(span, run)]
        parts = self.parts[run[0] - self._mine.start : run[1] - self._mine.start]
        stack = np.empty(max(part.stack_size for part in parts))
        scratch = np.empty(max(self._scratch_size(nodes), *(part.scratch_size for part in parts)))
        calls: dict[Phase, list[Call[None]]] = {phase: [] for phase in Phase}
        below = [part.calls(self.orders, stack, scratch) for part in parts]
        above = [self._joints[span] for span in nodes if _is_joint(span)]
        calls[Phase.COMPLETE] = [joints.solve_backward.bind(joint) for joint in above[::-1]]
        joined = [_joint_calls(joint, scratch) for joint in above]
        for phase in Phase:
            # Phases take turns in direction, so that each starts on what is still in the cache.
            backwards = phase in (Phase.SURVEY, Phase.COMPLETE)
            for more in (*below[:: -1 if backwards else 1], *joined):
                calls[phase] += more[phase]
            self._batches[phase].append(batch(calls[phase]))

    def _plan_crown(self, runs: Sequence[Span]) -> None:
        """The joints between runs, and the messages, in an order that every process shares."""
        self._up: dict[Phase, list[Step]] = {phase: [] for phase in Phase}
        self._down: list[Step] = []
        crown = {span for span in self._joints if not any(_within(span, run) for run in runs)}
        scratch = np.empty(self._scratch_size(list(crown)))
        for span in self._tree:
            if span in crown:
                for phase, calls in _joint_calls(self._joints[span], scratch).items():
                    self._up[phase] += calls
                self._down.append(joints.solve_backward.bind(self._joints[span]))
            parent = self._parents.get(span, span)
            below, above = span[0] in self._mine, parent[0] in self._mine
            if self._wire and below != above:
                ways = (self._wire.send, self._wire.receive)[:: 1 if below else -1]
                up, down = (partial(way, parent[0] if below else span[0]) for way in ways)
                vector, schur = self._passed[span]
                self._up[Phase.FACTOR].append(partial(up, schur))
                for phase in Phase:
                    self._up[phase].append(partial(up, vector))
                self._down.append(partial(down, vector))
        self._down.reverse()

    def _scratch_size(self, nodes: Sequence[Span]) -> int:
        widths = [len(self._joints[span].pivots.inverse) for span in nodes if _is_joint(span)]
        return BLOCK * max(widths, default=0)


@contextmanager
def working(
    mine: list[Data | Analysis],
    first: int,
    count: int,
    plans: Mapping[Span, JointPlan],
    threads: int,
    most_flops: float,
    wire: Wire | None = None,
    sharers: int = 1,
) -> Iterator[Team]:
    """A team for the subproblems `mine`, which is emptied. They start at `first`, of `count`.

    `sharers` is how many processes are about to do the same in this host's memory.
    """
    with Crew(min(threads, len(mine))) as crew:
        found = crew.run([partial(analyse, data, most_flops) for data in mine])
        analyses = [analysis for analysis in found if analysis]
        if len(analyses) < len(mine):
            raise TooLarge("it would be almost dense")
        efforts = [analysis.effort for analysis in analyses]
        largest = max(effort.stored + effort.passed for effort in efforts)
        efforts += [plan.effort for at, plan in plans.items() if 0 <= at[0] - first < len(mine)]
        need, room = (
            sum(effort.bytes for effort in efforts) + 8 * largest,
            available_memory() / sharers,
        )
        if need > room or largest >= 2**31:
            raise TooLarge(f"it needs {need / 1e9:.1f} GB, and {room / 1e9:.1f} GB are free")
        mine.clear()
        found.clear()
        team = Team(analyses, first, count, plans, crew, wire)
        # BLAS's own threads would fight the workers, and change the rounding.
        with threadpool_limits(1, "blas"):
            try:
                yield team
            finally:
                team.release()


def _allocate(analyses: list[Any], k: int) -> Subproblem:
    analysis, analyses[k] = analyses[k], None  # so that its memory is free for the next
    return Subproblem(analysis)


def _joint_calls(joint: Joint, scratch: Floats) -> dict[Phase, list[Call[None]]]:
    forward, survey = joints.solve_forward.bind(joint), joints.tally.bind(joint, 1)
    return {
        Phase.SURVEY: [survey],
        Phase.FACTOR: [joints.factorize.bind(joint, scratch), forward],
        Phase.AIM: [forward],
        Phase.COMPLETE: [joints.tally.bind(joint, 0)],
        Phase.CHECK: [survey],
    }


def _passing(size: int) -> tuple[Floats, Floats]:
    return np.zeros(size + TALLIES), np.zeros(size * (size + 1))


def _is_joint(span: Span) -> bool:
    return span[1] - span[0] > 1


def _within(span: Span, run: Span) -> bool:
    return run[0] <= span[0] and span[1] <= run[1]
