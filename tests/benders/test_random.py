"""Random staircases against HiGHS. SLPCORE_TEST_CASES asks for more of them."""

import itertools

import numpy as np
import pytest

import slpcore
from slpcore.benders.search import Search
from slpcore.options import ORDERS, SIMPLEX
from tests.staircases import assert_agrees_with_highs, cases, random_staircase

KEYS = ("backend", "order", "simplex", "time_slice", "early_cuts", "drop_cuts")
COMBINATIONS = [
    dict(zip(KEYS, values, strict=True))
    for values in itertools.product(
        ("simulated", "threads"), ORDERS, SIMPLEX, (None, 1), (False, True), (False, True)
    )
]


def solve(seed, lp=None, **options):
    random = np.random.default_rng(seed)
    lp = lp or random_staircase(seed)
    options = {"backend": ("simulated", "threads")[random.integers(2)], **options}
    result = slpcore.solve(
        lp,
        method="benders",
        subproblems=int(random.integers(1, min(lp.num_cols, 9) + 1)),
        processors=int(random.integers(1, 5)),
        seed=seed,
        step_limit=20_000,  # a hang fails the test, on a machine of any speed
        **options,
    )
    assert_agrees_with_highs(random_staircase(seed), result)
    return result


@pytest.mark.parametrize("seed", cases(160))
def test_the_reports_algorithm(seed):
    """It never stalls. Some orders of solves round the duals too coarsely for the checker, and
    the order on threads is left to chance, so only a simulation must do without a second run."""
    result = solve(seed)
    unwanted = "stalled" if result.simulated_seconds is None else "stabilised"
    assert not any(unwanted in note for note in result.notes)


def test_an_answer_that_fails_the_check_is_not_called_a_stall(monkeypatch):
    exact = Search._dual

    def coarse(self, *arguments):
        return exact(self, *arguments) if self.state.limits else None

    monkeypatch.setattr(Search, "_dual", coarse)
    result = slpcore.solve(slpcore.diet(4), method="benders", subproblems=2)
    assert result.objective == pytest.approx(370) and "no answer that passed" in result.notes[1]


@pytest.mark.parametrize("case", cases(len(COMBINATIONS)))
def test_every_combination_of_options(case):
    turn, index = divmod(case, len(COMBINATIONS))
    # So that a combination meets each kind of staircase in turn.
    solve(10_000 + 8 * case + (turn + index + index // 8) % 8, **COMBINATIONS[index])


@pytest.mark.parametrize("seed", cases(96))
def test_stabilised_runs(seed, request):
    after_a_stall = seed % 3 == 0
    if after_a_stall:
        request.getfixturevalue("stalling")
    solve(
        seed, stabilize=not after_a_stall, **np.random.default_rng([seed, 1]).choice(COMBINATIONS)
    )


@pytest.mark.parametrize("seed", cases(80))
def test_units_do_not_matter(seed):
    lp, random = random_staircase(seed), np.random.default_rng(seed)
    rows, cols = (10 ** random.uniform(-3, 3, size) for size in lp.matrix.shape)
    rescaled = lp.replace(
        matrix=lp.matrix.toarray() * np.outer(rows, cols),
        cost=lp.cost * cols,
        row_lower=lp.row_lower * rows,
        row_upper=lp.row_upper * rows,
        col_lower=lp.col_lower / cols,
        col_upper=lp.col_upper / cols,
    )
    solve(seed, rescaled, stabilize=seed % 3 == 0)


@pytest.mark.parametrize("seed", [5, 45, 138, 165, 232, 252])
def test_an_early_cut_does_not_hide_the_one_that_prices_a_ray(seed):
    solve(seed, backend="simulated", simplex="primal", time_slice=1, early_cuts=True)


@pytest.mark.parametrize("seed", [550, 697, 699])
def test_early_cuts_keep_to_the_limit_on_prices(seed, stalling):
    result = solve(seed, backend="simulated", early_cuts=True, time_slice=1)
    assert not any("trouble" in note for note in result.notes)
