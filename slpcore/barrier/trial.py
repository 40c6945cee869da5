"""A small solve that freshly compiled kernels must get right, before any other may use them."""

import math
import sys

from slpcore.barrier.method import Barrier
from slpcore.barrier.saving import Saver
from slpcore.direct import solve_whole
from slpcore.model.result import Status
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.problems import expansion


def run() -> None:
    lp, options = expansion(48, zones=3), Options(subproblems=3, processors=2)
    found = Barrier(lp, options, Monitor(), Saver()).solve()
    if found.status is not Status.OPTIMAL or found.basis is None:
        sys.exit(f"a small LP had no optimal basis. {' '.join(found.notes[-1:])}")
    known = solve_whole(lp, options.gap, Monitor(), {})
    assert found.x is not None and known.x is not None
    if not math.isclose(lp.cost @ found.x, lp.cost @ known.x, rel_tol=1e-5):
        sys.exit("a small LP had another optimum than with HiGHS")
