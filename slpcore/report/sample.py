"""The runs that a report analyses, and fair comparisons among them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from slpcore.report import words
from slpcore.report.statistics import Estimate, geometric_mean, ratio_of_means, ratio_of_medians
from slpcore.study.collect import Results, run_table
from slpcore.study.design import DIVIDED, Setting

CELL = ["problem", "subproblems", "processors"]
CASE = [*CELL, "instance", "seed"]
FOCUS = 4  # the processors of Entriken's Table 5.3, at which settings are compared
Groups = dict[int, pd.DataFrame]


@dataclass(frozen=True)
class Variant:
    """The options that change how a method goes about a problem. The defaults are Entriken's."""

    order: str = "fifo"  # empty for a method that has none
    time_slice: int | None = None
    early_cuts: bool = False
    drop_cuts: bool = False
    stabilize: bool = False
    crossover: bool = True
    simplex: str = "dual"
    gap: float = 1e-6
    mip_gap: float = 1e-4

    @classmethod
    def of(cls, setting: Setting) -> "Variant":
        variant = cls(**{field.name: getattr(setting, field.name) for field in fields(cls)})
        return variant if setting.method == "benders" else replace(variant, order="")

    def changes(self) -> list[str]:
        names = (
            (self.time_slice is not None, f"slices of {self.time_slice}"),
            (self.early_cuts, "early cuts"),
            (self.drop_cuts, "dropping cuts"),
            (self.stabilize, "stabilizing"),
            (not self.crossover, "no crossover"),
            (self.simplex != "dual", f"{self.simplex} simplex"),
            (self.gap != Variant.gap, f"gap {self.gap!r}"),
            (self.mip_gap != Variant.mip_gap, f"integer gap {self.mip_gap!r}"),
        )
        return [name for used, name in names if used]

    def __str__(self) -> str:
        return " + ".join(filter(None, [self.order, *self.changes()]))


@dataclass(frozen=True)
class Comparison:
    """One variant's work and time as multiples of another's, on the cases that both solved."""

    work: Estimate
    time: Estimate
    by_problem: dict[str, float]  # the ratio of work
    pairs: int
    lost: int  # cases that only the other solved
    gained: int


class Runs:
    """All of a study's runs.

    An `instance` is one shuffle of the LP called `name`. A `problem` is all the instances that
    differ only in their generator's seed and their shuffle.
    """

    def __init__(self, results: Results) -> None:
        self.results = results
        self.problems = {problem.name: problem for problem in results.study.problems}
        variants = [Variant.of(record.setting) for record in results.records]
        self.variants = {str(variant): variant for variant in variants}
        table = run_table(results.records)
        self.every = table.assign(
            # With a message, a solved run was not the one that was asked for.
            as_asked=table["solved"] & ~table["fell_back"] & (table["message"] == ""),
            name=table["problem"],
            instance=table["problem"] + [f" shuffle={k}" * bool(k) for k in table["shuffle"]],
            problem=table["problem"].map({name: p.group for name, p in self.problems.items()}),
            variant=list(map(str, variants)),
            measured=table["backend"] != "simulated",
        )

    @cached_property
    def samples(self) -> list["Sample"]:
        """One for each method that cuts the LP, on each back end."""
        run = set(zip(self.every["method"], self.every["backend"], strict=True))
        ways = [(m, backend) for m in DIVIDED for backend in ("simulated", "threads", "mpi")]
        found = [Sample(self, *way) for way in ways if way in run]
        return [sample for sample in found if sample.runs["solved"].any()]

    def on_clock(self, measured: bool) -> list["Sample"]:
        return [sample for sample in self.samples if sample.measured == measured]

    def sample(self, method: str, backend: str | None = None) -> "Sample | None":
        """Unless a back end is named, the simulated runs if there are any, since they repeat."""
        fitting = [s for s in self.samples if s.method == method and backend in (None, s.backend)]
        return next(iter(fitting), None)

    def undivided(self, like: pd.DataFrame) -> pd.DataFrame | None:
        """The baseline of every speedup: the runs of the fastest way to solve the LP undivided.

        They have the problem, the clock and the crossover of the runs `like`. Where those have
        none, the simplex method may still win, but only against an interior point that has none.
        """
        first, runs = like.iloc[0], self.every
        for key in ("problem", "measured", "machine"):
            runs = runs[runs[key] == first[key]]
        whole = (runs["subproblems"].fillna(0) == 1) | (runs["method"] == "direct")
        runs = runs[whole & (runs["processors"] == 1) & ~runs["resumed"]]
        if not (runs["crossover"] == first["crossover"]).any():
            return None
        runs = runs[runs["crossover"] | (not first["crossover"])]
        best = None
        for _, own in runs.groupby(["method", "solver", "variant"], sort=False):
            covers = own["as_asked"].all() and set(like["name"]) <= set(own["name"])
            if covers and (best is None or ratio(own, best, "seconds").value < 1):
                best = own
        return best


