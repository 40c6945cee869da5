"""Sparse Gaussian elimination on a matrix of any shape and rank.

Pivots follow Markowitz's rule, and must be large in both their row and their column, so that
what is left over shows the rank. Values are kept by row. A column only lists the rows that may
hold it, so updating a hub column costs no more than updating any other.
"""

from typing import NamedTuple

from slpcore.arrays import Floats, Int8s, Int32s, Int64s
from slpcore.compiled import inner, kernel

THRESHOLD = 0.1  # a pivot's least share of the largest entry in its row, and in its column
SMALLEST_PIVOT = 1e-9
CANCELLED = 1e-11  # a difference this small beside its terms is rounding
NEGLIGIBLE = 1e-15
BUCKETS = 192
_NO_PIVOT = 1 << 60

LIVE, WAITING, RETIRED = range(3)  # a row's state
RANK, ROW_END, COL_END, LOWER_END, FULL, WORK, TICK, BEST_ROW, BEST_COL, BEST_COST = range(10)
COUNTERS = 10


class Lines(NamedTuple):
    """The rows, or the columns. Each has a stretch of `members`, with room to grow."""

    start: Int32s
    length: Int32s
    room: Int32s
    members: Int32s
    depth: Int32s  # the longest chain of pivots that has changed the line
    after: Int32s  # rings of the lines with like counts; bucket b's head is node b
    before: Int32s


class Elimination(NamedTuple):
    rows: Lines
    cols: Lines
    values: Floats  # beside rows.members
    state: Int8s
    col_count: Int32s
    col_largest: Floats  # when it was last looked at
    scattered: Floats  # by column, and zero between uses
    seen: Int32s  # by column
    pivot_rows: Int32s
    pivot_cols: Int32s
    pivots: Floats
    lower_rows: Int32s  # the multipliers, as triples
    lower_steps: Int32s
    lower_values: Floats
    counters: Int64s


@inner
def _burden(lines: Lines, line: int, count: int) -> int:
    """The count that Markowitz's rule sees.

    Singletons could run along a whole chain of stores without any fill, but then every direction
    would be as long as the chain. So a line counts as longer, the deeper it is.
    """
    return count + min(lines.depth[line] >> 3, 8)


@inner
def _queue(lines: Lines, line: int, count: int) -> None:
    """Move a line to the end of the bucket for its count. With a count of 0 it joins none."""
    after, before, node = lines.after, lines.before, line + BUCKETS
    after[before[node]] = after[node]
    before[after[node]] = before[node]
    if count == 0:
        after[node] = before[node] = node
        return
    count = _burden(lines, line, count)
    head = count if count < 64 else min(62 + (count >> 5), BUCKETS - 1)
    last = before[head]
    after[last] = before[head] = node
    before[node] = last
    after[node] = head


@inner
def _shortest(after: Int32s) -> int:
    for head in range(1, BUCKETS):
        if after[head] != head:
            return after[head] - BUCKETS
    return -1


@kernel
def load(e: Elimination, starts: Int32s, index: Int32s, values: Floats, number: Int32s) -> None:
    """Take the columns that have a `number` from a matrix by rows. `e.cols.room` has their sizes.

    A column with one entry is a pivot that changes nothing, so its row joins no other column.
    """
    rows, cols, counters = e.rows, e.cols, e.counters
    end = 0
    for j in range(len(cols.room)):
        cols.start[j] = end
        end += cols.room[j]
    counters[COL_END] = end
    end = 0
    for i in range(len(e.state)):
        first = rows.start[i] = end
        alone, pivot, largest = -1, 0.0, 0.0
        for at in range(starts[i], starts[i + 1]):
            j = number[index[at]]
            if j >= 0:
                rows.members[end], e.values[end] = j, values[at]
                end += 1
                largest = max(largest, abs(values[at]))
                if cols.room[j] == 1 and abs(values[at]) > abs(pivot):
                    alone, pivot = j, values[at]
        rows.length[i] = rows.room[i] = end - first
        if abs(pivot) >= max(THRESHOLD * largest, SMALLEST_PIVOT):
            step, e.state[i] = counters[RANK], RETIRED
            e.pivot_rows[step], e.pivot_cols[step], e.pivots[step] = i, alone, pivot
            counters[RANK] += 1
        for place in range(first, end if e.state[i] == LIVE else first):
            j = rows.members[place]
            cols.members[cols.start[j] + cols.length[j]] = i
            cols.length[j] += 1
    counters[ROW_END] = end
    counters[WORK] = end + 10 * counters[RANK]
    for j in range(len(cols.room)):
        e.col_count[j] = cols.length[j]


