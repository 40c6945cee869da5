import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import slpcore
from slpcore.bench.cases import Case
from slpcore.bench.instances import rolling_horizon
from slpcore.bench.measure import Run
from slpcore.bench.report import write_report

WORKFLOW = Path(__file__).parents[2] / "workflow/bench.smk"


def test_a_rolling_horizon_loses_cost_unless_it_sees_everything():
    lp = slpcore.production(40, products=6)
    best = slpcore.solve(lp).objective
    assert rolling_horizon(lp, 2)[0] > 1.001 * best
    assert rolling_horizon(lp, 40)[0] == pytest.approx(best)


def test_the_workflow_measures_and_reports(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/bench.yaml").write_text(
        "a: {generator: diet, parameters: {periods: 50}, scaling: true, rolling: 5, repeats: 1}\n"
        "absent: {file: nowhere.mps}\n"
    )
    command = [sys.executable, "-m", "snakemake", "-s", WORKFLOW, "--cores", "2", "--quiet"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    runs = pd.read_csv(tmp_path / "reports/bench/runs.csv").groupby("contender").objective.max()
    assert runs["auto"] == pytest.approx(92.5 * 50)
    assert runs["simplex"] == pytest.approx(92.5 * 50)
    assert runs["auto tenth"] == pytest.approx(92.5 * 5)
    assert "not found: absent" in (tmp_path / "reports/bench/README.md").read_text()


@pytest.mark.parametrize(
    ("seconds", "objective", "verdict"),
    [(1.0, 7.0, "4x: met"), (2.0, 7.0, "4x: **missed**"), (1.0, 7.001, "4x: **missed**")],
)
def test_a_target_needs_the_right_answer_and_the_fastest_peer(
    tmp_path, seconds, objective, verdict
):
    runs = [
        Run("lp", "simplex", 0, "optimal", 50.0, 7.0, 100),
        Run("lp", "ipx", 0, "optimal", 5.0, 7.0, 100),
        Run("lp", "hipo", 0, "simplex ran instead", 0.1),
        Run("lp", "auto", 0, "optimal", seconds, objective, 100),
    ]
    write_report([Case("lp", target=4, repeats=1)], pd.DataFrame(runs), tmp_path)
    assert verdict in (tmp_path / "README.md").read_text()
