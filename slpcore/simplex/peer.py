"""HiGHS alone on a file, as the benchmark's peer.

    python -m slpcore.simplex.peer FILE SOLVER on|off THREADS SECONDS

It imports nothing else of slpcore, so that the process's memory is HiGHS's own.
"""

import json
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


def main(path: str, solver: str, crossover: str, threads: int, limit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "highs.log")
        peer: Any = highs._Highs()
        settings = {"log_to_console": False, "log_file": str(log), "threads": threads}
        for key, value in {**settings, "solver": solver, "run_crossover": crossover}.items():
            if peer.setOptionValue(key, value) == highs.HighsStatus.kError:
                print(json.dumps({"status": "not installed"}))
                return
        if peer.readModel(path) == highs.HighsStatus.kError:
            sys.exit(f"HiGHS cannot read {path}")
        rows = peer.getNumRow()
        # Parts of HiPO run for minutes without a look at HiGHS's own time limit.
        run = threading.Thread(target=peer.run)
        started = time.perf_counter()
        run.start()
        run.join(limit)
        record: dict[str, Any] = {"solve_seconds": time.perf_counter() - started, "rows": rows}
        stopped = run.is_alive()
        ran = next((name for name, sign in _SIGNS.items() if sign in log.read_text()), solver)
        if ran != solver:
            record["status"] = f"{ran} ran instead"
        elif stopped:
            record["status"] = "time_limit"
        else:
            record["status"] = peer.modelStatusToString(peer.getModelStatus()).lower()
            record["objective"] = peer.getObjectiveValue()
    print(json.dumps(record), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4]), float(sys.argv[5]))
