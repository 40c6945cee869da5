"""The benchmark's page on scenario trees."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from slpcore.bench import cells, trials
from slpcore.bench.cases import Case
from slpcore.bench.compare import (
    Comparison,
    Outcome,
    compare,
    figure,
    mean_ratio,
    outcome,
    time_words,
)
from slpcore.bench.records import Records
from slpcore.report.document import NOTHING, Table, listing, markdown_table, markdown_text
from slpcore.terminal import counted

_P = trials.PROCESSORS


@dataclass(frozen=True)
class Contest:
    against_highs: Comparison
    alone: Outcome  # on one processor
    bare: Outcome  # from the MPS file

    @property
    def name(self) -> str:
        return self.against_highs.case.name

    @property
    def speedup(self) -> float:
        return self.alone.time / self.against_highs.ours.time

    @property
    def reading(self) -> float:
        return self.against_highs.ours.median(lambda run: run.read_seconds)

    def own_cells(self) -> list[str]:
        ours, rows = self.against_highs.ours, cells.row_count(self.against_highs)
        times = time_words(self.alone), time_words(ours), figure(self.speedup)
        return [
            f"{rows:,}" if rows else NOTHING,
            figure(self.reading),
            *times,
            time_words(self.bare),
        ]


def contests(cases: Sequence[Case], records: Records) -> list[Contest]:
    return [
        Contest(
            compare(records, case, False),
            outcome(records, trials.default(case, False, 1)),
            outcome(records, trials.bare(case)),
        )
        for case in cases
        if case.group == "trees" and records.runs(trials.default(case, False))
    ]


def page(found: Sequence[Contest], origin: str) -> list[str]:
    against = Table(
        "",
        f"The default method on {_P} processors, against HiGHS on as many threads, both without "
        "crossover. HiGHS reads the tree as one MPS file. Where none of its three methods reached "
        'the optimum, the ratio is "at least", and uses the shortest of their runs. The error is '
        "the relative distance of slpcore's objective from the listed optimum.",
        ["Tree", "HiGHS's fastest", "HiGHS (s)", "slpcore (s)", "Times as fast", "Error"],
        [[each.name, *cells.speed_cells(each.against_highs)] for each in found],
    )
    own = Table(
        "",
        "Seconds of slpcore. Reading runs from the three SMPS files to the LP in memory, and no "
        f"other time includes it. The last column is the solve on {_P} processors from the MPS "
        "file, which says nothing of the tree.",
        ["Tree", "Rows", "Reading", "1 processor", f"{_P} processors", "Speedup", "From MPS"],
        [[each.name, *each.own_cells()] for each in found],
    )
    tables = (markdown_table(table).rstrip() for table in (against, own))
    return ["# Benchmark of scenario trees", markdown_text(_findings(found)), origin, *tables]


def _findings(found: Sequence[Contest]) -> str:
    text = (
        f"On {counted(len(found), 'scenario tree')}, slpcore is "
        f"{mean_ratio([each.against_highs for each in found])} times as fast as HiGHS in the "
        "geometric mean."
    )
    if gains := [each.speedup for each in found if math.isfinite(each.speedup)]:
        text += (
            f" It is {figure(geometric_mean(gains))} times as fast on {_P} processors as on one, "
            f"and {figure(min(gains))} times at the least."
        )
    shares = [each.reading / each.against_highs.ours.time for each in found]
    if shares := list(filter(math.isfinite, shares)):
        text += f" Reading takes at most {max(shares):.0%} of the time of solving."
    if failed := [each.name for each in found if each.against_highs.ours.fault]:
        text += f" It did not reach the optimum of {listing(failed, len(failed))}."
    return text
