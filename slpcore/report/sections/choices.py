"""Whether the order and the other options matter, and which setting is best."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from slpcore.report import style
from slpcore.report.document import NOTHING, Plot, Section, Table, counted, listing
from slpcore.report.sample import CASE, CELL, Comparison, Sample, Variant, compare
from slpcore.report.statistics import Estimate

_NEGLIGIBLE = 0.02
_HEADER = ["Work", "Range over problems", "Time", "Pairs", "Lost", "Gained"]
_KEY = (
    "Work and {clock} time are geometric means over problems, of ratios between runs with the same "
    "n, p and seed. Lost and gained count the cases that only one side solved."
)
_OPTIONS = ("time_slice", "early_cuts", "drop_cuts", "simplex", "gap")


def orders(sample: Sample) -> Section:
    section = Section("Order", measured=sample.measured)
    runs = sample.contested
    base = sample.of(sample.baseline, runs)
    groups = {order: sample.of(sample.with_order(order), runs) for order in runs["order"].unique()}
    found = {order: c for order, group in groups.items() if (c := compare(group, base))}
    if len(found) < 2:
        section.parts.append("This needs a problem that was solved in two orders.")
        return section
    found = dict(sorted(found.items(), key=lambda item: item[1].work.value))
    p, own = runs["processors"].iloc[0], sample.baseline.order
    caption = f"Each order against {own}, at p = {p}. {_KEY.format(clock=sample.clock)}"
    rows = [[order, *_cells(comparison)] for order, comparison in found.items()]
    section.parts.append(_spread_plot({order: groups[order] for order in found}, base, own, p))
    section.parts.append(Table("orders", caption, ["Order", *_HEADER], rows))
    reliable = [order for order, comparison in found.items() if not comparison.lost]
    least, most = reliable[0], list(found)[-1]
    fastest = min(reliable, key=lambda order: found[order].time.value)
    time = found[fastest].time
    speed = f"{fastest} is best, at {time.text()} of {own}'s"
    speed = f"none clearly beats {own}" if time.value >= 1 or time.high >= 1 else speed
    section.findings.append(
        f"At p = {p}, order changes work by a factor of "
        f"{found[most].work.value / found[least].work.value:.2f}: {least} needs the least, "
        f"{found[least].work.text()} of {own}'s, and {most} the most. "
        f"In {sample.clock} time {speed}."
    )
    return section


def options(sample: Sample) -> Section | None:
    """Each option against the runs that differ in nothing else."""
    runs = sample.runs[sample.runs["subproblems"] > 1]
    variants = [sample.variants[label] for label in runs["variant"].unique()]
    found: dict[str, Comparison] = {}
    for key in _OPTIONS:
        usual = getattr(sample.baseline, key)
        for value in dict.fromkeys(getattr(variant, key) for variant in variants):
            twins = {
                str(variant): str(replace(variant, **{key: usual}))
                for variant in variants
                if getattr(variant, key) == value != usual
            }
            changed = runs[runs["variant"].isin(twins)]
            changed = changed.assign(variant=changed["variant"].map(twins))
            if twins and (comparison := compare(changed, runs, [*CASE, "variant"])):
                words = replace(Variant(), **{key: value}).changes()
                found[words[0] if words else f"{key} {value}"] = comparison
    if not found:
        return None
    caption = "Each option against runs that differ in nothing else. "
    caption += _KEY.format(clock=sample.clock)
    rows = [[name, effect(c), *_cells(c)] for name, c in found.items()]
    table = Table("options", caption, ["Option", "Effect on work", *_HEADER], rows)
    effects = [
        f"{name}, {c.work.text()} ({effect(c)}) and {c.time.text()}" for name, c in found.items()
    ]
    finding = f"What an option multiplies work and {sample.clock} time by: {'; '.join(effects)}."
    return Section("Other options", [table, *_cuts_held(runs)], [finding], sample.measured)


def effect(comparison: Comparison) -> str:
    work = comparison.work
    if comparison.lost > comparison.gained:
        return "solves fewer"
    if abs(work.value - 1) < _NEGLIGIBLE:
        return "negligible"
    if work.low <= 1 <= work.high:
        return "no clear effect"
    word = "helps" if work.value < 1 else "hurts"
    return f"{word} on one seed" if np.isnan(work.low) else word


def split_seeds(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs to choose on and the runs to judge on: every other seed, and the rest."""
    choosing = runs["seed"].isin(sorted(runs["seed"].unique())[::2])
    return runs[choosing], runs[~choosing]


def rank(sample: Sample) -> dict[str, Comparison]:
    """Each variant on the choosing seeds, best first. One that missed or lost a case comes last."""
    runs, _ = split_seeds(sample.contested)
    base = sample.of(sample.baseline, runs)
    cells = len(base[CELL].drop_duplicates())
    ranked = []
    for label, group in runs.groupby("variant", sort=False):
        if comparison := compare(group, base):
            barred = comparison.lost > 0 or len(group[CELL].drop_duplicates()) < cells
            ranked.append(((barred, round(comparison.work.value, 9)), str(label), comparison))
    return {label: c for _, label, c in sorted(ranked, key=lambda entry: entry[0])}


