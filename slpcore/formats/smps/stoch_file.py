"""The stoch file's sections, read as arrays.

An *outcome* is a line of INDEP, or a BL or SC line with the lines under it. It has a probability
and a period, and makes *changes*: each gives one datum of the core a value.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from slpcore.arrays import Bools, Floats, Ints
from slpcore.errors import InputError
from slpcore.formats.mps.lines import Lines, split_lines
from slpcore.formats.names import HIDDEN_SPACE
from slpcore.formats.numerals import parse_numbers
from slpcore.formats.smps.changes import Changes, is_code, read_changes, upper_case
from slpcore.formats.smps.core import Core
from slpcore.formats.text import LineError, quoted

REPLACE, ADD, MULTIPLY = range(3)
_RULES = {b"REPLACE": REPLACE, b"ADD": ADD, b"MULTIPLY": MULTIPLY}
_DATA = (b"INDEP", b"BLOCKS", b"SCENARIOS")
_REFUSED = {
    b"CHANCE": "chance constraints",
    b"ICC": "integrated chance constraints",
    b"SIMPLE": "simple recourse",
    b"ROBUST": "quadratic penalties",
    b"PLINQUAD": "piecewise linear-quadratic penalties",
    b"NODES": "a tree given node by node",
    b"DISTRIB": "random variables outside the core",
}
_SECTIONS = [b"STOCH", b"NAME", b"ENDATA", *_DATA, *_REFUSED]
_CONTINUOUS = (b"UNIFORM", b"NORMAL", b"MVNORMAL", b"LOGNORM", b"LOGNORMAL", b"GAMMA", b"BETA")
_ROUNDING = 1e-8  # a sum of probabilities that is this near to 1 needs no note
_FAR = 0.03  # and this far from it, rounding to two places is no excuse


class Outcomes(NamedTuple):
    line: Ints
    name: np.ndarray  # of its block or scenario; empty in INDEP
    parent: np.ndarray  # of a scenario
    probability: Floats
    stage: Ints  # at which it is revealed; -1 if the file does not say
    rule: Ints  # what its values do to the core's


class StochFile:
    def __init__(self, core: Core, text: Iterable[tuple[int, bytes]]) -> None:
        self._core, self._section, self._rule = core, b"", REPLACE
        self._seen: set[bytes] = set()
        self._outcomes: list[Outcomes] = []
        self._changes: list[Changes] = []
        self._count = self._section_start = 0
        for line, chunk in text:
            lines = split_lines(line, chunk)
            self._take(lines.without_remarks(3, core.file.rows) if b"$" in chunk else lines)
        if not self._count:
            raise InputError("the file has no random data in an INDEP, BLOCKS or SCENARIOS section")
        self.is_ended, self.lists_scenarios = self._section == b"ENDATA", b"SCENARIOS" in self._seen
        self.outcomes = Outcomes(*map(np.concatenate, zip(*self._outcomes, strict=True)))
        changes = Changes(*map(np.concatenate, zip(*self._changes, strict=True)))
        self.changes = _without_repeats(changes, core)

    def _take(self, lines: Lines) -> None:
        maybe = np.flatnonzero((lines.count <= 3) | lines.flush)
        done = 0
        for at in maybe[np.isin(upper_case(lines[maybe].field(0)), _SECTIONS)].tolist():
            words = lines.words(at)
            if len(words) < 3 or is_code(lines[at : at + 1], self._core)[0]:
                self._data(lines[done:at])
                self._heading([word.upper() for word in words], int(lines.number[at]))
                done = at + 1
        self._data(lines[done:])

    def _heading(self, words: list[bytes], line: int) -> None:
        section = words[0]
        if section in _REFUSED:
            raise LineError(
                line,
                f"section {section.decode()} is for {_REFUSED[section]}, which slpcore does not "
                "take; it reads INDEP, BLOCKS and SCENARIOS",
            )
        if section in _DATA and self._section == b"ENDATA":
            raise LineError(line, f"a {section.decode()} section follows ENDATA")
        self._seen |= {section} & {*_DATA}
        if b"SCENARIOS" in self._seen and len(self._seen) > 1:
            raise LineError(line, "SCENARIOS cannot be combined with INDEP or BLOCKS")
        self._section, self._rule, self._section_start = section, REPLACE, self._count
        for word in words[1:] if section in _DATA else ():
            if word in _RULES:
                self._rule = _RULES[word]
            elif word != b"DISCRETE":
                kind = "a continuous distribution" if word in _CONTINUOUS else "not supported"
                raise LineError(
                    line,
                    f"{quoted(word)} is {kind}; slpcore takes DISCRETE distributions, with "
                    "REPLACE, ADD or MULTIPLY",
                )

    def _data(self, lines: Lines) -> None:
        if not len(lines):
            return
        if self._section not in _DATA:
            wanted = "nothing after ENDATA" * (self._section == b"ENDATA")
            lines.require(lines.count < 0, wanted or "a section: INDEP, BLOCKS or SCENARIOS")
        for at in np.flatnonzero((lines.count <= 2) & lines.flush)[:1]:
            self._data(lines[:at])
            raise LineError(lines.number[at], f"unknown section {quoted(lines.field(0)[at])}")
        if self._section == b"INDEP":
            self._independent(lines)
        else:
            self._grouped(lines, b"BL" if self._section == b"BLOCKS" else b"SC")

    def _independent(self, lines: Lines) -> None:
        changes, used = read_changes(lines, self._core, followed=True)
        self._changes.append(changes._replace(outcome=self._count + changes.outcome))
        unnamed = np.zeros(len(lines), "S8")
        stages = self._stages(lines, lines.count == used + 2, used)
        self._add(lines, unnamed, unnamed, lines.count - 1, stages)

    def _grouped(self, lines: Lines, code: bytes) -> None:
        opens = upper_case(lines.field(0)) == code
        opens[opens] = is_code(lines[opens], self._core)
        owners = self._count + np.cumsum(opens) - 1
        lines.require(owners >= self._section_start, f"a line that starts with {code.decode()}")
        heads = lines[opens]
        if code == b"BL":
            expected = "BL, a block, a period and a probability"
            heads.require((heads.count == 3) | (heads.count == 4), expected)
            stages, probability = self._stages(heads, heads.count == 4, 2), heads.count - 1
        else:
            # With two periods there is only one in which to branch.
            least = 4 if len(self._core.periods) == 2 else 5
            expected = "SC, a scenario, its parent, a probability and a period"
            heads.require((heads.count >= least) & (heads.count <= 5), expected)
            stages, probability = self._stages(heads, heads.count == 5, 4), np.full(len(heads), 3)
        changes = read_changes(lines[~opens], self._core, followed=False)[0]
        self._changes.append(changes._replace(outcome=owners[~opens][changes.outcome]))
        self._add(heads, heads.field(1), heads.field(2), probability, stages)

    def _add(
        self, lines: Lines, names: np.ndarray, parents: np.ndarray, position: Ints, stages: Ints
    ) -> None:
        """`position` is the field that holds the probability."""
        chances = parse_numbers(lines.field(position), lines.number)
        lines.require((chances >= 0) & (chances <= 1 + _FAR), "a probability from 0 to 1")
        rules = np.full(len(lines), self._rule)
        self._outcomes.append(Outcomes(lines.number, names, parents, chances, stages, rules))
        self._count += len(lines)

    def _stages(self, lines: Lines, given: Bools, position: int | Ints) -> Ints:
        periods = self._core.periods
        known = {name.casefold(): at for at, name in enumerate(periods)}
        known |= {name: at for at, name in enumerate(periods)}
        words = lines.tokens[(lines.first + position)[given]]
        distinct, which = np.unique(words, return_inverse=True)
        names = [word.replace(HIDDEN_SPACE, b" ").decode() for word in distinct.tolist()]
        found = np.array([known.get(name, known.get(name.casefold(), -1)) for name in names], int)
        for at in np.flatnonzero(found[which] < 0)[:1]:
            listed = ", ".join(map(quoted, periods[:4])) + ", ..." * (len(periods) > 4)
            message = f"the time file has no period {quoted(words[at])}, only {listed}"
            raise LineError(lines.number[given][at], message)
        stages = np.full(len(lines), -1)
        stages[given] = found[which]
        return stages


def applied(rule: int | Ints, values: Floats, old: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # NaN, as from 0 times no bound, is refused with the LP
        return np.select([rule == ADD, rule == MULTIPLY], [old + values, old * values], values)


def sum_remark(probabilities: Floats, line: int, whose: str) -> list[str]:
    """What to say of probabilities that should sum to 1. If they are far from it, refuse."""
    total = float(probabilities.sum())
    fact = f"the probabilities of {whose} sum to {total:.10g}, not 1"
    if abs(total - 1) > _FAR:
        raise LineError(line, fact)
    return [f"Line {line}: {fact}"] if abs(total - 1) > _ROUNDING else []


def _without_repeats(changes: Changes, core: Core) -> Changes:
    """In the order of their outcomes, and within one in the order of their keys."""
    order = np.lexsort((changes.key, changes.outcome))
    outcome, key, value, line = (each[order] for each in changes)
    again = np.flatnonzero((outcome[1:] == outcome[:-1]) & (key[1:] == key[:-1])) + 1
    for at in again[value[again] != value[again - 1]][:1]:
        raise LineError(
            line[at], f"{core.called(key[at])} has another value on line {line[at - 1]}"
        )
    return Changes._make(np.delete(each, again) for each in (outcome, key, value, line))
