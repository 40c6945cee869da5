"""A job's dealings with the jobs beside it: what it takes from each, and what is news to each.

The first job has `Start` for a predecessor, and the last has `Finish` for a successor. What they
would tell those is said of the whole LP.
"""

import math

from slpcore.benders.answers import Plan, Proof
from slpcore.benders.bounds import Bounds
from slpcore.benders.messages import PROVISIONAL, Backward, Bound, Cut, Forward, Offer, distance
from slpcore.benders.settings import Settings
from slpcore.benders.store import Store
from slpcore.runtime.jobs import Message

_SAME_STATE = 1e-12  # relative
_RELEASES = 64  # so many are worth a message of their own


class Predecessor:
    """Offers come from it, and cuts go to it."""

    def __init__(self, index: int, store: Store, bounds: Bounds, settings: Settings) -> None:
        self._index, self._store, self._bounds, self._settings = index, store, bounds, settings
        # What its cuts will say that the newest offer costs. After a resume that is not known,
        # but it will offer again and say so.
        self._believed = math.inf if store.resumes_with_offers else -math.inf
        self._in_flight: list[Cut] = []

    def read(self, body: Forward) -> None:
        store = self._store
        store.proofs.forget(body.released)
        self._bounds.hear(lower=body.lower_bound)
        if not body.offers:
            return
        point = body.offers[0]
        if point.id == PROVISIONAL and store.newest.id != PROVISIONAL:
            return  # after a resume, from a predecessor whose own offer was not saved
        store.take_offers(body.offers)
        self._believed = body.estimate
        self._in_flight = [cut for cut in self._in_flight if cut.id > body.last_cut]
        for cut in self._in_flight:
            value = cut.at(point.state)
            if cut.optimality:
                self._believed = max(self._believed, value)
            elif value > 100 * self._settings.tolerance:
                self._believed = math.inf

    def tell(self, proof: Proof, early: bool = False) -> list[Message]:
        """A cut, if it changes what the predecessor believes of its newest offer."""
        store, value, noise = self._store, math.inf, 0.0
        if proof.optimality:
            if not store.knows_later_costs:
                return []
            value = proof.at(store.newest.state)
            noise = self._settings.noise(value)
        if not value > self._believed + noise:
            return []
        id = store.proofs.record(proof.entry)
        cut = Cut(id, proof.slope, proof.constant, proof.optimality, proof.debt)
        change = _relative_change(self._believed, value)
        self._believed = value
        self._in_flight.append(cut)
        kind = "early_cut" if early else "optimality_cut" if cut.optimality else "feasibility_cut"
        if not early:
            self._bounds.count_cut()
        return self._send(kind, cut, len(cut.slope) + 1, change)

    def release(self) -> list[Message]:
        """Name the offers that are no longer needed, if many have waited for a cut to take them."""
        return self._send("release") if len(self._store.plans.released) >= _RELEASES else []

    def _send(
        self, kind: str, cut: Cut | None = None, size: int = 0, change: float = 0.0
    ) -> list[Message]:
        body = Backward(cut, self._bounds.upper, self._store.plans.take_released())
        return [Message(self._index, self._index - 1, kind, body, size, change)]


class Start(Predecessor):
    def tell(self, proof: Proof, early: bool = False) -> list[Message]:
        """A cut from the first subproblem is a lower bound, or shows that the LP is infeasible."""
        store = self._store
        if not proof.optimality:
            store.proofs.record_ray(proof.entry)
        elif store.knows_later_costs and self._bounds.prove(Bound(proof.constant, proof.debt)):
            store.proofs.record_best(proof.entry)
        return []


class Successor:
    """Cuts come from it, and offers go to it."""

    def __init__(self, index: int, store: Store, bounds: Bounds, settings: Settings) -> None:
        self._index, self._store, self._bounds, self._settings = index, store, bounds, settings
        self._told: tuple[Plan, float] | None = None  # the last point, and its cost if known

    def read(self, body: Backward) -> None:
        self._store.plans.forget(body.released)
        self._bounds.hear(upper=body.upper_bound)
        if body.cut:
            self._store.take_cut(body.cut)

    def tell(self, plan: Plan, ray: Plan | None) -> list[Message]:
        """An offer, if its state is another than the last one's, or its cost is lower."""
        store = self._store
        cost = plan.cost if store.goes_back_to_start else math.inf
        change = 1.0
        if ray is None and self._told is not None:
            old, old_cost = self._told
            change = distance(plan.state, old.state)
            if change <= _SAME_STATE and not cost + self._settings.noise(plan.cost) < old_cost:
                return []
        self._told = None if ray else (plan, cost)
        if not store.goes_back_to_start:
            offers = [Offer(PROVISIONAL, plan.state, 0.0)]
        else:
            offers = [Offer(store.plans.record(plan.entry), plan.state, cost, stretch=plan.stretch)]
            if ray:
                offers.append(Offer(store.plans.record(ray.entry), ray.state, ray.cost, ray=True))
        kind = "ray" if len(offers) > 1 else "offer"
        return self._send(kind, tuple(offers), -math.inf if ray else plan.estimate, change)

    def release(self) -> list[Message]:
        """Name the cuts that are no longer needed, if many have waited for an offer."""
        return self._send("release") if len(self._store.proofs.released) >= _RELEASES else []

    def _send(
        self,
        kind: str,
        offers: tuple[Offer, ...] = (),
        estimate: float = -math.inf,
        change: float = 0.0,
    ) -> list[Message]:
        store = self._store
        released = store.proofs.take_released()
        body = Forward(offers, estimate, store.last_cut, self._bounds.lower, released)
        size = len(offers) * (len(store.part.outgoing) + 1)
        return [Message(self._index, self._index + 1, kind, body, size, change)]


class Finish(Successor):
    def tell(self, plan: Plan, ray: Plan | None) -> list[Message]:
        """An offer from the last subproblem is a plan for the whole LP, and so an upper bound."""
        store = self._store
        if store.goes_back_to_start:
            if ray:
                store.plans.record_ray(ray.entry)
            if self._bounds.achieve(Bound(plan.cost, plan.stretch)):
                store.plans.record_best(plan.entry)
        return []


def _relative_change(old: float, new: float) -> float:
    return 1.0 if math.isinf(new - old) else (new - old) / (1 + abs(old) + abs(new))
