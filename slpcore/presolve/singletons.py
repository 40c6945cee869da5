"""Rows of one entry, read as bounds on their columns."""

import numpy as np

from slpcore.arrays import Ints
from slpcore.model.lp import INFINITE_BOUND, LinearProgram


class Singletons:
    """Row `rows[k]` is `values[k]` times column `cols[k]`, which it holds in `low[k]..high[k]`.

    `lower` and `upper` are every column's bounds with those rows taken in. `counts` gives each
    row's number of entries.
    """

    def __init__(self, lp: LinearProgram, counts: Ints) -> None:
        matrix = lp.matrix
        alone = np.flatnonzero((counts == 1).take(matrix.indices))
        self.cols = np.repeat(np.arange(lp.num_cols, dtype=np.int32), np.diff(matrix.indptr))[alone]
        self.rows, self.values = matrix.indices[alone], matrix.data[alone]
        ends = lp.row_lower[self.rows] / self.values, lp.row_upper[self.rows] / self.values
        self.low, self.high = np.where(self.values > 0, ends, ends[::-1])
        self.lower, self.upper = lp.col_lower.copy(), lp.col_upper.copy()
        np.maximum.at(self.lower, self.cols, self.low)
        np.minimum.at(self.upper, self.cols, self.high)
        # No value fits these columns, and the proof of that needs the rows.
        self.impossible = (self.lower > self.upper) | (
            np.maximum(self.lower, -self.upper) >= INFINITE_BOUND
        )
