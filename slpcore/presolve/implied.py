"""The bounds that a row implies for one of its columns.

A row's `activity` holds its least value and the number of terms left out of it as unbounded, and
then the same for its greatest. Tightening a column's bounds leaves these figures safe to use.
"""

from math import inf

from slpcore.compiled import inner
from slpcore.presolve.work import EFFORT, END, MEASURED, SHORT, SPENT, VAST, Work, scaled


@inner
def implied_bounds(w: Work, node: int, lower: float, upper: float) -> tuple[float, float]:
    """The range of the column of `node`, if the row there lies between `lower` and `upper`."""
    row, col, value = w.across[node], w.across[node ^ 1], w.value[node >> 1]
    if not w.flags[row] & MEASURED:
        if w.flags[row] & SPENT and w.size[row] > SHORT:
            return -inf, inf
        _measure(w, row)
    at = 4 * (row - len(w.cost))
    low, high = scaled(w.lower[col], w.upper[col], value)
    least = _without(w.activity[at], w.activity[at + 1], low)
    most = -_without(-w.activity[at + 2], w.activity[at + 3], -high)
    return scaled(lower - most, upper - least, 1 / value)


@inner
def _without(least: float, unbounded: float, term: float) -> float:
    if term < -VAST:
        return least if unbounded == 1 else -inf
    return least - term if unbounded == 0 else -inf


@inner
def _measure(w: Work, row: int) -> None:
    least = most = open_below = open_above = 0.0
    node = w.head[row]
    while node != END and min(open_below, open_above) < 2:
        col = w.across[node]
        low, high = scaled(w.lower[col], w.upper[col], w.value[node >> 1])
        if low < -VAST:
            open_below += 1
        else:
            least += low
        if high > VAST:
            open_above += 1
        else:
            most += high
        node = w.after[node]
    at = 4 * (row - len(w.cost))
    w.activity[at], w.activity[at + 1] = least, open_below
    w.activity[at + 2], w.activity[at + 3] = most, open_above
    w.flags[row] |= MEASURED | SPENT
    w.tally[EFFORT] += w.size[row]
