"""A smaller proof of infeasibility from a larger one.

A method's ray may blend all the conflicts in a model. That of the simplex method is a row of a
basis's inverse, from which nothing can be left out. So the simplex method gets a few rows around
the ray's heaviest, then more of them, and last all the rows of the ray.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse import csgraph

from slpcore.arrays import Floats, Ints
from slpcore.direct import solve_whole
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Status
from slpcore.monitor import Monitor
from slpcore.presolve.reduce import Reduction
from slpcore.structure.graph import bipartite

_NEAR = 4000  # rows in the largest neighbourhood
_LONG = 1000  # entries in a row that leads everywhere, and so is nobody's neighbour
_LEADS = 12  # rows that one column leads to, or a capacity would lead to every period
_DENSE = 500  # rows, up to which a rank is cheap


class Proof:
    """A ray's rows, the columns whose bounds it needs, and what each adds to its margin."""

    def __init__(self, lp: LinearProgram, ray: Floats) -> None:
        found = check.Conflict(lp, ray)
        self.lp, self.ray, self.margin = lp, found.weights, found.margin
        self.rows = np.flatnonzero(self.ray)
        self.matrix = lp.matrix[self.rows]
        weights = self.ray[self.rows]
        reduced, terms = -(self.matrix.T @ weights), abs(self.matrix).T @ np.abs(weights)
        self.cols = np.flatnonzero(np.abs(reduced) > check.TOLERANCE * terms)
        sides = np.where(weights > 0, lp.row_lower[self.rows], lp.row_upper[self.rows])
        # A *member* is a row or a column's bound. The rows come first.
        self.weights = np.append(weights, reduced[self.cols])
        self.bounds = np.append(sides, found.x[self.cols])
        self.shares = self.weights * self.bounds

    def is_irreducible(self) -> bool:
        """True if only these weights cancel the other columns, so that no member can go."""
        count, others = len(self.rows), np.diff(self.matrix.indptr) > 0
        others[self.cols] = False
        if count > _DENSE or not count - 1 <= np.count_nonzero(others) <= 4 * _DENSE:
            return False
        if not others.any():
            return True
        dense = self.matrix[:, others].toarray() * self.weights[:count, None]
        for axis in (0, 1):
            dense /= np.maximum(np.abs(dense).max(axis, keepdims=True), 1e-300)
        return bool(np.linalg.matrix_rank(dense, tol=1e-6) == count - 1)


def shrink_nearby(proof: Proof, monitor: Monitor) -> Proof:
    proof = _one_part(_tightest_bounds(proof))
    for rows in _neighbourhoods(proof):
        if monitor.stopped:
            break
        if found := _by_simplex(proof.lp, rows, monitor):
            return min(found, proof, key=lambda each: len(each.rows))
    return proof


def shrink_within(proof: Proof, monitor: Monitor) -> Proof:
    return _by_simplex(proof.lp, proof.rows, monitor) or proof


def _tightest_bounds(proof: Proof) -> Proof:
    """Of the rows that only bound a column, one is enough."""
    lp, reduction = proof.lp, Reduction(proof.lp)
    ray = reduction.duals(proof.ray[reduction.kept], np.zeros(lp.num_cols))
    return _checked(lp, check.without_noise(ray)) or _checked(lp, ray) or proof


def _checked(lp: LinearProgram, ray: Floats) -> Proof | None:
    return Proof(lp, ray) if check.check_infeasible(lp, ray).verified else None


def _one_part(proof: Proof) -> Proof:
    """Parts that share no column add up to the margin, so one of them is a proof too."""
    lp, free = proof.lp, proof.lp.col_lower < proof.lp.col_upper
    part = csgraph.connected_components(bipartite(proof.matrix[:, free]), connection="strong")[1]
    part, x = part[np.count_nonzero(free) :], np.where(free, 0.0, lp.col_lower)
    x[proof.cols], count = proof.bounds[len(part) :], len(part)
    margins = np.bincount(part, proof.shares[:count] - proof.weights[:count] * (proof.matrix @ x))
    ray, rows = np.zeros(lp.num_rows), proof.rows[part == np.argmax(margins)]
    ray[rows] = proof.ray[rows]
    return _checked(lp, ray) or proof


def _neighbourhoods(proof: Proof) -> Iterator[Ints]:
    """Ever more rows around the member that asks for most. Each set is twice the last or more."""
    matrix, by_row = proof.lp.matrix, proof.lp.matrix.tocsr()
    lengths, taken = np.diff(by_row.indptr), np.zeros(matrix.shape[0], bool)
    top = int(np.argmax(proof.shares)) - len(proof.rows)
    cols = proof.cols[[top]] if top >= 0 else by_row[[proof.rows[top]]].indices
    seen, tried = np.zeros(matrix.shape[1], bool), 0
    while 0 < len(cols) <= _NEAR and tried < min(_NEAR, 8 * len(proof.rows)):
        seen[cols] = True
        entries = matrix[:, cols]
        rows, owner = entries.indices, np.repeat(np.arange(len(cols)), np.diff(entries.indptr))
        order = np.lexsort((-np.abs(entries.data * proof.ray[rows]), lengths[rows] > 1, owner))
        rows = rows[order[np.arange(len(rows)) - entries.indptr[owner] < _LEADS]]
        rows = rows[(lengths[rows] <= _LONG) & ~taken[rows]]
        taken[rows] = True
        cols = np.unique(by_row[rows].indices)
        cols = cols[~seen[cols]]
        if (count := int(taken.sum())) >= 2 * tried or not len(cols):
            tried = count
            yield np.flatnonzero(taken)


def _by_simplex(lp: LinearProgram, rows: Ints, monitor: Monitor) -> Proof | None:
    matrix = lp.matrix[rows]
    used = np.diff(matrix.indptr) > 0
    if not used.any():
        return None
    part = LinearProgram(
        matrix[:, used],
        0.0,
        row_lower=lp.row_lower[rows],
        row_upper=lp.row_upper[rows],
        col_lower=lp.col_lower[used],
        col_upper=lp.col_upper[used],
    )
    with ThreadPoolExecutor(1) as thread:  # HiGHS never runs on the caller's
        running = thread.submit(solve_whole, part, 1e-6, monitor, {"presolve": "off"})
        try:
            found = running.result()
        except KeyboardInterrupt:
            monitor.stop(Status.INTERRUPTED)
            return None
    if found.status is not Status.INFEASIBLE or found.ray is None:
        return None
    ray = np.zeros(lp.num_rows)
    ray[rows] = found.ray
    return _checked(lp, ray)
