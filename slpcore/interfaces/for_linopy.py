"""linopy, and PyPSA through it.

linopy has no registry of solvers, so `register` adds one to its private tables.
"""

import enum
import logging
import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from linopy import Model, constants, solvers
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.errors import InputError
from slpcore.formats.models import read
from slpcore.formats.solution import write_solution
from slpcore.interfaces import common
from slpcore.interfaces.settings import Settings, make_settings
from slpcore.interfaces.timeline import TIMELESS, complete_stages
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status
from slpcore.options import suggestion

NAME = "slpcore"
_TIME_DIMENSIONS = ("snapshot", "snapshots", "timestep", "timesteps", "time")
# Time starts again in each scenario and each investment period, and few rows join two of them.
_OUTER_DIMENSIONS = ("scenario", "period")
_CONDITIONS = {
    Status.OPTIMAL: "optimal",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.TIME_LIMIT: "time_limit",
    Status.INTERRUPTED: "user_interrupt",
    Status.NUMERICAL_FAILURE: "internal_solver_error",
}
_HOOKS = ("_build", "_run_direct", "_cache_model_labels", "_make_result", "from_name")
_MOST_SHOWN = 30  # constraints that are written out in full

logger = logging.getLogger("linopy.solvers")


def register() -> None:
    if NAME in solvers._SOLVER_PROBE_ORDER:
        return
    for hook in _HOOKS:
        getattr(solvers.Solver, hook)
    refresh = solvers.available_solvers.refresh, solvers.licensed_solvers.refresh
    Model.compute_infeasibilities = _after_our_solve(Model.compute_infeasibilities, _conflict)
    Model.format_infeasibilities = _after_our_solve(Model.format_infeasibilities, _conflict_text)
    members = {member.name: member.value for member in solvers.SolverName}
    members[Slpcore.__name__] = NAME
    vars(solvers).update(
        {Slpcore.__name__: Slpcore},
        SolverName=enum.Enum("SolverName", members, module=solvers.__name__),
        _SOLVER_PROBE_ORDER=(*solvers._SOLVER_PROBE_ORDER, NAME),  # the first is the default
    )
    for forget in refresh:
        forget()


def _after_our_solve(theirs: Callable[..., Any], ours: Callable[..., Any]) -> Callable[..., Any]:
    """A method of `Model` that is ours after our solve. linopy's own lists the solvers it knows."""

    @wraps(theirs)
    def method(model: Model, *args: Any, **keywords: Any) -> Any:
        chosen = ours if isinstance(model.solver_model, Result) else theirs
        return chosen(model, *args, **keywords)

    return method


def _conflict(model: Model) -> list[int]:
    result = model.solver_model
    if result.status is not Status.INFEASIBLE or result.cause is None:
        return []
    return sorted(model.solver._clabels[result.cause.row_indices].tolist())


def _conflict_text(model: Model, display_max_terms: int | None = None) -> str:
    labels = _conflict(model)
    if len(labels) > _MOST_SHOWN:
        rows = f"compute_infeasibilities() gives the labels of all {len(labels):,} constraints."
    else:
        rows = model.constraints.format_labels(labels, display_max_terms=display_max_terms)
    return f"{model.solver_model.cause or ''}\n\n{rows}".strip()


