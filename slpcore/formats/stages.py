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
from slpcore.formats.names import all_names
from slpcore.formats.spreadsheet import as_text_cells, from_text_cell
from slpcore.formats.text import LineError, quoted, whole_text
from slpcore.model.lp import LinearProgram

_NAME_HEADERS = {"column", "col", "name", "variable", "var", "columnname", "variablename"}
_STAGE_HEADERS = {"stage", "period", "time", "t", "step", "timestep", "snapshot"}
_TITLE_LINES = 20  # how far down a table may start
_Entry = tuple[int, str, str]  # line, column, stage


def read_stages(path: StrPath, lp: LinearProgram, size_limit: float = SIZE_LIMIT) -> Ints:
    """Each column's period, from a time file or a table."""
    columns = _Columns(lp)
    with open_input(path, size_limit) as source:
        text = whole_text(source)
        if not text.strip():
            raise InputError("the file is empty")
        if re.match(
            r"(?i)(?:\s*\*.*\n)*+\s*(?:(?:TIME|NAME)\b.*\n)?(?:\s*\*.*\n)*+\s*PERIODS\b", text
        ):
            return _time_file(text, columns)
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


class _Columns:
    """Finds columns by name, forgiving what a spreadsheet or a typist does to one."""

    def __init__(self, lp: LinearProgram) -> None:
        self.names = all_names(lp)[1]
        self._exact = {name: at for at, name in enumerate(self.names)}
        self._folded: dict[str, int | None] = {}

    def find(self, cell: str) -> int | None:
        if cell in self._exact and not cell.startswith("'"):
            return self._exact[cell]
        for name in (from_text_cell(cell), cell, from_text_cell(cell.strip())):
            if name in self._exact:
                return self._exact[name]
        if not self._folded:
            for at, name in enumerate(map(str.casefold, self.names)):
                self._folded[name] = None if name in self._folded else at
        return self._folded.get(cell.strip().casefold())

    def index(self, line: int, cell: str) -> int:
        at = self.find(cell)
        if at is None:
            raise LineError(line, f"the model has no column {quoted(cell)}")
        return at

    def labels(self, entries: Iterator[_Entry]) -> list[str]:
        labels = [""] * len(self.names)
        for line, name, label in entries:
            at = self.index(line, name)
            if not label:
                raise LineError(line, f"column {quoted(name)} has no stage")
            if labels[at] not in ("", label):
                both = f"{quoted(labels[at])} and {quoted(label)}"
                raise LineError(line, f"column {quoted(name)} is in two stages, {both}")
            labels[at] = label
        if missing := labels.count(""):
            others = f", nor for {missing - 1} more" if missing > 1 else ""
            name = quoted(self.names[labels.index("")])
            raise InputError(f"no stage is given for column {name}{others}")
        return labels


def _table(text: str, columns: _Columns) -> Iterator[_Entry]:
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


def _layout(text: str, separator: str, columns: _Columns) -> tuple[int, int, int] | None:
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


def _time_file(text: str, columns: _Columns) -> Ints:
    """Implicit form gives each period's first column; explicit form lists every column."""
    section = ""
    periods: dict[str, int] = {}
    firsts: list[int] = []
    listed: list[_Entry] = []
    for line, content in enumerate(text.split("\n"), 1):
        words = content.split()
        if not words or content.startswith("*") or words[0] == "*":
            continue
        keyword = words[0].upper()
        opening = not section and keyword in ("TIME", "NAME", "PERIODS")
        if opening or (len(words) == 1 and keyword in ("ROWS", "COLUMNS", "ENDATA")):
            section = keyword if keyword not in ("TIME", "NAME") else ""
        elif section == "COLUMNS":
            label = words[-1]
            if label not in periods:
                raise LineError(line, f"period {quoted(label)} is not declared in PERIODS")
            listed.append((line, content.strip().removesuffix(label).strip(), str(periods[label])))
        elif section == "PERIODS" and len(words) == 1:
            periods.setdefault(words[0], len(periods))
        elif section == "PERIODS":
            fixed = content[4:12].strip()  # in fixed format a name may hold spaces
            spaced = " " in fixed and columns.find(fixed) is not None
            first = columns.index(line, fixed if spaced else words[0])
            if firsts and first <= firsts[-1]:
                name = quoted(columns.names[first])
                raise LineError(line, f"column {name} does not come after the last period's first")
            firsts.append(first)
    if section != "ENDATA":
        raise InputError("the file ends without ENDATA, so it may be truncated")
    if listed:
        return _ranks(columns.labels(iter(listed)))
    if not firsts:
        raise InputError("PERIODS gives no period's first column")
    return np.searchsorted(firsts[1:], np.arange(len(columns.names)), side="right")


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
