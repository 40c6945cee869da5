"""Staircases whose costs fade over the horizon."""

import numpy as np

import slpcore
from slpcore import Block, LinearProgram


def discounted_staircase(seed):
    """One of five families, with a discount factor from 0.8 to 0.999."""
    random = np.random.default_rng(seed)
    factor = (
        1 - 10 ** random.uniform(-3, np.log10(0.2)) if seed % 3 == 0 else random.uniform(0.8, 0.95)
    )
    periods = int(random.integers(100, 300))
    lp = (
        lambda: reservoirs(random, periods),
        lambda: trade(random, periods),
        lambda: slpcore.production(periods, products=3, machines=2, seed=seed),
        lambda: slpcore.dispatch(periods, buses=3, stores=1, seed=seed),
        lambda: slpcore.diet(periods, price_variation=0.3, seed=seed),
    )[seed % 5]()
    return lp.replace(cost=lp.cost * factor**lp.stages, name=f"discounted{seed}")


def reservoirs(random, periods):
    """Two lakes in a cascade. Spills have no bounds of their own, but the lakes limit them."""
    # Columns: two levels, two releases, two spills, thermal power and unserved load.
    rows = [[1, 0, 1, 0, 1, 0, 0, 0], [0, 1, -1, 1, -1, 1, 0, 0], [0, 0, 0.7, 0.8, 0, 0, 1, 1]]
    link = np.zeros((3, 8))
    link[[0, 1], [0, 1]] = -1
    blocks = []
    for period in range(periods):
        sides = [*random.uniform(0, 16, 2), random.uniform(10, 25)]
        blocks.append(
            Block(
                rows,
                [0, 0, 0, 0, 1e-3, 1e-3, random.uniform(5, 30), 1e4],
                sides,
                link if period + 1 < periods else None,
                sides,
                upper=[50, 80, 12, 12, np.inf, np.inf, 9, np.inf],
            )
        )
    return LinearProgram.from_blocks(blocks)


def trade(random, periods):
    """Buy, sell and keep a good. Nothing but the prices limits any column."""
    blocks = []
    for period in range(periods):
        price, need = random.uniform(9, 11), random.uniform(1, 5)
        link = [[0, 0, 0.98]] if period + 1 < periods else None
        blocks.append(Block([[1, -1, -1]], [price, -0.5 * price, 0.01], need, link, need))
    return LinearProgram.from_blocks(blocks)
