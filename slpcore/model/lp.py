"""A sparse linear program."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints
from slpcore.errors import InputError
from slpcore.model.scenarios import ScenarioTree

INFINITE_BOUND = 1e20  # HiGHS's convention, which most LP files share
LARGEST_COEFFICIENT = 1e15  # that HiGHS is meant for. An LP may have more, in other units.
LARGEST_COUNT = 2**31 - 1  # of rows, columns or nonzeros: indices have 32 bits, here and in HiGHS
_LARGEST_COST = 1e150  # so that a product of two still fits a double


class LinearProgram:
    """Optimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and bounds on x.

    A bound may be one number for all. `stages`, if known, gives each column's period.
    `integer` says of each column whether it must be a whole number.
    `tree` is set by `read` if the LP is a stochastic one, written out.
    Treat the arrays as read-only, and use `replace` for a changed copy.
    """

    def __init__(
        self,
        matrix: Any,
        cost: ArrayLike,
        *,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        col_lower: ArrayLike = 0.0,
        col_upper: ArrayLike = np.inf,
        maximize: bool = False,
        offset: float = 0.0,
        row_names: Sequence[str] | None = None,
        col_names: Sequence[str] | None = None,
        name: str = "",
        stages: ArrayLike | None = None,
        integer: ArrayLike | None = None,
        tree: ScenarioTree | None = None,
    ) -> None:
        self.matrix: sparse.csc_array = _matrix(matrix)
        rows, cols = self.matrix.shape
        self.cost = _vector("cost", cost, cols)
        self.row_lower = _bound("row_lower", row_lower, rows)
        self.row_upper = _bound("row_upper", row_upper, rows)
        self.col_lower = _bound("col_lower", col_lower, cols)
        self.col_upper = _bound("col_upper", col_upper, cols)
        self.maximize = bool(maximize)
        self.offset = float(_vector("offset", offset, 1)[0])
        self.row_names = _names("row_names", row_names, rows)
        self.col_names = _names("col_names", col_names, cols)
        self.name = name
        self.stages: Ints | None = None if stages is None else _stages(stages, cols)
        self.integer = _flags(integer, cols)
        self.tree = tree
        self._refuse_bad_numbers()

    @classmethod
    def from_blocks(cls, blocks: Sequence["Block"], *, maximize: bool = False) -> "LinearProgram":
        """Join periods into a staircase, as the report writes one."""
        if not blocks:
            raise InputError("a staircase needs at least one block")
        periods = [block._alone(t) for t, block in enumerate(blocks)]
        matrix = sparse.block_diag([period.matrix for period in periods], format="csc")
        first_rows = np.cumsum([0] + [period.num_rows for period in periods])
        first_cols = np.cumsum([0] + [period.num_cols for period in periods])
        links = []
        for t, block in enumerate(blocks):
            if block.B is None:
                continue
            if t + 1 == len(blocks):
                raise InputError(f"block {t + 1} is the last, so it can have no B")
            link = _matrix(block.B).tocoo()
            shape = (periods[t + 1].num_rows, periods[t].num_cols)
            if link.shape != shape:
                raise InputError(f"block {t + 1}: B has shape {link.shape}, not {shape}")
            links.append((link.data, link.row + first_rows[t + 1], link.col + first_cols[t]))
        if links:
            data, rows, cols = map(np.concatenate, zip(*links, strict=True))
            matrix = matrix + sparse.csc_array((data, (rows, cols)), shape=matrix.shape)
        vectors: dict[str, Any] = {
            key: np.concatenate([getattr(period, key) for period in periods])
            for key in ("cost", "row_lower", "row_upper", "col_lower", "col_upper")
        }
        stages = np.repeat(np.arange(len(periods)), np.diff(first_cols))
        return cls(matrix, maximize=maximize, stages=stages, **vectors)

    @property
    def num_rows(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def num_cols(self) -> int:
        return int(self.matrix.shape[1])

    def row_name(self, index: int) -> str:
        return f"R{index + 1}" if self.row_names is None else self.row_names[index]

    def col_name(self, index: int) -> str:
        return f"C{index + 1}" if self.col_names is None else self.col_names[index]

    def replace(self, **changes: Any) -> "LinearProgram":
        """A copy with the given constructor arguments changed."""
        integer = self.integer if self.integer.any() else None  # which fits any other matrix
        lp = LinearProgram(**{**vars(self), "integer": integer, **changes})
        if lp.matrix.shape != self.matrix.shape:
            lp.tree = None
        return lp

    def __repr__(self) -> str:
        whole = f" ({np.count_nonzero(self.integer)} integer)" if self.integer.any() else ""
        return (
            f"<LinearProgram {self.name!r}: {self.num_rows} rows, {self.num_cols} columns{whole}, "
            f"{self.matrix.nnz} nonzeros>"
        )

    def _refuse_bad_numbers(self) -> None:
        if not np.isfinite(self.offset):
            raise InputError(f"the objective's offset is {self.offset}")
        for what, values, good, name in (
            ("cost of column", self.cost, np.abs(self.cost) <= _LARGEST_COST, self.col_name),
            ("lower bound of column", self.col_lower, self.col_lower < np.inf, self.col_name),
            ("upper bound of column", self.col_upper, self.col_upper > -np.inf, self.col_name),
            ("lower bound of row", self.row_lower, self.row_lower < np.inf, self.row_name),
            ("upper bound of row", self.row_upper, self.row_upper > -np.inf, self.row_name),
        ):
            if not good.all():
                at = int(np.argmin(good))
                raise InputError(f"the {what} {name(at)} is {_fault(values[at])}")
        good = (self.matrix.data < INFINITE_BOUND) & (self.matrix.data > -INFINITE_BOUND)
        if not good.all():
            at = int(np.argmin(good))
            col = self.col_name(int(np.searchsorted(self.matrix.indptr, at, side="right")) - 1)
            row = self.row_name(self.matrix.indices[at])
            fault = _fault(self.matrix.data[at])
            raise InputError(f"the coefficient of column {col} in row {row} is {fault}")


@dataclass(frozen=True, eq=False)
class Block:
    """One period t: its rows are `b <= B[t-1] @ x[t-1] + A @ x[t] <= b_upper`, its cost `c`.

    `B` has this period's columns and the next period's rows, as in the report.
    """

    A: Any
    c: ArrayLike
    b: ArrayLike = -np.inf
    B: Any = None
    b_upper: ArrayLike = np.inf
    lower: ArrayLike = 0.0
    upper: ArrayLike = np.inf

    def _alone(self, index: int) -> LinearProgram:
        try:
            return LinearProgram(
                self.A,
                self.c,
                row_lower=self.b,
                row_upper=self.b_upper,
                col_lower=self.lower,
                col_upper=self.upper,
            )
        except InputError as error:
            raise InputError(f"block {index + 1}: {error}") from None


def as_minimization(lp: LinearProgram) -> LinearProgram:
    """The same problem with a maximised objective negated. Every method works on this form."""
    return lp.replace(cost=-lp.cost, offset=-lp.offset, maximize=False) if lp.maximize else lp


def require_size(**counts: int) -> None:
    """Refuse a model whose indices would overflow. The keywords say what is counted."""
    for what, count in counts.items():
        if count > LARGEST_COUNT:
            raise InputError(
                f"the model has at least {count:,} {what}, and slpcore takes {LARGEST_COUNT:,}"
            )


def _fault(value: float) -> str:
    return "NaN" if np.isnan(value) else f"{value:g}, which is out of range"


def _matrix(given: Any) -> sparse.csc_array:
    if sparse.issparse(given):  # before the conversion, which would take gigabytes
        require_size(rows=given.shape[0], columns=given.shape[-1], nonzeros=given.nnz)
    try:
        source = given if sparse.issparse(given) else np.asarray(given, dtype=np.float64)
        matrix = sparse.csc_array(source, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the matrix is not a two-dimensional array of numbers: {error}") from None
    if not (matrix.has_canonical_format and np.all(matrix.data != 0)):
        matrix = matrix.copy()  # the caller's arrays stay as they were
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    require_size(nonzeros=matrix.nnz)
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def _vector(what: str, given: ArrayLike, size: int) -> Floats:
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} is not an array of numbers: {error}") from None
    if values.ndim == 0:
        return np.full(size, values)
    if values.shape != (size,):
        raise InputError(f"{what} has shape {values.shape}, but the matrix needs {size} entries")
    return np.ascontiguousarray(values)


def _bound(what: str, given: ArrayLike, size: int) -> Floats:
    values = _vector(what, given, size)
    huge = np.isfinite(values) & ((values >= INFINITE_BOUND) | (values <= -INFINITE_BOUND))
    return np.where(huge, np.copysign(np.inf, values), values) if huge.any() else values


def _flags(given: ArrayLike | None, size: int) -> Bools:
    if given is None:
        return np.zeros(size, bool)
    if isinstance(given, np.ndarray) and given.dtype == bool and given.shape == (size,):
        return given
    values = _vector("integer", given, size)
    for at in np.flatnonzero((values != 0) & (values != 1))[:1]:
        raise InputError(f"integer[{at}] is {values[at]:g}: give True or False for each column")
    return values == 1


def _names(what: str, given: Sequence[str] | None, size: int) -> Sequence[str] | None:
    if given is not None and len(given) != size:
        raise InputError(f"{what} has {len(given)} entries, but the matrix needs {size}")
    return given


def _stages(given: ArrayLike, size: int) -> Ints:
    """Renumber the periods 0, 1, 2, ... in their order."""
    if isinstance(given, np.ndarray) and given.dtype == np.intp and given.shape == (size,):
        small = size and given.min() >= 0 and given.max() < 2 * size
        if small:  # they can be counted, which is quicker than sorting
            return (np.cumsum(np.bincount(given) > 0) - 1)[given]
    values = _vector("stages", given, size)
    if not np.isfinite(values).all():
        raise InputError(f"stages[{np.argmin(np.isfinite(values))}] is not a finite number")
    return np.unique(values, return_inverse=True)[1]
