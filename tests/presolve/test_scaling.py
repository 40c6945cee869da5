import numpy as np
import pytest
from scipy import sparse

from slpcore.presolve.scaling import balance


def scaled(dense, passes=30):
    rows, cols = balance(sparse.csc_array(dense), passes)
    return dense * np.exp2(np.add.outer(rows, cols))


@pytest.mark.parametrize("seed", range(5))
def test_a_choice_of_units_is_undone(seed):
    random = np.random.default_rng(seed)
    dense = random.uniform(-4, 4, (8, 9)) * (random.random((8, 9)) < 0.7)
    units = np.outer(10 ** random.uniform(-4, 4, 8), 10 ** random.uniform(-4, 4, 9))
    assert scaled(dense * units) == pytest.approx(scaled(dense), rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_round_off_has_no_say(seed):
    random = np.random.default_rng(seed)
    dense = random.uniform(0.1, 40, (8, 9)) * (random.random((8, 9)) < 0.6)
    dense[0] = dense[:, 0] = 0  # these will hold nothing but round-off
    dust = (dense == 0) * 10 ** random.uniform(-50, -16, dense.shape)
    assert scaled(dense + dust) == pytest.approx(scaled(dense), abs=1e-12)


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (2, 3)])
def test_a_matrix_without_entries(shape):
    rows, cols = balance(sparse.csc_array(shape), 2)
    assert (rows.tolist(), cols.tolist()) == ([0] * shape[0], [0] * shape[1])
