"""What the generators share."""

from collections.abc import Sequence
from typing import Any

from slpcore.errors import InputError
from slpcore.machine import available_memory

MOST_NONZEROS = 2**31 - 1  # a model's indices have 32 bits
_BYTES_A_NONZERO = 40  # no generator needs less while it builds


def require_size(nonzeros: int, **sizes: int) -> int:
    """Give back `nonzeros` if a model can hold so many. `sizes` are the parameters to blame."""
    if nonzeros > MOST_NONZEROS:
        raise InputError(
            f"{_given(sizes)} would make about {nonzeros:,} nonzeros; "
            f"the limit is {MOST_NONZEROS:,}"
        )
    return nonzeros


def require_memory(nonzeros: int, **sizes: int) -> None:
    """Kept apart from `require_size`, since a study is often planned on a smaller machine."""
    if (needed := nonzeros * _BYTES_A_NONZERO) > (memory := available_memory()):
        raise InputError(
            f"{_given(sizes)} would need more than {needed / 1e9:,.1f} GB to build, "
            f"and this machine has {memory / 1e9:,.1f} GB free"
        )


def _given(sizes: dict[str, int]) -> str:
    first, *others = (f"{key} {value}" for key, value in sizes.items())
    return f"{first}, with {' and '.join(others)}," if others else first


class PeriodNames(Sequence[str]):
    """`STEM_1` for each stem, then `STEM_2`, and so on, made only when asked for.

    The names in `first` come before them all, as they are.
    """

    def __init__(self, stems: Sequence[str], periods: int, first: Sequence[str] = ()) -> None:
        self._stems, self._periods, self._first = stems, periods, first

    def __len__(self) -> int:
        return len(self._first) + len(self._stems) * self._periods

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[i] for i in chosen]
        if chosen < len(self._first):
            return self._first[chosen]
        period, stem = divmod(chosen - len(self._first), len(self._stems))
        return f"{self._stems[stem]}_{period + 1}"
