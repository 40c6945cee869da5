"""The tree must fit the LP, and every shape of it must give the right answer."""

import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore.barrier.clock import barrier_seconds
from slpcore.barrier.planner import make_plan
from slpcore.barrier.reduced import Reduced
from slpcore.barrier.standard import StandardForm
from slpcore.monitor import Monitor
from slpcore.structure.branches import Branches
from tests.barrier.bordered import branching, scenario_tree, tangled
from tests.staircases import assert_agrees_with_highs, shuffled


def plan_for(lp, count=None):
    form = StandardForm(lp)
    branches = lp.tree and Branches(lp.tree, lp.tree.row_nodes, form.matrix)
    return next(filter(None, make_plan(form, count, 2, 2, np.inf, branches=branches)))


def assert_balanced(plan):
    seconds = [effort.seconds for effort in plan.efforts]
    assert min(effort.entries for effort in plan.efforts) > 0
    assert max(seconds) < 0.35 * plan.whole.seconds


def grid(side):
    """Flows on a square grid, whose narrowest cuts are a whole side long."""
    path = sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(side, side - 1))
    across, down = (
        sparse.kron(path, sparse.eye_array(side)),
        sparse.kron(sparse.eye_array(side), path),
    )
    matrix = sparse.hstack([across, down, sparse.eye_array(side**2)])
    cost, need = np.random.default_rng(0).random((2, matrix.shape[1]))
    return slpcore.LinearProgram(matrix, cost, row_lower=need[: side**2], col_upper=2)


def side_by_side(*lps):
    keys = ("cost", "row_lower", "row_upper", "col_lower", "col_upper")
    joined = {key: np.concatenate([getattr(lp, key) for lp in lps]) for key in keys}
    return slpcore.LinearProgram(sparse.block_diag([lp.matrix for lp in lps]), **joined)


SHAPES = {
    "tangle": lambda: tangled(700, 0),
    "scenarios": lambda: shuffled(branching(6, 4, 0), 0),
    "grid": lambda: grid(100),
    "a horizon with a knot": lambda: side_by_side(slpcore.diet(4000), tangled(700, 1)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_no_lp_is_left_to_one_worker(shape):
    plan = plan_for(SHAPES[shape]())
    assert_balanced(plan)
    assert plan.seconds(2) < 0.7 * plan.seconds(1)


@pytest.mark.parametrize("count", [2, 3, 7, 16])
def test_as_many_subproblems_as_were_asked_for_and_none_empty(count):
    for lp in (tangled(200, 0), branching(4, 3, 0), slpcore.expansion(48, zones=3)):
        plan = plan_for(lp, count)
        assert len(plan.efforts) == count and min(e.entries for e in plan.efforts) > 0


@pytest.mark.parametrize("count", [None, 6])
@pytest.mark.parametrize("shape", ["tangle", "a horizon with a knot"])
def test_every_shape_gives_the_same_bits_at_any_p_and_resumes(shape, count, tmp_path):
    def solve(**options):
        return slpcore.solve(lp, method="barrier", crossover=False, **options)

    lp, path = SHAPES[shape](), tmp_path / "plan.ckpt"
    first, *others = (solve(subproblems=count, processors=p) for p in (1, 2, 3))
    assert_agrees_with_highs(lp, first)
    assert first.subproblems > 1 and not first.fell_back
    assert all(np.array_equal(other.x, first.x) for other in others)
    solve(subproblems=count, step_limit=5, checkpoint=path)
    resumed = solve(subproblems=2, checkpoint=path)
    assert "Resumed from the checkpoint." in resumed.notes
    assert resumed.objective == pytest.approx(first.objective, rel=1e-6)


def test_the_clock_follows_the_tree():
    """A tangle's work is in one joint, which no number of ranks can share."""
    result = slpcore.solve(tangled(700, 0), method="barrier", subproblems=4, backend="simulated")
    *parts, joints = result.stats
    assert sum(part.joint_work for part in parts) == joints.work > sum(part.work for part in parts)
    costs = slpcore.SimulatedCosts(latency=0, per_number=0)
    one, four = (barrier_seconds(result.stats, p, costs) / costs.per_flop for p in (1, 4))
    assert one == pytest.approx(sum(part.work for part in result.stats))
    assert max(part.joint_work for part in parts) < four < one


@pytest.mark.parametrize("name", ["sienna-rts.mps.xz", "fine-multiregional.lp.xz"])
def test_wide_real_models_are_balanced(data, name):
    lp = slpcore.read(data / "models" / name)
    plan = plan_for(Reduced(lp, Monitor(), None, False, False).lp)
    assert_balanced(plan)
    assert plan.whole.dense_flops < 1e9  # cuts in time alone take 1.3e9


def in_order_of_nodes(lp, rank):
    rows, cols = (
        np.argsort(rank[at], kind="stable") for at in (lp.tree.row_nodes, lp.tree.col_nodes)
    )
    needs, matrix = lp.row_lower[rows], lp.matrix[:, cols][rows]
    return slpcore.LinearProgram(
        matrix, lp.cost[cols], row_lower=needs, row_upper=needs, col_upper=3
    )


def test_a_given_tree_is_cut_between_the_branches_of_its_root():
    plan = plan_for(scenario_tree([[8]] * 3))
    assert len(plan.efforts) == 8
    assert plan.joints.unknowns == 8  # the root's stocks
    assert len(plan.partition.hubs) == 8 * (1 + 8 + 64)  # no column joins siblings' rows
    assert_balanced(plan)


@pytest.mark.parametrize(
    "shape", [{"branches": [[8]] * 3}, {"branches": [[101]], "size": 400, "links": 20}], ids=str
)
def test_a_bare_tree_gets_as_good_a_plan_in_any_order_of_nodes(shape):
    lp = scenario_tree(**shape)
    tree, given = lp.tree, plan_for(lp)
    depth_first = np.argsort(np.lexsort((tree.stage, tree.first_leaves)))
    for rank in (
        np.arange(len(tree.stage)),
        depth_first,
        np.random.default_rng(0).permutation(depth_first),
    ):
        plan = plan_for(in_order_of_nodes(lp, rank))
        assert plan.whole.flops(1, 4) < 1.15 * given.whole.flops(1, 4)
        assert plan.joints.unknowns < 0.01 * lp.num_rows
        assert plan.seconds(2) < 1.2 * given.seconds(2)


@pytest.mark.parametrize("seed", range(12))
def test_an_uneven_tree_is_cut_into_as_many_subproblems_as_were_asked_for(seed):
    random = np.random.default_rng(seed)
    branches = [[[1], [1, 2], [1, 1, 7], [5]][k] for k in random.integers(4, size=4)]
    lp, count = scenario_tree(branches, size=6, links=2, seed=seed), int(random.integers(2, 12))
    plan = plan_for(lp, count)
    assert len(plan.efforts) == count and min(e.entries for e in plan.efforts) > 0
    # Presolve then empties some of the nodes.
    gone = (random.random(len(lp.tree.stage)) < 0.3)[lp.tree.row_nodes]
    lp = lp.replace(row_lower=np.where(gone, -np.inf, lp.row_lower), row_upper=np.inf)
    result = slpcore.solve(lp, method="barrier", subproblems=count)
    assert_agrees_with_highs(lp, result)
    assert not result.fell_back
