"""What `slpcore solve` tells a person: the model, progress, and the answer."""

import math
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from slpcore.model.cause import Cause
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Result, Status, first_stage
from slpcore.monitor import Progress
from slpcore.terminal import counted, printable, say

_WIDTH, _MARGIN = 79, 13
_SHOWN_NAMES = 12
_SHOWN_SUBPROBLEMS = 12
_SHOWN_DECISIONS = 30


class _Layout(NamedTuple):
    form: str
    titles: Sequence[Sequence[str]]


_ITERATE = _Layout(
    "{:>7} {:9} {:>7} {:>14} {:>14} {:>7} {:>7} {:>7}",
    [
        ("time", "phase", "iter.", "primal", "dual", "primal", "dual", "gap"),
        ("", "", "", "objective", "objective", "resid.", "resid.", ""),
    ],
)
_BOUNDS = _Layout(
    "{:>7} {:9} {:>14} {:>14} {:>8} {:>7} {:>14}",
    [("time", "phase", "lower bound", "upper bound", "gap", "solves", "run/pend/sleep")],
)


def show_model(lp: LinearProgram, path: str, seconds: float) -> None:
    entry(
        "model", f"{path}{f' ({lp.name})' if lp.name else ''}, read in {seconds:.2f} s", wrap=False
    )
    sizes = [counted(lp.num_rows, "row"), counted(lp.num_cols, "column")]
    if lp.integer.any():
        sizes[-1] += f" ({np.count_nonzero(lp.integer):,} integer)"
    sizes.append(counted(lp.matrix.nnz, "nonzero"))
    if lp.stages is not None:
        sizes.append(counted(int(lp.stages.max(initial=-1)) + 1, "period"))
    entry("maximise" if lp.maximize else "minimise", ", ".join(sizes))
    if tree := lp.tree:
        sizes = [counted(len(tree.periods), "stage"), counted(len(tree.stage), "node")]
        entry("tree", ", ".join([*sizes, counted(int(tree.nodes[-1]), "scenario")]))
        if tree.sample:
            entry("", f"from {tree.sample}")
    entry("ranges", f"matrix {_range(lp.matrix.data)}  cost   {_range(lp.cost)}")
    rows, cols = _range(lp.row_lower, lp.row_upper), _range(lp.col_lower, lp.col_upper)
    entry("", f"rows   {rows}  bounds {cols}")
    # In an LP file, a misspelt name under Bounds makes a new column.
    unused = np.flatnonzero((np.diff(lp.matrix.indptr) == 0) & (lp.cost == 0))
    if len(unused):
        names = ", ".join(lp.col_name(col) for col in unused[:_SHOWN_NAMES])
        names += f" and {len(unused) - _SHOWN_NAMES:,} more" * (len(unused) > _SHOWN_NAMES)
        entry("unused", f"in no row and with no cost: {names}")
    say()


class ProgressTable:
    """A line on standard error each second at first, then more rarely, and at each new phase.

    A method that iterates shows its objectives and residuals, and one that only passes bounds
    between jobs shows those and its queues. The titles are printed again when that changes.
    While the kernels compile, a line tells of each step that they have made.
    """

    def __init__(self) -> None:
        self.lines = 0
        self._due, self._last, self._phase = 1.0, 0.0, ""
        self._layout = _ITERATE
        self._compiled: tuple[int, int] | None = None

    def __call__(self, now: Progress) -> None:
        new_phase = self.lines and now.phase != self._phase and now.seconds > self._last + 0.5
        if now.seconds < self._due and not new_phase:
            return
        self._due = now.seconds + min(max(1.0, now.seconds / 20), 30.0)
        self._last, self._phase = now.seconds, now.phase
        layout = self._layout
        if now.iteration or np.isfinite([now.primal_objective, now.dual_objective]).any():
            layout = _ITERATE
        elif now.solves or np.isfinite([now.lower_bound, now.upper_bound]).any():
            layout = _BOUNDS
        if layout is not self._layout or not self.lines:
            self.close()
            self._layout = layout
            for titles in layout.titles:
                self._line(*titles)
        if now.compiled and now.compiled != self._compiled:
            done, parts = self._compiled = now.compiled
            self._print(f"{now.seconds:5.0f} s compiling {done} of {parts} parts are done")
        if now.phase == "compiling":
            return
        cells = _iterate_cells(now) if layout is _ITERATE else _bound_cells(now)
        self._line(f"{now.seconds:.0f} s", now.phase[:9], *cells)

    def close(self) -> None:
        if self.lines:
            self._print("")

    def _line(self, *cells: str) -> None:
        self._print(self._layout.form.format(*cells))
        self.lines += 1

    def _print(self, text: str) -> None:
        with suppress(OSError):  # a terminal that has gone is no reason to end the solve
            print(text, file=sys.stderr, flush=True)


def _iterate_cells(now: Progress) -> list[str]:
    primal, dual = now.primal_objective, now.dual_objective
    gap = abs(primal - dual) / max(abs(primal), abs(dual), 1.0)
    return [
        _tally(now.iteration),
        _finite(primal, ".7e"),
        _finite(dual, ".7e"),
        _finite(now.primal_residual, ".1e"),
        _finite(now.dual_residual, ".1e"),
        _finite(gap if math.isfinite(gap) else now.gap, ".1e"),
    ]


