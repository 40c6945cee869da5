"""Stage hints: an SMPS time file, a table of column and stage, or a pattern over names."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from slpcore.arrays import Ints
from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.formats.compression import SIZE_LIMIT, open_input, write_pieces
from slpcore.formats.lookup import Entry, Lookup
from slpcore.formats.names import all_names
from slpcore.formats.smps.time_file import TimeFile, is_time_file
from slpcore.formats.spreadsheet import as_text_cells
from slpcore.formats.text import LineError, quoted, whole_text
from slpcore.model.lp import LinearProgram

_NAME_HEADERS = {"column", "col", "name", "variable", "var", "columnname", "variablename"}
_STAGE_HEADERS = {"stage", "period", "time", "t", "step", "timestep", "snapshot"}
_TITLE_LINES = 20  # how far down a table may start


def read_stages(path: StrPath, lp: LinearProgram, size_limit: float = SIZE_LIMIT) -> Ints:
    """Each column's period, from a time file or a table."""
    columns = Lookup(all_names(lp)[1])
    with open_input(path, size_limit) as source:
        text = whole_text(source)
        if not text.strip():
            raise InputError("the file is empty")
        if is_time_file(text):
            time = TimeFile(text, columns)
            if not time.is_ended:
                raise InputError("the file ends without ENDATA, so it may be truncated")
            return np.unique(time.column_stages(), return_inverse=True)[1]
        return _ranks(columns.labels(_table(text, columns)))


def stages_from_pattern(pattern: str, lp: LinearProgram) -> Ints:
    """The pattern's group, or its whole match, labels the stage of each column.

    Columns that it does not match, such as capacities, go in the first stage.
    """
    try:
        compiled = re.compile(pattern)
    except (re.error, TypeError, OverflowError) as error:
        raise InputError(
            f"the stage pattern {pattern!r} is no regular expression: {error}"
        ) from None
    names = all_names(lp)[1]
    labels = [
        found and " ".join(filter(None, found.groups() or [found[0]]))
        for found in map(compiled.search, names)
    ]
    matched = [at for at, label in enumerate(labels) if label]
    if not matched:
        examples = ", ".join(map(quoted, names[:3]))
        raise InputError(f"the stage pattern '{pattern}' matches no column; they start {examples}")
    stages = np.zeros(len(names), np.int64)
    stages[matched] = _ranks([str(labels[at]) for at in matched])
    return stages


def write_stages(lp: LinearProgram, path: StrPath) -> None:
    """The table that `read_stages` takes. Neither MPS nor LP files can hold stages."""
    if lp.stages is None:
        raise InputError(f"cannot write {path}: the model's stages are not known")
    lines = map("{},{}\n".format, as_text_cells(all_names(lp)[1]), (lp.stages + 1).tolist())
    write_pieces(path, ["column,stage\n", "".join(lines)])


def _table(text: str, columns: Lookup) -> Iterator[Entry]:
    layouts = [
        (layout, separator)
        for separator in (",", ";", "\t", "|", " ")
        if (layout := _layout(text, separator, columns))
    ]
    if not layouts:
        first = quoted(text.strip().partition("\n")[0])
        raise InputError(
            "expected an SMPS time file, or a table with the headers 'column' and 'stage' or with "
            f"the model's column names; the file starts {first}"
        )
    (start, name, stage), separator = min(layouts, key=lambda found: found[0][0])
    width = None
    for line, cells in _cells(text, separator):
        if line < start or (cells[0].startswith("#") and columns.find(cells[0]) is None):
            continue
        if line == start:
            width = len(cells)
        cells += [""] * (max(name, stage) + 1 - len(cells))
        if line == start and _headers(cells) == (name, stage):
            continue
        if width and any(cell.strip() for cell in cells[width:]):
            raise LineError(
                line, f"there are more than {width} cells; quote any with {separator!r}"
            )
        yield line, cells[name], cells[stage].strip()


def _layout(text: str, separator: str, columns: Lookup) -> tuple[int, int, int] | None:
    """The line of the header or the first entry, and the cells that hold name and stage."""
    for count, (line, cells) in enumerate(_cells(text, separator)):
        if count > _TITLE_LINES:
            break
        if found := _headers(cells):
            return line, *found
        used = [at for at, cell in enumerate(cells) if cell.strip()]
        if len(used) == 2:
            for name, stage in (used, used[::-1]):
                if columns.find(cells[name]) is not None:
                    return line, name, stage
    return None


def _headers(cells: list[str]) -> tuple[int, int] | None:
    words = [re.sub(r"[\W_]", "", cell.lower()).removesuffix("s") for cell in cells]
    names = [at for at, word in enumerate(words) if word in _NAME_HEADERS]
    stages = [at for at, word in enumerate(words) if word in _STAGE_HEADERS]
    if not (names and stages):
        return None
    return (
        words.index("column") if "column" in words else names[0],
        words.index("stage") if "stage" in words else stages[0],
    )


def _cells(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield reader.line_num, cells
    except csv.Error as error:
        raise LineError(reader.line_num, f"cannot read the table: {error}") from None


def _ranks(labels: Sequence[str]) -> Ints:
    """Put labels in order: as numbers, as ISO dates, or by the numbers in them, as in `t9, t10`.

    Labels that differ in their words, such as months, stay in the order of first appearance.
    """
    distinct = list(dict.fromkeys(labels))
    keys = dict(zip(distinct, _keys(distinct), strict=True))
    rank = {key: at for at, key in enumerate(sorted(set(keys.values())))}
    return np.array([rank[keys[label]] for label in labels], np.int64)


def _keys(labels: list[str]) -> list[tuple[float, ...]]:
    numeric = [bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", s)) for s in labels]
    if all(numeric):
        return [(float(label),) for label in labels]
    try:
        start = datetime.fromisoformat(labels[0])
        return [((datetime.fromisoformat(label) - start).total_seconds(),) for label in labels]
    except (ValueError, TypeError):
        pass
    if any(numeric):
        odd, number = (quoted(labels[numeric.index(kind)]) for kind in (False, True))
        raise InputError(f"stage {odd} is not a number, but others, such as {number}, are")
    for label in labels:
        if re.match(r"\d\d?[./-]\d\d?[./-]\d\d", label):
            raise InputError(f"stage {quoted(label)} is an ambiguous date; write it as YYYY-MM-DD")
    if len({re.sub(r"\d+", "0", label.casefold()) for label in labels}) == 1:
        return [tuple(map(float, re.findall(r"\d+", label))) for label in labels]
    seen: dict[str, int] = {}
    return [(seen.setdefault(label.casefold(), len(seen)),) for label in labels]
