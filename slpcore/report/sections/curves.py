"""Lines with confidence bands, which several figures share."""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from slpcore.report import style
from slpcore.report.statistics import Estimate

Curves = Mapping[str, Mapping[int, Estimate]]
Value = TypeVar("Value")

MOST_LINES = len(style.COLOURS)


def few(items: Mapping[str, Value]) -> dict[str, Value]:
    """As many as one figure can show, evenly spread through the list."""
    names = list(items)
    places = np.linspace(0, len(names) - 1, min(len(names), MOST_LINES)).round().astype(int)
    return {names[place]: items[names[place]] for place in places}


def shown_of(items: Mapping[str, Any]) -> str:
    """The end of a caption, if `few` leaves some out."""
    many = len(items) > MOST_LINES
    return f" It shows {MOST_LINES} of {len(items)}; its CSV file has all." if many else ""


def draw(axes: Axes, curves: Curves) -> list[Any]:
    """Draw each curve and its band, and return the lines."""
    lines = []
    for index, curve in enumerate(curves.values()):
        value, low, high = np.array([astuple(point) for point in curve.values()]).T
        look = style.series(index)
        lines += axes.plot(list(curve), value, **look)
        axes.fill_between(list(curve), low, high, color=look["color"], alpha=0.2, lw=0)
    return lines


def levels(curves: Curves) -> list[int]:
    return sorted({level for curve in curves.values() for level in curve})


def tidy(curves: Curves, name: str, level: str, value: str) -> pd.DataFrame:
    rows = [(key, x, *astuple(y)) for key, curve in curves.items() for x, y in curve.items()]
    return pd.DataFrame(rows, columns=[name, level, value, "low", "high"])
