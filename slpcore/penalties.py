"""Costs such as 1e20, which say "only if there is no other way".

Beside them a double has no digits left for the ordinary costs, so no method is shown them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from slpcore.arrays import Bools
from slpcore.direct import solve_whole
from slpcore.model import check
from slpcore.model.lp import INFINITE_BOUND, LinearProgram
from slpcore.model.result import AT_LOWER, AT_UPPER, BASIC, PROVEN, Basis, Result, Status
from slpcore.model.sizes import sizes_of
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.options import Options

_PENALTY = 1e15  # the least cost that counts as one
_CAP = 1e6  # times the largest ordinary cost: what stands in for a penalty that must be paid


def solve_with_penalties(
    method: Callable[[LinearProgram, Options, Monitor], Result],
    lp: LinearProgram,
    options: Options,
    monitor: Monitor,
) -> Result:
    """Run `method` with the penalised columns at their cheap bounds, which mostly settles it.

    If a penalty must be paid after all, HiGHS takes the LP. An LP with none just goes to `method`.
    """
    if max(lp.cost.max(initial=0.0), -lp.cost.min(initial=0.0)) < _PENALTY:
        return method(lp, options, monitor)
    sizes = sizes_of(lp)  # in small units an ordinary cost can be as large
    penalised = np.abs(lp.cost) >= np.maximum(_PENALTY, _CAP * sizes.price / sizes.cols)
    if not penalised.any():
        return method(lp, options, monitor)
    cheap = np.where(lp.cost > 0, lp.col_lower, lp.col_upper)
    plan = None
    if np.isfinite(cheap[penalised]).all():
        unpaid = lp.replace(
            cost=np.where(penalised, 0.0, lp.cost),
            col_lower=np.where(penalised, cheap, lp.col_lower),
            col_upper=np.where(penalised, cheap, lp.col_upper),
        )
        claim = method(unpaid, options, monitor)
        monitor.lower_bound, monitor.upper_bound = -np.inf, np.inf  # they were another LP's
        if claim.x is not None:  # the slightest residual would outweigh the rest of the objective
            claim = replace(claim, x=np.where(penalised, cheap, claim.x))
        result = _certified(replace(claim, basis=_placed(claim.basis, lp, penalised)), lp, options)
        if result.status in PROVEN or claim.status not in (*PROVEN, Status.NUMERICAL_FAILURE):
            return result
        plan = result.x
    for attempt in (_paid, _rescaled):
        result = _certified(attempt(lp, options.gap, monitor), lp, options)
        plan = plan if result.x is None else result.x
        if result.status in PROVEN or monitor.stopped:
            break
    note = f"Costs of {_PENALTY:g} or more could not be avoided, so HiGHS ran on the whole LP."
    result = replace(result, notes=(note, *result.notes))
    return result if result.status in PROVEN else replace(result, x=plan)


def _paid(lp: LinearProgram, gap: float, monitor: Monitor) -> Result:
    """Split the costs into a part of moderate range, and the rest of the penalties.

    The first part's optimum mostly minimises the second too. The sum of both parts' duals then
    proves it optimal for the whole.
    """
    size = np.abs(lp.cost)
    penalised = size >= _PENALTY
    least = size[penalised].min()
    cap = min(_CAP * (size[~penalised].max(initial=0.0) or 1 / _CAP), _PENALTY)
    capped = np.where(penalised, cap * np.clip(lp.cost / least, -1e3, 1e3), lp.cost)
    plan = solve_whole(lp.replace(cost=capped, offset=0.0), gap, monitor, {})
    if plan.row_duals is None:
        return plan
    rest = _rescaled(lp.replace(cost=lp.cost - capped, offset=0.0), gap, monitor, below=1e9)
    if rest.row_duals is None:
        return replace(rest, x=plan.x)
    return replace(
        plan,
        row_duals=plan.row_duals + check.without_noise(rest.row_duals, 1e-15),
        whole_lp_iterations=plan.whole_lp_iterations + rest.whole_lp_iterations,
    )


def _rescaled(
    lp: LinearProgram, gap: float, monitor: Monitor, below: float = INFINITE_BOUND
) -> Result:
    """Solve with all costs divided by the power of two that brings them `below` a size."""
    scale = np.ldexp(1.0, max(0, int(np.frexp(np.abs(lp.cost).max() / below)[1])))
    found = solve_whole(
        lp.replace(cost=lp.cost / scale, offset=lp.offset / scale), gap, monitor, {}
    )
    return found if found.row_duals is None else replace(found, row_duals=scale * found.row_duals)


def _certified(claim: Result, lp: LinearProgram, options: Options) -> Result:
    """A claim about a stand-in, checked against the LP itself."""
    return certify(replace(claim, model=lp, evidence=None, lower_bound=-np.inf), options.gap)


def _placed(basis: Basis | None, lp: LinearProgram, fixed: Bools) -> Basis | None:
    """A fixed column is at both bounds, so say at which of its own it is."""
    if basis is None:
        return None
    cheap = np.where(lp.cost > 0, np.int8(AT_LOWER), np.int8(AT_UPPER))
    return Basis(np.where(fixed & (basis.cols != BASIC), cheap, basis.cols), basis.rows)
