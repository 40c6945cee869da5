"""What a kernel cannot say in Python. `build.py` puts machine code in place of these bodies."""

from numpy.lib.stride_tricks import as_strided

from slpcore.arrays import Floats, Int64s


def subtract_product(
    m: int, n: int, k: int, a: Floats, lda: int, b: Floats, ldb: int, c: Floats, ldc: int
) -> None:
    """C -= A B' by SciPy's dgemm. C is m by n, and a column starts every `ld` entries."""
    left, right = as_strided(a, (m, k), (8, 8 * lda)), as_strided(b, (n, k), (8, 8 * ldb))
    as_strided(c, (m, n), (8, 8 * ldc))[:] -= left @ right.T


def call_entry(entry: int, words: int) -> int:
    """Call a function by its address, with the address of its arguments."""
    raise NotImplementedError


def raise_to(values: Int64s, at: int, value: int) -> int:
    """Atomically make `values[at]` at least `value`. Returns what it was."""
    raise NotImplementedError


def observe(values: Int64s, at: int) -> int:
    """`values[at]`, after which all that its writer had written before is visible."""
    raise NotImplementedError
