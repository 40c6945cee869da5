"""The kernels that apply the reductions.

A sweep starts at line `first`, and returns the line at which its effort reached `until`.
"""

from slpcore.arrays import Floats, Int32s
from slpcore.compiled import kernel
from slpcore.presolve.columns import absorb_slack, reduce_column
from slpcore.presolve.dominated import Prices, bound_price, fix_dominated, pin_priced
from slpcore.presolve.merit import reduce_merit_order
from slpcore.presolve.parallel import Index, enter, reduce_parallel
from slpcore.presolve.rows import reduce_row
from slpcore.presolve.rules import ONE_ENTRY
from slpcore.presolve.steps import tighten
from slpcore.presolve.substitution import reduce_defined, reduce_pair
from slpcore.presolve.work import (
    BACK,
    EFFORT,
    END,
    FRESH,
    FRONT,
    GONE,
    QUEUED,
    RESTING,
    SHORT,
    SPENT,
    WAITING,
    Work,
    count,
    is_free,
    new_entry,
    touch,
)


@kernel
def load(
    w: Work, starts: Int32s, rows: Int32s, values: Floats, lengths: Int32s, first: int, last: int
) -> None:
    """Link columns `first` to `last`, backwards, so that the lists run forwards.

    Most bounds are written as rows of one entry. Those need never enter the lists.
    """
    for col in range(last - 1, first - 1, -1):
        for at in range(starts[col + 1] - 1, starts[col] - 1, -1):
            row = len(w.cost) + rows[at]
            if lengths[rows[at]] == 1 and tighten(w, col, row, values[at], 0.0, 0.0):
                count(w, ONE_ENTRY)
                w.size[row] = GONE
            else:
                new_entry(w, row, col, values[at])


@kernel
def queue_all(w: Work) -> None:
    """Rows first, since they tighten the columns' bounds."""
    w.tally[FRONT] = w.tally[BACK] = 0
    for at in range(len(w.size)):
        line = at + len(w.cost) if at < len(w.noise) else at - len(w.noise)
        w.flags[line] = 0
        if w.size[line] != GONE:
            touch(w, line)


@kernel
def count_entries(rows: Int32s, lengths: Int32s) -> None:
    for row in rows:
        lengths[row] += 1


@kernel
def unload(w: Work, cols: Int32s, number: Int32s, rows: Int32s, values: Floats) -> None:
    """Write the entries of `cols` one after another, with each row's new `number`."""
    at = 0
    for col in cols:
        node = w.head[col]
        while node != END:
            rows[at], values[at] = number[w.across[node] - len(w.cost)], w.value[node >> 1]
            at += 1
            node = w.after[node]


@kernel
def start_round(w: Work) -> None:
    """Long lines may be read again."""
    for line in range(len(w.flags)):
        flags = w.flags[line]
        if flags & (RESTING | SPENT):
            w.flags[line] = flags & ~(RESTING | SPENT | WAITING)
            if flags & WAITING:
                touch(w, line)


@kernel
def settle(w: Work, until: int) -> int:
    """Make the cheap reductions on the queued lines. Returns 1 if some are still queued."""
    while w.tally[FRONT] != w.tally[BACK]:
        if w.tally[EFFORT] >= until:
            return 1
        front = w.tally[FRONT]
        line = w.queue[front]
        w.tally[FRONT] = front + 1 if front + 1 < len(w.queue) else 0
        w.flags[line] &= ~QUEUED
        w.tally[EFFORT] += 1 + w.size[line]
        if w.size[line] == GONE:
            continue
        if w.size[line] > SHORT:
            w.flags[line] |= RESTING
        if line < len(w.cost):
            reduce_column(w, line)
        else:
            reduce_row(w, line)
            if w.size[line] == 2 and w.lower[line] == w.upper[line]:
                reduce_pair(w, line)
    return 0


@kernel
def substitute(w: Work, only_free: int, fill: int, longest: int, first: int, until: int) -> int:
    for col in range(first, len(w.cost)):
        if w.tally[EFFORT] >= until:
            return col
        due = is_free(w, col) if only_free else w.flags[col] & FRESH != 0 and w.size[col] <= SHORT
        if due and w.size[col] > 0:
            w.flags[col] &= ~FRESH
            w.tally[EFFORT] += 2 * w.size[col]
            reduce_defined(w, col, fill, longest)
    return END


@kernel
def absorb_slacks(w: Work, first: int, until: int) -> int:
    for col in range(first, len(w.cost)):
        if w.tally[EFFORT] >= until:
            return col
        if w.size[col] == 1:
            absorb_slack(w, col)
    return END


@kernel
def merit_orders(w: Work, first: int, until: int) -> int:
    for row in range(max(first, len(w.cost)), len(w.size)):
        if w.tally[EFFORT] >= until:
            return row
        if w.flags[row] & FRESH and w.size[row] > 2:
            w.flags[row] &= ~FRESH
            if reduce_merit_order(w, row, 1.0):
                reduce_merit_order(w, row, -1.0)
    return END


@kernel
def bound_prices(w: Work, prices: Prices) -> None:
    for col in range(len(w.cost)):
        bound_price(w, prices, col)


@kernel
def use_prices(w: Work, prices: Prices, first: int, until: int) -> int:
    for line in range(first, len(w.size)):
        if w.tally[EFFORT] >= until:
            return line
        if w.size[line] > 0:
            w.tally[EFFORT] += w.size[line]
            if line < len(w.cost):
                fix_dominated(w, prices, line)
            else:
                pin_priced(w, prices, line)
    return END


@kernel
def hash_lines(w: Work, index: Index, first: int, until: int) -> int:
    for line in range(first, len(w.size)):
        if w.tally[EFFORT] >= until:
            return line
        if w.size[line] > 0:
            enter(w, index, line)
    return END


@kernel
def merge_parallel(w: Work, index: Index, table: Int32s, first: int, until: int) -> int:
    for line in range(first, len(w.size)):
        if w.tally[EFFORT] >= until:
            return line
        if w.size[line] > 0 and index.seen[index.key[line] & (len(index.seen) - 1)] > 1:
            reduce_parallel(w, index, table, line)
    return END
