"""Writing free-format MPS. With short names and numbers it is valid fixed format too."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from scipy import sparse

from slpcore.errors import InputError
from slpcore.formats.names import ESCAPED, Spelling
from slpcore.formats.numerals import EXACT, batches, format_numbers, join_columns
from slpcore.model.lp import LinearProgram

_FORBIDDEN = r"\x00-\x20\x7f\ufeff"
# Comments, and words that HiGHS takes for a heading wherever they start a line.
_BAD_START = r"[*$]|(?i:'MARKER'|NAME|OBJSENSE|QSECTION|QCMATRIX|CSECTION)(?:\n|$)"


def mps_text(lp: LinearProgram) -> Iterator[str]:
    names = Spelling(lp, _FORBIDDEN, _BAD_START)
    lower, upper = lp.row_lower, lp.row_upper
    for row in np.flatnonzero(lower > upper)[:1]:
        raise InputError(
            f"row {lp.row_name(row)!r} has its lower bound above its upper bound, "
            "which MPS cannot express; an .lp file can"
        )
    objective = names.unused("COST")
    # The objective is row 0 from here on.
    rows = np.array([f"{name:8}  " for name in (objective, *names.rows)], dtype=object)
    cols = np.array([f"{name:8}  " for name in names.cols], dtype=object)

    if names.escaped:
        yield f"* {ESCAPED}\n"
    yield f"NAME          {names.title}".rstrip(" ") + "\n"
    if lp.maximize:
        yield "OBJSENSE\n    MAX\n"
    yield f"ROWS\n N  {objective}\n"
    kinds = np.select([lower == upper, np.isfinite(lower), np.isfinite(upper)], [0, 1, 2], 3)
    types = np.array([" E  ", " G  ", " L  ", " N  "], dtype=object)[kinds]
    for some in batches(lp.num_rows):
        yield join_columns(types[some], names.rows[some], "\n")

    yield "COLUMNS\n"
    counts = np.diff(lp.matrix.indptr)
    priced = np.flatnonzero((lp.cost != 0) | (counts == 0))  # a column exists by its entries
    cost = sparse.csc_array((lp.cost[priced], (0 * priced, priced)), shape=(1, lp.num_cols))
    table = sparse.vstack([cost, lp.matrix], format="csc").tocoo()
    whole = lp.integer[table.col]
    turns = np.diff(whole, prepend=False)  # the entries before which a marker stands
    marker = f"    {names.unused('MARKER'):8}  'MARKER'                 "
    indents = np.array(["    ", f"{marker}'INTEND'\n    ", f"{marker}'INTORG'\n    "], dtype=object)
    for some in batches(table.nnz):
        indent = indents[turns[some] * (1 + whole[some])]
        values = format_numbers(table.data[some], "{}\n")
        yield join_columns(indent, cols[table.col[some]], rows[table.row[some]], values)
    if whole[-1:].any():
        yield f"{marker}'INTEND'\n"

    yield "RHS\n"
    rhs = np.concatenate([[-lp.offset], np.select([kinds < 2, kinds == 2], [lower, upper])])
    given, start = np.flatnonzero(rhs), f"    {names.unused('RHS'):8}  "
    for some in batches(len(given)):
        yield join_columns(start, rows[given[some]], format_numbers(rhs[given[some]], "{}\n"))

    ranged = np.flatnonzero((kinds == 1) & np.isfinite(upper))
    if len(ranged):
        yield "RANGES\n"
    start = f"    {names.unused('RANGE'):8}  "
    for some in batches(len(ranged)):
        at = ranged[some]
        ends = (map(Decimal, format_numbers(side[at])) for side in (upper, lower))
        widths = np.array([f"{width}\n" for width in map(EXACT.subtract, *ends)], dtype=object)
        yield join_columns(start, rows[at + 1], widths)

    yield from _bounds(lp, names, cols)
    yield "ENDATA\n"


def _bounds(lp: LinearProgram, names: Spelling, padded: np.ndarray) -> Iterator[str]:
    lower, upper = lp.col_lower, lp.col_upper
    if ((lower != 0) | np.isfinite(upper) | lp.integer).any():
        yield "BOUNDS\n"
    label = f"{names.unused('BOUND'):8}  "
    fixed = lower == upper
    for kind, chosen, values in (
        ("FR", np.isinf(lower) & np.isinf(upper), None),
        ("MI", np.isinf(lower) & np.isfinite(upper), None),
        ("FX", fixed, lower),
        # Readers differ on a negative upper bound that comes alone.
        ("LO", ~fixed & np.isfinite(lower) & ((lower != 0) | (upper < 0)), lower),
        ("UP", ~fixed & np.isfinite(upper), upper),
        # Unless told, some readers give an integer column an upper bound of 1.
        ("PL", lp.integer & np.isfinite(lower) & np.isinf(upper), None),
    ):
        cols = np.flatnonzero(chosen)
        for some in batches(len(cols)):
            at, start = cols[some], f" {kind} {label}"
            if values is None:
                yield join_columns(start, names.cols[at], "\n")
            else:
                yield join_columns(start, padded[at], format_numbers(values[at], "{}\n"))
