"""Which subproblem each column goes to."""

from collections.abc import Sequence

import numpy as np

from slpcore.arrays import Ints
from slpcore.errors import InputError
from slpcore.model.lp import LinearProgram


def count_periods(lp: LinearProgram) -> int | None:
    return None if lp.stages is None else int(lp.stages.max(initial=-1)) + 1


def assign_subproblems(lp: LinearProgram, count: int, split: Sequence[int] | None = None) -> Ints:
    """Each column's subproblem, from 0 to count - 1, with none empty.

    Known periods are grouped evenly, or as `split` lists them.
    """
    periods = count_periods(lp)
    if split is not None:
        if lp.stages is None:
            raise InputError("split counts periods, but this model's stages were not given")
        if sum(split) != periods:
            raise InputError(f"split adds up to {sum(split)} periods, but the model has {periods}")
        return np.repeat(np.arange(len(split)), split)[lp.stages]
    if count > lp.num_cols:
        raise InputError(f"{count} subproblems need as many columns; the model has {lp.num_cols}")
    if lp.stages is None or periods is None:
        return np.arange(lp.num_cols) * count // lp.num_cols
    if count <= periods:
        # By each period's middle, which gives the report's 3+4 and 2+3+2 days.
        return (2 * lp.stages + 1) * count // (2 * periods)
    rank = np.argsort(np.argsort(lp.stages, kind="stable"))
    return rank * count // lp.num_cols
