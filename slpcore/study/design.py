"""From a checked configuration to the runs that it asks for."""

import importlib.util
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.options import SimulatedCosts, suggestion
from slpcore.study.config import Document, check_config, grid_keys, read_config, resolve
from slpcore.study.problem import Problem, define_problem, find_problems

DEFAULT_CONFIG = "config/config.yaml"
DEFAULT_NAME = "default"
MOST_RUNS = 500_000
MACHINES = {
    "shared": SimulatedCosts(),
    # Assumed, for 10 Gbit Ethernet: 50 microseconds a message, and 64 bits a number.
    "cluster": SimulatedCosts(latency=5e-5, per_number=6.4e-9),
}
_FILES = "files"  # in an experiment's problems, all that the key of this name found
_NOT_AXES = ("seeds", "step_limit", "time_limit")


@dataclass(frozen=True, kw_only=True)
class Setting:
    """Everything about a run but its problem. What a method ignores keeps its default."""

    method: str = "benders"
    backend: str = "simulated"
    subproblems: int | None = None
    processors: int = 1
    order: str = "fifo"
    time_slice: int | None = None
    early_cuts: bool = False
    drop_cuts: bool = False
    simplex: str = "dual"
    solver: str = "simplex"
    gap: float = 1e-6
    machine: str = "shared"
    seed: int = 0
    step_limit: int | None = None
    time_limit: float | None = None
    costs: SimulatedCosts = field(default_factory=SimulatedCosts)

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Setting":
        return cls(**{**fields, "costs": SimulatedCosts(**fields["costs"])})


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    config: Document  # with every default filled in
    problems: list[Problem]
    runs: dict[str, list[Setting]]  # by problem id
    left_out: list[str]  # sentences for the report


def load_study(paths: Sequence[StrPath] = (), overrides: Mapping[str, Any] | None = None) -> Study:
    """The study in the given files, or else the default one, with `--config` values on top."""
    documents = [read_config(path) for path in paths or [DEFAULT_CONFIG]]
    config = resolve(documents, check_config(overrides or {}, "--config"))
    if "name" not in config:
        config["name"] = _name_after(paths)
    return design(config)


def study_from(content: Mapping[str, Any]) -> Study:
    """The study in a mapping, as a workflow that uses this one as a module passes it."""
    return design(resolve([{"name": "study"}, check_config(content, "config")], {}))


def design(config: Document) -> Study:
    name = config["name"]
    if not re.fullmatch(r"\w[\w.-]{0,99}", name):
        raise InputError(f"name is a folder's name: use letters, digits, - and _, not {name!r}")
    named = [define_problem(*item) for item in config["problems"].items()]
    found = find_problems(config["files"], {_FILES, *config["problems"]})
    if not named and not found:
        raise InputError("the study has nothing to solve: give problems or files")
    machines = _machines(config["machines"])
    runs: dict[str, dict[Setting, None]] = {problem.id: {} for problem in named + found}
    notes: dict[str, None] = {}
    crowded: set[tuple[int, int]] = set()
    for label, own in (config["experiments"] or {"": {}}).items():
        grid = {key: own.get(key, config[key]) for key in grid_keys()}
        place = f"experiments.{label}." if label else ""
        problems = _choose(own.get("problems"), named, found, place)
        settings = list(_settings(grid, machines, place, len(problems)))
        for problem, setting in itertools.product(problems, settings):
            n, p = setting.subproblems, setting.processors
            if n is not None and problem.periods is not None and n > problem.periods:
                notes[f"{problem.name} has too few periods for n > {problem.periods}."] = None
            elif n is not None and p > n:
                crowded.add((n, p))
            else:
                runs[problem.id][setting] = None
    if not any(runs.values()):
        raise InputError(
            "no run is left: processors must be at most subproblems, and those at most the periods"
        )
    if crowded:
        count = f"{len(crowded)} combination{'s' * (len(crowded) > 1)}"
        notes = {f"Runs with p > n are left out ({count} of n and p).": None} | notes
    used = [problem for problem in named + found if runs[problem.id]]
    notes |= {f"{p.name} is in no run.": None for p in named + found if not runs[p.id]}
    title = config.get("title") or f"slpcore study: {name}"
    return Study(name, title, config, used, {p.id: list(runs[p.id]) for p in used}, list(notes))


