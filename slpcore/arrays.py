"""Names for the array types in use, and their one product."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Int8s = NDArray[np.int8]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]


def dot(a: Floats, b: Floats) -> float:
    # Not BLAS: its threads spin on the workers' cores, and its rounding varies by machine.
    return float(np.add.reduce(a * b))
