"""Each method on many processors: by the simulated clock, and projected from measured costs."""

from dataclasses import dataclass

import pandas as pd

from slpcore.report import words
from slpcore.report.document import NOTHING, Plot, Section, Table, listing
from slpcore.report.sample import Runs, Sample, by_problem, cells
from slpcore.report.sections import curves
from slpcore.report.sections.processors import UNDIVIDED, Cell
from slpcore.report.statistics import Estimate

_NEAR = 0.1  # a time this close to the least counts as no worse
_SIMULATED = (
    "No such machine was used. The simulator does the real solves, and charges each message its "
    "machine's latency. It leaves out setting up, and lets no processor wait for a lock or for "
    "memory. It also prices a simplex iteration by its rows, which overcharges large sparse LPs "
    "and so flatters Benders and windows against the undivided LP. Read these curves for their "
    "shape."
)
_LIMITS = {
    "benders": "Benders must pass cuts from the last subproblem to the first, one after another, "
    "and needs more such passes as n grows.",
    "windows": "Windows that are short against the model's memory disagree at their seams, and "
    "one processor then finishes the whole LP.",
    "barrier": "The barrier method combines its subproblems up a tree in every iteration, and the "
    "top of that tree, which holds whatever links all periods, is one processor's work.",
}
_PROJECTED = (
    "This is a projection: no such machine was used. Each n was timed here on one processor. The "
    "part of that time which processors cannot share, the serial part, is kept as measured: it "
    "includes presolve, finding the structure, setting up, crossover if it is on, and checking the "
    "answer. The rest is shortened as the simulator says for p processors, messages included."
)


@dataclass(frozen=True)
class _Point:
    seconds: float
    serial: float | None  # of those seconds
    work: float


@dataclass(frozen=True)
class _Series:
    sample: Sample
    problem: str
    machine: str
    points: dict[Cell, _Point]
    unfinished: list[int]  # values of p

    @property
    def first(self) -> Cell:
        return min(self.points)

    @property
    def path(self) -> list[Cell]:
        """For each p, the fastest n."""
        ranked = sorted(self.points, key=lambda cell: (cell[1], -self.points[cell].seconds))
        return list({cell[1]: cell for cell in ranked}.values())

    def speedup(self, cell: Cell) -> float:
        return self.points[self.first].seconds / self.points[cell].seconds


def scaling(study: Runs) -> Section | None:
    found = [
        _Series(sample, name, machine, {k: _point(own) for k, own in done.items()}, unfinished)
        for sample, name, machine, done, unfinished in _simulated(study)
    ]
    if not (found := [series for series in found if len(series.path) > 1]):
        return None
    finding = f"On a simulated large machine, {_verdicts(found)}"
    limits = " ".join(dict.fromkeys(_LIMITS[series.sample.method] for series in found))
    section = Section(
        "Scaling to many processors", [_SIMULATED, limits], [finding], topic="scaling"
    )
    serial = "the share of the time in which at most one subproblem is being solved"
    section.parts += _exhibits(found, "scaling", "simulated", serial)
    return section


def projection(study: Runs) -> Section | None:
    found, errors = [], []
    for sample, name, machine, done, unfinished in _simulated(study):
        timed = {
            backend: cells(runs[(runs["problem"] == name) & ~runs["oversubscribed"]])
            for backend in ("threads", "mpi")
            if (real := study.sample(sample.method, backend))
            for runs in [real.of(sample.baseline)]
        }
        alone = {n: runs for own in timed.values() for (n, p), runs in own.items() if p == 1}
        points = {
            (n, p): _project(alone[n], done[n, 1], runs)
            for (n, p), runs in done.items()
            if n in alone and (n, 1) in done
        }
        if len((series := _Series(sample, name, machine, points, unfinished)).path) > 1:
            found.append(series)
            errors += [
                (series, backend, cell, float(runs["seconds"].median()))
                for backend, own in timed.items()
                for cell, runs in own.items()
                if cell[1] > 1 and cell in points
            ]
    if not found:
        return None
    finding = f"Projected from costs measured on one processor, {_verdicts(found)} {_error(errors)}"
    section = Section("Projection from measured costs", [_PROJECTED], [finding], True, "scaling")
    section.parts += _exhibits(
        found, "projection", "projected", "the serial part's share of the time"
    )
    rows = [
        [
            *(s.sample.label, s.problem, s.machine, backend, *map(str, cell), f"{seconds:.3g}"),
            *(f"{s.points[cell].seconds:.3g}", f"{s.points[cell].seconds / seconds - 1:+.0%}"),
        ]
        for s, backend, cell, seconds in errors
    ]
    header = ["Method", "Problem", "Machine", "Back end", "n", "p", "Measured seconds"]
    header += ["Projected seconds", "Error"]
    caption = (
        "The projection against real runs, which it did not use. A negative error is optimistic."
    )
    section.parts += [Table("projection_error", caption, header, rows)] * bool(rows)
    return section


