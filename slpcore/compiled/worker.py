"""A process that compiles into its working folder, or one that runs a trial for it."""

import json
import subprocess
import sys
import time
import traceback
from importlib import import_module
from itertools import chain
from pathlib import Path

from slpcore import children
from slpcore.compiled import build, store
from slpcore.files import atomic_path

_PATIENCE = 300.0  # seconds for a trial, as wrong code may never end


def work(parts: list[str], trials: dict[str, list[str]], failure: str) -> None:
    try:
        modules = [part for part in parts if part not in trials]
        for module in chain(modules, *trials.values()):
            import_module(module)
        store.TRIALS.update(trials)
        for part in parts:
            store.file_name(part)  # now, before compiling changes what the names are made from
        for left in (modules, [part for part in parts if part in trials]):
            # Processes that start at once share the parts out, and then wait for each other's.
            while left := [part for part in left if not Path(failure).exists() and not _made(part)]:
                time.sleep(0.1)
    except Exception as error:
        reason = f"{type(error).__name__}: {error}".partition("\n")[0]
        store.record(Path(failure), traceback.format_exc().encode(errors="replace"), reason)
        raise


def _made(part: str) -> bool:
    """False if another process is at it."""
    with store.locked(Path(f"{part}.lock")) as ours:
        if ours and not store.find(part):
            code = _passed(part) if part in store.TRIALS else build.machine_code(part)
            with atomic_path(store.file_name(part)) as scratch:
                scratch.write_bytes(store.sealed(code))
    return ours


def _passed(trial: str) -> bytes:
    """In a new process, which links the code as a solve does, and may crash."""
    pipe, both = subprocess.PIPE, subprocess.STDOUT
    child = children.start("slpcore.compiled.worker", "--trial", trial, stdout=pipe, stderr=both)
    try:
        said = store.last_line(child.communicate(timeout=_PATIENCE)[0])
    except subprocess.TimeoutExpired:
        said = "it did not end"
    finally:
        child.kill()
    if child.wait():
        raise RuntimeError(f"they failed their trial: {said or f'status {child.returncode}'}")
    return b"passed"


if __name__ == "__main__":
    store.use_folder(Path.cwd())
    if sys.argv[1] == "--trial":
        run = import_module(sys.argv[2]).run
        store.TRIALS.clear()  # or the kernels would wait for this very trial
        run()
    else:
        with store.locked(Path(store.BUSY)):
            work(*json.loads(sys.argv[1]))
