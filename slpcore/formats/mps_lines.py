"""Splitting MPS text into lines of fields, a chunk at a time."""

import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from slpcore.arrays import Bools, Ints
from slpcore.formats.names import HIDDEN_SPACE
from slpcore.formats.text import LineError, quoted

_CONTROLS = bytes.maketrans(bytes([*range(10), *range(11, 32)]), b" " * 31)
_HIDDEN = HIDDEN_SPACE.decode(errors="surrogateescape")
# The card layout: a code, a name, then twice a name and a number, which may be too long.
_CARD = re.compile(r" (..) (.{8})  (.{8})  (?:(.{12})   (.{8})  )?(.*)")


@dataclass(frozen=True)
class Lines:
    """Lines with no blank or comment among them. Their fields are bytes objects in `tokens`."""

    tokens: np.ndarray
    first: Ints  # each line's first token
    count: Ints
    number: Ints
    flush: Bools  # whether it starts in column 1

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: slice | np.ndarray) -> "Lines":
        parts = self.first, self.count, self.number, self.flush
        return Lines(self.tokens, *(part[which] for part in parts))

    def field(self, position: int | Ints) -> np.ndarray:
        return self.tokens[self.first + position]

    def words(self, at: int) -> list[bytes]:
        return list(self.tokens[self.first[at] : self.first[at] + self.count[at]])

    def require(self, good: Bools, expected: str) -> None:
        if not good.all():
            at = int(np.argmin(good))
            found = quoted(b" ".join(self.words(at)))
            raise LineError(self.number[at], f"expected {expected}, but found {found}")

    def without_remarks(self, position: int, names: Container[bytes]) -> "Lines":
        """Cut each line at a `$` from `position` on, unless it starts one of `names`."""
        count = self.count.copy()
        for at in np.flatnonzero(count > position):
            for place, word in enumerate(self.words(at)):
                if place >= position and word.startswith(b"$") and word not in names:
                    count[at] = place
                    break
        return replace(self, count=count)


def split_lines(line: int, chunk: bytes) -> Lines:
    """Free format: any run of white space separates fields."""
    text = np.frombuffer(chunk, np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    solid = text > ord(" ")
    starts = np.flatnonzero(np.concatenate([solid[:1], solid[1:] > solid[:-1]]))
    words = chunk.translate(_CONTROLS).split()
    tokens = np.fromiter(words, object, len(words))
    after = np.searchsorted(starts, ends)
    count = np.diff(after, prepend=0)
    used = np.flatnonzero(count)
    first = (after - count)[used]
    start = starts[first]
    flush = text[start - 1] == ord("\n")  # the chunk ends with a line feed, so -1 works too
    # An indented star starts a comment only when it stands alone, since names may have one.
    comment = (text[start] == ord("*")) & (flush | ~solid[start + 1])
    return Lines(tokens, first, count[used], line + used, flush)[~comment]


def as_free_format(chunks: Iterable[tuple[int, bytes]]) -> Iterator[tuple[int, bytes]]:
    """Rewrite fixed format, where a name may hold spaces and a blank column repeats the last."""
    section = previous = ""
    for number, chunk in chunks:
        lines = chunk.decode().split("\n")
        for at, line in enumerate(lines):
            if line[:1] not in " *":
                section = "".join(line.upper().split()[:1])
            elif section == "OBJNAME" and line.startswith(" "):
                lines[at] = " " + _hide_spaces(line)
            elif card := _CARD.fullmatch(line.ljust(49)):
                code, name, row, value, other_row, rest = card.groups("")
                if section == "COLUMNS" and row.strip() and "'MARKER'" not in line:
                    name = previous = name.strip() or previous
                fields = [code, _hide_spaces(name), _hide_spaces(row), value]
                lines[at] = " ".join(["", *fields, _hide_spaces(other_row), rest])
        yield number, "\n".join(lines).encode(errors="surrogateescape")


def _hide_spaces(name: str) -> str:
    return name.strip().replace(" ", _HIDDEN)
