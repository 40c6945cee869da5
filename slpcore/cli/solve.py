"""`slpcore solve`."""

import _thread
import argparse
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any

import numpy as np

from slpcore.api import solve
from slpcore.cli.common import (
    add_model_arguments,
    check_outputs,
    load_model,
    model_files,
    say_json,
    warn,
)
from slpcore.errors import InputError
from slpcore.files import StrPath, write_elsewhere
from slpcore.formats import events
from slpcore.formats.checkpoint import fingerprint
from slpcore.formats.solution import solution_suffix, write_solution
from slpcore.log import ProgressTable, entry, show_model, show_result
from slpcore.model.lp import LinearProgram
from slpcore.model.result import PROVEN, Result, Status, first_stage
from slpcore.options import BACKENDS, METHODS, ORDERS, SIMPLEX, SOLVERS, Options
from slpcore.terminal import say

JSON_VERSION = 1
_CAUSE_KEYS = ("lines", "rows", "columns", "periods", "periods_from", "irreducible")
_LEAST_READING = 1.0  # seconds: a small model is read even under a time limit of 0


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "solve",
        help="solve an LP, with or without integers",
        usage="%(prog)s MODEL [options]",
        description="Solve an LP, and check the answer against the model.",
        epilog="Exit status: 0 for optimal, infeasible or unbounded; 1 for a time limit, an "
        "interruption, a failure or a file that could not be written; 2 for bad input.",
    )
    parser.set_defaults(run=run)
    add_model_arguments(parser)
    defaults = Options()

    def option(group: Any, flags: str, about: str, **how: Any) -> None:
        # None marks a flag that was not given, so that Options alone holds the defaults.
        default = getattr(defaults, flags.split()[-1][2:].replace("-", "_"))
        if default is not None and default is not False:
            about += f" (default: {default})"
        group.add_argument(*flags.split(), help=about, default=None, **how)

    def choice(group: Any, flag: str, about: str, names: tuple[str, ...]) -> None:
        option(group, flag, f"{about}: {', '.join(names)}", type=str.lower, metavar="NAME")

    group = parser.add_argument_group("solving")
    choice(group, "--method", "how to solve", METHODS)
    option(group, "-n --subproblems", "how many parts to split into", type=int, metavar="N")
    option(group, "--split", "each part's periods, such as 2,3,2", type=_split, metavar="LIST")
    option(group, "-p --processors", "how many workers (default: all cores)", type=int, metavar="P")
    choice(group, "--backend", "what runs the jobs", BACKENDS)
    option(group, "--gap", "relative gap at which the bounds have met", type=float, metavar="G")
    option(group, "--mip-gap", "the same for a model with integers", type=float, metavar="G")
    option(group, "--time-limit", "for reading and solving", type=float, metavar="SECONDS")
    option(group, "--step-limit", "a limit that repeats exactly", type=int, metavar="STEPS")
    choice(group, "--simplex", "which simplex method", SIMPLEX)
    choice(group, "--solver", "HiGHS's method for direct", SOLVERS)
    about = "go on from an interior optimum to a basis (default: on)"
    group.add_argument("--crossover", help=about, type=_switch, metavar="on|off")

    group = parser.add_argument_group("tuning benders")
    option(group, "--stabilize", "keep offers near the best plan so far", action="store_true")
    choice(group, "--order", "which pending job runs next", ORDERS)
    option(
        group,
        "--seed",
        "for --sample, a random order or a simulation",
        type=int,
        metavar="S",
    )
    option(group, "--time-slice", "iterations before a job yields", type=int, metavar="K")
    option(group, "--early-cuts", "send cuts before a solve ends", action="store_true")
    option(group, "--drop-cuts", "drop cuts that stay slack", action="store_true")

    group = parser.add_argument_group("output, resuming and replaying")
    group.add_argument("--solution", metavar="PATH", help="write CSV, or HiGHS's format for .sol")
    group.add_argument("--json", action="store_true", help="print one JSON object, and no log")
    option(group, "--checkpoint", "save progress here, and resume from it", metavar="PATH")
    option(group, "--checkpoint-interval", "between saves", type=float, metavar="SECONDS")
    group.add_argument("--events", metavar="PATH", help="write the log of solves and messages")
    group.add_argument(
        "--replay", dest="log", metavar="PATH", help="repeat the run that --events recorded"
    )


def run(args: argparse.Namespace) -> int:
    if args.backend == "mpi":
        from slpcore.runtime.mpi import launch

        return launch(lambda: _solve(args))
    return _solve(args)


