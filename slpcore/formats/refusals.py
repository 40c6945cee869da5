"""What the readers say about models that slpcore cannot solve."""

from slpcore.errors import ONLY_LINEAR
from slpcore.formats.text import LineError


def needs_relaxation(line: int, fact: str) -> LineError:
    return LineError(
        line, f"{fact}, and {ONLY_LINEAR}; --relax (relax=True) gives the LP relaxation"
    )


def not_linear(line: int, fact: str) -> LineError:
    return LineError(line, f"{fact}, and {ONLY_LINEAR}")
