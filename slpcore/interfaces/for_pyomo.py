"""Pyomo, and oemof.solph through it."""

import datetime
import io
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import solution_loader
from pyomo.contrib.solver.common import util as errors
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import suffix as KernelSuffix
from pyomo.core.staleflag import StaleFlagManager

import slpcore
from slpcore.arrays import Floats
from slpcore.interfaces import common, pyomo_solution
from slpcore.interfaces.pyomo_matrix import Compiled, compile_model
from slpcore.interfaces.settings import make_settings
from slpcore.model.result import Result, Status

NAME = "slpcore"
# It had the second name before Pyomo 6.10.1.
_BaseLoader: Any = vars(solution_loader).get("SolutionLoader") or solution_loader.SolutionLoaderBase
_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.NUMERICAL_FAILURE: TerminationCondition.error,
}


def register() -> None:
    about = "Parallel decomposition for staircase LPs"
    SolverFactory.register(NAME, doc=about)(Solver)
    pyo.SolverFactory.register(NAME, about)(Classic)


class Solver(SolverBase):
    """For the factory in `pyomo.contrib.solver`."""

    CONFIG = SolverBase.CONFIG()
    CONFIG.declare("logfile", ConfigValue(description="A file for the log."))
    CONFIG.declare("rel_gap", ConfigValue(description="The option mip_gap, by Pyomo's name."))
    CONFIG.declare("abs_gap", ConfigValue(description="Ignored, like HiGHS's mip_abs_gap."))
    result: Result | None = None  # of the last solve
    _needs_solution = True  # when asked to load one

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in slpcore.__version__.split(".")[:3])

    def solve(self, model: Any, **keywords: Any) -> Results:
        self.result = None
        began, started = datetime.datetime.now(datetime.UTC), time.perf_counter()
        config = self.config(value=keywords, preserve_implicit=True)
        given = dict(config.solver_options.items())
        stages = given.pop("stages", True)
        if config.abs_gap is not None:
            given["mip_abs_gap"] = config.abs_gap
        settings = make_settings(
            given,
            time_limit=config.time_limit,
            processors=config.threads or None,
            mip_gap=config.rel_gap,
        )
        timer = config.timer or HierarchicalTimer()
        StaleFlagManager.mark_all_as_stale()
        with _timed(timer, "compile"):
            compiled = compile_model(model, stages)
        log = io.StringIO()
        with _timed(timer, "optimize"):
            self.result = result = common.run(
                compiled.lp,
                settings,
                source="Pyomo",
                seconds=time.perf_counter() - started,
                streams=[*config.tee, log],
                log_file=config.logfile,
            )
        if result.status is not Status.OPTIMAL and config.raise_exception_on_nonoptimal_result:
            raise errors.NoOptimalSolutionError()

        results = Results()
        results.solver_name, results.solver_version = NAME, self.version()
        results.solver_config, results.solver_log = config, log.getvalue()
        results.termination_condition = _CONDITIONS[result.status]
        results.solution_loader = _Loader(model, compiled, result)
        if result.x is not None:
            optimal = result.status is Status.OPTIMAL
            results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
        if compiled.has_objective:
            results.objective_bound = common.objective_bound(result)
            if result.x is not None:
                results.incumbent_objective = compiled.lp.cost @ result.x + compiled.lp.offset
        if config.load_solutions and result.x is not None:
            with _timed(timer, "load solution"):
                results.solution_loader.load_vars()
                results.solution_loader.load_import_suffixes()
        elif config.load_solutions and self._needs_solution:
            raise errors.NoFeasibleSolutionError()
        results.timing_info.start_timestamp, results.timing_info.timer = began, timer
        results.timing_info.slpcore_time = result.solve_seconds
        results.timing_info.wall_time = time.perf_counter() - started
        return results


@contextmanager
def _timed(timer: HierarchicalTimer, step: str) -> Iterator[None]:
    timer.start(step)
    try:
        yield
    finally:
        timer.stop(step)


