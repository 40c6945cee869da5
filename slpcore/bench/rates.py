"""Fit the rates of the simulated clock: python -m slpcore.bench.rates config/rates.yaml

Each run of that study is simulated once for its counts, and then several times for the seconds
between them. What is printed belongs in slpcore/rates.py.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from statistics import median
from unittest import mock

import numpy as np
from scipy.optimize import nnls

import slpcore
from slpcore import clock
from slpcore.model.lp import LinearProgram
from slpcore.options import Options
from slpcore.simplex import counts
from slpcore.study.design import load_study
from slpcore.study.runner import options_for
from slpcore.study.steps import guarded

_ROUNDS = 3  # far apart in time, since a shared machine's speed drifts
_NEGLIGIBLE = 0.01  # a rate that never makes up this share of a run is dropped


@dataclass
class Trace:
    """One run, by part."""

    amounts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def trace(lp: LinearProgram, options: Options, timed: bool) -> Trace:
    """A timed run leaves out HiGHS's log, and so has not all the counts."""
    calls: list[tuple[str, dict[str, float], float]] = []

    def note(part: str, amounts: dict[str, float]) -> float:
        calls.append((part, amounts, time.perf_counter()))
        return 1e-4

    small = sys.maxsize if timed else counts.SMALL
    with mock.patch.object(clock, "price", note), mock.patch.object(counts, "SMALL", small):
        start = time.perf_counter()
        slpcore.solve(lp, options)
        calls.append((calls[-1][0], {}, time.perf_counter()))
    found = Trace()
    for part, amounts, end in calls:
        found.amounts[part].update(amounts)
        found.seconds[part] += end - start
        start = end
    return found


def measure(cases: list[tuple[LinearProgram, Options]]) -> list[Trace]:
    """Each part keeps the median of its times.

    The least would make long runs look dear: only a short one fits into a machine's quiet spell.
    """
    traces, rounds = [trace(*case, timed=False) for case in cases], []
    for done in range(_ROUNDS):
        print(f"round {done + 1} of {_ROUNDS}", file=sys.stderr)
        rounds.append([trace(*case, timed=True) for case in cases])
    for own, *timed in zip(traces, *rounds, strict=True):
        own.seconds = {part: median(one.seconds[part] for one in timed) for part in own.amounts}
    return traces


def fit(traces: list[Trace]) -> dict[str, dict[str, float]]:
    """Part by part, by least squares with no negative rate.

    An error counts by its size beside both the part's time and the whole run's.
    """
    rates = {}
    for part in sorted({part for own in traces for part in own.amounts}):
        runs = [own for own in traces if part in own.amounts]
        keys = sorted({key for own in runs for key in own.amounts[part]})
        amounts = np.array([[own.amounts[part][key] for key in keys] for own in runs], float)
        seconds = np.array([own.seconds[part] for own in runs])
        totals = np.array([sum(own.seconds.values()) for own in runs])
        predicted, used = seconds, np.ones(len(keys), bool)
        for _ in range(4):  # a prediction that is too low must weigh as one that is too high
            weights = (np.sqrt(seconds * np.maximum(predicted, seconds / 10)) * totals) ** -0.5
            terms = amounts * used * weights[:, None]
            scales = np.linalg.norm(terms, axis=0).clip(1e-300)
            found = nnls(terms / scales, seconds * weights)[0] / scales
            shares = (amounts * found / totals[:, None]).max(axis=0)
            predicted, used = amounts @ found, shares >= min(_NEGLIGIBLE, shares.max())
        rates[part] = {k: float(f"{v:.2g}") for k, v in zip(keys, found, strict=True) if v}
    return rates


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m slpcore.bench.rates", description=__doc__)
    parser.add_argument("config", help="a study of simulated runs on one processor")
    study = load_study([parser.parse_args(argv).config])
    cases = []
    for problem in study.problems:
        lp = problem.load()
        cases += [(lp, options_for(problem, setting)) for setting in study.runs[problem.id]]
    print("RATES =", fit(measure(cases)))
    return 0


if __name__ == "__main__":
    sys.exit(guarded(main))
