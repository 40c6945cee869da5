"""One subproblem: its order, its factor, its vectors, and its calls for each phase."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slpcore.arrays import Floats, Int32s
from slpcore.barrier import vectors
from slpcore.barrier.effort import Effort, front_effort, joint_effort
from slpcore.barrier.factor import sparse, symbolic
from slpcore.barrier.factor.analysis import dissection_rank, find_fronts
from slpcore.barrier.factor.dense import SPACE
from slpcore.barrier.factor.ordering import Cliques
from slpcore.barrier.factor.symbolic import Grouping
from slpcore.barrier.signals import TALLIES, Phase
from slpcore.barrier.vectors import Data, Entries, Places, State, Vectors
from slpcore.clock import charge
from slpcore.compiled import Call
from slpcore.compiled.programs import SCRATCH


@dataclass(frozen=True, eq=False)
class Analysis:
    """An order of elimination, found without allocating the factor."""

    data: Data
    grouping: Grouping
    effort: Effort


def analyse(data: Data, most_flops: float, rank: Int32s | None = None) -> Analysis | None:
    """By minimum fill, or by ascending `rank`. None if that takes more than `most_flops`."""
    size, cliques = len(data.sign), cliques_of(data)
    grouping = find_fronts(cliques, data.own, size - data.own, most_flops, rank)
    if grouping is None:
        charge("order", entries=len(cliques.members), unknowns=size)
        return None
    short, reach = grouping.short, grouping.reach.astype(np.int64)
    fronts = front_effort(np.diff(grouping.first[short:-1]).astype(np.int64), reach[short:-1])
    lengths = np.concatenate([np.diff(cliques.starts), reach[:short]])
    effort = Effort(
        unknowns=size,
        columns=len(data.cost),
        entries=len(cliques.members),
        stored=int(fronts.stored.sum() + short + reach[:short].sum()),
        scattered=int(lengths @ (lengths + 1)) // 2,
        dense_flops=int(fronts.dense_flops.sum()),
        added=int(fronts.added.sum()) + joint_effort(0, size - data.own).added,
        boundary=size - data.own,
    )
    charge("order" if rank is None else "given order", **effort._asdict())
    return Analysis(data, grouping, effort)


def dissected(data: Data, most_flops: float, stopped: Callable[[], object]) -> Analysis | None:
    rank = dissection_rank(cliques_of(data), data.own, len(data.sign) - data.own, stopped)
    return None if rank is None else analyse(data, most_flops, rank)


def cliques_of(data: Data) -> Cliques:
    """The columns, and then the links."""
    lengths = np.bincount(data.matrix.cols, minlength=len(data.cost))
    ends = np.cumsum(
        np.concatenate([[0], lengths, np.full(len(data.links.rows), 2)]), dtype=np.int32
    )
    pairs = np.column_stack([data.links.rows, data.links.cols]).ravel()
    return Cliques(ends, np.concatenate([data.matrix.rows, pairs]))


class Subproblem:
    def __init__(self, analysis: Analysis) -> None:
        given, grouping = analysis.data, analysis.grouping
        self._place = place = grouping.place
        columns, count, size = len(given.cost), len(given.matrix.rows), len(place)
        cliques = cliques_of(given)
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

        pattern, node, stack = symbolic.lay_out(grouping, cliques)
        found = symbolic.targets(pattern, node, cliques)
        split = len(found) - 3 * len(given.links.rows)  # a link's three pairs have it in the middle
        each = np.arange(size + 1, dtype=np.int32)
        diagonal = symbolic.targets(pattern, node, Cliques(each, each))
        starts = cliques.starts[: columns + 1].copy()
        self._places = Places(starts, found[:split].copy(), found[split + 1 :: 3].copy(), diagonal)
        self._factor = sparse.allocate(pattern, node, sign)
        self.scratch_size = max(SPACE + stack, size, columns)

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

    def calls(self, orders: Floats) -> dict[Phase, list[Call[None]]]:
        data, state, factor = self._data, self._state, self._factor
        side = state.correction.y
        aim = [
            vectors.aim.bind(data, state, orders, SCRATCH),
            sparse.solve_forward.bind(factor, side, SCRATCH),
        ]
        return {
            Phase.SURVEY: [vectors.step_and_survey.bind(data, state, orders)],
            Phase.FACTOR: [
                vectors.assemble.bind(data, state, self._places, factor, orders),
                sparse.factorize.bind(factor, SCRATCH),
                *aim,
            ],
            Phase.AIM: aim,
            Phase.COMPLETE: [
                sparse.solve_backward.bind(factor, side, SCRATCH),
                vectors.complete.bind(data, state, orders, SCRATCH),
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
