"""The columns and sentences that comparisons of settings share."""

import math

from slpcore.report import words
from slpcore.report.document import NOTHING
from slpcore.report.sample import Comparison
from slpcore.terminal import counted


def header(clock: str) -> list[str]:
    names = ["Relative work", "Its range over problems", f"Relative {clock} time"]
    return [*names, "Pairs of runs", "Unfinished"]


def key(other: str) -> str:
    return (
        f"Each run is paired with the run of {other} that has the same instance, n, p and seed, "
        "and the ratios are averaged geometrically, with equal weight on each problem. Unfinished "
        f"counts the runs that failed where {other} succeeded, and in parentheses the reverse."
    )


def row(comparison: Comparison | None) -> list[str]:
    if comparison is None:
        return [NOTHING] * len(header(""))
    ratios = sorted(comparison.by_problem.values())
    spread = words.span(f"{ratio:.2f}" for ratio in ratios) if len(ratios) > 1 else NOTHING
    failed = f"{comparison.lost}" + f" ({comparison.gained})" * (comparison.gained > 0)
    return [comparison.work.text(), spread, comparison.time.text(), f"{comparison.pairs:,}", failed]


def outcome(comparison: Comparison, clock: str) -> str:
    """What follows a setting's name, with what must qualify it."""
    lost = f", and leaves {counted(comparison.lost, 'more run')} unfinished" * (comparison.lost > 0)
    alone = " (on one seed)" * math.isnan(comparison.work.low)
    return words.effect(comparison.work, comparison.time, clock) + alone + lost
