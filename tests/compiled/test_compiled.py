"""Compiling happens once, whatever state the cache is in."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sys
import numpy as np
from slpcore.compiled import interpreted
from tests.compiled.toy_kernels import Picks, square_off, total

with interpreted(sys.argv[1] == "interpreted"):
    picks = Picks(np.array([1.0, 2.0, np.inf]), np.array([1, 1, 0, 2], np.int32), 3)
    assert total(picks, 0.5) == 2.5
    assert total(picks._replace(count=4), weight=-1.0) == -np.inf
    a, c = np.arange(9.0), np.zeros(9)
    square_off(3, a, c)
    assert (c.reshape(3, 3) == -a.reshape(3, 3).T @ a.reshape(3, 3)).all()
    try:
        total(picks._replace(places=np.arange(3)), 1.0)
    except TypeError as error:
        print(error)
assert "numba" not in sys.modules
"""
# In place of SciPy's dgemm, one that takes 64-bit integers.
WIDE_BLAS = """
import ctypes as c
from scipy.linalg import cython_blas

@c.CFUNCTYPE(None, *[c.POINTER(c.c_int64)] * 13)
def wide(*given):
    print([given[k][0] for k in (2, 3, 4, 7, 9, 12)])
    for k, value in enumerate([45, 54, 63, 54, 66, 78, 63, 78, 93]):
        c.cast(given[11], c.POINTER(c.c_double))[k] = -value

new = c.PYFUNCTYPE(c.py_object, *[c.c_void_p] * 3)(("PyCapsule_New", c.pythonapi))
cython_blas.__pyx_capi__["dgemm"] = new(wide, None, None)
"""


def start(cache, how="compiled", before="", cwd=None):
    return subprocess.Popen(
        [sys.executable, "-c", before + SCRIPT, how],
        cwd=cwd,
        env={
            **os.environ,
            "SLPCORE_CACHE": str(cache),
            "PYTHONPATH": str(Path(__file__).parents[2]),
        },
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def said(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert "places must be a contiguous vector of int32" in out
    return err


def test_many_jobs_at_once_then_no_more_compiling_until_the_file_is_damaged(tmp_path):
    assert any(["compiling" in said(job) for job in [start(tmp_path) for _ in range(3)]])
    (stored,) = tmp_path.glob("*.o")
    assert said(start(tmp_path)) == ""
    assert "[3, 3, 3, 3, 3, 3]" in start(tmp_path, before=WIDE_BLAS).communicate()[0]
    stored.write_bytes(stored.read_bytes()[:-100])
    (work := tmp_path / "work").mkdir()
    (work / ".numba_config.yaml").write_text("disable_jit: 1")
    assert "compiling" in said(start(tmp_path, cwd=work))


def test_with_nowhere_to_write_it_still_runs_and_says_what_to_set(tmp_path):
    (tmp_path / "file").touch()
    assert "SLPCORE_CACHE" in said(start(tmp_path / "file" / "cache"))


def test_interpreted_kernels_need_no_compiling(tmp_path):
    assert said(start(tmp_path, "interpreted")) == ""
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["auto", "benders"])
def test_a_small_solve_does_not_compile(method, tmp_path):
    script = f"import slpcore; print(slpcore.solve(slpcore.diet(7), method='{method}').status)"
    environment = {**os.environ, "SLPCORE_CACHE": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert (done.stdout, done.stderr) == (f"optimal{os.linesep}".encode(), b"")
    assert not list(tmp_path.iterdir())
