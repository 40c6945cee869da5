"""Measured times, and each method against HiGHS."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from slpcore.report import style, words
from slpcore.report.document import NOTHING, Part, Plot, Section, Table, listing
from slpcore.report.sample import Runs, by_problem, ratio
from slpcore.report.sections import curves
from slpcore.report.statistics import Estimate
from slpcore.terminal import counted

_MARK = "†"
_SETUP = ["problem", "method", "solver", "backend", "subproblems", "processors", "variant"]
_NAMED = 2  # problems that one clause of the finding names


@dataclass(frozen=True)
class _Setup:
    """The repetitions of one setting on one problem."""

    runs: pd.DataFrame

    def __getitem__(self, column: str) -> Any:
        return self.runs[column].iloc[0]

    @property
    def failed(self) -> bool:
        return not self.runs["solved"].all()

    @property
    def median(self) -> float:
        return float(self.runs["seconds"].median())

    @property
    def label(self) -> str:
        method = self["method"]
        details = [self["solver"]] if method == "direct" else []
        details += [self["backend"]] if self["backend"] != "threads" else []
        details += [self["variant"]] if self["variant"] not in ("", "fifo") else []
        details += ["fell back to HiGHS"] if self.runs["fell_back"].any() else []
        details += ["changed course"] * any(self.runs["solved"] & (self.runs["message"] != ""))
        name = "HiGHS" if method == "direct" else words.capital(method)
        return name + (f" ({', '.join(details)})" if details else "")

    @property
    def sizes(self) -> list[str]:
        n = NOTHING if pd.isna(self["subproblems"]) else str(self["subproblems"])
        return [n, f"{self['processors']}{_MARK * bool(self['oversubscribed'])}"]


def methods(study: Runs) -> Section | None:
    """Each method at its best setting, on the problems where several met."""
    contests = {name: _best_of_each(own) for name, own in by_problem(_timed(study)).items()}
    contests = {name: best for name, best in contests.items() if len(best) > 1}
    if not contests:
        return None
    everywhere = [
        m for m in reversed(words.METHODS) if all(m in best for best in contests.values())
    ]
    rival = "direct" if any("direct" in best for best in contests.values()) else None
    rival = rival or next(iter(everywhere), next(iter(next(iter(contests.values())))))
    speedups: dict[str, dict[str, Estimate | None]] = {}
    rows = []
    for name, best in contests.items():
        for method, setup in best.items():
            text = "unfinished" if setup.failed else NOTHING
            if method != rival and rival in best:
                own = speedups.setdefault(method, {})
                if setup.failed or best[rival].failed:
                    own[name] = None if setup.failed else Estimate(math.inf)
                else:
                    own[name] = speedup = ratio(best[rival].runs, setup.runs, "seconds")
                    text = speedup.text()
            rows.append([name, setup.label, *setup.sizes, f"{setup.median:.3g}", text])
    other = words.METHODS[rival]
    verdicts = [_verdict(method, own) for method, own in speedups.items()]
    finding = words.sentences(f"Against {other} at its best, in measured time", verdicts)
    if any(len(setup.runs) < 2 for best in contests.values() for setup in best.values()):
        finding += f" {words.SINGLE}"
    caption = (
        "Each method at the fastest of its settings that always finished, with no more processors "
        "than cores if there is one. If every method was run with crossover, only those runs count."
    )
    header = ["Problem", "Method", "n", "p", "Median seconds", f"Speedup over {other}"]
    parts: list[Part] = [_plot(curves.few(contests)), Table("methods", caption, header, rows)]
    return Section("Which method is fastest?", parts, [finding], True, "methods")


def timings(study: Runs) -> Section | None:
    runs = _timed(study)
    resumed = int(study.every["resumed"].sum())
    if runs.empty:
        return None
    rows = [
        [
            *(setup["problem"], setup.label, *setup.sizes),
            f"{setup.runs['solved'].sum()} of {len(setup.runs)}",
            f"{setup.median:.3g}",
            words.span(f"{seconds:.3g}" for seconds in sorted(setup.runs["seconds"])),
        ]
        for setup in _setups(runs)
    ]
    caption = "Measured seconds from the model in memory to the checked answer, or to the limit."
    if runs["oversubscribed"].any():
        caption += f" {_MARK} More processors than cores, so the time says nothing about speedup."
    header = ["Problem", "Method", "n", "p", "Runs solved", "Median seconds", "Range"]
    section = Section(
        "Every measured time", [Table("timings", caption, header, rows)], measured=True
    )
    if resumed:
        section.parts.append(f"Left out for resuming from a checkpoint: {counted(resumed, 'run')}.")
    return section


def _timed(study: Runs) -> pd.DataFrame:
    runs = study.every[study.every["measured"] & study.every["seconds"].notna()]
    return runs[~runs["resumed"] & (runs["split"] == "")]


def _setups(runs: pd.DataFrame) -> list[_Setup]:
    return [_Setup(own) for _, own in runs.groupby(_SETUP, sort=False, dropna=False)]


def _best_of_each(runs: pd.DataFrame) -> dict[str, _Setup]:
    like_for_like = bool(runs.groupby("method")["crossover"].any().all())

    def merit(setup: _Setup) -> tuple[bool, ...]:
        # Undivided, these two are HiGHS under another name.
        borrowed = setup["method"] in ("benders", "windows") and setup["subproblems"] == 1
        unfair = like_for_like and not setup["crossover"]
        departed = any(setup.runs["solved"] & (setup.runs["message"] != ""))
        return borrowed or departed, unfair, setup["oversubscribed"], setup.failed

    best: dict[str, _Setup] = {}
    for setup in sorted(_setups(runs), key=lambda setup: (merit(setup), setup.median)):
        best.setdefault(setup["method"], setup)
    return {method: best[method] for method in reversed(words.METHODS) if method in best}


def _verdict(method: str, speedups: dict[str, Estimate | None]) -> str:
    """Wins, then draws, losses and failures. None stands for a failure of the method's."""
    known = {name: speedup for name, speedup in speedups.items() if speedup}
    clauses = []
    for way, word in ((1, "fast"), (-1, "slow")):
        own = {
            k: s.value**way for k, s in known.items() if s.direction == way and s.value < math.inf
        }
        factors = sorted(own.values())
        if len(own) > _NAMED:
            span = words.span(map(words.times, factors))
            clauses.append(f"is {span} times as {word} on {counted(len(own), 'problem')}")
        elif own:
            each = [f"{words.times(factor)} times as {word} on {k}" for k, factor in own.items()]
            clauses.append(f"is {listing(each)}")
    for names, text in (
        ([k for k, s in known.items() if not s.direction], "is not clearly faster or slower on"),
        (
            [k for k, s in known.items() if s.value == math.inf],
            "finished where its rival did not, on",
        ),
        ([k for k in speedups if k not in known], "did not always finish on"),
    ):
        if names:
            where = counted(len(names), "problem") if len(names) > _NAMED else listing(names)
            clauses.append(f"{text} {where}")
    return f"{words.METHODS[method]} {', and '.join(clauses)}"


