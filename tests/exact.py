"""The simplex method in rational arithmetic, for LPs of a few dozen lines."""

from fractions import Fraction

import numpy as np


def exact_answer(lp):
    """The status and the objective of the LP exactly as its doubles state it."""
    sign = -1 if lp.maximize else 1
    # Every column is the difference of two nonnegative ones, and every finite bound a row a x <= b.
    lines = np.vstack([lp.matrix.toarray(), np.eye(lp.num_cols)])
    lower, upper = np.append(lp.row_lower, lp.col_lower), np.append(lp.row_upper, lp.col_upper)
    rows = [
        [*map(Fraction, way * line), *map(Fraction, -way * line), Fraction(-1), Fraction(way * end)]
        for way, ends in ((1, upper), (-1, lower))
        for line, end in zip(lines, ends, strict=True)
        if np.isfinite(end)
    ]
    cost = [Fraction(way * sign * each) for way in (1, -1) for each in lp.cost]
    slack = len(cost)  # the column that eases every row in the first phase
    table = _Table(rows, [[*cost, 0, 0], [0] * slack + [1, 0]])
    if any(row[-1] < 0 for row in rows):
        table.pivot(min(range(len(rows)), key=lambda i: rows[i][-1]), slack)
        table.minimise()
        if table.objectives[-1][-1]:
            return "infeasible", None
    table.drop(slack)
    if not table.minimise():
        return "unbounded", None
    return "optimal", -sign * table.objectives[0][-1] + Fraction(lp.offset)


class _Table:
    """Each basic variable is its row's last entry less the row times the nonbasic ones."""

    def __init__(self, rows, objectives):
        self.rows, self.objectives = rows, objectives
        width = len(objectives[0]) - 1
        self.nonbasic, self.basic = list(range(width)), list(range(width, width + len(rows)))

    def pivot(self, i, j):
        row = self.rows[i]
        pivot, row[j] = row[j], Fraction(1)
        row[:] = [entry and entry / pivot for entry in row]
        filled = [k for k, entry in enumerate(row) if entry]
        for other in (*self.rows, *self.objectives):
            if other is not row and (factor := other[j]):
                other[j] = 0
                for k in filled:
                    other[k] -= factor * row[k]
        self.basic[i], self.nonbasic[j] = self.nonbasic[j], self.basic[i]

    def minimise(self):
        """The last objective, by Bland's rule. False if it is unbounded."""
        cost, rows = self.objectives[-1], self.rows
        while gaining := [(name, j) for j, name in enumerate(self.nonbasic) if cost[j] < 0]:
            j = min(gaining)[1]
            blocks = [(r[-1] / r[j], self.basic[i], i) for i, r in enumerate(rows) if r[j] > 0]
            if not blocks:
                return False
            self.pivot(min(blocks)[2], j)
        return True

    def drop(self, variable):
        """End the first phase, whose variable is at zero."""
        self.objectives.pop()
        if variable in self.basic:
            i = self.basic.index(variable)
            self.pivot(i, next(j for j, entry in enumerate(self.rows[i][:-1]) if entry))
        j = self.nonbasic.index(variable)
        for line in (*self.rows, *self.objectives, self.nonbasic):
            del line[j]
