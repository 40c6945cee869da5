"""Energy systems with one fault each, and the words that name it."""

import numpy as np

from tests.interfaces.networks import pypsa_network, weather

FAULTS = ("cap", "store", "spike")


def broken_network(fault, hours, buses=1):
    network = pypsa_network(hours, buses)
    network.generators["p_nom_max"] = 200.0
    network.storage_units["p_nom_max"] = 50.0
    network.global_constraints["constant"] = (1.0 if fault == "cap" else 100.0) * hours * buses
    if fault == "store":
        level = np.append(np.zeros(hours - 1), 0.9)
        network.add("Bus", "hydrogen")
        network.add("Link", "electrolysis", bus0="bus 0", bus1="hydrogen", p_nom=5, efficiency=0.7)
        network.add("Store", "cavern", bus="hydrogen", e_nom=10 * hours, e_min_pu=level)
    if fault == "spike":
        network.loads_t.p_set.iloc[hours // 2, buses // 2] = 2000
    moment = str(network.snapshots[hours // 2])
    words = {"cap": ["GlobalConstraint-co2"], "store": ["cavern"], "spike": ["balance", moment]}
    return network, words[fault]


def broken_oemof_model(fault, hours):
    import pandas as pd
    from oemof import solph

    demand, wind, _ = weather(hours)
    demand[hours // 2] += 2000 * (fault == "spike")
    times = pd.date_range("2030-01-01", periods=hours + 1, freq="h")
    system = solph.EnergySystem(timeindex=times, infer_last_interval=False)
    grid, flow, parts = solph.Bus(label="grid"), solph.Flow, solph.components
    turbines = solph.Investment(ep_costs=14 * hours, maximum=200)
    gas = flow(variable_costs=60, nominal_capacity=200, custom_properties={"emission_factor": 0.4})
    level = np.append(np.zeros(hours), 0.9 * (fault == "store"))
    system.add(
        grid,
        parts.Sink("demand", inputs={grid: flow(fix=demand, nominal_capacity=1)}),
        parts.Sink("spill", inputs={grid: flow()}),
        parts.Source("wind", outputs={grid: flow(fix=wind, nominal_capacity=turbines)}),
        parts.Source("gas", outputs={grid: gas}),
        parts.GenericStorage(
            "cavern",
            inputs={grid: flow(nominal_capacity=5)},
            outputs={grid: flow(nominal_capacity=5)},
            nominal_capacity=10 * hours,
            initial_storage_level=0,
            min_storage_level=level,
            balanced=False,
            inflow_conversion_factor=0.7,
        ),
    )
    model = solph.Model(system)
    solph.constraints.emission_limit(model, limit=(1 if fault == "cap" else 100) * hours)
    words = {
        "cap": ["emission_factor"],
        "store": ["cavern"],
        "spike": [f"grid,{hours // 2}]"],
    }
    return model, words[fault]
