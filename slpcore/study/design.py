"""From a checked configuration to the runs that it asks for."""

import glob
import importlib.util
import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.options import FITTED, SimulatedCosts, suggestion
from slpcore.study import appearance
from slpcore.study.config import Document, check_config, grid_keys, read_config, resolve
from slpcore.study.problem import PATH_KEYS, Problem, define_problems, find_problems
from slpcore.study.user_code import define_order

DEFAULT_CONFIG = "config/config.yaml"
DEFAULT_NAME = "default"
MOST_RUNS = 500_000
MACHINES = {
    "shared": FITTED,
    # Assumed, for 10 Gbit Ethernet: 50 microseconds a message, and 64 bits a number.
    "cluster": replace(FITTED, latency=5e-5, per_number=6.4e-9),
    # Steps take uneven times, as when threads wait for Python's lock or share their cores.
    "busy": replace(FITTED, jitter=1.0),
    # Assumed, for processors of under a million instructions a second: pivots take nearly all.
    "sequent": SimulatedCosts(
        per_step=1e-3, per_work=2e-3, per_flop=1e-5, latency=1e-4, per_number=1e-5
    ),
}
_FILES = "files"  # in an experiment's problems, all that the key of this name found
_BY_WORK = {key: getattr(SimulatedCosts, key) for key in ("per_step", "per_work", "per_flop")}
_NOT_AXES = ("seeds", "shuffles", "every_split", "step_limit", "time_limit")
DIVIDED = ("benders", "windows", "barrier")  # the methods that take a number of subproblems
_USES = {  # beside the method, the back end, the processors, the gap and the machine
    "auto": ("crossover", "mip_gap"),
    "barrier": ("subproblems", "crossover"),
    "benders": (
        *("subproblems", "order", "order_code", "simplex"),
        *("time_slice", "early_cuts", "drop_cuts", "stabilize"),
    ),
    "direct": ("solver", "simplex", "crossover", "mip_gap"),
    "windows": ("subproblems", "mip_gap"),
}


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
    stabilize: bool = False
    crossover: bool = True
    simplex: str = "dual"
    solver: str = "simplex"
    gap: float = 1e-6
    mip_gap: float = 1e-4
    machine: str = "shared"
    seed: int = 0
    shuffle: int = 0  # of the rows and columns; 0 leaves them as they are
    step_limit: int | None = None
    time_limit: float | None = None
    costs: SimulatedCosts = FITTED
    split: tuple[int, ...] | None = None  # periods in each subproblem, if not the problem's own
    order_code: str = ""  # a digest of the file of a user's order

    @property
    def only_priced(self) -> bool:
        """Whether processors and machine change its clock alone, and nothing in the solve."""
        return (self.method, self.backend) == ("barrier", "simulated")

    @property
    def solve(self) -> "Setting":
        """Equal for the runs that one solve can serve."""
        if not self.only_priced:
            return self
        costs = replace(FITTED, fitted=self.costs.fitted)  # which prices the serial part too
        return replace(self, processors=1, machine="shared", costs=costs)

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Setting":
        split = tuple(fields["split"]) if fields.get("split") else None
        return cls(**{**fields, "costs": SimulatedCosts(**fields["costs"]), "split": split})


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
    appearance.read_style(config.get("style"))
    appearance.inches(config.get("figure_width"))
    named, found = _problems(config)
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
                notes[f"{problem.group} has too few periods for n > {problem.periods}."] = None
            elif n is not None and p > n:
                crowded.add((n, p))
            elif grid["every_split"]:
                room = MOST_RUNS - sum(map(len, runs.values()))
                runs[problem.id] |= dict.fromkeys(_every_split(problem, setting, room, place))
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


def _problems(config: Document) -> tuple[list[Problem], list[Problem]]:
    """Those under `problems`, and those that `files` finds."""
    data, entries = os.path.expanduser(config.get("data", "")), config["problems"]

    def located(path: str) -> str:
        """A path that is not there may be a pattern, of which the folder's name is no part."""
        whole = os.path.join(data, path := os.path.expanduser(path))
        return whole if os.path.exists(whole) else os.path.join(glob.escape(data), path)

    try:
        named = []
        for name, entry in entries.items():
            paths = {
                key: located(entry[key]) for key in PATH_KEYS if key in entry and "file" in entry
            }
            named += define_problems(name, entry | paths)
        taken = {_FILES, *entries, *(problem.name for problem in named)}
        found = find_problems(list(map(located, config["files"])), taken)
    except InputError as error:
        if "source" not in config:
            raise
        hint = "If the files are in another folder, add --config data=FOLDER."
        raise InputError(f"{error}. {config['source']} {hint}") from None
    for label, uses in Counter(problem.name for problem in named).items():
        if uses > 1:
            raise InputError(f"problems: two of them are named {label!r}")
    return named, found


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
    machines = dict(MACHINES)
    for name, entry in entries.items():
        costs = dict(entry)
        like = costs.pop("like", name if name.lower() in machines else "shared").lower()
        if like not in machines:
            raise InputError(
                f"machines.{name}.like cannot be {like!r}: {suggestion(like, [*machines])}"
            )
        if machines[like].fitted and costs.keys() & _BY_WORK and "fitted" not in costs:
            costs = _BY_WORK | {"fitted": 0.0} | costs  # these keys alone describe a whole clock
        machines[name.lower()] = replace(machines[like], **costs)
    return machines


