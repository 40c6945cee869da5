"""Checking an answer against the original LP, without any solver.

A sum is judged against its own terms, so units hide nothing, and a fault that is more than
rounding counts in the gap. docs/architecture.md states the rule. A comparison with NaN fails.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints, dot
from slpcore.clock import charge
from slpcore.model.implied import implied_bounds
from slpcore.model.lp import LinearProgram
from slpcore.model.sizes import sample, sizes_of, value_at

TOLERANCE = 1e-9  # of its size, by which a sum may be off: a row, a reduced cost, or one of a ray
FAR = 1e6  # modest values. Terms count no further than this, or vast ones would excuse anything.
_MODEST = 1e-3  # of a modest value is in every size, for a sum whose terms are all but zero
_DECIMALS, _DIGITS = 1e-7, 1e-6  # by which a file may round a number, and the most as a share of it
_NOISE, _EPSILON = 1e-13, 2.0**-52  # of its terms: what a long sum may lose, and a short one
_SOME_WAY = 1e3  # modest values, for which even rounding counts in the gap
_SLIGHT = 1e-3  # of the dearest cost


@dataclass(frozen=True)
class Evidence:
    """What the checker measured. Errors are relative; those that do not apply are None."""

    verified: bool
    summary: str
    primal_error: float | None = None
    dual_error: float | None = None
    gap: float | None = None
    dual_bound: float | None = None
    bound_checked: bool = True  # False if it rests on HiGHS's branch and bound


def objective_value(lp: LinearProgram, x: Floats) -> float:
    return dot(lp.cost, x) + lp.offset


def upper_bound(lp: LinearProgram, x: Floats) -> float:
    """What a feasible plan proves of a minimum: its cost, and the rounding in that if it shows."""
    value, doubt = objective_value(lp, x), _EPSILON * dot(np.abs(lp.cost), np.abs(x))
    return value + doubt if _shows(lp, doubt, value) else value


def relative_gap(lp: LinearProgram, lower: float, upper: float) -> float:
    """The distance between two bounds as `--gap` means it. Near zero it becomes absolute."""
    if not (np.isfinite(lower) and np.isfinite(upper)):
        return np.inf
    return abs(upper - lower) / max(abs(lower), abs(upper), sizes_of(lp).objective)


def primal_error(lp: LinearProgram, x: Floats) -> float:
    """The worst relative miss of a row or a bound."""
    return _Plan(lp, x).error if _fits(x, lp.num_cols) else np.inf


def dual_bound(lp: LinearProgram, x: Floats, row_duals: Floats) -> float:
    """The bound on the objective that the duals prove, which may be infinite.

    Reduced costs that are mere rounding are priced at x, which need not be feasible.
    """
    if not (_fits(x, lp.num_cols) and _fits(row_duals, lp.num_rows)):
        return np.inf if lp.maximize else -np.inf
    return _Proof(_Plan(lp, x), row_duals).safe_bound


def check_optimal(lp: LinearProgram, x: Floats, row_duals: Floats, gap: float = 1e-6) -> Evidence:
    """A feasible plan, and a bound from the duals that meets its objective within `gap`."""
    if not _fits(x, lp.num_cols):
        return Evidence(False, "the plan is not a finite vector of the right size", np.inf)
    plan = _Plan(lp, x)
    if not _fits(row_duals, lp.num_rows):
        return Evidence(False, "the duals are not a finite vector of the right size", plan.error)
    proof, sizes = _Proof(plan, row_duals), sizes_of(lp)
    value = proof.value
    apart = abs(value - proof.bound) + proof.doubt
    found = apart / max(abs(value), sizes.objective)
    modest = sizes.price * sizes.value
    meet = found <= gap or (  # terms that cancel leave rounding which no gap can go below
        apart <= max(_DIGITS * abs(value), TOLERANCE * modest)
        and apart <= 100 * _NOISE * dot(np.abs(lp.cost), np.abs(x)) + _EPSILON * modest
    )
    summary = f"primal error {plan.error:.1e}, dual error {proof.error:.1e}, gap {found:.1e}"
    verified = bool(plan.error <= TOLERANCE and meet)
    charge("check", lp.matrix)
    return Evidence(verified, summary, plan.error, proof.error, found, proof.safe_bound)


class _Plan:
    """Which rows and columns miss their bounds, by how much, and the worst relative `error`."""

    def __init__(self, lp: LinearProgram, x: Floats) -> None:
        self.lp, self.x, self.absolute, self.activity = lp, x, _absolute(lp), lp.matrix @ x
        self.value = value_at(lp, x, self.activity)
        self.cols, self.col_misses, bounds = _misses(x, lp.col_lower, lp.col_upper)
        self.rows, self.row_misses, sides = _misses(self.activity, lp.row_lower, lp.row_upper)
        errors = self.col_misses / self.col_sizes(self.cols, bounds)
        if len(self.rows):
            errors = np.append(errors, self.row_misses / self.row_sizes(self.rows, sides))
        self.error = float(errors.max(initial=0.0))

    def col_sizes(self, cols: Ints | slice, bounds: Floats) -> Floats:
        return _size(bounds, np.abs(self.x[cols]), self.value * sizes_of(self.lp).cols[cols])

    def row_sizes(self, rows: Ints | slice, bounds: Floats) -> Floats:
        sizes = sizes_of(self.lp)
        entries, most = (self.absolute @ sizes.cols)[rows], sizes.rows[rows]
        modest = self.value * np.where(entries > 0, np.minimum(entries, most), most)
        return _size(bounds, (self.absolute @ np.abs(self.x))[rows], modest)


def _size(bound: Floats, terms: Floats, modest: Floats) -> Floats:
    written = np.minimum(_DECIMALS, _DIGITS * (bound + modest))
    return bound + np.minimum(terms, FAR * modest) + _MODEST * modest + written / TOLERANCE


class _Proof:
    """A `bound` from the duals, and the `doubt` that rounding and the plan's misses add."""

    def __init__(self, plan: _Plan, row_duals: Floats) -> None:
        lp, x, sizes = plan.lp, plan.x, sizes_of(plan.lp)
        sign = -1.0 if lp.maximize else 1.0
        self.value = value = objective_value(lp, x)
        y, side = _usable(lp, sign * row_duals)
        # Any duals prove a bound, and an idle limit would blow up the rounding in its own.
        far = np.flatnonzero(np.abs(side) > FAR * plan.value * sizes.rows)
        y[far[np.abs(side[far]) > FAR * np.abs(plan.activity[far])]] = 0.0
        reduced = lp.matrix.T @ y
        np.subtract(-lp.cost if lp.maximize else lp.cost, reduced, out=reduced)
        bound = dot(y, side) + dot(reduced, x) + sign * lp.offset
        terms = plan.absolute.T @ np.abs(y, out=y)
        missed = (
            dot(plan.row_misses, y[plan.rows]),
            dot(plan.col_misses, np.abs(reduced[plan.cols])),
        )
        del y, side  # the barrier's factor may still be in memory
        rounding = _EPSILON * dot(terms + np.abs(lp.cost), np.abs(x))  # of this very check

        # The columns that would gain by moving, and how far they can go.
        falling, rising = (reduced > 0) & (x > lp.col_lower), (reduced < 0) & (x < lp.col_upper)
        cols = np.flatnonzero(falling | rising)
        gain = np.abs(reduced[cols])
        # A column whose entries are all small has that much further to go.
        units = (plan.absolute.T @ (1 / sizes.rows))[cols]
        units = np.maximum(sizes.cols[cols], 1 / np.where(units > 0, units, np.inf))
        del reduced
        errors = gain / _price_sizes(lp, terms, cols, units)
        del terms
        room = np.abs((np.where(rising, lp.col_upper, lp.col_lower) - x)[cols])
        step = plan.value * units
        noise, open_ended = errors <= TOLERANCE, room > FAR * step
        matters = _SOME_WAY * step * gain > 0.1 * _DIGITS * max(abs(value), sizes.objective)
        at = np.flatnonzero(open_ended & (matters | ~noise))
        if len(at) and plan.error <= TOLERANCE and _are_slight(lp, gain[at] * units[at]):
            upwards, limit = rising[cols[at]], FAR * plan.value * sizes.cols
            ends = implied_bounds(lp, cols[at], upwards, limit, value)
            room[at] = np.maximum(0.0, np.where(upwards, 1, -1) * (ends - x[cols[at]]))
            bound = min(bound, sign * value)  # those ends hold only for better plans than this
            open_ended[at] = noise[at] | np.isinf(ends)
        self.error = float(errors[open_ended].max(initial=0.0))
        self.bound = sign * (bound - dot(gain[~noise], room[~noise]))

        self.doubt = rounding + dot(gain[noise], np.minimum(room, _SOME_WAY * step)[noise])
        # The bound that is reported gives way to rounding, where that is large enough to show.
        self.safe_bound = (
            self.bound - sign * self.doubt if _shows(lp, self.doubt, bound) else self.bound
        )
        self.doubt += sum(missed)


