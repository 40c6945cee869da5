import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import slpcore
from slpcore import api
from tests.interfaces import cases, networks
from tests.interfaces.cases import empty_pyomo_model as empty
from tests.interfaces.cases import pyomo_model as build

pyo = pytest.importorskip("pyomo.environ")
from pyomo import dae, gdp, kernel, mpec, network  # noqa: E402
from pyomo.contrib.solver.common import factory, util  # noqa: E402


@pytest.fixture(autouse=True, scope="module")
def registered():
    slpcore.register()


def intricate():
    """Every shape of expression and constraint that makes an LP."""
    model = empty()
    model.p, model.zero = (pyo.Param(initialize=value, mutable=True) for value in (2.5, 0))
    model.x = pyo.Var("abcde", bounds=(-model.p, 9))
    model.idle, model.unused = pyo.Var(bounds=(2, 2)), pyo.Var()
    model.on = pyo.Var(domain=pyo.Binary)
    model.on.fix(1)
    a, b, c, d, e = model.x.values()
    model.named = pyo.Expression(expr=a + 2 * b + 1)
    model.ranged = pyo.Constraint(expr=(4, model.named / model.p - c, 6))
    model.sides = pyo.Constraint(expr=model.p * (c - d) == -(e + 3) * 2 + a + a)
    model.turned = pyo.Constraint(expr=np.float64(1.5) == d + model.on * (b + 1) + 2 * model.on)
    model.constant = pyo.Constraint(expr=3 * model.on <= 4)
    model.part = pyo.Block()
    model.part.inner = pyo.Constraint(expr=e**1 + pyo.sqrt(model.p) * d >= model.p * a - 9)
    model.off = pyo.Constraint(expr=a * b == 100)
    model.off.deactivate()
    costs = 3 * a + b - 1.7 * c + 0.3 * d + e / 7 + model.zero * model.idle + 5 * model.on
    model.goal = pyo.Objective(expr=costs + model.p)
    return model


def everything(model):
    found = {"objective": pyo.value(model.goal)}
    for variable in model.component_data_objects(pyo.Var):
        found[variable.name], found[f"rc {variable.name}"] = variable.value, model.rc.get(variable)
    return found | {row.name: dual for row, dual in model.dual.items()}


def solve(model, name="slpcore", **keywords):
    return pyo.SolverFactory(name).solve(model, **keywords)


@pytest.mark.parametrize("case", [*cases.OPTIMAL, "intricate"])
def test_optimum_as_highs(case):
    ours, theirs = (intricate() if case == "intricate" else build(case) for _ in range(2))
    if case == "intricate":
        theirs.on.domain = pyo.Reals  # or HiGHS would take it for a MIP, and give no duals
    results, expected = solve(ours), solve(theirs, "highs")
    pyo.assert_optimal_termination(results)
    assert everything(ours) == approx(everything(theirs))
    for key in ("lower_bound", "upper_bound"):
        assert getattr(results.problem, key) == approx(getattr(expected.problem, key))


def test_integers_as_highs_and_with_duals():
    ours, theirs, relaxed = build(), build(), build()
    for model in (ours, theirs):
        model.x[0].domain, model.x[2].domain = pyo.Integers, pyo.Binary
    theirs.del_component("dual"), theirs.del_component("rc")
    pyo.assert_optimal_termination(solve(ours))
    solve(theirs, "highs"), solve(relaxed)
    assert pyo.value(ours.goal) == approx(pyo.value(theirs.goal))
    assert pyo.value(ours.goal) > pyo.value(relaxed.goal) + 0.1
    assert len(ours.dual) == len(ours.rule)


@pytest.mark.parametrize("case", ["infeasible", "unbounded"])
def test_no_optimum_as_highs(case):
    ours, theirs = (solve(build(case), name, load_solutions=False) for name in ("slpcore", "highs"))
    assert ours.solver.termination_condition == theirs.solver.termination_condition == case
    assert ours.solver.status == theirs.solver.status
    for name in ("slpcore", "highs"):
        with pytest.raises(util.NoOptimalSolutionError):
            factory.SolverFactory(name).solve(build(case))
        with pytest.raises(util.NoFeasibleSolutionError):
            solve(build("infeasible"), name)


