"""Splitting MPS text into lines of fields, a chunk at a time."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from slpcore.arrays import Bools, Ints
from slpcore.formats.compression import Source
from slpcore.formats.name_index import NameIndex
from slpcore.formats.names import HIDDEN_SPACE
from slpcore.formats.text import LineError, chunks, quoted
from slpcore.formats.words import Words

_Read = TypeVar("_Read")
_HIDDEN = HIDDEN_SPACE.decode(errors="surrogateescape")
# The card layout: a code, a name, then twice a name and a number, which may be too long.
_CARD = re.compile(r" (..) (.{8})  (.{8})  (?:(.{12})   (.{8})  )?(.*)")


@dataclass(frozen=True)
class Lines:
    """Lines with no blank or comment among them."""

    tokens: Words
    first: Ints  # each line's first token
    count: Ints
    number: Ints
    flush: Bools  # whether it starts in column 1

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: slice | np.ndarray) -> "Lines":
        return Lines(
            self.tokens, self.first[which], self.count[which], self.number[which], self.flush[which]
        )

    def field(self, position: int | Ints) -> np.ndarray:
        return self.tokens[self.first + position]

    def words(self, at: int) -> list[bytes]:
        return self.tokens[self.first[at] : self.first[at] + self.count[at]].tolist()

    def require(self, good: Bools, expected: str) -> None:
        if not good.all():
            at = int(np.argmin(good))
            found = quoted(b" ".join(self.words(at)))
            raise LineError(self.number[at], f"expected {expected}, but found {found}")

    def without_remarks(self, position: int, names: NameIndex | None = None) -> "Lines":
        """Cut each line at a `$` from `position` on, unless it starts one of `names`."""
        count, tokens = self.count.copy(), self.tokens
        for place in range(position, 6):
            at = np.flatnonzero(count > place)
            at = at[tokens.text[tokens.starts[self.first[at] + place]] == ord("$")]
            count[at if names is None else at[names.find(self[at].field(place)) < 0]] = place
        return replace(self, count=count)


def split_lines(line: int, chunk: bytes) -> Lines:
    """Free format: any run of white space separates fields."""
    words = Words.of(chunk, line)
    count = words.per_line()
    used = np.flatnonzero(count)
    first = (np.cumsum(count) - count)[used]
    start = words.starts[first]
    flush = words.text[start - 1] == ord("\n")  # the text ends with a line feed, so -1 works too
    # An indented star starts a comment only when it stands alone, since names may have one.
    comment = (words.text[start] == ord("*")) & (flush | (words.ends[first] == start + 1))
    return Lines(words, first, count[used], line + used, flush)[~comment]


class Truncated(LineError):
    def __init__(self, line: int) -> None:
        super().__init__(line, "the file ends here without ENDATA, so it may be truncated")


def free_or_fixed(source: Source, read: Callable[[Iterable[tuple[int, bytes]]], _Read]) -> _Read:
    """Free format is tried first: it reads any fixed file that has no blank inside a name."""
    try:
        return read(chunks(source))
    except Truncated:
        raise
    except LineError as error:
        if not _differs_as_fixed(chunks(source), error.line):
            raise
        as_free = error.with_traceback(None)
    try:
        return read(_as_free_format(chunks(source)))
    except LineError as as_fixed:
        # The reading that got further is the one that was meant.
        raise (as_fixed if as_fixed.line > as_free.line else as_free) from None


def _as_free_format(chunks: Iterable[tuple[int, bytes]]) -> Iterator[tuple[int, bytes]]:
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


def _differs_as_fixed(chunks: Iterable[tuple[int, bytes]], number: int) -> bool:
    """Whether this line would mean something else in fixed format."""
    for first, chunk in chunks:
        if number < first + chunk.count(b"\n"):
            card = _CARD.fullmatch(chunk.split(b"\n")[number - first].decode().ljust(49))
            names = [(name or "").strip() for name in card.group(2, 3, 5)] if card else []
            return bool(card) and (not names[0] or " " in "".join(names))
    return False


def _hide_spaces(name: str) -> str:
    return name.strip().replace(" ", _HIDDEN)
