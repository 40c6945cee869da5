"""The benchmark's page, drawn from whichever records there are."""

import math
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from slpcore.bench import cells, integers, plots, trees, trials
from slpcore.bench.cases import Case
from slpcore.bench.compare import (
    Comparison,
    Outcome,
    compare,
    confirmed,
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
from slpcore.report.document import NOTHING, Table, listing, markdown_table, markdown_text
from slpcore.study.provenance import processor_name
from slpcore.terminal import counted

_SETTINGS = ("off", "on")
_LARGE = 100_000  # rows, below which most of a process's memory is its libraries'


def write_report(cases: Sequence[Case], records: Records, folder: Path) -> list[Path]:
    """A page each for LPs, integer models and trees. One that has no records is let be."""
    lps, written = [case for case in cases if case.group not in ("integers", "trees")], []
    with style.style():
        if runs := list(_all_runs(plan(lps, trials.PARTS, screen=True), records)):
            page = _Page(lps, records)
            blocks = [*page.opening(_origin(runs, "runs.csv")), *page.sections()]
            written.append(_write(folder / "README.md", blocks, page.figures, "runs.csv", runs))
        if duels := integers.duels(cases, records):
            runs = list(_all_runs(plan(cases, ["integers"]), records))
            blocks = integers.page(duels, _origin(runs, "integers.csv"))
            figures = {"integers.svg": integers.gaps_by_time(duels)}
            written.append(_write(folder / "integers.md", blocks, figures, "integers.csv", runs))
        if contests := trees.contests(cases, records):
            runs = list(_all_runs(plan(cases, ["trees"], screen=True), records))
            blocks = trees.page(contests, _origin(runs, "trees.csv"))
            written.append(_write(folder / "trees.md", blocks, {}, "trees.csv", runs))
    if not written:
        raise InputError("there are no records yet: make them with python -m slpcore.bench run")
    return written


def _write(
    page: Path,
    blocks: list[str],
    figures: Mapping[str, Figure | None],
    table: str,
    runs: list[dict[str, Any]],
) -> Path:
    for name, drawing in figures.items():
        if drawing:
            style.save(drawing, page.parent / name)
        else:
            (page.parent / name).unlink(missing_ok=True)
    write_text(page.parent / table, pd.DataFrame(runs).to_csv(index=False, float_format="%.12g"))
    write_text(page, "\n\n".join(blocks) + "\n")
    return page


def _origin(runs: list[dict[str, Any]], table: str) -> str:
    commits = sorted({run["commit"] for run in runs if run["side"] == "ours"})
    machine = (
        f"Measured on {available_cores()} cores of {processor_name()}, with "
        f"slpcore {listing(commits)}, highspy {version('highspy')} and "
        f"Python {platform.python_version()}."
    )
    return (
        f"{markdown_text(machine)} [docs/benchmarks.md](../../docs/benchmarks.md) gives the "
        f"method, and every run is in [{table}]({table})."
    )


class _Page:
    """Each section gives its blocks of Markdown, and none if it has no records."""

    def __init__(self, cases: Sequence[Case], records: Records) -> None:
        self._cases, self._records = cases, records
        self.figures: dict[str, Figure | None] = dict.fromkeys(("speed.svg", "others.svg"))
        self._pairs: list[Pair] = [
            (compare(records, case, False), compare(records, case, True))
            for case in cases
            if case.highs
        ]
        self._measured = [pair for pair in self._pairs if any(each.ours.runs for each in pair)]

    def sections(self) -> Iterator[str]:
        yield from self.against_highs("models", "Models from modelling frameworks", "speed.svg")
        yield from self.against_highs("others", "Generated and other LPs", "others.svg")
        yield from (*self.memory(), *self.threads(), *self.ranks(), *self.growth(), *self.large())
        yield from (*self.benders(), *self.rolling(), *self.routes())

    def opening(self, origin: str) -> Iterator[str]:
        yield "# Benchmark"
        findings = list(self._findings())
        if findings:
            yield "\n".join(f"- {markdown_text(finding)}" for finding in findings)
        yield origin
        yield (
            "Times run from the model in memory to the answer. Crossover is the step from an "
            "interior optimum to a vertex; it is off for both sides, or on for both. The error is "
            "the relative distance of slpcore's objective from the listed optimum, or else from "
            "HiGHS's. A dash marks what was not run or is not known."
        )
        yield (
            "- HiGHS has three methods: simplex, IPX and HiPO. The fastest is named, of those "
            "that finished, which means reaching the optimum to a relative 1e-7. Where none "
            'finished, the ratio is "at least", and uses the shortest of their runs.\n'
            '- "Not all tried" means that a method was not run, or was stopped too soon to rule it '
            "out. HiGHS may then be faster than shown.\n"
            "- \N{DAGGER} The LP was assembled for this project from public data or examples.\n"
            "- \N{DOUBLE DAGGER} No other solver has confirmed the optimum, so any error shown is "
            "against an answer of this project's own."
        )
        absent = [pair[0].case for pair in self._pairs if pair not in self._measured]
        alone = [case for case in self._cases if case.growth or case.group == "large"]
        absent += [case for case in alone if not case.highs and not self._alone(case).runs]
        if absent:
            yield markdown_text(f"Not measured: {', '.join(case.name for case in absent)}.")

    def against_highs(self, group: str, title: str, picture: str) -> Iterator[str]:
        pairs = [pair for pair in self._measured if pair[0].case.group == group]
        if not pairs:
            return
        names = [self._name(pair[0].case) for pair in pairs]
        self.figures[picture] = plots.speed(pairs, names)
        yield f"## {title}\n\n![Speed and memory against HiGHS]({picture})"
        for crossover, setting in enumerate(_SETTINGS):
            rows = [[names[i], *cells.speed_cells(pair[crossover])] for i, pair in enumerate(pairs)]
            if group == "models":
                rows.append(["Geometric mean", "", "", "", mean_ratio(self._models(crossover)), ""])
            yield _table(
                f"Crossover {setting}: the default method on {trials.PROCESSORS} processors, "
                "against HiGHS on as many threads.",
                ["LP", "HiGHS's fastest", "HiGHS (s)", "slpcore (s)", "Times as fast", "Error"],
                rows,
            )

    def memory(self) -> Iterator[str]:
        rows = [
            [
                self._name(off.case),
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
            "Megabytes of the whole process, reading the file included. HiGHS's figure is that of "
            "its fastest method. Where none finished it is the least of any method, and a whole "
            "run might have needed more.",
            header,
            rows,
        )

    def threads(self) -> Iterator[str]:
        rows: dict[bool, list[list[str]]] = {True: [], False: []}  # by whether the mean counts it
        gains = []
        for case in self._cases:
            one, two = (self._of(trials.default(case, True, p)) for p in (1, trials.PROCESSORS))
            if one.runs and two.runs:
                gain, model = one.time / two.time, case.group == "models"
                rows[model] += [[self._name(case), time_words(one), time_words(two), figure(gain)]]
                gains += [gain] * (model and math.isfinite(gain))
        if gains:
            title = f"Geometric mean of {counted(len(gains), 'model')}"
            rows[True] += [[title, "", "", figure(geometric_mean(gains))]]
        yield from _section(
            "Processors",
            "The whole solve by the default method, with crossover on. Below 1, more processors "
            "were slower.",
            ["LP", "1 processor (s)", f"{trials.PROCESSORS} processors (s)", "Speedup"],
            rows[True] + rows[False],
        )

    def ranks(self) -> Iterator[str]:
        rows = []
        for case in self._cases:
            found = {p: self._of(trials.on_ranks(case, p)) for p in sorted(case.ranks)}
            for p, each in found.items():
                if each.runs and (base := found[min(found)]).runs:
                    row = [self._name(case), str(case.scaling), str(p)]
                    rows.append(row + cells.scaling_cells(each, base, p))
        yield from _section(
            "MPI ranks",
            "Here barrier runs without crossover, and auto with it. Speedup and share of memory "
            "are against the LP's first row. Each rank's peak is given, the first rank first.",
            ["LP", "Method", "Ranks", "Seconds", "Speedup", "Peak (MB)", "Share of memory"],
            rows,
        )

    def growth(self) -> Iterator[str]:
        rows = []
        for case in (case for case in self._cases if case.growth):
            short, full = self._alone(case, tenth=True), self._alone(case)
            if short.runs and full.runs:
                periods = f"{case.parameters['periods'] // 10:,} to {case.parameters['periods']:,}"
                rows.append([self._name(case), periods, *cells.growth_cells(short, full)])
        yield from _section(
            "Ten times the horizon",
            f"The default method on {trials.PROCESSORS} processors, with crossover on. Each ratio "
            "is the long horizon's over the short one's: of the whole time, of the time of one "
            "barrier iteration, and of peak memory.",
            [
                "LP",
                "Periods",
                "Seconds",
                "Time ratio",
                "Iteration ratio",
                "Memory ratio",
                "kB a row",
            ],
            rows,
        )

    def large(self) -> Iterator[str]:
        yield from _section(
            "Large and hard LPs",
            f"One run each of the default method on {trials.PROCESSORS} processors, with crossover "
            "on. They are not compared with HiGHS.",
            ["LP", "Rows", "Seconds", "Phases (s)", "Peak (MB)", "kB a row", "Error"],
            [[self._name(case), *cells.large_cells(each)] for case, each in self._large()],
        )

    def benders(self) -> Iterator[str]:
        header = ["LP", "Flags", "HiGHS (s)", "Benders (s)", "Times as fast", "Gap"]
        yield from _section(
            "Nested Benders",
            "Benders alone, given the stages, against the named method of HiGHS on the whole LP. "
            "The gap is the relative distance between its bounds when it ended or was stopped.",
            [*header, "Whole-LP iterations"],
            [row for case in self._cases if case.benders and (row := self._race(case))],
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
        found = [(on.case, on.ours) for _, on in self._measured if on.ours.runs] + self._large()
        yield from _section(
            "What the default method did",
            "Its own notes, with crossover on.",
            ["LP", "Notes"],
            [[case.name, each.runs[0].notes] for case, each in found],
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
                    f"HiGHS in the geometric mean over {some}{counted(len(models), 'model')}.",
                    f"Its lowest ratio is {ratio_words(known[0])}, on {known[0].case.name}.",
                ]
            if open_ := [m for m in known if not m.screened]:
                sentences.append(
                    f"On {len(open_)} of them not all of HiGHS's methods were tried, so these "
                    "ratios may be too high."
                )
            # Losses and failures are told for every LP, and not only for those of the mean.
            every = [pair[crossover] for pair in self._pairs]
            if slower := [m.case.name for m in every if m.ratio < 1 and m.highs.finished]:
                sentences.append(
                    f"Of all LPs here, it is slower on {listing(slower, len(slower))}."
                )
            if failed := [m.case.name for m in every if m.ours.fault]:
                sentences.append(
                    f"It did not reach the optimum of {listing(failed, len(failed))} with "
                    f"crossover {setting}, which no mean counts."
                )
            if sentences:
                yield " ".join(sentences)
        if failed := [case.name for case, each in self._large() if each.fault]:
            yield f"Of the large and hard LPs, it did not solve {listing(failed, len(failed))}."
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

    def _race(self, case: Case) -> list[str]:
        ours = self._of(trials.benders(case))
        if not ours.runs:
            return []
        solver, highs = str(case.rival), self._of(trials.rival(case))
        each, gap = Comparison(case, ours, {solver: highs}), ours.median(cells.gap)
        return [
            case.name,
            str(case.benders),
            f"{time_words(highs)} ({cells.NAMES[solver]})",
            time_words(ours),
            ratio_words(each) if ours.finished else NOTHING,
            f"{gap:.1e}" if math.isfinite(gap) else "open",
            f"{max(run.whole_lp_iterations for run in ours.runs):,}",
        ]

    def _name(self, case: Case) -> str:
        doubted = not confirmed(self._records, case)
        return case.name + " \N{DAGGER}" * case.assembled + " \N{DOUBLE DAGGER}" * doubted

    def _large(self) -> list[tuple[Case, Outcome]]:
        cases = [case for case in self._cases if case.group == "large"]
        return [(case, each) for case in cases if (each := self._alone(case)).runs]

    def _alone(self, case: Case, tenth: bool = False) -> Outcome:
        return self._of(trials.alone(case, tenth))

    def _models(self, crossover: int) -> list[Comparison]:
        return [pair[crossover] for pair in self._pairs if pair[0].case.group == "models"]

    def _of(self, trial: trials.Trial) -> Outcome:
        return outcome(self._records, trial)


def _table(caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return markdown_table(Table("", caption, header, rows)).rstrip()


def _section(title: str, caption: str, header: list[str], rows: list[list[str]]) -> list[str]:
    return [f"## {title}", _table(caption, header, rows)] if rows else []


def _all_runs(planned: Sequence[trials.Trial], records: Records) -> Iterator[dict[str, Any]]:
    for trial in planned:
        for repeat, run in enumerate(records.runs(trial)):
            row = {"case": trial.case.name, "side": trial.side, "contender": trial.label}
            values = asdict(run) | {
                "rank_megabytes": " ".join(f"{peak:.0f}" for peak in run.rank_megabytes),
                "phases": "; ".join(
                    f"{name} {phase['seconds']:.4g} s, {phase['iterations']} iterations"
                    for name, phase in run.phases.items()
                ),
            }
            values["gaps"] = "; ".join(f"{gap:.3g} at {seconds:g} s" for seconds, gap in run.gaps)
            del values["version"]
            yield {**row, "repeat": repeat, **values}
