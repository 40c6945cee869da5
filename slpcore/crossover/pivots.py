"""Simplex pivots that mend the faults of a basis that is all but optimal.

A fault is a value outside its bounds, or a reduced cost of the wrong sign. The dual simplex method
mends the first kind, and takes the second as zero meanwhile. The primal method then mends those.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slpcore.arrays import Bools, Floats, Int8s, Int32s, Int64s
from slpcore.clock import charge
from slpcore.compiled import inner, kernel
from slpcore.crossover.directions import INFINITY, LISTED, Rates
from slpcore.crossover.inverse import (
    EXCHANGES,
    WORK,
    Inverse,
    exchange,
    has_room,
    invert,
    put,
    solve,
    solve_transposed,
)
from slpcore.crossover.pushes import Face, ratio_test
from slpcore.crossover.vertex import Vertex, signs

_SLICE = 2_000_000  # entries touched between two looks at the clock
AGREEMENT = 1e-6  # between a pivot as its row gives it and as its column does


class Side(NamedTuple):
    """The values or the reduced costs, with the direction in which a pivot moves them."""

    face: Face
    tolerances: Floats
    direction: Floats  # zero between pivots
    listed: Int32s
    suspects: Int32s  # the variables that may be faults
    suspected: Int8s
    counts: Int64s  # of the suspects


class Tableau(NamedTuple):
    rows: Rates
    cols: Rates
    row_steps: Int32s
    basics: Int32s  # by place
    places: Int32s  # by variable, or -1


def mend(vertex: Vertex, check_stop: Callable[[], None]) -> tuple[Bools, Floats, int]:
    """Pivot until no fault is left, or a new factorisation is due.

    Returns which variables are then basic, all the values, and the number of pivots.
    """
    form, factor, values = vertex.form, vertex.factor, vertex.values.copy()
    rows, cols, size = form.matrix, form.matrix.tocsc(), len(values)

    def side(face: Face, tolerances: Floats, faults: Bools) -> Side:
        suspects, count = np.empty(size, np.int32), np.array([faults.sum()], np.int64)
        suspects[: count[0]] = np.flatnonzero(faults)
        listed = np.empty(size, np.int32)
        return Side(face, tolerances, np.zeros(size), listed, suspects, faults.view(np.int8), count)

    def numbered(lines: Int32s, count: int) -> Int32s:
        numbers = np.full(count, -1, np.int32)
        numbers[lines] = np.arange(len(lines), dtype=np.int32)
        return numbers

    unused = np.zeros(0)
    faces = (
        Face(values, form.lower, form.upper, unused),
        Face(vertex.reduced.copy(), *signs(values, form.lower, form.upper), unused),
    )
    primal, dual = map(side, faces, vertex.tolerances(), vertex.faults())
    tableau = Tableau(
        Rates(rows.indptr, rows.indices, rows.data),
        Rates(cols.indptr, cols.indices, cols.data),
        numbered(factor.lower.pivot_lines, rows.shape[0]),
        factor.upper.pivot_lines.copy(),
        numbered(factor.upper.pivot_lines, size),
    )
    most = 100 + 10 * int(primal.counts[0] + dual.counts[0])  # with no perturbation it could cycle
    inverse = invert(factor, most, min(4 * rows.nnz + 100_000, 2**30))
    budget = 20 * (factor.work + rows.nnz) + _SLICE
    while pivot(tableau, inverse, primal, dual, _SLICE) and inverse.counters[WORK] < budget:
        check_stop()
    charge("mend", once=0, entries=rows.nnz, work=int(inverse.counters[WORK]))
    return tableau.places >= 0, values, int(inverse.counters[EXCHANGES])


@inner
def _excess(side: Side, j: int) -> float:
    """How far a fault is outside its bounds. Zero for any other variable."""
    face = side.face
    excess = max(face.lower[j] - face.values[j], face.values[j] - face.upper[j])
    return excess if excess > side.tolerances[j] else 0.0


@inner
def _worst(side: Side) -> int:
    """The largest fault, or -1."""
    worst, largest, kept = -1, 0.0, 0
    for at in range(side.counts[0]):
        j = side.suspects[at]
        excess = _excess(side, j)
        side.suspected[j] = excess > 0
        if excess > 0:
            side.suspects[kept] = j
            kept += 1
        if excess > largest:
            worst, largest = j, excess
    side.counts[0] = kept
    return worst


@inner
def _column(t: Tableau, b: Inverse, primal: Side, entering: int) -> int:
    """How the values move as a nonbasic variable rises. Returns how many do."""
    for at in range(t.cols.starts[entering], t.cols.starts[entering + 1]):
        put(b, t.row_steps[t.cols.variables[at]], t.cols.values[at])
    length = solve(b)
    for at in range(length):
        place = b.listed[at]
        j = primal.listed[at] = t.basics[place]
        primal.direction[j], b.vector[place] = -b.vector[place], 0.0
    primal.listed[length], primal.direction[entering] = entering, 1.0
    return length + 1


@inner
def _row(t: Tableau, b: Inverse, dual: Side, leaving: int) -> int:
    """How the reduced costs move as that of a basic variable rises. Returns how many do."""
    rows, direction, length = t.rows, dual.direction, 0
    for k in range(solve_transposed(b, t.places[leaving])):
        step = b.listed[k]
        i, weight, b.vector[step] = b.lower.pivot_lines[step], b.vector[step], 0.0
        b.counters[WORK] += rows.starts[i + 1] - rows.starts[i]
        for at in range(rows.starts[i], rows.starts[i + 1]):
            j = rows.variables[at]
            if t.places[j] < 0:
                if direction[j] == 0.0:
                    dual.listed[length] = j
                    length += 1
                direction[j] = (direction[j] + weight * rows.values[at]) or LISTED
    dual.listed[length], direction[leaving] = leaving, 1.0
    return length + 1


@inner
def _blocker(side: Side, listed: Int32s, sign: float) -> tuple[int, float]:
    """The first variable to meet a bound, or -1, and the multiple of the direction up to there."""
    largest = 0.0
    for at in range(len(listed)):
        largest = max(largest, abs(side.direction[listed[at]]))
    blocker, step = ratio_test(side.face, side.direction, listed, sign / largest)
    return blocker, sign * step / largest


@inner
def _move(side: Side, listed: Int32s, step: float) -> None:
    for at in range(len(listed)):
        j = listed[at]
        side.face.values[j] += step * side.direction[j]
        side.direction[j] = 0.0
        if not side.suspected[j] and _excess(side, j):
            side.suspects[side.counts[0]], side.suspected[j] = j, 1
            side.counts[0] += 1


@inner
def _rest(primal: Face, dual: Face, j: int, at_lower: bool) -> float:
    """Allow the reduced costs that suit one of a variable's bounds. Returns that bound."""
    bound = primal.lower[j] if at_lower else primal.upper[j]
    dual.lower[j] = -INFINITY if bound == primal.upper[j] else 0.0
    dual.upper[j] = INFINITY if bound == primal.lower[j] else 0.0
    return bound


