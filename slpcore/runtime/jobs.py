"""What a method and a back end agree on.

A job takes messages and returns messages, and knows nothing of threads, clocks or MPI. Jobs
are numbered from 0 along the staircase, and write only to their two neighbours.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from slpcore.model.events import Event
from slpcore.monitor import Monitor

CUT_SHORT = "interrupted"  # logged for a step that was under way when the run was broken off


@dataclass(frozen=True)
class Message:
    """Messages between one pair of jobs arrive in the order in which they were sent."""

    sender: int
    receiver: int
    kind: str  # for the event log, such as "offer" or "optimality_cut"
    body: Any  # a small frozen dataclass
    size: int = 0  # how many numbers it carries, for the simulated latency
    change: float = 0.0  # how much it may matter to the receiver, for orders that rank jobs


@dataclass(frozen=True)
class Step:
    """One pass of the report's RUN JOB loop."""

    messages: tuple[Message, ...] = ()
    outcome: str = ""  # for the event log, such as "optimal" or "sliced"
    solves: int = 0
    iterations: int = 0
    work: int = 0  # rows times iterations
    rows: int = 0
    again: bool = False  # back to pend although no message waits, as after a time slice
    halt: bool = False  # end the whole run now
    lower_bound: float | None = None  # news of the whole LP's bounds, if this job has any
    upper_bound: float | None = None


class Job(Protocol):
    """A job must pickle until its first step, since it may be handed to another process."""

    def step(self, inbox: Sequence[Message], monitor: Monitor) -> Step:
        """Take in the waiting messages and solve. Every job starts in pend, with none."""

    def report(self) -> Any:
        """What the method needs from this job, picklable and not changed by later steps.

        Called between steps, for checkpoints, and once at the end.
        """


@dataclass(frozen=True)
class Snapshots:
    """Ask for every job's report at intervals, while the run goes on."""

    interval: float
    save: Callable[[list[Any]], None]


@dataclass(frozen=True)
class Run:
    """How a run of jobs ended: `equilibrium`, `halted` by a job, or `stopped` from outside."""

    ending: str
    reports: list[Any]
    events: tuple[Event, ...]
    simulated_seconds: float | None = None  # of this run alone
