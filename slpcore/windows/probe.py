"""What one solved window says about how to treat the whole horizon.

Costs are microseconds per row, fitted to the three generators and to PyPSA's models. They are
worked out from counts and never from the clock, so that a run repeats.
"""

from dataclasses import dataclass
from functools import cached_property

from slpcore.model.lp import LinearProgram
from slpcore.monitor import Monitor
from slpcore.simplex.solver import STRATEGIES, Outcome, Simplex
from slpcore.windows.barrier import bandwidth, guess_vertex

_FEW_LEFT = 0.03  # of a cold start's pivots


@dataclass(frozen=True, eq=False)
class Probe:
    window: LinearProgram
    iterations: float  # from a cold start
    density: float  # entries in a row of the optimal basis's inverse
    monitor: Monitor

    def prefers_barrier(self, iterations: float, processors: int) -> bool:
        """Whether the barrier method beats windows that take this many pivots each."""
        rows = max(self.window.num_rows, 1)
        pivots = 1.7 * iterations / rows  # the seams add to them
        windows = pivots * (10 + 0.1 * self.density) / processors
        width = bandwidth(self.window.matrix)
        barrier = 3.2 * (1 + self.window.num_cols / rows) + 0.004 * width**2
        return 1.5 * barrier < windows and self.barrier_suits

    @cached_property
    def barrier_suits(self) -> bool:
        """Whether its point is nearly a vertex. With many ties, the finish would be long."""
        vertex, _ = guess_vertex(self.window, self.monitor)
        if vertex is None:
            return False
        simplex = Simplex(self.window, simplex_strategy=STRATEGIES["primal"])
        simplex.set_basis(vertex.basis)
        return simplex.run(self.monitor, 10 + int(_FEW_LEFT * self.iterations)) is Outcome.OPTIMAL
