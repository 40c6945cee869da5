"""Packing a study's runs into batches, each of which is one job.

Batches are kept on disk and named by their contents. Those of earlier plans stay in use, so
a value added to the configuration makes new batches of only the new runs.
"""

import math
import shutil
import sys
from collections import defaultdict
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from slpcore.files import StrPath
from slpcore.study.config import Document
from slpcore.study.design import Setting, Study
from slpcore.study.problem import Problem
from slpcore.study.records import read_items, write_items
from slpcore.study.stamps import digest

_SHORTEST_BATCH = 15.0  # guessed seconds; starting a job takes about one
_BATCHES = 24  # to aim at in a long study, beyond one for each problem
_ROUNDS = 5  # at most, into which the seeds of timed runs are parted
_ROUND_SECONDS = 60.0  # guessed, for all problems together
_COMPILER_MB = 500  # Numba, the first time
_RANK_MB = 200  # an interpreter with its libraries


@dataclass(frozen=True)
class Batch:
    problem: Problem
    settings: list[Setting]

    @property
    def kind(self) -> str:
        return _kind(self.settings[0])

    @property
    def processors(self) -> int:
        """Real ones: a simulated run needs one, whatever its p."""
        return 1 if self.kind == "simulated" else max(s.processors for s in self.settings)

    def memory_mb(self, attempt: int = 1) -> int:
        workers = self.processors * (_RANK_MB if self.kind == "mpi" else 50)
        return _grown(self._model_mb + workers, attempt)

    def first_rank_mb(self, attempt: int = 1) -> int:
        """Rank 0 holds the whole model."""
        return _grown(self._model_mb + _RANK_MB, attempt)

    def other_rank_mb(self, attempt: int = 1) -> int:
        return _grown(self._model_mb / self.processors + _RANK_MB, attempt)

    @property
    def _model_mb(self) -> int:
        # Each subproblem keeps a HiGHS object.
        subproblems = max(setting.subproblems or 1 for setting in self.settings)
        return memory_mb(self.problem) + subproblems + _COMPILER_MB * self.uses_kernels

    @property
    def uses_kernels(self) -> bool:
        """Whether a run may need the barrier method's compiled code."""
        return any(setting.method in ("auto", "barrier", "windows") for setting in self.settings)

    def minutes(self, attempt: int = 1) -> int:
        # The guess can be far out, and a job that asks for too much merely waits longer.
        seconds = sum(s.time_limit or 10 * _guess_seconds(self.problem, s) for s in self.settings)
        return _grown(10 + seconds / 60, attempt)


@dataclass(frozen=True)
class Plan:
    """A study with its batches, which are named `kind/problem-id/digest`."""

    study: Study
    batches: list[str]

    @property
    def id(self) -> str:
        ids = [problem.id for problem in self.study.problems]
        return digest([self.study.config, ids, self.batches])


def memory_mb(problem: Problem, attempt: int = 1) -> int:
    return _grown(500 + problem.size / 700, attempt)


def minutes(problem: Problem, attempt: int = 1) -> int:
    """For one solve of the whole LP."""
    return _grown(10 + problem.size / 50_000, attempt)


def report_memory_mb(study: Study, attempt: int = 1) -> int:
    subproblems = sum(s.subproblems or 1 for settings in study.runs.values() for s in settings)
    least = min(memory_mb(problem) for problem in study.problems)
    return _grown(500 + least + subproblems / 300, attempt)


def mpi_launcher() -> str:
    """The mpich wheel puts mpiexec beside Python, which need not be on the PATH."""
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"


class Store:
    """The files of one study under results/."""

    def __init__(self, folder: StrPath) -> None:
        self.folder = Path(folder)

    def problem(self, problem_id: str) -> Path:
        return self.folder / "plan" / "problems" / f"{problem_id}.jsonl"

    def batch(self, name: str) -> Path:
        return self.folder / "plan" / f"{name}.jsonl"

    def plan(self, plan_id: str) -> Path:
        return self.folder / "plan" / f"{plan_id}.jsonl"

    def reference(self, problem_id: str) -> Path:
        return self.folder / "instances" / f"{problem_id}.jsonl"

    def records(self, batch: str) -> Path:
        return self.folder / "batches" / f"{batch}.jsonl"


