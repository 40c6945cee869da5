"""Speedup at each n and p, with a panel for each method and problem."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm

from slpcore.report import style
from slpcore.report.document import Plot
from slpcore.report.statistics import Estimate

_PANELS = 9  # in one figure
_MOST_NUMBERS = 8  # across a panel, beyond which the cells hold only colour
Speedups = Mapping[tuple[int, int], Estimate]


def heat_maps(grids: Mapping[str, Speedups], base: str, clock: str) -> list[Plot]:
    """Of those that have several values of both n and p. A title's lines are split by \\n."""
    full = [title for title, own in grids.items() if _is_grid(own)]
    return [
        _figure(
            {title: grids[title] for title in full[start : start + _PANELS]},
            f"heat_map_{start // _PANELS + 1}" if start else "heat_map",
            base,
            clock,
        )
        for start in range(0, len(full), _PANELS)
    ]


def _is_grid(cells: Speedups) -> bool:
    return len(cells) > 3 and all(len(set(values)) > 1 for values in zip(*cells, strict=True))


def _figure(grids: Mapping[str, Speedups], name: str, base: str, clock: str) -> Plot:
    rows = [
        (*title.split("\n", 1), *cell, speedup.value)
        for title, own in grids.items()
        for cell, speedup in own.items()
    ]
    data = pd.DataFrame(rows, columns=["method", "problem", "subproblems", "processors", "speedup"])
    doublings = max(1, int(np.ceil(np.abs(np.log2(data["speedup"])).max())))
    norm = LogNorm(2.0**-doublings, 2.0**doublings)
    height = min(2.6, 0.95 + 0.19 * data["processors"].nunique())
    figure, panels = style.panels(len(grids), height)
    for axes, ((method, problem), own) in zip(
        panels, data.groupby(["method", "problem"], sort=False), strict=True
    ):
        mesh = _panel(axes, own, norm)
        axes.set_title(f"{method}: {style.shorten(str(problem), 22)}", size="small")
    label = f"Speedup in {clock} time"
    bar = figure.colorbar(mesh, ax=panels, location="bottom", label=label, aspect=35, pad=0.03)
    step = -(-doublings // 3)
    powers = range(-(doublings // step) * step, doublings + 1, step)
    bar.set_ticks(
        [2.0**k for k in powers], labels=[f"1/{2**-k}" if k < 0 else f"{2**k}" for k in powers]
    )
    bar.ax.xaxis.set_minor_locator(ticker.NullLocator())
    figure.set_figheight(figure.get_figheight() + 0.5)
    caption = (
        f"Speedup over {base} in {clock} time, at each n and p. Blue is faster, and red slower. "
        "An empty cell was not run, did not finish, or had more processors than the machine."
    )
    return Plot(name, caption, figure, data)


def _panel(axes: Axes, own: pd.DataFrame, norm: LogNorm) -> QuadMesh:
    table = own.pivot(index="processors", columns="subproblems", values="speedup")
    values = table.to_numpy(dtype=float)
    mesh = axes.pcolormesh(values, cmap="RdBu", norm=norm, edgecolors="white", lw=0.5)
    if max(values.shape) <= _MOST_NUMBERS:
        for row, col in np.argwhere(np.isfinite(values)):
            value = values[row, col]
            text = f"{value:.{int(value < 9.95) + int(value < 0.995)}f}"
            text = "<0.01" if value < 0.005 else text
            ink = "white" if abs(norm(value) - 0.5) > 0.3 else "black"
            axes.text(col + 0.5, row + 0.5, text, ha="center", va="center", c=ink, size="x-small")
    for axis, labels in ((axes.xaxis, table.columns), (axes.yaxis, table.index)):
        step = -(-len(labels) // _MOST_NUMBERS)
        axis.set_ticks(np.arange(0, len(labels), step) + 0.5, [str(k) for k in labels[::step]])
    axes.set(xlabel="Subproblems, n", ylabel="Processors, p")
    axes.grid(False)
    return mesh
