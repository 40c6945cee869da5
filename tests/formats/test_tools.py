"""Files as other tools really write them, and the public files with their known answers."""

import csv
import os
import shutil
import subprocess

import numpy as np
import pytest
from highspy import _core as highs

import slpcore
from tests.formats.models import SHOP, assert_same

FORMATS = pytest.mark.parametrize("ending", ["mps", "lp"])
LARGEST = ("pypsa/scigrid-72h.mps.gz", "pypsa/germany-year.mps.gz")
needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")

# Each tool states this model, whose optimum is 29.5 at x = (6, 2), z = -0.5, plus a constant:
# maximise 3 x1 + 5.5 x2 - z with 2 x1 + 4 x2 <= 20, -0.5 <= z <= 3 as a row, x1 <= 6, z free.


def optimum(path, **keywords):
    return slpcore.solve(slpcore.read(path, **keywords), method="direct").objective


def glpsol(*arguments):
    return subprocess.run(["glpsol", *arguments], check=True, capture_output=True, text=True).stdout


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("writer", "keywords"),
    [("writeLP", {}), ("writeMPS", {}), ("writeMPS", {"with_objsense": True, "rename": True})],
)
def test_pulp(tmp_path, writer, keywords):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("shop", pulp.LpMaximize)
    x = pulp.LpVariable("x (oak, 1)", 0, 6, cat="Integer")
    y, z = pulp.LpVariable("y" * 70, 0), pulp.LpVariable("z")
    model += 3 * x + 5.5 * y - z
    for row in (2 * x + 4 * y <= 20, z >= -0.5, z <= 3):
        model += row
    getattr(model, writer)(str(path := tmp_path / "m"), **keywords)
    assert optimum(path, relax=True) == pytest.approx(29.5)
    lp = slpcore.read(path)
    assert lp.col_upper[lp.integer].tolist() == [6]


@FORMATS
@pytest.mark.parametrize("labels", [False, True])
def test_pyomo(tmp_path, ending, labels):
    pyomo = pytest.importorskip("pyomo.environ")
    m = pyomo.ConcreteModel("the shop")
    m.x, m.z = pyomo.Var(["oak chair", "b-2"], bounds=(0, 6)), pyomo.Var()
    x, y = m.x.values()
    m.gain = pyomo.Objective(expr=3 * x + 5.5 * y - m.z + 7, sense=pyomo.maximize)
    m.wood, m.range = (
        pyomo.Constraint(expr=2 * x + 4 * y <= 20),
        pyomo.Constraint(expr=(-0.5, m.z, 3)),
    )
    m.write(str(path := tmp_path / f"m.{ending}"), io_options={"symbolic_solver_labels": labels})
    assert optimum(path) == pytest.approx(36.5)


@FORMATS
@pytest.mark.parametrize("labels", [False, True])
def test_linopy(tmp_path, ending, labels):
    linopy, pd = pytest.importorskip("linopy"), pytest.importorskip("pandas")
    m = linopy.Model()
    index = pd.date_range("2030-01-01", periods=2, freq="h", name="snapshot")
    x, z = m.add_variables(0, 6, [index], name="Generator-p"), m.add_variables(name="z")
    m.add_variables(0, 1, name="unused")
    m.add_constraints((pd.Series([2, 4], index) * x).sum() <= 20, name="Bus-nodal_balance")
    m.add_constraints(z >= -0.5)
    m.add_objective((pd.Series([3, 5.5], index) * x).sum() - z, sense="max")
    m.to_file(path := tmp_path / f"m.{ending}", explicit_coordinate_names=labels)
    assert optimum(path) == pytest.approx(29.5)


@needs_glpk
@pytest.mark.parametrize("flag", ["--wmps", "--wfreemps", "--wlp"])
def test_glpk(tmp_path, flag):
    (source := tmp_path / "m.mps").write_text(
        "NAME\nROWS\n N o\n L wood\n G range\nCOLUMNS\n x[1] o -3 wood 2\n x[2] o -5.5 wood 4\n"
        " z o 1 range 1\n empty o 0\nRHS\n R o 7 wood 20\n R range -0.5\nRANGES\n R range 3.5\n"
        "BOUNDS\n UP B x[1] 6\n FR B z\nENDATA\n"
    )
    log = glpsol("--freemps", source, flag, path := tmp_path / "m")
    assert "-2.250000000e+01" in log  # GLPK adds the objective's RHS
    assert optimum(path) == pytest.approx(-22.5)


@needs_glpk
@pytest.mark.parametrize(
    ("ending", "flag"), [("mps", "--mps"), ("mps", "--freemps"), ("lp", "--lp")]
)
def test_glpk_reads_ours(tmp_path, ending, flag):
    lp = SHOP.replace(cost=-SHOP.cost, maximize=False, row_lower=[3, 1], col_names=["a b", "1"])
    slpcore.write(lp, path := tmp_path / f"m.{ending}")
    assert "-2.900000000e+01" in glpsol(flag, path)


@FORMATS
def test_highs(tmp_path, ending):
    lp = slpcore.production(3).replace(maximize=True, offset=-4.5)
    slpcore.write(lp, path := tmp_path / f"m.{ending}")
    solver = quiet_highs(path)
    solver.writeModel(str(path))
    theirs = slpcore.from_highs(quiet_highs(path))
    assert_same(slpcore.read(path), theirs)
    assert (theirs.maximize, theirs.offset, theirs.matrix.nnz) == (True, -4.5, lp.matrix.nnz)


def quiet_highs(path):
    solver = highs._Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(path))
    return solver


def expected_rows():
    folder = os.environ.get("SLPCORE_TEST_DATA")
    if not folder:
        return [None]  # the `data` fixture says why it is skipped
    with open(os.path.join(folder, "expected.tsv")) as table:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(table, delimiter="\t")]


@pytest.mark.parametrize("row", expected_rows())
def test_the_public_files_by_the_default_method(data, row):
    if row["file"] in LARGEST and not os.environ.get("SLPCORE_TEST_LARGE"):
        pytest.skip("SLPCORE_TEST_LARGE=1 adds the two largest files")
    path = data / row["file"]
    if row["file"] == "forms/integer.lp":  # the table lists it as refused
        lp = slpcore.read(path)
        assert lp.integer.sum() == 1 and slpcore.solve(lp).status == "optimal"
        return
    if row["status"] == "refused":
        with pytest.raises(slpcore.InputError) as refusal:
            slpcore.read(path)
        assert row["note"].split(": ")[1] in str(refusal.value).removeprefix(str(path))
        return
    lp = slpcore.read(path)
    if not row["file"].startswith("forms"):
        assert_same(lp, slpcore.from_highs(quiet_highs(path)))
    result = slpcore.solve(lp)
    assert (result.status, result.evidence.verified) == (row["status"], True)
    if row["objective"]:
        np.testing.assert_allclose(result.objective, float(row["objective"]), rtol=1e-8)