def make_plan(study: Study, store: Store) -> Plan:
    """Write the plan's files where they are missing. Planning twice changes nothing."""
    guesses = [(_kind(s), _guess_seconds(p, s)) for p in study.problems for s in study.runs[p.id]]
    length = max(_SHORTEST_BATCH, sum(seconds for _, seconds in guesses) / _BATCHES)
    # A machine's slow spell can last minutes. It must not meet all the repetitions of one problem.
    timed = sum(seconds for kind, seconds in guesses if kind == "timed")
    rounds = min(_ROUNDS, 1 + int(timed / _ROUND_SECONDS))
    names = []
    for problem in study.problems:
        _write_once(store.problem(problem.id), "problem", problem)
        kept, missing = _reuse(problem, study.runs[problem.id], store)
        for batch in _pack(problem, missing, length, rounds):
            kept.append(f"{batch.kind}/{problem.id}/{digest(asdict(batch))}")
            _write_once(store.batch(kept[-1]), "batch", batch)
        names += sorted(kept)
    plan = Plan(study, names)
    _write_once(store.plan(plan.id), "plan", plan)
    return plan


def read_problem(path: StrPath) -> Problem:
    return Problem(**read_items(path, "problem")[0])


def read_batch(path: StrPath) -> Batch:
    fields = read_items(path, "batch")[0]
    return Batch(Problem(**fields["problem"]), _settings(fields["settings"]))


def read_plan(path: StrPath) -> Plan:
    fields = read_items(path, "plan")[0]
    study = fields["study"]
    # Version 1 has the ids only as the keys of the runs.
    pairs = zip(study["problems"], study["runs"], strict=True)
    study["problems"] = [Problem(**(problem | {"id": key})) for problem, key in pairs]
    study["runs"] = {key: _settings(settings) for key, settings in study["runs"].items()}
    return Plan(Study(**study), fields["batches"])


def _settings(entries: list[Document]) -> list[Setting]:
    return [Setting.from_json(entry) for entry in entries]


def _reuse(
    problem: Problem, wanted: list[Setting], store: Store
) -> tuple[list[str], list[Setting]]:
    """The earlier batches that are still of use, and the runs that they do not cover."""
    paths = (store.folder / "plan").glob(f"*/{problem.id}/[!.]*.jsonl")
    names = ["/".join((*path.parts[-3:-1], path.stem)) for path in paths]
    finished = {name for name in names if store.records(name).exists()}
    batches = {name: set(read_batch(store.batch(name)).settings) for name in names}
    missing, kept = set(wanted), []
    for name in sorted(names, key=lambda n: (n not in finished, -len(batches[n]), n)):
        # A finished batch is worth keeping for any of its runs, another only for all of them.
        if batches[name] & missing if name in finished else batches[name] <= missing:
            kept.append(name)
            missing -= batches[name]
    return kept, [setting for setting in wanted if setting in missing]


def _pack(problem: Problem, settings: list[Setting], length: float, rounds: int) -> list[Batch]:
    groups: dict[tuple[str, int], dict[Setting, list[Setting]]] = defaultdict(dict)
    for setting in settings:
        kind = _kind(setting)
        apart = {"mpi": setting.processors, "timed": setting.seed % rounds}.get(kind, 0)
        groups[kind, apart].setdefault(setting.solve, []).append(setting)
    batches = []
    for group in groups.values():
        seconds = sum(_guess_seconds(problem, solve) for solve in group)
        count = min(len(group), math.ceil(seconds / length))
        # Dealt like cards, and in seed order, so that a slow spell hits every setting alike.
        for first in range(count):
            hand = [setting for runs in list(group.values())[first::count] for setting in runs]
            batches.append(Batch(problem, sorted(hand, key=lambda setting: setting.seed)))
    return batches


def _kind(setting: Setting) -> str:
    if setting.backend == "simulated":
        return "simulated"
    return "mpi" if setting.backend == "mpi" and setting.processors > 1 else "timed"


def _guess_seconds(problem: Problem, setting: Setting) -> float:
    n = setting.subproblems or 1
    if setting.method == "benders":
        steps = min(8 * n**1.5, setting.step_limit or math.inf)
        seconds = 0.005 + steps * (5e-4 + 1e-6 * problem.size / n)
    else:
        seconds = 0.02 + 1e-5 * problem.size + 2e-3 * n
    return float(min(seconds, setting.time_limit or math.inf))


def _grown(amount: float, attempt: int) -> int:
    return math.ceil(amount * 2 ** (attempt - 1))


def _write_once(path: Path, kind: str, item: Any) -> None:
    if not path.exists():
        write_items(path, kind, [item])
