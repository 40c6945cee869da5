"""Programs for mpiexec: `python -m tests.runtime.ranks NAME [NUMBER]`. Rank 0 makes the checks."""

import os
import random
import signal
import sys
import tempfile
import time
from collections import deque
from dataclasses import replace
from pathlib import Path
from threading import Thread
from unittest import mock

import pytest

import slpcore
from slpcore import InputError, Options, Status
from slpcore.monitor import Monitor
from slpcore.options import ORDERS
from slpcore.runtime.jobs import Snapshots, Step
from slpcore.runtime.mpi import link
from slpcore.runtime.mpi.letters import Mail
from slpcore.runtime.mpi.link import Closed, Link, launched_as
from slpcore.runtime.run import count_processors, run_jobs
from tests.runtime.toys import Endless, Gossip, Relay, Toy, line

RANKS = launched_as()[1]
METHODS = ("benders", "auto")


def run(jobs, monitor=None, snapshots=None, **options):
    return run_jobs(jobs, Options(backend="mpi", **options), monitor or Monitor(30), snapshots)


def delay_mail():
    """Hold each message back for up to 10 ms, so that the token overtakes it."""
    receive, held = Link.receive, deque()

    def late(link):
        letters = []
        for letter in receive(link):
            if isinstance(letter.content, Mail):
                held.append((time.monotonic() + random.random() / 100, letter))
            else:
                letters.append(letter)
        while held and held[0][0] <= time.monotonic():
            letters.append(held.popleft()[1])
        return [letter for letter in letters if letter.run == link.runs]

    Link.receive = late


