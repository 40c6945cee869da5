"""What the readers say about models that are not LPs."""

from slpcore.formats.text import LineError


def needs_relaxation(line: int, fact: str) -> LineError:
    return LineError(
        line,
        f"{fact}, and slpcore solves only LPs; --relax (relax=True) gives the LP relaxation",
    )


def not_linear(line: int, fact: str) -> LineError:
    return LineError(line, f"{fact}, and slpcore solves only LPs")