def _solve(args: argparse.Namespace) -> int:
    started = time.perf_counter()
    given = {f.name: v for f in fields(Options) if (v := getattr(args, f.name, None)) is not None}
    log = events.read_events(args.log) if args.log else None
    options = _replaying(log, given) if log else Options(**given)
    check_outputs(
        {"--solution": args.solution, "--events": args.events, "--checkpoint": args.checkpoint},
        {**model_files(args), "the replayed log": args.log},
    )
    if args.solution:
        solution_suffix(args.solution)

    remarks: list[str] = []
    limit = math.inf if options.time_limit is None else options.time_limit
    try:
        with _alarm(max(limit, _LEAST_READING)):
            lp = load_model(args, options.seed, remarks)
    except (KeyboardInterrupt, _OutOfTime) as stop:
        status = Status.TIME_LIMIT if isinstance(stop, _OutOfTime) else Status.INTERRUPTED
        note = "The model was still being read, so no file was written."
        nothing = LinearProgram(np.zeros((0, 0)), 0.0)
        result = Result(model=nothing, status=status, subproblems=0, processors=0, notes=(note,))
        return _report(result, args, time.perf_counter() - started)
    if log and log.model != fingerprint(lp):
        raise InputError(f"{args.log} is the event log of another model")
    reading = time.perf_counter() - started
    if not args.json:
        show_model(lp, args.model, reading)
        for remark in remarks:
            entry("note", remark)
        if remarks:
            say()

    progress = ProgressTable()
    result = solve(
        lp,
        options,
        time_limit=None if limit == math.inf else max(0.0, limit - reading),
        progress=progress if sys.stderr and sys.stderr.isatty() else None,
    )
    progress.close()
    mishaps: list[str] = []
    try:
        if args.solution:
            mishaps += _save("solution", args.solution, partial(write_solution, result))
        if args.events:
            mishaps += _save(
                "event log", args.events, partial(events.write_events, result, options)
            )
    finally:  # nothing that happens to the files may cost the answer
        if args.json:
            result = replace(result, notes=(*remarks, *result.notes, *mishaps))
        exit_status = _report(result, args, reading)
    for mishap in mishaps:
        warn(mishap)
    return 1 if mishaps else exit_status


def _save(what: str, path: str, write: Callable[[StrPath], None]) -> list[str]:
    """Write a file. If the disk has filled or gone since the start, say what was done instead."""
    try:
        write(path)
    except InputError as error:
        if spare := write_elsewhere(path, write):
            return [f"{error}; the {what} was saved as {spare} instead"]
        return [f"{error}; nor could the {what} be saved in the current or the temporary folder"]
    return []


def _replaying(log: events.EventLog, given: dict[str, Any]) -> Options:
    for key in set(events.SETTINGS) - {"processors"}:
        recorded = getattr(log.options, key)
        if given.get(key, recorded) != recorded:
            flag = "--" + key.replace("_", "-")
            raise InputError(f"the replayed run had {flag} {recorded}, not {given[key]}")
    return replace(log.options, **given, replay=log.events or None)


def _report(result: Result, args: argparse.Namespace, reading: float) -> int:
    if args.json:
        say_json(_record(result, reading))
    else:
        show_result(result)
    return 0 if result.status in PROVEN else 1


def _record(result: Result, reading: float) -> dict[str, Any]:
    cause = result.cause
    return {
        "version": JSON_VERSION,
        "status": result.status,
        "objective": result.objective,
        "lower_bound": result.lower_bound,
        "upper_bound": result.upper_bound,
        "evidence": result.evidence and asdict(result.evidence),
        "cause": cause and {key: getattr(cause, key) for key in _CAUSE_KEYS},
        "tree": result.model.tree and result.model.tree.summary(),
        "first_stage": first_stage(result),
        "method": result.method or None,
        "fell_back": result.fell_back,
        "notes": result.notes,
        "subproblems": result.subproblems,
        "processors": result.processors,
        "whole_lp_iterations": result.whole_lp_iterations,
        "read_seconds": reading,
        "solve_seconds": result.solve_seconds,
        "simulated_seconds": result.simulated_seconds,
        "phases": {name: asdict(phase) for name, phase in result.phases.items()},
        "stats": [asdict(stats) for stats in result.stats],
    }


class _OutOfTime(BaseException):
    """Like KeyboardInterrupt, it must get past every `except Exception`."""


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Break off the block after `seconds`, even while it waits on a pipe."""
    if threading.current_thread() is not threading.main_thread() or seconds > 1e6:
        yield
        return

    def ring(*_: object) -> None:
        raise _OutOfTime

    if sys.platform == "win32":  # it has no alarm, so a signal that is otherwise unused stands in
        kind, send = signal.SIGABRT, _thread.interrupt_main
    else:
        kind, send = signal.SIGALRM, partial(signal.pthread_kill, threading.get_ident())
    before, timer = signal.signal(kind, ring), threading.Timer(seconds, send, [kind])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        signal.signal(kind, before)


def _switch(text: str) -> bool:
    if text.lower() not in ("on", "off"):
        raise argparse.ArgumentTypeError(f"expected on or off, not {text!r}")
    return text.lower() == "on"


def _split(text: str) -> list[int]:
    try:
        return [int(part) for part in text.replace("+", ",").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected counts such as 2,3,2, not {text!r}") from None
