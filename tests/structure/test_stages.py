import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import InputError, LinearProgram
from slpcore.model.split import interface_sizes
from slpcore.structure.layout import find_layout
from slpcore.structure.stages import assign_subproblems, find_periods
from tests.staircases import cases, random_staircase, shuffled


def widest(lp, count=6):
    assignment = assign_subproblems(lp, count)
    assert np.bincount(assignment).min() > lp.num_cols / count / 6
    return max(interface_sizes(lp, assignment))


def stores(periods, count=3, lag=1, cyclic=False):
    """Stores that share one market in each period, and remember `lag` periods back."""
    earlier = sparse.eye_array(periods, k=-lag)
    if cyclic:
        earlier = earlier + sparse.eye_array(periods, k=periods - lag)
    level = sparse.kron(sparse.eye_array(periods) - earlier, sparse.eye_array(count))
    market = sparse.kron(sparse.eye_array(periods), np.ones((1, count)))
    return sparse.block_array([[level, sparse.eye_array(periods * count)], [None, market]])


def bare(matrix):
    return shuffled(LinearProgram(matrix, 1.0, row_lower=0), seed=1)


def test_the_default_splits_of_diet7_are_the_reports():
    days = [np.bincount(assign_subproblems(slpcore.diet(7), n)) // 6 for n in (2, 3)]
    assert [list(split) for split in days] == [[3, 4], [2, 3, 2]]


def test_a_listed_split_is_followed_or_refused():
    lp = slpcore.diet(7)
    assert list(np.bincount(assign_subproblems(lp, 2, [6, 1]))) == [36, 6]
    with pytest.raises(InputError, match="adds up to 8 periods, but the model has 7"):
        assign_subproblems(lp, 2, [6, 2])
    with pytest.raises(InputError, match="stages were not given"):
        assign_subproblems(lp.replace(stages=None), 2, [6, 1])
    with pytest.raises(InputError, match="the model has 42"):
        assign_subproblems(lp, 43)


@pytest.mark.parametrize(
    ("lp", "truth"),
    [
        (slpcore.diet(200), 1),
        (slpcore.dispatch(120, buses=12, stores=3), 9 + 3),
        (slpcore.production(90, products=8), 8),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_shuffled_model_gets_its_true_interface(lp, truth):
    assert widest(shuffled(lp, 3)) <= truth


def test_a_cycle_costs_its_stores_twice():
    assert widest(bare(stores(120, cyclic=True))) == 6


def test_a_lag_costs_its_length():
    assert widest(bare(stores(120, lag=3) + stores(120))) <= 9


def test_columns_and_rows_that_touch_every_period_cost_one_each():
    matrix = stores(120)
    capacity = np.zeros((matrix.shape[0], 2))
    capacity[-120:] = 1
    budget = np.zeros((1, matrix.shape[1]))
    budget[0, -360:] = 1
    lp = bare(sparse.block_array([[matrix, capacity], [budget, None]]))
    assert find_layout(lp).hubs == 2
    assert widest(lp) <= 3 + 2 + 1


def test_unconnected_parts_follow_one_another():
    loose = sparse.csr_array((1, 5))
    assert widest(bare(sparse.block_diag([stores(60), stores(50, count=4), loose]))) <= 4


def test_repeating_periods_are_found():
    lp = slpcore.dispatch(100, buses=6)
    assert np.mean(find_periods(lp.replace(stages=None)) == lp.stages) > 0.9
    assert find_periods(bare(sparse.random_array((40, 60), density=0.2, rng=1))) is None


def test_a_chance_repeat_is_no_period():
    for seed in range(30):
        assert find_periods(bare(sparse.random_array((8, 9), density=0.25, rng=seed))) is None


def test_any_lp_splits_into_any_count_up_to_its_columns():
    for seed in cases(60):
        lp = random_staircase(seed)
        for model in (lp, shuffled(lp, seed)):
            for count in {1, 2, lp.num_cols // 2, lp.num_cols}:
                assert set(assign_subproblems(model, count)) == set(range(count))


@pytest.mark.parametrize("shape", [(0, 4), (3, 4)])
def test_a_matrix_without_entries_splits(shape):
    assert list(assign_subproblems(LinearProgram(np.zeros(shape), 1.0), 2)) == [0, 0, 1, 1]


def test_the_grids_hours_are_found_although_crossing_it_takes_longer_than_a_day(data):
    assert widest(slpcore.read(data / "pypsa/scigrid-24h.mps.gz")) == 38
