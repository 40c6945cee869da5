"""The fitted clock: how long each part of a solve takes, predicted from counts alone.

Code calls `charge` at the end of a piece of work, for all that was done since the last call.
That costs next to nothing, and only a simulation keeps a tally. `python -m slpcore.bench.rates`
fits the rates.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from slpcore.rates import RATES


@dataclass
class Tally:
    seconds: float = 0.0


_TALLY: ContextVar[Tally | None] = ContextVar("tally", default=None)


@contextmanager
def tallied(wanted: bool = True) -> Iterator[Tally]:
    """What this thread counts inside the block goes to a new tally, and not to an outer one."""
    tally = Tally()
    token = _TALLY.set(tally if wanted else None)
    try:
        yield tally
    finally:
        _TALLY.reset(token)


def is_running() -> bool:
    """Whether counts that take time to find are worth finding."""
    return _TALLY.get() is not None


def charge(part: str, matrix: Any = None, **amounts: float) -> None:
    """A sparse `matrix` stands for the amounts `entries` and `lines`, its rows and columns.

    The root of the lines is an amount too: the larger the work, the colder the caches after it.
    """
    if tally := _TALLY.get():
        if matrix is not None:
            amounts |= {"entries": matrix.nnz, "lines": sum(matrix.shape)}
        root = {"root": math.sqrt(amounts["lines"])} if "lines" in amounts else {}
        tally.seconds += price(part, {"once": 1, **amounts, **root})


def price(part: str, amounts: dict[str, float]) -> float:
    """In seconds. An amount that the fit found no use for has no rate."""
    rates = RATES[part]
    return float(sum(rates.get(key, 0.0) * amount for key, amount in amounts.items()))
