"""HiGHS alone on a file, as the benchmark's peer: `python -m slpcore.simplex.peer FILE ...`.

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


def main(path: str, solver: str, threads: int, limit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "highs.log")
        peer: Any = highs._Highs()
        settings = {"log_to_console": False, "log_file": str(log), "threads": threads}
        for key, value in {**settings, "solver": solver}.items():
            if peer.setOptionValue(key, value) == highs.HighsStatus.kError:
                print(json.dumps({"status": "not installed"}))
                return
        if peer.readModel(path) == highs.HighsStatus.kError:
            sys.exit(f"HiGHS cannot read {path}")
        # Parts of HiPO run for minutes without a look at HiGHS's own time limit.
        run = threading.Thread(target=peer.run)
        started = time.perf_counter()
        run.start()
        run.join(limit)
        record: dict[str, Any] = {"solve_seconds": time.perf_counter() - started}
        ran = next((name for name, sign in _SIGNS.items() if sign in log.read_text()), solver)
        if run.is_alive():
            record["status"] = "time_limit"
        elif ran != solver:
            record["status"] = f"{ran} ran instead"
        else:
            record["status"] = peer.modelStatusToString(peer.getModelStatus()).lower()
            record["objective"] = peer.getObjectiveValue()
    print(json.dumps(record), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), float(sys.argv[4]))
