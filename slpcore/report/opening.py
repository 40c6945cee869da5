"""The paragraphs at the top of a page: what was studied, and what its words mean."""

import pandas as pd

from slpcore.report.document import listing
from slpcore.report.sample import Runs
from slpcore.report.sections.checks import summary
from slpcore.report.sections.machines import is_erratic
from slpcore.report.sections.reproduction import is_diet7
from slpcore.report.statistics import SLIGHT
from slpcore.study.problem import Problem
from slpcore.study.provenance import machine

_SUBJECT = (
    "A staircase linear program (LP) plans over a run of periods, each linked mainly to the next. "
    "It can be cut into n subproblems, each a stretch of periods, and solved on p processors. At "
    "n = 1 it is undivided. This study asks how n, p and the order of solves change the work and "
    "the time, as Robert Entriken did in A Parallel Decomposition Algorithm for Staircase Linear "
    "Programs (ORNL/TM-11011, 1988)."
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
    "diet": "the cheapest diet, day by day",
    "dispatch": "the hourly operation of a power grid with storage",
    "expansion": "a power system whose capacities are chosen too, which links all its periods",
    "production": "weekly production with stock and shared machines",
}
_SHUFFLES = (
    "A shuffle is the same LP with its rows and columns in another order, in which the simplex "
    "method takes other pivots."
)
_MOST_KINDS = 6


def opening(study: Runs, runs: pd.DataFrame) -> list[str]:
    """For the page that reports on `runs`."""
    if runs.empty:
        return ["This study has no runs on this clock. The key backend chooses the clocks."]
    used = set(runs["method"])
    methods = [text for method, text in _METHODS.items() if method in used]
    work = ["rows times simplex iterations, summed over all solves"] * bool(used - {"barrier"})
    work += ["floating-point operations for the barrier method"] * ("barrier" in used)
    methods.append(f"Work is {', or '.join(work)}.")
    problems = _problems([study.problems[name] for name in runs["name"].unique()])
    problems += [study.results.study.config.get("source", "")]
    problems += [_SHUFFLES] * bool(runs["shuffle"].any())
    paragraphs = ([_SUBJECT], methods, problems, _clocks(study, runs))
    return [" ".join(filter(None, sentences)) for sentences in paragraphs]


def _problems(problems: list[Problem]) -> list[str]:
    kinds: dict[str, dict[str, None]] = {}
    for problem in problems:
        kinds.setdefault(_kind(problem), {})[problem.family or problem.name] = None
    clauses = [
        f"{listing(list(names), most=14)} {'is' if len(names) == 1 else 'are'} {kind}"
        for kind, names in list(kinds.items())[:_MOST_KINDS]
    ]
    sentences = [f"The problem{'s' * (len(problems) > 1)}: {'; '.join(clauses)}."]
    if len({problem.group for problem in problems}) < len(problems):
        sentences.append("Where a problem has several instances, they differ in their random data.")
    return sentences


def _kind(problem: Problem) -> str:
    if is_diet7(problem):
        return "Entriken's example, the cheapest diet for seven days"
    if problem.generator is None:
        return "read from file"
    return _MODELS.get(problem.generator, f"made by {problem.generator}")


def _clocks(study: Runs, runs: pd.DataFrame) -> list[str]:
    sentences = []
    if len(simulated := runs[~runs["measured"]]):
        kinds = []
        for index, name in simulated["machine"].drop_duplicates().items():
            costs = study.results.records[int(str(index))].setting.costs
            kind = "a computer of today" if costs.fitted else "a computer whose time follows work"
            kind += " with a network between its processors" * (name == "cluster")
            kind += ", as Entriken's did" * (name == "sequent")
            kinds.append(f'"{name}", {kind}' + ", at erratic speeds" * is_erratic(costs))
        sentences.append(
            "Simulated time is worked out from counts of what the real solves do. It is for "
            f"{'; for '.join(sorted(kinds, key=lambda kind: 'today' not in kind))}."
        )
        sentences.append(summary(simulated, "simulated"))
    if len(measured := runs[runs["measured"]]):
        sentences.append(f"Measured time differs from run to run. This page is from {machine()}.")
        sentences.append(summary(measured, "measured"))
    return [*sentences, f"We count a difference under {SLIGHT:.0%} as none."]
