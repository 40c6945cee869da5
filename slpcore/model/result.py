"""What a solve returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from slpcore.arrays import Floats
from slpcore.model.cause import Cause
from slpcore.model.check import Evidence
from slpcore.model.events import Event
from slpcore.model.lp import LinearProgram

if TYPE_CHECKING:
    import pandas as pd


AT_LOWER, BASIC, AT_UPPER, AT_ZERO = range(4)  # HiGHS's codes


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_FAILURE = "numerical_failure"


PROVEN = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


@dataclass(frozen=True, eq=False)
class Basis:
    """Each column's and row's place: 0 at lower bound, 1 basic, 2 at upper bound, 3 free at 0."""

    cols: NDArray[np.int8]
    rows: NDArray[np.int8]

    @property
    def surplus(self) -> int:
        """Basic variables beyond the one for each row that a basis has."""
        return int(np.count_nonzero(self.cols == BASIC) - np.count_nonzero(self.rows != BASIC))


@dataclass(frozen=True)
class SubproblemStats:
    """One subproblem's totals. Work is the sum, over its solves, of rows times iterations."""

    rows: int
    columns: int
    solves: int
    iterations: int
    work: int
    messages_sent: int
    messages_received: int
    cuts: int = 0  # the most that it held at once
    joint_work: int = 0  # in the barrier method: of the joints whose first subproblem this is
    fitted_seconds: float = 0.0  # in the barrier method: of its iterations, on the simulated clock


@dataclass(frozen=True)
class Phase:
    """Where a method spent its time, for example `structure`, `windows` and `finish`."""

    seconds: float
    iterations: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """An answer, with signs as in HiGHS: a dual is the objective's change per unit of bound.

    `ray` is over rows when infeasible (a Farkas ray) and over columns when unbounded. After a
    limit or a failure, `x` is the best feasible plan found, if there is one.
    """

    model: LinearProgram = field(repr=False)
    status: Status
    objective: float | None = None
    lower_bound: float = -np.inf
    upper_bound: float = np.inf
    x: Floats | None = field(default=None, repr=False)
    row_duals: Floats | None = field(default=None, repr=False)
    ray: Floats | None = field(default=None, repr=False)
    basis: Basis | None = field(default=None, repr=False)
    evidence: Evidence | None = None
    method: str = ""
    fell_back: bool = False  # `barrier` did not converge, and HiGHS took the LP
    subproblems: int = 1
    processors: int = 1
    whole_lp_iterations: int = 0
    solve_seconds: float = 0.0
    simulated_seconds: float | None = None
    phases: Mapping[str, Phase] = field(default_factory=dict, repr=False)
    stats: tuple[SubproblemStats, ...] = field(default=(), repr=False)
    events: tuple[Event, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()  # what the method did, in sentences for the user
    _explain: "Callable[[Result], Cause | None] | None" = field(default=None, repr=False)

    @cached_property
    def cause(self) -> Cause | None:
        """Why there is no optimum. It is worked out when it is first asked for."""
        return self._explain(self) if self._explain else None

    @property
    def reduced_costs(self) -> Floats | None:
        if self.row_duals is None:
            return None
        return self.model.cost - self.model.matrix.T @ self.row_duals

    @property
    def row_activities(self) -> Floats | None:
        return None if self.x is None else self.model.matrix @ self.x

    def columns(self) -> "pd.DataFrame":
        """`value` and `reduced_cost` by column name; NaN where the solve gave none.

        In a scenario tree, here and in `rows`, further columns say where each value belongs.
        """
        lp, prices = self.model, self.reduced_costs
        names = [lp.col_name(j) for j in range(lp.num_cols)]
        places = lp.tree.describe(lp.tree.col_nodes, "reduced_cost", prices) if lp.tree else {}
        return _table("column", names, value=self.x, reduced_cost=prices, **places)

    def rows(self) -> "pd.DataFrame":
        """`activity` and `dual` by row name; NaN where the solve gave none."""
        lp, prices = self.model, self.row_duals
        names = [lp.row_name(i) for i in range(lp.num_rows)]
        places = lp.tree.describe(lp.tree.row_nodes, "dual", prices) if lp.tree else {}
        return _table("row", names, activity=self.row_activities, dual=prices, **places)


def first_stage(result: Result) -> dict[str, float] | None:
    """The decisions of a stochastic LP that are taken before anything is known."""
    lp = result.model
    if lp.tree is None or result.x is None:
        return None
    return {lp.col_name(j): float(result.x[j]) for j in range(lp.tree.stage_cols[0])}


def _table(kind: str, names: list[str], **values: Floats | None) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and a plain solve does not need it

    data = {key: np.full(len(names), np.nan) if v is None else v for key, v in values.items()}
    return pd.DataFrame(data, index=pd.Index(names, name=kind))
