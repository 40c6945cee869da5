"""slpcore as a solver in other tools. Nothing here imports a tool until it is asked for."""

import re
import warnings
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from types import ModuleType
from typing import Any, NamedTuple


class _Tool(NamedTuple):
    title: str
    oldest: str
    newest: str  # that was tested; a later one is used if it still has the hook


_TOOLS = {
    "linopy": _Tool("linopy", "0.8", "0.10"),
    "pyomo": _Tool("Pyomo", "6.9.2", "6.11"),
    "pulp": _Tool("PuLP", "3.0", "3.3"),
    "cvxpy": _Tool("CVXPY", "1.7", "1.9"),
}


def register() -> None:
    """Make "slpcore" the name of a solver in whichever of linopy, Pyomo and PuLP is installed.

    PyPSA solves through linopy, and oemof.solph through Pyomo. A version of those two that cannot
    be hooked raises ImportError, or only warns if the other was hooked.
    """
    installed = [name for name in ("linopy", "pyomo") if find_spec(name)]
    try:
        _interface("pulp")
    except ImportError:  # Snakemake brings PuLP, so its version may be none of the user's concern
        if not installed:
            warnings.warn("slpcore.register() found neither linopy nor Pyomo", stacklevel=2)
    failures = []
    for name in installed:
        try:
            _interface(name).register()
        except ImportError as error:
            failures.append(error)
        except (AttributeError, TypeError) as error:
            failures.append(_mismatch(name, error))
    if failures and len(failures) == len(installed):
        raise ImportError("\n".join(map(str, failures)))
    for failure in failures:
        warnings.warn(str(failure), stacklevel=2)


# These two stand for subclasses of the tools' own solvers, as `pathlib.Path` stands for
# `PosixPath`, so that `from slpcore import *` works where the tools are missing.


class PulpSolver:
    """For `problem.solve(slpcore.PulpSolver(msg=False))`.

    It takes PuLP's `mip`, `msg`, `timeLimit`, `threads` and `logPath`, the keywords of
    `slpcore.solve`, and HiGHS's options.
    """

    def __new__(cls, *args: Any, **options: Any) -> Any:
        return super().__new__(_interface("pulp").Solver if cls is PulpSolver else cls)


class CvxpySolver:
    """For `problem.solve(solver=slpcore.CvxpySolver())`. It takes the keywords of `solve`."""

    def __new__(cls, **options: Any) -> Any:
        return super().__new__(_interface("cvxpy").Solver if cls is CvxpySolver else cls)


def _interface(name: str) -> ModuleType:
    tool = _TOOLS[name]
    if not find_spec(name):
        raise ModuleNotFoundError(f"{tool.title} is not installed: pip install {name}", name=name)
    if (release := _numbers(_version(name))) and release < _numbers(tool.oldest):
        raise _mismatch(name)
    try:
        return import_module(f"slpcore.interfaces.for_{name}")
    except (ImportError, AttributeError) as error:
        raise _mismatch(name, error) from error


def _mismatch(name: str, cause: Exception | None = None) -> ImportError:
    title, oldest, newest = _TOOLS[name]
    major, minor = _numbers(newest)
    return ImportError(
        f"slpcore cannot hook into {title} {_version(name)}{f' ({cause})' if cause else ''}. "
        f"It works with {title} {oldest} to {newest}: "
        f"pip install '{name}>={oldest},<{major}.{minor + 1}'"
        + (". Without register(), any Pyomo runs the command slpcore" if name == "pyomo" else "")
    )


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)]


def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:  # as when it runs from its source folder
        return "of an unknown version"
