"""`slpcore MODEL.nl -AMPL name=value ...`, which is how Pyomo calls a solver that it does not know.

So a framework's own command, where nobody can call `register`, needs only the solver's name.
"""

import sys
import time
from collections.abc import Sequence
from pathlib import Path

from slpcore.arrays import Floats
from slpcore.files import write_text
from slpcore.interfaces import common
from slpcore.interfaces.nl import read_nl
from slpcore.interfaces.settings import from_words, make_settings
from slpcore.model.result import PROVEN, Result, Status

_FAILED = 500
_CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.TIME_LIMIT: 400,
    Status.INTERRUPTED: 401,
    Status.NUMERICAL_FAILURE: _FAILED,
}


def main(argv: Sequence[str]) -> int:
    """The status goes in the file. Pyomo takes any exit status but 0 for a crash."""
    started = time.perf_counter()
    stub = argv[0].removesuffix(".nl")
    settings = make_settings(from_words(word for word in argv[1:] if word != "-AMPL"))
    lp = read_nl(Path(f"{stub}.nl"))
    seconds = time.perf_counter() - started
    result = common.run(lp, settings, source="an NL file", seconds=seconds, streams=[sys.stdout])
    write_text(f"{stub}.sol", "".join(f"{line}\n" for line in _solution(result)))
    return 0


def _solution(result: Result) -> list[object]:
    """The lines of AMPL's solution file."""
    lp = result.model
    duals, x, costs = map(_listed, (result.row_duals, result.x, common.reduced_costs(result)))
    lines: list[object] = [f"slpcore ended as {result.status}", "", "Options", 3, 1, 1, 0]
    lines += [lp.num_rows, len(duals), lp.num_cols, len(x), *duals, *x]
    # Pyomo takes it that a limit leaves a plan, so a stop without one has to be a failure.
    lines.append(f"objno 0 {_CODES[result.status] if x or result.status in PROVEN else _FAILED}")
    if costs:  # 4 stands for real numbers on variables, and 3 for the name's length with its end
        lines += [f"suffix 4 {len(costs)} 3 0 0", "rc"]
        lines += [f"{col} {cost}" for col, cost in enumerate(costs)]
    return lines


def _listed(values: Floats | None) -> list[float]:
    return [] if values is None else values.tolist()
