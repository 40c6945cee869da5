"""PuLP."""

import sys
import time
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
import pulp
from scipy import sparse

from slpcore.arrays import Floats
from slpcore.errors import InputError
from slpcore.interfaces import PulpSolver, common
from slpcore.interfaces.settings import Settings, from_words, make_settings
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status

_AS_HIGHS = {"gapRel": "mip_rel_gap", "gapAbs": "mip_abs_gap", "logPath": "log_file"}
_STATUSES = {
    Status.OPTIMAL: (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    Status.INFEASIBLE: (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    Status.UNBOUNDED: (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
}
# For a plan that is only feasible PuLP's own solvers say "Optimal", which we will not.
_STOPPED_WITH_PLAN = pulp.LpStatusNotSolved, pulp.LpSolutionIntegerFeasible
_STOPPED = pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound


class Solver(PulpSolver, pulp.LpSolver):
    name = "slpcore"

    def __init__(
        self, mip: bool = True, msg: bool = True, timeLimit: float | None = None, **options: Any
    ) -> None:
        options = from_words(options.pop("options", None) or ()) | options
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)
        self._settings()

    def toDict(self) -> dict[str, Any]:
        data = super().toDict()
        if "solver" in self.optionsDict:  # PuLP keeps the solver's name under that key
            data.update(solver=self.name, options=[f"solver={self.optionsDict['solver']}"])
        return data

    to_dict = toDict

    def available(self) -> bool:
        return True

    def copy(self) -> "Solver":
        return type(self)(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any) -> int:
        started = time.perf_counter()
        constraints = lp._constraints if hasattr(lp, "_constraints") else lp.constraints
        rows = list(constraints.values())
        model, variables = _linear_program(lp, rows, list(constraints))
        settings = self._settings()
        if not settings.relax:
            _refuse_sets(lp)
            model = model.replace(integer=list(map(_is_integer, variables)))
        result = common.run(
            model,
            settings,
            source="PuLP",
            seconds=time.perf_counter() - started,
            streams=[sys.stdout] if self.msg and sys.stdout else [],
        )
        _assign(result, variables, rows)
        lp.solverModel = result
        stopped = _STOPPED if result.x is None else _STOPPED_WITH_PLAN
        lp.assignStatus(*_STATUSES.get(result.status, stopped))
        return lp.status

    def actualResolve(self, lp: Any, **_: Any) -> int:
        return self.actualSolve(lp)

    def _settings(self) -> Settings:
        given = {_AS_HIGHS.get(key, key): value for key, value in self.optionsDict.items()}
        return make_settings(given, time_limit=self.timeLimit, relax=not self.mip)


# For `getSolver`, `getSolverFromDict` and `getSolverFromJson`.
getattr(pulp.apis, "_all_solvers", []).append(Solver)


def _refuse_sets(problem: Any) -> None:
    remedy = "PulpSolver(mip=False) solves the LP relaxation"
    for kind in ("sos1", "sos2"):
        for name in getattr(problem, kind):
            raise common.not_an_lp(f"{kind}[{name!r}] is a special ordered set (SOS)", remedy)


def _is_integer(variable: Any) -> bool:
    if variable.cat not in (pulp.LpContinuous, pulp.LpInteger, pulp.LpBinary):
        raise InputError(f"the variable {variable.name} has the unknown category {variable.cat!r}")
    return bool(variable.cat != pulp.LpContinuous)


def _linear_program(problem: Any, rows: list[Any], names: list[str]) -> tuple[LinearProgram, Any]:
    # The objective is the last row. Columns follow their first use, and not `variables()`, which
    # sorts by name and so puts hour 10 before hour 2.
    sums = [getattr(row, "expr", row) for row in rows] + [problem.objective]
    starts = np.cumsum([0, *map(len, sums)])
    factors = np.fromiter(chain.from_iterable(each.values() for each in sums), float, starts[-1])
    variables, columns = common.numbered([*chain.from_iterable(sums), *problem._variables])
    matrix = sparse.csr_array((factors, columns[: starts[-1]], starts), (len(sums), len(variables)))
    senses = np.array([row.sense for row in rows], int)
    sides = -np.array([row.constant for row in rows], float)
    lp = LinearProgram(
        matrix[:-1],
        matrix[-1:].toarray()[0],
        row_lower=np.where(senses == pulp.LpConstraintLE, -np.inf, sides),
        row_upper=np.where(senses == pulp.LpConstraintGE, np.inf, sides),
        col_lower=common.bounds([variable.lowBound for variable in variables], -np.inf),
        col_upper=common.bounds([variable.upBound for variable in variables], np.inf),
        maximize=problem.sense == pulp.LpMaximize,
        offset=problem.objective.constant,
        row_names=names,
        col_names=common.Names(variables, attrgetter("name")),
        name=problem.name,
    )
    return lp, variables


def _assign(result: Result, variables: list[Any], rows: list[Any]) -> None:
    """With the signs of `pulp.HiGHS`, which minimises the negative of a maximised objective."""
    lp, activities = result.model, result.row_activities
    sign = -1.0 if lp.maximize else 1.0
    costs = _listed(common.reduced_costs(result), lp.num_cols, sign)
    for variable, value, cost in zip(variables, _listed(result.x, lp.num_cols), costs, strict=True):
        variable.varValue, variable.dj = value, cost
    duals = _listed(result.row_duals, lp.num_rows, sign)
    for row, activity, dual in zip(rows, _listed(activities, lp.num_rows), duals, strict=True):
        slack = None if activity is None else activity + row.constant
        row.slack = -slack if slack and row.sense == pulp.LpConstraintLE else slack
        row.pi = dual


def _listed(values: Floats | None, count: int, sign: float = 1.0) -> list[Any]:
    """None for each where there are no values, so that those of an earlier solve go."""
    return [None] * count if values is None else (sign * values + 0.0).tolist()  # no -0.0
