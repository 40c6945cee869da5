"""The workflow's steps as commands. Each rule runs one, and `all` runs them in turn."""

import argparse
import os
import subprocess
import sys

from slpcore.study import steps
from slpcore.study.plan import read_plan


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m slpcore.study", description=__doc__)
    commands = steps.add_commands(
        parser,
        ("plan", "check a configuration and list its batches", ("config",)),
        ("prepare", "solve a problem's whole LP with HiGHS", ("problem", "reference")),
        ("solve", "do a batch's runs", ("batch", "reference", "records")),
        ("collect", "write the tables of runs and subproblems", ("plan", "results")),
        ("report", "run python -m slpcore.report write", ("plan", "results", "reports")),
        ("all", "do every missing step, one at a time", ("config",)),
    )
    commands["solve"].add_argument("--mpi", action="store_true", help="when started by mpiexec")
    args = parser.parse_args(argv)
    return steps.guarded(lambda: _on_ranks(args) if getattr(args, "mpi", False) else _run(args))


def _on_ranks(args: argparse.Namespace) -> int:
    from slpcore.runtime.mpi import launch

    return launch(lambda: _run(args))


def _run(args: argparse.Namespace) -> int:
    if args.step == "prepare":
        steps.prepare(args.problem, args.reference)
    elif args.step == "solve":
        steps.solve(args.batch, args.reference, args.records)
    elif args.step == "collect":
        steps.collect(read_plan(args.plan), args.results)
    elif args.step == "report":
        return _report(args.plan, args.results, args.reports)
    else:
        plan, store = steps.plan_study(args.config)
        if args.step == "all":
            steps.run_missing(plan, store)
            return _report(store.plan(plan.id), store.folder, f"reports/{plan.study.name}")
        problems = [store.problem(problem.id) for problem in plan.study.problems]
        print(store.plan(plan.id), *problems, *map(store.batch, plan.batches), sep="\n")
    return 0


def _report(*paths: str | os.PathLike[str]) -> int:
    """By its own command, so that nothing here depends on the report's code."""
    return subprocess.call([sys.executable, "-m", "slpcore.report", "write", "--", *paths])


if __name__ == "__main__":
    sys.exit(main())
