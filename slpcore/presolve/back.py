"""The way back: undoing the tape's steps, last first.

Each function takes the position of its step's last pair, and returns that of its first. Lines are
numbered as in `work.py`. A column's dual is its reduced cost. No step widens the duality gap.
"""

from math import inf
from typing import NamedTuple

from slpcore.arrays import Floats, Int8s, Int32s
from slpcore.compiled import inner, kernel
from slpcore.model.result import AT_LOWER, AT_UPPER, AT_ZERO, BASIC
from slpcore.presolve.equations import Columns
from slpcore.presolve.steps import BY_SIGN, NEW_LOWER, NEW_UPPER
from slpcore.presolve.work import (
    CANCELLED,
    CAP,
    END,
    FIX,
    FORCE,
    MERGE,
    RELEASE,
    SHARE,
    SUBSTITUTE,
    TIGHTEN,
    added,
    scaled,
)


class Tape(NamedTuple):
    line: Int32s
    value: Floats


class Answer(NamedTuple):
    x: Floats  # by column
    dual: Floats  # by line
    place: Int8s  # by line; without a basis it is written but never read


class Lines(NamedTuple):
    """The reduced LP's columns, or its rows."""

    line: Int32s
    lower: Floats
    upper: Floats


@kernel
def enter_duals(
    matrix: Columns, cost: Floats, cols: Lines, rows: Lines, y: Floats, answer: Answer, noise: float
) -> None:
    """A reduced cost within `noise` of its terms is zero, and so is a dual of an infinite bound."""
    for row in range(len(y)):
        if abs(rows.lower[row] if y[row] > 0 else rows.upper[row]) == inf:
            y[row] = 0.0
        answer.dual[rows.line[row]] = y[row]
    for col in range(len(cost)):
        reduced, terms = cost[col], abs(cost[col])
        for at in range(matrix.starts[col], matrix.starts[col + 1]):
            term = matrix.values[at] * y[matrix.rows[at]]
            reduced -= term
            terms += abs(term)
        answer.dual[cols.line[col]] = reduced if abs(reduced) > noise * terms else 0.0


@kernel
def enter_places(lines: Lines, places: Int8s, answer: Answer) -> None:
    for at in range(len(places)):
        line, fixed = lines.line[at], lines.lower[at] == lines.upper[at] and places[at] != BASIC
        answer.place[line] = _by_sign(answer.dual[line]) if fixed else places[at]


@kernel
def undo(tape: Tape, answer: Answer, has_basis: int, is_ray: int) -> None:
    """A ray is the answer to the LP whose costs and finite bounds are all zero."""
    top, weight = len(tape.line), 0.0 if is_ray else 1.0
    while top > 0:
        top -= 1
        step = tape.line[top]
        if step == FIX:
            top = _fix(tape, answer, top, weight)
        elif step == TIGHTEN:
            top = _tighten(tape, answer, top, has_basis)
        elif step == SHARE:
            top = _share(tape, answer, top, has_basis)
        elif step == FORCE:
            top = _force(tape, answer, top)
        elif step == RELEASE:
            top = _release(tape, answer, top, weight)
        elif step == SUBSTITUTE:
            top = _substitute(tape, answer, top, weight)
        elif step == MERGE:
            top = _merge(tape, answer, top, has_basis, weight)
        elif step == CAP:
            top = _cap(tape, answer, top, weight)
        else:
            top = _pin(tape, answer, top)


@inner
def _rest(tape: Tape, end: int, start: float, known: Floats) -> float:
    """`start` less the product of `known` with the line whose record ends at `end`."""
    total, terms = start, abs(start)
    for at in range(end - tape.line[end], end):
        term = tape.value[at] * known[tape.line[at]]
        total -= term
        terms += abs(term)
    return total if abs(total) > 0.01 * CANCELLED * terms else 0.0


@inner
def _bound(value: float, weight: float) -> float:
    return value if abs(value) == inf else weight * value


