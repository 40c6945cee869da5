"""The border: hub columns and long rows, which touch many periods."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Ints

LONGEST_COLUMN = 40  # entries; a longer one would fill the barrier's normal equations
LONGEST_ROW = 1000


def find_border(matrix: sparse.csc_array) -> tuple[Bools, Bools]:
    """The hubs and the long rows, by their numbers of entries alone."""
    lengths = np.diff(matrix.indptr)
    counts = np.bincount(matrix.indices, minlength=matrix.shape[0])
    return (lengths > LONGEST_COLUMN) | outliers(lengths), (counts > LONGEST_ROW) | outliers(counts)


def outliers(counts: Ints) -> Bools:
    """The few that have several times the entries of all the others."""
    sizes = np.flatnonzero(np.bincount(counts, minlength=1)).tolist()
    for below, size in pairwise(sizes):
        if size >= max(8, 2.5 * below):
            dense = counts >= size
            # One that touches every period has more entries than there are such columns or rows.
            if np.count_nonzero(dense) <= min(2 * size, len(counts) / 8):
                return dense
    return np.zeros(len(counts), bool)
