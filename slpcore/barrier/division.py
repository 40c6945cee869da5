"""Dividing an ordered subproblem along the tree of its own fronts.

The fronts whose subtrees cost more than some limit are the *crown*, and become joints. What hangs
from a joint, small subtrees and columns that meet nothing lower, is dealt out to new subproblems.
Unlike a cut in time, this works for any LP.
"""

from dataclasses import dataclass, field

import numpy as np

from slpcore.arrays import Floats, Int32s, Ints
from slpcore.barrier.effort import (
    UPKEEP,
    Effort,
    front_effort,
    joint_effort,
    shared_seconds,
    waiting_seconds,
)
from slpcore.barrier.subproblem import Analysis, cliques_of
from slpcore.clock import charge
from slpcore.compiled import kernel
from slpcore.structure.tree import Shape

_LARGEST_CROWN = 3000  # fronts; more make a long chain, which no workers can share
_MOST_JOINTS = 200  # they may form a chain, and the walks of a tree are recursive


@dataclass(frozen=True, eq=False)
class Division:
    shape: Shape
    count: int
    parts: Int32s  # of each clique, from 0; -1 for an empty one


@dataclass(eq=False)
class _Joint:
    fronts: list[int]
    width: int
    reach: int
    hanging: float  # seconds
    below: list["_Joint"] = field(default_factory=list)
    count: int = 0  # of subproblems that hang from it


def divide(analysis: Analysis, workers: int, count: int | None = None) -> Division | None:
    """Into exactly `count` subproblems if that is given, and else as suits the workers."""
    fronts = _Fronts(analysis)
    whole = fronts.subtree[-1]
    tried = [fronts.crown(whole / (count or workers) / 2**k, workers, count) for k in range(-1, 4)]
    seconds, joints = min(tried, key=lambda found: found[0])
    charge("division", parts=count or workers, entries=analysis.effort.entries)
    return fronts.deal(joints) if seconds < (np.inf if count else whole) else None


