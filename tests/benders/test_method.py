"""Entriken's own examples, and what a result says of the run."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

import slpcore
from slpcore import Block, LinearProgram, diet
from slpcore.model import check
from slpcore.simplex.solver import Simplex


def benders(lp, n, p=1, **options):
    options = {"backend": "simulated", **options}
    return slpcore.solve(lp, method="benders", subproblems=n, processors=p, **options)


def kinds(result):
    return Counter(event.detail for event in result.events)


def was_stabilised(result):
    return any("stabilised" in note for note in result.notes)


@pytest.mark.parametrize("n", [1, 2, 6])
def test_diet1_gives_the_reports_x_pi_and_sigma(n):
    result = benders(diet(1), n)
    assert result.x == pytest.approx([4, 0, 0, 4.5, 2, 0])
    assert result.row_duals == pytest.approx([0, 0, 0.05625])
    assert np.maximum(0, -result.reduced_costs) == pytest.approx([3.1875, 0, 0, 0, 3.625, 0])


@pytest.mark.parametrize("backend", ["simulated", "threads"])
@pytest.mark.parametrize("days", [2, 3, 7])
def test_diet_costs_92_5_a_day_for_every_n_and_p(days, backend):
    for n in range(1, days + 1):
        for p in range(1, n + 2):
            result = benders(diet(days), n, p, backend=backend)
            assert result.objective == pytest.approx(92.5 * days), (n, p)
            assert (result.subproblems, result.processors) == (n, p)
            assert not was_stabilised(result)


@pytest.mark.parametrize(("n", "backend"), [(12, "threads"), (52, "threads"), (52, "simulated")])
def test_a_year_of_diet(n, backend):
    result = benders(diet(365), n, 2, backend=backend)
    assert result.objective == pytest.approx(92.5 * 365)
    assert not was_stabilised(result)


def test_one_column_in_each_subproblem():
    assert benders(diet(2), 12).objective == pytest.approx(185)
    with pytest.raises(slpcore.InputError, match="13 subproblems"):
        benders(diet(2), 13)


def test_highs_is_never_given_the_whole_lp(monkeypatch):
    widths, original = [], Simplex.__init__

    def spy(self, lp, **options):
        widths.append(lp.num_cols)
        original(self, lp, **options)

    monkeypatch.setattr(Simplex, "__init__", spy)
    result = benders(diet(8), 4)
    assert len(widths) == 4 and max(widths) < 24
    assert result.whole_lp_iterations == 0
    whole = benders(diet(8), 1)
    assert whole.whole_lp_iterations == whole.stats[0].iterations > 0


def test_rows_are_counted_as_in_the_report_but_for_the_cuts():
    assert benders(diet(7), 1).stats[0].rows == 16
    stats = benders(diet(7), None, split=[2, 3, 2]).stats
    # Entriken's 9, 13 and 8 have three slots for cuts in all but the last.
    assert [each.rows - each.cuts for each in stats] == [6, 10, 8]


def test_the_totals_are_those_of_the_event_log():
    result = benders(diet(7), 7, 4)
    for index, stats in enumerate(result.stats):
        solves = [e for e in result.events if e.type == "solve" and e.job == index]
        assert stats.iterations == sum(e.iterations for e in solves)
        assert stats.work == sum(e.rows * e.iterations for e in solves)
        assert stats.messages_sent == sum(
            e.type == "message" and e.job == index for e in result.events
        )


def test_optimality_cuts_start_from_the_last_subproblem():
    cuts = [e for e in benders(diet(7), 7, 7).events if e.detail == "optimality_cut"]
    first = [min(e.start for e in cuts if e.job == job) for job in range(1, 7)]
    assert first == sorted(first, reverse=True)


@pytest.mark.parametrize("price", [2.0, 0.5])
def test_a_ray_is_passed_on_until_it_is_priced(price):
    # Each unit made on day 1 earns 1, is carried through day 2, and costs `price` on day 3.
    blocks = [
        Block([[1]], [-1], 1, B=[[-1]]),
        Block([[1]], [0], 0, B=[[-1]]),
        Block([[1]], [price], 0),
    ]
    result = benders(LinearProgram.from_blocks(blocks), 3)
    assert kinds(result)["ray"] >= 2 and not was_stabilised(result)
    assert (result.status, result.objective) == (
        ("optimal", pytest.approx(1)) if price > 1 else ("unbounded", None)
    )


def test_an_unbounded_last_subproblem_in_an_infeasible_lp():
    lp = LinearProgram([[1, 1, 0]], [0, 0, -1], row_upper=-1)
    assert benders(lp, 3).status == "infeasible"


def test_a_contradiction_crosses_a_long_chain():
    matrix = np.eye(30)
    matrix[-1, -2] = 1
    lp = LinearProgram(matrix, 1, row_upper=[*[1] * 29, -1])
    result = benders(lp, 30)
    assert result.status == "infeasible" and not was_stabilised(result)


def test_a_wide_gap_ends_the_run_sooner():
    lp = slpcore.production(12, products=4, machines=2)
    tight, wide = (benders(lp, 4, gap=gap) for gap in (1e-8, 0.05))
    assert len(wide.events) < len(tight.events)
    assert wide.lower_bound <= tight.objective <= wide.upper_bound <= wide.lower_bound / 0.95


@pytest.mark.parametrize("mode", ["plain", "stalled", "stabilised"])
def test_a_limit_leaves_true_bounds_and_a_feasible_plan(mode, request):
    if mode == "stalled":
        request.getfixturevalue("stalling")
    stabilize = mode == "stabilised"
    lp = slpcore.production(12, products=4, machines=2)
    full = benders(lp, 4, stabilize=stabilize)
    steps = sum(stats.solves for stats in full.stats)
    result = benders(lp, 4, stabilize=stabilize, step_limit=steps * 2 // 3)
    assert result.status == "time_limit"
    assert -np.inf < result.lower_bound < full.objective < result.upper_bound < np.inf
    assert check.primal_error(lp, result.x) < 1e-9
    lower = [e.lower_bound for e in full.events if e.lower_bound is not None]
    upper = [e.upper_bound for e in full.events if e.upper_bound is not None]
    assert lower == sorted(lower) and upper == sorted(upper, reverse=True)
    assert lower[-1] <= min(upper[-1], full.upper_bound)


def test_the_default_split_follows_processors_and_periods():
    assert [benders(diet(7), None, p).subproblems for p in (1, 4, 64)] == [2, 4, 7]
    assert benders(LinearProgram([[1]], 1, row_lower=1), None, 4).subproblems == 1


def test_time_slices_bound_each_step():
    result = benders(diet(28), 2, time_slice=3)
    assert kinds(result)["sliced"] and max(e.iterations for e in result.events) == 3
    assert result.objective == pytest.approx(92.5 * 28)


@pytest.mark.parametrize("time_slice", [None, 2])
def test_early_cuts_are_sent(time_slice):
    result = benders(diet(28), 4, early_cuts=True, time_slice=time_slice)
    assert kinds(result)["early_cut"]
    assert result.objective == pytest.approx(92.5 * 28)


def test_dropping_holds_fewer_cuts():
    lp = slpcore.production(12, products=4, machines=2)
    kept, dropped = (benders(lp, 6, drop_cuts=drop) for drop in (False, True))
    assert max(s.cuts for s in dropped.stats) < 0.7 * max(s.cuts for s in kept.stats)
    assert dropped.objective == pytest.approx(kept.objective, rel=1e-6)


def test_a_seed_gives_one_run():
    lp = slpcore.production(8, products=3, machines=2)
    first, again, other = (benders(lp, 8, 3, seed=seed).events for seed in (1, 1, 2))
    assert first == again != other


def test_a_stabilised_run_on_threads_is_replayed():
    lp = slpcore.production(8, products=3, machines=2)
    recorded = benders(lp, 4, 2, backend="threads", stabilize=True)
    replayed = benders(lp, 4, 2, backend="threads", stabilize=True, replay=recorded.events)
    assert [s.work for s in replayed.stats] == [s.work for s in recorded.stats]
    assert np.array_equal(replayed.x, recorded.x)


def test_stabilising_takes_far_fewer_solves():
    lp = slpcore.production(9, products=12, machines=3)
    plain, stabilised = (benders(lp, 3, stabilize=on) for on in (False, True))
    assert stabilised.objective == pytest.approx(plain.objective, rel=2e-6)
    assert len(stabilised.events) < 0.5 * len(plain.events)
    assert "was stabilised" in stabilised.notes[1] and stabilised.whole_lp_iterations == 0


def test_a_stall_is_followed_by_a_stabilised_run(stalling):
    assert "stalled" in benders(diet(7), 3).notes[1]


def test_news_that_changes_no_solution_does_not_run_highs(monkeypatch):
    runs, run = [], Simplex.run
    monkeypatch.setattr(Simplex, "run", lambda *given: runs.append(1) or run(*given))
    result = benders(diet(64), 16)
    assert result.objective == pytest.approx(92.5 * 64)
    assert len(runs) < 0.7 * sum(stats.solves for stats in result.stats)


def test_nothing_compiled_is_imported():
    code = (
        "import sys, slpcore; slpcore.solve(slpcore.diet(4), method='benders', stabilize=True); "
        "sys.exit(any(name.startswith(('numba', 'slpcore.compiled')) for name in sys.modules))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
