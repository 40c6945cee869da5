"""`--method barrier`: presolve, cut the horizon, iterate, cross over, and check."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial

import numpy as np

from slpcore import compiled
from slpcore.arrays import dot
from slpcore.barrier.clock import barrier_seconds
from slpcore.barrier.interior import NEARLY, Interior, News, team_for
from slpcore.barrier.plan import Plan, make_plan
from slpcore.barrier.rays import farkas_ray, improving_ray
from slpcore.barrier.saving import Saver, SavingError
from slpcore.barrier.standard import Point, StandardForm
from slpcore.barrier.team import TooLarge
from slpcore.crossover.method import cross_over
from slpcore.direct import solve_whole
from slpcore.errors import InputError
from slpcore.formats.checkpoint import CheckpointFile
from slpcore.machine import available_memory
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Basis, Result, Status, SubproblemStats
from slpcore.model.verdict import certify, obvious_answer
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.runtime.run import count_processors, count_workers
from slpcore.simplex.certificates import direction_lp
from slpcore.simplex.solver import GENTLE
from slpcore.structure.horizon import find_horizon

_INTERPRETED = 1500  # nonzeros up to which running the kernels as Python beats compiling them
_GAP_SHARE = 0.05  # of `--gap` that the iteration aims for, as the way back may widen it
_CROSSOVER_GAP, _CROSSOVER_AIM = 1e-8, 1e-10  # a looser point costs crossover dear
_HELP = 3000  # rows or columns, among which HiGHS may look for a ray
_LOOKS = 5  # at a point that seems infeasible or unbounded, before another LP settles that
_SUSPICIONS = {News.SEEMS_INFEASIBLE, News.SEEMS_UNBOUNDED}


def solve_barrier(lp: LinearProgram, options: Options, monitor: Monitor) -> Result:
    if options.split is not None:
        raise InputError("the barrier method places its own cuts: give subproblems, not split")
    file = CheckpointFile(options.checkpoint, lp, "barrier") if options.checkpoint else None
    saver = Saver(file, file.load() if file else None, options.checkpoint_interval)
    # A simulation must repeat exactly, whether or not anything has been compiled.
    small = lp.matrix.nnz <= _INTERPRETED and options.backend != "simulated"
    with compiled.interpreted(small and not compiled.ready()):
        result = Barrier(lp, options, monitor, saver).solve()
    if result.status is not Status.NUMERICAL_FAILURE:
        return result
    monitor.phase, monitor.iterate = "whole LP", None
    found = solve_whole(lp, options.gap, monitor, {}, show_progress=True)
    monitor.end_phase("finish", found.whole_lp_iterations)
    return replace(
        found,
        x=result.x if found.x is None else found.x,
        fell_back=True,
        subproblems=result.subproblems,
        processors=result.processors,
        whole_lp_iterations=result.whole_lp_iterations + found.whole_lp_iterations,
        simulated_seconds=result.simulated_seconds,
        phases=dict(monitor.phases),
        stats=result.stats,
        notes=(*result.notes, "HiGHS took the LP instead.", *found.notes),
    )


class Barrier:
    """Making one does everything that comes before the factor is allocated."""

    def __init__(
        self,
        lp: LinearProgram,
        options: Options,
        monitor: Monitor,
        saver: Saver,
        most_flops: float = math.inf,
    ) -> None:
        self._lp, self._options, self._monitor, self._saver = lp, options, monitor, saver
        self._ranks, self._threads = count_workers(options)
        self._workers = self._ranks * self._threads
        if options.backend == "simulated":
            self._workers = count_processors(options)
        self._notes: list[str] = []
        self.plan: Plan | None = None
        self._stats: tuple[SubproblemStats, ...] = ()
        self.refusal: str | None = None  # why there is no plan
        self._pivots = 0
        self._ruled_out: set[News] = set()
        self._answer: Result | None = None
        # A dense factor of that many flops would fill the memory.
        self._most_flops = min(most_flops, (self._ranks * available_memory() / 8) ** 1.5)
        self._drops_far = False
        self._keep_far = saver.is_version_1  # as the form of such a checkpoint did
        with self._guarded():
            self._prepare()

    def solve(self, monitor: Monitor | None = None) -> Result:
        """A verified answer, or the monitor's reason to stop, or else a numerical failure."""
        self._monitor = monitor or self._monitor
        with self._guarded():
            if self.plan:
                self._answer = self._iterate(self.plan)
            proven = self._answer and self._answer.status in PROVEN
            if self._drops_far and not (proven or self.refusal or self._monitor.stopped):
                self._answer = self._again()
        self.plan, self._monitor.spare_answer = None, lambda: None
        stop = self._monitor.stopped or Status.NUMERICAL_FAILURE
        return self._with_accounts(self._answer or Result(model=self._lp, status=stop))

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Whatever goes wrong in the method, another can still solve the LP."""
        try:
            with np.errstate(all="ignore"):
                yield
        except SavingError:
            raise
        except compiled.CompileError as error:
            self._refuse(f"the kernels did not compile ({str(error).splitlines()[-1]})")
        except (TooLarge, MemoryError) as error:
            self._refuse(f"its factor does not fit in memory: {error}")
        except Exception as error:
            self._refuse(f"it met an internal error ({type(error).__name__}: {error})")

    def _prepare(self) -> None:
        monitor = self._monitor
        monitor.phase = "compiling"
        if not compiled.is_interpreted() and not compiled.prepare(lambda: monitor.stopped):
            return
        monitor.phase = "presolve"
        self._reduced = self._saver.reduce(self._lp, monitor, self._keep_far)
        monitor.end_phase("presolve")
        reduced, self._drops_far = self._reduced.lp, self._reduced.drops_far
        if obvious := obvious_answer(reduced):
            basis = Basis(np.zeros(0, np.int8), np.ones(reduced.num_rows, np.int8))
            optimal = obvious.status is Status.OPTIMAL
            self._answer = self._verified(replace(obvious, basis=basis if optimal else None))
            self._notes.append("Presolve left nothing to iterate on.")
        elif not monitor.stopped:
            monitor.phase = "structure"
            self._make_plan()
            monitor.end_phase("structure")

    def _with_accounts(self, result: Result) -> Result:
        options, workers, simulated = self._options, self._workers, None
        if options.backend == "simulated":
            simulated = barrier_seconds(self._stats, workers, options.costs) if self._stats else 0.0
        return replace(
            result,
            subproblems=max(1, len(self._stats) - 1),
            processors=workers,
            whole_lp_iterations=result.whole_lp_iterations + self._pivots,
            simulated_seconds=simulated,
            phases=dict(self._monitor.phases),
            stats=(*self._stats, *result.stats),
            notes=(*self._saver.notes, *self._notes, *result.notes),
        )

    def _make_plan(self) -> None:
        self._form = form = StandardForm(self._reduced.lp, self._keep_far)
        self._drops_far |= form.drops_far
        horizon = find_horizon(form.matrix, form.stages)
        count = self._options.subproblems
        self.plan = make_plan(form, horizon, count, self._workers, self._most_flops)
        self._border = f"hub columns: {horizon.hubs.sum():,}; long rows: {horizon.long_rows:,}"
        if self.plan is None:
            self._refuse("its factor would be too dense")

    def _refuse(self, reason: str) -> None:
        self.refusal = f"the barrier method cannot run: {reason}"
        self._notes.append(f"The barrier method cannot go on: {reason}.")

    def _iterate(self, plan: Plan) -> Result | None:
        options, monitor, reduced = self._options, self._monitor, self._reduced.lp
        count = plan.partition.count
        self._notes.append(
            f"Presolve left {reduced.num_rows:,} rows and {reduced.num_cols:,} columns. "
            f"The barrier method cut them into {count} subproblem{'s' * (count > 1)} "
            f"({self._border})."
        )
        gap = aim = _GAP_SHARE * options.gap
        if options.crossover:
            gap, aim = min(gap, _CROSSOVER_GAP), min(aim, _CROSSOVER_AIM)
        saved = self._saver.resume(self._form)
        with team_for(plan, self._ranks, self._threads, self._most_flops) as team:
            plan.partition.forget_matrix()
            monitor.end_phase("structure")
            monitor.phase, monitor.money = "barrier", self._reduced.money
            interior = Interior(self._form, plan, team, options, monitor)
            news, answer = self._follow(interior, interior.run(gap, aim, saved, self._saver))
            self._stats = interior.stats()
            point = None if answer else interior.point()
            iterations, error = interior.iterations, interior.error
            del interior, team, saved  # crossover needs the room
        monitor.end_phase("barrier", iterations)
        if answer is None and news in _SUSPICIONS:
            return self._settle_suspicion(news)
        if point and news is News.STOPPED:
            return self._unfinished(point)
        if point and error <= NEARLY and not self._form.is_too_far(point.x):
            answer = self._cross_over(point)
        if answer and answer.status is Status.UNBOUNDED:
            answer = self._with_feasible_point(answer)
        if answer is None and not monitor.stopped:
            self._notes.append(f"It had no verified answer after {iterations} iterations.")
        return answer or (point and self._unfinished(point))

    def _follow(self, interior: Interior, run: Iterator[News]) -> tuple[News, Result | None]:
        """Until the news is final, or gives an answer."""
        looks = 0
        for news in run:
            answer = None
            if news is News.STOPPED or (news is News.CONVERGED and self._options.crossover):
                break
            if news is News.CONVERGED or (news is News.STALLED and interior.error <= NEARLY):
                if not self._options.crossover:
                    answer = self._interior_optimum(point := interior.point())
                    if not answer and self._form.is_too_far(point.x):
                        break
            elif news not in self._ruled_out:
                looks += 1
                if looks > _LOOKS and news in _SUSPICIONS and self._lp.cost.any():
                    break
                helped = _HELP if news is News.STALLED or looks % _LOOKS == 0 else 0
                answer = self._certificate(interior.point(), news, helped)
            if answer or news is News.STALLED:
                return news, answer
        return news, None

    def _interior_optimum(self, point: Point) -> Result | None:
        x, duals = self._form.plan(point.x), self._form.duals(point.y)
        return self._verified(
            Result(model=self._reduced.lp, status=Status.OPTIMAL, x=x, row_duals=duals)
        )

    def _cross_over(self, point: Point) -> Result | None:
        """A vertex, or else the interior optimum, which is checked only if it is needed."""
        monitor = self._monitor
        monitor.spare_answer = spare = cache(partial(self._without_basis, point))
        answer = None
        with self._guarded():
            answer = self._vertex(point)
        monitor.end_phase("crossover", self._pivots)
        return answer or spare()

    def _vertex(self, point: Point) -> Result | None:
        monitor, last = self._monitor, None

        def judge(claim: Result) -> Result | None:
            nonlocal last
            last = claim
            return self._verified(claim)

        x, duals = self._form.plan(point.x), self._form.duals(point.y)
        found = cross_over(self._reduced.lp, x, duals, judge, monitor, self._threads)
        self._pivots += found.whole_lp_iterations
        if found.status is Status.OPTIMAL:
            return replace(found, whole_lp_iterations=0)
        gap = self._options.gap
        if monitor.stopped or not last or certify(last, gap).status is not Status.OPTIMAL:
            return None
        start = self._reduced.restore(last).basis  # the way back has magnified an error
        found = solve_whole(self._lp, gap, monitor, GENTLE, start=start)
        return replace(found, stats=()) if found.status in PROVEN else None

    def _without_basis(self, point: Point) -> Result | None:
        why = "was stopped" if self._monitor.stopped else "found no vertex"
        note = f"Crossover {why}, so the answer is the interior optimum, and there is no basis."
        answer = self._interior_optimum(point)
        return answer and replace(answer, notes=(note,))

    def _certificate(self, point: Point, news: News, helped: int) -> Result | None:
        reduced, form = self._reduced.lp, self._form
        monitor = self._monitor
        if not (np.isfinite(point.x).all() and np.isfinite(point.y).all()):
            return None
        if news is not News.SEEMS_UNBOUNDED:
            ray = farkas_ray(reduced, form.duals(point.y), point.y, monitor, helped)
            if ray is not None:
                return self._verified(Result(model=reduced, status=Status.INFEASIBLE, ray=ray))
        if news is not News.SEEMS_INFEASIBLE:
            ray = improving_ray(
                reduced, form.direction(point.x), form.spread(point.x), monitor, helped
            )
            if ray is not None:
                return self._reduced.restore(
                    Result(model=reduced, status=Status.UNBOUNDED, ray=ray)
                )
        return None

    def _with_feasible_point(self, claim: Result) -> Result | None:
        """A ray proves nothing until some point is feasible. There may turn out to be none."""
        found = self._feasibility()
        if found.status is Status.OPTIMAL:
            found = replace(claim, x=found.x)
        found = certify(found, self._options.gap)
        return found if found.status in PROVEN else None

    def _settle_suspicion(self, news: News) -> Result | None:
        """Costs blur a Farkas ray, and bounds an improving one, so solve an LP without them.

        If the suspicion was wrong, begin again.
        """
        answer = None
        if news is News.SEEMS_UNBOUNDED:
            steepest = self._side_solve(direction_lp(self._lp), _SUSPICIONS, True)
            if steepest.x is not None and dot(self._lp.cost, steepest.x) < 0:
                ray = check.without_noise(steepest.x)
                answer = self._with_feasible_point(
                    Result(model=self._lp, status=Status.UNBOUNDED, ray=ray)
                )
        elif (found := self._feasibility()).status is Status.INFEASIBLE:
            answer = certify(found, self._options.gap)
        if answer or self._monitor.stopped:
            return answer
        self._ruled_out.add(news)
        return self._again()

    def _again(self) -> Result | None:
        """From the start, and now with the far bounds, which may matter after all."""
        self._keep_far, self.plan = True, None
        self._notes.append(f"It began again{', with the far bounds' * self._drops_far}.")
        self._prepare()
        return self._iterate(self.plan) if self.plan else self._answer

    def _feasibility(self) -> Result:
        found = self._side_solve(self._lp.replace(cost=0.0), {News.SEEMS_UNBOUNDED}, False)
        return Result(model=self._lp, status=found.status, x=found.x, ray=found.ray)

    def _side_solve(self, lp: LinearProgram, ruled_out: set[News], crossover: bool) -> Result:
        side = Barrier(lp, replace(self._options, crossover=crossover), self._monitor, Saver())
        side._ruled_out |= ruled_out
        return side.solve()

    def _verified(self, claim: Result) -> Result | None:
        """The answer to the LP as it was given, if the checker accepts it there."""
        result = certify(self._reduced.restore(claim), self._options.gap)
        return result if result.status in PROVEN else None

    def _unfinished(self, point: Point) -> Result:
        """The plan counts only if it is feasible, which is checked on the way out."""
        status = self._monitor.stopped or Status.NUMERICAL_FAILURE
        x, duals = self._form.plan(point.x), self._form.duals(point.y)
        if not (np.isfinite(x).all() and np.isfinite(duals).all()):
            return Result(model=self._lp, status=status)
        lower = check.dual_bound(self._reduced.lp, x, duals)
        return self._reduced.restore(
            Result(model=self._reduced.lp, status=status, x=x, lower_bound=lower)
        )