@inner
def _requeue(e: Elimination) -> bool:
    """Give the lines that were passed over another chance. False if no entry is left."""
    left = False
    for i in range(len(e.state)):
        if e.state[i] == LIVE and e.rows.length[i]:
            _queue(e.rows, i, e.rows.length[i])
            left = True
    for j in range(len(e.col_count) if left else 0):
        if e.col_count[j]:
            _queue(e.cols, j, e.col_count[j])
    e.counters[WORK] += len(e.col_count)
    return left


@inner
def _try_column(e: Elimination, j: int) -> bool:
    """Note the column's cheapest stable pivot if it beats the best so far. False if it has none."""
    rows, cols, counters = e.rows, e.cols, e.counters
    first = kept = cols.start[j]
    largest = 0.0
    for at in range(first, first + cols.length[j]):
        i = cols.members[at]
        if e.state[i] == LIVE:
            counters[WORK] += rows.length[i]
            for place in range(rows.start[i], rows.start[i] + rows.length[i]):
                if rows.members[place] == j:
                    largest = max(largest, abs(e.values[place]))
                    cols.members[kept] = i
                    kept += 1
                    break
    cols.length[j] = kept - first
    e.col_largest[j] = largest
    best, shortest, best_size = -1, _NO_PIVOT, 0.0
    for at in range(first, kept):
        i = cols.members[at]
        length = _burden(rows, i, rows.length[i])
        if length <= shortest:
            size = in_row = 0.0
            for place in range(rows.start[i], rows.start[i] + rows.length[i]):
                in_row = max(in_row, abs(e.values[place]))
                if rows.members[place] == j:
                    size = abs(e.values[place])
            stable = size >= max(THRESHOLD * max(largest, in_row), SMALLEST_PIVOT)
            if stable and (length < shortest or size > best_size):
                best, shortest, best_size = i, length, size
    if best < 0:
        return False
    cost = (shortest - 1) * (_burden(cols, j, e.col_count[j]) - 1)
    if cost < counters[BEST_COST]:
        counters[BEST_ROW], counters[BEST_COL], counters[BEST_COST] = best, j, cost
    return True


@inner
def _retire(e: Elimination, i: int) -> None:
    rows, cols = e.rows, e.cols
    e.state[i] = RETIRED
    _queue(rows, i, 0)
    for place in range(rows.start[i], rows.start[i] + rows.length[i]):
        j = rows.members[place]
        e.scattered[j] = 0.0
        e.col_count[j] -= 1
        _queue(cols, j, e.col_count[j])


@inner
def _promising_column(e: Elimination, i: int) -> int:
    """The row's shortest column that may give a stable pivot, or -1. A row of rounding retires."""
    first = e.rows.start[i]
    largest = 0.0
    for place in range(first, first + e.rows.length[i]):
        largest = max(largest, abs(e.values[place]))
    if not SMALLEST_PIVOT <= largest < 1e100:
        _retire(e, i)
        return -1
    best, shortest = -1, _NO_PIVOT
    for place in range(first, first + e.rows.length[i]):
        j = e.rows.members[place]
        large = abs(e.values[place]) >= THRESHOLD * max(largest, e.col_largest[j])
        if large and _burden(e.cols, j, e.col_count[j]) < shortest:
            best, shortest = j, _burden(e.cols, j, e.col_count[j])
    return best


@inner
def _list_in_column(e: Elimination, i: int, j: int) -> None:
    cols = e.cols
    if cols.length[j] == cols.room[j]:
        end = first = e.counters[COL_END]
        if end + 2 * cols.length[j] + 4 > len(cols.members):
            e.counters[FULL] = 1
            return
        for at in range(cols.start[j], cols.start[j] + cols.length[j]):
            if e.state[cols.members[at]] == LIVE:
                cols.members[end] = cols.members[at]
                end += 1
        cols.start[j], cols.length[j], cols.room[j] = first, end - first, 2 * (end - first) + 4
        e.counters[COL_END] += cols.room[j]
    cols.members[cols.start[j] + cols.length[j]] = i
    cols.length[j] += 1
    e.col_count[j] += 1


@inner
def _append(e: Elimination, i: int, j: int, value: float) -> None:
    rows = e.rows
    length = rows.length[i]
    if length == rows.room[i]:
        first, old = e.counters[ROW_END], rows.start[i]
        if first + 2 * length + 4 > len(rows.members):
            e.counters[FULL] = 1
            return
        for k in range(length):
            rows.members[first + k] = rows.members[old + k]
            e.values[first + k] = e.values[old + k]
        rows.start[i], rows.room[i] = first, 2 * length + 4
        e.counters[ROW_END] += rows.room[i]
    rows.members[rows.start[i] + length] = j
    e.values[rows.start[i] + length] = value
    rows.length[i] += 1
    _list_in_column(e, i, j)


