"""The job that solves a run of adjacent windows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slpcore.arrays import Ints
from slpcore.clock import charge
from slpcore.model.lp import LinearProgram
from slpcore.model.result import BASIC, Basis
from slpcore.monitor import Monitor
from slpcore.runtime.jobs import Message, Step
from slpcore.simplex.solver import Outcome, Simplex, SimplexError, nearest_bound
from slpcore.windows.window import Vertex, Window

DEVEX = {"simplex_dual_edge_weight_strategy": 1}
_FEW = 0.15  # iterations per row


@dataclass(frozen=True, eq=False)
class Answer:
    outcome: Outcome
    iterations: int
    vertex: Vertex | None = None
    density: float = 0.0  # of the basis's inverse, if it was asked for
    restraint: int = 0  # what a first window needed to be bounded: see `WindowJob._first`


@dataclass(frozen=True, eq=False)
class Template:
    """An optimal basis, for starting a window whose entries stand in the same places."""

    starts: Ints
    rows: Ints
    basis: Basis

    @classmethod
    def of(cls, lp: LinearProgram, basis: Basis) -> "Template":
        return cls(lp.matrix.indptr, lp.matrix.indices, basis)

    def fits(self, lp: LinearProgram) -> bool:
        return (
            len(self.basis.rows) == lp.num_rows
            and np.array_equal(self.starts, lp.matrix.indptr)
            and np.array_equal(self.rows, lp.matrix.indices)
        )


@dataclass(frozen=True, eq=False)
class Start:
    """How windows begin: from the band's basis, or else from a template or from nothing."""

    from_band: bool = False
    template: Template | None = None
    effort: float = 1.0  # the iterations per row that are to be expected
    restraint: int = 0  # the least that is worth trying
    probing: bool = False

    @property
    def pricing(self) -> dict[str, Any]:
        # Steepest-edge weights for a given basis cost a solve per row: too much for few pivots.
        return DEVEX if self.effort < _FEW else {}


class WindowJob:
    """Solves its windows in turn, in one step. Each optimal basis is the next one's template."""

    def __init__(self, windows: Sequence[Window], start: Start) -> None:
        self._windows, self._start, self._template = windows, start, start.template
        self._answers: list[Answer] = []

    def step(self, inbox: Sequence[Message], monitor: Monitor) -> Step:
        work = rows = 0
        for window in self._windows:
            if monitor.stopped:
                break
            solve = self._again if self._start.from_band else self._first
            self._answers.append(solve(window, monitor))
            charge("window's answer", lines=len(window.activities) + len(window.reduced_costs))
            rows = len(window.activities) + 1
            work += rows * self._answers[-1].iterations
        self._windows = ()
        iterations = sum(answer.iterations for answer in self._answers)
        return Step((), "windows", len(self._answers), iterations, work, rows)

    def report(self) -> list[Answer]:
        return list(self._answers)

    def _first(self, window: Window, monitor: Monitor) -> Answer:
        """Solve it alone; if unbounded, with the rows before it; then also holding its offers."""
        start, spent = self._start, 0
        for restraint in range(start.restraint, 3):
            lp = window.lp(drop=restraint == 0)
            if restraint == 2:
                lp = window.holding(lp, window.outgoing())
            if self._template and self._template.fits(lp):
                answer = _solve(lp, self._template.basis, monitor, start.pricing)
            else:
                answer = _solve(lp, None, monitor, {}, start.probing)
            spent += answer.iterations
            if answer.vertex or answer.outcome in (Outcome.STOPPED, Outcome.INFEASIBLE):
                break
        if vertex := answer.vertex:
            if restraint == 2:  # a held column sits at one of its real bounds
                places = nearest_bound(vertex.x, *window.col_bounds)
                np.copyto(vertex.basis.cols, places, where=vertex.basis.cols != BASIC)
            self._template = self._template and Template.of(lp, vertex.basis)
        return replace(answer, iterations=spent, restraint=restraint)

    def _again(self, window: Window, monitor: Monitor) -> Answer:
        answer = _solve(window.lp(), window.start(), monitor, self._start.pricing)
        held = window.held
        if answer.vertex and held is not None and np.any(answer.vertex.basis.cols[held] == BASIC):
            return Answer(Outcome.FAILED, answer.iterations)  # it would be basic twice
        return answer


def _solve(
    lp: LinearProgram,
    basis: Basis | None,
    monitor: Monitor,
    settings: dict[str, Any],
    probing: bool = False,
) -> Answer:
    charge("window", lp.matrix)
    try:
        simplex = Simplex(lp, **settings)
    except SimplexError:
        return Answer(Outcome.FAILED, 0)
    if basis:
        simplex.set_basis(basis, repair=False)
    # A window that stalls is left to a later round, or to the finish.
    outcome = simplex.run(monitor, 1000 + 10 * (lp.num_rows + lp.num_cols))
    if outcome is Outcome.OPTIMAL:
        found = simplex.solution()
        if basis := simplex.basis(lp, found.x):
            density = simplex.inverse_density() if probing else 0.0
            vertex = Vertex(found.x, found.row_duals, basis)
            return Answer(outcome, simplex.iterations, vertex, density)
    return Answer(outcome, simplex.iterations)