def test_duals_can_be_stored_in_the_results_as_temoa_does():
    model = build()
    solve(model)
    model.rule[3].deactivate()
    results = solve(model, suffixes=["dual"])
    assert len(results.solution) == 0 and len(model.solutions) == 1
    saved = pickle.dumps(model)
    assert b"slpcore" not in saved
    for each in (model, model.clone(), pickle.loads(saved)):
        each.solutions.store_to(results)
        stored = results["Solution"]
        assert stored.Constraint == {row.name: {"Dual": dual} for row, dual in model.dual.items()}
        assert stored.Variable["x[2]"] == {"Value": model.x[2].value, "Rc": model.rc[model.x[2]]}
        assert (len(stored.Constraint), stored.status) == (3, "optimal")


def test_a_kernel_model_loads_its_solution_as_calliope_does(end_with):
    model = kernel.block()
    model.x, model.given = kernel.variable(lb=0), kernel.variable(value=3, fixed=True)
    model.least = kernel.constraint(model.x - model.given >= 0)
    model.goal = kernel.objective(2 * model.x)
    solver = pyo.SolverFactory("slpcore", solver_io=None)
    results = solver.solve(model, suffixes=["dual"])
    model.x.value = None
    model.load_solution(results.solution[0])
    assert (model.x.value, model.dual[model.least]) == approx((3, 2))
    model.x.ub = 1
    assert solver.solve(model).solver.termination_condition == "infeasible"
    end_with("time_limit")
    assert solver.solve(model).solver.termination_condition == "noSolution"


def test_a_failed_solve_leaves_its_cause_and_no_earlier_solution():
    model, solver = build(), pyo.SolverFactory("slpcore", solver_io="lp")
    solver.solve(model)
    model.none = pyo.Constraint(expr=model.x[0] >= 9)
    results = solver.solve(model)
    assert "none" in solver.result.cause.rows and not len(model.solutions)
    assert results.solver.message == str(solver.result.cause)


@pytest.mark.parametrize(
    "term",
    [
        lambda zero, x, y: zero * x**2,
        lambda zero, x, y: x * y * zero,
        lambda zero, x, y: -(zero * (x + 2 * pyo.exp(y))) / 4,
    ],
)
def test_a_parameter_of_zero_makes_any_term_linear(term):
    model = build()
    expected = solve(model).problem.upper_bound
    model.zero, model.y = pyo.Param(initialize=0, mutable=True), pyo.Var(bounds=(1, 2))
    model.goal.expr += term(model.zero, model.x[0], model.y)
    solve(model)
    assert pyo.value(model.goal) == approx(expected)
    model.zero = 1
    with pytest.raises(slpcore.InputError, match=r"goal is (quadratic|not linear)"):
        solve(model)


def test_loading_later():
    model, expected = build(), build()
    solve(expected)
    results = solve(model, load_solutions=False)
    assert model.x[0].value is None
    model.solutions.load_from(results)
    assert everything(model) == approx(everything(expected))
    loader = factory.SolverFactory("slpcore").solve(model, load_solutions=False).solution_loader
    assert loader.get_duals([model.rule[0]]) == {model.rule[0]: model.dual[model.rule[0]]}
    assert list(loader.get_vars([model.x[1]]).values()) == [model.x[1].value]


@pytest.mark.parametrize(
    ("status", "condition"), [("time_limit", "maxTimeLimit"), ("interrupted", "resourceInterrupt")]
)
def test_stops(end_with, status, condition):
    model = build()
    solve(model)
    end_with(status)
    assert solve(model, load_solutions=False).solver.termination_condition == condition
    end_with(status, plan=True)
    model.x[0].value = None
    assert solve(model).solver.termination_condition == condition
    assert model.x[0].value is not None and not model.dual


def transform(model, name, **keywords):
    pyo.TransformationFactory(name).apply_to(model, **keywords)


def with_derivative(model):
    model.t = dae.ContinuousSet(bounds=(0, 1))
    model.level = pyo.Var(model.t, bounds=(0, 2))
    model.rate = dae.DerivativeVar(model.level)
    model.filling = pyo.Constraint(model.t, rule=lambda m, t: m.rate[t] == m.x[2])


def with_integral(model):
    model.t = dae.ContinuousSet(bounds=(0, 1))
    model.area = dae.Integral(model.t, wrt=model.t, rule=lambda m, t: t**2 * m.x[2])
    model.most = pyo.Constraint(expr=model.area <= 1)


def with_arc(model):
    model.inlet, model.outlet = (network.Port(initialize={"flow": model.x[at]}) for at in (0, 2))
    model.pipe = network.Arc(ports=(model.inlet, model.outlet))


