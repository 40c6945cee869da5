"""Dealing the LP out to the subproblems of a tree.

A row or hub that several subproblems touch is *shared*: it is a separator, or part of the border.
It is eliminated at the lowest joint that is above all who touch it. Every rounding depends on the
tree alone, and not on who does the work.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Bools, Floats, Int32s, Ints
from slpcore.barrier.effort import Effort, joint_effort
from slpcore.barrier.factor.symbolic import find
from slpcore.barrier.standard import BOXED, FREE, Point, StandardForm
from slpcore.barrier.vectors import BOUNDED_HUB, FREE_HUB, ROW, Data, Entries, Vectors
from slpcore.clock import charge
from slpcore.compiled import inner, kernel
from slpcore.structure.tree import Span, Tree


@dataclass(frozen=True, eq=False)
class JointPlan:
    sign: Floats  # of its own unknowns
    size: int  # with those that it passes up
    places: list[Int32s]  # of each side's unknowns

    @property
    def effort(self) -> Effort:
        return joint_effort(len(self.sign), self.size - len(self.sign))


class Partition:
    """Unknowns are numbered: the rows, then the hubs."""

    def __init__(
        self,
        form: StandardForm,
        hubs: Bools,
        tree: Tree,
        parts: Int32s,
        link_parts: Int32s | None = None,
    ) -> None:
        """`parts` gives the subproblem of each column, or -1 where any will do."""
        self.form, self.tree, self.count = form, tree, (count := tree.count)
        matrix, self.hubs = form.matrix, np.flatnonzero(hubs)
        self.size = size = matrix.shape[0] + len(self.hubs)
        self._unknown = np.full(len(parts), -1, np.int32)
        self._unknown[self.hubs] = np.arange(matrix.shape[0], size)
        block = matrix[:, self.hubs]
        owner = np.repeat(self.hubs, np.diff(block.indptr))
        self._links = Entries(block.indices, self._unknown[owner], block.data)
        link_parts = parts[owner] if link_parts is None else link_parts
        self._first, last = np.full(size, count, np.int32), np.full(size, -1, np.int32)
        pattern = matrix.indptr, matrix.indices, self._unknown
        find_spans(*pattern, parts, self._links, link_parts, count, self._first, last)
        self._cols, self._col_starts = _sorted_by(3 * parts + form.kinds, 3 * count)
        self._link_order, self._link_starts = _sorted_by(link_parts, count)
        shared = self._first < last
        self._own, self._own_starts = _sorted_by(np.where(shared, count, self._first), count + 1)
        self._plan_joints(self._own[self._own_starts[count] :], last)
        charge("partition", matrix, parts=count)

    def columns(self, part: int) -> Int32s:
        return self._cols[self._col_starts[3 * part] : self._col_starts[3 * part + 3]]

    def unknowns(self, part: int) -> Int32s:
        """Its own, then its boundary."""
        return np.concatenate([self._own_of(part), self._shared[self._boundaries[part]]])

    def data(self, part: int) -> Data:
        """The subproblem's share."""
        form, cols, unknowns = self.form, self.columns(part), self.unknowns(part)
        own, links, starts = self._own_of(part), self._links_of(part), form.matrix.indptr
        hubs = np.flatnonzero(self._unknown[cols] >= 0).astype(np.int32)
        lengths = starts[cols + 1] - starts[cols]
        lengths[hubs] = 0
        count = lengths.sum()
        matrix = Entries(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count))
        copy_columns(starts, form.matrix.indices, form.matrix.data, cols, lengths, matrix)
        links_here = Entries._make(values[links] for values in self._links)
        hub_unknowns = self._unknown[cols[hubs]]
        for numbers in (matrix.rows, links_here.rows, links_here.cols, hub_unknowns):
            renumber(numbers, self._place, self._own_starts[part], len(own), self._boundaries[part])
        edges = self._col_starts[3 * part : 3 * part + 4] - self._col_starts[3 * part]
        at_home = (self._first[unknowns] == part) & (unknowns < len(form.rhs))
        rhs = np.zeros(len(unknowns))
        rhs[at_home] = form.rhs[unknowns[at_home]]
        return Data(
            free=int(edges[FREE + 1]),
            own=len(own),
            matrix=matrix,
            links=links_here,
            hubs=hubs,
            hub_unknowns=hub_unknowns,
            cost=form.cost[cols],
            upper=form.upper[cols[edges[BOXED] :]],
            rhs=rhs,
            sign=self._signs(unknowns),
        )

    def refined(
        self, tree: Tree, counts: Sequence[int], within: Mapping[int, Int32s]
    ) -> "Partition":
        """Each subproblem becomes `counts` of them. `within` places its columns, then its links."""
        parts, link_parts = np.empty_like(self._cols), np.empty_like(self._link_order)
        for part, first in enumerate(np.cumsum([0, *counts[:-1]])):
            cols, links = self.columns(part), self._links_of(part)
            places = within.get(part, np.zeros(len(cols) + len(links), np.int32))
            parts[cols], link_parts[links] = np.split(first + np.maximum(places, 0), [len(cols)])
        return Partition(self.form, self._unknown >= 0, tree, parts, link_parts)

    def forget_matrix(self) -> None:
        """Once every subproblem has its share, keep only what `join` and `deal` need."""
        self.form.forget_matrix()
        del self._links, self._link_order, self._place, self._unknown, self._first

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

    def _own_of(self, part: int) -> Int32s:
        return self._own[self._own_starts[part] : self._own_starts[part + 1]]

    def _links_of(self, part: int) -> Int32s:
        return self._link_order[self._link_starts[part] : self._link_starts[part + 1]]

    def _signs(self, unknowns: Ints) -> Floats:
        rows, signs = self.form.matrix.shape[0], np.full(len(unknowns), ROW)
        kinds = self.form.kinds[self.hubs[unknowns[unknowns >= rows] - rows]]
        signs[unknowns >= rows] = np.where(kinds == FREE, FREE_HUB, BOUNDED_HUB)
        return signs

    def _plan_joints(self, shared: Int32s, last: Int32s) -> None:
        """Shared unknowns are ranked in the order of their elimination, rows before hubs."""
        homes = self.tree.lowest_above(self._first[shared], last[shared])
        order = np.argsort(homes, kind="stable")
        self._shared, homes = shared[order], homes[order]
        self._place = np.empty(self.size, np.int32)  # in `_own`, or else -1 less its rank
        self._place[self._own] = np.arange(self.size, dtype=np.int32)
        self._place[self._shared] = -1 - np.arange(len(order))
        matrix, signs = self.form.matrix, self._signs(self._shared)
        seen, found = np.full((2, len(order)), -1, np.int32)
        self._boundaries: list[Int32s] = []
        for part in range(self.count):
            given = matrix.indptr, matrix.indices, self._unknown, self.columns(part)
            links = self._links, self._links_of(part)
            touched = list_boundary(*given, *links, self._place, seen, part, found)
            self._boundaries.append(np.sort(found[:touched]))
        passed = {(part, part + 1): ranks for part, ranks in enumerate(self._boundaries)}
        self.joints: dict[Span, JointPlan] = {}
        for home, (span, sides) in enumerate(self.tree.sides.items()):
            below = [passed.pop(side) for side in sides]
            front = np.unique(np.concatenate(below))
            own = int(np.count_nonzero(homes[front] == home))
            passed[span] = front[own:]
            places = [np.searchsorted(front, side).astype(np.int32) for side in below]
            self.joints[span] = JointPlan(signs[front[:own]], len(front), places)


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
    links: Entries,
    link_parts: Int32s,
    count: int,
    first: Int32s,
    last: Int32s,
) -> None:
    """The first and last subproblem that touches each unknown. It also places what is open.

    An unknown is at home in its first subproblem, and what is open goes to its row's home.
    """
    for j in range(len(parts)):
        if parts[j] >= 0 and unknown[j] < 0:
            for i in rows[starts[j] : starts[j + 1]]:
                _touch(first, last, i, parts[j])
    for turn in range(3):  # a row that has only links follows its hubs, once they have a place
        for e in range(len(link_parts)):
            i, hub = links.rows[e], links.cols[e]
            if link_parts[e] < 0 and last[i] >= 0:
                link_parts[e] = first[i]
            elif link_parts[e] < 0 and turn and (last[hub] >= 0 or turn == 2):
                link_parts[e] = max(last[hub], 0)
            if link_parts[e] >= 0:
                _touch(first, last, i, link_parts[e])
                _touch(first, last, hub, link_parts[e])
    for i in range(len(first)):
        if last[i] < 0:
            first[i] = last[i] = np.int64(i) * count // len(first)
    for j in range(len(parts)):
        if unknown[j] >= 0:
            parts[j] = first[unknown[j]]
        elif parts[j] < 0:
            parts[j] = first[rows[starts[j]]] if starts[j] < starts[j + 1] else 0


