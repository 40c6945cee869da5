"""Solving: a problem's reference answer, and a batch of runs."""

import math
import os
import platform
import sys
import threading
import traceback
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import slpcore
from slpcore.barrier.clock import barrier_seconds
from slpcore.errors import InputError
from slpcore.files import StrPath, write_text
from slpcore.machine import available_cores
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Result, Status
from slpcore.monitor import SOLVER_THREAD
from slpcore.options import Options
from slpcore.study import measures, records
from slpcore.study.design import Setting
from slpcore.study.plan import Batch
from slpcore.study.problem import Problem, changed
from slpcore.study.records import ERROR, REFUSED, Record, Reference
from slpcore.study.shuffle import shuffled
from slpcore.study.stamps import digest
from slpcore.study.user_code import UserCodeError, UserFunction

_INTERVAL = 60.0  # seconds between checkpoints
_REHEARSAL = 3.0  # seconds, at most, for the untimed run with which a timed batch begins
_SEARCH = 60.0  # seconds that HiGHS gets for an integer model, which it might never finish
_CHECKPOINTED_NONZEROS = 10_000  # below this, writing the file would show in the timing


def prepare_problem(problem: Problem, instance: StrPath) -> Reference:
    """Solve the whole LP with HiGHS, and save a generated one for use with other solvers."""
    problem.require_unchanged()
    try:
        lp = problem.load()
    except UserCodeError:
        raise
    except InputError as error:  # one bad file in a folder must not end the study
        print(error, file=sys.stderr)
        return Reference(status=REFUSED, message=str(error))
    if problem.generator is not None:
        slpcore.write(lp, instance)
    # On a long horizon with capacities, the simplex method alone would outlast the whole study.
    solver = "ipx" if lp.matrix.nnz > 150_000 else "simplex"
    limit = _SEARCH if lp.integer.any() else None
    result = _solve(lp, Options(method="direct", solver=solver, time_limit=limit))
    return Reference(
        status=result.status.value,
        objective=result.objective if result.status in PROVEN else None,
        rows=lp.num_rows,
        columns=lp.num_cols,
        nonzeros=lp.matrix.nnz,
    )


def run_batch(batch: Batch, reference: Reference, output: Path) -> None:
    """Write a record of each run. A batch that was killed goes on from its journal."""
    problem, journal = batch.problem, output.with_suffix(".journal")
    problem.require_unchanged()
    for order, stamp in {(s.order, s.order_code) for s in batch.settings if s.order_code}:
        if (function := UserFunction(order)).stamp() != stamp:
            raise changed(function.path)
    done = records.read_records(journal, unfinished=True) if journal.exists() else []
    lp = None if reference.status == REFUSED else problem.load()
    if lp is not None and batch.kind != "simulated":
        _warm_up(batch)
        # A process's first run alone pays for getting its memory, which can double its time.
        for setting in batch.settings[len(done) :][:1]:
            limit = min(setting.time_limit or math.inf, _REHEARSAL)
            run_once(problem, lp, replace(setting, time_limit=limit), reference)
    write_text(journal, records.header("runs") + "".join(map(records.line, done)))
    twins = {record.setting.solve: record for record in done}
    with journal.open("a", encoding="utf-8") as stream:
        for index in range(len(done), len(batch.settings)):
            setting = batch.settings[index]
            checkpoint = journal.with_suffix(f".{index}.checkpoint")
            if lp is None:
                record = _failure(problem, setting, REFUSED, reference.message)
            elif setting.only_priced and (twin := twins.get(setting.solve)) and twin.stats:
                record = _repriced(twin, setting)
            else:
                record = twins[setting.solve] = run_once(
                    problem, lp, setting, reference, checkpoint
                )
            done.append(record)
            stream.write(records.line(record))
            stream.flush()
            checkpoint.unlink(missing_ok=True)
            print(f"{index + 1}/{len(batch.settings)} {record.status} {record.message}", flush=True)
    records.write_items(output, "runs", done)
    journal.unlink()


def options_for(problem: Problem, setting: Setting, **more: Any) -> Options:
    known = {field.name for field in fields(Options)}
    keywords = {key: value for key, value in vars(setting).items() if key in known}
    if setting.method != "barrier":  # which places its own cuts
        keywords["split"] = setting.split or problem.split(setting.subproblems)
    if setting.shuffle or setting.split:  # or all these runs would meet the same chance delays
        keywords["seed"] = int(digest([setting.seed, setting.shuffle, setting.split]), 16)
    if setting.method == "windows":  # `auto` takes to windows when it is told how many
        keywords["method"] = "auto"
    if setting.order_code:
        keywords["order"] = order = UserFunction(setting.order)
        order.load()  # before the clock starts
    return Options(**(keywords | more))


