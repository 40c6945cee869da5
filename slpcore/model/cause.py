"""Why a model has no optimum, as `explain/` finds it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from slpcore.arrays import Ints


@dataclass(frozen=True, eq=False)
class Cause:
    """For infeasible, rows that cannot all hold within the bounds of the columns.

    For unbounded, the columns that move along a ray.
    """

    lines: tuple[str, ...]  # the explanation, the most telling part first
    rows: Sequence[str] = field(repr=False)
    columns: Sequence[str] = field(repr=False)
    row_indices: Ints = field(repr=False)
    column_indices: Ints = field(repr=False)
    periods: list[int] | None = field(repr=False)
    periods_from: str | None  # "stages" as given, "names" or "matrix"
    irreducible: bool = False  # it is known that no row, or no column of a ray, can be left out

    def __str__(self) -> str:
        return "\n".join(self.lines)
