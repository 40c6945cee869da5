"""Removing a column together with an equation that defines it."""

from math import inf

from slpcore.compiled import inner
from slpcore.presolve.columns import stop
from slpcore.presolve.implied import keeps_within
from slpcore.presolve.rules import DEFINED, PAIRED, REPLACED
from slpcore.presolve.steps import pin, tighten
from slpcore.presolve.work import (
    EFFORT,
    END,
    FILL_LEFT,
    MOVED,
    OFFSET,
    ROUNDING,
    SHARE,
    SHORT,
    SUBSTITUTE,
    TOLERANCE,
    TOP,
    VAST,
    Work,
    add_to_entry,
    added,
    count,
    drop_entry,
    find,
    is_free,
    make_room,
    nodes,
    push,
    record,
    remove,
    scaled,
    shift_row,
    touch,
    unlink,
)

PIVOT_SHARE = 0.01  # of the largest entry in the pivot's row, or else in its column
SMALLEST, LARGEST = 1e-7, 1e7  # new entries stay within these, or within those that they replace
LONG = 400  # a row of more entries lies across the staircase already, and may grow
MOST_TRIES = 4  # rows that are tried for one column
MOST_PRODUCTS = 1000  # beyond this the fill is not counted, but taken at its worst


@inner
def reduce_pair(w: Work, row: int) -> None:
    """An equation of two entries: the shorter column goes, and leaves the other its bounds."""
    first, second = int(w.start[row]), int(w.start[row]) + 1
    excess = w.size[w.across[first]] - w.size[w.across[second]]
    if excess > 0 or (excess == 0 and abs(w.value[first]) < abs(w.value[second])):
        first, second = second, first
    if not _is_safe(w, w.twin[first], 0.0):
        first, second = second, first
        if w.size[w.across[first]] > SHORT or not _is_safe(w, w.twin[first], 0.0):
            return
    gone, kept, pivot = w.across[first], w.across[second], w.value[first]
    shift, top = w.lower[row] / pivot, w.tally[TOP]
    noise = w.noise[row - len(w.cost)] / abs(pivot) + ROUNDING * abs(shift)
    if tighten(w, kept, gone, -w.value[second] / pivot, shift, noise):
        if w.tally[TOP] > top:
            push(w, row, pivot)
            push(w, SHARE, 0.0)
        count(w, PAIRED)
        _substitute(w, w.twin[first])


@inner
def reduce_defined(w: Work, col: int, fill: int, longest: int) -> None:
    """Substitute a column whose bounds cannot bind, by the shortest equation that is fit.

    The matrix may gain `fill` entries, and a row may grow to `longest`.
    """
    if not _is_implied_free(w, col):
        return
    held, direction = _only_hold(w, col)
    node = _next_definition(w, col, held, END)
    if node == END:
        return
    widest = max(SHORT, 2 * w.size[w.across[node]])
    for _ in range(MOST_TRIES):
        row = w.across[node]
        keeps = node != held and w.lower[row] != w.upper[row]
        if _is_sparse(w, node, keeps, fill, longest) and _is_safe(w, node, PIVOT_SHARE):
            if node == held and w.lower[row] != w.upper[row]:
                pin(w, row, direction * w.value[node] < 0)
            count(w, REPLACED if keeps else DEFINED)
            _substitute(w, node)
            return
        node = _next_definition(w, col, held, node)
        if node == END or w.size[w.across[node]] > widest:
            return


@inner
def _next_definition(w: Work, col: int, held: int, tried: int) -> int:
    """The node of the shortest row, after that of `tried`, which could define the column."""
    least = -1 if tried == END else _rank(w, tried)
    best, best_rank = END, 1 << 62
    for node in nodes(w, col):
        row = w.across[node]
        if node == held or w.lower[row] == w.upper[row] or is_free(w, col):
            rank = _rank(w, node)
            if least < rank < best_rank:
                best, best_rank = node, rank
    return best


@inner
def _rank(w: Work, node: int) -> int:
    """By length, in which an inequality's slack counts, and then by position."""
    row = w.across[node]
    return (int(w.size[row]) + int(w.lower[row] != w.upper[row])) * (1 << 31) + int(row)


@inner
def _only_hold(w: Work, col: int) -> tuple[int, float]:
    """The node of the one row that keeps the column from getting cheaper, and that direction.

    But for the column's own bound, some optimum has that row hold as an equation.
    """
    for turn in range(2):
        direction = 2.0 * turn - 1
        if direction * w.cost[col] > 0:
            continue
        holds, held = 0, END
        for node in nodes(w, col):
            if abs(stop(w, node, direction)) < inf:
                holds, held = holds + 1, node
                if holds > 1:
                    break
        if holds == 1:
            return held, direction
    return END, 0.0


@inner
def _is_implied_free(w: Work, col: int) -> bool:
    """Whether the rows keep the column within its bounds."""
    for turn in range(2):
        direction, bound = (-1.0, w.lower[col]) if turn else (1.0, w.upper[col])
        margin = 1e-5 * w.totals[TOLERANCE] + ROUNDING * abs(bound)
        if margin < inf and not keeps_within(w, col, direction, bound + direction * margin):
            return False
    return True


