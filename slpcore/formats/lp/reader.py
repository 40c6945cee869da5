"""Reading the CPLEX LP format."""

import re
from collections import defaultdict
from dataclasses import dataclass
from urllib.parse import unquote

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints
from slpcore.formats.compression import Source
from slpcore.formats.lp.dialects import name_like_a_sum, stated_dialect
from slpcore.formats.lp.sections import Sections, has_inline_heading
from slpcore.formats.lp.tokens import Tokenizer, Tokens
from slpcore.formats.names import Filed, is_escaped, pack
from slpcore.formats.reading import Reading, and_more
from slpcore.formats.refusals import needs_relaxation, not_linear
from slpcore.formats.text import LineError, quoted
from slpcore.model.lp import INFINITE_BOUND, LinearProgram, require_size

UPPER_HALF = "%upper"  # ends the name of the second row that our writer makes of a ranged one
_SOS_ROW = re.compile(
    rb"(?i)(?:(?<!\S)[^\s:]++\s*:\s*|(?<!\S))S[12]\s*::"
    # Its members, as `a:1`. A row that follows, as `r: 2 a <= 1`, has a relation on its line.
    rb"(?:\s*[^\s:]++ *: *[-+]?[\d.][\d.eE+-]*+(?![^\n:]*[<>=]))*"
)

# Grammars over the kinds of tokens. `e` is the number that ends a row.
_TERM = rb"(?:n\*?v|v|n)"
_SUM = rb"[-+]{0,3}%s(?:[-+]{1,3}%s)*+" % (_TERM, _TERM)
_OBJECTIVE = re.compile(rb"L?(?:%s)?" % _SUM)
# `3 <= 2`, a line break and `x <= 40` could be one row or two.
_HALF_A_RANGE = rb"[-+]?n(?:<[-+]?ev[^<>=L]*<|>[-+]?ev[^<>=L]*>)"
_ROWS = re.compile(
    rb"(?:L?(?:(?!%s)%s[<>=]|[<>=]|[-+]?n<%s<|[-+]?n>%s>)[-+]?e)*+"
    % (_HALF_A_RANGE, _SUM, _SUM, _SUM)
)
_ROW_START = re.compile(rb"L?(?:[-+]?n[<>])?(?:%s)?(?:[<>=][-+]?n?)?" % _SUM)
_BOUNDS = re.compile(rb"(?:vf|v[<>=][-+]?n|[-+]?n(?:<v(?:<[-+]?n)?|>v(?:>[-+]?n)?|=v))*+")
_NAMES = re.compile(rb"v*")


@dataclass(frozen=True)
class _Rows:
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    labels: Ints  # numbers in the tokenizer's index, or -1


class _Unreadable(LineError):
    """Tokens that fit no grammar, perhaps because a name was cut in pieces."""

    def __init__(self, line: int, fault: str) -> None:
        super().__init__(line, fault)
        self.fault = fault


def read_lp(source: Source, comments: bytes, reading: Reading) -> LinearProgram:
    """Headings are sought inside lines only if that is the one way to read the file."""
    reading.refuse("an LP file", "rhs", "ranges", "bounds")
    try:
        return _Reader(comments, reading, inline=False).read(source)
    except LineError as error:
        if not has_inline_heading(source):
            raise
        by_lines = error.with_traceback(None)
    again = _Reader(comments, reading, inline=True)
    try:
        return again.read(source)
    except LineError:
        if again.sections.were_inline:
            raise
        raise by_lines from None


