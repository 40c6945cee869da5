"""Where more processors stop helping, and the projection to large machines."""

import pandas as pd

from slpcore.report import statistics, style
from slpcore.report.document import Plot, Section, Table, listing
from slpcore.report.sample import Sample, by, by_problem, finished
from slpcore.report.sections import curves
from slpcore.report.statistics import Estimate

_NEAR = 0.1  # a time this close to the least counts as no worse
Groups = dict[int, pd.DataFrame]  # by p


def processors(sample: Sample) -> Section:
    section = Section("How many processors", measured=sample.measured)
    speedups, rows, knees = {}, [], []
    projected = _projected(sample)
    for name, runs in by_problem(sample.base).items():
        groups = _widest(runs)
        if len(groups) < 2 or (name in projected and max(groups) > 64):
            continue
        first, last = min(groups), max(groups)
        n = int(groups[first]["subproblems"].iloc[0])
        curve = speedups[f"{name}, n = {n}"] = _speedups(groups)
        knee = _knee(groups)
        p = int(knee.value)
        work = statistics.ratio_of_means(groups[last]["work"], groups[first]["work"])
        cells = [knee.text(".0f"), curve[p].text(), curve[last].text(), work.text()]
        rows.append([name, str(n), f"{first} to {last}", *cells])
        knees.append((p, last, curve[p].value))
    if not rows:
        section.parts.append("This needs a problem that was solved at two values of processors.")
        return section
    header = ["Problem", "n", "p tried", "Enough p", "Speedup there", "At largest p", "Work there"]
    caption = (
        f"Enough p is the fewest processors within {_NEAR:.0%} of the least {sample.clock} time. "
        f"Speedup and work are relative to the fewest tried, at the same n ({sample.baseline})."
    )
    section.parts += [
        _speedup_plot(speedups, sample.clock),
        Table("processors", caption, header, rows),
    ]
    enough, _, gains = zip(*knees, strict=True)
    rising = sum(p == last for p, last, _ in knees)
    text = (
        f"At the largest n, p = {_span(enough, 'd')} comes within {_NEAR:.0%} of the least "
        f"{sample.clock} time, for a speedup of {_span(gains, '.1f')}"
    )
    share = "" if len(knees) == 1 else f" on {rising} of {len(knees)} problems"
    section.findings.append(f"{text}; that is the most p tried{share}." if rising else f"{text}.")
    return section


def projection(sample: Sample) -> Section | None:
    runs = sample.of(sample.baseline, sample.all_machines)
    times, rows, sentences = {}, [], []
    names = _projected(sample)
    for name in names:
        own = runs[runs["problem"] == name]
        own = own[own["subproblems"] == own["subproblems"].max()]
        for machine in own["machine"].unique():
            groups = finished(by(own[own["machine"] == machine], "processors"))
            if len(groups) < 2:
                continue
            label = machine if len(names) == 1 else f"{name}, {machine}"
            curve = _speedups(groups)
            times[label] = {p: statistics.mean(group["seconds"]) for p, group in groups.items()}
            first = groups[min(groups)]
            costs = sample.results.records[first.index[0]].setting.costs
            for p, group in groups.items():
                lead = [name, machine, f"{costs.latency * 1e6:g}"] if p == min(groups) else [""] * 3
                work = statistics.ratio_of_means(group["work"], first["work"])
                seconds = f"{group['seconds'].mean():.3g}"
                steps = f"{group['steps'].mean():,.0f}"
                rows.append([*lead, f"{p:,}", steps, seconds, curve[p].text(".1f"), work.text()])
            last, enough = max(groups), _knee(groups).value
            sentences.append(
                f"{curve[last].text('.1f')} at p = {last:,} ({label}: "
                f"{times[label][last].value:.3g} s, and p = {enough:,.0f} is enough)"
            )
    if not rows:
        return None
    header = ["Problem", "Machine", "Latency (microseconds)", "p", "Steps", "Seconds"]
    header += ["Speedup", "Work"]
    caption = "Simulated runs at the largest n. Speedup and work are relative to the fewest p."
    text = (
        "No such machine was used. The simulator runs the real solves, and charges each message "
        "its machine's latency. It assumes that processors never wait for a lock or for memory, "
        "so read the speedups as the most that the algorithm allows. The first optimality cut must "
        "pass from the last subproblem to the first, so no run takes less time than n steps in a "
        "row, however many processors it has."
    )
    plot = _time_plot(times, listing(names))
    finding = f"Projected by simulation, speedup on {listing(names)} is {listing(sentences)}."
    return Section(
        "Projection", [text, plot, Table("projection", caption, header, rows)], [finding]
    )