@inner
def _touch(first: Int32s, last: Int32s, i: int, part: int) -> None:
    first[i], last[i] = min(first[i], part), max(last[i], part)


@kernel
def list_boundary(
    starts: Int32s,
    rows: Int32s,
    unknown: Int32s,
    cols: Int32s,
    links: Entries,
    chosen: Int32s,
    place: Int32s,
    seen: Int32s,
    part: int,
    found: Int32s,
) -> int:
    """The ranks of the shared unknowns that these columns and the chosen links touch."""
    count = 0
    for j in cols:
        if unknown[j] < 0:
            for i in rows[starts[j] : starts[j + 1]]:
                count = _list(-1 - place[i], seen, part, found, count)
    for e in chosen:
        count = _list(-1 - place[links.rows[e]], seen, part, found, count)
        count = _list(-1 - place[links.cols[e]], seen, part, found, count)
    return count


@inner
def _list(rank: int, seen: Int32s, part: int, found: Int32s, count: int) -> int:
    if rank < 0 or seen[rank] == part:
        return count
    seen[rank], found[count] = part, rank
    return count + 1


@kernel
def copy_columns(
    starts: Int32s, rows: Int32s, values: Floats, cols: Int32s, lengths: Int32s, into: Entries
) -> None:
    done = 0
    for k in range(len(cols)):
        for at in range(starts[cols[k]], starts[cols[k]] + lengths[k]):
            into.rows[done], into.cols[done], into.values[done] = rows[at], k, values[at]
            done += 1


@kernel
def renumber(unknowns: Int32s, place: Int32s, first: int, own: int, boundary: Int32s) -> None:
    """From the whole LP's numbers to one subproblem's."""
    for k in range(len(unknowns)):
        at = place[unknowns[k]]
        unknowns[k] = at - first if at >= 0 else own + find(boundary, -1 - at)
