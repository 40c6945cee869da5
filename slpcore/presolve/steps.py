"""Changes that several reductions make, each with its record for the way back."""

from math import inf

from slpcore.compiled import inner
from slpcore.model.lp import INFINITE_BOUND
from slpcore.model.result import AT_LOWER, AT_UPPER
from slpcore.presolve.rules import BINDING
from slpcore.presolve.work import (
    FIX,
    MERGE,
    MOVED,
    OFFSET,
    PIN,
    ROUNDING,
    TIGHTEN,
    TOLERANCE,
    VAST,
    Work,
    count,
    nodes,
    push,
    record,
    remove,
    scaled,
    shift_row,
    touch,
)

BY_SIGN = -1  # the place of a line whose two bounds are equal: its dual's sign decides
NEW_LOWER, NEW_UPPER = 1, 2


@inner
def fix(w: Work, col: int, value: float, place: int) -> None:
    hold_at(w, col, value, place)
    remove(w, col)


@inner
def hold_at(w: Work, col: int, value: float, place: int) -> None:
    """Move a column into its rows' bounds and the offset. The caller removes it."""
    for node in nodes(w, col):
        shift_row(w, w.across[node], -value * w.value[node])
    w.totals[OFFSET] += value * w.cost[col]
    record(w, col, w.cost[col])
    push(w, col, value)
    push(w, FIX, float(place))


@inner
def tighten(w: Work, kept: int, gone: int, factor: float, shift: float, noise: float) -> bool:
    """Give `kept` the bounds of `gone`, which equals `factor * kept + shift`.

    False, with nothing changed, if they contradict its own. The caller removes `gone`.
    """
    low, high = w.lower[gone] - shift, w.upper[gone] - shift
    low, high = (low / factor, high / factor) if factor > 0 else (high / factor, low / factor)
    if INFINITE_BOUND <= abs(low) < inf or INFINITE_BOUND <= abs(high) < inf:
        return False
    lower, upper = w.lower[kept], w.upper[kept]
    sides = NEW_LOWER * (low > lower) + NEW_UPPER * (high < upper)
    low, high = max(low, lower), min(high, upper)
    width = high - low
    if width < inf:
        rounding = noise / abs(factor) + ROUNDING * abs(low)
        if width < -rounding - w.totals[TOLERANCE] / max(1.0, abs(factor)):
            return False
        if width <= rounding:
            low = high = upper if sides == NEW_LOWER else low
    if len(w.carried) and kept >= len(w.cost):
        w.carried[kept] += factor * w.carried[gone]
    if sides:
        w.lower[kept], w.upper[kept] = low, high
        w.flags[kept] |= MOVED
        touch(w, kept)
        push(w, kept, factor)
        push(w, gone, 0.0)
        push(w, TIGHTEN, float(sides))
    return True


@inner
def can_merge(w: Work, line: int) -> bool:
    """Whether the line's bounds can be added to another's without swamping them."""
    return not (VAST <= abs(w.lower[line]) < inf or VAST <= abs(w.upper[line]) < inf)


@inner
def merge(w: Work, kept: int, gone: int, factor: float) -> None:
    """Remove column `gone`, and let `kept` stand for `kept + factor * gone`."""
    remove(w, gone)
    if kept >= len(w.cost):
        record(w, kept, 0.0)
    elif len(w.carried):
        w.carried[kept] += factor * w.carried[gone]
    push(w, kept, w.lower[kept])
    push(w, kept, w.upper[kept])
    push(w, gone, w.lower[gone])
    push(w, gone, w.upper[gone])
    push(w, MERGE, factor)
    low, high = scaled(w.lower[gone], w.upper[gone], factor)
    w.lower[kept] += low
    w.upper[kept] += high
    touch(w, kept)


@inner
def pin(w: Work, row: int, at_lower: bool) -> None:
    """Make a row an equation, where the columns alone give its dual the sign of that side."""
    w.lower[row] = w.upper[row] = w.lower[row] if at_lower else w.upper[row]
    push(w, row, 0.0)
    push(w, PIN, float(AT_LOWER if at_lower else AT_UPPER))
    count(w, BINDING)
    touch(w, row)
