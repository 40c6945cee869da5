"""Names of rows and columns: keeping them small, and getting any name into a file and back."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import numpy as np

from slpcore.arrays import Ints
from slpcore.errors import InputError
from slpcore.formats.text import quoted
from slpcore.formats.words import LONGEST_WORD
from slpcore.model.lp import LinearProgram

# A comment at the top of a file of ours whose names needed it. Other readers see odd names.
ESCAPED = "slpcore encoding 1: %XX in a name stands for that byte"
HIDDEN_SPACE = b"\xff"  # never part of UTF-8
_LONGEST = LONGEST_WORD - 24  # a writer may add to a name


@dataclass(frozen=True, eq=False)
class Filed:
    """The rows or the columns as HiGHS reads them from the model's file, for its `.sol` format.

    `ours` gives the model's row for each, if they are not the same rows. One that comes twice is
    a ranged row, with its lower bound first.
    """

    names: Sequence[str]
    ours: Ints | None = None


class _Unescaped(list[str]):
    filed: Filed | None = None


class PackedNames(Sequence[str]):
    """A read-only list of names in one block of bytes: a million strings would cost 60 MB."""

    filed: Filed | None = None  # kept with the names, since it lapses when a user replaces them

    def __init__(self, text: bytes) -> None:
        self._text = text  # UTF-8, with a line feed after each name
        self._count = text.count(b"\n")
        self._ends: np.ndarray | None = None

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        at = range(len(self))[index]
        if isinstance(at, range):
            return [self[each] for each in at]
        if self._ends is None:
            self._ends = np.flatnonzero(np.frombuffer(self._text, np.uint8) == ord("\n"))
        return self._text[self._ends[at - 1] + 1 if at else 0 : self._ends[at]].decode()

    def __iter__(self) -> Iterator[str]:
        return iter(self._text.decode().split("\n")[:-1])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self)} names: {self[:5]}{'...' if len(self) > 5 else ''}>"


def pack(names: np.ndarray, escaped: bool = False, filed: Filed | None = None) -> Sequence[str]:
    """An array of byte strings as a file spells them, turned into the model's names."""
    lines = np.full((len(names), names.itemsize + 1), ord("\n"), np.uint8)
    lines[:, :-1] = np.ascontiguousarray(names).view(np.uint8).reshape(-1, names.itemsize)
    packed = PackedNames(lines[lines != 0].tobytes().replace(HIDDEN_SPACE, b" "))
    if not escaped:
        packed.filed = filed
        return packed
    plain = _Unescaped(map(unquote, packed))
    plain.filed = filed or Filed(packed)
    return plain


def is_escaped(comments: bytes) -> bool:
    """Whether a file's opening comments say that its names are escaped."""
    found = re.search(rb"(?m)^[*\\] slpcore encoding (\d+):", comments)
    if found and found[1] != b"1":
        raise InputError(
            f"encoding {found[1].decode()} is from a newer slpcore; upgrade to read it"
        )
    return bool(found)


def all_names(lp: LinearProgram) -> tuple[list[str], list[str]]:
    """The names of the rows and of the columns."""

    def listed(names: Sequence[str] | None, stem: str, count: int) -> list[str]:
        if names is None:
            return [f"{stem}{at}" for at in range(1, count + 1)]
        return list(map(str, names))

    return listed(lp.row_names, "R", lp.num_rows), listed(lp.col_names, "C", lp.num_cols)


class Spelling:
    """A model's names as one format can hold them.

    `forbidden` is the inside of a character class. `bad_start` is a pattern that matches at
    the start of a name that readers would take for something else, such as a keyword.
    """

    def __init__(
        self, lp: LinearProgram, forbidden: str, bad_start: str, *, escape: bool = False
    ) -> None:
        rows, cols = all_names(lp)
        self._taken = _distinct(rows, "row"), _distinct(cols, "column")
        title = str(lp.name)
        self.escaped = escape or not title.isprintable() or bool(re.search(r"^ | $|  |\\", title))
        for names in (rows, cols):
            self.escaped = (
                self.escaped
                or bool(re.search(f"[{forbidden}]", "".join(names)))
                or bool(re.search(f"\n(?:{bad_start})", "\n".join(["", *names, ""])))
            )
        if self.escaped:
            awkward = re.compile(f"[%{forbidden}]|^(?={bad_start}).")
            rows, cols = ([awkward.sub(_escape, name) for name in each] for each in (rows, cols))
            title = re.sub(r"[^!-$&-~]|\\", _escape, title)
        for name in (*rows, *cols, title):
            if len(name) > _LONGEST // 4 and len(name.encode(errors="replace")) > _LONGEST:
                raise InputError(f"the name {quoted(name)} needs more than {_LONGEST} bytes")
        self.title = title
        self.rows, self.cols = np.array(rows, dtype=object), np.array(cols, dtype=object)

    def unused(self, name: str) -> str:
        """`name`, lengthened until no row or column has it."""
        while any(name in taken for taken in self._taken):
            name += "_"
        return name


def _escape(found: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in found[0].encode(errors="replace"))


def _distinct(names: list[str], kind: str) -> set[str]:
    distinct = set(names)
    if "" in distinct:
        raise InputError(f"{kind} {names.index('') + 1} has an empty name")
    if len(distinct) < len(names):
        name, count = Counter(names).most_common(1)[0]
        raise InputError(f"{count} {kind}s are named {name!r}; a file needs distinct names")
    return distinct
