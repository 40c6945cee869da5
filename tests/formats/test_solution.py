import csv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from highspy import _core as highs

from slpcore import InputError, Result, Status, read, solve, write, write_solution
from slpcore.model import check
from tests.formats.models import LP, MPS, SHOP

SAMPLES = Path(__file__).parent / "samples"
INFEASIBLE = SHOP.replace(row_lower=[-np.inf, 7])
UNBOUNDED = SHOP.replace(row_upper=np.inf)


def table(folder, result):
    write_solution(result, path := folder / "s.csv")
    return pd.read_csv(path, index_col=["kind", "name"])


def test_the_csv_is_as_the_sample_of_version_1(tmp_path):
    found = table(tmp_path, solve(SHOP))
    pd.testing.assert_frame_equal(found, pd.read_csv(SAMPLES / "solution-1.csv", index_col=[0, 1]))
    # In a maximisation, more wood and more chairs raise the objective.
    assert found.loc["row", "WOOD"][["activity", "dual"]].tolist() == [20, 1.375]
    assert found.loc["column", "CHAIR"][["value", "reduced_cost"]].tolist() == [6, 0.25]


def test_rays_in_the_csv_pass_the_checker(tmp_path):
    found = table(tmp_path, solve(INFEASIBLE))
    assert check.check_infeasible(INFEASIBLE, found.loc["row"].ray.to_numpy()).verified
    columns = table(tmp_path, solve(UNBOUNDED)).loc["column"]
    assert check.check_unbounded(
        UNBOUNDED, columns.value.to_numpy(), columns.ray.to_numpy()
    ).verified


def test_no_name_becomes_a_formula(tmp_path):
    lp = SHOP.replace(col_names=['=HYPERLINK("x","y")', " @å"], row_names=["-1+2", "a\nb"])
    write_solution(solve(lp), path := tmp_path / "s.csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as file:
        names = [line["name"] for line in csv.DictReader(file)]
    assert names[-4:] == ['\'=HYPERLINK("x","y")', "' @å", "'-1+2", "a\nb"]


@pytest.mark.parametrize("lp", [SHOP, UNBOUNDED], ids=["optimal", "unbounded"])
def test_highs_reads_its_format_back(tmp_path, lp):
    result = solve(lp)
    write(lp, model := tmp_path / "m.mps")
    write_solution(result, path := tmp_path / "s.sol")
    solver = highs._Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(model))
    assert solver.readSolution(str(path), 0) == highs.HighsStatus.kOk
    solution = solver.getSolution()
    assert solution.col_value == result.x.tolist()
    if lp is SHOP:
        assert (solution.row_dual, solution.col_dual) == ([1.375, 0], [0.25, 0])
        assert path.read_text() == (SAMPLES / "solution.sol").read_text()
    else:
        assert "# Primal ray\n# Columns 2\n" in path.read_text()


FILES = {
    "unnamed.lp": LP.replace("ORDERS:", ""),
    "reserved.lp": LP.replace("ORDERS:", "").replace("WOOD", "HiGHS_R1"),
    "second-objective.mps": MPS.replace(" L  WOOD", " N  SPARE\n L  WOOD"),
    "upper.lp": SHOP.replace(row_lower=[3, 1]),
    "lower.lp": SHOP.replace(row_lower=[9, 1], maximize=False),
    "slack.lp": SHOP.replace(row_upper=[20, 50], maximize=False),
    "escaped.lp": SHOP.replace(row_names=["a-b", "1"], col_names=["oak chair", "50%"]),
    "escaped.mps": SHOP.replace(row_names=["a b", "$"], col_names=["oak chair", "50%"]),
    "free.mps": SHOP.replace(row_lower=-np.inf, row_names=["a b", "c"]),
}


@pytest.mark.parametrize("name", FILES)
def test_highs_reads_the_solution_to_a_file_that_it_sees_differently(tmp_path, name):
    model, given = tmp_path / name, FILES[name]
    model.write_text(given) if isinstance(given, str) else write(given, model)
    result = solve(read(model), method="direct")
    write_solution(result, path := tmp_path / "s.sol")
    ours, own = highs._Highs(), highs._Highs()
    for solver in (ours, own):
        solver.setOptionValue("output_flag", False)
        solver.readModel(str(model))
    assert ours.readSolution(str(path), 0) == highs.HighsStatus.kOk
    with ThreadPoolExecutor(1) as thread:
        thread.submit(own.run).result()
    for key in ("col_value", "col_dual", "row_value", "row_dual"):
        assert getattr(ours.getSolution(), key) == pytest.approx(getattr(own.getSolution(), key))
    assert ours.getBasis().row_status == own.getBasis().row_status


def test_answers_without_a_plan(tmp_path):
    write_solution(solve(INFEASIBLE.replace(row_names=["a b", "c"])), path := tmp_path / "s.sol")
    assert path.read_text().endswith("None\n\n# Dual ray\n# Rows 2\na_b 0\nc 1\n")
    found = table(tmp_path, Result(model=SHOP, status=Status.TIME_LIMIT))
    assert ("status", "time_limit") in found.index
    assert found.value.count() == 1  # the version


def test_an_ending_that_promises_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.csv or \.sol"):
        write_solution(solve(SHOP), tmp_path / "s.xlsx")
