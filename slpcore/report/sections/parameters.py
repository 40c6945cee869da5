"""Work and time along each generator parameter that was given as a list."""

import re
from typing import Any

import numpy as np
import pandas as pd

from slpcore.report import statistics, words
from slpcore.report.document import Plot, Section
from slpcore.report.sample import Runs
from slpcore.report.sections import curves
from slpcore.report.statistics import Estimate

_SETUP = ["method", "backend", "solver", "variant", "machine", "subproblems", "processors", "rest"]
Lines = dict[str, dict[Any, pd.DataFrame]]  # by the setting's label, then the parameter's value


def parameters(study: Runs, measured: bool) -> Section | None:
    runs = study.every
    runs = runs[(runs["measured"] == measured) & (runs["split"] == "")]
    runs = runs[~runs["resumed"] & ~runs["oversubscribed"]]
    section = Section("Along each parameter", measured=measured)
    clock = "measured" if measured else "simulated"
    axes = [(p.family, key) for p in study.problems.values() for key in p.varied if key != "seed"]
    for family, key in dict.fromkeys(axes):
        if lines := _lines(study, runs, family, key):
            stem = re.sub(r"[^a-z0-9]+", "_", f"along {key}".lower()).strip("_")[:40]
            taken = sum(
                isinstance(part, Plot) and part.name.startswith(stem) for part in section.parts
            )
            name = f"{stem}_{len(section.parts) + 1}" if taken else stem
            section.parts.append(_plot(lines, name, family, key, clock))
            section.findings.append(_sentence(lines, family, key, clock))
    return section if section.parts else None


def _lines(study: Runs, runs: pd.DataFrame, family: str, key: str) -> Lines:
    members = {name: p.varied for name, p in study.problems.items() if p.family == family}
    runs = runs[runs["name"].isin(members)]
    rest = {
        name: ", ".join(f"{k}={v}" for k, v in varied.items() if k not in (key, "seed"))
        for name, varied in members.items()
    }
    runs = runs.assign(rest=runs["name"].map(rest))
    differ = [column for column in _SETUP if runs[column].nunique(dropna=False) > 1]
    lines: Lines = {}
    runs = runs.sort_values(["subproblems", "processors"], kind="stable")
    for _, own in runs.groupby(_SETUP, sort=False, dropna=False):
        line = {}
        for _, group in own.groupby("problem", sort=False):
            if group["as_asked"].all():
                value = members[group["name"].iloc[0]][key]
                line[value if isinstance(value, int | float) else str(value)] = group
        if len(line) > 1:
            lines[_label(own.iloc[0], differ)] = line
    return lines


def _label(run: "pd.Series[Any]", differ: list[str]) -> str:
    parts = {column: str(run[column]) for column in _SETUP}
    parts["method"] = words.capital(run["method"])
    parts["solver"] = run["solver"] if run["method"] == "direct" else ""
    parts["subproblems"] = "" if pd.isna(run["subproblems"]) else f"n = {run['subproblems']}"
    parts["processors"] = f"p = {run['processors']}"
    return ", ".join(filter(None, (parts[c] for c in _SETUP if c in differ or c == "method")))


def _shown(lines: Lines) -> Lines:
    """With too many to draw, those that differ in n alone say the most."""
    firsts = {label: next(iter(line.values())).iloc[0] for label, line in lines.items()}
    for column in ("variant", "machine", "processors"):
        usual = {run["method"]: run[column] for run in reversed(firsts.values())}
        if len(firsts) > curves.MOST_LINES:
            firsts = {k: run for k, run in firsts.items() if run[column] == usual[run["method"]]}
    return curves.few({label: lines[label] for label in firsts})


def _typical(runs: pd.DataFrame, column: str) -> Estimate:
    values = runs[column].astype(float).clip(lower=1 if column == "work" else 1e-9)
    if runs["instance"].nunique() > 1:
        return statistics.geometric_mean([values.groupby(runs["instance"]).mean()])
    return statistics.mean(values)


def _panels(lines: Lines, clock: str) -> dict[str, dict[str, dict[Any, Estimate]]]:
    panels: dict[str, dict[str, dict[Any, Estimate]]] = {}
    for column in ("work", "seconds"):
        for label, line in lines.items():
            unit = next(iter(line.values()))["work_unit"].iloc[0]
            title = f"Work ({unit})" if column == "work" else f"{clock.title()} seconds"
            panels.setdefault(title, {})[label] = {x: _typical(g, column) for x, g in line.items()}
    return panels


def _plot(lines: Lines, name: str, family: str, key: str, clock: str) -> Plot:
    panels = _panels(shown := _shown(lines), clock)
    figure, grid = curves.draw(panels, key, {title: title for title in panels})
    for axes in grid:
        axes.set_title("")
    caption = f"Work and {clock} time on {family}, along {key}.{curves.shown_of(panels)}"
    if len(shown) < len(lines):
        caption += f" It shows {len(shown)} of {len(lines)} settings; its CSV file has all."
    data = curves.tidy(_panels(lines, clock), "quantity", "setting", "parameter", "value")
    return Plot(name, caption, figure, data)


def _sentence(lines: Lines, family: str, key: str, clock: str) -> str:
    """From the first value to the last, over the settings that were solved at both."""
    values = max((list(line) for line in lines.values()), key=len)
    if all(isinstance(value, int | float) for value in values):
        values.sort()
    first, last = values[0], values[-1]
    whole = [line for line in lines.values() if first in line and last in line]
    spans = []
    for column in ("work", "seconds"):
        growth = [_typical(x[last], column).value / _typical(x[first], column).value for x in whole]
        spans.append(words.span(Estimate(factor).text() for factor in np.sort(growth)))
    return (
        f"On {family}, {key} = {last} needs {spans[0]} times the work of {key} = {first}, and "
        f"{spans[1]} times the {clock} time{', depending on the setting' * (len(whole) > 1)}."
    )
