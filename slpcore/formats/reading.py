"""What a reader is told beside the file, and what it has to tell."""

from dataclasses import dataclass, field

from slpcore.errors import InputError, require_counts
from slpcore.files import StrPath
from slpcore.formats.lp.dialects import DIALECTS


@dataclass(frozen=True)
class Reading:
    relax: bool = False
    dialect: str | None = None  # of an LP file
    rhs: str | None = None  # this and the next two name a set of an MPS file
    ranges: str | None = None
    bounds: str | None = None
    scenarios: StrPath | None = None  # an SMPS stoch file
    sample: int | None = None  # how many of its scenarios to draw
    seed: int = 0
    notes: list[str] = field(default_factory=list)  # where another solver might read otherwise

    def __post_init__(self) -> None:
        if self.dialect not in (None, *DIALECTS):
            raise InputError(f"unknown dialect {self.dialect!r}: choose from {', '.join(DIALECTS)}")
        for key in ("rhs", "ranges", "bounds"):
            if not isinstance(getattr(self, key), str | None):
                raise InputError(f"{key} must be the name of a set, not {getattr(self, key)!r}")
        if self.sample is not None:
            require_counts(1, sample=self.sample)
            require_counts(0, seed=self.seed)
            if self.scenarios is None:
                raise InputError("--sample (sample=) needs a stoch file: --scenarios (scenarios=)")

    def refuse(self, kind: str, *keys: str) -> None:
        """A choice that cannot apply to this kind of file must not pass for having been made."""
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"--{key} ({key}=) has no meaning for {kind}")


def and_more(count: int) -> str:
    """For a note that shows the first of `count` cases."""
    return f" (the first of {count} such lines)" if count > 1 else ""
