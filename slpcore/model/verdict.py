"""The gate that every answer passes on its way out: no status without checked evidence."""

from dataclasses import replace

import numpy as np

from slpcore.model import check
from slpcore.model.integers import integer_gap, plan_error, relaxation
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Result, Status


def obvious_answer(lp: LinearProgram) -> Result | None:
    """The answer to an LP that HiGHS cannot be asked about: crossed bounds, or no columns."""
    if check.check_crossed_bounds(lp).verified:
        return Result(model=lp, status=Status.INFEASIBLE)
    if lp.num_cols:
        return None
    ray = (lp.row_lower > 0).astype(float) - (lp.row_upper < 0)
    if ray.any():
        return Result(model=lp, status=Status.INFEASIBLE, ray=ray)
    return Result(model=lp, status=Status.OPTIMAL, x=np.zeros(0), row_duals=ray)


def certify(claim: Result, gap: float) -> Result:
    """Check a method's claim about a minimisation, and fill in the objective and the bounds."""
    if claim.model.integer.any():
        return _certify_integer(claim, gap)
    lp, x, y, ray = claim.model, claim.x, claim.row_duals, claim.ray
    evidence = check.Evidence(False, "its evidence is missing")
    if claim.status is Status.OPTIMAL:
        if x is not None and y is not None:
            evidence = claim.evidence or check.check_optimal(lp, x, y, gap)
            if evidence.verified and evidence.dual_bound is not None:
                value = check.objective_value(lp, x)
                lower = min(value, evidence.dual_bound)
                return replace(
                    claim, objective=value, lower_bound=lower, upper_bound=value, evidence=evidence
                )
    elif claim.status is Status.INFEASIBLE:
        evidence = (
            check.check_crossed_bounds(lp) if ray is None else check.check_infeasible(lp, ray)
        )
        if evidence.verified:
            return _without_optimum(replace(claim, x=None), np.inf, evidence)
    elif claim.status is Status.UNBOUNDED:
        if x is not None and ray is not None:
            evidence = check.check_unbounded(lp, x, ray)
        if evidence.verified:
            return _without_optimum(claim, -np.inf, evidence)
    else:
        return _unfinished(claim)
    return _unfinished(_failed(claim, evidence.summary))


def _certify_integer(claim: Result, gap: float) -> Result:
    """The claim's evidence says where its bound is from, and may hold its plan's checked error."""
    lp, x, known = claim.model, claim.x, claim.evidence
    checked = known is None or known.bound_checked
    if claim.status is Status.INFEASIBLE and not checked:
        summary = "HiGHS's branch and bound found that no plan exists, which cannot be checked"
        evidence = check.Evidence(True, summary, bound_checked=False)
        return _without_optimum(replace(claim, x=None), np.inf, evidence)
    error = known.primal_error if known else None
    if error is None:
        error = np.inf if x is None else plan_error(lp, x)
    if x is None or not error <= check.TOLERANCE:
        claim, x = replace(claim, x=None, row_duals=None), None
    if claim.status in (Status.INFEASIBLE, Status.UNBOUNDED):  # the relaxation's rays serve
        return replace(certify(replace(claim, model=relaxation(lp)), gap), model=lp)
    if x is None:
        failed = claim.status is Status.OPTIMAL
        return _unfinished(_failed(claim, "it has no feasible plan") if failed else claim)
    value = check.objective_value(lp, x)
    lower = min(claim.lower_bound, value)
    found = integer_gap(lp, lower, value)
    source = "checked from duals" if checked else "from HiGHS's branch and bound, and not checked"
    summary = f"whole integers, primal error {error:.1e}, gap {found:.1e}"
    summary += f"; the bound is {source}" if np.isfinite(lower) else ""
    if claim.status is Status.OPTIMAL and not found <= gap:
        claim = _failed(claim, summary)
    verified = claim.status is Status.OPTIMAL
    evidence = check.Evidence(verified, summary, error, None, found, lower, checked)
    return replace(claim, objective=value, lower_bound=lower, upper_bound=value, evidence=evidence)


def _failed(claim: Result, why: str) -> Result:
    note = f"The claim '{claim.status}' failed the check: {why}."
    return replace(claim, status=Status.NUMERICAL_FAILURE, notes=(*claim.notes, note))


def in_users_sense(result: Result, lp: LinearProgram) -> Result:
    """Turn the answer to `as_minimization(lp)` into the answer to `lp`."""
    if not lp.maximize:
        return replace(result, model=lp)

    def negated(value: float | None) -> float | None:
        return None if value is None else 0.0 - value

    evidence = result.evidence
    return replace(
        result,
        model=lp,
        evidence=evidence and replace(evidence, dual_bound=negated(evidence.dual_bound)),
        objective=negated(result.objective),
        lower_bound=0.0 - result.upper_bound,
        upper_bound=0.0 - result.lower_bound,
        row_duals=None if result.row_duals is None else 0.0 - result.row_duals,
        events=tuple(
            replace(e, lower_bound=negated(e.upper_bound), upper_bound=negated(e.lower_bound))
            for e in result.events
        ),
    )


def _without_optimum(claim: Result, value: float, evidence: check.Evidence) -> Result:
    return replace(
        claim,
        objective=None,
        row_duals=None,
        lower_bound=value,
        upper_bound=value,
        evidence=evidence,
    )


def _unfinished(claim: Result) -> Result:
    """Keep the plan only if it is feasible: it alone stands behind the upper bound."""
    x = claim.x
    if x is not None and not check.primal_error(claim.model, x) <= check.TOLERANCE:
        x = None
    value = None if x is None else check.objective_value(claim.model, x)
    upper = np.inf if x is None else check.upper_bound(claim.model, x)
    return replace(
        claim,
        x=x,
        objective=value,
        lower_bound=min(claim.lower_bound, upper),
        upper_bound=upper,
        row_duals=None,
        ray=None,
        basis=None,
        evidence=None,
    )