class Classic(LegacySolverWrapper, Solver):
    """For `pyo.SolverFactory`. Pyomo's wrapper refuses arguments that classic solvers take."""

    def __init__(self, **keywords: Any) -> None:
        # Whoever speaks of a file format, as oemof.solph and Calliope always do, expects the ways
        # of a classic solver: a status to read, and no exception, when there is no solution.
        self._needs_solution = "solver_io" not in keywords
        keywords.pop("solver_io", None)
        super().__init__(**keywords)

    def solve(
        self,
        model: Any,
        *args: Any,
        solver_io: str | None = None,
        keepfiles: bool = False,  # there are none
        logfile: str | None = None,
        suffixes: Sequence[str] | None = None,
        options: Mapping[str, Any] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> Any:
        for name in {"dual", "rc"}.intersection(suffixes or ()):
            if getattr(model, name, None) is None:
                kind = KernelSuffix if isinstance(model, IBlock) else pyo.Suffix
                setattr(model, name, kind(direction=kind.IMPORT))
        # The wrapper would keep one call's options and time limit for every later call.
        standing, limit = dict(self.options.items()), self.config.time_limit
        self.config.logfile = logfile
        try:
            self._replace_options({**standing, **(options or {}), **(solver_options or {})})
            return super().solve(model, *args, **keywords)
        finally:
            self._replace_options(standing)
            self.config.time_limit = limit

    def _replace_options(self, options: Mapping[str, Any]) -> None:
        for key in list(self.options):
            del self.options[key]
        for key, value in options.items():
            self.options[key] = value

    def _solution_handler(
        self, load_solutions: bool, model: Any, results: Any, classic: Any, solution: Any
    ) -> Any:
        """Leave the solution where the classic solvers do. The wrapper drops a loaded one."""
        loader, is_kernel = results.solution_loader, isinstance(model, IBlock)
        classic.timing_info, classic._smap_id = results.timing_info.value(), None
        if self.result and self.result.cause:
            classic.solver.message = str(self.result.cause)
        entries = partial(loader.entries, {suffix.local_name for suffix in loader.suffixes()})
        found = loader.get_number_of_solutions()
        late = results.termination_condition is TerminationCondition.maxTimeLimit
        if late and not found and is_kernel and not self._needs_solution:
            # Pyomo counts any time limit as ok, and Calliope would then look for the plan.
            classic.solver.termination_condition = pyo.TerminationCondition.noSolution
        if found and (is_kernel or not load_solutions):
            symbols = pyomo_solution.fill(solution, entries)
            if is_kernel:
                solution.symbol_map = symbols
            else:
                classic._smap, classic._smap_id = symbols, id(symbols)
            classic.solution.insert(solution)
        elif load_solutions and isinstance(model, pyo.Model):
            model.solutions.clear(clear_symbol_maps=False)
            if found:
                model.solutions.solutions.append(pyomo_solution.Stored(solution, entries))
                model.solutions.index = 0
        return classic


class _Loader(_BaseLoader):
    def __init__(self, model: Any, compiled: Compiled, result: Result) -> None:
        self._pyomo_model, self._compiled, self._result = model, compiled, result

    def get_number_of_solutions(self) -> int:
        return int(self._result.x is not None)

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        if vars_to_load is not None or self._result.x is None:
            return super().load_vars(vars_to_load)
        for variable, value in zip(self._compiled.free, self._of_free(self._result.x), strict=True):
            variable.set_value(value, True)
        for variable in self._compiled.fixed:
            variable.stale = False
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def load_import_suffixes(self) -> None:
        sources = {"dual": self.get_duals, "rc": self.get_reduced_costs}
        for suffix in self.suffixes():
            suffix.clear()
            if suffix.local_name in sources and self._result.row_duals is not None:
                suffix.update(sources.pop(suffix.local_name)())

    def suffixes(self) -> list[Any]:
        """Those that the model wants from a solver."""
        active = self._pyomo_model.component_objects(pyo.Suffix, active=True)
        return [suffix for suffix in active if suffix.import_enabled()]

    def entries(self, suffixes: Collection[str]) -> pyomo_solution.Entries:
        """Without the fixed variables, for which a kernel model refuses any value."""
        assert self._result.x is not None
        values = [{"Value": value} for value in self._of_free(self._result.x)]
        if "rc" in suffixes and (costs := common.reduced_costs(self._result)) is not None:
            for entry, cost in zip(values, self._of_free(costs), strict=True):
                entry["Rc"] = cost
        has_duals = "dual" in suffixes and self._result.row_duals is not None
        duals = self.get_duals() if has_duals else {}
        return {
            "variable": list(zip(self._compiled.free, values, strict=True)),
            "constraint": [(row, {"Dual": dual}) for row, dual in duals.items()],
        }

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        if self._result.x is None:
            raise errors.NoSolutionError()
        fixed = [variable.value for variable in self._compiled.fixed]
        return self._by_variable(self._of_free(self._result.x) + fixed, vars_to_load)

    get_primals = get_vars  # before Pyomo 6.10.1

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        costs = common.reduced_costs(self._result)
        if costs is None:
            raise errors.NoReducedCostsError()
        fixed = [0.0] * len(self._compiled.fixed)
        return self._by_variable(self._of_free(costs) + fixed, vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if self._result.row_duals is None:
            raise errors.NoDualsError()
        # A row of fixed variables alone could take any price, and 0 is the one that is expected.
        has_free = abs(self._compiled.lp.matrix) @ ~self._compiled.is_fixed > 0
        prices = np.where(has_free, self._result.row_duals, 0.0)
        duals = dict(zip(self._compiled.constraints, prices.tolist(), strict=True))
        return duals if cons_to_load is None else {each: duals[each] for each in cons_to_load}

    def _of_free(self, by_column: Floats) -> list[float]:
        return by_column[~self._compiled.is_fixed].tolist()

    def _by_variable(self, values: list[float], wanted: Sequence[Any] | None) -> ComponentMap:
        variables = self._compiled.free + self._compiled.fixed
        found = ComponentMap(zip(variables, values, strict=True))
        return found if wanted is None else ComponentMap((each, found[each]) for each in wanted)
