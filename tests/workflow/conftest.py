import os

import pytest


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Put shell scripts on the PATH: stand_in(name=body)."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)

    def add(**commands):
        for name, body in commands.items():
            (folder / name).write_text(f"#!/bin/sh\n{body}\n")
            (folder / name).chmod(0o755)

    return add
