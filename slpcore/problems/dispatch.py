"""Hourly power dispatch on a DC network, with storage and ramping."""

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.errors import InputError, require_counts
from slpcore.model.lp import LinearProgram
from slpcore.problems.builder import Builder, wandering
from slpcore.problems.common import require_memory, require_size

_LOST_LOAD = 3000.0  # cost of a MWh not served
_EFFICIENCY = 0.92  # of charging, and of discharging


def dispatch(
    periods: int, *, buses: int = 20, stores: int = 2, commitment: bool = False, seed: int = 0
) -> LinearProgram:
    """Meet each bus's load from thermal plants, wind, sun and stores, at least cost.

    Load may be shed and renewables curtailed, so every instance has an optimum. With
    `commitment`, integer columns switch each plant on and off.
    """
    sizes = {"periods": periods, "buses": buses, "stores": stores}
    require_memory(dispatch_size(**sizes, commitment=commitment, seed=seed), **sizes)
    # Two streams, so that a longer horizon has the same grid.
    grid, weather = np.random.default_rng(seed).spawn(2)
    hour = np.arange(periods)[:, None]
    winter = np.cos(2 * np.pi * hour / 8760)
    noon = -np.cos(2 * np.pi * hour / 24)
    peak = grid.uniform(50, 150, buses)
    shape = 0.72 + 0.17 * noon + 0.08 * winter - 0.06 * (hour // 24 % 7 >= 5)
    load = peak * shape * (1 + 0.04 * wandering(weather, periods, buses, 6))

    model = Builder(periods)
    balance = model.rows("BALANCE", buses, load, load)
    model.add(balance, model.columns("SHED", buses, _LOST_LOAD, upper=load), 1)

    plants = max(2, buses * 3 // 4)
    capacity = grid.uniform(0.5, 1.5, plants)
    capacity *= 1.05 * peak.sum() / capacity.sum()
    price = np.sort(grid.uniform(15, 110, plants))
    fuel = 1 + 0.08 * wandering(weather, periods, plants, 200)
    output = model.columns("PLANT", plants, price * fuel, upper=capacity)
    model.add(balance[np.resize(grid.permutation(buses), plants)], output, 1)
    # Cheap plants are the slow ones. The first hour starts from any output.
    reach = capacity * np.where(hour == 0, 1.0, _ramps(plants))
    ramp = model.rows("RAMP", plants, -reach, reach)
    model.add(ramp, output, 1)
    model.add(ramp, output, -1, lag=1)
    if commitment:
        _add_commitment(model, output, capacity, price)

    farms = max(1, buses // 4)
    gusts = 0.8 * wandering(weather, periods, 1, 30) + 0.6 * wandering(weather, periods, farms, 10)
    wind = 1 / (1 + np.exp(0.9 - 0.4 * winter - 1.4 * gusts))
    clouds = 1 / (1 + np.exp(-1 - wandering(weather, periods, farms, 20)))
    sun = np.maximum(0, noon - 0.3 * winter) * clouds / 1.3
    for stem, share, available in (("WIND", 0.6, wind), ("SUN", 0.4, sun)):
        farm = model.columns(stem, farms, upper=available * share * peak.sum() / farms)
        model.add(balance[grid.integers(buses, size=farms)], farm, 1)

    _add_network(model, balance, grid)
    _add_stores(model, balance[grid.integers(buses, size=stores)], peak, grid)
    return model.build(f"DISPATCH{periods}")


def dispatch_size(periods: int, *, buses: int, stores: int, commitment: bool, seed: int) -> int:
    require_counts(1, periods=periods, buses=buses)
    require_counts(0, stores=stores, seed=seed)
    if commitment not in (True, False):
        raise InputError(f"commitment must be true or false, not {commitment!r}")
    each = (45 + 54 * commitment) * int(buses) // 4 + 6 * int(stores)
    return require_size(each * int(periods), periods=periods, buses=buses, stores=stores)


def _add_commitment(model: Builder, output: Ints, capacity: Floats, price: Floats) -> None:
    """A plant that is on has a least output and a cost of its own. Once started it stays on."""
    plants = len(output)
    on = model.columns("ON", plants, 0.05 * price * capacity, upper=1, integer=True)
    start = model.columns("START", plants, 60 * capacity, upper=1)
    most, least = model.rows("MOST", plants, upper=0), model.rows("LEAST", plants, 0)
    # The least output is within one hour's ramp, or the plant could never start.
    for rows, share in ((most, 1.0), (least, np.minimum(0.4, _ramps(plants)))):
        model.add(rows, output, 1)
        model.add(rows, on, -share * capacity)
    starting, staying = model.rows("STARTS", plants, 0), model.rows("STAYS", plants, 0)
    model.add(starting, start, 1)
    model.add(starting, on, -1)
    model.add(starting, on, 1, lag=1)
    model.add(staying, on, 1)
    hours = np.linspace(8, 2, plants).round()
    for lag in range(8):
        model.add(staying[hours > lag], start[hours > lag], -1, lag=lag)


def _ramps(plants: int) -> Floats:
    """The share of its capacity by which each plant's output can change in an hour."""
    return np.linspace(0.08, 0.6, plants)


def _add_network(model: Builder, balance: Ints, grid: np.random.Generator) -> None:
    """A ring with chords. Each line's flow is its susceptance times the angle across it."""
    buses = len(balance)
    if buses == 1:
        return
    chords = grid.integers(buses, size=buses // 2)
    start = np.concatenate([np.arange(buses), chords])
    hops = grid.integers(1, min(buses, 8), size=len(chords))
    end = (start + np.concatenate([np.ones(buses, int), hops])) % buses
    rating = grid.uniform(70, 200, len(start))
    susceptance = grid.uniform(5, 20, len(start))
    swing = np.where(np.arange(buses) == 0, 0, np.inf)  # the first bus is the reference
    angle = model.columns("ANGLE", buses, lower=-swing, upper=swing)
    flow = model.columns("FLOW", len(start), lower=-rating, upper=rating)
    law = model.rows("LINE", len(start), 0, 0)
    model.add(law, flow, 1)
    model.add(law, angle[start], -susceptance)
    model.add(law, angle[end], susceptance)
    model.add(balance[start], flow, -1)
    model.add(balance[end], flow, 1)


def _add_stores(model: Builder, balance: Ints, peak: Floats, grid: np.random.Generator) -> None:
    """Stores of 4 to 12 hours, which start empty."""
    stores = len(balance)
    power = grid.uniform(0.7, 1.3, stores) * 0.12 * peak.sum() / max(1, stores)
    charge = model.columns("CHARGE", stores, upper=power)
    discharge = model.columns("DISCHARGE", stores, 0.5, upper=power)
    level = model.columns("LEVEL", stores, upper=power * grid.uniform(4, 12, stores))
    energy = model.rows("STORE", stores, 0, 0)
    model.add(energy, level, 1)
    model.add(energy, level, -0.9995, lag=1)
    model.add(energy, charge, -_EFFICIENCY)
    model.add(energy, discharge, 1 / _EFFICIENCY)
    model.add(balance, charge, -1)
    model.add(balance, discharge, 1)
