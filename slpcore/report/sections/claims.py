"""Entriken's four claims, and a verdict on each from one problem's runs."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from slpcore.report.document import Section, Table
from slpcore.report.sample import Sample, by, by_problem, finished
from slpcore.terminal import counted

HOLDS, RARELY, FAILS, UNTESTED = "holds", "holds rarely", "does not hold", "not tested"
BARELY = "barely holds"
RARE = 0.1  # a share of runs
SLIGHT = 0.05  # a change in work


@dataclass(frozen=True)
class Verdict:
    word: str
    evidence: str = ""

    def __str__(self) -> str:
        return ": ".join(filter(None, [self.word, self.evidence]))


def serial_work(runs: pd.DataFrame) -> dict[int, float]:
    """On one processor, by n, over the instances that were solved at every n."""
    groups = finished(by(runs[runs["processors"] == 1], "subproblems"))
    shared = set(runs["instance"]).intersection(*(set(g["instance"]) for g in groups.values()))
    means = {n: group.groupby("instance")["work"].mean() for n, group in groups.items()}
    return {n: float(own[sorted(shared)].mean()) for n, own in means.items() if shared}


def least_at_two(runs: pd.DataFrame) -> Verdict:
    work = serial_work(runs)
    if not {1, 2} < set(work):
        return Verdict(UNTESTED)
    best = min(work, key=lambda n: work[n])
    return Verdict(HOLDS) if best == 2 else Verdict(FAILS, f"it is least at n = {best}")


def grows_after_two(runs: pd.DataFrame) -> Verdict:
    work = {n: amount for n, amount in serial_work(runs).items() if n >= 2}
    if len(work) < 2:
        return Verdict(UNTESTED)
    falls = [(a, b) for a, b in itertools.pairwise(work) if work[a] >= work[b]]
    if not falls:
        return Verdict(HOLDS)
    return Verdict(FAILS, "no rise from n = {} to {}".format(*falls[0]))


def parallel_can_save(runs: pd.DataFrame) -> Verdict:
    runs, keys = runs[runs["solved"]], ["instance", "subproblems"]
    alone = runs[runs["processors"] == 1].groupby(keys)["work"].mean().rename("alone")
    several = runs[runs["processors"] > 1].join(alone, on=keys, how="inner")
    if several.empty:
        return Verdict(UNTESTED)
    less = several["work"] < several["alone"]
    word = HOLDS if less.mean() >= RARE else RARELY if less.any() else FAILS
    return Verdict(word, f"in {less.sum()} of {counted(len(less), 'run')}")


def order_matters(runs: pd.DataFrame) -> Verdict:
    runs = runs[runs["solved"] & (runs["processors"] > 1)]
    work = runs.groupby(["instance", "subproblems", "processors"])["work"].agg(
        ["min", "max", "size"]
    )
    if (work := work[work["size"] > 1]).empty:
        return Verdict(UNTESTED)
    spreads = (work["max"] / work["min"] - 1).rename("spread").reset_index()
    widest = spreads.iloc[int(spreads["spread"].argmax())]
    if not (spread := widest["spread"]):
        return Verdict(FAILS)
    place = f"n = {widest['subproblems']}, p = {widest['processors']}"
    return Verdict(HOLDS if spread >= SLIGHT else BARELY, f"by up to {spread:.0%} ({place})")


CLAIMS: dict[str, Callable[[pd.DataFrame], Verdict]] = {
    "Work is least at n = 2": least_at_two,
    "Work then grows with n": grows_after_two,
    "More processors can need less work than one": parallel_can_save,
    "The order of solves alone changes the work": order_matters,
}
KEY = (
    f"A claim holds rarely if it does so in under {RARE:.0%} of the runs. The last claim is "
    "judged on runs that differ only in their seed, at the n and p where their work differs most, "
    f"so a table for another p can show less. It barely holds below {SLIGHT:.0%}."
)


def claims_by_problem(sample: Sample) -> Section | None:
    verdicts = {
        name: [test(runs) for test in CLAIMS.values()]
        for name, runs in by_problem(sample.base).items()
    }
    rows = [[k, *map(str, own)] for k, own in verdicts.items() if set(own) != {Verdict(UNTESTED)}]
    if len(rows) < 2:
        return None
    caption = (
        "Entriken made these claims for one problem, a seven-day diet. Here each is judged on "
        f"every n and p at which Benders was run. {KEY}"
    )
    table = Table("claims_by_problem", caption, ["Problem", *CLAIMS], rows)
    return Section("Entriken's claims on other problems", [table], measured=sample.measured)