def with_complementarity_for_nl(model):
    model.pair = mpec.Complementarity(expr=mpec.complements(model.x[0] >= 0, model.x[2] >= 0))
    transform(model, "mpec.nl")


def with_sos_suffix(model):
    model.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.sosno[model.x] = 1


def with_count(model):
    model.on = pyo.BooleanVar([0, 1])
    model.few = pyo.Constraint(expr=model.x[0] <= pyo.count_if(model.on[0], model.on[1]))


def with_semi_continuous(model):
    model.x[2].domain = pyo.RangeSet(0, 0) | pyo.RangeSet(2, 3, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.goal.set_value(m.x[0] ** 2), "objective goal is quadratic"),
        (lambda m: m.rule[1].set_value(pyo.exp(m.x[0]) <= 1), r"rule\[1\] is not linear"),
        (lambda m: m.rule[1].set_value(np.nan * m.x[0] <= 1), r"x\[0\] in row rule\[1\] is NaN"),
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.x, sos=1)), "s is a SOS"),
        (lambda m: m.add_component("more", pyo.Objective(expr=m.x[0])), "goal, more"),
        (lambda m: m.add_component("d", gdp.Disjunct()), "d is a Disjunct"),
        (with_derivative, r"rate\[0\] is a DerivativeVar.*discretise"),
        (with_integral, "area is an Integral.*discretise"),
        (with_arc, "pipe is an Arc"),
        (with_complementarity_for_nl, r"pair\.c is a complementarity"),
        (with_sos_suffix, "sosno declares special ordered sets"),
        (with_count, "cannot read the constraint few"),
        (with_semi_continuous, r"domain of the variable x\[2\] is not an interval"),
    ],
)
def test_refusals(change, message):
    model = build()
    change(model)
    with pytest.raises(slpcore.InputError, match=message):
        solve(model)


@pytest.mark.parametrize(
    ("change", "transformation"),
    [
        (with_derivative, "dae.finite_difference"),
        (with_integral, "dae.finite_difference"),
        (with_arc, "network.expand_arcs"),
    ],
)
def test_what_a_transformation_has_made_linear(change, transformation):
    ours, theirs = build(), build()
    for model, name in ((ours, "slpcore"), (theirs, "highs")):
        change(model)
        transform(model, transformation)
        solve(model, name)
    assert pyo.value(ours.goal) == approx(pyo.value(theirs.goal))


def test_kernel_models():
    model = kernel.block()
    model.x = kernel.variable_list(kernel.variable(lb=0, ub=4) for _ in range(2))
    model.price = kernel.parameter(2)
    model.gain = kernel.expression(model.price * model.x[0] + model.x[1])
    model.goal = kernel.objective(model.gain, sense=kernel.maximize)
    model.rule = kernel.matrix_constraint(np.ones((1, 2)), ub=6, x=list(model.x))
    model.dual = kernel.suffix(direction=kernel.suffix.IMPORT)
    model.part = kernel.block()
    model.part.pick = kernel.sos1(model.x)
    with pytest.raises(slpcore.InputError, match=r"part\.pick is a sos"):
        solve(model)
    model.part.pick.deactivate()
    solve(model)
    assert model.goal() == approx(10)


@pytest.mark.parametrize("size", [1, 1e9])
def test_fixing_every_variable_at_the_answer(size):
    model = empty()
    model.x, model.rule = pyo.Var(pyo.Any, dense=False), pyo.ConstraintList()

    def variable(name, most):
        model.x[name].bounds = 0, most
        return model.x[name]

    cost, constraints = cases.storage(variable, size)
    for constraint in constraints:
        model.rule.add(constraint)
    model.goal = pyo.Objective(expr=cost)
    first = solve(model).problem.upper_bound
    model.x.fix()
    pyo.assert_optimal_termination(again := solve(model))
    assert again.problem.upper_bound == approx(first, rel=1e-12)
    model.x["level3"].value += 1e-3 * size
    assert solve(model, load_solutions=False).solver.termination_condition == "infeasible"


def test_fixed_variables_are_columns_with_equal_bounds(solves):
    model = empty()
    model.x, model.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 1))
    model.count, model.off = pyo.Var(domain=pyo.Integers), pyo.Var(domain=pyo.Binary)
    model.y.fix(3)  # its bounds no longer count
    model.count.fix(2)
    model.off.fix(0)
    model.rule = pyo.Constraint(expr=model.count * (model.x + model.y) / model.y >= 4)
    model.goal = pyo.Objective(expr=model.x + model.y + model.off * model.x**2)
    assert solve(model).problem.upper_bound == approx(6)
    lp = solves[0][0]
    assert lp.row_lower == [4] and lp.matrix @ lp.col_lower == approx([2])
    assert (model.x.value, model.y.value, model.rc[model.y]) == (approx(3), 3, 0)


