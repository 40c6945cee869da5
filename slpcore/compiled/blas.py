"""The one BLAS call that kernels make. `build.py` puts SciPy's dgemm in place of this body."""

from numpy.lib.stride_tricks import as_strided

from slpcore.arrays import Floats


def subtract_product(
    m: int, n: int, k: int, a: Floats, lda: int, b: Floats, ldb: int, c: Floats, ldc: int
) -> None:
    """C -= A B', where C is m by n, A m by k and B n by k. A column starts every `ld` entries."""
    left, right = as_strided(a, (m, k), (8, 8 * lda)), as_strided(b, (n, k), (8, 8 * ldb))
    as_strided(c, (m, n), (8, 8 * ldc))[:] -= left @ right.T
