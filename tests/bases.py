"""Checking a basis without slpcore's solver code, and writing an LP as modelling tools do."""

import numpy as np
import pytest
from scipy import sparse

from slpcore import LinearProgram
from slpcore.model.result import AT_LOWER, AT_UPPER, BASIC


def assert_is_optimal_basis(lp, result):
    """Rebuild the vertex from the basis alone."""
    full = sparse.hstack([lp.matrix, -sparse.eye_array(lp.num_rows)], format="csc")
    places = np.concatenate([result.basis.cols, result.basis.rows])
    lower, upper = np.append(lp.col_lower, lp.row_lower), np.append(lp.col_upper, lp.row_upper)
    values = np.select([places == AT_LOWER, places == AT_UPPER], [lower, upper])
    basic = places == BASIC
    factor = sparse.linalg.splu(full[:, basic])
    values[basic] = factor.solve(-(full @ values))
    duals = factor.solve(np.pad(lp.cost, (0, lp.num_rows))[basic], "T")
    assert values[: lp.num_cols] == pytest.approx(result.x, rel=1e-6, abs=1e-5)
    assert duals == pytest.approx(result.row_duals, rel=1e-6, abs=1e-5)


def bounds_as_rows(lp):
    """As PyPSA writes a model, with every other row negated."""
    signs = np.resize([1.0, -2.0], lp.num_cols)
    ends = signs * lp.col_lower, signs * lp.col_upper
    return LinearProgram(
        sparse.vstack([lp.matrix, sparse.diags_array(signs)]),
        lp.cost,
        row_lower=np.append(lp.row_lower, np.minimum(*ends)),
        row_upper=np.append(lp.row_upper, np.maximum(*ends)),
        col_lower=-np.inf,
        maximize=lp.maximize,
        offset=lp.offset,
    )
