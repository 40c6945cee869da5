"""A child process imports what its parent does, however oddly the parent was set up."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import slpcore
from slpcore import children


def told(folder, code):
    (folder / "teller.py").write_text(f"import sys\n{code}")
    with children.start("teller", "é x", stdout=subprocess.PIPE) as child:
        return child.stdout.read().decode().strip()


@pytest.mark.parametrize("executable", [sys.executable, "", None, __file__])
def test_it_starts_from_a_notebook_or_a_program_that_embeds_python(
    executable, tmp_path, monkeypatch
):
    monkeypatch.setattr(sys, "executable", executable)
    monkeypatch.setattr(sys, "path", [tmp_path, str(tmp_path), *sys.path])
    assert told(tmp_path, "print(ascii(sys.argv[1:]))") == ascii(["é x"])


def test_with_no_python_it_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "")
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    with pytest.raises(OSError, match="no Python to start"):
        children.start("teller")


def test_it_takes_the_parents_slpcore_but_no_backport_beside_it(tmp_path, monkeypatch):
    (package := tmp_path / "slpcore").mkdir()
    shutil.copy(slpcore.__file__, package)
    (tmp_path / "fractions.py").write_text("raise SystemExit('a backport')")
    monkeypatch.setattr(children, "__file__", str(package / "children.py"))
    assert Path(told(tmp_path, "import fractions, slpcore; print(*slpcore.__path__)")) == package