def _bound_cells(now: Progress) -> list[str]:
    jobs = now.running, now.pending, now.sleeping
    return [
        _finite(now.lower_bound, ".7e"),
        _finite(now.upper_bound, ".7e"),
        _finite(now.gap, ".1e"),
        _tally(now.solves),
        "/".join(map(str, jobs)) if any(jobs) else "-",
    ]


def _tally(count: int) -> str:
    """In seven characters at most."""
    return str(count or "-") if count < 10**7 else f"{count:.1e}"


def show_result(result: Result) -> None:
    entry("status", result.status)
    stopped = result.status not in PROVEN
    if result.objective is not None:
        entry(
            "objective", f"{result.objective:.12g}" + (" (best feasible plan)" if stopped else "")
        )
    elif stopped:
        entry("objective", "no feasible plan was found")
    if stopped or result.status is Status.OPTIMAL:
        entry("bounds", f"{result.lower_bound:.12g} to {result.upper_bound:.12g}")
    if result.evidence:
        entry("checked" if stopped else "verified", result.evidence.summary)
    if cause := result.cause:
        _show_cause(cause)
    if decisions := first_stage(result):
        _show_decisions(decisions)
    if result.method:
        parts = counted(result.subproblems, "subproblem"), counted(result.processors, "processor")
        entry("method", f"{result.method}: {parts[0]}, {parts[1]}")
    for note in result.notes:
        entry("", note)
    if not result.method:
        return
    times = f"{result.solve_seconds:.2f} s"
    if result.simulated_seconds is not None:
        times += f" measured, {result.simulated_seconds:.4g} s simulated"
    entry("time", f"{times}; {counted(result.whole_lp_iterations, 'iteration')} on the whole LP")
    if result.phases:
        phases = [(name, f"{p.seconds:.2f}", p.iterations) for name, p in result.phases.items()]
        table(("phase", "seconds", "iterations"), phases)
    if result.method == "benders" and len(result.stats) > 1:
        _show_subproblems(result)


def _show_cause(cause: Cause) -> None:
    for at, line in enumerate(cause.lines):
        entry("" if at else "cause", line, wrap=False)  # a name is easier to find in one piece


def _show_decisions(decisions: dict[str, float]) -> None:
    """In the model's order, and without the zeros if there are many."""
    shown = [name for name, value in decisions.items() if value or len(decisions) <= _SHOWN_NAMES]
    if len(shown) > _SHOWN_DECISIONS:
        largest = set(sorted(shown, key=lambda name: -abs(decisions[name]))[:_SHOWN_DECISIONS])
        shown = [name for name in shown if name in largest]
    width = max(map(len, shown), default=0)
    lines = [f"{name:{width}} = {decisions[name] + 0.0:.8g}" for name in shown]
    if left := [decisions[name] for name in decisions.keys() - set(shown)]:
        rest = "no larger, which --solution lists" if any(left) else "at zero"
        lines.append(f"{'and ' * bool(shown)}{counted(len(left), 'column')} {rest}")
    for at, line in enumerate(lines):
        entry("" if at else "first stage", line, wrap=False)


def _show_subproblems(result: Result) -> None:
    counts = [
        (s.rows, s.columns, s.solves, s.iterations, s.work, s.messages_sent, s.messages_received)
        for s in result.stats
    ]
    lines: list[Sequence[object]] = [(str(at), *line) for at, line in enumerate(counts, 1)]
    if len(lines) > _SHOWN_SUBPROBLEMS:
        lines[_SHOWN_SUBPROBLEMS // 2 : -_SHOWN_SUBPROBLEMS // 2 + 1] = [("...", *[""] * 7)]
    lines.append(("total", *map(sum, zip(*counts, strict=True))))
    titles = ("subproblem", "rows", "columns", "solves", "iterations", "work", "sent", "received")
    table(titles, lines)


def table(titles: Sequence[str], lines: Sequence[Sequence[object]]) -> None:
    cells = [[c if isinstance(c, str) else f"{c:,}" for c in line] for line in (titles, *lines)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    say()
    for first, *rest in cells:
        aligned = [cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True)]
        say((first.ljust(max(_MARGIN, widths[0] + 2)) + "  ".join(aligned)).rstrip())


def entry(label: str, text: str, wrap: bool = True) -> None:
    if not wrap:
        say(label.ljust(_MARGIN) + printable(text))
        return
    wrapper = textwrap.TextWrapper(
        _WIDTH, label.ljust(_MARGIN), " " * _MARGIN, break_long_words=False, break_on_hyphens=False
    )
    say(wrapper.fill(printable(text)))


def _range(*vectors: np.ndarray) -> str:
    sizes = np.abs(np.concatenate(vectors))
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    return f"[{sizes.min():.0e}, {sizes.max():.0e}]" if len(sizes) else "none".ljust(14)


def _finite(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"
