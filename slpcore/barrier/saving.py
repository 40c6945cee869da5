"""What the barrier keeps in a checkpoint. Saved at the optimum, it also covers crossover.

The point is there twice. As the iteration holds it, it resumes exactly at any n and p, but only in
the same standard form. As a plan and duals of the LP that was given, it outlives any presolve.
Version 1 has only the first, and nothing that says which form it is of.
"""

import time
from collections.abc import Mapping

import numpy as np

from slpcore.barrier.reduced import Reduced
from slpcore.barrier.standard import BOXED, FREE, Point, StandardForm
from slpcore.clock import tallied
from slpcore.errors import InputError
from slpcore.formats.checkpoint import CheckpointFile
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status
from slpcore.monitor import Monitor
from slpcore.presolve.units import needs_units

_POINT = tuple(f"barrier_{name}" for name in Point._fields)
_GIVEN = ("barrier_plan", "barrier_duals", "barrier_mu")
_FORM = "barrier_form"


class SavingError(InputError):
    """A fault in the file, which unlike one in the method is for the user to mend."""


class Saver:
    """Does nothing without a file."""

    def __init__(
        self,
        file: CheckpointFile | None = None,
        saved: Mapping[str, np.ndarray] | None = None,
        interval: float = 0.0,
    ) -> None:
        self._file, self._saved = file, saved if saved and _POINT[0] in saved else {}
        self._interval, self._last = interval, time.monotonic()
        self.wanted = file is not None
        self.is_version_1 = bool(self._saved) and _FORM not in self._saved
        self.notes: list[str] = []
        for name in _POINT if self.is_version_1 else (*_POINT, *_GIVEN):
            if file and self._saved and getattr(self._saved.get(name), "dtype", None) != np.float64:
                raise file.refusal(f"is damaged: its array {name} is missing")

    @property
    def due(self) -> bool:
        return self.wanted and time.monotonic() >= self._last + self._interval

    def reduce(self, lp: LinearProgram, monitor: Monitor, keep_far: bool, threads: int) -> Reduced:
        """The LP to iterate on, with the saved plan and duals carried along to it."""
        point = None
        if self._file and self._saved and not self.is_version_1:
            x, duals, mu = (self._saved[name] for name in _GIVEN)
            if (x.shape, duals.shape, mu.shape) != ((lp.num_cols,), (lp.num_rows,), (1,)):
                raise SavingError(
                    self._file.refusal("is damaged: its point does not fit the model")
                )
            point = np.append(x, duals)
        rescale = needs_units(lp) and not self.is_version_1
        self._reduced = Reduced(lp, monitor, point, rescale, keep_far, threads)
        return self._reduced

    def resume(self, form: StandardForm) -> Point | None:
        saved, self._saved, reduced = self._saved, {}, self._reduced
        if not saved:
            return None
        point, units = Point(*(saved[name] for name in _POINT)), form.units()
        same = self.is_version_1 or str(saved[_FORM]) == form.fingerprint()
        if same and all(a.shape == b.shape for a, b in zip(point, units, strict=True)):
            point = Point(*(values / unit for values, unit in zip(point, units, strict=True)))
            bounded, boxed = form.kinds != FREE, form.kinds == BOXED
            inside = point.x[bounded], point.z[bounded], point.s[boxed], point.w[boxed]
            if all(np.all(values > 0) for values in inside):
                self.notes.append("Resumed from the checkpoint.")
                return point
        if self.is_version_1:
            self.notes.append(
                "The checkpoint's point is of another presolve, so the barrier began anew."
            )
            return None
        self.notes.append("Resumed from the checkpoint, whose point was of another presolve.")
        return form.point_near(*reduced.carried(), float(saved["barrier_mu"][0]) / reduced.money)

    def save(self, form: StandardForm, point: Point, mu: float) -> None:
        assert self._file
        reduced = self._reduced
        exact = (values * unit for values, unit in zip(point, form.units(), strict=True))
        x, duals = form.plan(point.x), form.duals(point.y)
        with tallied(False):  # saving follows the real clock, and a simulation must repeat
            given = reduced.restore(
                Result(model=reduced.lp, status=Status.INTERRUPTED, x=x, row_duals=duals)
            )
        portable = given.x, given.row_duals, [mu * form.objective_unit * reduced.money]
        arrays = map(np.asarray, (*exact, *portable, form.fingerprint()))
        try:
            self._file.save(dict(zip((*_POINT, *_GIVEN, _FORM), arrays, strict=True)))
        except InputError as error:
            raise SavingError(error) from None
        self._last = time.monotonic()