def _name_after(paths: Sequence[StrPath]) -> str:
    if [Path(path).resolve() for path in paths] in ([], [Path(DEFAULT_CONFIG).resolve()]):
        return DEFAULT_NAME
    stems = "-".join(Path(path).stem for path in paths)
    name = re.sub(r"[^\w.-]+", "_", stems).strip("._-") or "study"
    # Only the project's own files may write over the reports that are kept with it.
    ours = len(paths) == 1 and Path(paths[0]).resolve().parent == Path("config").resolve()
    taken = name.lower() == DEFAULT_NAME or (not ours and Path("config", f"{name}.yaml").exists())
    return f"{name}-other" if taken else name


def _machines(entries: Document) -> dict[str, SimulatedCosts]:
    return MACHINES | {
        name.lower(): replace(MACHINES.get(name.lower(), SimulatedCosts()), **costs)
        for name, costs in entries.items()
    }


def _choose(
    names: list[str] | None, named: list[Problem], found: list[Problem], place: str
) -> list[Problem]:
    if names is None:
        return named + found
    groups = {_FILES: found} | {problem.name: [problem] for problem in named + found}
    folded = {key.lower(): key for key in groups}
    chosen = []
    for name in names:
        key = name if name in groups else folded.get(name.lower())
        if key is None:
            hint = suggestion(name, list(folded))
            raise InputError(f"{place}problems: there is no problem {name!r}: {hint}")
        chosen += groups[key]
    return chosen


def _settings(
    grid: Document, machines: dict[str, SimulatedCosts], place: str, problems: int
) -> Iterator[Setting]:
    axes = {key: values for key, values in grid.items() if key not in _NOT_AXES}
    axes["seed"] = range(grid["seeds"]) if isinstance(grid["seeds"], int) else grid["seeds"]
    axes["machine"] = [name.lower() for name in axes["machine"]]
    for name in axes["machine"]:
        if name not in machines:
            raise InputError(f"{place}machine cannot be {name!r}: {suggestion(name, [*machines])}")
    _require_extras(grid, place)
    if (count := problems * math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise InputError(
            f"{place[:-1] or 'the study'} has {count:,} runs; the limit is {MOST_RUNS:,}"
        )
    for values in itertools.product(*axes.values()):
        setting = _relevant(Setting(**dict(zip(axes, values, strict=True))))
        steps = None if setting.method == "direct" else grid["step_limit"]
        if setting.backend == "simulated":  # a limit on real time would not repeat
            yield replace(setting, step_limit=steps, costs=machines[setting.machine])
        else:
            yield replace(
                setting, step_limit=steps, time_limit=grid["time_limit"], machine="shared"
            )


def _relevant(setting: Setting) -> Setting:
    """Reset what the method ignores, so that runs which cannot differ are made once."""
    if setting.method == "benders":
        return replace(setting, solver="simplex")
    whole = replace(
        setting, subproblems=None, order="fifo", time_slice=None, early_cuts=False, drop_cuts=False
    )
    if setting.method == "auto":
        return replace(whole, solver="simplex", simplex="dual")
    return replace(
        whole,
        backend="threads",
        processors=setting.processors if setting.solver == "hipo" else 1,
        simplex=setting.simplex if setting.solver == "simplex" else "dual",
    )


def _require_extras(grid: Document, place: str) -> None:
    for key, extra, module in (("backend", "mpi", "mpi4py"), ("solver", "hipo", "highspy_extras")):
        if extra in grid[key] and importlib.util.find_spec(module) is None:
            raise InputError(f"{place}{key}: {extra} is an extra: pip install 'slpcore[{extra}]'")
