"""Where each message came from, so that the whole LP's answer can be put together afterwards.

An offer stands on its sender's x and on a weighted sum of offers from the subproblem before. A
cut stands on its sender's duals and on a weighted sum of cuts from the subproblem after. The
vectors stay with the sender, until the receiver releases the message.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from slpcore.arrays import Floats, Ints


class Entry(NamedTuple):
    vector: Floats
    parents: list[int]  # ids in the neighbour's ledger
    weights: Floats


class Ledger:
    """One job's entries for one direction, and its claims on the neighbour's entries."""

    def __init__(self, entries: Mapping[int, Entry]) -> None:
        self.entries = dict(entries)
        self.best: int | None = None
        self.ray: int | None = None
        self.released: list[int] = []  # the neighbour has yet to hear of these
        self._claims = Counter(id for entry in entries.values() for id in entry.parents)
        self._last_id = max(entries, default=-1)

    def record(self, entry: Entry) -> int:
        self._last_id += 1
        self.entries[self._last_id] = entry
        self._claims.update(entry.parents)
        return self._last_id

    def record_best(self, entry: Entry) -> None:
        """For the end of the chain, whose entries no neighbour releases."""
        outdated, self.best = self.best, self.record(entry)
        self.forget([] if outdated is None else [outdated])

    def record_ray(self, entry: Entry) -> None:
        """For the end of the chain too, where a ray shows that the LP has no optimum."""
        self.ray = self.record(entry)

    def forget(self, ids: Iterable[int]) -> None:
        for id in ids:
            self.release(self.entries.pop(id).parents)

    def claim(self, id: int) -> None:
        self._claims[id] += 1

    def release(self, ids: Iterable[int]) -> None:
        for id in ids:
            self._claims[id] -= 1
            if not self._claims[id]:
                self._claims.pop(id)
                self.released.append(id)

    def take_released(self) -> tuple[int, ...]:
        released, self.released = tuple(self.released), []
        return released


def assemble(
    id: int | None, ledgers: Sequence[Mapping[int, Entry]], places: Sequence[Ints]
) -> Floats | None:
    """The whole vector behind entry `id` of the first ledger, or None if a part is missing.

    Each ledger holds the parents of the one before, and its vectors go to its `places`.
    """
    if id is None:
        return None
    whole = np.zeros(sum(map(len, places)))
    shares = {id: 1.0}
    for entries, at in zip(ledgers, places, strict=True):
        passed_on: dict[int, float] = defaultdict(float)
        for key, share in shares.items():
            entry = entries.get(key)
            if entry is None:
                return None
            whole[at] += share * entry.vector
            for parent, weight in zip(entry.parents, entry.weights, strict=True):
                passed_on[parent] += share * weight
        shares = passed_on
    return whole


def reconcile(
    ledgers: Sequence[Mapping[int, Entry]], held: Sequence[set[int]]
) -> list[dict[int, Entry]]:
    """Of ledgers copied at different instants, the entries that are complete and still wanted.

    The order is as for `assemble`. `held[t]` are the ids of ledger t that their receiver holds.
    """
    complete: list[dict[int, Entry]] = []
    known: dict[int, Entry] = {}
    for entries in reversed(ledgers):
        known = {
            id: entry
            for id, entry in entries.items()
            if all(parent in known for parent in entry.parents)
        }
        complete.append(known)
    wanted = []
    parents: set[int] = set()
    for entries, ids in zip(reversed(complete), held, strict=True):
        wanted.append({id: entry for id, entry in entries.items() if id in ids or id in parents})
        parents = {parent for entry in wanted[-1].values() for parent in entry.parents}
    return wanted
