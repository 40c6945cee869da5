"""What can be said of an LP's structure without solving it."""

from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Ints
from slpcore.auto.hubs import MOST_HUBS
from slpcore.model.lp import LinearProgram
from slpcore.model.split import interface_sizes, row_subproblems
from slpcore.presolve.reduce import Reduction
from slpcore.structure.layout import Layout, find_layout
from slpcore.structure.stages import assign_subproblems, count_periods
from slpcore.windows.plan import Plan, plan_windows

_DEFAULT_COUNT = 4


@dataclass(frozen=True, eq=False)
class Inspection:
    layout: Layout
    col_parts: Ints  # each column's subproblem
    row_parts: Ints
    interface_sizes: list[int]
    pays: bool
    outlook: str

    def sizes(self) -> list[tuple[int, int]]:
        """Each subproblem's rows and columns."""
        count = len(self.interface_sizes) + 1
        rows, cols = (np.bincount(p, minlength=count) for p in (self.row_parts, self.col_parts))
        return list(zip(rows.tolist(), cols.tolist(), strict=True))


def inspect(lp: LinearProgram, count: int | None = None) -> Inspection:
    """The split that `benders` would use, and what `auto` would make of the LP."""
    count = count or max(1, min(_DEFAULT_COUNT, count_periods(lp) or lp.num_cols))
    layout = find_layout(lp)
    parts = assign_subproblems(lp, count, layout=layout) if lp.num_cols else np.zeros(0, int)
    plan = plan_windows(Reduction(lp).lp, layout)
    if isinstance(plan, Plan):
        pays, outlook = True, f"the horizon holds {len(plan.spans)} windows with narrow seams"
    elif plan.hubs is not None and len(plan.hubs) <= MOST_HUBS:
        pays, outlook = True, f"{plan.reason}, few enough to settle first; expect a modest gain"
    else:
        pays, outlook = False, plan.reason
    return Inspection(
        layout, parts, row_subproblems(lp, parts), interface_sizes(lp, parts), pays, outlook
    )
