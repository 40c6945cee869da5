"""The run, pend and sleep queues of Entriken's section 4.1, shared by every back end.

A processor's loop (Figure 4.2) is `get_job`, `Turn.run` and `queue_job`. Nothing here locks or
reads a clock: the back end does both.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from slpcore.model.events import Event
from slpcore.monitor import Monitor
from slpcore.pending import Order, Pending
from slpcore.runtime.jobs import CUT_SHORT, Job, Message, Step
from slpcore.runtime.orders import pend_queue


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How one run is scheduled."""

    jobs: int  # in all, also those on other ranks
    order: str | Order = "fifo"
    seed: int = 0
    step_limit: int | None = None
    run: int = 0


@dataclass(slots=True)
class Turn:
    """A job in the run queue, with the messages that it has taken."""

    index: int
    job: Job
    inbox: list[Message]
    from_previous: int
    worker: int
    queued: float
    start: float

    def run(self, monitor: Monitor) -> Step:
        """RUN JOB."""
        return self.job.step(self.inbox, monitor)


@dataclass(slots=True)
class _Seat:
    job: Job
    from_previous: list[Message] = field(default_factory=list)
    from_next: list[Message] = field(default_factory=list)
    change: float = 0.0
    steps: int = 0
    arrival: int = 0
    queued: float = 0.0


class Queues:
    """Jobs `first`, `first + 1`, ... and their mail. A job in neither run nor pend sleeps."""

    def __init__(
        self, jobs: Sequence[Job], rules: Rules, monitor: Monitor, now: float, first: int = 0
    ) -> None:
        self.rules, self.monitor = rules, monitor
        self.seats = {index: _Seat(job) for index, job in enumerate(jobs, first)}
        self.run: set[int] = set()
        self.pend = pend_queue(rules.order, len(jobs), rules.seed, self._describe)
        self.events: list[Event] = []
        self.steps = 0  # begun so far
        self.halted = self._cut_short = False
        self.elsewhere = (0, 0, 0)  # jobs in run, pend and sleep on other ranks
        self._arrivals = itertools.count()
        for index in self.seats:  # all subproblems start at once
            self._wake(index, now)
        self._count()

    @property
    def at_equilibrium(self) -> bool:
        """Every job sleeps: the deadlock that section 4.2 takes as the signal to stop."""
        return not self.run and not self.pend

    @property
    def closed(self) -> bool:
        """Whether no further step may begin."""
        return self.halted or self.steps == self.rules.step_limit or bool(self.monitor.stopped)

    @property
    def finished(self) -> bool:
        return not self.run and (not self.pend or self.closed)

    @property
    def ending(self) -> str:
        if self.halted:
            return "halted"
        # A job that was cut short may sleep with its work undone.
        return "equilibrium" if self.at_equilibrium and not self._cut_short else "stopped"

    def get_job(self, worker: int, now: float) -> Turn | None:
        """GET JOB: move one from pend to run, if any may run now."""
        if not self.pend or self.closed or (self.pend.serial and self.run):
            return None
        index = self.pend.take()
        seat = self.seats[index]
        return self._begin(index, len(seat.from_previous), len(seat.from_next), worker, now)

    def queue_job(
        self,
        turn: Turn,
        step: Step,
        end: float,
        delivered: float | None = None,
        cut_short: bool = False,
    ) -> list[Message]:
        """QUEUE JOB: send the step's messages, then move the job from run to pend or sleep.

        Returns the messages for jobs that are held elsewhere.
        """
        now = end if delivered is None else delivered
        self._log(turn, step, end, now, CUT_SHORT if cut_short else step.outcome)
        elsewhere = []
        for message in step.messages:
            to = message.receiver
            neighbour = abs(to - turn.index) == 1 and 0 <= to < self.rules.jobs
            if message.sender != turn.index or not neighbour:
                raise RuntimeError(f"job {turn.index} sent a message from {message.sender} to {to}")
            if to in self.seats:
                self.deliver(message, now)
            else:
                elsewhere.append(message)
        self.run.remove(turn.index)
        seat = self.seats[turn.index]
        if step.again or seat.from_previous or seat.from_next:
            self._wake(turn.index, now)
        self.halted |= step.halt
        self._cut_short |= cut_short
        self.note_progress(step.solves, step.lower_bound, step.upper_bound)
        return elsewhere

    def deliver(self, message: Message, now: float) -> None:
        """A message wakes its receiver (Figure 4.3). A running one finds it after its step."""
        seat = self.seats[message.receiver]
        box = seat.from_previous if message.sender < message.receiver else seat.from_next
        box.append(message)
        seat.change += message.change
        if message.receiver not in self.run:
            self._wake(message.receiver, now)

    def note_progress(self, solves: int, lower: float | None, upper: float | None) -> None:
        monitor = self.monitor
        monitor.solves += solves
        if lower is not None:
            monitor.lower_bound = max(monitor.lower_bound, lower)
        if upper is not None:
            monitor.upper_bound = min(monitor.upper_bound, upper)
        if monitor.lower_bound > monitor.upper_bound:  # by rounding
            monitor.lower_bound = monitor.upper_bound
        self._count()

    def report(self, index: int) -> Any:
        return self.seats[index].job.report()

    def reports(self) -> list[Any]:
        return [seat.job.report() for seat in self.seats.values()]

    def dismiss(self) -> list[Any]:
        """The last reports. Frees each job at once, without waiting for the cycle collector."""
        return [self.seats.pop(index).job.report() for index in list(self.seats)]

    def _begin(self, index: int, previous: int, following: int, worker: int, now: float) -> Turn:
        seat = self.seats[index]
        # Always the predecessor's first, so that the two counts describe an inbox in full.
        inbox = seat.from_previous[:previous] + seat.from_next[:following]
        del seat.from_previous[:previous], seat.from_next[:following]
        seat.change = 0.0
        seat.steps += 1
        self.steps += 1
        self.run.add(index)
        self._count()
        return Turn(index, seat.job, inbox, previous, worker, seat.queued, now)

    def _wake(self, index: int, now: float) -> None:
        if index not in self.pend:
            seat = self.seats[index]
            seat.arrival, seat.queued = next(self._arrivals), now
        self.pend.put(index)

    def _describe(self, index: int) -> Pending:
        seat = self.seats[index]
        waiting = len(seat.from_previous) + len(seat.from_next)
        return Pending(index, self.rules.jobs, seat.arrival, seat.steps, waiting, seat.change)

    def _log(self, turn: Turn, step: Step, end: float, delivered: float, outcome: str) -> None:
        run = self.rules.run
        solve = Event(
            *("solve", turn.index, turn.start, end, outcome),
            queued=turn.queued,
            worker=turn.worker,
            from_previous=turn.from_previous,
            from_next=len(turn.inbox) - turn.from_previous,
            rows=step.rows,
            iterations=step.iterations,
            work=step.work,
            lower_bound=step.lower_bound,
            upper_bound=step.upper_bound,
            run=run,
        )
        self.events.append(solve)
        self.events += [
            Event("message", turn.index, end, delivered, sent.kind, receiver=sent.receiver, run=run)
            for sent in step.messages
        ]

    def _count(self) -> None:
        running, pending, sleeping = self.elsewhere
        sleeping += len(self.seats) - len(self.run) - len(self.pend)
        self.monitor.queues = (running + len(self.run), pending + len(self.pend), sleeping)
