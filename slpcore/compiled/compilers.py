"""Starting the processes that compile, waiting for them, and remembering that they failed.

They outlive a solve that ends first, and its process too, so that the next one has the kernels.
"""

import atexit
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from slpcore import children
from slpcore.compiled import link, store
from slpcore.files import try_writing
from slpcore.machine import available_cores
from slpcore.model.result import Status
from slpcore.monitor import Monitor

# Numba would optimise a function again in each of its callers. `build.py` does it once.
_NUMBA = {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0", "NUMBA_LLVM_REFPRUNE_PASS": "0"}
_MOST_COMPILERS = 4
_REMEMBERED = 3600.0  # seconds for which a failure keeps other processes from trying
_KILLED = (-9, -15)  # the exit codes for SIGKILL and SIGTERM, which say nothing of the next try
_tending = threading.Lock()
_team: "_Team | None" = None
_failure: str | None = None


class CompileError(RuntimeError):
    """There are no kernels to be had on this machine. The message is one clause that says why."""


def ready() -> bool:
    """Whether every kernel imported so far has been compiled, and may run."""
    return not link.obstacle() and not _missing()


def prepare(monitor: Monitor | None = None, enough: Callable[[], object] = lambda: False) -> bool:
    """Wait for the kernels imported so far. False if the monitor stops, or it is `enough` first.

    The compilers carry on even then, unless the reason is Ctrl-C.
    """
    if obstacle := link.obstacle():
        raise CompileError(f"compiled code cannot run here ({obstacle})")
    monitor = monitor or Monitor()
    try:
        while (missing := _missing()) and not monitor.stopped:
            _tend(missing)
            monitor.compiled = len(store.parts()) - len(missing), len(store.parts())
            if enough():
                break
            time.sleep(0.05)
    finally:
        monitor.compiled = None
    if not missing or monitor.stopped is Status.INTERRUPTED:
        cancel()
    return not missing


def cancel() -> None:
    """End this process's compilers. What they have finished is kept."""
    global _team
    with _tending:
        if _team:
            _team.end()
        _team = None


def details() -> Path | None:
    """The record of a failure to compile, if there is one."""
    with suppress(OSError):
        if not link.obstacle() and _missing() and _failure_file().exists():
            return _failure_file()
    return None


def _failure_file() -> Path:
    """Its last line is the reason. Other hosts that share the folder may have better luck."""
    about = socket.gethostname(), sys.prefix, *sorted(map(store.file_name, store.parts()))
    return _folder() / f"failure-{store.digest(repr(about).encode())}.txt"


def _missing() -> list[str]:
    return [part for part in store.parts() if not store.find(part)]


def _tend(missing: list[str]) -> None:
    """See that somebody is compiling, or raise the reason why nobody can."""
    global _team, _failure
    with _tending:
        try:
            if _team and _team.has_ended():
                team, _team = _team, None
                _failure = team.failure()
            _failure = _failure or _recent_failure()
            if not (_failure or _team) and _missing():
                with store.locked(_folder() / store.BUSY) as idle:
                    pass  # if not, another process's compilers are at work
                _team = _Team(missing) if idle else None
        except OSError as error:
            _failure = str(error)
    if _failure:
        cancel()
        raise CompileError(
            f"the kernels did not compile ({_failure}); `python -m slpcore.compiled` tries again"
        )


def _recent_failure() -> str | None:
    with suppress(OSError):
        if time.time() - (file := _failure_file()).stat().st_mtime < _REMEMBERED:
            return store.last_line(file.read_bytes())
        file.unlink()
    return None


class _Team:
    def __init__(self, parts: list[str]) -> None:
        self._parts = sorted(parts, key=store.effort, reverse=True)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        with suppress(OSError):
            said = f"slpcore: compiling kernels into {_folder()}, once; about a minute"
            print(said, file=sys.stderr)
        job = json.dumps([self._parts, store.TRIALS, _failure_file().name])
        environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
        self._children = [
            children.start(
                "slpcore.compiled.worker",
                job,
                cwd=_folder(),  # where Numba finds no configuration file of the user's
                env=environment | _NUMBA,
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                start_new_session=True,  # out of reach of the terminal's signals
            )
            for _ in range(min(available_cores(), len(parts), _MOST_COMPILERS))
        ]

    def has_ended(self) -> bool:
        return None not in [child.poll() for child in self._children]

    def failure(self) -> str | None:
        """Why the team has left work undone. A compiler that crashed could not record that."""
        with self._log:
            self._log.seek(0)
            log = self._log.read()
        if all(map(store.find, self._parts)):
            return None
        code = max((child.returncode for child in self._children), key=abs)
        reason = f"the compiler ended with status {code}. {store.last_line(log)}".rstrip(". ")
        if code not in _KILLED and not _failure_file().exists():
            store.record(_failure_file(), log, reason)
        return _recent_failure() or reason

    def end(self) -> None:
        for child in self._children:
            child.kill()
            child.wait()
        self._log.close()


@cache
def _folder() -> Path:
    for folder in store.folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try_writing(folder)
            return folder
    # A private folder: code in a shared one could have been put there by anyone.
    folder = Path(tempfile.mkdtemp(prefix="slpcore-"))
    store.use_folder(folder)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    atexit.register(cancel)  # which runs first
    print("slpcore: set SLPCORE_CACHE to a writable folder to keep the kernels", file=sys.stderr)
    return folder
