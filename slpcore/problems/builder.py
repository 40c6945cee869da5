"""Assembling a staircase whose periods all have the same columns and rows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.model.lp import LinearProgram
from slpcore.problems.common import PeriodNames


class Builder:
    """Groups of columns and rows are declared once; their data broadcast to (periods, count)."""

    def __init__(self, periods: int) -> None:
        self._periods = periods
        self._col_stems: list[str] = []
        self._row_stems: list[str] = []
        self._col_data: list[list[Floats]] = []
        self._row_data: list[list[Floats]] = []
        self._terms: dict[int, list[list[np.ndarray]]] = {}

    def columns(
        self,
        stem: str,
        count: int,
        cost: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
    ) -> Ints:
        self._col_data.append(self._spread(count, cost, lower, upper))
        return _declare(self._col_stems, stem, count)

    def rows(
        self, stem: str, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        self._row_data.append(self._spread(count, lower, upper))
        return _declare(self._row_stems, stem, count)

    def add(self, rows: Ints, cols: Ints, values: ArrayLike, lag: int = 0) -> None:
        """Put `values` in each period's `rows`, for the `cols` of `lag` periods before."""
        self._terms.setdefault(lag, []).append(list(np.broadcast_arrays(rows, cols, values)))

    def build(self, name: str) -> LinearProgram:
        shape = len(self._row_stems), len(self._col_stems)
        matrix = sparse.csc_array((shape[0] * self._periods, shape[1] * self._periods))
        for lag, terms in self._terms.items():
            rows, cols, values = map(np.concatenate, zip(*terms, strict=True))
            block = sparse.coo_array((values, (rows, cols)), shape=shape)
            if lag < self._periods:
                matrix += sparse.kron(sparse.eye_array(self._periods, k=-lag), block, format="csc")
        cost, col_lower, col_upper = _interleave(self._col_data)
        row_lower, row_upper = _interleave(self._row_data)
        return LinearProgram(
            matrix,
            cost,
            row_lower=row_lower,
            row_upper=row_upper,
            col_lower=col_lower,
            col_upper=col_upper,
            row_names=PeriodNames(self._row_stems, self._periods),
            col_names=PeriodNames(self._col_stems, self._periods),
            name=name,
            stages=np.repeat(np.arange(self._periods), shape[1]),
        )

    def _spread(self, count: int, *data: ArrayLike) -> list[Floats]:
        return [np.broadcast_to(np.asarray(d, dtype=float), (self._periods, count)) for d in data]


def wandering(random: np.random.Generator, periods: int, count: int, memory: float) -> Floats:
    """Series of unit variance that forget their past over about `memory` periods."""
    keep = np.exp(-1 / memory)
    series = random.standard_normal((periods, count))
    for t in range(1, periods):
        series[t] = keep * series[t - 1] + np.sqrt(1 - keep**2) * series[t]
    return series


def _declare(stems: list[str], stem: str, count: int) -> Ints:
    stems.extend(f"{stem}{i + 1}" for i in range(count))
    return np.arange(len(stems) - count, len(stems))


def _interleave(groups: Sequence[list[Floats]]) -> list[Floats]:
    return [np.hstack(parts).ravel() for parts in zip(*groups, strict=True)]
