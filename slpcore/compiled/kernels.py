"""Marking functions as kernels, and calling them."""

import ctypes
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any, Generic, ParamSpec, TypeVar, get_args

import numpy as np

from slpcore.compiled import store

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Numba's calling convention: status = entry(&result, &exception, words).
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
_interpreting = ContextVar("interpreting", default=False)
_linking = threading.Lock()
KERNELS: dict[str, list["Kernel[..., Any]"]] = {}  # by module


class Kernel(Generic[P, R]):
    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self.kinds = dict(function.__annotations__)
        self._returns = self.kinds.pop("return")
        KERNELS.setdefault(function.__module__, []).append(self)

    def __call__(self, *args: P.args, **keywords: P.kwargs) -> R:
        return self.bind(*args, **keywords)()

    def bind(self, *args: P.args, **keywords: P.kwargs) -> Callable[[], R]:
        """The call with its arguments checked and packed, to be made many times."""
        values = args + tuple(keywords[name] for name in list(self.kinds)[len(args) :])
        packed: list[int] = []
        for (name, kind), value in zip(self.kinds.items(), values, strict=True):
            _pack(name, kind, value, packed)
        if _interpreting.get():
            return lambda: np.errstate(all="ignore")(self.function)(*args, **keywords)
        words, entry = struct.pack(f"{len(packed)}q", *packed), self._entry

        def call(_alive: object = values) -> Any:
            out = (ctypes.c_double * 2)()
            if entry(out, ctypes.addressof(out) + 8, words):
                raise RuntimeError(f"the kernel {self.function.__name__} raised an exception")
            return self._returns and self._returns(out[0])

        return call

    @cached_property
    def _entry(self) -> Any:
        prepare()
        with _linking:
            return _ENTRY(store.address(self.function.__module__, self.function.__name__))


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    return Kernel(inner(function))


def inner(function: F) -> F:
    function.is_compiled = True  # type: ignore[attr-defined]
    return function


def ready() -> bool:
    """Whether every kernel imported so far has been compiled."""
    return all(map(store.find, KERNELS))


def prepare(stopped: Callable[[], object] = lambda: False) -> bool:
    """Compile the kernels imported so far, if that is still to do. False if stopped first."""
    return store.build([module for module in list(KERNELS) if not store.find(module)], stopped)


@contextmanager
def interpreted(active: bool = True) -> Iterator[None]:
    """Run kernels that this thread calls or binds as Python: no compiling, but very slow."""
    token = _interpreting.set(active)
    try:
        yield
    finally:
        _interpreting.reset(token)


def element_type(kind: Any) -> Any:
    """The NumPy scalar type in an annotation such as `Floats`."""
    last = get_args(kind)[-1]
    return (get_args(last) or (last,))[0]


def _pack(name: str, kind: Any, value: Any, words: list[int]) -> None:
    if kind is int:
        words.append(int(value))
    elif kind is float:
        words += struct.unpack("q", struct.pack("d", value))
    elif hasattr(kind, "_fields"):
        for (field, field_kind), item in zip(kind.__annotations__.items(), value, strict=True):
            _pack(field, field_kind, item, words)
    elif value.dtype == element_type(kind) and value.ndim == 1 and value.flags.c_contiguous:
        words += (value.ctypes.data, len(value))
    else:
        raise TypeError(f"{name} must be a contiguous vector of {element_type(kind).__name__}")
