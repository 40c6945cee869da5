"""The tools stay optional, versions are checked, and the manual's examples run."""

import re
import subprocess
import sys

import pytest

import slpcore
from slpcore import interfaces
from tests.interfaces.manual import MANUAL, need

EXAMPLES = re.findall(r"(?s)```python\n(.*?)```", MANUAL)


def tool_of(example):
    return re.search(
        r"\b(pypsa|linopy|pyomo|oemof|pulp|cvxpy|linprog|calliope|flixopt)\b", example
    )[1]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("example", EXAMPLES, ids=tool_of)
def test_example(example, tmp_path, monkeypatch):
    need(tool_of(example).replace("linprog", "scipy"))
    monkeypatch.chdir(tmp_path)
    assert "assert " in example
    exec(example, {})


def test_the_manual_names_the_versions_that_work():
    for title, oldest, newest in interfaces._TOOLS.values():
        assert re.search(rf"\| {title}.*\| {oldest} to {newest} \|", MANUAL)


def test_no_tool_is_imported_until_it_is_used():
    code = (
        "from slpcore import *; import sys; assert linprog([1]).success; "
        "assert not {'linopy', 'pypsa', 'pyomo', 'pulp', 'cvxpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_missing_tools(monkeypatch):
    monkeypatch.setattr(interfaces, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="pip install pulp"):
        slpcore.PulpSolver()
    with pytest.raises(ImportError, match="pip install cvxpy"):
        slpcore.CvxpySolver()
    with pytest.warns(UserWarning, match="neither linopy nor Pyomo"):
        slpcore.register()


def test_a_linopy_that_is_too_old(monkeypatch):
    monkeypatch.setattr(interfaces, "find_spec", lambda name: name == "linopy")
    monkeypatch.setattr(interfaces, "version", lambda name: "0.5.8")
    with pytest.raises(ImportError, match=r"linopy 0\.5\.8\. It works with linopy 0\.\d+ to 0\."):
        slpcore.register()


def test_a_linopy_without_the_hook_leaves_pyomo_working(monkeypatch):
    solvers = pytest.importorskip("linopy.solvers")
    pyo = pytest.importorskip("pyomo.environ")
    monkeypatch.delattr(solvers, "_SOLVER_PROBE_ORDER")
    with pytest.warns(UserWarning, match=r"cannot hook into linopy.*It works with linopy"):
        slpcore.register()
    assert pyo.SolverFactory("slpcore").available()
