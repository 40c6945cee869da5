"""Writing a result as CSV, or in HiGHS's solution format."""

import re
from collections.abc import Iterator

import numpy as np

from slpcore.arrays import Bools, Floats
from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.formats.compression import plain_suffix, write_pieces
from slpcore.formats.names import Filed, all_names
from slpcore.formats.numerals import batches, format_numbers, join_columns
from slpcore.formats.spreadsheet import as_text_cells
from slpcore.model.check import objective_value
from slpcore.model.result import AT_LOWER, AT_UPPER, BASIC, Result, Status

VERSION = 2  # of the CSV. It adds the columns of a scenario tree; any other model keeps version 1.
_COLUMNS = ["value", "reduced_cost", "activity", "dual", "ray"]
_TREE_COLUMNS = ["node", "parent", "stage", "probability"]
_TREE_COLUMNS += ["unweighted_reduced_cost", "unweighted_dual"]
_MISLEADING = (".json", ".xlsx", ".xls", ".parquet", ".mps", ".lp")
_HIGHS_STATUS = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.TIME_LIMIT: "Time limit reached",
    Status.INTERRUPTED: "Interrupted by user",
    Status.NUMERICAL_FAILURE: "Unknown",
}


def write_solution(result: Result, path: StrPath) -> None:
    """Write HiGHS's solution format if `path` ends with `.sol`, and otherwise CSV."""
    if not isinstance(result, Result):
        raise InputError("write_solution takes a Result and then a path")
    write_pieces(path, (_highs if solution_suffix(path) == ".sol" else _csv)(result))


def solution_suffix(path: StrPath) -> str:
    suffix = plain_suffix(path)
    if suffix in _MISLEADING:
        raise InputError(f"cannot write a solution as {suffix}: end {path} with .csv or .sol")
    return suffix


def _csv(result: Result) -> Iterator[str]:
    rows, cols = map(as_text_cells, all_names(result.model))
    if not all("".join(names).isascii() for names in (rows, cols)):
        yield "\ufeff"  # without it Excel takes the text for a legacy code page
    tree = result.model.tree
    columns = _COLUMNS + _TREE_COLUMNS * bool(tree)
    yield ",".join(["kind", "name", *columns]) + "\n"
    opening = [
        ("version", "slpcore-solution", str(VERSION if tree else 1)),
        ("status", result.status, ""),
    ]
    for name in ("objective", "lower_bound", "upper_bound"):
        value = getattr(result, name)
        known = value is not None and np.isfinite(value)
        opening.append((name, name, _number(value) if known else ""))
    if tree and (sample := tree.sample):
        opening += [("sample", "size", str(sample.size)), ("sample", "seed", str(sample.seed))]
    yield from (",".join(cells) + "," * (len(columns) - 1) + "\n" for cells in opening)
    col_ray = result.ray if result.status is Status.UNBOUNDED else None
    row_ray = result.ray if result.status is Status.INFEASIBLE else None
    if result.x is not None:
        given = {"value": result.x, "reduced_cost": result.reduced_costs, "ray": col_ray}
        if tree:
            given |= tree.describe(tree.col_nodes, "reduced_cost", given["reduced_cost"])
        yield from _lines("column,", cols, ",", *map(given.get, columns))
    if result.x is not None or row_ray is not None:
        given = {"activity": result.row_activities, "dual": result.row_duals, "ray": row_ray}
        if tree:
            given |= tree.describe(tree.row_nodes, "dual", result.row_duals)
        yield from _lines("row,", rows, ",", *map(given.get, columns))


def _highs(result: Result) -> Iterator[str]:
    lp = result.model
    filed_rows, filed_cols = (
        getattr(given, "filed", None) or Filed(names)
        for given, names in zip((lp.row_names, lp.col_names), all_names(lp), strict=True)
    )
    # The format has no place for white space in a name. HiGHS makes the same change.
    rows, cols = (_without_spaces(list(filed.names)) for filed in (filed_rows, filed_cols))
    ours = np.arange(lp.num_rows) if filed_rows.ours is None else filed_rows.ours
    upper_half = np.diff(ours, prepend=-1) == 0
    lower_half = np.roll(upper_half, -1)

    def idle(at_lower: Bools, at_upper: Bools) -> Bools:
        """The halves of ranged rows whose bound is not the one that holds."""
        return (lower_half & at_upper[ours]) | (upper_half & at_lower[ours])

    def shared(weights: Floats, sign: float = 1.0) -> Floats:
        return np.where(idle(sign * weights > 0, sign * weights < 0), 0.0, weights[ours])

    def block(col_values: Floats | None, row_values: Floats | None) -> Iterator[str]:
        for title, names, values in (("Columns", cols, col_values), ("Rows", rows, row_values)):
            if values is not None:
                yield f"# {title} {len(names)}\n"
                yield from _lines("", names, " ", values)

    yield f"Model status\n{_HIGHS_STATUS[result.status]}\n\n# Primal solution values\n"
    if result.x is None:
        yield "None\n"
    else:
        value = objective_value(result.model, result.x)
        yield f"Feasible\nObjective {_number(value)}\n"
        yield from block(result.x, (lp.matrix @ result.x)[ours])
    yield f"\n# Dual solution values\n{'None' if result.row_duals is None else 'Feasible'}\n"
    if result.row_duals is not None:
        yield from block(result.reduced_costs, shared(result.row_duals, -1 if lp.maximize else 1))
    basis = result.basis
    if basis and (np.delete(basis.rows, ours) != BASIC).any():
        basis = None  # without a nonbasic free row, it would have one basic variable too many
    yield f"\n# Basis\nHiGHS_basis_file v2\n{'None' if basis is None else 'Valid'}\n"
    if basis is not None:
        slack = idle(basis.rows == AT_LOWER, basis.rows == AT_UPPER)
        places = np.where(slack, BASIC, basis.rows[ours])
        yield from block(basis.cols.astype(float), places.astype(float))
    if result.ray is not None:  # HiGHS has stopped reading by now
        infeasible = result.status is Status.INFEASIBLE
        yield f"\n# {'Dual' if infeasible else 'Primal'} ray\n"
        yield from block(None, shared(result.ray)) if infeasible else block(result.ray, None)


def _lines(start: str, names: list[str], gap: str, *vectors: Floats | None) -> Iterator[str]:
    for some in batches(len(names)):
        cells: list[np.ndarray | str] = [start, np.array(names[some], dtype=object)]
        for vector in (*vectors, "\n"):
            if isinstance(vector, np.ndarray):
                texts = format_numbers(vector[some], gap + "{}")
                cells.append(np.where(np.isnan(vector[some]), gap, texts))
            elif isinstance(cells[-1], str):
                cells[-1] += vector or gap
            else:
                cells.append(vector or gap)
        yield join_columns(*cells)


def _without_spaces(names: list[str]) -> list[str]:
    if not re.search(r"\s", "".join(names), re.ASCII):
        return names
    return [re.sub(r"\s", "_", name, flags=re.ASCII) for name in names]


def _number(value: float) -> str:
    return str(format_numbers(np.array([value]))[0])
