"""The benchmark's configuration."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from slpcore.errors import InputError


@dataclass(frozen=True)
class Case:
    """config/bench.yaml says what each key means."""

    name: str
    generator: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    file: str | None = None
    target: float | None = None
    first_peer: str = "simplex"
    scaling: bool = False
    rolling: int | None = None
    repeats: int = 3
    processors: int = 2

    @property
    def path(self) -> Path | None:
        """Of a public file; None for a generated case."""
        folder = os.environ.get("SLPCORE_TEST_DATA") or "../shared/data"
        return Path(folder, self.file) if self.file else None

    @property
    def available(self) -> bool:
        return self.path is None or self.path.is_file()


def load_cases(path: str) -> dict[str, Case]:
    try:
        listed = yaml.safe_load(Path(path).read_bytes())
        return {name: Case(name, **settings) for name, settings in listed.items()}
    except (OSError, yaml.YAMLError, AttributeError, TypeError) as error:
        raise InputError(f"{path} is not a list of benchmark cases: {error}") from None
