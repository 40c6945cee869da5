"""From a checked ray to a small one, and from that to words."""

from collections.abc import Callable
from functools import partial
from itertools import chain

import numpy as np

from slpcore.arrays import Floats, Ints
from slpcore.explain.families import has_indices
from slpcore.explain.periods import involved_periods
from slpcore.explain.shrink import Proof, shrink_nearby, shrink_within
from slpcore.explain.wording import Members, apart, periods_line
from slpcore.model import check
from slpcore.model.cause import Cause
from slpcore.model.integers import relaxation
from slpcore.model.lp import LinearProgram, as_minimization
from slpcore.model.result import Result, Status
from slpcore.monitor import Monitor
from slpcore.terminal import counted

Solve = Callable[..., Result]  # the public one

_NONE = np.zeros(0, int)
_SMALL = 5000  # rows of a proof that the simplex method is quick to go through


def find_cause(result: Result, solve: Solve, seconds: float) -> Cause | None:
    """The searches for a smaller proof, and for the size of the miss, end after `seconds`."""
    lp, monitor = relaxation(result.model), Monitor(seconds)
    if result.evidence and not result.evidence.bound_checked:
        return None
    if result.ray is None:
        return _crossed(lp)
    if result.status is Status.UNBOUNDED:
        assert result.x is not None
        return _unbounded(lp, result.x, result.ray, monitor)
    what = "the relaxation" if result.model.integer.any() else "the model"
    return _infeasible(_shrunk(Proof(lp, result.ray), monitor), what, solve, monitor)


def _shrunk(proof: Proof, monitor: Monitor) -> Proof:
    proof = shrink_nearby(proof, monitor)
    if len(proof.rows) > _SMALL or proof.is_irreducible():
        return proof
    with monitor.branch(monitor.remaining() / 2) as own:
        return shrink_within(proof, own)


def _infeasible(proof: Proof, what: str, solve: Solve, monitor: Monitor) -> Cause:
    lp, rows, cols = proof.lp, proof.rows, proof.cols
    names = _names(lp, rows, cols)
    members = Members(*names, np.bincount(proof.matrix.indices, minlength=len(rows)), proof.shares)
    equal = np.append(
        lp.row_lower[rows] == lp.row_upper[rows], lp.col_lower[cols] == lp.col_upper[cols]
    )

    def describe(at: int, bound: str = "") -> str:
        sign = "=" if equal[at] else ">=" if proof.weights[at] > 0 else "<="
        return f"{members.names[at]} {sign} {bound or format(proof.bounds[at] + 0.0, '.7g')}"

    lead, irreducible = members.lead, proof.is_irreducible()
    needed = proof.bounds[lead] - proof.margin / proof.weights[lead]
    enough = _enough(proof, lead, solve, monitor)
    given, eased = apart(proof.bounds[lead], needed if enough is None else enough)
    way = "most" if proof.weights[lead] > 0 else "least"
    lines = [f"{describe(lead, given)} cannot hold: it would have to be at {way} {eased}."]
    sizes = [counted(len(at), noun) for at, noun in ((rows, "row"), (cols, "bound")) if len(at)]
    if rest := members.lines(describe, "bound"):
        lines += ["It conflicts with:", *rest]
        spare = ", and none of them can be left out" * irreducible
        lines.append(f"The conflict has {' and '.join(sizes)}{spare}.")
    suffices = "may not be enough to" if enough is None else "would"
    lines.append(f"That one change {suffices} make {what} feasible.")
    return _cause(lp, lines, rows, cols, names, irreducible)


