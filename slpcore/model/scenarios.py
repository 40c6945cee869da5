"""The scenario tree of a stochastic LP that has been written out as one LP."""

from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.terminal import many


@dataclass(frozen=True)
class Sample:
    size: int
    seed: int
    population: int  # the scenarios that it was drawn from

    def __str__(self) -> str:
        drawn = f"{self.size:,} from {many(self.population)} scenarios"
        return f"a sample of {drawn}, with seed {self.seed}"


@dataclass(frozen=True, eq=False)
class ScenarioTree:
    """Nodes are numbered stage by stage, and within a stage in the order of their parents.

    Each node has a copy of its stage's rows and columns, and the LP has them in the nodes' order.
    """

    parent: Ints  # of each node; -1 for the root
    stage: Ints
    probability: Floats  # of reaching the node. Its costs are weighted by this.
    periods: list[str]  # each stage's name
    stage_rows: Ints  # how many a node of each stage has
    stage_cols: Ints
    sample: Sample | None = None

    @property
    def nodes(self) -> Ints:
        """How many each stage has. Those of the last stage are the scenarios."""
        return np.bincount(self.stage)

    @property
    def row_nodes(self) -> Ints:
        return np.repeat(np.arange(len(self.stage)), self.stage_rows[self.stage])

    @property
    def col_nodes(self) -> Ints:
        return np.repeat(np.arange(len(self.stage)), self.stage_cols[self.stage])

    @property
    def first_leaves(self) -> Ints:
        """The scenarios through a node are a run. This is the first of them, for each node."""
        starts = np.append(0, np.cumsum(self.nodes))
        first = np.arange(len(self.stage)) - starts[-2]
        first_child = np.searchsorted(self.parent, np.arange(starts[-2]))
        for stage in reversed(range(len(self.periods) - 1)):
            nodes = slice(starts[stage], starts[stage + 1])
            first[nodes] = first[first_child[nodes]]
        return first

    def summary(self) -> dict[str, object]:
        """For `--json`."""
        sample = self.sample
        return {
            "periods": self.periods,
            "nodes": self.nodes,
            "scenarios": self.nodes[-1],
            "sample": sample and sample.size,
            "seed": sample and sample.seed,
        }

    def describe(self, nodes: Ints, price: str, prices: Floats | None) -> dict[str, np.ndarray]:
        """What a solution's table says of values at these nodes. People count from 1."""
        probability, unweighted = self.probability[nodes], np.full(len(nodes), np.nan)
        if prices is not None:
            np.divide(prices, probability, out=unweighted, where=probability > 0)
        return {
            "node": nodes + 1,
            "parent": self.parent[nodes] + 1,
            "stage": self.stage[nodes] + 1,
            "probability": probability,
            f"unweighted_{price}": unweighted,
        }