class _Reader:
    def __init__(self, comments: bytes, reading: Reading, inline: bool) -> None:
        self.escaped, self.title, self.relax = is_escaped(comments), _title(comments), reading.relax
        self.reading = reading
        self.dialect = reading.dialect or stated_dialect(comments)
        self.sections = Sections(inline, whole_words=self.dialect == "gurobi")
        self.tokenizer = Tokenizer(whole_words=self.dialect == "gurobi")
        self.parts: dict[str, list[Tokens]] = defaultdict(list)  # by section
        self.rows: list[_Rows] = []
        self.nonzeros = 0
        self.notes: list[str] = []

    def read(self, source: Source) -> LinearProgram:
        doubts = self.tokenizer.doubts
        try:
            for section, line, text in self.sections.pieces(source):
                self._take(section, line, text)
            lp = self._model()
        except _Unreadable as error:
            raise LineError(
                error.line, error.fault + ("" if self.dialect else doubts.hint())
            ) from None
        if self.dialect == "gurobi":
            doubt = name_like_a_sum(self.tokenizer.cols)
        else:
            doubt = None if self.dialect else doubts.settle()
        cut = None if self.dialect else self.sections.cut_word
        self.reading.notes.extend(filter(None, (doubt, cut, *self.notes)))
        return lp

    def _model(self) -> LinearProgram:
        width = len(self.tokenizer.cols)
        objective = self._section("objective")
        self._check(objective, _OBJECTIVE, "the objective")
        cost, offset = _sums(objective, np.zeros(len(objective), np.int32), (1, width))
        self._take_rows(last=True)
        rows, filed = self._all_rows(width)
        col_lower, col_upper = self._bounds(width)
        integer = self._take_lists(col_lower, col_upper)
        return LinearProgram(
            rows.matrix.tocsc(),
            cost.toarray()[0],
            row_lower=rows.lower,
            row_upper=rows.upper,
            col_lower=col_lower,
            col_upper=col_upper,
            maximize=self.sections.maximize,
            offset=self.sections.offset + offset[0],
            row_names=pack(self.tokenizer.labels.names[rows.labels], self.escaped, filed),
            col_names=pack(self.tokenizer.cols.names, self.escaped),
            name=unquote(self.title) if self.escaped else self.title,
            integer=integer,
        )

    def _take(self, section: str, line: int, text: bytes) -> None:
        content = text.lstrip()
        if not content:
            return
        first = line + text.count(b"\n", 0, len(text) - len(content))
        word = quoted(content.split(maxsplit=1)[0])
        if section in ("", "end"):
            place = "follows End" if section else "comes before Minimize or Maximize"
            raise LineError(first, f"{word} {place}")
        if not self.relax and section == "sos":
            raise needs_relaxation(first, "the model has special ordered sets (SOS)")
        if not self.relax and section == "semi":
            raise needs_relaxation(first, f"column {word} is semi-continuous")
        if section == "rows" and _has(text, b"::"):
            text = self._without_sos(line, text)
        arrow = b" -> " if self.dialect == "gurobi" else b"->"
        if _has(text, b"->") and (at := text.find(arrow)) >= 0:
            fact = "'->' marks an indicator constraint on an integer column"
            raise not_linear(line + text.count(b"\n", 0, at), fact)
        if section != "sos":
            tokens = self.tokenizer.split(line, text, section == "bounds")
            self.parts[section].append(tokens)
            if section == "rows" and tokens.of_kind(b"<>=").any():
                self._take_rows(last=False)

    def _without_sos(self, line: int, text: bytes) -> bytes:
        """Older files list special ordered sets among the rows, as `pick: S1:: a:1 b:2`."""
        if not self.relax and (found := _SOS_ROW.search(text)):
            line += text.count(b"\n", 0, found.start())
            raise needs_relaxation(line, "the model has special ordered sets (SOS)")
        return _SOS_ROW.sub(lambda found: b"\n" * found[0].count(b"\n"), text)

    def _section(self, section: str) -> Tokens:
        return Tokens.join(self.parts.pop(section, []))

    def _take_rows(self, last: bool) -> None:
        """Build the rows that are complete, since all of a file's tokens would fill the memory."""
        tokens = self._section("rows")
        # A row ends with a relation and a number, and then a new line or a label. Without that
        # rule `x >= 2 y` would pass for `x >= 2` and the start of another row.
        related = tokens.of_kind(b"<>=", -1) | (
            tokens.of_kind(b"+-", -1) & tokens.of_kind(b"<>=", -2)
        )
        closing = tokens.of_kind(b"L", 1)
        closing[:-1] |= tokens.lines[1:] > tokens.lines[:-1]
        closing[-1:] = True
        closing &= related & tokens.of_kind(b"n")
        ends = np.flatnonzero(closing)
        if not last:
            cut = ends.max(initial=-1) + 1
            self.parts["rows"].append(tokens[cut:])
            tokens, closing = tokens[:cut], closing[:cut]
        tokens.kinds[closing] = ord("e")
        self._check(tokens, _ROWS, "a constraint")

        row = np.cumsum(closing, dtype=np.int32) - closing
        signed = tokens.signs() * tokens.values
        relation = tokens.kinds[ends - 1 - tokens.of_kind(b"+-", -1)[ends]]
        lower = np.where(relation == ord("<"), -np.inf, signed[ends])
        upper = np.where(relation == ord(">"), np.inf, signed[ends])
        relations = np.flatnonzero(tokens.of_kind(b"<>="))
        left = relations[:-1][row[relations[1:]] == row[relations[:-1]]] - 1  # 3 <= x + y <= 40
        for side, kind in ((lower, "<"), (upper, ">")):
            at = left[tokens.kinds[left + 1] == ord(kind)]
            side[row[at]] = signed[at]
        tokens.kinds[left] = ord("e")
        matrix, constants = _sums(tokens, row, (len(ends), len(self.tokenizer.cols)))
        for at in np.flatnonzero(np.isinf(constants))[:1]:
            raise LineError(tokens.lines[ends[at]], "a constant among the terms is infinite")
        if self.dialect == "gurobi":
            for at in ends[(constants != 0) & (np.diff(matrix.indptr) > 0)][:1]:
                raise LineError(
                    tokens.lines[at],
                    "a number stands alone among the terms. Gurobi writes no constant there, so it "
                    "may be a column's name; rename the column, or move the constant to the right",
                )
        self.nonzeros += matrix.nnz
        require_size(nonzeros=self.nonzeros)
        labels, labelled = np.full(len(ends), -1), tokens.of_kind(b"L")
        labels[row[labelled]] = tokens.values[labelled]
        self.rows.append(_Rows(matrix, lower - constants, upper - constants, labels))

    def _all_rows(self, width: int) -> tuple[_Rows, Filed | None]:
        """The model's rows, and how HiGHS sees them if that differs."""
        parts, self.rows = self.rows, []
        for part in parts:
            part.matrix.resize(len(part.labels), width)
        rows = _Rows(
            sparse.vstack([part.matrix for part in parts], format="csr"),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            np.concatenate([part.labels for part in parts]),
        )
        labels, bare = self.tokenizer.labels, np.flatnonzero(rows.labels < 0)
        made = np.array([b"R%d" % (row + 1) for row in bare.tolist()], "S16")
        while (taken := labels.find(made) >= 0).any():
            made = np.strings.add(made, np.where(taken, b"_", b"").astype("S8"))
        rows.labels[bare] = labels.add(made)
        if not (self.escaped or len(bare)):
            return rows, None
        spelt = labels.names[rows.labels]
        filed = Filed(pack(_as_highs_names_them(spelt, bare)))
        return _join_halves(rows, spelt, filed) if self.escaped else (rows, filed)

    def _bounds(self, width: int) -> tuple[Floats, Floats]:
        tokens = self._section("bounds")
        self._check(tokens, _BOUNDS, "a bound")
        signed = tokens.signs() * tokens.values
        at = np.flatnonzero(tokens.of_kind(b"<>="))
        name_first = tokens.kinds[at - 1] == ord("v")
        cols = tokens.values[np.where(name_first, at - 1, at + 1)].astype(int)
        values = signed[np.where(name_first, at + 1 + tokens.of_kind(b"+-", 1)[at], at - 1)]
        equal, caps = tokens.kinds[at] == ord("="), (tokens.kinds[at] == ord("<")) == name_first
        # `x free` is two more statements, in its place in the order.
        free = np.flatnonzero(tokens.of_kind(b"f", 1))
        free_cols = tokens.values[free].astype(int)

        def last(default: float, sets: Bools, freed: float | None) -> Floats:
            side, place = np.full(width, default), np.full(width, -1)
            side[cols[sets]], place[cols[sets]] = values[sets], at[sets]
            if freed is not None:
                side[free_cols[free > place[free_cols]]] = freed
            return side

        lower = last(0.0, equal | ~caps, -np.inf)
        kept, lifted = last(np.inf, equal | caps, None), last(np.inf, equal | caps, np.inf)
        upper = kept if self.dialect == "gurobi" else lifted
        differ = free[
            (np.minimum(kept, INFINITE_BOUND) < np.minimum(lifted, INFINITE_BOUND))[free_cols]
        ]
        for place in differ[:1]:
            others = "keeps it, as Gurobi does; CPLEX, HiGHS and GLPK remove it"
            if self.dialect != "gurobi":
                others = "removes it, as CPLEX, HiGHS and GLPK do; Gurobi keeps it"
            self.notes.append(
                f"Line {tokens.lines[place]}: {self.tokenizer.show(tokens[place : place + 2])} "
                f"follows an upper bound{and_more(len(differ))}. slpcore {others}."
            )
        return lower, upper

    def _take_lists(self, lower: Floats, upper: Floats) -> Bools:
        """Which columns are integer. Binary and semi-continuous ones have their bounds changed."""
        integer = np.zeros(len(lower), bool)
        for section in ("integer", "binary", "semi"):
            listed = self._section(section)
            self._check(listed, _NAMES, "a list of columns")
            cols = listed.values.astype(int)
            if section == "binary":
                lower[cols], upper[cols] = np.maximum(lower[cols], 0), np.minimum(upper[cols], 1)
            elif section == "semi":
                lower[cols], upper[cols] = np.minimum(lower[cols], 0), np.maximum(upper[cols], 0)
            integer[cols] = not self.relax
        return integer

    def _check(self, tokens: Tokens, grammar: re.Pattern[bytes], what: str) -> None:
        kinds = tokens.kinds.tobytes()
        at = _matched(grammar, kinds, 0)
        if at == len(kinds):
            return
        hint = ""
        if grammar is _ROWS:
            at = min(_matched(_ROW_START, kinds, at), len(kinds) - 1)
            hint = "; it needs terms joined by + or -, then <=, >= or =, then one number"
        if b"v*v" in kinds[max(at - 1, 0) : at + 2]:
            raise not_linear(tokens.lines[at], "a product of columns is quadratic")
        near = self.tokenizer.show(tokens[max(at - 3, 0) : at + 3])
        raise _Unreadable(tokens.lines[at], f"cannot read {what} near {near}{hint}")


