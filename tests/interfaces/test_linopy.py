import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import slpcore
from tests.interfaces import cases, networks

linopy = pytest.importorskip("linopy")


@pytest.fixture(autouse=True, scope="module")
def registered():
    slpcore.register()


def build(case="optimal", **kind):
    lp, model = cases.CASES[case], linopy.Model()
    model.add_variables(coords=[range(2)], mask=pd.Series([False, False]), name="masked")
    ranges = zip(lp.col_lower, lp.col_upper, strict=True)
    x = [model.add_variables(*pair, name=f"v{at}", **kind) for at, pair in enumerate(ranges)]
    for at, row in enumerate(cases.rows(lp, x)):
        model.add_constraints(row, name=f"rule{at}")
    model.add_objective(cases.total(lp.cost, x), sense="max" if lp.maximize else "min")
    return model


@pytest.mark.parametrize("case", cases.CASES)
def test_as_highs(case):
    ours, theirs = build(case), build(case)
    assert ours.solve("slpcore") == theirs.solve("highs")
    assert ours.termination_condition == ("optimal" if case in cases.OPTIMAL else case)
    assert ours.objective.value == approx(theirs.objective.value, nan_ok=True)
    if case in cases.OPTIMAL:
        assert ours.matrices.sol == approx(theirs.matrices.sol)
        assert ours.matrices.dual == approx(theirs.matrices.dual)
        assert ours.solution["masked"].isnull().all()
        assert ours.solver_model.reduced_costs[:5] == approx(
            theirs.solve("highs", io_api="direct") and theirs.solver_model.getSolution().col_dual
        )


def test_registering_keeps_the_default_solver_and_may_be_repeated():
    slpcore.register()
    assert list(linopy.available_solvers).count("slpcore") == 1
    assert linopy.available_solvers[0] != "slpcore"


@pytest.mark.parametrize(
    ("status", "plan", "expected"),
    [
        ("time_limit", False, ("warning", "time_limit")),
        ("time_limit", True, ("ok", "time_limit")),
        ("interrupted", False, ("aborted", "user_interrupt")),
        ("numerical_failure", False, ("error", "internal_solver_error")),
    ],
)
def test_stops(end_with, status, plan, expected):
    end_with(status, plan)
    model = build()
    assert model.solve("slpcore") == expected
    assert np.isnan(model.objective.value) != plan
    if plan:
        assert np.isfinite(model.matrices.sol).all() and np.isnan(model.matrices.dual).all()


def test_integers_as_highs():
    ours, theirs, relaxed = build(integer=True), build(integer=True), build()
    assert ours.solve("slpcore", mip_gap=0) == theirs.solve("highs") == relaxed.solve("highs")
    assert ours.objective.value == approx(theirs.objective.value)
    assert ours.objective.value > relaxed.objective.value + 0.1


@pytest.mark.parametrize("windows", [None, 3])
def test_committed_plants_get_status_dispatch_and_prices(windows):
    pytest.importorskip("pypsa")
    ours, theirs = (networks.committed_network(48) for _ in range(2))
    options = {"subproblems": windows, "mip_gap": 0}
    assert ours.optimize(solver_name="slpcore", solver_options=options) == ("ok", "optimal")
    theirs.optimize(solver_name="highs", solver_options={"mip_rel_gap": 0})
    assert ours.objective == approx(theirs.objective)
    status, power = ours.generators_t.status[["coal", "gas"]], ours.generators_t.p
    assert set(status.values.ravel()) == {0, 1}
    assert power[status.columns].values[status.values == 0] == approx(0, abs=1e-7)
    assert power.sum(axis=1).values == approx(ours.loads_t.p_set["load"].values)
    between = (power["coal"] > 41) & (power["coal"] < 99)
    assert between.any() and ours.buses_t.marginal_price["bus"][between].values == approx(20)


