"""The full presolve: every reduction in turn until little changes, and the way back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Int32s
from slpcore.clock import charge
from slpcore.compiled import packing_once
from slpcore.compiled.kernels import Kernel
from slpcore.crew import both, run_all
from slpcore.errors import InputError
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import BASIC, Basis, Result, Status
from slpcore.monitor import Monitor
from slpcore.presolve import sweeps
from slpcore.presolve.back import Answer, Lines, Tape, enter_duals, enter_places, undo
from slpcore.presolve.dominated import Prices
from slpcore.presolve.equations import columns_of
from slpcore.presolve.parallel import Index
from slpcore.presolve.rules import RULES
from slpcore.presolve.work import (
    BACK,
    CANCELLED,
    COUNTS,
    EFFORT,
    END,
    FRONT,
    GONE,
    OFFSET,
    TOP,
    Work,
    empty_work,
)

_SLICE = 2_000_000  # entries read between two looks at the monitor
_GLANCE = 50_000  # lines that a thread takes at once
_MOST_EFFORT = 200  # entries read, for each entry and line of the LP
_MOST_ROUNDS = 30
# The entries that a substitution may add, and the length to which it may take a row.
_BOUNDED = (0, 24)
_FREE = ((0, 24), (10, 60), (60, 200))


@dataclass(frozen=True, eq=False)
class Presolved:
    """`lp` is what is left of `whole`: the columns `cols` and the rows `rows`, in their order."""

    whole: LinearProgram
    lp: LinearProgram
    cols: Int32s
    rows: Int32s
    tape: Tape
    counts: dict[str, int]  # how often each rule was applied
    point: Floats  # by line of `whole`, or empty

    def carried(self) -> tuple[Floats, Floats]:
        """The plan and the duals of `lp` that stand for the point that `presolve` was given."""
        return self.point[self.cols], self.point[self.whole.num_cols + self.rows]

    def restore(self, result: Result) -> Result:
        """The answer to `whole`, from that to `lp`. It still has to be checked."""
        x, duals, basis, ray = result.x, result.row_duals, result.basis, result.ray
        if ray is not None and result.status is Status.INFEASIBLE:
            ray = self._undo(None, ray, None, is_ray=True).dual[self.whole.num_cols :]
        elif ray is not None:
            ray = self._undo(ray, None, None, is_ray=True).x
        if x is not None or duals is not None or basis is not None:
            answer, cols = self._undo(x, duals, basis, is_ray=False), self.whole.num_cols
            x = None if x is None else answer.x
            duals = None if duals is None else answer.dual[cols:].copy()
            basis = basis and Basis(answer.place[:cols], answer.place[cols:])
        return replace(
            result, model=self.whole, x=x, row_duals=duals, basis=basis, ray=ray, evidence=None
        )

    def _undo(
        self, x: Floats | None, y: Floats | None, basis: Basis | None, is_ray: bool
    ) -> Answer:
        lp, cols = self.lp, self.whole.num_cols
        lines = cols + self.whole.num_rows
        answer = Answer(np.zeros(cols), np.zeros(lines), np.full(lines, BASIC, np.int8))
        if x is not None:
            if is_ray:
                x = np.where(np.isfinite(np.where(x > 0, lp.col_upper, lp.col_lower)), 0.0, x)
            answer.x[self.cols] = x
        of_cols = Lines(self.cols, lp.col_lower, lp.col_upper)
        of_rows = Lines(cols + self.rows, lp.row_lower, lp.row_upper)
        if y is not None:
            y, cost = np.array(y, np.float64), np.zeros(lp.num_cols) if is_ray else lp.cost
            # Inside the bounds even the least reduced cost is real. It may be the dual of a row
            # whose columns have far smaller terms in `whole`, where its loss would show.
            noise = CANCELLED if basis or is_ray else 0.0
            enter_duals(columns_of(lp.matrix), cost, of_cols, of_rows, y, answer, noise)
        if basis:
            for each, places in ((of_cols, basis.cols), (of_rows, basis.rows)):
                enter_places(each, np.ascontiguousarray(places, np.int8), answer)
        undo(self.tape, answer, basis is not None, is_ray)
        charge("postsolve", self.whole.matrix)
        return answer


def presolve(
    lp: LinearProgram, monitor: Monitor, point: Floats | None = None, threads: int = 1
) -> Presolved:
    """Reduce a minimisation. If the monitor stops it, the reductions made so far stand.

    `point` is a plan and then its duals, to be carried along. `threads` change only the speed.
    """
    point = np.zeros(0) if point is None else point
    if lp.matrix.nnz + lp.num_rows < 2**29 and not check.check_crossed_bounds(lp).verified:
        reducer = _Reducer(lp, monitor, point.copy(), threads)
        if reducer.load():
            reducer.run()
            try:
                return _what_is_left(lp, reducer.work, threads)
            except InputError:
                pass  # a number grew out of the range that an LP may hold
    cols, rows = (np.arange(size, dtype=np.int32) for size in (lp.num_cols, lp.num_rows))
    bare = lp.replace(row_names=None, col_names=None)
    return Presolved(lp, bare, cols, rows, Tape(np.empty(0, np.int32), np.empty(0)), {}, point)


class _Reducer:
    def __init__(
        self, lp: LinearProgram, monitor: Monitor, point: Floats, threads: int = 1
    ) -> None:
        self.lp, self.monitor, self.work = lp, monitor, empty_work(lp, point)
        self._threads = threads
        self._most_effort = _MOST_EFFORT * (lp.matrix.nnz + len(self.work.size)) + _SLICE

    def load(self) -> bool:
        """False if the monitor stopped it."""
        w, first = self.work, 0
        starts, rows, values = columns_of(self.lp.matrix)
        sweeps.place_rows(w, rows)
        while first < self.lp.num_cols and not self.monitor.stopped:
            last = int(np.searchsorted(starts[:-1], starts[first] + _SLICE))
            sweeps.load(w, starts, rows, values, first, last)
            first = last
        sweeps.queue_all(w)
        return first == self.lp.num_cols

    def run(self) -> None:
        """Each sweep runs once, and again when the lines gone since are that share of the rest."""
        first = {self._substitute_free: 0.0, self._substitute: 0.002}
        first |= {self._outbid: 0.002, self._dominated: 0.02}
        # These come late: the first is dear, and the second turns equations into inequalities.
        later = {self._parallel: 0.1, self._slacks: 0.02}
        last_run = dict.fromkeys(first | later, -np.inf)
        self._settle()
        for shares in (first, later | first):
            for _ in range(_MOST_ROUNDS):
                before, left = dict(last_run), np.count_nonzero(self.work.size != GONE)
                for sweep, share in shares.items():
                    made = self._made()
                    if made - last_run[sweep] > share * left and not self._must_end():
                        sweep()
                        last_run[sweep] = self._made() if sweep in later else made
                        self._settle()
                if last_run == before:
                    break

    def _made(self) -> int:
        return int(self.work.tally[COUNTS:].sum())

    def _must_end(self) -> bool:
        return bool(self.monitor.stopped or self.work.tally[EFFORT] > self._most_effort)

    def _settle(self) -> None:
        w = self.work
        for _ in range(_MOST_ROUNDS):
            while not self._must_end() and sweeps.settle(w, w.tally[EFFORT] + _SLICE):
                pass
            sweeps.start_round(w)
            if w.tally[FRONT] == w.tally[BACK]:
                return

    def _sweep(self, sweep: Callable[..., int], *arguments: object) -> None:
        line = 0
        while line != END and not self._must_end():
            line = sweep(self.work, *arguments, line, self.work.tally[EFFORT] + _SLICE)

    def _glance(self, glance: Kernel[..., None], lines: int, *arguments: object) -> None:
        with packing_once():
            calls = [
                glance.bind(self.work, *arguments, first, min(first + _GLANCE, lines))
                for first in range(0, lines, _GLANCE)
            ]
        run_all(calls, self._threads)

    def _substitute_free(self) -> None:
        for limits in _FREE:
            effort = self.work.tally[EFFORT]
            self._sweep(sweeps.substitute, True, *limits)
            if self.work.tally[EFFORT] == effort:  # no column is free
                return

    def _substitute(self) -> None:
        self._sweep(sweeps.substitute, False, *_BOUNDED)

    def _outbid(self) -> None:
        self._sweep(sweeps.merit_orders)

    def _slacks(self) -> None:
        self._sweep(sweeps.absorb_slacks)

    def _dominated(self) -> None:
        size = 2 * self.lp.num_rows
        prices = Prices(np.empty(size), np.full(size, END, np.int32))
        sweeps.bound_prices(self.work, prices)
        due = np.empty(len(self.work.size), np.int8)
        self._glance(sweeps.glance_at_prices, len(due), prices, due)
        self._sweep(sweeps.use_prices, prices, np.flatnonzero(due.view(bool)))

    def _parallel(self) -> None:
        w, lines = self.work, len(self.work.size)
        keys, alike = np.empty(lines, np.int32), np.empty(lines, np.int32)
        self._glance(sweeps.glance_at_keys, lines, keys)
        seen = np.zeros(4 << int(np.count_nonzero(w.size > 0)).bit_length(), np.int8)
        alike = alike[: sweeps.find_alike(keys, seen, alike)]
        table = np.full(2 << len(alike).bit_length(), END, np.int32)
        self._sweep(sweeps.merge_parallel, Index(keys, np.empty(lines, np.int32)), table, alike)


def _what_is_left(whole: LinearProgram, w: Work, threads: int) -> Presolved:
    split, left = whole.num_cols, w.size != GONE
    cols, rows = np.flatnonzero(left[:split]), np.flatnonzero(left[split:])
    starts = np.zeros(len(cols) + 1, np.int32)
    np.cumsum(w.size[cols], out=starts[1:])
    indices, values = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    w.room[cols] = starts[:-1]
    kept = cols.astype(np.int32), rows.astype(np.int32)
    vectors: dict[str, Any] = {}

    def gather() -> None:
        vectors.update(cost=w.cost[cols], col_lower=w.lower[cols], col_upper=w.upper[cols])
        vectors.update(row_lower=w.lower[split:][rows], row_upper=w.upper[split:][rows])
        vectors.update(stages=None if whole.stages is None else whole.stages[cols])

    both(sweeps.unload.bind(w, kept[1], indices, values), gather, threads)
    matrix = sparse.csc_array((values, indices, starts), shape=(len(rows), len(cols)))
    lp = LinearProgram(matrix, offset=w.totals[OFFSET], name=whole.name, **vectors)
    for part in (w.tape_line, w.tape_value):
        part.resize(w.tally[TOP], refcheck=False)  # in place: no view of it exists
    counts = {rule: int(n) for rule, n in zip(RULES, w.tally[COUNTS:], strict=True) if n}
    charge("presolve", whole.matrix, effort=int(w.tally[EFFORT]))
    return Presolved(whole, lp, *kept, Tape(w.tape_line, w.tape_value), counts, w.carried)
