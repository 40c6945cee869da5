import csv
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import InputError, LinearProgram, compiled
from slpcore.barrier import accounts, interior, signals, team, trial
from slpcore.barrier.clock import barrier_seconds
from slpcore.model import check
from tests.barrier.bordered import bordered_staircase
from tests.bases import assert_is_optimal_basis
from tests.staircases import assert_agrees_with_highs, cases, shuffled


def barrier(lp, **options):
    return slpcore.solve(lp, method="barrier", **options)


def said(result):
    return " ".join(result.notes)


@pytest.fixture(scope="module")
def expansion():
    return slpcore.expansion(120, zones=3)


@pytest.mark.parametrize("presolved", [True, False])
def test_random_staircases_agree_with_highs(presolved, request):
    if not presolved:
        request.getfixturevalue("unpresolved")
    seeds, fell_back = cases(168), []
    for seed in seeds:
        lp = bordered_staircase(seed)
        lp = shuffled(lp, seed) if seed % 5 == 0 else lp
        crossover = seed // 21 % 2 == 0
        result = barrier(lp, subproblems=1 + seed % 4, processors=1 + seed % 2, crossover=crossover)
        assert_agrees_with_highs(lp, result)
        if result.status == "optimal" and crossover:
            assert_is_optimal_basis(lp, result)
        fell_back += [seed] * result.fell_back
    print(f"{len(fell_back)} of {len(seeds)} fell back: {fell_back}")
    assert len(fell_back) <= 0.03 * len(seeds)


@pytest.mark.parametrize("crossover", [True, False])
def test_public_files_need_no_fallback(data, crossover):
    with open(data / "expected.tsv") as table:
        lines = list(csv.DictReader(table, delimiter="\t"))
    small = ("netlib/", "infeasible/", "pypsa/storage", "pypsa/model-energy")
    for line in [line for line in lines if line["file"].startswith(small)]:
        result = barrier(slpcore.read(data / line["file"]), crossover=crossover)
        assert (result.status, result.fell_back) == (line["status"], False), line["file"]
        if line["objective"]:
            assert result.objective == pytest.approx(float(line["objective"]), rel=1e-7)


def test_the_same_n_gives_the_same_bits_at_any_p(expansion):
    first, *others = (
        barrier(expansion, subproblems=7, processors=processors, backend=backend, crossover=False)
        for backend, processors in (
            ("threads", 1),
            ("threads", 2),
            ("threads", 5),
            ("simulated", 64),
        )
    )
    assert (first.subproblems, first.basis, first.whole_lp_iterations) == (7, None, 0)
    assert_agrees_with_highs(expansion, first, 1e-7)
    for other in others:
        assert np.array_equal(other.x, first.x)
        assert np.array_equal(other.row_duals, first.row_duals)


def test_the_simulated_clock_falls_with_p_until_each_subproblem_has_a_processor(expansion):
    costs = slpcore.SimulatedCosts()
    result = barrier(expansion, subproblems=8, backend="simulated", processors=4, costs=costs)
    seconds = [barrier_seconds(result.stats, p, costs) for p in (1, 2, 4, 8, 16)]
    assert seconds[0] == pytest.approx(costs.per_flop * sum(stats.work for stats in result.stats))
    assert seconds[0] > seconds[1] > seconds[2] == result.simulated_seconds
    assert seconds[3] == seconds[4] > seconds[0] / 8


def test_dependent_rows_and_free_columns(unpresolved):
    lp = slpcore.dispatch(24, buses=4)
    equal = np.flatnonzero(lp.row_lower == lp.row_upper)
    mix = sparse.random_array((30, len(equal)), density=0.02, rng=np.random.default_rng(0))
    rhs = mix @ lp.row_lower[equal]
    assert np.any(np.isinf(lp.col_lower) & np.isinf(lp.col_upper))
    lp = lp.replace(
        matrix=sparse.vstack([lp.matrix, mix @ lp.matrix[equal]]),
        row_lower=np.append(lp.row_lower, rhs),
        row_upper=np.append(lp.row_upper, rhs),
        row_names=None,
    )
    result = barrier(lp, crossover=False, subproblems=3)
    assert not result.fell_back
    assert_agrees_with_highs(lp, result)


