"""From an interior optimum to a basis, by rounds of factoring and pushing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from slpcore.arrays import Bools, Floats, Int32s, Ints
from slpcore.clock import charge
from slpcore.crew import both
from slpcore.crossover import directions, pushes
from slpcore.crossover.factor import Triangle, factorize
from slpcore.crossover.form import Form
from slpcore.crossover.vertex import Vertex, resting, signs

_SLICE = 2_000_000  # entries touched between two looks at the clock
_FIRST_LIMIT = 256  # on the work of one push; longer ones wait until the shorter are done
_FEWEST_PUSHES = 100  # that a factorisation must buy
_PATIENCE = 8  # the most work in a round of pushes, beside that of its factorisation
_MOST_STALLS = 3
_REACH = 5  # how far from 1, in powers of ten, the ratio that parts the variables may lie


def purify(
    form: Form, x: Floats, row_duals: Floats, processors: int, check_stop: Callable[[], None]
) -> Vertex | None:
    """The chosen variables start as those off their bounds, and end as a basis.

    While they are dependent, a primal push takes one of them to a bound, and drops it. While they
    do not span the rows, a dual push takes another variable's reduced cost to zero, and adds it.
    A primal push leaves their span as it is, so neither kind waits for the other.
    """
    lower, upper, by_rows = form.lower, form.upper, form.matrix
    chosen, values, reduced, slopes = _complementary(form, x, row_duals)
    fewest, stalls, scatter = np.inf, 0, False
    while True:
        factor = factorize(by_rows, form.col_counts, chosen, check_stop)
        if not factor.spares:
            return Vertex(form, chosen, values, factor, processors)
        stalls += factor.spares >= fewest
        scatter ^= 2 * factor.spares > fewest  # after a poor round, try the other order
        fewest = min(fewest, factor.spares)
        if stalls > _MOST_STALLS:  # rounding keeps changing the rank
            return Vertex.near(form, chosen, values, processors, check_stop)

        every = np.arange(len(values) + 1, dtype=np.int32)
        primal = _Side(
            pushes.Face(values, lower, upper, slopes),
            factor.upper,
            _scattered(factor.spare_cols) if scatter else factor.spare_cols,
            directions.Rates(every, every[:-1], np.ones(len(values))),
            chosen,
        )
        dual = _Side(
            pushes.Face(reduced, *signs(values, lower, upper), slopes),
            factor.lower,
            _scattered(factor.spare_rows) if scatter else factor.spare_rows,
            directions.Rates(by_rows.indptr, by_rows.indices, by_rows.data),
            ~chosen,
        )
        budget = factor.work + by_rows.nnz
        leaving, entering = both(
            partial(primal.push, budget, check_stop),
            partial(dual.push, budget, check_stop),
            processors,
        )
        chosen[leaving], chosen[entering] = False, True
        values[leaving] = resting(values[leaving], lower[leaving], upper[leaving])
        reduced[entering] = slopes[entering] = slopes[leaving] = 0.0
        del factor, primal, dual, every  # the next factorisation needs the room


def _complementary(
    form: Form, x: Floats, row_duals: Floats
) -> tuple[Bools, Floats, Floats, Floats]:
    """Which variables are chosen, their values, their reduced costs, and what was taken off.

    A chosen variable loses its reduced cost, and any other its distance from its bound. What it
    lost is the slope of the duality gap along what it keeps.
    """
    values = np.clip(form.values(x), form.lower, form.upper)
    reduced = form.reduced_costs(row_duals)
    bound = np.where(reduced > 0, form.lower, form.upper)
    lost = values - bound
    chosen = _off_bounds(np.abs(lost), np.abs(reduced), form.lower < form.upper)
    np.copyto(values, bound, where=~chosen)
    np.copyto(lost, reduced, where=chosen)
    reduced[chosen] = 0.0
    return chosen, values, reduced, lost


def _off_bounds(slack: Floats, reduced: Floats, movable: Bools) -> Bools:
    """Which variables would stay off their bounds as the gap closed, and lose their reduced costs.

    The ratio of the two parts the variables into two heaps. The line is drawn where few lie near
    it, since a model's small values and small costs seldom balance at a ratio of 1.
    """
    ratios = np.log10(np.where(reduced > 0, slack / reduced, np.inf))
    near = ratios[movable & (np.abs(ratios) < _REACH)]
    counts, edges = np.histogram(near, 4 * _REACH, (-_REACH, _REACH))
    lines = edges[1:-1]
    doubts = (counts[:-1] + counts[1:] + 3) * 1.6 ** np.abs(lines)
    return movable & (ratios >= lines[np.argmin(doubts)])


def _scattered(lines: Ints) -> Ints:
    """Short runs of the lines, spread evenly by the golden ratio.

    The model's own order is usually the best. But in it each eliminator can lead to the next, as
    far as the horizon.
    """
    turns = np.arange(len(lines)) // 8 * 0.6180339887498949 % 1
    return lines[np.argsort(turns, kind="stable")]


@dataclass(frozen=True, eq=False)
class _Side:
    """The primal or the dual face, with the half of the factors that gives its directions."""

    face: pushes.Face
    triangle: Triangle
    spare: Ints
    rates: directions.Rates
    moves: Bools

    def push(self, budget: int, check_stop: Callable[[], None]) -> Int32s:
        """Push along the spare lines, short directions first, and return the blockers.

        It may leave some: past the budget of work, a new factorisation is the cheaper way on.
        """
        rank, count = len(self.triangle.pivot_lines), len(self.spare)
        if not count:
            return np.zeros(0, np.int32)
        v = self._vectors()
        seeds, limit = np.arange(rank + count, rank + 2 * count, dtype=np.int32), _FIRST_LIMIT

        def sweep(seeds: Int32s, pushing: bool, work: int) -> int:
            done, end = 0, v.counters[directions.WORK] + work
            while done < len(seeds) and v.counters[directions.WORK] < end and has_room():
                check_stop()
                done += pushes.sweep(self.face, v, seeds[done:], limit, pushing, min(_SLICE, work))
            return done

        def has_room() -> bool:
            return directions.room(v) >= 2 * len(v.vector)

        while len(seeds) and has_room():
            ready = np.flatnonzero(seeds[: sweep(seeds, False, 2 * budget)] >= 0)
            taken = seeds[ready]
            sweep(taken, True, 2 * budget)
            seeds[ready] = taken
            seeds = seeds[seeds != pushes.DONE]
            seeds, left = np.maximum(seeds, ~seeds), max(1, len(seeds))
            limit = min(max(4 * limit, budget // left), 1 << 40)
            v.wanted[:] = 0
            made = v.counters[directions.ELIMINATORS] - rank
            # It pays to go on when the end is near, or when there is little to show so far.
            patience = count / left if 64 * made > count else _PATIENCE
            spent = v.counters[directions.WORK] > budget * min(patience, _PATIENCE)
            if spent and made >= _FEWEST_PUSHES:
                break
        charge("pushes", lines=len(v.vector), work=int(v.counters[directions.WORK]))
        return v.clears[rank : v.counters[directions.ELIMINATORS]].copy()

    def _vectors(self) -> directions.Vectors:
        rank, count = len(self.triangle.pivot_lines), len(self.spare)
        size, most = len(self.moves) + rank, rank + count
        space = 8 * (len(self.rates.values) + len(self.triangle.steps) + size) + 100_000
        if space >= 2**31:
            space = 2**31 - 1
            if len(self.rates.values) + len(self.triangle.steps) + 6 * size > space // 2:
                raise MemoryError("the factors of a basis have too many entries")
        v = directions.Vectors(
            starts=np.zeros(most + count, np.int32),
            ends=np.zeros(most + count, np.int32),
            coordinates=np.empty(space, np.int32),
            entries=np.empty(space),
            clears=np.empty(most, np.int32),
            aftermath=np.zeros(most, np.int32),
            eliminator=np.full(size, -1, np.int32),
            lines=np.zeros(size, np.int8),
            wanted=np.zeros(size, np.int32),
            vector=np.zeros(size),
            listed=np.empty(size, np.int32),
            heap=np.zeros(most, np.int32),
            used=np.empty(most, np.int32),
            counters=np.zeros(directions.COUNTERS, np.int64),
        )
        spare = self.spare.astype(np.int32)
        directions.load(v, self.triangle, spare, self.rates, self.moves.view(np.int8))
        return v
