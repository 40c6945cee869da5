"""The workflow's steps, and what the commands that run them share."""

import argparse
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from slpcore.errors import InputError
from slpcore.study import plan as plans
from slpcore.study.design import load_study
from slpcore.study.records import read_reference, write_items
from slpcore.study.runner import prepare_problem, run_batch


def plan_study(config: Path) -> tuple[plans.Plan, plans.Store]:
    study = load_study([config])
    store = plans.Store(Path("results", study.name))
    return plans.make_plan(study, store), store


def prepare(path: Path, reference: Path) -> None:
    problem = plans.read_problem(path)
    instance = reference.with_suffix(".mps.gz")
    write_items(reference, "reference", [prepare_problem(problem, instance)])


def solve(batch: Path, reference: Path, output: Path) -> None:
    run_batch(plans.read_batch(batch), read_reference(reference), output)


def collect(plan: plans.Plan, results: Path) -> None:
    from slpcore.study.collect import gather, write_tables  # pandas is slow to import

    write_tables(gather(plan, results), results)


def run_missing(plan: plans.Plan, store: plans.Store) -> None:
    """Do in turn what Snakemake would do side by side, up to the tables."""
    missing = [name for name in plan.batches if not store.records(name).exists()]
    if any(name.startswith("mpi/") for name in missing):
        raise InputError("MPI runs need a launcher: use Snakemake, or `solve --mpi` under mpiexec")
    for problem in plan.study.problems:
        if not store.reference(problem.id).exists():
            prepare(store.problem(problem.id), store.reference(problem.id))
    for name in missing:
        solve(store.batch(name), store.reference(name.split("/")[1]), store.records(name))
    collect(plan, store.folder)


def add_commands(
    parser: argparse.ArgumentParser, *commands: tuple[str, str, tuple[str, ...]]
) -> dict[str, argparse.ArgumentParser]:
    """Each command is its name, its purpose and the paths that it takes."""
    group = parser.add_subparsers(dest="step", required=True)
    for name, purpose, paths in commands:
        command = group.add_parser(name, help=purpose, description=purpose)
        for path in paths:
            command.add_argument(path, type=Path)
    return dict(group.choices)


def guarded(work: Callable[[], int]) -> int:
    """The exit status of a command, with one line in place of a traceback."""
    previous = signal.signal(signal.SIGTERM, _on_termination)
    try:
        return work()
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
