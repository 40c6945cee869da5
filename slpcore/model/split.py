"""Splitting an LP into a chain of subproblems, given each column's place in the chain.

A row belongs to the last subproblem that it touches. An entry whose column comes earlier than
its row must cross the boundaries between them: either its column's value is carried, or the
row's activity so far is (the report's y = Bx). The fewest numbers that serve every such entry
are a minimum vertex cover of those entries.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints
from slpcore.clock import charge
from slpcore.model.lp import LinearProgram


@dataclass(frozen=True, eq=False)
class Part:
    """One subproblem's share of the LP.

    Columns of `lp`: its own, then the `incoming` numbers, then the row activities that it hands
    on. Rows: its own, then one that defines each of those activities.
    """

    lp: LinearProgram
    cols: Ints  # its own columns and rows, as the whole LP numbers them
    rows: Ints
    incoming: int
    outgoing: Ints  # the columns of `lp` that are the next subproblem's incoming numbers


@dataclass(frozen=True, eq=False)
class _Entries:
    """Matrix entries. An item is a column j, or as `num_cols + i` the activity so far of row i."""

    rows: Ints
    items: Ints
    values: Floats

    def __getitem__(self, chosen: Bools | Ints) -> "_Entries":
        return _Entries(self.rows[chosen], self.items[chosen], self.values[chosen])

    def __add__(self, other: "_Entries") -> "_Entries":
        if not len(other.rows):
            return self
        return _Entries(
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.items, other.items]),
            np.concatenate([self.values, other.values]),
        )


@dataclass(frozen=True, eq=False)
class _Crossing:
    """What one subproblem does with the entries that reach past their column's subproblem."""

    arrived: _Entries  # in its own rows
    summed: _Entries  # in the rows whose activity it hands on
    sums: Ints  # those rows
    carried: Ints  # the items that it hands on as they are


def row_subproblems(lp: LinearProgram, assignment: Ints) -> Ints:
    """Each row's subproblem: the last that it touches."""
    home = np.zeros(lp.num_rows, assignment.dtype)
    np.maximum.at(home, lp.matrix.indices, np.repeat(assignment, np.diff(lp.matrix.indptr)))
    return home


def interface_sizes(lp: LinearProgram, assignment: Ints) -> list[int]:
    """How many numbers cross each boundary between subproblems."""
    crossings = _crossings(lp, assignment, row_subproblems(lp, assignment))
    return [len(crossing.sums) + len(crossing.carried) for crossing in crossings][:-1]


def split(lp: LinearProgram, assignment: Ints) -> list[Part]:
    """The chain of subproblems. The objective's offset is in none of them."""
    count = int(assignment.max(initial=0)) + 1
    home = row_subproblems(lp, assignment)
    entries = _entries(lp)
    inside = entries[home[entries.rows] == assignment[entries.items]]
    row_at = np.zeros(lp.num_rows, np.int32)
    col_at = np.zeros(lp.num_cols + lp.num_rows, np.int32)
    incoming: Ints = np.zeros(0, np.int64)
    parts = []
    for cols, rows, own, crossing in zip(
        _groups(assignment, count),
        _groups(home, count),
        _groups(assignment[inside.items], count),
        _crossings(lp, assignment, home),
        strict=True,
    ):
        sums = crossing.sums
        height, width = len(rows) + len(sums), len(cols) + len(incoming)
        row_at[np.concatenate([rows, sums])] = np.arange(height)
        col_at[np.concatenate([cols, incoming])] = np.arange(width)
        held = inside[own] + crossing.arrived + crossing.summed
        sum_cols = width + np.arange(len(sums))
        entry_rows = np.concatenate([row_at[held.rows], row_at[sums]])
        entry_cols = np.concatenate([col_at[held.items], sum_cols])
        values = np.append(held.values, -np.ones(len(sums)))
        free = np.full(len(incoming) + len(sums), np.inf)
        block = LinearProgram(
            _by_column(values, entry_rows, entry_cols, (height, width + len(sums))),
            np.append(lp.cost[cols], np.zeros(len(free))),
            row_lower=np.append(lp.row_lower[rows], np.zeros(len(sums))),
            row_upper=np.append(lp.row_upper[rows], np.zeros(len(sums))),
            col_lower=np.append(lp.col_lower[cols], -free),
            col_upper=np.append(lp.col_upper[cols], free),
        )
        outgoing = np.append(col_at[crossing.carried], sum_cols).astype(np.int32)
        parts.append(Part(block, cols, rows, len(incoming), outgoing))
        incoming = np.append(crossing.carried, lp.num_cols + sums)
    charge("split", lp.matrix, parts=count)
    return parts


