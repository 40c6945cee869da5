"""From a point of the iteration to a checked answer to the LP as it was given."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from slpcore.barrier.accounts import Accounts
from slpcore.barrier.interior import NEARLY, Interior, News
from slpcore.barrier.rays import farkas_ray, improving_ray
from slpcore.barrier.reduced import Reduced
from slpcore.barrier.standard import Point, StandardForm
from slpcore.crossover.method import cross_over
from slpcore.direct import solve_whole
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Result, Status
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.simplex.solver import GENTLE

_HELP = 3000  # rows or columns, among which HiGHS may look for a ray
_LOOKS = 5  # at a point that seems infeasible or unbounded, before another LP settles that
SUSPICIONS = {News.SEEMS_INFEASIBLE, News.SEEMS_UNBOUNDED}


def verified(reduced: Reduced, claim: Result, gap: float) -> Result | None:
    """The answer to the LP as it was given, if the checker accepts it there."""
    result = certify(reduced.restore(claim), gap)
    return result if result.status in PROVEN else None


@dataclass(frozen=True, eq=False)
class Finish:
    lp: LinearProgram
    reduced: Reduced
    form: StandardForm
    options: Options
    monitor: Monitor
    accounts: Accounts

    def follow(self, interior: Interior, ruled_out: set[News]) -> tuple[News, Result | None]:
        """Let the iteration run until its news is final, or gives an answer."""
        looks = 0
        for news in interior.run():
            answer = None
            if news is News.STOPPED or (news is News.CONVERGED and self.options.crossover):
                break
            if news is News.CONVERGED or (news is News.STALLED and interior.error <= NEARLY):
                if not self.options.crossover:
                    answer = self._interior_optimum(point := interior.point())
                    if not answer and self.form.is_too_far(point.x):
                        break
            elif news not in ruled_out:
                looks += 1
                if looks > _LOOKS and news in SUSPICIONS and self.lp.cost.any():
                    break
                helped = _HELP if news is News.STALLED or looks % _LOOKS == 0 else 0
                answer = self._certificate(interior.point(), news, helped)
            if answer or news is News.STALLED:
                return news, answer
        return news, None

    def cross_over(self, point: Point) -> Result | None:
        """A vertex, or else the interior optimum, which is checked only if it is needed."""
        self.monitor.spare_answer = spare = cache(partial(self._without_basis, point))
        answer = None
        with self.accounts.guarded():
            answer = self._vertex(point)
        self.monitor.end_phase("crossover", self.accounts.pivots)
        return answer or spare()

    def unfinished(self, point: Point) -> Result:
        """The plan counts only if it is feasible, which is checked on the way out."""
        status = self.monitor.stopped or Status.NUMERICAL_FAILURE
        x, duals = self.form.plan(point.x), self.form.duals(point.y)
        if not (np.isfinite(x).all() and np.isfinite(duals).all()):
            return Result(model=self.lp, status=status)
        lower = check.dual_bound(self.reduced.lp, x, duals)
        return self.reduced.restore(
            Result(model=self.reduced.lp, status=status, x=x, lower_bound=lower)
        )

    def _interior_optimum(self, point: Point) -> Result | None:
        x, duals = self.form.plan(point.x), self.form.duals(point.y)
        claim = Result(model=self.reduced.lp, status=Status.OPTIMAL, x=x, row_duals=duals)
        return verified(self.reduced, claim, self.options.gap)

    def _vertex(self, point: Point) -> Result | None:
        monitor, gap, last = self.monitor, self.options.gap, None

        def judge(claim: Result) -> Result | None:
            nonlocal last
            last = claim
            return verified(self.reduced, claim, gap)

        x, duals = self.form.plan(point.x), self.form.duals(point.y)
        found = cross_over(self.reduced.lp, x, duals, judge, monitor, self.accounts.threads)
        self.accounts.pivots += found.whole_lp_iterations
        if found.status is Status.OPTIMAL:
            return replace(found, whole_lp_iterations=0)
        if monitor.stopped or not last or certify(last, gap).status is not Status.OPTIMAL:
            return None
        start = self.reduced.restore(last).basis  # the way back has magnified an error
        found = solve_whole(self.lp, gap, monitor, GENTLE, start=start)
        return replace(found, stats=()) if found.status in PROVEN else None

    def _without_basis(self, point: Point) -> Result | None:
        why = "was stopped" if self.monitor.stopped else "found no vertex"
        note = f"Crossover {why}, so the answer is the interior optimum, and there is no basis."
        answer = self._interior_optimum(point)
        return answer and replace(answer, notes=(note,))

    def _certificate(self, point: Point, news: News, helped: int) -> Result | None:
        lp, form, monitor = self.reduced.lp, self.form, self.monitor
        if not (np.isfinite(point.x).all() and np.isfinite(point.y).all()):
            return None
        if news is not News.SEEMS_UNBOUNDED:
            ray = farkas_ray(lp, form.duals(point.y), point.y, monitor, helped)
            if ray is not None:
                claim = Result(model=lp, status=Status.INFEASIBLE, ray=ray)
                return verified(self.reduced, claim, self.options.gap)
        if news is not News.SEEMS_INFEASIBLE:
            ray = improving_ray(lp, form.direction(point.x), form.spread(point.x), monitor, helped)
            if ray is not None:
                return self.reduced.restore(Result(model=lp, status=Status.UNBOUNDED, ray=ray))
        return None
