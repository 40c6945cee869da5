"""A wide NamedTuple of vectors, passed between compiled functions as one pointer to its words.

Numba would copy seven words for each vector at every call. Only `build.py` imports this.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.np.arrayobj import populate_array

from slpcore.compiled.kernels import element_type

_WORD = ir.IntType(64)


class _Reference(types.Type):
    def __init__(self, kind: Any) -> None:
        self.fields = {
            name: types.Array(from_dtype(np.dtype(element_type(field))), 1, "C")
            for name, field in kind.__annotations__.items()
        }
        super().__init__(f"{kind.__module__}.{kind.__name__}")


@extending.register_model(_Reference)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: Any, name: str) -> Any:  # type: ignore[override]
        return reference.fields.get(name)


@extending.lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, reference: Any, words: Any, name: str) -> Any:
    def fetched(place: int, kind: Any) -> Any:
        value = builder.load(builder.bitcast(builder.gep(words, [_WORD(place)]), kind.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    kind, at = reference.fields[name], 2 * list(reference.fields).index(name)
    array, size = context.make_array(kind)(context, builder), _WORD(kind.dtype.bitwidth // 8)
    data, length = fetched(at, array.data.type), fetched(at + 1, _WORD)
    populate_array(array, data, [length], [size], size, meminfo=None)
    return array._getvalue()


def reader(kind: Any) -> Any:
    """A compiled function of (words, first word) that gives the reference."""

    def read(_: Any, words: Any, first: Any) -> Any:
        return _Reference(kind)(words, types.int64), lambda _c, b, _s, a: b.gep(a[0], [a[1]])

    return extending.intrinsic(read)
