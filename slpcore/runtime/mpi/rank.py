"""One rank in one run: the single-processor case of the shared-memory algorithm, plus mail.

The worker sends and collects mail between its steps. The rank's other thread does so while the
worker solves or sleeps.
"""

import pickle
import threading
from collections import defaultdict
from collections.abc import Sequence

from slpcore.monitor import Monitor
from slpcore.runtime.jobs import Job, Message, Step
from slpcore.runtime.mpi.letters import (
    Arrivals,
    AskForReports,
    Assignment,
    Done,
    Mail,
    News,
    Reports,
    Stop,
)
from slpcore.runtime.mpi.link import LONGEST_NAP, Letter, Link
from slpcore.runtime.mpi.termination import Detector, Token
from slpcore.runtime.queues import Queues, Turn
from slpcore.runtime.threads import TICK, Pool


class Rank(Pool):
    """What rank 0 and the others have in common."""

    def __init__(self, link: Link, queues: Queues, ranks: int, now: float) -> None:
        super().__init__(queues, 1)
        self.link, self.ranks = link, ranks
        self.detector = Detector(link.rank)
        self.arrivals: Arrivals = defaultdict(list)
        self._ahead = now - self.monitor.elapsed()
        self._stirred = threading.Event()

    def exchange(self) -> None:
        """Take in what has come, and pass the token on if every job here sleeps."""
        with self.lock:
            for letter in self.link.receive():
                self._read(letter)
            if self.queues.pend:
                self.lock.notify()
            elif self.queues.at_equilibrium and (token := self.detector.release()):
                self.link.send((self.link.rank + 1) % self.ranks, token)

    def rest(self) -> None:
        busy = not self.queues.finished
        self._stirred.wait(LONGEST_NAP if busy else self.link.nap())
        self._stirred.clear()

    def _read(self, letter: Letter) -> None:
        match letter.content:
            case Mail(message, sent):
                # Ranks share no clock. Moving ours up keeps every effect after its cause.
                self._ahead += max(0.0, sent - self._now())
                self.detector.note_received()
                self.arrivals[message.sender, message.receiver].append(self._now())
                self.queues.deliver(message, self._now())
            case Token() as token:
                self.detector.hold(token)

    def _queue_job(self, turn: Turn, step: Step, end: float) -> list[Message]:
        for message in super()._queue_job(turn, step, end):
            self.link.send(self.link.rank + message.receiver - turn.index, Mail(message, end))
            self.detector.note_sent()
        self.exchange()
        if self.queues.finished:
            self._stirred.set()
        return []

    def _finished(self) -> bool:
        return False  # mail may wake a job at any time, so only `close` ends the worker

    def _now(self) -> float:
        return self.monitor.elapsed() + self._ahead

    def _label(self, worker: int) -> int:
        return self.link.rank


class Follower(Rank):
    """Any rank but 0."""

    def __init__(self, link: Link, share: Assignment, monitor: Monitor) -> None:
        jobs: Sequence[Job] = pickle.loads(share.jobs)
        share.jobs.clear()
        queues = Queues(jobs, share.rules, monitor, share.now, share.first)
        super().__init__(link, queues, share.ranks, share.now + monitor.elapsed())
        self._told, self._told_at = News(), -TICK
        self._ended = False

    def serve(self) -> Done:
        """Work until rank 0 says stop."""
        try:
            self.start()
            while not self._ended and not self.error:
                self.rest()
                self.exchange()
                if (reports := self.take_reports()) is not None:
                    self.link.send(0, Reports(pickle.dumps(reports)))
                    self.link.flush()
        finally:
            self.close()
        if self.error:
            raise self.error
        reports = self.queues.dismiss()
        return Done(pickle.dumps(reports), self.queues.events, self.arrivals, self._news())

    def exchange(self) -> None:
        with self.lock:
            news = self._news()
            counted = self.queues.rules.step_limit is not None
            urgent = news.halted or news.stopped or counted
            if news != self._told and (urgent or self._now() >= self._told_at + TICK):
                self.link.send(0, news)
                self._told, self._told_at = news, self._now()
            super().exchange()

    def _read(self, letter: Letter) -> None:
        match letter.content:
            case AskForReports():
                self.ask_for_reports()
            case Stop(reason):
                self._ended = self._abandoned = True
                self._stirred.set()
                if reason:
                    self.monitor.stop(reason)
            case _:
                super()._read(letter)

    def _interrupt(self) -> None:
        super()._interrupt()
        self.exchange()  # raises Closed if rank 0 has given up waiting for this step

    def _news(self) -> News:
        monitor, queues = self.monitor, self.queues
        bounds = (monitor.lower_bound, monitor.upper_bound)
        return News(
            queues.steps, monitor.solves, monitor.queues, *bounds, queues.halted, monitor.stopped
        )
