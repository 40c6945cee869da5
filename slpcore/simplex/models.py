"""Taking a model over from highspy."""

from typing import Any

import numpy as np
from highspy import _core as highs
from scipy import sparse

from slpcore.errors import ONLY_LINEAR, InputError
from slpcore.model.lp import LinearProgram

_KINDS = {"kSemiContinuous": "semi-continuous", "kSemiInteger": "semi-integer"}


def from_highs(model: Any, *, relax: bool = False) -> LinearProgram:
    """Copy the LP out of a `highspy.Highs`, `HighsModel` or `HighsLp`.

    `relax` asks for the LP relaxation. Without it, semi-continuous columns are refused.
    """
    if isinstance(model, highs._Highs):
        if model.getNumLinearObjectives():  # they replace the costs, and getModel() omits them
            raise InputError(
                "the model has objectives from addLinearObjective, and slpcore takes only the "
                "columns' costs; set those and call clearLinearObjectives()"
            )
        model = model.getModel()
    if isinstance(model, highs.HighsModel):
        if np.any(model.hessian_.value_):
            raise InputError(f"the objective is quadratic, and {ONLY_LINEAR}")
        model = model.lp_
    if not isinstance(model, highs.HighsLp):
        raise InputError(
            f"from_highs needs a Highs, HighsModel or HighsLp, not {type(model).__name__}"
        )
    rows, cols = model.num_row_, model.num_col_
    col_names = _names(model.col_names_, cols, "C")
    lower, upper = np.array(model.col_lower_, float), np.array(model.col_upper_, float)
    integer = np.zeros(cols, bool)
    for j, kind in enumerate(model.integrality_[:cols]):
        if kind == highs.HighsVarType.kContinuous:
            continue
        integer[j] = not relax
        if kind.name in _KINDS and not relax:
            raise InputError(
                f"column {col_names[j] if col_names else f'C{j + 1}'} is {_KINDS[kind.name]}, "
                f"and {ONLY_LINEAR}; relax=True gives the LP relaxation"
            )
        if kind.name in _KINDS:
            lower[j], upper[j] = min(lower[j], 0.0), max(upper[j], 0.0)
    return LinearProgram(
        _matrix(model.a_matrix_, rows, cols),
        np.array(model.col_cost_, float),
        row_lower=np.array(model.row_lower_, float),
        row_upper=np.array(model.row_upper_, float),
        col_lower=lower,
        col_upper=upper,
        maximize=model.sense_ == highs.ObjSense.kMaximize,
        offset=model.offset_,
        row_names=_names(model.row_names_, rows, "R"),
        col_names=col_names,
        name=model.model_name_,
        integer=integer,
    )


def _matrix(given: Any, rows: int, cols: int) -> Any:
    entries = np.array(given.value_, float), np.array(given.index_, np.int32), given.start_
    if not len(entries[0]):
        return sparse.csc_array((rows, cols))
    by_column = given.format_ == highs.MatrixFormat.kColwise
    try:
        matrix = (sparse.csc_array if by_column else sparse.csr_array)(entries, (rows, cols))
        matrix.check_format()
    except ValueError as error:
        raise InputError(f"the matrix of the highspy model is inconsistent: {error}") from None
    return matrix


def _names(given: list[str], count: int, stem: str) -> list[str] | None:
    """HiGHS lets a model name only some of its rows or columns."""
    if not any(given):
        return None
    given = (given + [""] * count)[:count]
    return [name or f"{stem}{at + 1}" for at, name in enumerate(given)]
