"""Two ways to the answer at once, where nothing cheap predicts the winner and a core is idle."""

import queue
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from slpcore.model.result import PROVEN, Result, Status
from slpcore.monitor import Monitor, on_new_thread

_WIND_UP = 0.05  # seconds that the winner waits for the others' counts


@dataclass(frozen=True, eq=False)
class Entrant:
    run: Callable[[Monitor], Result]
    delay: float = 0.0  # seconds; it never starts if another has finished by then


def race(entrants: Sequence[Entrant], monitor: Monitor) -> Result:
    """The first verified answer, with the iterations of all that ran. The first has no delay."""
    if len(entrants) == 1:
        return entrants[0].run(monitor)
    over = threading.Event()
    finished: queue.SimpleQueue[Result | BaseException | None] = queue.SimpleQueue()
    results: list[Result] = []

    def compete(entrant: Entrant) -> None:
        try:
            finished.put(None if entrant.delay and over.wait(entrant.delay) else entrant.run(own))
        except BaseException as error:
            finished.put(error)

    def end() -> None:
        over.set()
        own.stop(monitor.stopped or Status.INTERRUPTED)

    with monitor.branch() as own:
        for entrant in entrants:
            # No daemon: Python must not shut down while a loser is still inside HiGHS.
            on_new_thread(partial(compete, entrant), daemon=False)
        try:
            for _ in entrants:
                won = any(result.status in PROVEN for result in results)
                if won or monitor.stopped:
                    end()
                outcome = finished.get(timeout=_WIND_UP if won else None)
                if isinstance(outcome, BaseException) and not won:
                    raise outcome
                if isinstance(outcome, Result):
                    results.append(outcome)
        except queue.Empty:
            pass
        finally:
            end()
    result = min(results, key=lambda result: (result.status not in PROVEN, result.x is None))
    return replace(result, whole_lp_iterations=sum(r.whole_lp_iterations for r in results))


def meanwhile(
    run: Callable[[Monitor], Result], wait: Callable[[Callable[[], bool]], bool], monitor: Monitor
) -> Result | None:
    """What `run` finds, unless `wait` succeeds first. `wait` may ask whether `run` has ended."""
    with monitor.branch() as own:
        outcome = on_new_thread(partial(run, own), daemon=False)  # for the reason in `race`
        try:
            return None if wait(outcome.done) and not outcome.done() else outcome.result()
        finally:
            own.stop(Status.INTERRUPTED)
