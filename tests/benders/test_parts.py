"""Ledgers, discarding and scaling, each by itself."""

import math
import pickle

import numpy as np
import pytest

import slpcore
from slpcore import LinearProgram
from slpcore.benders import job, neighbours, search
from slpcore.benders.dropping import Shelf
from slpcore.benders.ledger import Entry, Ledger, assemble, reconcile
from slpcore.benders.scaling import ScaledLP


def entry(value, **parents):
    ids = [int(name[1:]) for name in parents]
    return Entry(np.array([float(value)]), ids, np.array(list(parents.values()), float))


def test_assembling_weighs_each_parent():
    ledgers = [
        {0: entry(1, p0=0.25, p1=0.75)},
        {0: entry(4, p0=1), 1: entry(8, p0=2)},
        {0: entry(4)},
    ]
    places = [np.array([2]), np.array([0]), np.array([1])]
    assert assemble(0, ledgers, places).tolist() == [7, 7, 1]
    del ledgers[1][1]
    assert assemble(0, ledgers, places) is None


def test_a_message_is_released_once_nothing_stands_on_it():
    ledger = Ledger({})
    ledger.claim(7)
    own = ledger.record(entry(1, p7=1))
    ledger.release([7])
    assert ledger.take_released() == ()
    ledger.forget([own])
    assert ledger.take_released() == (7,) and not ledger.entries


def test_reconciling_keeps_what_is_complete_and_wanted():
    ledgers = [
        {},
        {0: entry(0, p0=1), 1: entry(0, p5=1), 2: entry(0, p1=1)},
        {0: entry(0), 1: entry(0), 2: entry(0)},
    ]
    kept = reconcile(ledgers, [set(), {0, 1}, {2}])
    assert [sorted(each) for each in kept] == [[], [0], [0, 2]]


def churn(bounds):
    """How many cuts a shelf holds after each of a stream of slack ones."""
    shelf, held, counts = Shelf(3), [], []
    for id, (lower, upper) in enumerate(bounds):
        held.append(id)
        if shelf.is_full(len(held)):
            drop = shelf.discards(held, np.ones(len(held), bool), lower, upper)
            held = np.array(held)[~drop].tolist()
        counts.append(len(held))
    return counts


def test_room_stays_bounded_while_the_gap_closes_and_grows_in_a_cycle():
    assert max(churn((-(0.98**t), 0.0) for t in range(1000))) <= 6
    assert churn([(0.0, 1.0)] * 1000)[-1] > 100
    assert churn([(-math.inf, math.inf)] * 1000)[-1] > 100


def watch_runs(monkeypatch, prepare=lambda jobs: jobs):
    runs, original = [], search.run_jobs

    def run_jobs(jobs, *rest):
        runs.append(original(prepare(jobs), *rest))
        return runs[-1]

    monkeypatch.setattr(search, "run_jobs", run_jobs)
    return runs


def test_dropping_frees_the_stored_duals_and_plans(monkeypatch):
    runs = watch_runs(monkeypatch)
    monkeypatch.setattr(neighbours, "_RELEASES", 4)
    lp = slpcore.diet(200, price_variation=0.3)
    options = {"order": "forward", "backend": "simulated", "processors": 1}
    slpcore.solve(lp, method="benders", subproblems=25, drop_cuts=True, **options)
    second = runs[0].reports[1]
    assert second.stats.messages_sent > 50
    assert len(second.memory.proofs) + len(second.memory.plans) < 25


def test_jobs_pickle_and_hold_only_their_own_part(monkeypatch):
    sizes = []

    def shipped(jobs):
        sizes.append(len(pickle.dumps(jobs[1])))
        return pickle.loads(pickle.dumps(jobs))

    watch_runs(monkeypatch, shipped)
    for n in (3, 12):
        result = slpcore.solve(slpcore.diet(10 * n), method="benders", subproblems=n)
        assert result.objective == pytest.approx(925 * n)
    assert sizes[1] < 1.05 * sizes[0]


def test_one_entry_rows_become_bounds_and_keep_their_duals():
    lp = LinearProgram(
        [[2, 0], [1, 0], [0, -4], [1, 1]],
        [1, -1],
        row_lower=[6, 1, -8, 0],
        col_lower=-np.inf,
    )
    assert ScaledLP(lp).lp.num_rows == 1
    result = slpcore.solve(lp, method="benders", subproblems=2)
    assert result.x == pytest.approx([3, 2])
    assert result.row_duals == pytest.approx([0.5, 0, 0.25, 0])


def test_one_entry_rows_that_contradict_each_other():
    lp = LinearProgram([[1, 0], [2, 0], [1, 1]], 1, row_lower=[3, 0, 0], row_upper=[9, 4, 9])
    result = slpcore.solve(lp, method="benders", subproblems=2)
    assert result.status == "infeasible" and result.ray[0] > 0 > result.ray[1]


def test_the_monitor_has_the_best_plan_while_the_jobs_run(monkeypatch):
    lp, seen, step = slpcore.diet(28, price_variation=0.3), [], job.BendersJob.step

    def watched(self, inbox, monitor):
        done = step(self, inbox, monitor)
        if done.upper_bound is not None:
            seen.append((done.upper_bound, lp.cost @ monitor.best_plan()))
        return done

    monkeypatch.setattr(job.BendersJob, "step", watched)
    slpcore.solve(lp, method="benders", subproblems=7, backend="simulated", processors=2)
    bounds, costs = zip(*seen, strict=True)
    assert len(seen) > 1 and costs == pytest.approx(bounds)
