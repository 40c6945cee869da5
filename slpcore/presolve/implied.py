"""The bounds that a row implies for one of its columns.

A row's `activity` holds its least value and the number of terms left out of it as unbounded, and
then the same for its greatest. Tightening a column's bounds leaves these figures safe to use.
"""

from math import inf

from slpcore.compiled import inner
from slpcore.presolve.columns import stop
from slpcore.presolve.work import (
    EFFORT,
    MEASURED,
    SHORT,
    SPENT,
    VAST,
    Work,
    nodes,
    pause,
    scaled,
)


@inner
def keeps_within(w: Work, col: int, direction: float, bound: float) -> bool:
    """Whether some row stops the column before it passes `bound` in that direction."""
    for node in nodes(w, col):
        row, side = w.across[node], stop(w, node, direction)
        if abs(side) == inf:
            continue
        if not w.flags[row] & MEASURED:
            if w.flags[row] & SPENT and w.size[row] > SHORT:
                continue
            _measure(w, row)
        at, value = 4 * (row - len(w.cost)), w.value[node]
        own = value * (w.lower[col] if direction > 0 else w.upper[col])
        if direction * value > 0:
            room = side - _without(w.activity[at], w.activity[at + 1], own)
        else:
            room = -side - _without(-w.activity[at + 2], w.activity[at + 3], -own)
        if room <= direction * bound * abs(value):
            return True
    return False


@inner
def _without(least: float, unbounded: float, term: float) -> float:
    if term < -VAST:
        return least if unbounded == 1 else -inf
    return least - term if unbounded == 0 else -inf


@inner
def _measure(w: Work, row: int) -> None:
    least = most = open_below = open_above = 0.0
    for node in nodes(w, row):
        col = w.across[node]
        low, high = scaled(w.lower[col], w.upper[col], w.value[node])
        if low < -VAST:
            open_below += 1
        else:
            least += low
        if high > VAST:
            open_above += 1
        else:
            most += high
        if min(open_below, open_above) >= 2:
            break
    at = 4 * (row - len(w.cost))
    w.activity[at], w.activity[at + 1] = least, open_below
    w.activity[at + 2], w.activity[at + 3] = most, open_above
    w.flags[row] |= MEASURED
    if w.size[row] > SHORT:
        pause(w, row, SPENT)
    w.tally[EFFORT] += w.size[row]
