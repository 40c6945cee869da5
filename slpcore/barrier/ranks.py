"""A team spread over MPI ranks. Rank 0 gives the orders, and has a share like every other."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from slpcore.arrays import Floats
from slpcore.barrier.partition import JointPlan
from slpcore.barrier.plan import Plan
from slpcore.barrier.signals import ORDERS, Phase
from slpcore.barrier.team import Team, working
from slpcore.barrier.vectors import Vectors
from slpcore.compiled import interpreted, is_interpreted
from slpcore.runtime.mpi import lockstep
from slpcore.runtime.mpi.channel import Channel
from slpcore.structure.tree import Span, Tree, shares

_GIVE_POINTS, _TAKE_POINTS, _KEEP, _RETURN, _END = range(-5, 0)  # commands beside the phases


@dataclass(frozen=True)
class _Share:
    spans: list[Span]  # of every rank
    tree: Tree
    joints: dict[Span, JointPlan]
    threads: int
    interpreted: bool


class _Wire:
    def __init__(self, channel: Channel, spans: list[Span]) -> None:
        self._channel = channel
        self._rank = np.repeat(np.arange(len(spans)), np.diff(spans).ravel()).tolist()

    def send(self, part: int, values: Floats) -> None:
        self._channel.send(self._rank[part], values)

    def receive(self, part: int, values: Floats) -> None:
        self._channel.receive(self._rank[part], values)


class Ranks:
    """Like a `Team`, for the whole tree."""

    def __init__(self, team: Team, channel: Channel, spans: list[Span]) -> None:
        self._team, self._channel, self._spans = team, channel, spans
        self.orders, self.runner = team.orders, team.runner

    def run(self, phase: Phase) -> Floats:
        self._channel.broadcast(np.append(self.orders, phase))
        return self._team.run(phase)

    def points(self) -> Iterator[Vectors]:
        _command(self._channel, _GIVE_POINTS)
        yield from self._team.points()
        for rank, span in enumerate(self._spans[1:], 1):
            yield from (self._channel.receive_object(rank) for _ in range(*span))

    def keep_point(self) -> None:
        _command(self._channel, _KEEP)
        self._team.keep_point()

    def return_to_kept(self) -> None:
        _command(self._channel, _RETURN)
        self._team.return_to_kept()

    def move_to(self, points: Iterable[Vectors]) -> None:
        _command(self._channel, _TAKE_POINTS)
        points = iter(points)
        self._team.move_to(points)
        for rank, span in enumerate(self._spans[1:], 1):
            for _ in range(*span):
                self._channel.send_object(rank, next(points))


@contextmanager
def on_ranks(plan: Plan, ranks: int, threads: int) -> Iterator[Ranks]:
    tree, joints, analyses = plan.partition.tree, plan.partition.joints, plan.analyses
    spans = shares([effort.seconds for effort in plan.efforts], ranks)
    with lockstep(_follow) as channel:
        failure = _hand_out(plan, spans, threads, channel)
        reports = (channel.receive_object(rank) for rank in range(1, len(spans)))
        try:
            if failure:
                raise failure
            wire = _Wire(channel, spans)
            with working(analyses, 0, tree, joints, threads, wire, channel.on_host) as team:
                for report in filter(None, reports):
                    raise report
                yield Ranks(team, channel, spans)
        finally:
            list(reports)  # after a failure, some may be unread
            _command(channel, _END)


def _hand_out(plan: Plan, spans: list[Span], threads: int, channel: Channel) -> Exception | None:
    """After a failure, None goes in place of each subproblem, so that no rank is left waiting.

    Rank 0 keeps only its own analyses.
    """
    failure, partition, first = None, plan.partition, spans[0][1]
    for rank in range(1, channel.size):
        parts = range(*spans[rank]) if rank < len(spans) else range(0)
        joints = {span: joint for span, joint in partition.joints.items() if span[0] in parts}
        channel.send_object(rank, _Share(spans, partition.tree, joints, threads, is_interpreted()))
        for _ in parts:
            try:
                channel.send_object(rank, None if failure else plan.analyses.pop(first))
            except MemoryError as error:
                failure = error
                channel.send_object(rank, None)
    return failure


def _command(channel: Channel, command: int) -> None:
    channel.broadcast(np.append(np.zeros(ORDERS), command))


def _follow(channel: Channel) -> None:
    share: _Share = channel.receive_object(0)
    message = np.zeros(ORDERS + 1)
    if channel.rank < len(share.spans):
        span, wire = share.spans[channel.rank], _Wire(channel, share.spans)
        mine = [channel.receive_object(0) for _ in range(*span)]
        start = partial(working, mine, span[0], share.tree, share.joints, share.threads)
        with interpreted(share.interpreted), ExitStack() as stack:
            try:
                if any(part is None for part in mine):
                    raise MemoryError("rank 0 could not hand the model out")
                team = stack.enter_context(start(wire, channel.on_host))
            except Exception as error:  # such as too little memory; rank 0 raises it
                channel.send_object(0, error)
            else:
                channel.send_object(0, None)
                _obey(team, channel, message)
    while message[-1] != _END:
        channel.broadcast(message)


def _obey(team: Team, channel: Channel, message: Floats) -> None:
    while message[-1] != _END:
        channel.broadcast(message)
        if message[-1] == _GIVE_POINTS:
            for point in team.points():
                channel.send_object(0, point)
        elif message[-1] == _TAKE_POINTS:
            team.move_to(channel.receive_object(0) for _ in team.parts)
        elif message[-1] == _KEEP:
            team.keep_point()
        elif message[-1] == _RETURN:
            team.return_to_kept()
        elif message[-1] != _END:
            team.orders[:] = message[:-1]
            team.run(Phase(int(message[-1])))
