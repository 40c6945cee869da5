"""Bounds that conflict by mere rounding, as when an upper bound is 0.3 - 0.1 - 0.2.

Each method stumbles on them at a tolerance of its own. So they are eased here, for all methods,
and the checker alone says whether the plan that results is feasible for the LP as it was given.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from slpcore.arrays import Floats, dot
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status
from slpcore.model.verdict import certify
from slpcore.options import Options

# Of their leeway, by which all rows are eased in each round: one conflict seldom comes alone.
_SHARES = (0.0, 1e-4, 1e-2, 0.5)
_NOTE = "Some bounds conflict, but by so little that it counts as rounding."


def solve_past_rounding(
    solve: Callable[[LinearProgram, Options], Result], lp: LinearProgram, options: Options
) -> Result:
    """What `solve` claims, unless that is a conflict which a plan can miss within tolerance."""
    eased = _uncrossed(lp)
    first = claim = solve(eased, options)
    if eased is not lp:
        first = replace(first, model=lp, evidence=None, notes=(_NOTE, *first.notes))
    for share in _SHARES:
        if claim.status is not Status.INFEASIBLE or claim.ray is None:
            break
        found = check.Conflict(eased, claim.ray)
        leeway = check.leeway(lp, found.x)[0]
        room = dot(np.abs(found.weights), leeway)
        if not found.margin < room:
            return replace(first, ray=claim.ray)
        needed = min(2 * found.margin / room, (1 + found.margin / room) / 2)
        eased = _eased(eased, leeway * np.where(found.weights != 0, max(share, needed), share))
        claim = solve(eased, replace(options, checkpoint=None, replay=None))
        if claim.status is not Status.INFEASIBLE:
            notes = (_NOTE, *claim.notes)
            result = certify(replace(claim, model=lp, evidence=None, notes=notes), options.gap)
            return first if result.status is Status.NUMERICAL_FAILURE else result
    return first


def _uncrossed(lp: LinearProgram) -> LinearProgram:
    """Bounds that cross by rounding both become the one nearer to zero."""
    changes = {}
    for kind in ("row", "col"):
        lower, upper = getattr(lp, f"{kind}_lower"), getattr(lp, f"{kind}_upper")
        if (crossed := lower > upper).any():
            between = np.clip(0.0, upper, lower)
            changes[f"{kind}_lower"] = np.where(crossed, between, lower)
            changes[f"{kind}_upper"] = np.where(crossed, between, upper)
    return lp.replace(**changes) if changes and not check.check_crossed_bounds(lp).verified else lp


def _eased(lp: LinearProgram, by: Floats) -> LinearProgram:
    return lp.replace(row_lower=lp.row_lower - by, row_upper=lp.row_upper + by)
