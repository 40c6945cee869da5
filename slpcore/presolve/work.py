"""The LP while it is being reduced: a matrix in linked lists, a queue, and a tape.

Columns and rows are both *lines*: column j is line j, and row i is line `num_cols + i`. Entry e
has two *nodes*: 2e in its column's list, and 2e + 1 in its row's. A line that changes joins the
queue. What the way back needs goes on the tape, a stack of (integer, number) pairs.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats, Int8s, Int32s, Int64s
from slpcore.compiled import inner
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.presolve.rules import RULES

END = -1  # of a list
GONE = -1  # the size of a line that was removed
SHORT = 32  # a longer line is read only once a round, or the work would be quadratic
ROUNDING = 1e-14  # share of a sum's terms that may be error
CANCELLED = 1e-12  # a sum that is this share of its terms is zero
VAST = 1e9  # a bound this large would leave too few digits for the rest of a sum

# A line's flags.
QUEUED = 1
RESTING = 2  # long, and already visited in this round
WAITING = 4  # changed while it was resting
MOVED = 8  # a column whose rows have not yet seen its new bounds
FRESH = 16  # a column to be tried for substitution, or a row for its merit order
MEASURED = 32  # a row whose `activity` holds
SPENT = 64  # a long row that was already measured in this round

# Places in `tally`: the queue's ends, the tape's length, the first unused and the first freed
# entry, the entries that may still be made, the nodes read; then a count for each rule.
FRONT, BACK, TOP, UNUSED, FREED, FILL_LEFT, EFFORT, COUNTS = range(8)
# Places in `totals`: the objective's offset, and the violation that counts as none.
OFFSET, TOLERANCE = range(2)
# The steps on the tape. `back.py` says what each one holds.
FIX, TIGHTEN, SHARE, FORCE, RELEASE, SUBSTITUTE, MERGE, PIN, CAP = range(9)


class Work(NamedTuple):
    head: Int32s  # by line: its first node
    size: Int32s  # by line: its number of entries
    lower: Floats  # by line
    upper: Floats
    flags: Int8s
    cost: Floats  # by column
    noise: Floats  # by row: how much rounding its bounds may hold
    activity: Floats  # four numbers a row: see `implied.py`
    after: Int32s  # by node: its neighbours in the list
    before: Int32s
    across: Int32s  # by node: the other line of its entry
    value: Floats  # by entry
    queue: Int32s
    tape_line: Int32s
    tape_value: Floats
    carried: Floats  # by line, or empty: a column's value or a row's dual, kept up with each change
    tally: Int64s
    totals: Floats


Work.by_reference = True  # type: ignore[attr-defined]


def empty_work(lp: LinearProgram, carried: Floats) -> Work:
    """Everything but the entries. Room that is never used takes no memory."""
    entries, lines = lp.matrix.nnz, lp.num_cols + lp.num_rows
    room, fill = entries + entries // 2 + 1000, 3 * entries + 1000
    # An entry goes on the tape only as it leaves the matrix, and a line adds a few pairs.
    tape = entries + fill + 8 * lines
    tally = np.zeros(COUNTS + len(RULES), np.int64)
    tally[[FREED, FILL_LEFT]] = END, fill
    return Work(
        head=np.full(lines, END, np.int32),
        size=np.zeros(lines, np.int32),
        lower=np.concatenate([lp.col_lower, lp.row_lower]),
        upper=np.concatenate([lp.col_upper, lp.row_upper]),
        flags=np.zeros(lines, np.int8),
        cost=lp.cost.copy(),
        noise=np.zeros(lp.num_rows),
        activity=np.empty(4 * lp.num_rows),
        after=np.empty(2 * room, np.int32),
        before=np.empty(2 * room, np.int32),
        across=np.empty(2 * room, np.int32),
        value=np.empty(room),
        queue=np.empty(lines + 1, np.int32),
        tape_line=np.empty(tape, np.int32),
        tape_value=np.empty(tape),
        carried=carried,
        tally=tally,
        totals=np.array([lp.offset, check.least_leeway(lp)]),
    )


@inner
def link(w: Work, line: int, node: int) -> None:
    first = w.head[line]
    w.after[node], w.before[node] = first, END
    if first != END:
        w.before[first] = node
    w.head[line] = node
    w.size[line] += 1


@inner
def unlink(w: Work, line: int, node: int) -> None:
    after, before = w.after[node], w.before[node]
    if before == END:
        w.head[line] = after
    else:
        w.after[before] = after
    if after != END:
        w.before[after] = before
    w.size[line] -= 1


@inner
def touch(w: Work, line: int) -> None:
    """Note that a line has changed."""
    flags = w.flags[line] & ~MEASURED
    if flags & RESTING and w.size[line] > SHORT:
        flags |= WAITING
    elif not flags & QUEUED:
        flags |= QUEUED
        back = w.tally[BACK]
        w.queue[back] = line
        w.tally[BACK] = back + 1 if back + 1 < len(w.queue) else 0
    w.flags[line] = flags


@inner
def count(w: Work, rule: int) -> None:
    w.tally[COUNTS + rule] += 1


@inner
def push(w: Work, line: int, value: float) -> None:
    top = w.tally[TOP]
    w.tape_line[top], w.tape_value[top] = line, value
    w.tally[TOP] = top + 1


@inner
def drop_entry(w: Work, node: int) -> None:
    """Take an entry out of the line that crosses at `node`. Its own line is the caller's task."""
    unlink(w, w.across[node], node ^ 1)
    touch(w, w.across[node])
    w.after[node & ~1] = w.tally[FREED]
    w.tally[FREED] = node >> 1


