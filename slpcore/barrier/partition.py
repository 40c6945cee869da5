"""Dealing the LP out to n subproblems, and the tree in which they share unknowns.

A row or hub that several subproblems touch is *shared*: it is a separator, or part of the border.
The subproblems are the leaves of a binary tree, and a shared unknown is eliminated at the lowest
joint that is above all who touch it. The tree depends on n alone, and so does every rounding.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Bools, Floats, Int32s, Ints
from slpcore.barrier.effort import Effort, dense_effort
from slpcore.barrier.standard import BOXED, FREE, Point, StandardForm
from slpcore.barrier.subproblem import Analysis
from slpcore.barrier.vectors import BOUNDED_HUB, FREE_HUB, ROW, Data, Entries, Vectors
from slpcore.compiled import kernel

Span = tuple[int, int]  # a node of the tree, as its first subproblem and the one after its last


def halves(span: Span) -> tuple[Span, Span]:
    middle = sum(span) // 2
    return (span[0], middle), (middle, span[1])


def upwards(span: Span) -> Iterator[Span]:
    """The nodes under and at `span`, each after its two sides."""
    if span[1] - span[0] > 1:
        for half in halves(span):
            yield from upwards(half)
    yield span


@dataclass(frozen=True, eq=False)
class JointPlan:
    sign: Floats  # of its own unknowns
    size: int  # with those that it passes up
    places: tuple[Int32s, Int32s]  # of each side's unknowns

    @property
    def effort(self) -> Effort:
        own, rest = len(self.sign), self.size - len(self.sign)
        stored, flops = dense_effort(own, rest)
        added = sum(len(places) ** 2 for places in self.places) // 4  # about half of it vectorises
        return Effort(own, 0, 0, stored, added, flops, rest**2)


class Partition:
    """Unknowns are numbered: the rows, then the hubs."""

    def __init__(self, form: StandardForm, hubs: Bools, parts: Int32s, count: int) -> None:
        """`parts` gives the subproblem of each column, or -1 where any will do."""
        self.form, self.count = form, count
        matrix, self.hubs = form.matrix, np.flatnonzero(hubs)
        size = matrix.shape[0] + len(self.hubs)
        self._unknown = np.full(len(parts), -1, np.int32)
        self._unknown[self.hubs] = np.arange(matrix.shape[0], size)
        self._first, last = np.full(size, count, np.int32), np.full(size, -1, np.int32)
        find_spans(matrix.indptr, matrix.indices, self._unknown, parts, count, self._first, last)
        self._sign = np.append(
            np.full(matrix.shape[0], ROW),
            np.where(form.kinds[self.hubs] == FREE, FREE_HUB, BOUNDED_HUB),
        )
        self._shared = np.flatnonzero(self._first < last)
        self._cols, self._col_starts = _sorted_by(3 * parts + form.kinds, 3 * count)
        self._own, self._own_starts = _sorted_by(
            np.where(self._first < last, count, self._first), count + 1
        )
        links = matrix[:, self.hubs].tocoo()
        order, self._link_starts = _sorted_by(self._first[links.row], count)
        self._links = Entries(
            links.row[order], matrix.shape[0] + links.col[order], links.data[order]
        )
        self._local = np.empty(size, np.int32)
        self.analysed: dict[int, Analysis] = {}  # where the plan has found an order already
        self._plan_joints(last[self._shared])

    def columns(self, part: int) -> Int32s:
        return self._cols[self._col_starts[3 * part] : self._col_starts[3 * part + 3]]

    def unknowns(self, part: int) -> Ints:
        """Its own, then its boundary."""
        own = self._own[self._own_starts[part] : self._own_starts[part + 1]]
        return np.concatenate([own, self._shared[self.boundaries[part, part + 1]]])

    def data(self, part: int) -> Data:
        """The subproblem's share. Only one thread may ask at a time."""
        form, cols, unknowns, local = (
            self.form,
            self.columns(part),
            self.unknowns(part),
            self._local,
        )
        local[unknowns] = np.arange(len(unknowns))
        starts, is_hub = form.matrix.indptr, self._unknown[cols] >= 0
        lengths = np.where(is_hub, 0, starts[cols + 1] - starts[cols])
        owner = np.repeat(np.arange(len(cols), dtype=np.int32), lengths)
        entries = np.arange(len(owner)) + (starts[cols] - (np.cumsum(lengths) - lengths))[owner]
        links = slice(*self._link_starts[part : part + 2])
        hubs = np.flatnonzero(is_hub).astype(np.int32)
        edges = self._col_starts[3 * part : 3 * part + 4] - self._col_starts[3 * part]
        at_home = (self._first[unknowns] == part) & (unknowns < len(form.rhs))
        rhs = np.zeros(len(unknowns))
        rhs[at_home] = form.rhs[unknowns[at_home]]
        return Data(
            free=int(edges[FREE + 1]),
            own=int(self._own_starts[part + 1] - self._own_starts[part]),
            matrix=Entries(local[form.matrix.indices[entries]], owner, form.matrix.data[entries]),
            links=Entries(
                local[self._links.rows[links]],
                local[self._links.cols[links]],
                self._links.values[links].copy(),
            ),
            hubs=hubs,
            hub_unknowns=local[self._unknown[cols[hubs]]],
            cost=form.cost[cols],
            upper=form.upper[cols[edges[BOXED] :]],
            rhs=rhs,
            sign=self._sign[unknowns],
        )

    def take(self, part: int) -> Data | Analysis:
        return self.analysed.pop(part, None) or self.data(part)

    def forget_matrix(self) -> None:
        """Once every subproblem has its share, keep only what `join` and `deal` need."""
        self.form.forget_matrix()
        del self._links, self._local, self._unknown, self._sign, self._first

    def join(self, points: Iterable[Vectors]) -> Point:
        """The whole point from the subproblems'."""
        x, z, s, w = np.zeros((4, len(self._cols)))
        y = np.zeros(len(self._own))
        for part, point in enumerate(points):
            cols, count = self.columns(part), len(self.columns(part))
            boxed = cols[2 * count - len(point.x) :]
            x[cols], z[cols] = point.x[:count], point.z[:count]
            s[boxed], w[boxed] = point.x[count:], point.z[count:]
            y[self.unknowns(part)] = point.y
        return Point(x, z, s, w, y[: len(y) - len(self.hubs)])

    def deal(self, point: Point) -> Iterator[Vectors]:
        y = np.concatenate([point.y, point.x[self.hubs]])
        for part in range(self.count):
            cols = self.columns(part)
            boxed = cols[self.form.kinds[cols] == BOXED]
            x, z = (
                np.append(point.x[cols], point.s[boxed]),
                np.append(point.z[cols], point.w[boxed]),
            )
            yield Vectors(x, z, y[self.unknowns(part)])

    def _plan_joints(self, last: Ints) -> None:
        """Shared unknowns are ranked in the order of their elimination, rows before hubs."""
        count, first = self.count, self._first[self._shared]
        low, high = np.zeros(len(last), np.int64), np.full(len(last), count)
        for _ in range(count.bit_length()):
            middle = (low + high) // 2
            low, high = (
                np.where(first >= middle, middle, low),
                np.where(last < middle, middle, high),
            )
        order = np.lexsort((-low, high))
        self._shared, low, high = self._shared[order], low[order], high[order]
        rank = np.full(len(self._first), -1, np.int32)
        rank[self._shared] = np.arange(len(order))
        matrix, seen = self.form.matrix, np.full(len(order), -1, np.int32)
        found = np.empty(len(order), np.int32)
        self.boundaries: dict[Span, Ints] = {}
        self.joints: dict[Span, JointPlan] = {}
        for span in upwards((0, count)):
            part = span[0]
            if span[1] - part == 1:
                links = slice(*self._link_starts[part : part + 2])
                more = self._links.rows[links], self._links.cols[links]
                given = matrix.indptr, matrix.indices, self._unknown, self.columns(part)
                touched = list_boundary(*given, *more, rank, seen, part, found)
                self.boundaries[span] = np.sort(found[:touched])
                continue
            left, right = (self.boundaries[half] for half in halves(span))
            front = np.union1d(left, right)
            own = int(np.count_nonzero((low[front] == part) & (high[front] == span[1])))
            self.boundaries[span] = front[own:]
            places = [np.searchsorted(front, side).astype(np.int32) for side in (left, right)]
            sign = self._sign[self._shared[front[:own]]]
            self.joints[span] = JointPlan(sign, len(front), (places[0], places[1]))


