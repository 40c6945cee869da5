"""`--method auto`: windows, the barrier method or HiGHS, and the next of them if one stalls."""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING

from slpcore.auto.race import Entrant, meanwhile, race
from slpcore.direct import solve_whole
from slpcore.formats.checkpoint import CheckpointFile
from slpcore.machine import available_cores
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Result, Status
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.presolve.reduce import Reduction
from slpcore.presolve.units import needs_units
from slpcore.runtime.run import count_processors, count_workers
from slpcore.windows.method import Windows
from slpcore.windows.plan import Plan, force_windows, plan_windows
from slpcore.windows.saving import Saver, holds_windows

if TYPE_CHECKING:
    from slpcore.barrier.method import Barrier

# Sizes are in nonzeros. Predicted seconds come from counts, so that a run repeats.
_TINY = 1000  # no rival is worth starting
_MIDDLING = 20_000  # from here the barrier method mostly beats the simplex method
_LARGE = 100_000  # and from here it is worth compiling for
_HEAD_START = 0.1  # seconds for the simplex method alone, since most small LPs need no more
_MOST_FLOPS = 6e4  # a nonzero: with a costlier factor IPX, which needs none, is quicker
_BARRIER_SECONDS = 1e-6  # a row or column, of its serial part; the rest takes five times that
_QUICKEST = 4e-6  # seconds a nonzero, that the simplex method takes where it suits a large LP
_ITERATIONS = 30  # that the barrier method takes at the least


class Route(StrEnum):
    WINDOWS = "windows"
    BARRIER = "barrier"
    HIGHS = "highs"


def solve_auto(lp: LinearProgram, options: Options, monitor: Monitor) -> Result:
    auto = Auto(lp, options, monitor)
    return auto.solve(auto.choose(patient=False))


def _asked_for(options: Options) -> int | None:
    return len(options.split) if options.split is not None else options.subproblems


def _may_suit_windows(lp: LinearProgram) -> bool:
    """HiGHS gets a window in the LP's own units. In a tree, it holds all nodes of its stages."""
    bushy = lp.tree is not None and lp.tree.nodes[-1] > len(lp.tree.periods)
    return not (bushy or needs_units(lp))


