"""`linprog`, with SciPy's arguments and result."""

import sys
import time
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult, OptimizeWarning

from slpcore.arrays import Bools, Floats
from slpcore.errors import InputError
from slpcore.interfaces import common
from slpcore.interfaces.settings import is_known, make_settings
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point")
_KINDS = {2: "semi-continuous", 3: "semi-integer"}
_STATUSES = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.TIME_LIMIT: (1, "Time limit reached."),
    Status.INTERRUPTED: (1, "Interrupted by the user."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
    Status.NUMERICAL_FAILURE: (4, "Numerical difficulties: no answer passed the check."),
}


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "auto",
    callback: None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimise `c @ x` with `A_ub @ x <= b_ub` and `A_eq @ x == b_eq`, as SciPy's `linprog` does.

    `options` takes `disp`, the keywords of `solve`, HiGHS's, and `stages`: each variable's period.
    Each of SciPy's names for a method stands for `auto`.
    """
    started = time.perf_counter()
    if callback is not None:
        raise NotImplementedError("there is no callback: options={'progress': f} comes closest")
    given = dict(options or {})
    verbose, stages = given.pop("disp", False), given.pop("stages", None)
    method = str(method).lower()
    settings = make_settings(
        {key: value for key, value in given.items() if is_known(key)},
        method=None if method in _SCIPY_METHODS else method,
    )
    ignored = [key for key in given if key in settings.ignored or not is_known(key)]
    if ignored := ignored + ["x0"] * (x0 is not None):  # SciPy too only warns
        warnings.warn(f"slpcore has no use for: {', '.join(ignored)}", OptimizeWarning, 2)

    cost = _vector("c", c)
    if not len(cost):
        raise InputError("c is empty")
    at_most, most = _rows("ub", A_ub, b_ub, len(cost))
    equal, sides = _rows("eq", A_eq, b_eq, len(cost))
    lower, upper = _bounds(bounds, len(cost))
    lp = LinearProgram(
        sparse.vstack([at_most, equal], format="csr"),
        cost,
        row_lower=np.concatenate([np.full(len(most), -np.inf), sides]),
        row_upper=np.concatenate([most, sides]),
        col_lower=lower,
        col_upper=upper,
        row_names=common.Names(range(len(most) + len(sides)), partial(_row_name, len(most))),
        col_names=common.Names(range(len(cost)), "x[{}]".format),
        stages=stages,
        integer=_integer(integrality, len(cost)),
    )
    streams = [sys.stdout] if verbose and sys.stdout else []
    seconds = time.perf_counter() - started
    result = common.run(lp, settings, source="linprog", seconds=seconds, streams=streams)
    return _as_scipy(result, len(most))


def _row_name(inequalities: int, row: int) -> str:
    return f"A_ub[{row}]" if row < inequalities else f"A_eq[{row - inequalities}]"


def _numbers(name: str, given: Any) -> Floats:
    try:
        return np.asarray(given, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None


def _vector(name: str, given: Any) -> Floats:
    values = np.atleast_1d(_numbers(name, [] if given is None else given).squeeze())
    if values.ndim != 1 and values.size:
        raise InputError(f"{name} must be a vector, but has shape {values.shape}")
    if np.isnan(values).any():
        raise InputError(f"{name}[{np.argmax(np.isnan(values))}] is NaN or None")
    return values.ravel()


def _integer(integrality: Any, cols: int) -> Bools:
    kinds = _vector("integrality", integrality)
    for at in np.flatnonzero((kinds != 0) & (kinds != 1))[:1]:
        kind = _KINDS.get(kinds[at], "of an unknown kind")
        raise common.not_an_lp(f"integrality says that x[{at}] is not continuous but {kind}")
    if kinds.any() and len(kinds) not in (1, cols):
        raise InputError(f"integrality has {len(kinds)} entries, but c has {cols}")
    return np.resize(kinds == 1, cols)


def _rows(kind: str, matrix: Any, sides: Any, cols: int) -> tuple[sparse.csr_array, Floats]:
    if not sparse.issparse(matrix):
        matrix = np.zeros((0, cols)) if matrix is None else _numbers(f"A_{kind}", matrix)
    if matrix.ndim != 2 or matrix.shape[1] != cols:
        raise InputError(f"A_{kind} has shape {matrix.shape}, but c needs rows of {cols} entries")
    vector = _vector(f"b_{kind}", sides)
    if len(vector) != matrix.shape[0]:
        raise InputError(
            f"b_{kind} has {len(vector)} entries, but A_{kind} has {matrix.shape[0]} rows"
        )
    return sparse.csr_array(matrix, dtype=np.float64), vector


def _bounds(given: Any, cols: int) -> tuple[Floats, Floats]:
    """One pair for all variables or a pair for each, in which None and NaN stand for no bound."""
    pairs = _numbers("bounds", [] if given is None else given)
    if not pairs.size:
        pairs = np.array([0.0, np.inf])
    if pairs.shape in ((2,), (1, 2), (2, 1)):
        pairs = np.broadcast_to(pairs.ravel(), (cols, 2))
    if pairs.shape != (cols, 2):
        raise InputError(f"bounds has shape {pairs.shape}, not one pair or {cols} pairs")
    pairs = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs)
    return pairs[:, 0], pairs[:, 1]


def _as_scipy(result: Result, inequalities: int) -> OptimizeResult:
    lp, costs = result.model, common.reduced_costs(result)
    status, message = _STATUSES[result.status]
    x = None if result.status is Status.UNBOUNDED else result.x
    parts = {
        name: OptimizeResult(residual=None, marginals=None)
        for name in ("ineqlin", "eqlin", "lower", "upper")
    }
    if x is not None:
        slacks = np.split(lp.row_upper - lp.matrix @ x, [inequalities])
        residuals = *slacks, x - lp.col_lower, lp.col_upper - x
        for part, residual in zip(parts.values(), residuals, strict=True):
            part.residual = residual
    if result.row_duals is not None and costs is not None:
        marginals = (
            *np.split(result.row_duals, [inequalities]),
            np.where((costs > 0) & np.isfinite(lp.col_lower), costs, 0.0),
            np.where((costs < 0) & np.isfinite(lp.col_upper), costs, 0.0),
        )
        for part, marginal in zip(parts.values(), marginals, strict=True):
            part.marginals = marginal
    search = {"mip_gap": common.mip_gap(result), "mip_dual_bound": common.objective_bound(result)}
    pivots = result.phases["crossover"].iterations if "crossover" in result.phases else 0
    return OptimizeResult(
        x=x,
        fun=None if x is None else result.objective,
        slack=parts["ineqlin"].residual,
        con=parts["eqlin"].residual,
        **parts,
        status=status,
        success=status == 0,
        message=message,
        nit=common.iterations(result) - pivots,
        crossover_nit=pivots,
        slpcore=result,
        **(search if lp.integer.any() else {}),
    )
