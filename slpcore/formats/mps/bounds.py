"""The BOUNDS section of an MPS file."""

from collections.abc import Sequence

import numpy as np

from slpcore.arrays import Bools, Floats, Ints
from slpcore.formats.mps.lines import Lines
from slpcore.formats.numerals import parse_numbers
from slpcore.formats.reading import and_more
from slpcore.formats.refusals import needs_relaxation
from slpcore.formats.text import LineError, quoted

_TYPES = (b"UP", b"LO", b"FX", b"LI", b"UI", b"SC", b"SI", b"FR", b"MI", b"PL", b"BV")
UP, LO, FX, LI, UI, SC, SI, FR, MI, PL, BV = range(len(_TYPES))  # from FR on they take no value
BOUND_TYPES = {name: code for code, name in enumerate(_TYPES)}
_SEMI = {SC: "semi-continuous", SI: "semi-continuous and integer"}


class Bounds:
    """Collects the lines, since what one means can depend on the others for its column."""

    def __init__(self, relax: bool) -> None:
        self._relax = relax
        self.notes: list[str] = []
        none = np.zeros(0, np.int32)
        self._parts: list[tuple[np.ndarray, ...]] = [(none, none, np.zeros(0), none)]

    @staticmethod
    def column_position(lines: Lines, types: Ints) -> Ints:
        """Which field names the column: the name of the set before it may be left out."""
        position = np.minimum(lines.count - np.where(types < FR, 2, 1), 2)
        expected = "a bound's type, its set, a column and a value"
        lines.require((position > 0) & (lines.count <= 4), expected)
        return position

    def add(self, lines: Lines, types: Ints, cols: Ints, position: Ints) -> None:
        if not self._relax:
            for at in np.flatnonzero(np.isin(types, list(_SEMI)))[:1]:
                fact = f"column {quoted(lines.field(position)[at])} is {_SEMI[types[at]]}"
                raise needs_relaxation(lines.number[at], fact)
        values = np.zeros(len(lines))
        valued = types < FR
        tokens = lines[valued].field(position[valued] + 1)
        values[valued] = parse_numbers(tokens, lines.number[valued])
        self._parts.append((types.astype(np.int8), cols, values, lines.number))

    def leaves_none_out(self, declared: int) -> bool:
        """Whether each column below `declared` has every type of bound that a later one has."""
        types, cols, _, _ = map(np.concatenate, zip(*self._parts, strict=True))
        late = cols >= declared
        return all(
            len(np.unique(cols[~late & (types == kind)])) == declared
            for kind in np.unique(types[late])
        )

    def finish(self, names: Sequence[str], marked: Ints) -> tuple[Floats, Floats, Bools]:
        """Lower and upper bounds, and the integer columns. A later line replaces an earlier one."""
        types, cols, values, lines = map(np.concatenate, zip(*self._parts, strict=True))
        replaced = np.zeros(len(types), bool)

        def assign(side: Floats, sets: Bools, given: Floats) -> None:
            at = np.flatnonzero(sets)
            side[cols[at]] = given[at]
            replaced[at] |= side[cols[at]] != given[at]

        lower, upper = np.full(len(names), np.nan), np.full(len(names), np.inf)
        upper[np.setdiff1d(marked, cols) if len(marked) else marked] = 1.0  # by convention
        sets = np.isin(types, (LO, FX, LI, FR, MI, BV))
        assign(lower, sets, np.where(np.isin(types, (FR, MI)), -np.inf, values))
        semi = np.isin(types, (SC, SI))
        no_upper = np.isin(types, (FR, PL)) | (semi & (values == 0))
        sets = ~np.isin(types, (LO, LI, MI))
        assign(upper, sets, np.select([no_upper, types == BV], [np.inf, 1.0], values))
        for at in np.flatnonzero(replaced)[:1]:
            self.notes.append(
                f"Line {lines[at]}: the {_TYPES[types[at]].decode()} bound of column "
                f"{names[cols[at]]!r} is replaced by a later line{and_more(int(replaced.sum()))}. "
                "HiGHS and Gurobi keep the earlier bound."
            )
        for at in np.flatnonzero(np.isnan(lower[cols]) & (upper[cols] < 0))[:1]:
            raise LineError(
                lines[at],
                f"column {names[cols[at]]!r} has a negative upper bound and no lower bound, which "
                "some solvers read as 0 and others as minus infinity; add an MI or LO bound",
            )
        lower[np.isnan(lower)] = 0.0
        lower[cols[semi]] = np.minimum(lower[cols[semi]], 0.0)
        upper[cols[semi]] = np.maximum(upper[cols[semi]], 0.0)
        integer = np.zeros(len(names), bool)
        integer[marked] = integer[cols[np.isin(types, (LI, UI, BV))]] = not self._relax
        return lower, upper, integer
