"""The one style of every figure: safe for colour-blind readers, and legible at column width."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slpcore.files import StrPath, atomic_path

COLUMN, PAGE = 3.4, 7.0  # widths in inches
# Okabe and Ito's palette, without the yellow that fades on white.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
)
GREY = "#777777"
_MARKERS = "os^DvPX*"
_SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",  # comes with Matplotlib, so every machine draws the same
    "font.size": 8,
    "axes.titlesize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "text.parse_math": False,  # a $ in a problem's name is a dollar
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "slpcore",
    "savefig.dpi": 300,
}
_NO_DATES: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
}


@contextmanager
def style() -> Iterator[None]:
    """Draw and save inside this. It also shuts out the user's matplotlibrc."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def new_figure(
    height: float = 2.4, width: float = COLUMN, rows: int = 1, cols: int = 1, **keywords: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, cols, **keywords)


def series(index: int) -> dict[str, Any]:
    """Keywords for a line that differs from the others in both colour and marker."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def log_axis(axes: Axes, which: str, ticks: Sequence[float] = ()) -> None:
    """Make the "x" or "y" axis logarithmic, with plain numbers. Call it after drawing."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    decades = np.log10(high / low)
    if 0 < len(ticks) <= 8:
        axis.set_major_locator(ticker.FixedLocator(_apart(ticks, decades)))
    elif 0.45 <= decades < 1.1:
        axis.set_major_locator(ticker.LogLocator(subs=[1, 1.5, 2, 3, 5, 7], numticks=12))
    elif decades < 0.45:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3))
    else:
        crowded = decades > (2.3 if which == "x" else 2.8)
        axis.set_major_locator(ticker.LogLocator(subs=[1] if crowded else [1, 2, 5], numticks=8))
    axis.set_major_formatter(ticker.FuncFormatter(_plain))
    axis.set_minor_locator(ticker.NullLocator())


def legend_below(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend that hides no data, in as many columns as fit. The figure grows to hold it."""
    names = [textwrap.fill(shorten(label, 80), 44) for label in labels]
    columns = len(names)
    while columns > 1 and _legend_inches(names, columns) > figure.get_figwidth():
        columns -= 1
    figure.set_figheight(figure.get_figheight() + 0.15 * -(-len(names) // columns))
    figure.legend(handles, names, loc="outside lower center", ncols=columns)


def shorten(label: str, length: int = 24) -> str:
    """One printable line that keeps both ends, since names in a family differ at either."""
    label = "".join(letter if letter.isprintable() else " " for letter in label)
    half = length // 2
    return label if len(label) <= length else f"{label[: half - 1]}…{label[-half:]}"


def render(figure: Figure, kind: str) -> bytes:
    """The figure as "svg", "pdf" or "png". The same drawing always gives the same bytes."""
    if figure.get_layout_engine() is not None:
        # Lay it out once, and round off the last bits, which vary and would enter the SVG's ids.
        figure.draw_without_rendering()
        figure.set_layout_engine(None)
        for axes in figure.axes:
            axes.set_position(tuple(np.round(axes.get_position(original=True).bounds, 5)))
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, metadata=_NO_DATES[kind])
    return stream.getvalue()


def save(figure: Figure, path: StrPath) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(render(figure, Path(path).suffix[1:].lower()))


def _legend_inches(names: list[str], columns: int) -> float:
    widths = np.array_split([0.42 + 0.056 * min(len(name), 44) for name in names], columns)
    return float(sum(column.max() for column in widths))


def _apart(ticks: Sequence[float], decades: float) -> list[float]:
    """Without those whose label would touch the next one's, as 7 touches 8."""
    gaps = np.diff(np.log10([*ticks, np.inf]))
    return [tick for tick, gap in zip(ticks, gaps, strict=True) if gap > 0.06 * decades]


def _plain(value: float, _position: int) -> str:
    if value >= 1e6 or 0 < value < 1e-3:
        return f"{value:.0e}".replace("e+0", "e").replace("e-0", "e-").replace("e+", "e")
    return f"{value:,.6g}"