class Slpcore(solvers.Solver[None]):
    """Its `solver_model` is the `LinearProgram` once built, and the `Result` once solved."""

    model: Model | None
    _problem_fn: Path | None
    display_name = NAME
    features = frozenset(
        solvers.SolverFeature[name]
        for name in (
            "DIRECT_API",
            "IIS_COMPUTATION",
            "INTEGER_VARIABLES",
            "SOLUTION_FILE_NOT_NEEDED",
        )
    )

    @classmethod
    def is_available(cls) -> bool:
        return True

    def _build(self, problem_fn: Path | None = None, **_: Any) -> None:
        """The matrix passes in memory whatever `io_api` says, since its default is a file."""
        started = time.perf_counter()
        model = self.model
        assert model is not None
        self._settings()  # refuse a misspelt option before the work
        _refuse_all_but_lps(model)
        self._validate_model()
        self.solver_model = _linear_program(model, self.options.get("stages", True))
        self.io_api, self.sense, self._problem_fn = "direct", model.sense, problem_fn
        self._cache_model_labels(model)
        self._build_seconds = time.perf_counter() - started

    _build_direct = _build  # for `solve_problem(model)`

    def _settings(self) -> Settings:
        return make_settings({key: value for key, value in self.options.items() if key != "stages"})

    def _run_file(self, **keywords: Any) -> constants.Result:
        """For `solve_problem(problem_fn=...)`. With no model there are no labels for the values."""
        started = time.perf_counter()
        assert self._problem_fn is not None
        self.solver_model = read(self._problem_fn, relax=self._settings().relax)
        self.model = self._vlabels = self._clabels = None
        self._build_seconds = time.perf_counter() - started
        return self._run_direct(**keywords)

    def _run_direct(
        self,
        solution_fn: Path | None = None,
        log_fn: Path | None = None,
        warmstart_fn: Path | None = None,
        basis_fn: Path | None = None,
        env: Any = None,
        **_: Any,
    ) -> constants.Result:
        if warmstart_fn or basis_fn:
            logger.warning("slpcore neither reads nor writes a basis file.")
        held = self.solver_model
        result = common.run(
            held.model if isinstance(held, Result) else held,
            self._settings(),
            source="linopy",
            seconds=self._build_seconds,
            streams=[sys.stdout] if sys.stdout else [],
            log_file=log_fn,
        )
        if solution_fn:  # as with keep_files=True
            self._write_files(result, solution_fn)
        status = constants.Status.from_termination_condition(_CONDITIONS[result.status])
        status.legacy_status = result.status.value
        solution = constants.Solution()
        if status.is_ok and result.x is None:
            # linopy counts any time limit as ok, and PyPSA would then show a plan of zeros.
            status.status = constants.SolverStatus.warning
        if status.is_ok:
            solution = constants.Solution(
                _by_label(result.x, self._vlabels, self._n_vars),
                _by_label(result.row_duals, self._clabels, self._n_cons),
                math.nan if result.objective is None else result.objective,
            )
        report = constants.SolverReport(
            runtime=result.solve_seconds,
            dual_bound=common.objective_bound(result),
            mip_gap=common.mip_gap(result),
        )
        return self._make_result(status, solution, solver_model=result, report=report)

    def _write_files(self, result: Result, solution_fn: Path) -> None:
        if self.model is None:
            return write_solution(result, solution_fn)
        if self._problem_fn:
            self.model.to_file(self._problem_fn, progress=False)
        as_in_file = result.model.replace(
            row_names=common.Names(self._clabels, "c{}".format),
            col_names=common.Names(self._vlabels, "x{}".format),
        )
        write_solution(replace(result, model=as_in_file), solution_fn)


def _refuse_all_but_lps(model: Model) -> None:
    if model.is_quadratic:
        raise common.not_an_lp("the objective is quadratic")
    for name, constraint in model.constraints.items():
        if constraint.is_indicator:
            raise common.not_an_lp(f"{name} is an indicator constraint")
    for name in model.variables.sos:
        raise common.not_an_lp(f"the variable {name} is in a special ordered set (SOS)")
    for name, variable in model.variables.items():
        if variable.attrs.get("semi_continuous") and (variable.labels.values != -1).any():
            raise common.not_an_lp(f"the variable {name} is semi-continuous")


