"""The event log as JSON lines: a header, then one line for each event."""

import json
import math
from dataclasses import dataclass, fields
from typing import Any, get_type_hints

from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.formats.checkpoint import fingerprint
from slpcore.formats.compression import open_input, write_pieces
from slpcore.formats.text import LineError, whole_text
from slpcore.model.events import Event
from slpcore.model.result import Result
from slpcore.options import Options

VERSION = 2
_FORMAT = "slpcore-events"
# What must be the same for a replay to take the same steps.
SETTINGS = (
    "method",
    "subproblems",
    "split",
    "processors",
    "gap",
    "simplex",
    "time_slice",
    "early_cuts",
    "drop_cuts",
    "stabilize",
    "crossover",
)
_SINCE_VERSION_2 = ("stabilize", "crossover")  # a run of version 1 had their defaults
_BOUNDS = ("lower_bound", "upper_bound")


class Version1Events(tuple[Event, ...]):
    """Events that replay only with the pivots of their time, which `benders` keeps for them."""


@dataclass(frozen=True)
class EventLog:
    model: str  # its fingerprint
    options: Options  # only SETTINGS are the run's
    events: tuple[Event, ...]


def write_events(result: Result, options: Options, path: StrPath) -> None:
    version = 1 if isinstance(options.replay, Version1Events) else VERSION
    settings = {key: getattr(options, key) for key in _settings(version)}
    # Left open, these two would follow the cores of whichever machine replays the log.
    settings["processors"] = options.processors or result.processors
    if result.method == "benders":
        settings["subproblems"] = result.subproblems
    header = {
        "format": _FORMAT,
        "version": version,
        "model": fingerprint(result.model),
        "events": len(result.events),
        "settings": settings,
    }
    records = [header, *map(_record, result.events)]
    write_pieces(path, (json.dumps(record, default=_plain) + "\n" for record in records))


def read_events(path: StrPath) -> EventLog:
    with open_input(path) as source:
        lines = whole_text(source).rstrip().split("\n")
        header = _header(lines[0])
        types = get_type_hints(Event)
        events = tuple(_event(text, line, types) for line, text in enumerate(lines[1:], 2))
        if len(events) != header.get("events"):
            raise InputError(f"the log has {len(events)} of its {header.get('events')} events")
        if header["version"] == 1:
            events = Version1Events(events)
        try:
            settings = {key: header["settings"][key] for key in _settings(header["version"])}
            return EventLog(header["model"], Options(**settings), events)
        except (KeyError, TypeError) as error:
            raise LineError(1, f"the header is damaged ({error})") from None


def _settings(version: int) -> list[str]:
    return [key for key in SETTINGS if version > 1 or key not in _SINCE_VERSION_2]


def _record(event: Event) -> dict[str, Any]:
    record = {
        field.name: value
        for field in fields(Event)
        if (value := getattr(event, field.name)) != field.default
    }
    for key in _BOUNDS:
        if math.isinf(record.get(key, 0)):
            record[key] = str(record[key])  # JSON has no infinity
    return record


def _plain(value: Any) -> Any:
    return value.tolist()  # of NumPy's scalars and arrays


def _header(text: str) -> dict[str, Any]:
    try:
        header = json.loads(text)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise InputError("the file is not an event log from `slpcore solve --events`")
    if header.get("version") not in (1, VERSION):
        raise InputError(
            f"the log has version {header.get('version')}, and this slpcore reads 1 to {VERSION}"
        )
    return header


def _event(text: str, line: int, types: dict[str, Any]) -> Event:
    try:
        record = json.loads(text)
        for key, value in record.items():
            if key in _BOUNDS or (isinstance(value, int) and isinstance(0.0, types[key])):
                record[key] = value = float(value)
            if not isinstance(value, types[key]):
                raise ValueError(f"{key} is {value!r}")
        return Event(**record)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise LineError(line, f"the event is damaged ({error})") from None
