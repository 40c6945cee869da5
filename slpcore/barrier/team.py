"""The subproblems and joints in one process, as a graph of tasks for each phase.

Each worker prefers a run of adjacent subproblems, and then helps with the others'. Under MPI a
joint belongs to the rank that has its first subproblem. A joint that hears from other ranks has
programs of its own, between which the messages pass.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any, Protocol

import numpy as np

from slpcore.arrays import Floats
from slpcore.barrier.joints import Joint, Side, passing
from slpcore.barrier.partition import JointPlan
from slpcore.barrier.signals import ORDERS, TALLIES, Phase
from slpcore.barrier.subproblem import Analysis, Subproblem
from slpcore.barrier.vectors import Vectors
from slpcore.compiled import packing_once
from slpcore.compiled.programs import Program, Runner, Task
from slpcore.crew import run_all
from slpcore.machine import available_memory, give_back_memory
from slpcore.structure.tree import Span, Tree, shares

_LARGE = 2e8  # bytes, from which it is worth the time to give freed memory back
_NOTICEABLE = 0.01  # of the time that a worker spends on subproblems

Step = int | Callable[[], None]  # a program's number, or a message


class TooLarge(Exception):
    """The factor would not fit. Nothing of it has been allocated."""


class Wire(Protocol):
    """The way to other processes. A subproblem's number stands for the process that has it."""

    def send(self, part: int, values: Floats) -> None: ...

    def receive(self, part: int, values: Floats) -> None: ...


