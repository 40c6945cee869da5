"""Energy systems with storage, built from seeded numbers."""

import numpy as np
import pandas as pd


def weather(hours, seed=0):
    """Demand, wind and sun."""
    random, hour = np.random.default_rng(seed), np.arange(hours)
    day = np.sin(2 * np.pi * (hour - 6) / 24)
    gusts = np.convolve(random.normal(size=hours + 11), np.ones(12) / 12**0.5, "valid")
    demand = 100 + 20 * day + 10 * np.cos(2 * np.pi * hour / 8760) + random.uniform(0, 9, hours)
    sun = np.maximum(day, 0) * random.uniform(0.4, 1, hours)
    return demand, 1 / (1 + np.exp(0.8 - 1.5 * gusts)), sun


def pypsa_network(hours, buses=1, periods=None, expand=True):
    import pypsa

    network = pypsa.Network()
    times = pd.date_range("2030-01-01", periods=hours, freq="h")
    if periods:
        network.set_snapshots(pd.MultiIndex.from_product([periods, times]))
        network.investment_periods = periods
    else:
        network.set_snapshots(times)
    year = hours / 8760
    network.add("Carrier", ["AC", "gas", "wind", "sun", "battery"], co2_emissions=[0, 0.2, 0, 0, 0])
    for at in range(buses):
        bus = f"bus {at}"
        demand, wind, sun = weather(len(network.snapshots), at)

        def add(kind, carrier, cost, size, bus=bus, at=at, **more):
            capacity = {"p_nom_extendable": True} if expand else {"p_nom": size}
            cost *= year * (1 + at / 17)
            name = f"{carrier} {at}"
            network.add(kind, name, bus=bus, carrier=carrier, capital_cost=cost, **capacity, **more)

        network.add("Bus", bus, carrier="AC")
        network.add("Load", f"load {at}", bus=bus, p_set=demand)
        add("Generator", "gas", 5e4, 150, marginal_cost=60 + demand / 9, efficiency=0.5)
        add("Generator", "wind", 1.9e5, 170, marginal_cost=1 + sun + wind, p_max_pu=wind)
        add("Generator", "sun", 9e4, 90, marginal_cost=0.3, p_max_pu=sun)
        losses = {"efficiency_store": 0.93, "efficiency_dispatch": 0.94, "standing_loss": 0.002}
        add("StorageUnit", "battery", 4e4, 40, max_hours=5, cyclic_state_of_charge=True, **losses)
        if at:
            ends = {"bus0": f"bus {at - 1}", "bus1": bus}
            network.add("Line", f"line {at}", **ends, x=0.1, r=0.01, s_nom=30, carrier="AC")
    if expand:
        cap = 1.0 * len(network.snapshots) * buses
        network.add(
            "GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=cap
        )
    return network


def committed_network(hours):
    import pypsa

    network = pypsa.Network(snapshots=range(hours))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=weather(hours)[0])
    for name, size, cost in (("coal", 100, 20), ("gas", 60, 50)):
        rules = {"p_min_pu": 0.4, "start_up_cost": 300, "min_up_time": 3, "committable": True}
        network.add("Generator", name, bus="bus", p_nom=size, marginal_cost=cost, **rules)
    network.add("Generator", "import", bus="bus", p_nom=500, marginal_cost=200)
    return network


def oemof_model(hours, gas=500):
    from oemof import solph

    demand, wind, _ = weather(hours)
    times = pd.date_range("2030-01-01", periods=hours + 1, freq="h")
    system = solph.EnergySystem(timeindex=times, infer_last_interval=False)
    grid, flow, parts = solph.Bus(label="grid"), solph.Flow, solph.components
    turbines = solph.Investment(ep_costs=14 * hours, maximum=400)
    system.add(
        grid,
        parts.Sink("demand", inputs={grid: flow(fix=demand, nominal_capacity=1)}),
        parts.Sink("spill", inputs={grid: flow(variable_costs=1 + wind)}),
        parts.Source("wind", outputs={grid: flow(fix=wind, nominal_capacity=turbines)}),
        parts.Source("gas", outputs={grid: flow(variable_costs=demand, nominal_capacity=gas)}),
        parts.GenericStorage(
            "battery",
            inputs={grid: flow(nominal_capacity=30)},
            outputs={grid: flow(nominal_capacity=30, variable_costs=9)},
            nominal_capacity=solph.Investment(ep_costs=hours / 2),
            inflow_conversion_factor=0.9,
            loss_rate=0.01,
        ),
    )
    return solph.Model(system)
