"""What `auto` keeps in a checkpoint: the band's basis and point, and which windows are done."""

import copy
import time
from collections.abc import Mapping, Sequence

import numpy as np

from slpcore.formats.checkpoint import CheckpointFile
from slpcore.windows.band import Band
from slpcore.windows.job import Answer
from slpcore.windows.window import Window


def holds_windows(saved: Mapping[str, np.ndarray] | None) -> bool:
    return "unsolved" in (saved or ())


class Saver:
    """Does nothing without a file."""

    def __init__(
        self, file: CheckpointFile | None, saved: Mapping[str, np.ndarray] | None, interval: float
    ) -> None:
        self._file, self._saved = file, saved if holds_windows(saved) else None
        self._interval, self._last = interval, time.monotonic()

    def resume(self, band: Band) -> bool:
        """Put what was saved into the band. It is kept in the LP's order, so any band will do."""
        saved, self._saved = self._saved, None
        if not (self._file and saved):
            return False
        for name, (values, order) in _state(band).items():
            given = saved.get(name)
            if given is None or given.shape != values.shape or given.dtype != values.dtype:
                raise self._file.refusal(f"is damaged: its array {name} does not fit the model")
            values[:] = given[order]
        band.unproven[:] = ~band.unsolved  # a file cannot vouch for a basis
        band.refresh()
        return True

    def save(
        self, band: Band, answers: Sequence[tuple[Window, Answer]] = (), *, now: bool = False
    ) -> None:
        """Save if it is time to, with the `answers` of a round that is still under way."""
        if not self._file or not (
            now or answers or time.monotonic() >= self._last + self._interval
        ):
            return
        band = copy.copy(band)  # running windows are views of the real one
        band.vertex, band.unsolved, band.unproven = copy.deepcopy(
            (band.vertex, band.unsolved, band.unproven)
        )
        for window, answer in answers:
            if answer.vertex:
                band.accept(window, answer.vertex)
        self._file.save({name: v[np.argsort(order)] for name, (v, order) in _state(band).items()})
        self._last = time.monotonic()


def _state(band: Band) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each stored array by its name in the file, with the order that the band holds it in."""
    vertex = band.vertex
    return {
        "x": (vertex.x, band.cols),
        "row_duals": (vertex.row_duals, band.rows),
        "col_places": (vertex.basis.cols, band.cols),
        "row_places": (vertex.basis.rows, band.rows),
        "unsolved": (band.unsolved, band.cols),
    }
