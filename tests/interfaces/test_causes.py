"""A modeller must find the culprit in the first five lines."""

import numpy as np
import pandas as pd
import pytest

import slpcore
from tests.interfaces.broken import FAULTS, broken_network, broken_oemof_model
from tests.interfaces.networks import pypsa_network

HOURS = 240


def first_lines(log):
    return "\n".join(log[log.index("\ncause ") + 1 :].splitlines()[:5])


@pytest.mark.parametrize("fault", FAULTS)
def test_pypsa(fault, capsys):
    pytest.importorskip("pypsa")
    slpcore.register()
    network, words = broken_network(fault, HOURS, buses=2)
    assert network.optimize(solver_name="slpcore")[1] == "infeasible"
    shown = first_lines(capsys.readouterr().out)
    assert all(word in shown for word in words), shown


@pytest.mark.parametrize("fault", FAULTS)
def test_oemof(fault, capsys):
    pytest.importorskip("oemof.solph")
    from pyomo.environ import SolverFactory

    slpcore.register()
    model, words = broken_oemof_model(fault, HOURS)
    SolverFactory("slpcore").solve(model, tee=True, load_solutions=False)
    shown = first_lines(capsys.readouterr().out)
    assert all(word in shown for word in words), shown


def test_names_are_linopys_own():
    pytest.importorskip("pypsa")
    slpcore.register()
    network = pypsa_network(3, buses=2, periods=[2030, 2040])
    network.optimize(solver_name="slpcore", multi_investment_periods=True)
    model, lp = network.model, network.model.solver_model.model
    for container, labels, names in (
        (model.constraints, model.matrices.clabels, lp.row_names),
        (model.variables, model.matrices.vlabels, lp.col_names),
    ):
        for (family, place), name in zip(container.get_label_position(labels), names, strict=True):
            parts = [p for at in place.values() for p in (at if isinstance(at, tuple) else [at])]
            parts = [pd.Timestamp(p) if isinstance(p, np.datetime64) else p for p in parts]
            assert name == family + f"[{','.join(map(str, parts))}]" * bool(place)
