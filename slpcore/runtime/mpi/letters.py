"""What ranks write to each other. Only `Mail` is the algorithm's; the rest is bookkeeping."""

import pickle
import traceback
from dataclasses import dataclass

from slpcore.model.events import Event
from slpcore.model.result import Status
from slpcore.runtime.jobs import Message
from slpcore.runtime.queues import Rules

Arrivals = dict[tuple[int, int], list[float]]  # (sender, receiver) -> when each message came


@dataclass(frozen=True)
class Assignment:
    """A rank's share of a run. Jobs and reports travel as bytes, so that one that will not
    unpickle fails the run, and does not lose the letter that a rank is waiting for."""

    jobs: bytearray  # emptied once unpickled
    first: int
    ranks: int
    rules: Rules
    now: float
    seconds_left: float


@dataclass(frozen=True)
class Mail:
    message: Message
    sent: float


@dataclass(frozen=True)
class News:
    """A rank's totals, for the progress display and for ending a run early."""

    steps: int = 0
    solves: int = 0
    queues: tuple[int, int, int] = (0, 0, 0)
    lower_bound: float | None = None
    upper_bound: float | None = None
    halted: bool = False
    stopped: Status | None = None


@dataclass(frozen=True)
class AskForReports:
    pass


@dataclass(frozen=True)
class Reports:
    reports: bytes


@dataclass(frozen=True)
class Stop:
    reason: Status | None


@dataclass(frozen=True)
class Done:
    """A rank's last letter of a run that went well."""

    reports: bytes
    events: list[Event]
    arrivals: Arrivals
    news: News


@dataclass(frozen=True)
class Failed:
    """A rank's last letter of a run that did not."""

    summary: str
    trace: str
    pickled: bytes

    @classmethod
    def of(cls, error: BaseException) -> "Failed":
        try:
            pickled = pickle.dumps(error)
        except Exception:
            pickled = b""
        trace = "".join(traceback.format_exception(error))
        return cls(f"{type(error).__name__}: {error}", trace, pickled)

    def error(self) -> BaseException:
        try:
            error: BaseException = pickle.loads(self.pickled)
        except Exception:
            error = RuntimeError(self.summary)
        error.__cause__ = RuntimeError(f"where it was raised:\n{self.trace}")
        return error
