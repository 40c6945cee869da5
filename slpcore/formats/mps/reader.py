"""Reading MPS, fixed or free. Each section takes many lines at a time, as arrays."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from urllib.parse import unquote

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.errors import InputError
from slpcore.formats.compression import Source
from slpcore.formats.mps.bounds import BOUND_TYPES, Bounds
from slpcore.formats.mps.lines import Lines, Truncated, free_or_fixed, split_lines
from slpcore.formats.mps.sets import Sets
from slpcore.formats.name_index import NameIndex
from slpcore.formats.names import HIDDEN_SPACE, Filed, is_escaped, pack
from slpcore.formats.numerals import EXACT, exact_decimal, parse_numbers
from slpcore.formats.reading import Reading
from slpcore.formats.refusals import needs_relaxation, not_linear
from slpcore.formats.text import LineError, quoted
from slpcore.model.lp import LinearProgram, require_size

_ROW_TYPES = {b"N": 0, b"E": 1, b"G": 2, b"L": 3}
FREE, EQUAL, GREATER, LESS = range(4)
_SETTINGS = (b"NAME", b"OBJSENSE", b"OBJSENS", b"OBJNAME")
_NOT_LINEAR = {
    b"QUADOBJ": "a quadratic objective",
    b"QMATRIX": "a quadratic objective",
    b"QSECTION": "quadratic terms",
    b"QCMATRIX": "a quadratic constraint",
    b"CSECTION": "a conic constraint",
    b"INDICATORS": "indicator constraints on integer columns",
    b"GENCONS": "general constraints",
    b"PWLOBJ": "a piecewise-linear objective",
}
_SOS = (b"SOS", b"SETS")
_DATA = (b"ROWS", b"LAZYCONS", b"COLUMNS", b"RHS", b"RANGES", b"BOUNDS")
_SECTIONS = {*_SETTINGS, *_NOT_LINEAR, *_SOS, *_DATA, b"ENDATA"}
# OR-Tools and lp_solve give a column with no entries only under BOUNDS.
_LISTS_UNUSED_COLUMNS = re.compile(rb"(?m)^\*.*(?:MPModelProtoExporter|creator='lp_solve)")
_NUMBER = re.compile(rb"(?i)[-+]?(?:[\d.,]+(?:[ed][-+]?\d+)?|inf|infinity|nan)")


@dataclass(frozen=True, eq=False)
class MpsFile:
    """The model, and how the file spelt it, which the stoch file of an SMPS set refers to."""

    lp: LinearProgram
    rows: NameIndex  # with the objective
    cols: NameIndex
    objective: str
    objective_row: int  # beyond the last if there is none
    row_types: Ints  # this and the next two are by row of the model
    sides: Floats
    ranges: dict[int, float]
    constant_sign: float  # the model's offset is this times the objective's right-hand side
    side_set: bytes
    range_set: bytes
    unused_sets: list[bytes]


def read_mps(source: Source, comments: bytes, reading: Reading) -> MpsFile:
    reading.refuse("an MPS file", "dialect")
    return free_or_fixed(source, lambda text: _Reader(comments, reading).read(text))


class _Reader:
    def __init__(self, comments: bytes, reading: Reading) -> None:
        self.reading, self.relax = reading, reading.relax
        self.escaped = is_escaped(comments)
        # PuLP gives the sense only in a comment. GLPK alone adds the objective's RHS.
        self.maximize = bool(re.search(rb"(?im)^\*\s*SENSE\s*:\s*MAX(IMI[SZ]E)?\s*$", comments))
        glpk = re.search(rb"(?m)^\* Non-zeros: .*\n\* Format: +(Free|Fixed) MPS", comments)
        self.offset_sign = 1.0 if glpk else -1.0
        self.section = self.title = b""
        self.seen: set[bytes] = set()
        self.objective: tuple[bytes, int] | None = None  # from OBJNAME, with its line
        self.rows, self.cols = NameIndex(), NameIndex()
        self.sets = {
            section.encode(): Sets(section, getattr(reading, section.lower()))
            for section in ("RHS", "RANGES", "BOUNDS")
        }
        self.lists_unused = bool(_LISTS_UNUSED_COLUMNS.search(comments))
        self.undeclared: tuple[int, int] | None = None  # the first column met in BOUNDS; its line
        self.nonzeros = 0
        none = np.zeros(0, np.int32)
        self.row_types = [none]
        self.entries: list[tuple[np.ndarray, ...]] = [(np.zeros(0), none, none)]
        self.sides: list[tuple[np.ndarray, ...]] = [(np.zeros(0), none)]
        self.ranges: dict[int, Decimal] = {}
        self.bounds = Bounds(reading.relax)
        self.integers = [none]
        self.in_integers = False

    def read(self, text: Iterable[tuple[int, bytes]]) -> MpsFile:
        last, ahead = 0, iter(text)
        for line, chunk in ahead:
            lines = split_lines(line, chunk)
            last = int(lines.number[-1]) if len(lines) else last
            try:
                self._take(lines, remarks=b"$" in chunk)
            except LineError as error:
                # A file that was cut short mostly ends in the middle of a line.
                if error.line == last and self.section != b"ENDATA" and not next(ahead, None):
                    raise Truncated(last) from None
                raise
        if self.section != b"ENDATA":
            raise Truncated(last)
        for needed in (b"ROWS", b"COLUMNS"):
            if needed not in self.seen:
                raise InputError(f"the file has no {needed.decode()} section")
        return self._model()

    def _take(self, lines: Lines, remarks: bool) -> None:
        done = 0
        # Free format lets data start in column 1, and a column may be called RHS.
        maybe = np.flatnonzero((lines.count == 1) | lines.flush | (b"ROWS" not in self.seen))
        for at, word in zip(maybe.tolist(), lines[maybe].field(0).tolist(), strict=True):
            if word.upper() in _SECTIONS and self._is_heading(lines, at, opens=at == done):
                self._data(lines[done:at], remarks)
                self._heading(lines.words(at), int(lines.number[at]))
                done = at + 1
        self._data(lines[done:], remarks)

    def _is_heading(self, lines: Lines, at: int, opens: bool) -> bool:
        words = lines.words(at)
        if self.section == b"OBJNAME" and opens and not (self.objective or lines.flush[at]):
            return False  # the objective may be called RHS
        if len(words) == 1 or b"ROWS" not in self.seen:
            return True
        if not lines.flush[at]:
            return False
        keyword = words[0].upper()
        if len(words) == 2 and keyword in _DATA:  # as `RHS SIDE`, unless it is a row and its value
            return self.section not in (b"RHS", b"RANGES") or not _NUMBER.fullmatch(words[1])
        return keyword in _NOT_LINEAR or (len(words) == 2 and keyword in _SETTINGS)

    def _heading(self, words: list[bytes], line: int) -> None:
        keyword = words[0].upper()
        if keyword in _NOT_LINEAR and self.section == b"ENDATA":
            raise not_linear(line, f"the model has {_NOT_LINEAR[keyword]}")
        if self.section == b"ENDATA":
            if keyword not in (b"NAME", b"ENDATA"):
                raise LineError(line, f"a {keyword.decode()} section follows ENDATA")
            return
        self.section = keyword
        self.seen.add(keyword)
        if keyword in _SETTINGS and words[1:]:
            self._setting(words[1:], line)

    def _setting(self, words: list[bytes], line: int) -> None:
        if self.section == b"NAME":
            self.title = b" ".join(words)
        elif self.section == b"OBJNAME":
            self.objective = HIDDEN_SPACE.join(words), line
        elif re.fullmatch(rb"(?i)(MAX|MIN)(IMI[SZ]E|IMUM)?", b" ".join(words)):
            self.maximize = words[0].upper().startswith(b"MAX")
        else:
            raise LineError(line, f"OBJSENSE must be MAX or MIN, not {quoted(b' '.join(words))}")

    def _data(self, lines: Lines, remarks: bool) -> None:
        section = self.section
        if not len(lines) or section == b"ENDATA":
            return
        line = int(lines.number[0])
        if section in _NOT_LINEAR:
            raise not_linear(line, f"the model has {_NOT_LINEAR[section]} ({section.decode()})")
        if section in _SOS:
            if not self.relax:
                raise needs_relaxation(line, "the model has special ordered sets (SOS)")
        elif section in _SETTINGS and not (section == b"NAME" and self.title):
            self._setting(lines.words(0), line)
            lines[1:].require(np.zeros(len(lines) - 1, bool), "a section such as ROWS")
        elif section not in _DATA:
            lines.require(np.zeros(len(lines), bool), "a section such as ROWS")
        else:
            # Up to an unknown heading first, so that an earlier fault is the one reported.
            for at in np.flatnonzero((lines.count == 1) & lines.flush)[:1]:
                self._data(lines[:at], remarks)
                raise LineError(lines.number[at], f"unknown section {quoted(lines.field(0)[at])}")
            if section in (b"ROWS", b"LAZYCONS"):
                self._rows(lines.without_remarks(2) if remarks else lines)
            elif section == b"BOUNDS":
                self._bounds(lines.without_remarks(3) if remarks else lines)
            else:
                lines = lines.without_remarks(2, self.rows) if remarks else lines
                (self._columns if section == b"COLUMNS" else self._sides)(lines)

    def _rows(self, lines: Lines) -> None:
        lines.require(lines.count == 2, "a row's type and name")
        self.row_types.append(_codes(lines, _ROW_TYPES, "row"))
        names, known = lines.field(1), len(self.rows)
        index = self.rows.add(names)
        for at in np.flatnonzero(index != known + np.arange(len(names)))[:1]:
            raise LineError(lines.number[at], f"row {quoted(names[at])} is declared twice")

    def _columns(self, lines: Lines) -> None:
        marker = lines.field(np.minimum(1, lines.count - 1)) == b"'MARKER'"
        typed = lines.count == 4  # an SOS marker starts with its type
        marker[typed] = lines[typed].field(2) == b"'MARKER'"
        done = 0
        for at in np.flatnonzero(marker).tolist():
            self._entries(lines[done:at])
            done, kind = at + 1, lines.words(at)[-1].strip(b"'").upper()
            if kind in (b"INTORG", b"INTEND"):
                self.in_integers = kind == b"INTORG"
            elif kind not in (b"SOSORG", b"SOSEND"):
                raise LineError(lines.number[at], f"unknown marker {quoted(kind)}")
            elif not self.relax:
                raise needs_relaxation(lines.number[at], "the model has special ordered sets (SOS)")
        self._entries(lines[done:])

    def _entries(self, lines: Lines) -> None:
        if not len(lines):
            return
        expected = "a column, then a row and a value once or twice"
        lines.require((lines.count == 3) | (lines.count == 5), expected)
        names = lines.field(0)
        starts = np.flatnonzero(np.concatenate([[True], names[1:] != names[:-1]]))
        index = self.cols.add(names[starts])  # a column that comes back later is the same column
        if self.in_integers:
            self.integers.append(index)
        owner, rows, tokens = self._pairs(lines)
        cols = np.repeat(index, np.diff(starts, append=len(names)))[owner]
        self.nonzeros += len(rows)
        require_size(nonzeros=self.nonzeros)
        self.entries.append((parse_numbers(tokens, lines.number[owner]), rows, cols))

    def _sides(self, lines: Lines) -> None:
        expected = "a set's name, then a row and a value once or twice"
        lines.require((lines.count >= 2) & (lines.count <= 5), expected)
        owner, rows, tokens = self._pairs(lines)
        values = parse_numbers(tokens, lines.number[owner])
        chosen = self.sets[self.section].chosen(lines, lines.count % 2 == 1, 0)[owner]
        owner, rows, tokens, values = owner[chosen], rows[chosen], tokens[chosen], values[chosen]
        if self.section == b"RHS":
            self.sides.append((values, rows))
            return
        for at, row, width in zip(
            owner, rows.tolist(), map(exact_decimal, tokens.tolist()), strict=True
        ):
            if self.ranges.setdefault(row, width) != width:
                name = quoted(self.rows.names[row])
                raise LineError(lines.number[at], f"row {name} has a second range")

    def _pairs(self, lines: Lines) -> tuple[Ints, Ints, np.ndarray]:
        """The line, the row and the value's text of each pair that ends a line."""
        owner = np.repeat(np.arange(len(lines)), lines.count // 2)
        at = (lines.first + lines.count % 2)[owner]
        at[1:] += 2 * (owner[1:] == owner[:-1])
        rows = look_up(lines.tokens[at], self.rows, lines.number[owner], "row", "ROWS")
        return owner, rows, lines.tokens[at + 1]

    def _bounds(self, lines: Lines) -> None:
        types = _codes(lines, BOUND_TYPES, "bound")
        position = Bounds.column_position(lines, types)
        chosen = self.sets[b"BOUNDS"].chosen(lines, position == 2, 1)
        lines, types, position = lines[chosen], types[chosen], position[chosen]
        names = lines.field(position)
        cols = self.cols.find(names)
        if len(new := np.flatnonzero(cols < 0)):
            self.undeclared = self.undeclared or (len(self.cols), int(lines.number[new[0]]))
            cols[new] = self.cols.add(names[new])
        self.bounds.add(lines, types, cols, position)

    def _refuse_misspelt_columns(self) -> None:
        """A name that only BOUNDS has is an unused column, if it cannot be meant for another."""
        if self.undeclared and not self.lists_unused:
            first, line = self.undeclared
            if not self.bounds.leaves_none_out(first):
                raise LineError(
                    line,
                    f"column {quoted(self.cols.names[first])} is not declared in COLUMNS; correct "
                    "the name or, if the column is just unused, remove its bounds",
                )

    def _model(self) -> MpsFile:
        self._refuse_misspelt_columns()
        notes = [note for sets in self.sets.values() for note in sets.notes()]
        types = np.concatenate(self.row_types)
        goal = self._objective_row(types)
        kept = np.arange(len(types)) != goal
        spelt = self.rows.names
        binding = np.flatnonzero(types[kept] != FREE)  # HiGHS drops the other N rows
        filed = Filed(pack(spelt[kept][binding]), binding) if len(binding) < kept.sum() else None
        row_names = pack(spelt[kept], self.escaped, filed)
        col_names = pack(self.cols.names, self.escaped)
        sides, rows = map(np.concatenate, zip(*self.sides, strict=True))
        rhs = np.zeros(len(types))
        rhs[rows] = sides
        for row in rows[rhs[rows] != sides][:1]:
            raise InputError(f"row {quoted(spelt[row])} has two different values in RHS")
        lower, upper = _row_bounds(types, rhs, self.ranges)

        values, rows, cols = map(np.concatenate, zip(*self.entries, strict=True))
        self.entries.clear()
        matrix = sparse.csr_array((values, (rows, cols)), shape=(len(types), len(col_names)))
        if matrix.nnz < len(values):
            keys = np.sort(cols.astype(np.int64) * len(types) + rows)
            col, row = divmod(int(keys[np.argmax(keys[1:] == keys[:-1])]), len(types))
            raise InputError(
                f"column {col_names[col]!r} has two entries in row {quoted(spelt[row])}"
            )
        del values, rows, cols
        col_lower, col_upper, integer = self.bounds.finish(col_names, np.concatenate(self.integers))
        self.reading.notes.extend(notes + self.bounds.notes)
        lp = LinearProgram(
            matrix[kept].tocsc(),
            0.0 if goal is None else matrix[[goal]].toarray()[0],
            row_lower=lower[kept],
            row_upper=upper[kept],
            col_lower=col_lower,
            col_upper=col_upper,
            maximize=self.maximize,
            offset=0.0 if goal is None else 0.0 + self.offset_sign * rhs[goal],
            row_names=row_names,
            col_names=col_names,
            name=unquote(self.title) if self.escaped else self.title.decode(errors="replace"),
            integer=integer,
        )
        place = len(types) if goal is None else goal
        sets = self.sets[b"RHS"], self.sets[b"RANGES"]
        return MpsFile(
            lp,
            self.rows,
            self.cols,
            objective="".join(pack(spelt[~kept], self.escaped)),
            objective_row=place,
            row_types=types[kept],
            sides=rhs[kept],
            ranges={r - (r > place): float(w) for r, w in self.ranges.items() if types[r] != FREE},
            constant_sign=self.offset_sign,
            side_set=sets[0].used,
            range_set=sets[1].used,
            unused_sets=sets[0].unused + sets[1].unused,
        )

    def _objective_row(self, types: Ints) -> int | None:
        if self.objective is None:
            return int(np.argmin(types)) if (types == FREE).any() else None
        name, line = self.objective
        row = self.rows.index(name)
        if row < 0 or types[row] != FREE:
            raise LineError(line, f"OBJNAME gives {quoted(name)}, which is not a row of type N")
        return row


def _row_bounds(types: Ints, rhs: Floats, ranges: Mapping[int, Decimal]) -> Sequence[Floats]:
    lower = np.where((types == EQUAL) | (types == GREATER), rhs, -np.inf)
    upper = np.where((types == EQUAL) | (types == LESS), rhs, np.inf)
    for row, width in ranges.items():
        # In decimal, since some pairs of doubles differ by no double.
        side = Decimal(repr(float(rhs[row])))
        if types[row] == GREATER or (types[row] == EQUAL and width > 0):
            upper[row] = EXACT.add(side, width.copy_abs())
        elif types[row] != FREE:
            lower[row] = EXACT.subtract(side, width.copy_abs())
    return lower, upper


def _codes(lines: Lines, codes: Mapping[bytes, int], kind: str) -> Ints:
    words = lines.field(0).astype("S8").view("<u8")
    distinct, which = np.unique(words, return_inverse=True)
    found = np.array([codes.get(word.upper(), -1) for word in distinct.view("S8")], np.int8)[which]
    lines.require(found >= 0, f"a type of {kind} ({b', '.join(codes).decode()})")
    return found


def look_up(names: np.ndarray, index: NameIndex, lines: Ints, kind: str, section: str) -> Ints:
    found = index.find(names)
    for at in np.flatnonzero(found < 0)[:1]:
        raise LineError(lines[at], f"{kind} {quoted(names[at])} is not declared in {section}")
    return found
