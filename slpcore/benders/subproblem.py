"""One subproblem of section 3.2, kept in HiGHS while offers and cuts change it.

    minimise   c x + theta + sum(cost_i w_i)
    subject to its part of the LP, over x and the incoming state s       (pi, rho)
               s + stretch - sum(w_i (state_i - origin)) = origin
               sum(w_i over the points) = 1                              (eta)
               theta - slope_k @ (outgoing state) >= constant_k          (mu)

As long as one offer counts, it is the origin and there are no columns w. They form a pool when a
ray comes with the point (section 4.3), and in a stabilised run, which keeps earlier offers too.
The stretch is zero, unless the run is stabilised or a Farkas ray is sought.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from slpcore.arrays import Bools, Floats, Ints
from slpcore.benders.messages import PROVISIONAL, Cut, Offer
from slpcore.benders.settings import Settings
from slpcore.model.lp import LinearProgram
from slpcore.model.result import AT_LOWER, BASIC, Basis
from slpcore.model.split import Part
from slpcore.simplex.solver import Simplex, nearest_bound

_STEEPEST = 1e3  # a cut's row is scaled so that no entry is larger
_PREMIUM = 1e-3
_INFINITE = np.array([np.inf])


class Subproblem:
    """Columns: the part's, theta, the stretches, then w. Rows: the part's, s, eta, the cuts."""

    def __init__(
        self, part: Part, index: int, settings: Settings, highs_settings: dict[str, Any]
    ) -> None:
        self.part, self.first, self.limits = part, index == 0, settings.limits
        # Stretching counts for a little more in each earlier subproblem. If a number that is only
        # handed on cost the same to stretch here as later, rounding could make this LP unbounded.
        premium = _PREMIUM if settings.tuned else 0.0
        self.stretch_weight = 1 + premium * (settings.jobs - 1 - index)
        self.price = self.stretch_weight * self.limits.price if self.limits else 0.0
        self.steepest_slope = self.price + (premium / 2 * self.limits.price if self.limits else 0.0)
        self.settings, self.tuned = highs_settings, settings.tuned
        self._always_duals = index == settings.jobs - 1 or not settings.tuned
        self._same_state = 0.1 * settings.tolerance
        # The row eta keeps a weight below this. The bound lets the dual simplex method take in a
        # new column by moving it there, where a column with no bound costs a whole first phase.
        self._heaviest = 1.01 if settings.limits and settings.tuned else np.inf
        self.state_cols = slice(len(part.cols), len(part.cols) + part.incoming)
        self.col_lower, self.col_upper = self._box()
        self.theta = part.lp.num_cols
        self.first_offer = self.theta + 1 + 2 * part.incoming
        self._eta = part.lp.num_rows + part.incoming
        self.first_cut = self._eta + (not self.first)
        self._links = np.arange(part.lp.num_rows, self.first_cut, dtype=np.int32)
        self._cut_cols = np.array([*part.outgoing.tolist(), self.theta], np.int32)

        # Section 4: every subproblem starts at once, with its parameters at zero.
        self.origin = Offer(PROVISIONAL, np.zeros(part.incoming), 0.0)
        self.pool: list[Offer] = []
        self.pool_columns = np.zeros((0, len(self._links)))  # one row for each column w
        self.pool_costs = np.zeros(0)
        self.pool_scales = np.zeros(0)
        self.elastic = False
        self.cuts: list[Cut] = []
        self._cut_table = _CutTable(len(part.outgoing))
        self._show_cuts()
        self.has_optimality_cut = False
        self.news: list[Cut | Offer] = []  # since the last solve
        self.layout = 0  # counts the changes that no earlier answer outlives
        self.simplex = self._first_lp()
        self.simplex.set_basis(self._first_basis(), repair=False)

    @property
    def rows(self) -> int:
        """The rows that HiGHS holds now, and the objective, which Entriken counts too."""
        return self.first_cut + len(self.cuts) + 1

    @property
    def needs_duals(self) -> bool:
        """Not while it knows nothing of later costs, and has no cuts or pool to weigh."""
        return self._always_duals or bool(self.cuts or self.pool)

    def same_state(self, offer: Offer, other: Offer) -> bool:
        """Whether they differ by less than HiGHS would notice."""
        return offer.state.tobytes() == other.state.tobytes() or bool(
            np.abs(offer.state - other.state).max() <= self._same_state
        )

    def set_offer(self, offer: Offer) -> None:
        """Change the right-hand side (section 4.1)."""
        if offer.state.tobytes() != self.origin.state.tobytes():
            self.simplex.set_row_bounds(self._links[:-1], offer.state, offer.state)
        self.origin = offer
        self.news.append(offer)

    def pool_offer(self, offer: Offer) -> None:
        """Add a column w. The first must be a point."""
        if not self.pool:
            self.set_offer(offer)
            self.simplex.set_row_bounds(self._links[-1:], np.ones(1), np.ones(1))
            self.layout += 1
        point = float(not offer.ray)
        column = np.append(point * self.origin.state - offer.state, point)
        cost = offer.cost - point * self.origin.cost
        scale = 1 / max(1.0, np.abs(column).max())
        self.simplex.add_column(self._links, scale * column, scale * cost, self._heaviest / scale)
        self.pool.append(offer)
        self.pool_columns = np.concatenate([self.pool_columns, column[None]])
        self.pool_costs = np.append(self.pool_costs, cost)
        self.pool_scales = np.append(self.pool_scales, scale)
        self.news.append(offer)

    def is_cheaper_copy(self, offer: Offer) -> bool:
        """Whether it makes the newest offer in the pool needless."""
        pool = self.pool
        return bool(pool) and offer.cost <= pool[-1].cost and self.same_state(offer, pool[-1])

    def replace_newest(self, offer: Offer) -> Offer:
        """Give the newest column to a cheaper copy. Returns that as it is held."""
        cost, col = offer.cost - self.origin.cost, self.first_offer + len(self.pool) - 1
        self.simplex.set_costs(np.array([col], np.int32), cost * self.pool_scales[-1:])
        self.pool[-1] = held = replace(offer, state=self.pool[-1].state)
        self.pool_costs[-1] = cost
        self.news.append(held)
        return held

    def empty_pool(self) -> None:
        self.drop_offers(np.ones(len(self.pool), bool))
        self.simplex.set_row_bounds(self._links[-1:], np.zeros(1), np.zeros(1))

    def set_elastic(self, elastic: bool) -> None:
        """Minimise the distance from what is offered to a feasible state, or the cost again."""
        self.elastic = elastic
        cost = self._cost()
        self.simplex.set_costs(np.arange(len(cost)), cost)
        cols = np.arange(self.theta + 1, self.first_offer)
        upper = np.full(len(cols), np.inf if elastic else 0.0)
        self.simplex.set_col_bounds(cols, np.zeros(len(cols)), upper)

    def add_cut(self, cut: Cut) -> None:
        row = [*(-cut.slope).tolist(), float(cut.optimality)]
        scale = 1 / max(1.0, max(map(abs, row)) / _STEEPEST)
        self.simplex.add_row(self._cut_cols, scale * np.array(row), scale * cut.constant)
        self._cut_table.put(len(self.cuts), cut, scale)
        self.cuts.append(cut)
        self._show_cuts()
        self.news.append(cut)
        if cut.optimality and not self.has_optimality_cut:
            self.has_optimality_cut = True  # until now theta was fixed at zero
            self.simplex.set_col_bounds(self._cut_cols[-1:], -_INFINITE, _INFINITE)

    def drop_cuts(self, drop: Bools) -> None:
        self.simplex.delete_rows(self.first_cut + np.flatnonzero(drop))
        self.cuts = [cut for cut, gone in zip(self.cuts, drop, strict=True) if not gone]
        self._cut_table.keep(np.flatnonzero(~drop))
        self._show_cuts()
        self.layout += 1

    def drop_offers(self, drop: Bools) -> None:
        self.simplex.delete_columns(self.first_offer + np.flatnonzero(drop))
        self.pool = [offer for offer, gone in zip(self.pool, drop, strict=True) if not gone]
        self.pool_columns, self.pool_costs = self.pool_columns[~drop], self.pool_costs[~drop]
        self.pool_scales = self.pool_scales[~drop]
        self.layout += 1

    def as_lp(self, boxed: bool = True) -> LinearProgram:
        """The LP that HiGHS holds, or the same without the box of a stabilised run."""
        held, own = self.simplex.lp(), self.part.lp
        if not boxed:
            held.col_lower[: self.theta], held.col_upper[: self.theta] = (
                own.col_lower,
                own.col_upper,
            )
        return held

    def _first_lp(self) -> Simplex:
        """The part with its box, then theta, the stretches, and the rows for s and eta."""
        simplex, count = Simplex(self.part.lp, **self.settings), self.part.incoming
        if self.limits:
            simplex.set_col_bounds(np.arange(self.theta), self.col_lower, self.col_upper)
        upper = np.array([0.0] + 2 * count * [np.inf if self.limits else 0.0])
        simplex.add_empty_columns(self._cost()[self.theta :], upper)
        if not self.first:
            firsts = self.state_cols.start, self.theta + 1, self.theta + 1 + count
            cols = np.arange(count)[:, None] + firsts
            values = np.array(count * [1.0, 1.0, -1.0])
            simplex.add_equations(3 * np.arange(count + 1), cols.ravel(), values)
        return simplex

    def _show_cuts(self) -> None:
        count, table = len(self.cuts), self._cut_table
        self.slopes, self.optimality = table.slopes[:count], table.optimality[:count]
        self.constants, self.cut_scales, self.debts = table.numbers[:count].T

    def _box(self) -> tuple[Floats, Floats]:
        lower, upper = self.part.lp.col_lower, self.part.lp.col_upper
        if not self.limits:
            return lower, upper
        reach = np.full(len(lower), self.limits.reach)
        reach[self.state_cols] = np.inf  # the price of stretching holds these
        return (
            np.where(np.isinf(lower), np.minimum(upper, 0) - reach, lower),
            np.where(np.isinf(upper), np.maximum(lower, 0) + reach, upper),
        )

    def _cost(self) -> Floats:
        cost = np.zeros(self.first_offer + len(self.pool))
        if self.elastic:
            cost[self.theta + 1 : self.first_offer] = 1.0
        else:
            cost[: self.theta], cost[self.theta] = self.part.lp.cost, 1.0
            cost[self.theta + 1 : self.first_offer] = self.price
            cost[self.first_offer :] = self.pool_costs * self.pool_scales
        return cost

    def _first_basis(self) -> Basis:
        """The slack basis, but with each state in place of the row that defines it."""
        lp = self.part.lp
        cols = np.full(self.first_offer, AT_LOWER, np.int8)
        cols[: self.theta] = nearest_bound(np.zeros(lp.num_cols), self.col_lower, self.col_upper)
        cols[len(self.part.cols) : self.theta] = BASIC
        rows = np.full(self.first_cut, BASIC, np.int8)
        rows[len(self.part.rows) : self._eta] = AT_LOWER
        return Basis(cols, rows)


class _CutTable:
    """The cuts' numbers as arrays, with room to spare."""

    def __init__(self, width: int) -> None:
        self.slopes, self.numbers = np.zeros((16, width)), np.zeros((16, 3))
        self.optimality = np.zeros(16, bool)

    def put(self, at: int, cut: Cut, scale: float) -> None:
        if at == len(self.optimality):
            self.slopes, self.numbers, self.optimality = (
                np.concatenate([each, each]) for each in self._arrays()
            )
        self.slopes[at], self.optimality[at] = cut.slope, cut.optimality
        self.numbers[at] = cut.constant, scale, cut.debt

    def keep(self, kept: Ints) -> None:
        for each in self._arrays():
            each[: len(kept)] = each[kept]

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.slopes, self.numbers, self.optimality
