"""Finding rows or columns by name, forgiving what a spreadsheet or a typist does to one."""

from collections.abc import Iterable

from slpcore.errors import InputError
from slpcore.formats.spreadsheet import from_text_cell
from slpcore.formats.text import LineError, quoted

Entry = tuple[int, str, str]  # a line, the name on it, and that name's stage


class Lookup:
    def __init__(self, names: list[str], kind: str = "column") -> None:
        self.names, self._kind = names, kind
        self._exact = {name: at for at, name in enumerate(names)}
        self._folded: dict[str, int | None] = {}

    def find(self, cell: str) -> int | None:
        if cell in self._exact and not cell.startswith("'"):
            return self._exact[cell]
        for name in (from_text_cell(cell), cell, from_text_cell(cell.strip())):
            if name in self._exact:
                return self._exact[name]
        if not self._folded:
            for at, name in enumerate(map(str.casefold, self.names)):
                self._folded[name] = None if name in self._folded else at
        return self._folded.get(cell.strip().casefold())

    def index(self, line: int, cell: str) -> int:
        at = self.find(cell)
        if at is None:
            raise LineError(line, f"the model has no {self._kind} {quoted(cell)}")
        return at

    def labels(self, entries: Iterable[Entry]) -> list[str]:
        """The one stage that the entries give to each name."""
        labels, kind = [""] * len(self.names), self._kind
        for line, name, label in entries:
            at = self.index(line, name)
            if not label:
                raise LineError(line, f"{kind} {quoted(name)} has no stage")
            if labels[at] not in ("", label):
                both = f"{quoted(labels[at])} and {quoted(label)}"
                raise LineError(line, f"{kind} {quoted(name)} is in two stages, {both}")
            labels[at] = label
        if missing := labels.count(""):
            others = f", nor for {missing - 1} more" if missing > 1 else ""
            name = quoted(self.names[labels.index("")])
            raise InputError(f"no stage is given for {kind} {name}{others}")
        return labels
