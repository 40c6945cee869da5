"""Mehrotra's predictor and corrector, with Gondzio's further correctors.

The iteration holds no vector. It gives the subproblems orders, and reads their tallies.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Floats
from slpcore.barrier import signals as at
from slpcore.barrier.subproblem import Phase

_NO_LIMIT = 1e300


@dataclass(frozen=True)
class Survey:
    """A point, in the standard form's units. Residuals and sizes are the largest entries."""

    mu: float  # the mean of the products x z
    primal_objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    primal_size: float
    dual_size: float


class Iteration:
    def __init__(
        self, run: Callable[[Phase], Floats], orders: Floats, pairs: int, correctors: int
    ) -> None:
        self._phase, self._orders, self.pairs = run, orders, max(pairs, 1)
        self._correctors = correctors
        self.solves = self.passes = 0

    def start(self) -> Survey:
        """Mehrotra's point: the least x and the least z that meet the equations, moved inside."""
        self.survey()
        self._give({at.FREE_WEIGHT: 1e-2, at.PRIMAL_DAMPING: 0.0, at.DUAL_DAMPING: 1e-8})
        self._leave_products()
        self._solve(Phase.FACTOR, box=1, dual=0, hubs=0)
        self._weigh(1, 0)
        self._solve(Phase.AIM, box=0, dual=1, hubs=1)
        self._weigh(0, 1)
        self._give({at.PRIMAL_STEP: 1, at.DUAL_STEP: 1})
        tallies = self._run(Phase.SURVEY)
        primal = 1 + 1.5 * tallies[at.PRIMAL_DEPTH]
        dual = 1e-3 + 1.5 * tallies[at.DUAL_DEPTH]
        x, z = tallies[at.PRIMAL_SUM], tallies[at.DUAL_SUM]
        products = tallies[at.PRODUCTS] + primal * z + dual * x + self.pairs * primal * dual
        more = 0.5 * products / (z + self.pairs * dual), 0.5 * products / (x + self.pairs * primal)
        self._give(
            {
                at.PRIMAL_SHIFT: 1 * (primal + more[0]),
                at.DUAL_SHIFT: 1 * (dual + more[1]),
            }
        )
        return self.survey()

    def survey(self, primal: float = 0.0, dual: float = 0.0) -> Survey:
        """Take these steps along the direction, and measure the point."""
        self._give({at.PRIMAL_STEP: primal, at.DUAL_STEP: dual})
        tallies = self._run(Phase.SURVEY).tolist()
        self._give({at.PRIMAL_SHIFT: 0})
        self._weigh(0, 0)
        return Survey(
            tallies[at.PRODUCTS] / self.pairs,
            *tallies[at.PRIMAL_OBJECTIVE : at.DUAL_OBJECTIVE + 1],
            *tallies[at.PRIMAL_RESIDUAL : at.DUAL_RESIDUAL + 1],
            *tallies[at.PRIMAL_SIZE : at.DUAL_SIZE + 1],
        )

    def step(self, point: Survey, primal_goal: float, dual_goal: float) -> Survey:
        """One iteration. The direction is refined until its errors are within the goals."""
        mu = max(point.mu, 1e-300)
        self._give(
            {
                at.FREE_WEIGHT: 1e-2 * mu,
                at.PRIMAL_DAMPING: 1e-10,
                at.DUAL_DAMPING: 1e-10,
            }
        )

        # The predictor aims every product at zero.
        self._aim_products(0, 0, 0.0, 0.0, _NO_LIMIT)
        tallies = self._solve(Phase.FACTOR, box=1, dual=1)
        primal, dual = self._take_best(tallies, (1.0,))
        change = primal * tallies[at.PRIMAL_SLOPE] + dual * tallies[at.DUAL_SLOPE]
        change += primal * dual * tallies[at.CURVATURE]
        left = max(0.0, 1 + change / (self.pairs * mu))
        target = mu * min(0.9, max(left**2, 1e-4))

        # The corrector aims them at the target, allowing for the predictor's own products.
        self._aim_products(1, 1, target, target, _NO_LIMIT)
        weights = tuple((1.0, 0.7, 0.45, 0.2))
        primal, dual = self._take_best(self._solve(Phase.AIM, weights=weights), weights)

        # Further correctors mend only the outliers that a longer step would bring.
        for _ in range(self._correctors):
            if min(primal, dual) > 0.85:
                break
            longer = [min(1, 1.5 * step + 0.2) for step in (primal, dual)]
            b = 10
            self._aim_products(*longer, target / b, b * target, b * target)
            weights, before = tuple((1.0, 0.6, 0.3, 0.0)), primal + dual
            primal, dual = self._take_best(self._solve(Phase.AIM, weights=weights), weights)
            if primal + dual < 1.05 * before:
                break

        goals = (
            max(primal_goal, 0.05 * point.primal_residual),
            max(dual_goal, 0.05 * point.dual_residual),
        )
        worst = np.inf
        for _ in range(3):
            tallies = self._run(Phase.CHECK)
            self._weigh(0, 0)
            error = max(
                tallies[at.PRIMAL_RESIDUAL] / goals[0], tallies[at.DUAL_RESIDUAL] / goals[1]
            )
            if error <= 1 or error > 0.5 * worst:
                break
            worst = error
            self._leave_products()
            primal, dual = self._take_best(self._solve(Phase.AIM), (1.0,))
        share = 0.9995 if min(primal, dual) > 0.9 else 0.95
        return self.survey(share * primal, share * dual)

    def _run(self, phase: Phase) -> Floats:
        self.passes += 1
        return self._phase(phase)

    def _solve(
        self,
        phase: Phase,
        *,
        box: float = 0,
        dual: float = 0,
        hubs: float = 1,
        weights: tuple[float, ...] = (1.0,) * at.TRIALS,
    ) -> Floats:
        self._give({at.BOX_SHARE: box, at.DUAL_SHARE: dual, at.OPEN_SHARE: hubs})
        self._orders[at.TRIAL_WEIGHTS :] = weights
        self._run(phase)
        self.solves += 1
        return self._run(Phase.COMPLETE)

    def _take_best(self, tallies: Floats, weights: tuple[float, ...]) -> tuple[float, float]:
        """Weigh the correction so as to allow the longest steps, and return those."""
        steps, chosen = [], []
        for first in (at.PRIMAL_RATIOS, at.DUAL_RATIOS):
            trials = [1 / max(1.0, ratio) for ratio in tallies[first : first + len(weights)]]
            best = next(k for k, step in enumerate(trials) if step >= 0.98 * max(trials))
            steps.append(trials[best])
            chosen.append(weights[best])
        self._weigh(*chosen)
        return steps[0], steps[1]

    def _aim_products(
        self, primal: float, dual: float, low: float, high: float, deepest: float
    ) -> None:
        """Bring the products at these steps within `low` and `high`."""
        self._give(
            {
                at.PRIMAL_STEP: primal,
                at.DUAL_STEP: dual,
                at.LOW: low,
                at.HIGH: high,
                at.DEEPEST: deepest,
            }
        )

    def _leave_products(self) -> None:
        self._aim_products(0, 0, -_NO_LIMIT, _NO_LIMIT, _NO_LIMIT)

    def _weigh(self, primal: float, dual: float) -> None:
        self._give({at.PRIMAL_WEIGHT: primal, at.DUAL_WEIGHT: dual})

    def _give(self, orders: dict[int, float]) -> None:
        for place, value in orders.items():
            self._orders[place] = value
