"""What a job tells the back end after each step, and the search at the end of a run."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from slpcore.benders.bounds import Bounds
from slpcore.benders.memory import Memory
from slpcore.benders.messages import Bound
from slpcore.benders.store import Store
from slpcore.model.lp import LinearProgram
from slpcore.model.result import SubproblemStats
from slpcore.monitor import Monitor
from slpcore.runtime.jobs import Message, Step
from slpcore.simplex.solver import SimplexError


@dataclass(frozen=True, eq=False)
class Report:
    """The ids are in the memory's ledgers. Only the two ends of the chain have any."""

    memory: Memory
    stats: SubproblemStats
    lower: Bound
    upper: Bound
    best_proof: int | None  # the duals behind the best lower bound
    best_plan: int | None
    farkas_ray: int | None
    primal_ray: int | None
    retries: int
    trouble: str | None  # "stalled", "cramped" or "failed"
    subproblem: LinearProgram | None  # if it is in trouble


class Account:
    """Counts a job's work, and says when the run must end."""

    def __init__(self, store: Store, bounds: Bounds) -> None:
        self._store, self._bounds = store, bounds
        self._trouble: str | None = None
        self._solves = self._iterations = self._work = self._sent = self._received = 0
        self._most_rows, self._most_cuts = len(store.part.rows) + 1, 0

    def step(
        self, outcome: str, inbox: Sequence[Message], messages: list[Message], monitor: Monitor
    ) -> Step:
        store, bounds, solver = self._store, self._bounds, self._store.solver
        self._received += len(inbox)
        self._sent += len(messages)
        if outcome == "unchanged":
            return Step(tuple(messages), outcome)
        if outcome in ("failed", "cramped"):
            self._trouble = outcome
        elif bounds.stalled:
            self._trouble = self._trouble or "stalled"
        if solver is None:  # HiGHS refused the subproblem itself
            return Step(outcome=outcome, halt=True)

        rows, iterations = solver.rows, solver.iterations - self._iterations
        self._solves += 1
        self._iterations += iterations
        self._work += rows * iterations
        self._most_rows = max(self._most_rows, rows)
        self._most_cuts = max(self._most_cuts, solver.cuts)
        has_ray = store.proofs.ray is not None or store.plans.ray is not None
        lower_bound, upper_bound = news = bounds.take_news()
        done = bounds.end_the_run() or (news != (None, None) and bounds.meet_those_of(monitor))
        return Step(
            tuple(messages),
            outcome,
            solves=1,
            iterations=iterations,
            work=rows * iterations,
            rows=rows,
            again=outcome in ("sliced", "stopped"),
            halt=done or has_ray or self._trouble is not None,
            lower_bound=lower_bound,
            upper_bound=upper_bound,
        )

    def report(self) -> Report:
        store, bounds = self._store, self._bounds
        subproblem = None
        if self._trouble and store.solver:
            with suppress(SimplexError):
                subproblem = store.sub.as_lp()
        stats = SubproblemStats(
            rows=self._most_rows,
            columns=len(store.part.cols),
            solves=self._solves,
            iterations=self._iterations,
            work=self._work,
            messages_sent=self._sent,
            messages_received=self._received,
            cuts=self._most_cuts,
        )
        return Report(
            store.memory(bounds.headway),
            stats,
            bounds.lower,
            bounds.upper,
            best_proof=store.proofs.best,
            best_plan=store.plans.best,
            farkas_ray=store.proofs.ray,
            primal_ray=store.plans.ray,
            retries=store.solver.retries if store.solver else 0,
            trouble=self._trouble,
            subproblem=subproblem,
        )
