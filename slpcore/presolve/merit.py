"""The merit order of a row: its one-entry columns are used cheapest first.

The dearest is not needed if the others can meet whatever the rest of the row may ask. This removes
the penalty columns that tools add to every balance, where the balance cannot fail.
"""

from math import inf

from slpcore.compiled import inner
from slpcore.model.result import AT_LOWER, AT_UPPER
from slpcore.presolve.rules import OUTBID
from slpcore.presolve.steps import fix
from slpcore.presolve.work import (
    CAP,
    EFFORT,
    END,
    FILL_LEFT,
    MOVED,
    VAST,
    Work,
    count,
    nodes,
    push,
    record,
    scaled,
    touch,
)

LONGEST = 200  # each column that goes costs a pass over the row
MARGIN = 1e-4  # share of the terms by which the others must exceed the need


@inner
def reduce_merit_order(w: Work, row: int, sign: float) -> bool:
    """Work on the row times `sign`, from the column with the highest price per unit of it.

    Returns whether a merit order of two columns or more is left.
    """
    if w.size[row] > min(LONGEST, w.tally[FILL_LEFT]):
        return False
    cap = inf
    while True:
        dearest, price = _dearest(w, row, sign)
        if dearest == END:
            break
        surplus, terms, rivals, rival = _surplus(w, row, sign, dearest, price)
        if surplus > MARGIN * terms:
            cap = price
        elif surplus >= 0 and rivals == 1 and rival != END:
            _lift_bound(w, rival, sign)
        else:
            break
        col, down = w.across[dearest], sign * w.value[dearest] > 0
        count(w, OUTBID)
        fix(w, col, w.lower[col] if down else w.upper[col], AT_LOWER if down else AT_UPPER)
    if cap < inf:
        w.tally[FILL_LEFT] -= w.size[row]
        record(w, row, sign)
        push(w, row, sign * cap)
        push(w, CAP, 0.0)
    return dearest != END


@inner
def _dearest(w: Work, row: int, sign: float) -> tuple[int, float]:
    """Its node and price, or END if the row has fewer than two one-entry columns."""
    dearest, highest, found = END, -inf, 0
    for node in nodes(w, row):
        col = w.across[node]
        if w.size[col] == 1:
            found += 1
            price = sign * w.cost[col] / w.value[node]
            if price > highest:
                dearest, highest = node, price
    w.tally[EFFORT] += w.size[row]
    return dearest if found > 1 else END, highest


@inner
def _surplus(
    w: Work, row: int, sign: float, dearest: int, price: float
) -> tuple[float, float, int, int]:
    """By how much the row is exceeded with the cheaper columns at their most and all else least.

    Also the size of that sum's terms, the number of cheaper columns, and the node of one of them.
    """
    low, high = scaled(w.lower[row], w.upper[row], sign)
    surplus = -low if price > 0 else -high
    rivals = 1 if price > 0 and low < high else 0  # the row's own slack, which costs nothing
    terms, rival = abs(surplus), END
    unlimited = surplus == inf
    for node in nodes(w, row):
        if not surplus > -inf:
            break
        col = w.across[node]
        low, high = scaled(w.lower[col], w.upper[col], sign * w.value[node])
        if node == dearest and abs(low) > VAST:
            return -inf, 0.0, 0, END
        if w.size[col] == 1 and node != dearest:
            rivals, rival, low = rivals + 1, node, high
        unlimited = unlimited or low == inf
        surplus = -inf if low == -inf else surplus + low
        terms += abs(low)
    return surplus, 0.0 if unlimited else terms, rivals, rival


@inner
def _lift_bound(w: Work, node: int, sign: float) -> None:
    """The row implies this bound. Without it, the column's own price caps the row's dual."""
    col = w.across[node]
    if sign * w.value[node] > 0:
        w.upper[col] = inf
    else:
        w.lower[col] = -inf
    w.flags[col] |= MOVED
    touch(w, col)
