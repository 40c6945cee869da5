"""HiGHS's branch and bound.

Run as a program, this file is the child process of `apart.py`. So that it starts quickly, it
imports nothing of slpcore, and only built-in types and arrays pass between the two.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from highspy import _core as highs

if TYPE_CHECKING:
    from slpcore.arrays import Floats
    from slpcore.model.lp import LinearProgram

OPTIMAL, INFEASIBLE, STOPPED, FAILED, GOING = "optimal", "infeasible", "stopped", "failed", "going"
_OUTCOMES = {"kOptimal": OPTIMAL, "kInfeasible": INFEASIBLE}
_OUTCOMES |= dict.fromkeys(("kTimeLimit", "kSolutionLimit", "kInterrupt"), STOPPED)
_USUAL = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12}
_USUAL |= {"large_matrix_value": 1e20}
# HiGHS takes 1e-6 for zero, which a big M turns into real output.
STRICT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
_CALLBACKS = highs.cb.HighsCallbackType


class Found(NamedTuple):
    """What HiGHS says, at the end or while it is `GOING`. None of it is verified."""

    outcome: str
    x: "Floats | None" = None
    bound: float = -np.inf
    iterations: int = 0


def model_arguments(lp: "LinearProgram") -> tuple[Any, ...]:
    matrix = lp.matrix
    return (
        *(lp.num_cols, lp.num_rows, matrix.nnz, 1, 1, lp.offset),  # by column, minimise
        *(lp.cost, lp.col_lower, lp.col_upper, lp.row_lower, lp.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, lp.integer.astype(np.int32)),
    )


class Mip:
    """One run. Make it only on a thread that slpcore started, as with `Simplex`."""

    def __init__(
        self, model: tuple[Any, ...], options: dict[str, Any], start: "Floats | None" = None
    ) -> None:
        self._highs: Any = highs._Highs()
        self._has_integers, self._braked = bool(model[-1].any()), False
        for key, value in (_USUAL | options).items():
            if self._highs.setOptionValue(key, value) == highs.HighsStatus.kError:
                raise RuntimeError(f"HiGHS refused the option {key}={value}")
        self._refused = self._highs.passModel(*model) == highs.HighsStatus.kError
        if start is not None and not self._refused:
            self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def converse(self, tell: Callable[[Found], None], plans: "queue.SimpleQueue[Floats]") -> None:
        """While it runs, `tell` hears of each better plan or bound, and HiGHS of the `plans`."""
        best = -np.inf

        def hear(kind: int, _text: str, news: Any, reply: Any, _data: Any) -> None:
            nonlocal best
            if kind == int(_CALLBACKS.kCallbackMipImprovingSolution):
                tell(Found(GOING, np.array(news.mip_solution)))
            elif kind == int(_CALLBACKS.kCallbackMipUserSolution):
                while not plans.empty():
                    reply.setSolution(plans.get())
            elif best < news.mip_dual_bound < np.inf:
                best = news.mip_dual_bound
                tell(Found(GOING, None, best))

        self._highs.setCallback(hear, None)
        for name in ("ImprovingSolution", "UserSolution", "Interrupt"):
            self._highs.startCallback(getattr(_CALLBACKS, f"kCallbackMip{name}"))

    def limit(self, nodes: int, seconds: float) -> None:
        self._highs.setOptionValue("mip_max_nodes", nodes)
        self._highs.setOptionValue("time_limit", 0.0 if self._braked else float(seconds))

    def limit_once_planned(self, nodes: int, seconds: float) -> None:
        mip = weakref.proxy(self)  # Python cannot free a cycle that passes through HiGHS
        self._highs.setCallback(lambda *_: mip.limit(nodes, seconds), None)
        self._highs.startCallback(_CALLBACKS.kCallbackMipImprovingSolution)

    def run(self) -> Found:
        if self._refused:
            return Found(FAILED)
        self._highs.run()
        outcome = _OUTCOMES.get(self._highs.getModelStatus().name, FAILED)
        info, x, bound = self._highs.getInfo(), None, -np.inf
        if outcome == OPTIMAL or (outcome == STOPPED and info.primal_solution_status == 2):
            x = np.array(self._highs.getSolution().col_value)
        if self._has_integers and outcome in (OPTIMAL, STOPPED):
            bound = info.mip_dual_bound if info.mip_node_count >= 0 else -np.inf
        elif outcome == OPTIMAL:
            bound = info.objective_function_value
        bound = bound if np.isfinite(bound) else -np.inf
        return Found(outcome, x, bound, max(0, info.simplex_iteration_count))

    def brake(self) -> None:
        """From another thread. HiGHS notices between two LPs."""
        self._braked = True
        self._highs.setOptionValue("time_limit", 0.0)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # parts of HiGHS print in spite of its options
    plans: queue.SimpleQueue[Floats] = queue.SimpleQueue()

    def tell(found: Found) -> None:
        pickle.dump(tuple(found), pipe)
        pipe.flush()

    def listen() -> None:
        try:
            while True:
                plans.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent has gone

    mip = Mip(*pickle.load(sys.stdin.buffer))
    threading.Thread(target=listen, daemon=True).start()
    mip.converse(tell, plans)
    tell(mip.run())
    os._exit(0)


if __name__ == "__main__":
    _serve()
