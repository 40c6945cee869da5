"""Why a model has no optimum, as `explain/` finds it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from slpcore.arrays import Ints


@dataclass(frozen=True, eq=False)
class Cause:
    """For infeasible, rows that cannot all hold within the bounds of the columns.

    For unbounded, the columns that move along a ray.
    """

    lines: Sequence[str]  # the explanation, the most telling part first
    rows: Sequence[str] = field(repr=False)
    columns: Sequence[str] = field(repr=False)
    row_indices: Ints = field(repr=False)
    column_indices: Ints = field(repr=False)
    irreducible: bool  # it is known that no row, or no column of a ray, can be left out
    _find_periods: Callable[[], tuple[list[int] | None, str | None]] = field(repr=False)

    @cached_property
    def _periods(self) -> tuple[list[int] | None, str | None]:
        return self._find_periods()  # without stages, this goes through the whole model

    @property
    def periods(self) -> list[int] | None:
        return self._periods[0]

    @property
    def periods_from(self) -> str | None:
        """One of "stages" as given, "names" and "matrix"."""
        return self._periods[1]

    def __str__(self) -> str:
        return "\n".join(self.lines)
