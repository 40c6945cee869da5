"""`--method auto`: windows where they pay, and HiGHS on the whole LP where they do not."""

from dataclasses import replace

import numpy as np

from slpcore.auto.hubs import MOST_HUBS
from slpcore.auto.race import Entrant, race
from slpcore.direct import solve_whole
from slpcore.machine import available_cores
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Phase, Result, Status
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.presolve.reduce import Reduction
from slpcore.runtime.run import count_processors
from slpcore.simplex.solver import has_hipo
from slpcore.windows.band import Band
from slpcore.windows.barrier import guess_vertex
from slpcore.windows.job import Start
from slpcore.windows.plan import Plan, Refusal, force_windows, plan_windows
from slpcore.windows.rounds import Rounds
from slpcore.windows.saving import Saver
from slpcore.windows.window import Window

_EXACT = 1e-9  # the gap within which stitched windows count as one basic solution
_HEAD_START = 0.1  # seconds for the simplex alone, since most small LPs need no more
_SEARCH_TIME = 3e-5  # seconds a nonzero that a search over hubs takes; IPX needs about 1e-4
_TINY = 1000  # nonzeros


def solve_auto(lp: LinearProgram, options: Options, monitor: Monitor) -> Result:
    return _Auto(lp, options, monitor).solve()


