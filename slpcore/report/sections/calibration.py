"""How well the simulator predicts the time and the work of runs on threads."""

import pandas as pd

from slpcore.report import style, words
from slpcore.report.document import Plot, Section, Table, listing
from slpcore.report.sample import Runs, Sample
from slpcore.report.statistics import Estimate
from slpcore.terminal import counted

_CASE = ["name", "instance", "subproblems", "processors", "variant"]
_BAND = (0.05, 0.95)


def calibration(study: Runs) -> Section | None:
    found = [
        _pairs(simulated, threads)
        for simulated in study.on_clock(measured=False)
        if (threads := study.sample(simulated.method, "threads"))
    ]
    if not found or (pairs := pd.concat(found, ignore_index=True)).empty:
        return None
    pairs["rows"] = [study.results.references[name].rows for name in pairs["name"]]
    groups = list(pairs.groupby(["processors", "method"]))
    rows = [
        [
            *(str(method), str(p), str(len(own)), Estimate(own["time"].median()).text()),
            *(_span(own["time"].quantile(_BAND)), _span(own["time"]), _span(own["work"])),
        ]
        for (p, method), own in groups
    ]
    header = ["Method", "p", "Cases", "Median time", "Its middle 90%", "Its range", "Range of work"]
    caption = (
        "Simulated over measured, for the whole solve. A case is an instance, n and p that was run "
        "both ways, with the mean of its times. "
        "Threads share Python's global lock, and simulated processors do not."
    )
    fewest = pairs[pairs["processors"] == (p := pairs["processors"].min())]
    sizes = [words.span(f"{v:,}" for v in sorted(fewest[key])) for key in ("rows", "subproblems")]
    spreads = [
        f"{own['time'].max() / own['time'].min():.1f} for {words.METHODS[str(method).lower()]}"
        for method, own in fewest.groupby("method", sort=False)
    ]
    finding = (
        f"On {counted(p, 'processor')}, simulated time is typically "
        f"{Estimate(fewest['time'].median()).text()} times the measured time. Over "
        f"{counted(len(fewest), 'case')} with {sizes[0]} rows and n = {sizes[1]}, that ratio "
        f"varies by a factor of {listing(spreads)}."
    )
    table = Table("calibration", caption, header, rows)
    return Section("How good is the simulated clock?", [_plot(pairs)], [finding], True, [table])


def _pairs(simulated: Sample, threads: Sample) -> pd.DataFrame:
    """A run that reaches its limit of steps does the same work both ways, so it counts too."""
    typical = []
    for sample in (simulated, threads):
        runs = sample.base[~sample.base["oversubscribed"]]
        runs = runs[runs["solved"] | (runs["steps"] == runs["step_limit"]).fillna(False)]
        # A long run averages a machine's quick and slow spells, and so must many short ones.
        typical.append(runs.groupby(_CASE).agg({"seconds": "mean", "work": "median"}))
    ratios = (typical[0] / typical[1]).dropna().rename(columns={"seconds": "time"})
    return ratios.reset_index().assign(method=simulated.label)


def _span(ratios: "pd.Series[float]") -> str:
    return words.span(Estimate(value).text() for value in sorted(ratios))


def _plot(pairs: pd.DataFrame) -> Plot:
    figure, grid = style.panels(pairs["method"].nunique())
    counts, handles = sorted(pairs["processors"].unique()), {}
    for axes, (method, runs) in zip(grid, pairs.groupby("method", sort=False), strict=True):
        axes.axhline(1, color=style.GREY, lw=0.8)
        for p, own in runs.groupby("processors"):
            points, look = (own["rows"].clip(lower=1), own["time"]), style.series(counts.index(p))
            (handles[f"p = {p}"],) = axes.plot(*points, ls="", mfc="none", mew=0.6, **look)
        axes.set(xlabel="Rows", ylabel="Simulated over measured time", title=method)
        axes.update_datalim([(1, pairs["time"].min()), (1, pairs["time"].max())], updatex=False)
        style.log_axis(axes, "x")
        style.log_axis(axes, "y")
    style.legend_below(figure, list(handles.values()), list(handles))
    caption = "Each point is one LP at one n. On the grey line the simulator is exact."
    return Plot("calibration", caption, figure, pairs.drop(columns="name"))