@inner
def _note_multiplier(e: Elimination, i: int, step: int, multiplier: float) -> None:
    end = e.counters[LOWER_END]
    if end == len(e.lower_rows):
        e.counters[FULL] = 1
        return
    e.lower_rows[end], e.lower_steps[end], e.lower_values[end] = i, step, multiplier
    e.counters[LOWER_END] += 1


@inner
def _pivot(e: Elimination, p: int, q: int) -> None:
    rows, cols, counters, values = e.rows, e.cols, e.counters, e.values
    depth = cols.depth[q] + 1
    pivot_first, pivot_end = rows.start[p], rows.start[p] + rows.length[p]
    for place in range(pivot_first, pivot_end):
        j = rows.members[place]
        e.scattered[j] = values[place]
        cols.depth[j] = max(cols.depth[j], depth)
    step, pivot = counters[RANK], e.scattered[q]
    e.pivot_rows[step], e.pivot_cols[step], e.pivots[step] = p, q, pivot
    counters[RANK] += 1
    for at in range(cols.start[q], cols.start[q] + cols.length[q]):
        i = cols.members[at]
        if i == p or e.state[i] != LIVE:
            continue
        first = kept = rows.start[i]
        end, multiplier = first + rows.length[i], 0.0
        for place in range(first, end):
            if rows.members[place] == q:
                multiplier = values[place] / pivot
                break
        if multiplier == 0.0:
            continue
        _note_multiplier(e, i, step, multiplier)
        rows.depth[i] = max(rows.depth[i], rows.depth[p] + 1)
        counters[TICK] += 1
        counters[WORK] += rows.length[i] + rows.length[p]
        tick = counters[TICK]
        for place in range(first, end):
            j, old = rows.members[place], values[place]
            new = old - multiplier * e.scattered[j]
            e.seen[j] = tick
            if j == q or (new != old and abs(new) <= CANCELLED * abs(old)):
                e.col_count[j] -= 1
            else:
                rows.members[kept], values[kept] = j, new
                kept += 1
        rows.length[i] = kept - first
        for place in range(pivot_first, pivot_end):
            j, new = rows.members[place], -multiplier * values[place]
            if e.seen[j] != tick and abs(new) > NEGLIGIBLE:
                _append(e, i, j, new)
        _queue(rows, i, rows.length[i])
    _retire(e, p)


@kernel
def eliminate(e: Elimination, work: int) -> int:
    """Pivot on the live rows. Returns 1 if it paused after about that much work, else 0."""
    rows, cols, counters = e.rows, e.cols, e.counters
    limit = counters[WORK] + work
    while not counters[FULL]:
        if counters[WORK] > limit:
            return 1
        counters[WORK] += 10
        counters[BEST_COST] = _NO_PIVOT
        j = -1
        for _ in range(3):
            j = _shortest(cols.after)
            if j < 0 or _try_column(e, j):
                break
            _queue(cols, j, 0)
        if counters[BEST_COST]:
            i = _shortest(rows.after)
            if i >= 0:
                j = _promising_column(e, i)
                if e.state[i] == RETIRED:
                    continue
                others = _burden(rows, i, rows.length[i]) - 1
                if j < 0 or others * (_burden(cols, j, e.col_count[j]) - 1) < counters[BEST_COST]:
                    if j >= 0:
                        _try_column(e, j)
                    _queue(rows, i, 0)  # unless it is the pivot's, it has none
            elif j < 0 and not _requeue(e):
                break
        if counters[BEST_COST] < _NO_PIVOT:
            _pivot(e, counters[BEST_ROW], counters[BEST_COL])
    return 0


@kernel
def admit(e: Elimination, i: int) -> None:
    """Make a waiting row live, by applying all the pivots so far in one pass."""
    rows, dense = e.rows, e.scattered
    for place in range(rows.start[i], rows.start[i] + rows.length[i]):
        dense[rows.members[place]] = e.values[place]
    for step in range(e.counters[RANK]):
        p, q = e.pivot_rows[step], e.pivot_cols[step]
        if abs(dense[q]) > NEGLIGIBLE:
            multiplier = dense[q] / e.pivots[step]
            _note_multiplier(e, i, step, multiplier)
            for place in range(rows.start[p], rows.start[p] + rows.length[p]):
                j = rows.members[place]
                new = dense[j] - multiplier * e.values[place]
                dense[j] = new if abs(new) > CANCELLED * abs(dense[j]) else 0.0
        dense[q] = 0.0
    rows.length[i] = 0
    e.state[i] = LIVE
    for j in range(len(dense)):
        if abs(dense[j]) > NEGLIGIBLE:
            _append(e, i, j, dense[j])
        dense[j] = 0.0
