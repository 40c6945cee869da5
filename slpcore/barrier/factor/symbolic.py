"""From an order to the layout of a subproblem's factor.

Most columns of the factor have only a few entries. Those are *short*: they come first, and each
adds its outer product straight into later columns, at places that are listed here. The others
are grouped into *fronts*, dense blocks that pass an update matrix to their parent. The last
front is the subproblem's boundary: it is assembled, but eliminated further up.
"""

from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats, Int32s, Int64s
from slpcore.barrier.factor.dense import column_start, stored
from slpcore.barrier.factor.ordering import Cliques, Order
from slpcore.compiled import inner, kernel

_SHORT = 12  # entries below the diagonal


class Pattern(NamedTuple):
    """A node is a short column or a front. Values start with the short columns' diagonal."""

    short: int  # how many nodes are short columns
    first: Int32s  # each node's first column
    starts: Int32s  # into `rows`
    rows: Int32s  # below each node's own columns, ascending
    offset: Int64s  # of a front's values, which are stored by column
    parent: Int32s
    child: Int32s  # a node's first child, or -1
    sibling: Int32s
    relative: Int32s  # beside `rows`: the place in the parent's front; for a short column, itself
    stacked: Int64s  # where a front's update matrix waits


class Grouping(NamedTuple):
    place: Int32s  # each unknown's column in the factor
    first: Int32s
    reach: Int32s  # each node's rows
    parent: Int32s  # a later node; the last node is the root
    short: int


def group(order: Order, dense: int, boundary: int) -> Grouping:
    """`dense` own unknowns, which were in the halo, come after the ordered ones."""
    size = len(order.into)
    place = np.arange(size + dense + boundary, dtype=np.int32)
    first, reach, parent = np.zeros((3, size + 3), np.int32)
    work = np.zeros((5, size + 1), np.int32)
    short = number_short(order, place, reach, work[0], work[1])
    first[:short] = np.arange(short)
    merge_fronts(order, *work[:3])
    count = number_fronts(order, Grouping(place, first, reach, parent, short), *work)
    for columns, below in ((size, boundary), (size + dense, 0))[not dense :]:
        first[count], reach[count], parent[count] = columns, below, count + 1
        count += 1
    first[count] = len(place)
    link_short(order, Grouping(place, first[: count + 1], reach, parent, short), work[0])
    return Grouping(place, first[: count + 1], reach[:count], parent[:count], short)


def lay_out(grouping: Grouping, cliques: Cliques) -> tuple[Pattern, Int32s, int]:
    """With each column's node, and the size of the stack. The cliques are in the factor's order."""
    first, short, count = grouping.first, grouping.short, len(grouping.reach)
    width, reach = np.diff(first), grouping.reach.astype(np.int64)
    starts = np.concatenate([[0], np.cumsum(reach)]).astype(np.int32)
    sizes = np.where(np.arange(count) < short, 0, stored(width.astype(np.int64), width + reach))
    offset = short + int(starts[short]) + np.concatenate([[0], np.cumsum(sizes)])
    rows, relative = np.empty((2, starts[-1]), np.int32)
    child, sibling = np.full((2, count), -1, np.int32)
    stacked = np.zeros(count, np.int64)
    parent = grouping.parent
    pattern = Pattern(short, first, starts, rows, offset, parent, child, sibling, relative, stacked)
    node = np.repeat(np.arange(count, dtype=np.int32), width)
    head, mark = np.full((2, len(node) + 1), -1, np.int32)
    find_rows(pattern, cliques, node, head, np.empty_like(cliques.starts), mark)
    return pattern, node, place_updates(pattern, np.zeros(count, np.int32))