def _linear_program(model: Model, stages: str | bool | None) -> LinearProgram:
    parts = model.matrices  # built anew on each access
    matrix = sparse.csr_array((0, len(parts.vlabels)) if parts.A is None else parts.A)
    times = _times(model, stages) if stages else None
    return LinearProgram(
        matrix,
        parts.c,
        row_lower=np.where(parts.sense != "<", parts.b, -np.inf),
        row_upper=np.where(parts.sense != ">", parts.b, np.inf),
        col_lower=parts.lb,
        col_upper=parts.ub,
        maximize=model.sense == "max",
        row_names=common.Names(parts.clabels, _Namer(model.constraints)),
        col_names=common.Names(parts.vlabels, _Namer(model.variables)),
        stages=None if times is None else complete_stages(matrix, times),
        integer=np.isin(parts.vtypes, ("B", "I")),
    )


class _Namer:
    """Makes a label's name. linopy's own way takes forty times as long, and a cause needs many."""

    def __init__(self, container: Any) -> None:
        self._container = container

    @cached_property
    def _table(self) -> tuple[list[tuple[str, list[list[str]]]], Ints]:
        """Each family with its coordinates, and for each label its family and its place there."""
        arrays = {str(name): item.labels for name, item in self._container.items()}
        size = 1 + max(array.values.max(initial=-1) for array in arrays.values())
        families, places = [], np.zeros((size, 2), np.int64)
        for number, (name, array) in enumerate(arrays.items()):
            families.append((name, [list(map(_text, array.get_index(dim))) for dim in array.dims]))
            used = np.flatnonzero(array.values != -1)
            places[array.values.flat[used]] = np.column_stack([np.full_like(used, number), used])
        return families, places

    def __call__(self, label: int) -> str:
        families, places = self._table
        number, place = places[label].tolist()
        (name, axes), indices = families[number], list[str]()
        for axis in reversed(axes):
            place, at = divmod(place, len(axis))
            indices.insert(0, axis[at])
        return f"{name}[{','.join(indices)}]" if indices else name


def _text(coordinate: Any) -> str:
    return ",".join(map(str, coordinate)) if isinstance(coordinate, tuple) else str(coordinate)


def _times(model: Model, wanted: str | bool) -> Ints | None:
    """Each column's place in time, or `TIMELESS`. None if no dimension is time."""
    arrays = [variable.labels for _, variable in model.variables.items()]
    dimensions = list(dict.fromkeys(name for array in arrays for name in array.dims))
    if wanted is not True and wanted not in dimensions:
        hint = suggestion(wanted, [str(name) for name in dimensions])
        raise InputError(f"stages: no variable has the dimension {wanted!r}: {hint}")
    candidates = _TIME_DIMENSIONS if wanted is True else (wanted,)
    inner = next((name for name in candidates if name in dimensions), None)
    if inner is None:
        return None
    timed = [array for array in arrays if inner in array.dims]
    outer = [n for n in _OUTER_DIMENSIONS if n != inner and all(n in a.dims for a in timed)]
    axes = {name: _axis([array.get_index(name) for array in timed]) for name in (*outer, inner)}
    pieces = []
    for array in arrays:
        times = np.full((1,) * array.ndim, 0 if inner in array.dims else TIMELESS)
        for name, axis in axes.items() if inner in array.dims else ():
            index = array.get_index(name)
            places = np.arange(len(axis)) if index.equals(axis) else axis.get_indexer(index)
            times = times * len(axis) + places.reshape([-1 if d == name else 1 for d in array.dims])
        pieces.append(np.broadcast_to(times, array.shape)[array.values != -1])
    return np.concatenate(pieces)


def _axis(indexes: list[pd.Index]) -> pd.Index:
    """Every label of a dimension in order, since a variable may have only some of them."""
    axis = max(indexes, key=len)
    for index in indexes:
        if not index.equals(axis):
            axis = axis.unique()
            if (axis.get_indexer(index) < 0).any():
                axis = axis.union(index.unique())
    return axis


def _by_label(values: Floats | None, labels: Ints | None, count: int) -> Floats:
    if labels is None:
        return np.zeros(0)
    spread = np.full(count, np.nan)
    if values is not None:
        spread[labels] = values
    return spread
