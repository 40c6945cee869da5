"""Pyomo with no `register`, which runs the command. These tests also run on older Pyomos."""

import os
import sysconfig
from pathlib import Path

import pytest
from pytest import approx

import slpcore
from slpcore.cli import main
from tests.interfaces import cases

pyo = pytest.importorskip("pyomo.environ")
from pyomo import kernel, mpec  # noqa: E402


@pytest.fixture
def command(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.delitem(pyo.SolverFactory._cls, "slpcore", raising=False)
    return pyo.SolverFactory("slpcore")


@pytest.fixture
def solver(command):
    """The same, without the time that a new process takes."""
    command._execute_command = lambda call: (main(call.cmd[1:]), "")
    command.version = lambda: (0, 1)
    return command


def assert_holds_the_answer(model, lp):
    expected = slpcore.solve(lp)
    assert pyo.value(model.goal) == approx(expected.objective)
    assert [x.value for x in model.x.values()] == approx(expected.x)
    assert [model.rc[x] for x in model.x.values()] == approx(expected.reduced_costs, abs=1e-9)
    assert [model.dual[row] for row in model.rule.values()] == approx(expected.row_duals)


def test_the_name_alone_is_enough(command):
    model = cases.pyomo_model()
    assert command.available()
    pyo.assert_optimal_termination(command.solve(model, options={"threads": 1}))
    assert_holds_the_answer(model, cases.CASES["optimal"])


def test_a_maximum_with_its_names_and_options(solver, solves, capsys):
    model = cases.pyomo_model("maximised")
    solver.solve(model, symbolic_solver_labels=True, options_string="gap=1e-8 presolve=on")
    log = capsys.readouterr().out
    assert solves[0][1].gap == 1e-8 and "ignored: presolve" in log
    assert f"{pyo.value(model.goal):.12g}" in log
    assert_holds_the_answer(model, cases.CASES["maximised"])


def test_integers_ranges_and_fixed_variables(solver):
    model = pyo.ConcreteModel()
    model.on, model.count = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Integers, initialize=1)
    model.rest, model.given = pyo.Var(bounds=(0, 0.25)), pyo.Var(initialize=2)
    model.given.fix()
    model.used = pyo.Expression(expr=2 * model.count + model.on + model.rest + model.given)
    model.room = pyo.Constraint(expr=(1, model.used, 7.5))
    model.goal = pyo.Objective(expr=-model.used)
    solver.solve(model)
    assert (model.on.value, model.count.value, model.rest.value) == (1, 2, approx(0.25))
    solver.solve(model, options={"relax": True})
    assert pyo.value(model.goal) == approx(-7.5)


def test_a_kernel_model_with_no_objective(solver):
    model = kernel.block()
    model.x = kernel.variable(ub=5)
    model.least = kernel.constraint(model.x >= 5)
    model.load_solution(solver.solve(model).solution[0])
    assert model.x.value == approx(5)


@pytest.mark.parametrize("case", ["infeasible", "unbounded"])
def test_no_optimum(solver, case, capsys):
    results = solver.solve(cases.pyomo_model(case), symbolic_solver_labels=True)
    assert results.solver.termination_condition == case
    assert ("rule[0]" if case == "infeasible" else "x[4]") in capsys.readouterr().out


@pytest.mark.parametrize("plan", [False, True])
@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_stops(solver, end_with, status, plan):
    end_with(status, plan)
    model = cases.pyomo_model()
    results = solver.solve(model, load_solutions=plan)
    assert results.solver.termination_condition == (
        "maxIterations" if plan else "internalSolverError"
    )
    assert status in results.solver.message
    assert (model.x[0].value is not None, len(model.dual)) == (plan, 0)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda x: pyo.Constraint(expr=x[0] * x[1] <= 1), "the constraint more is not linear"),
        (lambda x: pyo.SOSConstraint(var=x, sos=1), "special ordered sets"),
        (lambda x: pyo.Objective(expr=x[0]), "more than one active objective"),
        (
            lambda x: mpec.Complementarity(expr=mpec.complements(x[0] >= 0, x[2] >= 0)),
            "complementarity",
        ),
        (None, "the objective is not linear"),
    ],
)
def test_refusals(solver, capsys, part, message):
    model = cases.pyomo_model()
    if part:
        model.more = part(model.x)
    else:
        model.goal.set_value(model.x[0] ** 2)
    with pytest.raises(Exception, match="did not exit normally"):
        solver.solve(model, symbolic_solver_labels=True)
    assert message in capsys.readouterr().err


def test_bad_files_and_options(tmp_path, monkeypatch, capsys):
    def error(*words):
        assert main(["m", "-AMPL", *words]) == 2
        return capsys.readouterr().err

    monkeypatch.chdir(tmp_path)
    assert "cannot read m.nl" in error()
    cases.pyomo_model().write("m.nl")
    assert "name=value" in error("relax") and "did you mean threads" in error("thread=1")
    lines = Path("m.nl").read_text().splitlines(keepends=True)
    for count in range(1, len(lines)):
        Path("m.nl").write_text("".join(lines[:count]))
        assert "m.nl is damaged" in error()
    Path("m.nl").write_bytes(b"b3 1 1 0\n\xff\0")
    assert "not an NL file in text form" in error() and not Path("m.sol").exists()
