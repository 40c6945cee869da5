"""The LP while it is being reduced: its matrix by rows and by columns, a queue, and a tape.

Columns and rows are both *lines*: column j is line j, and row i is line `num_cols + i`. An entry
has two *nodes*, one in its column and one in its row. A line's nodes lie side by side, in no set
order, and move when it gains or loses one. A line that changes joins the queue. What the way back
needs goes on the tape, a stack of (integer, number) pairs.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats, Int8s, Int32s, Int64s
from slpcore.compiled import inner
from slpcore.model import check
from slpcore.model.lp import LARGEST_COUNT, LinearProgram
from slpcore.presolve.rules import RULES

END = -1  # no node, or no line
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

# Places in `tally`: the queue's ends, the tape's length, the first unused node, the length of
# `paused`, the entries that may still be made, the nodes read; then a count for each rule.
FRONT, BACK, TOP, UNUSED, PAUSED, FILL_LEFT, EFFORT, COUNTS = range(8)
# Places in `totals`: the objective's offset, and the violation that counts as none.
OFFSET, TOLERANCE = range(2)
# The steps on the tape. `back.py` says what each one holds.
FIX, TIGHTEN, SHARE, FORCE, RELEASE, SUBSTITUTE, MERGE, PIN, CAP = range(9)


class Work(NamedTuple):
    start: Int32s  # by line: its first node
    size: Int32s  # by line: its number of entries
    room: Int32s  # by line: how many it can hold where it lies
    lower: Floats  # by line
    upper: Floats
    flags: Int8s
    cost: Floats  # by column
    noise: Floats  # by row: how much rounding its bounds may hold
    activity: Floats  # four numbers a row: see `implied.py`
    across: Int32s  # by node: the other line of its entry
    twin: Int32s  # by node: its entry's node in that line
    value: Floats  # by node
    queue: Int32s
    paused: Int32s  # the lines that are RESTING or SPENT
    tape_line: Int32s
    tape_value: Floats
    carried: Floats  # by line, or empty: a column's value or a row's dual, kept up with each change
    tally: Int64s
    totals: Floats


Work.by_reference = True  # type: ignore[attr-defined]


def empty_work(lp: LinearProgram, carried: Floats) -> Work:
    """Everything but the entries. Room that is never used takes no memory."""
    entries, lines = lp.matrix.nnz, lp.num_cols + lp.num_rows
    room, fill = min(6 * entries + 1000, LARGEST_COUNT), 3 * entries + 1000
    # An entry goes on the tape only as it leaves the matrix, and a line adds a few pairs.
    tape = entries + fill + 8 * lines
    tally = np.zeros(COUNTS + len(RULES), np.int64)
    tally[FILL_LEFT] = fill
    return Work(
        start=np.empty(lines, np.int32),
        size=np.zeros(lines, np.int32),
        room=np.zeros(lines, np.int32),
        lower=np.concatenate([lp.col_lower, lp.row_lower]),
        upper=np.concatenate([lp.col_upper, lp.row_upper]),
        flags=np.zeros(lines, np.int8),
        cost=lp.cost.copy(),
        noise=np.zeros(lp.num_rows),
        activity=np.empty(4 * lp.num_rows),
        across=np.empty(room, np.int32),
        twin=np.empty(room, np.int32),
        value=np.empty(room),
        queue=np.empty(lines + 1, np.int32),
        paused=np.empty(lines, np.int32),
        tape_line=np.empty(tape, np.int32),
        tape_value=np.empty(tape),
        carried=carried,
        tally=tally,
        totals=np.array([lp.offset, check.least_leeway(lp)]),
    )


@inner
def nodes(w: Work, line: int) -> range:
    return range(w.start[line], w.start[line] + w.size[line])


@inner
def _move(w: Work, node: int, to: int) -> None:
    w.across[to], w.twin[to], w.value[to] = w.across[node], w.twin[node], w.value[node]
    w.twin[w.twin[to]] = to


@inner
def unlink(w: Work, line: int, node: int) -> None:
    """The line's last node fills the gap."""
    w.size[line] -= 1
    last = w.start[line] + w.size[line]
    if node != last:
        _move(w, last, node)


@inner
def make_room(w: Work, line: int, more: int) -> bool:
    """For `more` entries, by moving the line if need be. False if there is nowhere to go."""
    needed, first = int(w.size[line]) + int(more), w.tally[UNUSED]
    if needed <= w.room[line]:
        return True
    room = needed + needed // 2
    if first + room > len(w.value):
        return False
    for at in range(w.size[line]):
        _move(w, w.start[line] + at, first + at)
    w.start[line], w.room[line], w.tally[UNUSED] = first, room, first + room
    return True


@inner
def pause(w: Work, line: int, flag: int) -> None:
    """Mark a long line as RESTING or SPENT until the next round."""
    if not w.flags[line] & (RESTING | SPENT):
        w.paused[w.tally[PAUSED]] = line
        w.tally[PAUSED] += 1
    w.flags[line] |= flag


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
    unlink(w, w.across[node], w.twin[node])
    touch(w, w.across[node])


@inner
def remove(w: Work, line: int) -> None:
    for node in nodes(w, line):
        drop_entry(w, node)
    w.tally[EFFORT] += w.size[line]
    w.size[line] = GONE


@inner
def record(w: Work, line: int, value: float) -> None:
    """Put a line's entries on the tape, and then their number together with `value`."""
    for node in nodes(w, line):
        push(w, w.across[node], w.value[node])
    push(w, w.size[line], value)


@inner
def find(w: Work, row: int, col: int) -> int:
    """One of the two nodes where a row and a column cross, or END."""
    line, other = (row, col) if w.size[row] < w.size[col] else (col, row)
    first = w.start[line]
    for node in nodes(w, line):
        if w.across[node] == other:
            w.tally[EFFORT] += node - first + 1
            if node - first <= SHORT:
                return node
            # A long row and a hub are likely to be asked about again, so halve the way.
            nearer, twin, value = first + (node - first) // 2, w.twin[node], w.value[node]
            _move(w, nearer, node)
            w.across[nearer], w.twin[nearer], w.value[nearer] = other, twin, value
            w.twin[twin] = nearer
            return nearer
    w.tally[EFFORT] += w.size[line] + 1
    return END


@inner
def append(w: Work, line: int, other: int, value: float, twin: int) -> None:
    """Give a line, which must have room, the second node of an entry."""
    node = w.start[line] + w.size[line]
    w.across[node], w.twin[node], w.value[node] = other, twin, value
    w.twin[twin] = node
    w.size[line] += 1


@inner
def add_to_entry(w: Work, row: int, col: int, change: float) -> None:
    """Both lines must have room."""
    node = find(w, row, col)
    if node == END:
        w.tally[FILL_LEFT] -= 1
        node = w.start[col] + w.size[col]
        w.across[node], w.value[node] = row, change
        w.size[col] += 1
        append(w, row, col, change, node)
        return
    if w.across[node] == col:
        node = w.twin[node]
    w.value[node] = w.value[w.twin[node]] = added(w.value[node], change)
    if w.value[node] == 0:
        drop_entry(w, node)
        unlink(w, col, node)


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
