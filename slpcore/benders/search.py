"""Runs of the jobs on one LP, each going on from the last, until an answer passes the check."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.benders.account import Report
from slpcore.benders.bounds import too_narrow
from slpcore.benders.job import BendersJob
from slpcore.benders.ledger import assemble
from slpcore.benders.memory import Memory, reconciled, relimited
from slpcore.benders.scaling import ScaledLP, Scales
from slpcore.benders.settings import Limits, Objective, Settings
from slpcore.clock import charge
from slpcore.formats.events import Version1Events
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status
from slpcore.model.sizes import sizes_of
from slpcore.model.split import split
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.runtime.jobs import Job, Run, Snapshots
from slpcore.runtime.run import run_jobs

FIRST_LIMITS = Limits(price=8.0, reach=2048.0)
_DEAREST_FIRST_PRICE = 512.0
_GROWTH = 8.0
_WIDEST = 1e14
_MOST_RUNS = 100


@dataclass(frozen=True)
class _Approach:
    tolerance: float
    magnify: int | None = None  # start afresh, with x scaled up by this power of two
    by_sizes: bool = True  # whether the scales then rest on the LP's sizes, which can mislead


# Each setback leads to the next of these.
APPROACHES = (
    _Approach(1e-9),
    _Approach(1e-10),
    _Approach(1e-9, magnify=7),
    _Approach(1e-8, magnify=0, by_sizes=False),
    _Approach(1e-10, magnify=12),
)


@dataclass(eq=False)
class State:
    """All that a search goes on from, and so all that a checkpoint holds."""

    assignment: Ints
    memories: list[Memory] = field(default_factory=list)
    scales: Scales | None = None
    limits: Limits | None = None
    setbacks: int = 0
    plan: Floats | None = None  # the best that passed the check
    duals: Floats | None = None  # likewise
    lower_bound: float = -math.inf  # that they prove


class Search:
    def __init__(
        self,
        lp: LinearProgram,
        state: State,
        options: Options,
        monitor: Monitor,
        *,
        auxiliary: bool = False,
        save: Callable[[State], None] | None = None,
    ) -> None:
        self.lp, self.state = lp, state
        self._options, self._monitor = options, monitor
        self._auxiliary, self._save = auxiliary, save
        self._tuned = not isinstance(options.replay, Version1Events)
        self._count = int(state.assignment.max()) + 1
        self.scaled = ScaledLP(lp, state.scales)
        state.scales = self.scaled.scales
        state.memories = state.memories or [Memory()] * self._count
        if options.stabilize and state.limits is None:
            self._set_limits(self._first_limits())
        charge("scaling", lp.matrix)
        self._runs = 0
        self.exhausted = self.stalled = False
        self._troubled = 0  # the subproblem that gave most trouble in the last run
        self._troubled_lp: LinearProgram | None = None
        self.answer: Result | None = self._optimum()

    def advance(self) -> Run:
        """Run the jobs once. Then there is an answer, or the search is ready for another run."""
        snapshots = Snapshots(self._options.checkpoint_interval, self._snapshot)
        run = run_jobs(
            self._jobs(), self._options, self._monitor, snapshots if self._save else None
        )
        self._runs += 1
        self._absorb(run.reports)
        charge("gather", self.lp.matrix, parts=self._count)
        if not self._auxiliary:
            self._monitor.best_plan = lambda: self.state.plan
        self.answer = self._optimum() or self._infeasible(run.reports) or self._ray(run.reports)
        if self.answer is None and not self._monitor.stopped:
            self._adapt(run)
        if self._save and not self.exhausted:
            self._save(self.state)
        return run

    def offer_plan(self, x: Floats | None) -> None:
        """Keep x if it is feasible and the best so far."""
        if x is None or not check.primal_error(self.lp, x) <= check.TOLERANCE:
            return
        if check.upper_bound(self.lp, x) < self._upper_bound():
            self.state.plan = x

    def troubled_subproblem(self) -> tuple[int, LinearProgram]:
        """Its index and its scaled LP, with its offer and cuts if it was the one to end the run."""
        index = self._troubled
        return index, self._troubled_lp or split(self.scaled.lp, self.state.assignment)[index].lp

    def _jobs(self) -> list[Job]:
        limits = self.state.limits
        parts = split(self.scaled.within(limits.reach if limits else 0.0), self.state.assignment)
        self._cols = [part.cols for part in reversed(parts)]
        self._rows = [part.rows for part in parts]
        settings = self._settings()
        jobs = [
            BendersJob(index, part, settings, memory)
            for index, (part, memory) in enumerate(zip(parts, self.state.memories, strict=True))
        ]
        if self._options.backend != "mpi" and not self._auxiliary:
            ledgers = [job.store.plans for job in reversed(jobs)]

            def best_plan() -> Floats | None:
                x = assemble(ledgers[0].best, [ledger.entries for ledger in ledgers], self._cols)
                return self.state.plan if x is None else self.scaled.plan(x)

            self._monitor.best_plan = best_plan
        return [*jobs]

    def _settings(self) -> Settings:
        lp, state, options = self.lp, self.state, self._options
        objective = Objective(self.scaled.scales.objective, lp.offset, sizes_of(lp).objective)
        # Room for rounding, and more of it after a setback.
        gap = options.gap * 0.9 / 4**state.setbacks
        tuned = self._tuned
        # What all jobs together keep to themselves must fit into the gap.
        resolution = 0.1 * gap / self._count
        if not (state.limits and tuned):
            resolution = min(1e-10, resolution)
        shown = check.relative_gap(lp, self._monitor.lower_bound, self._monitor.upper_bound)
        return Settings(
            jobs=self._count,
            objective=objective,
            costless=not lp.cost.any(),
            gap=gap,
            tolerance=APPROACHES[state.setbacks].tolerance,
            resolution=max(1e-14, resolution / 30**state.setbacks),
            limits=state.limits,
            known=(objective.scaled(state.lower_bound), objective.scaled(self._upper_bound())),
            shows_bounds=not self._auxiliary,
            simplex=options.simplex,
            time_slice=options.time_slice,
            early_cuts=options.early_cuts,
            drop_cuts=options.drop_cuts,
            tuned=tuned,
            trusts_monitor=bool(
                tuned and state.limits and not self._auxiliary and shown > options.gap
            ),
        )

    def _upper_bound(self) -> float:
        plan = self.state.plan
        return math.inf if plan is None else check.upper_bound(self.lp, plan)

    def _snapshot(self, reports: list[Report]) -> None:
        assert self._save
        self._absorb(reports)
        self._save(self.state)

    def _absorb(self, reports: list[Report]) -> None:
        state = self.state
        state.memories = reconciled([report.memory for report in reports])
        if (x := self._primal(reports[-1].best_plan, reports)) is not None:
            self.offer_plan(self.scaled.plan(x))
        if (y := self._dual(reports[0].best_proof, reports)) is not None:
            y = self.scaled.duals(y)
            near = state.plan
            if near is None:
                near = np.clip(0.0, self.lp.col_lower, self.lp.col_upper)
            if (bound := check.dual_bound(self.lp, near, y)) > state.lower_bound:
                state.duals, state.lower_bound = y, bound

    def _primal(self, id: int | None, reports: list[Report]) -> Floats | None:
        return assemble(id, [report.memory.plans for report in reversed(reports)], self._cols)

    def _dual(self, id: int | None, reports: list[Report]) -> Floats | None:
        return assemble(id, [report.memory.proofs for report in reports], self._rows)

    def _optimum(self) -> Result | None:
        state = self.state
        if state.plan is None or state.duals is None:
            return None
        # The bound that duals prove depends a little on the plan at which rounding is priced.
        state.lower_bound = check.dual_bound(self.lp, state.plan, state.duals)
        evidence = check.check_optimal(self.lp, state.plan, state.duals, self._options.gap)
        if evidence.verified:
            return Result(
                model=self.lp,
                status=Status.OPTIMAL,
                x=state.plan,
                row_duals=state.duals,
                evidence=evidence,
            )
        if state.lower_bound > self._upper_bound():  # so one of the two leans on a tolerance
            state.plan, state.duals, state.lower_bound = None, None, -math.inf
        return None

    def _infeasible(self, reports: list[Report]) -> Result | None:
        id = reports[0].farkas_ray
        if id is None and not self.lp.cost.any():
            id = reports[0].best_proof  # with no costs, a positive bound is a contradiction
        for y in _cleaned(self._dual(id, reports)):
            ray = self.scaled.farkas_ray(y)
            if check.check_infeasible(self.lp, ray).verified:
                return Result(model=self.lp, status=Status.INFEASIBLE, ray=ray / np.abs(ray).max())
        return None

    def _ray(self, reports: list[Report]) -> Result | None:
        return self.unbounded(self.state.plan, self._primal(reports[-1].primal_ray, reports))

    def unbounded(self, x: Floats | None, scaled_ray: Floats | None) -> Result | None:
        """The answer, if the point and the ray pass the check."""
        for ray in map(self.scaled.direction, _cleaned(scaled_ray)):
            if x is not None and check.check_unbounded(self.lp, x, ray).verified:
                ray /= np.abs(ray).max()
                return Result(model=self.lp, status=Status.UNBOUNDED, x=x, ray=ray)
        return None

    def _adapt(self, run: Run) -> None:
        """Change what kept the last run from an answer."""
        state, reports = self.state, run.reports
        troubles = {report.trouble for report in reports} - {None}
        ranks = [(each.trouble == "failed", bool(each.trouble), each.retries) for each in reports]
        self._troubled = ranks.index(max(ranks))
        self._troubled_lp = reports[self._troubled].subproblem
        false_ray = reports[0].farkas_ray is not None or reports[-1].primal_ray is not None
        if state.limits is None:
            self.stalled = "stalled" in troubles
            self._set_limits(self._first_limits())
            if troubles != {"stalled"} or false_ray:  # some cut or offer may be wrong
                state.memories = [Memory()] * self._count
            return
        settings, lower, upper = self._settings(), reports[0].lower, reports[-1].upper
        settled = run.ending == "equilibrium"
        price, reach = too_narrow(settings, lower, upper, settled)
        met = settings.objective.gap(lower.value, upper.value) <= settings.gap
        met = met and max(lower.fault, upper.fault) <= settings.negligible
        reach = reach or "cramped" in troubles
        wider = Limits(state.limits.price * _GROWTH**price, state.limits.reach * _GROWTH**reach)
        if max(wider.price, wider.reach) > _WIDEST or self._runs >= _MOST_RUNS:
            self.exhausted = True
        elif price or reach:
            self._set_limits(wider)
        elif troubles or false_ray or settled or met:
            self._suffer_setback()
        # Otherwise a job halted on news that has since been overtaken.

    def _first_limits(self, magnify: int = 0) -> Limits:
        """Stretching should cost more than any column does, or the first plans would all use it."""
        price = FIRST_LIMITS.price
        if self._tuned:
            dearest = max(1.0, float(np.abs(self.scaled.lp.cost).max(initial=0.0)))
            price = min(price * 2.0 ** math.ceil(math.log2(dearest)), _DEAREST_FIRST_PRICE)
        return Limits(price, FIRST_LIMITS.reach * 2.0**magnify)

    def _set_limits(self, limits: Limits) -> None:
        state = self.state
        state.memories = reconciled([relimited(m, state.limits, limits) for m in state.memories])
        state.limits = limits

    def _suffer_setback(self) -> None:
        state = self.state
        assert state.limits and state.scales
        if state.setbacks + 1 == len(APPROACHES):
            self.exhausted = True
            return
        state.setbacks += 1
        magnify = APPROACHES[state.setbacks].magnify
        if magnify is None:
            self._set_limits(state.limits)
            return
        self.scaled = ScaledLP(self.lp, None, magnify, APPROACHES[state.setbacks].by_sizes)
        state.scales, state.memories = self.scaled.scales, [Memory()] * self._count
        state.limits = self._first_limits(magnify)


def _cleaned(ray: Floats | None) -> Iterator[Floats]:
    """A ray with ever more of its smallest entries taken for rounding."""
    if ray is not None:
        for share in (1e-14, 1e-11, 1e-8):
            yield check.without_noise(ray, share)
