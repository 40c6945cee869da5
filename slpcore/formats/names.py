"""Names kept as one block of bytes: a million Python strings would cost 60 MB."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np


class PackedNames(Sequence[str]):
    """A read-only list of names, from UTF-8 text in which each name ends with a line feed."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self._count = text.count(b"\n")
        self._ends: np.ndarray | None = None

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[at] for at in range(*index.indices(len(self)))]
        at = range(len(self))[index]
        if self._ends is None:
            self._ends = np.flatnonzero(np.frombuffer(self.text, np.uint8) == ord("\n"))
        return self.text[self._ends[at - 1] + 1 if at else 0 : self._ends[at]].decode()

    def __iter__(self) -> Iterator[str]:
        return iter(self.text.decode().split("\n")[:-1])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self)} names>"
