"""The options that come through a tool, by slpcore's names or by HiGHS's."""

import difflib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.options import Options, suggestion
from slpcore.simplex import option_names

_DEFAULTS = {field.name: field.default for field in fields(Options)} | {
    "relax": False,
    "output_flag": True,
    "log_to_console": True,
    "log_file": None,
}
_FROM_HIGHS = {
    "threads": "processors",
    "random_seed": "seed",
    "mip_rel_gap": "mip_gap",
    "run_crossover": "crossover",
    "solve_relaxation": "relax",
}
# HiGHS's values that we spell differently. None leaves the choice to us.
_VALUES: dict[str, dict[str, Any]] = {
    "threads": {"0": None},
    "run_crossover": {"choose": False},  # only for an imprecise answer, which our check rejects
    "solver": {"choose": None, "ipm": "ipx"},
}
_FOREIGN_SOLVERS = ("pdlp", "hipdlp", "qpasm")
_COUNTS = ("subproblems", "processors", "seed", "step_limit", "time_slice")
_NUMBERS = ("gap", "mip_gap", "time_limit", "checkpoint_interval")
_SWITCHES = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}


@dataclass(frozen=True)
class Settings:
    options: Options
    relax: bool
    console: bool  # the log may go where the tool shows it
    log_file: StrPath | None
    ignored: tuple[str, ...]


def make_settings(given: Mapping[str, Any], **usual: Any) -> Settings:
    """`usual` holds what the tool's own settings ask for, with None where they are not set."""
    chosen = {key: value for key, value in usual.items() if value is not None}
    ignored = []
    for name, value in given.items():
        key = _FROM_HIGHS.get(name, name)
        if not is_known(name):
            raise InputError(f"slpcore has no option {name!r}: {_hint(name)}")
        if name in _VALUES:
            value = _VALUES[name].get(str(value), value)
        overruled = key != name and key in given
        if key not in _DEFAULTS or overruled or (key == "solver" and value in _FOREIGN_SOLVERS):
            ignored.append(name)
        elif value is not None or (name == key and _DEFAULTS[key] is None):
            chosen[key] = _from_text(key, value) if isinstance(value, str) else value
    relax, output, console = (
        _switch(key, chosen.pop(key, _DEFAULTS[key]))
        for key in ("relax", "output_flag", "log_to_console")
    )
    log_file = chosen.pop("log_file", None)
    if not isinstance(log_file, str | os.PathLike | None):  # `open` takes a number for a stream
        raise InputError(f"log_file must be a path, not {log_file!r}")
    return Settings(
        Options(**chosen), relax, output and console, log_file if output else None, tuple(ignored)
    )


def is_known(name: str) -> bool:
    return name in _DEFAULTS or name in _FROM_HIGHS or option_names.is_option(str(name))


def from_words(words: Iterable[str]) -> dict[str, str]:
    """Options as they go on a command line: `threads=4`."""
    pairs = {}
    for word in words:
        name, equals, value = str(word).partition("=")
        if not equals:
            raise InputError(f"an option must be written as name=value, not {word!r}")
        pairs[name.strip()] = value.strip()
    return pairs


def _hint(name: str) -> str:
    known = [*_DEFAULTS, *option_names.usual_options()]
    return suggestion(name, difflib.get_close_matches(str(name).lower(), known) or list(_DEFAULTS))


def _from_text(key: str, text: str) -> Any:
    """Tools that grew up with command-line solvers pass every value as text."""
    if isinstance(_DEFAULTS[key], bool):
        return _SWITCHES.get(text.lower(), text)
    with suppress(ValueError):  # Options says what is wrong
        return int(text) if key in _COUNTS else float(text) if key in _NUMBERS else text
    return text


def _switch(key: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{key} must be True or False, not {value!r}")
    return bool(value)
