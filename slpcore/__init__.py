"""Parallel decomposition for staircase linear programs.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from slpcore.api import solve
    from slpcore.errors import InputError
    from slpcore.formats.models import read, write
    from slpcore.formats.solution import write_solution
    from slpcore.interfaces import CvxpySolver, PulpSolver, register
    from slpcore.interfaces.for_scipy import linprog
    from slpcore.model.lp import Block, LinearProgram
    from slpcore.model.result import Result, Status
    from slpcore.options import Options, SimulatedCosts
    from slpcore.pending import Pending
    from slpcore.problems import diet, dispatch, expansion, production
    from slpcore.runtime.mpi import launch as launch_mpi
    from slpcore.shipped import snakefile
    from slpcore.simplex.models import from_highs

__version__ = "0.1.0"

__all__ = [
    "Block",
    "CvxpySolver",
    "InputError",
    "LinearProgram",
    "Options",
    "Pending",
    "PulpSolver",
    "Result",
    "SimulatedCosts",
    "Status",
    "diet",
    "dispatch",
    "expansion",
    "from_highs",
    "launch_mpi",
    "linprog",
    "production",
    "read",
    "register",
    "snakefile",
    "solve",
    "write",
    "write_solution",
]

# Each name loads on first use: SciPy takes long enough that Ctrl-C could catch the command
# before it is ready, and a process that needs none of it should not pay for it.
_HOMES = {
    "Block": "model.lp",
    "CvxpySolver": "interfaces",
    "InputError": "errors",
    "LinearProgram": "model.lp",
    "Options": "options",
    "Pending": "pending",
    "PulpSolver": "interfaces",
    "Result": "model.result",
    "SimulatedCosts": "options",
    "Status": "model.result",
    "diet": "problems",
    "dispatch": "problems",
    "expansion": "problems",
    "from_highs": "simplex.models",
    "launch_mpi": "runtime.mpi:launch",
    "linprog": "interfaces.for_scipy",
    "production": "problems",
    "read": "formats.models",
    "register": "interfaces",
    "snakefile": "shipped",
    "solve": "api",
    "write": "formats.models",
    "write_solution": "formats.solution",
}

if not TYPE_CHECKING:  # a type checker should still catch a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'slpcore' has no attribute {name!r}")
        module, _, attribute = _HOMES[name].partition(":")
        return getattr(import_module(f"slpcore.{module}"), attribute or name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
