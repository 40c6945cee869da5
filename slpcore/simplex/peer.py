"""HiGHS alone on a file, as the benchmark's peer.

    python -m slpcore.simplex.peer FILE SOLVER on|off THREADS SECONDS
    python -m slpcore.simplex.peer FILE mip gap=G THREADS SECONDS

It imports nothing else of slpcore, so that the process's memory is HiGHS's own.
"""

import json
import math
import os
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from highspy import _core as highs

# What each method writes in the log. HiPO comes first, as it uses IPX for its crossover.
_SIGNS = {"hipo": "Running HiPO", "ipx": "IPX version", "simplex": "simplex solver"}


def main(path: str, solver: str, setting: str, threads: int, limit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "highs.log")
        peer: Any = highs._Highs()
        settings = {"log_to_console": False, "log_file": str(log), "threads": threads}
        if solver == "mip":
            settings["mip_rel_gap"] = float(setting.removeprefix("gap="))
            settings["parallel"] = "on"  # or else its search uses only one of the threads
        else:
            settings |= {"solver": solver, "run_crossover": setting}
        for key, value in settings.items():
            if peer.setOptionValue(key, value) == highs.HighsStatus.kError:
                print(json.dumps({"status": "not installed"}))
                return
        if peer.readModel(path) == highs.HighsStatus.kError:
            sys.exit(f"HiGHS cannot read {path}")
        rows = peer.getNumRow()
        # Parts of HiPO run for minutes without a look at HiGHS's own time limit.
        run = threading.Thread(target=peer.run)
        started = time.perf_counter()
        standing = _follow(peer, started) if solver == "mip" else {}
        run.start()
        run.join(limit)
        record: dict[str, Any] = {"solve_seconds": time.perf_counter() - started, "rows": rows}
        stopped = run.is_alive()
        ran = next((name for name, sign in _SIGNS.items() if sign in log.read_text()), solver)
        if solver == "mip" and not stopped:
            info = peer.getInfo()
            _keep(standing, record["solve_seconds"], info.mip_dual_bound, peer.getObjectiveValue())
        record |= standing
        if ran != solver and solver != "mip":
            record["status"] = f"{ran} ran instead"
        elif stopped:
            record["status"] = "time_limit"
        else:
            record["status"] = peer.modelStatusToString(peer.getModelStatus()).lower()
            record["objective"] = peer.getObjectiveValue()
    print(json.dumps(record), flush=True)
    os._exit(0)


def _follow(peer: Any, started: float) -> dict[str, Any]:
    """Where a branch and bound stands, since it may have to be left running."""
    standing: dict[str, Any] = {"gaps": []}

    def hear(_kind: int, _text: str, news: Any, _reply: Any, _data: Any) -> None:
        _keep(standing, time.perf_counter() - started, news.mip_dual_bound, news.mip_primal_bound)

    peer.setCallback(hear, None)
    for name in ("kCallbackMipImprovingSolution", "kCallbackMipLogging"):
        peer.startCallback(getattr(highs.cb.HighsCallbackType, name))
    return standing


def _keep(standing: dict[str, Any], seconds: float, bound: float, plan: float) -> None:
    if math.isfinite(plan):
        standing |= {"objective": plan, "upper_bound": plan}
    if math.isfinite(plan) and math.isfinite(bound):
        standing["lower_bound"] = bound
        standing["gaps"].append([round(seconds, 2), abs(plan - bound) / (abs(plan) or 1.0)])


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4]), float(sys.argv[5]))
