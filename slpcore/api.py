"""`solve`: run a method on a thread of our own, watch it, and check what it returns."""

import copy
import math
import time
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from slpcore.clock import charge, tallied
from slpcore.conflicts import solve_past_rounding
from slpcore.direct import solve_direct
from slpcore.errors import InputError
from slpcore.model import check
from slpcore.model.cause import Cause
from slpcore.model.integers import integer_gap
from slpcore.model.lp import LinearProgram, as_minimization
from slpcore.model.result import PROVEN, Result, Status
from slpcore.model.verdict import certify, in_users_sense, obvious_answer
from slpcore.monitor import Iterate, Monitor, Progress, on_new_thread
from slpcore.options import Options, suggestion
from slpcore.penalties import solve_with_penalties

Method = Callable[[LinearProgram, Options, Monitor], Result]

_TICK = 0.1  # seconds between looks at a running method
_GRACE = 1.2  # seconds that a method gets to wind up; parts of HiGHS cannot be interrupted
_SAVING = 30.0  # and that it gets if it has a last checkpoint to write
_INSISTING = 5.0  # seconds after an interrupted solve in which another Ctrl-C is passed on
_EXPLAINING = 1.0  # seconds that the search for a cause gets, however quick the solve was
_FINEST_GAP = 1e-9  # rounding in the simplex method allows no less
_CUTS = ("time_slice", "early_cuts", "drop_cuts", "stabilize")
_NO_USE = {
    "auto": ("solver", "simplex", *_CUTS),
    "barrier": ("solver", "simplex", "order", "replay", *_CUTS),
    "benders": ("solver", "crossover"),
    "direct": ("subproblems", "split", "backend", "order", "checkpoint", *_CUTS),
}

_last_ctrl_c = -math.inf


def solve(model: LinearProgram, options: Options | None = None, **keywords: Any) -> Result:
    """Solve a model. The keywords are the fields of `Options`, and override those of `options`.

    Ctrl-C ends the solve with the status `interrupted`. A second within five seconds raises
    KeyboardInterrupt, so that a loop over solves can be left.
    """
    if not isinstance(model, LinearProgram):
        raise InputError(f"solve needs a LinearProgram, not {type(model).__name__}: see read()")
    known = [field.name for field in fields(Options)]
    for key in keywords:
        if key not in known:
            raise InputError(f"unknown option {key!r}: {suggestion(key, known)}")
    options = replace(options or Options(), **keywords)
    options = replace(options, gap=max(options.gap, _FINEST_GAP))
    method: Method = partial(_solve_lp, _method(options.method))
    if integer := bool(model.integer.any()):
        from slpcore.integer.method import solve_integer

        if options.method not in ("auto", "direct"):
            raise InputError(
                f"the method {options.method} solves only LPs, and column "
                f"{model.col_name(int(np.argmax(model.integer)))} is integer; use the method auto, "
                "or --relax (relax=True) for the LP relaxation"
            )
        options = replace(options, mip_gap=max(options.mip_gap, options.gap))
        method = partial(solve_integer, method)
    if options.backend == "simulated":
        method = partial(_with_serial_time, method)
    monitor = Monitor(options.time_limit)
    lp = as_minimization(copy.copy(model))  # what is measured of it must not outlive this solve
    claim = _supervise(method, lp, options, monitor, model.maximize)
    result = in_users_sense(certify(claim, options.mip_gap if integer else options.gap), model)
    notes = (*_sampled(model), *result.notes, *_ignored(options))
    explain = partial(_explain, min(max(monitor.elapsed(), _EXPLAINING), monitor.remaining()))
    result = replace(result, method=options.method, notes=notes, _explain=explain)
    return replace(result, solve_seconds=monitor.elapsed())


def _explain(seconds: float, result: Result) -> Cause | None:
    if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        return None
    from slpcore.explain.cause import find_cause

    method = "direct" if result.method == "direct" else "auto"
    return find_cause(result, partial(solve, method=method, processors=result.processors), seconds)


