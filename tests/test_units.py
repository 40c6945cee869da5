"""A verified answer is right in any units, beside penalties, idle bounds and round-off."""

import csv
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import Block, LinearProgram, Result, Status, compiled
from slpcore.barrier import method  # noqa: F401, so that its kernels are known
from slpcore.model import check
from slpcore.model.lp import as_minimization
from slpcore.model.result import PROVEN
from slpcore.model.sizes import sizes_of
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.simplex.solver import Simplex
from tests.bases import bounds_as_rows
from tests.crossover.points import on_own_thread
from tests.exact import exact_answer
from tests.staircases import cases, highs_answer, random_staircase
from tests.units import fault, in_other_units, trader

INF = np.inf
WAYS = {
    "auto": {},
    "windows": {"subproblems": 2},
    "direct": {"method": "direct"},
    "ipx": {"method": "direct", "solver": "ipx", "crossover": False},
    "barrier": {"method": "barrier"},
    "interior": {"method": "barrier", "crossover": False},
    "benders": {"method": "benders", "subproblems": 2, "backend": "simulated"},
}
every_way = pytest.mark.parametrize("way", WAYS)


@pytest.fixture(scope="module", autouse=True)
def kernels():
    compiled.prepare()


def solve(lp, way):
    return slpcore.solve(lp, processors=1, time_limit=30, **WAYS[way])


def answer(lp, way):
    result = solve(lp, way)
    return result.objective if result.status == "optimal" else str(result.status)


@every_way
def test_the_public_cases(data, way):
    with open(data / "units" / "expected.tsv") as table:
        for line in csv.DictReader(table, delimiter="\t"):
            if (way, line["file"]) == ("benders", "vast-fuel-stock.mps"):
                continue  # its offers have too few digits left, and it mostly ends without a status
            result = solve(slpcore.read(data / "units" / line["file"]), way)
            assert (result.status, result.fell_back) == (line["status"], False), line["file"]
            if line["objective"]:
                assert result.objective == pytest.approx(float(line["objective"]), rel=1e-6)
                assert result.basis or way in ("ipx", "interior", "benders"), line["file"]


def test_every_method_gives_the_same_answer_in_other_units():
    seeds, unanswered = sorted({*cases(40), 1451}), {way: [] for way in WAYS}
    for seed in seeds:
        case = in_other_units(seed)
        for way in WAYS:
            result = solve(case.lp, way)
            assert not fault(case, result), (seed, way)
            unanswered[way] += [seed] * (result.status not in PROVEN)
    print(f"Unanswered, of {len(seeds)}: {unanswered}")
    assert len(unanswered["auto"]) < 0.001 * len(seeds)
    assert max(map(len, unanswered.values())) <= 0.005 * len(seeds)


def test_exact_arithmetic_confirms_objectives_and_bounds():
    for seed in [*cases(40), 2744]:
        case = in_other_units(seed, small=True)
        status, best = exact_answer(case.lp)
        for way in WAYS:
            result = solve(case.lp, way)
            assert result.status == status or result.status not in PROVEN, (seed, way)
            assert result.status == status or way != "auto", seed
            if result.status == "optimal":
                size = max(abs(best), Fraction(case.money))
                assert abs(Fraction(result.objective) - best) <= size / 10**6, (seed, way)
                assert Fraction(result.evidence.dual_bound) <= best + size / 10**8, (seed, way)


def test_the_exact_solver_agrees_with_highs():
    for seed in range(32):
        lp = random_staircase(seed, periods=3)
        assert exact_answer(lp) == pytest.approx(highs_answer(lp)), seed


@pytest.mark.parametrize(
    "sloppy",
    [
        {"primal_feasibility_tolerance": 1e-3, "dual_feasibility_tolerance": 1e-3},
        {"solver": "ipx", "run_crossover": "off", "ipm_optimality_tolerance": 1e-5},
    ],
)
def test_the_checker_passes_no_wrong_optimum_of_a_sloppy_solver(sloppy):
    passed = []
    for seed in [*cases(80), 203, 429, 1209, 1451, 2180, 3769]:
        case = in_other_units(seed)
        simplex = Simplex(case.lp, **sloppy)
        on_own_thread(simplex.run, Monitor(1))
        found = simplex.solution()
        claim = Result(model=case.lp, status=Status.OPTIMAL, x=found.x, row_duals=found.row_duals)
        result = certify(claim, 1e-6)
        passed.append(result.status == "optimal")
        assert not (passed[-1] and fault(case, result)), seed
    assert any(passed) and not all(passed)