@inner
def _by_sign(dual: float) -> int:
    return AT_LOWER if dual >= 0 else AT_UPPER


@inner
def _turned(place: int, factor: float) -> int:
    """The place of a line that moves by `factor` times as much as one at `place`."""
    return place if factor > 0 else AT_LOWER + AT_UPPER - place


@inner
def _fix(tape: Tape, answer: Answer, top: int, weight: float) -> int:
    """The column's record with its cost; (column, value); (FIX, place)."""
    col, place, end = tape.line[top - 1], int(tape.value[top]), top - 2
    answer.x[col] = weight * tape.value[top - 1]
    answer.dual[col] = _rest(tape, end, weight * tape.value[end], answer.dual)
    answer.place[col] = _by_sign(answer.dual[col]) if place == BY_SIGN else place
    return end - tape.line[end]


@inner
def _tighten(tape: Tape, answer: Answer, top: int, has_basis: int) -> int:
    """(kept, factor); (gone, -); (TIGHTEN, new sides). A bound's dual goes back to its owner."""
    kept, factor, gone = tape.line[top - 2], tape.value[top - 2], tape.line[top - 1]
    sides = int(tape.value[top])
    place = answer.place[kept] if has_basis else _by_sign(answer.dual[kept])
    if (place == AT_LOWER and sides & NEW_LOWER) or (place == AT_UPPER and sides & NEW_UPPER):
        answer.dual[gone], answer.place[gone] = answer.dual[kept] / factor, _turned(place, factor)
        answer.dual[kept], answer.place[kept] = 0.0, BASIC
    return top - 2


@inner
def _share(tape: Tape, answer: Answer, top: int, has_basis: int) -> int:
    """A TIGHTEN step; (row, pivot); (SHARE, -). The two columns' equation carries the dual."""
    row, pivot, gone = tape.line[top - 1], tape.value[top - 1], tape.line[top - 3]
    first = _tighten(tape, answer, top - 2, has_basis)
    answer.dual[row] = added(answer.dual[row], -answer.dual[gone] / pivot)
    answer.place[row] = _by_sign(answer.dual[row])
    return first


@inner
def _force(tape: Tape, answer: Answer, top: int) -> int:
    """The row's record with the sign of its dual; (row, -); (FORCE, -).

    The row gets the least dual that gives every reduced cost the sign of its bound.
    """
    row, end = tape.line[top - 1], top - 2
    first, sign = end - tape.line[end], tape.value[end]
    price, entering = 0.0, END
    for at in range(first, end):
        needed = answer.dual[tape.line[at]] / tape.value[at]
        if sign * needed > sign * price:
            price, entering = needed, tape.line[at]
    if entering != END:
        for at in range(first, end):
            col = tape.line[at]
            answer.dual[col] = added(answer.dual[col], -price * tape.value[at])
        answer.dual[row], answer.place[row] = price, _by_sign(sign)
        answer.place[entering] = BASIC
    return first


@inner
def _release(tape: Tape, answer: Answer, top: int, weight: float) -> int:
    """For each row its record with its bound, and (row, entry); (rows, the column's bound);
    (column, -); (RELEASE, direction). The column moves as far as its neediest row asks.
    """
    col, direction, first = tape.line[top - 1], tape.value[top], top - 2
    value, leaving, side = _bound(tape.value[first], weight), END, BASIC
    for _ in range(tape.line[top - 2]):
        row, entry, end = tape.line[first - 1], tape.value[first - 1], first - 2
        first = end - tape.line[end]
        if abs(tape.value[end]) < inf:
            needed = _rest(tape, end, weight * tape.value[end], answer.x) / entry
            if direction * needed > direction * value:
                value, leaving, side = needed, row, _by_sign(direction * entry)
    answer.x[col], answer.place[col] = value, _by_sign(direction)
    if leaving != END:
        answer.place[col], answer.place[leaving] = BASIC, side
    elif abs(value) == inf:
        answer.x[col], answer.place[col] = 0.0, AT_ZERO
    return first


