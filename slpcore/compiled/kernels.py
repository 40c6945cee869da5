"""Marking functions as kernels, and calling them."""

import ctypes
import struct
import threading
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from typing import Any, Generic, ParamSpec, TypeVar, get_args

import numpy as np

from slpcore.compiled import compilers, link, store

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Numba's calling convention: status = entry(&result, &exception, words).
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_interpreting = ContextVar("interpreting", default=False)
_packed: ContextVar[dict[int, Any] | None] = ContextVar("packed", default=None)
_linking = threading.Lock()


class Kernel(Generic[P, R]):
    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self.kinds = dict(function.__annotations__)
        self.returns = self.kinds.pop("return")
        store.KERNELS.setdefault(function.__module__, []).append(self)

    def __call__(self, *args: P.args, **keywords: P.kwargs) -> R:
        return self.bind(*args, **keywords)()

    def bind(self, *args: P.args, **keywords: P.kwargs) -> "Call[R]":
        """The call with its arguments checked and packed, to be made many times."""
        return Call(self, args + tuple(keywords[name] for name in list(self.kinds)[len(args) :]))

    @cached_property
    def address(self) -> int:
        compilers.prepare()
        with _linking:
            return link.address(self.function.__module__, self.function.__name__)

    @cached_property
    def entry(self) -> Any:
        return _ENTRY(self.address)


class Call(Generic[R]):
    def __init__(self, kernel: Kernel[..., R], values: tuple[Any, ...]) -> None:
        self.kernel, self.values = kernel, values  # the values must outlive their addresses
        self.compiled = not _interpreting.get()
        self.words = array("q")
        for (name, kind), value in zip(kernel.kinds.items(), values, strict=True):
            _packer(kind)(name, value, self.words)

    def __call__(self) -> R:
        kernel = self.kernel
        if not self.compiled:
            with np.errstate(all="ignore"):
                return kernel.function(*self.values)
        out = (ctypes.c_double * 2)()
        if kernel.entry(out, ctypes.addressof(out) + 8, self.words.buffer_info()[0]):
            raise RuntimeError(f"the kernel {kernel.function.__name__} raised an exception")
        return kernel.returns and kernel.returns(out[0])


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    return Kernel(inner(function))


def inner(function: F) -> F:
    function.is_compiled = True  # type: ignore[attr-defined]
    return function


@contextmanager
def interpreted(active: bool = True) -> Iterator[None]:
    """Run kernels that this thread calls or binds as Python: no compiling, but very slow."""
    token = _interpreting.set(active)
    try:
        yield
    finally:
        _interpreting.reset(token)


@contextmanager
def packing_once() -> Iterator[None]:
    """For binding many calls: a NamedTuple that several take is checked and packed only once."""
    token = _packed.set({})
    try:
        yield
    finally:
        _packed.reset(token)


def is_interpreted() -> bool:
    return _interpreting.get()


def element_type(kind: Any) -> Any:
    """The NumPy scalar type in an annotation such as `Floats`."""
    last = get_args(kind)[-1]
    return (get_args(last) or (last,))[0]


@cache
def _packer(kind: Any) -> Callable[[str, Any, "array[int]"], None]:
    """A function that appends an argument of this kind to the words of a call."""
    if kind is int:
        return lambda _, value, words: words.append(value)
    if kind is float:
        return lambda _, value, words: words.frombytes(struct.pack("d", value))
    if hasattr(kind, "_fields"):
        fields = [(name, _packer(field)) for name, field in kind.__annotations__.items()]

        def pack_fields(_: str, record: Any, words: "array[int]") -> None:
            known, start = _packed.get(), len(words)
            if known is not None and id(record) in known:
                words.extend(known[id(record)][1])
                return
            for (name, pack), value in zip(fields, record, strict=True):
                pack(name, value, words)
            if known is not None:
                known[id(record)] = record, words[start:]  # held, so that its id stays its own

        return pack_fields
    element = np.dtype(element_type(kind))

    def pack_vector(name: str, value: Any, words: "array[int]") -> None:
        if value.dtype != element or value.ndim != 1 or not value.flags.c_contiguous:
            raise TypeError(f"{name} must be a contiguous vector of {element}")
        try:
            address = ctypes.addressof(ctypes.c_char.from_buffer(value))  # several times as quick
        except (TypeError, ValueError):  # it is read-only or empty
            address = value.ctypes.data
        words.extend((address, len(value)))

    return pack_vector
