"""HiGHS on the whole LP, with its methods racing where there are cores for it.

Which method is fastest varies tenfold between LPs, and nothing cheap predicts it.
"""

import queue
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

from slpcore.arrays import Ints
from slpcore.auto.hubs import HubSearch
from slpcore.direct import solve_whole
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Basis, Result, Status
from slpcore.monitor import SOLVER_THREAD, Monitor
from slpcore.simplex.solver import STRATEGIES
from slpcore.windows.job import DEVEX

_WIND_UP = 0.05  # seconds that the winner waits for the others' counts


@dataclass(frozen=True, eq=False)
class Entrant:
    solver: str
    delay: float = 0.0  # seconds; it never starts if another has finished by then
    start: Basis | None = None
    strategy: str = "dual"
    hubs: Ints | None = None  # columns to settle first, for a start

    def run(self, lp: LinearProgram, gap: float, monitor: Monitor) -> Result:
        start, spent = self.start, 0
        if self.hubs is not None:
            search = HubSearch(lp, self.hubs, monitor)
            start, spent = search.basis(), search.iterations
            del search
        settings = {"solver": self.solver, "simplex_strategy": STRATEGIES[self.strategy]}
        result = solve_whole(lp, gap, monitor, settings | (DEVEX if start else {}), start=start)
        return replace(result, whole_lp_iterations=result.whole_lp_iterations + spent)


def race(
    lp: LinearProgram, entrants: Sequence[Entrant], gap: float, monitor: Monitor
) -> tuple[Entrant, Result]:
    """The first verified answer, with the iterations of all that ran."""
    if len(entrants) == 1:
        return entrants[0], entrants[0].run(lp, gap, monitor)
    own = Monitor(monitor.remaining())
    over = threading.Event()
    finished: queue.SimpleQueue[tuple[Entrant, Result | BaseException | None]] = queue.SimpleQueue()

    def compete(entrant: Entrant) -> None:
        try:
            late = over.wait(entrant.delay)
            finished.put((entrant, None if late else entrant.run(lp, gap, own)))
        except BaseException as error:
            finished.put((entrant, error))

    def end() -> None:
        over.set()
        own.stop(monitor.stopped or Status.INTERRUPTED)

    results: list[tuple[Entrant, Result]] = []
    with monitor.interruptible(end):
        for entrant in entrants:
            # No daemon: Python must not shut down while a loser is still inside HiGHS.
            threading.Thread(
                target=compete, args=[entrant], name=SOLVER_THREAD, daemon=False
            ).start()
        try:
            for _ in entrants:
                won = any(result.status in PROVEN for _, result in results)
                if won or monitor.stopped:
                    end()
                entrant, outcome = finished.get(timeout=_WIND_UP if won else None)
                if isinstance(outcome, BaseException) and not won:
                    raise outcome
                if isinstance(outcome, Result):
                    results.append((entrant, outcome))
        except queue.Empty:
            pass
        finally:
            end()
    if not results:
        return entrants[0], Result(model=lp, status=monitor.stopped or Status.INTERRUPTED)
    winner, result = min(results, key=lambda pair: pair[1].status not in PROVEN)
    return winner, replace(
        result, whole_lp_iterations=sum(r.whole_lp_iterations for _, r in results)
    )
