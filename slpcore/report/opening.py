"""The paragraphs at the top of a page: what was studied, and what its words mean."""

import pandas as pd

from slpcore.report.document import listing
from slpcore.report.sample import Runs
from slpcore.report.sections.checks import summary
from slpcore.report.sections.reproduction import is_diet7
from slpcore.study.problem import Problem

_SUBJECT = (
    "This study is about staircase linear programs (LPs): plans over a run of periods, each linked "
    "mainly to the next. Such an LP can be cut into n subproblems, each a stretch of periods, and "
    "solved on p processors; n = 1 is the undivided LP. The study asks how n, p and the order of "
    "solves change the work and the time. It follows Robert Entriken's A Parallel Decomposition "
    "Algorithm for Staircase Linear Programs (ORNL/TM-11011, 1988), called Entriken below."
)
_METHODS = {
    "benders": "Benders is Entriken's method, in which each subproblem sends offers (its part of "
    "the plan) forward and cuts (what an offer costs later) back until they agree.",
    "windows": "The windows method solves overlapping stretches side by side and joins them.",
    "barrier": "The barrier method is an interior point method whose linear algebra is cut into "
    "subproblems.",
    "auto": "Auto is slpcore's default, which chooses a method and n by itself.",
}
_MODELS = {
    "diet": "the cheapest diet, day by day, with one nutrient shared between neighbouring days",
    "dispatch": "the hourly operation of a power grid with storage",
    "expansion": "a power system whose capacities are chosen too, which links all its periods",
    "production": "weekly production with stock and shared machines",
}
_MOST_KINDS = 6


def opening(study: Runs, runs: pd.DataFrame) -> list[str]:
    """For the page that reports on `runs`."""
    if runs.empty:
        return []
    used = set(runs["method"])
    methods = [text for method, text in _METHODS.items() if method in used]
    methods.append("HiGHS is the LP solver that all are checked against.")
    if used - {"barrier"}:
        methods.append("Work is rows times simplex iterations, summed over all solves.")
    if "barrier" in used:
        methods.append("The barrier method's work is its floating-point operations (flops).")
    problems = [study.problems[name] for name in runs["instance"].unique()]
    return [_SUBJECT, " ".join(methods), f"{_problems(problems)} {_clocks(runs)}"]


def _problems(problems: list[Problem]) -> str:
    kinds: dict[str, dict[str, None]] = {}
    for problem in problems:
        kinds.setdefault(_kind(problem), {})[problem.family or problem.name] = None
    sentences = [
        f"{listing(list(names), most=4)} {'is' if len(names) == 1 else 'are'} {kind}."
        for kind, names in list(kinds.items())[:_MOST_KINDS]
    ]
    text = f"The problem{'s' * (len(problems) > 1)}: " + "; ".join(s[:-1] for s in sentences) + "."
    if len({problem.group for problem in problems}) < len(problems):
        text += " Where a problem has several instances, they differ in their random data."
    return text


def _kind(problem: Problem) -> str:
    if is_diet7(problem):
        return "Entriken's example, the cheapest diet for seven days"
    if problem.generator is None:
        return "from a model file"
    return _MODELS.get(problem.generator, f"made by {problem.generator}")


def _clocks(runs: pd.DataFrame) -> str:
    sentences = []
    for clock, own, meaning in (
        ("simulated", runs[~runs["measured"]], "comes from real solves under a virtual clock"),
        ("measured", runs[runs["measured"]], "is from the machine that ran the study"),
    ):
        if len(own):
            sentences += [f"{clock.title()} time {meaning}.", summary(own, clock)]
    if (runs.loc[~runs["measured"], "method"] == "barrier").any():
        sentences.insert(1, "For the barrier method it covers the iterations alone.")
    return " ".join([*sentences, "Square brackets hold 95% intervals."])
