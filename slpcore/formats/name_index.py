"""Numbering names many at a time. A dict of a million takes longer than all else in reading."""

import numpy as np

from slpcore.arrays import Ints

_SPREAD = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio


class NameIndex:
    """A hash table with linear probing, over arrays of byte strings such as `Words` gives."""

    def __init__(self) -> None:
        self._count = 0
        self._names = np.zeros(16, "S8")
        self._slots = np.full(64, -1, np.int32)  # never more than half full

    def __len__(self) -> int:
        return self._count

    @property
    def names(self) -> np.ndarray:
        return self._names[: self._count]

    def index(self, name: bytes) -> int:
        return int(self.find(np.array([name], f"S{len(name) // 8 * 8 + 8}"))[0])

    def find(self, names: np.ndarray) -> Ints:
        """Each name's number, or -1."""
        found = np.empty(len(names), np.int32)
        at, slots = np.arange(len(names)), self._home(names)
        while len(at):
            found[at] = held = self._slots[slots]
            other = np.flatnonzero((held >= 0) & (self._names[held] != names))
            at, names, slots = at[other], names[other], (slots[other] + 1) % len(self._slots)
        return found

    def add(self, names: np.ndarray) -> Ints:
        """Each name's number. New names are numbered in the order of their first appearance."""
        found = self.find(names)
        missing = np.flatnonzero(found < 0)
        new = names[missing]
        _, first, which = np.unique(name_hashes(new), return_index=True, return_inverse=True)
        if (new[first][which] != new).any():  # two names share a hash
            _, first, which = np.unique(new, return_index=True, return_inverse=True)
        is_first = np.zeros(len(new), bool)
        is_first[first] = True
        found[missing] = self._count - 1 + np.cumsum(is_first)[first][which]
        self._append(new[is_first])
        return found

    def _append(self, new: np.ndarray) -> None:
        start, end = self._count, self._count + len(new)
        if end > len(self._names) or new.itemsize > self._names.itemsize:
            larger = np.zeros(2 * end + 1, np.promote_types(self._names.dtype, new.dtype))
            larger[:start] = self.names
            self._names = larger
        self._names[start:end], self._count = new, end
        if 2 * end > len(self._slots):
            self._slots, start = np.full(4 << end.bit_length(), -1, np.int32), 0
        numbers, slots = np.arange(start, end, dtype=np.int32), self._home(self._names[start:end])
        while len(numbers):
            free = self._slots[slots] < 0
            self._slots[slots[free]] = numbers[free]  # of those that want one slot, one gets it
            beaten = self._slots[slots] != numbers
            numbers, slots = numbers[beaten], (slots[beaten] + 1) % len(self._slots)

    def _home(self, names: np.ndarray) -> Ints:
        return (name_hashes(names) >> np.uint64(65 - len(self._slots).bit_length())).astype(np.intp)


def name_hashes(names: np.ndarray) -> np.ndarray:
    """From the last 8 bytes to the first, so that the zeros that pad a name change nothing."""
    parts = np.ascontiguousarray(names).view("<u8").reshape(len(names), names.itemsize // 8)
    hashes = np.zeros(len(names), np.uint64)
    for part in parts.T[::-1]:
        hashes = (hashes ^ part) * _SPREAD
        hashes = (hashes ^ (hashes >> np.uint64(32))) * _SPREAD
    return hashes
