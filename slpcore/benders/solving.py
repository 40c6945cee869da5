"""The SOLVE step: a warm simplex run, in slices if asked, and what to try when it goes wrong."""

from collections.abc import Iterator
from typing import Any

from slpcore.benders.answers import Answer, Proof, Reader
from slpcore.benders.settings import Settings
from slpcore.benders.standing import Standing
from slpcore.benders.subproblem import Subproblem
from slpcore.monitor import Monitor
from slpcore.simplex.certificates import direction_lp, violation_lp
from slpcore.simplex.solver import STRATEGIES, Outcome, Simplex

_GOOD, _TOLERABLE = 10, 1000  # an answer's error, as a multiple of the tolerance
_ROUNDING = 1e-13  # the error of duals from a fresh factor; the final check forgives little more
_DUAL: dict[str, Any] = {"simplex_strategy": STRATEGIES["dual"]}
_PRIMAL = {"simplex_strategy": STRATEGIES["primal"]}
_SCALED = {"simplex_scale_strategy": 2}
_OTHER_WAYS: tuple[dict[str, Any], ...] = (
    _SCALED | {"simplex_dual_edge_weight_strategy": 2},
    _SCALED | _PRIMAL,
    _SCALED | {"presolve": "on"},
    {"solver": "ipx"},
)
# Exact steepest-edge weights are computed anew for each new row or column, at a solve for each
# row. Taking a perturbation out again costs more pivots than it saves. A last factorisation, which
# takes longer than the few pivots before it, is left to the solves that turn out to need it.
_MANY_SHORT_SOLVES = {
    "simplex_dual_edge_weight_strategy": 1,  # Devex
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "no_unnecessary_rebuild_refactor": True,
}
_CAREFUL: dict[str, Any] = {
    "dual_simplex_cost_perturbation_multiplier": 1.0,
    "no_unnecessary_rebuild_refactor": False,
}
_STOPPED = Answer("stopped")


def highs_settings(settings: Settings) -> dict[str, Any]:
    chosen = {
        "simplex_strategy": STRATEGIES[settings.simplex],
        "simplex_scale_strategy": 0,
        "no_unnecessary_rebuild_refactor": False,
        # Perturbed costs would make the duals met on the way infeasible.
        "dual_simplex_cost_perturbation_multiplier": 0.0 if settings.early_cuts else 1.0,
        **_tolerances(settings.tolerance),
    }
    return chosen | _MANY_SHORT_SOLVES if settings.limits and settings.tuned else chosen


