"""A study's problems: generated, or the user's files."""

import glob
import itertools
import math
import os
import re
import warnings
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import slpcore
from slpcore.errors import InputError
from slpcore.model.lp import LinearProgram
from slpcore.options import suggestion
from slpcore.problems import GENERATORS, check_parameters
from slpcore.problems.common import require_size
from slpcore.study import stamps
from slpcore.study.config import Document
from slpcore.study.user_code import UserCodeError, UserFunction, names_a_file

MOST_PROBLEMS = 10_000  # from the lists of one entry; each is two jobs or more
_MODEL_ENDING = re.compile(r"\.(mps|lp)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_PACKED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
PATH_KEYS = ("file", "stages", "scenarios")
_SAMPLE_KEYS = ("sample", "seed")
_FILE_KEYS = (*PATH_KEYS, *_SAMPLE_KEYS, "stage_pattern", "relax", "splits")
_TRIAL_PERIODS = 168  # the longest horizon that is built while the configuration is read
_USUAL_PERIOD = 100  # nonzeros, for a generator that could not be tried


@dataclass(frozen=True, kw_only=True)
class Problem:
    name: str
    generator: str | None = None
    periods: int | None = None
    parameters: dict[str, Any] = field(default_factory=dict)  # the generator's keywords
    file: str | None = None
    stages: str | None = None
    stage_pattern: str | None = None
    scenarios: str | None = None
    sample: int | None = None
    seed: int = 0  # of the sample
    relax: bool = False
    splits: list[list[int]] = field(default_factory=list)
    contents: str = ""  # a digest of the user's files
    size: int = 0  # a guess at the nonzeros, made without building the model
    family: str = ""  # the entry's name, if lists in it made several problems
    varied: dict[str, Any] = field(default_factory=dict)  # this one's values from those lists
    code: str = ""  # a digest of slpcore's source
    id: str = ""  # safe in a path, and different whenever this problem's runs could be

    @property
    def group(self) -> str:
        """The name that it shares with the instances that differ from it only in `seed`."""
        return _name(
            self.family or self.name, {k: v for k, v in self.varied.items() if k != "seed"}
        )

    def split(self, subproblems: int | None) -> list[int] | None:
        return next((split for split in self.splits if len(split) == subproblems), None)

    def load(self) -> LinearProgram:
        if self.generator in GENERATORS:
            return GENERATORS[self.generator](self.periods, **self.parameters)
        if self.generator is not None:
            return _build(UserFunction(self.generator), self.periods, self.parameters)
        assert self.file is not None
        return slpcore.read(
            self.file,
            relax=self.relax,
            stages=self.stages,
            stage_pattern=self.stage_pattern,
            scenarios=self.scenarios,
            sample=self.sample,
            seed=self.seed,
        )

    def require_unchanged(self) -> None:
        """A result must not be stored under the stamp of what did not make it."""
        if self.code not in ("", stamps.of_solver()):
            raise changed("slpcore's source")
        if (
            self.file is not None
            and _contents(self.file, self.stages, self.scenarios) != self.contents
        ):
            raise changed(self.file)
        if self.generator is not None and self.generator not in GENERATORS:
            function = UserFunction(self.generator)
            if function.stamp() != self.contents:
                raise changed(function.path)


def changed(what: str) -> InputError:
    return InputError(f"{what} changed after the study began; start it again")


def define_problems(name: str, entry: Document) -> list[Problem]:
    """The problem that an entry under `problems` describes, or one for each value of its lists."""
    try:
        if ("generator" in entry) == ("file" in entry):
            known = ["generator", "periods", *_FILE_KEYS]
            for key in entry.keys() - known:
                if (hint := suggestion(key, known)).endswith("?"):
                    raise InputError(f"unknown key {key}: {hint}")
            raise InputError(f"give either generator or file (the keys are {', '.join(known)})")
        lengths = [len(split) for split in entry.get("splits", [])]
        if len(set(lengths)) < len(lengths):
            raise InputError(
                "splits lists two splits into the same number of subproblems; to compare them, "
                "set every_split"
            )
        if "generator" in entry:
            return _generated(name, entry)
        return _stochastic(name, entry) if "scenarios" in entry else [_from_file(name, entry)]
    except InputError as error:
        raise InputError(f"problems.{name}: {error}") from None


def find_problems(patterns: list[str], taken: set[str]) -> list[Problem]:
    """One problem for each model that `files` names, called by its stem where that is unique."""
    paths = list(dict.fromkeys(path for pattern in patterns for path in _expand(pattern)))
    stems = [_MODEL_ENDING.sub("", Path(path).name) for path in paths]
    names = [Path(path).name for path in paths]
    problems = []
    for path, stem, whole in zip(paths, stems, names, strict=True):
        free = [
            name
            for name, rivals in ((stem, stems), (whole, names))
            if name and name not in taken and rivals.count(name) == 1
        ]
        name = os.fsencode(free[0] if free else os.path.join(".", path)).decode(errors="replace")
        try:
            problems.append(_from_file(name, {"file": path}))
        except InputError as error:
            raise InputError(f"files: {error}") from None
    return problems


def _expand(pattern: str) -> list[str]:
    path = os.path.expanduser(pattern)
    if os.path.isfile(path):
        return [os.path.normpath(path)]
    if os.path.isdir(path):
        found = glob.glob(os.path.join(glob.escape(path), "*"))
        found = [name for name in found if _MODEL_ENDING.search(name)]
    else:
        found = glob.glob(path, recursive=True)
    if files := sorted(os.path.normpath(name) for name in found if os.path.isfile(name)):
        return files
    raise InputError(
        f"files: there is no MPS or LP file at {pattern}; name yours with --config files=FOLDER"
    )


def _generated(name: str, entry: Document) -> list[Problem]:
    generator, splits = entry["generator"], entry.get("splits", [])
    given = {key: value for key, value in entry.items() if key not in ("generator", "splits")}
    function = UserFunction(generator) if names_a_file(generator) else None
    if function:
        given = function.match_keywords(given)
    else:
        given = {key.lower().replace("-", "_"): value for key, value in given.items()}
        _check_built_in(generator, given)
    members, varying = _combinations(given)
    per_period = _try_out(function, members) if function else 0.0
    contents = function.stamp() if function else ""
    problems = []
    for parameters in members:
        varied = {key: parameters[key] for key in varying}
        periods = parameters.pop("periods", None)
        if function:
            size = require_size(int(per_period * (periods or _TRIAL_PERIODS)), periods=periods or 0)
        else:
            size = check_parameters(generator, periods, **parameters)
        problem = Problem(
            name=_name(name, varied),
            generator=str(function or generator),
            periods=periods,
            parameters=parameters,
            splits=[split for split in splits if periods in (None, sum(split))],
            contents=contents,
            size=size,
            family=name if varied else "",
            varied=varied,
        )
        problems.append(_identified(problem))
    for split in splits:
        if not any(split in problem.splits for problem in problems):
            raise InputError(
                f"splits: {split} adds up to {sum(split)} periods, not {given['periods']}"
            )
    return problems


def _stochastic(name: str, entry: Document) -> list[Problem]:
    """The files' sizes say little of the tree's, so it is built once for each size of sample."""
    members, varying = _combinations({key: entry[key] for key in _SAMPLE_KEYS if key in entry})
    first, sizes, problems = _from_file(name, entry | members[0]), {}, []
    for member in members:
        problem, varied = replace(first, **member), {key: member[key] for key in varying}
        if problem.sample not in sizes:
            with warnings.catch_warnings(action="ignore"):  # each job gives the reader's notes
                sizes[problem.sample] = problem.load().matrix.nnz
        problem = replace(problem, name=_name(name, varied), size=sizes[problem.sample])
        problems.append(_identified(replace(problem, family=name * bool(varied), varied=varied)))
    return problems


def _combinations(given: Document) -> tuple[list[Document], list[str]]:
    """One for each choice from the lists, and the keys in which they differ."""
    lists = {key: _distinct(key, value) for key, value in given.items() if isinstance(value, list)}
    if (count := math.prod(map(len, lists.values()))) > MOST_PROBLEMS:
        raise InputError(f"its lists make {count:,} problems; the limit is {MOST_PROBLEMS:,}")
    members = [given | dict(zip(lists, v, strict=True)) for v in itertools.product(*lists.values())]
    return members, [key for key, values in lists.items() if len(values) > 1]


def _check_built_in(generator: str, given: Document) -> None:
    keywords = {key: value for key, value in given.items() if key != "periods"}
    for key, value in keywords.items():
        for one in value if isinstance(value, list) else [value]:
            if key != "commitment" and (isinstance(one, bool) or not isinstance(one, int | float)):
                raise InputError(f"{key} must be a number, not {one!r}")
    if "periods" not in given:
        hints = [(key, suggestion(key, ["periods"])) for key in keywords]
        close = [f"unknown key {key}: {hint}" for key, hint in hints if hint.endswith("?")]
        raise InputError(close[0] if close else "periods is missing")


def _distinct(key: str, values: list[Any]) -> list[Any]:
    if not values:
        raise InputError(f"{key} is empty")
    return list({str(value): value for value in values}.values())


def _name(family: str, varied: Document) -> str:
    return " ".join([family, *(f"{key}={value}" for key, value in varied.items())])


def _identified(problem: Problem) -> Problem:
    """Named by what it is, so that it keeps its runs when a single value becomes a list."""
    problem = replace(problem, code=stamps.of_solver())
    label = problem.family or problem.name
    essence = asdict(replace(problem, name=label, family="", varied={}, size=0))
    stem = re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")[:40] or "problem"
    return replace(problem, id=f"{stem}-{stamps.digest([essence, stamps.of_libraries()])}")


def _build(function: UserFunction, periods: int | None, parameters: Document) -> LinearProgram:
    lp = function(**({} if periods is None else {"periods": periods}), **parameters)
    if not isinstance(lp, LinearProgram):
        raise function.fault(f"must return an slpcore.LinearProgram, not {type(lp).__name__}")
    return lp


def _try_out(function: UserFunction, members: list[Document]) -> float:
    """Build the shortest member, so that a fault shows at once. Gives its nonzeros a period."""
    parameters = dict(min(members, key=lambda member: member.get("periods", 0)))
    if (periods := parameters.pop("periods", None)) is None:
        return _USUAL_PERIOD  # it could be of any size, so it is left to a job
    short = min(periods, _TRIAL_PERIODS)
    try:
        one, other = (_build(function, short, parameters) for _ in range(2))
    except UserCodeError:
        if short == periods:
            raise
        return _USUAL_PERIOD  # it may need the whole horizon
    vectors = ("cost", "row_lower", "row_upper", "col_lower", "col_upper")
    if not all(np.array_equal(getattr(one, key), getattr(other, key)) for key in vectors) or (
        not np.array_equal(one.matrix.data, other.matrix.data)
    ):
        raise function.fault("gives another LP at each call: seed its random numbers")
    return float(one.matrix.nnz / short)


def _from_file(name: str, entry: Document) -> Problem:
    _require_known(entry, list(_FILE_KEYS))
    if "stages" in entry and "stage_pattern" in entry:
        raise InputError("give stages or stage_pattern, not both")
    for key, needed in (("seed", "sample"), ("sample", "scenarios"), ("scenarios", "stages")):
        if key in entry and needed not in entry:
            raise InputError(f"with a file, {key} needs {needed}")
    if "splits" in entry and not {"stages", "stage_pattern"} & set(entry):
        raise InputError("splits counts periods, so it needs stages or stage_pattern")
    try:
        re.compile(entry.get("stage_pattern", ""))
    except re.error as error:
        raise InputError(f"stage_pattern is not a regular expression: {error}") from None
    entry = entry | {key: os.path.expanduser(entry[key]) for key in entry.keys() & PATH_KEYS}
    contents = _contents(*map(entry.get, PATH_KEYS))
    with open(entry["file"], "rb") as stream:
        bytes_per_nonzero = 5 if stream.read(6).startswith(_PACKED) else 40
    size = os.path.getsize(entry["file"]) // bytes_per_nonzero
    return _identified(Problem(name=name, contents=contents, size=size, **entry))


def _require_known(entry: Document, known: list[str]) -> None:
    for key in entry:
        if key not in known:
            raise InputError(f"unknown key {key}: {suggestion(key, known)}")


def _contents(*paths: str | None) -> str:
    return stamps.of_files(filter(None, paths))
