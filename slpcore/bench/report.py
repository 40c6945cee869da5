"""The benchmark's page, drawn from whichever records there are."""

import math
import platform
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from slpcore.bench import cells, plots, trials
from slpcore.bench.cases import PEERS, Case
from slpcore.bench.compare import (
    Comparison,
    Outcome,
    compare,
    figure,
    mean_ratio,
    outcome,
    ratio_words,
    time_words,
)
from slpcore.bench.measure import plan
from slpcore.bench.plots import Pair
from slpcore.bench.records import Records
from slpcore.errors import InputError
from slpcore.files import write_text
from slpcore.machine import available_cores
from slpcore.report import style
from slpcore.report.document import NOTHING, Table, counted, listing, markdown_table, markdown_text
from slpcore.study.provenance import processor_name

_SETTINGS = ("off", "on")
_FIGURES = ("speed.svg", "others.svg", "scaling.svg")
_LARGE = 100_000  # rows, below which most of a process's memory is its libraries'


def write_report(cases: Sequence[Case], records: Records, folder: Path) -> None:
    runs = pd.DataFrame(_all_runs(cases, records))
    if runs.empty:
        raise InputError("there are no records yet: make them with python -m slpcore.bench run")
    page = _Page(cases, records)
    with style.style():
        blocks = [
            *page.opening(sorted(set(runs.commit[runs.side == "ours"]) - _earlier(cases))),
            *page.against_highs("models", "Real models", "speed.svg"),
            *page.against_highs("others", "Generated and other LPs", "others.svg"),
            *page.memory(),
            *page.scaling(),
            *page.benders(),
            *page.rolling(),
            *page.routes(),
        ]
        for name in _FIGURES:
            if name in page.figures:
                style.save(page.figures[name], folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
    write_text(folder / "runs.csv", runs.to_csv(index=False, float_format="%.12g"))
    write_text(folder / "README.md", "\n\n".join(blocks) + "\n")


class _Page:
    """Each section gives its blocks of Markdown, and none if it has no records."""

    def __init__(self, cases: Sequence[Case], records: Records) -> None:
        self._cases, self._records = cases, records
        self.figures: dict[str, Figure] = {}
        self._pairs: list[Pair] = [
            (compare(records, case, False), compare(records, case, True))
            for case in cases
            if case.highs
        ]
        self._measured = [pair for pair in self._pairs if any(each.ours.runs for each in pair)]

    def opening(self, commits: list[str]) -> Iterator[str]:
        yield "# Benchmark"
        findings = list(self._findings())
        if findings:
            yield "\n".join(f"- {markdown_text(finding)}" for finding in findings)
        machine = (
            f"Measured on {available_cores()} cores of {processor_name()}, with "
            f"slpcore {listing(commits)}, highspy {version('highspy')} and "
            f"Python {platform.python_version()}."
        )
        yield (
            f"{markdown_text(machine)} [docs/benchmarks.md](../../docs/benchmarks.md) gives the "
            "method, and every run is in [runs.csv](runs.csv)."
        )
        yield (
            "Times run from the model in memory to the answer. Crossover is the step from an "
            "interior optimum to a vertex; it is off for both sides, or on for both. A ratio is "
            '"at least" where HiGHS was stopped or ended without the optimum. A dash marks a run '
            "that was not made. The error is the relative distance of slpcore's objective from the "
            "known optimum."
        )
        if absent := [pair[0].case.name for pair in self._pairs if pair not in self._measured]:
            yield markdown_text(f"Not measured: {', '.join(absent)}.")

    def against_highs(self, group: str, title: str, picture: str) -> Iterator[str]:
        pairs = [pair for pair in self._measured if pair[0].case.group == group]
        if not pairs:
            return
        self.figures[picture] = plots.speed(pairs)
        yield f"## {title}\n\n![Speed and memory against HiGHS]({picture})"
        for crossover, setting in enumerate(_SETTINGS):
            rows = [cells.speed_row(pair[crossover]) for pair in pairs]
            if group == "models":
                rows.append(["Geometric mean", "", "", "", mean_ratio(self._models(crossover)), ""])
            yield _table(
                f"Crossover {setting}: the default method on {trials.PROCESSORS} processors, "
                "against the fastest method of HiGHS.",
                ["LP", "HiGHS's method", "HiGHS (s)", "slpcore (s)", "Times as fast", "Error"],
                rows,
            )

    def memory(self) -> Iterator[str]:
        rows = [
            [
                off.case.name,
                f"{cells.row_count(off):,}" if cells.row_count(off) else NOTHING,
                *cells.memory_cells(off),
                *cells.memory_cells(on),
            ]
            for off, on in self._measured
        ]
        header = ["LP", "Rows"]
        for setting in _SETTINGS:
            header += [f"HiGHS, crossover {setting}", f"slpcore, crossover {setting}", "Ratio"]
        yield from _section(
            "Peak memory",
            "Megabytes of the whole process, reading the file included. A run of HiGHS that did "
            "not finish might have needed more.",
            header,
            rows,
        )

    def scaling(self) -> Iterator[str]:
        rows, times = [], {}
        for case in (case for case in self._cases if case.scaling):
            threads = {p: self._of(trials.on_threads(case, p)) for p in (1, trials.PROCESSORS)}
            ranks = {p: self._of(trials.on_ranks(case, p)) for p in case.ranks}
            bars = {}
            for noun, found in (("thread", threads), ("MPI rank", ranks)):
                base = found.get(1, threads[1])
                for p, each in found.items():
                    label = f"{p} {noun}{'s' * (p > 1)}"
                    if each.runs and base.runs:
                        rows.append(
                            [
                                case.name,
                                str(case.scaling),
                                label,
                                *cells.scaling_cells(each, base, p),
                            ]
                        )
                    if (
                        not cells.trouble(each)
                        and each.runs
                        and base.runs
                        and p <= available_cores()
                    ):
                        bars[label] = each.seconds
            if bars:
                times[f"{case.name}, {case.scaling}"] = bars
        growth = [row for case in self._cases if case.growth and (row := self._growth(case))]
        if rows or growth:
            yield "## Processors and horizon"
            yield "Here barrier runs alone, without crossover, and auto runs with it."
        if times:
            self.figures["scaling.svg"] = plots.scaling(times)
            yield "![Time by threads and ranks](scaling.svg)"
        if rows:
            yield _table(
                "Speedup and share of memory are against one thread, or against one rank where "
                "that was run. Under MPI each rank's peak is given, the first rank first.",
                ["LP", "Method", "Workers", "Seconds", "Speedup", "Peak (MB)", "Share of memory"],
                rows,
            )
        if growth:
            yield _table(
                "What ten times the horizon multiplies the cost by.",
                ["LP", "Method", "Periods", "Time", "Time of an iteration", "Peak memory"],
                growth,
            )

    def benders(self) -> Iterator[str]:
        races = [self._race(case) for case in self._cases if case.benders]
        steps = [self._steps(case) for case in self._cases if case.steps]
        if any(races) or any(steps):
            yield "## Nested Benders"
        if any(races):
            yield _table(
                "Benders alone, given the stages, against HiGHS on the whole LP. The gap is "
                "the relative distance between its bounds when it ended or was stopped.",
                [
                    "LP",
                    "Flags",
                    "HiGHS (s)",
                    "Benders (s)",
                    "Times as fast",
                    "Gap",
                    "Whole-LP iterations",
                ],
                list(filter(None, races)),
            )
        if any(steps):
            yield _table(
                "The time of a step, which is one solve of one subproblem with its messages.",
                ["LP", "Flags", "Now (ms)", "Earlier commit", "Then (ms)", "Ratio"],
                list(filter(None, steps)),
            )

    def rolling(self) -> Iterator[str]:
        rows = []
        for case in (case for case in self._cases if case.rolling):
            rolled = self._of(trials.rolling(case))
            if rolled.runs:
                times = time_words(rolled), time_words(self._of(trials.default(case, True)))
                share = 100 * rolled.error
                lost = "none" if share <= 1e-7 else f"{share:.2g}%" if share > 0 else NOTHING
                rows.append([case.name, str(case.rolling), *times, lost])
        yield from _section(
            "A plain rolling horizon",
            "Each step plans twice as many periods as it keeps, so the plan may cost more than "
            "the optimum.",
            ["LP", "Periods kept", "Rolling (s)", "slpcore (s)", "Extra cost"],
            rows,
        )

    def routes(self) -> Iterator[str]:
        yield from _section(
            "What the default method did",
            "Its own notes, with crossover on.",
            ["LP", "Notes"],
            [[on.case.name, on.ours.runs[0].notes] for _, on in self._measured if on.ours.runs],
        )

    def _findings(self) -> Iterator[str]:
        for crossover, setting in enumerate(_SETTINGS):
            models = self._models(crossover)
            known = sorted((m for m in models if math.isfinite(m.ratio)), key=lambda m: m.ratio)
            sentences = []
            if known:
                some = f"{len(known)} of the " * (len(known) < len(models))
                sentences += [
                    f"With crossover {setting}, slpcore is {mean_ratio(known)} times as fast as "
                    f"HiGHS in the geometric mean over {some}{counted(len(models), 'real model')}.",
                    f"Its lowest ratio is {ratio_words(known[0])}, on {known[0].case.name}.",
                ]
            if slower := [m.case.name for m in known if m.ratio < 1 and m.highs.finished]:
                sentences.append(f"It is slower on {listing(slower, len(slower))}.")
            if failed := [m.case.name for m in models if m.ours.fault]:
                sentences.append(
                    f"It did not reach the optimum of {listing(failed, len(failed))} with "
                    f"crossover {setting}, which no mean counts."
                )
            if sentences:
                yield " ".join(sentences)
        large = [each for pair in self._measured for each in pair if cells.row_count(each) > _LARGE]
        if large := [each for each in large if math.isfinite(each.memory_ratio)]:
            worst = max(large, key=lambda each: each.memory_ratio)
            yield (
                f"On LPs of more than {_LARGE:,} rows, its peak memory is at most "
                f"{figure(worst.memory_ratio)} times HiGHS's, on {worst.case.name}."
            )
        if (compiling := self._of(trials.COMPILING)).finished:
            yield (
                f"The first run of an installation also compiles, which takes "
                f"{figure(compiling.seconds)} s. No other time on this page includes that."
            )

    def _growth(self, case: Case) -> list[str]:
        short, full = (self._of(trials.growing(case, tenth)) for tenth in (True, False))
        if not (short.runs and full.runs):
            return []
        periods = case.parameters["periods"]
        row = [case.name, str(case.growth), f"{periods // 10:,} to {periods:,}"]
        if fault := cells.trouble(short) or cells.trouble(full):
            return [*row, fault, NOTHING, NOTHING]
        iteration = full.median(cells.iteration_seconds) / short.median(cells.iteration_seconds)
        ratios = full.seconds / short.seconds, iteration, full.megabytes / short.megabytes
        return [*row, *map(figure, ratios)]

    def _race(self, case: Case) -> list[str]:
        ours = self._of(trials.benders(case))
        if not ours.runs:
            return []
        solver, highs = str(case.rival), self._of(trials.rival(case))
        each, gap = Comparison(case, ours, highs, solver), ours.median(cells.gap)
        return [
            case.name,
            str(case.benders),
            f"{time_words(highs)} ({cells.NAMES[solver]})",
            time_words(ours),
            ratio_words(each) if ours.finished else NOTHING,
            f"{gap:.1e}" if math.isfinite(gap) else "open",
            f"{max(run.whole_lp_iterations for run in ours.runs):,}",
        ]

    def _steps(self, case: Case) -> list[str]:
        ours = self._of(trials.stepping(case))
        if not ours.runs:
            return []
        earlier = self._of(trials.stepping(case, case.against)) if case.against else Outcome()
        now, then = (1e3 * each.median(cells.step_seconds) for each in (ours, earlier))
        commit = str(case.against) if earlier.runs else NOTHING
        times = ours.fault or figure(now), commit, earlier.fault or figure(then)
        ratio = now / then if ours.finished and earlier.finished else math.nan
        return [case.name, str(case.steps), *times, figure(ratio)]

    def _models(self, crossover: int) -> list[Comparison]:
        return [pair[crossover] for pair in self._pairs if pair[0].case.group == "models"]

    def _of(self, trial: trials.Trial) -> Outcome:
        return outcome(self._records, trial)


def _earlier(cases: Sequence[Case]) -> set[str | None]:
    return {case.against for case in cases}


def _table(caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return markdown_table(Table("", caption, header, rows)).rstrip()


def _section(title: str, caption: str, header: list[str], rows: list[list[str]]) -> list[str]:
    return [f"## {title}", _table(caption, header, rows)] if rows else []


def _all_runs(cases: Sequence[Case], records: Records) -> Iterator[dict[str, Any]]:
    wanted = plan(cases, trials.PARTS)
    for case in cases:  # what a screening tried
        screened = [trials.highs(case, on, solver) for on in (False, True) for solver in PEERS]
        for trial in screened:
            wanted += [trial] * (trial not in wanted)
    for trial in wanted:
        for repeat, run in enumerate(records.runs(trial)):
            row = {"case": trial.case.name, "side": trial.side, "contender": trial.label}
            values = asdict(run) | {
                "rank_megabytes": " ".join(f"{peak:.0f}" for peak in run.rank_megabytes),
                "phases": "; ".join(
                    f"{name} {phase['seconds']:.4g} s, {phase['iterations']} iterations"
                    for name, phase in run.phases.items()
                ),
            }
            del values["version"]
            yield {**row, "repeat": repeat, **values}
