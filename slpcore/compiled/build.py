"""From kernels to machine code, by Numba. It changes Numba and the kernels' modules for good."""

import sys
from collections.abc import Iterator
from functools import cache
from itertools import count, islice
from types import FunctionType
from typing import Any

import numpy as np

from slpcore.compiled import link, primitives, store
from slpcore.compiled.kernels import Kernel, element_type

_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # no allocation, so the code needs nothing of Numba when it runs
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


@cache
def _set_up_numba() -> dict[str, Any]:
    """Swap every marked function for its compiled form. Returns what an entry point needs."""
    import numba
    from numba.cpython import slicing

    # Numba tests each signed index for being negative, which keeps loops from vectorising.
    slicing.fix_index = lambda _builder, index, _size: index
    link.link_blas()
    vector, real, *others = _intrinsics()
    compiled: dict[Any, Any] = {getattr(primitives, other.__name__): other for other in others}
    for module in list(sys.modules.values()):
        names = getattr(module, "__dict__", {})
        for name, value in list(names.items()):
            function = value.function if isinstance(value, Kernel) else value
            if type(function) is FunctionType:
                if hasattr(function, "is_compiled") and function not in compiled:
                    compiled[function] = _with_wide_integers(numba.njit(**_OPTIONS)(function))
                if function in compiled:
                    names[name] = compiled[function]
    return {"vector": vector, "real": real, "np": np}


def _with_wide_integers(dispatcher: Any) -> Any:
    """Numba would compile a copy for each width of integer, and for each constant passed."""
    from numba import types

    template = dispatcher.get_call_template

    def widened(args: Any, keywords: Any) -> Any:
        wide = [types.int64 if isinstance(a, types.Integer) else types.unliteral(a) for a in args]
        return template(tuple(wide), keywords)

    dispatcher.get_call_template = widened
    return dispatcher


def _intrinsics() -> tuple[Any, ...]:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic

    double, byte = ir.DoubleType(), ir.IntType(8)

    def vector(_: Any, address: Any, length: Any, element: Any) -> Any:
        kind = types.Array(element.dtype, 1, "C")

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            array = context.make_array(kind)(context, builder)
            data = builder.inttoptr(values[0], array.data.type)
            size = context.get_constant(types.intp, element.dtype.bitwidth // 8)
            context.populate_array(
                array, data=data, shape=[values[1]], strides=[size], itemsize=size, meminfo=None
            )
            return array._getvalue()

        return kind(address, length, element), generate

    def real(_: Any, word: Any) -> Any:
        return types.float64(word), lambda _c, b, _s, a: b.bitcast(a[0], double)

    def subtract_product(
        _: Any, m: Any, n: Any, k: Any, a: Any, lda: Any, b: Any, ldb: Any, c: Any, ldc: Any
    ) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def held(value: Any) -> Any:  # Fortran takes everything by address
                return cgutils.alloca_once_value(builder, value)

            # A BLAS with 32-bit integers reads the low half of each, which comes first.
            given = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else held(context.cast(builder, value, kind, types.int64))
                for kind, value in zip(signature.args, values, strict=True)
            ]
            how = [held(byte(ord(letter))) for letter in "NT"]
            listed = [*how, *given[:3], held(double(-1)), *given[3:7], held(double(1)), *given[7:]]
            shape = ir.FunctionType(ir.VoidType(), [value.type for value in listed])
            builder.call(
                cgutils.get_or_insert_function(builder.module, shape, "slpcore_dgemm"), listed
            )
            return context.get_dummy_value()

        return types.none(m, n, k, a, lda, b, ldb, c, ldc), generate

    def call_entry(_: Any, entry: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            shape = ir.FunctionType(ir.IntType(32), [cgutils.voidptr_t] * 3)
            out = [cgutils.alloca_once(builder, double) for _ in range(2)]
            listed = [builder.bitcast(slot, cgutils.voidptr_t) for slot in out]
            listed.append(builder.inttoptr(values[1], cgutils.voidptr_t))
            return builder.call(builder.inttoptr(values[0], shape.as_pointer()), listed)

        return types.int32(entry, words), generate

    def address(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, given[0])
        return builder.gep(array.data, [given[1]])

    def raise_to(_: Any, values: Any, at: Any, value: Any) -> Any:
        signature = types.int64(values, types.int64, types.int64)
        return signature, lambda c, b, s, a: b.atomic_rmw(
            "max", address(c, b, s, a), a[2], "acq_rel"
        )

    def observe(_: Any, values: Any, at: Any) -> Any:
        signature = types.int64(values, types.int64)
        return signature, lambda c, b, s, a: b.load_atomic(address(c, b, s, a), "acquire", 8)

    return tuple(map(intrinsic, (vector, real, subtract_product, call_entry, raise_to, observe)))


def machine_code(module: str) -> bytes:
    import llvmlite.binding as llvm
    import numba

    signature = numba.float64(numba.types.CPointer(numba.int64))
    helpers, linked = _set_up_numba(), None
    for kernel in store.KERNELS[module]:
        entry: Any = numba.njit(signature, **_OPTIONS)(_entry_point(kernel, dict(helpers)))
        (result,) = entry.overloads.values()
        code = llvm.parse_assembly(result.library.get_llvm_str())
        code.get_function(result.fndesc.mangled_name).name = f"kernel_{kernel.function.__name__}"
        if linked is None:
            linked = code
        else:
            linked.link_in(code)
    assert linked is not None
    for value in (*linked.functions, *linked.global_variables):
        if not (value.is_declaration or value.name.startswith("kernel_")):
            value.linkage = "internal"
    machine = link.target_machine()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.loop_interleaving, tuning.loop_unrolling = True, False, False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(linked, passes)
    for function in linked.functions:
        if function.is_declaration and function.name.startswith(("numba_", "NRT_", "Py", "_Py")):
            raise TypeError(f"a kernel needs Numba's run-time function {function.name}")
    return bytes(machine.emit_object(linked))


def _entry_point(kernel: Kernel[..., Any], names: dict[str, Any]) -> Any:
    """A function that unpacks the words from `Kernel.bind`, and calls the kernel."""

    def unpacked(kind: Any, at: Iterator[int]) -> str:
        if kind is int:
            return f"words[{next(at)}]"
        if kind is float:
            return f"real(words[{next(at)}])"
        if getattr(kind, "by_reference", False):
            from slpcore.compiled.references import reader

            names[kind.__name__] = reader(kind)
            first, *_ = islice(at, 2 * len(kind._fields))
            return f"{kind.__name__}(words, {first})"
        if hasattr(kind, "_fields"):
            names[kind.__name__] = kind
            fields = [unpacked(field, at) for field in kind.__annotations__.values()]
            return f"{kind.__name__}({', '.join(fields)})"
        element = element_type(kind).__name__
        return f"vector(words[{next(at)}], words[{next(at)}], np.{element})"

    function, places = kernel.function, count()
    names["target"] = function.__globals__[function.__name__]
    call = f"target({', '.join(unpacked(kind, places) for kind in kernel.kinds.values())})"
    body = f"return {call}" if function.__annotations__["return"] else f"{call}; return 0"
    exec(f"def entry(words): {body}", names)
    return names["entry"]
