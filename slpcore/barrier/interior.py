"""Running the iteration on a plan until it converges, diverges or stalls."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np

from slpcore.barrier.effort import Effort
from slpcore.barrier.iteration import Iteration, Survey
from slpcore.barrier.plan import Plan
from slpcore.barrier.saving import Saver
from slpcore.barrier.standard import Point, StandardForm
from slpcore.barrier.team import Team, working
from slpcore.model.result import Status, SubproblemStats
from slpcore.monitor import Iterate, Monitor
from slpcore.options import Options

if TYPE_CHECKING:
    from slpcore.barrier.ranks import Ranks

_RESIDUAL = 2e-7  # in the standard form, where a typical bound and a typical cost are 1
_MOST_ITERATIONS = 600
_PATIENCE = 25  # iterations in which some measure must improve by a third
_DIVERGED = 1e3  # one objective over the other


class News(Enum):
    CONVERGED = auto()
    SEEMS_INFEASIBLE = auto()
    SEEMS_UNBOUNDED = auto()
    STALLED = auto()  # and ended
    STOPPED = auto()  # by the monitor or the step limit


class Interior:
    def __init__(
        self,
        form: StandardForm,
        plan: Plan,
        team: "Team | Ranks",
        options: Options,
        monitor: Monitor,
    ) -> None:
        self._form, self._partition, self._team = form, plan.partition, team
        self._options, self._monitor, self._joints = options, monitor, plan.joints
        self._iteration = Iteration(team.run, team.orders, int(form.kinds.sum()), plan.correctors)
        self.iterations = 0
        self.error = math.inf  # of the present point; 1 is converged

    def point(self) -> Point:
        return self._partition.join(self._team.points())

    def run(self, gap: float, saver: Saver) -> Iterator[News]:
        """News of the present point. A caller who is not satisfied with it asks for more."""
        saved, monitor = saver.resume(self._form), self._monitor
        if saved:
            self._team.move_to(self._partition.deal(saved))
        survey = self._iteration.survey() if saved else self._iteration.start()
        bar, best, idle = 1.0, np.full(3, np.inf), 0
        while True:
            found = self._show(survey)
            errors = np.array(
                [
                    found / gap,
                    survey.primal_residual / (_RESIDUAL + 1e-13 * survey.primal_size),
                    survey.dual_residual / (_RESIDUAL + 1e-13 * survey.dual_size),
                ]
            )
            self.error = float(errors.max())
            if not np.isfinite([self.error, survey.mu]).all():
                break
            if self.iterations == self._options.step_limit:
                monitor.stop(Status.TIME_LIMIT)
            if saver.due or (saver.wanted and (monitor.stopped or self.error <= bar)):
                saver.save(self._form, self.point())
            if monitor.stopped:
                break
            if self.error <= bar:
                yield News.CONVERGED
                bar = self.error / 3
            elif news := _divergence(survey):
                yield news
            measures = np.array([survey.mu, *np.maximum(errors[1:], bar)])
            if np.any(measures < best / 1.5):
                best, idle = np.minimum(best, measures), 0
            idle += 1
            exhausted = survey.mu * self._iteration.pairs < 1e-6 * gap * self._size(survey)
            if (
                idle > _PATIENCE
                or self.iterations >= _MOST_ITERATIONS
                or (exhausted and self.iterations > 5)
            ):
                break
            # Far from the optimum the factor is accurate, and checking it would be a waste.
            tolerance = max(0.15 * _RESIDUAL * bar, min(1e-3 * found, 1e-4))
            survey = self._iteration.step(survey, tolerance if found < 1e-3 or idle > 3 else None)
            self.iterations += 1
        yield News.STOPPED if monitor.stopped else News.STALLED

    def stats(self) -> tuple[SubproblemStats, ...]:
        """Each subproblem's, and then one for all the joints. Work is in flops."""
        solves, factorisations = self._iteration.solves, self._iteration.factorisations

        def line(effort: Effort) -> SubproblemStats:
            work, boundary = (
                effort.flops(factorisations, solves),
                math.isqrt(effort.passed // max(effort.nodes, 1)),
            )
            passes = self._iteration.passes
            return SubproblemStats(
                effort.unknowns,
                effort.columns,
                solves,
                self.iterations,
                work,
                passes,
                passes + solves,
                boundary,
            )

        return tuple(map(line, (*self._team.efforts, self._joints)))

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


def team_for(
    plan: Plan, ranks: int, threads: int, most_flops: float
) -> AbstractContextManager["Team | Ranks"]:
    partition = plan.partition
    if ranks > 1:
        from slpcore.barrier.ranks import on_ranks

        return on_ranks(partition, ranks, threads, most_flops)
    mine = [partition.take(part) for part in range(partition.count)]
    return working(mine, 0, partition.count, partition.joints, threads, most_flops)
