"""Splitting the sections of an LP file into tokens, held as arrays.

Each token has a one-letter kind, so a section's grammar is a regular expression over a string
of kinds: `L` label, `v` column, `n` number, `+`, `-`, `<`, `>`, `=`, `*`, and `f` for "free".
"""

import re
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from slpcore.arrays import Bools, Floats, Ints
from slpcore.formats.numerals import parse_numbers
from slpcore.formats.refusals import not_linear
from slpcore.formats.text import LineError, quoted

_TOKEN = re.compile(
    rb"""[^\S\n]*+(
      \n | \+
    | [^\s:<>=+*^-][^\s:<>=+*^]{0,255}+[ \t]*+:                   # a label
    | \.?\d[\d.,]*+(?:[eE][-+]?\d++)?                             # a number, or a try at one
    | [^\s:<>=+*^\[\]-](?:[^\s:<>=+*^\[\]-]++|\[[^\s\]]*+\])*+    # a name, such as x[a-1]
    | <=? | >=? | =[<>=]? | \S
    )""",
    re.VERBOSE,
)
_BY_FIRST_BYTE = np.full(256, ord("v"), np.uint8)
for _bytes, _kinds in ((b"\n+-<>=*", b"\n+-<>=*"), (b"0123456789", b"n"), (b"[]^", b"q")):
    _BY_FIRST_BYTE[list(_bytes)] = list(_kinds)
_BY_FIRST_BYTE[list(b".iInN")] = ord("?")  # a name or a number
_NUMBER = re.compile(rb"(?i)\.\d.*|inf|infinity|nan")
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
        table = np.zeros(256, bool)
        table[list(kinds)] = True
        padded = np.pad(table[self.kinds], abs(shift))
        return padded[abs(shift) + shift :][: len(self)]

    def signs(self) -> np.ndarray:
        """1 or -1 for each token, from the run of signs before it."""
        signs = np.ones(len(self), np.int8)
        at = np.flatnonzero(self.of_kind(b"+-", -1))
        back = at - 1
        while len(at):
            signs[at[self.kinds[back] == ord("-")]] *= -1
            more = (back > 0) & np.isin(self.kinds[back - 1], list(b"+-"))
            at, back = at[more], back[more] - 1
        return signs

    @staticmethod
    def join(parts: list["Tokens"]) -> "Tokens":
        parts = parts or [Tokens(np.zeros(0, np.uint8), np.zeros(0), np.zeros(0, np.int32))]
        columns = zip(*((part.kinds, part.values, part.lines) for part in parts), strict=True)
        return Tokens(*map(np.concatenate, columns))


class Tokenizer:
    """Numbers the columns and the labels as it meets them."""

    def __init__(self) -> None:
        self.cols: dict[bytes, int] = {}
        self.labels: list[bytes] = []

    def split(self, line: int, text: bytes, in_bounds: bool) -> Tokens:
        words = _TOKEN.findall(text.rstrip())
        tokens = np.fromiter(words, object, len(words))
        first = np.frombuffer(bytes(map(itemgetter(0), words)), np.uint8)
        last = np.frombuffer(bytes(map(itemgetter(-1), words)), np.uint8)
        kinds = _BY_FIRST_BYTE[first]
        lines = line + np.cumsum(kinds == ord("\n"), dtype=np.int32)
        kinds[last == ord(":")] = ord("L")
        unsure = np.flatnonzero(kinds == ord("?"))
        kinds[unsure] = [ord("n" if _NUMBER.fullmatch(word) else "v") for word in tokens[unsure]]
        turned = (kinds == ord("=")) & (last != ord("="))  # =< and =>
        kinds[turned] = last[turned]
        for at in np.flatnonzero(kinds == ord("q"))[:1]:
            raise not_linear(lines[at], f"{quoted(tokens[at])} marks a quadratic term")
        for at in np.flatnonzero(first == ord(":"))[:1]:
            raise LineError(lines[at], "a colon has no name before it")
        if in_bounds:
            after_name = np.flatnonzero((kinds[1:] == ord("v")) & (kinds[:-1] == ord("v"))) + 1
            kinds[after_name] = [
                ord("f" if w.lower() == b"free" else "v") for w in tokens[after_name]
            ]

        values = np.zeros(len(words))
        at = np.flatnonzero(kinds == ord("n"))
        values[at] = parse_numbers(tokens[at], lines[at])
        at, known = np.flatnonzero(kinds == ord("v")), self.cols
        values[at] = [known.setdefault(name, len(known)) for name in tokens[at].tolist()]
        at = np.flatnonzero(kinds == ord("L"))
        values[at] = len(self.labels) + np.arange(len(at))
        self.labels += [label[:-1].rstrip() for label in tokens[at].tolist()]
        return Tokens(kinds, values, lines)[kinds != ord("\n")]

    def show(self, tokens: Tokens) -> str:
        """A few tokens for a message, much as the file has them."""
        cols, words = list(self.cols), []
        for kind, value in zip(tokens.kinds.tobytes().decode(), tokens.values, strict=True):
            if kind == "v":
                words.append(cols[int(value)].decode())
            elif kind == "L":
                words.append(self.labels[int(value)].decode() + ":")
            else:
                words.append(f"{value:g}" if kind in "ne" else _SHOWN.get(kind, kind))
        return quoted(" ".join(words))
