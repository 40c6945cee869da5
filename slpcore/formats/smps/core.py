"""The core: the LP of one scenario, whose numbers the stoch file makes random.

A *datum* is one number of it. Its *key* says which: the kind's first key, plus a column, a row,
or for a matrix entry `row * columns + column`. The core need not have that entry.
"""

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.errors import InputError
from slpcore.formats.lookup import Lookup
from slpcore.formats.mps.reader import EQUAL, MpsFile
from slpcore.formats.names import all_names
from slpcore.formats.smps.time_file import TimeFile
from slpcore.formats.text import quoted

COST, LOWER, UPPER, SIDE, RANGE, CONSTANT, ENTRY = range(7)
_CALLED = ("cost", "lower bound", "upper bound", "right-hand side", "range")


class Core:
    def __init__(self, file: MpsFile, time_text: str) -> None:
        self.file, self.lp = file, (lp := file.lp)
        self.row_names, self.col_names = all_names(lp)
        self.time = time = TimeFile(time_text, Lookup(self.col_names))
        self.periods, self.col_stages = time.periods, time.column_stages()
        if len(self.periods) < 2:
            raise InputError("scenarios need at least two periods, and PERIODS has one")
        for at, period in enumerate(self.periods):
            if self.periods.index(period) < at:
                raise InputError(f"two periods are named {quoted(period)}")
        by_row = lp.matrix.tocsr()
        rows = np.repeat(np.arange(lp.num_rows), np.diff(by_row.indptr))
        latest = np.zeros(lp.num_rows, np.int64)
        np.maximum.at(latest, rows, self.col_stages[by_row.indices])
        given = time.row_stages(self.row_names, file.objective, latest)
        # A free row, such as a second objective, binds nothing, so it can wait for its columns.
        free = np.isinf(lp.row_lower) & np.isinf(lp.row_upper)
        self.row_stages = np.where(free, np.maximum(given, latest), given)

        widths = np.where(file.row_types == EQUAL, 0.0, np.inf)
        widths[list(file.ranges)] = list(file.ranges.values())
        constant = np.array([file.constant_sign * lp.offset])
        vectors = lp.cost, lp.col_lower, lp.col_upper, file.sides, widths, constant
        self.first = np.cumsum([0, *map(len, vectors)])
        self.entries = self.first[ENTRY] + rows * lp.num_cols + by_row.indices
        self._keys = np.concatenate([np.arange(self.first[ENTRY]), self.entries])
        self._values = np.concatenate([*vectors, by_row.data])
        last = [len(self.periods) - 1]
        self._stages = np.concatenate([*[self.col_stages] * 3, *[self.row_stages] * 2, last])

    def values(self, keys: Ints) -> Floats:
        at = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[at] == keys, self._values[at], 0.0)

    def stages(self, keys: Ints) -> Ints:
        """By when each datum must be known. An entry goes with its row."""
        rows = self.rows_and_columns(keys)[0]
        return self._stages[np.where(keys < self.first[ENTRY], keys, self.first[SIDE] + rows)]

    def rows_and_columns(self, entries: Ints) -> tuple[Ints, Ints]:
        return np.divmod(entries - self.first[ENTRY], self.lp.num_cols)

    def called(self, key: int) -> str:
        """A datum's name for a message."""
        kind = int(np.searchsorted(self.first, key, "right")) - 1
        at = int(key - self.first[kind])
        if kind == ENTRY:
            row, col = divmod(at, self.lp.num_cols)
            return f"the entry of {quoted(self.col_names[col])} in {quoted(self.row_names[row])}"
        if kind == CONSTANT:
            return "the objective's constant"
        names = self.col_names if kind < SIDE else self.row_names
        return f"the {_CALLED[kind]} of {quoted(names[at])}"

    def period(self, stage: int | Ints) -> str:
        return f"period {quoted(self.periods[int(stage)])}"