class Auto:
    def __init__(self, lp: LinearProgram, options: Options, monitor: Monitor) -> None:
        self._lp, self._options, self._monitor = lp, options, monitor
        cores = available_cores()  # only once, as it takes a tenth of a small solve
        if options.processors is None and options.backend != "mpi":
            self._options = options = replace(options, processors=cores)
        ranks, threads = count_workers(options)
        # Windows take one processor a rank. With one rank, mpiexec has likely been forgotten.
        self._for_windows = replace(options, processors=ranks) if ranks > 1 else options
        self._processors = max(count_processors(self._for_windows), ranks * threads)
        self._file = CheckpointFile(options.checkpoint, lp, "auto") if options.checkpoint else None
        self._saved = self._file.load() if self._file else None
        self._windows: Windows | None = None
        self._barrier: Barrier | None = None
        self._early: Result | None = None  # from HiGHS, while the kernels compiled
        self._notes: list[str] = []
        self.reason = ""  # for the route that was chosen
        # A race runs in real time, so it has no place in a simulation or a replay.
        self._real = options.backend != "simulated" and options.replay is None
        self._can_race = self._real and min(self._processors, cores) > 1

    def choose(self, patient: bool = True) -> Route:
        """From predictions, whose work is not lost, as the route goes on from it.

        Unless `patient`, a long search for the barrier's plan is left to run in a race, and
        HiGHS has a try while the kernels compile.
        """
        self._monitor.phase = "structure"
        count = _asked_for(self._options)
        if count == 1:
            self.reason = "one subproblem was asked for"
            return Route.HIGHS
        if count or not self._saved or holds_windows(self._saved):
            self._windows = self._try_windows(count)
        if self._windows:
            self.reason = "a trial shows that pivots are cheap in a window"
            return Route.WINDOWS
        return self._after_windows(patient)

    def solve(self, route: Route) -> Result:
        result = None
        if route is Route.WINDOWS:
            result = self._by_windows()
            route = route if result else self._after_windows()
        if route is Route.BARRIER:
            result = self._by_barrier()
        return self._with_accounts(result or self._by_highs())

    def _try_windows(self, count: int | None) -> Windows | None:
        lp, options, budget = self._lp, self._for_windows, math.inf
        plan: Plan | None = None
        if count:
            self._reduction = Reduction(lp)
            plan = force_windows(self._reduction.lp, options, count)
        elif _may_suit_windows(lp) and (found := plan_windows(lp)):
            self._reduction, plan = found
        if plan is None:
            return None
        reduced = self._reduction.lp
        if not count or lp.matrix.nnz >= _LARGE:
            lines = reduced.num_rows + reduced.num_cols
            budget = _BARRIER_SECONDS * lines * (1 + 5 / self._processors)
        saver = Saver(self._file, self._saved, options.checkpoint_interval)
        windows = Windows(reduced, plan, options, self._monitor, saver, budget, self._real)
        if windows.pays():
            return windows
        del self._reduction
        self._notes.append("A trial showed that pivots are costly even in a window.")
        return None

    def _after_windows(self, patient: bool = False) -> Route:
        size = self._lp.matrix.nnz
        if size < _MIDDLING or (size < _LARGE and (self._can_race or not self._is_compiled())):
            self.reason = "the LP is small"
            return Route.HIGHS
        # With a step limit the run must repeat.
        if not (patient or self._options.step_limit is not None or self._is_compiled()):
            self._early = self._while_compiling()
            if self._early:
                return Route.HIGHS
        barrier = self._prepare_barrier(self._monitor, self._options)
        if patient or not self._can_race:
            barrier.search_on()
        if barrier.accounts.refusal:
            self.reason, self._barrier = barrier.accounts.refusal, None
            return Route.HIGHS
        self.reason = "the barrier method's factor is sparse"
        return Route.BARRIER

    def _while_compiling(self) -> Result | None:
        """HiGHS's answer, unless the kernels come first."""
        from slpcore.barrier.method import compiled

        def wait(enough: Callable[[], bool]) -> bool:
            try:
                return compiled.prepare(monitor, enough)
            except compiled.CompileError as error:
                self.reason = f"the barrier method cannot run: {error}"
                return False

        monitor, self.reason = self._monitor, "the barrier method's kernels were still compiling"
        monitor.end_phase("structure")
        monitor.phase, monitor.iterate = "whole LP", None
        result = meanwhile(self._race_highs, wait, monitor)
        if result and (result.status in PROVEN or monitor.stopped):
            return result
        monitor.end_phase("compiling")
        return None

    def _by_windows(self) -> Result | None:
        assert self._windows
        claim = self._windows.solve()
        self._notes += self._windows.notes
        if claim is None:
            return None
        claim = self._reduction.restore(claim)
        if claim.status not in PROVEN:
            return claim
        # No answer may rest on the reduction.
        if (result := certify(claim, self._options.gap)).status in PROVEN:
            return result
        self._notes.append("That answer failed the check.")
        return None

    def _by_barrier(self) -> Result | None:
        assert self._barrier
        plan, entrants = self._barrier.plan, [Entrant(self._barrier_or_ipx)]
        least = _ITERATIONS * plan.seconds(self._processors) if plan else 0.0
        slow = self._barrier.is_searching or least > _QUICKEST * (self._lp.matrix.nnz + _LARGE)
        if slow and self._can_race:
            entrants.append(Entrant(self._simplex_for_a_while))
        del plan
        result = race(entrants, self._monitor)
        if result.status in PROVEN or self._monitor.stopped:
            return result
        self._notes += result.notes
        self.reason = "the barrier method gave no answer"
        return None

    def _barrier_or_ipx(self, monitor: Monitor) -> Result:
        assert self._barrier
        searching, accounts = self._barrier.is_searching, self._barrier.accounts
        result = self._barrier.solve(monitor)
        if not (searching and accounts.refusal):
            return result
        self._notes.append(f"No decomposition, as {accounts.refusal}.")
        self._barrier = None
        return self._highs("ipx", monitor)

    def _simplex_for_a_while(self, monitor: Monitor) -> Result:
        """Until the barrier method, which is well on its way by then, wants the core back."""
        own = Monitor(monitor.remaining())
        stop = partial(own.stop, Status.INTERRUPTED)
        with monitor.interruptible(stop):
            monitor.reclaim = stop
            try:
                if monitor.stopped:
                    stop()
                return self._highs("simplex", own)
            finally:
                monitor.reclaim = None

    def _by_highs(self) -> Result:
        self._notes.append(f"No decomposition, as {self.reason}.")
        if self._early:
            return self._early
        self._monitor.end_phase("structure")
        self._monitor.phase, self._monitor.iterate = "whole LP", None
        return self._race_highs(self._monitor)

    def _race_highs(self, monitor: Monitor) -> Result:
        entrants = [Entrant(partial(self._highs, "simplex"))]
        if self._can_race and self._lp.matrix.nnz > _TINY:
            entrants.append(Entrant(self._rival, _HEAD_START))
        return race(entrants, monitor)

    def _rival(self, monitor: Monitor) -> Result:
        """An interior point method, on the one core that the simplex method leaves."""
        untried = self._lp.matrix.nnz < _LARGE and self._barrier is None
        if untried and self._options.subproblems is None and self._is_compiled():
            options = replace(self._options, backend="threads", processors=1)
            result = self._prepare_barrier(monitor, options).solve()
            if result.status in PROVEN:
                return result
        return self._highs("ipx", monitor)

    def _highs(self, solver: str, monitor: Monitor) -> Result:
        gap, crossover = self._options.gap, self._options.crossover
        # Following HiGHS's log takes time, and two rivals would take turns in the table.
        shown = solver == "simplex" and self._options.progress is not None
        result = solve_whole(
            self._lp, gap, monitor, {"solver": solver}, crossover=crossover, show_progress=shown
        )
        return replace(result, notes=(f"HiGHS's {solver} took the whole LP.", *result.notes))

    def _prepare_barrier(self, monitor: Monitor, options: Options) -> "Barrier":
        from slpcore.barrier.method import Barrier  # a small solve need not import it
        from slpcore.barrier.saving import Saver

        size = self._lp.matrix.nnz
        saver = Saver(self._file, self._saved, options.checkpoint_interval)
        most_flops = _MOST_FLOPS * size * max(1.0, math.sqrt(size / 1e6))
        options = replace(options, subproblems=_asked_for(options), split=None)
        self._barrier = Barrier(self._lp, options, monitor, saver, most_flops)
        return self._barrier

    def _is_compiled(self) -> bool:
        """A simulation must repeat, so it waits for the kernels in any case."""
        from slpcore.barrier.method import compiled

        return not self._real or compiled.ready()

    def _with_accounts(self, result: Result) -> Result:
        self._monitor.end_phase("finish", result.whole_lp_iterations - self._crossover_pivots())
        rounds, costs = self._windows and self._windows.rounds, self._options.costs
        simulated = result.simulated_seconds
        if self._options.backend == "simulated":
            if simulated is None:
                simulated = sum(costs.per_step + costs.per_work * s.work for s in result.stats)
            simulated += rounds.simulated_seconds if rounds else 0.0
        windows = rounds.stats() if rounds else ()
        return replace(
            result,
            subproblems=result.subproblems if result.subproblems > 1 else len(windows) or 1,
            processors=self._processors,
            simulated_seconds=simulated,
            phases=dict(self._monitor.phases),
            stats=(*windows, *result.stats),
            events=tuple(rounds.events) if rounds else (),
            notes=(*self._notes, *result.notes),
        )

    def _crossover_pivots(self) -> int:
        phase = self._monitor.phases.get("crossover")
        return phase.iterations if phase else 0
