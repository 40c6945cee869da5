"""The first plan: the relaxation's optimum, made whole a stretch of periods at a time.

A window is a *core*, whose integers must become whole, with a *margin* on each side, in which it
returns to the values that are held. So the point meets the rows at all times, and windows need
not go in time order.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from slpcore.arrays import Bools, Floats, dot
from slpcore.integer.form import Guide
from slpcore.integer.windows import Cutter, WindowJob, Workers, holding
from slpcore.simplex.mip import STOPPED

_WITH_HUBS = 2  # failures, after which a window may change the hubs too
_MOST_PATIENCE = 64  # times a window's usual share of time and nodes


def long_prices(cutter: Cutter, guide: Guide) -> list[Floats]:
    """The duals of the long rows that bind, and then no duals at all."""
    worth = np.abs(guide.duals) * (abs(cutter.lp.matrix) @ np.abs(guide.x))
    binds = cutter.timeline.long & (worth > 1e-6 * dot(np.abs(cutter.lp.cost), np.abs(guide.x)))
    return [guide.duals * binds] * bool(binds.any()) + [np.zeros(len(binds))]


def first_plan(
    cutter: Cutter,
    workers: Workers,
    guide: Guide,
    find_unsettled: Callable[[Floats], Bools],
    count: int,
    allowance: float,
) -> Floats | None:
    """Whole integers, with the rest as the windows left it. None if some window found none.

    The windows together may cost `allowance` more than their best.
    """
    lp, order = cutter.lp, cutter.timeline.order
    cores, x, unsettled = cutter.timeline.cuts(count), guide.x.copy(), find_unsettled(guide.x)
    failures = {k: 0 for k, (start, end) in enumerate(cores) if unsettled[order[start:end]].any()}
    patience = dict.fromkeys(failures, 1)  # grows for a window that was stopped without a plan
    waiting = np.zeros(lp.num_cols, bool)
    for k in failures:
        waiting[order[slice(*cores[k])]] = True
    while failures and not workers.monitor.stopped:
        settled = lp.integer & ~(waiting & find_unsettled(x))
        x[settled] = np.round(x[settled])
        spans = _apart(cores, failures, len(order))
        windows = [cutter.columns(*span, failures[k] >= _WITH_HUBS) for k, span in spans.items()]
        cut = cutter.side_by_side(windows, x, min(1.0, 2 / len(failures)), guide.duals)
        seconds = workers.monitor.remaining() * workers.processors / (2 * len(failures))
        jobs = []
        for k, cols, window in zip(spans, windows, cut, strict=True):
            # Even a whole integer in the margin may need a fraction: a plant that is held at
            # half on can only get there by half a start.
            integer = window.integer.copy()
            integer[: len(cols)] &= ~waiting[cols] | np.isin(cols, order[slice(*cores[k])])
            window = window.replace(integer=integer)
            narrowed = holding(window, settled[cols] & integer[: len(cols)], x[cols])
            limits: dict[str, Any] = {"mip_abs_gap": allowance / len(cores)}
            limits |= {"time_limit": seconds * patience[k], "mip_max_nodes": 20 * patience[k]}
            jobs.append(WindowJob([narrowed, window], limits))
        before = x.copy()
        for k, cols, found in zip(spans, windows, workers.solve(jobs), strict=True):
            if found.x is not None:
                x[cols] += found.x[: len(cols)] - before[cols]  # all of them change the totals
                waiting[order[slice(*cores[k])]] = False
                del failures[k]
            elif found.outcome == STOPPED and patience[k] < _MOST_PATIENCE:
                patience[k] *= 4
            elif failures[k] >= _WITH_HUBS and 2 * len(cols) > len(order):
                return None
            else:
                failures[k] += 1
    return None if failures else np.where(lp.integer, np.round(x), x)


def _apart(
    cores: list[tuple[int, int]], failures: dict[int, int], size: int
) -> dict[int, tuple[int, int]]:
    """The next windows, of which no two overlap. One that may change the hubs runs alone."""
    spans: dict[int, tuple[int, int]] = {}
    taken = 0
    for k in sorted(failures):
        start, end = cores[k]
        margin = (end - start) * 2 ** failures[k] * 9 // 20
        span = max(0, start - margin), min(size, end + margin)
        if failures[k] >= _WITH_HUBS:
            return {k: span}
        if span[0] >= taken:
            spans[k], taken = span, span[1]
    return spans