def _sorted_by(keys: Int32s, count: int) -> tuple[Int32s, Int32s]:
    """Positions in the order of their keys, and where each key's begin."""
    order, starts = np.empty(len(keys), np.int32), np.zeros(count + 2, np.int32)
    sort_by_key(keys.astype(np.int32, copy=False), order, starts)
    return order, starts[:-1]


@kernel
def sort_by_key(keys: Int32s, order: Int32s, starts: Int32s) -> None:
    for key in keys:
        starts[key + 2] += 1
    for key in range(2, len(starts)):
        starts[key] += starts[key - 1]
    for position in range(len(keys)):
        order[starts[keys[position] + 1]] = position
        starts[keys[position] + 1] += 1


@kernel
def find_spans(
    starts: Int32s,
    rows: Int32s,
    unknown: Int32s,
    parts: Int32s,
    count: int,
    first: Int32s,
    last: Int32s,
) -> None:
    """The first and last subproblem that touches each unknown. It also places the open columns.

    An unknown is at home in its first subproblem, and a link goes where its row is at home.
    """
    for j in range(len(parts)):
        if parts[j] >= 0:
            for i in rows[starts[j] : starts[j + 1]]:
                first[i], last[i] = min(first[i], parts[j]), max(last[i], parts[j])
    for i in range(len(first)):
        if last[i] < 0:
            first[i] = last[i] = np.int64(i) * count // len(first)
    for j in range(len(parts)):
        hub = unknown[j]
        if hub >= 0:
            first[hub], last[hub] = count - 1, 0
            for i in rows[starts[j] : starts[j + 1]]:
                first[hub], last[hub] = min(first[hub], first[i]), max(last[hub], first[i])
            parts[j] = first[hub]
        elif parts[j] < 0:
            parts[j] = first[rows[starts[j]]] if starts[j] < starts[j + 1] else 0


@kernel
def list_boundary(
    starts: Int32s,
    rows: Int32s,
    unknown: Int32s,
    cols: Int32s,
    link_rows: Int32s,
    link_hubs: Int32s,
    rank: Int32s,
    seen: Int32s,
    part: int,
    found: Int32s,
) -> int:
    """The ranks of the shared unknowns that these columns and links touch."""
    count = 0
    for at in range(len(cols) + 2):
        touched = link_rows if at == len(cols) else link_hubs
        if at < len(cols):
            j = cols[at]
            touched = rows[starts[j] : starts[j + 1]] if unknown[j] < 0 else unknown[j : j + 1]
        for i in touched:
            if rank[i] >= 0 and seen[rank[i]] != part:
                seen[rank[i]], found[count] = part, rank[i]
                count += 1
    return count
