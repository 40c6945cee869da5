"""Run the steps of an event log again, one at a time, each with the inbox that it had."""

from collections.abc import Sequence
from dataclasses import replace

from slpcore.errors import InputError
from slpcore.model.events import Event
from slpcore.model.result import Status
from slpcore.monitor import Monitor
from slpcore.runtime.jobs import CUT_SHORT, Job, Message, Step
from slpcore.runtime.queues import Queues, Rules, Turn


class _StoppedTurn(Turn):
    """A step that was cut short takes in its messages and solves nothing."""

    def run(self, monitor: Monitor) -> Step:
        stopped = Monitor()
        stopped.stop(Status.INTERRUPTED)
        return super().run(stopped)


class Replay(Queues):
    """A job's course depends only on its inboxes, so the log's order repeats the whole run."""

    def __init__(
        self, jobs: Sequence[Job], rules: Rules, monitor: Monitor, now: float, log: Sequence[Event]
    ) -> None:
        if not isinstance(log, Sequence) or not all(isinstance(event, Event) for event in log):
            raise InputError("replay must be the events of an earlier result")
        self._script = [event for event in log if event.type == "solve" and event.run == rules.run]
        if not self._script:
            raise InputError(f"the log to replay has no solves for run {rules.run} of the jobs")
        super().__init__(jobs, replace(rules, order="fifo"), monitor, now)

    @property
    def closed(self) -> bool:
        # Steps that were under way when a job halted the run come after it in the log.
        limits = (len(self._script), self.rules.step_limit)
        return self.steps in limits or bool(self.monitor.stopped)

    @property
    def finished(self) -> bool:
        return not self.run and self.closed

    def get_job(self, worker: int, now: float) -> Turn | None:
        if self.run or self.closed:
            return None
        event = self._script[self.steps]
        if event.job not in self.seats:
            raise self._misfit(self.steps, f"but there are only {len(self.seats)} jobs")
        seat = self.seats[event.job]
        if event.job not in self.pend:
            raise self._misfit(self.steps, "which has nothing to do")
        if not (
            0 <= event.from_previous <= len(seat.from_previous)
            and 0 <= event.from_next <= len(seat.from_next)
        ):
            raise self._misfit(self.steps, "with messages that were not sent")
        self.pend.remove(event.job)
        turn = self._begin(event.job, event.from_previous, event.from_next, worker, now)
        if event.detail == CUT_SHORT:
            return _StoppedTurn(*(getattr(turn, name) for name in Turn.__dataclass_fields__))
        return turn

    def queue_job(
        self,
        turn: Turn,
        step: Step,
        end: float,
        delivered: float | None = None,
        cut_short: bool = False,
    ) -> list[Message]:
        event = self._script[self.steps - 1]
        cut_short |= event.detail == CUT_SHORT
        logged = _summary(event.detail, event.rows, event.iterations)
        found = _summary(step.outcome, step.rows, step.iterations)
        if found != logged and not cut_short:
            raise self._misfit(self.steps - 1, f"which ended {logged} then and {found} now")
        return super().queue_job(turn, step, end, delivered, cut_short)

    def _misfit(self, position: int, fault: str) -> InputError:
        return InputError(
            f"the log to replay does not fit this model and these options: its solve "
            f"{position + 1} is of job {self._script[position].job}, {fault}"
        )


def _summary(outcome: str, rows: int, iterations: int) -> str:
    return f"{outcome!r} with {rows} rows and {iterations} iterations"
