"""Reading and writing model files."""

import ctypes
import os
import re
import warnings
from contextlib import suppress

from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.formats.compression import SIZE_LIMIT, Source, open_input, plain_suffix, write_pieces
from slpcore.formats.lp.reader import read_lp
from slpcore.formats.lp.sections import SENSE
from slpcore.formats.lp.writer import lp_text
from slpcore.formats.mps.reader import MpsFile, read_mps
from slpcore.formats.mps.writer import mps_text
from slpcore.formats.reading import Reading
from slpcore.formats.smps.reader import read_smps
from slpcore.formats.stages import read_stages, stages_from_pattern
from slpcore.formats.text import LineError, chunks, quoted
from slpcore.model.lp import LinearProgram

_OPENING = re.compile(rb"(?:\s*+[*\\][^\n]*+)*+\s*+")  # comments of either format
_MPS = re.compile(rb"(?i)(NAME|ROWS|OBJSENSE?|OBJNAME)\s")
_LP = re.compile(rb"(?i)%s(\s|:[ \t]*\n)" % SENSE)
_KEPT_COMMENTS = 1 << 20  # bytes


def read(
    path: StrPath,
    *,
    relax: bool = False,
    stages: StrPath | None = None,
    stage_pattern: str | None = None,
    size_limit: float = SIZE_LIMIT,
    dialect: str | None = None,
    rhs: str | None = None,
    ranges: str | None = None,
    bounds: str | None = None,
    scenarios: StrPath | None = None,
    sample: int | None = None,
    seed: int = 0,
) -> LinearProgram:
    """Read an MPS or LP file. Format, encoding and compression are known by the content.

    `relax` gives the LP relaxation of a model with integer or semi-continuous columns.
    `stages` names an SMPS time file or a table of column and stage. `stage_pattern` is a
    regular expression whose group picks the stage out of a column's name. `size_limit` is in
    bytes, after unpacking. `dialect` says whether `a-b` in an LP file is a difference ("cplex")
    or a name ("gurobi"). `rhs`, `ranges` and `bounds` choose among an MPS file's sets.

    `scenarios` names an SMPS stoch file, of which `path` is the core and `stages` the time file.
    The LP is then that of the whole scenario tree, or of `sample` scenarios drawn with `seed`.

    Where solvers differ on what the file means, a `UserWarning` says how it was read.
    """
    reading = Reading(relax, dialect, rhs, ranges, bounds, scenarios, sample, seed)
    lp = read_model(path, reading, stages, stage_pattern, size_limit)
    others = tuple(f"{file}{end}" for file in (stages, scenarios) if file for end in ": ")
    for note in reading.notes:  # one about another file names that itself
        warnings.warn(note if note.startswith(others) else f"{path}: {note}", stacklevel=2)
    return lp


def read_model(
    path: StrPath,
    reading: Reading,
    stages: StrPath | None,
    stage_pattern: str | None,
    size_limit: float,
) -> LinearProgram:
    """As `read`, but what there is to say is left in `reading.notes`."""
    if stages is not None and stage_pattern is not None:
        raise InputError("give either a stage file or a stage pattern, not both")
    if reading.scenarios is not None and stages is None:
        raise InputError("--scenarios (scenarios=) needs the SMPS time file: --stages (stages=)")
    with open_input(path, size_limit) as source:
        found = _parse(source, reading)
    if isinstance(found, MpsFile) and stages is not None and reading.scenarios is not None:
        return read_smps(found, stages, reading.scenarios, reading, size_limit)
    lp = found.lp if isinstance(found, MpsFile) else found
    del found
    _release_memory()
    if stages is not None:
        return lp.replace(stages=read_stages(stages, lp, size_limit))
    if stage_pattern is not None:
        return lp.replace(stages=stages_from_pattern(stage_pattern, lp))
    return lp


def write(model: LinearProgram, path: StrPath) -> None:
    """Write `.mps` or `.lp`, compressed if `.gz`, `.bz2` or `.xz` follows.

    `read` gives back exactly the same model, apart from its stages.
    """
    if not isinstance(model, LinearProgram) or not isinstance(path, str | os.PathLike):
        raise InputError("write takes a LinearProgram and then a path")
    write_pieces(path, (lp_text if model_suffix(path) == ".lp" else mps_text)(model))


def model_suffix(path: StrPath) -> str:
    suffix = plain_suffix(path)
    if suffix not in (".mps", ".lp"):
        raise InputError(
            f"cannot tell which format to write {path} in: end it with .mps or .lp, "
            "and then with .gz, .bz2 or .xz to compress it"
        )
    return suffix


def _parse(source: Source, reading: Reading) -> MpsFile | LinearProgram:
    comments = b""
    for line, chunk in chunks(source):
        opening = _OPENING.match(chunk)
        start = opening.end() if opening else 0
        comments = (comments + chunk[:start])[:_KEPT_COMMENTS]
        if start == len(chunk):
            continue
        if _MPS.match(chunk, start):
            return read_mps(source, chunk[:_KEPT_COMMENTS] if line == 1 else comments, reading)
        if _LP.match(chunk, start):
            reading.refuse("an LP file, as the core must be in MPS", "scenarios")
            return read_lp(source, comments, reading)
        first = chunk[start : start + 200].partition(b"\n")[0]
        lp_solve = re.match(rb"(?i)/[*/]|%s:" % SENSE, first)
        raise LineError(
            line + chunk.count(b"\n", 0, start),
            f"{quoted(first)} starts neither an MPS file (NAME or ROWS) nor a CPLEX LP file "
            "(Minimize or Maximize)" + ("; it looks like lp_solve's format" if lp_solve else ""),
        )
    raise InputError("the file is empty" + (", apart from comments" if comments.strip() else ""))


def _release_memory() -> None:
    """glibc keeps what parsing freed for this thread, so the solver's threads would add to it."""
    with suppress(AttributeError, OSError, TypeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)
