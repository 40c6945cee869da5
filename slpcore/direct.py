"""`--method direct`: HiGHS on the whole LP, retried until the checker accepts the answer."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from slpcore.arrays import Floats
from slpcore.errors import InputError
from slpcore.machine import available_cores
from slpcore.model import check
from slpcore.model.lp import LinearProgram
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


def solve_direct(lp: LinearProgram, options: Options, monitor: Monitor) -> Result:
    if options.solver == "hipo" and not has_hipo():
        raise InputError("the solver hipo is an extra: pip install 'slpcore[hipo]'")
    monitor.phase = options.solver
    threads = (options.processors or available_cores()) if options.solver == "hipo" else 1
    first = {"solver": options.solver, "simplex_strategy": STRATEGIES[options.simplex]}
    result = solve_whole(lp, options.gap, monitor, first, threads=threads)
    return replace(result, notes=(f"HiGHS ran on the whole LP ({options.solver}).", *result.notes))


def solve_whole(
    lp: LinearProgram,
    gap: float,
    monitor: Monitor,
    first: dict[str, Any],
    *,
    start: Basis | None = None,
    threads: int = 1,
) -> Result:
    """Run HiGHS with the settings `first`, then cold with others while the check fails."""
    search = _Search(gap, monitor, threads)
    notes = []
    result = search.attempt(lp, {"presolve": "off" if start else "on", **first}, start)
    for settings, drop_vast in product(_RETRIES, (False, True)):
        if result or monitor.stopped:
            break
        notes = ["HiGHS gave no answer that passed the check, and ran again with other settings."]
        if drop_vast and not has_vast_bounds(lp):
            continue
        units = Units(lp, drop_vast)
        if claim := search.attempt(units.lp, settings):
            claim = certify(units.restore(claim), gap)
            result = claim if claim.status in PROVEN else None
    result = result or Result(model=lp, status=monitor.stopped or Status.NUMERICAL_FAILURE)
    rows = lp.num_rows + 1  # the report counts the objective
    spent = search.iterations
    stats = SubproblemStats(rows, lp.num_cols, search.solves, spent, rows * spent, 0, 0)
    return replace(
        result,
        processors=search.threads,
        whole_lp_iterations=spent,
        stats=(stats,),
        notes=tuple(notes),
    )


def _optimal(lp: LinearProgram, simplex: Simplex, gap: float) -> Result | None:
    """The optimum that `simplex` holds, if the checker accepts it."""
    found = simplex.solution()
    evidence = check.check_optimal(lp, found.x, found.row_duals, gap)
    if not evidence.verified:
        found = simplex.refined(lp, found)
        evidence = check.check_optimal(lp, found.x, found.row_duals, gap)
    if not evidence.verified:
        return None
    return Result(
        model=lp,
        status=Status.OPTIMAL,
        x=found.x,
        row_duals=found.row_duals,
        basis=simplex.basis(lp, found.x),
        evidence=evidence,
    )


def _infeasible(lp: LinearProgram, ray: Floats | None) -> Result | None:
    if ray is None:
        return None
    ray = check.without_noise(ray)
    if not check.check_infeasible(lp, ray).verified:
        return None
    return Result(model=lp, status=Status.INFEASIBLE, ray=ray / np.abs(ray).max())


class _Search:
    """Attempts at a verified status, with their running totals."""

    def __init__(self, gap: float, monitor: Monitor, threads: int) -> None:
        self.gap, self.monitor, self.threads = gap, monitor, threads
        self.iterations = self.solves = 0

    def attempt(
        self, lp: LinearProgram, settings: dict[str, Any], start: Basis | None = None
    ) -> Result | None:
        simplex, outcome = self._run(lp, settings, start)
        if outcome is Outcome.OPTIMAL:
            return _optimal(lp, simplex, self.gap)
        if outcome in (Outcome.STOPPED, Outcome.FAILED) and (start or self.monitor.stopped):
            return None
        ray = simplex.dual_ray() if outcome is Outcome.INFEASIBLE else None
        del simplex
        return _infeasible(lp, ray) or self._certificate(lp, settings)

    def _certificate(self, lp: LinearProgram, settings: dict[str, Any]) -> Result | None:
        least = self._optimum(violation_lp(lp), settings)
        if least is None:
            return None
        proof = _infeasible(lp, least.row_duals)
        if proof or least.x[lp.num_cols :].max(initial=0.0) > _NO_VIOLATION:
            return proof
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
        simplex = Simplex(lp, threads=self.threads, **settings)
        if start:
            simplex.set_basis(start, repair=False)
        outcome = simplex.run(self.monitor)
        self.iterations += simplex.iterations
        self.solves += 1
        return simplex, outcome
