"""Digests that say when a result is stale: of values, of users' files and of our own code."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from slpcore.errors import InputError
from slpcore.files import StrPath

PACKAGE = Path(__file__).resolve().parents[1]
_TABLES = ("study/collect.py",)
_REPORT = ("report", "study/provenance.py", "study/appearance.py")
# Whatever is not named here counts for the runs, so new code errs on the side of rerunning.
_UNUSED = ("_workflow", "bench", "cli", "interfaces", "slurm.py", "__main__.py")
_SOLVER_LIBRARIES = ("highspy", "numba", "numpy", "scipy")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def of_files(paths: Iterable[StrPath]) -> str:
    digests = []
    for path in paths:
        try:
            with open(path, "rb") as stream:
                digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
    return digest(digests)


@cache
def of_solver(package: Path = PACKAGE) -> str:
    """Of the source that a run can depend on."""
    others = set(_sources(package, _TABLES + _REPORT + _UNUSED))
    return of_files(path for path in _sources(package, ("",)) if path not in others)


@cache
def of_libraries() -> str:
    return digest([version(name) for name in _SOLVER_LIBRARIES])


def of_tables(package: Path = PACKAGE) -> str:
    return of_files(_sources(package, _TABLES))


def of_report(style: str | None = None, package: Path = PACKAGE) -> str:
    """Of the source that draws the report, and of the user's style file."""
    files = _sources(package, _TABLES + _REPORT) + ([Path(style)] if style else [])
    return digest([of_files(files), version("matplotlib")])


def _sources(package: Path, places: Iterable[str]) -> list[Path]:
    found = [path for place in places for path in (package / place, *(package / place).rglob("*"))]
    # Editors leave files such as .#job.py beside the source.
    return sorted(
        path
        for path in found
        if path.suffix in (".py", ".j2") and not path.name.startswith(".") and path.is_file()
    )
