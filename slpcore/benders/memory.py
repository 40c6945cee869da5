"""What a job knows that is worth keeping: enough to go on from, in this process or a later one."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from slpcore.benders.bounds import Headway
from slpcore.benders.ledger import Entry, reconcile
from slpcore.benders.messages import Cut, Offer
from slpcore.benders.settings import Limits
from slpcore.model.result import AT_LOWER, BASIC, Basis


@dataclass(frozen=True, eq=False)
class Memory:
    cuts: Sequence[Cut] = ()
    offers: Sequence[Offer] = ()  # the pool, or else the newest offer
    pooled: bool = False
    headway: Headway = field(default_factory=Headway)
    plans: Mapping[int, Entry] = field(default_factory=dict)  # behind the offers that it sent
    proofs: Mapping[int, Entry] = field(default_factory=dict)  # behind the cuts that it sent
    basis: Basis | None = None


def reconciled(memories: Sequence[Memory]) -> list[Memory]:
    """Make memories agree that were taken at different instants, or with messages in flight.

    A job keeps an offer or a cut only if all that it stands on was saved too.
    """
    offers = [{offer.id for offer in memory.offers} for memory in reversed(memories)]
    cuts = [{cut.id for cut in memory.cuts} for memory in memories]
    plans = reconcile([memory.plans for memory in reversed(memories)], [set(), *offers[:-1]])[::-1]
    proofs = reconcile([memory.proofs for memory in memories], [set(), *cuts[:-1]])
    return [
        _trimmed(replace(memory, plans=own_plans, proofs=own_proofs), before, after)
        for memory, own_plans, own_proofs, before, after in zip(
            memories, plans, proofs, [{}, *plans[:-1]], [*proofs[1:], {}], strict=True
        )
    ]


def relimited(memory: Memory, old: Limits | None, new: Limits) -> Memory:
    """The memory under wider limits, or under the first ones."""
    if old is None:
        # Steep cuts are what the limit on prices is there to avoid.
        modest = {cut.id for cut in memory.cuts if np.abs(cut.slope).max(initial=0) <= new.price}
        memory = _trimmed(memory, {offer.id for offer in memory.offers if not offer.ray}, modest)
        basis = memory.basis
        if basis and memory.offers and not memory.pooled:
            rows = basis.rows.copy()
            rows[-1 - len(memory.cuts)] = AT_LOWER  # the offer's column takes the place of eta
            basis = Basis(np.append(basis.cols, np.int8(BASIC)), rows)
        return replace(memory, pooled=bool(memory.offers), headway=Headway(), basis=basis)
    price, reach = new.price - old.price, new.reach - old.reach
    return replace(
        memory,
        offers=[replace(offer, cost=offer.cost + price * offer.stretch) for offer in memory.offers],
        cuts=[replace(cut, constant=cut.constant - reach * cut.debt) for cut in memory.cuts],
        headway=Headway(),
    )


def _trimmed(memory: Memory, before: Container[int], after: Container[int]) -> Memory:
    if not any(offer.id in before for offer in memory.offers if not offer.ray):
        before = ()  # a ray is of no use without a point
    offers = [offer for offer in memory.offers if offer.id in before]
    cuts = [cut for cut in memory.cuts if cut.id in after]
    if len(offers) == len(memory.offers) and len(cuts) == len(memory.cuts):
        return memory
    basis = memory.basis
    if basis is not None:
        pool = memory.offers if memory.pooled else ()
        basis = Basis(
            _tail(basis.cols, [offer.id in before for offer in pool]),
            _tail(basis.rows, [cut.id in after for cut in memory.cuts]),
        )
    return replace(memory, offers=offers, cuts=cuts, basis=basis)


def _tail(places: np.ndarray, keep: list[bool]) -> np.ndarray:
    """Keep only some of the last entries."""
    return places[np.array([True] * (len(places) - len(keep)) + keep, bool)]
