"""What the presolve leaves, what it costs, and what it does with public files."""

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import LinearProgram
from slpcore.compiled import interpreted
from slpcore.model.lp import as_minimization
from slpcore.model.result import Result, Status
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.presolve import full, work
from slpcore.presolve.full import presolve
from slpcore.presolve.rules import RULES
from slpcore.presolve.work import EFFORT
from tests.presolve.planted import planted
from tests.presolve.test_full import assert_optimal_basis, check_way_back, vertex
from tests.staircases import cases

INF = np.inf


def reduced(lp):
    return presolve(lp, Monitor())


def accounts(periods):
    """Two plants share one capacity. Free columns add their costs up, by period and in all."""
    one, ones = sparse.eye_array(periods), np.ones((periods, 1))
    matrix = sparse.block_array(
        [
            [one, one, None, None, None],
            [one, None, None, -ones, None],
            [None, one, None, -2 * ones, None],
            [3 * one, 5 * one, -one, None, None],
            [None, None, ones.T, [[7.0 * periods]], [[-1.0]]],
        ]
    )
    demand, zero = 1 + np.arange(periods) % 7, np.zeros(periods)
    return LinearProgram(
        matrix,
        np.r_[zero, zero, zero, 0, 1],
        row_lower=np.r_[demand, zero - INF, zero - INF, zero, 0],
        row_upper=np.r_[zero + INF, zero, zero, zero, 0],
        col_lower=np.r_[zero, zero, zero - INF, 0, -INF],
        stages=np.r_[np.tile(np.arange(periods), 3), 0, 0],
    )


def follower(periods):
    """A column in each period equals a share of one hub, and lies in one long row."""
    one, ones = sparse.eye_array(periods), np.ones((periods, 1))
    matrix = sparse.block_array([[one, None, -ones], [ones.T, ones.T, None], [one, -one, None]])
    zero = np.zeros(periods)
    return LinearProgram(
        matrix,
        np.r_[zero, 1 + np.arange(periods), -1],
        row_lower=np.r_[zero, periods, zero - INF],
        row_upper=np.r_[zero, INF, zero + 1],
        col_upper=9,
    )


def test_sums_of_costs_end_in_the_objective():
    lp = accounts(50)
    presolved = reduced(lp)
    assert presolved.cols.tolist() == [*range(100), 150]
    assert presolved.rows.tolist() == list(range(150))
    assert presolved.lp.cost.tolist() == [3] * 50 + [5] * 50 + [350]
    assert presolved.lp.stages.tolist() == lp.stages[presolved.cols].tolist()
    check_way_back(lp)


@pytest.mark.parametrize("model", [accounts, follower])
def test_effort_is_linear_with_hubs_and_long_rows(model):
    def effort(periods):
        reducer = full._Reducer(model(periods), Monitor(), np.zeros(0))
        reducer.load()
        reducer.run()
        assert np.count_nonzero(reducer.work.size < 0) >= 2 * periods
        return reducer.work.tally[EFFORT]

    assert effort(20_000) < 11 * effort(2_000)


def test_a_side_that_cannot_bind_holds_no_column_back():
    lp = LinearProgram([[1, 1, 1], [1, 2, 3]], [1, -1, -2], row_lower=0, row_upper=[5, 11])
    presolved = reduced(lp)
    assert presolved.cols.tolist() == [1, 2]
    assert presolved.lp.row_lower.tolist() == [-INF, -INF]


def test_a_store_is_not_chained_across_the_horizon():
    """The level only rises, so its bound cannot bind, and every level could be substituted."""
    periods = 300
    one = sparse.eye_array(periods)
    level = one - sparse.eye_array(periods, k=-1)
    matrix = sparse.block_array([[level, -one, None], [one, None, one], [None, one, one]])
    zero, need = np.zeros(periods), 1.0 + np.arange(periods)
    lp = LinearProgram(
        matrix,
        np.r_[zero, 1 + need % 5, 2 + need % 3],
        row_lower=np.r_[zero, need, zero - INF],
        row_upper=np.r_[zero, zero + INF, zero + 400],
    )
    left = reduced(lp).lp.matrix
    assert np.bincount(left.indices).max() <= 24
    assert left.nnz <= lp.matrix.nnz


