"""CVXPY."""

import sys
import time
from textwrap import shorten
from typing import Any

import numpy as np
from cvxpy import Minimize, Problem, settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from slpcore.arrays import Floats
from slpcore.errors import InputError
from slpcore.interfaces import CvxpySolver, common
from slpcore.interfaces.settings import Settings, make_settings
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
    Status.NUMERICAL_FAILURE: settings.SOLVER_ERROR,
}


class Solver(CvxpySolver, ConicSolver):
    MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS
    BOUNDED_VARIABLES = True

    def __init__(self, **options: Any) -> None:
        super().__init__()
        _settings(options)
        self._options = options

    def name(self) -> str:
        return "SLPCORE"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return "@misc{slpcore, title = {slpcore: parallel decomposition for staircase LPs}}"

    def can_solve(self, problem_form: Any) -> bool:
        if super().can_solve(problem_form):
            return True
        # CVXPY's own message would give no reason.
        whole = problem_form._problem
        for part in (whole.objective, *whole.constraints):
            alone = Problem(part) if part is whole.objective else Problem(Minimize(0), [part])
            if not super().can_solve(type(problem_form)(alone)):
                kind = "objective" if part is whole.objective else "constraint"
                raise _refusal(f"the {kind} '{shorten(str(part), 80)}' is quadratic or conic")
        raise _refusal("the problem is quadratic or conic")

    def apply(self, problem: Any) -> tuple[Any, Any]:
        """CVXPY's rewriting can add cones after it has asked `can_solve`."""
        data, inverse = super().apply(problem)
        if data[self.DIMS].zero + data[self.DIMS].nonneg != len(data[settings.B]):
            raise _refusal("the problem is conic, as with the absolute value of a complex number")
        data[settings.OFFSET] = inverse[settings.OFFSET]  # for the log, and the relative gap
        for key, places in (
            (settings.BOOL_IDX, problem.x.boolean_idx),
            (settings.INT_IDX, problem.x.integer_idx),
        ):
            data[key] = np.array(places, int).ravel()
        return data, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        started = time.perf_counter()
        given = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        sides, equations = data[settings.B], data[self.DIMS].zero
        lower, upper = data.get(settings.LOWER_BOUNDS), data.get(settings.UPPER_BOUNDS)
        binary, integer = np.zeros((2, len(data[settings.C])), bool)
        binary[data[settings.BOOL_IDX]] = integer[data[settings.INT_IDX]] = True
        least, most = np.where(binary, [[0.0], [1.0]], [[-np.inf], [np.inf]])
        lp = LinearProgram(
            data[settings.A],
            data[settings.C],
            row_lower=np.where(np.arange(len(sides)) < equations, sides, -np.inf),
            row_upper=sides,
            col_lower=least if lower is None else np.maximum(lower, least),
            col_upper=most if upper is None else np.minimum(upper, most),
            offset=np.asarray(data[settings.OFFSET]).item(),
            integer=binary | integer,
        )
        return common.run(
            lp,
            _settings({**self._options, **given}),
            source="CVXPY",
            seconds=time.perf_counter() - started,
            streams=[sys.stdout] if verbose and sys.stdout else [],
        )

    def invert(self, result: Result, inverse_data: Any) -> Solution:
        status, lp = _STATUSES[result.status], result.model
        statistics = {
            settings.SOLVE_TIME: result.solve_seconds,
            settings.NUM_ITERS: common.iterations(result),
            settings.EXTRA_STATS: result,
        }

        def by_constraint(duals: Floats) -> Any:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            return utilities.get_dual_values(-duals, utilities.extract_dual_value, constraints)

        if status not in settings.SOLUTION_PRESENT:
            failure = failure_solution(status, statistics)
            if result.status is Status.INFEASIBLE and result.ray is not None:
                failure.dual_vars = by_constraint(result.ray)
            return failure
        # CVXPY wants values with a limit too, so NaN stands for those that were not found.
        x = np.full(lp.num_cols, np.nan) if result.x is None else result.x
        duals = np.full(lp.num_rows, np.nan) if result.row_duals is None else result.row_duals
        value = np.nan if result.objective is None else result.objective
        values = {inverse_data[self.VAR_ID]: x}
        return Solution(status, value, values, by_constraint(duals), statistics)


def _settings(given: dict[str, Any]) -> Settings:
    flat = {key: value for key, value in given.items() if key != "highs_options"}
    chosen = make_settings({**given.get("highs_options", {}), **flat})
    if chosen.relax:
        raise InputError("relax does not work in CVXPY, which may round the answer's integers")
    return chosen


def _refusal(what: str) -> SolverError:
    return SolverError(str(common.not_an_lp(what)))
