"""Work on one front: a dense symmetric matrix of which the first columns are eliminated.

The `panel` holds those columns, each `size` long. After `eliminate` it is L, with D on the
diagonal. The `update` holds the lower triangle of the rest, by column.
"""

from typing import NamedTuple

from slpcore.arrays import Floats, Int32s
from slpcore.compiled import inner
from slpcore.compiled.blas import subtract_product

BLOCK = 96  # columns; the scratch space holds this many times a front's width
_NARROW = 6
_ROUNDING = 1e-15  # of a diagonal entry: a pivot below that is noise


class Pivots(NamedTuple):
    sign: Floats  # positive for a row, negative for a hub
    scale: Floats  # the size of the diagonal entry before any elimination
    inverse: Floats


@inner
def safe_pivot(pivot: float, sign: float, scale: float) -> float:
    """A pivot that has cancelled, as with dependent rows, is raised to hold its unknown still."""
    sign = 1.0 if sign > 0 else -1.0
    if sign * pivot > _ROUNDING * scale:
        return pivot
    return sign * max(1e6 * _ROUNDING * scale, abs(pivot))


@inner
def add_update(
    child: Floats, places: Int32s, panel: Floats, size: int, width: int, update: Floats
) -> None:
    """Add a child's update matrix, whose unknowns stand at `places` in this front."""
    count = run = len(places)
    while run and places[run - 1] + count - run == places[count - 1]:
        run -= 1  # from here on the places are consecutive, as a border's are
    for j in range(count):
        column, given = places[j], child[j * count :]
        into, shift = panel, column * size
        if column >= width:
            into, shift = update, (column - width) * (size - width) - width
        for i in range(j, run):
            into[shift + places[i]] += given[i]
        shift += places[count - 1] + 1 - count
        for i in range(max(j, run), count):
            into[shift + i] += given[i]


@inner
def clear_update(update: Floats, count: int) -> None:
    for i in range(count * count):
        update[i] = 0.0


@inner
def eliminate(
    panel: Floats, size: int, width: int, update: Floats, pivots: Pivots, at: int, scratch: Floats
) -> None:
    """LDL' without pivoting, by blocks of columns. The front's own pivots start at `at`."""
    for block in range(0, width, BLOCK):
        stop = min(block + BLOCK, width)
        _subtract(panel, size, 0, block, block, stop, panel[block * (size + 1) :], size, scratch)
        for low in range(block, stop, _NARROW):
            high = min(low + _NARROW, stop)
            _subtract(panel, size, block, low, low, high, panel[low * (size + 1) :], size, scratch)
            for j in range(low, high):
                column = panel[j * size : (j + 1) * size]
                for t in range(low, j):
                    earlier = panel[t * size :]
                    factor = earlier[j] * earlier[t]
                    for i in range(j, size):
                        column[i] -= factor * earlier[i]
                column[j] = safe_pivot(column[j], pivots.sign[at + j], pivots.scale[at + j])
                inverse = pivots.inverse[at + j] = 1.0 / column[j]
                for i in range(j + 1, size):
                    column[i] *= inverse
    rest = size - width
    step = 24 if rest < 8 * BLOCK else BLOCK  # narrow strips waste little above the diagonal
    for low in range(0, rest, step):
        strip, high = update[low * (rest + 1) :], min(low + step, rest)
        _subtract(panel, size, 0, width, width + low, width + high, strip, rest, scratch)


@inner
def _subtract(
    panel: Floats,
    size: int,
    begin: int,
    end: int,
    low: int,
    high: int,
    into: Floats,
    stride: int,
    scratch: Floats,
) -> None:
    """Take what pivots `begin:end` add to columns `low:high`, from row `low` down, off `into`."""
    if begin < end:
        count = high - low
        for t in range(begin, end):
            pivot = panel[t * (size + 1)]
            for j in range(count):
                scratch[(t - begin) * count + j] = pivot * panel[t * size + low + j]
        left = panel[begin * size + low :]
        subtract_product(size - low, count, end - begin, left, size, scratch, count, into, stride)


@inner
def forward(panel: Floats, size: int, width: int, vector: Floats) -> None:
    """Solve with L, four columns at a time so that the vector is read a quarter as often."""
    whole = width - width % 4
    for j in range(0, whole, 4):
        a, b = panel[j * size :], panel[(j + 1) * size :]
        c, d = panel[(j + 2) * size :], panel[(j + 3) * size :]
        p = vector[j]
        q = vector[j + 1] - p * a[j + 1]
        r = vector[j + 2] - p * a[j + 2] - q * b[j + 2]
        s = vector[j + 3] - p * a[j + 3] - q * b[j + 3] - r * c[j + 3]
        vector[j + 1], vector[j + 2], vector[j + 3] = q, r, s
        for i in range(j + 4, size):
            vector[i] -= p * a[i] + q * b[i] + r * c[i] + s * d[i]
    for j in range(whole, width):
        a, p = panel[j * size :], vector[j]
        for i in range(j + 1, size):
            vector[i] -= p * a[i]


@inner
def backward(panel: Floats, size: int, width: int, vector: Floats) -> None:
    """Solve with L'."""
    whole = width - width % 4
    for j in range(width - 1, whole - 1, -1):
        a, p = panel[j * size :], 0.0
        for i in range(j + 1, size):
            p += a[i] * vector[i]
        vector[j] -= p
    for j in range(whole - 4, -1, -4):
        a, b = panel[j * size :], panel[(j + 1) * size :]
        c, d = panel[(j + 2) * size :], panel[(j + 3) * size :]
        p = q = r = s = 0.0
        for i in range(j + 4, size):
            value = vector[i]
            p, q, r, s = p + a[i] * value, q + b[i] * value, r + c[i] * value, s + d[i] * value
        s = vector[j + 3] - s
        r = vector[j + 2] - r - s * c[j + 3]
        q = vector[j + 1] - q - s * b[j + 3] - r * b[j + 2]
        vector[j] -= p + s * a[j + 3] + r * a[j + 2] + q * a[j + 1]
        vector[j + 1], vector[j + 2], vector[j + 3] = q, r, s
