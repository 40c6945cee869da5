"""Quick scaling: least squares on the logarithms of the entries (Curtis and Reid).

An LP in odd units needs the slower fit of `model/sizes.py`, which also weighs bounds and costs.
"""

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats

_DWARFED = 1e-10  # of the largest entry in its row, and of that in its column
_ROUND_OFF = 1e-14  # of a typical entry
_SAMPLE = 10_000


def balance(matrix: sparse.csc_array, passes: int) -> tuple[Floats, Floats]:
    """Exponents r and c that bring the entries `2**r[i] * a[i, j] * 2**c[j]` near 1.

    They are not rounded. Each pass centres the rows' logarithms on zero and then the columns',
    which undoes any choice of units. Entries that are mere round-off have no say.
    """
    values = logarithms(matrix)
    counted = values > -np.inf
    pattern = _like(matrix, counted.astype(np.float64))
    logs = _like(matrix, np.where(counted, values, 0.0))
    transposed = pattern.T
    each_row, each_col = np.ones(matrix.shape[0]), np.ones(matrix.shape[1])
    row_sums, row_counts = logs @ each_col, np.maximum(1.0, pattern @ each_col)
    col_sums, col_counts = logs.T @ each_row, np.maximum(1.0, transposed @ each_row)
    rows, cols = np.zeros(matrix.shape[0]), np.zeros(matrix.shape[1])
    for _ in range(passes):
        rows = -(row_sums + pattern @ cols) / row_counts
        cols = -(col_sums + transposed @ rows) / col_counts
    return rows, cols


def logarithms(matrix: sparse.csc_array) -> Floats:
    """Of the entries' sizes, in which round-off counts as zero."""
    sizes = np.abs(matrix.data)
    if sizes.min(initial=np.inf) <= _DWARFED * sizes.max(initial=0.0):
        sizes[_round_off(matrix, sizes)] = 0.0
    with np.errstate(divide="ignore"):
        return np.log2(sizes, out=sizes)


def _round_off(matrix: sparse.csc_array, sizes: Floats) -> Bools:
    """The entries that no choice of units explains, such as the 1e-17 left by 0.1 + 0.2 - 0.3."""
    lengths = np.diff(matrix.indptr)
    filled = np.flatnonzero(lengths)
    in_col = np.repeat(np.maximum.reduceat(sizes, matrix.indptr[filled]), lengths[filled])
    in_row = np.zeros(matrix.shape[0])
    np.maximum.at(in_row, matrix.indices, sizes)
    largest = np.minimum(in_row[matrix.indices], in_col)
    typical = np.median(largest[:: 1 + len(sizes) // _SAMPLE])
    return sizes <= np.maximum(_DWARFED * largest, _ROUND_OFF * typical)


def _like(matrix: sparse.csc_array, values: Floats) -> sparse.csc_array:
    return sparse.csc_array((values, matrix.indices, matrix.indptr), matrix.shape)