def _choose(
    names: list[str] | None, named: list[Problem], found: list[Problem], place: str
) -> list[Problem]:
    if names is None:
        return named + found
    groups: dict[str, list[Problem]] = {}
    for problem in named + found:
        for label in dict.fromkeys([problem.family or problem.name, problem.group, problem.name]):
            groups.setdefault(label, []).append(problem)
    groups.setdefault(_FILES, found)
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
    for key in ("shuffle", "seed"):
        axes[key] = range(given) if isinstance(given := grid[f"{key}s"], int) else given
    axes["machine"] = [name.lower() for name in axes["machine"]]
    for name in axes["machine"]:
        if name not in machines:
            raise InputError(f"{place}machine cannot be {name!r}: {suggestion(name, [*machines])}")
    try:
        axes["order"] = [define_order(text) for text in axes["order"]]
    except InputError as error:
        joint = " " if str(error).startswith("cannot be") else ": "
        raise InputError(f"{place}order{joint}{error}") from None
    _require_extras(grid, place)
    if (count := problems * math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise InputError(
            f"{place[:-1] or 'the study'} has {count:,} runs; the limit is {MOST_RUNS:,}"
        )
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        chosen["order"], chosen["order_code"] = chosen["order"]
        if chosen["processors"] == "n":
            chosen["processors"] = chosen["subproblems"]
        if (chosen["method"], chosen["backend"]) == ("barrier", "simulated"):
            chosen["seed"] = axes["seed"][0]  # its clock has no jitter
        setting = _relevant(Setting(**chosen))
        steps = None if setting.method == "direct" else grid["step_limit"]
        if setting.backend == "simulated":  # a limit on real time would not repeat
            yield replace(setting, step_limit=steps, costs=machines[setting.machine])
        else:
            yield replace(
                setting, step_limit=steps, time_limit=grid["time_limit"], machine="shared"
            )


def _relevant(setting: Setting) -> Setting:
    """Reset what the method ignores, so that runs which cannot differ are made once."""
    ignored = {key for keys in _USES.values() for key in keys} - set(_USES[setting.method])
    setting = replace(setting, **{key: getattr(Setting, key) for key in ignored})
    if setting.method != "direct":
        return setting
    by_simplex = setting.solver == "simplex"
    return replace(
        setting,
        backend="threads",
        processors=setting.processors if setting.solver == "hipo" else 1,
        simplex=setting.simplex if by_simplex else "dual",
        crossover=setting.crossover or by_simplex,
    )


def _every_split(problem: Problem, setting: Setting, room: int, place: str) -> Iterator[Setting]:
    """The run for each way to cut the periods into n. The problem's own way is not made twice."""
    n, periods = setting.subproblems, problem.periods
    if n is None or setting.method == "barrier":
        yield setting
        return
    if periods is None:
        raise InputError(f"{place}every_split needs a generator and its periods: {problem.name}")
    if min(n - 1, periods - n) > 20 or math.comb(periods - 1, n - 1) > room:
        raise InputError(
            f"{place}every_split: {problem.name} can be cut into {n} subproblems in too many ways; "
            f"the limit is {MOST_RUNS:,} runs"
        )
    own = problem.split(n) or even_split(periods, n)
    for cuts in itertools.combinations(range(1, periods), n - 1):
        split = [end - start for start, end in itertools.pairwise((0, *cuts, periods))]
        yield setting if split == own else replace(setting, split=tuple(split))


def even_split(periods: int, subproblems: int) -> list[int]:
    """The periods in each subproblem when no split is given, as `assign_subproblems` has them."""
    owners = Counter((2 * period + 1) * subproblems // (2 * periods) for period in range(periods))
    return list(owners.values())


def _require_extras(grid: Document, place: str) -> None:
    for key, extra, module in (("backend", "mpi", "mpi4py"), ("solver", "hipo", "highspy_extras")):
        if extra in grid[key] and importlib.util.find_spec(module) is None:
            raise InputError(f"{place}{key}: {extra} is an extra: pip install 'slpcore[{extra}]'")