def targets(pattern: Pattern, node: Int32s, cliques: Cliques) -> Int32s:
    """For each clique, and each pair i >= j in it by j and then i: where entry (i, j) is stored."""
    lengths = np.diff(cliques.starts).astype(np.int64)
    found = np.empty(int(lengths @ (lengths + 1)) // 2, np.int32)
    locate_pairs(pattern, node, cliques, found)
    return found


@kernel
def number_short(order: Order, place: Int32s, reach: Int32s, height: Int32s, begin: Int32s) -> int:
    """Short columns go by their height in the tree, so that neighbours do not wait on each other.

    Leaves `height` at -1 for the pivots of fronts.
    """
    for pivot in order.pivots:
        if order.width[pivot] + order.reach[pivot] > _SHORT + 1:
            height[pivot] = -1
        parent = order.parent[pivot]
        if parent >= 0 and height[parent] >= 0:
            height[parent] = -1 if height[pivot] < 0 else max(height[parent], height[pivot] + 1)
        if height[pivot] >= 0:
            begin[height[pivot] + 1] += order.width[pivot]
    for level in range(len(begin) - 1):
        begin[level + 1] += begin[level]
    short = begin[len(begin) - 1]
    for pivot in order.pivots:
        if height[pivot] >= 0:
            place[pivot] = begin[height[pivot]]
            begin[height[pivot]] += order.width[pivot]
            for k in range(order.width[pivot]):
                reach[place[pivot] + k] = order.reach[pivot] + order.width[pivot] - 1 - k
    begin[:] = 0
    for i in range(len(order.into)):
        pivot = order.into[i]
        if pivot != i and height[pivot] >= 0:
            begin[pivot] += 1
            place[i] = place[pivot] + begin[pivot]
    return int(short)


@kernel
def merge_fronts(order: Order, height: Int32s, leader: Int32s, width: Int32s) -> None:
    """A front joins its parent where the zeros that this stores cost less than its update."""
    for pivot in order.pivots:
        leader[pivot], width[pivot] = pivot, order.width[pivot]
    for pivot in order.pivots:
        parent = order.parent[pivot]
        if height[pivot] < 0 and parent >= 0:
            reach, size = float(order.reach[pivot]), float(width[parent] + order.reach[parent])
            zeros = width[pivot] * (size - reach)
            if zeros * (7 + 0.04 * size) <= 100 + reach * (5 + 0.5 * reach):  # nanoseconds
                leader[pivot] = parent
                width[parent] += width[pivot]
    for at in range(len(order.pivots) - 1, -1, -1):
        leader[order.pivots[at]] = leader[leader[order.pivots[at]]]


@kernel
def number_fronts(
    order: Order,
    grouping: Grouping,
    height: Int32s,
    leader: Int32s,
    width: Int32s,
    below: Int32s,
    node: Int32s,
) -> int:
    """Number the fronts so that each subtree is a run that ends in its root. Returns the end."""
    pivots, first, top = order.pivots, grouping.first, len(order.into)
    for pivot in pivots:  # `below` counts a subtree's fronts, and `top` stands above the roots
        if height[pivot] < 0 and leader[pivot] == pivot:
            below[pivot] += 1
            below[leader[order.parent[pivot]] if order.parent[pivot] >= 0 else top] += below[pivot]
    end = node[top] = below[top] = grouping.short + below[top]
    first[grouping.short] = grouping.short
    for at in range(len(pivots) - 1, -1, -1):  # now `below` is where the next child's run ends
        pivot = pivots[at]
        if height[pivot] < 0 and leader[pivot] == pivot:
            parent = leader[order.parent[pivot]] if order.parent[pivot] >= 0 else top
            here = node[pivot] = below[parent] - 1
            below[parent] -= below[pivot]
            below[pivot] = here
            grouping.parent[here], grouping.reach[here] = node[parent], order.reach[pivot]
            first[here + 1] = width[pivot]
    for here in range(grouping.short, end):
        first[here + 1] += first[here]
    for pivot in pivots:
        width[pivot] = first[node[pivot]]
    for pivot in pivots:
        if height[pivot] < 0:
            below[pivot] = width[leader[pivot]]
            width[leader[pivot]] += order.width[pivot]
    for i in range(top):
        if height[order.into[i]] < 0:
            grouping.place[i] = below[order.into[i]]
            below[order.into[i]] += 1
    return int(end)


@kernel
def link_short(order: Order, grouping: Grouping, height: Int32s) -> None:
    """Give each short column its parent."""
    for pivot in order.pivots:
        if height[pivot] >= 0:
            first, last = grouping.place[pivot], grouping.place[pivot] + order.width[pivot] - 1
            for column in range(first, last):
                grouping.parent[column] = column + 1
            above = len(order.into)
            if order.parent[pivot] >= 0:
                above = grouping.place[order.parent[pivot]]
            if above >= grouping.short:
                fronts = grouping.first[grouping.short : len(grouping.first) - 1]
                above = grouping.short + find(fronts, above)
            grouping.parent[last] = above


@kernel
def find_rows(
    pattern: Pattern,
    cliques: Cliques,
    node: Int32s,
    head: Int32s,
    after: Int32s,
    mark: Int32s,
) -> None:
    """A node's rows are those of its children, and of the cliques that begin in it."""
    first, starts, rows, parent = pattern.first, pattern.starts, pattern.rows, pattern.parent
    for clique in range(len(cliques.starts) - 1):
        if cliques.starts[clique + 1] - cliques.starts[clique] > 1:
            here = node[cliques.members[cliques.starts[clique]]]
            after[clique], head[here] = head[here], clique
    for here in range(len(parent)):
        begin, own, end = starts[here], first[here + 1], int(starts[here])
        clique, child = head[here], pattern.child[here]
        while clique >= 0:
            members = cliques.members[cliques.starts[clique] : cliques.starts[clique + 1]]
            end = _gather(members, own, mark, here, rows, end)
            clique = after[clique]
        while child >= 0:
            end = _gather(rows[starts[child] : starts[child + 1]], own, mark, here, rows, end)
            child = pattern.sibling[child]
        if end < starts[here + 1]:  # the dense front takes the whole boundary
            for at in range(begin, starts[here + 1]):
                rows[at] = own + at - begin
        _sort(rows[begin : starts[here + 1]])
        above = parent[here]
        if here < pattern.short:
            pattern.relative[begin:end] = here
            above = node[rows[begin]] if end > begin else len(parent)
        if above < len(parent):
            pattern.sibling[here], pattern.child[above] = pattern.child[above], here


@kernel
def place_updates(pattern: Pattern, side: Int32s) -> int:
    """Updates wait on two stacks in turn, so a parent's is built beside its children's."""
    first, starts, rows, parent = pattern.first, pattern.starts, pattern.rows, pattern.parent
    count = len(parent)
    for here in range(count - 2, pattern.short - 1, -1):
        above = parent[here]
        side[here] = 1 - side[above]
        theirs, width = rows[starts[above] : starts[above + 1]], first[above + 1] - first[above]
        for at in range(starts[here], starts[here + 1]):
            row = rows[at]
            inside = row < first[above + 1]
            pattern.relative[at] = row - first[above] if inside else width + find(theirs, row)
    even = odd = most_even = most_odd = 0
    for here in range(pattern.short, count - 1):
        size = stored(starts[here + 1] - starts[here], starts[here + 1] - starts[here])
        pattern.stacked[here] = odd if side[here] else even
        even, odd = (even, odd + size) if side[here] else (even + size, odd)
        most_even, most_odd = max(most_even, even), max(most_odd, odd)
        child = pattern.child[here]
        while child >= pattern.short:
            even, odd = (
                (pattern.stacked[child], odd) if side[here] else (even, pattern.stacked[child])
            )
            child = pattern.sibling[child]
        if parent[here] == count - 1:  # the boundary takes an update at once
            odd = pattern.stacked[here]
    for here in range(pattern.short, count - 1):
        pattern.stacked[here] += side[here] * most_even
    return int(most_even + most_odd)


@kernel
def locate_pairs(pattern: Pattern, node: Int32s, cliques: Cliques, found: Int32s) -> None:
    first, starts, members, done = pattern.first, pattern.starts, cliques.members, 0
    for clique in range(len(cliques.starts) - 1):
        end = cliques.starts[clique + 1]
        for low in range(cliques.starts[clique], end):
            column = members[low]
            here = node[column]
            rows, width = (
                pattern.rows[starts[here] : starts[here + 1]],
                first[here + 1] - first[here],
            )
            top, below = np.int64(column), np.int64(pattern.short + starts[here])
            if here >= pattern.short:
                top = pattern.offset[here] + column_start(column - first[here], width + len(rows))
                below = top + width
            for row in members[low:end]:
                inside = row < first[here + 1]
                found[done] = top + row - first[here] if inside else below + find(rows, row)
                done += 1


@kernel
def sort_entries(starts: Int32s, members: Int32s, values: Floats) -> None:
    """Put each clique's members in ascending order, with their values. Cliques are small."""
    for clique in range(len(starts) - 1):
        for at in range(starts[clique] + 1, starts[clique + 1]):
            member, value, to = members[at], values[at], at
            while to > starts[clique] and members[to - 1] > member:
                members[to], values[to] = members[to - 1], values[to - 1]
                to -= 1
            members[to], values[to] = member, value


@inner
def _gather(more: Int32s, least: int, mark: Int32s, tag: int, rows: Int32s, end: int) -> int:
    for row in more:
        if row >= least and mark[row] != tag:
            mark[row], rows[end] = tag, row
            end += 1
    return end


@inner
def find(rows: Int32s, row: int) -> int:
    """The last place in this ascending list whose entry is not above `row`."""
    low, length = 0, len(rows)
    while length > 1:
        half = length // 2
        low = low + half if rows[low + half] <= row else low
        length -= half
    return low


@inner
def _sort(rows: Int32s) -> None:
    """Shell's sort, which is quick on lists that are nearly in order."""
    gap = len(rows)
    while gap > 1:
        gap = gap * 3 // 10 if gap > 16 else 1
        for at in range(gap, len(rows)):
            row, to = rows[at], at
            while to >= gap and rows[to - gap] > row:
                rows[to] = rows[to - gap]
                to -= gap
            rows[to] = row
