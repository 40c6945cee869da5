"""Where compiled code is kept. One file holds one *part*: a module, or a trial that passed."""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from slpcore.errors import InputError
from slpcore.files import atomic_path

KERNELS: dict[str, list[Any]] = {}  # by module
TRIALS: dict[str, list[str]] = {}  # for a module that tries kernels out, the modules of those
BUSY = "compiling.lock"  # held while compilers are at work in a folder
_X86_V3 = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")
_found: dict[str, bytes] = {}
_fallback: list[Path] = []


def parts() -> list[str]:
    return [*KERNELS, *TRIALS]


def require_trial(module: str) -> None:
    """No kernel runs until `module.run()` has ended well with those of slpcore imported so far."""
    TRIALS[module] = sorted(name for name in KERNELS if name.startswith("slpcore."))


def find(part: str) -> bytes | None:
    """The part's machine code, if a whole and current copy is stored."""
    for folder in () if part in _found else folders():
        with suppress(OSError):
            stored = (folder / file_name(part)).read_bytes()
            if stored == sealed(stored[32:]):
                _found[part] = stored[32:]
                break
    return _found.get(part)


def sealed(code: bytes) -> bytes:
    """With a checksum in front, since linking a damaged file would crash the process."""
    return hashlib.sha256(code).digest() + code


def folders() -> list[Path]:
    if chosen := os.environ.get("SLPCORE_CACHE"):
        return [Path(chosen).absolute(), *_fallback]
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "slpcore")
    homes = [home] if home.is_absolute() else []  # with no home folder, the ~ is still there
    return [Path(__file__).with_name("__pycache__"), *homes, *_fallback]


def use_folder(folder: Path) -> None:
    """Look here too, after the usual places."""
    _fallback.append(folder)


@cache
def file_name(part: str) -> str:
    """It changes with the compiler, and with any source or constant that the code may use."""
    if part in TRIALS:
        return f"{part}-{digest(*(file_name(module).encode() for module in TRIALS[part]))}.passed"
    import llvmlite

    files = ("build.py", "kernels.py", "primitives.py", "references.py")
    paths = [Path(__file__).with_name(name) for name in files]
    if (numba := importlib.util.find_spec("numba")) and numba.origin:  # too slow to import
        paths += Path(numba.origin).parent.glob("_version.py")
    target = repr((llvmlite.__version__, processor())).encode()
    return f"{part}-{digest(target, *map(Path.read_bytes, paths), _sources(part))}.o"


def digest(*pieces: bytes) -> str:
    return hashlib.sha256(b"".join(pieces)).hexdigest()[:20]


@cache
def processor() -> tuple[str, str]:
    """The system, and a broad family of processors, so that code made on one runs on the rest."""
    import llvmlite.binding as llvm

    triple = llvm.get_process_triple()
    if not triple.startswith("x86_64"):
        return triple, "generic"
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor
        if all(map(llvm.get_host_cpu_features().get, _X86_V3)):
            return triple, "x86-64-v3"
    return triple, "x86-64"


def effort(part: str) -> int:
    """A rough measure of the time that it takes to compile."""
    return 0 if part in TRIALS else len(_sources(part))


def _sources(module: str) -> bytes:
    """Of the module and of those that it compiles in, with the constants that they see."""
    used = [module]
    for name in used:
        used += [other for other in _source(name)[1] if other not in used]
    return b"".join(_source(name)[0] for name in used)


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """Of one module, with the modules that it uses."""
    found, used = Path(sys.modules[module].__file__ or "").read_bytes(), []
    for key, value in vars(sys.modules[module]).items():
        value = getattr(value, "function", value)
        if isinstance(value, int | float):
            found += f"{key}={value}".encode()
        elif hasattr(value, "is_compiled") or hasattr(value, "_fields"):
            used.append(value.__module__)
        elif isinstance(value, ModuleType) and value.__name__.startswith("slpcore."):
            used.append(value.__name__)
    return found, list(dict.fromkeys(used))


@contextmanager
def locked(path: Path) -> Iterator[bool]:
    """False if another process has the lock. Where locks do not work, all have it: that is safe."""
    with ExitStack() as held:
        ours = True
        with suppress(OSError):
            file = held.enter_context(open(path, "ab"))
            try:
                if sys.platform == "win32":
                    import msvcrt

                    msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                else:
                    import fcntl

                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                ours = False
        yield ours


def record(failure: Path, details: bytes, reason: str) -> None:
    """Leave word of a failure for other processes, if the disk allows."""
    with suppress(InputError), atomic_path(failure) as scratch:
        scratch.write_bytes(details + b"\n" + reason.encode(errors="replace"))


def last_line(text: bytes) -> str:
    return text.decode(errors="replace").strip().rpartition("\n")[2]
