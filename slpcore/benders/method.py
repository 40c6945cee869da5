"""`--method benders`: split the LP, run the jobs, and put their answer together."""

from dataclasses import replace

import numpy as np

from slpcore.benders.job import BendersJob
from slpcore.benders.ledger import assemble
from slpcore.benders.memory import Memory
from slpcore.benders.scaling import ScaledLP
from slpcore.benders.settings import Objective, Settings
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status
from slpcore.model.split import split
from slpcore.monitor import Monitor
from slpcore.options import Options
from slpcore.runtime.run import run_jobs
from slpcore.structure.stages import assign_subproblems

PATIENCE = 30

def solve_benders(lp: LinearProgram, options: Options, monitor: Monitor) -> Result:
    count = len(options.split) if options.split else options.subproblems or min(2, lp.num_cols)
    scaled = ScaledLP(lp)
    parts = split(scaled.lp, assign_subproblems(lp, count, options.split))
    objective = Objective(scaled.scales.objective, lp.offset, min(1.0, np.abs(lp.cost).max()) or 1.0)
    settings = Settings(jobs=count, objective=objective, gap=0.9 * options.gap, tolerance=1e-9, resolution=1e-10, patience=PATIENCE, simplex=options.simplex, time_slice=options.time_slice, early_cuts=options.early_cuts, drop_cuts=options.drop_cuts, report_bases=False)
    run = run_jobs([BendersJob(t, part, settings, Memory()) for t, part in enumerate(parts)], options, monitor)
    reports = run.reports
    plans, cols = [r.memory.plans for r in reports[::-1]], [p.cols for p in parts[::-1]]
    proofs, rows = [r.memory.proofs for r in reports], [p.rows for p in parts]
    x = assemble(reports[-1].best_plan, plans, cols)
    x = None if x is None else scaled.plan(x)
    y = assemble(reports[0].best_proof, proofs, rows)
    result = Result(model=lp, status=monitor.stopped or Status.NUMERICAL_FAILURE, x=x, lower_bound=monitor.lower_bound, subproblems=count, stats=tuple(r.stats for r in reports), events=run.events, simulated_seconds=run.simulated_seconds, processors=options.processors or 1, notes=(f"{run.ending} retries {sum(r.retries for r in reports)} failed {[t for t, r in enumerate(reports) if r.trouble]} {[p.incoming for p in parts[1:]]}",))
    if (ray := assemble(reports[0].farkas_ray, proofs, rows)) is not None:
        return replace(result, status=Status.INFEASIBLE, ray=scaled.farkas_ray(check.without_noise(ray)))
    if (ray := assemble(reports[-1].primal_ray, plans, cols)) is not None:
        return replace(result, status=Status.UNBOUNDED, ray=scaled.direction(check.without_noise(ray)))
    if x is not None and y is not None and not monitor.stopped:
        return replace(result, status=Status.OPTIMAL, row_duals=scaled.duals(y))
    return result