def _simulated(study: Runs) -> list[tuple[Sample, str, str, dict[Cell, pd.DataFrame], list[int]]]:
    """For each method, problem and machine: the finished runs, and each p that has none."""
    return [
        (sample, name, str(machine), done, sorted(set(own["processors"]) - {p for _, p in done}))
        for sample in study.on_clock(measured=False)
        for name, runs in by_problem(sample.of(sample.baseline, sample.all_machines)).items()
        if name in study.projected
        for machine, own in runs.groupby("machine", sort=False)
        for done in [cells(own)]
    ]


def _point(runs: pd.DataFrame) -> _Point:
    serial = runs["serial_seconds"].mean()
    return _Point(runs["seconds"].mean(), None if pd.isna(serial) else serial, runs["work"].mean())


def _project(timed: pd.DataFrame, alone: pd.DataFrame, runs: pd.DataFrame) -> _Point:
    """From runs that were timed on one processor, and simulated on one and on p."""
    shared = timed["queue_seconds"].fillna(0.0)
    serial = float((timed["seconds"] - shared).median())
    factor = runs["queue_seconds"].mean() / alone["queue_seconds"].mean()
    rest = float(shared.median() * factor) if factor > 0 else float(shared.median())
    return _Point(serial + rest, serial, runs["work"].mean())


def _verdicts(found: list[_Series]) -> str:
    """For each problem and method, on its first machine: where more processors stop paying."""
    several = len({series.machine for series in found}) > 1
    sentences = []
    for problem in list(dict.fromkeys(series.problem for series in found))[:3]:
        own = [series for series in found if series.problem == problem]
        base = listing(list(dict.fromkeys(words.base(*series.first) for series in own)))
        clauses = [_peak(series) + f" on {series.machine}" * several for series in own]
        sentences.append(f"on {problem} the speedup over {base} reaches {listing(clauses)}.")
    return " ".join([sentences[0], *map(words.capital, sentences[1:])])


def _peak(series: _Series) -> str:
    most = max(map(series.speedup, series.path))
    cell = next(cell for cell in series.path if series.speedup(cell) * (1 + _NEAR) >= most)
    last = series.path[-1][1]
    place = f"p = {cell[1]:,}" + (
        f", with little or no gain up to {last:,}" if cell[1] < last else ""
    )
    return f"{Estimate(series.speedup(cell)).text()} for {series.sample.name} ({place})"


def _error(errors: list[tuple[_Series, str, Cell, float]]) -> str:
    if not errors:
        return "No real run on several processors was there to check it."
    p = min(cell[1] for _, _, cell, _ in errors)
    off = sorted(s.points[c].seconds / seconds - 1 for s, _, c, seconds in errors if c[1] == p)
    span = words.span(f"{error:+.0%}" for error in off)
    return f"Against real runs at p = {p}, the projected time is off by {span}."


def _exhibits(found: list[_Series], name: str, clock: str, serial: str) -> list[Plot | Table]:
    several = len({series.machine for series in found}) > 1
    panels: dict[str, dict[str, dict[int, Estimate]]] = {}
    rows = []
    for series in found:
        label = series.sample.label + f", {series.machine}" * several
        curve = {cell[1]: Estimate(series.speedup(cell)) for cell in series.path}
        panels.setdefault(series.problem, {})[label] = curve
        lead = [series.problem, label]
        for cell in series.path:
            point = series.points[cell]
            share = NOTHING if point.serial is None else f"{point.serial / point.seconds:.0%}"
            work = Estimate(point.work / series.points[series.first].work)
            figures = [f"{point.seconds:.3g}", curve[cell[1]].text(), work.text(), share]
            rows.append([*lead, f"{cell[1]:,}", f"{cell[0]:,}", *figures])
            lead = ["", ""]
        rows += [[*lead, f"{p:,}", *[NOTHING] * 5] for p in series.unfinished]
    undivided = all(series.first == (1, 1) for series in found)
    base = words.base(1) if undivided else "the fewest n and p tried"
    figure, _ = curves.draw(panels, "Processors, p", f"Speedup ({clock})", level=1)
    caption = f"{clock.title()} speedup over {base}, with the fastest n that was tried for each p."
    caption += f" {UNDIVIDED}" * undivided + curves.shown_of(panels)
    plot = Plot(
        name, caption, figure, curves.tidy(panels, "problem", "method", "processors", "speedup")
    )
    header = ["Problem", "Method", "p", "Fastest n", f"{clock.title()} seconds"]
    header += [f"Speedup over {base}", "Relative work", "Serial share"]
    caption = f"The same in numbers, from mean times. The serial share is {serial}."
    caption += " An empty row did not finish." * any(series.unfinished for series in found)
    return [plot, Table(name, caption, header, rows)]
