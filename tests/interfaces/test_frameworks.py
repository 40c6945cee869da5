"""Calliope and flixopt themselves. The other files try the calls that they make."""

import re
import subprocess

import pandas as pd
import pytest
from pytest import approx

import slpcore
from tests.interfaces.manual import MANUAL, need

pytestmark = pytest.mark.filterwarnings("ignore")


def national(calliope, **settings):
    model = calliope.examples.national_scale()
    model.build(**settings)
    return model


def test_the_command_of_calliope_solves_its_national_example(tmp_path):
    calliope = need("calliope")
    commands = re.search(r"(?s)```sh\n(calliope .*?)```", MANUAL)[1]
    subprocess.run(["sh", "-ec", commands], check=True, cwd=tmp_path)
    ours = pd.read_csv(tmp_path / "results" / "results_cost.csv")["cost"].sum()
    theirs = national(calliope)
    theirs.backend.to_lp(tmp_path / "national.lp")
    expected = slpcore.solve(slpcore.read(tmp_path / "national.lp"), method="direct")
    assert ours == approx(expected.objective, rel=1e-6)


@pytest.mark.parametrize("registered", [False, True])
def test_calliope_with_prices_and_with_no_plan(monkeypatch, registered):
    calliope = need("calliope")
    slpcore.register()
    if not registered:
        monkeypatch.delitem(need("pyomo.environ").SolverFactory._cls, "slpcore")
    model = national(calliope, ensure_feasibility=False)

    def solve(seconds):
        options = {"time_limit": seconds, "threads": 1}
        model.solve(
            solver="slpcore", force=True, solver_options=options, shadow_prices=["system_balance"]
        )
        return model.runtime.termination_condition

    with pytest.warns(calliope.exceptions.BackendWarning, match="non-optimal"):
        assert solve(0) == ("noSolution" if registered else "internalSolverError")
    assert solve(600) == "optimal" and model.results.shadow_price_system_balance.max() > 0
    model.backend.update_input("flow_cap_max", 0)
    with pytest.warns(calliope.exceptions.BackendWarning, match="non-optimal"):
        assert solve(600) == "infeasible"


def test_flixopt_is_told_why_there_is_no_plan(caplog):
    fx = need("flixopt")
    slpcore.register()
    system = fx.FlowSystem(pd.date_range("2030-01-01", periods=3, freq="h"))
    system.add_elements(
        fx.Bus("grid"),
        fx.Effect("costs", "EUR", is_standard=True, is_objective=True),
        fx.Sink("homes", inputs=[fx.Flow("in", bus="grid", size=30, fixed_relative_profile=1)]),
        fx.Source("gas", outputs=[fx.Flow("out", bus="grid", size=25)]),
    )
    solver = fx.solvers.HighsSolver()
    solver.name = "slpcore"
    with pytest.raises(RuntimeError, match="Model was infeasible"):
        system.optimize(solver)
    assert "grid|balance" in caplog.text
