"""A guess at the optimal vertex, by an interior point method that knows the matrix is banded.

Where each pivot ripples through many periods, the simplex method is slow even in a window,
while the normal equations of a narrow staircase factor in linear time. This is Mehrotra's
predictor and corrector. It is never trusted: its point only suggests a basis.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

from slpcore.arrays import Floats, Ints
from slpcore.model.lp import LinearProgram
from slpcore.model.result import AT_LOWER, AT_UPPER, BASIC, Basis
from slpcore.monitor import Monitor
from slpcore.simplex.solver import nearest_bound
from slpcore.windows.window import Vertex

_WIDEST = 150  # a wider band would take more memory than HiGHS does
_ITERATIONS = 80
_GOAL, _USABLE = 1e-14, 1e-8  # relative error at which to stop, and beyond which to give up
_TO_BOUNDARY = 0.9995


@dataclass(frozen=True, eq=False)
class _Point:
    """Values v, row duals y, and for each finite bound the room t to it and its dual z."""

    v: Floats
    y: Floats
    t: Floats
    z: Floats


def bandwidth(matrix: sparse.csc_array) -> int:
    """Of the matrix times its transpose: the most rows between two entries of a column."""
    filled = np.flatnonzero(np.diff(matrix.indptr))
    ends = matrix.indices[matrix.indptr[filled + 1] - 1]
    return int(np.max(ends - matrix.indices[matrix.indptr[filled]], initial=0))


def guess_vertex(lp: LinearProgram, monitor: Monitor) -> tuple[Vertex | None, int]:
    """A point and a basis near the optimum, if the method gets there, and its iterations."""
    if bandwidth(lp.matrix) > _WIDEST:
        return None, 0
    # BLAS threads only wait for each other on so narrow a band. Divergence shows in the error.
    with threadpool_limits(1), np.errstate(all="ignore"):
        problem = _Problem(lp)
        best, least, iterations = None, _USABLE, 0
        try:
            point = problem.start()
            while iterations < _ITERATIONS and least > _GOAL and not monitor.stopped:
                error, following = problem.step(point)
                iterations += 1
                if error < least:
                    best, least = point, error
                elif (best and error > 10 * least) or not error < 1e12:
                    break
                point = following
        except linalg.LinAlgError:
            pass
        return problem.vertex(best) if best else None, iterations


class _Problem:
    """Minimise c v subject to A v = b and E v - t = e with t >= 0, scaled.

    v is the columns that are not fixed, then the activities of the rows that are not equations.
    """

    def __init__(self, lp: LinearProgram) -> None:
        self._lp = lp
        full = sparse.hstack([lp.matrix, -sparse.eye_array(lp.num_rows)], format="csc")
        self._lower = np.concatenate([lp.col_lower, lp.row_lower])
        self._upper = np.concatenate([lp.col_upper, lp.row_upper])
        moves = self._lower < self._upper
        self._moving = np.flatnonzero(moves)
        self._row_scale, self._scale, self.A = _equilibrated(full[:, self._moving])
        b = -self._row_scale * (full @ np.where(moves, 0.0, self._lower))
        c = self._scale * np.pad(lp.cost, (0, lp.num_rows))[moves]
        lower, upper = self._lower[moves] / self._scale, self._upper[moves] / self._scale
        eye = sparse.eye_array(len(c), format="csr")
        self.E = sparse.vstack([eye[np.isfinite(lower)], -eye[np.isfinite(upper)]], format="csr")
        e = np.concatenate([lower[np.isfinite(lower)], -upper[np.isfinite(upper)]])
        self._size, self._price = _typical(b if b.any() else e), _typical(c)
        self.b, self.e, self.c = b / self._size, e / self._size, c / self._price
        self._bounded = abs(self.E).T
        self._width = bandwidth(self.A) + 1
        self._places, self._products = _normal_entries(self.A, self._width)
        self._factor = np.empty((lp.num_rows, self._width))

    def start(self) -> _Point:
        """Least-squares values and duals, pushed well inside their bounds."""
        self._factorise(np.ones(len(self.c)))
        v = self.A.T @ self._solve(self.b)
        y = self._solve(self.A @ self.c)
        t, z = self.E @ v - self.e, self.E @ (self.c - self.A.T @ y)
        return _Point(v, y, np.abs(t) + 1 + _typical(t), np.abs(z) + 1 + _typical(z))

    def step(self, at: _Point) -> tuple[float, _Point]:
        """The relative error at a point, and the next point."""
        A, E, t, z = self.A, self.E, at.t, at.z
        rows, bounds = self.b - A @ at.v, self.e + t - E @ at.v
        costs, products = self.c - A.T @ at.y - E.T @ z, t * z
        gap = products.sum() / (1 + abs(np.sum(self.c * at.v)))
        # Residuals stall at the factor's accuracy, and a basis needs less of them than of the gap.
        error = max(gap, *(1e-4 * np.abs(r).max(initial=0.0) for r in (rows, bounds, costs)))
        # A free column is weighted as if it had a bound, some way off.
        mean = products.mean()
        freedom = 1 / (self._bounded @ (z / t) + 0.01 * mean / (1 + at.v**2))
        self._factorise(freedom)

        def direction(change: Floats, refine: bool) -> tuple[_Point, float, float]:
            pull = costs - E.T @ ((change + z * bounds) / t)
            dy = self._solve(rows + A @ (freedom * pull))
            dv = freedom * (A.T @ dy - pull)
            if refine:
                more = self._solve(rows - A @ dv)
                dy, dv = dy + more, dv + freedom * (A.T @ more)
            dt = E @ dv - bounds
            dz = (change - z * dt) / t
            return _Point(dv, dy, dt, dz), _reach(t, dt), _reach(z, dz)

        d, primal, dual = direction(-products, refine=False)
        share = np.sum((t + primal * d.t) * (z + dual * d.z)) / products.sum()
        d, primal, dual = direction(share**3 * mean - products - d.t * d.z, refine=gap < 1e-3)
        primal, dual = _TO_BOUNDARY * primal, _TO_BOUNDARY * dual
        following = _Point(at.v + primal * d.v, at.y + dual * d.y, t + primal * d.t, z + dual * d.z)
        return float(error), following

    def vertex(self, at: _Point) -> Vertex:
        """Call basic what lies off its bounds. HiGHS mends the count, which degeneracy spoils."""
        lp = self._lp
        values = self._lower.copy()
        values[self._moving] = self._size * self._scale * at.v
        places = nearest_bound(values, self._lower, self._upper)
        places[self._moving[self._bounded @ (at.z / at.t) < 1]] = BASIC
        values = np.select(
            [places == BASIC, places == AT_LOWER, places == AT_UPPER],
            [np.clip(values, self._lower, self._upper), self._lower, self._upper],
        )
        basis = Basis(places[: lp.num_cols], places[lp.num_cols :])
        duals = np.where(basis.rows == BASIC, 0.0, self._price * self._row_scale * at.y)
        return Vertex(values[: lp.num_cols], duals, basis)

    def _factorise(self, freedom: Floats) -> None:
        entries = self._products @ freedom
        for shift in (1e-14, 1e-11, 1e-8):
            self._factor.fill(0.0)
            self._factor.ravel()[self._places] = entries
            self._factor[:, 0] += shift * self._factor[:, 0] + 1e-12
            if linalg.lapack.dpbtrf(self._factor.T, lower=1, overwrite_ab=1)[1] == 0:
                return
        raise linalg.LinAlgError

    def _solve(self, values: Floats) -> Floats:
        return linalg.lapack.dpbtrs(self._factor.T, values, lower=1)[0]


def _normal_entries(matrix: sparse.csc_array, width: int) -> tuple[Ints, sparse.csr_array]:
    """Where A D A' has entries in band storage, and the map from D's diagonal to them."""
    cols = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
    partners = matrix.indptr[cols + 1] - np.arange(matrix.nnz)  # itself and those below it
    upper = np.repeat(np.arange(matrix.nnz), partners)
    lower = upper + np.arange(len(upper)) - np.repeat(np.cumsum(partners) - partners, partners)
    top = matrix.indices[upper].astype(np.int64)
    places, entry = np.unique(top * width + matrix.indices[lower] - top, return_inverse=True)
    products = (matrix.data[upper] * matrix.data[lower], (entry, cols[upper]))
    return places, sparse.csr_array(products, shape=(len(places), matrix.shape[1]))


def _equilibrated(matrix: sparse.csc_array) -> tuple[Floats, Floats, sparse.csc_array]:
    """Scale rows and columns in turn to a geometric mean of 1."""
    rows = matrix.indices
    cols = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
    sizes = np.log(np.abs(matrix.data))

    def means(groups: Ints, values: Floats, count: int) -> Floats:
        return np.bincount(groups, values, count) / np.bincount(groups, minlength=count).clip(1)

    by_col = np.zeros(matrix.shape[1])
    for _ in range(3):
        by_row = -means(rows, sizes + by_col[cols], matrix.shape[0])
        by_col = -means(cols, sizes + by_row[rows], matrix.shape[1])
    data = matrix.data * np.exp(by_row[rows] + by_col[cols])
    return (
        np.exp(by_row),
        np.exp(by_col),
        sparse.csc_array((data, rows, matrix.indptr), matrix.shape),
    )


def _reach(values: Floats, change: Floats) -> float:
    """The share of a step, up to all of it, that keeps the values positive."""
    return float(-1 / np.min(change / values, initial=-1.0))


def _typical(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0
