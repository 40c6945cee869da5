"""The deterministic equivalent: one LP, with a copy of a stage's rows and columns at each node."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from slpcore.arrays import Floats, Ints, dot
from slpcore.errors import InputError
from slpcore.formats.mps.reader import EQUAL, FREE, GREATER
from slpcore.formats.names import HIDDEN_SPACE
from slpcore.formats.smps.core import CONSTANT, COST, ENTRY, LOWER, RANGE, SIDE, UPPER, Core
from slpcore.formats.smps.layers import Layer
from slpcore.model.lp import LinearProgram, require_size
from slpcore.model.scenarios import Sample, ScenarioTree


def write_out(core: Core, layers: list[Layer], sample: Sample | None) -> LinearProgram:
    rows, cols = (_members(each, len(layers)) for each in (core.row_stages, core.col_stages))
    tree = _tree(core, layers, rows, cols, sample)

    def copies(kind: int, members: list[Ints]) -> Floats:
        pairs = zip(layers, members, strict=True)
        return np.concatenate([_at_nodes(core, at, core.first[kind] + own) for at, own in pairs])

    def copied(members: list[Ints]) -> Ints:
        return np.concatenate(list(map(np.tile, members, tree.nodes.tolist())))

    lp, nodes = core.lp, tree.col_nodes
    types = core.file.row_types[copied(rows)]
    row_lower, row_upper = _row_bounds(types, copies(SIDE, rows), copies(RANGE, rows))
    offset, constant = lp.offset, core.first[CONSTANT : CONSTANT + 1]
    if constant in layers[-1].keys:
        constants = _at_nodes(core, layers[-1], constant)
        offset = core.file.constant_sign * dot(constants, layers[-1].probability)
    labels = _labels(layers, tree)
    return LinearProgram(
        _matrix(core, layers, tree, rows, cols),
        copies(COST, cols) * tree.probability[nodes],
        row_lower=row_lower,
        row_upper=row_upper,
        col_lower=copies(LOWER, cols),
        col_upper=copies(UPPER, cols),
        maximize=lp.maximize,
        offset=offset,
        row_names=_Names(core.row_names, rows, tree.stage, labels),
        col_names=_Names(core.col_names, cols, tree.stage, labels),
        name=lp.name,
        stages=tree.stage[nodes],
        integer=lp.integer[copied(cols)],
        tree=tree,
    )


def _members(stages: Ints, count: int) -> list[Ints]:
    order = np.argsort(stages, kind="stable")
    return np.split(order, np.searchsorted(stages[order], np.arange(1, count)))


def _tree(
    core: Core, layers: list[Layer], rows: list[Ints], cols: list[Ints], sample: Sample | None
) -> ScenarioTree:
    counts = [len(layer.parent) for layer in layers]
    stage = np.repeat(np.arange(len(layers)), counts)
    before = np.append(-1, np.cumsum([0, *counts]))  # the first node of the stage before
    parent = np.concatenate([layer.parent for layer in layers]) + before[stage]
    probability = np.concatenate([layer.probability for layer in layers])
    sizes = (np.array(list(map(len, members))) for members in (rows, cols))
    return ScenarioTree(parent, stage, probability, core.periods, next(sizes), next(sizes), sample)


def _at_nodes(core: Core, layer: Layer, keys: Ints) -> Floats:
    """These data of the layer's stage, node after node. The keys are in order."""
    values = np.tile(core.values(keys), (len(layer.parent), 1))
    random = np.isin(layer.keys, keys)
    values[:, np.searchsorted(keys, layer.keys[random])] = layer.values[:, random]
    return values.ravel()


def _row_bounds(types: Ints, sides: Floats, widths: Floats) -> tuple[Floats, Floats]:
    upwards = (types == GREATER) | ((types == EQUAL) & (widths > 0))
    other = np.where(upwards, 1.0, -1.0) * np.abs(widths) + np.where(np.isinf(widths), 0.0, sides)
    lower, upper = np.where(upwards, sides, other), np.where(upwards, other, sides)
    upper[types == FREE] = np.inf
    return lower, upper


