"""What was run, what was left out, and whether each answer matches HiGHS's."""

import pandas as pd

from slpcore.model.result import PROVEN
from slpcore.report.document import NOTHING, Section, Table, listing
from slpcore.report.sample import Runs
from slpcore.terminal import counted

_MOST_ROWS = 40
_INTERVALS = (
    "Intervals are Student's t intervals on logarithms. Where a problem has several instances, "
    "drawn from its generator with different data, they are over those instances and speak for "
    "the generator at that size. Otherwise they are over seeds, and speak for that one LP. A seed "
    "sets the random part of each solve's simulated time, and with it the order of solves; for "
    "measured runs it is a repetition. A value that did not vary has no interval. A difference "
    "counts as clear if its interval leaves out 1; there is no correction for making many "
    "comparisons."
)


def checks(study: Runs, measured: bool) -> Section | None:
    """For the simulated runs, or for the measured ones."""
    runs = study.every[study.every["measured"] == measured]
    if runs.empty:
        return None
    clock = "measured" if measured else "simulated"
    section = Section(f"The {clock} runs", [], [summary(runs, clock)], measured, "checks")
    if runs["agrees"].eq(False).any():
        section.topic = "wrong answers"
    if measured == study.every["measured"].all():
        section.parts += [_INTERVALS, *filter(None, [" ".join(study.results.study.left_out)])]
    rows = []
    for name, own in runs.groupby("problem", sort=False):
        instances = [study.results.references[instance] for instance in own["instance"].unique()]
        answers = {r.status if r.objective is None else f"{r.objective:.10g}" for r in instances}
        agree, differ = (int(own["agrees"].eq(value).sum()) for value in (True, False))
        sizes = [max(getattr(r, key) for r in instances) for key in ("rows", "columns", "nonzeros")]
        counts = (len(own), agree, differ, len(own) - agree - differ)
        cells = [f"{number:,}" for number in (len(instances), *sizes, *counts)]
        rows.append([str(name), *cells, answers.pop() if len(answers) == 1 else NOTHING])
    header = ["Problem", "Instances", "Rows", "Columns", "Nonzeros", "Runs", "Agree", "Differ"]
    header += ["Unfinished", "HiGHS's answer"]
    caption = (
        "The problems, and how many runs agree with HiGHS on the undivided LP. An unfinished run "
        "hit a limit, failed, or has no answer of HiGHS's to be checked against."
    )
    section.parts.append(Table("problems", caption, header, rows).trimmed())
    for message, own in runs[runs["solved"] & (runs["message"] != "")].groupby("message"):
        section.parts.append(
            f"In {counted(len(own), 'run')}, on {listing(list(own['problem'].unique()))}, "
            f"{message}. Comparisons of n and p treat such runs as unfinished."
        )
    if len(fell := runs[runs["fell_back"]]):
        section.parts.append(
            f"In {counted(len(fell), 'run')}, on {listing(list(fell['problem'].unique()))}, the "
            "barrier method did not converge and HiGHS took over. Comparisons of n and p treat "
            "those runs as unfinished."
        )
    if len(stalled := runs[runs["stalled"]]):
        section.parts.append(
            f"In {counted(len(stalled), 'run')}, on {listing(list(stalled['problem'].unique()))}, "
            "Entriken's algorithm stalled and the solver went on in its stabilised form. The work "
            "of both parts is counted."
        )
    if not runs["solved"].all():
        section.parts.append(_failures(runs[~runs["solved"]]))
    return section


def summary(runs: pd.DataFrame, clock: str) -> str:
    agree = int(runs["agrees"].eq(True).sum())
    if agree == len(runs):
        if agree == 1:
            return f"The one {clock} run agrees with HiGHS on the undivided LP."
        return f"All {agree:,} {clock} runs agree with HiGHS on the undivided LP."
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
    caption = (
        "Runs with no proven answer. They enter no mean, and runs.csv lists each. The gap is the "
        "relative distance between the bounds on the optimum."
    )
    header = ["Problem", "Method", "n", "Runs", "Largest gap left", "How they ended"]
    return Table("unsolved", caption, header, rows[:_MOST_ROWS])