@inner
def _is_sparse(w: Work, pivot: int, keeps: bool, fill: int, longest: int) -> bool:
    row, col = w.across[pivot], w.across[w.twin[pivot]]
    width, height = int(w.size[row] - 1), int(w.size[col] - 1)
    if height == 0 or width <= 1:
        return True
    # A free column in two rows only joins them, which is better than keeping it.
    if not (height == 1 and is_free(w, col)):
        for node in nodes(w, col):
            size = w.size[w.across[node]]
            if node != pivot and 2 < size < LONG and size + width - 1 + keeps > longest:
                return False
    excess = width * height - (width + 1 if keeps else width + height + 1) - fill
    if excess <= 0 or width * height > MOST_PRODUCTS:
        return excess <= 0
    for node in nodes(w, col):
        if node != pivot and excess > 0:
            for other in nodes(w, row):
                if w.across[other] != col and find(w, w.across[node], w.across[other]) != END:
                    excess -= 1
    return excess <= 0


@inner
def _is_safe(w: Work, pivot: int, share: float) -> bool:
    """Whether there is room for the substitution, and it keeps the numbers in a sound range."""
    row, col, size = w.across[pivot], w.across[w.twin[pivot]], abs(w.value[pivot])
    products = int(w.size[row] - 1) * int(w.size[col] - 1)
    if products + w.size[col] > w.tally[FILL_LEFT]:
        return False
    side = min(abs(w.lower[row]), abs(w.upper[row]))
    if side > VAST * max(size, 1.0) and w.size[col] > 1:
        return False
    row_least, row_most = _extremes(w, row, w.twin[pivot])
    if abs(w.cost[col]) * row_most > size * max(VAST, abs(w.cost[col])):
        return False
    if products == 0:
        return True
    col_least, col_most = _extremes(w, col, pivot)
    return (
        size >= share * min(row_most, col_most)
        and row_most * col_most <= size * max(LARGEST, row_most, col_most)
        and row_least * col_least >= size * min(SMALLEST, row_least, col_least)
        and _can_grow(w, pivot)
    )


@inner
def _can_grow(w: Work, pivot: int) -> bool:
    """Make room in the lines that cross the pivot's two. Most lose one entry as they gain."""
    row, col = w.across[pivot], w.across[w.twin[pivot]]
    for node in nodes(w, row):
        if w.across[node] != col and not make_room(w, w.across[node], w.size[col] - 2):
            return False
    gained = w.size[row] - 2 + int(w.lower[row] != w.upper[row])
    for node in nodes(w, col):
        if node != pivot and not make_room(w, w.across[node], gained):
            return False
    return True


@inner
def _extremes(w: Work, line: int, skipped: int) -> tuple[float, float]:
    least, most = inf, 0.0
    for node in nodes(w, line):
        if node != skipped:
            size = abs(w.value[node])
            least, most = min(least, size), max(most, size)
    w.tally[EFFORT] += w.size[line]
    return least, most


@inner
def _substitute(w: Work, node: int) -> None:
    """Remove the row of `node`, and put what it says of the column into every other row.

    If the row is no equation, the column stays and stands for the row's value over the pivot.
    """
    row, col, pivot = w.across[node], w.across[w.twin[node]], w.value[node]
    side, price, keeps = w.lower[row], w.cost[col] / pivot, w.lower[row] != w.upper[row]
    # Both lines are read from the tape, which stands still while the lines change.
    col_start, height = w.tally[TOP], w.size[col]
    record(w, col, w.cost[col])
    if keeps:
        side = 0.0
        w.tally[FILL_LEFT] -= height  # these entries are on the tape and stay in the matrix
        w.lower[col], w.upper[col] = scaled(w.lower[row], w.upper[row], 1 / pivot)
        drop_entry(w, node)
        unlink(w, col, node)
        w.flags[col] |= MOVED
        touch(w, col)
    else:
        remove(w, col)
    row_start, width = w.tally[TOP], w.size[row]
    record(w, row, side)
    remove(w, row)
    push(w, row, 0.0)
    push(w, col, 1.0 if keeps else 0.0)
    push(w, SUBSTITUTE, pivot)
    if keeps and len(w.carried):
        for at in range(row_start, row_start + width):
            w.carried[col] += w.tape_value[at] / pivot * w.carried[w.tape_line[at]]
    if price != 0:
        w.totals[OFFSET] += price * side
        for at in range(row_start, row_start + width):
            other = w.tape_line[at]
            w.cost[other] = added(w.cost[other], -price * w.tape_value[at])
    for down in range(col_start, col_start + height):
        target, factor = w.tape_line[down], -w.tape_value[down] / pivot
        if target != row:
            touch(w, target)
            w.noise[target - len(w.cost)] += abs(factor) * w.noise[row - len(w.cost)]
            shift_row(w, target, factor * side)
            for at in range(row_start, row_start + width):
                add_to_entry(w, target, w.tape_line[at], factor * w.tape_value[at])
