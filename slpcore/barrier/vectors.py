"""One subproblem's share of an iteration's vector work.

The LP is min c'x with Ax = b, x >= 0 and x + s = u. Columns stand in the order free, bounded
below, boxed, and the slacks s follow them in the same array, as their duals w follow z. So from
`free` on, each x pairs with a z. Newton's equations for a change t in the products x z are

    A dx = r,   dx + ds = ru,   A'dy + dz - dw = rc,   z dx + x dz = t,

and leave  dx = theta (A'dy - q),  with 1/theta = z/x + w/s  and  q = rc - t/x + (t - w ru)/s.

The *unknowns* of what remains are each row's dy and each hub's dx. A hub is a column whose
entries, the *links*, stay out of A theta A'. The vector y holds the rows' duals and a copy of
the hubs' values. A shared unknown's residual is a sum, of which each subproblem has a part.
"""

from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats, Int32s
from slpcore.barrier import signals as at
from slpcore.barrier.factor.sparse import Factor, add_outer
from slpcore.compiled import inner, kernel

ROW, BOUNDED_HUB, FREE_HUB = 1.0, -1.0, -2.0  # each has the sign of its pivot


class Entries(NamedTuple):
    rows: Int32s
    cols: Int32s
    values: Floats


class Data(NamedTuple):
    free: int
    own: int  # unknowns; the boundary follows
    matrix: Entries  # by column, without the links
    links: Entries  # here `cols` are unknowns too
    hubs: Int32s  # the columns that are hubs
    hub_unknowns: Int32s
    cost: Floats
    upper: Floats  # of the boxed columns
    rhs: Floats
    sign: Floats  # by unknown: ROW, BOUNDED_HUB or FREE_HUB


class Vectors(NamedTuple):
    x: Floats
    z: Floats
    y: Floats


class State(NamedTuple):
    point: Vectors
    direction: Vectors
    correction: Vectors  # until it is solved for: q, t and the right-hand side
    theta: Floats
    residual: Floats  # r for a row, rc for a hub
    dual_residual: Floats
    box_residual: Floats


class Places(NamedTuple):
    """Where the factor stores the matrix's entries."""

    starts: Int32s  # of the columns
    products: Int32s
    links: Int32s
    diagonal: Int32s


@kernel
def step_and_survey(data: Data, state: State, orders: Floats) -> None:
    """Move the point, and work out its residuals and tallies."""
    (x, z, y), direction, correction = state.point, state.direction, state.correction
    free, columns, boxed, size = data.free, len(data.cost), len(data.upper), len(y)
    primal, primal_weight = orders[at.PRIMAL_STEP], orders[at.PRIMAL_WEIGHT]
    dual, dual_weight = orders[at.DUAL_STEP], orders[at.DUAL_WEIGHT]
    kept = orders[at.KEPT]
    _advance(x[:free], direction.x, correction.x, primal, primal_weight, 0.0)
    _advance(x[free:], direction.x[free:], correction.x[free:], primal, primal_weight, kept)
    _advance(z[free:], direction.z[free:], correction.z[free:], dual, dual_weight, kept)
    direction.z[:free] = 0.0
    for i in range(size):
        step, weight = (dual, dual_weight) if data.sign[i] > 0 else (primal, primal_weight)
        moved = y[i] + step * (direction.y[i] + weight * correction.y[i])
        y[i] = max(moved, kept * y[i]) if (kept > 0) & (data.sign[i] == BOUNDED_HUB) else moved
        direction.y[i] = 0.0
    if orders[at.PRIMAL_SHIFT]:
        _shift(data, state.point, orders[at.PRIMAL_SHIFT], orders[at.DUAL_SHIFT])

    r, rc, ru = state.residual, state.dual_residual, state.box_residual
    objective = bound = 0.0
    for j in range(columns):
        rc[j] = data.cost[j] - z[j]
        objective += data.cost[j] * x[j]
    for k in range(boxed):
        rc[columns - boxed + k] += z[columns + k]
        ru[k] = data.upper[k] - x[columns - boxed + k] - x[columns + k]
        bound -= data.upper[k] * z[columns + k]
    for i in range(size):
        r[i] = data.rhs[i]
        bound += data.rhs[i] * y[i]
    rows, cols, values = data.matrix
    for e in range(len(values)):
        i, j, value = rows[e], cols[e], values[e]
        r[i] -= value * x[j]
        rc[j] -= value * y[i]
    _subtract_links(data.links, y, r)
    for k in range(len(data.hubs)):
        r[data.hub_unknowns[k]] += rc[data.hubs[k]]
        rc[data.hubs[k]] = 0.0

    report, tallies = correction.y, correction.y[size:]
    for i in range(size):
        report[i] = r[i]
    tallies[:] = 0.0
    tallies[at.PRIMAL_OBJECTIVE], tallies[at.DUAL_OBJECTIVE] = objective, bound
    tallies[at.PRIMAL_RESIDUAL], tallies[at.DUAL_RESIDUAL] = _largest(ru), _largest(rc)
    tallies[at.PRIMAL_SIZE], tallies[at.DUAL_SIZE] = _largest(x[:columns]), _largest(z)
    tally_residuals(report, data.sign, data.own, tallies)
    _tally_pairs(x, z, columns, tallies)


