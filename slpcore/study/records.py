"""What a study stores: JSON lines, each file led by its kind and the format's version."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from slpcore.errors import InputError
from slpcore.files import StrPath, write_text
from slpcore.model.result import PROVEN, SubproblemStats
from slpcore.study.design import Setting

VERSION = 4  # earlier versions lack some fields, which take their defaults
REFUSED = "refused"  # a status: the model or the setting was bad input
ERROR = "error"  # a status: the solver raised an exception


@dataclass(frozen=True, kw_only=True)
class Reference:
    """A problem's size, and HiGHS's answer on the whole LP."""

    status: str
    objective: float | None = None
    rows: int = 0
    columns: int = 0
    nonzeros: int = 0
    message: str = ""


@dataclass(frozen=True, kw_only=True)
class Record:
    """One run. A simulated run's record holds nothing that depends on the machine."""

    problem: str
    setting: Setting
    status: str
    message: str = ""
    objective: float | None = None
    lower_bound: float | None = None  # None while it is infinite
    upper_bound: float | None = None
    agrees: bool | None = None  # with HiGHS; None if either has no proven answer
    seconds: float | None = None  # simulated, or measured from the model to the checked answer
    queue_seconds: float | None = None  # of those, the part that processors share
    serial_seconds: float | None = None  # of `seconds`, the part in which at most one was busy
    blind_starts: int | None = None  # first solves that began before the predecessor's offer came
    unevenness: float | None = None  # standard deviation of the logarithm of a step's time
    fell_back: bool = False  # the barrier method gave up, and HiGHS took the LP
    in_flops: bool = False  # the barrier method ran, perhaps by `auto`'s choice
    phases: dict[str, float] = field(default_factory=dict)  # measured seconds
    steps: int = 0
    stalled: bool = False  # Entriken's algorithm did, and Benders went on in its stabilised form
    whole_lp_iterations: int = 0
    cores: int | None = None  # that a measured run could use
    host: str | None = None
    resumed: bool = False  # from a checkpoint, so its time and work are only the remainder
    stats: list[SubproblemStats] = field(default_factory=list)

    @property
    def solved(self) -> bool:
        return self.status in PROVEN and self.agrees is not False

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Record":
        setting = Setting.from_json(fields["setting"])
        stats = [SubproblemStats(**entry) for entry in fields["stats"]]
        return cls(**{**fields, "setting": setting, "stats": stats})


def header(kind: str) -> str:
    return json.dumps({"format": f"slpcore-{kind}", "version": VERSION}) + "\n"


def line(item: Any) -> str:
    return json.dumps(asdict(item), separators=(",", ":"), default=lambda n: n.item()) + "\n"


def write_items(path: StrPath, kind: str, items: Iterable[Any]) -> None:
    write_text(path, header(kind) + "".join(map(line, items)))


def read_items(path: StrPath, kind: str, *, unfinished: bool = False) -> list[Any]:
    """The JSON objects in a file. An unfinished one may end in part of a line, which is dropped."""
    try:
        text = Path(path).read_text(encoding="utf-8")
        first, *items = map(json.loads, text.split("\n")[:-1] if unfinished else text.splitlines())
        if first["format"] != f"slpcore-{kind}":
            raise InputError(f"{path} is not a file of {kind}")
        if first["version"] > VERSION:
            raise InputError(f"{path} has version {first['version']}: it needs a newer slpcore")
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged: delete it and run the study again") from None
    return items


def read_records(path: StrPath, *, unfinished: bool = False) -> list[Record]:
    return [Record.from_json(item) for item in read_items(path, "runs", unfinished=unfinished)]


def read_reference(path: StrPath) -> Reference:
    return Reference(**read_items(path, "reference")[0])
