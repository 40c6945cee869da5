"""What differs on Microsoft Windows. `make windows-test` runs these under Wine."""

import json
import signal
import subprocess
import sys
import time

import pytest

import slpcore
from slpcore import machine
from slpcore.cli import main
from slpcore.files import write_text
from slpcore.simplex import apart
from tests.staircases import assert_agrees_with_highs

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="this is not Windows")

COMMAND = [sys.executable, "-m", "slpcore", "solve"]
# A key goes to every process of a console, so this joins the console of the one that is meant.
PRESS = """
import ctypes, signal, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1]))
signal.signal(signal.SIGINT, lambda *_: None)
assert windows.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
"""


def solved(capsys, *arguments):
    main(["solve", *map(str, arguments), "--json"])
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("method", ["barrier", "auto"])
def test_the_barrier_method_solves_a_real_model(method, data):
    result = slpcore.solve(slpcore.read(data / "pypsa/model-energy.mps.gz"), method=method)
    assert (result.status, result.fell_back) == ("optimal", False)
    assert result.objective == pytest.approx(8078135675, rel=1e-8)
    assert result.phases["barrier"].iterations and result.basis is not None
    assert "HiGHS" not in " ".join(result.notes)


@pytest.mark.parametrize("method", ["auto", "barrier", "benders", "direct"])
def test_every_method(method):
    lp = slpcore.diet(200, price_variation=0.3)
    assert_agrees_with_highs(lp, slpcore.solve(lp, method=method, subproblems=4), 2e-6)


def test_a_branch_and_bound_in_a_child_process(monkeypatch):
    lp = slpcore.dispatch(12, commitment=True)
    here = slpcore.solve(lp, method="direct")
    monkeypatch.setattr(apart, "_SMALL", 0)
    monkeypatch.setattr(apart, "Mip", None)  # so that it cannot fall back on a thread
    there = slpcore.solve(lp, method="direct")
    assert here.status == there.status == "optimal"
    assert there.objective == pytest.approx(here.objective, rel=2e-4)


def test_ctrl_c_stops_the_solve_and_the_checkpoint_resumes_it(tmp_path, capsys):
    model, saved = tmp_path / "plan.mps", tmp_path / "plan.checkpoint"
    slpcore.write(slpcore.expansion(1500), model)
    arguments = [model, "--method", "barrier", "--checkpoint", saved]
    with subprocess.Popen(
        [*COMMAND, *arguments, "--checkpoint-interval", "0.01", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        creationflags=subprocess.CREATE_NO_WINDOW,
    ) as command:
        while not saved.exists() and command.poll() is None:
            time.sleep(0.01)
        subprocess.run([sys.executable, "-c", PRESS, str(command.pid)], check=True)
        out, err = command.communicate()
    assert (command.returncode, json.loads(out)["status"], err) == (1, "interrupted", b"")
    resumed = solved(capsys, *arguments)
    assert resumed["status"] == "optimal" and "Resumed" in resumed["notes"][0]


def test_the_signal_of_ctrl_break_is_taken_as_ctrl_c(capsys, monkeypatch):
    """Wine 8 cannot press that key."""
    key = signal.SIGBREAK
    monkeypatch.setattr("slpcore.cli.solve.load_model", lambda *_: signal.raise_signal(key))
    assert solved(capsys, "plan.mps")["status"] == "interrupted"


@pytest.mark.parametrize("name", ["plan.mps", "plan.lp.gz"])
def test_files_and_names_outside_the_code_page(name, tmp_path, capsys):
    lp, folder = slpcore.diet(7), tmp_path / "Łódź 風"
    slpcore.write(lp.replace(col_names=[f"風{k}" for k in range(lp.num_cols)]), folder / name)
    record = solved(capsys, folder / name, "--solution", folder / "plan.csv")
    assert record["objective"] == pytest.approx(647.5)
    assert "風3," in (folder / "plan.csv").read_text(encoding="utf-8")
    shown = subprocess.run([*COMMAND, folder / name], capture_output=True, check=True)
    assert b"647.5" in shown.stdout


def test_a_file_that_is_open_elsewhere(tmp_path, monkeypatch):
    write_text(path := tmp_path / "plan.csv", "old")
    with open(path) as reader:
        with pytest.raises(slpcore.InputError, match="cannot write"):
            write_text(path, "new")
        monkeypatch.setattr(time, "sleep", lambda _: reader.close())
        write_text(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


def test_the_solution_is_written_though_the_reader_of_the_log_has_gone(tmp_path):
    slpcore.write(slpcore.diet(7), model := tmp_path / "diet.mps")
    solution = tmp_path / "diet.csv"
    with subprocess.Popen([*COMMAND, model, "--solution", solution], stdout=subprocess.PIPE) as run:
        run.stdout.close()
    assert run.returncode == 0 and solution.exists()


def test_the_time_limit_covers_reading(tmp_path, capsys, monkeypatch):
    def endless(*_):
        for _ in range(6000):
            time.sleep(0.01)

    monkeypatch.setattr("slpcore.cli.solve.load_model", endless)
    assert solved(capsys, tmp_path / "plan.mps", "--time-limit", 0)["status"] == "time_limit"


def test_the_free_memory_is_known():
    assert 2**20 < machine.available_memory() < 2**50
