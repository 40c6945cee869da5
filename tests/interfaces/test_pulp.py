import pickle
import subprocess
import sys

import pytest
from pytest import approx

import slpcore
from tests.interfaces import cases

pulp = pytest.importorskip("pulp")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def build(case="optimal", **kind):
    lp = cases.CASES[case]
    problem = pulp.LpProblem("case", pulp.LpMaximize if lp.maximize else pulp.LpMinimize)
    x = [pulp.LpVariable(f"v{at}", *pair, **kind) for at, pair in enumerate(cases.pairs(lp))]
    problem += cases.total(lp.cost, x) + lp.offset
    for at, row in enumerate(cases.rows(lp, x)):
        problem += row, f"rule{at}"
    return problem


def everything(problem):
    found = [pulp.value(problem.objective)]
    found += [value for x in problem.variables() for value in (x.varValue, x.dj)]
    return found + [value for row in problem.constraints.values() for value in (row.slack, row.pi)]


@pytest.mark.parametrize("case", cases.CASES)
def test_as_highs(case):
    ours, theirs = build(case), build(case)
    assert ours.solve(slpcore.PulpSolver(msg=False)) == theirs.solve(pulp.HiGHS(msg=False))
    assert (ours.status, ours.sol_status) == (theirs.status, theirs.sol_status)
    assert pulp.LpStatus[ours.status].lower() == ("optimal" if case in cases.OPTIMAL else case)
    if case in cases.OPTIMAL:
        assert everything(ours) == approx(everything(theirs), abs=1e-9)


@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_stops(end_with, status):
    problem, solver = build(), slpcore.PulpSolver(msg=False)
    end_with(status, plan=True)
    assert problem.solve(solver) == pulp.LpStatusNotSolved
    assert pulp.LpSolution[problem.sol_status] == "Solution Found" and problem.valid(1e-9)
    end_with(status)
    problem.resolve()
    assert problem.sol_status == pulp.LpSolutionNoSolutionFound
    assert set(everything(problem)) == {None}


def test_integers_are_kept_or_relaxed(solves):
    ours, theirs = build(cat="Integer"), build(cat="Integer")
    assert ours.solve(slpcore.PulpSolver(gapRel=1e-5)) == theirs.solve(pulp.HiGHS(msg=False))
    assert pulp.value(ours.objective) == approx(pulp.value(theirs.objective))
    assert solves[0][0].integer.all() and solves[0][1].mip_gap == 1e-5
    relaxed, plain = build(cat="Integer"), build()
    relaxed.solve(slpcore.PulpSolver(mip=False))
    plain.solve(slpcore.PulpSolver())
    assert everything(relaxed) == everything(plain)


@pytest.mark.parametrize("kind", ["sos1", "sos2"])
def test_special_ordered_sets_are_refused_or_relaxed(kind):
    problem = build()
    getattr(problem, kind)["pick"] = {x: at for at, x in enumerate(problem.variables())}
    with pytest.raises(slpcore.InputError, match=rf"{kind}\['pick'\] is a special ordered set"):
        problem.solve(slpcore.PulpSolver())
    assert problem.solve(slpcore.PulpSolver(mip=False)) == pulp.LpStatusOptimal


def test_an_unknown_category_is_not_taken_for_integer():
    with pytest.raises(slpcore.InputError, match="v0 has the unknown category 'Semi'"):
        build(cat="Semi").solve(slpcore.PulpSolver())


def test_an_elastic_constraint():
    problem, x = pulp.LpProblem(), pulp.LpVariable("x", 0, 5)
    problem += x
    problem.extend((x == 8).makeElasticSubProblem(penalty=10, proportionFreeBound=0.25))
    problem.solve(slpcore.PulpSolver())
    assert pulp.value(problem.objective) == approx(15)


@pytest.mark.parametrize("size", [1, 1e9])
def test_fixing_every_variable_at_the_answer(size):
    problem, solver = pulp.LpProblem(), slpcore.PulpSolver(msg=False)
    cost, constraints = cases.storage(lambda name, most: pulp.LpVariable(name, 0, most), size)
    problem += cost
    problem.extend(constraints)
    assert problem.solve(solver) == pulp.LpStatusOptimal
    first = cost.value()
    for variable in problem.variables():
        variable.fixValue()
    assert problem.solve(solver) == pulp.LpStatusOptimal and cost.value() == approx(first)


def test_problems_with_next_to_nothing():
    problem, x = pulp.LpProblem(), pulp.LpVariable("x", 0, 5)
    assert problem.solve(slpcore.PulpSolver()) == pulp.LpStatusOptimal
    problem += x >= 5
    assert problem.solve(slpcore.PulpSolver()) == pulp.LpStatusOptimal and x.value() == approx(5)


def test_options_and_log(solves, capsys, tmp_path):
    log = tmp_path / "log"
    solver = slpcore.PulpSolver(msg=False, timeLimit=9, threads=1, logPath=log, method="direct")
    assert isinstance(solver, slpcore.PulpSolver) and isinstance(solver, pulp.LpSolver)
    build().solve(solver.copy())
    options = solves[0][1]
    assert (options.time_limit, options.processors, options.method) == (9, 1, "direct")
    assert capsys.readouterr().out == "" and "optimal" in log.read_text()
    build("infeasible").solve(slpcore.PulpSolver())
    assert "rule0" in capsys.readouterr().out
    with pytest.raises(slpcore.InputError, match="did you mean gap"):
        slpcore.PulpSolver(gaps=0.1)
    with pytest.raises(slpcore.InputError, match="cannot write"):
        build().solve(slpcore.PulpSolver(logPath=tmp_path))


def test_the_solver_is_restored_from_a_dict_or_a_file(solves, tmp_path):
    solver = slpcore.PulpSolver(timeLimit=9, gapAbs=1, solver="ipx", options=["method=direct"])
    problem = build()
    problem.solve(pulp.getSolverFromDict(solver.toDict()))
    assert solves[0][1] == slpcore.Options(time_limit=9, method="direct", solver="ipx")
    assert "mip_abs_gap" in pickle.loads(pickle.dumps(problem)).solverModel.notes[-1]
    solver.toJson(tmp_path / "solver.json")
    code = (
        "import sys; sys.modules.update(linopy=None, pyomo=None); import pulp, slpcore; "
        "slpcore.register(); assert pulp.getSolverFromJson('solver.json').timeLimit == 9"
    )
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", code], check=True, cwd=tmp_path
    )