@inner
def _substitute(tape: Tape, answer: Answer, top: int, weight: float) -> int:
    """The column's record with its cost; the row's with its side; (row, -); (column, whether it
    stayed to stand for the row); (SUBSTITUTE, pivot).
    """
    row, col, pivot, end = tape.line[top - 2], tape.line[top - 1], tape.value[top], top - 3
    stayed, place = tape.value[top - 1] != 0, answer.place[col]
    side = pivot * answer.x[col] if stayed else weight * tape.value[end]
    answer.x[col] = _rest(tape, end, side, answer.x) / pivot
    end -= tape.line[end] + 1
    if stayed:
        answer.dual[row] = answer.dual[col] / pivot
        answer.place[row] = _turned(place, pivot) if place in (AT_LOWER, AT_UPPER) else place
    else:
        answer.dual[row] = _rest(tape, end, weight * tape.value[end], answer.dual) / pivot
        answer.place[row] = _by_sign(answer.dual[row])
    answer.dual[col], answer.place[col] = 0.0, BASIC
    return end - tape.line[end]


@inner
def _merge(tape: Tape, answer: Answer, top: int, has_basis: int, weight: float) -> int:
    """The record of `kept` if it is a row; its two bounds; those of `gone`; (MERGE, factor).

    The value of `kept + factor * gone` is split so that one of the two is at a bound.
    """
    first, factor = top - 4, tape.value[top]
    kept, gone = tape.line[first], tape.line[first + 2]
    lower, upper = _bound(tape.value[first], weight), _bound(tape.value[first + 1], weight)
    own_lower = _bound(tape.value[first + 2], weight)
    own_upper = _bound(tape.value[first + 3], weight)
    if kept < len(answer.x):
        total = answer.x[kept]
    else:
        total = -_rest(tape, first - 1, 0.0, answer.x)
        first -= tape.line[first - 1] + 1
    place = answer.place[kept] if has_basis else BASIC
    low, high = scaled(total - upper, total - lower, 1 / factor)
    least, most = max(low, own_lower), min(high, own_upper)
    if place in (AT_LOWER, AT_UPPER):
        answer.place[gone] = _turned(place, factor)
        value = own_lower if answer.place[gone] == AT_LOWER else own_upper
    elif least == -inf and most == inf:
        value, answer.place[gone] = 0.0, AT_ZERO
    else:
        side = AT_LOWER if abs(least) <= abs(most) else AT_UPPER
        value = min(max(least if side == AT_LOWER else most, own_lower), own_upper)
        if own_lower >= low if side == AT_LOWER else own_upper <= high:
            answer.place[gone] = side
        else:
            answer.place[gone], answer.place[kept] = place, _turned(side, -factor)
    answer.x[gone], answer.dual[gone] = value, factor * answer.dual[kept]
    if kept < len(answer.x):
        answer.x[kept] = added(total, -factor * value)
    return first


@inner
def _cap(tape: Tape, answer: Answer, top: int, weight: float) -> int:
    """The row's record with a sign; (row, price); (CAP, -).

    A dual beyond the price of the columns that were outbid is cut back, which only narrows the gap.
    """
    row, end = tape.line[top - 1], top - 2
    first, excess = end - tape.line[end], answer.dual[row] - weight * tape.value[top - 1]
    if tape.value[end] * excess > 0:
        answer.dual[row] = weight * tape.value[top - 1]
        for at in range(first, end):
            col = tape.line[at]
            answer.dual[col] = added(answer.dual[col], excess * tape.value[at])
    return first


@inner
def _pin(tape: Tape, answer: Answer, top: int) -> int:
    """(row, -); (PIN, side)."""
    row = tape.line[top - 1]
    if answer.place[row] != BASIC:
        answer.place[row] = int(tape.value[top])
    return top - 1
