"""Real ranks. The checks that run on them are in ranks.py."""

import json
import os
import runpy
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import slpcore
from tests.staircases import cases

MPIEXEC = shutil.which("mpiexec.gforker", path=Path(sys.executable).parent)  # it opens no port
ROOT = Path(__file__).parents[2]
needs_mpi = pytest.mark.skipif(not MPIEXEC, reason="the extra mpi is not installed")


def start(ranks, *arguments, **environment):
    return subprocess.Popen(
        [MPIEXEC, "-n", str(ranks), sys.executable, "-m", *map(str, arguments)],
        cwd=ROOT,
        env={**os.environ, "UCX_TLS": "self,sm", **environment},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def finish(process):
    try:
        out, err = process.communicate(timeout=3000 if "SLPCORE_TEST_CASES" in os.environ else 150)
    except BaseException:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    return process.returncode, out, err


def check(ranks, *arguments, **environment):
    ended = finish(start(ranks, "tests.runtime.ranks", *arguments, **environment))
    assert ended == (0, "passed\n", ""), ended[2]


@pytest.fixture
def diet(tmp_path):
    slpcore.write(slpcore.diet(7), tmp_path / "diet.mps")
    return tmp_path / "diet.mps"


@needs_mpi
def test_ownership_endings_snapshots_and_replay():
    check(3, "toys", 7)


@needs_mpi
def test_equilibrium_waits_for_delayed_messages():
    check(4, "equilibrium", len(cases(8)), DELAY_MAIL="1")


@needs_mpi
@pytest.mark.parametrize(("ranks", "delay"), [(2, "1"), (4, "")])
def test_random_staircases_give_the_answers_of_threads(ranks, delay):
    check(ranks, "staircases", len(cases(16)), DELAY_MAIL=delay)


@needs_mpi
@pytest.mark.parametrize(("ranks", "pieces"), [(2, ""), (3, "1")])
def test_the_barrier_gives_the_very_answer_of_threads(ranks, pieces):
    """Also when every message of some size goes in pieces."""
    runpy.run_module("slpcore.compiled", run_name="__main__")
    check(ranks, "barrier", len(cases(24)), SMALL_PIECES=pieces)


@needs_mpi
def test_public_files_give_the_answers_of_threads(data):
    check(3, "files", 1 if "SLPCORE_TEST_CASES" in os.environ else 5)


@needs_mpi
def test_a_step_that_cannot_be_interrupted_does_not_hold_up_the_end():
    check(2, "deaf")


@needs_mpi
def test_a_rank_that_dies_ends_all():
    status, out, _ = finish(start(2, "tests.runtime.ranks", "killed"))
    assert status != 0
    assert "passed" not in out


@needs_mpi
@pytest.mark.parametrize("ranks", [1, 3])
def test_only_rank_0_prints(ranks, diet):
    flags = ["--method", "benders", "-n", 2, "--backend", "mpi", "--json"]
    status, out, err = finish(start(ranks, "slpcore", "solve", diet, *flags))
    assert (status, err) == (0, "")
    assert json.loads(out)["objective"] == pytest.approx(647.5)


@needs_mpi
def test_bad_input_is_reported_once():
    status, out, err = finish(start(2, "slpcore", "solve", "absent.mps", "--backend", "mpi"))
    assert (status, out, err.count("absent.mps"), err.count("\n")) == (2, "", 1, 1)


@needs_mpi
def test_sigterm_leaves_an_answer_and_a_checkpoint(tmp_path):
    model, saved = tmp_path / "long.mps", tmp_path / "saved"
    slpcore.write(slpcore.dispatch(400), model)
    flags = ["--method", "benders", "-n", 100, "--gap", 0, "--backend", "mpi", "--json"]
    flags += ["--checkpoint", saved, "--checkpoint-interval", 0.05]
    process = start(2, "slpcore", "solve", model, *flags)
    while not saved.exists() and process.poll() is None:
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGTERM)  # each rank gets it twice, as mpiexec passes it on
    status, out, err = finish(process)
    assert (status, err, json.loads(out)["status"]) == (1, "", "interrupted")
    resumed = slpcore.solve(
        slpcore.read(model), method="benders", subproblems=100, checkpoint=saved, step_limit=1
    )
    assert any("checkpoint" in note for note in resumed.notes)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(slpcore.InputError, match=r"pip install 'slpcore\[mpi\]'"):
        slpcore.launch_mpi(lambda: 0)
    with pytest.raises(slpcore.InputError, match=r"pip install 'slpcore\[mpi\]'"):
        slpcore.solve(slpcore.diet(2), method="benders", subproblems=2, backend="mpi")


@needs_mpi
def test_ranks_that_skip_launch_mpi_are_told(monkeypatch):
    monkeypatch.setenv("PMI_RANK", "0")
    monkeypatch.setenv("PMI_SIZE", "2")
    with pytest.raises(slpcore.InputError, match="launch_mpi"):
        slpcore.solve(slpcore.diet(2), method="benders", subproblems=2, backend="mpi")
