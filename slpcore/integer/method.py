"""An integer model, step by step: relaxation, hubs, first plan, closing the gap, and HiGHS."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from slpcore.arrays import Bools, Floats
from slpcore.clock import charge
from slpcore.errors import InputError
from slpcore.integer.closing import Closing
from slpcore.integer.form import Form, Guide
from slpcore.integer.hubs import round_hubs
from slpcore.integer.planning import Planner, long_prices
from slpcore.integer.standing import Standing
from slpcore.integer.timeline import Timeline, find_timeline
from slpcore.integer.whole import Whole
from slpcore.integer.windows import Cutter, Workers
from slpcore.model.check import Evidence
from slpcore.model.integers import relaxation
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status, SubproblemStats
from slpcore.model.verdict import certify
from slpcore.monitor import Monitor
from slpcore.options import Options

Method = Callable[[LinearProgram, Options, Monitor], Result]

_SMALL = 20_000  # nonzeros, below which HiGHS has the model to itself
_WINDOW = 4000  # nonzeros in a window's core
_FIRST_GAP = 0.01  # the first plan's windows aim no closer, so that there is a plan soon
_SETTLED = 1e-4  # an integer's distance from a whole number, and that of its terms in modest values
_NO_OPTIMUM = (Status.INFEASIBLE, Status.UNBOUNDED)
_TICK = 0.05  # seconds between looks at HiGHS
# Times the work so far, that closing the gap is predicted to take: from here HiGHS joins in, and
# from here it takes over if there is no core to spare.
_SLOW, _HOPELESS = 2, 20
_LAG = 4  # times the work of one way to close the gap, that the other may have had


def solve_integer(
    solve_lp: Method, lp: LinearProgram, options: Options, monitor: Monitor
) -> Result:
    """`solve_lp` is all that is known here of the methods for LPs."""
    if options.split is not None and options.method == "auto":
        raise InputError("the windows of an integer model are even: give subproblems, not split")
    if options.replay is not None:
        raise InputError("only the solve of an LP can be replayed, and this model has integers")
    return _Solve(solve_lp, lp, options, monitor).run()


def choose(form: Form, count: int | None = None) -> tuple[Timeline | None, str]:
    """The timeline to cut, or None if HiGHS is to have the whole model, and the reason."""
    if count == 1:
        return None, "one subproblem was asked for"
    if not count and form.lp.matrix.nnz < _SMALL:
        return None, "the model is small"
    timeline = find_timeline(form.lp)
    if count or timeline.is_long:
        return timeline, "it has integers on a long horizon"
    return None, "it has no long horizon"


class _Solve:
    def __init__(
        self, solve_lp: Method, lp: LinearProgram, options: Options, monitor: Monitor
    ) -> None:
        self._solve_lp, self._lp, self._options, self._monitor = solve_lp, lp, options, monitor
        self._workers = Workers(options, monitor)
        self._whole: Whole | None = None
        self._iterations, self._simulated, self._count = 0, 0.0, 1
        self._standing = Standing(lp, options, monitor, self._solve)
        self._note = self._standing.notes.append

    def run(self) -> Result:
        try:
            result = self._decide()
        finally:
            if self._whole:
                self._whole.close()
        self._standing.save(when_due=False)
        workers, costs = self._workers, self._options.costs
        searched = self._whole.iterations if self._whole else 0
        simulated = self._simulated + workers.simulated_seconds
        simulated += costs.per_work * self._lp.num_rows * searched
        rows, cols = self._lp.matrix.shape
        whole = [SubproblemStats(rows, cols, 1, searched, rows * searched, 0, 0)] * bool(
            self._whole
        )
        return replace(
            result,
            subproblems=self._count,
            processors=workers.processors,
            whole_lp_iterations=self._iterations + searched,
            simulated_seconds=simulated if self._options.backend == "simulated" else None,
            phases=dict(self._monitor.phases),
            stats=(*workers.stats(), *whole),
            events=tuple(workers.events),
            notes=tuple(self._standing.notes),
        )

    def _decide(self) -> Result:
        standing = self._standing
        if not standing.is_settled and (timeline := self._timeline()):
            if answer := self._without_optimum():
                return answer
            if self._relaxed.status is Status.OPTIMAL:
                self._by_windows(timeline)
        if self._goes_on():
            self._by_highs()
        if standing.plan and standing.plan.duals is None and not self._monitor.stopped:
            with self._phase("prices"):
                standing.price(standing.plan.x)
        if not (standing.is_settled or self._is_out_of_time()):
            if answer := self._without_optimum():
                return answer
            if self._whole and self._whole.found_none:
                evidence = Evidence(True, "", bound_checked=False)
                return Result(model=self._lp, status=Status.INFEASIBLE, evidence=evidence)
            if not (self._whole and self._whole.hit_limit):
                return standing.answer()
        return standing.answer(self._monitor.stopped or Status.TIME_LIMIT)

    def _timeline(self) -> Timeline | None:
        if self._options.method == "direct":
            return None
        with self._phase("structure"):
            timeline, why = choose(self._form, self._options.subproblems)
        if timeline is None:
            self._note(f"No decomposition, as {why}.")
        return timeline

    def _without_optimum(self) -> Result | None:
        """The answer, if the relaxation shows that there is no optimum."""
        relaxed = self._relaxed
        if relaxed.status is Status.INFEASIBLE:
            self._note("Even the relaxation is infeasible.")
            return replace(relaxed, model=self._lp)
        if relaxed.status is not Status.UNBOUNDED:
            return None
        self._note("The relaxation is unbounded, so any plan makes the model so.")
        free = self._lp.replace(cost=0.0, offset=0.0)
        with self._monitor.branch() as own:
            found = solve_integer(
                self._solve_lp, free, replace(self._options, checkpoint=None), own
            )
        if found.x is None:
            return replace(found, model=self._lp, lower_bound=-np.inf)
        return replace(relaxed, model=self._lp, x=found.x, evidence=None)

    def _by_windows(self, timeline: Timeline) -> None:
        form, standing, relaxed, options = self._form, self._standing, self._relaxed, self._options
        assert relaxed.x is not None
        assert relaxed.row_duals is not None
        cutter, guide = Cutter(form.lp, timeline), form.guide(relaxed.x, relaxed.row_duals)
        entries = int(np.diff(form.lp.matrix.indptr)[timeline.order].sum())
        most = len(timeline.order) // timeline.reach
        self._count = options.subproblems or max(2, min(entries // _WINDOW, most))
        quarter = abs(standing.checked) / form.money / 4
        allowance = options.mip_gap * quarter
        if standing.plan is None:
            self._first_plan(cutter, guide, allowance, max(options.mip_gap, _FIRST_GAP) * quarter)
        if standing.plan and self._goes_on() and form.lp.integer[timeline.order].any():
            self._close(Closing(form, cutter, self._workers, standing, guide, allowance))

    def _first_plan(self, cutter: Cutter, guide: Guide, allowance: float, rough: float) -> None:
        workers = self._workers
        with self._phase("hubs"):
            found = round_hubs(cutter, workers, guide, self._unsettled, self._guide, allowance)
        if found is None:
            if not self._monitor.stopped:
                self._note("The relaxation led to no whole values for the hubs.")
            return
        # Windows may buy from a long row that binds. If no LP can make up for that, they may not.
        for prices in long_prices(cutter, found):
            with self._phase("windows"):
                start = Guide(found.x, prices)
                x = Planner(cutter, workers, start, self._unsettled, self._count, rough).run()
            if x is None:
                break
            with self._phase("prices"):
                self._standing.offer(x := self._form.outward(x))
                self._standing.price(x)
            if self._standing.plan:
                break
        if not self._monitor.stopped:
            made = "gave a first plan" if self._standing.plan else "found no plan"
            self._note(f"The relaxation and {self._count:,} windows {made}.")

    def _close(self, closing: Closing) -> None:
        """Each batch goes to the way that has lately gained most for its work.

        Gains come in bursts, so unless the end is in sight, neither is left far behind the other.
        """
        standing, workers = self._standing, self._workers
        ways = {
            "improving": closing.improve(self._count),
            "bounding": closing.bound(self._count // 2),
        }
        rates, spent = dict.fromkeys(ways, np.inf), dict.fromkeys(ways, 0)
        has_spare = workers.processors > 1 and self._options.backend == "threads"
        while rates and self._goes_on():
            name = max(rates, key=lambda name: rates[name])
            work = standing.excess / max(rates[name], 1e-200) / max(workers.work, 1)
            if work > _SLOW:
                name = next((other for other in rates if _LAG * spent[other] < spent[name]), name)
            rate = rates.pop(name)  # it comes back last, and so loses the next tie
            if work > _HOPELESS and not has_spare:
                break
            if work > _SLOW and has_spare and not self._whole:
                self._start_highs()
                workers.lend(1)
            before = standing.excess, workers.work
            with self._phase(name):
                if next(ways[name], "ended") is None:
                    spent[name] += (cost := max(workers.work - before[1], 1))
                    now = (before[0] - standing.excess) / cost
                    rates[name] = now if rate == np.inf else (rate + now) / 2
                if self._whole:
                    self._whole.exchange()
            if self._whole and not self._whole.is_running:
                break
        if self._whole:
            workers.lend(-1)

    def _start_highs(self) -> Whole:
        start = ", from the best plan so far" * bool(self._standing.plan)
        self._note(f"HiGHS's branch and bound took the whole model{start}.")
        self._whole = Whole(
            self._form, self._standing, self._options, lambda: self._relaxed.status in _NO_OPTIMUM
        )
        return self._whole

    def _by_highs(self) -> None:
        with self._phase("search"):
            whole, real = self._whole or self._start_highs(), self._options.backend != "simulated"
            while whole.is_running and (self._goes_on() if real else not self._monitor.stopped):
                whole.exchange(_TICK)
                self._standing.save()
            whole.close()
            charge("branching", pivots=whole.iterations)

    def _goes_on(self) -> bool:
        return not (self._standing.is_settled or self._is_out_of_time())

    def _is_out_of_time(self) -> bool:
        """A search ends in time for its last plan to get its prices."""
        monitor, plan = self._monitor, self._standing.plan
        spare = min(2 * self._standing.pricing_seconds, monitor.elapsed() / 10)
        return bool(monitor.stopped or (plan and monitor.remaining() < spare))

    @cached_property
    def _form(self) -> Form:
        return Form(self._lp)

    @cached_property
    def _relaxed(self) -> Result:
        with self._phase("relaxation"):
            found = self._solve(relaxation(self._lp), crossover=False, shown=True)
        if found.status is Status.OPTIMAL:
            self._standing.raise_bound(found.lower_bound, checked=True)
        return found

    def _unsettled(self, x: Floats) -> Bools:
        """The integers that are not whole. Beside a big M, even a slight fraction counts."""
        return self._form.lp.integer & (np.abs(x - np.round(x)) > self._slight)

    @cached_property
    def _slight(self) -> Floats:
        lp, value = self._form.lp, self._form.value
        largest = abs(lp.matrix).max(axis=0).toarray().ravel() if lp.num_rows else 0.0
        return _SETTLED * value / np.maximum(largest, value)

    def _guide(self, lp: LinearProgram) -> Guide | None:
        found = self._solve(lp, crossover=False)
        return (
            None if found.x is None or found.row_duals is None else Guide(found.x, found.row_duals)
        )

    def _solve(self, lp: LinearProgram, crossover: bool = True, shown: bool = False) -> Result:
        options = replace(
            self._options,
            crossover=crossover and self._options.crossover,
            subproblems=None,
            split=None,
            step_limit=None,
            checkpoint=None,
        )
        if self._whole and self._whole.is_running and options.backend == "threads":
            options = replace(options, processors=self._workers.processors)
        with self._monitor.branch() as own:
            own.phases, self._monitor.current = {}, own if shown else None
            found = certify(self._solve_lp(lp, options, own), options.gap)
        self._iterations += found.whole_lp_iterations
        self._simulated += found.simulated_seconds or 0.0
        return found

    @contextmanager
    def _phase(self, name: str) -> Iterator[None]:
        self._monitor.phase, first = name, len(self._workers.events)
        yield
        self._monitor.end_phase(name, sum(e.iterations for e in self._workers.events[first:]))
