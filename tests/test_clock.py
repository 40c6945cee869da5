"""The fitted clock: what it counts, that it repeats, and that the clock by work is as it was."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import slpcore
from slpcore import SimulatedCosts, clock
from slpcore.bench import rates
from slpcore.options import FITTED, Options
from slpcore.rates import RATES

STEADY = replace(FITTED, jitter=0.0, latency=0.0, per_number=0.0)
WAYS = [("benders", 1), ("benders", 4), ("auto", 1), ("auto", 4), ("barrier", 1), ("barrier", 4)]


@pytest.fixture(scope="module")
def lp():
    return slpcore.dispatch(48, buses=4, stores=1)


def simulated(lp, method, n, **more):
    more = {"processors": 1, "costs": STEADY} | more
    return slpcore.solve(lp, method=method, subproblems=n, backend="simulated", **more)


def counts(lp, **more):
    options = Options(backend="simulated", processors=1, subproblems=1, **more)
    return rates.trace(lp, options, timed=False).amounts


def test_every_part_that_is_charged_has_rates_and_no_other():
    source = "".join(path.read_text() for path in Path(slpcore.__file__).parent.rglob("*.py"))
    parts = re.findall(r'(?:charge|price)\("([^"]+)"(?: if [^"]+"([^"]+)")?', source)
    assert {name for pair in parts for name in pair if name} == set(RATES)


@pytest.mark.parametrize(("method", "n"), WAYS)
def test_counting_repeats_prints_nothing_and_changes_no_pivot(lp, method, n, capfd):
    first, again = (simulated(lp, method, n) for _ in range(2))
    real = slpcore.solve(lp, method=method, subproblems=n, processors=1)
    assert first.simulated_seconds == again.simulated_seconds > 0
    assert first.stats == real.stats and np.array_equal(first.x, real.x)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("method", "n"), WAYS)
def test_fitted_scales_the_whole_solve(lp, method, n):
    slow = simulated(lp, method, n, costs=replace(STEADY, fitted=3.0))
    assert slow.simulated_seconds == pytest.approx(3 * simulated(lp, method, n).simulated_seconds)


@pytest.mark.parametrize("method", ["benders", "auto", "barrier"])
def test_checkpoints_and_progress_take_no_simulated_time(lp, method, tmp_path):
    watched = {"checkpoint": tmp_path / "c", "checkpoint_interval": 0, "progress": lambda _: None}
    seconds = simulated(lp, method, 4, **watched).simulated_seconds
    assert seconds == simulated(lp, method, 4).simulated_seconds


@pytest.mark.parametrize("method", ["auto", "barrier"])
def test_setting_up_is_not_shared(lp, method):
    one, many = (simulated(lp, method, 4, processors=p).simulated_seconds for p in (1, 4))
    assert one / 3 < many < one


@pytest.mark.parametrize(("method", "n"), WAYS)
def test_the_costs_of_the_last_release_charge_for_work_alone(lp, method, n):
    costs = SimulatedCosts(per_step=0, per_work=1, per_flop=1, latency=0, per_number=0, jitter=0)
    result = simulated(lp, method, n, costs=costs)
    assert result.simulated_seconds == pytest.approx(sum(part.work for part in result.stats))
    usual = SimulatedCosts()
    assert (usual.per_step, usual.per_work, usual.per_flop, usual.fitted) == (5e-4, 5e-9, 3e-10, 0)


def test_a_longer_horizon_does_not_make_a_sparse_pivot_dearer_in_proportion():
    short, long = (simulated(slpcore.diet(days), "benders", 1) for days in (200, 2000))
    assert long.stats[0].work > 80 * short.stats[0].work
    assert 4 < long.simulated_seconds / short.simulated_seconds < 30


def test_the_log_of_the_installed_highs_is_understood():
    """If a release of HiGHS words it otherwise, these counts silently become zero."""
    lp = slpcore.dispatch(20)
    dual, primal = (counts(lp, method="benders", simplex=s)["simplex"] for s in ("dual", "primal"))
    assert min(dual[key] for key in ("factors", "solved", "row_entries", "kernel", "free")) > 0
    assert min(primal[key] for key in ("primal_lines", "primal_solved", "primal_priced")) > 0
    presolved = counts(lp, method="auto")["simplex"]
    assert presolved["presolved"] > lp.matrix.nnz and not presolved["free"]
    assert presolved["removed"] > 0


def test_a_tally_keeps_its_charges_from_the_outer_one():
    with clock.tallied() as outer:
        with clock.tallied() as inner:
            clock.charge("start")
        with clock.tallied(wanted=False) as off:
            assert not clock.is_running()
            clock.charge("start")
    assert (outer.seconds, inner.seconds, off.seconds) == (0, RATES["start"]["once"], 0)


def test_the_fit_recovers_known_rates():
    random, traces = np.random.default_rng(0), [rates.Trace() for _ in range(20)]
    for own in traces:
        lines, idle = random.integers(10, 10**5, 2)
        own.amounts["load"].update(once=1, lines=lines, idle=idle)
        own.seconds["load"] = 2e-4 + 3e-8 * lines
    assert rates.fit(traces) == {"load": {"lines": 3e-8, "once": 2e-4}}


def test_the_fit_runs_on_a_study(tmp_path, capsys):
    (tmp_path / "fit.yaml").write_text("problems: {D: {generator: diet, periods: 30}}")
    assert rates.main([str(tmp_path / "fit.yaml")]) == 0
    assert re.match(r"RATES = \{.*'simplex': \{'", capsys.readouterr().out)
