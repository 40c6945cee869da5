"""One run in a process of its own, and the files that it needs."""

import bz2
import gzip
import json
import lzma
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import slpcore
from slpcore.bench.records import Run
from slpcore.bench.trials import PROCESSORS, Trial, model_key
from slpcore.errors import InputError
from slpcore.files import atomic_path
from slpcore.machine import available_memory

_ROOT = Path(slpcore.__file__).resolve().parents[1]
_PYTHON = (sys.executable, "-P", "-m")  # -P: PYTHONPATH alone says which slpcore runs
_COMPILE = (*_PYTHON, "slpcore.compiled")
_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024  # in the unit of ru_maxrss
_KEPT = {
    "objective",
    "rows",
    "read_seconds",
    "lower_bound",
    "upper_bound",
    "phases",
    "whole_lp_iterations",
    "fell_back",
    "gaps",
    "bound_checked",
}
_PATIENCE = 90.0  # seconds past its limit, for reading and winding up, before a process is killed


@dataclass(frozen=True)
class _Ended:
    code: int
    output: str
    errors: str
    seconds: float
    megabytes: float

    @property
    def complaint(self) -> str:
        return self.errors.strip().rpartition("\n")[2] or f"exit status {self.code}"


class Launcher:
    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._compiled = False

    def obstacle(self, trial: Trial) -> str | None:
        """Why the trial cannot run here, if it cannot."""
        if trial.ranks and not _mpiexec():
            return "MPI is not installed"
        if not trial.tenth and (free := available_memory() / 1e9) < trial.case.gigabytes:
            return f"it needs {trial.case.gigabytes:g} GB of memory and {free:.1f} GB are free"
        return None

    def run(self, trial: Trial, limit: float) -> Run:
        with tempfile.TemporaryDirectory() as scratch:
            if trial.program == "compile":
                ended = _execute(_COMPILE, SLPCORE_CACHE=scratch)
                failed = Run("crashed", notes=ended.complaint)
                run = failed if ended.code else Run("compiled", ended.seconds)
            else:
                command = self._command(trial, limit, scratch)
                if trial.program in ("slpcore", "bare", "alone"):
                    self._compile()
                ended = _execute(command, limit + _PATIENCE)
                run = _read(ended)
            peaks = sorted(Path(scratch).glob("*.peak"), key=lambda path: int(path.stem))
            by_rank = [int(path.read_text()) / _MEGABYTE for path in peaks]
        if path := trial.case.path:  # the notes are published, and a folder is one machine's
            run = replace(run, notes=run.notes.replace(f"{path.parent}{os.sep}", ""))
        return replace(
            run,
            megabytes=max(by_rank, default=ended.megabytes),
            rank_megabytes=by_rank if len(by_rank) == trial.ranks else [],
            process_seconds=ended.seconds,
            limit=limit,
            commit="" if trial.side == "highs" else self._commit,
        )

    def _command(self, trial: Trial, limit: float, scratch: str) -> list[str]:
        if trial.program == "rolling":
            return _instances("roll", trial, *trial.arguments)
        if trial.program == "alone":
            source = [str(self._model(trial))] if trial.case.file else _recipe(trial)
            settings = [str(PROCESSORS), str(limit), *source, *trial.arguments]
            return [*_PYTHON, "slpcore.bench.alone", *settings]
        model, tree = self._model(trial), []
        if trial.program == "slpcore" and trial.case.smps:
            model, stages, scenarios = trial.case.smps
            tree = ["--stages", str(stages), "--scenarios", str(scenarios)]
        if trial.program == "highs":
            settings = [*trial.arguments, str(PROCESSORS), str(limit)]
            return [*_PYTHON, "slpcore.simplex.peer", str(model), *settings]
        solve = ["solve", str(model), *tree, "--json", "--time-limit", str(limit), *trial.arguments]
        if "benders" in trial.arguments and trial.case.generator:
            solve += ["--stages", str(model.with_suffix(".csv"))]
        if trial.ranks:
            ranks = [str(_mpiexec()), "-n", str(trial.ranks)]
            return [*ranks, *_PYTHON, "slpcore.bench.rank", scratch, *solve]
        return [*_PYTHON, "slpcore", *solve]

    def _model(self, trial: Trial) -> Path:
        """A plain file that both sides read, unpacked or generated only once."""
        case, packed = trial.case, None if trial.case.smps else trial.case.path
        if packed and packed.suffix not in _OPENERS:
            return packed
        ending = Path(packed.stem).suffix if packed else ".mps"
        path = self._folder / "models" / f"{case.name}-{model_key(case)}{ending}"
        stages = path.with_suffix(".csv")
        if packed and not path.exists():
            try:
                with (
                    atomic_path(path) as scratch,
                    scratch.open("wb") as plain,
                    _OPENERS[packed.suffix](packed) as stream,
                ):
                    shutil.copyfileobj(stream, plain)
            except (EOFError, lzma.LZMAError) as error:
                raise InputError(f"cannot unpack {packed}: {error}") from None
        elif not packed:
            staged = [str(stages)] if case.benders else []
            if not all(map(os.path.exists, [str(path), *staged])):
                ended = _execute(_instances("write", trial, str(path), *staged))
                if ended.code:
                    raise InputError(f"cannot generate {case.name}: {ended.complaint}")
        return path

    def _compile(self) -> None:
        """Fill the usual cache before the first timed run, so that no run pays for compiling."""
        if not self._compiled and (ended := _execute(_COMPILE)).code:
            raise InputError(f"the kernels did not compile: {ended.complaint}")
        self._compiled = True

    @cached_property
    def _commit(self) -> str:
        head = _git("rev-parse", "--short", "HEAD").decode().strip()
        edits = _git("--no-optional-locks", "status", "--porcelain", "slpcore")
        return head + " with changes" * bool(edits) if head else slpcore.__version__


