"""Random staircases with hub columns and long rows, and a way round the presolve."""

import numpy as np
from scipy import sparse

from slpcore import LinearProgram
from slpcore.model.scenarios import ScenarioTree
from slpcore.presolve.full import Presolved, Tape
from tests.staircases import random_staircase


def bordered_staircase(seed):
    """A third are plain, a third have hubs, and a third long rows as well."""
    random = np.random.default_rng(seed)
    lp = random_staircase(seed, periods=int(random.integers(3, 70)))
    border = seed // 7 % 3
    if not border:
        return lp
    hubs, long = int(random.integers(1, 4)), int(random.integers(1, 3)) * (border == 2)
    cols = random.integers(-2, 3, (lp.num_rows, hubs)) * (random.random((lp.num_rows, hubs)) < 0.7)
    rows = random.integers(0, 3, (long, lp.num_cols + hubs))
    return LinearProgram(
        sparse.vstack([sparse.hstack([lp.matrix, sparse.csc_array(cols)]), sparse.csc_array(rows)]),
        np.append(lp.cost, random.integers(-20, 21, hubs)),
        row_lower=np.append(lp.row_lower, np.full(long, -np.inf)),
        row_upper=np.append(lp.row_upper, random.uniform(1.2, 2, long) * lp.num_cols),
        col_lower=np.append(lp.col_lower, random.choice([0, -1, -np.inf], hubs)),
        col_upper=np.append(lp.col_upper, random.choice([2, np.inf], hubs)),
        maximize=lp.maximize,
        name=lp.name,
    )


def no_presolve(lp, _monitor, point=None, _threads=1):
    cols, rows = (np.arange(size, dtype=np.int32) for size in (lp.num_cols, lp.num_rows))
    return Presolved(lp, lp, cols, rows, Tape(np.empty(0, np.int32), np.empty(0)), {}, point)


def tangled(rows, seed):
    """A covering LP with entries anywhere, and so with no narrow cut."""
    matrix = sparse.random_array(
        (rows, 2 * rows), density=6 / rows, rng=np.random.default_rng(seed)
    )
    return LinearProgram(matrix, 1.0, row_lower=matrix.sum(axis=1) / 2, col_upper=3)


def branching(stages, branches, seed, size=6):
    """A tree of scenarios, in which each node's rows also meet its parent's columns."""
    random, nodes = np.random.default_rng(seed), (branches**stages - 1) // (branches - 1)
    below = np.arange(1, nodes)
    parents = sparse.coo_array(
        (np.ones(nodes - 1), (below, (below - 1) // branches)), (nodes, nodes)
    )
    own, linking = random.random((2, size, 2 * size)) * (random.random((2, size, 2 * size)) < 0.5)
    matrix = sparse.kron(sparse.eye_array(nodes), own) + sparse.kron(parents, linking)
    needs = matrix @ random.random(matrix.shape[1])
    return LinearProgram(
        matrix, random.uniform(1, 2, matrix.shape[1]), row_lower=needs, col_upper=2
    )


def scenario_tree(branches, size=24, links=8, seed=0):
    """Each node is a ring of flows, and has stocks that all its children receive.

    `branches` gives for each stage the numbers of children from which a node's is drawn.
    """
    random, parent, stage = np.random.default_rng(seed), [-1], [0]
    for at, choices in enumerate(branches):
        above = np.flatnonzero(np.array(stage) == at)
        parent += np.repeat(above, random.choice(choices, len(above))).tolist()
        stage += [at + 1] * (len(parent) - len(stage))
    nodes, one = len(parent), np.eye(size)
    stocks = one[:, :: size // links]
    own = np.hstack([one - np.roll(one, 1, axis=0), one, -stocks])
    linking = np.hstack([np.zeros((size, 2 * size)), np.roll(stocks, 1, axis=0)])
    parents = sparse.coo_array((np.ones(nodes - 1), (range(1, nodes), parent[1:])), (nodes, nodes))
    matrix = sparse.kron(sparse.eye_array(nodes), own) + sparse.kron(parents, linking)
    sizes = (np.full(len(branches) + 1, count) for count in own.shape)
    periods = list(map(str, range(len(branches) + 1)))
    tree = ScenarioTree(np.array(parent), np.array(stage), np.ones(nodes), periods, *sizes)
    needs, cost = random.random(matrix.shape[0]), random.uniform(0.1, 2, matrix.shape[1])
    return LinearProgram(matrix, cost, row_lower=needs, row_upper=needs, col_upper=3, tree=tree)
