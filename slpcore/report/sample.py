"""The Benders runs that a report analyses, and fair comparisons among them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from slpcore.report.statistics import Estimate, geometric_mean
from slpcore.study.collect import Results, run_table
from slpcore.study.design import Setting

CELL = ["problem", "subproblems", "processors"]
CASE = [*CELL, "seed"]
FOCUS = 4  # the processors of the report's Table 5.3, at which settings are compared


@dataclass(frozen=True)
class Variant:
    """The options that change how Benders goes about one problem. The defaults are the report's."""

    order: str = "fifo"
    time_slice: int | None = None
    early_cuts: bool = False
    drop_cuts: bool = False
    simplex: str = "dual"
    gap: float = 1e-6

    @classmethod
    def of(cls, setting: Setting) -> "Variant":
        return cls(**{field.name: getattr(setting, field.name) for field in fields(cls)})

    def changes(self) -> list[str]:
        words = (
            (self.time_slice is not None, f"slices of {self.time_slice}"),
            (self.early_cuts, "early cuts"),
            (self.drop_cuts, "dropping cuts"),
            (self.simplex != "dual", f"{self.simplex} simplex"),
            (self.gap != Variant.gap, f"gap {self.gap!r}"),
        )
        return [word for used, word in words if used]

    def __str__(self) -> str:
        return " + ".join([self.order, *self.changes()])


@dataclass(frozen=True)
class Comparison:
    """One variant's work and time as multiples of another's, on the cases that both solved."""

    work: Estimate
    time: Estimate
    by_problem: dict[str, float]  # the ratio of work
    pairs: int
    lost: int  # cases that only the other solved
    gained: int


class Sample:
    """Simulated runs if the study has any, since they repeat; otherwise measured ones."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.every = run_table(results.records)
        self.every["variant"] = [str(Variant.of(record.setting)) for record in results.records]
        self.variants = {str(v): v for v in (Variant.of(r.setting) for r in results.records)}
        runs = self.every[(self.every["method"] == "benders") & ~self.every["resumed"]]
        runs = runs[runs["backend"] == _preferred(runs["backend"], "simulated")]
        # The same run may be asked for under two limits.
        runs = runs.sort_values("solved", ascending=False, kind="stable")
        runs = runs.drop_duplicates([*CASE, "variant", "machine"]).sort_index()
        self.measured = bool((runs["backend"] != "simulated").any())
        self.clock = "measured" if self.measured else "simulated"
        # A ratio needs positive numbers, and a run may need no iteration at all.
        self.all_machines = runs.assign(
            work=runs["work"].clip(lower=1),
            seconds=runs["seconds"].fillna(0.0).clip(lower=1e-9),
            subproblems=runs["subproblems"].astype(int),
        )
        self.machine = _preferred(runs["machine"], "shared")
        self.runs = self.all_machines[self.all_machines["machine"] == self.machine]

    @cached_property
    def baseline(self) -> Variant:
        """The report's variant, or the nearest that was run."""
        run = [self.variants[label] for label in self.runs["variant"].unique()]
        return min(run, key=lambda v: len(v.changes()) + (v.order != "fifo"), default=Variant())

    @cached_property
    def base(self) -> pd.DataFrame:
        return self.of(self.baseline)

    @cached_property
    def contested(self) -> pd.DataFrame:
        """The runs in cells where several variants met, at the p nearest the report's."""
        runs = self.runs[self.runs["gap"] == self.baseline.gap]
        rivals = runs.groupby(CELL)["variant"].transform("nunique")
        runs = runs[(rivals > 1) & (runs["subproblems"] > 1)]
        if runs.empty:
            return runs
        runs = runs[runs["processors"] == nearest(runs["processors"], FOCUS)]
        # Of a problem's cells, those with the most variants, so that all meet on the same ground.
        rivals = runs.groupby(CELL)["variant"].transform("nunique")
        return runs[rivals == rivals.groupby(runs["problem"]).transform("max")]

    def of(self, variant: Variant, runs: pd.DataFrame | None = None) -> pd.DataFrame:
        runs = self.runs if runs is None else runs
        return runs[runs["variant"] == str(variant)]

    def with_order(self, order: str) -> Variant:
        return replace(self.baseline, order=order)


def compare(runs: pd.DataFrame, others: pd.DataFrame, on: list[str] = CASE) -> Comparison | None:
    """Geometric means over problems, or None if no case was solved by both."""
    pairs = runs.merge(others, on=on, suffixes=("", "_other"))
    both = pairs[pairs["solved"] & pairs["solved_other"]]
    if both.empty:
        return None
    ratios = pd.DataFrame({k: both[k] / both[f"{k}_other"] for k in ("work", "seconds")})
    # One number for each seed of each problem, since a seed's cells are not independent.
    logs = ratios.apply(np.log).groupby([both["problem"], both["seed"]], sort=False).mean()
    groups = dict(list(logs.apply(np.exp).groupby(level="problem", sort=False)))
    return Comparison(
        work=geometric_mean([group["work"] for group in groups.values()]),
        time=geometric_mean([group["seconds"] for group in groups.values()]),
        by_problem={str(k): float(np.exp(np.log(g["work"]).mean())) for k, g in groups.items()},
        pairs=len(both),
        lost=int((~pairs["solved"] & pairs["solved_other"]).sum()),
        gained=int((pairs["solved"] & ~pairs["solved_other"]).sum()),
    )


def by(runs: pd.DataFrame, column: str) -> dict[int, pd.DataFrame]:
    """The runs at each value of a whole-number column, in rising order."""
    return {int(level): runs[runs[column] == level] for level in sorted(runs[column].unique())}


def by_problem(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(name): group for name, group in runs.groupby("problem", sort=False)}


def finished(groups: dict[int, pd.DataFrame]) -> dict[int, pd.DataFrame]:
    """The groups with no failed run. A mean of the rest would flatter the others."""
    return {level: group for level, group in groups.items() if group["solved"].all()}


def nearest(values: "pd.Series[int]", target: int) -> int:
    return int(min(sorted(values.unique()), key=lambda value: abs(np.log(value / target))))


def _preferred(values: "pd.Series[str]", wanted: str) -> str:
    return wanted if values.empty or (values == wanted).any() else str(values.iloc[0])
