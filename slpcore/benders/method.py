"""`--method benders`: split the LP, search for a verified answer, and account for the work."""

import os
import tempfile
from dataclasses import replace

import numpy as np

from slpcore.arrays import Ints
from slpcore.benders import saving
from slpcore.benders.search import FIRST_LIMITS, Search, State
from slpcore.errors import InputError
from slpcore.formats.checkpoint import CheckpointFile
from slpcore.formats.models import write
from slpcore.model import check
from slpcore.model.events import Event
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Phase, Result, Status, SubproblemStats
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.runtime.run import count_processors
from slpcore.simplex.certificates import direction_lp
from slpcore.structure.stages import assign_subproblems, count_periods

_LEAST_COLUMNS = 50  # of a subproblem, when neither the user nor the periods say
_SUSPECT = 500  # limits that have grown so much hint that the LP has no optimum


def solve_benders(lp: LinearProgram, options: Options, monitor: Monitor) -> Result:
    monitor.phase = "structure"
    file = None if options.checkpoint is None else CheckpointFile(options.checkpoint, lp, "benders")
    state = None if file is None else saving.load(file)
    notes = []
    if file and state:
        _require_same_split(lp, options, state, file)
        notes.append(f"Resumed from the checkpoint {file.path}.")
        monitor.lower_bound = state.lower_bound
        if state.plan is not None:
            monitor.upper_bound = check.objective_value(lp, state.plan)
    state = state or State(_assign(lp, options))
    monitor.best_plan = lambda: state.plan
    save = None if file is None else lambda state: saving.save(file, state)
    search = Search(lp, state, options, monitor, save=save)
    structure = monitor.elapsed()

    monitor.phase = "benders"
    tally = _Tally(np.bincount(state.assignment))
    answer = _find_answer(search, tally, options, monitor)
    notes += _describe(search, tally, options)
    if answer is None:
        status = monitor.stopped or Status.NUMERICAL_FAILURE
        answer = Result(model=lp, status=status, x=state.plan, lower_bound=state.lower_bound)
        if status is Status.NUMERICAL_FAILURE:
            notes.append(_explain_failure(search))
    iterations = sum(stats.iterations for stats in tally.stats)
    return replace(
        answer,
        subproblems=len(tally.stats),
        processors=count_processors(options),
        whole_lp_iterations=iterations if len(tally.stats) == 1 else 0,
        simulated_seconds=tally.simulated_seconds if options.backend == "simulated" else None,
        phases={
            "structure": Phase(structure),
            "benders": Phase(monitor.elapsed() - structure, iterations),
        },
        stats=tuple(tally.stats),
        events=_uncrossed(tally.events, answer),
        notes=tuple(notes),
    )


class _Tally:
    """Totals over every run of the jobs."""

    def __init__(self, columns: Ints) -> None:
        self.stats = [SubproblemStats(0, int(count), 0, 0, 0, 0, 0) for count in columns]
        self.events: list[Event] = []
        self.simulated_seconds = 0.0
        self.retries = 0
        self.plain_solves = 0

    def advance(self, search: Search) -> None:
        plain = search.state.limits is None
        run = search.advance()
        self.events += run.events
        self.simulated_seconds += run.simulated_seconds or 0.0
        for index, report in enumerate(run.reports):
            old, new = self.stats[index], report.stats
            self.retries += report.retries
            self.plain_solves += plain * new.solves
            self.stats[index] = SubproblemStats(
                rows=max(old.rows, new.rows),
                columns=new.columns,
                solves=old.solves + new.solves,
                iterations=old.iterations + new.iterations,
                work=old.work + new.work,
                messages_sent=old.messages_sent + new.messages_sent,
                messages_received=old.messages_received + new.messages_received,
                cuts=max(old.cuts, new.cuts),
            )


