"""Splitting the sections of an LP file into tokens, held as arrays.

Each token has a one-letter kind, so a section's grammar is a regular expression over a string
of kinds: `L` label, `v` column, `n` number, `+`, `-`, `<`, `>`, `=`, `*`, and `f` for "free".
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from slpcore.arrays import Bools, Floats, Ints
from slpcore.formats.lp.dialects import Doubts
from slpcore.formats.name_index import NameIndex
from slpcore.formats.numerals import parse_numbers
from slpcore.formats.refusals import not_linear
from slpcore.formats.text import LineError, quoted
from slpcore.formats.words import Words, among

# Inside brackets a name may hold what would else end it, as in linopy's p(2030-01-0100:00).
_INDEX = rb"\([^\s()<>=]{0,255}+\) | \[[^\s\]]{0,255}+\]"
_TOKEN = re.compile(
    rb"""[^\S\n]*+(
      \n | \+
    | [^\s:<>=+*^-](?: %s | [^\s:<>=+*^] ){0,255}+:       # a label
    | \.?\d[\d.,]*+(?:[eE][-+]?\d++)?                     # a number, or a try at one
    | [^\s:<>=+*^\[\]-](?: %s | [^\s:<>=+*^\[\]-] )*+     # a name
    | <=? | >=? | =[<>=]? | \S
    )"""
    % (_INDEX, _INDEX),
    re.VERBOSE,
)
_LOOSE_COLON = re.compile(rb"(?<=[^\s])[ \t]+:")
_NUMBER = re.compile(rb"[\d.]+[eE][-+]?\d+")
_NUMERAL = re.compile(rb"(?i)[-+]?(?:\.?\d[\d.,]*(?:e[-+]?\d+)?|infinity|inf|nan)")
_STRAY_COLON = re.compile(rb"[^\[(]*:")
_RELATIONS = (b"<=", b">=", b"=<", b"=>", b"==")
_NAMED_NUMBERS = (b"inf", b"infinity", b"nan")
_SHOWN = {"<": "<=", ">": ">=", "f": "free"}


@dataclass(frozen=True)
class Tokens:
    kinds: np.ndarray
    values: Floats  # a number, or the index of a column or of a label
    lines: Ints

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, which: slice | np.ndarray) -> "Tokens":
        return Tokens(self.kinds[which], self.values[which], self.lines[which])

    def of_kind(self, kinds: bytes, shift: int = 0) -> Bools:
        """Whether the token `shift` places after each is of one of these kinds."""
        padded = np.zeros(len(self) + 2 * abs(shift), bool)
        padded[abs(shift) :][: len(self)] = among(self.kinds, kinds)
        return padded[abs(shift) + shift :][: len(self)]

    def signs(self) -> np.ndarray:
        """1 or -1 for each token, from the run of signs before it."""
        signs = np.ones(len(self), np.int8)
        at = np.flatnonzero(self.of_kind(b"+-", -1))
        back = at - 1
        while len(at):
            signs[at[self.kinds[back] == ord("-")]] *= -1
            more = (back > 0) & among(self.kinds[back - 1], b"+-")
            at, back = at[more], back[more] - 1
        return signs

    @staticmethod
    def join(parts: list["Tokens"]) -> "Tokens":
        parts = parts or [Tokens(np.zeros(0, np.uint8), np.zeros(0), np.zeros(0, np.int32))]
        columns = zip(*((part.kinds, part.values, part.lines) for part in parts), strict=True)
        return Tokens(*map(np.concatenate, columns))


class Tokenizer:
    """Numbers the columns and the labels as it meets them."""

    def __init__(self, whole_words: bool) -> None:
        self.whole_words = whole_words  # whether only white space ends a name
        self.cols, self.labels = NameIndex(), NameIndex()
        self.doubts = Doubts()

    def split(self, line: int, text: bytes, in_bounds: bool) -> Tokens:
        spaced = None
        if self.whole_words:
            words, kinds = _whole_words(
                _LOOSE_COLON.sub(b":", text) if b" :" in text else text, line
            )
        else:
            words = _signs_apart(Words.of(text, line))
            kinds = _kinds(words)
            if not _all_apart(words, kinds):  # as in `3x+y<=4`; programs leave spaces
                tight = _LOOSE_COLON.sub(b":", text.rstrip())
                spaced = Words.of(tight, line)
                words = Words.of(b" ".join(_TOKEN.findall(tight)), line)
                kinds = _kinds(words)
        counts = words.per_line()
        lines = line + np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        self._refuse_strays(words, kinds, lines)
        if in_bounds:
            second = np.flatnonzero((kinds[1:] == ord("v")) & (kinds[:-1] == ord("v"))) + 1
            kinds[second[_lower(words[second]) == b"free"]] = ord("f")

        values = np.zeros(len(words))
        numbers, cols, labels = (np.flatnonzero(kinds == kind) for kind in b"nvL")
        values[numbers] = parse_numbers(words[numbers], lines[numbers])
        values[cols] = numbered = self.cols.add(words[cols])
        if spaced:
            self.doubts.watch(spaced, words, kinds, numbered, lines)
        else:
            self.doubts.saw_alone(numbered)
        values[labels] = self.labels.add(replace(words, ends=words.ends - 1)[labels])
        return Tokens(kinds, values, lines)

    def _refuse_strays(self, words: Words, kinds: np.ndarray, lines: Ints) -> None:
        first = words.text[words.starts]
        for at in np.flatnonzero(kinds == ord("q"))[:1]:
            mark, rest = quoted(words[at : at + 1][0]), words.text[words.starts[at] :].tobytes()
            if re.match(rb"\[[^\]*^]*\]|\]", rest):
                raise LineError(
                    lines[at],
                    f"{mark} encloses no product of columns; write numbers and linear terms "
                    "without square brackets",
                )
            raise not_linear(lines[at], f"{mark} marks a quadratic term")
        for at in np.flatnonzero(first == ord(":"))[:1]:
            raise LineError(lines[at], "a colon has no name before it")
        if self.whole_words:
            colons = np.flatnonzero(words.text == ord(":"))
            odd = np.searchsorted(words.starts, colons, side="right") - 1
            odd = odd[kinds[odd] == ord("v")]
            for at, word in zip(odd, words[odd].tolist(), strict=True):
                if _STRAY_COLON.match(word):
                    fault = "in Gurobi's dialect a space must follow a row's name and colon"
                    raise LineError(lines[at], f"{quoted(word)}: {fault}")
            return
        # Taken as names, the pieces of `3 (x + y)` and `1/2x` would make another model.
        odd = np.flatnonzero(among(first, b"(/") & (kinds == ord("v")))
        for at, word in zip(odd, words[odd].tolist(), strict=True):
            if word.startswith(b"/") or b")" not in word:
                raise LineError(
                    lines[at], f"{quoted(word)}: the format has no brackets or division"
                )

    def show(self, tokens: Tokens) -> str:
        """A few tokens for a message, much as the file has them."""
        words = []
        for kind, value in zip(tokens.kinds.tobytes().decode(), tokens.values, strict=True):
            if kind == "v":
                words.append(self.cols.names[int(value)].decode(errors="replace"))
            elif kind == "L":
                words.append(self.labels.names[int(value)].decode(errors="replace") + ":")
            else:
                words.append(f"{value:g}" if kind in "ne" else _SHOWN.get(kind, kind))
        return quoted(" ".join(words))


def _whole_words(text: bytes, line: int) -> tuple[Words, np.ndarray]:
    """Tokens by Gurobi's rule: a word that is not wholly a number or an operator is a name."""
    words = Words.of(text, line)
    first, sizes = words.text[words.starts], words.ends - words.starts
    at = np.flatnonzero(among(first, b"+-.0123456789") & (sizes > 1))
    distinct, which = np.unique(words[at], return_inverse=True)
    named = np.zeros(len(words), bool)
    named[at] = np.array([not _NUMERAL.fullmatch(word) for word in distinct.tolist()], bool)[which]
    at = np.flatnonzero(among(first, b"<>=*[]^") & (sizes > 1))
    named[at] = ~np.isin(words[at], (*_RELATIONS, b"^2", b"]/2"))
    starts = words.starts[named]
    words = _signs_apart(words, ~named)
    kinds = _kinds(words)
    at = np.searchsorted(words.starts, starts)
    kinds[at[kinds[at] != ord("L")]] = ord("v")
    return words, kinds


