"""The kernels that apply the reductions.

A sweep starts at line `first`, and returns the line at which its effort reached `until`. A *glance*
at lines `first` to `last` writes only what belongs to them, so several can run at once.
"""

from slpcore.arrays import Floats, Int8s, Int32s, Int64s
from slpcore.compiled import kernel
from slpcore.presolve.columns import absorb_slack, reduce_column
from slpcore.presolve.dominated import Prices, bound_price, priced_place, reduce_priced
from slpcore.presolve.merit import reduce_merit_order
from slpcore.presolve.parallel import Index, key_of, reduce_parallel
from slpcore.presolve.rows import reduce_row
from slpcore.presolve.rules import FIXED, ONE_ENTRY
from slpcore.presolve.steps import BY_SIGN, hold_at, tighten
from slpcore.presolve.substitution import reduce_defined, reduce_pair
from slpcore.presolve.work import (
    BACK,
    EFFORT,
    END,
    FRESH,
    FRONT,
    GONE,
    PAUSED,
    QUEUED,
    RESTING,
    SHORT,
    SPENT,
    UNUSED,
    WAITING,
    Work,
    append,
    count,
    is_free,
    make_room,
    nodes,
    pause,
    touch,
)


@kernel
def place_rows(w: Work, rows: Int32s) -> None:
    """Most bounds are written as rows of one entry. Those need no room, as they go at once."""
    for row in rows:
        w.room[len(w.cost) + row] += 1
    unused = 0
    for row in range(len(w.cost), len(w.size)):
        w.start[row] = unused
        if w.room[row] == 1:
            w.room[row] = 0
        unused += w.room[row]
    w.tally[UNUSED] = unused


@kernel
def load(w: Work, starts: Int32s, rows: Int32s, values: Floats, first: int, last: int) -> None:
    """Enter columns `first` to `last`. A fixed one goes before its rows have heard of it."""
    for col in range(first, last):
        w.start[col] = node = w.tally[UNUSED]
        for at in range(starts[col], starts[col + 1]):
            row = len(w.cost) + rows[at]
            if w.room[row] == 0 and tighten(w, col, row, values[at], 0.0, 0.0):
                count(w, ONE_ENTRY)
                w.size[row] = GONE
            else:
                w.across[node], w.value[node] = row, values[at]
                node += 1
        w.size[col] = w.room[col] = node - w.start[col]
        if w.lower[col] == w.upper[col]:
            count(w, FIXED)
            hold_at(w, col, w.lower[col], BY_SIGN)
            w.size[col] = GONE
            continue
        w.tally[UNUSED] = node
        for node in nodes(w, col):
            if w.room[w.across[node]] == 0:
                make_room(w, w.across[node], 1)
            append(w, w.across[node], col, w.value[node], node)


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
def unload(w: Work, rows: Int32s, indices: Int32s, values: Floats) -> None:
    """Write the matrix by columns, each from its `room` on. Going by rows leaves them sorted."""
    for number in range(len(rows)):
        for node in nodes(w, len(w.cost) + rows[number]):
            at = w.room[w.across[node]]
            indices[at], values[at] = number, w.value[node]
            w.room[w.across[node]] = at + 1


@kernel
def start_round(w: Work) -> None:
    """Long lines may be read again."""
    for line in w.paused[: w.tally[PAUSED]]:
        flags = w.flags[line]
        w.flags[line] = flags & ~(RESTING | SPENT | WAITING)
        if flags & WAITING:
            touch(w, line)
    w.tally[PAUSED] = 0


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
            pause(w, line, RESTING)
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
        if w.size[col] <= 0:
            continue
        if is_free(w, col) if only_free else w.flags[col] & FRESH != 0 and w.size[col] <= SHORT:
            if w.tally[EFFORT] >= until:
                return col
            w.flags[col] &= ~FRESH
            w.tally[EFFORT] += 2 * w.size[col]
            reduce_defined(w, col, fill, longest)
    return END


@kernel
def absorb_slacks(w: Work, first: int, until: int) -> int:
    for col in range(first, len(w.cost)):
        if w.size[col] == 1:
            if w.tally[EFFORT] >= until:
                return col
            absorb_slack(w, col)
    return END


@kernel
def merit_orders(w: Work, first: int, until: int) -> int:
    for row in range(max(first, len(w.cost)), len(w.size)):
        if w.size[row] > 2 and w.flags[row] & FRESH:
            if w.tally[EFFORT] >= until:
                return row
            w.flags[row] &= ~FRESH
            if reduce_merit_order(w, row, 1.0):
                reduce_merit_order(w, row, -1.0)
    return END


@kernel
def bound_prices(w: Work, prices: Prices) -> None:
    for col in range(len(w.cost)):
        if w.size[col] == 1:
            bound_price(w, prices, col)


@kernel
def glance_at_prices(w: Work, prices: Prices, due: Int8s, first: int, last: int) -> None:
    for line in range(first, last):
        due[line] = w.size[line] > 0 and priced_place(w, prices, line) != END


@kernel
def use_prices(w: Work, prices: Prices, lines: Int64s, first: int, until: int) -> int:
    for at in range(first, len(lines)):
        if w.tally[EFFORT] >= until:
            return at
        reduce_priced(w, prices, lines[at])
    return END


@kernel
def glance_at_keys(w: Work, keys: Int32s, first: int, last: int) -> None:
    for line in range(first, last):
        keys[line] = key_of(w, line) if w.size[line] > 0 else END


@kernel
def find_alike(keys: Int32s, seen: Int8s, lines: Int32s) -> int:
    """List the lines whose key ends as another's does, and return their number."""
    mask, found = len(seen) - 1, 0
    for key in keys:
        if key != END:
            seen[key & mask] = min(2, seen[key & mask] + 1)
    for line in range(len(keys)):
        if keys[line] != END:
            lines[found] = line
            found += int(seen[keys[line] & mask] > 1)
    return found


@kernel
def merge_parallel(
    w: Work, index: Index, table: Int32s, lines: Int32s, first: int, until: int
) -> int:
    for at in range(first, len(lines)):
        if w.tally[EFFORT] >= until:
            return at
        if w.size[lines[at]] > 0:
            reduce_parallel(w, index, table, lines[at])
    return END
