"""A basis, with the primal and dual solutions that it alone determines."""

from collections.abc import Callable

import numpy as np

from slpcore.arrays import Bools, Floats
from slpcore.crew import both
from slpcore.crossover.factor import Factor, factorize
from slpcore.crossover.form import Form
from slpcore.model.result import BASIC, Basis
from slpcore.simplex.solver import nearest_bound

_TOLERANCE = 1e-7  # HiGHS's. It must hold both in the LP's units and in the scaled ones.
_ROUNDING = 1e-10  # of a typical value, or reduced cost


class Vertex:
    """`factor` holds the `basic` columns. The others rest at the bound nearest to `values`."""

    def __init__(
        self, form: Form, basic: Bools, values: Floats, factor: Factor, processors: int
    ) -> None:
        self.form, self.basic, self.factor = form, basic, factor

        def plan() -> Floats:
            found = resting(values, form.lower, form.upper)
            found[basic] = 0.0
            for _ in range(2):  # the second pass refines
                found -= factor.solve(form.matrix @ found)
            return found

        def reduced_costs() -> Floats:
            found = form.cost.copy()
            for _ in range(2):
                found -= form.matrix.T @ factor.solve_transposed(found)
            found[basic] = 0.0
            return found

        self.values, self.reduced = both(plan, reduced_costs, processors)

    @classmethod
    def near(
        cls,
        form: Form,
        chosen: Bools,
        values: Floats,
        processors: int,
        check_stop: Callable[[], None],
    ) -> "Vertex | None":
        """The basis of the chosen variables, with activities for any that are dependent."""
        for _ in range(3):
            factor = factorize(form.matrix, form.col_counts, chosen, check_stop)
            if not factor.spares:
                return cls(form, chosen, values, factor, processors)
            chosen = chosen.copy()
            chosen[factor.spare_cols] = False
            chosen[factor.spare_rows] = True
        return None

    def faults(self) -> tuple[Bools, Bools]:
        """Which variables are out of bounds, and which would gain by moving."""
        form, values, reduced = self.form, self.values, self.reduced
        outside = np.maximum(form.lower - values, values - form.upper)
        gain = np.abs(reduced) * np.where(reduced > 0, values > form.lower, values < form.upper)
        primal, dual = self.tolerances()
        return ~(outside <= primal), ~(gain <= dual)

    def tolerances(self) -> tuple[Floats, Floats]:
        """On each value, and on each reduced cost."""
        units, price = self.form.units, self.form.price
        primal, dual = _TOLERANCE / units, _TOLERANCE / price * units
        return primal.clip(_ROUNDING, _TOLERANCE, primal), dual.clip(_ROUNDING, _TOLERANCE, dual)

    def basis(self) -> Basis:
        places = nearest_bound(self.values, self.form.lower, self.form.upper)
        places[self.basic] = BASIC
        rows = self.form.lp.num_rows
        return Basis(places[rows:], places[:rows])


def signs(values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds on the reduced costs with which these values are optimal."""
    return np.where(values == upper, -np.inf, 0.0), np.where(values == lower, np.inf, 0.0)


def resting(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """The nearest bound, or zero for a free variable."""
    bound = np.where(upper - values < values - lower, upper, lower)
    return np.where(np.isinf(bound), 0.0, bound)
