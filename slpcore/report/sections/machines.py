"""When more processors need less work than one: on each simulated machine, and on threads."""

import pandas as pd
from matplotlib.ticker import MaxNLocator

from slpcore.options import SimulatedCosts
from slpcore.report import style, words
from slpcore.report.document import NOTHING, Plot, Section, Table, listing
from slpcore.report.sample import CELL, Runs, by, by_problem, ratio
from slpcore.report.sections import curves

_THREADS = "real threads"
_ERRATIC = 0.5  # the jitter from which on a machine counts as erratic
_WHY = (
    "A subproblem starts blind if it is first solved before its predecessor has made an offer. "
    "On one processor in Entriken's order none does, as the first solves go along the horizon in "
    "turn. Steady processors keep step, so they start neighbours side by side, and each blind "
    "solve sends messages that wake its neighbours and must be corrected later. Where a processor "
    "is often held up, another goes on along the horizon alone, much as a single one would. "
    "Threads are held up by Python's global lock and by other programs; Entriken's processors "
    "were shared with other users."
)


def machines(study: Runs, measured: bool) -> Section | None:
    """The measured section sets real threads beside the simulated machines."""
    runs = _runs(study, measured)
    if runs is None:
        return None
    name, n = runs["problem"].iloc[0], int(runs["subproblems"].max())
    runs = runs[runs["processors"] > 1]
    p = int(runs["processors"].min())
    fewest = runs[runs["processors"] == p]
    kinds = {str(kind): own for kind, own in fewest.groupby("kind", sort=False)}
    shares = [
        f"{_share(own)} {kind} (mean work {own['relative'].mean():.2f} times that of one)"
        if not index
        else f"{_share(own)} {kind} ({own['relative'].mean():.2f} times)"
        for index, (kind, own) in enumerate(kinds.items())
    ]
    finding = (
        "Entriken saw that more processors can need less work than one. With Benders on "
        f"{name} cut into {n} subproblems, {p} processors do so in {listing(shares)}."
    )
    section = Section("Can more processors need less work?", [], [finding], measured, "machines")
    slow = fewest[[_is_slow(study, index) for index in fewest.index]]
    if 0 < len(slow) < len(fewest):
        shares = [f"{_share(own)} {kind}" for kind, own in slow.groupby("kind", sort=False)]
        section.findings.append(
            "Counting only the machines on which pivots take most of the time, as on Entriken's "
            f"Sequent, it is {listing(shares)}."
        )
    if fewest["blind_starts"].nunique() > 1:
        section.findings.append(_by_blind_starts(fewest, n))
        section.parts += [_WHY] * (not measured) + [_plot(fewest, name, n, p)]
    section.parts += [_describe(study, runs)] * (not measured) + [_table(study, runs, name, n)]
    return section


def _runs(study: Runs, measured: bool) -> pd.DataFrame | None:
    """Those of the problem and n that met the most machines, with work relative to p = 1."""
    simulated, threads = study.sample("benders", "simulated"), study.sample("benders", "threads")
    if simulated is None or (measured and threads is None):
        return None
    runs = simulated.of(simulated.baseline, simulated.all_machines)
    if measured and threads:
        timed = threads.of(simulated.baseline).assign(machine=_THREADS)
        runs = pd.concat([runs, timed[~timed["oversubscribed"]]])
    runs = runs[runs["solved"] & ~runs["problem"].isin(study.projected)]
    # One processor does the same work on every machine.
    keys = ["instance", "subproblems"]
    alone = runs[runs["processors"] == 1].groupby(keys)["work"].median().rename("alone")
    runs = runs.join(alone, on=keys, how="inner")
    options = [
        own
        for problem in by_problem(runs).values()
        for own in by(problem, "subproblems").values()
        if len(met := set(own.loc[own["processors"] > 1, "machine"])) > 1
        and (_THREADS in met) == measured
    ]
    if not options:
        return None
    runs = max(options, key=lambda own: (own["machine"].nunique(), len(own))).sort_index()
    kinds = [
        f"runs on {_THREADS}"
        if machine == _THREADS
        else f"simulated runs at {temper(_costs(study, index))} processor speeds"
        for index, machine in zip(runs.index, runs["machine"], strict=True)
    ]
    runs = runs.assign(relative=runs["work"] / runs["alone"], kind=kinds)
    return runs.sort_values("measured", kind="stable")


def _costs(study: Runs, index: int) -> SimulatedCosts:
    return study.results.records[index].setting.costs