def test_a_leaking_chain_keeps_its_numbers_in_range():
    periods = 400
    chain = sparse.eye_array(periods - 1, periods, k=1) - sparse.eye_array(periods - 1, periods) / 2
    one, zero = sparse.eye_array(periods), np.zeros(periods)
    lp = LinearProgram(
        sparse.block_array([[chain, None, None], [one, one, one], [None, one, -one]]),
        np.r_[zero + 0.1, zero + 1, zero + 2],
        row_lower=np.r_[zero[1:], zero + 1, zero - INF],
        row_upper=np.r_[zero[1:], zero + INF, zero + 0.5],
        col_upper=100,
    )
    presolved = reduced(lp)
    sizes = np.abs(presolved.lp.matrix.data)
    assert presolved.counts["paired columns"] > 300
    assert 1e-7 <= sizes.min() <= sizes.max() <= 1e7
    assert certify(presolved.restore(vertex(presolved.lp)), 1e-8).status is Status.OPTIMAL


@pytest.mark.parametrize(
    "lp",
    [
        LinearProgram(np.zeros((0, 0)), []),
        LinearProgram(np.zeros((2, 0)), [], row_lower=[0, 1]),
        LinearProgram(np.zeros((0, 2)), [1, -1]),
        LinearProgram([[1, 1]], [1, 1], col_lower=[2, 0], col_upper=1),
        LinearProgram([[1], [1]], [1], row_lower=[2, 0], row_upper=[3, 1]),
        LinearProgram([[1, 1], [2, 2]], [1, -1], row_lower=[2, 0], row_upper=[3, 1]),
        LinearProgram([[1, 1]], [1, 2], row_lower=5, row_upper=5, col_upper=1),
    ],
)
def test_odd_lps_keep_their_status(lp):
    presolved = reduced(lp)
    status = certify(presolved.restore(vertex(presolved.lp)), 1e-8).status
    assert status is vertex(lp).status
    assert status is not Status.NUMERICAL_FAILURE


def test_a_conflict_that_is_only_a_files_rounding_is_none():
    sides = [0.33333333, 0.66666666, 1]
    lp = LinearProgram([[1, 0], [0, 1], [1, 1]], [1, 1], row_lower=sides, row_upper=sides)
    presolved = reduced(lp)
    assert presolved.lp.matrix.shape == (0, 0)
    assert certify(presolved.restore(vertex(presolved.lp)), 1e-6).status is Status.OPTIMAL


def test_extreme_numbers_never_break_it():
    for seed in cases(40):
        random, lp = np.random.default_rng(seed), planted(seed, RULES[seed % 3 :: 3])
        matrix = lp.matrix.copy()
        matrix.data *= random.choice([1, 1, 1, 1, 1e-310, 1e-9, 1e11], matrix.nnz)
        vast = random.choice([1, 1, 1e17], lp.num_cols)
        lp = lp.replace(matrix=matrix, col_upper=np.maximum(lp.col_upper, vast * lp.col_upper))
        with interpreted():
            presolved = reduced(lp)
        assert presolved.lp.matrix.shape == (len(presolved.rows), len(presolved.cols))
        assert (presolved.lp.col_lower <= presolved.lp.col_upper).all()
        assert (presolved.lp.row_lower <= presolved.lp.row_upper).all()


def test_numbers_that_would_overflow_leave_the_lp_as_it_is():
    lp = LinearProgram(
        [[-1e10, 1, 1]], [0, 1, 1], row_lower=0, col_lower=[1e12, 0, 0], col_upper=[1e12, 1, 1]
    )
    assert reduced(lp).lp.matrix.shape == (1, 3)


