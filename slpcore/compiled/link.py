"""Linking stored machine code into this process."""

import ctypes
from functools import cache
from typing import Any

from slpcore.compiled import store


def address(module: str, name: str) -> int:
    return int(_engine(module).get_function_address(f"kernel_{name}"))


@cache
def obstacle() -> str | None:
    """Why this process could not run compiled code, such as a ban on executable memory."""
    try:
        import llvmlite.binding as llvm

        llvm.check_jit_execution()
    except (ImportError, OSError) as error:
        return str(getattr(error, "strerror", None) or error).partition("\n")[0].rstrip(".")
    return None


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, level = store.processor()
    target = llvm.Target.from_triple(triple)
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(level, opt=3, reloc=reloc, jit=True)


def link_blas() -> None:
    import llvmlite.binding as llvm
    from scipy.linalg import cython_blas

    # Prototypes of our own, since all libraries share the attributes of `ctypes.pythonapi`.
    named = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    opened = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    capsule = cython_blas.__pyx_capi__["dgemm"]
    name = named(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    dgemm = opened(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
    llvm.add_symbol("slpcore_dgemm", dgemm)


@cache
def _engine(module: str) -> Any:
    import llvmlite.binding as llvm

    code = store.find(module) or b""
    if b"slpcore_dgemm" in code:
        link_blas()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    # Never freed: a solver's thread may still be inside the code when Python exits.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(engine))
    return engine
