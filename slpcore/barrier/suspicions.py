"""Settling by a second solve whether an LP is infeasible or unbounded.

Costs blur a Farkas ray, and bounds an improving one, so that solve is of an LP without them.
"""

from collections.abc import Callable
from dataclasses import replace

from slpcore.arrays import dot
from slpcore.barrier.interior import News
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Result, Status
from slpcore.model.verdict import certify
from slpcore.simplex.certificates import direction_lp

# Of an LP, what is known not to be the case there, and whether to cross over.
Solve = Callable[[LinearProgram, set[News], bool], Result]


def settle(lp: LinearProgram, news: News, solve: Solve, gap: float) -> Result | None:
    """None if the suspicion was wrong."""
    if news is News.SEEMS_INFEASIBLE:
        found = _feasibility(lp, solve)
        return certify(found, gap) if found.status is Status.INFEASIBLE else None
    steepest = solve(direction_lp(lp), {News.SEEMS_INFEASIBLE, News.SEEMS_UNBOUNDED}, True)
    if steepest.x is not None and dot(lp.cost, steepest.x) < 0:
        claim = Result(model=lp, status=Status.UNBOUNDED, ray=check.without_noise(steepest.x))
        return with_feasible_point(lp, claim, solve, gap)
    return None


def with_feasible_point(
    lp: LinearProgram, claim: Result, solve: Solve, gap: float
) -> Result | None:
    """A ray proves nothing until some point is feasible. There may turn out to be none."""
    found = _feasibility(lp, solve)
    if found.status is Status.OPTIMAL:
        found = replace(claim, x=found.x)
    found = certify(found, gap)
    return found if found.status in PROVEN else None


def _feasibility(lp: LinearProgram, solve: Solve) -> Result:
    found = solve(lp.replace(cost=0.0), {News.SEEMS_UNBOUNDED}, False)
    return Result(model=lp, status=found.status, x=found.x, ray=found.ray)