def run_once(
    problem: Problem,
    lp: LinearProgram,
    setting: Setting,
    reference: Reference,
    checkpoint: Path | None = None,
) -> Record:
    if not _is_long(lp, setting):
        checkpoint = None
    resumed = checkpoint is not None and checkpoint.exists()
    options = options_for(problem, setting, checkpoint=checkpoint, checkpoint_interval=_INTERVAL)
    try:
        result = _solve(shuffled(lp, setting), options)
    except UserCodeError:
        raise
    except InputError as error:
        if checkpoint is not None and resumed:  # damaged, so start afresh
            checkpoint.unlink()
            return run_once(problem, lp, setting, reference, checkpoint)
        return _failure(problem, setting, REFUSED, str(error))
    except MemoryError:  # the job's next attempt gets more
        raise
    except Exception as error:
        traceback.print_exc()
        return _failure(problem, setting, ERROR, f"{type(error).__name__}: {error}")
    simulated = setting.backend == "simulated"
    steps = measures.steps_of(result)
    return Record(
        problem=problem.name,
        setting=setting,
        status=result.status.value,
        message=_departure(result, setting),
        objective=result.objective,
        lower_bound=_finite(result.lower_bound),
        upper_bound=_finite(result.upper_bound),
        agrees=agrees(result, reference, setting.gap),
        seconds=result.simulated_seconds if simulated else result.solve_seconds,
        queue_seconds=measures.shared_seconds(result, setting),
        serial_seconds=measures.serial_seconds(result, setting),
        blind_starts=measures.blind_starts(steps) if setting.method == "benders" else None,
        unevenness=measures.unevenness(steps),
        fell_back=result.fell_back,
        in_flops="barrier" in result.phases,
        phases={} if simulated else {name: part.seconds for name, part in result.phases.items()},
        steps=len(steps),
        stalled=setting.method == "benders" and not setting.stabilize and any(s.run for s in steps),
        whole_lp_iterations=result.whole_lp_iterations,
        cores=None if simulated else _cores(setting),
        host=None if simulated else platform.node(),
        resumed=resumed,
        stats=list(result.stats),
    )


def agrees(result: Result, reference: Reference, gap: float) -> bool | None:
    """Whether a run matches HiGHS. One that stopped early can still contradict it by its bounds."""
    if reference.status not in PROVEN:
        return None
    proven = result.status in PROVEN
    if proven and result.status != reference.status:
        return False
    if reference.objective is None:
        return True if proven else None
    size = max(1.0, abs(reference.objective), abs(result.objective or 0.0))
    slack = (gap + 1e-7) * size  # HiGHS's own answer is good to its tolerance
    if result.model.integer.any():  # both answers are only within their gaps
        slack += Options.mip_gap * size
    elif proven:
        return result.objective is not None and abs(result.objective - reference.objective) <= slack
    within = result.lower_bound - slack <= reference.objective <= result.upper_bound + slack
    return (proven or None) if within else False


def _solve(lp: LinearProgram, options: Options) -> Result:
    result = slpcore.solve(lp, options)
    if result.status is Status.INTERRUPTED:  # the job was stopped, so this is no result
        raise KeyboardInterrupt
    for thread in threading.enumerate():
        if thread.name == SOLVER_THREAD:  # HiGHS can outlast a limit, and would slow the next run
            thread.join()
    return result


def _warm_up(batch: Batch) -> None:
    """Solve a tiny LP by each method, so that no timing includes loading or compiling its code."""
    import_module("scipy.sparse.csgraph")  # which a tiny LP may not need
    processors = batch.processors if batch.kind == "mpi" else 1
    if batch.uses_kernels:
        # A simulation always compiles, where a real solve of so small an LP might not.
        _solve(slpcore.expansion(8, zones=2), Options(method="barrier", backend="simulated"))
    for method, backend, solver in sorted(
        {(s.method, s.backend, s.solver) for s in batch.settings}
    ):
        setting = Setting(method=method, backend=backend, solver=solver, processors=processors)
        options = options_for(Problem(name=""), setting, subproblems=max(2, processors))
        _solve(slpcore.diet(8 * processors), options)


def _repriced(record: Record, setting: Setting) -> Record:
    """A simulated barrier run on other processors: only its clock differs."""
    assert record.seconds is not None and record.queue_seconds is not None
    shared = barrier_seconds(record.stats, setting.processors, setting.costs)
    seconds = record.seconds - record.queue_seconds + shared
    serial = measures.barrier_serial_seconds(record.stats, setting, seconds)
    return replace(
        record, setting=setting, seconds=seconds, queue_seconds=shared, serial_seconds=serial
    )


def _is_long(lp: LinearProgram, setting: Setting) -> bool:
    """A simulated run never resumes, since it would not repeat one that was left alone."""
    if setting.backend == "simulated" or setting.method == "direct":
        return False
    return lp.matrix.nnz >= _CHECKPOINTED_NONZEROS and (setting.time_limit or math.inf) > _INTERVAL


def _cores(setting: Setting) -> int:
    """Rank 0 sees only its own cores, so under SLURM the ranks' total comes from the scheduler."""
    tasks = os.environ.get("SLURM_NTASKS", "") if setting.backend == "mpi" else ""
    return max(available_cores(), int(tasks) if tasks.isdigit() else 0)


def _departure(result: Result, setting: Setting) -> str:
    """How a solved run differs from the one that was asked for, if it does."""
    if result.status not in PROVEN:
        return ""
    if setting.method == "barrier" and result.subproblems < (setting.subproblems or 1):
        return f"presolve left room for only n = {result.subproblems}"
    if setting.method == "windows" and "barrier" in result.phases:
        return "the solver gave up windows for the barrier method"
    return ""


def _failure(problem: Problem, setting: Setting, status: str, message: str) -> Record:
    return Record(problem=problem.name, setting=setting, status=status, message=message)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
