"""Compiled searches in the graph of rows and columns: a sweep along it, and its narrowest cuts."""

from typing import NamedTuple

from slpcore.arrays import Int8s, Int32s
from slpcore.compiled import inner, kernel

_NONE, _OUTSIDE = -1, -2
_MOST_ROUNDS = 60


class Graph(NamedTuple):
    col_starts: Int32s
    col_rows: Int32s
    row_starts: Int32s
    row_cols: Int32s


class Flow(NamedTuple):
    """Paths that share no row. Nodes are the columns, then the rows' entrances and their exits."""

    fed_by: Int32s  # for each row: the column before it on its path, _OUTSIDE or _NONE
    feeds: Int32s
    came_from: Int32s  # for each node: its parent in this round's search
    root: Int32s  # and where that search began
    seen: Int32s  # the last round that reached it
    queue: Int32s


@kernel
def sweep(graph: Graph, order: Int32s, level: Int32s, row_mark: Int8s) -> None:
    """List the columns breadth first, from a far end of each connected part in turn."""
    level[:] = -1
    done = 0
    for start in range(len(order)):
        if level[start] < 0:
            base = level[order[done - 1]] + 1 if done else 0
            end = _search(graph, start, base, 1, order, done, level, row_mark)
            for j in order[done:end]:
                level[j] = -1
            done = _search(graph, order[end - 1], base, 2, order, done, level, row_mark)


@inner
def _search(
    graph: Graph,
    start: int,
    base: int,
    tag: int,
    order: Int32s,
    at: int,
    level: Int32s,
    mark: Int8s,
) -> int:
    order[at], level[start], end = start, base, at + 1
    while at < end:
        j = order[at]
        at += 1
        for i in graph.col_rows[graph.col_starts[j] : graph.col_starts[j + 1]]:
            if mark[i] != tag:
                mark[i] = tag
                for k in graph.row_cols[graph.row_starts[i] : graph.row_starts[i + 1]]:
                    if level[k] < 0:
                        order[end], level[k] = k, level[j] + 1
                        end += 1
    return end


@kernel
def measure(graph: Graph, position: Int32s, first: Int32s, last: Int32s, widths: Int32s) -> None:
    """Each row's first and last position, and how many rows cross a cut before each position."""
    for i in range(len(first)):
        low, high = len(position), -1
        for j in graph.row_cols[graph.row_starts[i] : graph.row_starts[i + 1]]:
            low, high = min(low, position[j]), max(high, position[j])
        first[i], last[i] = low, high
        if low < high:
            widths[low + 1] += 1
            widths[high + 1] -= 1
    for at in range(1, len(widths)):
        widths[at] += widths[at - 1]


@kernel
def narrowest_cut(
    graph: Graph,
    order: Int32s,
    position: Int32s,
    first: Int32s,
    last: Int32s,
    low: int,
    high: int,
    flow: Flow,
    before: Int8s,
) -> int:
    """The fewest rows that part the columns before position `low` from those from `high` on.

    Sets `before` for the columns in between. Rows that reach both sides are not counted.
    Returns -1 if it takes too long. `flow.seen` must be zero, and is left so.
    """
    cols, rows, band = len(order), len(first), order[low:high]
    for j in band:
        for i in graph.col_rows[graph.col_starts[j] : graph.col_starts[j + 1]]:
            leaps = first[i] < low and last[i] >= high
            flow.fed_by[i] = flow.feeds[i] = _OUTSIDE if leaps else _NONE
    paths, more, tag = 0, 1, 0
    while more and tag < _MOST_ROUNDS:
        tag += 1
        end = 0
        for j in band:
            for i in graph.col_rows[graph.col_starts[j] : graph.col_starts[j + 1]]:
                if first[i] < low:
                    end = _reach(flow, cols + i, _OUTSIDE, cols + i, tag, end)
        more = _augment(graph, position, last, low, high, flow, tag, end)
        paths += more
    for at in range(len(band)):
        before[at] = flow.seen[band[at]] == tag
    for j in band:
        flow.seen[j] = 0
        for i in graph.col_rows[graph.col_starts[j] : graph.col_starts[j + 1]]:
            flow.seen[cols + i] = flow.seen[cols + rows + i] = 0
    return -1 if more else paths


@inner
def _augment(
    graph: Graph,
    position: Int32s,
    last: Int32s,
    low: int,
    high: int,
    flow: Flow,
    tag: int,
    end: int,
) -> int:
    """Grow a tree from each source at once. A tree that finds the far side adds a path and ends."""
    cols, rows, at, found = len(position), len(last), 0, 0
    while at < end:
        node = flow.queue[at]
        root = flow.root[node]
        at += 1
        if flow.came_from[root] == _NONE:
            continue
        if node < cols:
            for i in graph.col_rows[graph.col_starts[node] : graph.col_starts[node + 1]]:
                end = _reach(flow, cols + i, node, root, tag, end)
                if flow.feeds[i] == node:
                    end = _reach(flow, cols + rows + i, node, root, tag, end)
        elif node < cols + rows:
            feeder = flow.fed_by[node - cols]
            if feeder != _OUTSIDE:
                end = _reach(flow, node + rows if feeder == _NONE else feeder, node, root, tag, end)
        elif last[node - cols - rows] >= high:
            _add_path(flow, node, cols, rows)
            flow.came_from[root] = _NONE
            found += 1
        else:
            i = node - cols - rows
            for j in graph.row_cols[graph.row_starts[i] : graph.row_starts[i + 1]]:
                if position[j] >= low:
                    end = _reach(flow, j, node, root, tag, end)
            if flow.fed_by[i] != _NONE:
                end = _reach(flow, node - rows, node, root, tag, end)
    return found


@inner
def _reach(flow: Flow, node: int, parent: int, root: int, tag: int, end: int) -> int:
    if flow.seen[node] == tag:
        return end
    flow.seen[node], flow.came_from[node], flow.root[node], flow.queue[end] = (
        tag,
        parent,
        root,
        node,
    )
    return end + 1


@inner
def _add_path(flow: Flow, node: int, cols: int, rows: int) -> None:
    after = _OUTSIDE
    while node != _OUTSIDE:
        before = flow.came_from[node]
        if node >= cols + rows:  # an exit that leads back through its row frees it
            flow.feeds[node - cols - rows] = _NONE if after == node - rows else after
        elif node >= cols:
            flow.fed_by[node - cols] = _NONE if before == node + rows else before
        node, after = before, node
