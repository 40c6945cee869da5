"""A study's problems: generated, or the user's files."""

import glob
import hashlib
import inspect
import json
import os
import re
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import slpcore
from slpcore.errors import InputError
from slpcore.model.lp import LinearProgram
from slpcore.options import suggestion
from slpcore.problems import GENERATORS
from slpcore.study.config import Document

_MODEL_ENDING = re.compile(r"\.(mps|lp)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_PACKED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
_FILE_KEYS = ("file", "stages", "stage_pattern", "relax", "splits")


@dataclass(frozen=True, kw_only=True)
class Problem:
    name: str
    generator: str | None = None
    periods: int | None = None
    parameters: dict[str, float] = field(default_factory=dict)  # the generator's keywords
    file: str | None = None
    stages: str | None = None
    stage_pattern: str | None = None
    relax: bool = False
    splits: list[list[int]] = field(default_factory=list)
    contents: str = ""  # a digest of the files
    size: int = 0  # a guess at the nonzeros, made without building the model

    @cached_property
    def id(self) -> str:
        """Safe in a path, and different whenever this problem's runs could be."""
        stem = re.sub(r"[^A-Za-z0-9]+", "_", self.name).strip("_")[:40] or "problem"
        return f"{stem}-{digest([asdict(self), slpcore.__version__, _highs_version()])}"

    def split(self, subproblems: int | None) -> list[int] | None:
        return next((split for split in self.splits if len(split) == subproblems), None)

    def load(self) -> LinearProgram:
        if self.generator is not None:
            return GENERATORS[self.generator](self.periods, **self.parameters)
        assert self.file is not None
        return slpcore.read(
            self.file, relax=self.relax, stages=self.stages, stage_pattern=self.stage_pattern
        )

    def require_unchanged(self) -> None:
        if self.file is not None and _contents(self.file, self.stages) != self.contents:
            raise InputError(f"{self.file} changed after the study began; start it again")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def define_problem(name: str, entry: Document) -> Problem:
    """The problem that an entry under `problems` describes."""
    try:
        if ("generator" in entry) == ("file" in entry):
            known = ["generator", "periods", *_FILE_KEYS]
            raise InputError(f"give either generator or file (the keys are {', '.join(known)})")
        lengths = [len(split) for split in entry.get("splits", [])]
        if len(set(lengths)) < len(lengths):
            raise InputError("splits lists two splits into the same number of subproblems")
        return _generated(name, entry) if "generator" in entry else _from_file(name, entry)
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


def _generated(name: str, entry: Document) -> Problem:
    generate = GENERATORS[entry["generator"]]
    keywords = list(inspect.signature(generate).parameters)[1:]
    _require_known(entry, ["generator", "periods", "splits", *keywords])
    if "periods" not in entry:
        raise InputError("periods is missing")
    periods, splits = entry["periods"], entry.get("splits", [])
    for split in splits:
        if sum(split) != periods:
            raise InputError(f"splits: {split} adds up to {sum(split)} periods, not {periods}")
    parameters = {key: entry[key] for key in keywords if key in entry}
    # A short sample makes the generator check its parameters before any job runs.
    sample = generate(2, **parameters)
    return Problem(
        name=name,
        generator=entry["generator"],
        periods=periods,
        parameters=parameters,
        splits=splits,
        size=sample.matrix.nnz * periods // 2,
    )


def _from_file(name: str, entry: Document) -> Problem:
    _require_known(entry, list(_FILE_KEYS))
    if "stages" in entry and "stage_pattern" in entry:
        raise InputError("give stages or stage_pattern, not both")
    if "splits" in entry and not {"stages", "stage_pattern"} & set(entry):
        raise InputError("splits counts periods, so it needs stages or stage_pattern")
    try:
        re.compile(entry.get("stage_pattern", ""))
    except re.error as error:
        raise InputError(f"stage_pattern is not a regular expression: {error}") from None
    entry = entry | {key: os.path.expanduser(entry[key]) for key in entry.keys() & _FILE_KEYS[:2]}
    contents = _contents(entry["file"], entry.get("stages"))
    with open(entry["file"], "rb") as stream:
        bytes_per_nonzero = 5 if stream.read(6).startswith(_PACKED) else 40
    size = os.path.getsize(entry["file"]) // bytes_per_nonzero
    return Problem(name=name, contents=contents, size=size, **entry)


def _require_known(entry: Document, known: list[str]) -> None:
    for key in entry:
        if key not in known:
            raise InputError(f"unknown key {key}: {suggestion(key, known)}")


def _contents(*paths: str | None) -> str:
    digests = []
    for path in filter(None, paths):
        try:
            with open(path, "rb") as stream:
                digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
    return digest(digests)


def _highs_version() -> str:
    return version("highspy")
