"""How large an LP's quantities are by nature, whatever units it is written in.

A *demand* is a bound that rules out zero. It is the surest sign of size, as any other limit may
stand for none, and a fixed column may hold the noise of an earlier answer.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from slpcore.arrays import Bools, Floats, Ints, dot
from slpcore.clock import charge
from slpcore.model.lp import LinearProgram

_ROUND_OFF = 1e-15  # a bound this small is what 0.3 - 0.1 - 0.2 leaves, and sets no scale
# What an earlier solve may leave: beside an ordinary bound, beside such a demand, or linked to one.
_LEFT_OVER, _ORDINARY = (1e-12, 1e-10, 1e-7), (0.1, 1e6)
_SAMPLE = 2000
_SMALL = 20_000  # entries, up to which a single odd number makes the units odd
# An LP's own units serve if its entries lie in this range, and its demands and its costs within
# these factors of each other.
_ENTRIES, _DEMANDS, _COSTS = (1e-6, 3e4), 1e6, 1e13
_VAST_ENTRY = 1e9  # even one such makes them odd
# Costs may be penalties and limits may be idle, so they settle only what nothing else does.
_COST_WEIGHT, _LIMIT_WEIGHT, _NO_WEIGHT = 2.0**-5, 2.0**-10, 2.0**-30
_OUTLIER = 16  # powers of two


@dataclass(frozen=True, eq=False)
class Sizes:
    """`rows` and `cols` are the powers of two that make all lines alike when divided out."""

    rows: Floats
    cols: Floats
    odd: bool  # if not, those are all 1
    value: float  # a modest value of such a line
    price: float  # a modest cost of such a column
    objective: float  # below this size a gap is absolute
    nothing: float = _ROUND_OFF  # a bound up to this is noise


_known: WeakKeyDictionary[LinearProgram, Sizes] = WeakKeyDictionary()


def sizes_of(lp: LinearProgram) -> Sizes:
    if lp not in _known:
        rows, cols = _ones(lp)
        odd, nothing = _has_odd_entries(lp), _ROUND_OFF
        demands, costs = _demands(lp, rows, cols, nothing), _costs(lp, cols)
        if not odd:
            nothing = _left_over(lp, demands)
            demands = demands[demands > nothing]
        if odd := odd or _spread(lp, demands) > _DEMANDS or _spread(lp, costs) > _COSTS:
            rows, cols = _fitted(lp, nothing)
            demands, costs = _demands(lp, rows, cols, nothing), _costs(lp, cols)
        value = (
            float(demands[len(demands) // 4])
            if len(demands)
            else _undemanding(lp, rows, cols, nothing)
        )
        price = float(costs[len(costs) // 10]) if len(costs) else 1.0  # most may be penalties
        objective = min(1.0, value * price, abs(lp.offset) or 1.0)
        _known[lp] = Sizes(rows, cols, odd, value, price, objective, nothing)
        charge("sizes", lp.matrix, fitted=odd * lp.matrix.nnz)
    return _known[lp]


def declare(lp: LinearProgram, sizes: Sizes) -> None:
    """For an LP with the same lines, in the same units, as one that has been measured."""
    _known[lp] = sizes


def declare_even(lp: LinearProgram, value: float, price: float, objective: float) -> None:
    """For an LP that was made from one whose lines are alike. It need not be measured again."""
    _known[lp] = Sizes(*_ones(lp), False, value, price, objective)


def value_at(lp: LinearProgram, x: Floats, activity: Floats) -> float:
    """As `Sizes.value`, but raised by the limits that this plan comes near."""
    sizes, found = sizes_of(lp), []
    for values, lower, upper, units in (
        (activity, lp.row_lower, lp.row_upper, sizes.rows),
        (x, lp.col_lower, lp.col_upper, sizes.cols),
    ):
        at = sample(len(values))
        held = np.minimum(np.maximum(2 * values[at], lower[at]), upper[at])
        at_lower, at_upper = held == lower[at], held == upper[at]
        met = at_lower | at_upper if values is activity else at_lower ^ at_upper
        met &= np.abs(held) > sizes.nothing
        found.append(np.abs(held[met]) / units[at][met])
    bounds = np.sort(np.concatenate([*found, [sizes.value]]))
    return max(sizes.value, float(bounds[len(bounds) // 4]))


def sample(count: int) -> Ints | slice:
    """Places spread by the golden ratio, as even steps could meet the same row of each period."""
    if count <= _SAMPLE:
        return slice(None)
    return (np.arange(_SAMPLE) * 0.6180339887498949 % 1 * count).astype(np.intp)


def _ones(lp: LinearProgram) -> tuple[Floats, Floats]:
    return np.broadcast_to(1.0, lp.num_rows), np.broadcast_to(1.0, lp.num_cols)


def _demanding(lp: LinearProgram, nothing: float) -> tuple[Bools, Bools]:
    rows = (lp.row_lower > nothing) | (lp.row_upper < -nothing)
    cols = (lp.col_lower > nothing) | (lp.col_upper < -nothing)
    return rows, cols & (lp.col_lower < lp.col_upper)


def _demands(lp: LinearProgram, rows: Floats, cols: Floats, nothing: float) -> Floats:
    """A sample of them, in rising order."""
    found, lines = [], ((lp.row_lower, lp.row_upper, rows), (lp.col_lower, lp.col_upper, cols))
    for demanding, (lower, upper, units) in zip(_demanding(lp, nothing), lines, strict=True):
        at = np.flatnonzero(demanding)
        at = at[sample(len(at))]
        found.append(np.maximum(lower[at], -upper[at]) / units[at])
    return np.sort(np.concatenate(found))


def _left_over(lp: LinearProgram, demands: Floats) -> float:
    """Up to what size a bound is noise, in an LP whose entries are ordinary.

    Such entries cannot link lines of very different sizes. Unlinked parts may differ in units.
    """
    if len(demands) and demands[0] > _LEFT_OVER[2]:
        return max(_ROUND_OFF, _LEFT_OVER[1] * min(1.0, float(demands[-1])))
    lower, upper = np.append(lp.row_lower, lp.col_lower), np.append(lp.row_upper, lp.col_upper)
    ends = np.abs([lower, upper])
    ordinary = ((ends >= _ORDINARY[0]) & (ends < _ORDINARY[1])).any(axis=0)
    demanding = np.concatenate(_demanding(lp, _ROUND_OFF))
    slight = demanding & (np.maximum(lower, -upper) <= _LEFT_OVER[2])
    if not ordinary.any():
        return _ROUND_OFF
    if slight.any():
        graph = sparse.block_array([[None, lp.matrix], [lp.matrix.T, None]])
        parts = sparse.csgraph.connected_components(graph, directed=False)[1]
        if np.isin(parts[slight], parts[ordinary]).mean() >= 0.5:
            return _LEFT_OVER[2]
    return _LEFT_OVER[int((demanding & ordinary).any())]


def _undemanding(lp: LinearProgram, rows: Floats, cols: Floats, nothing: float) -> float:
    """A large fixed value, or else the least limit. All may be idle, so it is at most a unit."""
    fixed = (lp.col_lower == lp.col_upper) & (np.abs(lp.col_lower) > nothing)
    if len(values := np.sort(np.abs(lp.col_lower[fixed]) / cols[fixed])):
        return float(values[3 * len(values) // 4])
    limits = np.abs(np.concatenate([lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper]))
    units = np.concatenate([rows, rows, cols, cols])
    unit = 1 / float(cols.min()) if len(cols) else 1.0
    return float(np.min(limits / units, where=limits > nothing, initial=unit))


def _costs(lp: LinearProgram, cols: Floats) -> Floats:
    """A sample of those that are not zero, in rising order."""
    at = np.flatnonzero(lp.cost != 0)
    at = at[sample(len(at))]
    return np.sort(np.abs(lp.cost[at]) * cols[at])


def _has_odd_entries(lp: LinearProgram) -> bool:
    data = lp.matrix.data
    if max(data.max(initial=0.0), -data.min(initial=0.0)) >= _VAST_ENTRY:
        return True
    least, most = _ends(
        lp, np.sort(np.abs(data if len(data) <= _SMALL else data[sample(len(data))]))
    )
    return not _ENTRIES[0] <= least <= most <= _ENTRIES[1]


def _spread(lp: LinearProgram, rising: Floats) -> float:
    least, most = _ends(lp, rising)
    return most / least


def _ends(lp: LinearProgram, rising: Floats) -> tuple[float, float]:
    """Fitting a large LP takes as long as solving it may, so its rarest numbers do not count."""
    rare = 0 if lp.matrix.nnz <= _SMALL else len(rising) // 50
    return (float(rising[rare]), float(rising[-1 - rare])) if len(rising) else (1.0, 1.0)


def _fitted(lp: LinearProgram, nothing: float) -> tuple[Floats, Floats]:
    """Least squares on logarithms: each term is as large as its row, and each line as its bound.

    A change of units moves the answer by just that change. The objective is one more row, and the
    bounds and the offset tie each line to the number 1.
    """
    lower, upper = np.append(lp.row_lower, lp.col_lower), np.append(lp.row_upper, lp.col_upper)
    ends, demanding = np.abs([lower, upper]), np.concatenate(_demanding(lp, nothing))
    bounds = ends.min(axis=0, where=ends > nothing, initial=np.inf)
    ties = np.where(demanding, 1.0, _LIMIT_WEIGHT * np.isfinite(bounds))
    targets = np.log2(np.where(ties > 0, bounds, 1.0))
    ties = np.insert(ties, lp.num_rows, _LIMIT_WEIGHT * _COST_WEIGHT * (lp.offset != 0))
    targets = np.insert(targets, lp.num_rows, np.log2(abs(lp.offset) or 1.0))
    links = sparse.vstack([lp.matrix.tocsr(), sparse.csr_array(lp.cost[None])], format="csr")
    links.data = np.abs(links.data)
    in_row, in_col = (links.max(axis=axis).toarray().ravel() for axis in (1, 0))
    around = np.minimum(np.repeat(in_row, np.diff(links.indptr)), in_col[links.indices])
    logs, weights = np.log2(links.data), 1.0 * (links.data > _ROUND_OFF * around)
    weights[lp.matrix.nnz :] *= _COST_WEIGHT

    def excess(found: Floats) -> Floats:
        """Of each term over its row."""
        rows, cols = np.split(found, [lp.num_rows + 1])
        return logs + cols[links.indices] - np.repeat(rows, np.diff(links.indptr))

    found = _least_squares(links, logs, weights, targets, ties, np.zeros(len(ties)))
    # Penalties and idle limits fit no choice of units.
    errors, misses = excess(found), np.where(ties > 0, found - targets, 0.0)
    if np.abs(np.append(errors, misses)).max() > _OUTLIER:
        weights, ties = weights / (1 + (errors / 8) ** 4), ties / (1 + (misses / 8) ** 4)
        found = _least_squares(links, logs, weights, targets, ties, found)
    # A term may be far smaller than its row, but hardly far larger.
    most, entries = np.zeros(lp.num_cols), slice(lp.matrix.nnz)
    np.maximum.at(most, links.indices[entries], excess(found)[entries] - _OUTLIER / 4)
    found[lp.num_rows + 1 :] -= most
    sizes = np.exp2(np.round(found).clip(-150, 150))
    return sizes[: lp.num_rows], sizes[lp.num_rows + 1 :]


def _least_squares(
    pattern: sparse.csr_array,
    logs: Floats,
    weights: Floats,
    targets: Floats,
    ties: Floats,
    found: Floats,
) -> Floats:
    """Conjugate gradients from `found`. SciPy's take longer to import than most LPs to solve."""
    links, pulls = (
        sparse.csr_array((values, pattern.indices, pattern.indptr), pattern.shape)
        for values in (weights, weights * logs)
    )
    back, rows = links.T, pattern.shape[0]
    degrees = np.append(links.sum(axis=1), links.sum(axis=0)) + ties + _NO_WEIGHT

    def times(v: Floats) -> Floats:
        return degrees * v - np.append(links @ v[rows:], back @ v[:rows])

    residual = np.append(pulls.sum(axis=1), -pulls.sum(axis=0)) + ties * targets - times(found)
    direction, before = np.zeros(len(found)), 1.0
    for _ in range(int(np.clip(5e7 / (1 + links.nnz), 30, 500))):
        step = residual / degrees
        if np.abs(step).max() < 1e-3:
            break
        size = dot(residual, step)
        direction, before = step + size / before * direction, size
        image = times(direction)
        length = size / dot(direction, image)
        found, residual = found + length * direction, residual - length * image
    return found
