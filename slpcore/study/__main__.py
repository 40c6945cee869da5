"""The workflow's steps as commands. Each rule runs one, and `all` runs them in turn."""

import argparse
import signal
import sys
from pathlib import Path

from slpcore.errors import InputError
from slpcore.study import plan as plans
from slpcore.study.design import load_study
from slpcore.study.records import read_reference, write_items
from slpcore.study.runner import prepare_problem, run_batch


def main(argv: list[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    previous = signal.signal(signal.SIGTERM, _on_termination)
    try:
        if args.step == "solve" and args.mpi:
            from slpcore.runtime.mpi import launch

            return launch(lambda: _run(args))
        return _run(args)
    except InputError as error:
        print(f"slpcore: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("slpcore: interrupted; a rerun goes on from here", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)


def _on_termination(*_: object) -> None:
    """A scheduler ends a job with SIGTERM; as with Ctrl-C, the solve then saves its checkpoint."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Snakemake passes on a second one
    raise KeyboardInterrupt


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m slpcore.study", description=__doc__)
    steps = parser.add_subparsers(dest="step", required=True)
    for name, purpose, paths in (
        ("plan", "check a configuration and list its batches", ("config",)),
        ("prepare", "solve a problem's whole LP with HiGHS", ("problem", "reference")),
        ("solve", "do a batch's runs", ("batch", "reference", "records")),
        ("collect", "write the tables of runs and subproblems", ("plan", "results")),
        ("report", "write the report", ("plan", "results", "reports")),
        ("all", "do every missing step, one at a time", ("config",)),
    ):
        step = steps.add_parser(name, help=purpose, description=purpose)
        for path in paths:
            step.add_argument(path, type=Path)
        if name == "solve":
            step.add_argument("--mpi", action="store_true", help="when started by mpiexec")
    return parser


def _run(args: argparse.Namespace) -> int:
    if args.step == "prepare":
        _prepare(args.problem, args.reference)
    elif args.step == "solve":
        _solve(args.batch, args.reference, args.records)
    elif args.step == "collect":
        _collect(args.plan, args.results)
    elif args.step == "report":
        _report(args.plan, args.results, args.reports)
    else:
        study = load_study([args.config])
        store = plans.Store(Path("results", study.name))
        plan = plans.make_plan(study, store)
        if args.step == "all":
            _all(plan, store)
        else:
            print(store.plan(plan.id), *(store.problem(p.id) for p in study.problems), sep="\n")
            print(*map(store.batch, plan.batches), sep="\n")
    return 0


def _prepare(path: Path, reference: Path) -> None:
    problem = plans.read_problem(path)
    instance = reference.with_suffix(".mps.gz")
    write_items(reference, "reference", [prepare_problem(problem, instance)])


def _solve(batch: Path, reference: Path, output: Path) -> None:
    run_batch(plans.read_batch(batch), read_reference(reference), output)


def _collect(plan: Path, results: Path) -> None:
    from slpcore.study.collect import gather, write_tables  # pandas is slow to import

    write_tables(gather(plans.read_plan(plan), results), results)


def _report(plan: Path, results: Path, reports: Path) -> None:
    from slpcore.report.page import write_report
    from slpcore.study.collect import gather

    write_report(gather(plans.read_plan(plan), results), reports)


def _all(plan: plans.Plan, store: plans.Store) -> None:
    study = plan.study
    missing = [name for name in plan.batches if not store.records(name).exists()]
    if any(name.startswith("mpi/") for name in missing):
        raise InputError("MPI runs need a launcher: use Snakemake, or `solve --mpi` under mpiexec")
    for problem in study.problems:
        if not store.reference(problem.id).exists():
            _prepare(store.problem(problem.id), store.reference(problem.id))
    for name in missing:
        reference = store.reference(name.split("/")[1])
        _solve(store.batch(name), reference, store.records(name))
    _collect(store.plan(plan.id), store.folder)
    _report(store.plan(plan.id), store.folder, Path("reports", study.name))


if __name__ == "__main__":
    sys.exit(main())
