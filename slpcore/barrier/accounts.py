"""What a run of the barrier method has to say for itself: notes, counts and simulated time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from slpcore.barrier.clock import barrier_seconds
from slpcore.barrier.saving import SavingError
from slpcore.barrier.team import TooLarge
from slpcore.compiled import CompileError
from slpcore.machine import available_cores
from slpcore.model.result import Result, SubproblemStats
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.runtime.run import count_processors, count_workers
from slpcore.terminal import counted


class Accounts:
    def __init__(self, options: Options) -> None:
        self._costs = options.costs if options.backend == "simulated" else None
        self.ranks, self.threads = count_workers(options)
        self.workers = count_processors(options) if self._costs else self.ranks * self.threads
        self.notes: list[str] = []
        self.stats: tuple[SubproblemStats, ...] = ()
        self.pivots = 0
        self.refusal: str | None = None
        if self.ranks > 1 and self.threads > (cores := available_cores()):
            self.notes.append(
                f"A rank has {self.threads} threads, but may use only "
                f"{counted(cores, 'core')}. Open MPI needs --bind-to none to allow more."
            )

    def refuse(self, reason: str) -> None:
        self.refusal = f"the barrier method cannot run: {reason}"
        self.notes.append(f"The barrier method cannot go on: {reason}.")

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Whatever goes wrong in the method, another can still solve the LP."""
        try:
            with np.errstate(all="ignore"):
                yield
        except SavingError:
            raise
        except CompileError as error:
            self.refuse(str(error))
        except (TooLarge, MemoryError) as error:
            self.refuse(f"its factor does not fit in memory: {error}")
        except Exception as error:
            self.refuse(f"it met an internal error ({type(error).__name__}: {error})")

    def added_to(self, result: Result, monitor: Monitor) -> Result:
        simulated = 0.0 if self._costs else None
        if self._costs and self.stats:
            simulated = barrier_seconds(self.stats, self.workers, self._costs)
        return replace(
            result,
            subproblems=max(1, len(self.stats) - 1),
            processors=self.workers,
            whole_lp_iterations=result.whole_lp_iterations + self.pivots,
            simulated_seconds=simulated,
            phases=dict(monitor.phases),
            stats=(*self.stats, *result.stats),
            notes=(*self.notes, *result.notes),
        )
