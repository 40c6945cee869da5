"""`--method barrier`: presolve, plan, iterate, finish."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from slpcore import compiled
from slpcore.barrier.accounts import Accounts
from slpcore.barrier.finish import SUSPICIONS, Finish, verified
from slpcore.barrier.interior import NEARLY, Interior, News, team_for
from slpcore.barrier.plan import Plan
from slpcore.barrier.planner import make_plan
from slpcore.barrier.saving import Saver
from slpcore.barrier.standard import StandardForm
from slpcore.barrier.suspicions import settle, with_feasible_point
from slpcore.clock import charge
from slpcore.direct import solve_whole
from slpcore.errors import InputError
from slpcore.formats.checkpoint import CheckpointFile
from slpcore.machine import available_memory
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Basis, Result, Status
from slpcore.model.verdict import obvious_answer
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.structure.branches import Branches

_INTERPRETED = 1500  # nonzeros up to which running the kernels as Python beats compiling them

compiled.require_trial("slpcore.barrier.trial")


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
    """Making one presolves the LP, and looks quickly for a plan."""

    def __init__(
        self,
        lp: LinearProgram,
        options: Options,
        monitor: Monitor,
        saver: Saver,
        most_flops: float = math.inf,
    ) -> None:
        self._lp, self._options, self._monitor, self._saver = lp, options, monitor, saver
        self.accounts = Accounts(options)
        self.plan: Plan | None = None
        self._plans: Iterator[Plan | None] | None = None  # while the search for one may go on
        self._ruled_out: set[News] = set()
        self._answer: Result | None = None
        # A dense factor of that many flops would fill the memory.
        self._most_flops = min(most_flops, (self.accounts.ranks * available_memory() / 8) ** 1.5)
        self._drops_far = False
        self._keep_far = saver.is_version_1  # as the form of such a checkpoint did
        with self.accounts.guarded():
            if self._presolve():
                self._make_plan()

    @property
    def is_searching(self) -> bool:
        return self._plans is not None

    def solve(self, monitor: Monitor | None = None) -> Result:
        """A verified answer, or the monitor's reason to stop, or else a numerical failure."""
        self._monitor = monitor = monitor or self._monitor
        self.search_on()
        with self.accounts.guarded():
            if self.plan:
                self._answer = self._iterate(self.plan)
            proven = self._answer and self._answer.status in PROVEN
            if self._drops_far and not (proven or self.accounts.refusal or monitor.stopped):
                self._answer = self._again()
        self.plan, monitor.spare_answer = None, lambda: None
        stop = monitor.stopped or Status.NUMERICAL_FAILURE
        self.accounts.notes[:0] = self._saver.notes
        return self.accounts.added_to(self._answer or Result(model=self._lp, status=stop), monitor)

    def _presolve(self) -> bool:
        """Whether there is anything to go on with."""
        monitor = self._monitor
        if not (compiled.is_interpreted() or compiled.ready()):
            monitor.phase = "compiling"
            is_ready = compiled.prepare(monitor)
            monitor.end_phase("compiling")
            if not is_ready:
                return False
        monitor.phase = "presolve"
        reduced = self._saver.reduce(self._lp, monitor, self._keep_far, self.accounts.threads)
        self._reduced = reduced
        monitor.end_phase("presolve")
        self._drops_far = reduced.drops_far
        if obvious := obvious_answer(reduced.lp):
            basis = Basis(np.zeros(0, np.int8), np.ones(reduced.lp.num_rows, np.int8))
            claim = replace(obvious, basis=basis if obvious.status is Status.OPTIMAL else None)
            self._answer = verified(reduced, claim, self._options.gap)
            self.accounts.notes.append("Presolve left nothing to iterate on.")
        return not (obvious or monitor.stopped)

    def _make_plan(self) -> None:
        self._monitor.phase = "structure"
        self._form = form = StandardForm(self._reduced.lp, self._keep_far)
        charge("form", form.matrix)
        self._drops_far |= form.drops_far
        workers = self.accounts.workers, self.accounts.threads
        count, most = self._options.subproblems, self._most_flops
        tree, branches = self._lp.tree, None
        if tree and form.matrix.nnz:
            branches = Branches(tree, tree.row_nodes[self._reduced.rows], form.matrix)
        plans = make_plan(form, count, *workers, most, lambda: self._monitor.stopped, branches)
        self.plan = next(plans)
        self._plans = None if self.plan else plans
        self._monitor.end_phase("structure")

    def search_on(self) -> None:
        """If no plan was found quickly, search at length."""
        plans, self._plans = self._plans, None
        if plans and not self._monitor.stopped:
            with self.accounts.guarded():
                self.plan = next(plans)
                if self.plan is None and not self._monitor.stopped:
                    self.accounts.refuse("its factor would be too dense")
            self._monitor.end_phase("structure")

    def _iterate(self, plan: Plan) -> Result | None:
        options, monitor, accounts = self._options, self._monitor, self.accounts
        left, count = self._reduced.lp, plan.partition.count
        accounts.notes.append(
            f"Presolve left {left.num_rows:,} rows and {left.num_cols:,} columns. "
            f"The barrier method cut them into {count} subproblem{'s' * (count > 1)} "
            f"(hub columns: {len(plan.partition.hubs):,}; shared rows and hubs: "
            f"{plan.joints.unknowns:,})."
        )
        finish = Finish(self._lp, self._reduced, self._form, options, monitor, accounts)
        saved = self._saver.resume(self._form)
        plan.partition.forget_matrix()
        with team_for(plan, accounts.ranks, accounts.threads) as team:
            monitor.end_phase("structure")
            charge("team", parts=count, **plan.whole._asdict())
            monitor.phase, monitor.money = "barrier", self._reduced.money
            interior = Interior(plan, team, options, monitor, self._saver, saved)
            news, answer = finish.follow(interior, self._ruled_out)
            accounts.stats = interior.stats()
            point = None if answer else interior.point()
            iterations, error = interior.iterations, interior.error
            del interior, team, saved  # crossover needs the room
        monitor.end_phase("barrier", iterations)
        if answer is None and news in SUSPICIONS:
            self._ruled_out.add(news)
            answer = settle(self._lp, news, self._side_solve, options.gap)
            return answer if answer or monitor.stopped else self._again()
        if point and news is News.STOPPED:
            return finish.unfinished(point)
        if point and error <= NEARLY and not self._form.is_too_far(point.x):
            answer = finish.cross_over(point)
        if answer and answer.status is Status.UNBOUNDED:
            answer = with_feasible_point(self._lp, answer, self._side_solve, options.gap)
        if answer is None and not monitor.stopped:
            accounts.notes.append(f"It had no verified answer after {iterations} iterations.")
        return answer or (point and finish.unfinished(point))

    def _again(self) -> Result | None:
        """From the start, and now with the far bounds, which may matter after all."""
        self._keep_far, self.plan = True, None
        self.accounts.notes.append(f"It began again{', with the far bounds' * self._drops_far}.")
        if self._presolve():
            self._make_plan()
            self.search_on()
        return self._iterate(self.plan) if self.plan else self._answer

    def _side_solve(self, lp: LinearProgram, ruled_out: set[News], crossover: bool) -> Result:
        side = Barrier(lp, replace(self._options, crossover=crossover), self._monitor, Saver())
        side._ruled_out |= ruled_out
        return side.solve()
