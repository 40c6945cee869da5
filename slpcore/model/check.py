"""Checking an answer against the original LP, with NumPy alone.

Each fault is measured against the size of the numbers that make it up, so that small units
hide nothing. A comparison with NaN fails.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, dot
from slpcore.model.lp import LinearProgram

TOLERANCE = 1e-6  # on primal and dual feasibility
RAY_TOLERANCE = 1e-9  # a ray is followed without limit, so its faults must be mere rounding
_CANCELLATION = 1e-3  # share of a sum's absolute terms that counts towards its size
_ROUNDING = 1e-11
_MOST_ROUNDING = 1e-4  # of the objective


@dataclass(frozen=True)
class Evidence:
    """What the checker measured. Errors are relative; those that do not apply are None."""

    verified: bool
    summary: str
    primal_error: float | None = None
    dual_error: float | None = None
    gap: float | None = None
    dual_bound: float | None = None


def objective_value(lp: LinearProgram, x: Floats) -> float:
    return dot(lp.cost, x) + lp.offset


def relative_gap(lp: LinearProgram, lower: float, upper: float) -> float:
    """The distance between two bounds as `--gap` means it. Near zero it becomes absolute."""
    if not (np.isfinite(lower) and np.isfinite(upper)):
        return np.inf
    return abs(upper - lower) / max(abs(lower), abs(upper), cost_unit(lp))


def primal_error(lp: LinearProgram, x: Floats) -> float:
    """The worst relative violation of a row or a bound."""
    if x.shape != (lp.num_cols,) or not np.isfinite(x).all():
        return np.inf
    size = _absolute(lp)
    unit = np.minimum(1.0, size @ np.ones(lp.num_cols))
    unit[unit == 0] = 1.0
    sides = _largest(lp.row_lower, lp.row_upper)
    least = 1.0 if sides >= 1 else bound_unit(lp)
    # Vast values must not excuse a violation as large as the right-hand sides themselves.
    most = 1e3 * max(least, sides)
    unit = least * unit + np.minimum(_CANCELLATION * (size @ np.abs(x)), most)
    return max(
        _violation(lp.matrix @ x, lp.row_lower, lp.row_upper, unit),
        _violation(x, lp.col_lower, lp.col_upper, np.full(lp.num_cols, least)),
    )


def dual_bound(lp: LinearProgram, x: Floats, row_duals: Floats) -> tuple[float, float]:
    """The bound on the objective that the duals prove, and their worst relative infeasibility.

    A reduced cost that is mere rounding, or that points at an infinite bound, is priced at x.
    """
    if row_duals.shape != (lp.num_rows,) or not np.isfinite(row_duals).all():
        return np.nan, np.inf
    sign = -1.0 if lp.maximize else 1.0
    y, row_side = _usable(lp, sign * row_duals)
    reduced = sign * lp.cost - lp.matrix.T @ y
    terms = _absolute(lp).T @ np.abs(y)
    side = np.where(reduced > 0, lp.col_lower, lp.col_upper)
    unbounded = np.isinf(side)
    # A small cost counts even beside large ones, unless it is no more than their rounding.
    usual, size = cost_unit(lp), np.abs(lp.cost) + terms
    unit = np.clip(1e3 * size, usual * np.where(lp.cost == 0, 1e-3, 1e-6), usual)
    unit += np.abs(lp.cost) + _CANCELLATION * terms
    error = float(np.max(np.abs(reduced) / unit, where=unbounded, initial=0.0))
    noise = np.abs(reduced) <= _ROUNDING * size
    side = np.where(unbounded | noise, x, side)
    return sign * (dot(y, row_side) + dot(reduced, side)) + lp.offset, error


def check_optimal(lp: LinearProgram, x: Floats, row_duals: Floats, gap: float = 1e-6) -> Evidence:
    """Primal feasibility, dual feasibility, and objectives that meet within `gap`."""
    primal = primal_error(lp, x)
    if not np.isfinite(primal):
        return Evidence(False, "the plan is not a finite vector of the right size", primal)
    bound, dual = dual_bound(lp, x, row_duals)
    value = objective_value(lp, x)
    found = relative_gap(lp, bound, value)
    # Terms that cancel leave rounding which no gap can go below.
    rounding = abs(value - bound) <= _ROUNDING * dot(np.abs(lp.cost), np.abs(x))
    meet = found <= gap or (rounding and found <= _MOST_ROUNDING)
    verified = primal <= TOLERANCE and dual <= TOLERANCE and meet
    summary = f"primal error {primal:.1e}, dual error {dual:.1e}, gap {found:.1e}"
    return Evidence(bool(verified), summary, primal, dual, found, bound)


def check_crossed_bounds(lp: LinearProgram) -> Evidence:
    """A lower bound above its upper bound proves infeasibility, and has no Farkas ray."""
    for what, lower, upper, name in (
        ("column", lp.col_lower, lp.col_upper, lp.col_name),
        ("row", lp.row_lower, lp.row_upper, lp.row_name),
    ):
        for at in np.flatnonzero(lower > upper)[:1]:
            return Evidence(
                True,
                f"{what} {name(at)} has lower bound {lower[at]} above upper bound {upper[at]}",
            )
    return Evidence(False, "no bounds cross")


def check_infeasible(lp: LinearProgram, ray: Floats) -> Evidence:
    """A Farkas ray: row weights whose sum no x within its bounds can satisfy.

    Positive entries go with the rows' lower bounds, negative ones with their upper bounds.
    """
    if ray.shape != (lp.num_rows,) or not np.isfinite(ray).all():
        return Evidence(False, "the ray is not a finite vector of the right size")
    y, row_side = _usable(lp, ray)
    reduced = -(lp.matrix.T @ y)
    terms = _absolute(lp).T @ np.abs(y)
    side = np.where(reduced > 0, lp.col_lower, lp.col_upper)
    cancelled = np.isinf(side) | (np.abs(reduced) <= 1e-14 * terms)
    error = _worst_share(np.where(cancelled, np.abs(reduced), 0.0), terms)
    side = np.where(cancelled, 0.0, side)
    margin = dot(y, row_side) + dot(reduced, side)
    size = dot(np.abs(y), np.abs(row_side)) + dot(terms, np.abs(side))
    verified = error <= RAY_TOLERANCE and margin > (1e-13 + 10 * error) * size
    summary = f"Farkas ray on {np.count_nonzero(y)} rows: margin {margin:.3g}, error {error:.1e}"
    return Evidence(bool(verified), summary, dual_error=error)


def check_unbounded(lp: LinearProgram, x: Floats, ray: Floats) -> Evidence:
    """A feasible point, and a direction that stays feasible and improves the objective."""
    if ray.shape != (lp.num_cols,) or not np.isfinite(ray).all():
        return Evidence(False, "the ray is not a finite vector of the right size")
    primal = primal_error(lp, x)
    # Entries that would run into a column's bound are dropped, so only rows can be at fault.
    direction = np.where(np.isinf(np.where(ray > 0, lp.col_upper, lp.col_lower)), ray, 0.0)
    drift = lp.matrix @ direction
    blocked = np.isfinite(np.where(drift > 0, lp.row_upper, lp.row_lower))
    error = _worst_share(np.where(blocked, np.abs(drift), 0.0), _absolute(lp) @ np.abs(direction))
    gain = dot(lp.cost, direction) * (1.0 if lp.maximize else -1.0)
    improves = gain > RAY_TOLERANCE * dot(np.abs(lp.cost), np.abs(direction))
    verified = primal <= TOLERANCE and error <= RAY_TOLERANCE and improves
    summary = f"primal error {primal:.1e}; the ray gains {gain:.3g} a unit, error {error:.1e}"
    return Evidence(bool(verified), summary, primal_error=max(primal, error))


def without_noise(ray: Floats, share: float = 1e-11) -> Floats:
    """Zero the entries that are rounding beside the largest: the ray checks forgive none."""
    return np.where(np.abs(ray) > share * np.abs(ray).max(initial=0.0), ray, 0.0)


def _usable(lp: LinearProgram, y: Floats) -> tuple[Floats, Floats]:
    """Drop the multipliers that point at an infinite row bound; give the bounds of the rest."""
    side = np.where(y > 0, lp.row_lower, lp.row_upper)
    finite = np.isfinite(side)
    return np.where(finite, y, 0.0), np.where(finite, side, 0.0)


def _violation(values: Floats, lower: Floats, upper: Floats, unit: Floats) -> float:
    excess = np.maximum(lower - values, values - upper)
    at = np.flatnonzero(~(excess <= 0))
    size = unit[at] + np.abs(np.clip(values[at], lower[at], upper[at]))
    return float(np.max(excess[at] / size, initial=0.0))


def _worst_share(faults: Floats, sizes: Floats) -> float:
    at = np.flatnonzero(faults)
    return float(np.max(faults[at] / sizes[at], initial=0.0))


def cost_unit(lp: LinearProgram) -> float:
    """The largest cost, but at most 1."""
    return min(1.0, float(np.abs(lp.cost).max(initial=0.0))) or 1.0


def bound_unit(lp: LinearProgram) -> float:
    """The largest finite bound, but at most 1."""
    return min(1.0, _largest(lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper)) or 1.0


def _largest(*bounds: Floats) -> float:
    return max(float(np.abs(b[np.isfinite(b)]).max(initial=0.0)) for b in bounds)


def _absolute(lp: LinearProgram) -> sparse.csc_array:
    matrix = lp.matrix
    return sparse.csc_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
