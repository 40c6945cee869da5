"""Small LPs that each tool's tests state in its own way. Each optimum and its duals are unique."""

import numpy as np

import slpcore

INF = np.inf
_BASE = slpcore.LinearProgram(
    [[1, 1, 1, 1, 0], [1, -1, 0, 2, 1], [0, 2, 1, 0, -1], [3, 0, 1, 1, 1]],
    [2, 3.5, -1, 7, -0.5],
    row_lower=[10, -INF, 7, -INF],
    row_upper=[10, 1.25, INF, 100],
    col_lower=[0, -1, 0, 0.5, -INF],
    col_upper=[8, INF, 3, 9, INF],
    offset=11,
)
CASES = {
    "optimal": _BASE,
    "maximised": _BASE.replace(cost=-_BASE.cost, maximize=True),
    "infeasible": _BASE.replace(col_upper=[1, 1, 1, 1, INF]),
    "unbounded": _BASE.replace(cost=[2, 3.5, -1, 7, 0.5]),
}
OPTIMAL = ("optimal", "maximised")


def rows(lp, variables):
    """Each constraint, written with the operators of the tool that the variables belong to."""
    for factors, low, high in zip(lp.matrix.toarray(), lp.row_lower, lp.row_upper, strict=True):
        body = total(factors, variables)
        yield (
            body == float(low)
            if low == high
            else (body <= float(high) if high < INF else body >= float(low))
        )


def total(factors, variables):
    first, *rest = [float(a) * x for a, x in zip(factors, variables, strict=True) if a]
    return sum(rest, first)


def pairs(lp):
    """The columns' bounds, with None for no bound."""
    ranges = zip(lp.col_lower.tolist(), lp.col_upper.tolist(), strict=True)
    return [tuple(None if abs(bound) == INF else bound for bound in pair) for pair in ranges]


def storage(variable, size=1.0, periods=8):
    """The cost and the constraints of a lossy store, in numbers that no double holds exactly.

    `variable` makes one from its name and its upper bound.
    """
    cost, constraints, before = 0, [], None
    for t in range(periods):
        buy, put, take = (variable(f"{name}{t}", 9.7 * size) for name in ("buy", "put", "take"))
        level = variable(f"level{t}", 7.3 * size)
        change = level - 0.9 * put + (1 / 0.9) * take
        constraints.append((change if before is None else change - 0.99 * before) == 0)
        constraints.append(buy + take - put == 0.1 * (t + 11) * size)
        cost, before = cost + (0.1 + 0.7 * (t % 3)) * buy, level
    return cost, constraints


def empty_pyomo_model():
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def pyomo_model(case="optimal"):
    import pyomo.environ as pyo

    lp, model = CASES[case], empty_pyomo_model()
    model.x = pyo.Var(range(lp.num_cols), bounds=dict(enumerate(pairs(lp))))
    x = list(model.x.values())
    model.rule = pyo.Constraint(range(lp.num_rows), rule=dict(enumerate(rows(lp, x))))
    sense = pyo.maximize if lp.maximize else pyo.minimize
    model.goal = pyo.Objective(expr=total(lp.cost, x) + lp.offset, sense=sense)
    return model
