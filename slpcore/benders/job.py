"""The report's RUN JOB loop (figure 4.1): read the messages, solve, and tell what is new."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slpcore.benders.answers import Answer, Plan, Proof
from slpcore.benders.bounds import Bounds
from slpcore.benders.dropping import Shelf
from slpcore.benders.ledger import Ledger
from slpcore.benders.memory import Memory
from slpcore.benders.messages import PROVISIONAL, Backward, Bound, Cut, Forward, Offer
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


@dataclass(frozen=True, eq=False)
class Report:
    """The ids are in the memory's ledgers. Only the two ends of the chain have any."""

    memory: Memory
    stats: SubproblemStats
    lower: Bound
    upper: Bound
    best_proof: int | None = None  # the duals behind the best lower bound
    best_plan: int | None = None
    farkas_ray: int | None = None
    primal_ray: int | None = None
    retries: int = 0
    trouble: str | None = None  # "stalled", "cramped" or "failed"
    subproblem: LinearProgram | None = None  # if it failed or stalled


class BendersJob:
    """One subproblem's job. HiGHS is not touched until the first step."""

    def __init__(self, index: int, part: Part, settings: Settings, memory: Memory) -> None:
        self._index, self._part, self._settings = index, part, settings
        self._first, self._last = index == 0, index == settings.jobs - 1
        self._memory: Memory | None = memory
        self.plans, self._proofs = Ledger(memory.plans), Ledger(memory.proofs)
        self._bounds = Bounds(settings, part.incoming, memory.headway)
        self._proven_lower, self._proven_upper = settings.known
        self._farkas_ray: int | None = None
        self._primal_ray: int | None = None
        self._trouble: str | None = None

        self._newest = Offer(PROVISIONAL, np.zeros(part.incoming), 0.0)
        self._believed = -math.inf  # what the predecessor's cuts will say that `_newest` costs
        self._in_flight: list[Cut] = []
        self._last_cut = -1
        self._last_offer: Offer | None = None
        self._unsolved = True
        self._outbox: list[Message] = []

        width = len(part.outgoing)
        if settings.limits:
            self._cut_shelf = Shelf(_steadied_room(width))
        else:
            # Section 3.1: as many cuts as the successor's linking rows have rank.
            self._cut_shelf = Shelf(max(1, width) if settings.drop_cuts else math.inf)
        self._offer_shelf = Shelf(_steadied_room(part.incoming))
        self._solves = self._iterations = self._work = self._sent = self._received = 0
        self._most_rows, self._most_cuts = len(part.rows) + 1, 0

    def step(self, inbox: Sequence[Message], monitor: Monitor) -> Step:
        if self._memory is not None:
            self._start(self._memory)
        self._read(inbox)
        if not self._unsolved:
            return self._finish(Step(outcome="unchanged"))

        rows, lower, upper = self._sub.rows, self._proven_lower, self._proven_upper
        self._most_rows = max(self._most_rows, rows)
        self._most_cuts = max(self._most_cuts, len(self._sub.cuts))
        answer, early_cuts = self._solver.solve(monitor)
        self._unsolved = answer.outcome in ("sliced", "stopped")

        for proof in early_cuts:
            self._tell_predecessor(proof, early=True)
        if answer.proof:
            self._tell_predecessor(answer.proof, early=False)
        if answer.plan:
            self._tell_successor(answer.plan, answer.ray)
        if answer.outcome == "optimal":
            self._tidy(answer)
        elif answer.outcome in ("failed", "cramped"):
            self._trouble = answer.outcome
        if self._bounds.stalled:
            self._trouble = self._trouble or "stalled"

        iterations = self._solver.iterations - self._iterations
        has_ray = self._farkas_ray is not None or self._primal_ray is not None
        step = Step(
            outcome=answer.outcome,
            solves=1,
            iterations=iterations,
            work=rows * iterations,
            rows=rows,
            again=self._unsolved,
            halt=has_ray or self._trouble is not None or self._bounds.end_the_run(),
            lower_bound=self._news(lower, self._proven_lower),
            upper_bound=self._news(upper, self._proven_upper),
        )
        return self._finish(step)

    def report(self) -> Report:
        stats = SubproblemStats(
            rows=self._most_rows,
            columns=len(self._part.cols),
            solves=self._solves,
            iterations=self._iterations,
            work=self._work,
            messages_sent=self._sent,
            messages_received=self._received,
            cuts=self._most_cuts,
        )
        if self._memory is not None:
            return Report(self._memory, stats, self._bounds.lower, self._bounds.upper)
        sub = self._sub
        newest = [] if self._newest.id == PROVISIONAL else [self._newest]
        memory = Memory(
            cuts=list(sub.cuts),
            offers=list(sub.pool) or newest,
            pooled=bool(sub.pool),
            headway=self._bounds.headway,
            plans=dict(self.plans.entries),
            proofs=dict(self._proofs.entries),
            basis=sub.simplex.held_basis(),
        )
        return Report(
            memory,
            stats,
            self._bounds.lower,
            self._bounds.upper,
            best_proof=self._proofs.best,
            best_plan=self.plans.best,
            farkas_ray=self._farkas_ray,
            primal_ray=self._primal_ray,
            retries=self._solver.retries,
            trouble=self._trouble,
            subproblem=sub.as_lp() if self._trouble else None,
        )

    def _start(self, memory: Memory) -> None:
        settings = self._settings
        self._sub = Subproblem(self._part, self._first, settings.limits, highs_settings(settings))
        self._solver = Solver(self._sub, settings)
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
                self._bounds.hear(upper=body.upper_bound)
                if body.cut:
                    self._take_cut(body.cut)
            else:
                self._proofs.forget(body.released)
                self._bounds.hear(lower=body.lower_bound)
                if body.offers:
                    self._take_offer_message(body)

    def _take_cut(self, cut: Cut) -> None:
        self._proofs.claim(cut.id)
        self._sub.add_cut(cut)
        self._last_cut = cut.id
        self._unsolved = True

    def _take_offer_message(self, body: Forward) -> None:
        point = body.offers[0]
        if point.id == PROVISIONAL and self._newest.id != PROVISIONAL:
            return  # after a resume, from a predecessor whose own offer was not saved
        steadied = self._settings.limits is not None
        if not steadied and self._sub.pool:
            self.plans.release(offer.id for offer in self._sub.pool if offer is not self._newest)
            self._sub.empty_pool()
        self._take_offers(
            body.offers, body.offers[-1].ray or (steadied and point.id != PROVISIONAL)
        )
        self._believed = body.estimate
        self._in_flight = [cut for cut in self._in_flight if cut.id > body.last_cut]
        for cut in self._in_flight:
            value = cut.at(point.state)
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

    def _tell_predecessor(self, proof: Proof, early: bool) -> None:
        if proof.optimality and not (self._last or self._sub.has_optimality_cut):
            return  # the cost of the subproblems after this one is not known yet
        if self._first:
            self._prove(proof)
            return
        value = proof.at(self._newest.state) if proof.optimality else math.inf
        noise = self._settings.resolution * (1 + abs(value)) if proof.optimality else 0.0
        if not value > self._believed + noise:
            return
        id = self._proofs.record(proof.entry)
        cut = Cut(id, proof.slope, proof.constant, proof.optimality, proof.debt)
        change = _relative_change(self._believed, value)
        self._believed = value
        self._in_flight.append(cut)
        kind = "early_cut" if early else "optimality_cut" if cut.optimality else "feasibility_cut"
        if not early:
            self._bounds.count_cut()
        body = Backward(cut, self._bounds.upper, self.plans.take_released())
        self._send(kind, body, len(cut.slope) + 1, change)

    def _prove(self, proof: Proof) -> None:
        """A cut from the first subproblem speaks of the whole LP."""
        if not proof.optimality:
            self._farkas_ray = self._proofs.record(proof.entry)
            return
        self._bounds.hear(lower=Bound(proof.constant, proof.debt))
        if proof.debt <= self._settings.negligible and proof.constant > self._proven_lower:
            self._proven_lower = proof.constant
            self._proofs.record_best(proof.entry)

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
        if consistent:
            offers = [Offer(self.plans.record(plan.entry), plan.state, cost, stretch=plan.stretch)]
        else:
            offers = [Offer(PROVISIONAL, plan.state, 0.0)]
        self._last_offer = None if ray else Offer(PROVISIONAL, plan.state, cost)
        if ray and consistent:
            offers.append(Offer(self.plans.record(ray.entry), ray.state, ray.cost, ray=True))
        estimate = -math.inf if ray else plan.estimate
        released = self._proofs.take_released()
        body = Forward(tuple(offers), estimate, self._last_cut, self._bounds.lower, released)
        size = len(offers) * (len(plan.state) + 1)
        self._send("ray" if len(offers) > 1 else "offer", body, size, change)

    def _complete(self, plan: Plan, ray: Plan | None) -> None:
        """An offer from the last subproblem is a plan for the whole LP."""
        if ray:
            self._primal_ray = self.plans.record(ray.entry)
        self._bounds.hear(upper=Bound(plan.cost, plan.stretch))
        if plan.stretch <= self._settings.negligible and plan.cost < self._proven_upper:
            self._proven_upper = plan.cost
            self.plans.record_best(plan.entry)

    def _tidy(self, answer: Answer) -> None:
        """Discard slack cuts and unused offers, if there are too many."""
        assert answer.plan and answer.proof
        sub, bounds = self._sub, (self._bounds.lower.value, self._bounds.upper.value)
        self._cut_shelf.note_use(answer.proof.entry.parents)
        if sub.pool:
            self._offer_shelf.note_use(answer.plan.entry.parents)
        many_cuts = self._cut_shelf.is_full(len(sub.cuts))
        many_offers = self._offer_shelf.is_full(len(sub.pool))
        basis = sub.simplex.held_basis() if many_cuts or many_offers else None
        if basis and many_cuts:
            ids = [cut.id for cut in sub.cuts]
            drop = self._cut_shelf.discards(ids, basis.rows[sub.first_cut :] == BASIC, *bounds)
            sub.drop_cuts(drop)
            self._proofs.release(ids[k] for k in np.flatnonzero(drop))
        if basis and many_offers:
            ids = [offer.id for offer in sub.pool]
            idle = (basis.cols[sub.first_offer :] != BASIC) & (np.array(ids) < self._newest.id)
            drop = self._offer_shelf.discards(ids, idle, *bounds)
            sub.drop_offers(drop)
            self.plans.release(ids[k] for k in np.flatnonzero(drop))

    def _news(self, old: float, new: float) -> float | None:
        settings = self._settings
        return settings.objective.value(new) if new != old and settings.shows_bounds else None

    def _send(self, kind: str, body: Forward | Backward, size: int, change: float = 0.0) -> None:
        receiver = self._index + (1 if isinstance(body, Forward) else -1)
        self._outbox.append(Message(self._index, receiver, kind, body, size, change))

    def _finish(self, step: Step) -> Step:
        bounds = self._bounds
        if len(self.plans.released) >= _RELEASES:
            self._send("release", Backward(None, bounds.upper, self.plans.take_released()), 0)
        if len(self._proofs.released) >= _RELEASES:
            released = self._proofs.take_released()
            self._send("release", Forward((), -math.inf, self._last_cut, bounds.lower, released), 0)
        messages, self._outbox = tuple(self._outbox), []
        self._solves += step.solves
        self._iterations += step.iterations
        self._work += step.work
        self._sent += len(messages)
        return replace(step, messages=messages)


def _steadied_room(interface: int) -> int:
    """A steadied run must discard, to keep its dense rows and columns from slowing every solve."""
    return 3 * interface + 50


def _relative_change(old: float, new: float) -> float:
    return 1.0 if math.isinf(new - old) else (new - old) / (1 + abs(old) + abs(new))
