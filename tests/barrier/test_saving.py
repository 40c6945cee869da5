import _thread
import time
from pathlib import Path

import numpy as np
import pytest

import slpcore
from slpcore import InputError
from slpcore.barrier.signals import Phase
from slpcore.barrier.team import Team
from slpcore.formats.checkpoint import CheckpointFile
from tests.barrier.bordered import no_presolve
from tests.bases import bounds_as_rows

SAMPLE = Path(__file__).parent / "fixtures" / "diet30-barrier-v1.ckpt"


def iterations(result):
    return result.phases["barrier"].iterations


@pytest.mark.parametrize("method", ["barrier", "auto"])
def test_a_stopped_run_resumes_at_another_n_and_p(method, tmp_path):
    lp, path = slpcore.expansion(1500, zones=2), tmp_path / "plan.ckpt"
    fresh = slpcore.solve(lp, method=method)
    stopped = slpcore.solve(lp, method=method, processors=1, step_limit=12, checkpoint=path)
    assert stopped.status == "time_limit"
    count = 3 if method == "barrier" else None
    resumed = slpcore.solve(lp, method=method, processors=3, subproblems=count, checkpoint=path)
    assert "Resumed from the checkpoint." in resumed.notes
    assert resumed.objective == pytest.approx(fresh.objective, rel=1e-9)
    assert iterations(resumed) < iterations(fresh) - 5
    # What is saved last is the interior optimum, so only crossover is left to do.
    again = slpcore.solve(lp, method=method, checkpoint=path)
    assert (again.status, iterations(again)) == ("optimal", 0)


def test_a_stop_in_a_long_phase_waits_for_the_last_checkpoint(tmp_path, monkeypatch):
    def slow(team, phase):
        factored.append(phase is Phase.FACTOR)
        if factored[-1] and sum(factored) == 5:
            _thread.interrupt_main()
            time.sleep(0.5)
        return run(team, phase)

    lp, path, factored, run = slpcore.diet(30), tmp_path / "plan.ckpt", [], Team.run
    with monkeypatch.context() as patch:
        patch.setattr(Team, "run", slow)
        patch.setattr("slpcore.api._GRACE", 0.05)
        assert slpcore.solve(lp, method="barrier", checkpoint=path).status == "interrupted"
    resumed = slpcore.solve(lp, method="barrier", checkpoint=path)
    assert "Resumed from the checkpoint." in resumed.notes
    assert resumed.objective == pytest.approx(92.5 * 30)


def test_a_checkpoint_of_version_1_opens(tmp_path):
    """It was saved after six iterations."""
    path = tmp_path / "plan.ckpt"
    path.write_bytes(SAMPLE.read_bytes())
    result = slpcore.solve(slpcore.diet(30), method="barrier", checkpoint=path)
    assert "Resumed from the checkpoint." in result.notes
    assert result.objective == pytest.approx(92.5 * 30)


def test_a_checkpoint_of_version_2_opens(tmp_path):
    """It too was saved after six iterations."""
    path, lp = tmp_path / "plan.ckpt", slpcore.diet(30, price_variation=0.3)
    path.write_bytes(SAMPLE.with_name("diet30-barrier-v2.ckpt").read_bytes())
    fresh, result = (slpcore.solve(lp, method="barrier", checkpoint=at) for at in (None, path))
    assert result.notes[0].startswith("Resumed from the checkpoint")
    assert result.objective == pytest.approx(fresh.objective)
    assert iterations(result) <= iterations(fresh) - 3


@pytest.mark.parametrize("presolved_first", [True, False])
@pytest.mark.parametrize("joules", [1, 3.6e9])
def test_a_checkpoint_outlives_a_change_of_presolve(tmp_path, monkeypatch, presolved_first, joules):
    def run(presolved, **keywords):
        with monkeypatch.context() as patch:
            if not presolved:
                patch.setattr("slpcore.barrier.reduced.presolve", no_presolve)
            return slpcore.solve(lp, method="barrier", **keywords)

    lp, path = bounds_as_rows(slpcore.expansion(100, zones=3)), tmp_path / "plan.ckpt"
    lp = lp.replace(row_lower=joules * lp.row_lower, row_upper=joules * lp.row_upper)
    first, fresh = run(presolved_first), run(not presolved_first)
    run(presolved_first, checkpoint=path, step_limit=iterations(first) - 4)
    resumed = run(not presolved_first, checkpoint=path)
    assert resumed.notes[0] == "Resumed from the checkpoint, whose point was of another presolve."
    assert (resumed.objective, resumed.fell_back) == (pytest.approx(fresh.objective), False)
    assert iterations(resumed) <= iterations(fresh) / 2


def test_a_checkpoint_that_cannot_be_written_is_no_internal_error(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    with pytest.raises(InputError, match="No space left"):
        slpcore.solve(slpcore.diet(30), method="barrier", checkpoint=tmp_path / "plan.ckpt")


def test_a_point_that_does_not_fit_costs_only_time_and_a_damaged_one_is_refused(tmp_path):
    lp, path = slpcore.diet(30), tmp_path / "plan.ckpt"
    path.write_bytes(SAMPLE.read_bytes())
    file = CheckpointFile(path, lp, "barrier")
    saved = file.load()
    file.save({**saved, "barrier_x": -np.abs(saved["barrier_x"])})
    result = slpcore.solve(lp, method="barrier", checkpoint=path)
    assert "began anew" in result.notes[0]
    assert result.objective == pytest.approx(92.5 * 30)
    file.save({"barrier_x": saved["barrier_x"]})
    with pytest.raises(InputError, match="is damaged"):
        slpcore.solve(lp, method="barrier", checkpoint=path)