def _matched(grammar: re.Pattern[bytes], kinds: bytes, start: int) -> int:
    found = grammar.match(kinds, start)
    return found.end() if found else start


def _has(text: bytes, pair: bytes) -> bool:
    """As `in`, which is slow for two bytes that are common on their own."""
    letters = np.frombuffer(text, np.uint8)
    return bool(((letters[:-1] == pair[0]) & (letters[1:] == pair[1])).any())


def _sums(tokens: Tokens, row: Ints, shape: tuple[int, int]) -> tuple[sparse.csr_array, Floats]:
    """Each row's coefficients, with repeated columns added up, and its constant."""
    signs = tokens.signs()
    at = np.flatnonzero(tokens.of_kind(b"v"))
    factor = at - tokens.of_kind(b"n", -1)[at] - 2 * tokens.of_kind(b"*", -1)[at]
    values = signs[factor] * np.where(factor < at, tokens.values[factor], 1.0)
    matrix = sparse.csr_array((values, (row[at], tokens.values[at].astype(np.int32))), shape=shape)
    at = np.flatnonzero(tokens.of_kind(b"n") & ~tokens.of_kind(b"v*", 1))
    return matrix, np.bincount(row[at], signs[at] * tokens.values[at], shape[0]).astype(float)


def _as_highs_names_them(spelt: np.ndarray, bare: Ints) -> np.ndarray:
    """HiGHS names the bare rows itself, and numbers all rows afresh if its names could clash."""
    if len(bare) and np.strings.startswith(spelt, b"HiGHS_R").any():
        return np.strings.add(b"r", np.arange(len(spelt)).astype("S10"))
    names = spelt.astype(np.promote_types(spelt.dtype, "S24"))
    names[bare] = np.strings.add(b"HiGHS_R", bare.astype("S10"))
    return names


def _join_halves(rows: _Rows, names: np.ndarray, filed: Filed) -> tuple[_Rows, Filed]:
    """Put a ranged row together again, unless an edit has made its halves differ."""
    at = np.flatnonzero(names[1:] == np.strings.add(names[:-1], UPPER_HALF.encode())) + 1
    differences = rows.matrix[at] != rows.matrix[at - 1]
    at = at[np.diff(differences.indptr) == 0]
    rows.lower[at - 1] = np.maximum(rows.lower[at - 1], rows.lower[at])
    rows.upper[at - 1] = np.minimum(rows.upper[at - 1], rows.upper[at])
    kept = np.ones(len(names), bool)
    kept[at] = False
    joined = _Rows(rows.matrix[kept], rows.lower[kept], rows.upper[kept], rows.labels[kept])
    return joined, Filed(filed.names, np.cumsum(kept) - 1)


def _title(comments: bytes) -> str:
    found = re.search(rb"(?im)^\\\*? ?Problem(?: name)?: *(.*?)(?: \*\\)?$", comments)
    return found[1].decode() if found else ""
