import numpy as np
import pytest

import slpcore
from slpcore.problems import GENERATORS


@pytest.mark.parametrize("method", ["auto", "direct", "benders"])
def test_diet1_has_the_reports_solution(method):
    result = slpcore.solve(slpcore.diet(1), method=method)
    assert result.x == pytest.approx([4, 0, 0, 4.5, 2, 0])
    assert result.row_duals == pytest.approx([0, 0, 0.05625])
    assert np.maximum(0, -result.reduced_costs) == pytest.approx([3.1875, 0, 0, 0, 3.625, 0])


def test_diet3_has_the_reports_rows():
    lp = slpcore.diet(3)
    assert list(lp.row_lower) == [800, 55, 4000, 800, 110, 2000, 800]
    assert list(lp.matrix[[4]].toarray()[0]) == [0] * 6 + [4, 32, 13, 8, 4, 14] * 2


@pytest.mark.parametrize("generate", GENERATORS.values())
@pytest.mark.parametrize("periods", [1, 2, 30])
def test_an_instance_is_a_staircase_with_an_optimum(generate, periods):
    lp = generate(periods)
    assert slpcore.solve(lp).status == "optimal"
    assert len(set(lp.col_names)) == lp.num_cols
    assert len(set(lp.row_names)) == lp.num_rows
    for row in lp.matrix.tolil().rows:
        assert not row or np.ptp(lp.stages[row]) <= 1


@pytest.mark.parametrize(
    ("generate", "keywords"),
    [
        (slpcore.diet, {"price_variation": 0.3, "need_variation": 0.1}),
        (slpcore.dispatch, {"buses": 1, "stores": 0}),
        (slpcore.dispatch, {"buses": 2}),
        (slpcore.production, {"products": 1, "machines": 4}),
    ],
)
def test_the_seed_decides_the_instance(generate, keywords):
    costs = [slpcore.solve(generate(9, seed=seed, **keywords)).objective for seed in (1, 1, 2)]
    assert costs[0] == costs[1] != costs[2]


@pytest.mark.parametrize("generate", GENERATORS.values())
def test_impossible_sizes_are_refused(generate):
    with pytest.raises(slpcore.InputError, match="periods"):
        generate(0)
    with pytest.raises(slpcore.InputError, match="seed"):
        generate(3, seed=-1)
