import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import structural_rank

from slpcore import LinearProgram, diet
from slpcore.model.split import interface_sizes, row_subproblems, split


def scattered(seed):
    """No structure at all, and columns dealt out at random."""
    random = np.random.default_rng(seed)
    rows, cols = random.integers(1, 25, 2)
    matrix = random.normal(size=(rows, cols)) * (random.random((rows, cols)) < random.random() / 3)
    assignment = random.permutation(np.arange(cols) % random.integers(1, cols + 1))
    return LinearProgram(matrix, random.normal(size=cols), row_lower=0), assignment


def test_diet_hands_on_one_nutrient():
    lp = diet(7)
    assert interface_sizes(lp, lp.stages) == [1] * 6


def test_a_row_or_a_column_that_touches_every_period_costs_one():
    matrix = np.eye(12)
    assignment = np.arange(12) // 3
    matrix[0] = 1
    assert interface_sizes(LinearProgram(matrix, 0, row_lower=0), assignment) == [1, 1, 1]
    matrix[:, 0] = 1
    assert interface_sizes(LinearProgram(matrix, 0, row_lower=0), assignment) == [2, 2, 2]


def test_a_cycle_costs_each_store_twice():
    stores = sparse.kron(np.eye(6) - np.roll(np.eye(6), 1, axis=0), np.eye(3))
    lp = LinearProgram(stores, 0, row_lower=0, row_upper=0)
    assert interface_sizes(lp, np.arange(18) // 6) == [6, 6]


def test_free_rows_do_not_cross():
    assert interface_sizes(LinearProgram(np.ones((2, 2)), 0), np.arange(2)) == [0]


@pytest.mark.parametrize("seed", range(60))
def test_interfaces_are_minimum_covers(seed):
    lp, assignment = scattered(seed)
    dense, home = lp.matrix.toarray(), row_subproblems(lp, assignment)
    least = [
        structural_rank(sparse.csr_array(dense * np.outer(home > at, assignment <= at)))
        for at in range(assignment.max())
    ]
    assert interface_sizes(lp, assignment) == least


@pytest.mark.parametrize("seed", range(60))
def test_the_parts_add_up_to_the_whole(seed):
    lp, assignment = scattered(seed)
    x = np.random.default_rng(seed).normal(size=lp.num_cols)
    activity, state, cost = np.full(lp.num_rows, np.nan), np.zeros(0), 0.0
    for part in split(lp, assignment):
        assert part.incoming == len(state)
        known = np.append(x[part.cols], state)
        found = part.lp.matrix[:, : len(known)] @ known
        activity[part.rows] = found[: len(part.rows)]
        values = np.append(known, found[len(part.rows) :])
        state, cost = values[part.outgoing], cost + part.lp.cost @ values
    assert activity == pytest.approx(lp.matrix @ x)
    assert cost == pytest.approx(lp.cost @ x)
