"""`--method direct`: HiGHS on the whole LP, retried until the checker accepts the answer."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from slpcore.arrays import Floats, dot
from slpcore.errors import InputError
from slpcore.machine import available_cores
from slpcore.model import check
from slpcore.model.lp import INFINITE_BOUND, LinearProgram
from slpcore.model.result import PROVEN, Basis, Result, Status, SubproblemStats
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.presolve.units import Units, has_vast_bounds
from slpcore.simplex.certificates import direction_lp, violation_lp
from slpcore.simplex.solver import STRATEGIES, Outcome, Simplex, Solution, has_hipo

TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
_RETRIES: tuple[dict[str, Any], ...] = (
    {**TIGHT, "presolve": "on"},
    TIGHT,
    {**TIGHT, "simplex_strategy": STRATEGIES["primal"], "simplex_scale_strategy": 4},
    {**TIGHT, "solver": "ipx", "presolve": "on"},
)
_NO_VIOLATION = 1e-7
_MAGNIFICATIONS = (2.0**10, 2.0**17)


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


def _infeasible(lp: LinearProgram, ray: Floats | None) -> Result | None:
    if ray is None:
        return None
    ray = check.without_noise(ray)
    if not check.check_infeasible(lp, ray).verified:
        return None
    return Result(model=lp, status=Status.INFEASIBLE, ray=ray / np.abs(ray).max())


class _Search:
    """Attempts at a verified status, with their running totals and their best feasible plan."""

    def __init__(self, lp: LinearProgram, gap: float, monitor: Monitor, threads: int) -> None:
        self.lp, self.gap, self.monitor, self.threads = lp, gap, monitor, threads
        self.iterations = self.solves = 0
        self.plan: Floats | None = None
        self.notes: list[str] = []
        self.show_progress = False
        self._units: Units | None = None  # of the attempt under way, if they are not the LP's

    def run(
        self, first: dict[str, Any], start: Basis | None = None, crossover: bool = True
    ) -> Result:
        lp, settings = self.lp, {"presolve": "off" if start else "on", **first}
        if crossover or settings.get("solver", "simplex") == "simplex":
            result = self._attempt(lp, settings, start)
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
        simplex, outcome = self._run(self.lp, {**settings, "run_crossover": "off"})
        if outcome not in (Outcome.OPTIMAL, Outcome.FAILED):
            return None if self.monitor.stopped else self._no_optimum(self.lp, settings)
        # HiGHS calls a point "unknown" by tolerances of its own, so the checker has the last word.
        if result := self._checked(self.lp, simplex.solution()):
            return result
        del simplex
        if self.monitor.stopped:
            return None
        self.notes.append("The interior point did not pass the check, so crossover ran after all.")
        return self._attempt(self.lp, settings)

    def _retry(self) -> Result | None:
        for count, (settings, drop_vast) in enumerate(product(_RETRIES, (False, True))):
            if self.monitor.stopped:
                break
            if not count:
                self.notes.append(
                    "HiGHS gave no answer that passed the check, and ran again with other settings."
                )
            if drop_vast and not has_vast_bounds(self.lp):
                continue
            self._units = units = Units(self.lp, drop_vast)
            if claim := self._attempt(units.lp, settings):
                claim = certify(units.restore(claim), self.gap)
                if claim.status in PROVEN:
                    return claim
                self._keep(claim.x)
        return None

    def _attempt(
        self, lp: LinearProgram, settings: dict[str, Any], start: Basis | None = None
    ) -> Result | None:
        simplex, outcome = self._run(lp, settings, start)
        if outcome is Outcome.OPTIMAL:
            return self._vertex(lp, simplex) or self._magnified(lp, simplex)
        if outcome in (Outcome.STOPPED, Outcome.FAILED) and (start or self.monitor.stopped):
            if settings.get("simplex_strategy") == STRATEGIES["primal"]:  # it stays feasible
                self._offer(simplex.solution().x)
            return None
        ray = simplex.dual_ray() if outcome is Outcome.INFEASIBLE else None
        del simplex
        return _infeasible(lp, ray) or self._no_optimum(lp, settings)

    def _vertex(self, lp: LinearProgram, simplex: Simplex, scale: float = 1.0) -> Result | None:
        """The optimum that `simplex` holds, with the costs times `scale`, if it passes."""
        found = simplex.solution()
        result = self._checked(lp, found, scale)
        if not result:
            held = lp if scale == 1 else lp.replace(cost=scale * lp.cost)
            found = simplex.refined(held, found)
            result = self._checked(lp, found, scale)
        return result and replace(result, basis=simplex.basis(lp, found.x))

    def _magnified(self, lp: LinearProgram, simplex: Simplex) -> Result | None:
        """Go on from the basis with larger costs, so that HiGHS sees those that have faded.

        Its tolerance on reduced costs is absolute, and cannot be set below 1e-10.
        """
        if not check.has_faded_costs(lp):
            return None
        simplex.configure(solver="simplex", simplex_strategy=STRATEGIES["primal"], **TIGHT)
        simplex.configure(output_flag=False)  # its objectives are no longer the user's
        for scale in _MAGNIFICATIONS:
            scale = np.ldexp(scale, -np.frexp(check.cost_unit(lp))[1])
            if scale * np.abs(lp.cost).max() >= INFINITE_BOUND:
                break
            simplex.set_costs(np.arange(lp.num_cols, dtype=np.int32), scale * lp.cost)
            before = simplex.iterations
            outcome = simplex.run(self.monitor, iteration_limit=1000 + lp.num_rows + lp.num_cols)
            self.iterations += simplex.iterations - before
            self.solves += 1
            if outcome is not Outcome.OPTIMAL:
                break
            if result := self._vertex(lp, simplex, scale):
                return result
        return None

    def _checked(self, lp: LinearProgram, found: Solution, scale: float = 1.0) -> Result | None:
        x, duals = found.x, found.row_duals / scale
        evidence = check.check_optimal(lp, x, duals, self.gap)
        if evidence.verified:
            return Result(model=lp, status=Status.OPTIMAL, x=x, row_duals=duals, evidence=evidence)
        self._offer(x)
        return None

    def _offer(self, x: Floats) -> None:
        """Take note of a point in the units of the attempt under way."""
        self._keep(self._units.restore_plan(x) if self._units else x)

    def _keep(self, x: Floats | None) -> None:
        if x is None or not check.primal_error(self.lp, x) <= check.TOLERANCE:
            return
        if self.plan is None or dot(self.lp.cost, x) < dot(self.lp.cost, self.plan):
            self.plan = x

    def _no_optimum(self, lp: LinearProgram, settings: dict[str, Any]) -> Result | None:
        least = self._optimum(violation_lp(lp), settings)
        if least is None:
            return None
        proof = _infeasible(lp, least.row_duals)
        if proof or least.x[lp.num_cols :].max(initial=0.0) > _NO_VIOLATION:
            return proof
        self._offer(least.x[: lp.num_cols])
        steepest = self._optimum(direction_lp(lp), settings)
        if steepest is None:
            return None
        x, ray = least.x[: lp.num_cols], check.without_noise(steepest.x)
        if not check.check_unbounded(lp, x, ray).verified:
            return None
        return Result(model=lp, status=Status.UNBOUNDED, x=x, ray=ray)

    def _optimum(self, lp: LinearProgram, settings: dict[str, Any]) -> Solution | None:
        simplex, outcome = self._run(lp, settings)
        return simplex.solution() if outcome is Outcome.OPTIMAL else None

    def _run(
        self, lp: LinearProgram, settings: dict[str, Any], start: Basis | None = None
    ) -> tuple[Simplex, Outcome]:
        # Only the LP itself has objectives that mean something to the user.
        shown = self.show_progress and lp is self.lp
        if self.show_progress:
            self.monitor.iterate = None
        simplex = Simplex(lp, threads=self.threads, show_progress=shown, **settings)
        if start:
            simplex.set_basis(start, repair=False)
        outcome = simplex.run(self.monitor)
        self.iterations += simplex.iterations
        self.solves += 1
        return simplex, outcome
