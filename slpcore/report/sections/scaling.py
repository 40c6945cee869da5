"""Each method on many processors: by the simulated clock, and projected from measured costs."""

from dataclasses import dataclass, field, replace

import pandas as pd

from slpcore.barrier.clock import barrier_seconds
from slpcore.report import words
from slpcore.report.document import NOTHING, Plot, Section, Table, listing
from slpcore.report.sample import Runs, Sample, by_problem, cells
from slpcore.report.sections import curves
from slpcore.report.sections.processors import OVERSTATED, UNDIVIDED, Cell
from slpcore.report.statistics import Estimate

_NEAR = 0.1  # a time this close to the least counts as no worse
_FASTEST = "the fastest undivided solve"
_COMMON = "That is the least time that any method took for the undivided LP on one processor."
_PHASES = {
    "presolve": "presolve",
    "structure": "finding the structure",
    "crossover": "crossover",
    "finish": "finishing",
}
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
    "barrier": "The barrier method combines its subproblems up a tree several times in every "
    "iteration. Each level waits for the one below, and for its messages, so the more processors "
    "there are, the larger the LP must be to repay them.",
}
_PROJECTED = (
    "This is a projection: no such machine was used. Each n was timed here on one processor. The "
    "serial part of that time is kept as measured: presolve, finding the structure, setting up, "
    "crossover if it is on, and checking the answer. That is cautious, since some of it can be "
    "shared. For Benders and windows, the rest is shortened as the simulator says for p "
    "processors. The barrier's iterations are priced anew for p ranks, with the measured cost of "
    "a flop at that n. The cost of a message is assumed, and so is that processors do not slow "
    "each other."
)


@dataclass(frozen=True)
class _Point:
    seconds: float
    serial: float | None  # of those seconds
    work: float
    messages: float | None = None  # seconds, where they can be told apart
    phases: dict[str, float] = field(default_factory=dict)  # measured seconds in the serial part


@dataclass(frozen=True)
class _Series:
    sample: Sample
    problem: str
    machine: str
    points: dict[Cell, _Point]
    unfinished: list[int]  # values of p
    undivided: float | None = None  # seconds to compare with, if not those of the first cell

    @property
    def first(self) -> Cell:
        return min(self.points)

    @property
    def path(self) -> list[Cell]:
        """For each p, the fastest n."""
        ranked = sorted(self.points, key=lambda cell: (cell[1], -self.points[cell].seconds))
        return list({cell[1]: cell for cell in ranked}.values())

    @property
    def enough(self) -> Cell:
        """The fewest processors that come near the greatest speedup."""
        most = max(map(self.speedup, self.path))
        return next(cell for cell in self.path if self.speedup(cell) * (1 + _NEAR) >= most)

    def speedup(self, cell: Cell) -> float:
        return (self.undivided or self.points[self.first].seconds) / self.points[cell].seconds

    @property
    def base(self) -> str:
        return _FASTEST if self.undivided else words.base(*self.first)


def scaling(study: Runs) -> Section | None:
    found = [
        _Series(sample, name, machine, {k: _point(own) for k, own in done.items()}, unfinished)
        for sample, name, machine, done, unfinished in _simulated(study)
    ]
    if not (found := [series for series in found if len(series.path) > 1]):
        return None
    finding = _verdicts(found, "simulated")
    above = [s.sample for s in found if s.speedup(s.enough) > s.enough[1]]
    if flattered := list(dict.fromkeys(s.name for s in above if s.method != "barrier")):
        finding += f" For {listing(flattered)}, a {OVERSTATED}."
    limits = " ".join(dict.fromkeys(_LIMITS[series.sample.method] for series in found))
    section = Section(
        "Scaling to many processors", [_SIMULATED, limits], [finding], topic="scaling"
    )
    serial = (
        "the share of the time in which at most one subproblem is being solved or, for the barrier "
        "method, in which the subproblems are combined"
    )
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
            (n, p): _project(sample, alone[n], done[n, 1], runs)
            for (n, p), runs in done.items()
            if n in alone and (n, 1) in done
        }
        series = _Series(sample, name, machine, points, unfinished, _undivided(study, name))
        if len(series.path) > 1:
            found.append(series)
            errors += [
                (series, backend, cell, float(runs["seconds"].median()))
                for backend, own in timed.items()
                for cell, runs in own.items()
                if cell[1] > 1 and cell in points
            ]
    if not found:
        return None
    finding = f"{_verdicts(found, 'a projection from measured costs')} {_error(errors)}"
    section = Section("Projection from measured costs", [_PROJECTED], [finding], True, "scaling")
    section.parts += _exhibits(
        found, "projection", "projected", "the part of the time that is kept as measured"
    )
    section.parts.append(" ".join(map(_serial_part, _remotest(found)[: curves.MOST_LINES])))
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


def _undivided(study: Runs, problem: str) -> float | None:
    """The least measured time in which any method solved the problem whole on one processor."""
    runs = study.every[study.every["measured"] & (study.every["problem"] == problem)]
    whole = (runs["subproblems"].fillna(0) == 1) | (runs["method"] == "direct")
    runs = runs[whole & (runs["processors"] == 1) & runs["solved"] & ~runs["resumed"]]
    times = runs.groupby(["method", "solver", "variant"])["seconds"].median()
    return float(times.min()) if len(times) else None


def _point(runs: pd.DataFrame) -> _Point:
    serial = runs["serial_seconds"].mean()
    return _Point(runs["seconds"].mean(), None if pd.isna(serial) else serial, runs["work"].mean())


