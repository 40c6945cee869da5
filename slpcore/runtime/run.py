"""`run_jobs`: the one way in to every back end."""

from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

from slpcore.machine import available_cores
from slpcore.model.result import Status
from slpcore.monitor import Monitor, on_new_thread
from slpcore.options import Options
from slpcore.runtime.jobs import Job, Run, Snapshots
from slpcore.runtime.mpi import count_ranks, run_on_ranks
from slpcore.runtime.queues import Queues, Rules
from slpcore.runtime.replay import Replay
from slpcore.runtime.simulated import run_simulated
from slpcore.runtime.threads import run_on_threads


@dataclass
class _History:
    """What the earlier runs of one solve have used up."""

    runs: int = 0
    steps: int = 0
    simulated_seconds: float = 0.0


_HISTORIES: WeakKeyDictionary[Monitor, _History] = WeakKeyDictionary()


def count_processors(options: Options) -> int:
    if options.backend == "mpi":
        return count_ranks(options.processors)
    return options.processors or available_cores()


def count_workers(options: Options) -> tuple[int, int]:
    """For a method that runs in lockstep: the ranks, and the threads in each."""
    if options.backend == "mpi":
        ranks = count_ranks(None)
        workers = options.processors or ranks
        return min(ranks, workers), max(1, workers // ranks)
    return 1, 1 if options.backend == "simulated" else count_processors(options)


def run_jobs(
    jobs: list[Job], options: Options, monitor: Monitor, snapshots: Snapshots | None = None
) -> Run:
    """Run the jobs until all sleep, one halts, or the monitor stops. Empties `jobs`."""
    history = _HISTORIES.setdefault(monitor, _History())
    limit = None if options.step_limit is None else max(0, options.step_limit - history.steps)
    rules = Rules(
        jobs=len(jobs), order=options.order, seed=options.seed, step_limit=limit, run=history.runs
    )
    ranks = min(count_processors(options), len(jobs)) if options.backend == "mpi" else 1
    if ranks > 1 and options.replay is None:
        run = run_on_ranks(jobs, rules, ranks, monitor, snapshots)
    else:
        run = _run_here(jobs, rules, options, monitor, snapshots, history.simulated_seconds)
    history.runs += 1
    history.steps += sum(event.type == "solve" for event in run.events)
    history.simulated_seconds += run.simulated_seconds or 0.0
    if run.ending == "stopped":
        monitor.stop(monitor.stopped or Status.TIME_LIMIT)
    return run


def _run_here(
    jobs: list[Job],
    rules: Rules,
    options: Options,
    monitor: Monitor,
    snapshots: Snapshots | None,
    clock: float,
) -> Run:
    simulated = options.backend == "simulated"
    now = clock if simulated else monitor.elapsed()
    if options.replay is None:
        queues, processors = Queues(jobs, rules, monitor, now), count_processors(options)
    else:
        queues, processors = Replay(jobs, rules, monitor, now, options.replay), 1
    jobs.clear()
    seconds = None
    if simulated:
        costs = options.costs
        work = partial(run_simulated, queues, processors, snapshots, costs, now)
        seconds = on_new_thread(work, daemon=True, name="slpcore-job").result() - now
    else:
        run_on_threads(queues, processors, snapshots)
    return Run(queues.ending, queues.dismiss(), tuple(queues.events), seconds)