def _sampled(lp: LinearProgram) -> list[str]:
    sample = lp.tree and lp.tree.sample
    return [f"The answer is for {sample}, so it is only an estimate."] if sample else []


def _ignored(options: Options) -> list[str]:
    usual = Options()
    given = [k for k in _NO_USE[options.method] if np.any(getattr(options, k) != getattr(usual, k))]
    return [f"The method {options.method} has no use for: {', '.join(given)}."] if given else []


def _solve_lp(method: Method, lp: LinearProgram, options: Options, monitor: Monitor) -> Result:
    def attempt(lp: LinearProgram, options: Options) -> Result:
        return obvious_answer(lp) or solve_with_penalties(method, lp, options, monitor)

    return solve_past_rounding(attempt, lp, options)


def _with_serial_time(
    method: Method, lp: LinearProgram, options: Options, monitor: Monitor
) -> Result:
    """A method simulates what its processors share. One of them does all the rest."""
    with tallied(options.costs.fitted > 0) as rest:
        charge("start", lp.matrix)
        result = method(lp, options, monitor)
        charge("answer", lp.matrix)
    if result.simulated_seconds is None:
        return result
    seconds = result.simulated_seconds + options.costs.fitted * rest.seconds
    return replace(result, simulated_seconds=seconds)


def _method(name: str) -> Method:
    if name == "benders":
        from slpcore.benders.method import solve_benders

        return solve_benders
    if name == "barrier":
        from slpcore.barrier.method import solve_barrier

        return solve_barrier
    if name == "auto":
        from slpcore.auto.method import solve_auto

        return solve_auto
    return solve_direct


def _supervise(
    method: Method, lp: LinearProgram, options: Options, monitor: Monitor, maximize: bool
) -> Result:
    global _last_ctrl_c
    pressed: float | None = None
    answer = on_new_thread(partial(method, lp, options, monitor), daemon=True)
    try:
        while not wait([answer], _TICK).done and not monitor.stopped:
            if options.progress:
                options.progress(_progress(lp, monitor, maximize))
    except KeyboardInterrupt:
        pressed = time.monotonic()
    finally:
        if not answer.done():
            monitor.stop(monitor.stopped or Status.INTERRUPTED)
    patience = time.monotonic() + _SAVING
    while not wait([answer], _GRACE).done and time.monotonic() < patience:
        if not (monitor.current or monitor).owes_checkpoint:
            break
    if pressed is not None:  # only now, as the process may not end while HiGHS runs
        before, _last_ctrl_c = _last_ctrl_c, time.monotonic()
        if pressed < before + _INSISTING:
            raise KeyboardInterrupt
    if answer.done():
        return answer.result()
    if lp.integer.any() and (standing := monitor.spare_answer()):
        return standing
    if spare := (monitor.current or monitor).spare_answer():
        spare = certify(replace(spare, model=lp, evidence=None), options.gap)  # maybe a stand-in's
        if spare.status in PROVEN:
            return spare
    return Result(
        model=lp,
        status=monitor.stopped or Status.INTERRUPTED,
        lower_bound=monitor.lower_bound,
        x=monitor.best_plan(),
        notes=(
            "The solver was in a step that cannot be interrupted; its counts are not included.",
        ),
    )


def _progress(lp: LinearProgram, monitor: Monitor, maximize: bool) -> Progress:
    lower, upper = monitor.lower_bound, monitor.upper_bound
    gap = (integer_gap if lp.integer.any() else check.relative_gap)(lp, lower, upper)
    if maximize:
        lower, upper = -upper, -lower
    current, compiled = monitor, monitor.compiled
    while inner := current.current:
        current, compiled = inner, compiled or inner.compiled
    iterate, unit = current.iterate or Iterate(), current.money * (-1.0 if maximize else 1.0)
    return Progress(
        *(monitor.elapsed(), current.phase, lower, upper, gap, monitor.solves, *monitor.queues),
        iteration=iterate.iteration,
        primal_objective=unit * iterate.primal_objective,
        dual_objective=unit * iterate.dual_objective,
        primal_residual=iterate.primal_residual,
        dual_residual=iterate.dual_residual,
        compiled=compiled,
    )