def _project(
    sample: Sample, timed: pd.DataFrame, alone: pd.DataFrame, runs: pd.DataFrame
) -> _Point:
    """From runs that were timed on one processor, and simulated on one and on p."""
    queue = timed["queue_seconds"].fillna(0.0)
    serial, shared = float((timed["seconds"] - queue).median()), float(queue.median())
    record, messages = sample.results.records[runs.index[0]], None
    if sample.method == "barrier" and record.stats:
        # Flops cost what was measured at this n, and messages what the machine says.
        costs = replace(record.setting.costs, per_flop=shared / timed["work"].median())
        shared = barrier_seconds(record.stats, record.setting.processors, costs)
        free = replace(costs, per_flop=0.0)
        messages = barrier_seconds(record.stats, record.setting.processors, free)
    elif (factor := runs["queue_seconds"].mean() / alone["queue_seconds"].mean()) > 0:
        shared *= factor
    phases = pd.DataFrame([sample.results.records[index].phases for index in timed.index]).median()
    parts = {name: float(phases[key]) for key, name in _PHASES.items() if key in phases}
    return _Point(serial + shared, serial, runs["work"].mean(), messages, parts)


def _verdicts(found: list[_Series], clock: str) -> str:
    """For each problem and method: where more processors stop paying."""
    found = _remotest(found)
    several = len({series.machine for series in found}) > 1
    sentences = []
    for problem in list(dict.fromkeys(series.problem for series in found))[:3]:
        own = [series for series in found if series.problem == problem]
        base = listing(list(dict.fromkeys(series.base for series in own)))
        clauses = [_peak(series) + f" on {series.machine}" * several for series in own]
        sentences.append(f"On {problem}, against {base}, {'; '.join(clauses)}.")
    most = max(series.path[-1][1] for series in found)
    machine = " in a cluster" * all(series.machine == "cluster" for series in found)
    lead = f"These speedups are {clock}, for up to {most:,} processors{machine}."
    return " ".join([lead, *sentences])


def _remotest(found: list[_Series]) -> list[_Series]:
    """Where a method met several machines, a thousand processors are likeliest in a cluster."""
    remote = {(s.sample, s.problem) for s in found if s.machine == "cluster"}
    return [s for s in found if s.machine == "cluster" or (s.sample, s.problem) not in remote]


def _peak(series: _Series) -> str:
    cell, last = series.enough, series.path[-1][1]
    if (speedup := series.speedup(cell)) < 1 + _NEAR:
        return f"{series.sample.name} gains little or nothing up to p = {last:,}"
    gain = f"{words.times(speedup)} times as fast"
    fewest, early = series.path[0], ""
    if cell != fewest and (alone := series.speedup(fewest)) >= 1 + _NEAR:
        early = f", and already {words.times(alone)} times at p = {fewest[1]:,}"
    if cell[1] < last:
        return f"{series.sample.name} reaches its limit at p = {cell[1]:,} ({gain}{early})"
    return f"{series.sample.name} is {gain} at p = {last:,}{early}"


def _serial_part(series: _Series) -> str:
    """What the time goes to on the most processors."""
    n, p = cell = series.path[-1]
    point = series.points[cell]
    serial = point.serial or 0.0
    large = [f"{name} {s:.2g} s" for name, s in point.phases.items() if s > serial / 10]
    return (
        f"On {series.problem} at n = {n:,} and p = {p:,}, {series.sample.name} would take "
        f"{point.seconds:.2g} s, of which {serial:.2g} s are serial"
        + f" (with {listing(large)})" * bool(large)
        + (f" and {point.messages:.2g} s go to messages." if point.messages else ".")
    )


def _error(errors: list[tuple[_Series, str, Cell, float]]) -> str:
    """For each method, on the fewest processors that it really ran on."""
    if not errors:
        return "No real run on several processors was there to check them."
    p = min(cell[1] for _, _, cell, _ in errors)
    found: dict[str, list[float]] = {}
    for series, backend, cell, seconds in errors:
        if cell[1] == p:
            where = f"{series.sample.name} on {p} {'MPI ranks' if backend == 'mpi' else 'threads'}"
            found.setdefault(where, []).append(series.points[cell].seconds / seconds - 1)
    spans = [f"{words.span(f'{e:+.0%}' for e in sorted(off))} for {k}" for k, off in found.items()]
    return f"Against real runs, the projected time is off by {listing(spans)}."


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
    bases = {series.base for series in found}
    base = bases.pop() if len(bases) == 1 else "the fewest n and p tried"
    figure, _ = curves.draw(panels, "Processors, p", f"Speedup ({clock})", level=1)
    caption = f"{clock.title()} speedup over {base}, with the fastest n that was tried for each p."
    caption += " A dip can come from too few n having been tried."
    caption += {words.base(1): f" {UNDIVIDED}", _FASTEST: f" {_COMMON}"}.get(base, "")
    caption += curves.shown_of(panels)
    plot = Plot(
        name, caption, figure, curves.tidy(panels, "problem", "method", "processors", "speedup")
    )
    header = ["Problem", "Method", "p", "Fastest n", f"{clock.title()} seconds"]
    header += [f"Speedup over {base}", "Relative work", "Serial share"]
    caption = f"The same in numbers, from mean times. The serial share is {serial}."
    caption += " An empty row did not finish." * any(series.unfinished for series in found)
    return [plot, Table(name, caption, header, rows)]
