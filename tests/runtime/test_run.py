import threading
import time
from dataclasses import replace

import pytest

from slpcore import InputError, Options, SimulatedCosts, Status
from slpcore.monitor import Monitor
from slpcore.options import ORDERS
from slpcore.runtime.jobs import Snapshots, Step
from slpcore.runtime.orders import PATIENCE
from slpcore.runtime.run import run_jobs
from tests.runtime.toys import Endless, Gossip, Relay, Toy, line

both = pytest.mark.parametrize("backend", ["threads", "simulated"])


def run(jobs, monitor=None, snapshots=None, **options):
    return run_jobs(jobs, Options(**options), monitor or Monitor(20), snapshots)


def solves(outcome):
    return [event for event in outcome.events if event.type == "solve"]


def sequence(outcome):
    return [event.job for event in solves(outcome)]


@both
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("processors", [1, 3, 40])
def test_equilibrium_comes_only_after_every_message_is_read(backend, order, processors):
    jobs, monitor = line(Gossip, 12), Monitor(20)
    best = max(job.value for job in jobs)
    outcome = run(jobs, monitor, backend=backend, order=order, processors=processors)
    values, _, sent, received = zip(*outcome.reports, strict=True)
    assert (outcome.ending, set(values)) == ("equilibrium", {best})
    assert sum(sent) == sum(received) == len(outcome.events) - len(solves(outcome))
    assert (monitor.queues, monitor.lower_bound) == ((0, 0, 12), best)
    assert monitor.solves == len(solves(outcome))
    assert all(event.queued <= event.start <= event.end for event in solves(outcome))


@both
@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("fifo", [0, 1, 2, 3, 0, 1]),
        ("lifo", [3, 2, 3, 1, 2, 0]),
        ("forward", [0, 1, 0, 1, 2, 1]),
        ("backward", [3, 2, 3, 1, 2, 0]),
        ("sweep", [0, 1, 2, 3, 2, 1]),
        (lambda pending: (pending.steps, abs(pending.job - 2)), [2, 1, 3, 0, 2, 1]),
    ],
)
def test_orders(backend, order, expected):
    jobs = line(Gossip, 4)
    for job in jobs:
        job.value = 1
    jobs[1].value = 1 + (order == "forward")
    assert sequence(run(jobs, backend=backend, order=order, processors=1))[:6] == expected


def test_priority_takes_the_last_job_with_news_that_matters():
    class Shout(Toy):
        def step(self, inbox, monitor):
            self.steps += 1
            return Step(self.send(0, -1, change=[0, 1e-9, 1, 1e-9][self.index]) * (self.steps == 1))

    assert sequence(run(line(Shout, 4), order="priority", processors=1)) == [0, 1, 0, 2, 1, 3, 2]


@both
def test_a_sweep_is_serial_on_any_number_of_processors(backend):
    steps = solves(run(line(Gossip, 6, pause=2e-4), backend=backend, order="sweep", processors=4))
    assert all(steps[i].end <= steps[i + 1].start for i in range(len(steps) - 1))


@pytest.mark.parametrize("order", [*ORDERS, lambda pending: pending.job != 2])
def test_no_order_starves_a_job(order):
    class Greedy(Toy):
        def step(self, inbox, monitor):
            return Step(again=True)

    jobs = sequence(run(line(Greedy, 5), order=order, processors=1, step_limit=400))
    window = (PATIENCE + 1) * 5 + 1
    assert len(jobs) == 400
    assert all(len(set(jobs[at : at + window])) == 5 for at in range(400 - window))


@pytest.mark.parametrize("order", [lambda pending: None, lambda pending: [1, "a"][pending.job % 2]])
def test_an_order_must_give_sort_keys(order):
    with pytest.raises(InputError, match="the order"):
        run(line(Gossip, 4), order=order)


def test_no_barrier_holds_fast_jobs_back():
    jobs = [Endless(0, 3, "block", at=1), Endless(1, 3), Endless(2, 3, "halt", at=20)]
    outcome = run(jobs, processors=2)
    assert (outcome.ending, outcome.reports[0], outcome.reports[2]) == ("halted", 1, 20)
    assert [event.detail for event in solves(outcome) if event.job == 0] == ["interrupted"]


@both
def test_an_exception_ends_the_run_and_leaves_no_worker(backend):
    before = set(threading.enumerate())
    other = "block" if backend == "threads" else None
    jobs = [Endless(0, 3, other, at=1), Endless(1, 3, "raise"), Endless(2, 3)]
    with pytest.raises(ArithmeticError, match="job 1 broke"):
        run(jobs, backend=backend, processors=3)
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
        assert not thread.is_alive()


@both
def test_jobs_never_run_on_the_callers_thread(backend):
    class Where(Toy):
        def step(self, inbox, monitor):
            self.steps = threading.get_ident()
            return Step()

    assert threading.get_ident() not in run(line(Where, 2), backend=backend, processors=1).reports


