"""Assembling a staircase whose periods all have the same columns and rows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.model.lp import LinearProgram
from slpcore.problems.common import PeriodNames


class Builder:
    """Groups of columns and rows are declared once; their data broadcast to (periods, count).

    Capacities are columns, and budgets are rows, that every period shares. They come first in
    the model. If the horizon is `cyclic`, its last period comes before its first.
    """

    def __init__(self, periods: int, cyclic: bool = False) -> None:
        self._periods, self._cyclic = periods, cyclic
        self._col_stems: list[str] = []
        self._row_stems: list[str] = []
        self._col_data: list[list[Floats]] = []
        self._integer: list[bool] = []
        self._row_data: list[list[Floats]] = []
        self._terms: dict[int, list[list[np.ndarray]]] = {}
        self._capacity_stems: list[str] = []
        self._capacity_data: list[list[Floats]] = []
        self._capacity_terms: list[tuple[Ints, Ints, ArrayLike]] = []
        self._budgets: dict[str, tuple[Ints, ArrayLike, float]] = {}

    def columns(
        self,
        stem: str,
        count: int,
        cost: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
    ) -> Ints:
        self._col_data.append(self._spread(count, cost, lower, upper))
        self._integer += [integer] * count
        return _declare(self._col_stems, stem, count)

    def rows(
        self, stem: str, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        self._row_data.append(self._spread(count, lower, upper))
        return _declare(self._row_stems, stem, count)

    def add(self, rows: Ints, cols: Ints, values: ArrayLike, lag: int = 0) -> None:
        """Put `values` in each period's `rows`, for the `cols` of `lag` periods before."""
        self._terms.setdefault(lag, []).append(list(np.broadcast_arrays(rows, cols, values)))

    def capacities(self, stem: str, count: int, cost: ArrayLike, upper: ArrayLike) -> Ints:
        self._capacity_data.append([data[:1] for data in self._spread(count, cost, 0, upper)])
        return _declare(self._capacity_stems, stem, count)

    def add_capacity(self, rows: Ints, capacities: Ints, values: ArrayLike) -> None:
        """Put `values`, which may differ by period, in each period's `rows`."""
        self._capacity_terms.append((rows, capacities, values))

    def budget(self, name: str, cols: Ints, values: ArrayLike, upper: float) -> None:
        """Limit the sum, over all periods, of `values` times `cols`."""
        self._budgets[name] = cols, values, upper

    def build(self, name: str) -> LinearProgram:
        shape = len(self._row_stems), len(self._col_stems)
        matrix = sparse.csc_array((shape[0] * self._periods, shape[1] * self._periods))
        for lag, terms in self._terms.items():
            rows, cols, values = map(np.concatenate, zip(*terms, strict=True))
            block = sparse.coo_array((values, (rows, cols)), shape=shape)
            matrix += sparse.kron(self._shift(lag), block, format="csc")
        cost, col_lower, col_upper = _interleave(self._col_data)
        row_lower, row_upper = _interleave(self._row_data)
        stages = np.repeat(np.arange(self._periods), shape[1])
        if self._budgets:
            matrix = sparse.vstack([self._budget_rows(), matrix], format="csc")
            row_lower = np.append([-np.inf] * len(self._budgets), row_lower)
            row_upper = np.append([upper for *_, upper in self._budgets.values()], row_upper)
        if self._capacity_stems:
            matrix = sparse.hstack([self._capacity_columns(matrix.shape[0]), matrix], format="csc")
            cost, col_lower, col_upper = map(
                np.append, _interleave(self._capacity_data), (cost, col_lower, col_upper)
            )
            stages = np.append([0] * len(self._capacity_stems), stages)
        capacities = PeriodNames(self._capacity_stems, 1)
        return LinearProgram(
            matrix,
            cost,
            row_lower=row_lower,
            row_upper=row_upper,
            col_lower=col_lower,
            col_upper=col_upper,
            row_names=PeriodNames(self._row_stems, self._periods, list(self._budgets)),
            col_names=PeriodNames(self._col_stems, self._periods, capacities),
            name=name,
            stages=stages,
            integer=np.pad(np.tile(self._integer, self._periods), (len(self._capacity_stems), 0)),
        )

    def _shift(self, lag: int) -> sparse.coo_array:
        """Has a 1 where the row's period is `lag` after the column's."""
        later = np.arange(0 if self._cyclic else lag, self._periods)
        places = later, (later - lag) % self._periods
        return sparse.coo_array((np.ones(len(later)), places), shape=(self._periods,) * 2)

    def _budget_rows(self) -> sparse.csc_array:
        period = np.zeros((len(self._budgets), len(self._col_stems)))
        for row, (cols, values, _) in zip(period, self._budgets.values(), strict=True):
            row[cols] = values
        return sparse.csc_array(np.tile(period, self._periods))

    def _capacity_columns(self, height: int) -> sparse.csc_array:
        first_rows = len(self._budgets) + len(self._row_stems) * np.arange(self._periods)[:, None]
        terms = [
            np.broadcast_arrays(first_rows + rows, cols, values)
            for rows, cols, values in self._capacity_terms
        ]
        rows, cols, values = _interleave(terms)
        return sparse.csc_array((values, (rows, cols)), shape=(height, len(self._capacity_stems)))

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


def _interleave(groups: Sequence[Sequence[np.ndarray]]) -> list[np.ndarray]:
    return [np.hstack(parts).ravel() for parts in zip(*groups, strict=True)]
