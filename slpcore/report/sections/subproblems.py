"""How many subproblems to make: n* as the problem grows."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm

from slpcore.report import statistics, style
from slpcore.report.document import Plot, Section, Table, counted, listing
from slpcore.report.sample import Sample, by, by_problem, finished
from slpcore.report.sections import curves
from slpcore.report.statistics import Estimate


def subproblems(sample: Sample) -> Section:
    section = Section("How many subproblems", measured=sample.measured)
    work: dict[str, dict[int, Estimate]] = {}
    rows, best, edges, gains = [], {}, [], {}
    for name, runs in by_problem(sample.base).items():
        p = int(runs["processors"].min())
        tried = by(runs[runs["processors"] == p], "subproblems")
        groups = finished(tried)
        if len(groups) < 2:
            continue
        first, samples = min(groups), [group["work"] for group in groups.values()]
        work[name] = {
            n: statistics.ratio_of_means(g["work"], samples[0]) for n, g in groups.items()
        }
        work[name][first] = Estimate(1.0, 1.0, 1.0)
        least = statistics.first_near_least(list(groups), samples, 0.0)
        best[name] = int(least.value)
        if best[name] == max(tried):
            edges.append(name)
        n, fastest_p, speedup = _fastest(runs, groups[first])
        gains[name] = (speedup, n, fastest_p, first)
        unfinished = ", ".join(str(n) for n in tried if n not in groups) or "none"
        rows.append(
            [
                name,
                f"n = {first}, p = {p}",
                least.text(".0f"),
                work[name][best[name]].text(),
                f"n = {n}, p = {fastest_p}",
                speedup.text(),
                unfinished,
            ]
        )
    if not rows:
        section.parts.append("This needs a problem that was solved at two values of subproblems.")
        return section
    sharing = {n: [name for name in best if best[name] == n] for n in sorted(best.values())}
    places = "; ".join(f"{n} for {listing(names, most=4)}" for n, names in sharing.items())
    section.findings.append(f"Work is least at n* = {places}. {_in_time(gains, sample.clock)}")
    header = ["Problem", "Base", "n*", "Work at n*", "Fastest", "Its speedup", "Unfinished n"]
    caption = (
        f"The n with the least work at the base's p, and the n and p with the least {sample.clock} "
        f"time. Work and speedup are relative to the base ({sample.baseline})."
    )
    section.parts += [_work_plot(work, best), Table("best_subproblems", caption, header, rows)]
    if edges:
        section.parts.append(f"For {listing(edges)}, n* is the largest n tried and may lie beyond.")
    section.parts += _heat_map(sample)
    return section


def _in_time(gains: dict[str, tuple[Estimate, int, int, int]], clock: str) -> str:
    """Less work need not be less time, since each step has a fixed cost."""
    faster = {name: gain for name, gain in gains.items() if gain[1] != gain[3]}
    if not faster:
        return f"In {clock} time, no n and p beat the fewest subproblems."
    name, (speedup, n, p, _) = max(faster.items(), key=lambda item: item[1][0].value)
    return (
        f"In {clock} time, more subproblems pay on {len(faster)} of "
        f"{counted(len(gains), 'problem')}, at best by a factor of {speedup.text('.1f')} "
        f"({name}, n = {n}, p = {p})."
    )


def _fastest(runs: pd.DataFrame, base: pd.DataFrame) -> tuple[int, int, Estimate]:
    cells = {
        (n, p): cell
        for n, group in by(runs, "subproblems").items()
        for p, cell in finished(by(group, "processors")).items()
    }
    n, p = min(cells, key=lambda key: cells[key]["seconds"].mean())
    if cells[n, p].index.equals(base.index):
        return n, p, Estimate(1.0)
    return n, p, statistics.ratio_of_means(base["seconds"], cells[n, p]["seconds"])


def _work_plot(work: dict[str, dict[int, Estimate]], best: dict[str, int]) -> Plot:
    figure, axes = style.new_figure()
    shown = curves.few(work)
    axes.axhline(1, color=style.GREY, lw=0.6)
    lines = curves.draw(axes, shown)
    for line, (name, curve) in zip(lines, shown.items(), strict=True):
        n = best[name]
        axes.plot(n, curve[n].value, "o", ms=8, mfc="none", color=line.get_color(), mew=0.7)
    firsts = {min(curve) for curve in work.values()}
    base = f"n = {firsts.pop()}" if len(firsts) == 1 else "the least n"
    axes.set(xlabel="Subproblems, n", ylabel=f"Work, relative to {base}")
    style.log_axis(axes, "x", curves.levels(shown))
    style.log_axis(axes, "y")
    style.legend_below(figure, lines, list(shown))
    caption = f"Work against n, on the fewest processors. A ring marks n*.{curves.shown_of(work)}"
    data = curves.tidy(work, "problem", "subproblems", "relative_work")
    return Plot("work_by_subproblems", caption, figure, data)


def _heat_map(sample: Sample) -> list[Plot]:
    keys = ["problem", "subproblems", "processors"]
    cells = sample.base.groupby(keys, sort=False, as_index=False).agg(
        seconds=("seconds", "mean"), solved=("solved", "all"), runs=("seed", "size")
    )
    cells["seconds"] = cells["seconds"].where(cells["solved"])
    # The problem with the fullest grid, and of those the one with the longest runs.
    name, own = max(
        by_problem(cells).items(),
        key=lambda item: (item[1]["solved"].sum(), item[1]["seconds"].max()),
    )
    grid = own.pivot(index="processors", columns="subproblems", values="seconds")
    grid = grid.sort_index().sort_index(axis=1)
    if min(grid.shape) < 2:
        return []
    values = grid.to_numpy(dtype=float)
    relative = values / np.nanmin(values)
    figure, axes = style.new_figure(min(3.4, 1.0 + 0.25 * len(grid)))
    norm = LogNorm(1, max(1.1, np.nanmax(relative)))
    mesh = axes.pcolormesh(relative, cmap="cividis_r", norm=norm, edgecolors="white", lw=0.5)
    for n, p, solved in own[["subproblems", "processors", "solved"]].itertuples(index=False):
        row, col = list(grid.index).index(p), list(grid.columns).index(n)
        value = relative[row, col]
        text = f"{value:.{int(value < 9.95)}f}" if solved else "limit"
        ink = "white" if solved and mesh.norm(value) > 0.45 else "black"
        axes.text(col + 0.5, row + 0.5, text, ha="center", va="center", color=ink, size=7)
    axes.set_xticks(np.arange(grid.shape[1]) + 0.5, map(str, grid.columns))
    axes.set_yticks(np.arange(grid.shape[0]) + 0.5, map(str, grid.index))
    axes.set(xlabel="Subproblems, n", ylabel="Processors, p")
    axes.set_title(f"{style.shorten(name, 16)}: {sample.clock} time over the least")
    axes.grid(False)
    caption = (
        f"Mean {sample.clock} time on {name} for each n and p, as a multiple of the least "
        f"({1000 * np.nanmin(values):.3g} ms), over up to {counted(own['runs'].max(), 'seed')}."
    )
    data = cells.rename(columns={"seconds": f"{sample.clock}_seconds"})
    return [Plot("heat_map", caption, figure, data)]