def test_a_message_past_the_neighbours_is_refused():
    class Far(Toy):
        def step(self, inbox, monitor):
            return Step(self.send(0, 2))

    with pytest.raises(RuntimeError, match="from 0 to 2"):
        run(line(Far, 3), processors=1)


@both
def test_a_time_limit_stops_the_run(backend):
    outcome = run(line(Endless, 3), Monitor(0.05), backend=backend, processors=2)
    assert (outcome.ending, len(outcome.reports)) == ("stopped", 3)


@both
def test_the_step_limit_and_the_clock_span_the_runs_of_one_solve(backend):
    monitor, options = Monitor(20), dict(backend=backend, processors=2, step_limit=30)
    first = run(line(Relay, 2, hops=4), monitor, **options)
    assert (first.ending, monitor.stopped) == ("equilibrium", None)
    second = run(line(Endless, 3), monitor, **options)
    assert (second.ending, monitor.stopped) == ("stopped", Status.TIME_LIMIT)
    assert len(solves(first) + solves(second)) == 30
    assert first.events[-1].end <= second.events[0].start
    assert {event.run for event in second.events} == {1}


@both
def test_snapshots_are_taken_between_steps(backend):
    saved = []
    jobs = line(Gossip, 10, pause=1e-3)
    final = run(jobs, None, Snapshots(0.0, saved.append), backend=backend, processors=3).reports
    assert len(saved) > 1
    for snapshot in saved:
        for (_, history, *_), (_, whole, *_) in zip(snapshot, final, strict=True):
            assert history == whole[: len(history)]


@both
def test_a_failed_save_ends_the_run(backend):
    def save(reports):
        raise InputError("the disk is full")

    with pytest.raises(InputError, match="disk"):
        run(line(Endless, 3), None, Snapshots(0.0, save), backend=backend)


def test_the_simulated_clock_adds_up_the_costs():
    costs = SimulatedCosts(per_step=1, per_work=0, latency=10, per_number=100, jitter=0)
    outcome = run(line(Relay, 2, hops=3), backend="simulated", processors=2, costs=costs)
    assert outcome.simulated_seconds == 4 * 1 + 3 * 110


def test_a_simulated_run_depends_on_the_seed_and_not_on_real_time():
    def events(seed, pause):
        jobs = line(Gossip, 9, pause=pause)
        return run(jobs, backend="simulated", processors=4, order="random", seed=seed).events

    assert events(1, 0) == events(1, 2e-4) != events(2, 0)


@pytest.mark.parametrize("order", ORDERS)
def test_one_simulated_processor_takes_the_steps_of_one_thread(order):
    runs = [
        run(line(Gossip, 9), backend=backend, processors=1, order=order)
        for backend in ("threads", "simulated")
    ]
    assert runs[0].reports == runs[1].reports


def test_a_thousand_simulated_processors_are_all_used():
    outcome = run(line(Gossip, 2000), backend="simulated", processors=1024)
    assert outcome.ending == "equilibrium"
    assert {event.worker for event in solves(outcome)} == set(range(1024))


@both
def test_replay_gives_every_job_the_same_inboxes(backend):
    recorded = run(line(Gossip, 12, pause=2e-4), processors=4)
    again = run(line(Gossip, 12), backend=backend, order="lifo", replay=recorded.events)
    assert (again.ending, again.reports) == ("equilibrium", recorded.reports)
    assert sequence(again) == sequence(recorded)
    assert run(line(Gossip, 12), processors=1).reports != recorded.reports


@pytest.mark.parametrize("limit", [None, 7])
def test_replay_ends_as_the_recorded_run_did(limit):
    def jobs():
        return [Endless(0, 3), Endless(1, 3, "halt", at=9), Endless(2, 3)]

    recorded = run(jobs(), processors=3, step_limit=limit)
    again = run(jobs(), replay=recorded.events)
    assert (again.ending, again.reports) == (recorded.ending, recorded.reports)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda log: [replace(log[0], job=9)], "only 4 jobs"),
        (lambda log: [replace(log[0], from_next=1)], "not sent"),
        (lambda log: [replace(log[0], iterations=5)], "5 iterations then"),
        (lambda log: [*log, log[0]], "nothing to do"),
        (lambda log: [], "no solves"),
        (lambda log: "events.csv", "events of an earlier result"),
    ],
)
def test_a_log_that_does_not_fit_is_refused(spoil, message):
    log = run(line(Gossip, 4), processors=1).events
    with pytest.raises(InputError, match=message):
        run(line(Gossip, 4), replay=spoil(log))


def test_ctrl_c_reaches_a_running_step():
    monitor = Monitor(20)

    def press():
        while monitor.solves < 5:
            time.sleep(0.001)
        monitor.stop(Status.INTERRUPTED)

    threading.Thread(target=press).start()
    outcome = run([Endless(0, 2, "block", at=1), Endless(1, 2)], monitor, processors=2)
    assert (outcome.ending, monitor.stopped) == ("stopped", Status.INTERRUPTED)