def _signs_apart(words: Words, allowed: Bools | bool = True) -> Words:
    """Make two words of `+3` and of `-x`."""
    starts, ends = words.starts, words.ends
    at = np.flatnonzero(among(words.text[starts], b"+-") & (ends > starts + 1) & allowed)
    cuts = starts[at] + 1
    return replace(words, starts=np.insert(starts, at + 1, cuts), ends=np.insert(ends, at, cuts))


def _kinds(words: Words) -> np.ndarray:
    first, second, last = (
        words.text[at] for at in (words.starts, words.starts + 1, words.ends - 1)
    )
    kinds = np.where(among(first, b"+-<>=*"), first, np.uint8(ord("v")))
    kinds[among(np.where(first == ord("."), second, first), b"0123456789")] = ord("n")
    at = np.flatnonzero(among(first, b"iInN") & (words.ends - words.starts <= len("infinity")))
    kinds[at[np.isin(_lower(words[at]), _NAMED_NUMBERS)]] = ord("n")
    turned = (first == ord("=")) & among(last, b"<>")  # =< and =>
    kinds[turned] = last[turned]
    kinds[among(first, b"[]^")] = ord("q")
    kinds[last == ord(":")] = ord("L")
    return kinds


def _all_apart(words: Words, kinds: np.ndarray) -> bool:
    """Whether each word is one token already."""
    sizes = words.ends - words.starts
    if sizes.max(initial=0) > 255:
        return False
    operators = among(kinds, b"+-<>=*")
    pairs = words[np.flatnonzero(operators & (sizes > 1))]
    if not np.isin(pairs, _RELATIONS).all():
        return False
    numbers = words[np.flatnonzero(kinds == ord("n"))]
    letters = numbers.view(np.uint8).reshape(-1, numbers.itemsize)
    strange = (letters - np.uint8(ord("0")) > 9) & ~among(letters, b"\0.")
    odd = set(numbers[np.flatnonzero(strange) // numbers.itemsize].tolist())
    if not all(_NUMBER.fullmatch(word) or word.lower() in _NAMED_NUMBERS for word in odd):
        return False
    # Every special character must be an operator, a label's end or an exponent's sign.
    labels = kinds == ord("L")
    expected = sizes[operators].sum() + labels.sum() + np.count_nonzero(among(letters, b"+-"))
    found = np.count_nonzero(among(words.text, b"+-<>=*^:"))
    return bool(found == expected and (sizes[labels] > 1).all())


def _lower(words: np.ndarray) -> np.ndarray:
    return np.frombuffer(words.tobytes().lower(), words.dtype)
