"""Lines with confidence bands, which several figures share."""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slpcore.report import style
from slpcore.report.statistics import Estimate

Curves = Mapping[str, Mapping[Any, Estimate]]  # by the line's name, then by x
Panels = Mapping[str, Curves]  # by the panel's title
Value = TypeVar("Value")

MOST_LINES = len(style.COLOURS)
MOST_PANELS = 6


def few(items: Mapping[str, Value], most: int = MOST_LINES) -> dict[str, Value]:
    """As many as one figure can show, evenly spread through the list."""
    names = list(items)
    places = np.linspace(0, len(names) - 1, min(len(names), most)).round().astype(int)
    return {names[place]: items[names[place]] for place in places}


def shown_of(panels: Panels) -> str:
    """The end of a caption: what the bands are, and whether `few` leaves something out."""
    points = [y for curves in panels.values() for curve in curves.values() for y in curve.values()]
    bands = " Bands are 95% intervals." * any(y.high > 1.02 * y.low for y in points)
    many = len(panels) > MOST_PANELS or any(len(curves) > MOST_LINES for curves in panels.values())
    return bands + " It shows only some of the lines; its CSV file has all." * many


def draw(
    panels: Panels,
    x: str,
    y: str | Mapping[str, str],
    level: float | None = None,
    ring: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A panel for each set of curves, on logarithmic axes as far as the x values allow.

    A name has the same look in every panel. `level` draws a rule, and `ring` marks each least.
    """
    shown = {title: few(curves) for title, curves in few(panels, MOST_PANELS).items()}
    names = list(dict.fromkeys(name for curves in shown.values() for name in curves))
    figure, grid = style.panels(len(shown))
    lines = {}
    for axes, (title, curves) in zip(grid, shown.items(), strict=True):
        if level is not None:
            axes.axhline(level, color=style.GREY, lw=0.8)
        levels = list(dict.fromkeys(key for curve in curves.values() for key in curve))
        numeric = all(isinstance(key, int | float) and not isinstance(key, bool) for key in levels)
        place = {key: key if numeric else index for index, key in enumerate(levels)}
        for name, curve in curves.items():
            keys = sorted(curve, key=lambda key: place[key])
            at = [place[key] for key in keys]
            value, low, high = np.array([astuple(curve[key]) for key in keys]).T
            index = names.index(name)
            look: dict[str, Any] = style.series(index) | {"ls": "-" if index < MOST_LINES else "--"}
            (lines[name],) = axes.plot(at, value, **look)
            axes.fill_between(at, low, high, color=look["color"], alpha=0.15, lw=0)
            if ring:
                best = int(value.argmin())
                axes.plot(at[best], value[best], "o", ms=8, mfc="none", c=look["color"], mew=0.7)
        axes.set(xlabel=style.shorten(x, 40), ylabel=y if isinstance(y, str) else y[title])
        axes.set_title(style.shorten(title, 32))
        if numeric and min(levels) > 0 and max(levels) >= 2 * min(levels):
            style.log_axis(axes, "x", levels)
        elif not numeric:
            labels = [style.shorten(str(key), 14) for key in levels]
            axes.set_xticks(range(len(levels)), labels, rotation=30, ha="right")
        elif len(levels) <= 6:
            axes.set_xticks(levels, [style.plain(key) for key in levels])
        style.log_axis(axes, "y")
    style.legend_below(figure, list(lines.values()), list(lines))
    return figure, grid


def tidy(panels: Panels, panel: str, name: str, level: str, value: str) -> pd.DataFrame:
    rows = [
        (title, key, x, *astuple(y))
        for title, curves in panels.items()
        for key, curve in curves.items()
        for x, y in curve.items()
    ]
    return pd.DataFrame(rows, columns=[panel, name, level, value, "low", "high"])
