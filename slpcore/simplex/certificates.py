"""Certificates from auxiliary LPs that always have an optimum, for when HiGHS gives no ray."""

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats
from slpcore.model.lp import LinearProgram


def violation_lp(lp: LinearProgram) -> LinearProgram:
    """Minimise the rows' total violation.

    At a zero optimum the first `lp.num_cols` values are a feasible point. At a positive one the
    row duals are a Farkas ray.
    """
    eye = sparse.eye_array(lp.num_rows, format="csc")
    slack = sparse.hstack([eye[:, np.isfinite(lp.row_lower)], -eye[:, np.isfinite(lp.row_upper)]])
    count = slack.shape[1]
    return LinearProgram(
        sparse.hstack([lp.matrix, slack], format="csc"),
        np.concatenate([np.zeros(lp.num_cols), np.ones(count)]),
        row_lower=lp.row_lower,
        row_upper=lp.row_upper,
        col_lower=np.concatenate([lp.col_lower, np.zeros(count)]),
        col_upper=np.concatenate([lp.col_upper, np.full(count, np.inf)]),
    )


def direction_lp(lp: LinearProgram) -> LinearProgram:
    """Minimise the cost over the recession cone within a unit box. A negative optimum is a ray."""

    def cone(bounds: Floats, free: float) -> Floats:
        return np.where(np.isfinite(bounds), 0.0, free)

    return LinearProgram(
        lp.matrix,
        lp.cost,
        row_lower=cone(lp.row_lower, -np.inf),
        row_upper=cone(lp.row_upper, np.inf),
        col_lower=cone(lp.col_lower, -1.0),
        col_upper=cone(lp.col_upper, 1.0),
    )