class Solver:
    """Solves one subproblem again and again, and counts what that takes."""

    def __init__(self, subproblem: Subproblem, settings: Settings) -> None:
        self._sub, self._settings = subproblem, settings
        self._reader = Reader(subproblem)
        self._careful = _CAREFUL if settings.limits and settings.tuned else {}
        self._standing: Standing | None = None
        self._finished = False
        self._unfinished = 0  # iterations since a solve last came to its end
        self.iterations = self.retries = 0
        self.rows = self.cuts = 0  # in the last solve

    @property
    def is_solved(self) -> bool:
        return self._finished and not self._sub.news

    def solve(self, monitor: Monitor) -> tuple[Answer, list[Proof]]:
        """The answer, and any early cuts met before it."""
        sub = self._sub
        self.rows, self.cuts = sub.rows, len(sub.cuts)
        news, sub.news = sub.news, []
        if self._standing and (answer := self._standing.after(news)):
            return answer, []
        self._standing = None
        answer, early = self._run_simplex(monitor)
        self._finished = answer.outcome not in ("sliced", "stopped")
        if answer.outcome == "optimal" and self._settings.tuned:
            self._standing = Standing(sub, answer)
        return answer, early

    def _run_simplex(self, monitor: Monitor) -> tuple[Answer, list[Proof]]:
        sub, settings = self._sub, self._settings
        early: list[Proof] = []
        limit = settings.time_slice or (1 if settings.early_cuts else None)
        while True:
            # HiGHS may lose ground at each restart, so a solve that drags on runs to its end.
            if self._unfinished > 2 * (sub.rows + sub.theta):
                limit = None
            outcome = self._run(sub.simplex, monitor, limit)
            if outcome is not Outcome.ITERATION_LIMIT or limit is None:
                break
            self._unfinished += limit
            if settings.early_cuts:
                early += self._early_cut()
            if settings.time_slice:
                return Answer("sliced"), early
            limit *= 2
        self._unfinished = 0
        answer = self._read(sub.simplex, outcome)
        if self._careful and answer and self._needs_fresh_factor(answer):
            sub.simplex.forget_factor()
            answer = self._attempt(sub.simplex, monitor, self._careful)
        if answer and answer.error <= settings.negligible:
            return answer, early
        return self._recover(monitor, outcome, answer), early

    def _needs_fresh_factor(self, answer: Answer) -> bool:
        if not (answer.plan and answer.proof):
            return False
        return answer.error > self._settings.negligible or answer.proof.error > _ROUNDING

    def _early_cut(self) -> list[Proof]:
        sub = self._sub
        found = sub.simplex.solution()
        # A ray needs the final cut, which an early one could make look like old news.
        if (sub.pool and sub.pool[-1].ray) or len(found.row_duals) != sub.rows - 1:
            return []
        proof = self._reader.proof(found.row_duals, found.x)
        return [proof] if proof.error <= self._settings.tolerance else []

    def _recover(self, monitor: Monitor, outcome: Outcome, best: Answer | None) -> Answer:
        tolerance = self._settings.tolerance
        for answer in self._second_opinions(monitor, outcome):
            if answer and (best is None or answer.error < best.error):
                best = answer
            if best and best.error <= _GOOD * tolerance:
                break
        if best is None:
            return Answer("failed")
        error = best.error
        if self._careful and best.plan and best.proof:
            # Beside vast terms their objectives may not meet, but each is sound by itself.
            error = max(best.plan.error, best.proof.error)
        return best if error <= _TOLERABLE * tolerance else Answer("failed")

    def _second_opinions(self, monitor: Monitor, outcome: Outcome) -> Iterator[Answer | None]:
        """From the cheapest to the dearest."""
        sub, tolerance = self._sub, self._settings.tolerance
        careful = self._careful
        if sub.limits and outcome is Outcome.INFEASIBLE:
            yield self._certificate(monitor)
        elif not sub.limits and outcome not in (Outcome.OPTIMAL, Outcome.UNBOUNDED):
            yield self._least_stretch(monitor)  # the primal simplex never leaves a Farkas ray
        self.retries += 1
        lp, basis = sub.as_lp(), sub.simplex.held_basis()
        loose = _tolerances(_GOOD * tolerance)
        looser = _tolerances(_GOOD * _GOOD * tolerance)
        for warm, changes in (
            (True, _DUAL | loose),
            (True, _PRIMAL | _SCALED),
            (False, _DUAL | _SCALED),
            (False, _PRIMAL | loose),
            (False, _DUAL | looser),
        ):
            simplex = Simplex(lp, **sub.settings)
            if warm and basis:
                simplex.set_basis(basis)
            answer = self._attempt(simplex, monitor, careful | changes)
            if answer and answer.error <= _GOOD * tolerance:
                self._adopt(simplex)
            yield answer
            if outcome is Outcome.INFEASIBLE and sub.limits and not warm:
                yield Answer("cramped")
        yield self._certificate(monitor)
        for other in ({"presolve": "on"}, {"solver": "ipx"}):
            yield self._attempt(
                Simplex(lp, **sub.settings), monitor, careful | looser | _SCALED | other
            )

    def _least_stretch(self, monitor: Monitor) -> Answer | None:
        """The prices of the distance from the offer to a feasible state are a Farkas ray."""
        sub = self._sub
        if not sub.part.incoming:
            return None
        sub.set_elastic(True)
        answer = self._farkas_ray(sub.simplex, monitor)
        sub.set_elastic(False)
        return answer

    def _farkas_ray(self, violation: Simplex, monitor: Monitor) -> Answer | None:
        outcome = self._run(violation, monitor)
        if outcome is not Outcome.OPTIMAL:
            return _STOPPED if outcome is Outcome.STOPPED else None
        duals = violation.solution().row_duals
        return self._reader.infeasible(duals, 2 * self._settings.tolerance)

    def _adopt(self, simplex: Simplex) -> None:
        """Go on from the basis of a retry that worked."""
        if basis := simplex.held_basis():
            self._sub.simplex.forget_basis()
            self._sub.simplex.set_basis(basis)

    def _attempt(
        self, simplex: Simplex, monitor: Monitor, changes: dict[str, Any]
    ) -> Answer | None:
        simplex.configure(**changes)
        answer = self._read(simplex, self._run(simplex, monitor))
        simplex.configure(**self._sub.settings)
        return answer

    def _certificate(self, monitor: Monitor) -> Answer | None:
        """A ray of either kind, from LPs that always have an optimum."""
        lp, settings = self._sub.as_lp(boxed=False), self._sub.settings | self._careful | _DUAL
        violation = violation_lp(lp)
        least = Simplex(violation, **settings)
        answer = self._farkas_ray(least, monitor)
        for changes in _OTHER_WAYS if self._careful else ():  # a stabilised run is the last resort
            answer = answer or self._farkas_ray(Simplex(violation, **settings | changes), monitor)
        if answer or self._sub.limits:
            return answer
        x = least.x()[: lp.num_cols]
        steepest = Simplex(direction_lp(lp), **settings)
        if (outcome := self._run(steepest, monitor)) is not Outcome.OPTIMAL:
            return _STOPPED if outcome is Outcome.STOPPED else None
        return self._reader.unbounded(x, steepest.x()) if len(x) else None

    def _read(self, simplex: Simplex, outcome: Outcome) -> Answer | None:
        if outcome is Outcome.OPTIMAL and not self._sub.needs_duals:
            return self._reader.plan_only(simplex.x())
        if outcome is Outcome.OPTIMAL:
            found = simplex.solution()
            return self._reader.optimal(found.x, found.row_duals)
        if outcome is Outcome.INFEASIBLE and (ray := simplex.dual_ray()) is not None:
            return self._reader.infeasible(ray, 2 * self._settings.tolerance)
        if outcome is Outcome.UNBOUNDED and not self._sub.limits:
            ray = simplex.primal_ray()
            return None if ray is None else self._reader.unbounded(simplex.x(), ray)
        return _STOPPED if outcome is Outcome.STOPPED else None

    def _run(self, simplex: Simplex, monitor: Monitor, limit: int | None = None) -> Outcome:
        before = simplex.iterations
        # Far more than a sound run takes: HiGHS can cycle.
        cycling = 2000 + 50 * (self._sub.rows + self._sub.theta)
        outcome = simplex.run(monitor, limit or cycling)
        self.iterations += simplex.iterations - before
        return outcome


def _tolerances(tolerance: float) -> dict[str, Any]:
    return {"primal_feasibility_tolerance": tolerance, "dual_feasibility_tolerance": tolerance}