def _matrix(
    core: Core, layers: list[Layer], tree: ScenarioTree, rows: list[Ints], cols: list[Ints]
) -> sparse.csr_array:
    random = np.concatenate([layer.keys for layer in layers])
    entries = np.union1d(core.entries, random[random >= core.first[ENTRY]])
    by_stage = [entries[at] for at in _members(core.stages(entries), len(layers))]
    counts = tree.nodes
    require_size(nonzeros=(total := int(np.dot(counts, list(map(len, by_stage))))))
    place = np.empty(core.lp.num_cols, np.int32)  # among its node's columns
    for own in cols:
        place[own] = np.arange(len(own))
    starts = np.append(0, np.cumsum(tree.stage_cols[tree.stage])).astype(np.int32)
    ancestors, done = _Ancestors(tree), 0
    values, indices, lengths = np.empty(total), np.empty(total, np.int32), []
    for stage, (layer, keys) in enumerate(zip(layers, by_stage, strict=True)):
        row, col = core.rows_and_columns(keys)
        for key in keys[counts[core.col_stages[col]] > counts[stage]][:1]:
            later = core.period(core.col_stages[core.rows_and_columns(key)[1]])
            raise InputError(
                f"{core.called(key)} puts a column of {later} in a row of the earlier "
                f"{core.period(stage)}, and the tree branches between them"
            )
        used, which = np.unique(core.col_stages[col], return_inverse=True)
        span = slice(done, done := done + counts[stage] * len(keys))
        values[span] = _at_nodes(core, layer, keys)
        block = indices[span].reshape(counts[stage], len(keys))
        np.add(starts[ancestors.of(stage, used)][:, which], place[col], out=block)
        in_rows = np.searchsorted(row, rows[stage], "right") - np.searchsorted(row, rows[stage])
        lengths.append(np.tile(in_rows, counts[stage]))
    indptr = np.cumsum(np.concatenate([[0], *lengths]), dtype=np.int32)
    return sparse.csr_array((values, indices, indptr), (len(indptr) - 1, starts[-1]))


class _Ancestors:
    """Each node is above a run of leaves, so the first of them leads to its ancestors."""

    def __init__(self, tree: ScenarioTree) -> None:
        self._starts, self._leaves = np.append(0, np.cumsum(tree.nodes)), tree.nodes[-1]
        self._first = tree.first_leaves
        self._order = tree.stage * self._leaves + self._first

    def of(self, stage: int, others: Ints) -> Ints:
        """For each node of `stage`, the node on its path at each of the other stages."""
        leaves = self._first[slice(*self._starts[stage : stage + 2])]
        return (
            np.searchsorted(self._order, np.add.outer(leaves, others * self._leaves), "right") - 1
        )


def _labels(layers: list[Layer], tree: ScenarioTree) -> list[str]:
    """What follows the core's name at each node. The root's names stay as they are."""
    given = [layer.labels for layer in layers if layer.labels is not None]
    if not given:
        return ["", *(f"@{node}" for node in range(2, len(tree.stage) + 1))]
    names = np.concatenate(given)[1:].tolist()
    return ["", *("@" + name.replace(HIDDEN_SPACE, b" ").decode() for name in names)]


class _Names(Sequence[str]):
    """Made when they are asked for, since a solve needs none."""

    def __init__(
        self, names: list[str], members: list[Ints], stages: Ints, labels: list[str]
    ) -> None:
        self._stems = [[names[at] for at in own.tolist()] for own in members]
        self._stages, self._labels = stages, labels
        self._starts = np.append(0, np.cumsum(np.array(list(map(len, members)))[stages]))

    def __len__(self) -> int:
        return int(self._starts[-1])

    def __getitem__(self, index: Any) -> Any:
        at = range(len(self))[index]
        if isinstance(at, range):
            return [self[each] for each in at]
        node = int(self._starts.searchsorted(at, "right")) - 1
        return self._stems[self._stages[node]][at - self._starts[node]] + self._labels[node]

    def __iter__(self) -> Iterator[str]:
        for stage, label in zip(self._stages.tolist(), self._labels, strict=True):
            yield from [stem + label for stem in self._stems[stage]]
