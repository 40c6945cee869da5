"""Numbers to and from text, many at a time."""

import decimal
import re

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.formats.name_index import name_hashes
from slpcore.formats.text import LineError, quoted

# Enough digits that the sum of any two doubles, as printed, is exact.
EXACT = decimal.Context(prec=700, traps=[])
_FORTRAN = bytes.maketrans(b"dD", b"ee")


def parse_numbers(tokens: np.ndarray, lines: Ints) -> Floats:
    """Convert an array of byte strings. `lines` says where each stands, for the error."""
    try:
        twins = _twins(tokens)
        fresh = np.flatnonzero(twins == np.arange(len(tokens)))
        values = np.empty(len(tokens))
        values[fresh] = np.fromiter(map(float, tokens[fresh].tolist()), np.float64, len(fresh))
        values = values[twins]
        if b"_" not in tokens[fresh].tobytes() and not np.isnan(values).any():  # Python reads 1_0
            return values
    except ValueError:
        pass
    return np.fromiter(map(_parse, tokens.tolist(), lines), np.float64, len(tokens))


def exact_decimal(token: bytes) -> decimal.Decimal:
    """The number that `parse_numbers` would round."""
    return EXACT.create_decimal(token.translate(_FORTRAN).decode())


def format_numbers(values: Floats, form: str = "{}") -> np.ndarray:
    """The shortest texts that read back exactly, put into `form`, as an array of objects."""
    distinct, where = np.unique(values + 0.0, return_inverse=True)  # adding zero turns -0 into 0
    before, after = form.split("{}")
    texts = [f"{before}{repr(value).removesuffix('.0')}{after}" for value in distinct.tolist()]
    return np.array(texts, dtype=object)[where]


def join_columns(*columns: np.ndarray | str) -> str:
    """The text of a table, from arrays of strings and strings that every line shares."""
    count = max(len(column) for column in columns if not isinstance(column, str))
    table = np.empty((count, len(columns)), dtype=object)
    for at, column in enumerate(columns):
        table[:, at] = column
    return "".join(table.ravel().tolist())


def batches(count: int, size: int = 100_000) -> list[slice]:
    """Slices that keep the text in memory small, and Ctrl-C prompt."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _twins(tokens: np.ndarray) -> Ints:
    """For each token, the place of one that stands for it. Most of a file's numbers are repeats."""
    places = np.arange(len(tokens))
    if tokens.itemsize % 8:
        return places
    slots = (name_hashes(tokens) >> np.uint64(49)).astype(np.intp)
    table = np.empty(1 << 15, np.intp)
    table[slots] = places
    twins = table[slots]
    return np.where(tokens[twins] == tokens, twins, places)


def _parse(token: bytes, line: int) -> float:
    try:
        value = float(token.translate(_FORTRAN).replace(b"_", b"?"))
    except ValueError:
        comma = re.fullmatch(rb"[-+]?[\d.]*,[\d,.]+([eEdD][-+]?\d+)?", token)
        hint = ": use a decimal point, and no thousands separator" if comma else ""
        raise LineError(line, f"{quoted(token)} is not a number{hint}") from None
    if value != value:
        raise LineError(line, f"{quoted(token)} is NaN, which no model may hold")
    return value
