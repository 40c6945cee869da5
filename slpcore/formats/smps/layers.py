"""A scenario tree as a list of stages, and whether the LP that it stands for can fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.errors import InputError
from slpcore.formats.smps.core import Core
from slpcore.machine import available_memory
from slpcore.model.lp import LARGEST_COUNT
from slpcore.terminal import many

_BYTES = 110  # for each nonzero, row and column: a solve takes at least that, and building a third


@dataclass(frozen=True, eq=False)
class Layer:
    """The nodes of one stage, in the order of their parents."""

    parent: Ints  # counted within the stage before
    probability: Floats
    keys: Ints  # of the stage's random data, in order
    values: Floats  # by node and key
    labels: np.ndarray | None = None  # the scenario that each node is named after


def require_room(core: Core, nodes: Sequence[int], scenarios: int, sample: int | None) -> None:
    """`nodes` are those of each stage, at most. They are Python's integers, as they may be vast."""
    stages = core.stages(core.entries), core.row_stages, core.col_stages
    counts = (np.bincount(each, minlength=len(nodes)).tolist() for each in stages)
    sizes = [sum(a * b for a, b in zip(nodes, each, strict=True)) for each in counts]
    needed, free = _BYTES * (sum(sizes) + (sample or 0)), available_memory()
    if max(sizes) <= LARGEST_COUNT and needed <= free:
        return
    what = f"a sample of {sample:,}" if sample else f"a tree of {many(scenarios)}"
    advice = "take a smaller sample" if sample else "--sample N (sample=N) solves a sample of N"
    limit = f"over {many(needed // 10**9)} GB, and this machine has {free / 1e9:,.1f} GB free"
    if max(sizes) > LARGEST_COUNT:
        limit = f"{many(sizes[0])} nonzeros, and slpcore takes {LARGEST_COUNT:,}"
    raise InputError(f"{what} scenarios cannot fit: its LP would need {limit}; {advice}")


def draw(probabilities: Floats, counts: Ints, random: np.random.Generator) -> Ints:
    """Outcomes for some groups of draws, by Latin hypercube sampling.

    A group of n takes one outcome from each n-th of the distribution, in random order. A sample's
    optimum is then far less biased than with independent draws. Only uniform numbers are used, as
    NumPy keeps their stream the same from release to release.
    """
    groups, starts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    slices = np.lexsort((random.random(len(groups)), groups)) - starts[groups]
    shares = (slices + random.random(len(groups))) / counts[groups]
    ends = np.cumsum(probabilities)
    return np.searchsorted(ends[:-1] / ends[-1], shares, "right")
