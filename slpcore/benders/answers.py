"""Turning what HiGHS returns for a subproblem into plans and cuts, and measuring their errors.

A cut's slope and constant are computed from the multipliers alone, with the terms of the bounds
and of the cuts held, so that it is valid whatever HiGHS believed about its run.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats, Ints, dot
from slpcore.benders.ledger import Entry
from slpcore.benders.subproblem import Subproblem
from slpcore.model import check

_NOISE = 1e-13  # share of a sum's absolute terms that is rounding
_LARGE = 1e4  # a large value of a scaled column
_EXACT = 1e-12  # an error below every tolerance
_NONE = np.zeros(0)
_ONE = np.ones(1)


class Plan(NamedTuple):
    """A primal point or ray: the makings of an offer."""

    entry: Entry
    state: Floats  # outgoing
    cost: float  # of this subproblem and all before it
    estimate: float  # theta, by the cuts held
    stretch: float
    error: float


class Proof(NamedTuple):
    """A dual point or ray: the makings of a cut."""

    entry: Entry
    slope: Floats
    constant: float
    optimality: bool
    debt: float
    error: float

    def at(self, state: Floats) -> float:
        return self.constant + dot(self.slope, state)


class Answer(NamedTuple):
    """`outcome` is optimal, infeasible, unbounded, sliced, stopped, failed, or cramped by a box."""

    outcome: str
    plan: Plan | None = None
    proof: Proof | None = None
    ray: Plan | None = None
    error: float = 0.0


class Reader:
    """Reads the vectors of `Subproblem.as_lp`, in the subproblem's state at the time."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._sub = subproblem
        self._lp = lp = subproblem.part.lp
        self._transposed = transposed = lp.matrix.T
        self._sizes = copy.copy(transposed)  # the same pattern, without SciPy's checks
        self._sizes.data = np.abs(transposed.data)
        self._cost_sizes = np.abs(lp.cost)
        self._height, self._width = lp.matrix.shape
        outgoing = subproblem.part.outgoing
        self._outgoing: Ints | slice = outgoing
        if len(outgoing) == 1:  # a slice is quicker
            self._outgoing = slice(int(outgoing[0]), int(outgoing[0]) + 1)

    def plan_only(self, x: Floats) -> Answer:
        plan = self._point(x)
        return Answer("optimal", plan, error=plan.error)

    def optimal(self, x: Floats, duals: Floats) -> Answer:
        sub, plan, proof = self._sub, self._point(x), self.proof(duals, x)
        # The primal objective, less the dual one that the cut and the best pooled offer give.
        value = plan.cost - sub.origin.cost + (plan.estimate if sub.has_optimality_cut else 0.0)
        bound = proof.at(sub.origin.state)
        if sub.pool:
            bound += self._best_in_pool(proof, sub.pool_costs)
        size = 1 + abs(plan.cost) + abs(bound) + abs(proof.constant)
        gap = abs(value - bound) / size
        return Answer("optimal", plan, proof, error=_worst(plan.error, proof.error, gap))

    def infeasible(self, ray: Floats, least_margin: float) -> Answer | None:
        """None unless the cut is deep enough for the predecessor to feel it."""
        sub = self._sub
        proof = self.proof(check.without_noise(ray, _NOISE), None)
        margin = proof.at(sub.origin.state)
        if sub.pool:
            margin += self._best_in_pool(proof, 0.0)
        # An error in the ray counts as many times as the columns are large.
        if not margin > least_margin + _NOISE * abs(proof.constant) + _LARGE * proof.error:
            return None
        return Answer("infeasible", proof=proof, error=proof.error)

    def unbounded(self, x: Floats, ray: Floats) -> Answer | None:
        sub, lp = self._sub, self._sub.as_lp()
        ray = check.without_noise(ray)
        ray[np.isfinite(np.where(ray > 0, lp.col_upper, lp.col_lower))] = 0.0
        if not dot(lp.cost, ray) < -check.TOLERANCE * dot(np.abs(lp.cost), np.abs(ray)):
            return None
        ray /= np.abs(ray[: sub.theta]).max(initial=0.0) or np.abs(ray).max()
        drift = lp.matrix @ ray
        blocked = np.isfinite(np.where(drift > 0, lp.row_upper, lp.row_lower))
        error = np.abs(drift).max(where=blocked, initial=0.0)
        w = ray[sub.first_offer :] * sub.pool_scales
        entry, cost, _ = self._mixture(ray[: len(sub.part.cols)], w)
        direction = Plan(entry, ray[sub.part.outgoing], cost, -np.inf, 0.0, error)
        point = self._point(x)
        return Answer("unbounded", point, ray=direction, error=_worst(point.error, error))

    def proof(self, duals: Floats, x: Floats | None) -> Proof:
        """The cut that row duals at x give, or with no x a Farkas ray."""
        sub, lp, optimality = self._sub, self._lp, x is not None
        y = duals[: self._height]
        row_side = np.where(y > 0, lp.row_lower, lp.row_upper)
        usable = np.isfinite(row_side)
        y = y * usable
        constant, error = dot(y[usable], row_side[usable]), 0.0
        # The reduced costs, and the size of the terms that each is the sum of.
        reduced = (lp.cost if optimality else 0.0) - self._transposed @ y
        terms = self._sizes @ np.abs(y)
        if optimality:
            terms += self._cost_sizes

        used, weights = self._cuts_in_use(duals, optimality)
        if used:
            pulls = sub.slopes.take(used, axis=0) * weights[:, None]
            reduced[self._outgoing] += np.add.reduce(pulls)
            terms[self._outgoing] += np.add.reduce(np.abs(pulls))
            constant += dot(weights, sub.constants.take(used))
        shares = list(zip((sub.cuts[k] for k in used), weights.tolist(), strict=True))
        if optimality and sub.has_optimality_cut:  # theta's reduced cost
            error = abs(1 - sum(weight for cut, weight in shares if cut.optimality))

        noise = np.abs(reduced) <= _NOISE * terms
        reduced[noise] = 0.0
        slope = reduced[sub.state_cols].copy()
        reduced[sub.state_cols], noise[sub.state_cols] = 0.0, True
        side = np.where(reduced > 0, lp.col_lower, lp.col_upper)
        side[noise] = 0.0
        # A reduced cost that points at no bound is a fault, or a debt to a stabilised run's box.
        faulty, debt = np.isinf(side).nonzero()[0], 0.0
        if len(faulty):
            side[faulty] = 0.0 if x is None else x[faulty]
        constant += dot(reduced, side)
        if sub.limits and optimality:
            box = np.where(reduced[faulty] > 0, sub.col_lower[faulty], sub.col_upper[faulty])
            boxed = side[faulty] == box
            debt = float(np.abs(reduced[faulty[boxed]]).sum()) + dot(weights, sub.debts[used])
            faulty = faulty[~boxed]
            error = _worst(error, _largest(np.abs(slope)) / sub.steepest_slope - 1)

        y, parents = y[: len(sub.part.rows)], [cut.id for cut, _ in shares]
        if optimality:
            if len(faulty):
                faults = np.abs(reduced[faulty]) / (1 + 1e-3 * terms[faulty])
                error = _worst(error, _largest(faults))
            return Proof(Entry(y, parents, weights), slope, constant, True, debt, error)
        size = max(_largest(terms), _largest(np.abs(y)), weights.sum()) or 1.0
        error = _largest(np.abs(reduced[faulty])) / size
        if sub.limits and sub.tuned:  # else the predecessor stretches vastly to meet the rounding
            slope[np.abs(slope) <= _NOISE * size] = 0.0
        unit = max(_largest(np.abs(slope)), 1e-3 * size) if slope.any() else size
        entry = Entry(y / unit, parents, weights / unit)
        return Proof(entry, slope / unit, constant / unit, False, 0.0, error)

    def _cuts_in_use(self, duals: Floats, optimality: bool) -> tuple[list[int], Floats]:
        """The places of the cuts with a positive multiplier mu, and those multipliers."""
        sub = self._sub
        if not sub.cuts:
            return [], _NONE
        multipliers = duals[sub.first_cut :] * sub.cut_scales
        active = multipliers > 0
        used = (active if optimality else active & ~sub.optimality).nonzero()[0]
        return used.tolist(), multipliers[used]

    def _best_in_pool(self, proof: Proof, costs: Floats | float) -> float:
        """The least that a pooled point costs, the cut included, beyond what the origin does."""
        columns = self._sub.pool_columns
        prices = costs - _times(columns[:, :-1], proof.slope)
        return float(prices.min(where=columns[:, -1] > 0, initial=np.inf))

    def _point(self, solution: Floats) -> Plan:
        sub, lp = self._sub, self._lp
        x = np.minimum(np.maximum(solution[: self._width], lp.col_lower), lp.col_upper)
        own = x[: len(sub.part.cols)]
        if sub.pool:
            w = np.maximum(solution[sub.first_offer :], 0.0) * sub.pool_scales
            w /= dot(w, sub.pool_columns[:, -1]) or 1.0
            entry, cost, stretch = self._mixture(own, w)
            shift = np.einsum("i,ij->j", w, sub.pool_columns)
            x[sub.state_cols] = sub.origin.state - shift[:-1]
            error = abs(1 - shift[-1])
        else:
            entry = Entry(own, [], _NONE) if sub.first else Entry(own, [sub.origin.id], _ONE)
            x[sub.state_cols] = sub.origin.state
            cost, stretch, error = sub.origin.cost + dot(lp.cost, x), 0.0, 0.0
        if sub.limits:
            less, more = np.maximum(solution[sub.theta + 1 : sub.first_offer], 0.0).reshape(2, -1)
            x[sub.state_cols] += more - less
            distance = sub.stretch_weight * float(np.abs(more - less).sum())
            cost, stretch = cost + sub.limits.price * distance, stretch + distance
        activity, state = lp.matrix @ x, x[self._outgoing].copy()
        excess = _largest(np.maximum(lp.row_lower - activity, activity - lp.row_upper))
        estimate = -np.inf
        if sub.cuts:
            # What each cut asks of theta, or of zero.
            asked = sub.constants + _times(sub.slopes, state)
            of_theta = asked[sub.optimality]
            estimate = float(np.maximum.reduce(of_theta, initial=-np.inf))
            if len(of_theta) < len(asked):
                excess = _worst(excess, _largest(asked[~sub.optimality]))
        if not excess <= _EXACT:
            excess /= 1 + 1e-4 * _largest(np.abs(x))
        return Plan(entry, state, cost, estimate, stretch, _worst(error, excess))

    def _mixture(self, own: Floats, w: Floats) -> tuple[Entry, float, float]:
        """The ledger entry, the cost and the stretch of own values on top of pooled offers."""
        used = np.flatnonzero(w > 0)
        offers = [self._sub.pool[k] for k in used]
        cost = dot(self._lp.cost[: len(own)], own)
        cost += dot(w[used], np.array([offer.cost for offer in offers]))
        stretch = dot(w[used], np.array([offer.stretch for offer in offers]))
        return Entry(own, [offer.id for offer in offers], w[used]), cost, stretch


def _times(matrix: Floats, vector: Floats) -> Floats:
    """The product, without BLAS for the same reasons as `dot`."""
    product: Floats = (
        matrix[:, 0] * vector[0] if len(vector) == 1 else np.einsum("ij,j->i", matrix, vector)
    )
    return product


def _largest(values: Floats) -> float:
    """But at least zero."""
    return float(np.maximum.reduce(values, initial=0.0))


def _worst(*errors: float) -> float:
    """Unlike `max`, this never loses a NaN."""
    return math.inf if math.isnan(sum(errors)) else float(max(errors))
