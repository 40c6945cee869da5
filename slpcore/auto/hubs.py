"""A good basis for an LP with a few columns that touch every period, such as capacities.

While such hubs are basic, every pivot is dense. With them fixed, the rest is a plain staircase
whose pivots are cheap. So a small master chooses their values by Benders cuts within a trust
region, and the whole LP starts from the basis at the best ones. Only speed depends on this.
"""

from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.errors import InputError
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Basis, Result, Status
from slpcore.monitor import Monitor
from slpcore.presolve.reduce import Reduction
from slpcore.simplex.solver import Outcome, Simplex, SimplexError
from slpcore.windows.job import DEVEX

MOST_HUBS = 12  # the gain was threefold at 6 hubs, and gone at 12
_TRIALS = 60
_CLOSE_ENOUGH = 1e-3  # the gain that the master still predicts, relative
_BOXES = (0.003, 0.03, 0.3, np.inf)


@dataclass(frozen=True, eq=False)
class _Trial:
    """A cut, `value + slope @ (h - hubs)`: below the cost if there is a basis, else below zero."""

    hubs: Floats
    value: float
    slope: Floats
    basis: Basis | None


class HubSearch:
    def __init__(self, lp: LinearProgram, hubs: Ints, monitor: Monitor) -> None:
        self._lp, self._hubs, self._monitor = lp, np.sort(hubs), monitor
        self._others = np.setdiff1d(np.arange(lp.num_cols), hubs)
        self._rest, self._reach = lp.matrix[:, self._others], lp.matrix[:, self._hubs]
        self._lower, self._upper = lp.col_lower[self._hubs], lp.col_upper[self._hubs]
        # Rows of hubs alone belong to the master.
        self._own = np.bincount(self._rest.indices, minlength=lp.num_rows) == 0
        sizes = np.abs(np.concatenate([lp.row_lower, lp.row_upper]))
        self._scale = float(sizes[np.isfinite(sizes)].max(initial=0.0)) or 1.0
        self._simplex: Simplex | None = None
        self._shape: tuple[int, int] | None = None
        self.iterations = 0

    def basis(self) -> Basis | None:
        """A basis of the whole LP at or near its optimum, or None if the search led nowhere."""
        try:
            best = self._search()
            return self._release(best) if best else None
        except (InputError, SimplexError):  # a cut or a bound grew out of range
            return None

    def _search(self) -> _Trial | None:
        hubs = np.clip(self._scale, self._lower, self._upper)
        trials: list[_Trial] = []
        best, predicted, radius = None, -np.inf, 1.0
        for attempt in range(_TRIALS):
            trial = self._try(hubs)
            trials += [trial] if trial else []
            if trial and trial.basis and self._allowed(hubs):
                if best is None or trial.value < best.value:
                    if best and best.value - trial.value > (best.value - predicted) / 2:
                        radius = min(2 * radius, 1.0)
                    best = trial
                elif trial.value - best.value > best.value - predicted:
                    radius *= 0.6
            elif best:
                radius *= 0.8
            elif not (trial and trial.basis):
                if attempt == 3:
                    return None
                hubs = np.clip(10 * hubs, self._lower, self._upper)  # more is usually feasible
                continue
            chosen = self._choose(trials, best.hubs if best else hubs, radius if best else 1e3)
            if chosen is None or self._monitor.stopped:
                break
            hubs, predicted = chosen
            if best and best.value - predicted < _CLOSE_ENOUGH * radius**0.5 * abs(best.value):
                break
        return best

    def _try(self, hubs: Floats) -> _Trial | None:
        """Solve the rest with the hubs fixed, from the last trial's basis."""
        whole, others, used = self._lp, self._others, self._reach @ hubs
        reduction = Reduction(
            LinearProgram(
                self._rest,
                whole.cost[others],
                row_lower=np.where(self._own, -np.inf, whole.row_lower - used),
                row_upper=np.where(self._own, np.inf, whole.row_upper - used),
                col_lower=whole.col_lower[others],
                col_upper=whole.col_upper[others],
            )
        )
        lp = reduction.lp
        if self._simplex is None or self._shape != lp.matrix.shape:
            self._simplex, self._shape = Simplex(lp, **DEVEX), lp.matrix.shape
        simplex = self._simplex
        simplex.set_col_bounds(np.arange(lp.num_cols), lp.col_lower, lp.col_upper)
        simplex.set_row_bounds(np.arange(lp.num_rows), lp.row_lower, lp.row_upper)
        outcome = self._run(simplex)
        if outcome is Outcome.OPTIMAL:
            found = simplex.solution()
            basis = simplex.basis(lp, found.x)
            answer = reduction.restore(
                Result(model=lp, status=Status.OPTIMAL, row_duals=found.row_duals, basis=basis)
            )
            cost = whole.cost[self._hubs]
            value = float(np.sum(lp.cost * found.x) + cost @ hubs)
            slope = cost - self._reach.T @ answer.row_duals
            return _Trial(hubs, value, slope, answer.basis) if basis else None
        ray = simplex.dual_ray() if outcome is Outcome.INFEASIBLE else None
        if ray is None:
            return None
        shortfall = _least(ray, lp.row_lower, lp.row_upper)
        shortfall += _least(-(lp.matrix.T @ ray), lp.col_lower, lp.col_upper)
        ray = reduction.restore(Result(model=lp, status=Status.INFEASIBLE, ray=ray)).ray
        return _Trial(hubs, shortfall, -(self._reach.T @ ray), None)

    def _choose(
        self, trials: list[_Trial], centre: Floats, radius: float
    ) -> tuple[Floats, float] | None:
        """The master: the hubs near `centre` that the cuts make cheapest, and that cost."""
        own = self._reach[self._own].toarray()
        cuts = np.array([[*-trial.slope, bool(trial.basis)] for trial in trials])
        floors = [trial.value - trial.slope @ trial.hubs for trial in trials]
        lower, upper = self._box(centre, radius / (1 + min(radius, 1)), radius)
        master = Simplex(
            LinearProgram(
                np.vstack([np.pad(own, ((0, 0), (0, 1))), cuts]),
                np.append(np.zeros(len(centre)), 1),
                row_lower=np.append(self._lp.row_lower[self._own], floors),
                row_upper=np.append(self._lp.row_upper[self._own], np.full(len(cuts), np.inf)),
                col_lower=np.append(lower, -np.inf),
                col_upper=np.append(upper, np.inf),
            )
        )
        if master.run(self._monitor) is not Outcome.OPTIMAL:
            return None
        chosen = master.solution().x
        return chosen[:-1], float(chosen[-1])

    def _release(self, best: _Trial) -> Basis | None:
        """Free the hubs in ever wider boxes: within one, the basis stays dual feasible."""
        assert best.basis
        lp, places = self._lp, np.zeros(self._lp.num_cols, np.int8)
        places[self._others] = best.basis.cols
        self._simplex = simplex = Simplex(lp, **DEVEX)
        simplex.set_basis(Basis(places, best.basis.rows), repair=False)
        for share in _BOXES:
            simplex.set_col_bounds(self._hubs, *self._box(best.hubs, share, share))
            if self._run(simplex) is not Outcome.OPTIMAL:
                return None
        return simplex.basis(lp, simplex.solution().x)

    def _run(self, simplex: Simplex) -> Outcome:
        self.iterations -= simplex.iterations
        outcome = simplex.run(self._monitor)
        self.iterations += simplex.iterations
        return outcome

    def _box(self, centre: Floats, down: float, up: float) -> tuple[Floats, Floats]:
        size = np.abs(centre) + 0.05 * self._scale
        return np.maximum(self._lower, centre - down * size), np.minimum(
            self._upper, centre + up * size
        )

    def _allowed(self, hubs: Floats) -> bool:
        used, lp = (self._reach @ hubs)[self._own], self._lp
        excess = np.maximum(lp.row_lower[self._own] - used, used - lp.row_upper[self._own])
        return bool(np.all(excess <= 1e-6 * (1 + np.abs(used))))


def _least(weights: Floats, lower: Floats, upper: Floats) -> float:
    """The least weighted sum within the bounds. A weight on an infinite one is rounding."""
    side = np.where(weights > 0, lower, upper)
    return float(np.sum(weights * np.where(np.isfinite(side), side, 0.0)))
