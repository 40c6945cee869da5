"""Entriken's four claims, and the share of one problem's cases in which each holds."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from slpcore.arrays import Floats
from slpcore.report import words
from slpcore.report.document import NOTHING, Section, Table
from slpcore.report.sample import Sample, by, by_problem
from slpcore.report.statistics import SLIGHT

_SOLVE = ["instance", "subproblems", "split"]
KEY = (
    "For the claims about n, a case is one instance with one split at each n, on one processor. "
    "For the order, it is two runs on several processors that differ only in their seed, and all "
    "machines are pooled."
)


def serial_work(runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each instance, n and split on one processor. Unfinished work is infinite."""
    runs = runs[runs["processors"] == 1]
    runs = runs.assign(work=runs["work"].astype(float).where(runs["solved"], np.inf))
    return runs.groupby(_SOLVE, as_index=False, sort=False).agg(work=("work", "median"))


def against_one_processor(runs: pd.DataFrame, serial: pd.DataFrame) -> pd.DataFrame:
    """The runs on the fewest processors above one, with their work `relative` to that on one."""
    alone = serial_work(serial).set_index(_SOLVE)["work"].rename("alone")
    runs = runs[runs["solved"] & (runs["processors"] > 1)].join(alone, on=_SOLVE, how="inner")
    runs = runs[np.isfinite(runs["alone"]) & (runs["processors"] == runs["processors"].min())]
    return runs.assign(relative=runs["work"] / runs["alone"])


def saves(runs: pd.DataFrame) -> "pd.Series[bool]":
    return runs["relative"] <= 1 - SLIGHT


def least_at_two(runs: pd.DataFrame) -> float | None:
    def chance(work: dict[int, Floats]) -> float:
        others = [(own > work[2][:, None]).mean(axis=1) for n, own in work.items() if n != 2]
        return float(np.prod(others, axis=0).mean())

    return _mean(chance(work) for work in _by_instance(runs) if {1, 2} < set(work))


def grows_after_two(runs: pd.DataFrame) -> float | None:
    def chance(chain: list[Floats]) -> float:
        rising = np.ones(len(chain[0]))  # for each split, the chance of a rise all the way to it
        for before, after in pairwise(chain):
            rising = (after[:, None] > before) @ rising / len(before)
        return float(rising.mean())

    chains = [
        [own for n, own in work.items() if n >= 2 and np.isfinite(own).all()]
        for work in _by_instance(runs)
    ]
    return _mean(chance(chain) for chain in chains if len(chain) > 1)


def order_matters(runs: pd.DataFrame) -> float | None:
    runs = runs[runs["solved"] & (runs["processors"] > 1)]
    runs = runs[[*(same := [*_SOLVE, "processors", "machine"]), "seed", "work"]]
    pairs = runs.merge(runs, on=same).query("seed_x < seed_y")
    work = pairs[["work_x", "work_y"]]
    differs = work.max(axis=1) >= (1 + SLIGHT) * work.min(axis=1)
    # A split with many seeds must not outweigh the others.
    return _mean(differs.groupby([pairs[key] for key in same]).mean())


def parallel_can_save(runs: pd.DataFrame) -> float | None:
    return _mean(saves(against_one_processor(runs, runs)))


CLAIMS: dict[str, Callable[[pd.DataFrame], float | None]] = {
    "Work is least at n = 2": least_at_two,
    "Work then grows with n": grows_after_two,
    "The order of solves alone changes the work": order_matters,
    "More processors need less work than one": parallel_can_save,
}


def cell(share: float | None) -> str:
    return NOTHING if share is None else words.percent(share)


def claims_by_problem(sample: Sample, reproduced: Sequence[str] = ()) -> Section | None:
    shares = {
        name: own
        for name, runs in by_problem(sample.base).items()
        if name not in reproduced and set(own := [test(runs) for test in CLAIMS.values()]) != {None}
    }
    if len(shares) < 2:
        return None
    section = Section("Do Entriken's claims carry over?", measured=sample.measured)
    least, grows = (_mean(own[k] for own in shares.values()) for k in (0, 1))
    if least is not None and grows is not None:
        section.findings.append(
            "On his one LP, Entriken found that Benders needs the least work at n = 2, and more "
            f"with each larger n. Over {len(shares)} problems, with the {sample.baseline.simplex} "
            f"simplex, the first holds in {cell(least)} of cases and the second in {cell(grows)}."
        )
    caption = f"The share of cases in which each claim holds, over every n that was run. {KEY}"
    rows = [[name, *map(cell, own)] for name, own in shares.items()]
    table = Table("claims_by_problem", caption, ["Problem", *CLAIMS], rows)
    section.appendix.append(table.trimmed())
    return section


def _by_instance(runs: pd.DataFrame) -> list[dict[int, Floats]]:
    """For each instance and n, the work of each split."""
    return [
        {n: own["work"].to_numpy() for n, own in by(work, "subproblems").items()}
        for _, work in serial_work(runs).groupby("instance")
    ]


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None