@kernel
def assemble(data: Data, state: State, places: Places, factor: Factor, orders: Floats) -> None:
    """Set theta, and put the matrix of the unknowns into the factor."""
    (x, z, y), theta, values = state.point, state.theta, factor.values
    columns, boxed, damping = len(data.cost), len(data.upper), orders[at.PRIMAL_DAMPING]
    for j in range(data.free):
        # As if the column had a bound at about its own size away.
        theta[j] = 1.0 / (damping + orders[at.FREE_WEIGHT] / (1.0 + x[j] * x[j]))
    for j in range(data.free, columns - boxed):
        theta[j] = x[j] / (z[j] + damping * x[j])
    for j in range(columns - boxed, columns):
        room = x[j] * x[j + boxed]
        theta[j] = room / (z[j] * x[j + boxed] + z[j + boxed] * x[j] + damping * room)
    values[:] = 0.0
    starts, entries, done = places.starts, data.matrix.values, 0
    for j in range(columns):
        done = add_outer(entries, starts[j], starts[j + 1], theta[j], values, places.products, done)
    for e in range(len(places.links)):
        values[places.links[e]] += data.links.values[e]
    for k in range(len(data.hubs)):
        values[places.diagonal[data.hub_unknowns[k]]] -= 1.0 / theta[data.hubs[k]]
    # A row that only hubs keep from being singular would swamp their block with rounding.
    for k in range(len(places.links)):
        entry = data.links.values[k]
        values[places.diagonal[data.links.rows[k]]] += (
            orders[at.HUB_DAMPING] * (entry * y[data.links.cols[k]]) ** 2
        )
    damping = orders[at.DUAL_DAMPING]
    for i in range(len(places.diagonal)):
        entry = values[places.diagonal[i]]
        if data.sign[i] > 0:
            entry += damping + 1e-15 * entry
        values[places.diagonal[i]], factor.pivots.scale[i] = entry, abs(entry)


@kernel
def aim(data: Data, state: State, orders: Floats, scratch: Floats) -> None:
    """Form the right-hand side of a correction that moves the products into their range.

    It also takes on whatever the direction so far leaves of A dx = r, which refines it for free.
    """
    _accept(data, state, orders)
    (x, z, _), (dx, dz, _), (q, t, side) = state.point, state.direction, state.correction
    free, columns, boxed = data.free, len(data.cost), len(data.upper)
    primal, dual = orders[at.PRIMAL_STEP], orders[at.DUAL_STEP]
    low, high, deepest = orders[at.LOW], orders[at.HIGH], orders[at.DEEPEST]
    _set_targets(
        x[free:], z[free:], dx[free:], dz[free:], primal, dual, low, high, deepest, t[free:]
    )
    toll = orders[at.TOLL]
    rc, ru, theta = state.dual_residual, state.box_residual, state.theta
    share, box_share, open_share = (
        orders[at.DUAL_SHARE],
        orders[at.BOX_SHARE],
        orders[at.OPEN_SHARE],
    )
    for j in range(free):  # a free column's dz holds A'dy
        q[j] = open_share * (rc[j] - dz[j])
    for j in range(free, columns):
        q[j] = share * rc[j] - t[j] / x[j] + toll
    for k in range(boxed):
        q[columns - boxed + k] += (t[columns + k] - box_share * z[columns + k] * ru[k]) / x[
            columns + k
        ]
    for j in range(columns):
        scratch[j] = dx[j] - theta[j] * q[j]
    _open_residual(data, state, scratch, open_share, side)
    for k in range(len(data.hubs)):
        side[data.hub_unknowns[k]] += q[data.hubs[k]]