class Team:
    def __init__(
        self,
        analyses: list[Analysis],
        first: int,
        tree: Tree,
        plans: Mapping[Span, JointPlan],
        threads: int,
        wire: Wire | None = None,
    ) -> None:
        """`analyses` are of the subproblems from `first` on. It is emptied."""
        self.orders = np.zeros(ORDERS)
        self._tree, self._wire, self._threads = tree, wire, threads
        self._mine = mine = range(first, first + len(analyses))
        self._loads = np.array([analysis.effort.seconds for analysis in analyses])
        self.parts = run_all([partial(_allocate, analyses, k) for k in range(len(mine))], threads)
        analyses.clear()
        # What each node passes up.
        self._passed = {(k, k + 1): (p.vector, p.schur) for k, p in enumerate(self.parts, first)}
        self._joints: dict[Span, Joint] = {}
        self._programs: list[Program] = []
        with packing_once():
            for span in tree.sides:
                if span[0] in mine:
                    self._add_joint(span, plans[span])
            calls = [part.calls(self.orders) for part in self.parts]
            self._steps = {phase: self._plan(phase, [c[phase] for c in calls]) for phase in Phase}
        self.runner = Runner(self._programs, max(part.scratch_size for part in self.parts))

    def run(self, phase: Phase) -> Floats:
        """Returns the tallies, in the process that has the root."""
        for step in self._steps[phase]:
            self.runner.run(step) if isinstance(step, int) else step()
        root = self._passed.get(self._tree.root)
        return root[0].copy() if root else np.zeros(TALLIES)

    def points(self) -> Iterator[Vectors]:
        return (part.point() for part in self.parts)

    def move_to(self, points: Iterable[Vectors]) -> None:
        """It takes only as many as it has subproblems."""
        for part, point in zip(self.parts, points, strict=False):
            part.move_to(point)

    def keep_point(self) -> None:
        self._kept = []  # so that two copies are never held
        self._kept = [Vectors(*map(np.copy, point)) for point in self.points()]

    def return_to_kept(self) -> None:
        self.move_to(self._kept)

    def release(self) -> None:
        """Give the memory back, whoever still holds the team."""
        vars(self).clear()

    def _add_joint(self, span: Span, plan: JointPlan) -> None:
        sides, below = [], self._tree.sides[span]
        for side, places in zip(below, plan.places, strict=True):
            if side not in self._passed:  # it comes from another process
                self._passed[side] = passing(len(places))
            sides.append(Side(places, *self._passed[side]))
        # A Schur complement two levels down has been used up by the time that this one is made.
        spare = [
            room for side in below if side in self._joints for room in self._joints[side].spare
        ]
        holds_up = plan.effort.factor_seconds * self._threads > _NOTICEABLE * self._loads.sum()
        joint = Joint(plan.sign, plan.size, sides, spare, holds_up and self._threads > 1)
        self._joints[span], self._passed[span] = joint, (joint.vector, joint.schur)

    def _plan(self, phase: Phase, calls: list[Any]) -> list[Step]:
        """Messages go in an order that every process shares."""
        inner = [span for span in self._joints if span[1] <= self._mine.stop]
        up: list[Step] = [self._program(phase, inner, calls)]
        down: list[Step] = []
        for span in self._tree.upwards():
            if span in self._joints and span[1] > self._mine.stop:
                up.append(self._add(self._joints[span].tasks(phase, [])))
                if phase is Phase.COMPLETE:
                    down.append(self._add([Task(self._joints[span].backward)]))
            parent = self._tree.parents.get(span, span)
            below, above = span[0] in self._mine, parent[0] in self._mine
            if self._wire and below != above:
                ways = (self._wire.send, self._wire.receive)[:: 1 if below else -1]
                rise, fall = (partial(way, parent[0] if below else span[0]) for way in ways)
                vector, schur = self._passed[span]
                up += [partial(rise, schur)] * (phase is Phase.FACTOR) + [partial(rise, vector)]
                down += [partial(fall, vector)] * (phase is Phase.COMPLETE)
        return down[::-1] + up

    def _program(self, phase: Phase, inner: Sequence[Span], calls: list[Any]) -> int:
        """The subproblems, and the joints that lie wholly above them."""
        parents, sides = self._tree.parents, self._tree.sides
        down, up = dict[Span | None, list[Task]](), dict[Span, list[Task]]()
        for span in inner[::-1] if phase is Phase.COMPLETE else ():
            down[span] = [Task(self._joints[span].backward, down.get(parents.get(span), ()))]
        for k, own in zip(self._mine, calls, strict=True):
            up[k, k + 1] = [Task(own, down.get(parents.get((k, k + 1)), ()))]
        for span in inner:
            up[span] = self._joints[span].tasks(phase, [up[side][-1] for side in sides[span]])

        def listed(parts: Iterable[int]) -> Iterator[Task]:
            """Each subproblem, between the joints that it waits for and those that it completes."""
            waiting, unlisted = {span: len(sides[span]) for span in inner}, dict(down)
            for part in parts:
                span, above = (part, part + 1), list[Task]()
                while (span := parents.get(span, (0, 0))) in unlisted:
                    above += unlisted.pop(span)
                yield from (*above[::-1], *up[span := (part, part + 1)])
                while (span := parents.get(span, (0, 0))) in waiting:
                    waiting[span] -= 1
                    if waiting[span]:
                        break
                    yield from up[span]

        # Phases take turns in direction, so that each starts on what is still in the cache.
        way = -1 if phase in (Phase.SURVEY, Phase.COMPLETE) else 1
        runs = [self._mine[low:high][::way] for low, high in shares(self._loads, self._threads)]
        # Heavy subproblems go first, so that light ones can even out the end.
        heavy = dict(zip(self._mine, np.floor(16 * self._loads / self._loads.sum()), strict=True))
        ordered, lists = [sorted(run, key=lambda part: -heavy[part]) for run in runs], []
        for worker in range(self._threads):
            own, *others = ordered[worker % len(runs) :] + ordered[: worker % len(runs)]
            lists.append(list(listed(chain(own, *map(reversed, others)))))
        self._programs.append(lists)
        return len(self._programs) - 1

    def _add(self, tasks: list[Task]) -> int:
        self._programs.append([tasks] * self._threads)
        return len(self._programs) - 1


@contextmanager
def working(
    analyses: list[Analysis],
    first: int,
    tree: Tree,
    plans: Mapping[Span, JointPlan],
    threads: int,
    wire: Wire | None = None,
    sharers: int = 1,
) -> Iterator[Team]:
    """A team for the subproblems from `first` on, whose `analyses` it empties.

    `sharers` is how many processes are about to do the same in this host's memory.
    """
    efforts = [analysis.effort for analysis in analyses]
    largest = max(effort.stored + effort.boundary**2 for effort in efforts)
    efforts += [plan.effort for at, plan in plans.items() if 0 <= at[0] - first < len(analyses)]
    need, room = sum(effort.bytes for effort in efforts) + 8 * largest, available_memory() / sharers
    if need > room or largest >= 2**31:
        raise TooLarge(f"it needs {need / 1e9:.1f} GB, and {room / 1e9:.1f} GB are free")
    tidy = give_back_memory if need > _LARGE else lambda: None
    tidy()
    team = Team(analyses, first, tree, plans, threads if tree.count > 1 else 1, wire)
    try:
        tidy()
        with team.runner:
            yield team
    finally:
        team.release()
        tidy()


def _allocate(analyses: list[Any], k: int) -> Subproblem:
    analysis, analyses[k] = analyses[k], None  # so that its memory is free for the next
    return Subproblem(analysis)
