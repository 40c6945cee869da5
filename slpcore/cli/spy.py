"""The matrix before and after reordering, as `inspect --plot` draws it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import EngFormatter, MaxNLocator

from slpcore.arrays import Ints
from slpcore.inspection import Inspection
from slpcore.model.lp import LinearProgram
from slpcore.report import style

_CELLS = 300  # along each side: entries are binned, so the cost does not grow with the matrix


def plot_matrix(lp: LinearProgram, found: Inspection, path: str) -> None:
    entries = lp.matrix.tocoo()
    order = found.layout.order
    col_place = np.argsort(order[np.argsort(found.col_parts[order], kind="stable")])
    last = np.zeros(lp.num_rows, np.int64)
    np.maximum.at(last, entries.row, col_place[entries.col])
    row_place = np.argsort(np.argsort(last, kind="stable"))
    linking = found.col_parts[entries.col] != found.row_parts[entries.row]
    with style.style():
        figure, (before, after) = style.new_figure(3.5, style.PAGE, cols=2, sharey=True)
        _draw(before, lp, entries.row, entries.col, np.zeros_like(linking))
        _draw(after, lp, row_place[entries.row], col_place[entries.col], linking)
        edges = np.cumsum([cols for _, cols in found.sizes()])[:-1]
        if len(edges) < 40:
            after.vlines(edges, 0, lp.num_rows, color=style.GREY, linewidth=0.5, zorder=0)
        before.set(title="As in the file", ylabel="row")
        after.set(title=f"Reordered, n = {len(edges) + 1}")
        marks = [after.plot([], [], "s", color=c)[0] for c in (style.BLUE, style.VERMILION)]
        style.legend_below(figure, marks, ["nonzero", "nonzero that links two subproblems"])
        style.save(figure, path)


def _draw(axes: Axes, lp: LinearProgram, rows: Ints, cols: Ints, linking: np.ndarray) -> None:
    height, width = max(lp.num_rows, 1), max(lp.num_cols, 1)
    image = np.zeros((min(height, _CELLS), min(width, _CELLS)), np.uint8)
    down = rows.astype(np.int64) * image.shape[0] // height
    across = cols.astype(np.int64) * image.shape[1] // width
    image[down, across] = 1
    image[down[linking], across[linking]] = 2
    axes.imshow(
        image,
        cmap=ListedColormap(["#ffffff00", style.BLUE, style.VERMILION]),
        clim=(0, 2),
        extent=(0, width, height, 0),
        aspect="auto",
        interpolation="none",
    )
    if height > _CELLS and linking.any():  # a single cell would be lost to the eye
        down, across = np.nonzero(image == 2)
        x, y = (across + 0.5) * width / image.shape[1], (down + 0.5) * height / image.shape[0]
        axes.plot(x, y, "s", color=style.VERMILION, markersize=1.5, rasterized=len(x) > 2000)
    axes.set(xlabel="column")
    axes.grid(False)
    axes.spines[:].set_visible(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter(EngFormatter(sep=""))
