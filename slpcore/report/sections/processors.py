"""Whether cutting the LP saves time, and how many processors that takes."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cached_property

import pandas as pd

from slpcore.report import words
from slpcore.report.document import NOTHING, Plot, Section, Table
from slpcore.report.sample import Runs, Sample, cells, label, ratio
from slpcore.report.sections import curves
from slpcore.report.sections.heat_maps import heat_maps
from slpcore.report.sections.machines import is_erratic
from slpcore.report.statistics import SLIGHT, Estimate

_BASELINE = (
    "A speedup is over the fastest of this study's ways to solve the undivided LP on one "
    "processor, with crossover alike on both sides."
)
_NO_BASELINE = (
    "Where no run solved a problem undivided, its speedups are over the fewest n and p that were "
    "tried. Add 1 to subproblems and to processors to see whether cutting pays at all."
)
Cell = tuple[int, int]  # n and p


@dataclass(frozen=True, eq=False)
class Grid:
    """One method's finished runs on one problem and machine."""

    sample: Sample
    problem: str
    machine: str
    runs: dict[Cell, pd.DataFrame]
    base: pd.DataFrame
    whole: bool  # whether the base is undivided

    @cached_property
    def speedup(self) -> dict[Cell, Estimate]:
        return {cell: ratio(self.base, own, "seconds") for cell, own in self.runs.items()}

    @cached_property
    def path(self) -> list[Cell]:
        """For each p, the fastest way to cut the LP."""
        cut = [(n, p) for n, p in self.runs if n > 1]
        ranked = sorted(cut, key=lambda cell: (cell[1], self.speedup[cell].value))
        return list({cell[1]: cell for cell in ranked}.values())

    @cached_property
    def best(self) -> Cell:
        """The fewest processors that do as well as any number."""
        most = max(self.speedup[cell].value for cell in self.path)
        return next(cell for cell in self.path if self.speedup[cell].value * (1 + SLIGHT) >= most)

    @property
    def gain(self) -> Estimate | None:
        return self.speedup[self.best] if self.path else None


def processors(study: Runs, samples: Sequence[Sample]) -> Section | None:
    if not (grids := [grid for sample in samples for grid in _grids(study, sample)]):
        return None
    clock, machines = samples[0].clock, list(dict.fromkeys(grid.machine for grid in grids))
    machines.sort(key=lambda machine: machine != "shared")
    section = Section("Does cutting save time?", measured=samples[0].measured)
    for machine in machines:
        own = [grid for grid in grids if grid.machine == machine]
        where = f' on "{machine}"' * (len(machines) > 1)
        most = max((p for grid in own for _, p in grid.runs), default=1)
        upon = f"with up to {most} processors" if most > 1 else "on one processor"
        lead = f"In {clock} time{where}, against {_base(own)}, at its best n and {upon}"
        groups = [[grid for grid in own if grid.sample is sample] for sample in samples[::-1]]
        section.findings.append(words.sentences(lead, list(map(_verdict, filter(None, groups)))))
    usual = {(g.sample, g.problem): g for m in machines[::-1] for g in grids if g.machine == m}
    sizes = {p.group: study.results.references[p.name].nonzeros for p in study.problems.values()}
    drawn = [grid for grid in usual.values() if grid.path]
    base, whole = _base(drawn), all(grid.whole for grid in grids)
    plots = _speedups(sorted(drawn, key=lambda grid: -sizes[grid.problem]), base, clock)
    section.parts += plots[:1]
    section.appendix += [_BASELINE, *[_NO_BASELINE] * (not whole), _table(grids, clock), *plots[1:]]
    maps = {f"{grid.sample.label}\n{grid.problem}": grid.speedup for grid in drawn}
    section.appendix += [*heat_maps(maps, base, clock), *_efficiency(drawn, clock)]
    return section