def _is_slow(study: Runs, index: int) -> bool:
    run = study.every.loc[index]
    return not run["measured"] and pivot_share(_costs(study, index), study.every.loc[[index]]) > 0.5


def pivot_share(costs: SimulatedCosts, runs: pd.DataFrame) -> float:
    """Of the simulated time of all solves."""
    pivots = costs.per_work * runs["work"].sum()
    return float(pivots / ((pivots + costs.per_step * runs["steps"].sum()) or 1))


def temper(costs: SimulatedCosts) -> str:
    return "erratic" if costs.jitter >= _ERRATIC else "steady"


def _share(runs: pd.DataFrame) -> str:
    return f"{(runs['relative'] < 1).sum()} of {len(runs)}"


def _by_blind_starts(runs: pd.DataFrame, n: int) -> str:
    blind = runs["blind_starts"].astype(float)
    limit = min(max((n - 1) // 2, int(blind.min())), int(blind.max()) - 1)
    return (
        f"Of the runs in which at most {limit} of the {n} subproblems started blind, without an "
        f"offer from their predecessor, {_share(runs[blind <= limit])} needed less work than one "
        f"processor. Of the others, {_share(runs[blind > limit])} did."
    )


def _describe(study: Runs, runs: pd.DataFrame) -> str:
    sentences = []
    for machine, own in runs.groupby("machine", sort=False):
        costs = _costs(study, own.index[0])
        share = pivot_share(costs, own)
        part = "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"
        sentences.append(
            f"On {machine}, pivots take {part} of the solves' time here, and the processors are "
            f"{temper(costs)} (jitter {costs.jitter:g})."
        )
    lead = (
        "Each simulated solve costs a fixed time, and a time for its pivots. The sum is multiplied "
        "by a random factor, whose logarithm has the standard deviation called jitter."
    )
    return " ".join([lead, *sentences])


def _table(study: Runs, runs: pd.DataFrame, name: str, n: int) -> Table:
    every = study.every
    whole = every[(every["problem"] == name) & (every["subproblems"] == 1) & every["solved"]]
    whole = whole[(whole["variant"] == runs["variant"].iloc[0]) & (whole["method"] == "benders")]
    whole = whole.assign(machine=whole["machine"].where(~whole["measured"], _THREADS))
    rows = []
    for machine, group in runs.groupby("machine", sort=False):
        base = whole[whole["machine"] == machine]
        for p, own in by(group, "processors").items():
            blind = own["blind_starts"].dropna()
            work = ratio(own, own.assign(work=own["alone"]).reset_index(), "work")
            rows.append(
                [
                    *(str(machine), str(p), _share(own), work.text()),
                    f"{blind.mean():.1f}" if len(blind) else NOTHING,
                    f"{own['steps'].mean():,.0f}",
                    ratio(base, own, "seconds").text() if len(base) else NOTHING,
                ]
            )
    header = ["Machine", "p", "Runs with less work than at p = 1", "Relative work"]
    header += ["Blind starts", "Solves", f"Speedup over {words.base(1)}"]
    caption = (
        f"Benders on {name} at n = {n}, on each machine. Work is relative to one processor's. "
        "Blind starts and solves are means over the runs."
    )
    return Table("machines", caption, header, rows).trimmed()


def _plot(runs: pd.DataFrame, name: str, n: int, p: int) -> Plot:
    runs = runs[runs["blind_starts"].notna()]
    groups = curves.few({str(key): own for key, own in runs.groupby("machine", sort=False)})
    figure, axes = style.new_figure(2.3)
    axes.axhline(1, color=style.GREY, lw=0.8)
    handles = []
    for index, own in enumerate(groups.values()):
        x = own["blind_starts"].astype(float) + 0.7 * ((index + 0.5) / len(groups) - 0.5)
        handles += axes.plot(x, own["relative"], ls="", mfc="none", mew=0.6, **style.series(index))
    axes.set(xlabel="Subproblems that started blind", ylabel="Work, relative to p = 1")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    style.log_axis(axes, "y")
    style.legend_below(figure, handles, list(groups))
    caption = (
        f"Each run of Benders on {name} at n = {n} and p = {p}. Below the grey line, it needed "
        "less work than one processor."
    )
    data = runs[["machine", *CELL, "seed", "blind_starts", "steps", "unevenness", "relative"]]
    return Plot("blind_starts", caption, figure, data.rename(columns={"relative": "relative_work"}))
