"""Entriken's experiments on DIET7, over every split of the days and every shuffle that was run."""

import numpy as np
import pandas as pd

from slpcore.report import style, words
from slpcore.report.document import NOTHING, Plot, Section, Table, listing
from slpcore.report.sample import Sample, by, finished
from slpcore.report.sections import claims, published
from slpcore.report.sections.published import TABLE_5_1
from slpcore.report.statistics import SLIGHT
from slpcore.study.problem import Problem
from slpcore.terminal import counted

_DAYS = 7
_BAND = (0.1, 0.9)  # the quantiles that a bar spans


def is_diet7(problem: Problem) -> bool:
    plain = not any(value for key, value in problem.parameters.items() if key != "seed")
    return plain and (problem.generator, problem.periods) == ("diet", _DAYS)


def reproduction(sample: Sample) -> Section | None:
    problem = next(filter(is_diet7, sample.problems.values()), None)
    if problem is None or sample.baseline.order != "fifo":
        return None
    every = sample.by_simplex(sample.every[sample.every["name"] == problem.name])
    work = {simplex: _work(runs) for simplex, runs in every.items()}
    if not (work := {simplex: own for simplex, own in work.items() if {1, 2, 3} <= set(own)}):
        return None
    his = {s: every[s][every[s]["subproblems"].isin(TABLE_5_1)] for s in work}
    section = Section("Is the work least at two subproblems?", measured=sample.measured)
    section.findings = _findings(his, work, problem.name)
    section.parts = [_figure_5_1(work), _claims_table(his)]
    simplex, runs = next(iter(his.items()))
    runs = runs[runs["solved"] & (runs["split"] == "") & (runs["machine"] == sample.machine)]
    runs = runs[runs["shuffle"] == runs["shuffle"].min()]
    section.appendix = [claims.KEY, _splits_table(work), published.COUNTING]
    section.appendix += published.tables(sample, runs, f"{simplex} simplex, no shuffle")
    return section


def _work(runs: pd.DataFrame) -> dict[int, pd.DataFrame]:
    groups = finished(by(runs[runs["processors"] == 1], "subproblems"))
    return {n: claims.serial_work(own) for n, own in groups.items()}


def _typical(work: dict[int, pd.DataFrame]) -> dict[int, float]:
    return {n: float(own["work"].median()) for n, own in work.items()}


def _findings(
    his: dict[str, pd.DataFrame], work: dict[str, dict[int, pd.DataFrame]], name: str
) -> list[str]:
    runs = next(iter(his.values()))
    tried = listing(list(map(str, by(runs, "subproblems"))))
    splits = len(runs[["subproblems", "split"]].drop_duplicates())
    cases = [f"{splits} splits of the days into subproblems"] * bool(runs["split"].any())
    cases += [counted(runs["shuffle"].nunique(), "shuffle")] * bool(runs["shuffle"].any())
    shares = [
        f"{claims.cell(claims.least_at_two(own))} of cases with {words.simplex(simplex)}"
        for simplex, own in his.items()
    ]
    typical = []
    for simplex, own in work.items():
        medians = _typical(own)
        best = min(medians, key=medians.__getitem__)
        text = "no n typically needs less work than the undivided LP"
        if (ratio := medians[best] / medians[1]) <= 1 - SLIGHT:
            near = [str(n) for n in medians if medians[n] < (1 + SLIGHT) * medians[best]]
            text = f"the median work is least at n = {listing(near)}, where it is {ratio:.0%} of "
            text += "the undivided LP's"
        typical.append(f"With the {simplex} simplex, {text}.")
    return [
        f"Entriken found that Benders needs the least work on {name} at n = 2. Among n = {tried}"
        f"{f', over {listing(cases)}' * bool(cases)}, that holds in {', and in '.join(shares)}.",
        " ".join(typical),
    ]


def _claims_table(his: dict[str, pd.DataFrame]) -> Table:
    """The fourth claim has a section of its own."""
    rows = [
        [claim, simplex, claims.cell(test(runs[runs["split"] == ""])), claims.cell(every)]
        for claim, test in list(claims.CLAIMS.items())[:3]
        for simplex, runs in his.items()
        for every in [test(runs) if runs["split"].any() else None]
    ]
    header = ["Entriken's claim", "Simplex method", "With his splits", "With every split"]
    caption = "The share of cases in which each claim holds, at Entriken's values of n."
    return Table("claims", caption, header, rows).trimmed()


def _splits_table(work: dict[str, dict[int, pd.DataFrame]]) -> Table:
    rows = [
        [
            *(simplex, str(n), str(sum(TABLE_5_1[n].works)) if n in TABLE_5_1 else NOTHING),
            *(str(own["split"].nunique()), str(len(own)), f"{own['work'].median():.0f}"),
            words.span(f"{value:.0f}" for value in sorted(own["work"])),
        ]
        for simplex, groups in work.items()
        for n, own in groups.items()
    ]
    header = ["Simplex method", "n", "Entriken's work", "Splits", "Runs", "Median work", "Range"]
    return Table("splits", "Work on one processor, over the splits and shuffles.", header, rows)


def _figure_5_1(work: dict[str, dict[int, pd.DataFrame]]) -> Plot:
    figure, axes = style.new_figure(2.4)
    his = {n: sum(run.works) for n, run in TABLE_5_1.items()}
    lines = axes.plot(list(his), list(his.values()), color=style.GREY, marker="D", ls="--")
    data = [pd.DataFrame({"source": "Entriken", "subproblems": list(his), "work": his.values()})]
    for index, (simplex, groups) in enumerate(work.items()):
        look, places = style.series(index), np.array([*groups]) + 0.1 * (2 * index + 1 - len(work))
        lines += axes.plot(places, list(_typical(groups).values()), **look)
        low, high = np.array([own["work"].quantile(_BAND) for own in groups.values()]).T
        axes.vlines(places, low, high, look["color"], lw=4, alpha=0.3)
        data += [own.assign(source=f"{simplex} simplex") for own in groups.values()]
    axes.set(xlabel="Subproblems, n", ylabel="Work", xticks=range(1, _DAYS + 1))
    style.log_axis(axes, "y")
    style.legend_below(figure, lines, ["Entriken (1988)", *(f"{s} simplex" for s in work)])
    caption = (
        "Work on DIET7 on one processor: Entriken's Table 5.1, and this study's medians. A bar "
        f"spans the middle {_BAND[1] - _BAND[0]:.0%} of the splits and shuffles."
    )
    return Plot("figure_5_1", caption, figure, pd.concat(data).rename(columns={"subproblems": "n"}))
