"""Whether cutting the LP saves time, and how many processors that takes."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import pandas as pd

from slpcore.report import words
from slpcore.report.document import NOTHING, Plot, Section, Table, listing
from slpcore.report.sample import Sample, by_problem, cells, ratio
from slpcore.report.sections import curves
from slpcore.report.sections.heat_maps import heat_maps
from slpcore.report.sections.machines import pivot_share
from slpcore.report.statistics import Estimate
from slpcore.terminal import counted

_NEAR = 0.1  # a time this close to the least counts as no worse
UNDIVIDED = (
    "The undivided LP is solved by the same method at n = 1 on one processor. For windows that "
    "means by HiGHS, and for Benders by HiGHS's simplex without presolve, which can be much slower "
    "than HiGHS at its best."
)
OVERSTATED = "gain above p is overstated, as the clock overcharges large LPs for pivots"
Cell = tuple[int, int]  # n and p


@dataclass(frozen=True)
class Grid:
    """One method's finished runs on one problem."""

    sample: Sample
    problem: str
    runs: dict[Cell, pd.DataFrame]
    speedup: dict[Cell, Estimate]  # over the first cell

    @property
    def first(self) -> Cell:
        return next(iter(self.runs))

    @property
    def machine(self) -> str:
        return str(self.runs[self.first]["machine"].iloc[0])

    @property
    def fastest(self) -> Cell:
        """Of those that have more subproblems or more processors than the first."""
        return max(list(self.runs)[1:], key=lambda cell: self.speedup[cell].value)

    @property
    def gain(self) -> Estimate:
        return self.speedup[self.fastest]

    @property
    def widest(self) -> list[Cell]:
        """The cells of the n that has the most values of p, the fastest n if several have."""
        rows = [[cell for cell in self.runs if cell[0] == n] for n, _ in self.runs]
        return max(rows, key=lambda row: (len(row), max(self.speedup[c].value for c in row)))


def grid(sample: Sample, problem: str, runs: pd.DataFrame) -> Grid | None:
    found = cells(runs[~runs["oversubscribed"]])
    if len(found) < 2:
        return None
    first = next(iter(found.values()))
    speedups = {cell: ratio(first, own, "seconds") for cell, own in found.items()}
    return Grid(sample, problem, found, speedups)


def processors(samples: Sequence[Sample], elsewhere: Sequence[str] = ()) -> Section | None:
    """`elsewhere` names the problems that another section deals with."""
    grids = [
        found
        for sample in samples
        for name, runs in by_problem(sample.base).items()
        if name not in elsewhere and (found := grid(sample, name, runs))
    ]
    if not grids:
        return None
    clock, firsts = samples[0].clock, {found.first for found in grids}
    base = words.base(*firsts.pop()) if len(firsts) == 1 else "the fewest n and p tried"
    sentences = [_verdict(own) for s in samples if (own := [g for g in grids if g.sample is s])]
    finding = words.sentences(f"Against {base}, in {clock} time", sentences)
    left_out = [name for name in elsewhere if any(name in by_problem(s.base) for s in samples)]
    if left_out and not samples[0].measured:
        machines = listing(list(dict.fromkeys(found.machine for found in grids)))
        finding += (
            f" These figures are for the simulated machine {machines}. They leave out "
            f"{listing(left_out, most=3)}, which ran on a larger one."
        )
    others = [found for sample in samples for found in _on_other_machines(sample, elsewhere)]
    if others:
        best = max(others, key=lambda g: (g.gain.direction, g.gain.value))
        own = [g for g in others if g.machine == best.machine and g.sample is best.sample]
        finding += f" On the simulated machine {best.machine}{_trait(best)}, {_verdict(own)}."
    if samples[0].measured and any(math.isnan(found.gain.low) for found in grids):
        finding += f" {words.SINGLE}"
    section = Section("Does cutting save time?", [], [finding], samples[0].measured, "processors")
    if all(found.first[0] == 1 for found in grids):
        section.parts.append(f"A speedup above 1 is a gain, and one below 1 a loss. {UNDIVIDED}")
    else:
        section.parts.append(
            "Not every problem was solved undivided, so a speedup here need not be a gain over "
            "not cutting at all. Add 1 to subproblems and to processors to find out."
        )
    rows = [
        [
            *(g.sample.label, g.problem, g.machine if others else NOTHING),
            *(*map(str, g.fastest), g.gain.text()),
        ]
        for g in grids + others
    ]
    caption = f"The fastest way to cut each problem, by {clock} time."
    caption += f" The figures below are for the machine {grids[0].machine}." * bool(others)
    header = ["Method", "Problem", "Machine", "n", "p", f"Speedup over {base}"]
    section.parts.append(Table("fastest", caption, header, rows).trimmed())
    section.parts += heat_maps(
        {f"{g.sample.label}\n{g.problem}": g.speedup for g in grids}, base, clock
    )
    if wide := [found for found in grids if len(found.widest) > 1]:
        section.parts += [*_plots(wide, base, clock), _needed(wide, base, clock)]
    return section


