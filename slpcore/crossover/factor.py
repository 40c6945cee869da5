"""The factors L D U of some columns of a matrix, with the rows and columns that are left over."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Int32s, Ints
from slpcore.clock import charge
from slpcore.compiled import kernel
from slpcore.crossover import elimination as el

_SLICE = 10_000_000  # entries touched between two looks at the clock
_MOST_ENTRIES = 2**30


class Triangle(NamedTuple):
    """L by rows, or U by columns, without the unit diagonal. Entries are indexed by pivot step."""

    pivot_lines: Int32s  # each step's row, or column
    starts: Int32s
    steps: Int32s
    values: Floats


@dataclass(frozen=True, eq=False)
class Factor:
    lower: Triangle
    upper: Triangle
    pivots: Floats
    spare_rows: Ints  # without a pivot
    spare_cols: Ints
    work: int

    @property
    def spares(self) -> int:
        """Zero if the chosen columns are a basis."""
        return len(self.spare_rows) + len(self.spare_cols)

    def solve(self, by_row: Floats) -> Floats:
        """Weights on the pivot columns whose sum is `by_row` in the pivot rows."""
        return self._solve(self.lower, self.upper, by_row)

    def solve_transposed(self, by_col: Floats) -> Floats:
        return self._solve(self.upper, self.lower, by_col)

    def _solve(self, first: Triangle, second: Triangle, given: Floats) -> Floats:
        out = np.zeros(len(second.starts) - 1)
        substitute(first, second, self.pivots, given, np.empty(len(self.pivots)), out)
        return out


def factorize(
    by_rows: sparse.csr_array, col_counts: Ints, chosen: Bools, check_stop: Callable[[], None]
) -> Factor:
    """Factor the chosen columns. `check_stop` is called often, and may raise."""
    columns = np.flatnonzero(chosen).astype(np.int32)
    counts = col_counts[columns].astype(np.int32)
    entries = int(counts.sum())
    # Updating a long row at every pivot would cost its length squared, so it waits for the end.
    long = np.flatnonzero(np.diff(by_rows.indptr) > max(64, np.sqrt(entries / 2)))
    space = 6 * entries + 1000
    while True:
        e = _workspace(by_rows.shape[0], counts.copy(), min(space, _MOST_ENTRIES))
        e.state[long] = el.WAITING
        number = np.full(len(chosen), -1, np.int32)
        number[columns] = np.arange(len(columns), dtype=np.int32)
        el.load(e, by_rows.indptr, by_rows.indices, by_rows.data, number)
        del number
        long = long[e.state[long] == el.WAITING]
        for waiting in (long[:0], long):
            for row in waiting:
                check_stop()
                el.admit(e, row)
            while el.eliminate(e, _SLICE):
                check_stop()
        if not e.counters[el.FULL]:
            none = np.zeros(0, np.int32)  # the factors need the room of the columns
            e = e._replace(
                cols=el.Lines(*[none] * 7), scattered=np.zeros(0), col_largest=np.zeros(0)
            )
            return _collect(e, columns, chosen)
        if space >= _MOST_ENTRIES:
            raise MemoryError("the factors of a basis have too many entries")
        space *= 4


def _workspace(rows: int, counts: Ints, space: int) -> el.Elimination:
    def ints(size: int) -> Int32s:
        return np.zeros(size, np.int32)

    def lines(room: Int32s) -> el.Lines:
        ring = np.arange(len(room) + el.BUCKETS, dtype=np.int32)
        return el.Lines(
            ints(len(room)),
            ints(len(room)),
            room,
            np.empty(space, np.int32),
            ints(len(room)),
            ring,
            ring.copy(),
        )

    cols = len(counts)
    return el.Elimination(
        rows=lines(ints(rows)),
        cols=lines(counts),
        values=np.empty(space),
        state=np.zeros(rows, np.int8),
        col_count=ints(cols),
        col_largest=np.zeros(cols),
        scattered=np.zeros(cols),
        seen=ints(cols),
        pivot_rows=ints(rows),
        pivot_cols=ints(rows),
        pivots=np.empty(rows),
        lower_rows=np.empty(space, np.int32),
        lower_steps=np.empty(space, np.int32),
        lower_values=np.empty(space),
        counters=np.zeros(el.COUNTERS, np.int64),
    )


def _collect(e: el.Elimination, columns: Int32s, chosen: Bools) -> Factor:
    def triangle(pivot_lines: Int32s, lines: int, entries: int) -> Triangle:
        starts = np.zeros(lines + 1, np.int32)
        return Triangle(pivot_lines, starts, np.empty(entries, np.int32), np.empty(entries))

    rank = e.counters[el.RANK]
    rows, cols = e.pivot_rows[:rank], columns[e.pivot_cols[:rank]]
    lower = triangle(rows, len(e.state), e.counters[el.LOWER_END])
    upper = triangle(cols, len(chosen), e.rows.length[rows].sum() - rank)
    sort_factors(e, columns, lower, upper)
    spare_rows, spare_cols = np.ones(len(e.state), bool), chosen.copy()
    spare_rows[rows] = spare_cols[cols] = False
    spare = np.flatnonzero(spare_rows), np.flatnonzero(spare_cols)
    charge("basis factor", lines=len(chosen), work=int(e.counters[el.WORK]))
    return Factor(lower, upper, e.pivots[:rank], *spare, int(e.counters[el.WORK]))


@kernel
def sort_factors(e: el.Elimination, columns: Int32s, lower: Triangle, upper: Triangle) -> None:
    """Two counting sorts. Each line's start begins at its end, and moves down as it fills."""
    rows = e.rows
    for at in range(len(lower.steps)):
        lower.starts[e.lower_rows[at]] += 1
    for i in range(1, len(lower.starts)):
        lower.starts[i] += lower.starts[i - 1]
    for at in range(len(lower.steps)):
        i = e.lower_rows[at]
        lower.starts[i] -= 1
        lower.steps[lower.starts[i]] = e.lower_steps[at]
        lower.values[lower.starts[i]] = e.lower_values[at]

    for step in range(len(upper.pivot_lines)):
        p = e.pivot_rows[step]
        for place in range(rows.start[p], rows.start[p] + rows.length[p]):
            upper.starts[columns[rows.members[place]]] += 1
        upper.starts[upper.pivot_lines[step]] -= 1
    for j in range(1, len(upper.starts)):
        upper.starts[j] += upper.starts[j - 1]
    for step in range(len(upper.pivot_lines)):
        p = e.pivot_rows[step]
        for place in range(rows.start[p], rows.start[p] + rows.length[p]):
            j = columns[rows.members[place]]
            if j != upper.pivot_lines[step]:
                upper.starts[j] -= 1
                upper.steps[upper.starts[j]] = step
                upper.values[upper.starts[j]] = e.values[place] / e.pivots[step]


@kernel
def substitute(
    first: Triangle, second: Triangle, pivots: Floats, given: Floats, work: Floats, out: Floats
) -> None:
    """Forward through one triangle, and backward through the other."""
    for step in range(len(pivots)):
        line = first.pivot_lines[step]
        total = given[line]
        for at in range(first.starts[line], first.starts[line + 1]):
            total -= first.values[at] * work[first.steps[at]]
        work[step] = total
    for step in range(len(pivots)):
        work[step] /= pivots[step]
    for step in range(len(pivots) - 1, -1, -1):
        line, value = second.pivot_lines[step], work[step]
        out[line] = value
        for at in range(second.starts[line], second.starts[line + 1]):
            work[second.steps[at]] -= second.values[at] * value
