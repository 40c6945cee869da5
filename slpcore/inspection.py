"""What can be said of an LP's structure without solving it."""

from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Ints
from slpcore.auto.method import Auto, Route
from slpcore.integer.form import Form
from slpcore.integer.method import choose
from slpcore.model.lp import LinearProgram, as_minimization
from slpcore.model.split import interface_sizes, row_subproblems
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.structure.border import find_border
from slpcore.structure.layout import Layout, find_layout
from slpcore.structure.stages import assign_subproblems, count_periods

_DEFAULT_COUNT = 4


@dataclass(frozen=True, eq=False)
class Inspection:
    layout: Layout
    col_parts: Ints  # each column's subproblem
    row_parts: Ints
    interface_sizes: list[int]
    hubs: int
    long_rows: int
    route: Route
    outlook: str  # the reason for the route

    @property
    def pays(self) -> bool:
        return self.route is not Route.HIGHS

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
    if lp.integer.any():
        timeline, reason = choose(Form(as_minimization(lp)))
        route = Route.WINDOWS if timeline else Route.HIGHS
    else:
        auto = Auto(as_minimization(lp), Options(), Monitor())
        route = auto.choose()
        reason = auto.reason
    hubs, long_rows = (int(np.count_nonzero(found)) for found in find_border(lp.matrix))
    split = parts, row_subproblems(lp, parts), interface_sizes(lp, parts)
    return Inspection(layout, *split, hubs, long_rows, route, reason)
