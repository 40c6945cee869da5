"""Measured times, and each method at its best."""

import pandas as pd

from slpcore.report import style, words
from slpcore.report.document import NOTHING, Plot, Section, Table
from slpcore.report.sample import Runs, by_problem, is_highs, label, ratio
from slpcore.report.sections import curves
from slpcore.report.statistics import Estimate
from slpcore.terminal import counted

_MARK = "†"
_SETUP = ["problem", "method", "solver", "backend", "subproblems", "processors", "variant"]
Contest = dict[str, pd.DataFrame]  # by method, the repetitions of its best setting


def methods(study: Runs) -> Section | None:
    """On the problems where several met."""
    contests = {name: _best_of_each(own) for name, own in by_problem(_timed(study)).items()}
    if not (contests := {name: best for name, best in contests.items() if len(best) > 1}):
        return None
    winners: dict[str, list[str]] = {}
    auto: dict[str, Estimate | None] = {}
    rows = []
    for name, best in contests.items():
        if done := [method for method, runs in best.items() if runs["solved"].all()]:
            winner = min(done, key=lambda method: best[method]["seconds"].median())
            winners.setdefault(words.METHODS[winner], []).append(name)
        for method, runs in best.items():
            base = study.undivided(runs)
            speedup = ratio(base, runs, "seconds") if base is not None and method in done else None
            if method == "auto" and base is not None:
                auto[name] = speedup
            text = speedup.text() if speedup else NOTHING if method in done else "unfinished"
            rows.append([name, label(runs), *_sizes(runs), f"{runs['seconds'].median():.3g}", text])
    wins = [f"{method} on {words.problems(names)}" for method, names in winners.items()]
    findings = [f"The quickest in measured time is {'; '.join(wins)}."] * bool(wins)
    findings += [f"Against {words.UNDIVIDED}, {words.verdict('auto', auto)}."] if auto else []
    caption = (
        "Each method at the fastest of its settings that always finished, with no more processors "
        "than cores if there is one. Crossover is alike for all that have the choice."
    )
    header = ["Problem", "Method", "n", "p", "Median seconds", f"Speedup over {words.UNDIVIDED}"]
    table = Table("methods", caption, header, rows).trimmed()
    plot = _plot(curves.few(contests, curves.MOST_PANELS))
    return Section("Which method is fastest?", [plot], findings, True, [table])


def timings(study: Runs) -> Section | None:
    if (runs := _timed(study)).empty:
        return None
    rows = [
        [
            *(own["problem"].iloc[0], label(own), *_sizes(own)),
            *(f"{own['solved'].sum()} of {len(own)}", f"{own['seconds'].median():.3g}"),
            words.span(f"{seconds:.3g}" for seconds in sorted(own["seconds"])),
        ]
        for own in _setups(runs)
    ]
    caption = "Measured seconds from the model in memory to the checked answer, or to the limit."
    if runs["oversubscribed"].any():
        caption += f" {_MARK} More processors than cores, so the time says nothing about speedup."
    if resumed := int(study.every["resumed"].sum()):
        caption += f" Left out for resuming from a checkpoint: {counted(resumed, 'run')}."
    header = ["Problem", "Method", "n", "p", "Runs solved", "Median seconds", "Range"]
    table = Table("timings", caption, header, rows)
    return Section("Every measured time", measured=True, appendix=[table])


def _timed(study: Runs) -> pd.DataFrame:
    runs = study.every[study.every["measured"] & study.every["seconds"].notna()]
    return runs[~runs["resumed"] & (runs["split"] == "")]


def _setups(runs: pd.DataFrame) -> list[pd.DataFrame]:
    return [own for _, own in runs.groupby(_SETUP, sort=False, dropna=False)]


def _sizes(runs: pd.DataFrame) -> list[str]:
    run = runs.iloc[0]
    n = NOTHING if pd.isna(run["subproblems"]) else str(run["subproblems"])
    return [n, f"{run['processors']}{_MARK * bool(run['oversubscribed'])}"]


def _best_of_each(runs: pd.DataFrame) -> Contest:
    # An interior optimum may compete with a vertex only if the vertex's method was also let off.
    choosing = runs["method"].isin(("barrier", "auto")) | (runs["solver"] != "simplex")
    let_off = ~runs["crossover"][choosing].groupby(runs["method"]).all()
    if not (len(let_off) > 1 and let_off.all()) or runs.groupby("method")["crossover"].any().all():
        runs = runs[runs["crossover"]]

    def merit(own: pd.DataFrame) -> tuple[float, ...]:
        other, crowded = any(own["solved"] & ~own["as_asked"]), own["oversubscribed"].iloc[0]
        return other, crowded, not own["solved"].all(), own["seconds"].median()

    best: Contest = {}
    for own in sorted(_setups(runs), key=merit):
        best.setdefault("direct" if is_highs(run := own.iloc[0]) else run["method"], own)
    return {method: best[method] for method in reversed(words.METHODS) if method in best}


def _plot(contests: dict[str, Contest]) -> Plot:
    figure, grid = style.panels(len(contests), 0.8 + 0.28 * max(map(len, contests.values())), 3.0)
    data = []
    for axes, (name, best) in zip(grid, contests.items(), strict=True):
        for place, (method, runs) in enumerate(best.items()):
            look, done = style.series(list(words.METHODS).index(method)), runs["solved"].all()
            look |= {} if done else {"marker": ">", "mfc": "white"}
            median, low, high = runs["seconds"].agg(["median", "min", "max"])
            axes.errorbar(median, place, xerr=[[median - low], [high - median]], ms=5, **look)
            data.append((name, label(runs), *_sizes(runs), done, median, low, high))
        names = [style.shorten(label(runs), 30).replace(" (", "\n(") for runs in best.values()]
        axes.set_yticks(range(len(best)), names)
        axes.set(xlabel="Measured seconds", ylim=(len(best) - 0.5, -0.5))
        axes.set_title(style.shorten(name))
        style.log_axis(axes, "x")
    caption = (
        "The median and the range of each method's time, at its best setting. An open triangle "
        "marks a method that did not always finish, and so needs longer than shown."
    )
    columns = ["problem", "method", "subproblems", "processors", "finished"]
    columns += ["median", "least", "most"]
    return Plot("methods", caption, figure, pd.DataFrame(data, columns=columns))
