import numpy as np
import pytest

import slpcore
from slpcore.structure.stages import assign_subproblems
from slpcore.study.design import Setting
from slpcore.study.problem import Problem
from slpcore.study.runner import options_for
from slpcore.study.shuffle import shuffled


@pytest.mark.parametrize("shuffle", range(1, 5))
@pytest.mark.parametrize("staged", [True, False])
def test_a_shuffle_is_the_same_lp_with_the_same_split(shuffle, staged):
    lp = slpcore.production(12, products=3, machines=2)
    names = np.arange(lp.num_cols) * 1e-6  # so that a column can be told by its cost
    lp = lp.replace(cost=-lp.cost - names, maximize=True, offset=5.0)
    lp = lp if staged else lp.replace(stages=None)
    setting = Setting(subproblems=3, shuffle=shuffle)
    other = shuffled(lp, setting)
    assert not np.array_equal(other.cost, lp.cost)
    assert np.array_equal(other.cost, shuffled(lp, setting).cost)
    before, after = (assign_subproblems(one, 3)[np.argsort(one.cost)] for one in (lp, other))
    assert np.array_equal(before, after)
    assert slpcore.solve(other).objective == pytest.approx(slpcore.solve(lp).objective)


def test_integers_move_with_their_columns():
    lp = slpcore.dispatch(4, buses=4, commitment=True)
    other = shuffled(lp, Setting(method="auto", shuffle=1))
    assert sorted(other.cost[other.integer]) == sorted(lp.cost[lp.integer])


def test_each_split_and_shuffle_meets_delays_of_its_own():
    settings = [Setting(seed=seed, shuffle=shuffle) for seed in (0, 1) for shuffle in (0, 1, 2)]
    settings += [Setting(split=(3, 4)), Setting(split=(4, 3))]
    seeds = [options_for(Problem(name="A"), setting).seed for setting in settings]
    assert len(set(seeds)) == len(seeds) and (seeds[0], seeds[3]) == (0, 1)
