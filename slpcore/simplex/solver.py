"""One HiGHS object, with arrays in and out and every returned status checked."""

import struct
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
from highspy import _core as highs
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.clock import charge, is_running
from slpcore.errors import InputError
from slpcore.model.lp import INFINITE_BOUND, LinearProgram
from slpcore.model.result import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Basis
from slpcore.monitor import Monitor
from slpcore.simplex import counts
from slpcore.simplex.progress import LogReader

STRATEGIES = {"dual": 1, "primal": 4}
TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
PERTURBATIONS = (
    "dual_simplex_cost_perturbation_multiplier",
    "primal_simplex_bound_perturbation_multiplier",
)
# For a basis that is all but optimal. Exact steepest-edge weights would cost a solve for each row
# before the first iteration, and a perturbation is larger than a model's smallest reduced costs.
GENTLE: dict[str, Any] = {
    "simplex_dual_edge_weight_strategy": 1,
    **dict.fromkeys(PERTURBATIONS, 0.0),
}
_NO_LIMIT = 2**31 - 1
_LOGGING = highs.cb.HighsCallbackType.kCallbackLogging
_PLACES = np.array([highs.HighsBasisStatus(code) for code in range(4)], dtype=object)


class SimplexError(RuntimeError):
    """HiGHS refused a model, a change or an option."""


class Outcome(StrEnum):
    """What HiGHS says of a run. None of it is verified."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible_or_unbounded"
    ITERATION_LIMIT = "iteration_limit"
    STOPPED = "stopped"
    FAILED = "failed"


_OUTCOMES = {
    highs.HighsModelStatus.kOptimal: Outcome.OPTIMAL,
    highs.HighsModelStatus.kInfeasible: Outcome.INFEASIBLE,
    highs.HighsModelStatus.kUnbounded: Outcome.UNBOUNDED,
    highs.HighsModelStatus.kUnboundedOrInfeasible: Outcome.INFEASIBLE_OR_UNBOUNDED,
    highs.HighsModelStatus.kIterationLimit: Outcome.ITERATION_LIMIT,
    highs.HighsModelStatus.kTimeLimit: Outcome.STOPPED,
    highs.HighsModelStatus.kInterrupt: Outcome.STOPPED,
}


@dataclass(frozen=True, eq=False)
class Solution:
    x: Floats
    row_duals: Floats

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.x).all() and np.isfinite(self.row_duals).all())


class _HeldBasis(Basis):
    """A copy of HiGHS's basis, turned into arrays only when read, since that is slow."""

    def __init__(self, held: Any) -> None:
        vars(self)["_held"] = held

    def __getattr__(self, name: str) -> Any:
        if name not in ("cols", "rows"):
            raise AttributeError(name)
        places = self._held.col_status if name == "cols" else self._held.row_status
        # HiGHS's fifth code is "nonbasic, at no stated bound".
        return vars(self).setdefault(name, np.fromiter(map(int, places), np.int8) % 4)

    def __reduce__(self) -> tuple[Any, ...]:
        return Basis, (self.cols, self.rows)


class _Listener:
    """What HiGHS calls back. It does not know its `Simplex`, which could then never be freed."""

    braking = False
    log: LogReader | None = None
    lines: list[str] | None = None  # the whole log, for the fitted clock

    def hear(self, kind: int, text: str, _news: Any, reply: Any, _data: Any) -> None:
        if kind != int(_LOGGING):
            reply.user_interrupt = self.braking
            return
        if self.lines is not None:
            self.lines.append(text)
        if self.log:
            self.log.take(text)


