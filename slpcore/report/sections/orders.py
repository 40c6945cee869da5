"""Whether the order of Benders's solves matters."""

import pandas as pd

from slpcore.report import style, words
from slpcore.report.document import Plot, Section, Table, listing
from slpcore.report.sample import CASE, Comparison, Sample, compare
from slpcore.report.sections import comparisons


def orders(sample: Sample) -> Section | None:
    runs = sample.contested
    base, own = sample.of(sample.baseline, runs), sample.baseline.order
    groups = {order: sample.of(sample.with_order(order), runs) for order in runs["order"].unique()}
    found = {order: c for order, group in groups.items() if (c := compare(group, base))}
    if len(found) < 2:
        return None
    found = dict(sorted(found.items(), key=lambda item: item[1].work.value))
    p = runs["processors"].iloc[0]
    section = Section("Which order is best?", measured=sample.measured)
    section.findings.append(
        "When more subproblems wait than there are free processors, the order says which is solved "
        f"next. Benders was run in {len(found)} orders at p = {p}, on "
        f"{words.problems(list(found[own].by_problem))}. Against {_named(own)}, "
        f"{_verdict(found, groups, sample.clock)}"
    )
    meanings = [words.ORDERS.get(order, f"{order} is this study's own") for order in groups]
    section.appendix.append(f"The orders: {'; '.join(meanings)}.")
    section.parts.append(_spread_plot({order: groups[order] for order in found}, base, own))
    rows = [[order, *comparisons.row(c)] for order, c in found.items() if order != own]
    caption = f"Each order against {own}, at p = {p}. {comparisons.key(own)}"
    header = ["Order", *comparisons.header(sample.clock)]
    section.appendix.append(Table("orders", caption, header, rows).trimmed())
    return section


def _verdict(found: dict[str, Comparison], groups: dict[str, pd.DataFrame], clock: str) -> str:
    """An order that fails where the baseline succeeds cannot win."""
    reliable = {order: c for order, c in found.items() if not c.lost}
    thrifty = [order for order, c in reliable.items() if c.work.direction < 0]
    if thrifty:
        best, *others = thrifty
        close = [
            o
            for o in others
            if not (c := compare(groups[o], groups[best])) or c.work.direction <= 0
        ]
        text = f"{_named(best)} {comparisons.outcome(found[best], clock)}"
        text += f"; {listing(close)} save{'s' * (len(close) == 1)} about as much work" * bool(close)
    else:
        best, text = "", "no order clearly saves work"
    sentences = [f"{text}."]
    quick = [order for order, c in reliable.items() if c.time.direction < 0]
    if not quick:
        sentences[0] = text + (". No order clearly saves" if best else " or") + f" {clock} time."
    elif (fastest := min(quick, key=lambda order: found[order].time.value)) != best:
        sentences.append(
            f"The quickest, {_named(fastest)}, {comparisons.outcome(found[fastest], clock)}."
        )
    worst = list(found)[-1]
    if found[worst].work.direction > 0:
        sentences.append(
            f"The worst, {_named(worst)}, needs {words.amount(found[worst].work.value, 'work')}."
        )
    return " ".join(sentences)


def _named(order: str) -> str:
    return f"{order} ({words.ORDERS_IN_BRIEF[order]})" if order in words.ORDERS_IN_BRIEF else order


def _spread_plot(groups: dict[str, pd.DataFrame], base: pd.DataFrame, own: str) -> Plot:
    cell = ["instance", "subproblems"]
    usual = base[base["solved"]].groupby(cell, as_index=False).agg(usual=("work", "median"))
    data = pd.concat(groups.values()).merge(usual, on=cell)
    data = data[data["solved"]].assign(relative_work=lambda runs: runs["work"] / runs["usual"])
    figure, axes = style.new_figure(0.7 + 0.26 * len(groups))
    axes.axvline(1, color=style.GREY, lw=0.6)
    values = [data.loc[data["order"] == order, "relative_work"] for order in groups]
    axes.boxplot(
        values,
        orientation="horizontal",
        tick_labels=[style.shorten(order, 20) for order in groups],
        whis=(0, 100),
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": style.series(0)["color"], "alpha": 0.5, "lw": 0.6},
        medianprops={"color": style.BLACK, "lw": 1.2},
        whiskerprops={"lw": 0.6},
        capprops={"lw": 0.6},
    )
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set(xlabel=f"Work, relative to {style.shorten(own, 14)}")
    style.log_axis(axes, "x")
    caption = (
        f"The work of each order's runs, over the median work of {own} on the same instance. A box "
        "holds the middle half of the runs, and its whiskers all of them."
    )
    return Plot("work_by_order", caption, figure, data[["order", *CASE, "work", "relative_work"]])