def _on_other_machines(sample: Sample, elsewhere: Sequence[str]) -> list[Grid]:
    runs = sample.of(sample.baseline, sample.all_machines).drop(sample.base.index)
    firsts = {name: next(iter(cells(own)), None) for name, own in by_problem(sample.base).items()}
    return [
        found
        for (name, _), own in runs.groupby(["problem", "machine"], sort=False)
        if name not in elsewhere
        and (found := grid(sample, str(name), own))
        and found.first == firsts[str(name)]
    ]


def _flattered(found: Grid) -> bool:
    by_pivots = not found.sample.measured and found.sample.method != "barrier"
    return by_pivots and found.gain.value > found.fastest[1]


def _trait(found: Grid) -> str:
    runs = found.runs[found.fastest]
    share = pivot_share(found.sample.results.records[runs.index[0]].setting.costs, runs)
    slow = share > 0.5 and found.sample.method != "barrier"
    return ", where pivots take most of the time" * slow


def _verdict(grids: list[Grid]) -> str:
    """Wins, losses and draws, each at the problem's best n and p."""
    best = sorted(grids, key=lambda found: found.gain.value, reverse=True)
    wins, draws, losses = ([g for g in best if g.gain.direction == way] for way in (1, 0, -1))

    def where(own: list[Grid]) -> str:
        return own[0].problem if len(own) == 1 else counted(len(own), "problem")

    clauses = []
    if wins:
        (n, p), most = wins[0].fastest, wins[0].gain.value
        limit = "up to " * (len(wins) > 1)
        place = f"most on {wins[0].problem}, at " * (len(wins) > 1) + f"n = {n}, p = {p}"
        clauses.append(f"{limit}{words.times(most)} times as fast on {where(wins)} ({place})")
    if losses:
        slower = words.span(words.times(1 / g.gain.value) for g in losses)
        clauses.append(f"{slower} times as slow on {where(losses)} even at its best n and p")
    if draws:
        clauses.append(f"not clearly faster or slower on {where(draws)}")
    caveat = f". Its {OVERSTATED}" * any(map(_flattered, grids))
    return f"{grids[0].sample.name} is {', and '.join(clauses)}{caveat}"


def _own_speedup(found: Grid, cell: Cell) -> Estimate:
    return ratio(found.runs[found.widest[0]], found.runs[cell], "seconds")


def _needed(grids: list[Grid], base: str, clock: str) -> Table:
    rows = []
    for found in grids:
        row = found.widest
        most = max(found.speedup[cell].value for cell in row)
        cell = next(c for c in row if found.speedup[c].value * (1 + _NEAR) >= most)
        work = ratio(found.runs[cell], found.runs[row[0]], "work")
        figures = (found.speedup[cell], _own_speedup(found, cell), work)
        lead = [found.sample.label, found.problem, str(cell[0]), f"{row[0][1]} to {row[-1][1]}"]
        rows.append([*lead, str(cell[1]), *(figure.text() for figure in figures)])
    header = ["Method", "Problem", "n", "p tried", "Processors needed", f"Speedup over {base}"]
    header += ["Speedup over the fewest p", "Relative work"]
    caption = (
        f"Processors needed to come within {_NEAR:.0%} of the least {clock} time at one n, and "
        "what they achieve. The last two columns compare with the fewest processors at that same "
        "n."
    )
    return Table("processors", caption, header, rows)


def _plots(grids: list[Grid], base: str, clock: str) -> list[Plot]:
    speedups: dict[str, dict[str, dict[int, Estimate]]] = {}
    efficiencies: dict[str, dict[str, dict[int, Estimate]]] = {}
    for found in grids:
        row = found.widest
        (n, fewest), panel = row[0], found.sample.label
        name = f"{found.problem}, n = {n}"
        speedups.setdefault(panel, {})[name] = {cell[1]: found.speedup[cell] for cell in row}
        efficiencies.setdefault(panel, {})[name] = {
            cell[1]: Estimate(*(v * fewest / cell[1] for v in astuple(_own_speedup(found, cell))))
            for cell in row
        }
    captions = {
        "speedup": f"Speedup over {base} in {clock} time. Below the grey line, cutting loses time.",
        "efficiency": f"Efficiency in {clock} time: the speedup over the fewest processors at the "
        "same n, divided by the factor by which p grew. At 1, time falls in proportion to p.",
    }
    return [
        Plot(
            name,
            captions[name] + curves.shown_of(panels),
            curves.draw(panels, "Processors, p", f"{name.title()} ({clock})", level=1)[0],
            curves.tidy(panels, "method", "series", "processors", name),
        )
        for name, panels in (("speedup", speedups), ("efficiency", efficiencies))
    ]
