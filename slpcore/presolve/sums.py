"""Giving a column of its own to a sum of hubs that many rows repeat.

A model of many years may write a capacity as the sum of its vintages, in the row of every hour.
Each vintage is then a hub of the whole horizon, and the barrier's factor is nearly dense. With a
column for the sum, an hour meets only its own year's capacities.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status
from slpcore.presolve.work import ROUNDING, SHORT, VAST

_FEWEST_ROWS = 8  # that must share a sum
_LEAST_SAVING = 0.1  # of the LP's entries


class SharedSums:
    """`lp` is `whole` with a column and a defining equation appended for each shared sum.

    It is `whole` itself where that would save little. Bases do not come back, since a sum and its
    equation's slack may both be basic: cross over on `whole`.
    """

    def __init__(self, whole: LinearProgram) -> None:
        self.whole = self.lp = whole
        matrix, sizes = whole.matrix, np.diff(whole.matrix.indptr)
        hubs = np.flatnonzero(sizes > SHORT)
        if sizes[hubs].sum() < _LEAST_SAVING * matrix.nnz or not len(hubs):
            return
        part = matrix[:, hubs]
        per_row = np.bincount(part.indices, minlength=whole.num_rows)
        rows = np.flatnonzero(per_row > 1)
        if per_row[rows].sum() - len(rows) < _LEAST_SAVING * matrix.nnz:
            return
        shapes = part.tocsr()[rows]
        scale = shapes.data[shapes.indptr[:-1]]
        shapes.data /= np.repeat(scale, np.diff(shapes.indptr))
        models = _first_alike(shapes)
        shared = np.bincount(models)[models] >= _FEWEST_ROWS
        rows, scale = rows[shared], scale[shared]
        if per_row[rows].sum() - len(rows) < _LEAST_SAVING * matrix.nnz:
            return
        models, which = np.unique(models[shared], return_inverse=True)
        sums = shapes[models]
        sums = sparse.csr_array(
            (sums.data, hubs[sums.indices], sums.indptr), (len(models), whole.num_cols)
        )
        uses = sparse.csc_array((scale, (rows, which)), (whole.num_rows, len(models)))
        self.lp = _extended(whole, rows, sums, uses)

    def restore(self, result: Result) -> Result:
        """The answer to `whole`, from that to `lp`. It still has to be checked."""
        if self.lp is self.whole:
            return result
        rows, cols = self.whole.matrix.shape
        return replace(
            result,
            model=self.whole,
            x=_first(result.x, cols),
            row_duals=_first(result.row_duals, rows),
            ray=_first(result.ray, rows if result.status is Status.INFEASIBLE else cols),
            basis=None,
            evidence=None,
        )


def _first(values: Floats | None, size: int) -> Floats | None:
    return None if values is None else values[:size]


def _first_alike(shapes: sparse.csr_array) -> Ints:
    """For each row, the first that equals it. A row with extreme entries is like no other."""
    starts, lengths = shapes.indptr[:-1], np.diff(shapes.indptr)
    weights = 1 + np.random.default_rng(0).random(shapes.shape[1])
    # Single precision hides the rounding of the ratios. The comparison below is the judge.
    coarse = np.clip(shapes.data, -VAST, VAST).astype(np.float32)
    keys = np.add.reduceat(weights[shapes.indices] * coarse, starts)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    own = np.arange(len(starts))
    models = np.where(lengths[first[group]] == lengths, first[group], own)
    twin = np.arange(shapes.nnz) + np.repeat(starts[models] - starts, lengths)
    sizes = np.abs(shapes.data)
    same = np.abs(shapes.data[twin] - shapes.data) <= ROUNDING * sizes
    same &= (shapes.indices[twin] == shapes.indices) & (sizes > 1e-6) & (sizes < 1e6)
    return np.where(np.logical_and.reduceat(same, starts), models, own)


def _extended(
    whole: LinearProgram, rows: Ints, sums: sparse.csr_array, uses: sparse.csc_array
) -> LinearProgram:
    """The hubs leave `rows`, where `uses` puts the `sums` in their place."""
    matrix, sizes, starts = whole.matrix.copy(), np.diff(whole.matrix.indptr), sums.indptr[:-1]
    changed = np.zeros(whole.num_rows, bool)
    changed[rows] = True
    matrix.data[changed[matrix.indices] & np.repeat(sizes > SHORT, sizes)] = 0
    matrix.eliminate_zeros()
    # One bound that the terms imply keeps the sum from being a free column.
    ends = sums.data * np.array([whole.col_lower[sums.indices], whole.col_upper[sums.indices]])
    low, high = (np.add.reduceat(end, starts) for end in (ends.min(axis=0), ends.max(axis=0)))
    lower = np.where(np.abs(low) < VAST, low, -np.inf)
    upper = np.where(np.isinf(lower) & (np.abs(high) < VAST), high, np.inf)
    zeros, stages = np.zeros(len(starts)), whole.stages
    if stages is not None:
        stages = np.append(stages, np.maximum.reduceat(stages[sums.indices], starts))
    return LinearProgram(
        sparse.block_array([[matrix, uses], [sums, -sparse.eye_array(len(starts))]], format="csc"),
        np.append(whole.cost, zeros),
        row_lower=np.append(whole.row_lower, zeros),
        row_upper=np.append(whole.row_upper, zeros),
        col_lower=np.append(whole.col_lower, lower),
        col_upper=np.append(whole.col_upper, upper),
        maximize=whole.maximize,
        offset=whole.offset,
        name=whole.name,
        stages=stages,
    )
