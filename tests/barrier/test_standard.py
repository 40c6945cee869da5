"""The way from the given LP to the form that the barrier iterates on, and back."""

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import LinearProgram
from slpcore.barrier.standard import StandardForm
from slpcore.presolve.units import without_far
from tests.staircases import highs_answer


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


@pytest.mark.parametrize("crossover", [True, False])
@pytest.mark.parametrize("each", [500, 1e5])
def test_a_far_budget_that_binds_takes_one_run(each, crossover):
    lp = budgeted(300, each)
    assert not StandardForm(lp).drops_far
    result = slpcore.solve(lp, method="barrier", processors=1, crossover=crossover)
    assert result.objective == pytest.approx(highs_answer(lp)[1])
    assert not result.fell_back and not any("again" in note for note in result.notes)


def test_a_limit_is_far_only_if_it_is_so_for_each_term():
    lp = budgeted(300, 500)
    assert without_far(lp, 1e3) is lp
    assert without_far(lp, 1e2).row_upper[-1] == np.inf
