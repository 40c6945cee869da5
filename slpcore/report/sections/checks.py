"""What was run, what was left out, and whether each answer matches HiGHS's."""

import pandas as pd

from slpcore.model.result import PROVEN
from slpcore.report.document import NOTHING, Section, Table, listing
from slpcore.report.sample import Runs
from slpcore.terminal import counted

_MOST_ROWS = 40
_INTERVALS = (
    "Square brackets hold 95% intervals, by Student's t on logarithms. They are over a problem's "
    "instances if its generator drew several, or else over shuffles, or else over seeds. A seed "
    "sets the random part of each solve's simulated time, and with it the order of solves; for "
    "measured runs it is a repetition. A difference counts as clear if its interval leaves out 1, "
    "with no correction for making many comparisons."
)


def checks(study: Runs, measured: bool) -> Section | None:
    """For the simulated runs, or for the measured ones."""
    runs = study.every[study.every["measured"] == measured]
    if runs.empty:
        return None
    clock = "measured" if measured else "simulated"
    section = Section(f"The {clock} runs", measured=measured)
    if wrong := int(runs["agrees"].eq(False).sum()):
        section.findings.append(f"{counted(wrong, 'run')} CONTRADICTED HiGHS: see the appendix.")
    if measured == study.every["measured"].all():
        section.appendix += [_INTERVALS, *filter(None, [" ".join(study.results.study.left_out)])]
    rows = []
    for name, own in runs.groupby("problem", sort=False):
        instances = [study.results.references[instance] for instance in own["name"].unique()]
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
    section.appendix.append(Table("problems", caption, header, rows).trimmed())
    left_out = "Comparisons of n and p treat such runs as unfinished"
    remarks = {
        f"{message}. {left_out}": own
        for message, own in runs[runs["solved"] & (runs["message"] != "")].groupby("message")
    }
    remarks[f"the barrier method gave way to HiGHS. {left_out}"] = runs[runs["fell_back"]]
    stalled = "Benders had to go on in its stabilised form, whose work is included"
    for text, own in (remarks | {stalled: runs[runs["stalled"]]}).items():
        where = listing(list(own["problem"].unique()))
        section.appendix += [f"In {counted(len(own), 'run')}, on {where}, {text}."] * bool(len(own))
    if not runs["solved"].all():
        section.appendix.append(_failures(runs[~runs["solved"]]))
    return section


def summary(runs: pd.DataFrame, clock: str) -> str:
    agree = int(runs["agrees"].eq(True).sum())
    if agree == len(runs):
        if agree == 1:
            return f"The one {clock} run agrees with the solver HiGHS."
        return f"All {agree:,} {clock} runs agree with the solver HiGHS."
    rest = runs[~runs["agrees"].eq(True)]
    reasons = pd.Series(map(_reason, rest["status"], rest["agrees"])).value_counts(sort=False)
    others = listing([f"{count:,} {reason}" for reason, count in reasons.items()])
    total = counted(len(runs), f"{clock} run")
    return f"Of {total}, {agree:,} agreed with the solver HiGHS; {others}."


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
        spent = f"{own['seconds'].min():.3g}" if own["seconds"].notna().any() else NOTHING
        worst = own["final_gap"].max()
        gap = f"{worst:.1e}" if worst < float("inf") else NOTHING
        rows.append([str(name), str(method), sizes, str(len(own)), spent, gap, str(reason)])
    caption = (
        "Runs with no proven answer. They enter no mean, and runs.csv lists each. The gap is the "
        "relative distance between the bounds on the optimum."
    )
    header = [
        "Problem",
        "Method",
        "n",
        "Runs",
        "Least seconds",
        "Largest gap left",
        "How they ended",
    ]
    return Table("unsolved", caption, header, rows[:_MOST_ROWS])
