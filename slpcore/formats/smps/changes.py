"""The lines of a stoch file that give values. They are spelt as in the core's own sections."""

from typing import NamedTuple

import numpy as np

from slpcore.arrays import Bools, Floats, Ints
from slpcore.formats.mps.lines import Lines
from slpcore.formats.mps.reader import FREE, look_up
from slpcore.formats.numerals import parse_numbers
from slpcore.formats.smps.core import CONSTANT, COST, ENTRY, LOWER, RANGE, SIDE, UPPER, Core
from slpcore.formats.text import LineError, quoted

_SETS_LOWER, _SETS_UPPER = [b"LO", b"FX", b"MI", b"FR"], [b"UP", b"FX", b"PL", b"FR"]
_ENDLESS = [b"MI", b"PL", b"FR"]
_NOT_RANDOM = [b"BV", b"LI", b"UI"]  # they would make a column integer in some scenarios only
# Many stoch files use such a word, whatever the core calls its set.
_USUAL_SETS = {SIDE: [b"RHS", b"RIGHT"], RANGE: [b"RANGES", b"RANGE", b"RNG"]}


class Changes(NamedTuple):
    outcome: Ints
    key: Ints
    value: Floats
    line: Ints


def read_changes(lines: Lines, core: Core, followed: bool) -> tuple[Changes, Ints]:
    """Each change, with its line's place as the outcome; and the fields that each line used.

    If the values are `followed`, as in INDEP, a period may come next and a probability must.
    """
    words = upper_case(lines.field(0))
    bounds = np.isin(words, _SETS_LOWER + _SETS_UPPER + _NOT_RANDOM)
    bounds[bounds] = is_code(lines[bounds], core)
    used = np.full(len(lines), 3)
    of_bounds, used[bounds] = _bounds(lines[bounds], words[bounds], core, followed)
    others = lines[~bounds]
    if followed:
        expected = "a column or the RHS, a row, a value, a period and a probability"
        others.require((others.count == 4) | (others.count == 5), expected)
    else:
        expected = "a column or the RHS, then a row and a value once or twice"
        others.require((others.count == 3) | (others.count == 5), expected)
    of_rows = _in_rows(others, (others.count == 5) & (not followed), core)
    found = [
        changes._replace(outcome=np.flatnonzero(chosen)[changes.outcome])
        for changes, chosen in ((of_bounds, bounds), (of_rows, ~bounds))
    ]
    return Changes(*map(np.concatenate, zip(*found, strict=True))), used


def is_code(lines: Lines, core: Core) -> Bools:
    """Of lines that start with a keyword: false where it is a column's name, before a row's."""
    second = lines.field(np.minimum(1, lines.count - 1))
    return (core.file.cols.find(lines.field(0)) < 0) | (core.file.rows.find(second) < 0)


def upper_case(words: np.ndarray) -> np.ndarray:
    """Many times as fast as NumPy's, which calls Python for each word."""
    letters = words.view(np.uint8)
    small = (letters >= ord("a")) & (letters <= ord("z"))
    return (letters - 32 * small.view(np.uint8)).view(words.dtype)


def _bounds(lines: Lines, types: np.ndarray, core: Core, followed: bool) -> tuple[Changes, Ints]:
    lines.require(~np.isin(types, _NOT_RANDOM), "a bound of type UP, LO, FX, MI, PL or FR")
    valued = ~np.isin(types, _ENDLESS) | followed
    spare = lines.count - valued - followed - 2  # fields for the set's name, and for the period
    expected = "a bound's type, its set, a column and a value" + followed * ", then a probability"
    lines.require((spare >= 0) & (spare <= np.where(valued, 1 + followed, 2)), expected)
    position = 1 + (spare > 0)
    if followed:  # with one field to spare, only the names tell which of the two was left out
        position[(spare == 1) & (core.file.cols.find(lines.field(2)) < 0)] = 1
    cols = look_up(lines.field(position), core.file.cols, lines.number, "column", "the core")
    values = np.zeros(len(lines))
    values[valued] = parse_numbers(lines[valued].field(position[valued] + 1), lines.number[valued])
    lower, upper = (np.flatnonzero(np.isin(types, sets)) for sets in (_SETS_LOWER, _SETS_UPPER))
    at = np.append(lower, upper)
    keys = np.append(core.first[LOWER] + cols[lower], core.first[UPPER] + cols[upper])
    endless = np.repeat([-np.inf, np.inf], [len(lower), len(upper)])
    values = np.where(np.isin(types[at], _ENDLESS), endless, values[at])
    return Changes(at, keys, values, lines.number[at]), position + 2


def _in_rows(lines: Lines, doubled: Bools, core: Core) -> Changes:
    """Costs, entries, right-hand sides and ranges. A `doubled` line has two."""
    file, first = core.file, core.first
    cols = file.cols.find(lines.field(0))
    kinds = _kinds(lines, cols >= 0, core)
    at = np.append(np.arange(len(lines)), np.flatnonzero(doubled))
    fields = np.append(lines.first + 1, lines.first[doubled] + 3)
    numbers = lines.number[at]
    rows = look_up(lines.tokens[fields], file.rows, numbers, "row", "the core")
    values = parse_numbers(lines.tokens[fields + 1], numbers)
    kinds, cols, goal = kinds[at], cols[at], rows == file.objective_row
    rows = (rows - (rows > file.objective_row)).astype(np.int64)
    free = np.append(file.row_types == FREE, True)[np.where(goal, -1, rows)]
    lines[at].require(~(free & (kinds == RANGE)), "a range for a row that is not of type N")
    kinds[goal] = np.where(kinds[goal] == ENTRY, COST, CONSTANT)
    places = np.where(kinds == ENTRY, rows * len(file.cols) + cols, rows * ~goal)
    keys = first[kinds] + np.where(kinds == COST, cols, places)
    return Changes(at, keys, values, numbers)


def _kinds(lines: Lines, is_column: Bools, core: Core) -> Ints:
    """A name that is no column's is not just taken for the RHS, since it may be misspelt."""
    names, kinds = lines.field(0), np.where(is_column, ENTRY, -1)
    upper = upper_case(names)
    for kind, name in ((SIDE, core.file.side_set), (RANGE, core.file.range_set)):
        for at in np.flatnonzero((names == name) & (kinds >= 0))[:1]:
            raise LineError(
                lines.number[at],
                f"{quoted(name)} is ambiguous: the core uses it for more than one of a column, "
                "the right-hand side and the ranges",
            )
        kinds[(upper == name.upper()) & (kinds < 0)] = kind
    left = np.flatnonzero((kinds < 0) & ~np.isin(names, core.file.unused_sets))
    for kind, usual in _USUAL_SETS.items():
        kinds[left[np.isin(np.char.rstrip(upper[left], b"0123456789"), usual)]] = kind
    for at in np.flatnonzero(kinds < 0)[:1]:
        raise LineError(
            lines.number[at],
            f"{quoted(names[at])} is neither a column of the core nor its right-hand side, "
            f"{quoted(core.file.side_set or 'RHS')}",
        )
    return kinds
