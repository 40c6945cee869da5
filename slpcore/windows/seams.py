"""Where the windows of each round go. A span is a pair of cuts: its start and its stop."""

import numpy as np

from slpcore.arrays import Ints

_CYCLE = 24  # periods; it has most short cycles as divisors


def first_cuts(widths: Ints, size: int, period: int | None) -> Ints:
    """Narrow cuts about `size` columns apart: a whole number of periods, where they repeat."""
    end = len(widths) - 1
    step = size
    if period:
        # Data repeat in cycles of a few periods, and a template fits best a whole cycle on.
        cycle = period * (_CYCLE if size >= _CYCLE * period else 1)
        step = cycle * max(1, round(size / cycle))
    leeway = (period or size // 2) // 2
    cuts = [0]
    while cuts[-1] + 1.5 * step <= end:
        aim = cuts[-1] + step
        near = widths[aim - leeway : aim + leeway + 1]
        cuts.append(aim if widths[aim] == near.min() else aim - leeway + int(near.argmin()))
    return np.array([*cuts, end])


def spans_around(faults: Ints, margin: int, surplus: Ints, narrow: Ints) -> Ints:
    """Disjoint spans that hold the faults, with about `margin` to spare where there is room.

    They start and stop at cuts from `narrow`, which includes both ends.
    """
    end = int(narrow[-1])
    gaps = np.diff(faults, append=end + 4 * margin)

    def best_cut(near: int, far: int) -> int:
        """The cleanest cut from `near` to `far`, then the nearest; or else the next beyond."""
        if near <= far:
            low, high = np.searchsorted(narrow, [near, far + 1])
            places = narrow[low : max(high, low + 1)]
        else:
            low, high = np.searchsorted(narrow, [far, near + 1])
            places = narrow[min(low, high - 1) : high][::-1]
        return int(places[np.argmin(np.abs(surplus[places]))])

    spans, stop, i = [], 0, 0
    while i < len(faults):
        fault = int(faults[i])
        start = max(stop, best_cut(max(stop, fault - margin), max(stop, fault - 2 * margin) - 1))
        # End at the first roomy gap or, where faults crowd, at the widest one within reach.
        within = slice(i, np.searchsorted(faults, fault + 2 * margin))
        room = np.minimum(gaps[within], 2 * margin)
        ripe = faults[within] + room // 2 >= fault + margin * 3 // 4
        ripe[-1] = True
        j = i + int(np.argmax(room * ripe))
        near = faults[j] + 1 + min(margin, gaps[j] * 4 // 10)
        far = faults[j] + 1 + min(2 * margin, gaps[j] * 6 // 10)
        stop = best_cut(min(near, end), min(far, end))
        spans.append((start, stop))
        i = int(np.searchsorted(faults, stop))
    return np.array(spans)


def clean_spans(faults: Ints, margin: int, surplus: Ints) -> Ints:
    """Disjoint spans between clean cuts that hold the faults, each with `margin` to spare."""
    end = len(surplus) - 1
    clean = np.union1d(np.flatnonzero(surplus == 0), [0, end])
    starts = clean[np.searchsorted(clean, np.maximum(faults - margin, 0), side="right") - 1]
    stops = clean[np.searchsorted(clean, np.minimum(faults + 1 + margin, end))]
    apart = starts[1:] >= stops[:-1]
    return np.column_stack([starts[np.append(True, apart)], stops[np.append(apart, True)]])
