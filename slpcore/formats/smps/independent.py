"""The tree that INDEP and BLOCKS describe: every combination of independent outcomes.

A *source* is a random datum of INDEP or a block of BLOCKS. It takes one of its outcomes,
independently of all other sources, and that becomes known at the source's stage.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from operator import mul

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.formats.smps.core import Core
from slpcore.formats.smps.layers import Layer, draw, require_room
from slpcore.formats.smps.stoch_file import (
    MULTIPLY,
    REPLACE,
    StochFile,
    applied,
    sum_remark,
)
from slpcore.formats.text import LineError, quoted

_Branches = tuple[Ints, Ints, Floats]  # by node: its parent, each source's outcome, its weight


@dataclass(frozen=True, eq=False)
class _Source:
    stage: int
    rule: int
    probabilities: Floats
    keys: Ints
    values: Floats  # by outcome and key


class Independent:
    def __init__(self, core: Core, stoch: StochFile) -> None:
        self._core, self._outcomes, self._changes = core, stoch.outcomes, stoch.changes
        self._starts = np.searchsorted(
            stoch.changes.outcome, np.arange(len(stoch.outcomes.line) + 1)
        )
        self._random: set[int] = set()
        self.remarks: list[str] = []
        self._sources = [self._source(np.array(group)) for group in self._groups()]
        self._by_stage: list[list[_Source]] = [[] for _ in core.periods]
        for source in self._sources:
            self._by_stage[source.stage].append(source)
        self._branches = [math.prod(len(s.values) for s in each) for each in self._by_stage]
        self.scenarios = math.prod(self._branches)

    def _groups(self) -> list[list[int]]:
        """Each source's outcomes. A block is known by its name, and a datum by its keys."""
        groups: dict[object, list[int]] = {}
        outcomes, keys, starts = self._outcomes, self._changes.key.tolist(), self._starts.tolist()
        kinds = zip(
            *(v.tolist() for v in (outcomes.name, outcomes.stage, outcomes.rule)), strict=True
        )
        for at, (name, stage, rule) in enumerate(kinds):
            name = name or tuple(keys[starts[at] : starts[at + 1]])
            groups.setdefault((name, stage, rule), []).append(at)
        return list(groups.values())

    def _source(self, group: Ints) -> _Source:
        core, outcomes, changes = self._core, self._outcomes, self._changes
        line, name, _, _, stage, rule = (each[group[0]] for each in outcomes)
        counts = self._starts[group + 1] - self._starts[group]
        at = np.repeat(self._starts[group + 1] - np.cumsum(counts), counts) + np.arange(
            counts.sum()
        )
        keys, place = np.unique(changes.key[at], return_inverse=True)
        whose = f"block {quoted(name)}" if name else core.called(keys[0])
        self.remarks += sum_remark(outcomes.probability[group], line, whose)

        # What a block's later outcomes leave out is as in its first.
        first = (
            core.values(keys) if rule == REPLACE else np.full(len(keys), float(rule == MULTIPLY))
        )
        first[place[: counts[0]]] = changes.value[at[: counts[0]]]
        values = np.tile(first, (len(group), 1))
        values[np.repeat(np.arange(len(group)), counts), place] = changes.value[at]

        needed, varies = core.stages(keys), (values != first).any(axis=0)
        if stage < 0:
            stage = needed[varies & (needed > 0)].min(initial=len(core.periods) - 1)
        for key in keys[varies & (needed < stage)][:1]:
            late = f"{core.period(core.stages(key))}, but is not known until {core.period(stage)}"
            raise LineError(line, f"{core.called(key)} is needed in {late}")
        if stage == 0 and len(group) > 1:
            raise LineError(line, f"{whose} is random in the first period, which must be certain")
        for key in sorted(self._random.intersection(keys.tolist()))[: int(rule == REPLACE)]:
            raise LineError(line, f"{core.called(key)} has a second distribution")
        self._random.update(keys.tolist())
        return _Source(int(stage), int(rule), outcomes.probability[group], keys, values)

    def layers(self, sample: int | None, random: np.random.Generator) -> list[Layer]:
        nodes = [min(count, sample or count) for count in accumulate(self._branches, mul)]
        require_room(self._core, nodes, self.scenarios, sample)
        stages: list[_Branches] = []
        weights = np.array([float(sample or 1)])
        for stage in range(len(nodes)):
            found = self._drawn(stage, weights, random) if sample else self._all(stage, weights)
            stages.append(found)
            weights = found[2]
        return self._with_values(stages, sample or 1)

    def _all(self, stage: int, above: Floats) -> _Branches:
        sources, count = self._by_stage[stage], self._branches[stage]
        taken, chances, period = np.empty((count, len(sources)), np.int32), np.ones(count), count
        for at, source in enumerate(sources):
            period //= len(source.values)
            taken[:, at] = np.arange(count) // period % len(source.values)
            chances *= source.probabilities[taken[:, at]]
        parent = np.repeat(np.arange(len(above)), count)
        return parent, np.tile(taken, (len(above), 1)), np.outer(above, chances).ravel()

    def _drawn(self, stage: int, above: Floats, random: np.random.Generator) -> _Branches:
        """A node's weight is the number of the sample's scenarios that pass through it.

        If each drew for itself among many outcomes, all would part at once, and each would then
        know its future. So a node makes only as many draws as leaves each later stage as many.
        """
        sources, paths = self._by_stage[stage], above.astype(np.int64)
        ahead = max(1, sum(count > 1 for count in self._branches[stage:]))
        draws = np.ceil(paths ** (1 / ahead) - 1e-9).astype(np.int64)
        draws = np.where(draws >= min(self._branches[stage], 2**62), paths, draws)
        parent = np.repeat(np.arange(len(paths)), draws)
        turn = np.arange(len(parent)) - (np.cumsum(draws) - draws)[parent]
        shares = (paths // draws)[parent] + (turn < (paths % draws)[parent])
        taken = np.empty((len(parent), len(sources)), np.int32)
        node = parent  # draws that agree become one node
        for at, source in enumerate(sources):
            taken[:, at] = draw(source.probabilities, draws, random)
            if node.max() + 1 < len(node):
                node = np.unique(node * len(source.values) + taken[:, at], return_inverse=True)[1]
        first = np.unique(node, return_index=True)[1]
        return parent[first], taken[first], np.bincount(node, shares).astype(float)

    def _with_values(self, stages: list[_Branches], total: int) -> list[Layer]:
        core, keys = self._core, np.array(sorted(self._random), np.int64)
        layers = []
        for stage, (parent, _, weights) in enumerate(stages):
            own = keys[core.stages(keys) == stage]
            values = np.tile(core.values(own), (len(parent), 1))
            layers.append(Layer(parent, weights / total, own, values))
        places = {source: at for each in self._by_stage for at, source in enumerate(each)}
        for source in self._sources:
            taken = stages[source.stage][1][:, places[source]]
            needed = core.stages(source.keys)
            for stage in range(needed.min(initial=source.stage), needed.max(initial=-1) + 1):
                layer = layers[stage]
                if stage > source.stage:
                    taken = taken[layer.parent]
                given = source.values[:, needed == stage]
                at = np.searchsorted(layer.keys, source.keys[needed == stage])
                # Before the source's stage, its data are the same in every outcome.
                given = given[taken] if stage >= source.stage else given[:1]
                layer.values[:, at] = applied(source.rule, given, layer.values[:, at])
        return layers