@pytest.mark.parametrize("looks", [0.5, 5])
def test_infeasible_and_unbounded_horizons_are_noticed_early(expansion, monkeypatch, looks):
    """Also if no look at the diverging point is allowed, so that a second solve must decide."""
    monkeypatch.setattr("slpcore.barrier.finish._LOOKS", looks)
    infeasible = expansion.replace(
        matrix=sparse.vstack([expansion.matrix, expansion.cost[None]]),
        row_lower=np.append(expansion.row_lower, -np.inf),
        row_upper=np.append(expansion.row_upper, 0.5 * barrier(expansion).objective),
        row_names=None,
    )
    hubs = (expansion.matrix != 0).sum(axis=0) > 40
    unbounded = expansion.replace(
        cost=np.where(hubs, -1.0, expansion.cost),
        col_upper=np.where(hubs, np.inf, expansion.col_upper),
    )
    for lp, status in ((infeasible, "infeasible"), (unbounded, "unbounded")):
        result = barrier(lp)
        assert (result.status, result.evidence.verified, result.fell_back) == (status, True, False)
        assert result.phases["barrier"].iterations < 60


def test_highs_takes_over_if_it_cannot_converge(expansion, monkeypatch):
    monkeypatch.setattr(interior, "_MOST_ITERATIONS", 3)
    result = barrier(expansion)
    assert result.fell_back and "HiGHS took the LP" in said(result)
    assert_agrees_with_highs(expansion, result)


@pytest.mark.parametrize("name", ["barrier", "auto"])
@pytest.mark.parametrize(
    "place", ["reduced.presolve", "planner.find_horizons", "iteration.Iteration._damp"]
)
def test_an_internal_error_hands_over_and_says_so(expansion, monkeypatch, name, place):
    monkeypatch.setattr(f"slpcore.barrier.{place}", lambda *_: 1e200**2)
    monkeypatch.setattr("slpcore.auto.method._LARGE", 100)
    monkeypatch.setattr("slpcore.auto.method._MIDDLING", 100)
    result = slpcore.solve(expansion, method=name)
    assert "internal error (OverflowError" in said(result)
    assert result.fell_back == (name == "barrier")
    assert_agrees_with_highs(expansion, result)


@pytest.mark.parametrize("trouble", ["no vertex", "error", "time limit", "stuck"])
def test_the_interior_optimum_outlives_crossover(expansion, monkeypatch, trouble):
    def troubled(lp, _x, _duals, _judge, monitor, _threads):
        if trouble == "error":
            raise ZeroDivisionError
        if trouble != "no vertex":
            monitor.stop(slpcore.Status.TIME_LIMIT)
            release.wait(30 * (trouble == "stuck"))
        return slpcore.Result(model=lp, status=monitor.stopped or slpcore.Status.NUMERICAL_FAILURE)

    release = threading.Event()
    monkeypatch.setattr("slpcore.barrier.finish.cross_over", troubled)
    monkeypatch.setattr("slpcore.api._GRACE", 0.05 if trouble == "stuck" else 30)
    result = barrier(expansion)
    release.set()
    assert (result.basis, result.fell_back) == (None, False)
    assert "there is no basis" in said(result)
    assert_agrees_with_highs(expansion, result)


def test_a_factor_that_will_not_fit_is_never_allocated(expansion, monkeypatch):
    monkeypatch.setattr(team, "available_memory", lambda: 100_000)
    monkeypatch.setattr(team, "Subproblem", None)
    result = barrier(expansion)
    assert result.fell_back and "does not fit in memory" in said(result)
    assert_agrees_with_highs(expansion, result)


