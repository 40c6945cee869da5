"""Rank 0 in one run. It works like any rank, and also hands out the jobs and ends the run."""

import pickle
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from slpcore.errors import InputError
from slpcore.model.events import Event
from slpcore.monitor import Monitor
from slpcore.runtime.jobs import Job, Run, Snapshots
from slpcore.runtime.mpi.letters import (
    Arrivals,
    AskForReports,
    Assignment,
    Done,
    Failed,
    News,
    Reports,
    Stop,
)
from slpcore.runtime.mpi.link import Letter, Link
from slpcore.runtime.mpi.rank import Rank
from slpcore.runtime.queues import Queues, Rules
from slpcore.runtime.threads import Timer


class Leader(Rank):
    def __init__(
        self, link: Link, jobs: list[Job], rules: Rules, ranks: int, monitor: Monitor
    ) -> None:
        try:
            pickle.dumps(rules.order)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise InputError(
                "under MPI an order must be a function at the top level of a module, not a lambda"
            ) from None
        self._firsts = [rank * len(jobs) // ranks for rank in range(ranks + 1)]
        now = monitor.elapsed()
        super().__init__(link, Queues(jobs[: self._firsts[1]], rules, monitor, now), ranks, now)
        self._news: dict[int, News] = {}  # of every rank that has been given its jobs
        self._last_letters: dict[int, Done | Failed] = {}
        self._parts: dict[int, bytes] | None = None  # of the snapshot under way

    def lead(self, jobs: list[Job], snapshots: Snapshots | None) -> Run:
        self.link.runs += 1
        try:
            self._hand_out(jobs)
            self.start()
            self._watch(Timer(snapshots))
        finally:
            self._stop_all()
        self._raise_first_failure()
        done = [last for _, last in sorted(self._last_letters.items()) if isinstance(last, Done)]
        reports = self.queues.dismiss() + _unpack(last.reports for last in done)
        events = self.queues.events + [event for last in done for event in last.events]
        for last in done:
            self.arrivals.update(last.arrivals)
        return Run(self._ending(), reports, _in_order(events, self.arrivals))

    def _hand_out(self, jobs: list[Job]) -> None:
        for rank in reversed(range(1, self.ranks)):
            first, rules = self._firsts[rank], self.queues.rules
            share = bytearray(pickle.dumps(jobs[first:], pickle.HIGHEST_PROTOCOL))
            del jobs[first:]
            clock = (self._now(), self.monitor.remaining())
            self.link.send(rank, Assignment(share, first, self.ranks, rules, *clock))
            self._news[rank] = News()
        jobs.clear()
        self.link.flush()

    def _watch(self, timer: Timer) -> None:
        while not (self.detector.equilibrium or self._must_stop()):
            self.rest()
            self.exchange()
            if self._parts is None and timer.due:
                self._parts = {}
                self.ask_for_reports()
                for rank in self._news:
                    self.link.send(rank, AskForReports())
            whole = self._parts is not None and len(self._parts) == len(self._news)
            if whole and (own := self.take_reports()) is not None:
                parts, self._parts = self._parts or {}, None
                timer.save(own + _unpack(parts[rank] for rank in sorted(parts)))

    def _must_stop(self) -> bool:
        limit = self.queues.rules.step_limit
        steps = self.queues.steps + sum(news.steps for news in self._news.values())
        spent = limit is not None and steps >= limit
        failed = self.error or self._last_letters
        return bool(failed or spent or self._halted() or self.monitor.stopped)

    def _halted(self) -> bool:
        return self.queues.halted or any(news.halted for news in self._news.values())

    def _ending(self) -> str:
        if self._halted():
            return "halted"
        return (
            "equilibrium" if self.detector.equilibrium and not self.monitor.stopped else "stopped"
        )

    def _stop_all(self) -> None:
        try:
            for rank in self._news:
                self.link.send(rank, Stop(self.monitor.stopped))
        finally:
            self.close()
        while True:
            self.exchange()
            if len(self._last_letters) == len(self._news):
                return
            time.sleep(self.link.nap())

    def _raise_first_failure(self) -> None:
        failures = [(0, self.error)] if self.error else []
        for rank, last in self._last_letters.items():
            if isinstance(last, Failed):
                failures.append((rank, last.error()))
        if failures:
            rank, error = failures[0]
            error.add_note(f"on MPI rank {rank}")
            raise error

    def _read(self, letter: Letter) -> None:
        match letter.content:
            case News() as news:
                self._hear(letter.source, news)
            case Reports(reports) if self._parts is not None:
                self._parts[letter.source] = reports
            case Done() as done:
                self._hear(letter.source, done.news)
                self._last_letters[letter.source] = done
            case Failed() as failed:
                self._last_letters[letter.source] = failed
            case _:
                super()._read(letter)

    def _hear(self, rank: int, news: News) -> None:
        solves = news.solves - self._news[rank].solves
        self._news[rank] = news
        counts = zip(*(each.queues for each in self._news.values()), strict=True)
        running, pending, sleeping = map(sum, counts)
        self.queues.elsewhere = (running, pending, sleeping)
        self.queues.note_progress(solves, news.lower_bound, news.upper_bound)
        if news.stopped:  # a signal may reach only that rank
            self.monitor.stop(news.stopped)


def _unpack(parts: Iterable[bytes]) -> list[Any]:
    return [report for part in parts for report in pickle.loads(part)]


def _in_order(events: list[Event], arrivals: Arrivals) -> tuple[Event, ...]:
    """One log, in which every step follows those that it heard from, so that it can be replayed."""
    events.sort(key=lambda event: event.end if event.type == "solve" else event.start)
    times = {pair: iter(each) for pair, each in arrivals.items()}
    for at, event in enumerate(events):
        if event.receiver is not None and (came := times.get((event.job, event.receiver))):
            events[at] = replace(event, end=next(came, event.end))
    return tuple(events)
