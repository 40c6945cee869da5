"""Running the iteration on a plan until it converges, diverges or stalls."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np

from slpcore.arrays import Floats
from slpcore.barrier.iteration import Iteration, Survey
from slpcore.barrier.plan import Plan
from slpcore.barrier.saving import Saver
from slpcore.barrier.signals import Phase
from slpcore.barrier.standard import Point
from slpcore.barrier.team import Team, working
from slpcore.clock import charge
from slpcore.model.result import Status, SubproblemStats
from slpcore.monitor import Iterate, Monitor
from slpcore.options import Options

if TYPE_CHECKING:
    from slpcore.barrier.ranks import Ranks

_GAP_SHARE = 0.05  # of `--gap` that the iteration aims for, as the way back may widen it
_CROSSOVER_GAP, _CROSSOVER_AIM = 1e-8, 1e-10  # a looser point costs crossover dear
_RESIDUAL = 2e-7  # in the standard form, where a typical bound and a typical cost are 1
_ROUNDING = 1e-13  # of the largest entry: what a residual cannot go below
NEARLY = 1e4  # times the tolerances: from such a point, crossover may still find the optimum
_CLOSE = 20  # times the tolerances; from further off, crossover loses more than is saved
_POLISHING = 3  # iterations
_RIVALRY = 15  # iterations for each other worker, for which one gives way to a rival method
_MOST_ITERATIONS = 600
_PATIENCE = 25  # iterations without headway
_DIVERGED = 1e3  # one objective over the other


class News(Enum):
    CONVERGED = auto()
    SEEMS_INFEASIBLE = auto()
    SEEMS_UNBOUNDED = auto()
    STALLED = auto()  # and ended
    STOPPED = auto()  # by the monitor or the step limit


class _Stopped(Exception):
    """The monitor asked for an end."""


class _Headway:
    def __init__(self) -> None:
        self._least, self._idle = np.array(np.inf), 0

    def idle_after(self, *measures: float) -> int:
        """For how many iterations none of the measures has fallen by a third."""
        self._idle += 1
        if np.any(1.5 * np.array(measures) < self._least):
            self._least, self._idle = np.minimum(self._least, measures), 0
        return self._idle


class Interior:
    def __init__(
        self,
        plan: Plan,
        team: "Team | Ranks",
        options: Options,
        monitor: Monitor,
        saver: Saver,
        saved: Point | None,
    ) -> None:
        form, self._saver, self._resumed = plan.partition.form, saver, saved is not None
        if saved:
            team.move_to(plan.partition.deal(saved))
        self._form, self._partition, self._team = form, plan.partition, team
        self._options, self._monitor, self._plan = options, monitor, plan
        self._iteration = Iteration(
            self._run_phase, team.orders, int(form.kinds.sum()), plan.correctors
        )
        self.iterations, self._mu = 0, 0.0
        self.error = math.inf  # of the present point; 1 is converged

    def point(self) -> Point:
        return self._partition.join(self._team.points())

    def run(self) -> Iterator[News]:
        """News of the present point. A caller who is not satisfied with it asks for more."""
        monitor, saver = self._monitor, self._saver
        gap = aim = _GAP_SHARE * self._options.gap
        if self._options.crossover:
            gap, aim = min(gap, _CROSSOVER_GAP), min(aim, _CROSSOVER_AIM)
        try:
            survey = self._iteration.survey() if self._resumed else self._iteration.start()
        except _Stopped:
            yield News.STOPPED
            return
        monitor.owes_checkpoint = saver.wanted
        try:
            with suppress(_Stopped):
                yield from self._iterate(survey, gap, aim)
            if monitor.stopped and saver.wanted and math.isfinite(self.error):
                saver.save(self._form, self.point(), self._mu)
        finally:
            monitor.owes_checkpoint = False
        yield News.STOPPED if monitor.stopped else News.STALLED

    def _run_phase(self, phase: Phase) -> Floats:
        """Only a survey moves the point, so a stop before any other phase leaves it whole."""
        if phase is not Phase.SURVEY and self._monitor.stopped:
            raise _Stopped
        runner, reclaim = self._team.runner, self._monitor.reclaim
        if reclaim and self.iterations >= _RIVALRY * max(1, runner.workers - 1):
            reclaim()
        runner.resting = reclaim is not None
        return self._team.run(phase)

    def _iterate(self, survey: Survey, gap: float, aim: float) -> Iterator[News]:
        """Once the relative `gap` is reached, a few more iterations try for the finer `aim`."""
        monitor, iteration, saver = self._monitor, self._iteration, self._saver
        bar, polished, headway = 1.0, 0, _Headway()
        kept_error, kept_at = NEARLY, 0
        while True:
            found, self._mu = self._show(survey), survey.mu
            primal = survey.primal_residual / (_RESIDUAL + _ROUNDING * survey.primal_size)
            dual = survey.dual_residual / (_RESIDUAL + _ROUNDING * survey.dual_size)
            self.error = float(np.max([found / gap, primal, dual]))
            if not math.isfinite(self.error):
                break
            polished += polished > 0 or self.error <= bar
            converged = self.error <= bar and (found <= aim or polished > _POLISHING)
            # Once rounding spoils a step, a point this close will do better than further ones.
            converged |= iteration.refused and self.error <= _CLOSE * bar
            if self.iterations == self._options.step_limit:
                monitor.stop(Status.TIME_LIMIT)
            if monitor.stopped:
                return
            if saver.due or (saver.wanted and converged):
                saver.save(self._form, self.point(), self._mu)
            if converged:
                yield News.CONVERGED
                bar = min(bar, self.error) / 3
            elif news := _divergence(survey):
                yield news
            # From here on rounding may spoil the point, and so it is worth a copy.
            if (found <= gap or any(iteration.caution)) and self.error < kept_error:
                self._team.keep_point()
                kept_error, kept_at = self.error, self.iterations
            if kept_error <= _CLOSE * bar and self.iterations > kept_at + _POLISHING:
                break
            idle = headway.idle_after(survey.mu, max(primal, bar), max(dual, bar))
            spent = survey.mu * iteration.pairs < 1e-6 * aim * self._size(survey)
            if idle > _PATIENCE or self.iterations >= _MOST_ITERATIONS:
                break
            if spent and self.iterations > 5:  # no product is left to trade for feasibility
                break
            # Far from the optimum the factor is accurate, and checking it would be a waste.
            tolerance = max(0.15 * _RESIDUAL * bar, min(1e-3 * found, 1e-4))
            checked = found < 1e-3 or idle > 2
            survey = iteration.step(survey, tolerance if checked else None, found)
            self.iterations += 1
        if kept_error < NEARLY and not self.error <= kept_error:
            self._team.return_to_kept()
            self.error = kept_error

    def stats(self) -> tuple[SubproblemStats, ...]:
        """Each subproblem's, and then one for all the joints. Work is in flops."""
        done, plan = self._iteration, self._plan
        above = [0] * (len(plan.efforts) + 1)
        for span, joint in plan.partition.joints.items():
            above[span[0]] += joint.effort.flops(done.factorisations, done.solves)
        work = [effort.flops(done.factorisations, done.solves) for effort in plan.efforts]
        charge("iteration", passes=done.passes)
        counts = done.factorisations, done.solves, done.passes, plan.whole.bytes
        joints = sum(one.effort.fitted_seconds(*counts) for one in plan.partition.joints.values())
        seconds = [*(effort.fitted_seconds(*counts) for effort in plan.efforts), float(joints)]
        typical = plan.joints.boundary // max(len(plan.partition.joints), 1)
        return tuple(
            SubproblemStats(
                rows=effort.unknowns,
                columns=effort.columns,
                solves=done.solves,
                iterations=self.iterations,
                work=flops,
                messages_sent=done.passes,
                messages_received=done.passes + done.solves,
                cuts=effort.boundary,
                joint_work=more,
                fitted_seconds=fitted,
            )
            for effort, flops, more, fitted in zip(
                (*plan.efforts, plan.joints._replace(boundary=typical)),
                (*work, sum(above)),
                above,
                seconds,
                strict=True,
            )
        )

    def _size(self, survey: Survey) -> float:
        """What a gap is measured against, in the standard form's unit."""
        form = self._form
        offset = form.offset / form.objective_unit
        objectives = abs(survey.primal_objective + offset), abs(survey.dual_objective + offset)
        return max(*objectives, form.least_objective / form.objective_unit)

    def _show(self, survey: Survey) -> float:
        """Tell the monitor, and return the relative gap."""
        unit, offset = self._form.objective_unit, self._form.offset
        self._monitor.solves = self._iteration.solves
        self._monitor.iterate = Iterate(
            self.iterations,
            survey.primal_objective * unit + offset,
            survey.dual_objective * unit + offset,
            survey.primal_residual,
            survey.dual_residual,
        )
        apart = abs(survey.primal_objective - survey.dual_objective)
        return max(apart, survey.mu * self._iteration.pairs) / self._size(survey)


def _divergence(survey: Survey) -> News | None:
    """Without an optimum, one objective runs past the other, whose side stays infeasible."""
    primal, dual = survey.primal_objective, survey.dual_objective
    if dual > _DIVERGED * (1 + abs(primal)) and survey.primal_residual > 0:
        return News.SEEMS_INFEASIBLE
    if -primal > _DIVERGED * (1 + abs(dual)) and survey.dual_residual > 0:
        return News.SEEMS_UNBOUNDED
    return None


def team_for(plan: Plan, ranks: int, threads: int) -> AbstractContextManager["Team | Ranks"]:
    if ranks > 1:
        from slpcore.barrier.ranks import on_ranks

        return on_ranks(plan, ranks, threads)
    return working(plan.analyses, 0, plan.partition.tree, plan.partition.joints, threads)
