"""Cells of the page's tables, and the figures that they take from a run."""

import math

from slpcore.bench.compare import Comparison, Outcome, figure, ratio_words, time_words
from slpcore.bench.records import Run
from slpcore.machine import available_cores
from slpcore.report.document import NOTHING

NAMES = {"simplex": "simplex", "ipx": "IPX", "hipo": "HiPO"}


def speed_cells(each: Comparison) -> list[str]:
    method = NAMES[each.winner] if each.winner else "none finished"
    method = method + " (not all tried)" * (not each.screened) if each.highs.runs else NOTHING
    times = time_words(each.highs), time_words(each.ours)
    # Our own objective is no check on itself.
    checked = each.case.expected is not None or each.highs.finished
    return [method, *times, ratio_words(each), _error(each.ours) if checked else NOTHING]


def large_cells(each: Outcome) -> list[str]:
    run = each.runs[0]
    phases = ", ".join(f"{name} {figure(phase['seconds'])}" for name, phase in run.phases.items())
    memory = _whole(each.megabytes), figure(each.median(_row_kilobytes))
    return [
        _whole(run.rows or math.nan),
        time_words(each),
        phases or NOTHING,
        *memory,
        _error(each),
    ]


def growth_cells(short: Outcome, full: Outcome) -> list[str]:
    """Both times; the ratios of time, of an iteration's time and of memory; both kB a row."""
    times = f"{time_words(short)} to {time_words(full)}"
    if fault := trouble(short) or trouble(full):
        return [times, fault, NOTHING, NOTHING, NOTHING]
    iteration = full.median(_iteration_seconds) / short.median(_iteration_seconds)
    ratios = full.seconds / short.seconds, iteration, full.megabytes / short.megabytes
    by_row = " to ".join(figure(each.median(_row_kilobytes)) for each in (short, full))
    return [times, *map(figure, ratios), by_row]


def memory_cells(each: Comparison) -> list[str]:
    bound = math.isfinite(each.memory_ratio) and not each.highs.finished
    peaks = _whole(each.highs_megabytes), _whole(each.ours.megabytes)
    return [*peaks, "at most " * bound + figure(each.memory_ratio)]


def scaling_cells(each: Outcome, base: Outcome, workers: int) -> list[str]:
    """Seconds, speedup, each process's peak memory, and each peak's share of the base's."""
    peaks = each.runs[0].rank_megabytes or [each.megabytes]
    speedup = shares = NOTHING
    if not (trouble(each) or trouble(base)):
        crowded = workers > available_cores()
        speedup = "too few cores" if crowded else figure(base.seconds / each.seconds)
        whole = max(base.runs[0].rank_megabytes, default=base.megabytes)
        shares = " / ".join(f"{peak / whole:.0%}" for peak in peaks)
    return [trouble(each) or figure(each.seconds), speedup, " / ".join(map(_whole, peaks)), shares]


def trouble(found: Outcome) -> str:
    """A run in which HiGHS took over does not time the method that was asked for."""
    fell_back = any(run.fell_back for run in found.runs)
    return found.fault or "fell back to HiGHS" * fell_back


def row_count(each: Comparison) -> int:
    return max((run.rows or 0 for run in each.highs.runs), default=0)


def _iteration_seconds(run: Run) -> float:
    phase = run.phases.get("barrier")
    return phase["seconds"] / phase["iterations"] if phase and phase["iterations"] else math.nan


def _row_kilobytes(run: Run) -> float:
    return 1e3 * run.megabytes / (run.rows or math.nan)


def gap(run: Run) -> float:
    if run.lower_bound is None or run.upper_bound is None:
        return math.inf
    lower, upper = run.lower_bound, run.upper_bound
    return abs(upper - lower) / max(abs(lower), abs(upper), 1.0)


def _error(found: Outcome) -> str:
    known = found.finished and math.isfinite(found.error)
    return f"{found.error:.0e}".replace("0e+00", "0") if known else NOTHING


def _whole(value: float) -> str:
    return f"{value:,.0f}" if math.isfinite(value) else NOTHING