def test_a_row_of_fixed_variables_has_no_price(monkeypatch):
    model, solve_lp = intricate(), api.solve
    monkeypatch.setattr(
        api, "solve", lambda *a, **k: replace(solve_lp(*a, **k), row_duals=np.ones(5))
    )
    solve(model)
    assert (model.dual[model.constant], model.dual[model.turned]) == (0, 1)


@pytest.mark.parametrize("value", [1e-16, 1e13, 1e21])
def test_fixed_terms_that_the_matrix_cannot_hold(value):
    model = empty()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.y.fix(value)
    model.rule = pyo.Constraint(expr=model.x >= 5 / value * model.y)
    model.goal = pyo.Objective(expr=model.x)
    solve(model)
    assert (model.x.value, model.y.value) == (approx(5), value)


def test_models_with_next_to_nothing():
    model = empty()
    pyo.assert_optimal_termination(solve(model))
    model.x = pyo.Var(bounds=(0, 5))
    model.least = pyo.Constraint(expr=model.x >= 5)
    solve(model)
    assert model.x.value == approx(5)
    model.x.fix(1)
    assert solve(model, load_solutions=False).solver.termination_condition == "infeasible"


def test_options_and_log(solves, capsys, tmp_path):
    solver = pyo.SolverFactory("slpcore", options={"method": "direct"})
    solver.options["gap"] = "1e-8"
    solver.solve(build(), timelimit=50, options={"processors": 1}, logfile=tmp_path / "log")
    assert capsys.readouterr().out == "" and "optimal" in (tmp_path / "log").read_text()
    solver.solve(build(), tee=True)
    assert "optimal" in capsys.readouterr().out
    seen = [(o.method, o.gap, o.time_limit, o.processors) for _, o in solves]
    assert seen == [("direct", 1e-8, 50, 1), ("direct", 1e-8, None, None)]


def test_classic_arguments():
    model = build()
    model.del_component("dual")
    solve(model, suffixes=["dual"], keepfiles=True, solver_io="lp", symbolic_solver_labels=True)
    assert len(model.dual) == 4


def test_stages_from_a_set(solves):
    model = pyo.ConcreteModel()
    model.hours = pyo.Set(initialize=["late", "later"])
    model.x = pyo.Var([("a", 1), ("b", 2)], model.hours, bounds=(0, 1))
    model.y = pyo.Var(model.hours, bounds=(0, 1))
    model.goal = pyo.Objective(expr=sum(model.x.values()) + sum(model.y.values()))
    solve(model, options={"stages": "hours"})
    assert solves[0][0].stages.tolist() == [0, 1] * 3
    with pytest.raises(slpcore.InputError, match="ordered Set"):
        solve(model, options={"stages": "days"})


@pytest.mark.filterwarnings("ignore")
def test_oemof(solves):
    solph = pytest.importorskip("oemof.solph")
    ours, theirs = networks.oemof_model(48), networks.oemof_model(48)
    ours.receive_duals()
    found = ours.solve(solver="slpcore", cmdline_options={"gap": "1e-8"})
    expected = theirs.solve(solver="highs")
    assert found["objective"] == approx(expected["objective"])
    for key in ("flow", "invest", "storage_content"):
        assert found[key].values == approx(expected[key].values, abs=1e-5)
    assert solves[0][0].stages.max() == 48 and solves[0][1].gap == 1e-8
    assert solph.processing.meta_results(ours)["objective"] == approx(found["objective"])
    prices = solph.processing.results(ours)[ours.es.groups["grid"], None]["sequences"]["duals"]
    theirs.receive_duals()
    solve(theirs, "highs")
    balances = theirs.BusBlock.balance.values()
    assert prices.dropna().values == approx([theirs.dual[row] for row in balances])


@pytest.mark.filterwarnings("ignore")
def test_oemof_without_an_optimum():
    pytest.importorskip("oemof.solph")
    model = networks.oemof_model(6)
    model.none = pyo.Constraint(expr=sum(model.flow.values()) <= 0)
    with pytest.raises(RuntimeError, match="termination condition: infeasible"):
        model.solve(solver="slpcore")
    with pytest.warns(UserWarning, match="infeasible"):
        model.solve(solver="slpcore", allow_nonoptimal=True)