def equilibrium(runs):
    for seed in range(runs):
        count, order = 2 + seed % 7, ORDERS[seed // 2 % len(ORDERS)]
        relay = run(line(Relay, count, hops=12), order=order, seed=seed)
        assert relay.ending == "equilibrium"
        assert sorted(hop for seen in relay.reports for hop in seen) == list(range(13))
        gossip = run(line(Gossip, count, pause=1e-4), order=order, seed=seed)
        values, _, sent, received = zip(*gossip.reports, strict=True)
        assert (gossip.ending, len(set(values)), sum(sent)) == ("equilibrium", 1, sum(received))
        again = run(line(Gossip, count), replay=gossip.events)
        assert again.reports == gossip.reports


class Where(Toy):
    def step(self, inbox, monitor):
        print("a job's chatter" * (launched_as()[0] > 0), end="", flush=True)
        return Step(solves=1, upper_bound=-self.index)

    def report(self):
        return launched_as()[0], time.process_time()


class Unsendable(Toy):
    def step(self, inbox, monitor):
        return Step(self.send(lambda: 0, -1) if self.index == self.count - 1 else ())


def ownership(_):
    jobs, monitor = line(Where, 2 * RANKS), Monitor()
    outcome = run(jobs, monitor)
    assert [rank for rank, _ in outcome.reports] == [job // 2 for job in range(2 * RANKS)]
    assert (jobs, count_processors(Options(backend="mpi"))) == ([], RANKS)
    assert (monitor.solves, monitor.queues) == (2 * RANKS, (0, 0, 2 * RANKS))
    assert monitor.upper_bound == 1 - 2 * RANKS
    time.sleep(0.6)
    later = run(line(Where, 2 * RANKS))
    assert later.reports[-1][1] - outcome.reports[-1][1] < 0.2, "an idle rank spins"
    assert [rank for rank, _ in run(line(Where, 4), processors=2).reports] == [0, 0, 1, 1]
    assert [rank for rank, _ in run(line(Where, 1)).reports] == [0]
    with pytest.raises(InputError, match=f"mpiexec -n {RANKS + 1}"):
        run(line(Where, 9), processors=RANKS + 1)
    with pytest.raises(InputError, match="not a lambda"):
        run(line(Where, 9), order=lambda pending: 0)


def endings(_):
    def jobs(at, action, rest="block"):
        return [Endless(i, RANKS, action if i == at else rest) for i in range(RANKS)]

    for at in range(RANKS):
        halted = run(jobs(at, "halt"))
        assert (halted.ending, halted.reports[at]) == ("halted", 3)
        with pytest.raises(ArithmeticError, match=f"job {at} broke"):
            run(jobs(at, "raise"))
    for monitor, limit in ((Monitor(0.1), None), (Monitor(30), 20)):
        stopped = run(line(Endless, 6), monitor, step_limit=limit)
        assert (stopped.ending, monitor.stopped) == ("stopped", Status.TIME_LIMIT)
    assert 20 <= sum(stopped.reports) <= 20 * RANKS
    with pytest.raises(Exception, match="lambda"):
        run(line(Unsendable, RANKS))

    saved, monitor = [], Monitor(30)

    def save(reports):
        saved.append(reports)
        if len(saved) > 2 and min(reports) > 0:
            monitor.stop(Status.INTERRUPTED)

    final = run(line(Endless, 7), monitor, Snapshots(0.01, save))
    assert monitor.stopped == Status.INTERRUPTED
    for job, steps in enumerate(zip(*saved, final.reports, strict=True)):
        assert list(steps) == sorted(steps), job


class Signaller(Endless):
    def step(self, inbox, monitor):
        if self.index == self.count - 1 and self.steps == 2:
            os.kill(os.getpid(), signal.SIGTERM)
        return super().step(inbox, monitor)


def signalled(_):
    monitor = Monitor(30)
    outcome = run(line(Signaller, RANKS), monitor)
    assert (outcome.ending, monitor.stopped) == ("stopped", Status.INTERRUPTED)
    assert outcome.reports[-1] >= 3


def toys(runs):
    for check in (equilibrium, ownership, endings, signalled):
        check(runs)


def killed(_):
    run([Endless(i, RANKS, "die" if i == 1 else None) for i in range(RANKS)])


class Deaf(Toy):
    def __init__(self, index, count, begun):
        super().__init__(index, count)
        self.begun = begun

    def step(self, inbox, monitor):
        if self.index:
            self.begun.touch()
            time.sleep(300)
        return Step()


def deaf(_):
    """Rank 0 gives up on a step that cannot be interrupted, as `solve` does."""

    def abandoned():
        with pytest.raises(Closed):
            run(line(Deaf, RANKS, begun=begun), monitor)

    with tempfile.TemporaryDirectory() as folder:
        begun, monitor = Path(folder, "begun"), Monitor()
        Thread(target=abandoned, daemon=True).start()
        while not begun.exists():  # a busy rank may be slow to begin
            time.sleep(0.01)
    monitor.stop(Status.TIME_LIMIT)
    time.sleep(0.3)


def assert_same_as_threads(lp, **options):
    options = Options(time_limit=120, **options)
    threads = slpcore.solve(lp, options)
    ranks = slpcore.solve(lp, replace(options, backend="mpi"))
    assert ranks.status == threads.status, (lp.name, options, ranks, threads)
    assert ranks.evidence.verified, (lp.name, ranks)
    if ranks.status == "optimal":
        assert ranks.objective == pytest.approx(threads.objective, rel=2e-6, abs=2e-6), lp.name
    return ranks


def staircases(count):
    from tests.staircases import random_staircase

    for seed in range(count):
        lp = random_staircase(seed)
        order = ORDERS[seed % len(ORDERS)]
        parts = min(2 + seed % 4, lp.num_cols)
        for method in METHODS:
            assert_same_as_threads(lp, method=method, subproblems=parts, order=order)
    windows = assert_same_as_threads(slpcore.dispatch(96, buses=3), method="auto", subproblems=8)
    assert {event.worker for event in windows.events if event.type == "solve"} == set(range(RANKS))


def barrier(count):
    from slpcore.barrier import team
    from slpcore.barrier.subproblem import Analysis
    from tests.barrier.bordered import bordered_staircase, branching, tangled

    def solve(lp, backend, **options):
        return slpcore.solve(lp, method="barrier", backend=backend, crossover=False, **options)

    lp = slpcore.expansion(120, zones=3)
    runs = [(bordered_staircase(seed), 1 + seed % 6, None) for seed in range(count)]
    runs += [(tangled(300, 0), 5, 2 * RANKS), (branching(4, 3, 0), 7, None)]  # trees of any shape
    for model, parts, workers in [*runs, (lp, 7, None), (lp, 8, 2), (lp, 13, 2 * RANKS)]:
        here = solve(model, "threads", subproblems=parts)
        spread = solve(model, "mpi", subproblems=parts, processors=workers)
        assert (spread.status, spread.objective) == (here.status, here.objective)
        assert spread.stats == here.stats
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.ckpt")
        assert solve(lp, "mpi", step_limit=9, checkpoint=path).status == "time_limit"
        resumed = solve(lp, "mpi", subproblems=5, checkpoint=path)
    assert "Resumed" in resumed.notes[0]
    assert resumed.objective == pytest.approx(here.objective, rel=1e-6)
    auto = slpcore.solve(slpcore.expansion(1500, zones=2), backend="mpi", processors=2 * RANKS)
    assert (auto.status, auto.processors, "barrier" in auto.phases) == ("optimal", 2 * RANKS, True)
    with mock.patch.object(Analysis, "__reduce_ex__", side_effect=MemoryError):
        assert solve(lp, "mpi", subproblems=6).fell_back
    team.available_memory = lambda: 0  # the other ranks must be let go, and serve the next solve
    assert solve(lp, "mpi").fell_back
    assert_same_as_threads(slpcore.diet(7), method="benders", subproblems=3)


def files(stride):
    data = Path(os.environ["SLPCORE_TEST_DATA"])
    paths = sorted([*data.glob("netlib/*"), *data.glob("infeasible/*")])[::stride]
    assert paths
    for path in paths:
        for method in METHODS:
            assert_same_as_threads(slpcore.read(path), method=method, subproblems=4)


def main(name, number="0"):
    globals()[name](int(number))
    print("passed")


if __name__ == "__main__":
    if os.environ.get("SMALL_PIECES"):
        link.PIECE = 4096
    if os.environ.get("DELAY_MAIL"):
        delay_mail()
    sys.exit(slpcore.launch_mpi(lambda: main(*sys.argv[1:])))
