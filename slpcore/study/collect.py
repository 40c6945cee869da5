"""Gathering a study's records into tidy tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import pandas as pd

from slpcore.files import StrPath, write_text
from slpcore.model.result import SubproblemStats
from slpcore.study.design import Study
from slpcore.study.plan import Plan, Store
from slpcore.study.records import Record, Reference, read_records, read_reference

_TOTALS = ("rows", "solves", "iterations", "work", "messages_sent")
_MEASURED_ONLY = ["time_limit", "cores", "oversubscribed", "resumed", "host"]
_HIDDEN = ("costs", "order_code", "setting", "stats", "phases", "in_flops")
_WHOLE_NUMBERS = ("subproblems", "time_slice", "step_limit", "cores", "blind_starts")
_REALS = (
    *("objective", "lower_bound", "upper_bound", "time_limit", "unevenness"),
    *("seconds", "queue_seconds", "serial_seconds"),
)


@dataclass(frozen=True)
class Results:
    """A study's records in the order of its configuration, however they were batched."""

    study: Study
    references: dict[str, Reference]  # by problem name
    records: list[Record]


def gather(plan: Plan, folder: StrPath) -> Results:
    study, store = plan.study, Store(folder)
    # By id, since a problem keeps its runs when a list gives it a longer name.
    found = {
        (batch.split("/")[1], record.setting): record
        for batch in plan.batches
        for record in read_records(store.records(batch))
    }
    return Results(
        study,
        {problem.name: read_reference(store.reference(problem.id)) for problem in study.problems},
        [
            replace(found[problem.id, setting], problem=problem.name)
            for problem in study.problems
            for setting in study.runs[problem.id]
        ],
    )


def run_table(records: Sequence[Record]) -> pd.DataFrame:
    """One row for each run, indexed by its place in `records`."""
    rows = []
    for record in records:
        setting, low, high = record.setting, record.lower_bound, record.upper_bound
        known = low is not None and high is not None
        rows.append(
            {"problem": record.problem}
            | {key: value for key, value in vars(setting).items() if key not in _HIDDEN}
            | {key: value for key, value in vars(record).items() if key not in _HIDDEN}
            | {key: sum(getattr(part, key) for part in record.stats) for key in _TOTALS}
            | {
                "split": "+".join(map(str, setting.split or ())),
                "iterations": _iterations(record),
                "work_unit": "flops" if _by_barrier(record) else "rows x iterations",
                "most_cuts": max((part.cuts for part in record.stats), default=0),
                "final_gap": _gap(low or 0.0, high or 0.0) if known else math.inf,
                "solved": record.solved,
                "oversubscribed": setting.processors > (record.cores or math.inf),
            }
        )
    table = pd.DataFrame(rows)
    return table.astype(dict.fromkeys(_WHOLE_NUMBERS, "Int64") | dict.fromkeys(_REALS, "float64"))


def subproblem_table(records: Sequence[Record]) -> pd.DataFrame:
    """One row for each subproblem of each run, where `run` is its place in `records`."""
    rows = [
        (run, number, *vars(part).values())
        for run, record in enumerate(records)
        for number, part in enumerate(record.stats, 1)
    ]
    names = [field.name for field in fields(SubproblemStats)]
    return pd.DataFrame(rows, columns=["run", "subproblem", *names])


def write_tables(results: Results, folder: StrPath) -> None:
    """Simulated runs go apart from measured ones, so that their tables repeat byte for byte."""
    runs, parts = run_table(results.records), subproblem_table(results.records)
    references = [results.references[name] for name in runs["problem"]]
    runs["highs_status"] = [reference.status for reference in references]
    runs["highs_objective"] = [reference.objective for reference in references]
    problems = {problem.name: problem for problem in results.study.problems}
    own_problems = [problems[name] for name in runs["problem"]]
    runs["family"] = [problem.family or problem.name for problem in own_problems]
    for key in dict.fromkeys(key for problem in problems.values() for key in problem.varied):
        runs[f"parameter_{key}"] = pd.Series(
            [p.varied.get(key) for p in own_problems], dtype=object
        )
    simulated = runs["backend"] == "simulated"
    for clock, chosen in (
        ("simulated", runs[simulated].drop(columns=[*_MEASURED_ONLY, "queue_seconds"])),
        ("measured", runs[~simulated].drop(columns="machine")),
    ):
        table = chosen.rename(columns={"seconds": f"{clock}_seconds"})
        table.insert(0, "run", range(1, len(table) + 1))
        keys = table[
            ["run", "problem", "method", "subproblems", "processors", "order", "seed", "shuffle"]
        ]
        own = keys.merge(parts.set_index("run"), left_index=True, right_index=True)
        write_csv(table, Path(folder, clock, "runs.csv"), digits=12)
        write_csv(own, Path(folder, clock, "subproblems.csv"))


def write_csv(table: pd.DataFrame, path: StrPath, digits: int = 6) -> None:
    safe = table.copy()
    for column in table.columns:
        if not pd.api.types.is_numeric_dtype(table[column]):
            safe[column] = pd.Series(map(_inert, table[column]), index=table.index, dtype=object)
    safe = safe.rename(columns=_inert)
    write_text(path, safe.to_csv(index=False, lineterminator="\n", float_format=f"%.{digits}g"))


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value


def _by_barrier(record: Record) -> bool:
    return record.in_flops or record.setting.method == "barrier"


def _iterations(record: Record) -> int:
    """The barrier's subproblems all take part in the same iterations."""
    counts = [part.iterations for part in record.stats]
    return max(counts, default=0) if _by_barrier(record) else sum(counts)


def _gap(low: float, high: float) -> float:
    return max(0.0, high - low) / max(1.0, abs(low), abs(high))
