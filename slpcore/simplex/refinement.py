"""Going on from a basis whose faults are below HiGHS's tolerances, which are absolute.

Each round magnifies what is still wrong until HiGHS can see it, and solves for the correction.
This is iterative refinement for LPs, after Gleixner, Steffy and Wolter.
"""

from collections.abc import Iterator

import numpy as np

from slpcore.arrays import Floats
from slpcore.model import check
from slpcore.model.lp import INFINITE_BOUND, LinearProgram
from slpcore.model.result import AT_LOWER, AT_UPPER, BASIC, Basis, Result, Status
from slpcore.monitor import Monitor
from slpcore.simplex.solver import GENTLE, STRATEGIES, Outcome, Simplex

_ROUNDS = 6
EXACT = 1e-3 * check.TOLERANCE  # an error that is worth no round
_NOISE = 1e-14  # of a sum's terms: magnified, it would hide smaller faults that are real
_FINITE = INFINITE_BOUND / 10
_LARGEST = 1e6  # magnified cost. A dearer column is as good as barred.


class Refinement:
    """`lp` is a minimisation, and x and y are the plan and the duals of `basis`."""

    def __init__(self, lp: LinearProgram, x: Floats, y: Floats, basis: Basis) -> None:
        self._lp, self._x, self._y, self._basis = lp, x, y, basis
        self._absolute = abs(lp.matrix)
        self.iterations = self.solves = 0

    def claims(self, monitor: Monitor) -> Iterator[Result]:
        """Ever better answers, none of them checked."""
        lp, patient = self._lp, True
        for _ in range(_ROUNDS):
            # A miss that no round can mend is a conflict in the LP, which may be within tolerance.
            primal = patient and not check.primal_error(lp, self._x) <= EXACT
            outcome, simplex = (self._mend_plan if primal else self._mend_duals)(monitor)
            if outcome is Outcome.OPTIMAL:
                yield Result(
                    model=lp, status=Status.OPTIMAL, x=self._x, row_duals=self._y, basis=self._basis
                )
                continue
            patient = False
            if outcome is Outcome.INFEASIBLE and (ray := simplex.dual_ray()) is not None:
                yield Result(model=lp, status=Status.INFEASIBLE, ray=check.without_noise(ray))
            if outcome is Outcome.UNBOUNDED and (ray := simplex.primal_ray()) is not None:
                ray = check.without_noise(ray)
                yield Result(model=lp, status=Status.UNBOUNDED, x=self._x, ray=ray)
            if not primal or monitor.stopped:
                return

    def _mend_plan(self, monitor: Monitor) -> tuple[Outcome, Simplex]:
        """The origin moves to x, and the worst miss becomes 1."""
        lp, x = self._lp, self._x
        values, terms = np.append(lp.matrix @ x, x), np.append(self._absolute @ np.abs(x), x)
        ends = np.array(
            [np.append(lp.row_lower, lp.col_lower), np.append(lp.row_upper, lp.col_upper)]
        )
        ends -= values
        ends[np.abs(ends) <= _NOISE * np.abs(terms)] = 0.0
        unit = max(ends[0].max(), -ends[1].min()) or 1.0
        ends = np.where(np.isinf(ends), ends, (ends / unit).clip(-_FINITE, _FINITE))
        (row_lower, row_upper), (lower, upper) = np.split(ends, [lp.num_rows], axis=1)
        moved = lp.replace(
            row_lower=row_lower, row_upper=row_upper, col_lower=lower, col_upper=upper
        )
        outcome, simplex = self._run(moved, "dual", monitor)
        if outcome is Outcome.OPTIMAL:
            found = simplex.solution()
            self._take(simplex, moved, found.x, _plus(x, unit * found.x), found.row_duals)
        return outcome, simplex

    def _mend_duals(self, monitor: Monitor) -> tuple[Outcome, Simplex]:
        """The reduced costs become the costs, and the worst of the wrong sign becomes 1."""
        lp, y, rows = self._lp, self._y, self._lp.num_rows
        reduced = lp.cost - lp.matrix.T @ y
        reduced[np.abs(reduced) <= _NOISE * (np.abs(lp.cost) + self._absolute.T @ np.abs(y))] = 0.0
        movable = np.append(lp.row_lower < lp.row_upper, lp.col_lower < lp.col_upper)
        prices = np.append(y, reduced) * movable
        places = np.append(self._basis.rows, self._basis.cols)
        right = np.where(prices > 0, places == AT_LOWER, places == AT_UPPER)
        unit = float(np.abs(prices[~right]).max(initial=0.0)) or 1.0
        prices = (prices / unit).clip(-_LARGEST, _LARGEST)
        # HiGHS has no costs on rows, so their prices go on their columns.
        priced = lp.replace(cost=prices[rows:] + lp.matrix.T @ prices[:rows], offset=0.0)
        outcome, simplex = self._run(priced, "primal", monitor)
        if outcome is Outcome.OPTIMAL:
            found = simplex.refined(priced, simplex.solution())
            y = _plus(y, unit * (found.row_duals - prices[:rows]))
            self._take(simplex, priced, found.x, found.x, y)
        return outcome, simplex

    def _take(
        self, simplex: Simplex, held: LinearProgram, at: Floats, x: Floats, y: Floats
    ) -> None:
        lp = self._lp
        self._basis = basis = simplex.basis(held, at) or self._basis
        places = [basis.cols == AT_LOWER, basis.cols == AT_UPPER]
        self._x = np.select(places, [lp.col_lower, lp.col_upper], x)
        self._y = np.where(basis.rows == BASIC, 0.0, y)

    def _run(self, lp: LinearProgram, method: str, monitor: Monitor) -> tuple[Outcome, Simplex]:
        simplex = Simplex(lp, simplex_strategy=STRATEGIES[method], **GENTLE)
        # Mostly the worst few faults are all that matter, and each of the rest costs a pivot.
        tolerance = max(1e-9, 1e-3 ** (self.solves + 1))
        simplex.configure(dual_feasibility_tolerance=tolerance if method == "primal" else 1e-7)
        simplex.set_basis(self._basis, repair=False)
        # With no perturbation it could cycle.
        outcome = simplex.run(monitor, 1000 + 2 * (lp.num_rows + lp.num_cols))
        self.iterations += simplex.iterations
        self.solves += 1
        return outcome, simplex


def _plus(values: Floats, change: Floats) -> Floats:
    """What cancels becomes zero, and not smaller noise."""
    total = values + change
    return np.where(np.abs(total) > 1e-12 * np.abs(values), total, 0.0)
