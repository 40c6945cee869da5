"""The LP that the barrier method works on, in sound units and presolved, and the way back."""

import numpy as np

from slpcore.arrays import Floats
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result
from slpcore.model.sizes import declare_even, sizes_of
from slpcore.monitor import Monitor
from slpcore.presolve.full import presolve
from slpcore.presolve.units import Units

_VAST = 1e8  # modest values. Presolve can make nothing of a column with such a limit.


class Reduced:
    def __init__(
        self,
        given: LinearProgram,
        monitor: Monitor,
        point: Floats | None,
        rescale: bool,
        keep_far: bool,
        threads: int = 1,
    ) -> None:
        """`point` is a plan of the given LP and then its duals, to be `carried` along."""
        self._units = units = Units(given, rescale, np.inf if keep_far else _VAST)
        self.drops_far = units.dropped
        if point is not None:
            x, duals = np.split(point, [given.num_cols])
            point = np.append(x / units.cols, duals * units.rows / units.money)
        self._presolved = presolve(units.lp, monitor, point, threads)
        self.lp, self.money = self._presolved.lp, units.money
        self.rows = self._presolved.rows  # of the given LP
        if not (sizes := sizes_of(units.lp)).odd:
            declare_even(self.lp, sizes.value, sizes.price, sizes.objective)

    def carried(self) -> tuple[Floats, Floats]:
        return self._presolved.carried()

    def restore(self, result: Result) -> Result:
        """The answer to the given LP, from that to `lp`. It still has to be checked."""
        return self._units.restore(self._presolved.restore(result))
