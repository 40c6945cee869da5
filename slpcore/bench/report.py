"""The benchmark's page and plots. Every ratio is the median over runs made side by side."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from slpcore.bench.cases import Case
from slpcore.bench.measure import PEERS
from slpcore.files import write_text
from slpcore.machine import available_cores
from slpcore.report import style
from slpcore.study.provenance import processor_name

_NAMES = {"simplex": "simplex", "ipx": "IPX", "hipo": "HiPO"}


class _Measured:
    def __init__(self, case: Case, runs: pd.DataFrame) -> None:
        self.case, self._all = case, runs[runs.case == case.name]
        self._solved = self._all[self._all.status.isin(["optimal", "feasible"])]
        first = self._solved[self._solved.contender.isin(PEERS) & (self._solved["repeat"] == 0)]
        self.peer = min(zip(first.seconds, first.contender, strict=True), default=(0, ""))[1]

    def values(self, contender: str, what: str = "seconds") -> "pd.Series[float]":
        return self._solved[self._solved.contender == contender].set_index("repeat")[what]

    def median(self, contender: str, what: str = "seconds") -> float:
        return float(self.values(contender, what).median())

    def ratios(self, above: str, below: str, what: str = "seconds") -> "pd.Series[float]":
        return (self.values(above, what) / self.values(below, what)).dropna()

    def ratio(self, above: str, below: str, what: str = "seconds") -> float:
        return float(self.ratios(above, below, what).median())

    def verdict(self) -> tuple[str, bool]:
        """The target in words, and whether every run of auto was right and the median meets it."""
        right = len(self.values("auto")) == self.case.repeats and self.difference() <= 1e-8
        if self.case.target:
            return f"{self.case.target:g}x", right and self.ratio(
                self.peer, "auto"
            ) >= self.case.target
        allowed = 1.25 * self.median(self.peer) + 0.1
        return f"within {allowed:.2f} s", right and self.median("auto") <= allowed

    def difference(self) -> float:
        ours = self._solved[self._solved.contender.isin(["auto", "auto p=1", "auto mpi"])].objective
        truth = self.median(self.peer, "objective")
        return float((ours - truth).abs().max() / max(abs(truth), 1))

    def first_run(self, contender: str) -> str:
        run = self._all[self._all.contender == contender].iloc[0]
        words = {"optimal": f"{run.seconds:.3g}", "time_limit": f"over {run.seconds:.3g}"}
        return words.get(run.status, str(run.status))

    def notes(self) -> str:
        return str(self._all[self._all.contender == "auto"].notes.iloc[0])


def write_report(cases: Sequence[Case], runs: pd.DataFrame, folder: Path) -> None:
    measured = [_Measured(case, runs) for case in cases if case.name in set(runs.case)]
    scaled = [each for each in measured if each.case.scaling]
    rolled = [each for each in measured if each.case.rolling]
    missing = [case.name for case in cases if case.name not in set(runs.case)]
    parts = [
        "# Benchmark\n\nWritten by `make bench`; [docs/benchmarks.md](../../docs/benchmarks.md) "
        f"gives the method. Measured on {available_cores()} cores of {processor_name()}, "
        f"with highspy {version('highspy')} and Python {platform.python_version()}. "
        "Every run is in [runs.csv](runs.csv).",
        f"Left out, as their files were not found: {', '.join(missing)}." if missing else "",
        "## Against the fastest HiGHS method\n\n![Speed and memory against HiGHS](speed.svg)",
        _speed_table(measured),
        "Peak memory is that of the whole process, reading the file included.",
        _table(
            ["LP", "HiGHS (MB)", "auto (MB)", "ratio", "at most 1.5"],
            [_memory_row(each) for each in measured],
        ),
        "The first run of each HiGHS method, in seconds. A method was stopped once it had lost.",
        _table(
            ["LP", *_NAMES.values(), "what auto did"],
            [[m.case.name, *map(m.first_run, _NAMES), m.notes()] for m in measured],
        ),
    ]
    if scaled:
        parts += ["## Processors and horizon\n\n![Time by back end](scaling.svg)", _scaling(scaled)]
    if rolled:
        parts += ["## A plain rolling horizon", _rolling_table(rolled)]
    with style.style():
        _plot_speed(measured, folder / "speed.svg")
        if scaled:
            _plot_scaling(scaled, folder / "scaling.svg")
    write_text(folder / "runs.csv", runs.to_csv(index=False, float_format="%.12g"))
    write_text(folder / "README.md", "\n\n".join(filter(None, parts)) + "\n")


def _speed_table(measured: list[_Measured]) -> str:
    rows = []
    for each in measured:
        ratios, (target, met) = each.ratios(each.peer, "auto"), each.verdict()
        rows.append(
            [
                each.case.name,
                f"{each.median(each.peer):.3g} ({_NAMES.get(each.peer, 'none finished')})",
                f"{each.median('auto'):.3g}",
                f"**{ratios.median():.2f}** ({ratios.min():.2f} to {ratios.max():.2f})",
                f"{target}: {_met(met)}",
                f"{each.difference():.0e}",
            ]
        )
    titles = [
        "LP",
        "HiGHS (s)",
        "auto (s)",
        "times faster (range)",
        "target",
        "objectives differ by",
    ]
    return _table(titles, rows)


def _memory_row(each: _Measured) -> list[str]:
    ratio = each.ratio("auto", each.peer, "megabytes")
    peaks = (f"{each.median(who, 'megabytes'):.0f}" for who in (each.peer, "auto"))
    return [each.case.name, *peaks, f"{ratio:.2f}", _met(ratio <= 1.5)]


def _scaling(scaled: list[_Measured]) -> str:
    def column(each: _Measured) -> list[str]:
        p, speedup = each.case.processors, each.ratio("auto p=1", "auto")
        time, memory = (each.ratio("auto", "auto tenth", w) for w in ("seconds", "megabytes"))
        return [
            *(f"{each.median(who):.3g}" for who in ("auto p=1", "auto", "auto mpi")),
            f"{speedup:.2f}: {_met(speedup >= 1.5)}",
            f"{(p / speedup - 1) / (p - 1):.2f}",
            f"{time:.1f}: {_met(time <= 13)}",
            f"{memory:.1f}: {_met(memory <= 11)}",
        ]

    p = scaled[0].case.processors
    labels = [
        "threads, p = 1 (s)",
        f"threads, p = {p} (s)",
        f"MPI, {p} ranks (s)",
        "speedup on threads (at least 1.5)",
        "serial fraction (Karp and Flatt)",
        "time for ten times the horizon (at most 13)",
        "memory for ten times the horizon (at most 11)",
    ]
    rows = zip(labels, *map(column, scaled), strict=True)
    return _table(["", *(each.case.name for each in scaled)], list(rows))


def _rolling_table(rolled: list[_Measured]) -> str:
    rows = []
    for each in rolled:
        best = each.median(each.peer, "objective")
        extra = each.median("rolling", "objective") - best
        lost = "none" if abs(extra) <= 1e-9 * abs(best) else f"{100 * extra / best:.2g}%"
        lost = "no feasible plan" if np.isnan(extra) else lost
        seconds = (f"{each.median(who):.3g}" for who in ("rolling", "auto"))
        rows.append([each.case.name, str(each.case.rolling), *seconds, lost])
    titles = ["LP", "periods kept, and looked ahead", "rolling (s)", "auto (s)", "cost lost"]
    return _table(titles, rows)


def _plot_speed(measured: list[_Measured], path: Path) -> None:
    height = 0.9 + 0.22 * len(measured)
    figure, (speed, memory) = style.new_figure(height, style.PAGE, cols=2, sharey=True)
    for at, each in enumerate(measured):
        for axes, ratios in (
            (speed, each.ratios(each.peer, "auto")),
            (memory, each.ratios("auto", each.peer, "megabytes")),
        ):
            axes.plot(ratios, [at] * len(ratios), "o", color=style.BLUE, alpha=0.6)
        speed.plot(each.case.target or np.nan, at, "|", color=style.VERMILION, markersize=9)
    memory.axvline(1.5, color=style.VERMILION)
    speed.set_yticks(range(len(measured)), [each.case.name for each in measured])
    speed.set(xlabel="HiGHS's time / auto's (right is better)", ylim=(len(measured) - 0.5, -0.5))
    memory.set(xlabel="auto's peak memory / HiGHS's (left is better)")
    for axes in (speed, memory):
        axes.axvline(1, color=style.GREY)
        style.log_axis(axes, "x")
    style.legend_below(figure, [speed.lines[0], speed.lines[1]], ["one pair of runs", "target"])
    style.save(figure, path)


def _plot_scaling(scaled: list[_Measured], path: Path) -> None:
    figure, panels = style.new_figure(1.9, style.PAGE, cols=len(scaled), sharey=True, squeeze=False)
    for axes, each in zip(panels[0], scaled, strict=True):
        p = each.case.processors
        labels = {
            each.peer: "fastest HiGHS method",
            "auto p=1": "auto, 1 thread",
            "auto": f"auto, {p} threads",
            "auto mpi": f"auto, {p} MPI ranks",
            "auto tenth": "a tenth of the horizon",
        }
        colours = [style.GREY, style.BLUE, style.BLUE, style.BLUE, style.SKY]
        bars = axes.barh(list(labels.values()), [each.median(who) for who in labels], color=colours)
        axes.bar_label(bars, fmt="%.3g", padding=2)
        axes.set(title=each.case.name, xlabel="seconds", ylim=(len(labels) - 0.5, -0.5))
        axes.margins(x=0.12)
    style.save(figure, path)


def _table(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (titles, ["---"] * len(titles), *rows))


def _met(met: bool) -> str:
    return "met" if met else "**missed**"