def _instances(step: str, trial: Trial, *arguments: str) -> list[str]:
    return [*_PYTHON, "slpcore.bench.instances", step, *_recipe(trial), *arguments]


def _recipe(trial: Trial) -> list[str]:
    if files := trial.case.smps:
        keys = ("path", "stages", "scenarios")
        return ["read", json.dumps(dict(zip(keys, map(str, files), strict=True)))]
    parameters = dict(trial.case.parameters)
    if trial.tenth:
        parameters["periods"] //= 10
    return [str(trial.case.generator), json.dumps(parameters)]


def _read(ended: _Ended) -> Run:
    """All the programs answer with the keys of `slpcore solve --json`."""
    try:
        said = json.loads(ended.output)
    except ValueError:
        return Run("crashed", notes=ended.complaint)
    return Run(
        said["status"],
        said.get("solve_seconds", math.nan),
        notes=" ".join(said.get("notes", ())),
        **{key: said[key] for key in said.keys() & _KEPT},
    )


def _execute(
    command: Sequence[str], limit: float = threading.TIMEOUT_MAX, **variables: str
) -> _Ended:
    environment = {**os.environ, "UCX_TLS": "self,sm", "PYTHONPATH": str(_ROOT), **variables}
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            env=environment,
            process_group=0,  # so that MPI's ranks end with it
        )

        def kill() -> None:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)

        watchdog = threading.Timer(min(limit, threading.TIMEOUT_MAX), kill)
        try:
            watchdog.start()
            _, status, usage = os.wait4(child.pid, 0)
        except BaseException:
            kill()
            child.wait()
            raise
        finally:
            watchdog.cancel()
        seconds = time.perf_counter() - started
        child.returncode = code = os.waitstatus_to_exitcode(status)
        texts = []
        for stream in (output, errors):
            stream.seek(0)
            texts.append(stream.read().decode(errors="replace"))
    return _Ended(code, texts[0], texts[1], seconds, usage.ru_maxrss / _MEGABYTE)


def _git(*arguments: str) -> bytes:
    """What git says about slpcore's own checkout; nothing if there is none, or if git fails."""
    if not (_ROOT / ".git").exists() or not shutil.which("git"):
        return b""
    done = subprocess.run(["git", "-C", _ROOT, *arguments], capture_output=True, check=False)
    return b"" if done.returncode else done.stdout


def _mpiexec() -> str | None:
    return shutil.which("mpiexec.gforker", path=Path(sys.executable).parent)
