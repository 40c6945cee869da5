"""The figures of the benchmark's page. Draw them inside `style.style()`."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from slpcore.bench.compare import Comparison
from slpcore.report import style

Pair = tuple[Comparison, Comparison]  # crossover off, and on

_SETTINGS = (("crossover off", style.BLUE, -0.16), ("crossover on", style.VERMILION, 0.16))


def speed(pairs: Sequence[Pair], names: Sequence[str]) -> Figure:
    """A row for each LP, with the ratio of times on the left and of peak memory on the right."""
    height = 0.8 + 0.24 * len(pairs)
    figure, (left, right) = style.new_figure(height, style.PAGE, cols=2, sharey=True)
    _ratios(left, pairs, lambda each: each.ratio, bound=">")
    _ratios(right, pairs, lambda each: each.memory_ratio, bound="<")
    labels = [
        name
        + " (no answer)" * any(each.ours.fault != "" for each in pair)
        + " (not all tried)" * any(not each.screened for each in pair)
        for name, pair in zip(names, pairs, strict=True)
    ]
    left.set_yticks(range(len(pairs)), labels)
    left.set(xlabel="HiGHS's time / slpcore's (right is better)", ylim=(len(pairs) - 0.5, -0.5))
    right.set(xlabel="slpcore's memory / HiGHS's (left is better)")
    keys = {label: _key(colour, "o") for label, colour, _ in _SETTINGS}
    keys["a bound, as HiGHS did not finish"] = _key(style.GREY, ">", markerfacecolor="white")
    style.legend_below(figure, list(keys.values()), list(keys))
    return figure


def _ratios(
    axes: Axes, pairs: Sequence[Pair], value: Callable[[Comparison], float], bound: str
) -> None:
    seen = [1.0]
    for row, pair in enumerate(pairs):
        for each, (_, colour, shift) in zip(pair, _SETTINGS, strict=True):
            if math.isfinite(ratio := value(each)):
                marker, face = ("o", colour) if each.highs.finished else (bound, "white")
                axes.plot(ratio, row + shift, marker, color=colour, mfc=face, markersize=4.5)
                seen.append(ratio)
    axes.axvline(1, color=style.GREY, zorder=1)
    axes.set_xlim(min(seen) / 1.3, max(seen) * 1.3)
    style.log_axis(axes, "x")


def _key(colour: str, marker: str, markerfacecolor: str | None = None) -> Line2D:
    return Line2D([], [], color=colour, marker=marker, markerfacecolor=markerfacecolor, ls="")
