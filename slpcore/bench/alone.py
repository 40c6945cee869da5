"""The default method on an LP that HiGHS is not given, so that a generated one needs no file.

python -m slpcore.bench.alone PROCESSORS SECONDS (FILE [--relax] | GENERATOR JSON)
"""

import json
import os
import sys
from dataclasses import asdict

import slpcore


def main(processors: str, limit: str, source: str, detail: str = "") -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does, before NumPy loads
    from slpcore.bench.instances import generate

    if detail in ("", "--relax"):
        lp = slpcore.read(source, relax=bool(detail))
    else:
        lp = generate(source, detail).replace(stages=None, row_names=None, col_names=None)
    result = slpcore.solve(lp, processors=int(processors), time_limit=float(limit))
    keys = ("status", "objective", "solve_seconds", "fell_back", "notes")
    said = {key: getattr(result, key) for key in keys}
    phases = {name: asdict(phase) for name, phase in result.phases.items()}
    print(json.dumps({**said, "rows": lp.num_rows, "phases": phases}), flush=True)
    os._exit(0)  # a stopped solve may have left a thread inside HiGHS


if __name__ == "__main__":
    main(*sys.argv[1:])
