import gc
import weakref

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore.integer.form import Guide
from slpcore.integer.planning import Planner
from slpcore.integer.timeline import Timeline, find_timeline
from slpcore.integer.windows import Cutter, WindowJob, Workers
from slpcore.monitor import Monitor
from slpcore.problems.builder import Builder
from slpcore.simplex.mip import Mip
from tests.integer.mips import plant, switched
from tests.staircases import cases


@pytest.mark.parametrize("periods", [150, 900])
def test_time_is_found_in_a_shuffled_model_with_long_minimum_times(periods):
    lp = slpcore.dispatch(periods, buses=12, commitment=True)
    cols = np.random.default_rng(0).permutation(lp.num_cols)
    bare = slpcore.LinearProgram(lp.matrix[:, cols], 0, col_lower=-1)
    timeline = find_timeline(bare)
    stages = lp.stages[cols][timeline.order]
    stages = stages if stages[0] < stages[-1] else periods - 1 - stages
    astray = np.abs(stages - np.sort(stages))
    assert len(stages) == lp.num_cols
    assert np.quantile(astray, 0.99) <= 4  # half of the longest minimum time


def test_hubs_totals_and_long_rows_have_no_period():
    lp = slpcore.expansion(200, zones=2)
    hubs = np.flatnonzero(np.diff(lp.matrix.indptr) > 20)
    long = np.argmax(np.bincount(lp.matrix.indices))
    # A total of the long row, and a count of modules that sets a capacity.
    more = sparse.coo_array(([1, -50], ([long, lp.num_rows], [0, 1])))
    link = sparse.coo_array(([1], ([0], [hubs[0]])), (1, lp.num_cols))
    timeline = find_timeline(
        slpcore.LinearProgram(sparse.hstack([sparse.vstack([lp.matrix, link]), more]), 0)
    )
    assert timeline.is_long and timeline.hubs.tolist() == hubs.tolist()
    assert timeline.totals.tolist() == [lp.num_cols, lp.num_cols + 1]
    assert np.flatnonzero(timeline.long).tolist() == [long]


def test_a_model_without_a_horizon_has_no_long_timeline():
    matrix = sparse.random_array((3000, 4000), density=1e-3, rng=0)
    assert not find_timeline(slpcore.LinearProgram(matrix, 0)).is_long


def test_the_changes_of_windows_side_by_side_can_all_be_made_at_once():
    moved = 0
    for seed in cases(10):
        lp = plant(seed, 30).replace(integer=None)
        x = slpcore.solve(lp).x
        lp = lp.replace(cost=-np.random.default_rng(seed).random(lp.num_cols))
        cutter = Cutter(lp, find_timeline(lp))
        windows = [cutter.columns(*span) for span in cutter.timeline.cuts(4)]
        changed = x.copy()
        for cols, window in zip(windows, cutter.side_by_side(windows, x), strict=True):
            job = WindowJob([window], {})
            job.step([], Monitor())
            changed[cols] += job.report().x - x[cols]
        activity, moved = lp.matrix @ changed, moved + np.abs(changed - x).sum()
        assert np.all((lp.row_lower - 1e-6 <= activity) & (activity <= lp.row_upper + 1e-6))
    assert moved > 100


def test_a_window_reaches_a_plant_that_is_held_at_half_on():
    """The relaxation runs it at half throughout, so its starts and stops are whole already."""
    model = Builder(40)
    on = model.columns("ON", 1, 1, upper=1, integer=True)
    start, stop = (model.columns(stem, 1, 1, upper=1, integer=True) for stem in ("UP", "DOWN"))
    model.add(model.rows("NEED", 1, 1), on, 2)
    free_at_first = (np.arange(40) == 0)[:, None] * 9.0
    switching = model.rows("SWITCH", 1, -free_at_first, free_at_first)
    for cols, value, lag in ((on, 1, 0), (on, -1, 1), (start, -1, 0), (stop, 1, 0)):
        model.add(switching, cols, value, lag)
    lp = model.build("half")
    result = slpcore.solve(lp, subproblems=4, mip_gap=0.9)
    assert result.status == "optimal" and "search" not in result.phases
    assert sum(event.type == "solve" for event in result.events) == 4


def test_a_total_takes_the_changes_of_all_windows():
    periods = 60
    total = np.append(np.ones(periods), -1)
    lp = slpcore.LinearProgram(
        np.vstack([2 * np.eye(periods, periods + 1), total]),
        total < 0,
        row_lower=total > 0,
        row_upper=np.where(total > 0, np.inf, 0),
        integer=total > 0,
    )
    order = np.arange(periods)
    cutter = Cutter(lp, Timeline(order, 1.0 * order, order[:0], np.array([periods]), total < 0, 1))
    guide = Guide(np.append(np.full(periods, 0.5), periods / 2), np.zeros(periods + 1))
    workers = Workers(slpcore.Options(), Monitor())
    x = Planner(cutter, workers, guide, lambda x: lp.integer & (x % 1 > 0), 6, 0.0).run()
    assert x == pytest.approx([1] * periods + [periods])


def test_a_tally_need_not_return_to_the_values_of_the_relaxation():
    """The relaxation counts half an hour of running in each period, and any plan a whole one."""
    model = Builder(60)
    on, hours = model.columns("ON", 1, 1, upper=1, integer=True), model.columns("HOURS", 1)
    model.add(model.rows("NEED", 1, 1), on, 2)
    counting = model.rows("COUNT", 1, 0, 0)
    for cols, value, lag in ((hours, 1, 0), (hours, -1, 1), (on, -1, 0)):
        model.add(counting, cols, value, lag)
    result = slpcore.solve(model.build("tally"), subproblems=6, mip_gap=0.6)
    assert result.status == "optimal" and "search" not in result.phases
    assert result.x[1::2] == pytest.approx(np.arange(1, 61))
    assert result.stats[0].solves == 6 + 1  # each window once, and the recount


def test_a_window_raises_a_capacity_that_only_suited_the_relaxation():
    """Batches of 4 meet a demand of 3, for which the relaxation builds a size of 3."""
    model = Builder(60)
    batches, unmet = model.columns("BATCHES", 1, 1, integer=True), model.columns("UNMET", 1, 100)
    need, most = model.rows("NEED", 1, 3), model.rows("MOST", 1, upper=0)
    for rows, cols, value in ((need, batches, 4), (need, unmet, 1), (most, batches, 4)):
        model.add(rows, cols, value)
    model.add_capacity(most, model.capacities("SIZE", 1, 5, 9), -1)
    result = slpcore.solve(model.build("batches"), subproblems=6, mip_gap=0.3)
    assert result.status == "optimal" and result.objective == pytest.approx(4 * 5 + 60)
    assert not {"improving", "search"} & set(result.phases)


def test_a_window_gives_no_plan_that_leaks_through_a_big_m():
    job = WindowJob([switched(2e7)], {"presolve": "off"})
    job.step([], Monitor())
    assert job.report().x == pytest.approx([10, 1, 0])


def test_a_window_frees_its_solver(monkeypatch):
    made, run = [], Mip.run
    monkeypatch.setattr(Mip, "run", lambda self: made.append(weakref.ref(self)) or run(self))
    WindowJob([switched(20)], {}).step([], Monitor())
    gc.collect()
    assert made and not any(each() for each in made)
