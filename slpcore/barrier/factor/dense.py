"""Work on one front: a dense symmetric matrix of which the first columns are eliminated.

The `panel` holds those columns. After elimination it is L, with D on the diagonal. The `update`
holds the rest. Each is stored in *strips* of STRIP columns, from the strip's diagonal down, so
that little lies above the diagonal and each strip is a plain matrix for BLAS.
"""

from typing import Any, NamedTuple

from slpcore.arrays import Floats, Int32s
from slpcore.compiled import inner
from slpcore.compiled.primitives import subtract_product

STRIP = 96
SPACE = STRIP * STRIP  # of scratch, for an elimination
_MIDDLE, _NARROW = 24, 4  # columns; a strip is eliminated in blocks of these, one inside the other
_ROUNDING = 1e-15  # of a diagonal entry: a pivot below that is noise


class Pivots(NamedTuple):
    sign: Floats  # positive for a row, negative for a hub
    scale: Floats  # the size of the diagonal entry before any elimination
    inverse: Floats


@inner
def stored(width: Any, size: Any) -> Any:
    """How many numbers the first `width` columns take."""
    top = width - width % STRIP
    return top * size - top * (top - STRIP) // 2 + (width - top) * (size - top)


@inner
def column_start(column: int, size: int) -> int:
    """Entry (row, column) is at this plus the row."""
    return int(stored(column, size) - column + column % STRIP)


@inner
def safe_pivot(pivot: float, sign: float, scale: float) -> float:
    """A pivot that has cancelled, as with dependent rows, is raised to hold its unknown still."""
    sign = 1.0 if sign > 0 else -1.0
    if sign * pivot > _ROUNDING * scale:
        return pivot
    return sign * max(1e6 * _ROUNDING * scale, abs(pivot))


@inner
def add_update(
    child: Floats,
    places: Int32s,
    low: int,
    high: int,
    panel: Floats,
    size: int,
    width: int,
    update: Floats,
) -> None:
    """Add columns `low:high` of a child's update, whose unknowns stand at `places` here."""
    count = run = len(places)
    while run and places[run - 1] + count - run == places[count - 1]:
        run -= 1  # from here on the places are consecutive, as a border's are
    for j in range(low, high):
        column, given = places[j], child[column_start(j, count) :]
        into, shift = panel, column_start(column, size)
        if column >= width:
            into, shift = update, column_start(column - width, size - width) - width
        for i in range(j, run):
            into[shift + places[i]] += given[i]
        shift += places[count - 1] + 1 - count
        for i in range(max(j, run), count):
            into[shift + i] += given[i]


@inner
def eliminate(
    panel: Floats, size: int, width: int, update: Floats, pivots: Pivots, at: int, scratch: Floats
) -> None:
    """LDL' without pivoting. The front's own pivots start at `at`."""
    for low in range(0, width, STRIP):
        for earlier in range(0, low, STRIP):
            subtract_strip(panel, size, width, update, earlier, low, scratch)
        eliminate_strip(panel, size, width, low, pivots, at, scratch)
    for low in range(width, size, STRIP):
        for earlier in range(0, width, STRIP):
            subtract_strip(panel, size, width, update, earlier, low, scratch)


@inner
def subtract_strip(
    panel: Floats, size: int, width: int, update: Floats, earlier: int, low: int, scratch: Floats
) -> None:
    """Take the share of the eliminated strip at column `earlier` off the strip at column `low`."""
    into, count = panel[stored(low, size) :], min(STRIP, width - low)
    if low >= width:
        into, count = update[stored(low - width, size - width) :], min(STRIP, size - low)
    strip, height, pivots = (
        panel[stored(earlier, size) :],
        size - earlier,
        min(STRIP, width - earlier),
    )
    step = _MIDDLE if size - low < 4 * STRIP else STRIP  # narrow blocks waste little above it
    for j in range(0, count, step):
        block, first = into[j * (size - low + 1) :], low - earlier + j
        _subtract(strip, height, 0, pivots, first, min(step, count - j), block, size - low, scratch)


