"""One file for each run, so that a benchmark that is broken off loses only the run under way."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path

from slpcore.bench.trials import Trial
from slpcore.errors import InputError
from slpcore.files import write_text

VERSION = 3


@dataclass(frozen=True)
class Run:
    status: str
    seconds: float = math.nan  # from the model in memory to the answer
    objective: float | None = None
    megabytes: float = math.nan  # the process's peak; under MPI, the largest rank's
    rank_megabytes: list[float] = field(default_factory=list)
    process_seconds: float = math.nan  # with starting and reading
    read_seconds: float = math.nan
    limit: float = math.inf
    rows: int | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    phases: dict[str, dict[str, float]] = field(default_factory=dict)
    whole_lp_iterations: int = 0
    gaps: list[list[float]] = field(default_factory=list)  # of an integer model: seconds, and gap
    bound_checked: bool | None = None
    fell_back: bool = False
    notes: str = ""
    commit: str = ""
    version: int = VERSION

    @property
    def measured(self) -> bool:
        """False if the run says nothing about the solver's speed, and is worth another try."""
        excused = self.status in ("interrupted", "crashed", "not installed")
        return not (excused or self.status.endswith("ran instead"))


class Records:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "records"

    def runs(self, trial: Trial) -> list[Run]:
        found: list[Run] = []
        while (path := self._path(trial, len(found))).exists():
            try:
                fields = {**json.loads(path.read_bytes())}
                fields.pop("steps", None)  # version 1 had it, for a table that is gone
                found.append(Run(**fields))
            except (OSError, TypeError, ValueError) as error:
                raise InputError(f"{path} is no record of a run, so delete it: {error}") from None
        return found

    def keep(self, trial: Trial, repeat: int, run: Run) -> None:
        write_text(self._path(trial, repeat), json.dumps(asdict(run), indent=1) + "\n")

    def forget(self, trial: Trial) -> None:
        for path in self._path(trial, 0).parent.glob(f"{trial.key}.*.json"):
            path.unlink()

    def _path(self, trial: Trial, repeat: int) -> Path:
        return self._folder / trial.case.name / f"{trial.key}.{repeat}.json"
