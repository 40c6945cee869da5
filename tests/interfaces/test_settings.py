"""HiGHS's options, and `relax`, in every tool."""

import importlib

import pytest
import yaml
from pytest import approx

import slpcore
from slpcore.interfaces.settings import make_settings
from tests.interfaces import cases, networks

pytestmark = pytest.mark.filterwarnings("ignore")

# The values of PyPSA-Eur's two sets for HiGHS. PyYAML takes a number like 1e-6 for text.
EUR_DEFAULT = yaml.safe_load(
    """{threads: 1, solver: ipm, run_crossover: "off", small_matrix_value: 1e-6,
    large_matrix_value: 1e9, primal_feasibility_tolerance: 1e-5, dual_feasibility_tolerance: 1e-5,
    ipm_optimality_tolerance: 1e-4, parallel: "on", random_seed: 123}"""
)
EUR_SIMPLEX = yaml.safe_load(
    """{solver: simplex, parallel: "on", primal_feasibility_tolerance: 1e-5,
    dual_feasibility_tolerance: 1e-5, random_seed: 123}"""
)


def through(tool, options, integer=False):
    """Solve the small LP with the tool's log on, and give slpcore's own result."""
    module = pytest.importorskip(tool)
    tests = importlib.import_module(f"tests.interfaces.test_{tool}")
    if tool == "scipy":
        problem = tests.arguments(cases.CASES["optimal"])
        options = {"disp": True, **options}
        return slpcore.linprog(**problem, integrality=int(integer), options=options).slpcore
    slpcore.register()
    if tool == "linopy":
        model = tests.build(integer=integer)
        model.solve("slpcore", **options)
        return model.solver_model
    if tool == "pulp":
        problem = tests.build(cat=module.LpInteger if integer else module.LpContinuous)
        problem.solve(slpcore.PulpSolver(**options))
        return problem.solverModel
    if tool == "cvxpy":
        problem = tests.build()
        problem.solve(solver=slpcore.CvxpySolver(), verbose=True, highs_options=options)
        return problem.solver_stats.extra_stats
    model, solver = tests.build(), tests.pyo.SolverFactory("slpcore")
    model.x.domain = tests.pyo.Integers if integer else tests.pyo.Reals
    solver.solve(model, tee=True, options=options)
    return solver.result


@pytest.mark.parametrize("tool", ["linopy", "pyomo", "pulp", "cvxpy", "scipy"])
def test_every_tool_takes_the_options_of_highs(tool, solves, capsys, tmp_path):
    log = tmp_path / "log"
    quiet = {"log_to_console": False, "log_file": str(log)}
    result = through(tool, {**EUR_DEFAULT, "mip_rel_gap": 0.02, **quiet})
    assert result.status == "optimal" and result.evidence.verified
    assert solves[0][1] == slpcore.Options(
        processors=1, solver="ipx", crossover=False, seed=123, mip_gap=0.02
    )
    assert result.notes[-1] == (
        "These options of HiGHS were ignored: small_matrix_value, large_matrix_value, "
        "primal_feasibility_tolerance, dual_feasibility_tolerance, ipm_optimality_tolerance, "
        "parallel."
    )
    assert "small_matrix_value" in log.read_text() and "verified" not in capsys.readouterr().out


@pytest.mark.parametrize("options", [EUR_DEFAULT, EUR_SIMPLEX], ids=["default", "simplex"])
def test_the_options_of_pypsa_eur_pass_unchanged(options):
    pytest.importorskip("pypsa")
    slpcore.register()
    network = networks.pypsa_network(12)
    assert network.optimize(solver_name="slpcore", solver_options=options) == ("ok", "optimal")
    result = network.model.solver_model
    assert result.evidence.gap <= 1e-6 and network.buses_t.marginal_price.values.any()
    assert result.objective == approx(slpcore.solve(result.model, method="direct").objective)


@pytest.mark.parametrize("tool", ["linopy", "pyomo", "pulp", "scipy"])
def test_relax(tool):
    whole, relaxed = (through(tool, {"relax": relax}, integer=True) for relax in (False, True))
    assert whole.objective > relaxed.objective + 0.1
    assert relaxed.objective == approx(through(tool, {}).objective)


def test_cvxpy_would_round_a_relaxation():
    with pytest.raises(slpcore.InputError, match="relax does not work in CVXPY"):
        through("cvxpy", {"relax": True})


@pytest.mark.parametrize(
    ("given", "meant", "ignored"),
    [
        ({"threads": 0, "solver": "choose", "mip_rel_gap": None}, {}, ()),
        ({"threads": "4", "run_crossover": "on"}, {"processors": 4}, ()),
        ({"run_crossover": False}, {"crossover": False}, ()),
        ({"run_crossover": "choose"}, {"crossover": False}, ()),
        ({"method": "direct", "solver": "hipo"}, {"method": "direct", "solver": "hipo"}, ()),
        ({"processors": 2, "threads": 8}, {"processors": 2}, ("threads",)),
        ({"solver": "pdlp", "mip_allow_restart": False}, {}, ("solver", "mip_allow_restart")),
    ],
)
def test_translation(given, meant, ignored):
    settings = make_settings(given)
    assert (settings.options, settings.ignored) == (slpcore.Options(**meant), ignored)


def test_switches_and_what_the_tool_asks_for():
    settings = make_settings({"solve_relaxation": "true", "output_flag": "0", "log_file": "log"})
    assert (settings.relax, settings.console, settings.log_file) == (True, False, None)
    options = make_settings({"time_limit": None, "threads": 3}, time_limit=5, processors=2).options
    assert (options.time_limit, options.processors) == (None, 3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"thread": 1}, "did you mean threads"),
        ({"primal_feasability_tolerance": 1}, "did you mean primal_feasibility_tolerance"),
        ({"BarConvTol": 1e-5}, "no option 'BarConvTol': choose from method, "),
        ({"solver": "ipn"}, "unknown solver 'ipn'"),
        ({"run_crossover": "of"}, "crossover must be True or False, not 'of'"),
        ({"relax": "maybe"}, "relax must be True or False"),
        ({"log_file": 1}, "log_file must be a path"),
    ],
)
def test_a_misspelling_is_an_error(given, message, capfd):
    with pytest.raises(slpcore.InputError, match=message):
        make_settings(given)
    assert capfd.readouterr() == ("", "")
