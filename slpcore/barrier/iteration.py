"""Mehrotra's predictor and corrector, with Gondzio's further correctors.

The iteration holds no vector. It gives the subproblems orders, and reads their tallies.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Floats
from slpcore.barrier import signals as at
from slpcore.barrier.signals import Phase

# Sizes are in the standard form, where a typical right-hand side and a typical cost are 1.
_PRIMAL_START, _DUAL_START = 200, 3  # times the mean entry; a store's level sums many flows
_TO_BOUNDARY, _SHORT_OF_IT = 0.9995, 0.95  # of a long step, and of a short one
_CORRECTOR_WEIGHTS = (1.0, 0.9, 0.8, 0.6)
_FURTHER_WEIGHTS = (1.5, 1.0, 0.5, 0.0)
_LONG_ENOUGH = 0.85  # a step that needs no further corrector
_SPREAD = 10  # products may lie within this factor of their target
_OVERSHOOT, _KEPT = 10, 0.4  # see `_move`
# How long a step may be made, by the least gap for it. The last iterations need a feasible point.
_OVERSHOT_STEPS = {1e-4: 0.7, 1e-6: 0.5}
_TOLL = 1e-4  # times mu, on every column's cost, so that none drifts off along a costless ray
_FREE_WEIGHT = 1e-2
_REFINEMENTS = 3
# Dampings keep theta's range within what the factor can resolve. Each rises through its list when
# refinement fails: the first on the rows' equations, and the second on the hubs'.
_PRIMAL_DAMPINGS = (1e-12, 1e-7, 1e-4, 1e-2)  # times mu, added to 1 / theta
_HUB_DAMPINGS = (1e-16, 3e-15, 1e-13)  # of a hub's part in a row's diagonal, were it not one
# While the gap is wide, a strong damping of the hubs does no harm. It fades with the gap.
_EARLY_DAMPING, _WIDE_GAP = 5e-13, 1e-2
_DUAL_DAMPING = 1e-4  # of the least theta that a column may be expected to have
_NO_LIMIT = 1e300

Steps = tuple[float, float]  # primal and dual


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
        """`pairs` counts the products, and `correctors` is the most of Gondzio's in a step."""
        self._phase, self._orders, self._correctors = run, orders, correctors
        self.pairs = max(pairs, 1)
        self.factorisations = self.solves = self.passes = 0
        self.caution = [0, 0]  # places in the lists of dampings
        self.refused = False  # whether the last step was not taken

    def start(self) -> Survey:
        """After Mehrotra: the least x and the least z that meet the equations, moved inside."""
        self.survey()
        self._give({at.FREE_WEIGHT: _FREE_WEIGHT, at.DUAL_DAMPING: 1e-8})
        self._leave_products()
        self._solve(Phase.FACTOR, hubs=0)
        self._weigh(1, 0)
        self._solve(Phase.AIM, dual=1)
        self._weigh(0, 1)
        self._give({at.PRIMAL_STEP: 1, at.DUAL_STEP: 1})
        means = 1e-3 + self._run(Phase.SURVEY) / self.pairs
        primal, dual = _PRIMAL_START * means[at.PRIMAL_SUM], _DUAL_START * means[at.DUAL_SUM]
        self._give({at.PRIMAL_SHIFT: primal, at.DUAL_SHIFT: dual})
        return self.survey()

    def step(self, point: Survey, tolerance: float | None, gap: float) -> Survey:
        """One iteration. With a `tolerance`, the direction is refined until it errs by less."""
        mu, self.refused = max(point.mu, 1e-200), False
        self._damp(mu, point, gap)

        # The predictor aims every product at zero. How far it gets sets the target.
        self._aim_products((0, 0), 0, 0)
        tallies = self._solve(Phase.FACTOR, box=1, dual=1)
        primal, dual = self._take_best(tallies, (1.0,))
        change = primal * tallies[at.PRIMAL_SLOPE] + dual * tallies[at.DUAL_SLOPE]
        change += primal * dual * tallies[at.CURVATURE]
        left = 1 + change / (self.pairs * mu)
        target = mu * min(0.9, max(1e-4, min(1.0, max(0.0, left)) ** 3))

        # The corrector aims them at the target, allowing for the predictor's own products.
        self._aim_products((1, 1), target, target)
        steps = self._correct(_CORRECTOR_WEIGHTS, toll=_TOLL * target)

        # Further correctors mend only the outliers that a longer step would bring.
        for _ in range(self._correctors):
            if min(steps) > _LONG_ENOUGH:
                break
            longer = min(1, 2 * steps[0] + 0.3), min(1, 2 * steps[1] + 0.3)
            self._aim_products(longer, target / _SPREAD, target * _SPREAD, target * _SPREAD)
            before, steps = steps, self._correct(_FURTHER_WEIGHTS)
            if sum(steps) < 1.05 * sum(before):
                break

        if tolerance:
            steps, errors = self._refine(steps, point, tolerance)
            self.refused = self._grow_cautious(errors) and not max(errors) <= 30
            if self.refused:
                return self.survey()  # the step would undo more than it gains
        return self._move(steps, point, gap)

    def survey(self, steps: Steps = (0, 0), kept: float = 0.0) -> Survey:
        """Take these steps along the direction, and measure the point."""
        self._give({at.PRIMAL_STEP: steps[0], at.DUAL_STEP: steps[1], at.KEPT: kept})
        tallies = self._run(Phase.SURVEY).tolist()
        self._give({at.PRIMAL_SHIFT: 0, at.KEPT: 0})
        self._weigh(0, 0)
        return Survey(
            tallies[at.PRODUCTS] / self.pairs,
            *tallies[at.PRIMAL_OBJECTIVE : at.DUAL_OBJECTIVE + 1],
            *tallies[at.PRIMAL_RESIDUAL : at.DUAL_SIZE + 1],
        )

    def _move(self, steps: Steps, point: Survey, gap: float) -> Survey:
        """Step nearly to the boundary, or past the few entries that block a short step.

        When a capacity moves, some hour's row is always about to bind, and so steps stay short.
        Going further, with each entry keeping a share of its value, costs a little feasibility,
        which the next step restores. It is safe only while the objectives differ by about the
        sum of the products, which shows that infeasibility is not what holds the step back.
        """
        share = _TO_BOUNDARY if min(steps) > 0.9 else _SHORT_OF_IT
        primal, dual = (share * step for step in steps)
        apart, products = point.primal_objective - point.dual_objective, point.mu * self.pairs
        most = max((step for least, step in _OVERSHOT_STEPS.items() if gap > least), default=0)
        if not (min(steps) < most and 0.5 * products < apart < 2 * products):
            return self.survey((primal, dual))
        primal, dual = (max(s, min(most, _OVERSHOOT * s)) for s in (primal, dual))
        return self.survey((primal, dual), _KEPT)

    def _damp(self, mu: float, point: Survey, gap: float) -> None:
        hubs = max(_HUB_DAMPINGS[self.caution[1]], _EARLY_DAMPING * min(gap / _WIDE_GAP, 1.0))
        self._give(
            {
                at.FREE_WEIGHT: _FREE_WEIGHT * mu,
                at.PRIMAL_DAMPING: _PRIMAL_DAMPINGS[self.caution[0]] * mu,
                at.HUB_DAMPING: hubs / mu,
                at.DUAL_DAMPING: _DUAL_DAMPING * mu / min(1 + point.dual_size, 1e100) ** 2,
            }
        )

    def _grow_cautious(self, errors: Steps) -> bool:
        """Raise the damping against the larger error, if there is one and it can still rise."""
        side = int(errors[1] > errors[0])
        if errors[side] <= 1 or self.caution[side] + 1 == len(
            (_PRIMAL_DAMPINGS, _HUB_DAMPINGS)[side]
        ):
            return False
        self.caution[side] += 1
        return True

    def _refine(self, steps: Steps, point: Survey, tolerance: float) -> tuple[Steps, Steps]:
        """With the errors that are left, in units of what is allowed."""
        primal = max(tolerance, 0.05 * point.primal_residual, 3e-14 * point.primal_size)
        dual = max(tolerance, 0.05 * point.dual_residual, 3e-14 * point.dual_size)
        before = np.inf
        for left in range(_REFINEMENTS, -1, -1):
            tallies = self._run(Phase.CHECK)
            self._weigh(0, 0)
            errors = tallies[at.PRIMAL_RESIDUAL] / primal, tallies[at.DUAL_RESIDUAL] / dual
            if not (left and 1 < max(errors) < before / 2):
                break
            self._leave_products()
            before, steps = max(errors), self._correct((1.0,) * at.TRIALS)
        return steps, errors

    def _correct(self, weights: tuple[float, ...], toll: float = 0.0) -> Steps:
        self._orders[at.TRIAL_WEIGHTS :] = weights
        return self._take_best(self._solve(Phase.AIM, toll=toll), weights)

    def _solve(
        self, phase: Phase, *, box: float = 0, dual: float = 0, hubs: float = 1, toll: float = 0
    ) -> Floats:
        """Find a correction that takes on these shares of the residuals."""
        self._give({at.BOX_SHARE: box, at.DUAL_SHARE: dual, at.OPEN_SHARE: hubs, at.TOLL: toll})
        if phase is Phase.FACTOR:
            self._orders[at.TRIAL_WEIGHTS :] = 1.0
            self.factorisations += 1
        self.solves += 1
        self._run(phase)
        return self._run(Phase.COMPLETE)

    def _take_best(self, tallies: Floats, weights: tuple[float, ...]) -> Steps:
        """Weigh the correction so as to allow the longest steps, and return those."""
        steps, chosen = [], []
        for first in (at.PRIMAL_RATIOS, at.DUAL_RATIOS):
            trials = [1 / max(1.0, ratio) for ratio in tallies[first:].tolist()[: len(weights)]]
            best = next(k for k, step in enumerate(trials) if step >= 0.98 * max(trials))
            steps.append(trials[best])
            chosen.append(weights[best])
        self._weigh(*chosen)
        return steps[0], steps[1]

    def _aim_products(
        self, steps: Steps, low: float, high: float, deepest: float = _NO_LIMIT
    ) -> None:
        """Bring the products at these steps within `low` and `high`."""
        self._give({at.PRIMAL_STEP: steps[0], at.DUAL_STEP: steps[1]})
        self._give({at.LOW: low, at.HIGH: high, at.DEEPEST: deepest})

    def _leave_products(self) -> None:
        self._aim_products((0, 0), -_NO_LIMIT, _NO_LIMIT)

    def _weigh(self, primal: float, dual: float) -> None:
        self._give({at.PRIMAL_WEIGHT: primal, at.DUAL_WEIGHT: dual})

    def _give(self, orders: dict[int, float]) -> None:
        for place, value in orders.items():
            self._orders[place] = value

    def _run(self, phase: Phase) -> Floats:
        self.passes += 1
        return self._phase(phase)