def best_setting(sample: Sample, ranked: dict[str, Comparison]) -> Section | None:
    choosing, judging = split_seeds(sample.contested)
    base = sample.of(sample.baseline, judging)
    judged = {label: compare(judging[judging["variant"] == label], base) for label in ranked}
    if len(ranked) < 2 or (verdict := judged[winner := next(iter(ranked))]) is None:
        return None
    p, problems = base["processors"].iloc[0], counted(len(verdict.by_problem), "problem")
    if len(verdict.by_problem) == 1:
        problems = f"one problem ({next(iter(verdict.by_problem))})"
    held_out = judging.loc[judging["variant"] == winner, "seed"].nunique()
    if winner == str(sample.baseline):
        finding = f"None of {counted(len(ranked) - 1, 'other setting')} beats {winner} at p = {p}."
    else:
        finding = (
            f"The least work of {len(ranked)} settings at p = {p} comes from {winner}. On "
            f"{counted(held_out, 'seed')} not used to choose it, over {problems}, it "
            f"{_outcome(verdict, sample)}."
        )
        # The least work may come from leaving processors idle.
        prompt = next(label for label, c in ranked.items() if c.time.value <= 1)
        if prompt not in (winner, str(sample.baseline)) and (second := judged[prompt]):
            finding += f" The best that was no slower, {prompt}, {_outcome(second, sample)}."
    rows = [
        [label, f"{chosen.work.value:.2f}", *_cells(judged[label])]
        for label, chosen in ranked.items()
    ]
    caption = (
        f"Every setting tried, against {sample.baseline} at p = {p}, ranked on every other seed "
        f"({choosing['seed'].nunique()}); one that lost or missed a case there comes last. The "
        f"columns from Work on use only the remaining seeds. {_KEY.format(clock=sample.clock)}"
    )
    table = Table("settings", caption, ["Setting", "When chosen", *_HEADER], rows)
    section = Section("The best setting", [table], [finding], sample.measured)
    if winner != str(sample.baseline) and len(verdict.by_problem) > 1:
        section.parts.insert(0, _best_plot(sample, judging, winner, verdict))
    return section


def _outcome(comparison: Comparison, sample: Sample) -> str:
    work = comparison.work
    saving = Estimate(1 - work.value, 1 - work.high, 1 - work.low)
    lost = f", leaving {counted(comparison.lost, 'run')} unsolved" if comparison.lost else ""
    return (
        f"saves {saving.text('.0%')} of {sample.baseline}'s work and takes "
        f"{comparison.time.text()} times its {sample.clock} time{lost}"
    )


def _cells(comparison: Comparison | None) -> list[str]:
    if comparison is None:
        return [NOTHING] * len(_HEADER)
    ratios = comparison.by_problem.values()
    counts = (comparison.pairs, comparison.lost, comparison.gained)
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}" if len(ratios) > 1 else NOTHING
    return [comparison.work.text(), spread, comparison.time.text(), *map(str, counts)]


def _cuts_held(runs: pd.DataFrame) -> list[str]:
    keys = [*CASE, "order", *(key for key in _OPTIONS if key != "drop_cuts")]
    pairs = runs[runs["drop_cuts"]].merge(runs[~runs["drop_cuts"]], on=keys, suffixes=("", "_kept"))
    if pairs.empty:
        return []
    return [
        "Dropping is meant to save memory. The most cuts that any subproblem held was "
        f"{pairs['most_cuts'].max()} with it and {pairs['most_cuts_kept'].max()} without."
    ]


def _spread_plot(groups: dict[str, pd.DataFrame], base: pd.DataFrame, own: str, p: int) -> Plot:
    usual = base[base["solved"]].groupby(CELL, as_index=False).agg(usual=("work", "median"))
    data = pd.concat(groups.values()).merge(usual, on=CELL)
    data = data[data["solved"]].assign(relative_work=lambda runs: runs["work"] / runs["usual"])
    figure, axes = style.new_figure(0.7 + 0.26 * len(groups))
    axes.axvline(1, color=style.GREY, lw=0.6)
    values = [data.loc[data["order"] == order, "relative_work"] for order in groups]
    axes.boxplot(
        values,
        orientation="horizontal",
        tick_labels=list(groups),
        whis=(0, 100),
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": style.SKY, "lw": 0.6},
        medianprops={"color": style.BLACK, "lw": 1.2},
        whiskerprops={"lw": 0.6},
        capprops={"lw": 0.6},
    )
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set(xlabel=f"Work, relative to the median of {own}")
    style.log_axis(axes, "x")
    problems = listing(list(data["problem"].unique()), most=8)
    caption = f"The spread of work over seeds at p = {p}, on {problems}: quartiles and extremes."
    return Plot("work_by_order", caption, figure, data[["order", *CASE, "work", "relative_work"]])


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
    axes.set_yticks(range(len(rows)), [style.shorten(name, 16) for name, _ in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set(xlabel=f"Relative to {sample.baseline}")
    figure.suptitle(winner, size=8)
    style.log_axis(axes, "x")
    style.legend_below(figure, handles, ["work", f"{sample.clock} time"])
    columns = [f"{kind}{end}" for kind in ("work", "time") for end in ("", "_low", "_high")]
    data = [(name, *astuple(c.work), *astuple(c.time)) for name, c in rows]
    caption = "The best setting on seeds not used to choose it, with 95% intervals. Left is better."
    return Plot("best_setting", caption, figure, pd.DataFrame(data, columns=["problem", *columns]))
