"""What a job holds: its subproblem, the offers and cuts in it, and the ledgers behind its own."""

import math
from collections.abc import Sequence

import numpy as np

from slpcore.benders.answers import Answer
from slpcore.benders.bounds import Bounds, Headway
from slpcore.benders.dropping import Shelf
from slpcore.benders.ledger import Ledger
from slpcore.benders.memory import Memory
from slpcore.benders.messages import PROVISIONAL, Cut, Offer
from slpcore.benders.settings import Settings
from slpcore.benders.solving import Solver, highs_settings
from slpcore.benders.subproblem import Subproblem
from slpcore.model.result import BASIC
from slpcore.model.split import Part


class Store:
    """Each offer and cut is claimed from its sender's ledger for as long as it is held."""

    def __init__(self, index: int, part: Part, settings: Settings, memory: Memory) -> None:
        self.part, self._index, self._settings = part, index, settings
        self._saved = memory
        self.resumes_with_offers = bool(memory.offers)
        self.plans, self.proofs = Ledger(memory.plans), Ledger(memory.proofs)
        self.newest = Offer(PROVISIONAL, np.zeros(part.incoming), 0.0)  # of the points offered
        self.last_cut = -1
        self.solver: Solver | None = None

        width = len(part.outgoing)
        self._discards = settings.drop_cuts or settings.limits is not None
        if settings.limits:
            self._cut_shelf = Shelf(_stabilised_room(width))
        else:
            # Section 3.1: as many cuts as the successor's linking rows have rank.
            self._cut_shelf = Shelf(max(1, width) if settings.drop_cuts else math.inf)
        self._offer_shelf = Shelf(_stabilised_room(part.incoming))

    @property
    def knows_later_costs(self) -> bool:
        """Whether it may pass an optimality cut: only if it is the last job or holds one."""
        return self._index == self._settings.jobs - 1 or self.sub.has_optimality_cut

    @property
    def goes_back_to_start(self) -> bool:
        """Whether its plans stand on a chain of offers from the first job."""
        return self._index == 0 or self.newest.id != PROVISIONAL

    def open(self) -> Solver:
        """Hand the subproblem to HiGHS, with what was saved, unless that has been done."""
        if self.solver is None:
            settings, saved = self._settings, self._saved
            self.sub = Subproblem(self.part, self._index, settings, highs_settings(settings))
            for cut in saved.cuts:
                self.take_cut(cut)
            for offer in saved.offers:
                self._take_offer(offer, saved.pooled)
            if saved.basis is not None:
                self.sub.simplex.set_basis(saved.basis)
            self.solver, self._saved = Solver(self.sub, settings), Memory()
        return self.solver

    def take_cut(self, cut: Cut) -> None:
        self.sub.add_cut(cut)
        self.proofs.claim(cut.id)
        self.last_cut = cut.id

    def take_offers(self, offers: Sequence[Offer]) -> None:
        """A point, with any ray from it. It replaces the last, unless the run is stabilised."""
        sub, point, stabilised = self.sub, offers[0], self._settings.limits is not None
        if stabilised and self._settings.tuned and sub.is_cheaper_copy(point):
            self.plans.release([sub.pool[-1].id])
            self.plans.claim(point.id)
            self.newest = sub.replace_newest(point)
            return
        if sub.pool and not stabilised:
            self.plans.release(offer.id for offer in sub.pool if offer is not self.newest)
            sub.empty_pool()
        for offer in offers:
            self._take_offer(offer, offers[-1].ray or (stabilised and point.id != PROVISIONAL))

    def _take_offer(self, offer: Offer, pooled: bool) -> None:
        if not self.sub.pool and self.newest.id != PROVISIONAL:
            self.plans.release([self.newest.id])
        if offer.id != PROVISIONAL:
            self.plans.claim(offer.id)
        if pooled:
            self.sub.pool_offer(offer)
        else:
            self.sub.set_offer(offer)
        if not offer.ray:
            self.newest = offer

    def discard_idle(self, answer: Answer, bounds: Bounds) -> None:
        """Discard cuts that are slack at the answer and offers that it does not use, if need be."""
        if not self._discards or answer.plan is None or answer.proof is None:
            return
        sub, known = self.sub, (bounds.lower.value, bounds.upper.value)
        self._cut_shelf.note_use(answer.proof.entry.parents)
        if sub.pool:
            self._offer_shelf.note_use(answer.plan.entry.parents)
        many_cuts = self._cut_shelf.is_full(len(sub.cuts))
        many_offers = self._offer_shelf.is_full(len(sub.pool))
        basis = sub.simplex.held_basis() if many_cuts or many_offers else None
        if basis and many_cuts:
            ids = [cut.id for cut in sub.cuts]
            drop = self._cut_shelf.discards(ids, basis.rows[sub.first_cut :] == BASIC, *known)
            sub.drop_cuts(drop)
            self.proofs.release(ids[k] for k in np.flatnonzero(drop))
        if basis and many_offers:
            ids = [offer.id for offer in sub.pool]
            idle = (basis.cols[sub.first_offer :] != BASIC) & (np.array(ids) < self.newest.id)
            drop = self._offer_shelf.discards(ids, idle, *known)
            sub.drop_offers(drop)
            self.plans.release(ids[k] for k in np.flatnonzero(drop))

    def memory(self, headway: Headway) -> Memory:
        if self.solver is None:
            return self._saved
        sub = self.sub
        return Memory(
            cuts=list(sub.cuts),
            offers=list(sub.pool) or ([] if self.newest.id == PROVISIONAL else [self.newest]),
            pooled=bool(sub.pool),
            headway=headway,
            plans=dict(self.plans.entries),
            proofs=dict(self.proofs.entries),
            basis=sub.simplex.held_basis(),
        )


def _stabilised_room(interface: int) -> int:
    """A stabilised run must discard, or its dense rows and columns would slow every solve."""
    return 3 * interface + 50
