"""The model in the form in which HiGHS gets it."""

from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats
from slpcore.model.integers import relaxation
from slpcore.model.lp import LinearProgram
from slpcore.presolve.reduce import Reduction
from slpcore.presolve.units import Units, needs_units


class Guide(NamedTuple):
    """An optimum of the relaxation."""

    x: Floats
    duals: Floats


class Form:
    """`lp` has the given model's columns in sound units, and its rows of one entry as bounds."""

    def __init__(self, given: LinearProgram) -> None:
        relaxed = relaxation(given)
        self._units = units = Units(relaxed, needs_units(relaxed), whole=given.integer)
        self._reduction = Reduction(units.lp)
        self.lp = self._reduction.lp.replace(integer=given.integer, row_names=None, col_names=None)
        self.money, self.value = units.money, units.value

    def inward(self, x: Floats) -> Floats:
        return x / self._units.cols

    def outward(self, x: Floats) -> Floats:
        return x * self._units.cols

    def guide(self, x: Floats, duals: Floats) -> Guide:
        x = np.clip(self.inward(x), self.lp.col_lower, self.lp.col_upper)
        return Guide(x, (duals * self._units.rows / self.money)[self._reduction.kept])
