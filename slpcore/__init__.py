"""Parallel decomposition for staircase linear programs.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from slpcore.api import solve
from slpcore.errors import InputError
from slpcore.formats.models import read, write
from slpcore.formats.solution import write_solution
from slpcore.model.lp import Block, LinearProgram
from slpcore.model.result import Result, Status
from slpcore.options import Options, SimulatedCosts
from slpcore.problems import diet, dispatch, production
from slpcore.runtime.mpi import launch as launch_mpi
from slpcore.shipped import snakefile
from slpcore.simplex.models import from_highs

__version__ = "0.1.0"

__all__ = [
    "Block",
    "InputError",
    "LinearProgram",
    "Options",
    "Result",
    "SimulatedCosts",
    "Status",
    "diet",
    "dispatch",
    "from_highs",
    "launch_mpi",
    "production",
    "read",
    "snakefile",
    "solve",
    "write",
    "write_solution",
]