class _Auto:
    def __init__(self, lp: LinearProgram, options: Options, monitor: Monitor) -> None:
        self._lp, self._options, self._monitor = lp, options, monitor
        self._processors = count_processors(options)
        self._saver = Saver(lp, options)
        self._notes: list[str] = []
        self._phases: dict[str, Phase] = {}
        self._rounds: Rounds | None = None

    def solve(self) -> Result:
        options = self._options
        self._monitor.phase = "structure"
        count = len(options.split) if options.split is not None else options.subproblems
        reduction = Reduction(self._lp)
        plan: Plan | Refusal
        if count == 1:
            plan = Refusal("one subproblem was asked for")
        elif count:
            plan = force_windows(reduction.lp, options, count)
        else:
            plan = plan_windows(reduction.lp)
        if isinstance(plan, Plan):
            claim = self._by_windows(reduction.lp, plan)
        else:
            self._end_phase("structure")
            claim = self._hand_over(reduction.lp, plan)
        return self._with_accounts(self._verified(reduction.restore(claim)))

    def _by_windows(self, lp: LinearProgram, plan: Plan) -> Result:
        longest = max(lp.num_cols // 4, 2 * int(np.diff(plan.cuts).max()))
        band = Band(lp, plan.layout, longest)
        self._notes.append(
            f"Cut into {len(plan.spans)} windows by {plan.layout.source}; "
            f"a seam's interface is about {plan.width:.0f}."
        )
        if self._saver.resume(band):
            self._notes.append("Resumed from the checkpoint.")
        self._end_phase("structure")
        rounds = self._rounds = Rounds(band, plan, self._options, self._monitor, self._saver)
        start, result = rounds.probe(), None
        if start is None:
            result = self._by_barrier(band, "Pivots were costly in a window", lp.num_rows / 100)
        result = result or self._by_rounds(band, rounds, start or Start())
        if result.status not in PROVEN:
            bound = max(self._monitor.lower_bound, band.lower_bound())
            result = replace(result, x=band.vertex.x, lower_bound=bound)
        return band.unsorted(result, lp)

    def _by_barrier(self, band: Band, why: str, most_ties: float) -> Result | None:
        self._end_windows()
        self._monitor.phase = "barrier"
        vertex, iterations = guess_vertex(band.without_long_rows(), self._monitor)
        self._end_phase("barrier", iterations)
        # Each basic variable too many or too few costs the finish a pivot.
        if vertex is None or abs(vertex.basis.surplus) > most_ties:
            return None
        self._notes.append(f"{why}, so a banded barrier method ran.")
        band.vertex = vertex
        # The point is feasible already, and the dual simplex would throw that away.
        return self._finish(band.lp, Entrant("simplex", start=vertex.basis, strategy="primal"))

    def _by_rounds(self, band: Band, rounds: Rounds, start: Start) -> Result:
        covered = rounds.cover(start)
        settled = covered and rounds.settle()
        self._saver.save(band, now=True)
        self._end_windows()
        if later := [str(done.windows) for done in rounds.history[1:]]:
            self._notes.append(f"Windows solved again round the seams: {', then '.join(later)}.")
        lp, x, duals, basis = band.lp, band.vertex.x, band.vertex.row_duals, band.vertex.basis
        if settled and (evidence := check.check_optimal(lp, x, duals, _EXACT)).verified:
            self._notes.append("Their bases join into an optimal one, so no finish was needed.")
            return Result(
                model=lp,
                status=Status.OPTIMAL,
                x=x,
                row_duals=duals,
                basis=basis,
                evidence=evidence,
            )
        if rounds.infeasible and (proof := self._infeasible(band, rounds.infeasible)):
            self._notes.append("One window is infeasible by itself.")
            return proof
        if self._monitor.stopped:
            return Result(model=lp, status=self._monitor.stopped)
        if rounds.stalled:
            pivots = rounds.history[-1].iterations
            if result := self._by_barrier(band, "The seams did not settle", pivots):
                return result
        if covered:
            return self._finish(lp, Entrant("simplex", start=basis))
        return self._hand_over(lp, Refusal("too many windows have no optimum"))

    def _infeasible(self, band: Band, window: Window) -> Result | None:
        """A first window is a relaxation, so its Farkas ray is one for the whole LP."""
        found = solve_whole(window.lp(), self._options.gap, self._monitor, {"presolve": "off"})
        if found.status is not Status.INFEASIBLE or found.ray is None:
            return None
        ray = np.zeros(band.lp.num_rows)
        ray[window.rows] = found.ray
        return Result(model=band.lp, status=Status.INFEASIBLE, ray=ray)

    def _finish(self, lp: LinearProgram, simplex: Entrant) -> Result:
        self._monitor.phase = "finish"
        # A finish that far outlasts all the work before it means that the basis was a poor one.
        rival = Entrant("ipx", delay=1 + 2 * self._monitor.elapsed())
        winner, result = self._race(lp, [simplex, rival])
        if winner is rival:
            self._notes.append(f"The finish dragged on, and HiGHS's {rival.solver} overtook it.")
        else:
            self._notes.append("The simplex method finished on the whole LP, from that basis.")
        return result

    def _hand_over(self, lp: LinearProgram, refusal: Refusal) -> Result:
        self._monitor.phase = "whole LP"
        entrants = [Entrant("simplex")]
        if refusal.hubs is not None:
            # IPX sets dense columns aside, which HiPO is slower at.
            entrants.append(Entrant("ipx", _HEAD_START))
            if len(refusal.hubs) <= MOST_HUBS:
                search = _SEARCH_TIME * lp.matrix.nnz
                entrants = [Entrant("simplex", hubs=refusal.hubs), Entrant("ipx", search)]
        elif lp.matrix.nnz > _TINY:
            # HiPO is the faster barrier code, but a dense factor would fill the memory.
            interior = "hipo" if refusal.sparse_factor and has_hipo() else "ipx"
            entrants.append(Entrant(interior, _HEAD_START))
            if refusal.large_periods and self._cores() == 1:
                entrants = [Entrant(interior)]
        winner, result = self._race(lp, entrants)
        self._notes.append(f"No windows, as {refusal.reason}.")
        if winner.hubs is not None:
            self._notes.append("A small master searched for their values first, by Benders cuts.")
        self._notes.append(f"HiGHS's {winner.solver} took the whole LP.")
        return result

    def _race(self, lp: LinearProgram, entrants: list[Entrant]) -> tuple[Entrant, Result]:
        return race(lp, entrants[: self._cores()], self._options.gap, self._monitor)

    def _cores(self) -> int:
        """For a race, which is real time and so has no place in a simulation or a replay."""
        if self._options.backend == "simulated" or self._options.replay is not None:
            return 1
        return min(self._processors, available_cores())

    def _verified(self, claim: Result) -> Result:
        """No answer may rest on the reduction. Sorting alone does not outdate a check."""
        if claim.status is Status.OPTIMAL and claim.x is not None and claim.row_duals is not None:
            evidence = claim.evidence or check.check_optimal(
                self._lp, claim.x, claim.row_duals, self._options.gap
            )
            if evidence.verified:
                return replace(claim, evidence=evidence)
        elif claim.status not in PROVEN or certify(claim, self._options.gap).status in PROVEN:
            return claim
        self._notes.append("That answer failed the check, so HiGHS took the LP as it was given.")
        return solve_whole(self._lp, self._options.gap, self._monitor, {})

    def _with_accounts(self, result: Result) -> Result:
        self._end_phase("finish", result.whole_lp_iterations)
        rounds, costs = self._rounds, self._options.costs
        simulated = None
        if self._options.backend == "simulated":
            simulated = sum(costs.per_step + costs.per_work * whole.work for whole in result.stats)
            simulated += rounds.simulated_seconds if rounds else 0.0
        windows = rounds.stats() if rounds else ()
        return replace(
            result,
            subproblems=len(windows) or 1,
            processors=self._processors,
            simulated_seconds=simulated,
            phases=self._phases,
            stats=(*windows, *result.stats),
            events=tuple(rounds.events) if rounds else (),
            notes=(*self._notes, *result.notes),
        )

    def _end_phase(self, name: str, iterations: int = 0) -> None:
        earlier = sum(phase.seconds for phase in self._phases.values())
        before = self._phases.get(name, Phase(0.0))
        self._phases[name] = Phase(before.seconds + self._monitor.elapsed() - earlier, iterations)

    def _end_windows(self) -> None:
        assert self._rounds
        self._end_phase("windows", sum(stats.iterations for stats in self._rounds.stats()))
