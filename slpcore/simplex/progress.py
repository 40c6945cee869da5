"""Where a HiGHS run stands, read from its log: no other callback tells of the objectives."""

import math
import re

from slpcore.monitor import Iterate, Monitor

_NUMBER = r"[-+]?(?:\d[\d.]*(?:e[-+]?\d+)?|inf|nan)"
# " 12    3.85e+06   3.84e+06   1.72e-07   1.78e-12  4.30e-03   0.0", from IPX and HiPO.
_INTERIOR = re.compile(r"\s*(\d+)\*?" + 4 * rf"\s+({_NUMBER})" + r"\s")
# " 1304   3.85e+06 Pr: 12(0.5); Du: 3(0.01) 5.0s", with counts and sums of infeasibilities.
_SIMPLEX = re.compile(
    rf"\s*(\d+)\s+({_NUMBER}) (Pr|Ph1): (\d+)\(({_NUMBER})\)(?:; Du: (\d+)\(({_NUMBER})\))?"
)


class LogReader:
    """Takes the log in whatever pieces it comes, and keeps `monitor.iterate` current."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._unfinished = ""

    def take(self, text: str) -> None:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in lines:
            if iterate := read_line(line):
                self._monitor.iterate = iterate


def read_line(line: str) -> Iterate | None:
    if found := _INTERIOR.match(line):
        return Iterate(int(found[1]), *map(float, found.groups()[1:]))
    if not (found := _SIMPLEX.match(line)):
        return None
    iteration, objective, phase, primal_count, primal_sum, dual_count, dual_sum = found.groups()
    dual_residual = float(dual_sum or 0.0)
    if phase == "Ph1":  # the objective and the primal infeasibilities may be an auxiliary LP's
        return Iterate(int(iteration), dual_residual=dual_residual)
    # A basis has one objective. It is the primal's if the basis is primal feasible, and the
    # dual's while the dual simplex method works towards that.
    primal_feasible, dual_feasible = primal_count == "0", dual_count in (None, "0")
    return Iterate(
        int(iteration),
        float(objective) if primal_feasible else math.nan,
        float(objective) if dual_feasible or not primal_feasible else math.nan,
        float(primal_sum),
        dual_residual,
    )
