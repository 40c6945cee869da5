"""The same LP with its rows and columns in another order, in which HiGHS takes other pivots."""

import numpy as np

from slpcore.model.lp import LinearProgram
from slpcore.structure.stages import assign_subproblems
from slpcore.study.design import Setting


def shuffled(lp: LinearProgram, setting: Setting) -> LinearProgram:
    """Each column keeps its subproblem, so that a shuffle does not change the split as well."""
    if not setting.shuffle:
        return lp
    stages = lp.stages
    if stages is None and setting.method in ("benders", "windows") and setting.subproblems:
        stages = assign_subproblems(lp, setting.subproblems)
    rows, cols = map(np.random.default_rng(setting.shuffle).permutation, lp.matrix.shape)
    return LinearProgram(
        lp.matrix[:, cols][rows],
        lp.cost[cols],
        row_lower=lp.row_lower[rows],
        row_upper=lp.row_upper[rows],
        col_lower=lp.col_lower[cols],
        col_upper=lp.col_upper[cols],
        integer=lp.integer[cols],
        stages=None if stages is None else stages[cols],
        offset=lp.offset,
        maximize=lp.maximize,
    )