def _enough(proof: Proof, member: int, solve: Solve, monitor: Monitor) -> float | None:
    """The nearest bound for the member with which the whole LP is feasible, if there is one."""
    if monitor.stopped:
        return None
    lp, count, sign = proof.lp, len(proof.rows), np.sign(proof.weights[member])
    kind, at = (
        ("row", proof.rows[member]) if member < count else ("col", proof.cols[member - count])
    )
    lower, upper = getattr(lp, f"{kind}_lower").copy(), getattr(lp, f"{kind}_upper").copy()
    (lower if sign > 0 else upper)[at] = -sign * np.inf
    terms = lp.matrix[[at]].toarray()[0] if kind == "row" else np.arange(lp.num_cols) == at
    changes = {f"{kind}_lower": lower, f"{kind}_upper": upper}
    free = lp.replace(cost=-sign * terms, offset=0.0, maximize=False, **changes)
    found = solve(free, time_limit=monitor.remaining(), crossover=False)
    if found.status is not Status.OPTIMAL or found.objective is None:
        return None
    return float(-sign * found.objective)


def _unbounded(lp: LinearProgram, x: Floats, ray: Floats, monitor: Monitor) -> Cause:
    dual = _dual_rows(as_minimization(lp))
    proof = first = Proof(dual, ray)
    if check.check_infeasible(dual, ray).verified:
        proof = _shrunk(first, monitor)
    if not check.check_unbounded(lp, x, proof.ray).verified:
        proof = first
    cols = proof.rows
    names = _names(lp, _NONE, cols)
    members = Members(*names, _NONE, proof.shares[: len(cols)])

    def describe(at: int) -> str:
        cost = lp.cost[cols[at]]
        worth = f", with {cost:.7g} in the objective" * bool(cost)
        return f"{members.names[at]} {'rises' if proof.weights[at] > 0 else 'falls'}{worth}"

    lines = [f"The objective improves without limit as {describe(members.lead)}."]
    if rest := members.lines(describe, "column"):
        lines += ["These columns move with it, and no bound or row stops them:", *rest]
    return _cause(lp, lines, _NONE, cols, names, proof.is_irreducible())


def _dual_rows(lp: LinearProgram) -> LinearProgram:
    """The constraints of the dual. A proof that they conflict is an improving ray of `lp`."""
    gain = -lp.cost / max(1.0, np.abs(lp.cost).max() / 1e15)  # larger bounds would be infinite
    return LinearProgram(
        -lp.matrix.T,
        0.0,
        row_lower=np.where(np.isinf(lp.col_upper), gain, -np.inf),
        row_upper=np.where(np.isinf(lp.col_lower), gain, np.inf),
        col_lower=np.where(np.isinf(lp.row_upper), 0.0, -np.inf),
        col_upper=np.where(np.isinf(lp.row_lower), 0.0, np.inf),
    )


def _crossed(lp: LinearProgram) -> Cause:
    rows, cols = map(np.flatnonzero, check.crossed_bounds(lp))
    lower = np.append(lp.row_lower[rows], lp.col_lower[cols])
    upper = np.append(lp.row_upper[rows], lp.col_upper[cols])
    names = _names(lp, rows, cols)
    members = Members(*names, np.ones(len(rows), int), lower - upper)

    def describe(at: int) -> str:
        bounds = apart(lower[at], upper[at])
        return "{} must be at least {} and at most {}".format(members.names[at], *bounds)

    lines = [f"{describe(members.lead)}."]
    if rest := members.lines(describe, "column"):
        lines += ["These bounds cross too:", *rest]
    return _cause(lp, lines, rows, cols, names, len(lower) == 1, cols)


def _names(lp: LinearProgram, rows: Ints, cols: Ints) -> tuple[list[str], list[str]]:
    return list(map(lp.row_name, rows.tolist())), list(map(lp.col_name, cols.tolist()))


def _cause(
    lp: LinearProgram,
    lines: list[str],
    rows: Ints,
    cols: Ints,
    names: tuple[list[str], list[str]],
    irreducible: bool,
    placed: Ints | None = None,
) -> Cause:
    placed = placed if placed is not None else _NONE if len(rows) else cols
    cause = Cause(
        lines, *names, rows, cols, irreducible, partial(involved_periods, lp, rows, placed)
    )
    # Indices in the names say it better.
    if not any(map(has_indices, chain(*names))) and cause.periods and cause.periods_from:
        lines.append(periods_line(cause.periods, cause.periods_from))
    return cause