def _grids(study: Runs, sample: Sample) -> list[Grid]:
    runs, found = sample.of(sample.baseline, sample.every), []
    # At erratic speeds the best n and p would be chosen by luck.
    steady = [not is_erratic(study.results.records[index].setting.costs) for index in runs.index]
    runs = runs[steady] if any(steady) else runs
    # A shuffled file is told its split, which would flatter its time.
    files = [name for name, problem in study.problems.items() if problem.file]
    runs = runs[(runs["shuffle"] == 0) | ~runs["name"].isin(files)]
    for key, own in runs[~runs["oversubscribed"]].groupby(["problem", "machine"], sort=False):
        done, base = cells(own), study.undivided(own)
        if (whole := base is not None) or len(done) > 1:
            base = next(iter(done.values())) if base is None else base
            if own["subproblems"].max() > 1:
                found.append(Grid(sample, str(key[0]), str(key[1]), done, base, whole))
    return found


def _base(grids: list[Grid]) -> str:
    return words.UNDIVIDED if all(grid.whole for grid in grids) else "the fewest n and p tried"


def _verdict(grids: list[Grid]) -> str:
    wins = [(gain.value, grid) for grid in grids if (gain := grid.gain) and gain.direction > 0]
    place = ""
    if wins:
        best = max(wins, key=lambda win: win[0])[1]
        place = f"most on {best.problem}, at " * (len(wins) > 1) + "n = {:,}, p = {:,}".format(
            *best.best
        )
    return words.verdict(grids[0].sample.name, {grid.problem: grid.gain for grid in grids}, place)


def _table(grids: list[Grid], clock: str) -> Table:
    rows = []
    for grid in grids:
        rows.append(
            [grid.sample.label, grid.problem, NOTHING if grid.sample.measured else grid.machine]
        )
        rows[-1] += [label(grid.base), f"{grid.base['seconds'].median():.3g}"]
        if grid.gain:
            seconds = f"{grid.runs[grid.best]['seconds'].median():.3g}"
            rows[-1] += [*(f"{count:,}" for count in grid.best), seconds, grid.gain.text()]
        else:
            rows[-1] += [NOTHING] * 4
    header = ["Method", "Problem", "Machine", "Baseline", "Its seconds", "n", "p", "Seconds"]
    caption = (
        f"The fastest way to cut each problem, with the fewest processors that come within "
        f"{SLIGHT:.0%} of it. Seconds are {clock} medians. Where a problem has several instances, "
        "the speedup is the geometric mean of theirs."
    )
    return Table("fastest", caption, [*header, "Speedup"], rows).trimmed()


def _speedups(grids: list[Grid], base: str, clock: str) -> list[Plot]:
    """A panel for each problem, in as many figures as that takes."""
    panels: dict[str, dict[str, dict[int, Estimate]]] = {}
    for grid in grids:
        curve = {cell[1]: grid.speedup[cell] for cell in grid.path}
        panels.setdefault(grid.problem, {})[grid.sample.label] = curve
    plots: list[Plot] = []
    for start in range(0, len(panels), curves.MOST_PANELS):
        own = dict(list(panels.items())[start : start + curves.MOST_PANELS])
        figure, _ = curves.draw(own, "Processors, p", f"Speedup ({clock})", level=1)
        caption = (
            f"Speedup over {base} in {clock} time. For each p, a method is at its best n of p or "
            f"more. Below the grey line, cutting loses time.{curves.shown_of(own)}"
        )
        name = f"speedup_{len(plots) + 1}" if plots else "speedup"
        data = curves.tidy(own, "problem", "method", "processors", "speedup")
        plots.append(Plot(name, caption, figure, data))
    return plots


def _efficiency(grids: list[Grid], clock: str) -> list[Plot]:
    panels: dict[str, dict[str, dict[int, Estimate]]] = {}
    for grid in grids:
        row = {p: runs for (n, p), runs in grid.runs.items() if n == grid.best[0]}
        gains = {p: astuple(ratio(row[min(row)], runs, "seconds")) for p, runs in row.items()}
        if len(row) > 1:
            curve = {p: Estimate(*(v * min(row) / p for v in gain)) for p, gain in gains.items()}
            panels.setdefault(grid.sample.label, {})[grid.problem] = curve
    if not panels:
        return []
    figure, _ = curves.draw(panels, "Processors, p", f"Efficiency ({clock})", level=1)
    caption = (
        f"Efficiency at each method's best n. At 1, {clock} time falls in proportion to "
        f"p.{curves.shown_of(panels)}"
    )
    data = curves.tidy(panels, "method", "problem", "processors", "efficiency")
    return [Plot("efficiency", caption, figure, data)]
