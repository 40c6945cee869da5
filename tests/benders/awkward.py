"""Small LPs whose numbers are hard on a decomposition."""

import numpy as np
from scipy import sparse

from slpcore import LinearProgram, diet


def badly_conditioned_infeasible(seed):
    """Rows `A x >= b` with x >= 0, of which the last contradicts a weighted sum of the others."""
    random = np.random.default_rng(seed)
    size = int(random.integers(8, 31))
    shape = (size - 1, size)
    if seed % 3 == 0:  # entries of all sizes
        matrix = np.round(random.choice([-1, 1], shape) * 10 ** random.uniform(0, 3.5, shape))
        matrix *= random.random(shape) < 0.3
    elif seed % 3 == 1:  # rows that nearly depend on each other
        factors = random.integers(-9, 10, (size - 1, 4)) @ random.integers(-99, 100, (4, size))
        matrix = factors + random.integers(-1, 2, shape) * (random.random(shape) < 0.2) * 1.0
    else:  # a band along which values grow
        lag = np.subtract.outer(np.arange(size - 1), np.arange(size))
        matrix = random.integers(-60, 30, shape) * (lag > 0) * (lag < 9) + 20.0 * (lag == 0)
    weights = np.round(10 ** random.uniform(0, 6, size - 1)) * (random.random(size - 1) < 0.8)
    sides = matrix @ (random.integers(0, 9, size) * (random.random(size) < 0.7))
    last = -(weights @ matrix) - random.integers(0, 3, size) * (random.random(size) < 0.2)
    margin = 10 ** random.uniform(0, 4)
    return LinearProgram(
        np.vstack([matrix, last / 2**20]),
        random.integers(0, 9, size) * float(seed % 2),
        row_lower=np.append(sides, (margin - weights @ sides) / 2**20),
    )


def with_short_rows():
    """DIET6 with an empty row, and with its columns' upper bounds written as rows."""
    lp = diet(6)
    return LinearProgram(
        sparse.vstack([np.zeros((1, lp.num_cols)), lp.matrix, 2 * sparse.eye_array(lp.num_cols)]),
        lp.cost,
        row_lower=np.concatenate([[-1], lp.row_lower, np.zeros(lp.num_cols)]),
        row_upper=np.concatenate([[1], lp.row_upper, 2 * lp.col_upper]),
        stages=lp.stages,
    )
