"""From an interior optimum to an optimal basis."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from slpcore.arrays import Floats
from slpcore.clock import charge
from slpcore.crossover.form import Form
from slpcore.crossover.pivots import mend
from slpcore.crossover.purify import purify
from slpcore.crossover.vertex import Vertex
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import BASIC, Result, Status
from slpcore.monitor import Iterate, Monitor
from slpcore.simplex.refinement import Refinement
from slpcore.simplex.solver import (
    GENTLE,
    PERTURBATIONS,
    STRATEGIES,
    TIGHT,
    Outcome,
    Simplex,
    SimplexError,
)

Judge = Callable[[Result], Result | None]  # the checked answer, or None if the claim fails

_DUAL: dict[str, Any] = {"simplex_strategy": STRATEGIES["dual"]}
_PRIMAL: dict[str, Any] = {"simplex_strategy": STRATEGIES["primal"]}
_LAST_RESORT = {**_DUAL, **TIGHT, **dict.fromkeys(PERTURBATIONS, 1.0)}
_MOST_STALLS = 6  # rounds of pivots that fail to halve the faults


class _Stopped(Exception):
    """The monitor asked for an end."""


def cross_over(
    lp: LinearProgram, x: Floats, row_duals: Floats, judge: Judge, monitor: Monitor, processors: int
) -> Result:
    """What `judge` makes of an optimal basis of the minimisation `lp`, from its interior optimum.

    Any status but optimal is the monitor's reason to stop, or a numerical failure.
    """
    monitor.phase = "crossover"
    crossover = _Crossover(lp, judge, monitor, processors)
    result = None
    if np.isfinite(x).all() and np.isfinite(row_duals).all():
        try:
            with np.errstate(all="ignore"):
                result = crossover.run(x, row_duals)
        except (_Stopped, SimplexError, MemoryError):
            pass
    result = result or Result(model=lp, status=monitor.stopped or Status.NUMERICAL_FAILURE)
    return replace(result, whole_lp_iterations=crossover.iterations)


def _count_faults(vertex: Vertex) -> int:
    return sum(map(np.count_nonzero, vertex.faults()))


class _Crossover:
    def __init__(self, lp: LinearProgram, judge: Judge, monitor: Monitor, processors: int) -> None:
        self.lp, self.judge, self.monitor, self.processors = lp, judge, monitor, processors
        self.iterations = 0

    def run(self, x: Floats, row_duals: Floats) -> Result | None:
        self.check_stop()
        self.report(x)
        form = Form(self.lp, x, row_duals, self.processors)
        charge("crossover", self.lp.matrix)
        vertex = purify(form, x, row_duals, self.processors, self.check_stop)
        if vertex is None:
            return None
        vertex, faults = self.mended(vertex)
        if not faults and (result := self.refined(vertex)):
            return result
        # HiGHS can fail over faults that are well within the checker's tolerances.
        return self.cleaned_up(vertex) or self.judge(self.claim(vertex))

    def mended(self, vertex: Vertex) -> tuple[Vertex, int]:
        """After rounds of pivots, the basis with the fewest faults, and their number."""
        faults = last_halved = _count_faults(vertex)
        best, stalls = (vertex, faults), 0
        while faults and stalls < _MOST_STALLS:
            self.monitor.phase = "clean-up"
            basic, values, pivots = mend(vertex, self.check_stop)
            self.iterations += pivots
            self.check_stop()
            if not pivots and np.array_equal(values, vertex.values):
                break
            found = Vertex.near(vertex.form, basic, values, self.processors, self.check_stop)
            if found is None:
                break
            vertex, faults, stalls = found, _count_faults(found), stalls + 1
            self.report(vertex.form.plan(vertex.values))
            if faults < best[1]:
                best = vertex, faults
            if 2 * faults <= last_halved:
                last_halved, stalls = faults, 0
        return best

    def cleaned_up(self, vertex: Vertex) -> Result | None:
        """Let HiGHS's simplex method finish. It is surer, but slow to set up on a large LP."""
        lp, form = self.lp, vertex.form
        self.monitor.phase = "clean-up"
        outside, gaining = vertex.faults()
        # With no perturbation it could cycle.
        patience = 5000 + 20 * int(outside.sum() + gaining.sum())
        simplex = Simplex(lp, show_progress=True, **GENTLE)
        simplex.set_basis(vertex.basis(), repair=False)

        def solved(settings: dict[str, Any], limit: int | None) -> bool:
            simplex.configure(**settings)
            before = simplex.iterations
            outcome = simplex.run(self.monitor, limit)
            self.iterations += simplex.iterations - before
            self.check_stop()
            return outcome is Outcome.OPTIMAL

        if outside.any() and gaining.any():
            # A first phase would wander off. With costs that suit the basis, none is needed.
            cols = np.arange(lp.num_cols)
            simplex.set_costs(cols, lp.cost - form.column_costs(vertex.reduced * gaining))
            solved(_DUAL, patience)
            simplex.set_costs(cols, lp.cost)
        method = _PRIMAL if gaining.any() else _DUAL
        for settings, limit in ((method, patience), (TIGHT, patience), (_LAST_RESORT, None)):
            if not solved(settings, limit):
                continue
            x = simplex.solution().x
            if basis := simplex.basis(lp, x):
                basic = np.concatenate([basis.rows, basis.cols]) == BASIC
                found = Vertex.near(form, basic, form.values(x), self.processors, self.check_stop)
                if found and (result := self.refined(found)):
                    return result
        return None

    def refined(self, vertex: Vertex) -> Result | None:
        """The checker may see faults in it that HiGHS would overlook."""
        claim = self.claim(vertex)
        if result := self.judge(claim):
            return result
        assert claim.x is not None and claim.row_duals is not None and claim.basis
        refinement = Refinement(self.lp, claim.x, claim.row_duals, claim.basis)
        claims = (each for each in refinement.claims(self.monitor) if each.status is Status.OPTIMAL)
        result = next(filter(None, map(self.judge, claims)), None)
        self.iterations += refinement.iterations
        self.check_stop()
        return result

    def claim(self, vertex: Vertex) -> Result:
        x, y = vertex.form.plan(vertex.values), vertex.form.row_duals(vertex.reduced)
        self.report(x)
        charge("vertex", self.lp.matrix)
        return Result(model=self.lp, status=Status.OPTIMAL, x=x, row_duals=y, basis=vertex.basis())

    def report(self, x: Floats) -> None:
        self.monitor.iterate = Iterate(self.iterations, check.objective_value(self.lp, x))

    def check_stop(self) -> None:
        if self.monitor.stopped:
            raise _Stopped
