"""Section 4.2's "solution unchanged", seen without a run of HiGHS.

About half of all messages leave the solution as it is: a cut that it satisfies, an offer that is
no better than those it uses, or the state that it has already at another cost.
"""

from slpcore.benders.answers import Answer, Plan
from slpcore.benders.ledger import Entry
from slpcore.benders.messages import Cut, Offer
from slpcore.benders.subproblem import Subproblem


class Standing:
    """An optimal answer, kept for as long as the subproblem's news leaves it optimal."""

    def __init__(self, sub: Subproblem, answer: Answer) -> None:
        assert answer.plan
        self._sub, self._error = sub, answer.error
        self._plan, self._proof = answer.plan, answer.proof
        self._layout = sub.layout
        # The offer that the plan stands on, unless it mixes several.
        self._base: Offer | None = sub.origin
        if sub.pool:
            used = [offer for offer in sub.pool if [offer.id] == self._plan.entry.parents]
            self._base = used[0] if used else None

    def after(self, news: list[Cut | Offer]) -> Answer | None:
        """The answer with the news taken in, or None if the simplex method must find it."""
        if self._sub.layout != self._layout:
            return None
        for item in news:
            if not (self._satisfies(item) if isinstance(item, Cut) else self._takes(item)):
                return None
        return Answer("optimal", self._plan, self._proof, error=self._error)

    def _satisfies(self, cut: Cut) -> bool:
        return cut.at(self._plan.state) <= (self._plan.estimate if cut.optimality else 0.0)

    def _takes(self, offer: Offer) -> bool:
        sub, plan, base = self._sub, self._plan, self._base
        if offer.ray:
            return False
        if base and sub.same_state(offer, base) and (not sub.pool or offer.cost <= base.cost):
            self._base = Offer(offer.id, base.state, offer.cost, stretch=offer.stretch)
            self._plan = Plan(
                Entry(plan.entry.vector, [offer.id], plan.entry.weights),
                plan.state,
                offer.cost + (plan.cost - base.cost),
                plan.estimate,
                max(0.0, offer.stretch + (plan.stretch - base.stretch)),
                plan.error,
            )
            return True
        if not sub.pool or self._proof is None:
            return False
        # The reduced cost of the offer's column. It is negative if one that is in use got cheaper.
        total = plan.cost + (plan.estimate if sub.has_optimality_cut else 0.0)
        held = {each.id for each in sub.pool}
        no_gain = offer.cost + self._proof.at(offer.state) >= total
        return no_gain and held.issuperset(plan.entry.parents)
