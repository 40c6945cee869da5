from typing import NamedTuple

from slpcore.arrays import Floats, Int32s
from slpcore.compiled import inner, kernel
from slpcore.compiled.primitives import subtract_product


class Picks(NamedTuple):
    values: Floats
    places: Int32s
    count: int


@inner
def pick(picks, k):
    return picks.values[picks.places[k]]


@kernel
def total(picks: Picks, weight: float) -> float:
    found = 0.0
    for k in range(picks.count):
        found += weight * pick(picks, k)
    return found


@kernel
def square_off(size: int, a: Floats, c: Floats) -> None:
    c[0:1] = 0.0
    subtract_product(size, size, size, a, size, a[0:], size, c, size)
