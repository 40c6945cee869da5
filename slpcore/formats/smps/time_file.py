"""The time file, which says in which period each row and column of the core is.

Its implicit form gives each period's first column and first row. Its explicit form lists them all.
"""

import re

import numpy as np

from slpcore.arrays import Ints
from slpcore.errors import InputError
from slpcore.formats.lookup import Entry, Lookup
from slpcore.formats.text import LineError, quoted

_OPENING = r"(?i)(?:\s*\*.*\n)*+\s*(?:(?:TIME|NAME)\b.*\n)?(?:\s*\*.*\n)*+\s*PERIODS\b"


def is_time_file(text: str) -> bool:
    return bool(re.match(_OPENING, text))


class TimeFile:
    def __init__(self, text: str, columns: Lookup) -> None:
        self._columns = columns
        self._declared: dict[str, int] = {}
        self._first_cols: list[int] = []
        self._first_rows: list[Entry] = []
        self._listed: dict[str, list[Entry]] = {"ROWS": [], "COLUMNS": []}
        section = ""
        for line, content in enumerate(text.split("\n"), 1):
            words = content.split()
            if not words or content.startswith("*") or words[0] == "*":
                continue
            keyword = words[0].upper()
            opening = not section and keyword in ("TIME", "NAME", "PERIODS")
            if opening or (len(words) == 1 and keyword in ("ROWS", "COLUMNS", "ENDATA")):
                section = keyword if keyword not in ("TIME", "NAME") else ""
            elif section in self._listed:
                name = content.strip().removesuffix(words[-1]).strip()
                self._listed[section].append((line, name, words[-1]))
            elif section == "PERIODS" and len(words) == 1:
                self._declared.setdefault(words[0], len(self._declared))
            elif section == "PERIODS":
                self._period(line, content)
        self.is_ended = section == "ENDATA"

    def _period(self, line: int, content: str) -> None:
        fixed = content[4:12].strip()  # in fixed format a name may hold spaces
        spaced = " " in fixed and self._columns.find(fixed) is not None
        column = fixed if spaced else content.split()[0]
        first = self._columns.index(line, column)
        if self._first_cols and first <= self._first_cols[-1]:
            name = quoted(self._columns.names[first])
            raise LineError(line, f"column {name} does not come after the last period's first")
        self._first_cols.append(first)
        rest = content.strip().removeprefix(column).strip()
        *row, period = rest.rsplit(None, 1) or [""]
        self._first_rows.append((line, row[0], period) if row else (line, period, ""))

    @property
    def periods(self) -> list[str]:
        """Their names. One that has none is known by its number."""
        if self._listed["COLUMNS"]:
            return list(self._declared)
        return [name or str(at) for at, (_, _, name) in enumerate(self._first_rows, 1)]

    def column_stages(self) -> Ints:
        if self._listed["COLUMNS"]:
            return self._explicit(self._columns, self._listed["COLUMNS"])
        if not self._first_cols:
            raise InputError("PERIODS gives no period's first column")
        return np.searchsorted(self._first_cols[1:], np.arange(len(self._columns.names)), "right")

    def row_stages(self, names: list[str], objective: str, latest: Ints) -> Ints:
        """`latest` is the stage of each row's last column, for where the file is silent."""
        rows, count = Lookup([*names, objective], "row"), len(names)
        if self._listed["COLUMNS"]:
            listed = [entry for entry in self._listed["ROWS"] if rows.find(entry[1]) != count]
            return self._explicit(Lookup(names, "row"), listed) if listed else latest
        if self._declared:
            name = quoted(next(iter(self._declared)))
            raise InputError(f"PERIODS has {name} with no first column and first row")
        firsts = [0]
        for stage, (line, name, _) in enumerate(self._first_rows):
            first = rows.index(line, name)
            if first == count:  # the objective, whose place among the rows says nothing
                first = firsts[-1] + int(np.argmax(np.append(latest[firsts[-1] :] >= stage, True)))
            if first < firsts[-1]:
                raise LineError(line, f"row {quoted(name)} comes before the last period's first")
            firsts.append(first)
        return np.searchsorted(firsts[2:], np.arange(count), "right")

    def _explicit(self, names: Lookup, entries: list[Entry]) -> Ints:
        for line, _, period in entries:
            if period not in self._declared:
                raise LineError(line, f"period {quoted(period)} is not declared in PERIODS")
        return np.array([self._declared[period] for period in names.labels(entries)], np.int64)
