"""One subproblem of section 3.2, kept in HiGHS while offers and cuts change it.

    minimise   c x + theta + sum(cost_i w_i)
    subject to its part of the LP, over x and the incoming state s       (pi, rho)
               s + stretch - sum(w_i (state_i - origin)) = origin
               sum(w_i over the points) = 1                              (eta)
               theta - slope_k @ (outgoing state) >= constant_k          (mu)

As long as one offer counts, it is the origin and there are no columns w. They form a pool when a
ray comes with the point (section 4.3), and in a steadied run, which keeps earlier offers too.
The stretch is zero, unless the run is steadied or a Farkas ray is sought.
"""

from typing import Any

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints
from slpcore.benders.messages import PROVISIONAL, Cut, Offer
from slpcore.benders.settings import Limits
from slpcore.model.lp import LinearProgram
from slpcore.model.result import AT_LOWER, BASIC, Basis
from slpcore.model.split import Part
from slpcore.simplex.solver import Simplex, nearest_bound

_STEEPEST = 1e3  # a cut's row is scaled so that no entry is larger
_INFINITE = np.array([np.inf])


class Subproblem:
    """Columns: the part's, theta, the stretches, then w. Rows: the part's, s, eta, the cuts."""

    def __init__(
        self, part: Part, first: bool, limits: Limits | None, settings: dict[str, Any]
    ) -> None:
        self.part, self.first, self.limits, self.settings = part, first, limits, settings
        self.state_cols = slice(len(part.cols), len(part.cols) + part.incoming)
        self.col_lower, self.col_upper = self._box()
        self.theta = part.lp.num_cols
        self.first_offer = self.theta + 1 + 2 * part.incoming
        self._eta = part.lp.num_rows + part.incoming
        self.first_cut = self._eta + (not first)
        self._links = np.arange(part.lp.num_rows, self.first_cut, dtype=np.int32)
        self._cut_cols = np.append(part.outgoing, self.theta).astype(np.int32)

        # Section 4: every subproblem starts at once, with its parameters at zero.
        self.origin = Offer(PROVISIONAL, np.zeros(part.incoming), 0.0)
        self.pool: list[Offer] = []
        self.pool_columns = np.zeros((0, len(self._links)))  # one row for each column w
        self.pool_costs = np.zeros(0)
        self.pool_scales = np.zeros(0)
        self.elastic = False
        self.cuts: list[Cut] = []
        self.slopes = np.zeros((0, len(part.outgoing)))
        self.constants = np.zeros(0)
        self.optimality = np.zeros(0, bool)
        self.cut_scales = np.zeros(0)
        self.debts = np.zeros(0)
        self.has_optimality_cut = False
        self.simplex = Simplex(self.as_lp(), **settings)
        self.simplex.set_basis(self._first_basis(), repair=False)

    @property
    def rows(self) -> int:
        """The rows that HiGHS holds now, and the objective, which the report counts too."""
        return self.first_cut + len(self.cuts) + 1

    def set_offer(self, offer: Offer) -> None:
        """Change the right-hand side (section 4.1)."""
        self.origin = offer
        self.simplex.set_row_bounds(self._links[:-1], offer.state, offer.state)

    def pool_offer(self, offer: Offer) -> None:
        """Add a column w. The first must be a point."""
        if not self.pool:
            self.set_offer(offer)
            self.simplex.set_row_bounds(self._links[-1:], np.ones(1), np.ones(1))
        point = float(not offer.ray)
        column = np.append(point * self.origin.state - offer.state, point)
        cost = offer.cost - point * self.origin.cost
        self.pool.append(offer)
        self.pool_columns = np.vstack([self.pool_columns, column])
        self.pool_costs = np.append(self.pool_costs, cost)
        scale = 1 / max(1.0, np.abs(column).max())
        self.pool_scales = np.append(self.pool_scales, scale)
        self.simplex.add_column(self._links, scale * column, 0.0 if self.elastic else scale * cost)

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
        scale = 1 / max(1.0, np.abs(cut.slope).max(initial=0.0) / _STEEPEST)
        self.cuts.append(cut)
        self.slopes = np.concatenate([self.slopes, cut.slope[None]])
        self.constants = np.append(self.constants, cut.constant)
        self.optimality = np.append(self.optimality, cut.optimality)
        self.cut_scales = np.append(self.cut_scales, scale)
        self.debts = np.append(self.debts, cut.debt)
        row = np.append(-cut.slope, float(cut.optimality))
        self.simplex.add_row(self._cut_cols, scale * row, scale * cut.constant)
        if cut.optimality and not self.has_optimality_cut:
            self.has_optimality_cut = True  # until now theta was fixed at zero
            self.simplex.set_col_bounds(self._cut_cols[-1:], -_INFINITE, _INFINITE)

    def drop_cuts(self, drop: Bools) -> None:
        self.simplex.delete_rows(self.first_cut + np.flatnonzero(drop))
        self.cuts = [cut for cut, gone in zip(self.cuts, drop, strict=True) if not gone]
        self.slopes, self.constants = self.slopes[~drop], self.constants[~drop]
        self.optimality, self.cut_scales = self.optimality[~drop], self.cut_scales[~drop]
        self.debts = self.debts[~drop]

    def drop_offers(self, drop: Bools) -> None:
        self.simplex.delete_columns(self.first_offer + np.flatnonzero(drop))
        self.pool = [offer for offer, gone in zip(self.pool, drop, strict=True) if not gone]
        self.pool_columns, self.pool_costs = self.pool_columns[~drop], self.pool_costs[~drop]
        self.pool_scales = self.pool_scales[~drop]

    def cut_values(self, state: Floats) -> Floats:
        """What each cut asks of theta, or of zero, at an outgoing state."""
        return self.constants + np.einsum("ij,j->i", self.slopes, state)

    def as_lp(self, boxed: bool = True) -> LinearProgram:
        """The LP that HiGHS holds, or the same without the box of a steadied run."""
        lp, count = self.part.lp, len(self.pool)
        own = lp.matrix.tocoo()
        links = self._links[: self.part.incoming]
        cut_rows = np.column_stack([-self.slopes, self.optimality]) * self.cut_scales[:, None]
        stretches = np.arange(self.theta + 1, self.first_offer)
        offers = self.first_offer + np.arange(count)
        pieces = [
            (own.row, own.col, own.data),
            (links, np.arange(lp.num_cols)[self.state_cols], np.ones(len(links))),
            (np.tile(links, 2), stretches, np.repeat([1.0, -1.0], len(links))),
            _dense(self._links, offers, self.pool_columns.T * self.pool_scales),
            _dense(self.first_cut + np.arange(len(self.cuts)), self._cut_cols, cut_rows),
        ]
        rows, cols, values = map(np.concatenate, zip(*pieces, strict=True))
        sides = np.append(self.origin.state, float(count > 0))[: len(self._links)]
        reach = np.inf if self.has_optimality_cut else 0.0
        stretch = np.full(len(stretches), np.inf if self.elastic or self.limits else 0.0)
        lower, upper = (self.col_lower, self.col_upper) if boxed else (lp.col_lower, lp.col_upper)
        return LinearProgram(
            sparse.csc_array(
                (values, (rows, cols)), shape=(self.rows - 1, self.first_offer + count)
            ),
            self._cost(),
            row_lower=np.concatenate([lp.row_lower, sides, self.constants * self.cut_scales]),
            row_upper=np.concatenate([lp.row_upper, sides, np.full(len(self.cuts), np.inf)]),
            col_lower=np.concatenate([lower, [-reach], np.zeros(len(stretch) + count)]),
            col_upper=np.concatenate([upper, [reach], stretch, np.full(count, np.inf)]),
        )

    def _box(self) -> tuple[Floats, Floats]:
        lower, upper = self.part.lp.col_lower, self.part.lp.col_upper
        reach = np.full(len(lower), self.limits.reach if self.limits else np.inf)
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
            cost[: self.theta + 1] = np.append(self.part.lp.cost, 1.0)
            cost[self.theta + 1 : self.first_offer] = self.limits.price if self.limits else 0.0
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


def _dense(rows: Ints, cols: Ints, values: Floats) -> tuple[Ints, Ints, Floats]:
    return np.repeat(rows, len(cols)), np.tile(cols, len(rows)), values.ravel()
