"""From an interior optimum to a basis, by rounds of factoring and pushing."""

from collections.abc import Callable

import numpy as np

from slpcore.arrays import Floats, Int32s, Ints
from slpcore.compiled.kernels import Kernel
from slpcore.crossover import pushes
from slpcore.crossover.factor import Triangle, factorize
from slpcore.crossover.form import Form
from slpcore.crossover.vertex import Vertex, resting

_SLICE = 10_000_000  # entries touched between two looks at the clock
_FIRST_LIMIT = 256  # on the work of one push; longer ones wait until the shorter are done
_MOST_STALLS = 3


def purify(
    form: Form, x: Floats, row_duals: Floats, check_stop: Callable[[], None]
) -> Vertex | None:
    """The chosen variables start as those off their bounds, and end as a basis.

    A primal push takes one of them to a bound while they are dependent. A dual push takes another
    variable's reduced cost to zero, and adds it, while they do not span the rows.
    """
    lower, upper = form.lower, form.upper
    interior, slopes = np.clip(form.values(x), lower, upper), form.reduced_costs(row_duals)
    side = np.where(slopes > 0, lower, upper)
    chosen = (np.abs(interior - side) >= np.abs(slopes)) & (lower < upper)
    values = np.where(chosen, interior, side)
    reduced = np.where(chosen, 0.0, slopes)
    fewest, stalls = np.inf, 0
    while True:
        factor = factorize(form.by_rows, form.col_counts, chosen, check_stop)
        left = factor.spares
        stalls += left >= fewest
        fewest = min(fewest, left)
        if not left or stalls > _MOST_STALLS:
            break
        budget = 4 * (factor.work + form.matrix.nnz)
        none = np.zeros(0, np.int32)
        primal = pushes.Face(
            values, lower, upper, slopes, chosen.view(np.int8), none, none, np.zeros(0)
        )
        dual = pushes.Face(
            reduced,
            np.where(values == upper, -np.inf, 0.0),
            np.where(values == lower, np.inf, 0.0),
            np.where(chosen, 0.0, interior - values),
            (~chosen).view(np.int8),
            form.by_rows.indptr,
            form.by_rows.indices,
            form.by_rows.data,
        )
        leaving = _push_all(factor.upper, primal, factor.spare_cols, budget, check_stop)
        entering = _push_all(factor.lower, dual, factor.spare_rows, budget, check_stop)
        chosen[leaving], chosen[entering] = False, True
        values[leaving] = resting(values[leaving], lower[leaving], upper[leaving])
        reduced[entering] = 0.0
    return (
        Vertex.near(form, chosen, values, check_stop)
        if left
        else Vertex(form, chosen, values, factor)
    )


def _push_all(
    triangle: Triangle, face: pushes.Face, spare: Ints, budget: int, check_stop: Callable[[], None]
) -> Int32s:
    """Push along the spare lines, short directions first, and return the blockers.

    Once the work is over budget, a new factorisation is the cheaper way on.
    """
    size, lines = len(face.values), spare.astype(np.int32)
    space = 2 * budget + size
    p = pushes.Pusher(
        by_step=np.zeros(len(triangle.pivot_lines)),
        direction=np.zeros(size),
        listed=np.empty(size, np.int32),
        heap=np.empty(size, np.int32),
        wanted=np.zeros(size, np.int32),
        push_of=np.full(size, -1, np.int32),
        blockers=np.empty(len(lines), np.int32),
        starts=np.zeros(len(lines) + 1, np.int32),
        variables=np.empty(space, np.int32),
        entries=np.empty(space),
        counters=np.zeros(pushes.COUNTERS, np.int64),
    )

    def sweep(step: Kernel[..., int], lines: Int32s) -> tuple[Int32s, Int32s]:
        """The lines that the kernel passed, and those that it marked."""
        done = 0
        while done < len(lines):
            check_stop()
            done += step(triangle, face, p, lines[done:], limit, _SLICE)
        return lines[lines >= 0], ~lines[lines < 0]

    limit = _FIRST_LIMIT
    while len(lines):
        short, long = sweep(pushes.survey, lines)
        _, waiting = sweep(pushes.push, short)
        lines = np.sort(np.concatenate([long, waiting]))
        if limit > 4 * budget or (p.counters[pushes.WORK] > budget and 2 * len(lines) < len(spare)):
            break
        limit *= 8
    return p.blockers[: p.counters[pushes.STORED]]
