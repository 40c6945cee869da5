"""Reading the CPLEX LP format."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import unquote

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Ints
from slpcore.formats.compression import Source
from slpcore.formats.lp_tokens import Tokenizer, Tokens
from slpcore.formats.names import is_escaped, pack
from slpcore.formats.numerals import parse_numbers
from slpcore.formats.refusals import needs_relaxation, not_linear
from slpcore.formats.text import LineError, chunks, quoted
from slpcore.model.lp import LinearProgram

UPPER_HALF = "%upper"  # ends the name of the second row that our writer makes of a ranged one
SENSE = rb"(?:max|min)(?:imi[sz]e|imum)?"
_HEADING = re.compile(
    rb"""(?ix)\n[ \t]*+(?=[msbgielup])(?:
      (?P<objective>%s)
    | (?P<rows>subject[ \t]+to|such[ \t]+that|s\.t\.?|st\.?|lazy[ \t]+constraints)
    | (?P<other>general[ \t]+constraints|user[ \t]+cuts|pwlobj)
    | (?P<bounds>bounds?) | (?P<integer>generals?|gen|integers?) | (?P<binary>binary|binaries|bin)
    | (?P<semi>semi-continuous|semis?) | (?P<sos>sos) | (?P<end>end)
    )(?=\s|:[ \t]*\n)"""
    % SENSE
)
_GOES_ON_AS_A_NAME = re.compile(rb"(?i)[ \t]*(?:[-+<>=:*]|free\s)")
_COMMENT = re.compile(rb"\\[^\n]*")
_GLPK_OFFSET = re.compile(rb"\\\* constant term = (\S+) \*\\")
_TYPOGRAPHY = {"\xa0": " ", "\u2212": "-", "\u2264": "<=", "\u2265": ">="}

# Grammars over the kinds of tokens. `e` is the number that ends a row.
_TERM = rb"(?:n\*?v|v|n)"
_SUM = rb"[-+]{0,3}%s(?:[-+]{1,3}%s)*+" % (_TERM, _TERM)
_OBJECTIVE = re.compile(rb"L?(?:%s)?" % _SUM)
_ROWS = re.compile(
    rb"(?:L?(?:(?=[^<>=]*v)%s[<>=]|[<>=]|[-+]?n<%s<|[-+]?n>%s>)[-+]?e)*+" % (_SUM, _SUM, _SUM)
)
_ROW_START = re.compile(rb"L?(?:[-+]?n[<>])?(?:%s)?(?:[<>=][-+]?n?)?" % _SUM)
_BOUNDS = re.compile(rb"(?:vf|v[<>=][-+]?n|[-+]?n(?:<v(?:<[-+]?n)?|>v(?:>[-+]?n)?|=v))*+")
_NAMES = re.compile(rb"v*")
_DISCRETE = {"integer": "integer", "binary": "a binary integer", "semi": "semi-continuous"}


@dataclass(frozen=True)
class _Rows:
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    labels: Ints  # numbers in the tokenizer's index, or -1


def read_lp(source: Source, comments: bytes, relax: bool) -> LinearProgram:
    return _Reader(is_escaped(comments), relax).read(source, _title(comments))


class _Reader:
    def __init__(self, escaped: bool, relax: bool) -> None:
        self.escaped, self.relax = escaped, relax
        self.tokenizer = Tokenizer()
        self.parts: dict[str, list[Tokens]] = defaultdict(list)  # by section
        self.rows: list[_Rows] = []
        self.maximize = False
        self.offset = 0.0

    def read(self, source: Source, title: str) -> LinearProgram:
        for section, line, text in self._sections(source):
            self._take(section, line, text)
        width = len(self.tokenizer.cols)
        objective = self._section("objective")
        self._check(objective, _OBJECTIVE, "the objective")
        cost, offset = _sums(objective, np.zeros(len(objective), np.int32), (1, width))
        self._take_rows(last=True)
        rows = self._all_rows(width)
        if self.escaped:
            rows = _join_halves(rows, self.tokenizer.labels.names[rows.labels])
        col_lower, col_upper = self._bounds(width)
        return LinearProgram(
            rows.matrix.tocsc(),
            cost.toarray()[0],
            row_lower=rows.lower,
            row_upper=rows.upper,
            col_lower=col_lower,
            col_upper=col_upper,
            maximize=self.maximize,
            offset=self.offset + offset[0],
            row_names=pack(self.tokenizer.labels.names[rows.labels], self.escaped),
            col_names=pack(self.tokenizer.cols.names, self.escaped),
            name=unquote(title) if self.escaped else title,
        )

    def _sections(self, source: Source) -> Iterator[tuple[str, int, bytes]]:
        """Pieces of text without comments, each with its section and its first line."""
        section, last = "", 0
        for line, chunk in chunks(source):
            for found in _GLPK_OFFSET.finditer(chunk):  # GLPK keeps the offset in a comment
                where = np.array([line + chunk.count(b"\n", 0, found.start())])
                self.offset += parse_numbers(np.array([found[1]]), where)[0]
            if not chunk.isascii():
                for fancy, plain in _TYPOGRAPHY.items():
                    chunk = chunk.replace(fancy.encode(), plain.encode())
            text, line, done = b"\n" + _COMMENT.sub(b"", chunk), line - 1, 0
            last = line + text.count(b"\n") - 1
            for found in _HEADING.finditer(text):
                if _is_heading(found, section):
                    yield section, line, text[done : found.start()]
                    line += text.count(b"\n", done, found.end())
                    section, done = str(found.lastgroup), found.end()
                    done += text.startswith(b":", done)
                    if section == "objective":
                        self.maximize = found[section].lower().startswith(b"max")
                    elif section == "other":
                        raise not_linear(line, f"the model has a section {quoted(found[section])}")
            yield section, line, text[done:]
        if section != "end":
            raise LineError(last, "the file ends here without End, so it may be truncated")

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
        if not self.relax and section in _DISCRETE:
            raise needs_relaxation(first, f"column {word} is {_DISCRETE[section]}")
        if (at := text.find(b"->")) >= 0:
            fact = "'->' marks an indicator constraint on an integer column"
            raise not_linear(line + text.count(b"\n", 0, at), fact)
        if section != "sos":
            tokens = self.tokenizer.split(line, text, section == "bounds")
            self.parts[section].append(tokens)
            if section == "rows" and tokens.of_kind(b"<>=").any():
                self._take_rows(last=False)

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
        labels, labelled = np.full(len(ends), -1), tokens.of_kind(b"L")
        labels[row[labelled]] = tokens.values[labelled]
        self.rows.append(_Rows(matrix, lower - constants, upper - constants, labels))

    def _all_rows(self, width: int) -> _Rows:
        parts, self.rows = self.rows, []
        for part in parts:
            part.matrix.resize(len(part.labels), width)
        return _Rows(
            sparse.vstack([part.matrix for part in parts], format="csr"),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            self._label_the_rest(np.concatenate([part.labels for part in parts])),
        )

    def _label_the_rest(self, chosen: Ints) -> Ints:
        labels = self.tokenizer.labels
        bare = np.flatnonzero(chosen < 0)
        made = np.array([b"R%d" % (row + 1) for row in bare.tolist()], "S16")
        while (taken := labels.find(made) >= 0).any():
            made = np.strings.add(made, np.where(taken, b"_", b"").astype("S8"))
        chosen[bare] = labels.add(made)
        return chosen

    def _bounds(self, width: int) -> tuple[Floats, Floats]:
        tokens = self._section("bounds")
        self._check(tokens, _BOUNDS, "a bound")
        signed = tokens.signs() * tokens.values
        at = np.flatnonzero(tokens.of_kind(b"<>="))
        name_first = tokens.kinds[at - 1] == ord("v")
        cols = tokens.values[np.where(name_first, at - 1, at + 1)].astype(int)
        values = signed[np.where(name_first, at + 1 + tokens.of_kind(b"+-", 1)[at], at - 1)]
        equal, caps = tokens.kinds[at] == ord("="), (tokens.kinds[at] == ord("<")) == name_first
        lower, upper = np.zeros(width), np.full(width, np.inf)
        lower[tokens.values[tokens.of_kind(b"f", 1)].astype(int)] = -np.inf
        for word, side, sets in (("lower", lower, equal | ~caps), ("upper", upper, equal | caps)):
            side[cols[sets]] = values[sets]
            for first in at[sets & (side[cols] != values)][:1]:
                statement = self.tokenizer.show(tokens[tokens.lines == tokens.lines[first]])
                message = f"{statement} is contradicted by a later {word} bound"
                raise LineError(tokens.lines[first], message)

        for section in _DISCRETE:
            listed = self._section(section)
            self._check(listed, _NAMES, "a list of columns")
            cols = listed.values.astype(int)
            if section == "binary":
                lower[cols], upper[cols] = np.maximum(lower[cols], 0), np.minimum(upper[cols], 1)
            elif section == "semi":
                lower[cols], upper[cols] = np.minimum(lower[cols], 0), np.maximum(upper[cols], 0)
        return lower, upper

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
        raise LineError(tokens.lines[at], f"cannot read {what} near {near}{hint}")


def _matched(grammar: re.Pattern[bytes], kinds: bytes, start: int) -> int:
    found = grammar.match(kinds, start)
    return found.end() if found else start


def _is_heading(found: re.Match[bytes], section: str) -> bool:
    """Columns may be called `max`, `st` or `bin`, so the place counts as well as the word."""
    kind = found.lastgroup
    if section == "end" or (kind == "objective") != (section == ""):
        return False
    if kind == "objective" or len(found[str(kind)].split()) > 1:
        return True
    if kind == "rows" and section != "objective":
        return False
    return not _GOES_ON_AS_A_NAME.match(found.string, found.end())


def _sums(tokens: Tokens, row: Ints, shape: tuple[int, int]) -> tuple[sparse.csr_array, Floats]:
    """Each row's coefficients, with repeated columns added up, and its constant."""
    signs = tokens.signs()
    at = np.flatnonzero(tokens.of_kind(b"v"))
    factor = at - tokens.of_kind(b"n", -1)[at] - 2 * tokens.of_kind(b"*", -1)[at]
    values = signs[factor] * np.where(factor < at, tokens.values[factor], 1.0)
    matrix = sparse.csr_array((values, (row[at], tokens.values[at].astype(np.int32))), shape=shape)
    at = np.flatnonzero(tokens.of_kind(b"n") & ~tokens.of_kind(b"v*", 1))
    return matrix, np.bincount(row[at], signs[at] * tokens.values[at], shape[0]).astype(float)


def _join_halves(rows: _Rows, names: np.ndarray) -> _Rows:
    """Put a ranged row together again, unless an edit has made its halves differ."""
    at = np.flatnonzero(names[1:] == np.strings.add(names[:-1], UPPER_HALF.encode())) + 1
    differences = rows.matrix[at] != rows.matrix[at - 1]
    at = at[np.diff(differences.indptr) == 0]
    rows.lower[at - 1] = np.maximum(rows.lower[at - 1], rows.lower[at])
    rows.upper[at - 1] = np.minimum(rows.upper[at - 1], rows.upper[at])
    kept = np.delete(np.arange(len(names)), at)
    return _Rows(rows.matrix[kept], rows.lower[kept], rows.upper[kept], rows.labels[kept])


def _title(comments: bytes) -> str:
    found = re.search(rb"(?im)^\\\*? ?Problem(?: name)?: *(.*?)(?: \*\\)?$", comments)
    return found[1].decode() if found else ""
