"""Which combination of order and options is best, chosen on some runs and judged on others."""

from dataclasses import astuple

import numpy as np
import pandas as pd

from slpcore.report import style
from slpcore.report.document import Plot, Section, Table
from slpcore.report.sample import CELL, Comparison, Sample, compare, draws
from slpcore.report.sections import comparisons
from slpcore.terminal import counted


def halves(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs to choose on and to judge on: every other instance, or else every other seed."""
    places = draws(runs).groupby(runs["problem"]).transform(lambda own: pd.factorize(own)[0])
    choosing = places.astype(int) % 2 == 0
    return runs[choosing], runs[~choosing]


def rank(sample: Sample) -> dict[str, Comparison]:
    """Each variant on the choosing half, best first. One that missed or lost a case comes last."""
    runs, _ = halves(sample.contested)
    base = sample.of(sample.baseline, runs)
    cells = len(base[CELL].drop_duplicates())
    ranked = []
    for label, group in runs.groupby("variant", sort=False):
        if comparison := compare(group, base):
            barred = comparison.lost > 0 or len(group[CELL].drop_duplicates()) < cells
            ranked.append(((barred, round(comparison.work.value, 9)), str(label), comparison))
    return {label: c for _, label, c in sorted(ranked, key=lambda entry: entry[0])}


def best_setting(sample: Sample, ranked: dict[str, Comparison]) -> Section | None:
    """Only where orders and options were combined: otherwise their own sections say it all."""
    own = sample.baseline
    variants = [sample.variants[label] for label in ranked]
    if all(len(v.changes()) - len(own.changes()) + (v.order != own.order) < 2 for v in variants):
        return None
    _, judging = halves(sample.contested)
    base = sample.of(own, judging)
    judged = {label: compare(judging[judging["variant"] == label], base) for label in ranked}
    if (verdict := judged[winner := next(iter(ranked))]) is None:
        return None
    p, clock = base["processors"].iloc[0], sample.clock
    unit = "instances" if base["instance"].nunique() > base["problem"].nunique() else "seeds"
    finding = f"Of {counted(len(ranked), 'setting')} of Benders at p = {p} (each an order "
    finding += "plus options), "
    if winner == str(own):
        finding += f"none needed less work than {own} on the {unit} used to choose."
    elif not verdict.work.direction:
        finding += f"the one chosen on half of the {unit} does not clearly beat {own} on the rest."
    else:
        finding += (
            f"{winner} needed the least work on half of the {unit}. On the other half, against "
            f"{own}, it {comparisons.outcome(verdict, clock)}."
        )
        # The least work may come from leaving processors idle.
        prompt = next(label for label, c in ranked.items() if c.time.value <= 1)
        if prompt != winner and (second := judged[prompt]) and second.work.direction < 0:
            finding += (
                f" The best that was no slower, {prompt}, {comparisons.outcome(second, clock)}."
            )
    rows = [
        [label, f"{chosen.work.value:.2f}", *comparisons.row(judged[label])]
        for label, chosen in ranked.items()
        if label != str(own)
    ]
    caption = (
        f"Every setting against {own}, at p = {p}. Half of the {unit} select, and rank the rows; a "
        "setting that failed or was not run on some of them comes last. The later columns use only "
        f"the other half, so the choice cannot flatter them. {comparisons.key(str(own))}"
    )
    header = ["Setting", f"Work on the selection {unit}", *comparisons.header(clock)]
    table = Table("settings", caption, header, rows).trimmed()
    section = Section("Which combination is best?", [], [finding], sample.measured, [table])
    if verdict.work.direction < 0 and len(verdict.by_problem) > 1:
        section.parts.append(_best_plot(sample, judging, winner, verdict))
    return section


def _best_plot(sample: Sample, runs: pd.DataFrame, winner: str, verdict: Comparison) -> Plot:
    own, base = runs[runs["variant"] == winner], sample.of(sample.baseline, runs)
    found = [(name, compare(own[own["problem"] == name], base)) for name in verdict.by_problem]
    rows = [(name, c) for name, c in [*found, ("geometric mean", verdict)] if c is not None]
    figure, axes = style.new_figure(0.6 + 0.22 * len(rows))
    axes.axvline(1, color=style.GREY, lw=0.8)
    handles = []
    for index, estimates in enumerate(([c.work for _, c in rows], [c.time for _, c in rows])):
        value, low, high = np.array([astuple(estimate) for estimate in estimates]).T
        places = np.arange(len(rows)) + 0.3 * index - 0.15
        error = np.nan_to_num([value - low, high - value])
        handles.append(axes.errorbar(value, places, xerr=error, ls="", **style.series(index)))
    axes.axhline(len(rows) - 1.5, color=style.GREY, lw=0.4)
    axes.set_yticks(range(len(rows)), [style.shorten(name, 22) for name, _ in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set(xlabel=f"Relative to {style.shorten(str(sample.baseline))}")
    style.log_axis(axes, "x")
    style.legend_below(figure, handles, ["work", f"{sample.clock} time"])
    columns = [f"{kind}{end}" for kind in ("work", "time") for end in ("", "_low", "_high")]
    data = [(name, *astuple(c.work), *astuple(c.time)) for name, c in rows]
    caption = (
        f"Work and time of {winner} on the runs that were not used to choose it, with 95% "
        "intervals. Left of the grey line is a gain."
    )
    return Plot("best_setting", caption, figure, pd.DataFrame(data, columns=["problem", *columns]))