def test_refusals():
    model = build()
    with pytest.raises(slpcore.InputError, match="did you mean time_limit"):
        model.solve("slpcore", timelimit=3)
    with pytest.raises(slpcore.InputError, match="no variable has the dimension 'hour'"):
        model.solve("slpcore", stages="hour")
    model.add_objective(model["v0"] * model["v0"], overwrite=True)
    with pytest.raises(slpcore.InputError, match="quadratic"):
        model.solve("slpcore")


def test_discrete_constructs_are_refused_by_name():
    model = linopy.Model()
    x = model.add_variables(0, 4, coords=[pd.RangeIndex(2, name="i")], name="x")
    model.add_objective(-x.sum())
    model.add_variables(1, 2, semi_continuous=True, name="run")
    with pytest.raises(slpcore.InputError, match="variable run is semi-continuous"):
        model.solve("slpcore")
    model.add_sos_constraints(x, 1, "i")
    with pytest.raises(slpcore.InputError, match="variable x is in a special ordered set"):
        model.solve("slpcore")
    on = model.add_variables(binary=True)
    model.add_indicator_constraints(on, 1, x.sum() <= 1, name="limit")
    with pytest.raises(slpcore.InputError, match="limit is an indicator constraint"):
        model.solve("slpcore")


def test_fixing_every_variable_at_the_answer():
    model = linopy.Model()
    cost, constraints = cases.storage(lambda _, most: model.add_variables(0, most), 1e9, periods=3)
    for constraint in constraints:
        model.add_constraints(constraint)
    model.add_objective(cost)
    model.solve("slpcore")
    first = model.objective.value
    model.variables.fix()
    assert model.solve("slpcore") == ("ok", "optimal") and model.objective.value == approx(first)


def test_options_log_and_files(solves, capsys, tmp_path):
    model, log = build("infeasible"), tmp_path / "log"
    model.solve("slpcore", method="direct", gap=1e-8, log_to_console=False, log_fn=log)
    assert (solves[0][1].method, solves[0][1].gap, solves[0][0].col_names) == ("direct", 1e-8, None)
    assert capsys.readouterr().out == "" and "rule0" in log.read_text()
    model = build()
    files = {"problem_fn": tmp_path / "a.lp", "solution_fn": tmp_path / "a.sol"}
    model.solve("slpcore", keep_files=True, **files)
    assert "optimal" in capsys.readouterr().out
    assert slpcore.solve(slpcore.read(files["problem_fn"])).objective == approx(
        model.objective.value
    )
    assert "x2 " in files["solution_fn"].read_text()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_solve_problem_takes_a_model_or_a_file(tmp_path):
    model = build("maximised")
    model.solve("highs")
    model.to_file(tmp_path / "a.lp")
    solver = linopy.solvers.Slpcore(options={"threads": 1})
    found = solver.solve_problem(model).solution
    assert found.primal[model.matrices.vlabels] == approx(model.matrices.sol)
    result = solver.solve_problem(problem_fn=tmp_path / "a.lp", solution_fn=tmp_path / "a.sol")
    assert result.status.is_ok and result.solution.objective == approx(model.objective.value)
    assert "x2 " in (tmp_path / "a.sol").read_text()


def short_of_supply(hours):
    model, time = linopy.Model(), pd.RangeIndex(hours, name="time")
    made = model.add_variables(coords=[time], name="made")
    model.add_constraints(made >= -5, name="idle", mask=pd.Series(time > 0, time))
    model.add_constraints(made <= 1, name="limit")
    model.add_constraints(made.sum() >= hours + 1, name="order")
    model.add_objective(made.sum())
    return model


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("hours", [3, 500])
def test_infeasibilities_as_pypsa_eur_and_flixopt_ask_for_them(hours, capsys):
    model = short_of_supply(hours)
    model.solve("slpcore", log_to_console=False)
    assert model.compute_infeasibilities() == list(range(hours, 2 * hours + 1))
    model.print_infeasibilities()
    text, cause = capsys.readouterr().out, model.solver_model.cause
    assert text.startswith(str(cause)) and text == model.format_infeasibilities() + "\n"
    rest = text.removeprefix(str(cause))
    assert ("order: " in rest, "all 501 constraints" in rest) == (hours == 3, hours == 500)
    assert rest.count("\n") < 10


