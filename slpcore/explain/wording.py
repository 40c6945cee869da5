"""The lines that a person reads: the few members that stand out, and then the rest by family."""

from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.explain.families import find_families
from slpcore.terminal import counted

_FEW = 2  # members of a family, each of which gets a line of its own
_ALONE, _FAMILIES = 6, 10  # the most lines of each kind
_IN_FULL = 12  # members, up to which all get a line of their own
_ORIGINS = {
    "stages": "counted from 1",
    "names": "by the last number in the columns' names",
    "matrix": "estimated from the matrix",
}


class Members:
    """Rows and then columns, with the number of entries of each row, and each one's share.

    A positive share asks for something, as a demand does, and a negative one provides it.
    """

    def __init__(self, rows: list[str], cols: list[str], lengths: Ints, shares: Floats) -> None:
        self.names, self._rows, sizes = rows + cols, len(rows), np.abs(shares)
        families = find_families(rows) + find_families(cols, len(rows))
        lengths = np.pad(lengths, (0, len(cols)))
        long = lengths > max(20, 10 * np.median(lengths[: len(rows)]) if rows else 0)
        alone = (sizes > sizes.sum() / 8) | (long & (np.count_nonzero(long) <= _ALONE))
        for family in families:
            alone[list(family.members)] |= len(family.members) <= _FEW
        alone[np.argmax(shares)] |= not alone.any()
        # A sum over the horizon comes first, and a plain bound last unless it asks for most.
        telling = (lengths > 1) | (shares == shares.max())
        order = np.lexsort((-lengths, -sizes, ~telling, ~long))
        shown = order[alone[order]][:_ALONE]
        if len(order) <= _IN_FULL:
            shown = np.append(shown, order[~np.isin(order, shown)])
        self.lead, *self._alone = shown.tolist()
        for family in families:
            for member in (self.lead, *self._alone):
                family.members.pop(member, None)
        self._families = sorted(
            (family for family in families if family.members),
            key=lambda family: (-sizes[at := list(family.members)].sum(), -lengths[at].max()),
        )

    def lines(self, describe: Callable[[int], str], noun: str) -> list[str]:
        """For all but the lead. `noun` is what a column counts as."""
        lines = list(map(describe, self._alone))
        for family in self._families[:_FAMILIES]:
            first, *more = family.members
            count = counted(len(family.members), "row" if first < self._rows else noun)
            lines.append(f"{family}: {count}" if more else describe(first))
        if rest := self._families[_FAMILIES:]:
            lines.append(f"and {sum(len(family.members) for family in rest):,} more")
        return [f"  {line}" for line in lines]


def periods_line(periods: Sequence[int], origin: str) -> str:
    runs = np.split(np.array(periods), np.flatnonzero(np.diff(periods) > 1) + 1)
    shown = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_ALONE]]
    more = f" and others up to {periods[-1]}" * (len(runs) > _ALONE)
    return f"Periods: {', '.join(shown)}{more} ({_ORIGINS[origin]})."


def apart(given: float, other: float) -> tuple[str, str]:
    """With enough digits to tell them apart. `other` is rounded away, so that it will do."""
    size = max(abs(given), abs(other)) / max(abs(given - other), 1e-300)
    digits = int(np.clip(3 + np.log10(max(size, 1.0)), 7, 15))
    away = Context(digits, ROUND_CEILING if other > given else ROUND_FLOOR)
    other = float(away.create_decimal(f"{other:.{max(digits, 12)}g}"))
    return f"{given + 0.0:.{digits}g}", f"{other + 0.0:.15g}"
