"""Checking an answer against the original LP, with NumPy alone.

Each fault is measured against the size of the numbers that make it up, so that small units
hide nothing. A comparison with NaN fails.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Ints, dot
from slpcore.model.implied import implied_bounds
from slpcore.model.lp import LinearProgram

TOLERANCE = 1e-6  # on primal and dual feasibility
RAY_TOLERANCE = 1e-9  # a ray is followed without limit, so its faults must be mere rounding
_CANCELLATION = 1e-3  # share of a sum's absolute terms that counts towards its size
_ROUNDING = 1e-11
_MOST_ROUNDING = 1e-4  # of the objective
_FADED = 1e-3  # of the cost unit
_BLOCK = 15_000  # entries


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
    return _primal_error(lp, _absolute(lp), x)


def dual_bound(lp: LinearProgram, x: Floats, row_duals: Floats) -> tuple[float, float]:
    """The bound on the objective that the duals prove, and their worst relative infeasibility.

    A reduced cost that is mere rounding, or that points at an infinite bound, is priced at x.
    """
    return _dual_bound(lp, _absolute(lp), x, row_duals)


def check_optimal(lp: LinearProgram, x: Floats, row_duals: Floats, gap: float = 1e-6) -> Evidence:
    """Primal feasibility, dual feasibility, and objectives that meet within `gap`."""
    absolute = _absolute(lp)
    primal = _primal_error(lp, absolute, x)
    if not np.isfinite(primal):
        return Evidence(False, "the plan is not a finite vector of the right size", primal)
    bound, dual = _dual_bound(lp, absolute, x, row_duals)
    value = objective_value(lp, x)
    found = relative_gap(lp, bound, value)
    # Terms that cancel leave rounding which no gap can go below.
    meet = found <= gap or (
        found <= _MOST_ROUNDING
        and abs(value - bound) <= _ROUNDING * dot(np.abs(lp.cost), np.abs(x))
    )
    verified = primal <= TOLERANCE and dual <= TOLERANCE and meet
    summary = f"primal error {primal:.1e}, dual error {dual:.1e}, gap {found:.1e}"
    return Evidence(bool(verified), summary, primal, dual, found, bound)


def _primal_error(lp: LinearProgram, absolute: sparse.csc_array, x: Floats) -> float:
    if x.shape != (lp.num_cols,) or not np.isfinite(x).all():
        return np.inf
    activity, terms, entries = lp.matrix @ x, absolute @ np.abs(x), absolute @ np.ones(len(x))
    # Vast values must not excuse a violation as large as the right-hand sides themselves.
    enough = max(1.0, _CANCELLATION * terms.max(initial=0.0) / 1e3)
    sides = _largest(lp.row_lower, lp.row_upper, enough=enough)
    least = 1.0 if sides >= 1 else bound_unit(lp)
    most = 1e3 * max(least, sides)
    errors = [0.0]
    for at in _blocks(lp.num_rows):
        if _within(activity[at], lp.row_lower[at], lp.row_upper[at]):
            continue
        unit = np.minimum(1.0, entries[at])
        unit[unit == 0] = 1.0
        unit = least * unit + np.minimum(_CANCELLATION * terms[at], most)
        errors.append(_violation(activity[at], lp.row_lower[at], lp.row_upper[at], unit))
    for at in _blocks(lp.num_cols):
        if not _within(x[at], lp.col_lower[at], lp.col_upper[at]):
            errors.append(_violation(x[at], lp.col_lower[at], lp.col_upper[at], least))
    return float(np.max(errors))


def _dual_bound(
    lp: LinearProgram, absolute: sparse.csc_array, x: Floats, row_duals: Floats
) -> tuple[float, float]:
    if row_duals.shape != (lp.num_rows,) or not np.isfinite(row_duals).all():
        return np.nan, np.inf
    sign = -1.0 if lp.maximize else 1.0
    y, bound = np.empty(lp.num_rows), 0.0
    for at in _blocks(lp.num_rows):
        y[at], row_side = _usable(lp, sign * row_duals[at], at)
        bound += dot(y[at], row_side)
    reduced = lp.matrix.T @ y
    terms = absolute.T @ np.abs(y, out=y)
    errors, usual = np.zeros(lp.num_cols), cost_unit(lp)
    for at in _blocks(lp.num_cols):
        reduced[at] = sign * lp.cost[at] - reduced[at]
        side = np.where(reduced[at] > 0, lp.col_lower[at], lp.col_upper[at])
        unbounded, fault, cost = np.isinf(side), np.abs(reduced[at]), np.abs(lp.cost[at])
        noise = fault <= _ROUNDING * (cost + terms[at])
        bound += dot(reduced[at], np.where(unbounded | noise, x[at], side))
        wrong = np.flatnonzero(unbounded & (fault != 0))
        errors[at][wrong] = fault[wrong] / _price_unit(cost[wrong], terms[at][wrong], usual)
    if errors.max(initial=0.0) > TOLERANCE:
        faulty = np.flatnonzero(errors > TOLERANCE)
        if np.isfinite(loss := _faded_loss(lp, x, reduced, faulty, usual)):
            bound, errors[faulty] = bound - loss, 0.0
    return sign * bound + lp.offset, float(errors.max(initial=0.0))


def _price_unit(cost: Floats, terms: Floats, usual: float) -> Floats:
    """A small cost counts even beside large ones, unless it is no more than their rounding."""
    floor = usual * np.where(cost == 0, 1e-3, 1e-6)
    return np.clip(1e3 * (cost + terms), floor, usual) + cost + _CANCELLATION * terms


def _faded_loss(lp: LinearProgram, x: Floats, reduced: Floats, cols: Ints, usual: float) -> float:
    """The most that the objective could gain from columns whose small costs were overlooked.

    Discounting takes costs below any solver's tolerance. Such a reduced cost cannot simply be
    forgiven, since its column might go a very long way. If the rows limit how far, it is no
    dual infeasibility at all, and the gap answers for it.
    """
    if np.abs(reduced[cols]).max() > TOLERANCE * usual or not has_faded_costs(lp):
        return np.inf
    furthest = implied_bounds(lp, cols, reduced[cols] < 0)
    return float(np.maximum(reduced[cols] * (x[cols] - furthest), 0.0).sum())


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


def _blocks(size: int) -> Iterator[slice]:
    """Temporaries of this size stay in the cache, and need no fresh pages from the system."""
    return (slice(start, start + _BLOCK) for start in range(0, size, _BLOCK))


def _usable(lp: LinearProgram, y: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
    """Drop the multipliers that point at an infinite row bound; give the bounds of the rest."""
    side = np.where(y > 0, lp.row_lower[rows], lp.row_upper[rows])
    finite = np.isfinite(side)
    return np.where(finite, y, 0.0), np.where(finite, side, 0.0)


def _within(values: Floats, lower: Floats, upper: Floats) -> bool:
    return bool(((values >= lower) & (values <= upper) & np.isfinite(values)).all())


def _violation(values: Floats, lower: Floats, upper: Floats, unit: Floats | float) -> float:
    nearest = np.minimum(np.maximum(values, lower), upper)
    excess = np.maximum(lower - values, values - upper)
    return float(np.max(excess / (unit + np.abs(nearest)), initial=0.0))


def _worst_share(faults: Floats, sizes: Floats) -> float:
    at = np.flatnonzero(faults)
    return float(np.max(faults[at] / sizes[at], initial=0.0))


def cost_unit(lp: LinearProgram) -> float:
    """The largest cost, but at most 1."""
    return min(1.0, float(max(lp.cost.max(initial=0.0), -lp.cost.min(initial=0.0)))) or 1.0


def has_faded_costs(lp: LinearProgram) -> bool:
    """Whether some cost is so small that a solver's absolute tolerance is coarse beside it."""
    return bool(((np.abs(lp.cost) < _FADED * cost_unit(lp)) & (lp.cost != 0)).any())


def bound_unit(lp: LinearProgram) -> float:
    """The largest finite bound, but at most 1."""
    return (
        min(1.0, _largest(lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper, enough=1.0))
        or 1.0
    )


def _largest(*bounds: Floats, enough: float) -> float:
    """The largest finite size, or the first that is found to reach `enough`."""
    largest = 0.0
    for sizes in (np.abs(side[at]) for side in bounds for at in _blocks(len(side))):
        largest = max(largest, float(sizes[sizes < np.inf].max(initial=0.0)))
        if largest >= enough:
            break
    return largest


def _absolute(lp: LinearProgram) -> sparse.csc_array:
    matrix = lp.matrix
    return sparse.csc_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