class Sample:
    """The runs of one method on one back end."""

    def __init__(self, study: Runs, method: str, backend: str) -> None:
        self.results, self.variants = study.results, study.variants
        self.problems = study.problems
        self.method, self.backend = method, backend
        self.measured = backend != "simulated"
        self.clock = "measured" if self.measured else "simulated"
        self.name = words.METHODS[method] + " on MPI" * (backend == "mpi")
        self.label = words.capital(method) + " on MPI" * (backend == "mpi")
        runs = study.every
        runs = runs[(runs["method"] == method) & (runs["backend"] == backend) & ~runs["resumed"]]
        # A ratio needs positive numbers, and a run may need no iteration at all.
        runs = runs.assign(
            solved=runs["as_asked"],
            work=runs["work"].clip(lower=1),
            seconds=runs["seconds"].fillna(0.0).clip(lower=1e-9),
            subproblems=runs["subproblems"].astype(int),
        )
        # The same run may be asked for under two limits.
        runs = runs.sort_values("solved", ascending=False, kind="stable")
        runs = runs.drop_duplicates([*CASE, "variant", "machine", "split"]).sort_index()
        self.every = runs
        self.all_machines = runs[runs["split"] == ""]
        self.machine = _preferred(runs["machine"], "shared")
        self.runs = self.all_machines[self.all_machines["machine"] == self.machine]
        # The figures of n and p show each problem, also one that never met the usual machine.
        machines = self.all_machines.groupby("problem")["machine"]
        usual = machines.transform(lambda own: _preferred(own, self.machine))
        self._each_problem = self.all_machines[self.all_machines["machine"] == usual]

    @cached_property
    def baseline(self) -> Variant:
        """Entriken's variant, or the nearest that was run."""
        run = [self.variants[label] for label in self.runs["variant"].unique()]
        return min(run, key=lambda v: len(v.changes()) + (v.order != "fifo"), default=Variant())

    @cached_property
    def base(self) -> pd.DataFrame:
        return self.of(self.baseline, self._each_problem)

    @cached_property
    def contested(self) -> pd.DataFrame:
        """The runs in cells where several variants met, at the p nearest Entriken's."""
        runs = self.runs[self.runs["gap"] == self.baseline.gap]
        for rival in ("order", "variant"):
            met = runs[
                (runs.groupby(CELL)[rival].transform("nunique") > 1) & (runs["subproblems"] > 1)
            ]
            if len(met):
                met = met[met["processors"] == nearest(met["processors"], FOCUS)]
                # A problem's cells with the most variants, so that all meet on the same ground.
                rivals = met.groupby(CELL)["variant"].transform("nunique")
                return met[rivals == rivals.groupby(met["problem"]).transform("max")]
        return runs.iloc[:0]

    def of(self, variant: Variant, runs: pd.DataFrame | None = None) -> pd.DataFrame:
        runs = self.runs if runs is None else runs
        return runs[runs["variant"] == str(variant)]

    def by_simplex(self, runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """The baseline's runs with each simplex method, Entriken's first."""
        found = {s: self.of(replace(self.baseline, simplex=s), runs) for s in ("primal", "dual")}
        return {simplex: own for simplex, own in found.items() if len(own)}

    def with_order(self, order: str) -> Variant:
        return replace(self.baseline, order=order)


def draws(runs: pd.DataFrame) -> "pd.Series[str]":
    """What makes two runs of a problem independent: the first of these that it has several of."""
    found = runs["seed"].astype(str)
    for key in ("instance", "name"):
        found = runs[key].where(runs.groupby("problem")[key].transform("nunique") > 1, found)
    return found


def ratio(runs: pd.DataFrame, base: pd.DataFrame, column: str) -> Estimate:
    """Of one problem's mean work or median seconds, instance by instance if it has several."""
    if runs.index.equals(base.index):
        return Estimate(1.0, 1.0, 1.0)
    if shared := set(runs["instance"]) & set(base["instance"]):
        runs, base = (own[own["instance"].isin(shared)] for own in (runs, base))
    timed = column == "seconds"
    if len(shared) < 2:
        return (ratio_of_medians if timed else ratio_of_means)(runs[column], base[column])
    top, bottom = (
        own.groupby(["name", "instance"])[column].agg("median" if timed else "mean")
        for own in (runs, base)
    )
    by_name = (top / bottom).apply(np.log).groupby("name").mean().apply(np.exp)
    return geometric_mean([by_name if len(by_name) > 1 else top / bottom])


def is_highs(run: "pd.Series[Any]") -> bool:
    """Undivided, Benders and the windows method are HiGHS's simplex method."""
    borrows = run["method"] in ("benders", "windows")
    return bool(run["subproblems"] == 1 if borrows else run["method"] == "direct")


def label(runs: pd.DataFrame) -> str:
    """The method that made these runs, with what sets them apart from its usual ones."""
    run = runs.iloc[0]
    details = [run["solver"]] * (is_highs(run) and run["simplex"] == "dual")
    details += ["MPI"] * (run["backend"] == "mpi")
    details += [part for part in run["variant"].split(" + ") if part not in ("", "fifo")]
    details += ["no presolve"] * (is_highs(run) and run["method"] == "benders")
    details += ["changed course"] * any(runs["solved"] & ~runs["as_asked"])
    name = "HiGHS" if is_highs(run) else words.capital(run["method"])
    return name + f" ({', '.join(details)})" * bool(details)


def compare(runs: pd.DataFrame, others: pd.DataFrame, on: list[str] = CASE) -> Comparison | None:
    """Geometric means over problems, or None if no case was solved by both."""
    on = [*on, "name"]
    kept = [*on, "solved", "work", "seconds"]
    pairs = runs[kept].merge(others[kept], on=on, suffixes=("", "_other"))
    both = pairs[pairs["solved"] & pairs["solved_other"]]
    if both.empty:
        return None
    ratios = pd.DataFrame({k: both[k] / both[f"{k}_other"] for k in ("work", "seconds")})
    # One number for each draw of each problem, since a draw's cells are not independent.
    logs = ratios.apply(np.log).groupby([both["problem"], draws(both)], sort=False).mean()
    groups = dict(list(logs.apply(np.exp).groupby(level="problem", sort=False)))
    return Comparison(
        work=geometric_mean([group["work"] for group in groups.values()]),
        time=geometric_mean([group["seconds"] for group in groups.values()]),
        by_problem={str(k): float(np.exp(np.log(g["work"]).mean())) for k, g in groups.items()},
        pairs=len(both),
        lost=int((~pairs["solved"] & pairs["solved_other"]).sum()),
        gained=int((pairs["solved"] & ~pairs["solved_other"]).sum()),
    )


def by(runs: pd.DataFrame, column: str) -> Groups:
    """The runs at each value of a whole-number column, in rising order."""
    return {int(level): runs[runs[column] == level] for level in sorted(runs[column].unique())}


def by_problem(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(name): group for name, group in runs.groupby("problem", sort=False)}


def finished(groups: Groups) -> Groups:
    """The groups with no failed run. A mean of the rest would flatter the others."""
    return {level: group for level, group in groups.items() if group["solved"].all()}


def cells(runs: pd.DataFrame) -> dict[tuple[int, int], pd.DataFrame]:
    """One problem's finished runs by n and p. The first has the fewest of both."""
    return {
        (n, p): cell
        for n, group in by(runs, "subproblems").items()
        for p, cell in finished(by(group, "processors")).items()
    }


def nearest(values: "pd.Series[int]", target: int) -> int:
    return int(min(sorted(values.unique()), key=lambda value: abs(np.log(value / target))))


def _preferred(values: "pd.Series[str]", wanted: str) -> str:
    return wanted if values.empty or (values == wanted).any() else str(values.iloc[0])
