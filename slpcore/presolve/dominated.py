"""Columns that no optimum needs, found from bounds on the rows' duals.

A column without an upper bound has a reduced cost of at least zero, which bounds the dual of its
row if it has only one. Such a column is the bound's *witness*, and stays while others are fixed
on its word: the reduced LP's duals then obey the bound, and the way back has nothing to mend.
"""

from math import inf
from typing import NamedTuple

from slpcore.arrays import Floats, Int32s
from slpcore.compiled import inner
from slpcore.model.result import AT_LOWER, AT_UPPER
from slpcore.presolve.rules import DOMINATED
from slpcore.presolve.steps import fix, pin
from slpcore.presolve.work import END, ROUNDING, VAST, Work, count, nodes, scaled


class Prices(NamedTuple):
    """Two places a row: for the lower bound on its dual, and for the upper bound."""

    bound: Floats
    witness: Int32s  # END where there is none, and the bound is not set


Prices.by_reference = True  # type: ignore[attr-defined]


@inner
def bound_price(w: Work, prices: Prices, col: int) -> None:
    """The column has one entry."""
    node = w.start[col]
    at, value, cost = 2 * (w.across[node] - len(w.cost)), w.value[node], w.cost[col]
    low, high = scaled(
        cost if w.lower[col] == -inf else -inf, cost if w.upper[col] == inf else inf, 1 / value
    )
    if low > (-inf if prices.witness[at] == END else prices.bound[at]):
        prices.bound[at], prices.witness[at] = low, col
    if high < (inf if prices.witness[at + 1] == END else prices.bound[at + 1]):
        prices.bound[at + 1], prices.witness[at + 1] = high, col


@inner
def price_range(w: Work, prices: Prices, row: int, without: int) -> tuple[float, float]:
    """The bounds on a row's dual that do not rest on the column `without`."""
    at = 2 * (row - len(w.cost))
    low = 0.0 if w.upper[row] == inf else -inf
    high = 0.0 if w.lower[row] == -inf else inf
    witness = prices.witness[at]
    if witness != END and witness != without and w.size[witness] == 1:
        low = max(low, prices.bound[at])
    witness = prices.witness[at + 1]
    if witness != END and witness != without and w.size[witness] == 1:
        high = min(high, prices.bound[at + 1])
    return low, high


@inner
def _dominated_place(w: Work, prices: Prices, col: int) -> int:
    """The bound at which the prices hold the column, or END."""
    least = most = w.cost[col]
    for node in nodes(w, col):
        low, high = price_range(w, prices, w.across[node], col)
        low, high = scaled(low, high, w.value[node])
        least -= high
        most -= low
        if not (least > -inf or most < inf):
            break
    error = ROUNDING * abs(w.cost[col])
    if least >= -error and abs(w.lower[col]) < VAST:
        return AT_LOWER
    return AT_UPPER if most <= error and abs(w.upper[col]) < VAST else END


@inner
def _binding_place(w: Work, prices: Prices, row: int) -> int:
    """A row whose dual cannot be zero holds as an equation. At which side, or END."""
    if w.lower[row] < w.upper[row]:
        low, high = price_range(w, prices, row, END)
        if low <= high and (low > 0 or high < 0):
            return AT_LOWER if low > 0 else AT_UPPER
    return END


@inner
def priced_place(w: Work, prices: Prices, line: int) -> int:
    if line < len(w.cost):
        return _dominated_place(w, prices, line)
    return _binding_place(w, prices, line)


@inner
def reduce_priced(w: Work, prices: Prices, line: int) -> None:
    place = priced_place(w, prices, line) if w.size[line] > 0 else END
    if place == END:
        return
    if line < len(w.cost):
        count(w, DOMINATED)
        fix(w, line, w.lower[line] if place == AT_LOWER else w.upper[line], place)
    else:
        pin(w, line, place == AT_LOWER)
