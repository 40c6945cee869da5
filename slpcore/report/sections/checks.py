"""What was run, what was left out, and whether each answer matches HiGHS's."""

import pandas as pd

from slpcore.model.result import PROVEN
from slpcore.report.document import NOTHING, Section, Table, counted, listing
from slpcore.report.sample import Sample, by_problem

_MOST_ROWS = 40
_INTERVALS = (
    "The intervals are over seeds, and speak for these problems only: Student's t for means and "
    "ratios, and the bootstrap for a best n or p. A seed sets the "
    "jitter in each step's simulated time, and with it the order of solves. On one processor the "
    "order is fixed, so the work repeats exactly."
)


def checks(sample: Sample, measured: bool) -> Section | None:
    """For the simulated runs, or for the measured ones."""
    runs = sample.every[(sample.every["backend"] != "simulated") == measured]
    if runs.empty:
        return None
    clock = "measured" if measured else "simulated"
    section = Section(f"The {clock} runs", findings=[_summary(runs, clock)], measured=measured)
    if measured == sample.measured:
        section.parts += [_INTERVALS, *filter(None, [" ".join(sample.results.study.left_out)])]
    rows = []
    for name, own in by_problem(runs).items():
        known = sample.results.references[name]
        answer = known.status if known.objective is None else f"{known.objective:.10g}"
        agree, differ = (int(own["agrees"].eq(value).sum()) for value in (True, False))
        counts = (len(own), agree, differ, len(own) - agree - differ)
        sizes = (known.rows, known.columns, known.nonzeros)
        rows.append([name, *(f"{s:,}" for s in sizes), answer, *(f"{c:,}" for c in counts)])
    header = ["Problem", "Rows", "Columns", "Nonzeros", "HiGHS", "Runs", "Agree", "Differ", "Open"]
    caption = "Each run against HiGHS on the whole LP. An open run hit a limit or was not checked."
    section.parts.append(Table("problems", caption, header, rows))
    if len(stalled := runs[runs["stalled"]]):
        section.parts.append(
            f"In {counted(len(stalled), 'run')}, on {listing(list(stalled['problem'].unique()))}, "
            "the report's algorithm stalled and the solver went on in its steadied form. The work "
            "of both parts is counted."
        )
    if not runs["solved"].all():
        section.parts.append(_failures(runs[~runs["solved"]]))
    return section


def _summary(runs: pd.DataFrame, clock: str) -> str:
    agree = int(runs["agrees"].eq(True).sum())
    if agree == len(runs):
        if agree == 1:
            return f"The one {clock} run agrees with HiGHS on the whole LP."
        return f"All {agree:,} {clock} runs agree with HiGHS on the whole LP."
    rest = runs[~runs["agrees"].eq(True)]
    reasons = pd.Series(map(_reason, rest["status"], rest["agrees"])).value_counts(sort=False)
    others = listing([f"{count:,} {reason}" for reason, count in reasons.items()])
    return f"Of {counted(len(runs), f'{clock} run')}, {agree:,} agreed with HiGHS; {others}."


def _reason(status: str, agrees: bool | None) -> str:
    if agrees is False:
        return "CONTRADICTED it"
    if status in PROVEN:
        return "could not be checked"
    return "hit a limit" if status == "time_limit" else f"ended as {status.replace('_', ' ')}"


def _failures(runs: pd.DataFrame) -> Table:
    runs = runs.assign(
        reason=[
            f"{_reason(r.status, r.agrees)}: {r.message}".rstrip(": ") for _, r in runs.iterrows()
        ]
    )
    rows = []
    for (name, method, reason), own in runs.groupby(["problem", "method", "reason"], sort=False):
        sizes = ", ".join(str(n) for n in sorted(own["subproblems"].dropna().unique())) or NOTHING
        worst = own["final_gap"].max()
        gap = f"{worst:.1e}" if worst < float("inf") else NOTHING
        rows.append([str(name), str(method), sizes, str(len(own)), gap, str(reason)])
    caption = "Runs with no proven answer. They enter no mean, and runs.csv lists each."
    header = ["Problem", "Method", "n", "Runs", "Worst gap", "How they ended"]
    return Table("unsolved", caption, header, rows[:_MOST_ROWS])