@inner
def eliminate_strip(
    panel: Floats, size: int, width: int, first: int, pivots: Pivots, at: int, scratch: Floats
) -> None:
    """The strip at column `first`, once all earlier ones have been subtracted from it."""
    strip, height, count = panel[stored(first, size) :], size - first, min(STRIP, width - first)
    for low in range(0, count, _NARROW):
        block, corner = low - low % _MIDDLE, strip[low * (height + 1) :]
        if low == block:
            _subtract(
                strip, height, 0, low, low, min(_MIDDLE, count - low), corner, height, scratch
            )
        high = min(low + _NARROW, count)
        _subtract(strip, height, block, low, low, high - low, corner, height, scratch)
        for j in range(low, high):
            column, k = strip[j * height : (j + 1) * height], at + first + j
            for t in range(low, j):
                earlier = strip[t * height :]
                factor = earlier[j] * earlier[t]
                for i in range(j, height):
                    column[i] -= factor * earlier[i]
            column[j] = safe_pivot(column[j], pivots.sign[k], pivots.scale[k])
            inverse = pivots.inverse[k] = 1.0 / column[j]
            for i in range(j + 1, height):
                column[i] *= inverse


@inner
def _subtract(
    strip: Floats,
    height: int,
    begin: int,
    end: int,
    low: int,
    count: int,
    into: Floats,
    stride: int,
    scratch: Floats,
) -> None:
    """Take what the strip's pivots `begin:end` add to `count` columns from `low` on, off `into`."""
    if begin < end:
        for t in range(begin, end):
            pivot = strip[t * (height + 1)]
            for j in range(count):
                scratch[(t - begin) * count + j] = pivot * strip[t * height + low + j]
        left, rows = strip[begin * height + low :], height - low
        subtract_product(rows, count, end - begin, left, height, scratch, count, into, stride)


@inner
def forward(panel: Floats, size: int, width: int, vector: Floats) -> None:
    """Solve with L."""
    for low in range(0, width, STRIP):
        _forward(panel[stored(low, size) :], size - low, min(STRIP, width - low), vector[low:])


@inner
def backward(panel: Floats, size: int, width: int, vector: Floats) -> None:
    """Solve with L'."""
    for low in range((width - 1) // STRIP * STRIP, -1, -STRIP):
        _backward(panel[stored(low, size) :], size - low, min(STRIP, width - low), vector[low:])


@inner
def _forward(strip: Floats, size: int, width: int, vector: Floats) -> None:
    """Four columns at a time so that the vector is read a quarter as often."""
    whole = width - width % 4
    for j in range(0, whole, 4):
        a, b = strip[j * size :], strip[(j + 1) * size :]
        c, d = strip[(j + 2) * size :], strip[(j + 3) * size :]
        p = vector[j]
        q = vector[j + 1] - p * a[j + 1]
        r = vector[j + 2] - p * a[j + 2] - q * b[j + 2]
        s = vector[j + 3] - p * a[j + 3] - q * b[j + 3] - r * c[j + 3]
        vector[j + 1], vector[j + 2], vector[j + 3] = q, r, s
        for i in range(j + 4, size):
            vector[i] -= p * a[i] + q * b[i] + r * c[i] + s * d[i]
    for j in range(whole, width):
        a, p = strip[j * size :], vector[j]
        for i in range(j + 1, size):
            vector[i] -= p * a[i]


@inner
def _backward(strip: Floats, size: int, width: int, vector: Floats) -> None:
    whole = width - width % 4
    for j in range(width - 1, whole - 1, -1):
        a, p = strip[j * size :], 0.0
        for i in range(j + 1, size):
            p += a[i] * vector[i]
        vector[j] -= p
    for j in range(whole - 4, -1, -4):
        a, b = strip[j * size :], strip[(j + 1) * size :]
        c, d = strip[(j + 2) * size :], strip[(j + 3) * size :]
        p = q = r = s = 0.0
        for i in range(j + 4, size):
            value = vector[i]
            p, q, r, s = p + a[i] * value, q + b[i] * value, r + c[i] * value, s + d[i] * value
        s = vector[j + 3] - s
        r = vector[j + 2] - r - s * c[j + 3]
        q = vector[j + 1] - q - s * b[j + 3] - r * b[j + 2]
        vector[j] -= p + s * a[j + 3] + r * a[j + 2] + q * a[j + 1]
        vector[j + 1], vector[j + 2], vector[j + 3] = q, r, s
