"""One run from close by: its matrix, its timeline and its bounds."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

import slpcore
from slpcore.arrays import Ints
from slpcore.model.events import Event
from slpcore.model.lp import LinearProgram
from slpcore.model.split import row_subproblems
from slpcore.report import style
from slpcore.report.document import Plot, Section
from slpcore.report.sample import FOCUS, Sample
from slpcore.structure.stages import assign_subproblems
from slpcore.study.runner import options_for
from slpcore.study.shuffle import shuffled

_MOST_STEPS = 80  # that a timeline can show apart
_MOST_DOTS = 120  # along a side of the matrix
_SLEEP = "#e8e8e8"


def anatomy(sample: Sample, best: str | None) -> Section | None:
    """Simulates the chosen run again, since records hold no events."""
    runs = sample.base[(sample.base["steps"] > 0) & (sample.base["subproblems"] > 1)]
    if runs.empty:
        return None
    # The run most like Entriken's Table 5.3, on the smallest problem.
    references = sample.results.references
    ranks = pd.DataFrame(
        {
            "failed": ~runs["solved"],
            "no optimum": runs["status"] != "optimal",
            "size": [references[name].nonzeros for name in runs["name"]],
            "shuffled": runs["shuffle"] > 0,
            "p": np.abs(np.log(runs["processors"] / FOCUS)),
            "n": np.abs(np.log(runs["subproblems"] / 7)),
        }
    )
    record = sample.results.records[ranks.sort_values(list(ranks.columns), kind="stable").index[0]]
    problem = sample.problems[record.problem]
    lp = shuffled(problem.load(), record.setting)
    setting = replace(record.setting, backend="simulated", time_limit=None)
    setting = replace(setting, step_limit=setting.step_limit or 2 * record.steps)
    settings = {str(sample.baseline): setting}
    if best is not None:
        like = sample.results.records[sample.runs.index[sample.runs["variant"] == best][0]].setting
        settings[best] = replace(
            setting, order_code=like.order_code, **asdict(sample.variants[best])
        )
    logs = {
        label: slpcore.solve(lp, options_for(problem, one)).events
        for label, one in settings.items()
    }
    n = setting.subproblems or 1
    where = f"{problem.name} at n = {n} and p = {setting.processors}, seed {setting.seed}"
    section = Section("One run of Benders from close by", measured=sample.measured)
    section.appendix.append(
        _staircase(lp, assign_subproblems(lp, n, problem.split(n)), problem.name)
    )
    section.appendix.append(
        _timeline(logs[str(sample.baseline)], n, f"{where} ({sample.baseline})")
    )
    section.appendix += _bounds(logs, lp.maximize, references[problem.name].objective, where)
    return section


def _staircase(lp: LinearProgram, owner: Ints, name: str) -> Plot:
    row_owner = row_subproblems(lp, owner)
    entries = lp.matrix.tocoo()
    cols = np.argsort(np.argsort(owner, kind="stable"))[entries.col]
    rows = np.argsort(np.argsort(row_owner, kind="stable"))[entries.row]
    # A large matrix is thinned to one dot for each small block that has a nonzero.
    high, wide = (-(-size // _MOST_DOTS) for size in (max(1, lp.num_rows), lp.num_cols))
    data = pd.DataFrame(
        {
            "row": rows // high * high + 1,
            "column": cols // wide * wide + 1,
            "link": owner[entries.col] != row_owner[entries.row],
        }
    ).drop_duplicates()
    figure, axes = style.new_figure(2.2)
    count = int(owner.max()) + 1
    col_ends, row_ends = (
        np.cumsum([0, *np.bincount(part, minlength=count)]) + 0.5 for part in (owner, row_owner)
    )
    for k in range(count):
        axes.fill_between(
            col_ends[k : k + 2], *row_ends[k : k + 2], fc=_SLEEP, ec=style.GREY, lw=0.4
        )
    size = float(np.clip(130 / max(lp.num_cols / wide, lp.num_rows / high), 1.1, 4))
    handles = []
    for link in (False, True):
        dots = data[data["link"] == link]
        look = style.series(link)
        axes.plot(dots["column"], dots["row"], ls="", ms=size, mew=0, **look)
        handles.append(Line2D([], [], ls="", **look))
    axes.set(xlabel="Column", ylabel="Row")
    axes.invert_yaxis()
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.grid(False)
    style.legend_below(figure, handles, ["own rows", "links to later subproblems"])
    caption = (
        f"The nonzeros of {name}'s constraint matrix, sorted into {count} subproblems (the boxes). "
        "Those outside the boxes link a subproblem's columns to a later one's rows."
    )
    return Plot("staircase", caption, figure, data)


def _timeline(events: Sequence[Event], jobs: int, where: str) -> Plot:
    steps = sorted((event for event in events if event.type == "solve"), key=lambda e: e.start)
    shown = steps[:_MOST_STEPS]
    end = 1000 * max((step.end for step in shown), default=1e-3)
    figure, axes = style.new_figure(min(4.0, 0.9 + 0.24 * jobs), style.PAGE)
    for job in range(jobs):
        own = [step for step in steps if step.job == job and 1000 * (step.queued or 0) < end]
        pend = [(1000 * (s.queued or 0), 1000 * (s.start - (s.queued or 0))) for s in own]
        run = [(1000 * step.start, 1000 * (step.end - step.start)) for step in own]
        lane = (job + 0.78, 0.44)
        axes.broken_barh([(0, end)], lane, fc=_SLEEP)
        axes.broken_barh(pend, lane, fc=style.ORANGE)
        axes.broken_barh(run, lane, fc=style.BLUE, ec="white", lw=0.5)
    handles: list[Patch | Line2D] = [Patch(fc=c) for c in (style.BLUE, style.ORANGE, _SLEEP)]
    messages = [e for e in events if e.type == "message" and 1000 * e.start <= end]
    messages = [event for event in messages if event.detail != "release"]  # mere housekeeping
    for way, colour, marker in ((1, style.BLACK, "v"), (-1, style.VERMILION, "^")):
        sent = [event for event in messages if event.receiver == event.job + way]
        paths = [
            [(1000 * e.start, e.job + 1 + 0.22 * way), (1000 * e.end, e.job + 1 + 0.7 * way)]
            for e in sent
        ]
        axes.add_collection(LineCollection(paths, colors=colour, linewidths=0.6))
        tips = np.array([path[1] for path in paths]).reshape(-1, 2)
        axes.plot(*tips.T, marker, ms=3, mew=0, color=colour)
        handles.append(Line2D([], [], color=colour, marker=marker, lw=0.6))
    axes.set(xlabel="Simulated time (ms)", ylabel="Subproblem", xlim=(0, 1.01 * end))
    axes.set_ylim(jobs + 0.5, 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(12, integer=True))
    axes.grid(False)
    style.legend_below(figure, handles, ["being solved", "waiting", "asleep", "offer", "cut"])
    part = f", over the first {len(shown)} of {len(steps):,} solves" if shown != steps else ""
    columns = ["type", "job", "queued", "start", "end", "worker", "receiver", "detail", "work"]
    data = pd.DataFrame([asdict(event) for event in events], columns=columns)
    caption = (
        f"What each subproblem does in a run on {where}{part}. It waits for a processor when it "
        "has news, and sleeps when it has none. Offers go to the next subproblem, and cuts to the "
        "one before."
    )
    return Plot("timeline", caption, figure, data)


def _bounds(
    logs: dict[str, tuple[Event, ...]], maximize: bool, optimum: float | None, where: str
) -> list[Plot]:
    sign = -1 if maximize else 1  # events hold the bounds of the minimisation
    sides = {"lower_bound": "upper" if maximize else "lower"}
    sides["upper_bound"] = "lower" if maximize else "upper"
    rows = [
        (label, side, event.end, sign * value)
        for label, events in logs.items()
        for key, side in sides.items()
        for event in sorted(events, key=lambda event: event.end)
        if (value := getattr(event, key)) is not None and np.isfinite(value)
    ]
    if not rows or optimum is None:
        return []
    data = pd.DataFrame(rows, columns=["setting", "bound", "simulated_seconds", "value"])
    figure, axes = style.new_figure(2.2)
    handles = [axes.axhline(optimum, color=style.GREY, lw=0.6, ls=":")]
    for index, (label, events) in enumerate(logs.items()):
        colour, end = style.series(index)["color"], max(event.end for event in events)
        for side, dash, keep in (("lower", "-", np.maximum), ("upper", "--", np.minimum)):
            own = data[(data["setting"] == label) & (data["bound"] == side)]
            if len(own):
                best = keep.accumulate(own["value"].to_numpy())
                times = 1000 * np.array([*own["simulated_seconds"], end])
                axes.step(times, [*best, best[-1]], dash, where="post", color=colour)
                axes.plot(times[-1], best[-1], **style.series(index))
        handles.append(Line2D([], [], **style.series(index)))
    axes.set(xlabel="Simulated time (ms)", ylabel="Objective")
    axes.set_xlim(left=0)
    style.legend_below(figure, handles, ["optimum", *logs])
    caption = (
        f"The lower bound (solid) and the upper bound (dashed) on the optimum, for {where}. A run "
        "ends, at the marker, when they meet."
    )
    return [Plot("bounds", caption, figure, data)]
