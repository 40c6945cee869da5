"""Where compiled code is kept, and linking it into this process. One file holds one module."""

import atexit
import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from slpcore.machine import available_cores

# Numba would optimise a function again in each of its callers. `build.py` does it once.
_NUMBA = {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0", "NUMBA_LLVM_REFPRUNE_PASS": "0"}
_MOST_COMPILERS = 4
_building = threading.Lock()
_found: dict[str, bytes] = {}
_fallback: list[Path] = []


class CompileError(RuntimeError):
    """The kernels could not be compiled on this machine."""


def find(module: str) -> bytes | None:
    """The module's machine code, if a whole and current copy is stored."""
    for folder in () if module in _found else folders():
        with suppress(OSError):
            stored = (folder / file_name(module)).read_bytes()
            if stored == sealed(stored[32:]):
                _found[module] = stored[32:]
                break
    return _found.get(module)


def sealed(code: bytes) -> bytes:
    """With a checksum in front, since linking a damaged file would crash the process."""
    return hashlib.sha256(code).digest() + code


def folders() -> list[Path]:
    if chosen := os.environ.get("SLPCORE_CACHE"):
        return [Path(chosen).absolute(), *_fallback]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [Path(__file__).with_name("__pycache__"), Path(home, "slpcore"), *_fallback]


def use_folder(folder: Path) -> None:
    """Look here too, after the usual places."""
    _fallback.append(folder)


@cache
def file_name(module: str) -> str:
    """It changes with the processor, and with any source or constant that the code may use."""
    import llvmlite

    digest = hashlib.sha256(repr((llvmlite.__version__, processor())).encode())
    for name in ("build.py", "kernels.py", "primitives.py", "references.py"):
        digest.update(Path(__file__).with_name(name).read_bytes())
    digest.update(_sources(module))
    return f"{module}-{digest.hexdigest()[:20]}.o"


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


def build(modules: list[str], stopped: Callable[[], object]) -> bool:
    """Compile in child processes, which unlike threads can be stopped. False if they were."""
    if not modules:
        return True
    with _building, tempfile.TemporaryFile("w+") as log:
        if all(map(find, modules)):
            return True
        folder = _writable_folder()
        modules = sorted(modules, key=lambda module: -len(_sources(module)))  # the slowest first
        print(f"slpcore: compiling kernels into {folder}, once; about a minute", file=sys.stderr)
        command = [sys.executable, "-P", "-m", "slpcore.compiled.build", str(folder), *modules]
        path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
        environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
        children = [
            # In a process group of its own, so that Ctrl-C reaches it only through `stopped`.
            subprocess.Popen(
                command,
                env={**environment, **_NUMBA, "PYTHONPATH": path},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=0,
            )
            for _ in range(min(available_cores(), len(modules), _MOST_COMPILERS))
        ]
        try:
            while any(child.poll() is None for child in children):
                if stopped():
                    return False
                time.sleep(0.05)
        finally:
            for child in children:
                child.kill()
                child.wait()
        if not all(map(find, modules)):
            log.seek(0)
            raise CompileError(f"the kernels did not compile:\n{log.read()[-3000:]}".strip())
    return True


def address(module: str, name: str) -> int:
    return int(_engine(module).get_function_address(f"kernel_{name}"))


@cache
def processor() -> tuple[str, str]:
    import llvmlite.binding as llvm

    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features of every processor
        return llvm.get_host_cpu_name(), ""


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    cpu, features = processor()
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu, features, opt=3, reloc=reloc, jit=True)


@cache
def _engine(module: str) -> Any:
    import llvmlite.binding as llvm

    code = find(module) or b""
    if b"slpcore_dgemm" in code:
        link_blas()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    # Never freed: a solver's thread may still be inside the code when Python exits.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(engine))
    return engine


def link_blas() -> None:
    import llvmlite.binding as llvm
    from scipy.linalg import cython_blas

    capsule = cython_blas.__pyx_capi__["dgemm"]
    api = ctypes.PyDLL(None)
    api.PyCapsule_GetName.restype = ctypes.c_char_p
    api.PyCapsule_GetPointer.restype = ctypes.c_void_p
    held = ctypes.py_object(capsule)
    name = ctypes.c_char_p(api.PyCapsule_GetName(held))
    llvm.add_symbol("slpcore_dgemm", api.PyCapsule_GetPointer(held, name))


def _writable_folder() -> Path:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    # A private folder: code in a shared one could have been put there by anyone.
    folder = Path(tempfile.mkdtemp(prefix="slpcore-"))
    use_folder(folder)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    print("slpcore: set SLPCORE_CACHE to a writable folder to keep the kernels", file=sys.stderr)
    return folder
