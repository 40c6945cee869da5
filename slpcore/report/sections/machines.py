"""When more processors need less work than one: on each simulated machine, and on threads."""

import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from slpcore.options import SimulatedCosts
from slpcore.report import style, words
from slpcore.report.document import Plot, Section, Table, listing
from slpcore.report.sample import Runs
from slpcore.report.sections import claims, curves

_ERRATIC = 0.5  # the jitter from which on a machine counts as erratic
_GROUP = ["simplex", "machine"]
_WHY = (
    "A subproblem starts blind if it is first solved before its predecessor has made an offer. On "
    "one processor none does, as the first solves go along the horizon in turn. Steady processors "
    "start neighbours side by side, and each blind solve sends messages that must be corrected "
    "later. Where a processor is often held up, another goes on alone, much as a single one would. "
    "Threads are held up by Python's global lock and by other programs, and Entriken shared his "
    "processors with other users."
)


def is_erratic(costs: SimulatedCosts) -> bool:
    return costs.jitter >= _ERRATIC


def machines(study: Runs, measured: bool) -> Section | None:
    if (sample := study.sample("benders", "threads" if measured else "simulated")) is None:
        return None
    # One processor does the same work on every machine, and on threads.
    serial = pd.concat(
        [own.every for own in study.samples if own.method == "benders" and own.measured <= measured]
    )
    alone = sample.by_simplex(serial)
    found = [
        claims.against_one_processor(own[~own["oversubscribed"]], alone[simplex])
        for simplex, own in sample.by_simplex(sample.every).items()
    ]
    if (runs := pd.concat(found)).empty:
        return None
    runs = runs[runs["processors"] == (p := runs["processors"].min())]
    runs = runs.assign(share=claims.saves(runs), machine="threads" if measured else runs["machine"])
    # Only the machines and problems that were studied most can be compared.
    counts = runs.groupby(["machine", "problem"])["work"].transform("size")
    runs = runs[2 * counts > counts.max()]
    keys = [*_GROUP, "subproblems"]
    by_problem = runs.groupby([*keys, "problem"], sort=False)["share"].mean()
    shares = by_problem.groupby(keys, sort=False).mean().reset_index()
    sentences = []
    for simplex, group in shares.groupby("simplex", sort=False):
        clauses = [
            _share(own, "real threads" if measured else f'"{machine}"')
            for machine, own in group.groupby("machine", sort=False)
        ]
        sentences.append(f"With {words.simplex(str(simplex))}, they do in {listing(clauses)}.")
    sizes = words.span(map(str, sorted(runs["subproblems"].unique())))
    finding = (
        f"Entriken saw that {p} processors can need less work than one. Benders was run on "
        f"{words.problems(list(runs['problem'].unique()))} at n = {sizes}. {' '.join(sentences)}"
    )
    section = Section("Can more processors need less work?", [], [finding], measured)
    section.parts = [_plot(shares, p)] if runs["subproblems"].nunique() > 1 else []
    section.appendix = [_WHY, _table(runs, p)]
    return section


def _share(by_n: pd.DataFrame, machine: str) -> str:
    most = by_n.sort_values("share", kind="stable").iloc[-1]
    text = f"{words.percent(most['share'])} of runs on {machine}"
    alike = by_n["share"].nunique() == 1 or most["share"] < 0.01
    return text if alike else f"up to {text} (at n = {most['subproblems']})"


def _table(runs: pd.DataFrame, p: int) -> Table:
    rows = [
        [
            *(*map(str, key), f"{own['share'].sum():,} of {len(own):,}"),
            *(f"{own['relative'].median():.2f}", f"{own['blind_starts'].astype(float).mean():.1f}"),
        ]
        for _, group in runs.groupby(_GROUP, sort=False)
        for key, own in group.groupby([*_GROUP, "subproblems"])
    ]
    header = ["Simplex method", "Machine", "n", "Runs with less work", "Median relative work"]
    caption = f"Benders's work on {p} processors, relative to its work on one."
    return Table("machines", caption, [*header, "Mean blind starts"], rows)


def _plot(shares: pd.DataFrame, p: int) -> Plot:
    groups = {f"{s} simplex, {m}": own for (s, m), own in shares.groupby(_GROUP, sort=False)}
    figure, axes = style.new_figure(2.1)
    handles = []
    for index, own in enumerate((groups := curves.few(groups)).values()):
        own = own.sort_values("subproblems")
        handles += axes.plot(own["subproblems"], own["share"], clip_on=False, **style.series(index))
    axes.set(
        xlabel="Subproblems, n",
        ylabel="Runs with less work",
        ylim=(0, max(0.1, 1.05 * shares["share"].max())),
    )
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.legend_below(figure, handles, list(groups))
    caption = f"The share of runs in which {p} processors need less work than one."
    return Plot("less_work", caption, figure, shares)
