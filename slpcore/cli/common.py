"""What the commands share: taking a model, checking output paths, and printing."""

import argparse
import json
import math
import os
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slpcore.errors import InputError
from slpcore.files import try_writing
from slpcore.terminal import printable, say

if TYPE_CHECKING:
    from slpcore.model.lp import LinearProgram

_UNITS = {"": 1, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="an MPS or LP file, which may be compressed")
    group = parser.add_argument_group("reading the model")
    group.add_argument("--relax", action="store_true", help="take the LP relaxation")
    group.add_argument("--maximize", action="store_true", help="maximise, whatever the file says")
    group.add_argument(
        "--dialect",
        type=str.lower,
        metavar="NAME",
        help="whether a-b in an LP file is a difference (cplex) or a name (gurobi)",
    )
    for key in ("rhs", "ranges", "bounds"):
        about = f"which set of an MPS file's {key.upper()} to use (default: the first)"
        group.add_argument(f"--{key}", metavar="SET", help=about)
    hints = group.add_mutually_exclusive_group()
    hints.add_argument(
        "--stages", metavar="FILE", help="an SMPS time file, or a table of column and stage"
    )
    hints.add_argument(
        "--stage-pattern",
        metavar="REGEX",
        help=r"its group picks the stage out of a column's name, as in '_(\d+)$'",
    )
    about = "an SMPS stoch file; MODEL is then its core, and --stages its time file"
    group.add_argument("--scenarios", metavar="FILE", help=about)
    about = "draw N of the scenarios at random, with --seed"
    group.add_argument("--sample", type=int, metavar="N", help=about)
    group.add_argument(
        "--size-limit",
        type=_size,
        metavar="BYTES",
        help="refuse a file that unpacks to more (default: 4GB)",
    )


def model_files(args: argparse.Namespace) -> dict[str, str | None]:
    return {
        "the model": args.model,
        "the stage file": args.stages,
        "the stoch file": args.scenarios,
    }


def load_model(
    args: argparse.Namespace, seed: int, notes: list[str] | None = None
) -> "LinearProgram":
    """What the reader has to say is added to `notes`, or else goes to standard error."""
    from slpcore.formats.compression import SIZE_LIMIT
    from slpcore.formats.models import read_model
    from slpcore.formats.reading import Reading

    sets = args.rhs, args.ranges, args.bounds
    reading = Reading(args.relax, args.dialect, *sets, args.scenarios, args.sample, seed)
    limit = args.size_limit or SIZE_LIMIT
    lp = read_model(args.model, reading, args.stages, args.stage_pattern, limit)
    if notes is None:
        for note in reading.notes:
            warn(f"note: {note}")
    else:
        notes += reading.notes
    return lp.replace(maximize=True) if args.maximize else lp


def check_outputs(outputs: Mapping[str, str | None], inputs: Mapping[str, str | None]) -> None:
    """Refuse now a path that could not be written later, or that another file has.

    Both map what to call a file in a message to its path, or to None.
    """
    taken = {role: path for role, path in inputs.items() if path}
    for role, path in outputs.items():
        if path is None:
            continue
        if not path or path.endswith(os.sep):
            raise InputError(f"{role} needs the name of a file, not {path!r}")
        for other, other_path in taken.items():
            if _same_file(path, other_path):
                raise InputError(f"{role} {path} would overwrite {other}")
        _require_writable(path)
        taken[f"the file of {role}"] = path


def warn(text: str) -> None:
    with suppress(OSError):
        print(f"slpcore: {printable(text)}", file=sys.stderr)


def say_json(record: Mapping[str, Any]) -> None:
    """Print one object of strict JSON, with null for what is not finite."""
    say(json.dumps(_strict(record), allow_nan=False))


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _same_file(one: str, other: str) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def _require_writable(path: str) -> None:
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        folder = next(parent for parent in target.parents if parent.exists())
        # Only trying tells: permissions say nothing of a read-only disk or too long a name.
        try_writing(folder, target.name)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _size(text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*(?:E\+?\d+)?|INF) *([KMGT]?)B?", text.upper())
    if not found or not float(found[1]):
        raise argparse.ArgumentTypeError(f"expected a size such as 500MB or 20GB, not {text!r}")
    return float(found[1]) * _UNITS[found[2]]