def test_a_stop_at_any_moment_leaves_a_sound_lp(monkeypatch):
    class Counting(Monitor):
        def remaining(self):
            self.looks -= 1
            return float(self.looks >= 0)

    monkeypatch.setattr(full, "_SLICE", 10)
    lp, sizes = planted(0, RULES), set()
    wanted = certify(vertex(lp), 1e-8)
    assert wanted.status is Status.OPTIMAL
    for looks in range(0, 200, 5):
        monitor = Counting()
        monitor.looks = looks
        presolved = presolve(lp, monitor)
        sizes.add(presolved.lp.matrix.shape)
        answer = certify(presolved.restore(vertex(presolved.lp)), 1e-8)
        assert answer.objective == pytest.approx(wanted.objective)
    assert lp.matrix.shape in sizes
    assert len(sizes) > 5


def test_the_lp_is_untouched_and_the_outcome_repeats():
    lp, twin = planted(4, RULES), planted(4, RULES)
    first, second = reduced(lp), reduced(lp)
    with interpreted():
        assert reduced(lp).counts == first.counts
    for one, other in ((lp, twin), (first.lp, second.lp)):
        assert (one.matrix != other.matrix).nnz == 0
        for key in ("cost", "row_lower", "row_upper", "col_lower", "col_upper", "offset"):
            assert np.array_equal(getattr(one, key), getattr(other, key))


def test_many_parallel_lines_without_compiling():
    lp = slpcore.dispatch(24, buses=4)
    twice = {key: np.tile(getattr(lp, key), 2) for key in ("row_lower", "row_upper")}
    lp = lp.replace(matrix=sparse.vstack([lp.matrix] * 2), row_names=None, **twice)
    with interpreted():
        counts = reduced(lp).counts
    assert counts == reduced(lp).counts and counts["parallel rows"] > 100


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(full, "_GLANCE", 7)
    lp = planted(4, RULES)
    alone, shared = (presolve(lp, Monitor(), threads=threads) for threads in (1, 3))
    assert all(map(np.array_equal, alone.tape, shared.tape))
    assert (alone.lp.matrix != shared.lp.matrix).nnz == 0


def test_a_line_with_no_room_to_grow_stays_as_it_is(monkeypatch):
    lp = slpcore.expansion(3, zones=3)
    roomy = reduced(lp)
    monkeypatch.setattr(work, "LARGEST_COUNT", 2 * lp.matrix.nnz)
    with interpreted():  # which checks every index
        cramped = reduced(lp)
    assert cramped.lp.num_rows > roomy.lp.num_rows
    assert certify(cramped.restore(vertex(cramped.lp)), 1e-8).status is Status.OPTIMAL


def test_public_files(data):
    paths = [*data.glob("netlib/*"), *data.glob("infeasible/*"), data / "pypsa/storage-hvdc.mps.gz"]
    for path in paths:
        lp = as_minimization(slpcore.read(path))
        presolved, wanted = reduced(lp), certify(vertex(lp), 1e-8)
        answer = certify(presolved.restore(vertex(presolved.lp)), 1e-8)
        assert answer.status is wanted.status, path
        if wanted.status is Status.OPTIMAL:
            assert answer.objective == pytest.approx(wanted.objective, rel=1e-9), path
            if lp.num_rows < 500:
                assert_optimal_basis(lp, answer)


def test_a_slight_reduced_cost_of_an_interior_point_goes_back_to_its_row():
    matrix = [[1, 2, 3], [1, -1, 2], [1, 0, 0]]
    cost = [2.0**20 - 2.0**-22, 2.0**21, 3 * 2.0**20]
    lp = LinearProgram(matrix, cost, row_lower=[6, 1, -INF], row_upper=[9, 4, 2], col_upper=3)
    presolved = reduced(lp)
    assert presolved.lp.matrix.shape == (2, 3)
    point = {"x": np.ones(3), "row_duals": np.array([2.0**20, 0])}
    answer = presolved.restore(Result(model=presolved.lp, status=Status.OPTIMAL, **point))
    assert answer.row_duals[2] == -(2.0**-22)
