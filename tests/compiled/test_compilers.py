"""The compiling processes. A trial stands in for kernels here, as it needs no Numba."""

import os
import subprocess
import sys
import time
from pathlib import Path

import llvmlite.binding as llvm
import pytest

from slpcore.compiled import store

TRIAL = """
import os, pathlib, time

def run():
    here = pathlib.Path(__file__).parent
    with open(here / "tries", "a") as tries:
        tries.write("x")
    while not (here / "gate").exists():
        time.sleep(0.01)
    exec((here / "gate").read_text())
"""
SCRIPT = """
import sys
from slpcore import Status, compiled
from slpcore.compiled import compilers
from slpcore.monitor import Monitor

sys.path.append(sys.argv[1])
compiled.require_trial("toy_trial")
monitor = Monitor()

def prepare(enough=lambda: False):
    try:
        return compiled.prepare(monitor, enough)
    except compiled.CompileError as error:
        return error
"""


@pytest.fixture
def run(tmp_path):
    def run(code, start=SCRIPT):
        done = subprocess.run(
            [sys.executable, "-c", start + code, tmp_path],
            env={**os.environ, "SLPCORE_CACHE": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr.count("compiling kernels")

    (tmp_path / "toy_trial.py").write_text(TRIAL)
    yield run
    (tmp_path / "gate").touch()  # so that nothing is left waiting


def test_compiling_outlives_its_process_and_the_next_starts_none_of_its_own(run, tmp_path):
    leave = "print(prepare(lambda: print(monitor.compiled) or True))"
    assert run(leave) == ("(0, 1)\nFalse", 1)
    deadline = time.monotonic() + 60
    while not (tmp_path / "tries").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert run("print(prepare(lambda: open(sys.argv[1] + '/gate', 'w').close()))") == ("True", 0)
    assert (tmp_path / "tries").read_text() == "x"


def test_ctrl_c_ends_the_compilers(run):
    code = """
def interrupt():
    global child
    (child,) = compilers._team._children
    monitor.stop(Status.INTERRUPTED)

print(prepare(interrupt), child.poll() is not None)
"""
    assert run(code) == ("False True", 1)


def test_a_trial_that_crashes_is_not_repeated_for_an_hour(run, tmp_path):
    (tmp_path / "gate").write_text("print('wrong code', flush=True); os._exit(139)")
    said, announced = run("prepare(); print(compiled.ready(), prepare())")
    assert said.startswith("False") and "failed their trial: wrong code" in said and announced == 1
    (tmp_path / "gate").write_text("")
    assert run("print(compiled.ready(), prepare())") == (said, 0)
    (record,) = (tmp_path / "cache").glob("failure-*")
    os.utime(record, (time.time() - 4000,) * 2)
    assert run("print(prepare(), compiled.ready())") == ("True True", 1)
    assert (tmp_path / "tries").read_text() == "xx"


def test_a_compiler_that_crashes_or_cannot_start_is_reported_once(run):
    twice = "prepare(); print(prepare())"
    said, announced = run(f"sys.executable = sys.base_prefix = ''; {twice}")
    assert "no Python to start" in said and announced == 1
    said, announced = run(f"compilers.children._START = 'import os; os._exit(7)'; {twice}")
    assert "ended with status 7" in said and announced == 1
    assert run("print(prepare())") == (said, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="the ban is one of Linux's")
def test_where_executable_memory_is_forbidden_highs_takes_the_lp(run):
    code = """
import ctypes, os, slpcore
del os.environ["SLPCORE_CACHE"]  # the kernels are there, and linking them would crash
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0) == 0:  # what systemd's MemoryDenyWriteExecute asks for
    result = slpcore.solve(slpcore.expansion(50), method="barrier")
    print(result.status, result.fell_back, *result.notes)
"""
    said, announced = run(code, start="")
    if not said:
        pytest.skip("this Linux is too old to forbid executable memory")
    assert said.startswith("optimal True") and "executable memory" in said and not announced


def test_processors_of_one_family_share_their_kernels(monkeypatch):
    def family(**features):
        monkeypatch.setattr(llvm, "get_host_cpu_features", lambda: features)
        return store.processor.__wrapped__()

    monkeypatch.setattr(llvm, "get_process_triple", lambda: "x86_64-unknown-linux-gnu")
    usual = dict.fromkeys(store._X86_V3, True)
    assert family(**usual) == family(**usual, avx512f=True) != family(**usual | {"fma": False})


def test_with_no_home_there_is_no_folder_named_after_it(monkeypatch):
    monkeypatch.delenv("SLPCORE_CACHE", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(os.path, "expanduser", str)
    assert store.folders() and all(map(Path.is_absolute, store.folders()))