@every_way
@pytest.mark.parametrize("money", [1e-6, 1e6])
def test_a_thin_margin_counts_for_as_far_as_its_column_can_go(way, money):
    for margin in (1e-4, 1e-8):
        cost = money * np.array([50, -50 * (1 + margin), 1e6, 50])
        lp = LinearProgram([[1, -1, 1, 0], [0, 0, 1, 1]], cost, row_lower=[0, 1], row_upper=[0, 1])
        assert answer(lp, way) == "unbounded", margin
        best = 50 * money * (1 - margin * 1e5)
        assert answer(lp.replace(col_upper=1e5), way) == pytest.approx(best, rel=1e-6), margin


@every_way
def test_a_trader_with_money_in_millions_and_power_in_watts(way):
    lp = trader(np.random.default_rng(0), 48)
    best = highs_answer(lp.replace(cost=1e3 * lp.cost))[1] / 1e3
    bounds = ("row_lower", "row_upper", "col_lower", "col_upper")
    other = lp.replace(cost=1e-12 * lp.cost, **{key: 1e6 * getattr(lp, key) for key in bounds})
    assert answer(other, way) == pytest.approx(1e-6 * best, rel=1e-6)


@every_way
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_slight_shortage_pays_its_penalty(way, unit):
    lp = LinearProgram(
        [[1, 1, 1], [1, -1, 0]],
        np.array([1, 1, 1e7]) / unit,
        row_lower=[unit * (2 + 1e-7), 0],
        row_upper=[INF, 0],
        col_upper=[unit, INF, INF],
    )
    assert answer(lp, way) == pytest.approx(3, rel=1e-6)


def conflicting(size, by):
    """The same conflict as a column's bounds, as a row's, as rows of one entry, and in a sum."""
    lower, upper = size + by, size
    yield LinearProgram([[1, 1]], 1, row_upper=9 + size, col_lower=[lower, 1], col_upper=[upper, 2])
    yield LinearProgram([[1, 0]], 1, row_lower=lower, row_upper=upper, col_lower=[0, 1])
    sides = {"row_lower": [lower, -INF], "row_upper": [INF, upper], "col_lower": [0, 1]}
    yield LinearProgram([[1, 0], [1, 0]], 1, **sides)
    yield LinearProgram([[1, 1]], 1, row_lower=lower + 1, col_upper=[upper, 1])


@every_way
def test_one_tolerance_decides_every_conflict(way):
    for size, rounding, real in [(0, 3e-17, 1e-5), (1, 3e-8, 1e-6), (1e9, 5e-7, 100)]:
        for lp in conflicting(size, rounding):
            assert answer(lp, way) == pytest.approx(size + 1), (size, vars(lp))
        for lp in conflicting(size, real):
            assert answer(lp, way) == "infeasible", (size, vars(lp))
    empty = LinearProgram(np.zeros((1, 0)), 0, row_upper=0.3 - 0.1 - 0.2, offset=1)
    assert answer(empty, way) == 1


def test_a_real_crossing_is_named_before_one_by_rounding():
    lp = LinearProgram([[1, 1]], 1, row_upper=5, col_lower=[0, 2], col_upper=[-3e-17, 1])
    assert "column C2" in slpcore.solve(lp).evidence.summary


@every_way
@pytest.mark.parametrize("size", [1, 1e7])
def test_columns_fixed_at_an_answer_leave_the_lp_feasible(way, size):
    plain = slpcore.expansion(12, zones=2)
    bounds = ("row_lower", "row_upper", "col_lower", "col_upper")
    lp = plain.replace(**{key: size * getattr(plain, key) for key in bounds})
    first = solve(lp, "interior" if way == "interior" else "auto")
    for fixed in (np.full(lp.num_cols, True), np.char.startswith(list(lp.col_names), "BUILD")):
        again = lp.replace(
            col_lower=np.where(fixed, first.x, lp.col_lower),
            col_upper=np.where(fixed, first.x, lp.col_upper),
        )
        assert answer(again, way) == pytest.approx(first.objective, rel=2e-6)


@pytest.mark.parametrize("limit", [1e6, 1e9, 1e12, 1e18])
def test_the_barrier_is_not_slowed_by_unlimited_links(limit):
    lp = slpcore.dispatch(24, buses=4)
    links = np.char.startswith(list(lp.col_names), "FLOW")

    def with_links(most):
        return lp.replace(
            col_lower=np.where(links, -most, lp.col_lower),
            col_upper=np.where(links, most, lp.col_upper),
        )

    free = solve(with_links(INF), "barrier")
    for limited in (with_links(limit), bounds_as_rows(with_links(limit))):
        result = solve(limited, "barrier")
        assert (result.objective, result.fell_back) == (pytest.approx(free.objective), False)
        assert result.phases["barrier"].iterations <= free.phases["barrier"].iterations + 8


