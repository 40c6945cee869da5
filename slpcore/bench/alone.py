"""The default method in this process, so that a generated LP needs no file.

python -m slpcore.bench.alone PROCESSORS SECONDS (FILE | GENERATOR JSON) [--relax | gap=G]
"""

import json
import math
import os
import sys
from dataclasses import asdict
from typing import Any

import slpcore


def main(processors: str, limit: str, source: str, *details: str) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does, before NumPy loads
    from slpcore.bench.instances import generate

    if details and details[0].startswith("{"):
        lp = generate(source, details[0]).replace(stages=None, row_names=None, col_names=None)
    else:
        lp = slpcore.read(source, relax="--relax" in details)
    options: dict[str, Any] = {"processors": int(processors), "time_limit": float(limit)}
    gaps: list[tuple[float, float]] = []

    def follow(seconds: float, gap: float) -> None:
        if gap < (gaps[-1][1] if gaps else math.inf):
            gaps.append((round(seconds, 2), gap))

    if details and details[-1].startswith("gap="):
        options["mip_gap"] = float(details[-1].removeprefix("gap="))
        options["progress"] = lambda now: follow(now.seconds, now.gap)
    result = slpcore.solve(lp, **options)
    keys = ("status", "objective", "solve_seconds", "fell_back", "notes")
    said = {key: getattr(result, key) for key in keys}
    if "mip_gap" in options and (evidence := result.evidence) and evidence.gap is not None:
        follow(result.solve_seconds, evidence.gap)
        said |= {"lower_bound": result.lower_bound, "upper_bound": result.upper_bound}
        said |= {"gaps": gaps, "bound_checked": evidence.bound_checked}
    phases = {name: asdict(phase) for name, phase in result.phases.items()}
    print(json.dumps({**said, "rows": lp.num_rows, "phases": phases}), flush=True)
    os._exit(0)  # a stopped solve may have left a thread inside HiGHS


if __name__ == "__main__":
    main(*sys.argv[1:])