def _projected(sample: Sample) -> list[str]:
    """The problems that were simulated on more than one machine."""
    runs = by_problem(sample.of(sample.baseline, sample.all_machines))
    return [name for name, own in runs.items() if own["machine"].nunique() > 1]


def _widest(runs: pd.DataFrame) -> Groups:
    """The runs at the n that was solved at the most values of p, the largest if several were."""
    options = [finished(by(group, "processors")) for group in by(runs, "subproblems").values()]
    return max(reversed(options), key=len)


def _speedups(groups: Groups) -> dict[int, Estimate]:
    first = min(groups)
    return {
        p: statistics.ratio_of_means(groups[first]["seconds"], group["seconds"])
        if p != first
        else Estimate(1.0, 1.0, 1.0)
        for p, group in groups.items()
    }


def _knee(groups: Groups) -> Estimate:
    return statistics.first_near_least(list(groups), [g["seconds"] for g in groups.values()], _NEAR)


def _span(values: tuple[float, ...], spec: str) -> str:
    ends = dict.fromkeys(f"{value:{spec}}" for value in (min(values), max(values)))
    return " to ".join(ends)


def _speedup_plot(speedups: curves.Curves, clock: str) -> Plot:
    efficiency = {
        label: {
            p: Estimate(*(value * min(curve) / p for value in vars(point).values()))
            for p, point in curve.items()
        }
        for label, curve in speedups.items()
    }
    figure, (upper, lower) = style.new_figure(3.4, rows=2, sharex=True, height_ratios=[3, 2])
    shown = curves.few(speedups)
    levels = curves.levels(shown)
    lines = curves.draw(upper, shown)
    curves.draw(lower, curves.few(efficiency))
    top = max(point.value for curve in shown.values() for point in curve.values())
    reach = min(levels[-1] / levels[0], max(2.0, 1.3 * top))
    lines += upper.plot([levels[0], levels[0] * reach], [1, reach], ":", color=style.GREY)
    upper.set(ylabel=f"Speedup ({clock})")
    lower.set(xlabel="Processors, p", ylabel="Efficiency")
    lower.set_ylim(bottom=0)
    style.log_axis(upper, "y")
    style.log_axis(lower, "x", levels)
    style.legend_below(figure, lines, [*shown, "linear"])
    data = curves.tidy(speedups, "series", "processors", "speedup")
    data["efficiency"] = [point.value for curve in efficiency.values() for point in curve.values()]
    caption = (
        f"Speedup in {clock} time over the fewest processors at the same n, and speedup per "
        f"processor. Bands are 95% intervals.{curves.shown_of(speedups)}"
    )
    return Plot("speedup", caption, figure, data)


def _time_plot(times: curves.Curves, problems: str) -> Plot:
    figure, axes = style.new_figure(2.2)
    shown = curves.few(times)
    lines = curves.draw(axes, shown)
    axes.set(xlabel="Processors, p", ylabel="Simulated seconds")
    axes.set_ylim(bottom=0)
    style.log_axis(axes, "x", curves.levels(shown))
    style.legend_below(figure, lines, list(shown))
    caption = f"Simulated time for {problems} on each machine.{curves.shown_of(times)}"
    data = curves.tidy(times, "series", "processors", "simulated_seconds")
    return Plot("projection", caption, figure, data)
