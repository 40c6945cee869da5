"""The settings of a solve."""

import difflib
import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from slpcore.errors import InputError, require_counts
from slpcore.files import StrPath
from slpcore.model.events import Event
from slpcore.monitor import Progress
from slpcore.pending import Order

METHODS = ("auto", "barrier", "benders", "direct")
BACKENDS = ("threads", "simulated", "mpi")
ORDERS = ("fifo", "lifo", "random", "forward", "backward", "sweep", "priority")
SIMPLEX = ("dual", "primal")
SOLVERS = ("simplex", "ipx", "hipo")


@dataclass(frozen=True, kw_only=True)
class SimulatedCosts:
    """The simulated clock, in seconds. A step costs (per_step + per_work * work) * jitter.

    `fitted` adds that multiple of what clock.py predicts, to the steps and for all else.
    """

    per_step: float = 5e-4
    per_work: float = 5e-9
    per_flop: float = 3e-10  # of the barrier method, whose clock has no per_step and no jitter
    latency: float = 5e-6  # of a message
    per_number: float = 1e-9  # that a message carries
    jitter: float = 0.1  # standard deviation of the logarithm of a step's cost
    fitted: float = 0.0

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            _number(key, value)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Every keyword of `solve`. docs/reference.md says what each means."""

    method: str = "auto"
    subproblems: int | None = None
    split: Sequence[int] | None = None  # periods in each subproblem
    processors: int | None = None
    backend: str = "threads"
    order: str | Order = "fifo"
    seed: int = 0
    gap: float = 1e-6
    mip_gap: float = 1e-4
    time_limit: float | None = None
    step_limit: int | None = None  # a limit that, unlike time, repeats exactly
    simplex: str = "dual"
    solver: str = "simplex"  # HiGHS's method for `direct`
    crossover: bool = True
    stabilize: bool = False
    time_slice: int | None = None  # iterations
    early_cuts: bool = False
    drop_cuts: bool = False
    replay: Sequence[Event] | None = None
    costs: SimulatedCosts = field(default_factory=lambda: FITTED)
    checkpoint: StrPath | None = None
    checkpoint_interval: float = 60.0
    progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        _choice("method", self.method, METHODS)
        _choice("backend", self.backend, BACKENDS)
        _choice("simplex", self.simplex, SIMPLEX)
        _choice("solver", self.solver, SOLVERS)
        if not callable(self.order):
            _choice("order", self.order, ORDERS)
        for key in ("subproblems", "processors", "step_limit", "time_slice"):
            if getattr(self, key) is not None:
                require_counts(1, **{key: getattr(self, key)})
        require_counts(0, seed=self.seed)
        for key in ("crossover", "stabilize"):
            if getattr(self, key) not in (True, False):  # the text "off" would count as true
                raise InputError(f"{key} must be True or False, not {getattr(self, key)!r}")
        _number("gap", self.gap)
        _number("mip_gap", self.mip_gap)
        _number("checkpoint_interval", self.checkpoint_interval)
        if self.time_limit not in (None, math.inf):
            _number("time_limit", self.time_limit)
        if self.split is not None:
            if not hasattr(self.split, "__len__") or not len(self.split):
                raise InputError(f"split must list each subproblem's periods, not {self.split!r}")
            for periods in self.split:
                require_counts(1, **{"each entry of split": periods})
            if self.subproblems not in (None, len(self.split)):
                raise InputError(
                    f"split lists {len(self.split)} subproblems, not {self.subproblems}"
                )


def suggestion(word: object, known: Sequence[str]) -> str:
    """The end of a message about an unknown word."""
    close = difflib.get_close_matches(str(word).lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"


def _choice(key: str, value: Any, known: Sequence[str]) -> None:
    if value not in known:
        raise InputError(f"unknown {key} {value!r}: {suggestion(value, known)}")


def _number(key: str, value: Any) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{key} must be a finite number of at least 0, not {value!r}")


FITTED: SimulatedCosts = SimulatedCosts(per_step=0.0, per_work=0.0, per_flop=0.0, fitted=1.0)