@inner
def remove(w: Work, line: int) -> None:
    node = w.head[line]
    while node != END:
        following = w.after[node]
        drop_entry(w, node)
        node = following
    w.tally[EFFORT] += w.size[line]
    w.head[line], w.size[line] = END, GONE


@inner
def record(w: Work, line: int, value: float) -> None:
    """Put a line's entries on the tape, and then their number together with `value`."""
    node = w.head[line]
    while node != END:
        push(w, w.across[node], w.value[node >> 1])
        node = w.after[node]
    push(w, w.size[line], value)


@inner
def find(w: Work, row: int, col: int) -> int:
    """The entry where a row and a column cross, or END."""
    line, other = (row, col) if w.size[row] < w.size[col] else (col, row)
    node, steps = w.head[line], 1
    while node != END and w.across[node] != other:
        node = w.after[node]
        steps += 1
    w.tally[EFFORT] += steps
    if node == END:
        return END
    if steps > SHORT:  # a long row and a hub are likely to be asked about again
        unlink(w, line, node)
        link(w, line, node)
    return node >> 1


@inner
def new_entry(w: Work, row: int, col: int, value: float) -> None:
    entry = w.tally[FREED]
    if entry == END:
        entry = w.tally[UNUSED]
        w.tally[UNUSED] += 1
    else:
        w.tally[FREED] = w.after[2 * entry]
    w.value[entry] = value
    w.across[2 * entry], w.across[2 * entry + 1] = row, col
    link(w, col, 2 * entry)
    link(w, row, 2 * entry + 1)


@inner
def add_to_entry(w: Work, row: int, col: int, change: float) -> None:
    entry = find(w, row, col)
    if entry == END:
        w.tally[FILL_LEFT] -= 1
        new_entry(w, row, col, change)
    else:
        w.value[entry] = added(w.value[entry], change)
        if w.value[entry] == 0:
            unlink(w, col, 2 * entry)
            drop_entry(w, 2 * entry)


@inner
def added(value: float, change: float) -> float:
    total = value + change
    return 0.0 if abs(total) <= CANCELLED * abs(change) else total


@inner
def shift_row(w: Work, row: int, change: float) -> None:
    """Add to both of a row's bounds."""
    if change != 0:
        at = row - len(w.cost)
        w.noise[at] += ROUNDING * abs(change)
        lower, upper = w.lower[row] + change, w.upper[row] + change
        w.lower[row] = lower if abs(lower) > w.noise[at] else 0.0
        w.upper[row] = upper if abs(upper) > w.noise[at] else 0.0


@inner
def scaled(lower: float, upper: float, factor: float) -> tuple[float, float]:
    """The range of `factor` times a number between two bounds."""
    return (factor * lower, factor * upper) if factor > 0 else (factor * upper, factor * lower)


@inner
def is_free(w: Work, line: int) -> bool:
    return w.lower[line] == -inf and w.upper[line] == inf
