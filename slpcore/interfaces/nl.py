"""The linear part of AMPL's NL format, in its text form, as Pyomo writes it."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats
from slpcore.errors import InputError
from slpcore.interfaces.common import not_an_lp
from slpcore.model.lp import LinearProgram

_HEADER_LINES = 10


def read_nl(path: Path) -> LinearProgram:
    """Names are in files of their own beside it, if they were asked for."""
    try:
        with open(path, encoding="utf-8", errors="replace") as file:
            if file.read(1) != "g":
                raise InputError(f"{path} is not an NL file in text form")
            lines = (line.partition("#")[0].split() for line in file)
            return _parse(lines, _names(path.with_suffix(".row")), _names(path.with_suffix(".col")))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _names(path: Path) -> list[str]:
    return path.read_text("utf-8", "replace").splitlines() if path.exists() else []


def _parse(lines: Iterator[list[str]], row_names: list[str], col_names: list[str]) -> LinearProgram:
    header = [list(map(int, words)) for words in _take(lines, _HEADER_LINES)]
    cols, rows, objectives = header[1][:3]
    if objectives > 1:
        raise InputError("the model has more than one active objective")
    if any(header[2][2:4]):
        raise not_an_lp("the model has a complementarity condition")
    if any(header[2][:2]) or any(header[9]):  # the second counts shared nonlinear expressions
        where = f"the constraint {row_names[0]}" if row_names else "a constraint"  # they come first
        raise not_an_lp(f"{where if header[2][0] else 'the objective'} is not linear")

    maximize = False
    constants = np.zeros(rows + 1)  # here and in `entries`, the last row is the objective
    entries: list[float] = []  # row, column, value, row, ...
    ranges = {"r": np.zeros((0, 2)), "b": np.zeros((0, 2))}
    for first, *rest in lines:
        kind, number = first[0], int(first[1:] or 0)
        row = rows if kind in "OG" else number
        if kind in "JG":
            for col, value in _take(lines, int(rest[0])):
                entries += row, int(col), float(value)
        elif kind in "CO":
            constants[row] = float(_take(lines, 1)[0][0].removeprefix("n"))
            maximize |= rest == ["1"]
        elif kind in ranges:
            ranges[kind] = _ranges(_take(lines, rows if kind == "r" else cols))
        elif kind == "S" and rest[1] in ("sosno", "sos"):
            raise not_an_lp("the model has special ordered sets (SOS)")
        elif kind in "Sxdk":  # other suffixes, starting points, and the columns' lengths
            _take(lines, int(rest[0]) if kind == "S" else number)
        else:
            raise not_an_lp(f"the model has an NL segment of the kind {kind}")
    if (len(ranges["r"]), len(ranges["b"]), len(entries)) != (rows, cols, 3 * sum(header[7])):
        raise ValueError("it holds less or more than its header says")

    table = np.reshape(entries, (-1, 3)).T
    matrix = sparse.csr_array((table[2], tuple(table[:2].astype(np.intp))), (rows + 1, cols))
    return LinearProgram(
        matrix[:-1],
        matrix[-1:].toarray()[0],
        row_lower=ranges["r"][:, 0] - constants[:-1],
        row_upper=ranges["r"][:, 1] - constants[:-1],
        col_lower=ranges["b"][:, 0],
        col_upper=ranges["b"][:, 1],
        maximize=maximize,
        offset=constants[-1],
        row_names=row_names[:rows] or None,
        col_names=col_names or None,
        integer=np.arange(cols) >= cols - sum(header[6]),  # they come last
    )


def _take(lines: Iterator[list[str]], count: int) -> list[list[str]]:
    taken = list(islice(lines, count))
    if len(taken) < count:
        raise ValueError("it ends too soon")
    return taken


def _ranges(lines: list[list[str]]) -> Floats:
    pairs = np.full((len(lines), 2), [-np.inf, np.inf])
    for pair, (kind, *values) in zip(pairs, lines, strict=True):
        if kind not in ("0", "1", "2", "3", "4"):  # a range, at most, at least, free, equal
            raise ValueError(f"a bound is of the unknown kind {kind}")
        if kind in "024":
            pair[0] = float(values[0])
        if kind in "014":
            pair[1] = float(values[-1])
    return pairs
