"""The horizon of a large LP, for cutting it into subproblems that share few rows.

Hub columns and long rows touch many periods, so they are set aside. A breadth-first sweep puts
the other columns roughly in time order. It runs askew to time where crossing one period takes
many steps, so each cut is then straightened by a maximum flow through the columns near it.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Int8s, Int32s, Ints
from slpcore.clock import charge
from slpcore.structure import sweep as search
from slpcore.structure.border import LONGEST_COLUMN, LONGEST_ROW, find_border
from slpcore.structure.sweep import Flow, Graph

_HOPELESS = 1 / 8  # of the rows: no flow will make so wide a cut narrow
_SLIVER = 10  # a subproblem this many times smaller than the mean is none
_RECURRING = 24  # columns of one kind
_NARROW = 1 / 250  # of the rows: cuts as narrow as that need no further guess


class Horizon:
    """`cols` are the columns that link rows, and `graph` and `order` number those alone."""

    def __init__(
        self, hubs: Bools, long_rows: int, cols: Ints, graph: Graph, order: Int32s
    ) -> None:
        self.hubs, self.long_rows, self.order = hubs, long_rows, order
        self._cols, self._graph = cols, graph
        self._position = np.empty(len(order), np.int32)
        self._position[order] = np.arange(len(order), dtype=np.int32)
        self._first, self._last = np.empty((2, len(graph.row_starts) - 1), np.int32)
        self._widths = np.zeros(len(order) + 1, np.int32)
        search.measure(graph, self._position, self._first, self._last, self._widths)
        self._band = 0  # columns on each side of a cut that may change sides
        self._cuts: dict[tuple[int, int], tuple[int, int, Int8s]] = {}
        slices = np.array_split(self._widths[1:-1], 16)[1:-1]
        # The rows that a well-placed cut typically crosses.
        self.width = float(np.mean([part.min() if len(part) else 0 for part in slices]))
        self.swept = self.width  # the same for the sweep's order, whichever order this is

    @property
    def shared(self) -> float:
        """The unknowns that a subproblem shares with the others."""
        return 2 * self.width + self.long_rows + int(np.count_nonzero(self.hubs))

    @property
    def most_parts(self) -> int:
        """Beyond this, neighbouring cuts would slide into the same place."""
        return max(1, len(self.order) // max(self._band, 1))

    def straighten(self) -> bool:
        """Widen the band for as long as that narrows the cuts. False if the flow takes too long."""
        count = len(self.order)
        band = self._band = min(int(16 + 8 * self.width), count // 8)
        best, idle = np.inf, 0
        while idle < 2 and 0 < band <= count // 4:
            width = self._width(count // 2, band)
            if not len(self._cut(count // 2, band)[2]):
                if best < np.inf:
                    break
                self._band = 0
                return False
            idle = 0 if width < 0.9 * best else idle + 1
            if not idle:
                best, self._band = width, band
            band *= 2
        self.width = min(self.width, self._width(3 * count // 4, self._band) / 2 + best / 2)
        return True

    def parts(self, count: int, columns: int, exact: bool = True) -> Int32s:
        """The subproblem of each of the LP's columns; -1 for one that links no rows, or a hub.

        Two cuts may slide into one place. They then count as one, or if `exact` get less room.
        """
        size = len(self.order)
        narrow = min(self._band, (size // count - 1) // 2)
        for band, least in ((self._band, size // count // _SLIVER), (narrow, 0)):
            passed, nearby = np.zeros(size + 1, np.int32), np.zeros(size, np.int32)
            for k in range(1, count):
                _, low, before = self._cut(place := k * size // count, max(band, 0))
                gaps = self._gaps(place, size // count // _SLIVER)
                if len(gaps) and not self.width and self._widths[low : low + len(before) + 1].all():
                    low, before = gaps[np.argmin(np.abs(gaps - place))], before[:0]
                passed[low + len(before)] += 1
                nearby[low : low + len(before)] += 1 - before
            nearby += np.cumsum(passed[:-1], dtype=np.int32)
            filled = np.bincount(nearby, minlength=count) > least
            if filled.all() or not exact:
                break
        found = np.full(columns, -1, np.int32)
        found[self._cols[self.order]] = np.maximum(np.cumsum(filled) - 1, 0)[nearby]
        return found

    def _cut(self, place: int, band: int) -> tuple[int, int, Int8s]:
        """The rows that its flow cuts, and from which position on which columns come before it."""
        if (place, band) not in self._cuts:
            low, high = max(0, place - band), min(len(self.order), place + band)
            before = np.empty(high - low, np.int8)
            ends = self._first, self._last
            width = search.narrowest_cut(
                self._graph, self.order, self._position, *ends, low, high, self._flow, before
            )
            charge("flow", columns=high - low)
            if width < 0 or not band:
                low += int(np.argmin(self._widths[low : high + 1]))
                width, before = 0, before[:0]
            self._cuts[place, band] = width, low, before
        return self._cuts[place, band]

    def _gaps(self, place: int, reach: int) -> Ints:
        """The places nearby that no row crosses, as between the scenarios of a two-stage LP."""
        return place - reach + np.flatnonzero(self._widths[place - reach : place + reach] == 0)

    def _width(self, place: int, band: int) -> int:
        paths, low, before = self._cut(place, band)
        leaping = (self._first < low) & (self._last >= low + len(before))
        return paths + int(np.count_nonzero(leaping))

    @cached_property
    def _flow(self) -> Flow:
        rows = len(self._first)
        nodes = np.zeros((4, len(self.order) + 2 * rows), np.int32)
        return Flow(*np.empty((2, rows), np.int32), *nodes)


def find_horizons(matrix: sparse.csc_array, stages: Ints | None = None) -> Iterator[Horizon]:
    """A first guess, and then any that are clearly narrower.

    `stages` may leave out columns of one entry at the end.
    """
    lengths = np.diff(matrix.indptr)
    rows, least, flows = matrix.shape[0], np.inf, True
    for hubs, long in _guesses(matrix):
        cols = np.flatnonzero((lengths > 1) & ~hubs)
        graph = _graph(matrix, cols, long)
        order, level = np.empty((2, len(cols)), np.int32)
        search.sweep(graph, order, level, np.zeros(rows, np.int8))
        # The sweep folds a cycle in two, which widens the joints, so it loses a tie.
        orders = [np.arange(len(cols), dtype=np.int32), order]
        if stages is not None:
            orders.insert(0, np.argsort(stages[cols], kind="stable").astype(np.int32))
        found = [Horizon(hubs, int(long.sum()), cols, graph, order) for order in orders]
        horizon = min(found, key=lambda horizon: horizon.width)
        horizon.swept = found[-1].width
        del found
        charge("horizon", matrix)
        if flows and horizon.width < _HOPELESS * rows:
            flows = horizon.straighten()
        if horizon.shared < 0.7 * least:
            least = horizon.shared
            yield horizon
            if horizon.width <= _NARROW * rows:
                return


def _guesses(matrix: sparse.csc_array) -> Iterator[tuple[Bools, Bools]]:
    """Hub columns and long rows, the likeliest first."""
    yield (first := find_border(matrix))
    hubs, long = first
    lengths = np.diff(matrix.indptr)
    counts = np.bincount(matrix.indices, minlength=matrix.shape[0])
    tried = {tuple(map(np.count_nonzero, first))}
    for guess in (
        (hubs | _rare_columns(matrix, counts), long),
        (hubs, counts > 100),
        (lengths > LONGEST_COLUMN, counts > LONGEST_ROW),
        (hubs | (lengths > 12), long | (counts > 20)),
    ):
        sizes = tuple(map(np.count_nonzero, guess))
        if sizes not in tried and sum(sizes) < len(counts) / 10:
            tried.add(sizes)
            yield guess


def _rare_columns(matrix: sparse.csc_array, counts: Ints) -> Bools:
    """Linking columns of a kind that does not recur in each period, as between sample weeks.

    Two columns are of one kind if their rows have the same lengths.
    """
    marks = np.random.default_rng(0).integers(1, 2**30, counts.max(initial=0) + 1)[counts]
    sums = np.concatenate([[0], np.cumsum(marks[matrix.indices])])
    _, kind, alike = np.unique(
        np.diff(sums[matrix.indptr]), return_inverse=True, return_counts=True
    )
    return (alike[kind] < _RECURRING) & (np.diff(matrix.indptr) > 2)


def _graph(matrix: sparse.csc_array, cols: Ints, long: Bools) -> Graph:
    ones = np.ones(matrix.nnz, np.int8)
    pattern = sparse.csc_array((ones, matrix.indices, matrix.indptr), matrix.shape)[:, cols]
    if long.any():
        pattern.data[long[pattern.indices]] = 0
        pattern.eliminate_zeros()
    by_row = pattern.tocsr()
    arrays = pattern.indptr, pattern.indices, by_row.indptr, by_row.indices
    return Graph(*(array.astype(np.int32, copy=False) for array in arrays))
