"""Replay of real solves. test_run.py covers the mechanism with toy jobs."""

import numpy as np
import pytest

import slpcore
from tests.staircases import cases, random_staircase


def steps(result):
    solves = (event for event in result.events if event.type == "solve")
    return [(event.run, event.job, event.detail, event.iterations, event.work) for event in solves]


def assert_replays(lp, **options):
    options = slpcore.Options(method="benders", processors=3, **options)
    recorded = slpcore.solve(lp, options)
    again = slpcore.solve(lp, options, replay=recorded.events or None)
    assert again.status == recorded.status
    if all(event.detail != "interrupted" for event in recorded.events):
        assert (steps(again), again.stats) == (steps(recorded), recorded.stats)
        assert np.array_equal(again.x, recorded.x)


@pytest.mark.parametrize("options", [{}, {"time_slice": 2, "drop_cuts": True, "order": "random"}])
def test_a_threaded_solve_repeats_bit_for_bit(options):
    assert_replays(slpcore.diet(28, price_variation=0.3), subproblems=7, **options)


def test_every_status_replays():
    for seed in cases(24):
        lp = random_staircase(seed)
        assert_replays(lp, subproblems=min(3, lp.num_cols))


def test_the_log_of_another_split_is_refused():
    lp = slpcore.diet(7)
    events = slpcore.solve(lp, method="benders", subproblems=7).events
    with pytest.raises(slpcore.InputError, match="does not fit"):
        slpcore.solve(lp, method="benders", subproblems=3, replay=events)