class Simplex:
    """A minimisation that stays in HiGHS between runs, so that each starts from the last basis.

    Run it only on threads that slpcore started: a thread's first run fixes HiGHS's `threads`.
    With `show_progress`, a run keeps its monitor's `iterate` current. That is for a whole LP in
    the user's units.
    """

    def __init__(self, lp: LinearProgram, *, show_progress: bool = False, **options: Any) -> None:
        self._highs: Any = highs._Highs()  # the subclass in highspy prints a banner
        self.iterations = 0  # over all runs
        self._needs_factor = False
        self._options: dict[str, Any] = {}
        defaults = {"output_flag": False, "threads": 1, "presolve": "off", "solver": "simplex"}
        defaults["ipm_iteration_limit"] = 1000  # IPX can circle for ever
        defaults |= {"small_matrix_value": 1e-12, "large_matrix_value": INFINITE_BOUND}
        self.configure(**{**defaults, **options})
        self._listener = listener = _Listener()
        self._show_progress = show_progress
        interior = self._options["solver"] != "simplex"
        self._counter = counts.RunCounter(lp) if is_running() else None
        if self._counter and lp.num_rows > counts.SMALL:
            listener.lines = self._counter.log
            self.configure(**counts.LOG)
        logged = show_progress or listener.lines is not None
        if interior or logged:
            self._call("setCallback", listener.hear, None)
        if interior:  # these codes copy the time limit when they start
            self._call("startCallback", highs.cb.HighsCallbackType.kCallbackIpmInterrupt)
        if logged:
            self._call("startCallback", _LOGGING)
            self.configure(log_to_console=False, output_flag=True)
        matrix = lp.matrix
        self._call(
            "passModel",
            *(lp.num_cols, lp.num_rows, matrix.nnz, 1, 1, lp.offset),  # by column, minimise
            *(lp.cost, lp.col_lower, lp.col_upper, lp.row_lower, lp.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, np.zeros(lp.num_cols, np.int32)),
        )
        charge("load", matrix)

    def configure(self, **options: Any) -> None:
        for key, value in options.items():
            if self._highs.setOptionValue(key, value) == highs.HighsStatus.kError:
                raise SimplexError(f"HiGHS refused the option {key}={value}")
            self._options[key] = value

    def run(self, monitor: Monitor, iteration_limit: int | None = None) -> Outcome:
        """Solve, and add the iterations to `iterations`. The monitor can cut the run short."""
        limit = _NO_LIMIT if iteration_limit is None else min(iteration_limit, _NO_LIMIT)
        if limit != self._options.get("simplex_iteration_limit"):
            self.configure(simplex_iteration_limit=limit)
        # HiGHS's clock adds up over the object's life.
        budget = self._highs.getRunTime() + monitor.remaining()
        if self._listener.braking or budget != self._options.get("time_limit", np.inf):
            self.configure(time_limit=budget)
        self._listener.braking = False
        if self._show_progress:
            self._listener.log = LogReader(monitor)
        with monitor.interruptible(self._brake):
            if monitor.stopped:
                return Outcome.STOPPED
            self._highs.run()
        self.iterations += (pivots := self._count("simplex_iteration_count"))
        if self._counter:
            self._count_run(self._counter, pivots)
        if self._options["solver"] != "simplex":
            self.iterations += self._count("ipm_iteration_count")
            self.iterations += self._count("crossover_iteration_count")
            self._needs_factor = True
        return _OUTCOMES.get(self._highs.getModelStatus(), Outcome.FAILED)

    def lp(self) -> LinearProgram:
        """A copy of the LP as it is now."""
        self._call("ensureColwise")
        held = self._highs.getLp()
        entries = held.a_matrix_
        indices = (np.array(each, np.int32) for each in (entries.index_, entries.start_))
        shape = held.num_row_, held.num_col_
        try:
            return LinearProgram(
                sparse.csc_array((np.array(entries.value_, float), *indices), shape),
                np.array(held.col_cost_),
                row_lower=held.row_lower_,
                row_upper=held.row_upper_,
                col_lower=held.col_lower_,
                col_upper=held.col_upper_,
                offset=held.offset_,
            )
        except InputError as error:  # which would read as a fault in the user's model
            raise SimplexError("HiGHS holds a number that is out of range") from error

    def solution(self) -> Solution:
        solution = self._highs.getSolution()
        return Solution(_floats(solution.col_value), _floats(solution.row_dual))

    def x(self) -> Floats:
        """The solution without its duals, which take as long again to fetch."""
        return _floats(self._highs.getSolution().col_value)

    def basis(self, lp: LinearProgram, x: Floats) -> Basis | None:
        """The basis at x, where `lp` has the bounds that HiGHS holds now."""
        basic = self._basic_variables()
        if basic is None:
            return None
        cols = nearest_bound(x, lp.col_lower, lp.col_upper)
        rows = nearest_bound(lp.matrix @ x, lp.row_lower, lp.row_upper)
        cols[basic[basic >= 0]] = BASIC
        rows[-1 - basic[basic < 0]] = BASIC
        return Basis(cols, rows)

    def refined(self, lp: LinearProgram, solution: Solution) -> Solution:
        """One step of iterative refinement with the basis's factor.

        On large LPs HiGHS leaves residuals that its own report does not show.
        """
        basis = self.basis(lp, solution.x)
        basic = self._basic_variables()
        if basis is None or basic is None or not self._highs.getNumNz():
            return solution
        places, cols = np.flatnonzero(basic >= 0), basic[basic >= 0]
        activity = lp.matrix @ solution.x
        target = np.select(
            [basis.rows == AT_LOWER, basis.rows == AT_UPPER], [lp.row_lower, lp.row_upper], activity
        )
        reduced = np.zeros(lp.num_rows)
        reduced[places] = (lp.cost - lp.matrix.T @ solution.row_duals)[cols]
        x = solution.x.copy()
        x[cols] += self._solve("getBasisSolve", target - activity)[places]
        return Solution(x, solution.row_duals + self._solve("getBasisTransposeSolve", reduced))

    def set_basis(self, basis: Basis, *, repair: bool = True) -> bool:
        """Start the next run here. HiGHS mends a wrong count, and with `repair` a singularity."""
        given = highs.HighsBasis()
        given.col_status = _PLACES[basis.cols].tolist()
        given.row_status = _PLACES[basis.rows].tolist()
        given.alien = bool(repair or basis.surplus)
        if self._counter:
            self._counter.free = int(np.count_nonzero(basis.cols == AT_ZERO))
        charge("basis", lines=len(basis.cols) + len(basis.rows))
        return bool(self._highs.setBasis(given) != highs.HighsStatus.kError)

    def inverse_density(self, samples: int = 40) -> float:
        """The mean entries in a row of the basis's inverse, which a pivot's cost follows."""
        if not self._highs.getNumNz():
            return 0.0
        rows = np.linspace(0, self._highs.getNumRow() - 1, samples).astype(int)
        return float(
            np.mean([np.count_nonzero(self._highs.getBasisInverseRow(i)[1]) for i in rows])
        )

    def forget_basis(self) -> None:
        self._call("clearSolver")

    def forget_factor(self) -> None:
        """The next run will factor its basis anew, free of the rounding of earlier updates."""
        self._call("setBasis", self._highs.getBasis())

    def dual_ray(self) -> Floats | None:
        """The Farkas ray that the last run left, if any."""
        return self._ray("getDualRay")

    def primal_ray(self) -> Floats | None:
        return self._ray("getPrimalRay")

    def set_costs(self, cols: Ints, cost: Floats) -> None:
        self._call("changeColsCost", len(cols), cols, cost)

    def set_col_bounds(self, cols: Ints, lower: Floats, upper: Floats) -> None:
        self._call("changeColsBounds", len(cols), cols, lower, upper)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        if len(rows) == 1:  # arrays take far longer to pass
            self._call("changeRowBounds", int(rows[0]), float(lower[0]), float(upper[0]))
        else:
            self._call("changeRowsBounds", len(rows), rows, lower, upper)

    def delete_rows(self, rows: Ints) -> None:
        self._call("deleteRows", len(rows), rows)

    def add_row(self, cols: Ints, values: Floats, lower: float) -> None:
        """One row with no upper bound."""
        self._call("addRow", lower, np.inf, len(cols), cols, values)

    def add_column(self, rows: Ints, values: Floats, cost: float, upper: float = np.inf) -> None:
        """One nonnegative column."""
        self._call("addCol", cost, 0.0, upper, len(rows), rows, values)

    def add_empty_columns(self, cost: Floats, upper: Floats) -> None:
        """Nonnegative columns with no entries yet."""
        count, none = len(cost), np.zeros(0)
        starts = np.zeros(count, np.int32)
        self._call("addCols", count, cost, np.zeros(count), upper, 0, starts, starts[:0], none)

    def add_equations(self, starts: Ints, cols: Ints, values: Floats) -> None:
        """Rows that equal zero. Each one's entries begin at its place in `starts`."""
        zeros = np.zeros(len(starts))
        self._call("addRows", len(starts), zeros, zeros, len(cols), starts, cols, values)

    def delete_columns(self, cols: Ints) -> None:
        self._call("deleteCols", len(cols), cols)

    def held_basis(self) -> Basis | None:
        """The basis that the next run would start from. Slower than `basis`, but needs no x."""
        held = self._highs.getBasis()
        return _HeldBasis(held) if held.valid else None

    def _basic_variables(self) -> Ints | None:
        """By place in the basis: a column j as j, and a row i as -1 - i.

        HiGHS crashes if it is asked with no entries, or when the simplex method has not run.
        """
        if not self._highs.getNumNz():
            return -1 - np.arange(self._highs.getNumRow())
        if self._needs_factor:
            held = self._highs.getBasis()
            if not held.valid or self._highs.setBasis(held) == highs.HighsStatus.kError:
                return None
            self._needs_factor = False
        status, basic = self._highs.getBasicVariables()
        return None if status == highs.HighsStatus.kError else basic

    def _count_run(self, counter: counts.RunCounter, pivots: int) -> None:
        if counter.wants_basis(self.iterations) and (basis := self.held_basis()):
            with suppress(SimplexError):
                counter.look_at(self.lp(), basis, self.iterations)
        shape = self._highs.getNumRow(), self._highs.getNumCol(), self._highs.getNumNz()
        counter.count(shape, pivots, self._options["presolve"] != "off")

    def _count(self, name: str) -> int:
        """From the last run. `getInfo` copies every figure, which takes ten times as long."""
        status, count = self._highs.getInfoValue(name)
        if status != highs.HighsStatus.kOk:  # a run that failed has only the copy
            count = getattr(self._highs.getInfo(), name)
        return max(0, int(count))

    def _ray(self, getter: str) -> Floats | None:
        # Asking for a ray that is not there would start a new solve.
        if not getattr(self._highs, getter + "Exist")()[1]:
            return None
        _, found, ray = getattr(self._highs, getter)()
        return np.array(ray) if found else None

    def _solve(self, method: str, residual: Floats) -> Floats:
        size = np.abs(residual).max() or 1.0  # HiGHS drops tiny entries
        status, step = getattr(self._highs, method)(residual / size)
        return np.zeros(len(residual)) if status == highs.HighsStatus.kError else size * step

    def _brake(self) -> None:
        # The simplex reads this option as it goes. A callback would take the GIL every iteration.
        self._highs.setOptionValue("time_limit", 0.0)
        self._listener.braking = True

    def _call(self, method: str, *arguments: Any) -> None:
        if getattr(self._highs, method)(*arguments) == highs.HighsStatus.kError:
            raise SimplexError(f"HiGHS refused {method}")


def nearest_bound(values: Floats, lower: Floats, upper: Floats) -> Any:
    """The nonbasic place nearest to each value."""
    places = np.where(upper - values < values - lower, np.int8(AT_UPPER), np.int8(AT_LOWER))
    places[np.isinf(lower) & np.isinf(upper)] = AT_ZERO
    return places


def has_hipo() -> bool:
    """Whether HiGHS's HiPO solver is installed. Without it, asking for it runs the simplex."""
    probe = highs._Highs()
    probe.setOptionValue("output_flag", False)
    return bool(probe.setOptionValue("solver", "hipo") == highs.HighsStatus.kOk)


def _floats(values: list[float]) -> Floats:
    array = np.empty(len(values))
    struct.pack_into(f"{len(values)}d", array.data, 0, *values)  # twice as fast as NumPy's ways
    return array