@kernel
def survey_direction(data: Data, state: State, orders: Floats) -> None:
    """Tally how far the direction is from meeting A dx = r, and the hubs' dual equations."""
    _accept(data, state, orders)
    report = state.correction.y
    _open_residual(data, state, state.direction.x, 1.0, report)
    tallies = report[len(data.sign) :]
    tallies[:] = 0.0
    tally_residuals(report, data.sign, data.own, tallies)


@kernel
def complete(data: Data, state: State, orders: Floats, scratch: Floats) -> None:
    """From the unknowns to the whole correction, and how far each trial weight lets one step."""
    (x, z, y), (dx, dz, _), (ex, ez, ey) = state.point, state.direction, state.correction
    free, columns, boxed = data.free, len(data.cost), len(data.upper)
    rows, cols, values = data.matrix
    scratch[:columns] = 0.0
    for e in range(len(values)):
        scratch[cols[e]] += values[e] * ey[rows[e]]
    for j in range(columns):
        ex[j] = state.theta[j] * (scratch[j] - ex[j])
    for j in range(free):
        ez[j] = scratch[j]
    for k in range(len(data.hubs)):
        ex[data.hubs[k]] = ey[data.hub_unknowns[k]]
    share = orders[at.BOX_SHARE]
    for k in range(boxed):
        ex[columns + k] = share * state.box_residual[k] - ex[columns - boxed + k]
    point, direction = Vectors(x[free:], z[free:], y), Vectors(dx[free:], dz[free:], y)
    _try_weights(point, direction, ex[free:], ez[free:], orders[at.TRIAL_WEIGHTS :], ey[len(y) :])


@inner
def tally_residuals(residual: Floats, sign: Floats, count: int, tallies: Floats) -> None:
    primal, dual = _bits(tallies[at.PRIMAL_RESIDUAL]), _bits(tallies[at.DUAL_RESIDUAL])
    for i in range(count):
        size = _bits(abs(residual[i]))
        primal, dual = max(primal, size * (sign[i] > 0)), max(dual, size * (sign[i] < 0))
    tallies[at.PRIMAL_RESIDUAL], tallies[at.DUAL_RESIDUAL] = _real(primal), _real(dual)


@inner
def _advance(
    value: Floats, direction: Floats, more: Floats, step: float, weight: float, kept: float
) -> None:
    for j in range(len(value)):
        moved = value[j] + step * (direction[j] + weight * more[j])
        value[j] = max(moved, kept * value[j]) if kept else moved
        direction[j] = 0.0


@inner
def _shift(data: Data, point: Vectors, primal: float, dual: float) -> None:
    """From least-squares points to one inside the bounds. A far upper bound gets a small dual."""
    x, z, y = point
    columns, boxed = len(data.cost), len(data.upper)
    for j in range(data.free, columns):
        x[j], reduced = abs(x[j]) + primal, z[j]
        z[j] = abs(reduced) + dual
        if j >= columns - boxed:
            room = x[j + boxed] = max(data.upper[j - columns + boxed] - x[j], primal)
            z[j + boxed] = (max(0.0, -2 * reduced) + dual) * primal / room
    for i in range(len(y)):
        if data.sign[i] == BOUNDED_HUB:
            y[i] = abs(y[i]) + primal


@inner
def _accept(data: Data, state: State, orders: Floats) -> None:
    """Add the last correction to the direction."""
    (dx, dz, dy), (ex, ez, ey) = state.direction, state.correction
    primal, dual = orders[at.PRIMAL_WEIGHT], orders[at.DUAL_WEIGHT]
    if primal or dual:
        for j in range(len(dx)):
            dx[j] += primal * ex[j]
        for j in range(len(dz)):
            dz[j] += dual * ez[j]
        for i in range(len(dy)):
            dy[i] += (dual if data.sign[i] > 0 else primal) * ey[i]


