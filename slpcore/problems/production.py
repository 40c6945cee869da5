"""Multi-product production planning with inventory."""

import numpy as np

from slpcore.errors import require_counts
from slpcore.model.lp import LinearProgram
from slpcore.problems.builder import Builder, wandering
from slpcore.problems.common import require_memory, require_size


def production(
    periods: int, *, products: int = 20, machines: int = 5, seed: int = 0
) -> LinearProgram:
    """Meet seasonal weekly demand from shared machines, overtime and a shared warehouse.

    Half of the products are assembled from others, made the week before. Demand may be lost at a
    price, so every instance has an optimum.
    """
    sizes = {"periods": periods, "products": products, "machines": machines}
    require_memory(production_size(**sizes, seed=seed), **sizes)
    plant, market = np.random.default_rng(seed).spawn(2)
    week = np.arange(periods)[:, None]
    usual = plant.uniform(20, 100, products)
    season = 1 + 0.35 * np.sin(2 * np.pi * (week / 52 + plant.uniform(0, 0.4, products)))
    demand = usual * season * np.exp(0.25 * wandering(market, periods, products, 2))

    parts = (products + 1) // 2
    assembled = np.repeat(np.arange(parts, products), 2)
    part = plant.integers(parts, size=len(assembled))
    amount = plant.uniform(0.5, 1.5, len(assembled))
    throughput = usual + np.bincount(part, amount * usual[assembled], products)
    cost = plant.uniform(10, 40, products)
    value = cost + np.bincount(assembled, amount * cost[part], products)

    model = Builder(periods)
    prices = cost * (1 + 0.08 * wandering(market, periods, products, 4))
    make = model.columns("MAKE", products, prices)
    keep = model.columns("KEEP", products, value * plant.uniform(0.005, 0.02, products))
    lose = model.columns("LOSE", products, 4 * value, upper=demand)
    stock = model.rows("STOCK", products, demand, demand)
    model.add(stock, make, 1, lag=1)
    model.add(stock, keep, 1, lag=1)
    model.add(stock, keep, -1)
    model.add(stock, lose, 1)
    model.add(stock[part], make[assembled], -amount)

    # Each product passes through two machines, sized a little above their mean load.
    item = np.repeat(np.arange(products), 2)
    machine = plant.permutation(np.resize(np.arange(machines), len(item)))
    hours = plant.uniform(0.5, 2, len(item))
    regular = 1.08 * np.bincount(machine, hours * throughput[item], machines)
    uptime = np.where(market.random((periods, machines)) < 0.04, 0.6, 1.0)
    overtime = model.columns("OVERTIME", machines, plant.uniform(4, 9, machines), upper=regular / 4)
    capacity = model.rows("MACHINE", machines, upper=regular * uptime)
    model.add(capacity[machine], make[item], hours)
    model.add(capacity, overtime, -1)

    volume = plant.uniform(0.5, 2, products)
    model.add(model.rows("WAREHOUSE", 1, upper=2.5 * np.sum(volume * usual)), keep, volume)
    return model.build(f"PRODUCTION{periods}")


def production_size(periods: int, *, products: int, machines: int, seed: int) -> int:
    require_counts(1, periods=periods, products=products, machines=machines)
    require_counts(0, seed=seed)
    each = 8 * int(products) + int(machines)
    return require_size(each * int(periods), periods=periods, products=products, machines=machines)
