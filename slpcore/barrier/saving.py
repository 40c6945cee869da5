"""What the barrier keeps in a checkpoint: its point, in the units of the presolved LP.

The point does not depend on n, p or the scaling. Saved at the optimum, it also covers crossover.
"""

import time
from collections.abc import Mapping

import numpy as np

from slpcore.barrier.standard import BOXED, FREE, Point, StandardForm
from slpcore.formats.checkpoint import CheckpointFile

_NAMES = tuple(f"barrier_{name}" for name in Point._fields)


class Saver:
    """Does nothing without a file."""

    def __init__(
        self,
        file: CheckpointFile | None = None,
        saved: Mapping[str, np.ndarray] | None = None,
        interval: float = 0.0,
    ) -> None:
        self._file, self._saved = file, saved if _NAMES[0] in (saved or ()) else None
        self._interval, self._last = interval, time.monotonic()
        self.wanted = file is not None
        self.notes: list[str] = []

    @property
    def due(self) -> bool:
        return self.wanted and time.monotonic() >= self._last + self._interval

    def resume(self, form: StandardForm) -> Point | None:
        saved, self._saved = self._saved, None
        if not (saved and self._file):
            return None
        if not all(name in saved and saved[name].dtype == np.float64 for name in _NAMES):
            raise self._file.refusal("is damaged: an array of the barrier's point is missing")
        point, units = Point(*(saved[name] for name in _NAMES)), form.units()
        if all(values.shape == unit.shape for values, unit in zip(point, units, strict=True)):
            point = Point(*(values / unit for values, unit in zip(point, units, strict=True)))
            bounded, boxed = form.kinds != FREE, form.kinds == BOXED
            inside = point.x[bounded], point.z[bounded], point.s[boxed], point.w[boxed]
            if all(np.all(values > 0) for values in inside):
                self.notes.append("Resumed from the checkpoint.")
                return point
        self.notes.append(
            "The checkpoint's point is of another presolve, so the barrier began anew."
        )
        return None

    def save(self, form: StandardForm, point: Point) -> None:
        assert self._file
        arrays = (values * unit for values, unit in zip(point, form.units(), strict=True))
        self._file.save(dict(zip(_NAMES, arrays, strict=True)))
        self._last = time.monotonic()
