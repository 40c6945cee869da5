"""Rows that are multiples of one another, and columns that are so together with their costs."""

from typing import NamedTuple

from slpcore.arrays import Int32s
from slpcore.compiled import inner
from slpcore.presolve.rules import PARALLEL_COLUMN, PARALLEL_ROW
from slpcore.presolve.steps import can_merge, merge, tighten
from slpcore.presolve.work import EFFORT, END, ROUNDING, Work, count, nodes, remove

_KEYS = (1 << 31) - 1


class Index(NamedTuple):
    key: Int32s  # by line
    where: Int32s  # by line, for comparing two others


@inner
def reduce_parallel(w: Work, index: Index, table: Int32s, line: int) -> None:
    """Look the line up in a hash table of those before it."""
    is_row, key = line >= len(w.cost), index.key[line]
    if not (is_row or can_merge(w, line)):
        return
    slot = key & (len(table) - 1)
    while table[slot] != END and index.key[table[slot]] != key:
        slot = (slot + 1) & (len(table) - 1)
    kept = table[slot]
    factor = 0.0 if kept == END else _ratio(w, kept, line, index.where)
    if factor == 0:
        table[slot] = line
    elif not is_row:
        count(w, PARALLEL_COLUMN)
        merge(w, kept, line, factor)
    else:
        noise = w.noise[line - len(w.cost)] + abs(factor) * w.noise[kept - len(w.cost)]
        if tighten(w, kept, line, factor, 0.0, noise):
            count(w, PARALLEL_ROW)
            remove(w, line)


@inner
def key_of(w: Work, line: int) -> int:
    """A hash of the line that depends neither on its scale nor on the order of its nodes."""
    cost = w.cost[line] if line < len(w.cost) else 0.0
    pattern, weighted, total = 0, 0.7390851 * cost, abs(cost)
    for node in nodes(w, line):
        mixed = _mixed(w.across[node])
        pattern += mixed
        weighted += w.value[node] * (1 + mixed * (1 / _KEYS))
        total += abs(w.value[node])
    return (pattern + int(1e11 * abs(weighted) / max(total, 1e-300))) & _KEYS


@inner
def _mixed(number: int) -> int:
    number = (int(number) + 1 & _KEYS) * 1597334677 & _KEYS
    number = (number ^ number >> 15) * 1812433253 & _KEYS
    return number ^ number >> 16


@inner
def _ratio(w: Work, kept: int, line: int, where: Int32s) -> float:
    """The number by which `kept` must be multiplied to give `line`, or 0 if there is none."""
    if w.size[kept] != w.size[line]:
        return 0.0
    for turn in range(2):
        listed = kept if turn else line
        for node in nodes(w, listed):
            where[w.across[node]] = node if listed == kept else END
    factor = 0.0
    w.tally[EFFORT] += w.size[line]
    for node in nodes(w, line):
        twin, value = where[w.across[node]], w.value[node]
        if twin == END:
            return 0.0
        if factor == 0:
            factor = value / w.value[twin]
        if abs(value - factor * w.value[twin]) > ROUNDING * abs(value):
            return 0.0
    cost, twin_cost = (w.cost[line], w.cost[kept]) if line < len(w.cost) else (0.0, 0.0)
    if abs(cost - factor * twin_cost) > ROUNDING * abs(cost):
        return 0.0
    return factor if 1e-6 < abs(factor) < 1e6 else 0.0