@kernel
def pivot(t: Tableau, b: Inverse, primal: Side, dual: Side, work: int) -> int:
    """Returns 1 if it paused after about that much work, and 0 if it can do no more."""
    values, reduced = primal.face.values, dual.face.values
    stop = b.counters[WORK] + work
    while has_room(b):
        if b.counters[WORK] > stop:
            return 1
        b.counters[WORK] += 10 + primal.counts[0]
        leaving = _worst(primal)
        if leaving >= 0:
            below = values[leaving] < primal.face.lower[leaving]
            bound = _rest(primal.face, dual.face, leaving, below)
            row = dual.listed[: _row(t, b, dual, leaving)]
            entering, dual_step = _blocker(dual, row, 1.0 if below else -1.0)
            if entering < 0:
                return 0
            column = primal.listed[: _column(t, b, primal, entering)]
            step = (values[leaving] - bound) / dual.direction[entering]
        else:
            b.counters[WORK] += dual.counts[0]
            entering = _worst(dual)
            if entering < 0:
                return 0
            sign = 1.0 if reduced[entering] < 0 else -1.0
            column = primal.listed[: _column(t, b, primal, entering)]
            leaving, step = _blocker(primal, column, sign)
            if leaving < 0:
                return 0
            bound = _rest(primal.face, dual.face, leaving, sign * primal.direction[leaving] < 0)
            if leaving == entering:  # from one bound to the other
                _move(primal, column, step)
                values[leaving] = bound
                continue
            row = dual.listed[: _row(t, b, dual, leaving)]
            dual_step = reduced[entering] / primal.direction[leaving]
        difference = primal.direction[leaving] + dual.direction[entering]
        if not abs(difference) < AGREEMENT * abs(primal.direction[leaving]):
            return 0
        exchange(b, t.places, leaving, primal.direction, column)
        _move(primal, column, step)
        _move(dual, row, dual_step)
        values[leaving], reduced[entering] = bound, 0.0
        place = t.places[leaving]
        t.basics[place], t.places[entering], t.places[leaving] = entering, place, -1
    return 0
