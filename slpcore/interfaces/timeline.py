"""Stages from a tool's time dimension."""

import numpy as np
from scipy import sparse

from slpcore.arrays import Ints

TIMELESS = -1


def complete_stages(matrix: sparse.csr_array, times: Ints) -> Ints | None:
    """Give a stage to each column whose time is `TIMELESS`. None if there is no time to follow.

    A row belongs to the last time in it, and a timeless column joins the earliest of its rows.
    So a capacity is chosen in the first period that uses it, and a total follows the last period
    that it adds up. A column with no such row goes first.
    """
    timeless = times == TIMELESS
    if timeless.all() or times.max() == times[~timeless].min():
        return None
    if not timeless.any():
        return times
    filled = np.flatnonzero(np.diff(matrix.indptr))
    row_times = np.full(matrix.shape[0], TIMELESS, times.dtype)
    row_times[filled] = np.maximum.reduceat(times[matrix.indices], matrix.indptr[filled])
    entry_times = np.repeat(row_times, np.diff(matrix.indptr))
    linking = timeless[matrix.indices] & (entry_times != TIMELESS)
    never = times.max() + 1
    stages = np.where(timeless, never, times)
    np.minimum.at(stages, matrix.indices[linking], entry_times[linking])
    return np.where(stages == never, times[~timeless].min(), stages)