def test_a_failed_compile_costs_only_time(expansion, monkeypatch):
    def fail(*_):
        raise compiled.CompileError("the kernels did not compile (Disk quota exceeded)")

    monkeypatch.setattr(compiled, "ready", lambda: False)
    monkeypatch.setattr(compiled, "prepare", fail)
    monkeypatch.setattr("slpcore.auto.method._LARGE", 100)
    monkeypatch.setattr("slpcore.auto.method._MIDDLING", 100)
    for name in ("barrier", "auto"):
        result = slpcore.solve(expansion, method=name)
        assert result.status == "optimal" and "Disk quota exceeded" in said(result)


def test_the_trial_of_new_kernels_notices_a_wrong_one(monkeypatch):
    trial.run()
    monkeypatch.setattr(team.Team, "run", lambda *_: np.full(signals.TALLIES, np.nan))
    with pytest.raises(SystemExit, match="no optimal basis"):
        trial.run()


def test_it_says_when_a_rank_is_bound_to_fewer_cores_than_it_has_threads(monkeypatch):
    monkeypatch.setattr(accounts, "count_workers", lambda _: (2, 4))
    for cores in (1, 4):
        monkeypatch.setattr(accounts, "available_cores", lambda cores=cores: cores)
        assert ("--bind-to none" in said(accounts.Accounts(slpcore.Options()))) == (cores == 1)


@pytest.mark.parametrize("news", [interior.News.SEEMS_INFEASIBLE, interior.News.SEEMS_UNBOUNDED])
def test_a_false_suspicion_costs_only_time(expansion, monkeypatch, news):
    monkeypatch.setattr(interior, "_divergence", lambda _: news)
    result = barrier(expansion)
    assert not result.fell_back
    assert_agrees_with_highs(expansion, result)


def test_a_limit_leaves_only_true_bounds(expansion):
    best = barrier(expansion)
    for steps in range(1, best.phases["barrier"].iterations, 2):
        result = barrier(expansion, step_limit=steps)
        assert (result.status, result.phases["barrier"].iterations) == ("time_limit", steps)
        assert result.lower_bound <= best.objective * (1 + 1e-9)
        assert result.upper_bound >= best.objective * (1 - 1e-6)
        assert result.x is None or check.primal_error(expansion, result.x) <= check.TOLERANCE


def test_progress_has_the_iterate_in_the_models_own_sense(monkeypatch):
    monkeypatch.setattr("slpcore.api._TICK", 1e-4)
    lp, seen = slpcore.expansion(400, zones=3), []
    result = barrier(lp.replace(cost=-lp.cost, maximize=True), progress=seen.append)
    last = [progress for progress in seen if progress.phase == "barrier" and progress.iteration][-1]
    assert last.primal_objective == pytest.approx(result.objective, rel=0.5)
    assert last.dual_objective == pytest.approx(result.objective, rel=0.5)
    assert min(last.primal_residual, last.dual_residual) >= 0


def test_odd_shapes(unpresolved):
    for lp in (
        LinearProgram(np.zeros((0, 2)), [1, -1], col_upper=3),
        LinearProgram(np.zeros((2, 2)), [1, 0], row_lower=-1),
        LinearProgram([[1, 1]], 0.0, row_lower=2, row_upper=2, col_lower=-np.inf),
        LinearProgram([[1, 1]], [1, 2], row_lower=2, row_upper=2, col_lower=1, col_upper=1),
        LinearProgram([[1, 1]], [1, 2], row_lower=1, col_lower=[-1e15, 0], col_upper=1e18),
    ):
        for crossover in (True, False):
            assert_agrees_with_highs(lp, barrier(lp, subproblems=3, crossover=crossover))


def test_split_is_refused():
    with pytest.raises(InputError, match="give subproblems"):
        barrier(slpcore.diet(7), split=[3, 4])


def test_a_small_solve_does_not_wait_for_compiling(tmp_path):
    script = "import slpcore; print(slpcore.solve(slpcore.diet(7), method='barrier').objective)"
    environment = {**os.environ, "SLPCORE_CACHE": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert (float(done.stdout), done.stderr) == (pytest.approx(647.5), b"")
    assert not list(tmp_path.iterdir())
