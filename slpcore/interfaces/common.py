"""What the interfaces share: names on demand, and a solve with its log."""

import copy
import io
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, redirect_stdout, suppress
from dataclasses import replace
from typing import Any, TextIO, overload

import numpy as np

from slpcore import api, log
from slpcore.arrays import Floats, Ints
from slpcore.errors import ONLY_LINEAR, InputError
from slpcore.files import StrPath
from slpcore.interfaces.settings import Settings
from slpcore.model.lp import LinearProgram
from slpcore.model.result import BASIC, Result
from slpcore.monitor import Progress

_capturing = threading.Lock()


class Names(Sequence[str]):
    """Names that are made only when a message needs one. Making all can outlast the solve."""

    def __init__(self, items: Any, name: Callable[[Any], str]) -> None:
        self._items, self._name = items, name

    def __len__(self) -> int:
        return len(self._items)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[str]: ...
    def __getitem__(self, at: int | slice) -> str | Sequence[str]:
        found = self._items[at]
        return Names(found, self._name) if isinstance(at, slice) else self._name(found)


def not_an_lp(what: str, remedy: str = "") -> InputError:
    return InputError(f"{what}, and {ONLY_LINEAR}{f'; {remedy}' if remedy else ''}")


def numbered(things: Sequence[Any]) -> tuple[list[Any], Ints]:
    """The distinct objects in the order that they first appear, and the number of each entry."""
    ids = np.fromiter(map(id, things), np.uintp, len(things))
    _, first, group = np.unique(ids, return_index=True, return_inverse=True)
    order = np.argsort(first)
    number = np.empty_like(order)
    number[order] = np.arange(len(order))
    return list(map(things.__getitem__, first[order].tolist())), number[group]


def bounds(values: Sequence[float | None], missing: float) -> Floats:
    """None stands for no bound. NaN stays NaN, for `LinearProgram` to refuse."""
    return np.array([missing if value is None else value for value in values], np.float64)


def reduced_costs(result: Result) -> Floats | None:
    """As solvers give them: exactly 0 for a basic column, where ours hold rounding errors."""
    costs = result.reduced_costs
    if costs is not None and result.basis is not None:
        costs[result.basis.cols == BASIC] = 0.0
    return costs


def objective_bound(result: Result) -> float | None:
    """What the objective is proved not to beat."""
    bound = result.upper_bound if result.model.maximize else result.lower_bound
    return bound if math.isfinite(bound) else None


def mip_gap(result: Result) -> float | None:
    """For an integer model that has a plan."""
    return result.evidence.gap if result.evidence and result.model.integer.any() else None


def iterations(result: Result) -> int:
    """Of every kind. `whole_lp_iterations` lacks those on subproblems, such as the barrier's."""
    parts = result.phases.values() or result.stats
    return max(result.whole_lp_iterations, sum(part.iterations for part in parts))


def run(
    lp: LinearProgram,
    settings: Settings,
    *,
    source: str,
    seconds: float,
    streams: Sequence[TextIO] = (),
    log_file: StrPath | None = None,
) -> Result:
    """Solve, with the command's log in `streams` and in `log_file`.

    The tool `source` took `seconds` to hand over `lp`.
    """
    if settings.relax:
        lp = lp.replace(integer=None)
    streams, log_file = streams if settings.console else (), log_file or settings.log_file
    if not streams and not log_file:
        return _solve(lp, settings)
    with ExitStack() as files:
        if log_file:
            try:
                streams = [*streams, files.enter_context(open(log_file, "w", encoding="utf-8"))]
            except OSError as error:
                raise InputError(f"cannot write {log_file}: {error.strerror or error}") from None
        book = _Log(streams, settings.options.progress)
        book.show(log.show_model, lp, f"from {source}", seconds)
        result = _solve(lp, settings, progress=book)
        book.close()
        book.show(log.show_result, result)
    return result


def _solve(lp: LinearProgram, settings: Settings, **keywords: Any) -> Result:
    unnamed = copy.copy(lp)  # or a method would have every name made
    unnamed.row_names = unnamed.col_names = None
    result = api.solve(unnamed, settings.options, **keywords)
    note = f"These options of HiGHS were ignored: {', '.join(settings.ignored)}."
    return replace(result, model=lp, notes=result.notes + (note,) * bool(settings.ignored))


class _Log(log.ProgressTable):
    """The command's log, sent where the tool wants it."""

    def __init__(self, streams: Sequence[TextIO], also: Callable[[Progress], None] | None) -> None:
        super().__init__()
        self._streams, self._also = streams, also

    def __call__(self, now: Progress) -> None:
        super().__call__(now)
        if self._also:
            self._also(now)

    def show(self, printer: Callable[..., None], *arguments: Any) -> None:
        # Two threads that redirect at once could leave standard output redirected for good.
        with _capturing, redirect_stdout(io.StringIO()) as text:
            printer(*arguments)
        self._print(text.getvalue().removesuffix("\n"))

    def _print(self, text: str) -> None:
        for stream in self._streams:
            with suppress(OSError):  # a full disk or a closed pipe must not cost the answer
                stream.write(text + "\n")
                stream.flush()
