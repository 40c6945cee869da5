"""The RUN JOB loop of Entriken's figure 4.1: read the messages, solve, and tell what is new."""

from collections.abc import Sequence

from slpcore.benders.account import Account, Report
from slpcore.benders.bounds import Bounds
from slpcore.benders.memory import Memory
from slpcore.benders.messages import Forward
from slpcore.benders.neighbours import Finish, Predecessor, Start, Successor
from slpcore.benders.settings import Settings
from slpcore.benders.store import Store
from slpcore.clock import charge
from slpcore.model.split import Part
from slpcore.monitor import Monitor
from slpcore.runtime.jobs import Message, Step
from slpcore.simplex.solver import SimplexError


class BendersJob:
    """One subproblem's job. HiGHS is not touched until the first step."""

    def __init__(self, index: int, part: Part, settings: Settings, memory: Memory) -> None:
        first, last = index == 0, index == settings.jobs - 1
        self.store = store = Store(index, part, settings, memory)
        self._bounds = bounds = Bounds(settings, part.incoming, memory.headway)
        self._predecessor = (Start if first else Predecessor)(index, store, bounds, settings)
        self._successor = (Finish if last else Successor)(index, store, bounds, settings)
        self._account = Account(store, bounds)

    def step(self, inbox: Sequence[Message], monitor: Monitor) -> Step:
        try:
            return self._read_solve_tell(inbox, monitor)
        except SimplexError:  # a number is beyond HiGHS, so the search must take another course
            return self._account.step("failed", inbox, [], monitor)

    def _read_solve_tell(self, inbox: Sequence[Message], monitor: Monitor) -> Step:
        solver = self.store.open()

        # Section 4.1: the predecessor changes the right-hand side, the successor adds a constraint.
        for message in inbox:
            if isinstance(message.body, Forward):
                self._predecessor.read(message.body)
            else:
                self._successor.read(message.body)
        if solver.is_solved:
            charge("mail")
            return self._account.step("unchanged", inbox, self._releases(), monitor)

        charge("mail", numbers=sum(message.size for message in inbox))
        answer, early_proofs = solver.solve(monitor)

        # Section 4.2: each neighbour hears only what it does not know yet. A job that has nothing
        # to tell wakes nobody, and when all jobs sleep, the run is at equilibrium.
        messages = []
        for proof in early_proofs:
            messages += self._predecessor.tell(proof, early=True)
        if answer.proof:
            messages += self._predecessor.tell(answer.proof)
        if answer.plan:
            messages += self._successor.tell(answer.plan, answer.ray)

        # Section 3.1: slack cuts may be discarded, and their senders need to keep less.
        self.store.discard_idle(answer, self._bounds)
        sub = self.store.sub
        held = sub.slopes.size + sub.pool_columns.size
        charge("step", sub.part.lp.matrix, held=held, cuts=len(sub.cuts) + len(sub.pool))
        return self._account.step(answer.outcome, inbox, messages + self._releases(), monitor)

    def _releases(self) -> list[Message]:
        return self._predecessor.release() + self._successor.release()

    def report(self) -> Report:
        return self._account.report()
