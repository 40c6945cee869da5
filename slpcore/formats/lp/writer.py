"""Writing the CPLEX LP format, in the part of it that HiGHS and GLPK read too."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from slpcore.formats.lp.reader import UPPER_HALF
from slpcore.formats.names import ESCAPED, Spelling
from slpcore.formats.numerals import batches, format_numbers, join_columns
from slpcore.model.lp import LinearProgram

_FORBIDDEN = r"\x00-\x20*+\-/:<=>\[\\\]^\x7f-\U0010ffff"
_KEYWORDS = (
    r"(?:max|min)(?:imi[sz]e|imum)?|subject|such|s\.t\.?|st\.?|bounds?|free|generals?|gen"
    "|integers?|int|binary|binaries|bin|semis?|sos|end|lazy|user|pwlobj"
)
# HiGHS reads a number from the start of `inflow` and of `nano`.
_BAD_START = rf"[\d.;(]|(?i:inf|nan|(?:{_KEYWORDS})(?:\n|$))"
_TERMS_PER_LINE = 4


def lp_text(lp: LinearProgram) -> Iterator[str]:
    lower, upper = lp.row_lower, lp.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    names = Spelling(lp, _FORBIDDEN, _BAD_START, escape=bool(ranged.any()))
    if names.escaped:
        yield f"\\ {ESCAPED}\n"
    if names.title:
        yield f"\\Problem name: {names.title}\n"

    # Every column is in the objective, since the first mention fixes its place.
    yield f"{'Maximize' if lp.maximize else 'Minimize'}\n {names.unused('cost')}:"
    for some in batches(lp.num_cols):
        place = np.arange(some.start, some.stop)
        yield join_columns(_breaks(place), _factors(lp.cost[some]), names.cols[some])
    if lp.offset:
        yield _factors(np.array([lp.offset]))[0].rstrip()

    # Most readers take no `3 <= x + y <= 40`, so a ranged row is written twice.
    yield "\nSubject To\n"
    source = np.repeat(np.arange(lp.num_rows), 1 + ranged)
    second = np.diff(source, prepend=-1) == 0
    matrix = lp.matrix.tocsr()
    for some in batches(len(source), 20_000):
        rows = source[some]
        labels = (
            " " + names.rows[rows] + np.where(second[some], UPPER_HALF + ":", ":").astype(object)
        )
        at_most = second[some] | (np.isinf(lower[rows]) & np.isfinite(upper[rows]))
        relation = np.select([at_most, lower[rows] == upper[rows]], [" <= ", " = "], " >= ")
        sides = np.where(at_most, upper[rows], np.maximum(lower[rows], -1e30))
        endings = relation.astype(object) + format_numbers(sides, "{}\n")
        yield _rows(matrix[rows], labels, endings, names.cols)

    bounded = np.flatnonzero((lp.col_lower != 0) | np.isfinite(lp.col_upper))
    if len(bounded):
        yield "Bounds\n"
    for some in batches(len(bounded)):
        cols = bounded[some]
        before = format_numbers(lp.col_lower[cols], " {} <= ")
        after = format_numbers(lp.col_upper[cols], " <= {}\n")
        after[np.isinf(lp.col_upper[cols])] = " <= +inf\n"
        yield join_columns(before, names.cols[cols], after)
    whole = np.flatnonzero(lp.integer)
    if len(whole):
        yield "Generals\n"
    for some in batches(len(whole)):
        yield join_columns(" ", names.cols[whole[some]], "\n")
    yield "End\n"


def _rows(
    matrix: sparse.csr_array, labels: np.ndarray, endings: np.ndarray, cols: np.ndarray
) -> str:
    counts = np.diff(matrix.indptr)
    row = np.repeat(np.arange(len(counts)), counts)
    if len(cols):
        labels[counts == 0] += f" 0 {cols[0]}"  # a row needs a term
    # Each row is its label, three pieces for each term, and its ending.
    pieces = np.empty(2 * len(counts) + 3 * matrix.nnz, dtype=object)
    starts = 2 * np.arange(len(counts)) + 3 * matrix.indptr[:-1]
    pieces[starts], pieces[starts + 1 + 3 * counts] = labels, endings
    place = np.arange(matrix.nnz) - matrix.indptr[row]
    at = starts[row] + 1 + 3 * place
    pieces[at], pieces[at + 1] = _breaks(place), _factors(matrix.data)
    pieces[at + 2] = cols[matrix.indices]
    return "".join(pieces.tolist())


def _breaks(place: np.ndarray) -> np.ndarray:
    full = (place > 0) & (place % _TERMS_PER_LINE == 0)
    return np.array(["", "\n  "], dtype=object)[full.astype(int)]


def _factors(values: np.ndarray) -> np.ndarray:
    texts = np.empty(len(values), dtype=object)
    negative = values < 0
    texts[negative] = format_numbers(-values[negative], " - {} ")
    texts[~negative] = format_numbers(values[~negative], " + {} ")
    return texts