@inner
def _open_residual(data: Data, state: State, dx: Floats, share: float, left: Floats) -> None:
    """r - A dx for the rows; for the hubs, `share` times what is left of their dual residual."""
    _, dz, dy = state.direction
    columns, boxed = len(data.cost), len(data.upper)
    for i in range(len(dy)):
        left[i] = state.residual[i] if data.sign[i] > 0 else share * state.residual[i]
    rows, cols, values = data.matrix
    for e in range(len(values)):
        left[rows[e]] -= values[e] * dx[cols[e]]
    _subtract_links(data.links, dy, left)
    for k in range(len(data.hubs)):
        j = data.hubs[k]
        left[data.hub_unknowns[k]] -= dz[j] - (dz[j + boxed] if j >= columns - boxed else 0.0)


@inner
def _subtract_links(links: Entries, y: Floats, out: Floats) -> None:
    rows, hubs, values = links
    for e in range(len(values)):
        i, hub, value = rows[e], hubs[e], values[e]
        out[i] -= value * y[hub]
        out[hub] -= value * y[i]


@inner
def _set_targets(
    x: Floats,
    z: Floats,
    dx: Floats,
    dz: Floats,
    primal: float,
    dual: float,
    low: float,
    high: float,
    deepest: float,
    t: Floats,
) -> None:
    for j in range(len(x)):
        product = (x[j] + primal * dx[j]) * (z[j] + dual * dz[j])
        t[j] = max(min(max(product, low), high) - product, -deepest)


@inner
def _try_weights(
    point: Vectors, direction: Vectors, ex: Floats, ez: Floats, weights: Floats, tallies: Floats
) -> None:
    """Turn `ez` from t into dz. The four trials are written out, so that the loop vectorises."""
    (x, z, _), (dx, dz, _) = point, direction
    a, b, c, d = weights[0], weights[1], weights[2], weights[3]
    pa = pb = pc = pd = da = db = dc = dd = 0
    primal_slope = dual_slope = curvature = 0.0
    for j in range(len(x)):
        per_x, per_z = -1.0 / x[j], -1.0 / z[j]
        change = (z[j] * ex[j] - ez[j]) * per_x
        primal_slope, dual_slope = primal_slope + ex[j] * z[j], dual_slope + x[j] * change
        curvature += ex[j] * change
        old, new = dx[j] * per_x, ex[j] * per_x
        pa, pb = max(pa, _bits(old + a * new)), max(pb, _bits(old + b * new))
        pc, pd = max(pc, _bits(old + c * new)), max(pd, _bits(old + d * new))
        old, new = dz[j] * per_z, change * per_z
        da, db = max(da, _bits(old + a * new)), max(db, _bits(old + b * new))
        dc, dd = max(dc, _bits(old + c * new)), max(dd, _bits(old + d * new))
        ez[j] = change
    tallies[at.PRIMAL_SLOPE], tallies[at.DUAL_SLOPE] = primal_slope, dual_slope
    tallies[at.CURVATURE] = curvature
    for k, bits in enumerate((pa, pb, pc, pd, da, db, dc, dd)):
        tallies[at.PRIMAL_RATIOS + k] = _real(bits)


@inner
def _tally_pairs(x: Floats, z: Floats, columns: int, tallies: Floats) -> None:
    products = primal = dual = 0.0
    for j in range(len(x)):
        products += x[j] * z[j]
    for j in range(columns):
        primal, dual = primal + abs(x[j]), dual + abs(z[j])
    tallies[at.PRODUCTS], tallies[at.PRIMAL_SUM], tallies[at.DUAL_SUM] = products, primal, dual


@inner
def _largest(values: Floats) -> float:
    largest = 0
    for j in range(len(values)):
        largest = max(largest, _bits(abs(values[j])))
    return _real(largest)


@inner
def _bits(value: float) -> int:
    """Positive floats are in the order of their bits, and a maximum of integers vectorises."""
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@inner
def _real(bits: int) -> float:
    return np.int64(bits).view(np.float64)
