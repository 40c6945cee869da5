"""Kernels: plain Python functions that run as machine code, without the GIL.

Numba compiles them once for each installation, in other processes (`compilers.py` starts them, and
`worker.py` runs `build.py`). A solve only links the stored code (`store.py`, `link.py`), which
spares it Numba's start-up time and memory.

Write a kernel as you would write C:

- `@kernel` marks a function that Python calls. Each argument is annotated as `int`, `float`, a
  contiguous vector (`Floats`, `Int8s`, `Int32s`, `Int64s`), or a NamedTuple of those.
- `@inner` marks a function that only kernels call.
- A kernel allocates nothing and raises nothing. So it has no array expressions, and assigns no
  array to a slice. Taking a slice, and filling one with a number, are fine.
- An index is never negative. Compiled code checks no index; `interpreted` code does.
- A call that LLVM does not inline copies every field of a NamedTuple, so keep those small in
  calls from a hot loop.
- Sums may be reordered and products fused. Infinity and NaN keep their meaning.
"""

from slpcore.compiled.compilers import CompileError, prepare, ready
from slpcore.compiled.kernels import Call, inner, interpreted, is_interpreted, kernel, packing_once
from slpcore.compiled.store import require_trial

__all__ = [
    "Call",
    "CompileError",
    "inner",
    "interpreted",
    "is_interpreted",
    "kernel",
    "packing_once",
    "prepare",
    "ready",
    "require_trial",
]
