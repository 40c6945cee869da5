"""Periods that repeat: how long one is, and an order of its columns that is the same in each."""

import numpy as np
from scipy import sparse

from slpcore.arrays import Ints
from slpcore.structure.layout import Layout, reordered

_LEAST_SAMPLE = 12  # columns; fewer would repeat by chance


def aligned(layout: Layout, matrix: sparse.csc_array) -> tuple[Layout, int | None]:
    """The layout, with like columns in like places if that helps, and the period in columns."""
    period = _period(layout, matrix)
    if period is None and layout.levels is not None:
        order = layout.order[np.lexsort((_colours(matrix)[layout.order], layout.levels))]
        tidy = reordered(layout, matrix, order)
        if period := _period(tidy, matrix):
            return tidy, period
    return layout, period


def _period(layout: Layout, matrix: sparse.csc_array) -> int | None:
    marks = (37 * np.diff(matrix.indptr)[layout.order] + layout.widths[1:]).astype(np.uint8)
    start = len(marks) // 5
    sample = marks[start : start + len(marks) // 8]
    period = marks[start + 1 :].tobytes().find(sample.tobytes()) + 1
    if not 0 < period <= len(sample) or len(sample) < _LEAST_SAMPLE:
        return None
    return period if np.mean(marks[period:] == marks[:-period]) > 0.5 else None


def _colours(matrix: sparse.csc_array) -> Ints:
    """A hash of each column's coefficients and its neighbours', which ignores their order."""

    def mixed(values: np.ndarray) -> np.ndarray:
        values = (values ^ (values >> 31)) * np.uint64(0x9E3779B97F4A7C15)
        return values ^ (values >> 29)

    weights = mixed(mixed(matrix.data.view(np.uint64))) | 1
    hashed = sparse.csc_array((weights, matrix.indices, matrix.indptr), matrix.shape)
    colours = np.ones(matrix.shape[1], np.uint64)
    for _ in range(3):
        colours = mixed(hashed.T @ mixed(hashed @ colours))
    return colours.view(np.int64)
