import csv

import numpy as np
import pytest
from scipy import sparse

import slpcore
from tests.staircases import highs_answer, shuffled


def expected(data, *folders):
    with open(data / "expected.tsv") as table:
        rows = csv.DictReader(table, delimiter="\t")
        return {row["file"]: row for row in rows if row["file"].split("/")[0] in folders}


def assert_as_expected(row, lp, n, **options):
    result = slpcore.solve(lp, method="benders", subproblems=n, processors=2, **options)
    assert result.status == row["status"], (row["file"], result.notes)
    assert result.whole_lp_iterations == 0
    if row["objective"]:
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-6), row["file"]


@pytest.mark.parametrize("stabilize", [False, True])
def test_every_netlib_file_on_threads(data, stabilize):
    rows = expected(data, "netlib", "infeasible")
    assert len(rows) >= 18
    for file, row in rows.items():
        assert_as_expected(row, slpcore.read(data / file), 4, stabilize=stabilize)


@pytest.mark.parametrize(
    ("file", "n", "seed"),
    [
        ("netlib/grow7.mps.gz", 8, 1),
        ("netlib/stair.mps.gz", 8, 1),
        ("netlib/stocfor1.mps.gz", 8, 1),
        ("netlib/scsd6.mps.gz", 4, 3),  # nearly singular, which invites false cuts
        ("infeasible/bgprtr.mps.gz", 8, 1),
        ("pypsa/storage-hvdc.mps.gz", 4, 1),
    ],
)
def test_hard_files_shuffled(data, file, n, seed):
    row = expected(data, file.split("/")[0])[file]
    assert_as_expected(row, shuffled(slpcore.read(data / file), seed), n, backend="simulated")


def test_a_stabilised_run_proves_infeasibility(data):
    lp = slpcore.read(data / "netlib/sc205.mps.gz")
    too_good = lp.replace(
        matrix=sparse.vstack([lp.matrix, lp.cost[None]]),
        row_lower=np.append(lp.row_lower, -np.inf),
        row_upper=np.append(lp.row_upper, -53),
        row_names=None,
    )
    row = {"file": "sc205", "status": "infeasible", "objective": ""}
    assert_as_expected(row, too_good, 4, backend="simulated", stabilize=True)


def test_a_trace_of_stretch_does_not_keep_a_plan_from_counting(data):
    lp = slpcore.read(data / "netlib/stair.mps.gz").replace(maximize=True)
    row = {"file": "stair", "status": "optimal", "objective": highs_answer(lp)[1]}
    assert_as_expected(row, lp, 8, backend="simulated")