def _plot(contests: dict[str, dict[str, _Setup]]) -> Plot:
    figure, grid = style.panels(len(contests), 0.8 + 0.28 * max(map(len, contests.values())), 3.0)
    data = []
    for axes, (name, best) in zip(grid, contests.items(), strict=True):
        for place, (method, setup) in enumerate(best.items()):
            look = style.series(list(words.METHODS).index(method))
            look |= {"marker": ">", "mfc": "white"} if setup.failed else {}
            low, high = setup.runs["seconds"].min(), setup.runs["seconds"].max()
            error = [[setup.median - low], [high - setup.median]]
            axes.errorbar(setup.median, place, xerr=error, ms=5, **look)
            data.append(
                (name, setup.label, *setup.sizes, not setup.failed, setup.median, low, high)
            )
        axes.set_yticks(
            range(len(best)),
            [style.shorten(s.label, 30).replace(" (", "\n(") for s in best.values()],
        )
        axes.set(xlabel="Measured seconds", ylim=(len(best) - 0.5, -0.5))
        axes.set_title(style.shorten(name))
        style.log_axis(axes, "x")
    caption = (
        "The median and the range of each method's time, at its best setting. An open triangle "
        "marks a method that did not always finish, and so needs longer than shown."
    )
    columns = [
        "problem",
        "method",
        "subproblems",
        "processors",
        "finished",
        "median",
        "least",
        "most",
    ]
    return Plot("methods", caption, figure, pd.DataFrame(data, columns=columns))
