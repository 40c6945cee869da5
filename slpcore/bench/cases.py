"""The benchmark's configuration. config/bench.yaml says what each key means."""

import csv
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from slpcore.errors import InputError
from slpcore.files import StrPath, write_text

PEERS = ("simplex", "ipx", "hipo")
GROUPS = ("models", "others", "large", "integers", "trees")
_KINDS: dict[str, Any] = {
    **dict.fromkeys(("file", "stages", "scenarios", "generator"), str),
    "parameters": dict,
    "highs": list,
    **dict.fromkeys(("quick", "assembled", "unconfirmed", "relax", "growth"), bool),
    **dict.fromkeys(("within", "longest", "gigabytes"), int | float),
    "scaling": str,
    "ranks": list,
    "rolling": int,
    "benders": str,
    "rival": str,
}


@dataclass(frozen=True)
class Case:
    name: str
    group: str = "others"
    file: str | None = None
    stages: str | None = None  # this and the next lie beside `file`
    scenarios: str | None = None
    generator: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    highs: Sequence[str] = ()  # indexed by crossover: off, then on
    quick: bool = False
    assembled: bool = False
    unconfirmed: bool = False
    relax: bool = False
    longest: float = 300.0
    gigabytes: float = 0.0
    scaling: str | None = None
    ranks: Sequence[int] = ()
    growth: bool = False
    rolling: int | None = None
    benders: str | None = None
    rival: str | None = None
    within: float = 3.0

    @property
    def path(self) -> Path | None:
        """Of a public file; None for a generated case."""
        folder = os.environ.get("SLPCORE_TEST_DATA") or "../shared/data"
        return Path(folder, self.file) if self.file else None

    @property
    def smps(self) -> list[Path]:
        """The core, the time file and the stoch file, if it is a scenario tree."""
        if not (self.path and self.stages and self.scenarios):
            return []
        return [self.path, self.path.with_name(self.stages), self.path.with_name(self.scenarios)]

    @property
    def available(self) -> bool:
        return self.path is None or all(path.is_file() for path in (self.path, *self.smps))

    @cached_property
    def expected(self) -> float | None:
        """The optimum in an expected.tsv beside the file, or in the folder above it."""
        for folder in self.path.parents[:2] if self.path else ():
            if (listing := folder / "expected.tsv").is_file():
                lines = listing.read_text(encoding="utf-8-sig").splitlines()
                for row in csv.DictReader(lines, delimiter="\t"):
                    if self.smps:
                        files = [folder / row.get(key, "") for key in ("core", "time", "stoch")]
                        if files == self.smps and row["objective"]:
                            return float(row["objective"])
                    elif folder / row["file"] == self.path and row.get("status") == "optimal":
                        return float(row["objective"])
        return None


def load_cases(path: StrPath) -> dict[str, Case]:
    try:
        return _parse(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (InputError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {error}") from None


def keep_winners(path: StrPath, name: str, winners: Sequence[str]) -> None:
    """Change one case's `highs` in the text, so that the comments stay."""
    place = rf"(?ms)^( +{re.escape(name)}:.*?\bhighs: *)\[[^\]]*\]"
    listed = f"[{', '.join(winners)}]"
    before = Path(path).read_bytes().decode(errors="replace")
    after = re.sub(place, lambda found: found[1] + listed, before, count=1)
    cases = load_cases(path)
    if list(cases[name].highs) == list(winners):
        return
    cases[name] = replace(cases[name], highs=list(winners))
    if after == before or _parse(after.encode()) != cases:
        raise InputError(f"{path}: cannot find where to write it, so give {name} highs: {listed}")
    write_text(path, after)


def _parse(text: bytes) -> dict[str, Case]:
    listed = yaml.safe_load(text)
    if not isinstance(listed, dict) or not set(listed) <= set(GROUPS):
        raise InputError(f"the cases must be listed under one of {', '.join(GROUPS)}")
    cases = {}
    for group, members in listed.items():
        if not isinstance(members, dict | None):
            raise InputError(f"{group} must give each case's name and its keys")
        for name, keys in (members or {}).items():
            if name in cases:
                raise InputError(f"there are two cases called {name}")
            try:
                cases[name] = _case(name, group, keys)
            except InputError as error:
                raise InputError(f"{group}.{name}: {error}") from None
    return cases


def _case(name: Any, group: str, keys: Any) -> Case:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError("a name is a word of letters, digits, dots and hyphens")
    if not isinstance(keys, dict) or ("file" in keys) == ("generator" in keys):
        raise InputError("give either file or generator")
    for key, value in keys.items():
        if key not in _KINDS:
            raise InputError(f"unknown key {key}: choose from {', '.join(_KINDS)}")
        if not isinstance(value, _KINDS[key]):
            raise InputError(f"{key} cannot be {value!r}")
    case = Case(name, group, **keys)
    if "highs" in keys and (len(case.highs) != 2 or any(each not in PEERS for each in case.highs)):
        raise InputError(f"highs must list two of {', '.join(PEERS)}: crossover off, then on")
    if case.rival not in (None, *PEERS):
        raise InputError(f"rival must be one of {', '.join(PEERS)}")
    if not all(isinstance(count, int) and count > 0 for count in case.ranks):
        raise InputError("ranks must list whole numbers of at least 1")
    if case.scaling not in (None, "auto", "barrier"):
        raise InputError("scaling must name the method auto or barrier")
    if case.relax and (group != "large" or case.highs):
        raise InputError("relax is only for a case of the group large, without highs")
    if (group == "trees") != bool(case.smps and case.highs):
        raise InputError("file, stages, scenarios and highs go together, in the group trees")
    periods = case.parameters.get("periods")
    if case.growth and not (isinstance(periods, int) and periods >= 10):
        raise InputError("growth needs periods of at least 10 among the parameters")
    for key, needs in (
        ("ranks", "scaling"),
        ("growth", "generator"),
        ("rolling", "generator"),
        ("rolling", "highs"),
        ("benders", "rival"),
    ):
        if key in keys and needs not in keys:
            raise InputError(f"{key} needs {needs}")
    return case
