"""Whole values for the integers of no period, such as how many plants to build.

They come first, as every window must agree on them. Each is rounded the safe way if that costs
little, and otherwise an LP shows what the nearest whole number costs.
"""

from collections.abc import Callable

import numpy as np

from slpcore.arrays import Bools, Floats, dot
from slpcore.integer.form import Guide
from slpcore.integer.windows import Cutter, WindowJob, Workers, holding
from slpcore.model.integers import whole_bounds
from slpcore.model.lp import LinearProgram


def round_hubs(
    cutter: Cutter,
    workers: Workers,
    guide: Guide,
    unsettled: Callable[[Floats], Bools],
    solve: Callable[[LinearProgram], Guide | None],
    allowance: float,
) -> Guide | None:
    """A point of the relaxation in which they are whole. It may cost `allowance` more in vain."""
    lp = cutter.lp.replace(integer=None)
    left = np.zeros(lp.num_cols, bool)
    left[cutter.border] = cutter.lp.integer[cutter.border]
    bounds = whole_bounds(cutter.lp)
    while (fractional := np.flatnonzero(left & unsettled(guide.x))).size:
        x, safe = guide.x, _safe_rounding(cutter, workers, guide.x)
        ceiling = np.inf if safe is None else dot(lp.cost, safe)
        if safe is not None and ceiling - dot(lp.cost, x) <= allowance:
            return Guide(safe, guide.duals)
        nearest = np.clip(np.round(x), *bounds)
        distance = np.abs(x - nearest)[fractional]
        chosen = np.zeros(lp.num_cols, bool)
        chosen[fractional[np.argsort(distance, kind="stable")[: (len(fractional) + 1) // 2]]] = True
        other = np.clip(np.ceil(x), *bounds) if safe is None else np.round(safe)
        found = solve(trial := holding(lp, chosen, nearest))
        if found is None or dot(lp.cost, found.x) > ceiling:
            found = solve(trial := holding(lp, chosen, other))
        if found is None:
            return None
        lp, guide, left = trial, found, left & ~chosen
    return guide


def _safe_rounding(cutter: Cutter, workers: Workers, x: Floats) -> Floats | None:
    """The cheapest whole values with which all periods can run just as they do in x."""
    cols = cutter.border
    job = WindowJob(cutter.side_by_side([cols], x), {"mip_rel_gap": 1e-5})
    found = workers.solve([job])[0].x
    if found is None:
        return None
    x = x.copy()
    x[cols] = np.where(cutter.lp.integer[cols], np.round(found), found)
    return x
