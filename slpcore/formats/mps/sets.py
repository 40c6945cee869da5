"""Choosing among the sets of right-hand sides, ranges or bounds in an MPS file."""

import numpy as np

from slpcore.arrays import Bools
from slpcore.errors import InputError
from slpcore.formats.mps.lines import Lines
from slpcore.formats.names import HIDDEN_SPACE
from slpcore.formats.text import quoted

_SHOWN = 8


class Sets:
    """The sets of one section. The standard takes the first, unless the user names another."""

    def __init__(self, section: str, wanted: str | None) -> None:
        self._section = section
        self._wanted = wanted and wanted.encode(errors="replace").replace(b" ", HIDDEN_SPACE)
        self._seen: dict[bytes, None] = {}
        self._taking = True

    def chosen(self, lines: Lines, named: Bools, position: int) -> Bools:
        """Which lines count. One that leaves out the name goes with the line before it."""
        names = lines[named].field(position)
        changes = np.flatnonzero(names[1:] != names[:-1]) + 1
        self._seen |= dict.fromkeys([*names[:1].tolist(), *names[changes].tolist()])
        taken = np.append(self._taking, names == self.used)
        self._taking = bool(taken[-1])
        return taken[np.cumsum(named)]

    def notes(self) -> list[str]:
        others = list(map(quoted, self.unused))
        listed = ", ".join(others[:_SHOWN])
        if len(others) > _SHOWN:
            listed += f" and {len(others) - _SHOWN} more"
        if self._wanted and self._wanted not in self._seen:
            raise InputError(
                f"{self._section} has no set {quoted(self._wanted)}"
                + (f", only {listed}" if others else "")
            )
        if not others:
            return []
        key = self._section.lower()
        return [
            f"{self._section} has several sets: {quoted(self.used)} was used, and not {listed}. "
            f"--{key} NAME ({key}=) chooses another."
        ]

    @property
    def used(self) -> bytes:
        return self._wanted or next(iter(self._seen), b"")

    @property
    def unused(self) -> list[bytes]:
        return [name for name in self._seen if name != self.used]