def _find_answer(
    search: Search, tally: _Tally, options: Options, monitor: Monitor
) -> Result | None:
    """A stabilised run always has an optimum, so auxiliary LPs must show when the LP has none."""
    lp, state = search.lp, search.state
    feasibility_asked = ray_asked = not lp.cost.any()
    point = None

    def solve_auxiliary(auxiliary: LinearProgram) -> Result | None:
        fresh = State(state.assignment, limits=FIRST_LIMITS)
        inner = Search(auxiliary, fresh, replace(options, gap=1e-6), monitor, auxiliary=True)
        while not (inner.answer or inner.exhausted or monitor.stopped):
            tally.advance(inner)
        return inner.answer

    while not (search.answer or search.exhausted or monitor.stopped):
        tally.advance(search)
        if search.answer or state.limits is None:
            continue
        doubt = search.exhausted or state.setbacks > 0
        dear = doubt or state.limits.price > _SUSPECT * FIRST_LIMITS.price
        far = doubt or state.limits.reach > _SUSPECT * FIRST_LIMITS.reach
        ask_for_ray = far and state.duals is None and not ray_asked
        if not feasibility_asked and (ask_for_ray or (dear and state.plan is None)):
            feasibility_asked = True
            found = solve_auxiliary(lp.replace(cost=0.0, offset=0.0))
            if found and found.status is Status.INFEASIBLE:
                return replace(found, model=lp)
            point = found.x if found else None  # unlike the best plan, not far out along a ray
            search.offer_plan(point)
        if ask_for_ray and point is not None:
            ray_asked = True
            found = solve_auxiliary(direction_lp(search.scaled.lp))
            if answer := search.unbounded(point, found.x if found else None):
                return answer
    return search.answer


def _uncrossed(events: list[Event], answer: Result) -> tuple[Event, ...]:
    """Rounding can leave a lower bound just above the cost of a plan that is found later."""
    costs = [event.upper_bound for event in events if event.upper_bound is not None]
    if answer.x is not None:
        costs.append(check.objective_value(answer.model, answer.x))
    least = min(costs, default=np.inf)
    return tuple(
        replace(event, lower_bound=least)
        if event.lower_bound is not None and event.lower_bound > least
        else event
        for event in events
    )


def _assign(lp: LinearProgram, options: Options) -> Ints:
    count = options.subproblems if options.split is None else len(options.split)
    if count is None:  # one for each processor, as far as the model has parts to give
        most = count_periods(lp) or min(lp.num_cols, max(2, lp.num_cols // _LEAST_COLUMNS))
        count = min(most, max(2, count_processors(options)))
    return assign_subproblems(lp, count, options.split)


def _require_same_split(
    lp: LinearProgram, options: Options, state: State, file: CheckpointFile
) -> None:
    count = len(state.memories)
    if options.subproblems not in (None, count):
        raise file.refusal(f"has {count} subproblems, not {options.subproblems}")
    if options.split is not None and not np.array_equal(_assign(lp, options), state.assignment):
        raise file.refusal("has another split")


def _describe(search: Search, tally: _Tally, options: Options) -> list[str]:
    count, solves = len(tally.stats), sum(stats.solves for stats in tally.stats)
    notes = [f"Nested Benders took {solves} solves of {count} subproblem{'s' * (count > 1)}."]
    stabilised = solves - tally.plain_solves
    how = "each subproblem took the best mixture of all the offers that it held."
    if stabilised and tally.plain_solves:
        why = "stalled" if search.stalled else "had no answer that passed the check"
        notes.append(
            f"The plain algorithm {why}, so the last {stabilised} solves were stabilised: {how} "
            "The option stabilize does so from the start."
        )
    elif stabilised:
        why = "" if options.stabilize else ", as the checkpoint's run was"
        notes.append(f"The run was stabilised{why}: {how}")
    if search.state.setbacks:
        notes.append("Numerical trouble made it go on with other tolerances or scaling.")
    if tally.retries:
        notes.append(f"{tally.retries} of the solves had to be repeated with other settings.")
    return notes


def _explain_failure(search: Search) -> str:
    cause = "No tolerance or scaling gave an answer that passes the check"
    advice = "Try fewer subproblems, or the method direct."
    index, subproblem = search.troubled_subproblem()
    try:
        handle, path = tempfile.mkstemp(prefix=f"slpcore-subproblem-{index + 1}-", suffix=".mps")
        os.close(handle)
        write(subproblem, path)
    except (OSError, InputError) as error:
        return (
            f"{cause}, and slpcore's subproblem {index + 1} could not be saved: {error}. {advice}"
        )
    return (
        f"{cause}. Subproblem {index + 1}, which gave most trouble, is in {path}; its names and "
        f"numbers are slpcore's own, after scaling, and not the model's. {advice}"
    )