@pytest.mark.parametrize("case", ["optimal", "unbounded"])
def test_no_infeasibilities_where_there_is_a_plan(case):
    model = build(case)
    model.solve("slpcore")
    assert model.compute_infeasibilities() == []
    assert model.format_infeasibilities() == str(model.solver_model.cause or "")


def test_infeasibilities_after_another_solver_are_left_to_linopy():
    model = short_of_supply(3)
    model.solve("slpcore")
    model.solve("highs")
    assert model.compute_infeasibilities() == [3, 4, 5, 6]


def test_a_solved_model_can_be_changed_pickled_and_solved_again():
    model = build()
    model.solve("slpcore")
    first = model.objective.value
    model = pickle.loads(pickle.dumps(model))
    model.add_constraints(model["v3"] >= 1)
    model.solve("slpcore")
    assert model.objective.value > first + 1


def test_stages_follow_the_time_dimension(solves):
    model, hours = linopy.Model(), pd.Index([7, 8, 9, 10], name="hour")
    size = model.add_variables(0, name="size")
    late_size = model.add_variables(0, name="late size")
    late = model.add_variables(0, coords=[hours[2:]], name="late")
    made = model.add_variables(1, coords=[pd.Index(["a", "b"], name="plant"), hours], name="made")
    spent = model.add_variables(name="spent")
    model.add_constraints(made <= size)
    model.add_constraints(late <= late_size)
    model.add_constraints(made.sum() == spent)
    model.add_objective(size + late_size + spent)
    model.solve("slpcore", stages="hour")
    assert solves[0][0].stages.tolist() == [0, 2, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 3]
    model.solve("slpcore")
    assert solves[1][0].stages is None


def test_time_starts_again_in_each_scenario(solves):
    model = linopy.Model()
    axes = [pd.RangeIndex(3, name="time"), pd.Index(["wet", "dry"], name="scenario")]
    model.add_objective(model.add_variables(0, coords=axes).sum())
    model.solve("slpcore")
    assert solves[0][0].stages.tolist() == [0, 3, 1, 4, 2, 5]
    model.solve("slpcore", stages=False)
    assert solves[1][0].stages is None


def tables(network):
    capacities = network.generators.p_nom_opt, network.storage_units.p_nom_opt
    prices = network.buses_t.marginal_price, network.global_constraints.mu
    return [np.array(t) for t in (network.objective, network.generators_t.p, *capacities, *prices)]


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("periods", [None, [2030, 2040]])
def test_pypsa_with_storage_and_a_co2_cap(solves, periods):
    pytest.importorskip("pypsa")
    ours = networks.pypsa_network(36, buses=2, periods=periods)
    how = {"multi_investment_periods": bool(periods), "log_to_console": False}
    assert ours.optimize(solver_name="slpcore", **how) == ("ok", "optimal")
    assert ours.global_constraints.mu["co2"] < -1 and ours.storage_units.p_nom_opt.max() > 1
    assert solves[0][0].stages.max() + 1 == len(ours.snapshots)
    found = tables(ours)
    ours.optimize.solve_model(solver_name="highs", io_api="direct")
    for mine, theirs in zip(found, tables(ours), strict=True):
        assert mine.size and mine == approx(theirs, rel=1e-6, abs=1e-4)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_pypsa_at_a_time_limit():
    pytest.importorskip("pypsa")
    network = networks.pypsa_network(24)
    outcome = network.optimize(solver_name="slpcore", solver_options={"time_limit": 0})
    assert outcome == ("warning", "time_limit") and network.generators_t.p.empty
