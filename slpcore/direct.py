"""`--method direct`: HiGHS on the whole LP, retried until the checker accepts the answer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from slpcore.arrays import Floats, dot
from slpcore.errors import InputError
from slpcore.machine import available_cores
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Basis, Result, Status, SubproblemStats
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.presolve.units import Units, needs_units
from slpcore.simplex.certificates import direction_lp, violation_lp
from slpcore.simplex.refinement import EXACT, Refinement
from slpcore.simplex.solver import STRATEGIES, TIGHT, Outcome, Simplex, Solution, has_hipo

_RETRIES: tuple[dict[str, Any], ...] = (
    {**TIGHT, "presolve": "on"},
    TIGHT,
    {**TIGHT, "simplex_strategy": STRATEGIES["primal"], "simplex_scale_strategy": 4},
    {**TIGHT, "solver": "ipx", "presolve": "on"},
)
_NO_VIOLATION = 1e-7


def solve_direct(lp: LinearProgram, options: Options, monitor: Monitor) -> Result:
    if options.solver == "hipo" and not has_hipo():
        raise InputError("the solver hipo is an extra: pip install 'slpcore[hipo]'")
    monitor.phase = options.solver
    threads = (options.processors or available_cores()) if options.solver == "hipo" else 1
    first = {"solver": options.solver, "simplex_strategy": STRATEGIES[options.simplex]}
    search = _Search(lp, options.gap, monitor, threads)
    search.show_progress = True
    monitor.best_plan = lambda: search.plan
    result = search.run(first, crossover=options.crossover)
    return replace(result, notes=(f"HiGHS ran on the whole LP ({options.solver}).", *result.notes))


def solve_whole(
    lp: LinearProgram,
    gap: float,
    monitor: Monitor,
    first: dict[str, Any],
    *,
    start: Basis | None = None,
    threads: int = 1,
    crossover: bool = True,
    show_progress: bool = False,
) -> Result:
    """Run HiGHS with the settings `first`, then cold with others while the check fails.

    Without `crossover`, an interior point solver stops at an optimum that passes the check.
    If no status can be proved, `x` is the best feasible plan that any run found.
    """
    search = _Search(lp, gap, monitor, threads)
    search.show_progress = show_progress
    return search.run(first, start, crossover)


class _Search:
    """Attempts at a verified status, with their running totals and their best feasible plan."""

    def __init__(self, lp: LinearProgram, gap: float, monitor: Monitor, threads: int) -> None:
        self.lp, self.gap, self.monitor, self.threads = lp, gap, monitor, threads
        self.iterations = self.solves = 0
        self.plan: Floats | None = None
        self.notes: list[str] = []
        self.show_progress = False
        # Those of the attempt under way.
        self._units = Units(lp, far=check.FAR) if needs_units(lp) else Units(lp, rescale=False)

    def run(
        self, first: dict[str, Any], start: Basis | None = None, crossover: bool = True
    ) -> Result:
        lp, settings = self.lp, {"presolve": "off" if start else "on", **first}
        if self._units.lp is not lp:  # its values are small now, and so is a conflict among them
            settings = {"primal_feasibility_tolerance": check.TOLERANCE, **settings}
        if crossover or settings.get("solver", "simplex") == "simplex":
            result = self._attempt(settings, start)
        else:
            result = self._interior(settings)
        result = result or self._retry()
        status = self.monitor.stopped or Status.NUMERICAL_FAILURE
        rows = lp.num_rows + 1  # the report counts the objective
        spent = self.iterations
        return replace(
            result or Result(model=lp, status=status, x=self.plan),
            processors=self.threads,
            whole_lp_iterations=spent,
            stats=(SubproblemStats(rows, lp.num_cols, self.solves, spent, rows * spent, 0, 0),),
            notes=tuple(self.notes),
        )

    def _interior(self, settings: dict[str, Any]) -> Result | None:
        simplex, outcome = self._run(self._units.lp, {**settings, "run_crossover": "off"})
        if outcome not in (Outcome.OPTIMAL, Outcome.FAILED):
            return None if self.monitor.stopped else self._no_optimum(settings)
        # HiGHS calls a point "unknown" by tolerances of its own, so the checker has the last word.
        if result := self._optimal(simplex.solution()):
            return result
        del simplex
        if self.monitor.stopped:
            return None
        self.notes.append("The interior point did not pass the check, so crossover ran after all.")
        return self._attempt(settings)

    def _retry(self) -> Result | None:
        if not self.monitor.stopped:
            self.notes.append(
                "HiGHS gave no answer that passed the check, and ran again with other settings."
            )
        for settings in _RETRIES:
            for units in self._other_units():
                self._units = units
                if self.monitor.stopped:
                    return None
                if result := self._attempt(settings):
                    return result
        return None

    def _other_units(self) -> Iterator[Units]:
        yield (units := Units(self.lp, far=check.FAR))
        if units.dropped:
            yield Units(self.lp)
        yield Units(self.lp, rescale=False)

    def _attempt(self, settings: dict[str, Any], start: Basis | None = None) -> Result | None:
        simplex, outcome = self._run(self._units.lp, settings, start)
        if outcome is Outcome.OPTIMAL:
            return self._vertex(simplex)
        if outcome in (Outcome.STOPPED, Outcome.FAILED) and (start or self.monitor.stopped):
            if settings.get("simplex_strategy") == STRATEGIES["primal"]:  # it stays feasible
                self._keep(simplex.solution().x * self._units.cols)
            return None
        ray = simplex.dual_ray() if outcome is Outcome.INFEASIBLE else None
        del simplex
        return self._infeasible(ray) or self._no_optimum(settings)

    def _vertex(self, simplex: Simplex) -> Result | None:
        """The optimum that `simplex` holds, refined until it passes and misses no bound."""
        lp, found = self._units.lp, simplex.solution()
        result = self._optimal(found)
        # Odd units often come with terms that cancel, where the last digits count.
        if lp is not self.lp or not (result and _is_exact(result)):
            found = simplex.refined(lp, found)
            result = self._optimal(found) or result
        basis = simplex.basis(lp, found.x)
        result = result and replace(result, basis=basis)
        if (result and _is_exact(result)) or basis is None or not found.is_finite:
            return result
        # Even an answer that passes gets a round: a penalty can make much of a small miss.
        refinement = Refinement(lp, found.x, found.row_duals, basis)
        for count, claim in enumerate(refinement.claims(self.monitor)):
            if result and claim.status is Status.INFEASIBLE:
                break
            result = self._verified(claim) or result
            if result and (count or _is_exact(result)):
                break
        self.iterations += refinement.iterations
        self.solves += refinement.solves
        return result

    def _optimal(self, found: Solution) -> Result | None:
        lp, x, duals = self._units.lp, found.x, found.row_duals
        return self._verified(Result(model=lp, status=Status.OPTIMAL, x=x, row_duals=duals))

    def _infeasible(self, ray: Floats | None) -> Result | None:
        if ray is None or not ray.any():
            return None
        ray = check.without_noise(ray / abs(ray).max())
        return self._verified(Result(model=self._units.lp, status=Status.INFEASIBLE, ray=ray))

    def _verified(self, claim: Result) -> Result | None:
        """A claim in the units of the attempt under way, if it holds for the LP itself."""
        result = certify(self._units.restore(claim), self.gap)
        if result.status in PROVEN:
            return result
        self._keep(result.x)
        return None

    def _keep(self, x: Floats | None) -> None:
        if x is None or not check.primal_error(self.lp, x) <= check.TOLERANCE:
            return
        if self.plan is None or dot(self.lp.cost, x) < dot(self.lp.cost, self.plan):
            self.plan = x

    def _no_optimum(self, settings: dict[str, Any]) -> Result | None:
        lp = self._units.lp
        least = self._optimum(violation_lp(lp), settings)
        if least is None:
            return None
        proof = self._infeasible(least.row_duals)
        if proof or least.x[lp.num_cols :].max(initial=0.0) > _NO_VIOLATION:
            return proof
        x = least.x[: lp.num_cols]
        self._keep(x * self._units.cols)
        steepest = self._optimum(direction_lp(lp), settings)
        if steepest is None:
            return None
        ray = check.without_noise(steepest.x)
        return self._verified(Result(model=lp, status=Status.UNBOUNDED, x=x, ray=ray))

    def _optimum(self, lp: LinearProgram, settings: dict[str, Any]) -> Solution | None:
        simplex, outcome = self._run(lp, settings)
        return simplex.solution() if outcome is Outcome.OPTIMAL else None

    def _run(
        self, lp: LinearProgram, settings: dict[str, Any], start: Basis | None = None
    ) -> tuple[Simplex, Outcome]:
        # Only the LP itself has objectives that mean something to the user.
        shown = self.show_progress and lp is self._units.lp
        if self.show_progress:
            self.monitor.iterate, self.monitor.money = None, self._units.money
        simplex = Simplex(lp, threads=self.threads, show_progress=shown, **settings)
        if start:
            simplex.set_basis(start, repair=False)
        outcome = simplex.run(self.monitor)
        self.iterations += simplex.iterations
        self.solves += 1
        return simplex, outcome


def _is_exact(result: Result) -> bool:
    if result.status is not Status.OPTIMAL or result.evidence is None:
        return True
    errors = result.evidence.primal_error or 0.0, result.evidence.dual_error or 0.0
    return max(errors) <= EXACT and (result.evidence.gap or 0.0) <= check.TOLERANCE
