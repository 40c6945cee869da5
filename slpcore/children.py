"""Starting another Python that imports just what this one does."""

import json
import os
import subprocess
import sys
from typing import Any

# The path travels as an argument, since an embedded Python ignores PYTHONPATH. The folder that
# holds slpcore comes first only for a moment: it may also hold backports of standard modules.
_START = """
import json, runpy, sys, typing
sys.path[:], module = json.loads(sys.argv.pop(1))
import slpcore
sys.path.append(sys.path.pop(0))
runpy.run_module(module, run_name="__main__")
"""
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # or a console would open on Windows


def start(module: str, *arguments: str, **how: Any) -> "subprocess.Popen[bytes]":
    """As `python -m`, with the keywords of `Popen`. Raises OSError if that cannot be done."""
    home = os.path.dirname(os.path.dirname(__file__))
    # Imports skip whatever is not a string, such as a Path.
    path = [os.path.abspath(p) for p in (home, *sys.path) if p and isinstance(p, str)]
    command = [_python(), "-P", "-c", _START, json.dumps([path, module]), *arguments]
    return subprocess.Popen(command, creationflags=_NO_WINDOW, **how)


def _python() -> str:
    """In a program that embeds Python, `sys.executable` is empty or names that program."""
    name = "python.exe" if sys.platform == "win32" else f"bin/python3.{sys.version_info.minor}"
    for path in (sys.executable or "", os.path.join(sys.base_prefix, name)):
        if "python" in os.path.basename(path).lower() and os.path.isfile(path):
            return os.path.abspath(path)
    raise FileNotFoundError(f"there is no Python to start: sys.executable is {sys.executable!r}")
