"""The benchmark's page on models with integers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from slpcore.bench import trials
from slpcore.bench.cases import Case
from slpcore.bench.compare import figure
from slpcore.bench.records import Records, Run
from slpcore.report import style
from slpcore.report.document import NOTHING, Table, listing, markdown_table, markdown_text
from slpcore.terminal import counted

_HEADER = ["Model", "HiGHS (s)", "Its gap", "slpcore (s)", "Its gap", "Bound from", "Plan's cost"]
_SIDES = (("slpcore", style.BLUE), ("HiGHS", style.VERMILION))
_DRAWN = 0.01, 100.0  # percent: smaller and larger gaps are drawn at these


@dataclass(frozen=True)
class Duel:
    case: Case
    ours: Run
    highs: Run

    @property
    def extra_cost(self) -> float:
        """Of our plan, as a share of HiGHS's. The benchmark's models are all minimised."""
        ours, theirs = self.ours.objective, self.highs.objective
        return math.nan if ours is None or not theirs else (ours - theirs) / abs(theirs)

    @property
    def contradicts(self) -> bool:
        """Whether one side's bound rules out the other's plan."""
        lower = max(_or(run.lower_bound, -math.inf) for run in (self.ours, self.highs))
        upper = min(_or(run.upper_bound, math.inf) for run in (self.ours, self.highs))
        return lower > upper + 1e-6 * abs(upper)

    def cells(self) -> list[str]:
        source = {True: "duals", False: "HiGHS's search", None: NOTHING}[self.ours.bound_checked]
        extra = f"{self.extra_cost:+z.2%}" if math.isfinite(self.extra_cost) else NOTHING
        return [*_time_and_gap(self.highs), *_time_and_gap(self.ours), source, extra]


def duels(cases: Sequence[Case], records: Records) -> list[Duel]:
    runs = {c.name: [records.runs(t) for t in trials.trials_of(c, "integers")] for c in cases}
    return [
        Duel(case, *(side[0] for side in runs[case.name]))
        for case in cases
        if runs[case.name] and all(runs[case.name])
    ]


def page(found: Sequence[Duel], origin: str) -> list[str]:
    caption = (
        f"Each side has {trials.PROCESSORS} processors and the same time limit, and stops at a "
        f"gap of {trials.MIP_GAP:.0%}. The gap is the distance from the best plan to the "
        "bound, as a share of that plan's cost. The last column gives the cost of slpcore's "
        "plan against that of HiGHS's. \N{DAGGER} marks what was assembled for this project."
    )
    rows = [[d.case.name + " \N{DAGGER}" * d.case.assembled, *d.cells()] for d in found]
    blocks = [
        "# Benchmark of models with integers",
        markdown_text(_findings(found)),
        origin,
        markdown_table(Table("", caption, _HEADER, rows)).rstrip(),
        "In the figure, a line begins when that side has both a plan and a bound. Gaps below "
        "{:g}% or above {:g}% are drawn at those values.".format(*_DRAWN),
        "![The gap against time](integers.svg)",
    ]
    return [block for block in blocks if block]


def _findings(found: Sequence[Duel]) -> str:
    """Of the public files, as our own generator proves little."""
    found = [duel for duel in found if duel.case.file]
    ours, theirs = [duel.ours for duel in found], [duel.highs for duel in found]
    plans = (sum(run.objective is not None for run in runs) for runs in (ours, theirs))
    proofs = (sum(run.status == "optimal" for run in runs) for runs in (ours, theirs))
    text = (
        "Of {} with integers, slpcore finds a plan for {} and HiGHS for {}. slpcore proves a gap "
        "of {:.0%} on {}, and HiGHS on {}."
    ).format(counted(len(found), "public model"), *plans, trials.MIP_GAP, *proofs)
    both = [duel for duel in found if duel.ours.status == duel.highs.status == "optimal"]
    if ratios := [duel.highs.seconds / duel.ours.seconds for duel in both]:
        text += (
            f" Where both do, it is {figure(geometric_mean(ratios))} times as fast in the "
            f"geometric mean, and {figure(min(ratios))} times at the least."
        )
    if worse := [duel.case.name for duel in found if duel.extra_cost > trials.MIP_GAP]:
        text += f" Its plan is over {trials.MIP_GAP:.0%} dearer on {listing(worse, len(worse))}."
    if wrong := [duel.case.name for duel in found if duel.contradicts]:
        text += f" A bound contradicts the other side's plan on {listing(wrong, len(wrong))}."
    return text if found else ""


def gaps_by_time(found: Sequence[Duel]) -> Figure:
    drawing, panels = style.panels(len(found), height=1.7, least=1.9)
    for duel, axes in zip(found, panels, strict=True):
        for run, (_, colour) in zip((duel.ours, duel.highs), _SIDES, strict=True):
            if points := [(t, min(max(100 * gap, _DRAWN[0]), _DRAWN[1])) for t, gap in run.gaps]:
                times, gaps = zip(*points, (run.seconds, points[-1][1]), strict=True)
                axes.step(times, gaps, where="post", color=colour)
                axes.plot(times[-1], gaps[-1], "o", color=colour, markersize=3.5, clip_on=False)
        axes.axhline(100 * trials.MIP_GAP, color=style.GREY, zorder=1)
        axes.set(title=duel.case.name, xlim=(0, 1.02 * duel.ours.limit))
        axes.set(xlabel="Seconds", ylabel="Gap (%)", ylim=(_DRAWN[0] / 1.5, _DRAWN[1] * 1.5))
        style.log_axis(axes, "y", [0.01, 1, 100])
    keys = [Line2D([], [], color=colour, marker="o", markersize=3.5) for _, colour in _SIDES]
    style.legend_below(drawing, keys, [name for name, _ in _SIDES])
    return drawing


def _time_and_gap(run: Run) -> list[str]:
    time = figure(run.seconds) if run.status == "optimal" else run.status.replace("_", " ")
    if run.objective is None:
        return [time, "no plan"]
    return [time, f"{run.gaps[-1][1]:.2%}" if run.gaps else "no bound"]


def _or(value: float | None, missing: float) -> float:
    return missing if value is None else value
