"""What the generators share."""

from collections.abc import Sequence
from typing import Any


class PeriodNames(Sequence[str]):
    """`STEM_1` for each stem, then `STEM_2`, and so on, made only when asked for."""

    def __init__(self, stems: Sequence[str], periods: int) -> None:
        self._stems, self._periods = stems, periods

    def __len__(self) -> int:
        return len(self._stems) * self._periods

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[i] for i in chosen]
        period, stem = divmod(chosen, len(self._stems))
        return f"{self._stems[stem]}_{period + 1}"
