"""The way from the given LP to the form that the barrier iterates on, and back."""

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import LinearProgram
from slpcore.barrier.standard import StandardForm
from slpcore.compiled import interpreted
from slpcore.model.lp import as_minimization
from slpcore.presolve.equations import scales
from slpcore.presolve.scaling import balance
from slpcore.presolve.units import without_far
from tests.staircases import highs_answer, random_staircase


def budgeted(periods: int, each: float) -> LinearProgram:
    """Every period must make 1 and would like to sell more, but all share one budget."""
    one = sparse.eye_array(periods)
    made = np.ones((1, periods))
    return LinearProgram(
        sparse.block_array([[one, -one, one], [made, None, made / 2]]),
        np.concatenate([np.ones(periods), -np.linspace(3, 4, periods), np.full(periods, 2.5)]),
        row_lower=np.append(np.ones(periods), -np.inf),
        row_upper=np.append(np.full(periods, 2), each * periods),
    )


def with_total(lp: LinearProgram) -> LinearProgram:
    """The budget as the bound of a taxed column."""
    total = -np.eye(lp.num_rows, 1, 1 - lp.num_rows)
    return LinearProgram(
        sparse.hstack([lp.matrix, sparse.csc_array(total)]),
        np.append(lp.cost, 0.1),
        row_lower=np.append(lp.row_lower[:-1], 0),
        row_upper=np.append(lp.row_upper[:-1], 0),
        col_lower=np.append(lp.col_lower, -np.inf),
        col_upper=np.append(lp.col_upper, lp.row_upper[-1]),
    )


@pytest.mark.parametrize("crossover", [True, False])
@pytest.mark.parametrize(
    "lp", [budgeted(300, 500), budgeted(300, 1e5), with_total(budgeted(300, 500))]
)
def test_a_far_budget_that_binds_takes_one_run(lp, crossover):
    assert not StandardForm(lp).drops_far
    result = slpcore.solve(lp, method="barrier", processors=1, crossover=crossover)
    assert result.objective == pytest.approx(highs_answer(lp)[1])
    assert not result.fell_back and not any("again" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(4))
def test_the_kernels_scale_as_balance_does(seed):
    random = np.random.default_rng(seed)
    dense = 10 ** random.uniform(-3, 3, (8, 9)) * random.choice([0, 1, -1, 1e-30], (8, 9))
    dense[0] = dense[:, 0] = 0
    matrix = sparse.csc_array(dense)
    rows, cols = scales(matrix, 4)
    assert cols.tolist() == np.exp2(np.round(balance(matrix, 4)[1])).tolist()
    largest = np.abs(dense * np.outer(rows, cols)).max(axis=1)[1:]
    assert np.all((largest > 0.7) & (largest < 1.42))


@pytest.mark.parametrize("seed", range(8))
def test_a_point_of_the_form_means_the_same_in_the_lp(seed):
    lp, random = as_minimization(random_staircase(seed)), np.random.default_rng(seed)
    fixed = random.random(lp.num_cols) < 0.2 * (seed % 2)
    lower, upper = (np.where(fixed, 1.5, side) for side in (lp.col_lower, lp.col_upper))
    lp = lp.replace(col_lower=lower, col_upper=upper)
    with interpreted():
        form = StandardForm(lp)
    x = np.minimum(random.random(len(form.cost)), form.upper)
    plan = form.plan(x)
    value = form.cost @ x * form.objective_unit + form.offset
    assert value == pytest.approx(lp.cost @ plan + lp.offset)
    equations = lp.row_lower == lp.row_upper
    misses = form.duals(form.matrix @ x - form.rhs) / form.duals(np.ones(lp.num_rows)) ** 2
    wanted = (lp.matrix @ plan - lp.row_lower)[equations]
    assert form.objective_unit * misses[equations] == pytest.approx(wanted)


def test_a_limit_is_far_only_if_it_is_so_for_each_term():
    lp = budgeted(300, 500)
    assert without_far(lp, 1e3) is lp
    assert without_far(lp, 1e2).row_upper[-1] == np.inf
