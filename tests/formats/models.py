"""One small model in both formats, and ways to compare models."""

import numpy as np

from slpcore import LinearProgram, read
from slpcore.formats.names import all_names

MPS = """\
NAME          SHOP
OBJSENSE
    MAX
ROWS
 N  GAIN
 L  WOOD
 G  ORDERS
COLUMNS
    CHAIR     GAIN                 3   WOOD                 2
    CHAIR     ORDERS               1
    TABLE     GAIN               5.5   WOOD                 4
RHS
    RHS       WOOD                20   ORDERS               1
BOUNDS
 UP BND       CHAIR                6
ENDATA
"""

LP = """\
Maximize
 GAIN: 3 CHAIR + 5.5 TABLE
Subject To
 WOOD: 2 CHAIR + 4 TABLE <= 20
 ORDERS: CHAIR >= 1
Bounds
 CHAIR <= 6
End
"""

SHOP = LinearProgram(
    [[2, 4], [1, 0]],
    [3, 5.5],
    row_lower=[-np.inf, 1],
    row_upper=[20, np.inf],
    col_upper=[6, np.inf],
    maximize=True,
    row_names=["WOOD", "ORDERS"],
    col_names=["CHAIR", "TABLE"],
)


def read_as(folder, content, **keywords):
    path = folder / "model"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(path, **keywords)


def changed(text, old, new):
    assert old in text
    return text.replace(old, new)


def assert_same(found, expected, names=True):
    assert found.matrix.shape == expected.matrix.shape
    assert (found.matrix != expected.matrix).nnz == 0
    for key in ("cost", "row_lower", "row_upper", "col_lower", "col_upper", "offset", "maximize"):
        np.testing.assert_array_equal(getattr(found, key), getattr(expected, key), key)
    np.testing.assert_array_equal(found.integer, expected.integer)
    if names:
        assert all_names(found) == all_names(expected)