class _Fronts:
    def __init__(self, analysis: Analysis) -> None:
        grouping, cliques = analysis.grouping, cliques_of(analysis.data)
        self.parent = grouping.parent
        self.width, self.reach = np.diff(grouping.first).astype(int), grouping.reach.astype(int)
        self.width[-1], self.reach[-1] = 0, self.width[-1]  # the boundary is only added up
        lengths = np.diff(cliques.starts)
        self.cliques, self.all_cliques = np.flatnonzero(lengths), len(lengths)
        lowest = np.minimum.reduceat(grouping.place[cliques.members], cliques.starts[self.cliques])
        self.home = np.repeat(np.arange(len(self.width)), np.diff(grouping.first))[lowest]
        lengths = lengths[self.cliques].astype(float)
        self.loads = Effort(0, 1, lengths, scattered=lengths * (lengths + 1) / 2).seconds
        self.own = front_effort(self.width, self.reach).seconds
        self.subtree = self.own + np.bincount(self.home, self.loads, len(self.own))
        add_upwards(self.parent, self.subtree)

    def crown(self, limit: float, workers: int, count: int | None) -> tuple[float, list[_Joint]]:
        """The predicted seconds, and the joints with the root last."""
        inside = self.subtree > limit
        inside[-1] = True
        crown, roots = np.flatnonzero(inside), np.flatnonzero(~inside)
        if len(crown) > _LARGEST_CROWN:
            return np.inf, []
        hanging = self.subtree - self.own
        np.subtract.at(hanging, self.parent[crown[:-1]], self.subtree[crown[:-1]])
        joints, dearer = self._merged(crown, hanging, 0.0), UPKEEP
        while len(joints) > (max(1, min(count - 1, _MOST_JOINTS)) if count else _MOST_JOINTS):
            joints, dearer = self._merged(crown, hanging, dearer), 2 * dearer
        share = sum(joint.hanging for joint in joints) / (count or 2 * workers)
        for joint in joints:
            joint.count = max(0, 2 - len(joint.below), int(joint.hanging > 1e-9 * limit))
            if not count:  # a subproblem should do more than pass up its Schur complement
                least = max(share, 4 * _leaf_seconds(joint))
                joint.count = max(joint.count, round(joint.hanging / least))
        for _ in range((count or 0) - sum(joint.count for joint in joints)):
            max(joints, key=lambda joint: joint.hanging / max(joint.count, 1)).count += 1
        if count and sum(joint.count for joint in joints) > count:
            return np.inf, []
        heaviest = np.zeros(len(inside))
        roots = roots[inside[self.parent[roots]]]
        np.maximum.at(heaviest, self.parent[roots], self.subtree[roots])
        work, path = 0.0, dict[_Joint, float]()
        for joint in joints:
            effort, leaf = joint_effort(joint.width, joint.reach), _leaf_seconds(joint)
            work += effort.seconds + joint.hanging + joint.count * leaf
            leaf += max(joint.hanging / max(joint.count, 1), heaviest[joint.fronts].max())
            below = [leaf, *(path[side] for side in joint.below)]
            path[joint] = max(below) + waiting_seconds(effort, workers)
        return shared_seconds(work, path[joints[-1]], workers), joints

    def _merged(self, crown: Ints, hanging: Floats, dearer: float) -> list[_Joint]:
        """A front joins its parent if the zeros that this stores cost less than a joint does."""

        def seconds(width: int, reach: int) -> float:
            return joint_effort(width, reach).seconds + _leaf_seconds(_Joint([], width, reach, 0))

        sizes = zip(self.width[crown].tolist(), self.reach[crown].tolist(), strict=True)
        joints = {
            k: _Joint([k], *size, hanging[k]) for k, size in zip(crown.tolist(), sizes, strict=True)
        }
        for k in crown[:-1].tolist():
            joint, above = joints[k], joints[self.parent[k]]
            apart = seconds(joint.width, joint.reach) + seconds(above.width, above.reach)
            if seconds(joint.width + above.width, above.reach) > apart + dearer:
                above.below.append(joint)
                continue
            above.fronts += joints.pop(k).fronts
            above.width += joint.width
            above.hanging += joint.hanging
            above.below += joint.below
        return list(joints.values())

    def deal(self, joints: list[_Joint]) -> Division:
        """An *item* is a subtree that hangs from the crown, or a clique that begins in it."""
        size = len(self.parent)
        joint_of, top = np.full(size, -1, np.int32), np.empty(size, np.int32)
        for k, joint in enumerate(joints):
            joint_of[joint.fronts] = k
        find_tops(self.parent, joint_of, top)
        roots = np.flatnonzero((top == np.arange(size)) & (joint_of < 0))
        loose = np.flatnonzero(joint_of[self.home] >= 0)
        item = np.zeros(size, int)
        item[roots] = np.arange(len(roots))
        item = item[top[self.home]]
        item[loose] = len(roots) + np.arange(len(loose))
        front = np.concatenate([self.parent[roots], self.home[loose]])
        loads = np.concatenate([self.subtree[roots], self.loads[loose]])
        parts, count = np.zeros(len(front), np.int32), 0
        place = {joint: k for k, joint in enumerate(joints)}
        by_joint = np.lexsort((front, joint_of[front]))
        starts = np.searchsorted(joint_of[front][by_joint], np.arange(len(joints) + 1))

        def shape(joint: _Joint) -> Shape | None:
            nonlocal count
            sides = [side for side in map(shape, joint.below) if side is not None]
            items = by_joint[starts[place[joint]] : starts[place[joint] + 1]]
            runs = min(max(joint.count, 1), len(items))
            if runs:
                parts[items] = count + _even_runs(loads[items], runs)
            count += runs
            return (*sides, *[()] * runs) or None

        found = np.full(self.all_cliques, -1, np.int32)
        whole = shape(joints[-1]) or ()
        found[self.cliques] = parts[item]
        return Division(whole, max(count, 1), found)


def _leaf_seconds(joint: _Joint) -> float:
    """What a subproblem costs by being one, if it touches all of the joint's unknowns."""
    return float(UPKEEP + joint_effort(0, joint.width + joint.reach).seconds)


def _even_runs(loads: Floats, count: int) -> Ints:
    """A part for each load, with none empty. Heavy loads go singly, and the rest in their order."""
    parts, heavy = np.full(len(loads), -1), np.argsort(-loads, kind="stable")[:count]
    sums, light = np.zeros(count), np.ones(len(loads), bool)
    large = np.flatnonzero(loads > loads.sum() / count / 20)
    for k in (*heavy, *np.setdiff1d(large, heavy)):
        parts[k], light[k] = np.argmin(sums), False
        sums[parts[k]] += loads[k] + 1e-30
    room = np.cumsum(np.maximum(loads.sum() / count - sums, 1e-30))
    filled = (np.cumsum(loads[light]) - loads[light] / 2) / max(loads[light].sum(), 1e-30)
    parts[light] = np.searchsorted(room[:-1] / room[-1], filled)
    return parts


@kernel
def add_upwards(parent: Int32s, values: Floats) -> None:
    for node in range(len(parent) - 1):
        values[parent[node]] += values[node]


@kernel
def find_tops(parent: Int32s, joint: Int32s, top: Int32s) -> None:
    """The highest front above each that is still below the crown."""
    for node in range(len(parent) - 1, -1, -1):
        top[node] = node if joint[node] >= 0 or joint[parent[node]] >= 0 else top[parent[node]]
