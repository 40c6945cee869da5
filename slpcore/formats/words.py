"""The words of a piece of text, found without making a Python object of each."""

from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Bools, Ints
from slpcore.formats.text import LineError, quoted

LONGEST_WORD = 1024  # bytes: an array of words is as wide as its longest
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], "<u8")


@dataclass(frozen=True)
class Words:
    """Indexing gives an array of byte strings, whose width is a multiple of 8."""

    text: np.ndarray  # its bytes, then 8 line feeds
    starts: Ints
    ends: Ints
    line: int  # where the text starts

    @staticmethod
    def of(text: bytes, line: int) -> "Words":
        """Split at white space and control characters."""
        padded = np.frombuffer(text + b"\n" * 8, np.uint8)
        edges = np.flatnonzero(np.diff(padded > ord(" "), prepend=False))
        return Words(padded, edges[::2].copy(), edges[1::2].copy(), line)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Ints | slice) -> np.ndarray:
        starts = self.starts[which]
        sizes = self.ends[which] - starts
        longest = int(sizes.max(initial=1))
        if longest > LONGEST_WORD:
            start = starts[np.argmax(sizes)]
            line = self.line + int(np.count_nonzero(self.text[:start] == ord("\n")))
            word = quoted(self.text[start : start + 100].tobytes())
            raise LineError(line, f"{word} is longer than {LONGEST_WORD} bytes")
        # Eight bytes at a time, through a view in which an integer starts at every byte.
        eights = np.ndarray(len(self.text) - 7, "<u8", self.text.data, strides=(1,))
        packed = np.zeros((len(starts), -(-longest // 8)), "<u8")
        packed[:, 0] = eights[starts] & _FIRST_BYTES[np.minimum(sizes, 8)]
        for part in range(1, packed.shape[1]):
            at = np.flatnonzero(sizes > 8 * part)
            mask = _FIRST_BYTES[np.minimum(sizes[at] - 8 * part, 8)]
            packed[at, part] = eights[starts[at] + 8 * part] & mask
        return packed.view(f"S{8 * packed.shape[1]}").ravel()

    def per_line(self) -> Ints:
        """How many words each line has."""
        breaks = np.flatnonzero(self.text[:-7] == ord("\n"))
        return np.diff(np.searchsorted(self.starts, breaks), prepend=0)


def among(letters: np.ndarray, chosen: bytes) -> Bools:
    """Whether each byte is one of those chosen. A few comparisons are quicker than a table."""
    found = letters == chosen[0]
    for letter in chosen[1:]:
        found |= letters == letter
    return found
