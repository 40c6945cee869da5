"""The kernels that scale an LP and measure its columns from their bounds, for the barrier."""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Int8s, Int32s
from slpcore.compiled import kernel
from slpcore.presolve.scaling import logarithms


class Columns(NamedTuple):
    starts: Int32s
    rows: Int32s
    values: Floats


def columns_of(matrix: sparse.csc_array) -> Columns:
    starts, rows = (np.ascontiguousarray(a, np.int32) for a in (matrix.indptr, matrix.indices))
    return Columns(starts, rows, np.ascontiguousarray(matrix.data))


def scales(matrix: sparse.csc_array, passes: int) -> tuple[Floats, Floats]:
    """Powers of two. Those for the rows bring each largest entry near 1, after `balance`."""
    given = columns_of(matrix)
    logs = given._replace(values=logarithms(matrix))
    rows, sums, counts = (np.zeros(matrix.shape[0]) for _ in range(3))
    cols = np.zeros(matrix.shape[1])
    sum_rows(logs, sums, counts)
    for left in reversed(range(passes)):
        centre(logs, counts, sums, rows, cols, left)
    np.exp2(np.rint(cols, out=cols), out=cols)
    find_largest(given, cols, sums)
    sums /= np.sqrt(2)
    return np.ldexp(1.0, -np.frexp(sums)[1], out=rows), cols


@kernel
def sum_rows(logs: Columns, sums: Floats, counts: Floats) -> None:
    for at in range(len(logs.values)):
        if logs.values[at] > -inf:
            sums[logs.rows[at]] += logs.values[at]
            counts[logs.rows[at]] += 1


@kernel
def centre(
    logs: Columns, counts: Floats, sums: Floats, rows: Floats, cols: Floats, again: int
) -> None:
    """One pass of `balance`. It empties the rows' `sums`, and if asked fills them `again`."""
    for row in range(len(rows)):
        rows[row], sums[row] = -sums[row] / max(1.0, counts[row]), 0.0
    for col in range(len(cols)):
        total = count = 0.0
        for at in range(logs.starts[col], logs.starts[col + 1]):
            if logs.values[at] > -inf:
                total += logs.values[at] + rows[logs.rows[at]]
                count += 1
        cols[col] = shift = -total / max(1.0, count)
        if again:
            for at in range(logs.starts[col], logs.starts[col + 1]):
                if logs.values[at] > -inf:
                    sums[logs.rows[at]] += logs.values[at] + shift


@kernel
def find_largest(matrix: Columns, cols: Floats, largest: Floats) -> None:
    for col in range(len(cols)):
        for at in range(matrix.starts[col], matrix.starts[col + 1]):
            row = matrix.rows[at]
            largest[row] = max(largest[row], abs(matrix.values[at]) * cols[col])


@kernel
def measure_from_bounds(
    lower: Floats, upper: Floats, vast: float, signs: Int8s, kinds: Int8s
) -> None:
    """`lower` becomes the bound that is nearer to zero, and `upper` the distance to the other.

    `signs` say which way that is, and `kinds` count the bounds that are not `vast`.
    """
    for col in range(len(lower)):
        low = lower[col] if lower[col] >= -vast else -inf
        high = upper[col] if upper[col] <= vast else inf
        flipped = abs(high) < abs(low)
        origin = high if flipped else low
        lower[col], upper[col] = origin if abs(origin) < inf else 0.0, high - low
        signs[col], kinds[col] = -1 if flipped else 1, int(low > -inf) + int(high < inf)


@kernel
def scale_entries(
    matrix: Columns, rows: Floats, cols: Floats, origin: Floats, values: Floats, rhs: Floats
) -> None:
    """Write the scaled `values`, and move what the columns give at their `origin` to `rhs`."""
    for col in range(len(cols)):
        for at in range(matrix.starts[col], matrix.starts[col + 1]):
            row = matrix.rows[at]
            entry = matrix.values[at] * rows[row]
            values[at] = entry * cols[col]
            if origin[col] != 0:
                rhs[row] -= entry * origin[col]
