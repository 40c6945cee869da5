"""Names that differ only in their indices, such as `balance[north,17]` and `balance[south,18]`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

_INDEXED = re.compile(r"([^\[(]+\[|[^\[(]+\((?=.*,))(.*)([\])][^\])]*)", re.DOTALL)
_NUMBERS = re.compile(r"(\d+)")
_ORDERED = re.compile(r"\W*\d[\d\WT]*")  # a number or a time
_LISTED = 3


@dataclass(eq=False)
class Family:
    frame: tuple[str, ...]  # the text around the indices
    members: dict[int, list[str]] = field(default_factory=dict)  # the indices of each

    def __str__(self) -> str:
        """Such as `balance[{north, south},{1 to 8760}]`."""
        spans = [_span(values) for values in zip(*self.members.values(), strict=True)]
        return "".join(a + b for a, b in zip(self.frame, [*spans, ""], strict=True))


def find_families(names: Sequence[str], first: int = 0) -> list[Family]:
    """The members are numbered from `first`."""
    found: dict[tuple[str, ...], Family] = {}
    for at, name in enumerate(names, first):
        if indexed := _INDEXED.fullmatch(name):
            indices = indexed[2].split(",")
            frame = (indexed[1], *"," * (len(indices) - 1), indexed[3])
        else:
            pieces = _NUMBERS.split(name)
            frame, indices = tuple(pieces[::2]), pieces[1::2]
        (found.get(frame) or found.setdefault(frame, Family(frame))).members[at] = indices
    return list(found.values())


def has_indices(name: str) -> bool:
    return bool(_INDEXED.fullmatch(name))


def _span(values: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(values))
    if len(distinct) == 1:
        return distinct[0]
    if len(distinct) > 2 and all(map(_ORDERED.fullmatch, distinct)):
        # Of two numbers the longer is the larger, and times are all of one length.
        first, last = (end(distinct, key=lambda text: (len(text), text)) for end in (min, max))
        return f"{{{first} to {last}}}"
    more = f" and {len(distinct) - _LISTED:,} more" * (len(distinct) > _LISTED)
    return f"{{{', '.join(distinct[:_LISTED])}{more}}}"
