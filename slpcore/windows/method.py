"""`--method auto`: windows where they pay, and HiGHS on the whole LP where they do not."""

from dataclasses import replace

import numpy as np

from slpcore.direct import solve_whole
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Basis, Phase, Result, Status
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.options import Options, available_cores
from slpcore.runtime.run import count_processors
from slpcore.simplex.solver import has_hipo
from slpcore.windows.band import Band
from slpcore.windows.plan import SMALL, TOO_SMALL, Plan, Refusal, force_windows, plan_windows
from slpcore.windows.race import Entrant, race
from slpcore.windows.reduce import Reduction
from slpcore.windows.rounds import Rounds
from slpcore.windows.saving import Saver
from slpcore.windows.window import Window

_EXACT = 1e-9  # the gap within which stitched windows count as one basic solution
_HEAD_START = 0.1  # seconds for the simplex alone, since most small LPs need no more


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
        plan: Plan | Refusal = TOO_SMALL
        if count == 1:
            plan = Refusal("one subproblem was asked for")
        elif count:
            plan = force_windows(reduction.lp, options, count)
        elif self._lp.num_rows >= SMALL:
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
            f"Cut into {len(plan.spans)} windows by {plan.layout.source}, with about "
            f"{plan.layout.widths[plan.cuts[1:-1]].mean():.0f} numbers across each seam."
        )
        if self._saver.resume(band):
            self._notes.append("Resumed from the checkpoint.")
        self._end_phase("structure")
        rounds = self._rounds = Rounds(band, plan, self._options, self._monitor, self._saver)
        covered = rounds.cover()
        settled = covered and rounds.settle()
        self._saver.save(band, now=True)
        self._end_phase("windows", sum(stats.iterations for stats in rounds.stats()))
        if later := [str(done.windows) for done in rounds.history[1:]]:
            self._notes.append(f"Windows solved again round the seams: {', then '.join(later)}.")

        vertex = band.vertex
        stitched = Result(
            model=band.lp,
            status=Status.OPTIMAL,
            x=vertex.x,
            row_duals=vertex.row_duals,
            basis=vertex.basis,
        )
        if settled:
            evidence = check.check_optimal(band.lp, vertex.x, vertex.row_duals, _EXACT)
            if evidence.verified:
                self._notes.append("Their bases join into an optimal one, so no finish was needed.")
                return band.unsorted(stitched, lp)
        if rounds.infeasible and (proof := self._infeasible(band, rounds.infeasible)):
            self._notes.append("One window is infeasible by itself.")
            return band.unsorted(proof, lp)
        if self._monitor.stopped:
            result = replace(stitched, status=self._monitor.stopped)
        elif covered:
            result = self._finish(band.lp, vertex.basis)
        else:
            result = self._hand_over(band.lp, Refusal("too many windows have no optimum"))
        if result.status not in PROVEN:
            bound = max(self._monitor.lower_bound, band.lower_bound())
            result = replace(result, x=vertex.x, lower_bound=bound)
        return band.unsorted(result, lp)

    def _infeasible(self, band: Band, window: Window) -> Result | None:
        """A first window is a relaxation, so its Farkas ray is one for the whole LP."""
        found = solve_whole(window.lp(), self._options.gap, self._monitor, {"presolve": "off"})
        if found.status is not Status.INFEASIBLE or found.ray is None:
            return None
        ray = np.zeros(band.lp.num_rows)
        ray[window.rows] = found.ray
        return Result(model=band.lp, status=Status.INFEASIBLE, ray=ray)

    def _finish(self, lp: LinearProgram, basis: Basis) -> Result:
        self._monitor.phase = "finish"
        # A finish that outlasts all the work before it means that the seams never settled.
        rival = Entrant(_interior_point(False), delay=1 + 2 * self._monitor.elapsed())
        winner, result = self._race(lp, [Entrant("simplex", start=basis), rival])
        if winner is rival:
            self._notes.append(f"The seams did not settle, and HiGHS's {rival.solver} took over.")
        else:
            self._notes.append("The simplex method ran on the whole LP from the windows' basis.")
        return result

    def _hand_over(self, lp: LinearProgram, refusal: Refusal) -> Result:
        self._monitor.phase = "whole LP"
        interior = _interior_point(refusal.dense_columns) if lp.matrix.nnz > 1000 else None
        entrants = [Entrant("simplex")]
        if interior and refusal.wide_periods and self._cores() == 1:
            entrants = [Entrant(interior)]
        elif interior:
            entrants.append(Entrant(interior, _HEAD_START))
        winner, result = self._race(lp, entrants)
        self._notes.append(
            f"Windows would not pay, as {refusal.reason}: HiGHS's {winner.solver} took the whole LP."
        )
        return result

    def _race(self, lp: LinearProgram, entrants: list[Entrant]) -> tuple[Entrant, Result]:
        return race(lp, entrants[: self._cores()], self._options.gap, self._monitor)

    def _cores(self) -> int:
        """For a race, which is real time and so has no place in a simulation or a replay."""
        if self._options.backend == "simulated" or self._options.replay is not None:
            return 1
        return min(self._processors, available_cores())

    def _verified(self, claim: Result) -> Result:
        """Sorting and reducing must not be what an answer rests on."""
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
        self._phases[name] = Phase(self._monitor.elapsed() - earlier, iterations)


def _interior_point(dense_columns: bool) -> str:
    # IPX sets dense columns aside; HiPO is the faster one without them.
    return "hipo" if not dense_columns and has_hipo() else "ipx"
