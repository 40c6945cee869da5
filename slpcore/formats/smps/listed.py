"""The tree that SCENARIOS describes.

A scenario shares its parent's nodes until the stage at which it branches. From there it has
nodes of its own, with its parent's data wherever it gives none. ROOT stands for the core.
"""

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.formats.name_index import NameIndex
from slpcore.formats.smps.changes import upper_case
from slpcore.formats.smps.core import Core
from slpcore.formats.smps.layers import Layer, draw, require_room
from slpcore.formats.smps.stoch_file import StochFile, applied, sum_remark
from slpcore.formats.text import LineError, quoted

_ROOT = [b"ROOT", b"'ROOT'", b'"ROOT"']


class Listed:
    """Scenarios are numbered from 1, and ROOT is 0. A node's *owner* is its first scenario."""

    def __init__(self, core: Core, stoch: StochFile) -> None:
        self._core, self._outcomes = core, (outcomes := stoch.outcomes)
        self.scenarios = len(outcomes.line)
        self.remarks = sum_remark(outcomes.probability, outcomes.line[0], "the scenarios")
        self._names = np.append(b"ROOT", outcomes.name)
        self._parent = np.append(0, self._parents())
        # All share the first stage, though a file may say that they branch in it.
        self._branch = np.append(0, np.maximum(outcomes.stage, 1))
        changes = stoch.changes
        values = applied(outcomes.rule[changes.outcome], changes.value, core.values(changes.key))
        self._changes = changes._replace(outcome=changes.outcome + 1, value=values)
        self._stages = core.stages(changes.key)

    def _parents(self) -> Ints:
        lines, names, parents = self._outcomes[:3]
        index, order = NameIndex(), np.arange(len(names))
        for at in np.flatnonzero(index.add(names) != order)[:1]:
            raise LineError(lines[at], f"scenario {quoted(names[at])} is declared twice")
        found = index.find(parents)
        found[found >= order] = -1
        for at in np.flatnonzero((found < 0) & ~np.isin(upper_case(parents), _ROOT))[:1]:
            fault = f"the parent {quoted(parents[at])} is neither ROOT nor an earlier scenario"
            raise LineError(lines[at], fault)
        return found + 1

    def layers(self, sample: int | None, random: np.random.Generator) -> list[Layer]:
        core, weights, stages = self._core, self._outcomes.probability, len(self._core.periods)
        nodes = np.cumsum(np.bincount(self._branch[1:], minlength=stages)[:stages]).tolist()
        nodes = [min(count + 1, sample or count + 1) for count in nodes]
        require_room(core, nodes, self.scenarios, sample)
        kept = np.arange(1, len(weights) + 1)
        if sample:
            drawn = draw(weights, np.array([sample]), random)
            kept, counts = np.unique(drawn + 1, return_counts=True)
            weights = counts / sample
        layers, above = [], np.zeros(len(kept), np.int64)
        for stage in range(stages):
            owners = self._owners(stage)
            pairs = above * len(owners) + owners[kept]
            _, first, node = np.unique(pairs, return_index=True, return_inverse=True)
            own = owners[kept[first]]
            keys, values = self._values(stage, owners, own)
            chances = np.bincount(node, weights).astype(float)
            layers.append(Layer(above[first], chances, keys, values, self._names[own]))
            above = node
        return layers

    def _owners(self, stage: int) -> Ints:
        """Of the node that each scenario passes through."""
        owners = np.where(self._branch <= stage, np.arange(len(self._branch)), self._parent)
        while (owners[owners] != owners).any():
            owners = owners[owners]
        return owners

    def _values(self, stage: int, owners: Ints, wanted: Ints) -> tuple[Ints, Floats]:
        """The stage's random keys, and their values at the nodes that `wanted` own."""
        scenario, key, value, line = (each[self._stages == stage] for each in self._changes)
        keys, place = np.unique(key, return_inverse=True)
        owning, row = np.unique(owners, return_inverse=True)
        values = np.full((len(owning), len(keys)), np.nan)
        values[0] = self._core.values(keys)
        sets = scenario == (owners[scenario] if stage else 1)
        values[row[scenario[sets]], place[sets]] = value[sets]
        # Each round looks twice as far up the line of parents.
        source = row[self._parent[owning]]
        for _ in range(len(owning).bit_length()):
            nodes, places = np.nonzero(np.isnan(values))
            values[nodes, places] = values[source[nodes], places]
            source = source[source]
        for at in np.flatnonzero(values[row[scenario], place] != value)[:1]:
            raise LineError(
                line[at],
                f"scenario {quoted(self._names[scenario[at]])} changes "
                f"{self._core.called(key[at])}, but it shares {self._core.period(stage)} with "
                + ("its parent" if stage else "all the others"),
            )
        if not stage:
            self._require_one_root(scenario[value != self._core.values(key)])
        return keys, values[row[wanted]]

    def _require_one_root(self, changers: Ints) -> None:
        """A scenario that leaves the core in the first period must change what the first does."""
        counts = np.bincount(changers, minlength=len(self._parent))[1:]
        apart = (self._outcomes.stage == 0) & (self._parent[1:] == 0) & (counts != counts[0])
        for at in np.flatnonzero(apart)[:1]:
            one, other = map(quoted, self._names[[at + 1, 1]])
            fault = f"scenario {one} keeps the core's first period, which {other} changes"
            raise LineError(self._outcomes.line[at], f"{fault}; that period must be certain")
