"""Dolan and Moré's performance profiles."""

import numpy as np
import pandas as pd

from slpcore.report import style
from slpcore.report.document import Plot, Section, listing
from slpcore.report.sample import CASE, Sample
from slpcore.report.sections import curves
from slpcore.terminal import counted

_SHOWN = 0.9  # the share of all ratios that the axis reaches
_DASHES = ("-", "--", "-.", ":")


def profiles(sample: Sample, best: str | None) -> Section | None:
    """Of the orders and the best setting, or else of the numbers of subproblems."""
    runs, case = sample.contested, CASE
    wanted = [best, *(str(sample.with_order(order)) for order in runs["order"].unique())]
    runs = runs[runs["variant"].isin(wanted)].assign(rival=lambda runs: runs["variant"])
    if runs["rival"].nunique() < 2:
        runs, case = sample.base, ["problem", "instance", "seed"]
        runs = runs[runs["processors"] == runs["processors"].min()]
        runs = runs.assign(rival=[f"n = {n}" for n in runs["subproblems"]])
    ratios = performance_ratios(runs, case)
    if ratios.shape[1] < 2 or ratios.empty:
        return None
    return Section("Performance profiles", measured=sample.measured, appendix=[_plot(ratios)])


def performance_ratios(runs: pd.DataFrame, case: list[str]) -> pd.DataFrame:
    """Work over the least on each case that every rival ran; infinite where a rival failed."""
    cost = runs.assign(cost=runs["work"].astype(float).where(runs["solved"], np.inf))
    table = cost.pivot(index=case, columns="rival", values="cost")[runs["rival"].unique()].dropna()
    table = table[np.isfinite(table).any(axis=1)]
    return table.div(table.min(axis=1), axis=0)


def _plot(ratios: pd.DataFrame) -> Plot:
    figure, axes = style.new_figure()
    values = ratios.to_numpy()
    finite = values[np.isfinite(values)]
    end = max(1.05, float(np.quantile(finite, _SHOWN)))  # a few outliers would squeeze the rest
    shares = np.arange(1, len(ratios) + 1) / len(ratios)
    ordered = {str(name): np.sort(ratios[name].to_numpy()) for name in ratios.columns}
    shown = ordered if len(ordered) <= curves.MOST_LINES + 1 else curves.few(ordered)
    lines = []
    for index, own in enumerate(shown.values()):
        solved = np.isfinite(own)
        x, y = [1, *own[solved], 2 * finite.max()], [0, *shares[solved], solved.mean()]
        colour, dash = style.series(index)["color"], _DASHES[index % len(_DASHES)]
        look = {"color": colour, "ls": dash}
        if index == curves.MOST_LINES:  # the palette has run out
            look = {"color": style.GREY, "lw": 2, "zorder": 1}
        lines += axes.step(x, y, where="post", **look)
    axes.set(xlabel="Work, as a multiple of the least", ylabel="Share of cases", ylim=(0, 1.03))
    axes.dataLim.intervalx = (1, end)
    style.log_axis(axes, "x")
    style.legend_below(figure, lines, list(shown))
    data = [(name, r, s) for name, own in ordered.items() for r, s in zip(own, shares, strict=True)]
    problems = listing(list(ratios.index.get_level_values("problem").unique()))
    caption = (
        f"For each setting of Benders, the share of {counted(len(ratios), 'case')} that it solved "
        "within a given multiple of the least work that any setting needed. A case is one "
        f"instance and seed, on {problems}. Higher is better."
    )
    if finite.max() > axes.get_xlim()[1]:
        caption += f" The largest multiple, {finite.max():.1f}, lies beyond the axis."
    return Plot(
        "profiles", caption, figure, pd.DataFrame(data, columns=["rival", "ratio", "share"])
    )
