"""The benchmark's generated LPs, and the rolling horizon that modellers use on such LPs."""

import json
import sys
import time
from typing import Any

import numpy as np
from scipy import sparse

from slpcore.api import solve
from slpcore.formats.models import read, write
from slpcore.formats.stages import write_stages
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.problems import GENERATORS


def unstructured(rows: int, seed: int = 0) -> LinearProgram:
    """A covering problem with entries anywhere, for which there is no staircase to find."""
    random = np.random.default_rng(seed)
    cols = 2 * rows
    places = (random.integers(rows, size=2 * cols), np.repeat(np.arange(cols), 2))
    matrix = sparse.csc_array((random.uniform(1, 5, 2 * cols), places), shape=(rows, cols))
    needs = 0.3 * (matrix @ random.random(cols))
    return LinearProgram(matrix, random.uniform(1, 10, cols), row_lower=needs, col_upper=1)


def generate(generator: str, parameters: str) -> LinearProgram:
    """The parameters are in JSON."""
    makers: dict[str, Any] = {**GENERATORS, "unstructured": unstructured, "read": read}
    return makers[generator](**json.loads(parameters))


def rolling_horizon(lp: LinearProgram, periods: int) -> tuple[float | None, float]:
    """Plan twice `periods` ahead, keep the first half, and move on: the cost, and the seconds.

    The cost is None if the kept decisions lead to a dead end. Columns must be in period order.
    """
    assert lp.stages is not None
    started = time.perf_counter()
    by_row = lp.matrix.tocsr()
    last = np.maximum.reduceat(by_row.indices, by_row.indptr[:-1])
    order = np.argsort(last, kind="stable")
    by_row, last = by_row[order], last[order]
    x = np.zeros(lp.num_cols)
    for period in range(0, lp.stages[-1] + 1, periods):
        start, keep, stop = np.searchsorted(lp.stages, period + periods * np.arange(3))
        rows = slice(*np.searchsorted(last, [start, stop]))
        block = by_row[rows]
        decided = block @ x
        window = LinearProgram(
            block[:, start:stop],
            lp.cost[start:stop],
            row_lower=lp.row_lower[order[rows]] - decided,
            row_upper=lp.row_upper[order[rows]] - decided,
            col_lower=lp.col_lower[start:stop],
            col_upper=lp.col_upper[start:stop],
        )
        plan = solve(window, method="direct").x
        if plan is None:
            return None, time.perf_counter() - started
        x[start:keep] = plan[: keep - start]
    feasible = check.primal_error(lp, x) <= check.TOLERANCE
    return check.objective_value(lp, x) if feasible else None, time.perf_counter() - started


def main(step: str, generator: str, parameters: str, *arguments: str) -> None:
    """`write GENERATOR JSON MODEL [STAGES]`, or `roll GENERATOR JSON PERIODS`."""
    lp = generate(generator, parameters)
    if step == "write":
        write(lp, arguments[0])
        for path in arguments[1:]:
            write_stages(lp, path)
        return
    cost, seconds = rolling_horizon(lp, int(arguments[0]))
    status = "dead end" if cost is None else "feasible"
    print(json.dumps({"status": status, "objective": cost, "solve_seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
