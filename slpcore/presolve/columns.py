"""Reductions that one column allows: it is fixed, nothing holds it back, or it is a slack."""

from math import inf

from slpcore.compiled import inner
from slpcore.model.result import AT_LOWER, AT_UPPER, AT_ZERO
from slpcore.presolve.rules import FIXED, RELEASING, SLACK, UNOPPOSED
from slpcore.presolve.steps import BY_SIGN, can_merge, fix, merge
from slpcore.presolve.work import (
    FILL_LEFT,
    FRESH,
    MOVED,
    RELEASE,
    SHORT,
    VAST,
    Work,
    count,
    nodes,
    push,
    record,
    remove,
    touch,
)


@inner
def reduce_column(w: Work, col: int) -> None:
    lower, upper, cost = w.lower[col], w.upper[col], w.cost[col]
    moved = w.flags[col] & MOVED
    w.flags[col] = w.flags[col] & ~MOVED | FRESH
    if lower == upper:
        count(w, FIXED)
        fix(w, col, lower, BY_SIGN)
        return
    may_fall, may_rise = cost >= 0, cost <= 0
    if w.size[col] == 1:
        w.flags[w.across[w.start[col]]] |= FRESH
    for node in nodes(w, col):
        if moved:
            touch(w, w.across[node])
        elif not (may_fall or may_rise):
            break
        may_fall = may_fall and abs(stop(w, node, -1.0)) == inf
        may_rise = may_rise and abs(stop(w, node, 1.0)) == inf
    if may_fall and may_rise:
        if lower == -inf and upper == inf:
            count(w, UNOPPOSED)
            fix(w, col, 0.0, AT_ZERO)
            return
        may_fall = abs(lower) <= abs(upper)
    if may_fall or may_rise:
        bound = lower if may_fall else upper
        if abs(bound) < (VAST if cost == 0 else inf):
            count(w, UNOPPOSED)
            fix(w, col, bound, AT_LOWER if may_fall else AT_UPPER)
        elif cost == 0 and abs(bound) == inf:
            _release(w, col, -1.0 if may_fall else 1.0)


@inner
def stop(w: Work, node: int, direction: float) -> float:
    """The row bound that the column of `node` runs towards when it moves in `direction`."""
    row = w.across[node]
    return w.upper[row] if direction * w.value[node] > 0 else w.lower[row]


@inner
def _release(w: Work, col: int, direction: float) -> None:
    """At no cost the column can move until all its rows hold, so they go with it."""
    count(w, RELEASING)
    rows = w.size[col]
    while w.size[col]:
        node = w.start[col] + w.size[col] - 1
        row = w.across[node]
        record(w, row, stop(w, node, -direction))
        push(w, row, w.value[node])
        remove(w, row)
    push(w, rows, w.lower[col] if direction > 0 else w.upper[col])
    push(w, col, 0.0)
    push(w, RELEASE, direction)
    remove(w, col)


@inner
def absorb_slack(w: Work, col: int) -> None:
    """A column with one entry and no cost only widens its row's bounds."""
    if w.size[col] != 1 or w.cost[col] != 0 or not can_merge(w, col):
        return
    node = w.start[col]
    row = w.across[node]
    # The row is copied to the tape, so a long one gives up only the slack of an equation.
    if w.size[row] > SHORT and w.lower[row] < w.upper[row]:
        return
    if w.size[row] <= w.tally[FILL_LEFT]:
        w.tally[FILL_LEFT] -= w.size[row]
        count(w, SLACK)
        merge(w, row, col, -w.value[node])
