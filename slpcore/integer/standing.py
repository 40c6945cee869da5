"""The best plan and the best bound so far: what is shown, saved and in the end answered."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from slpcore.arrays import Floats
from slpcore.formats.checkpoint import CheckpointFile
from slpcore.model import check
from slpcore.model.integers import (
    integer_gap,
    no_gap,
    plan_error,
    relaxation,
    with_integers_fixed,
)
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status
from slpcore.monitor import Monitor
from slpcore.options import Options

_PLAN, _BOUNDS = "integer_plan", "integer_bounds"
_TOLERATED = 1e-6  # of the objective, by which HiGHS's bound may pass a plan


@dataclass(frozen=True, eq=False)
class Plan:
    """One that has passed the check."""

    x: Floats
    value: float
    error: float
    duals: Floats | None = None  # of the LP with its integers fixed


class Standing:
    """All is in the terms of the model as it was given. `solve` gives a checked answer to an LP."""

    def __init__(
        self,
        lp: LinearProgram,
        options: Options,
        monitor: Monitor,
        solve: Callable[[LinearProgram], Result],
    ) -> None:
        self.lp, self._options, self._monitor, self._solve = lp, options, monitor, solve
        self.plan: Plan | None = None
        self.checked = self.searched = -np.inf  # the bounds from duals, and from branch and bound
        self.notes: list[str] = []
        self.pricing_seconds = 5e-6 * lp.matrix.nnz  # until it has been measured
        saves = options.checkpoint and options.method == "auto"
        self._file = CheckpointFile(options.checkpoint or "", lp, "auto") if saves else None
        self._saved_at, self._unsaved = time.monotonic(), False
        monitor.spare_answer = self.answer
        self._resume()

    @property
    def upper(self) -> float:
        return self.plan.value if self.plan else np.inf

    @property
    def lower(self) -> float:
        """A checked bound that will do is preferred to a better one that is not checked."""
        if self._meets(self.checked) or self.is_contradicted:
            return self.checked
        return max(self.checked, self.searched)

    @property
    def is_contradicted(self) -> bool:
        above = self.searched - self.upper
        return above > _TOLERATED * abs(self.upper) and above > no_gap(self.lp)

    @property
    def is_settled(self) -> bool:
        return self._meets(self.lower)

    @property
    def excess(self) -> float:
        """By how much the bounds are too far apart."""
        return self.upper - self.lower - self._options.mip_gap * abs(self.upper)

    def raise_bound(self, value: float, checked: bool = False) -> None:
        if checked:
            self.checked = max(self.checked, value)
        else:
            self.searched = max(self.searched, value)
        self._publish()

    def distrust(self) -> None:
        self.searched = -np.inf
        self._publish()

    def offer(self, x: Floats) -> bool:
        """Keep it if it is better. False if it seemed so, but failed the check."""
        x = self._tidied(x)
        value = check.objective_value(self.lp, x)
        if value < self.upper:
            if not (error := plan_error(self.lp, x)) <= check.TOLERANCE:
                return False
            self.plan = Plan(x, value, error)
            self._publish()
        return True

    def price(self, x: Floats) -> None:
        """Keep the best plan that has the integers of x, with its duals, unless it is worse."""
        x, started = self._tidied(x), time.perf_counter()
        found = self._solve(with_integers_fixed(self.lp, x))
        self.pricing_seconds = time.perf_counter() - started
        if found.x is None:
            return
        x[~self.lp.integer] = found.x
        if not (error := plan_error(self.lp, x)) <= check.TOLERANCE:
            return
        plan, old = Plan(x, check.objective_value(self.lp, x), error, found.row_duals), self.plan
        if old is None or plan.value <= old.value:
            self.plan = plan
        elif old.duals is None and np.array_equal(x[self.lp.integer], old.x[self.lp.integer]):
            self.plan = replace(old, duals=plan.duals)  # it was optimal already
        self._publish()

    def answer(self, status: Status | None = None) -> Result:
        plan, lower = self.plan, self.lower
        status = status or self._monitor.stopped or Status.NUMERICAL_FAILURE
        error = plan.error if plan else None
        return Result(
            model=self.lp,
            status=Status.OPTIMAL if self.is_settled else status,
            lower_bound=lower,
            x=plan.x if plan else None,
            row_duals=plan.duals if plan else None,
            evidence=check.Evidence(False, "", error, bound_checked=bool(lower == self.checked)),
            notes=tuple(self.notes),
        )

    def save(self, when_due: bool = True) -> None:
        due = time.monotonic() >= self._saved_at + self._options.checkpoint_interval
        if self._file and self._unsaved and (due or not when_due):
            x = self.plan.x if self.plan else np.zeros(0)
            self._file.save({_PLAN: x, _BOUNDS: np.array([self.checked, self.searched])})
            self._saved_at, self._unsaved = time.monotonic(), False
            self._monitor.owes_checkpoint = False

    def _resume(self) -> None:
        if not self._file or (saved := self._file.load()) is None:
            return
        x, bounds = saved.get(_PLAN, np.zeros((0, 0))), saved.get(_BOUNDS, np.zeros(0))
        fits = x.shape in ((0,), (self.lp.num_cols,)) and bounds.shape == (2,)
        if not (fits and x.dtype == bounds.dtype == np.float64 and np.all(bounds < np.inf)):
            raise self._file.refusal("is damaged: its plan does not fit the model")
        self.checked, self.searched = bounds.tolist()
        if len(x) and not self.offer(x):
            self.price(x)
        self._publish()
        self.notes.append("Resumed from the checkpoint.")

    def _meets(self, lower: float) -> bool:
        return integer_gap(self.lp, lower, self.upper) <= self._options.mip_gap

    def _tidied(self, x: Floats) -> Floats:
        bounds = relaxation(self.lp).col_lower, relaxation(self.lp).col_upper
        return np.clip(np.where(self.lp.integer, np.round(x), x), *bounds) + 0.0

    def _publish(self) -> None:
        monitor, self._unsaved = self._monitor, True
        monitor.lower_bound, monitor.upper_bound = min(self.lower, self.upper), self.upper
        monitor.owes_checkpoint = self._file is not None
        self.save()
