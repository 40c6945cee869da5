"""The report's RUN JOB loop (figure 4.1): read the messages, solve, and tell what is new."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slpcore.benders.answers import Answer, Plan, Proof
from slpcore.benders.dropping import Shelf
from slpcore.benders.ledger import Ledger
from slpcore.benders.memory import Memory
from slpcore.benders.messages import PROVISIONAL, Backward, Cut, Forward, Offer
from slpcore.benders.settings import Settings
from slpcore.benders.solving import Solver, highs_settings
from slpcore.benders.subproblem import Subproblem
from slpcore.model.lp import LinearProgram
from slpcore.model.result import BASIC, SubproblemStats
from slpcore.model.split import Part
from slpcore.monitor import Monitor
from slpcore.runtime.jobs import Message, Step

_SAME_STATE = 1e-12  # relative
_RELEASES = 64  # so many are worth a message of their own
ROOM = 3


@dataclass(frozen=True, eq=False)
class Report:
    """`best` and `ray` are ids in the memory's ledgers, and only the chain's two ends have them."""

    memory: Memory
    stats: SubproblemStats
    retries: int = 0
    best_proof: int | None = None  # of the lower bound
    best_plan: int | None = None
    farkas_ray: int | None = None
    primal_ray: int | None = None
    lower_bound: float = -math.inf
    trouble: LinearProgram | None = None  # the subproblem, if it could not be solved


class BendersJob:
    """One subproblem's job. HiGHS is not touched until the first step."""

    def __init__(self, index: int, part: Part, settings: Settings, memory: Memory) -> None:
        self._index, self._part, self._settings = index, part, settings
        self._first, self._last = index == 0, index == settings.jobs - 1
        self._memory: Memory | None = memory
        self.plans, self._proofs = Ledger(memory.plans), Ledger(memory.proofs)
        self._lower, self._upper = -math.inf, memory.upper_bound
        self.best_plan: int | None = None
        self._best_proof: int | None = None
        self._farkas_ray: int | None = None
        self._primal_ray: int | None = None
        self._failed = False

        self._newest = Offer(PROVISIONAL, np.zeros(part.incoming), 0.0)
        self._believed = -math.inf  # what the predecessor's cuts will say that `_newest` costs
        self._in_flight: list[Cut] = []
        self._last_cut = -1
        self._last_offer: Offer | None = None
        self._cuts_sent = memory.cuts_sent
        self._unsolved = True
        self._outbox: list[Message] = []

        width = len(part.outgoing)
        self._cut_shelf = Shelf(width + 2 if settings.drop_cuts else ROOM * width + 100)
        self._offer_shelf = Shelf(ROOM * part.incoming + 20)
        self._solves = self._work = self._sent = self._received = 0
        self._most_rows = self._most_cuts = 0

    def step(self, inbox: Sequence[Message], monitor: Monitor) -> Step:
        if self._memory is not None:
            self._start(self._memory)
        self._read(inbox)
        if not self._unsolved:
            return self._finish(Step(outcome="unchanged"))

        rows, before, bounds = self._sub.rows, self._solver.iterations, (self._lower, self._upper)
        self._most_rows = max(self._most_rows, rows)
        self._most_cuts = max(self._most_cuts, len(self._sub.cuts))
        answer, early_cuts = self._solver.solve(monitor)
        iterations = self._solver.iterations - before
        self._unsolved = answer.outcome in ("sliced", "stopped")
        self._failed = answer.outcome == "failed"

        for proof in early_cuts:
            self._tell_predecessor(proof, "early_cut")
        if answer.proof:
            self._tell_predecessor(answer.proof, "optimality_cut")
        if answer.plan:
            self._tell_successor(answer.plan, answer.ray)
        if answer.outcome == "optimal":
            self._tidy(answer)

        objective = self._settings.objective
        proven = self._farkas_ray is not None or self._primal_ray is not None
        met = objective.gap(self._lower, self._upper) <= self._settings.gap
        step = Step(
            outcome=answer.outcome,
            solves=1,
            iterations=iterations,
            work=rows * iterations,
            rows=rows,
            again=self._unsolved,
            halt=proven or met or self._failed,
            lower_bound=objective.value(self._lower) if self._lower > bounds[0] else None,
            upper_bound=objective.value(self._upper) if self._upper < bounds[1] else None,
        )
        return self._finish(step)

    def report(self) -> Report:
        stats = SubproblemStats(
            rows=self._most_rows,
            columns=len(self._part.cols),
            solves=self._solves,
            iterations=self._solver.iterations if self._memory is None else 0,
            work=self._work,
            messages_sent=self._sent,
            messages_received=self._received,
            cuts=self._most_cuts,
        )
        if self._memory is not None:
            return Report(self._memory, stats)
        sub = self._sub
        newest = [] if self._newest.id == PROVISIONAL else [self._newest]
        memory = Memory(
            cuts=list(sub.cuts),
            offers=list(sub.pool) or newest,
            pooled=bool(sub.pool),
            cuts_sent=self._cuts_sent,
            plans=dict(self.plans.entries),
            proofs=dict(self._proofs.entries),
            basis=sub.simplex.held_basis() if self._settings.report_bases else None,
        )
        return Report(
            memory,
            stats,
            self._solver.retries,
            self._best_proof,
            self.best_plan,
            self._farkas_ray,
            self._primal_ray,
            self._lower,
            sub.as_lp() if self._failed else None,
        )

    def _start(self, memory: Memory) -> None:
        self._sub = Subproblem(self._part, self._first, highs_settings(self._settings))
        self._solver = Solver(self._sub, self._settings)
        for cut in memory.cuts:
            self._take_cut(cut)
        self._take_offers(memory.offers, memory.pooled)
        if memory.offers:
            self._believed = math.inf  # the predecessor will offer again, and say what it knows
        if memory.basis is not None:
            self._sub.simplex.set_basis(memory.basis)
        self._memory = None

    # Section 4.1: the predecessor changes the right-hand side, the successor adds a constraint.

    def _read(self, inbox: Sequence[Message]) -> None:
        self._received += len(inbox)
        for message in inbox:
            body = message.body
            if isinstance(body, Backward):
                self.plans.forget(body.released)
                self._upper = min(self._upper, body.upper_bound)
                if body.cut:
                    self._take_cut(body.cut)
            else:
                self._proofs.forget(body.released)
                self._lower = max(self._lower, body.lower_bound)
                if body.offers:
                    self._take_offer_message(body)

    def _take_cut(self, cut: Cut) -> None:
        self._proofs.claim(cut.id)
        self._sub.add_cut(cut)
        self._last_cut = cut.id
        self._unsolved = True

    def _take_offer_message(self, body: Forward) -> None:
        stalled = self._cuts_sent >= self._settings.patience and body.offers[0].id != PROVISIONAL
        self._solver.stalled = stalled
        if self._sub.pool and not stalled:
            self.plans.release(offer.id for offer in self._sub.pool if offer is not self._newest)
            self._sub.empty_pool()
        self._take_offers(body.offers, stalled or body.offers[-1].ray)
        self._believed = body.estimate
        self._in_flight = [cut for cut in self._in_flight if cut.id > body.last_cut]
        for cut in self._in_flight:
            value = cut.at(self._newest.state)
            if cut.optimality:
                self._believed = max(self._believed, value)
            elif value > 100 * self._settings.tolerance:
                self._believed = math.inf

    def _take_offers(self, offers: Sequence[Offer], pooled: bool) -> None:
        for offer in offers:
            if not self._sub.pool and self._newest.id != PROVISIONAL:
                self.plans.release([self._newest.id])
            if offer.id != PROVISIONAL:
                self.plans.claim(offer.id)
            if pooled:
                self._sub.pool_offer(offer)
            else:
                self._sub.set_offer(offer)
            if not offer.ray:
                self._newest = offer
            self._unsolved = True

    # Section 4.2: a job says nothing that its neighbour knows already.

    def _tell_predecessor(self, proof: Proof, kind: str) -> None:
        if proof.optimality and not (self._last or self._sub.has_optimality_cut):
            return  # the cost of the subproblems after this one is not known yet
        if self._first:
            self._prove(proof)
            return
        value = proof.at(self._newest.state) if proof.optimality else math.inf
        noise = self._settings.resolution * (1 + abs(value)) if proof.optimality else 0.0
        if not value > self._believed + noise:
            return
        cut = Cut(self._proofs.record(proof.entry), proof.slope, proof.constant, proof.optimality)
        change = _relative_change(self._believed, value)
        self._believed = value
        self._in_flight.append(cut)
        self._cuts_sent += kind != "early_cut"
        body = Backward(cut, self._upper, self.plans.take_released())
        self._send(kind if cut.optimality else "feasibility_cut", body, len(cut.slope) + 1, change)

    def _prove(self, proof: Proof) -> None:
        """A cut from the first subproblem speaks of the whole LP."""
        if not proof.optimality:
            self._farkas_ray = self._proofs.record(proof.entry)
        elif proof.constant > self._lower:
            outdated = [] if self._best_proof is None else [self._best_proof]
            self._lower, self._best_proof = proof.constant, self._proofs.record(proof.entry)
            self._proofs.forget(outdated)

    def _tell_successor(self, plan: Plan, ray: Plan | None) -> None:
        consistent = self._first or self._newest.id != PROVISIONAL
        if self._last:
            if consistent:
                self._complete(plan, ray)
            return
        cost = plan.cost if consistent else math.inf
        change = 1.0
        if ray is None and self._last_offer is not None:
            old = self._last_offer
            sizes = 1 + np.abs(plan.state) + np.abs(old.state)
            change = float((np.abs(plan.state - old.state) / sizes).max(initial=0.0))
            cheaper = cost + self._settings.resolution * (1 + abs(plan.cost)) < old.cost
            if change <= _SAME_STATE and not cheaper:
                return
        id = self.plans.record(plan.entry) if consistent else PROVISIONAL
        offers = [Offer(id, plan.state, cost if consistent else 0.0)]
        self._last_offer = None if ray else replace(offers[0], cost=cost)
        if ray and consistent:
            offers.append(Offer(self.plans.record(ray.entry), ray.state, ray.cost, ray=True))
        estimate = -math.inf if ray else plan.estimate
        released = self._proofs.take_released()
        body = Forward(tuple(offers), estimate, self._last_cut, self._lower, released)
        size = len(offers) * (len(plan.state) + 1)
        self._send("ray" if len(offers) > 1 else "offer", body, size, change)

    def _complete(self, plan: Plan, ray: Plan | None) -> None:
        """An offer from the last subproblem is a plan for the whole LP."""
        if ray:
            self._primal_ray = self.plans.record(ray.entry)
        if plan.cost < self._upper:
            outdated = [] if self.best_plan is None else [self.best_plan]
            self._upper, self.best_plan = plan.cost, self.plans.record(plan.entry)
            self.plans.forget(outdated)

    def _tidy(self, answer: Answer) -> None:
        """Discard slack cuts and unused offers, if there are too many."""
        assert answer.plan and answer.proof
        sub = self._sub
        self._cut_shelf.note_use(answer.proof.entry.parents)
        if sub.pool:
            self._offer_shelf.note_use(answer.plan.entry.parents)
        cuts, offers = self._cut_shelf.is_full(len(sub.cuts)), self._offer_shelf.is_full(len(sub.pool))
        basis = sub.simplex.held_basis() if cuts or offers else None
        if basis and cuts:
            ids = [cut.id for cut in sub.cuts]
            idle = (basis.rows[sub.first_cut :] == BASIC) & ~np.isin(ids, answer.proof.entry.parents)
            drop = self._cut_shelf.discards(ids, idle, self._lower, self._upper)
            sub.drop_cuts(drop)
            self._proofs.release(ids[k] for k in np.flatnonzero(drop))
        if basis and offers:
            ids = [offer.id for offer in sub.pool]
            idle = basis.cols[sub.first_offer :] != BASIC
            idle &= ~np.isin(ids, answer.plan.entry.parents) & (np.array(ids) < self._newest.id)
            drop = self._offer_shelf.discards(ids, idle, self._lower, self._upper)
            sub.drop_offers(drop)
            self.plans.release(ids[k] for k in np.flatnonzero(drop))

    def _send(self, kind: str, body: Forward | Backward, size: int, change: float = 0.0) -> None:
        receiver = self._index + (1 if isinstance(body, Forward) else -1)
        self._outbox.append(Message(self._index, receiver, kind, body, size, change))

    def _finish(self, step: Step) -> Step:
        if len(self.plans.released) >= _RELEASES:
            self._send("release", Backward(None, self._upper, self.plans.take_released()), 0)
        if len(self._proofs.released) >= _RELEASES:
            released = self._proofs.take_released()
            self._send("release", Forward((), -math.inf, self._last_cut, self._lower, released), 0)
        messages, self._outbox = tuple(self._outbox), []
        self._solves += step.solves
        self._work += step.work
        self._sent += len(messages)
        return replace(step, messages=messages)


def _relative_change(old: float, new: float) -> float:
    return 1.0 if math.isinf(new - old) else (new - old) / (1 + abs(old) + abs(new))
