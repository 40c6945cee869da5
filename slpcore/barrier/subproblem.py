"""One subproblem: its order, its factor, its vectors, and its calls for each phase."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from slpcore.arrays import Floats
from slpcore.barrier import vectors
from slpcore.barrier.effort import Effort, dense_effort
from slpcore.barrier.factor import sparse, symbolic
from slpcore.barrier.factor.dense import BLOCK, Pivots
from slpcore.barrier.factor.ordering import Cliques, find_order
from slpcore.barrier.factor.symbolic import Grouping
from slpcore.barrier.signals import TALLIES
from slpcore.barrier.vectors import Data, Entries, Places, State, Vectors
from slpcore.compiled import Call


class Phase(IntEnum):
    """Each is some work in every subproblem, and then a pass up the tree."""

    SURVEY = 0  # take the step, and measure the new point
    FACTOR = 1  # factor, and begin the first correction
    AIM = 2  # begin a further correction
    COMPLETE = 3  # finish one; this alone starts with a pass down the tree
    CHECK = 4  # measure the error of the direction


@dataclass(frozen=True, eq=False)
class Analysis:
    """An order of elimination, found without allocating the factor."""

    data: Data
    grouping: Grouping
    effort: Effort


def analyse(data: Data | Analysis, most_flops: float) -> Analysis | None:
    """None if the factor would take more than `most_flops`."""
    if isinstance(data, Analysis):
        return data
    size, own = len(data.sign), data.own
    cliques = _cliques(data)
    # Unknowns with very many neighbours go last, unordered, as they would slow the ordering.
    degree = np.bincount(cliques.members, minlength=size)[:own]
    crowded = degree > max(40.0, 4 * np.sqrt(own))
    dense = int(np.count_nonzero(crowded))
    number = np.arange(size, dtype=np.int32)
    if dense:
        number[np.argsort(crowded, kind="stable")] = np.arange(own)
        cliques = cliques._replace(members=number[cliques.members])
    order = find_order(cliques, own - dense, size - own + dense, most_flops)
    if order is None or dense**3 / 3 > most_flops:
        return None
    grouping = symbolic.group(order, dense, size - own)
    grouping = grouping._replace(place=grouping.place[number])
    stored, flops = dense_effort(np.diff(grouping.first)[:-1], grouping.reach[:-1])
    lengths = np.concatenate([np.diff(cliques.starts), grouping.reach[: grouping.short]]).astype(
        float
    )
    pairs = int(lengths @ (lengths + 1)) // 2
    effort = Effort(
        size, len(data.cost), len(cliques.members), stored, pairs, flops, (size - own) ** 2
    )
    return Analysis(data, grouping, effort)


def _cliques(data: Data) -> Cliques:
    """The columns, and then the links."""
    lengths = np.bincount(data.matrix.cols, minlength=len(data.cost))
    ends = np.cumsum(
        np.concatenate([[0], lengths, np.full(len(data.links.rows), 2)]), dtype=np.int32
    )
    pairs = np.column_stack([data.links.rows, data.links.cols]).ravel()
    return Cliques(ends, np.concatenate([data.matrix.rows, pairs]))


class Subproblem:
    def __init__(self, analysis: Analysis) -> None:
        given, grouping, self.effort = analysis.data, analysis.grouping, analysis.effort
        self._place = place = grouping.place
        columns, count, size = len(given.cost), len(given.matrix.rows), len(place)
        cliques = _cliques(given)
        cliques = cliques._replace(members=place[cliques.members])
        values = np.concatenate([given.matrix.values, np.zeros(2 * len(given.links.rows))])
        symbolic.sort_entries(*cliques, values)
        rhs, sign = np.empty((2, size))
        rhs[place], sign[place] = given.rhs, given.sign
        self._data = given._replace(
            matrix=Entries(
                cliques.members[:count].copy(), given.matrix.cols, values[:count].copy()
            ),
            links=Entries(place[given.links.rows], place[given.links.cols], given.links.values),
            hub_unknowns=place[given.hub_unknowns],
            rhs=rhs,
            sign=sign,
        )

        pattern, node, self.stack_size = symbolic.lay_out(grouping, cliques)
        found = symbolic.targets(pattern, node, cliques)
        split = len(found) - 3 * len(given.links.rows)  # a link's three pairs have it in the middle
        each = np.arange(size + 1, dtype=np.int32)
        diagonal = symbolic.targets(pattern, node, Cliques(each, each))
        starts = cliques.starts[: columns + 1].copy()
        self._places = Places(starts, found[:split].copy(), found[split + 1 :: 3].copy(), diagonal)
        self._factor = sparse.Factor(
            pattern,
            np.empty(pattern.offset[-1] + size - given.own),
            symbolic.targets(
                pattern, node, Cliques(pattern.starts[: pattern.short + 1], pattern.rows)
            ),
            Pivots(sign, np.empty(size), np.empty(size)),
        )
        self.scratch_size = BLOCK * int(np.diff(pattern.first).max()) + max(size, columns)

        pairs = columns + len(given.upper)
        point, direction, correction = (
            Vectors(np.zeros(pairs), np.zeros(pairs), np.zeros(size + more))
            for more in (0, 0, TALLIES)
        )
        point.x[given.free :] = point.z[given.free :] = _FAINT
        point.x[columns:] = 1.0  # so that upper bounds play no part in them
        point.y[sign == vectors.BOUNDED_HUB] = _FAINT
        lengths = (columns, size, columns, len(given.upper))
        self._state = State(point, direction, correction, *map(np.zeros, lengths))
        self.vector = correction.y[given.own :]
        self.schur = self._factor.values[pattern.offset[-2] :]

    def calls(
        self, orders: Floats, stack: Floats, scratch: Floats
    ) -> dict[Phase, list[Call[None]]]:
        data, state, factor = self._data, self._state, self._factor
        side = state.correction.y
        aim = [
            vectors.aim.bind(data, state, orders, scratch),
            sparse.solve_forward.bind(factor, side, scratch),
        ]
        return {
            Phase.SURVEY: [vectors.step_and_survey.bind(data, state, orders)],
            Phase.FACTOR: [
                vectors.assemble.bind(data, state, self._places, factor, orders),
                sparse.factorize.bind(factor, stack, scratch),
                *aim,
            ],
            Phase.AIM: aim,
            Phase.COMPLETE: [
                sparse.solve_backward.bind(factor, side, scratch),
                vectors.complete.bind(data, state, orders, scratch),
            ],
            Phase.CHECK: [vectors.survey_direction.bind(data, state, orders)],
        }

    def point(self) -> Vectors:
        """With the unknowns in the order in which they were given."""
        x, z, y = self._state.point
        return Vectors(x, z, y[self._place])

    def move_to(self, given: Vectors) -> None:
        x, z, y = self._state.point
        x[:], z[:], y[self._place] = given


_FAINT = 1e-12  # with x = z, theta is 1, and the first solves give least-squares points