def _by_column(values: Floats, rows: Ints, cols: Ints, shape: tuple[int, int]) -> sparse.csc_array:
    """The entries are nearly in order, so sorting them costs less than SciPy's conversion."""
    order = cols.argsort(kind="stable")
    starts = np.zeros(shape[1] + 1, np.int32)
    starts[1:] = np.bincount(cols, minlength=shape[1]).cumsum()
    return sparse.csc_array((values[order], rows[order], starts), shape=shape)


def _crossings(lp: LinearProgram, assignment: Ints, home: Ints) -> Iterator[_Crossing]:
    entries = _entries(lp)
    binds = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
    entries = entries[(home[entries.rows] > assignment[entries.items]) & binds[entries.rows]]
    pending = entries[np.zeros(0, np.int64)]
    count = int(assignment.max(initial=0)) + 1
    for index, starting in enumerate(_groups(assignment[entries.items], count)):
        pending += entries[starting]
        here = home[pending.rows] == index
        arrived, pending = pending[here], pending[~here]
        carried, stays = _items_to_carry(pending)
        summed = pending[~stays]
        sums = _renumber(summed.rows)[0]
        pending = pending[stays] + _Entries(sums, lp.num_cols + sums, np.ones(len(sums)))
        yield _Crossing(arrived, summed, sums, carried)


def _items_to_carry(entries: _Entries) -> tuple[Ints, Bools]:
    """The items of a minimum vertex cover, and which entries they cover.

    By König's theorem, they are those that no alternating path from an unmatched item reaches.
    Of all minimum covers this has the most items, which unlike sums need no row of their own.
    """
    items, item = _renumber(entries.items)
    rows, row = _renumber(entries.rows)
    size = len(items)
    if len(rows) <= 1:
        carry = np.full(size, size == 1)
    else:
        edges = item.astype(np.int32), row.astype(np.int32)  # SciPy 1.14's csgraph takes no other
        graph = sparse.csr_array((np.ones(len(row), bool), edges), shape=(size, len(rows)))
        mate = sparse.csgraph.maximum_bipartite_matching(graph, perm_type="row")
        unmatched = np.ones(size, bool)
        unmatched[mate[mate >= 0]] = False
        # Node `size` is a root before the unmatched items. An unmatched row leads back to it.
        heads = np.append(np.where(mate >= 0, mate, size)[graph.indices], np.flatnonzero(unmatched))
        starts = np.append(graph.indptr, len(heads))
        paths = sparse.csr_array(
            (np.ones(len(heads)), heads.astype(np.int32), starts.astype(np.int32)),
            shape=(size + 1, size + 1),
        )
        carry = np.ones(size, bool)
        carry[sparse.csgraph.breadth_first_order(paths, size, return_predecessors=False)[1:]] = (
            False
        )
    return items[carry], carry[item]


def _renumber(labels: Ints) -> tuple[Ints, Ints]:
    """The distinct labels in order, and each label's place among them."""
    if len(labels) < 100:  # as at most boundaries, where `unique` is all overhead
        distinct = np.array(sorted(set(labels.tolist())), labels.dtype)
        return distinct, distinct.searchsorted(labels)
    if len(labels) < 10_000:
        return np.unique(labels, return_inverse=True)
    present = np.bincount(labels) > 0  # no sort, which a poor split of a large LP would feel
    return np.flatnonzero(present), (np.cumsum(present) - 1)[labels]


def _entries(lp: LinearProgram) -> _Entries:
    matrix = lp.matrix
    cols = np.repeat(np.arange(lp.num_cols, dtype=np.int32), np.diff(matrix.indptr))
    return _Entries(matrix.indices, cols, matrix.data)


def _groups(labels: Ints, count: int) -> list[Ints]:
    """The positions that hold each label."""
    order = np.argsort(labels.astype(np.min_scalar_type(count)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels, minlength=count))[:-1])
