"""Reductions that one row allows: it is empty, a bound, redundant, or forcing."""

from math import inf

from slpcore.compiled import inner
from slpcore.model.result import AT_LOWER, AT_UPPER
from slpcore.presolve.rules import FORCING, ONE_ENTRY, REDUNDANT
from slpcore.presolve.steps import fix, tighten
from slpcore.presolve.work import (
    FORCE,
    FRESH,
    ROUNDING,
    TOLERANCE,
    TOP,
    Work,
    count,
    nodes,
    push,
    record,
    remove,
    scaled,
    touch,
)


@inner
def reduce_row(w: Work, row: int) -> None:
    noise = w.noise[row - len(w.cost)]
    lower, upper, node = w.lower[row], w.upper[row], w.start[row]
    if w.size[row] == 0:
        if max(lower, -upper) <= noise + w.totals[TOLERANCE]:
            count(w, REDUNDANT)
            remove(w, row)
        return
    if w.size[row] == 1:
        if tighten(w, w.across[node], row, w.value[node], 0.0, noise):
            count(w, ONE_ENTRY)
            remove(w, row)
        return

    least = most = 0.0
    least_error = most_error = noise
    for node in nodes(w, row):
        col = w.across[node]
        w.flags[col] |= FRESH
        if w.size[col] == 1:
            w.flags[row] |= FRESH
        low, high = scaled(w.lower[col], w.upper[col], w.value[node])
        least += low
        most += high
        least_error += ROUNDING * abs(low)
        most_error += ROUNDING * abs(high)
    # Vast bounds that cancel must not excuse a real violation.
    tolerance = noise + w.totals[TOLERANCE]
    least_error, most_error = min(least_error, tolerance), min(most_error, tolerance)
    if least >= lower - least_error and most <= upper + most_error:
        count(w, REDUNDANT)
        remove(w, row)
    elif upper < inf and upper - least_error <= least <= upper + tolerance:
        _force(w, row, -1.0)
    elif lower > -inf and lower - tolerance <= most <= lower + most_error:
        _force(w, row, 1.0)
    elif -inf < lower < upper < inf:
        if least >= lower - least_error:
            _open(w, row, -inf, upper)
        elif most <= upper + most_error:
            _open(w, row, lower, inf)


@inner
def _open(w: Work, row: int, lower: float, upper: float) -> None:
    """Drop the side of a range that cannot bind, so that it no longer holds the columns back."""
    w.lower[row], w.upper[row] = lower, upper
    for node in nodes(w, row):
        touch(w, w.across[node])


@inner
def _force(w: Work, row: int, sign: float) -> None:
    """The row holds only at its greatest activity (`sign` 1) or at its least (-1)."""
    first, size = w.tally[TOP], w.size[row]
    count(w, FORCING)
    record(w, row, sign)
    push(w, row, 0.0)
    push(w, FORCE, 0.0)
    remove(w, row)
    for at in range(first, first + size):
        col = w.tape_line[at]
        up = sign * w.tape_value[at] > 0
        fix(w, col, w.upper[col] if up else w.lower[col], AT_UPPER if up else AT_LOWER)