def _shows(lp: LinearProgram, rounding: float, objective: float) -> bool:
    return rounding > TOLERANCE * max(abs(objective), sizes_of(lp).objective)


def _are_slight(lp: LinearProgram, faults: Floats) -> bool:
    """Whether it is worth looking up how far their columns can go."""
    at = sample(lp.num_cols)
    dearest = max(np.abs(lp.cost[at] * sizes_of(lp).cols[at]).max(), sizes_of(lp).price)
    return bool(faults.max() < _SLIGHT * dearest)


def _price_sizes(lp: LinearProgram, terms: Floats, cols: Ints, units: Floats) -> Floats:
    """The sizes of these columns' reduced costs, given the `terms` of all."""
    sizes, at = sizes_of(lp), sample(lp.num_cols)
    others = np.sort((terms[at] * sizes.cols[at])[terms[at] > 0])
    usual = max(sizes.price, others[len(others) // 2] if len(others) else 0.0)
    cost, terms = np.abs(lp.cost[cols]), terms[cols]
    # Without a cost of its own, all that a column's terms hold may be the rounding of others.
    more = np.minimum(terms + (cost == 0) * usual / units, FAR * sizes.price / units)
    return cost + np.maximum(more, _NOISE / TOLERANCE * terms)


def leeway(lp: LinearProgram, x: Floats) -> tuple[Floats, Floats]:
    """By how much each row and each column may conflict with the rest, near x, as mere rounding.

    It is the miss that a plan is allowed, where a fixed column may hold such a plan's value.
    Elsewhere the data are exact but for a file's decimals and a few sums.
    """
    plan, fixed = _Plan(lp, x), lp.col_lower == lp.col_upper
    rows = plan.row_sizes(slice(None), np.abs(np.clip(plan.activity, lp.row_lower, lp.row_upper)))
    cols = plan.col_sizes(slice(None), np.abs(x))
    exact = [np.minimum(TOLERANCE * each, _DECIMALS + _NOISE * each) for each in (rows, cols)]
    return np.where(plan.absolute @ fixed > 0, TOLERANCE * rows, exact[0]), exact[1]


def least_leeway(lp: LinearProgram) -> float:
    """That of a modest line, in an LP whose lines are alike."""
    return min(_DECIMALS, _DIGITS * sizes_of(lp).value)


def crossed_bounds(lp: LinearProgram) -> tuple[Bools, Bools]:
    """The rows and the columns whose lower bound is above the upper by more than rounding."""
    rows, cols = lp.row_lower > lp.row_upper, lp.col_lower > lp.col_upper
    if not (rows.any() or cols.any()):
        return rows, cols
    row_leeway, col_leeway = leeway(lp, np.clip(0.0, lp.col_lower, lp.col_upper))
    return lp.row_lower > lp.row_upper + row_leeway, lp.col_lower > lp.col_upper + col_leeway


def check_crossed_bounds(lp: LinearProgram) -> Evidence:
    """Such bounds prove infeasibility, and have no Farkas ray."""
    rows, cols = crossed_bounds(lp)
    for what, crossed, lower, upper, name in (
        ("column", cols, lp.col_lower, lp.col_upper, lp.col_name),
        ("row", rows, lp.row_lower, lp.row_upper, lp.row_name),
    ):
        for at in np.flatnonzero(crossed)[:1]:
            return Evidence(
                True,
                f"{what} {name(at)} has lower bound {lower[at]} above upper bound {upper[at]}",
            )
    return Evidence(False, "no bounds cross")


class Conflict:
    """What row weights add up to: the bounds of the columns `x` still miss the sum by `margin`.

    Positive weights go with the rows' lower bounds, negative ones with their upper bounds.
    """

    def __init__(self, lp: LinearProgram, ray: Floats) -> None:
        self.weights, row_side = _usable(lp, ray)
        reduced = -(lp.matrix.T @ self.weights)
        terms = _absolute(lp).T @ np.abs(self.weights)
        side = np.where(reduced > 0, lp.col_lower, lp.col_upper)
        cancelled = np.isinf(side) | (np.abs(reduced) <= 100 * _NOISE * terms)
        self.error = _worst_share(np.where(cancelled, np.abs(reduced), 0.0), terms)
        self.x = np.where(cancelled, np.clip(0.0, lp.col_lower, lp.col_upper), side)
        self.margin = dot(self.weights, row_side) + dot(reduced, self.x)
        self.size = dot(np.abs(self.weights), np.abs(row_side)) + dot(terms, np.abs(self.x))


def check_infeasible(lp: LinearProgram, ray: Floats) -> Evidence:
    """A Farkas ray: row weights whose sum no x within its bounds can satisfy."""
    if not _fits(ray, lp.num_rows):
        return Evidence(False, "the ray is not a finite vector of the right size")
    found = Conflict(lp, ray)
    summary = (
        f"Farkas ray on {np.count_nonzero(found.weights)} rows: "
        f"margin {found.margin:.3g}, error {found.error:.1e}"
    )
    return Evidence(_proves(found.margin, found.size, found.error), summary, dual_error=found.error)


def check_unbounded(lp: LinearProgram, x: Floats, ray: Floats) -> Evidence:
    """A feasible point, and a direction that stays feasible and improves the objective."""
    if not _fits(ray, lp.num_cols):
        return Evidence(False, "the ray is not a finite vector of the right size")
    primal = primal_error(lp, x)
    # Entries that would run into a column's bound are dropped, so only rows can be at fault.
    direction = np.where(np.isinf(np.where(ray > 0, lp.col_upper, lp.col_lower)), ray, 0.0)
    drift = lp.matrix @ direction
    blocked = np.isfinite(np.where(drift > 0, lp.row_upper, lp.row_lower))
    error = _worst_share(np.where(blocked, np.abs(drift), 0.0), _absolute(lp) @ np.abs(direction))
    gain = dot(lp.cost, direction) * (1.0 if lp.maximize else -1.0)
    verified = primal <= TOLERANCE and _proves(gain, dot(np.abs(lp.cost), np.abs(direction)), error)
    summary = f"primal error {primal:.1e}; the ray gains {gain:.3g} a unit, error {error:.1e}"
    return Evidence(bool(verified), summary, primal_error=max(primal, error))


def without_noise(ray: Floats, share: float = 1e-11) -> Floats:
    """Zero the entries that are rounding beside the largest: the ray checks forgive none."""
    return np.where(np.abs(ray) > share * np.abs(ray).max(initial=0.0), ray, 0.0)


def _proves(margin: float, terms: float, error: float) -> bool:
    """What a ray proves must exceed its own faults."""
    return bool(error <= TOLERANCE and margin > (_NOISE + 10 * error) * terms)


def _fits(values: Floats, size: int) -> bool:
    return values.shape == (size,) and bool(np.isfinite(values).all())


def _misses(values: Floats, lower: Floats, upper: Floats) -> tuple[Ints, Floats, Floats]:
    """Where the values are out of bounds, by how much, and the size of the bound."""
    at = np.flatnonzero(~((values >= lower) & (values <= upper)))
    values, lower, upper = values[at], lower[at], upper[at]
    bound = np.where(lower - values > values - upper, lower, upper)
    return at, np.abs(values - bound), np.abs(bound)


def _usable(lp: LinearProgram, y: Floats) -> tuple[Floats, Floats]:
    """Drop the multipliers that point at an infinite row bound; give the bounds of the rest."""
    side = np.where(y > 0, lp.row_lower, lp.row_upper)
    finite = np.isfinite(side)
    return np.where(finite, y, 0.0), np.where(finite, side, 0.0)


def _worst_share(faults: Floats, sizes: Floats) -> float:
    at = np.flatnonzero(faults)
    return float(np.max(faults[at] / sizes[at], initial=0.0))


def _absolute(lp: LinearProgram) -> sparse.csc_array:
    matrix = lp.matrix
    return sparse.csc_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