@every_way
@pytest.mark.parametrize("limit", [1e5, 1e8])
def test_a_far_bound_that_binds_is_kept(way, limit):
    lp = as_minimization(slpcore.diet(3))
    trade = LinearProgram(
        sparse.block_diag([lp.matrix, [[1, 1, -1], [1, -2, 1]]]),
        np.append(lp.cost, [-1, -1, 0]),
        row_lower=np.append(lp.row_lower, [-1, -1]),
        row_upper=np.append(lp.row_upper, [1, 1]),
        col_lower=np.append(lp.col_lower, [-1e3 * limit] * 3),
        col_upper=np.append(lp.col_upper, [1e3 * limit] * 3),
    )
    assert answer(trade, way) == pytest.approx(highs_answer(trade)[1], rel=1e-6)


def test_a_vertex_on_idle_bounds_proves_nothing():
    lp = LinearProgram([[1, -1]], [1, -1], row_lower=0.5, col_lower=-1e18, col_upper=1e18)
    assert check.check_optimal(lp, np.array([0.5, 0]), np.ones(1)).verified
    assert not check.check_optimal(lp, np.full(2, 1e18), np.ones(1)).verified
    assert not check.check_optimal(lp, np.array([1e15 + 0.5, 1e15]), np.ones(1)).verified


def beside_a_stock(demand, part):
    """`part`, with nothing to link it to four periods that each have that demand."""
    stock = LinearProgram.from_blocks([Block([[1, -1]], [1, 1], demand, None, demand)] * 4)
    vectors = ("cost", "row_lower", "row_upper", "col_lower", "col_upper")
    joined = {key: np.append(getattr(stock, key), getattr(part, key)) for key in vectors}
    return LinearProgram(sparse.block_diag([stock.matrix, part.matrix]), **joined)


@every_way
@pytest.mark.parametrize("demand", [1e6, 1e9])
def test_a_small_row_borrows_no_tolerance_from_large_demands(way, demand):
    fixed = LinearProgram([[1, -1]], 0, row_upper=0, col_lower=[5, 0], col_upper=[5, 4.99])
    short = LinearProgram([[1, 1]], [1, 2], row_lower=4.01, col_upper=2)
    for part in (fixed, short):
        assert answer(beside_a_stock(demand, part), way) == "infeasible"


@every_way
def test_noise_from_an_earlier_solve_sets_no_scale(way):
    alone = LinearProgram([[1, 0, 0], [0, 1, 1]], [-1, -1, -2], row_upper=[-1e-14, 10])
    held = {"col_lower": [1e-14, 0, 0], "col_upper": [1e-14, INF, INF]}
    fixed = LinearProgram([[1, 1, 0], [0, 1, 1]], [0, -1, -2], row_upper=[0, 10], **held)
    linked = LinearProgram([[1, 0, 0], [1, 1, 1]], [-1, -1, -2], row_upper=[-1e-9, 10])
    for lp in (alone, fixed, linked):
        assert answer(lp, way) == pytest.approx(-20)


@every_way
def test_a_vast_limit_that_a_big_m_reaches_is_kept(way):
    sides = {"row_lower": [-INF, 5], "row_upper": [1e10 + 2, INF]}
    held = {"col_lower": [0, 1, 0], "col_upper": [INF, 1, INF]}
    lp = LinearProgram([[1, 1e10, 0], [1, 0, 1]], [1, 0, 50], **sides, **held)
    assert answer(lp, way) == pytest.approx(152)


@every_way
def test_a_far_row_between_two_periods_may_bind(way):
    sides = {"row_lower": [1, -INF], "row_upper": [INF, 1e6], "col_upper": [5, INF, INF]}
    lp = LinearProgram([[1, 1, 0], [0, 1, 1]], [-1, -1, -2], stages=[0, 0, 1], **sides)
    assert answer(lp, way) == pytest.approx(-2e6 - 5)
    weak = LinearProgram([[1, 1e-9], [1e-9, 1]], [1, 2], row_lower=[3, 4], stages=[0, 1])
    assert answer(weak, way) == pytest.approx(11)


def test_one_row_in_small_units_among_many():
    lp = slpcore.production(400)
    rows = np.where(np.arange(lp.num_rows) == 0, 1e-13, 1.0)
    other = lp.replace(
        matrix=sparse.diags_array(rows) @ lp.matrix,
        row_lower=rows * lp.row_lower,
        row_upper=rows * lp.row_upper,
    )
    assert not sizes_of(other).odd
    assert answer(other, "direct") == pytest.approx(answer(lp, "direct"))
