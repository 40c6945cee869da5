"""The style of every figure: safe for colour-blind readers, unless the user has their own."""

import io
import math
import textwrap
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.rcsetup
import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slpcore.files import StrPath, atomic_path
from slpcore.report import fonts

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
    "font.family": "sans-serif",
    "font.size": 8.4,
    "axes.titlesize": "medium",
    "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS),
    "figure.titlesize": "medium",
    "xtick.labelsize": "small",
    "ytick.labelsize": "small",
    "legend.fontsize": "small",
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
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 300,
}
_FIXED: dict[Any, Any] = {  # whatever the user's style says
    "text.parse_math": False,  # a $ in a problem's name is a dollar
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "savefig.bbox": "standard",  # "tight" would change the width
    "svg.hashsalt": "slpcore",
}
# Ticks within a decade, from the fullest to the sparsest.
_LADDERS = ((1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
_NO_DATES: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
}


@dataclass(frozen=True)
class _Paper:
    width: float | None = None  # of every figure, in inches
    no_font: frozenset[str] = frozenset()  # letters that no installed font has


_PAPER: ContextVar[_Paper] = ContextVar("paper")


@contextmanager
def style(
    own: Mapping[str, Any] | None = None, width: float | None = None, names: str = ""
) -> Iterator[None]:
    """Draw and save inside this. It shuts out the user's matplotlibrc, but takes `own` settings.

    `names` is the users' text that the figures will hold, for which fonts are found.
    """
    settings: dict[Any, Any] = dict(own or {})
    if width is None and "figure.figsize" in settings:
        width = float(settings["figure.figsize"][0])
    layers = ["default", _SETTINGS, settings, _FIXED]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Style includes a parameter")
        with matplotlib.style.context(layers):  # type: ignore[arg-type]
            families, no_font = fonts.cover(names)
            if own or families:
                matplotlib.rcParams["font.family"] += [fonts.OWN, *families]
            token = _PAPER.set(_Paper(width, frozenset(no_font)))
            try:
                yield
            finally:
                _PAPER.reset(token)


def lacks_fonts() -> bool:
    return bool(_paper().no_font)


def new_figure(
    height: float = 2.4, width: float = COLUMN, rows: int = 1, cols: int = 1, **keywords: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`. The user's width replaces `width`."""
    size = (_paper().width or width, height * max(1.0, _type_size()))
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, cols, **keywords)


def panels(count: int, height: float = 2.2, least: float = 2.2) -> tuple[Figure, list[Axes]]:
    """A figure of panels that are at least `least` inches wide, in as many rows as that takes."""
    width = _paper().width or (COLUMN if count == 1 else PAGE)
    rows = math.ceil(count / max(1, int(width / (least * _type_size()))))
    figure, grid = new_figure(rows * height, width, rows, math.ceil(count / rows), squeeze=False)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def series(index: int) -> dict[str, Any]:
    """Keywords for a line that differs from the others in both colour and marker."""
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", COLOURS)
    return {"color": colours[index % len(colours)], "marker": _MARKERS[index % len(_MARKERS)]}


def log_axis(axes: Axes, which: str, ticks: Sequence[float] = ()) -> None:
    """Make the "x" or "y" axis logarithmic, with plain numbers. Call it after drawing.

    The ticks are at the given values, as far as there is room, or else enclose all the data.
    """
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    box, figure = axes.get_position(), axes.get_figure(root=True)
    assert figure is not None
    inches = (
        box.width * figure.get_figwidth() if which == "x" else box.height * figure.get_figheight()
    )
    low, high = sorted(axis.get_view_interval())
    if len(ticks):
        chosen = _apart(sorted(ticks), inches / math.log10(high / low))
    else:
        if 0 < min(axis.get_data_interval()) <= max(axis.get_data_interval()) < math.inf:
            low, high = sorted(axis.get_data_interval())
        chosen = _enclosing(low, high, inches, which)
        margin = (chosen[-1] / chosen[0]) ** 0.04
        axes.set(**{f"{which}lim": (chosen[0] / margin, chosen[-1] * margin)})
    axis.set_major_locator(ticker.FixedLocator(chosen))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: plain(value)))
    axis.set_minor_locator(ticker.NullLocator())


def legend_below(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend that hides no data, in as many columns as fit. The figure grows to hold it."""
    letters = int((figure.get_figwidth() - 0.6) / (0.06 * _type_size()))
    names = [textwrap.fill(shorten(label, 80), max(12, min(60, letters))) for label in labels]
    for columns in range(len(names), 0, -1):
        legend = figure.legend(handles, names, loc="outside lower center", ncols=columns)
        box = legend.get_window_extent()
        if box.width / figure.dpi < figure.get_figwidth() - 0.05 or columns == 1:
            figure.set_figheight(round(figure.get_figheight() + box.height / figure.dpi, 2))
            return
        legend.remove()


def shorten(label: str, length: int = 24) -> str:
    """One line that can be drawn. It keeps both ends, since names in a family differ at either."""
    no_font = _paper().no_font
    label = "".join(
        fonts.in_latin_letters(c) if c in no_font else c if c.isprintable() else " " for c in label
    )
    half = length // 2
    return label if len(label) <= length else f"{label[: half - 1]}…{label[-half:]}"


def plain(value: float) -> str:
    """A tick's label."""
    if value >= 1e6 or 0 < value < 1e-3:
        mantissa, exponent = f"{value:.3e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"
    return f"{value:,.6g}"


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


def _paper() -> _Paper:
    return _PAPER.get(_Paper())


def _type_size() -> float:
    """As a multiple of our own."""
    return float(matplotlib.rcParams["font.size"] / _SETTINGS["font.size"])


def _label_inches(value: float) -> float:
    return (0.06 + 0.06 * len(plain(value))) * _type_size()


def _apart(ticks: Sequence[float], inches_a_decade: float) -> list[float]:
    """Without those whose label would touch another's. Both ends stay."""

    def clear(low: float, high: float) -> bool:
        room = (_label_inches(low) + _label_inches(high)) / 2
        return math.log10(high / low) * inches_a_decade >= room

    kept = [ticks[0]]
    for tick in ticks[1:-1]:
        if clear(kept[-1], tick) and clear(tick, ticks[-1]):
            kept.append(tick)
    return list(dict.fromkeys([*kept, ticks[-1]]))


def _enclosing(low: float, high: float, inches: float, which: str) -> list[float]:
    """The most round numbers that fit, from one at or below `low` to one at or above `high`."""
    low, high = (low / 1.05, high * 1.05) if high / low < 1.01 else (low * 1.0001, high / 1.0001)
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    choices = [[step * 10.0**k for k in range(first, last + 1) for step in s] for s in _LADDERS]
    choices += [[10.0**k for k in range(first, last + step, step)] for step in (2, 3, 5, 10, 100)]
    if high / low < 2:
        steps = ticker.MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
        choices.insert(0, [float(step) for step in steps])
    for ticks in choices:
        ticks = ticks[max(0, bisect_right(ticks, low) - 1) : bisect_left(ticks, high) + 1]
        needed = max(map(_label_inches, ticks)) + 0.04 if which == "x" else 0.17 * _type_size()
        gaps = np.diff(np.log(ticks))
        if inches * gaps.min() / gaps.sum() >= needed:
            break
    return ticks
