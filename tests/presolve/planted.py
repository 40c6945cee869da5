"""Small random LPs in which given reductions are waiting to be found."""

import numpy as np

from slpcore import LinearProgram

INF = np.inf


def planted(seed, rules):
    """A dense core that no rule reduces. One in four is made infeasible, and one unbounded."""
    draft = _Draft(np.random.default_rng(seed))
    for _ in range(5):
        draft.column({})
    for _ in range(3):
        draft.row(draft.some_columns(5))
    for rule in rules:
        getattr(draft, rule.replace(" ", "_").replace("-", "_"))()
    if seed % 4 == 2:
        draft.contradict()
    if seed % 4 == 3:
        draft.unbind()
    return draft.lp(f"planted{seed}")


class _Draft:
    """Rows and bounds are built round the feasible point `x`."""

    def __init__(self, random):
        self.random = random
        self.matrix = np.zeros((0, 0))
        self.x, self.cost, self.col_bounds, self.row_bounds = [], [], [], []

    def number(self):
        return self.pick(-1, 1) * self.pick(0.5, 1, 1, 1.25, 2, 3)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def some(self, total, size):
        return {at: self.number() for at in self.random.permutation(total)[:size]}

    def some_columns(self, size):
        return self.some(len(self.x), size)

    def some_rows(self, size):
        return self.some(len(self.matrix), size)

    def column(self, entries, bounds=None, cost=None):
        """A new column is at 0 if it has entries, so that the rows still hold."""
        x = 0 if entries else self.pick(-1, 0, 2, 3)
        below, above = bounds or self.pick((1, 3), (0, 4), (3, 0), (2, 2), (1, INF), (INF, 2))
        self.matrix = np.hstack([self.matrix, np.zeros((len(self.matrix), 1))])
        self.matrix[list(entries), -1] = list(entries.values())
        self.x.append(x)
        self.cost.append(self.number() if cost is None else cost)
        self.col_bounds.append((x - below, x + above))
        return len(self.x) - 1

    def row(self, entries, bounds=None):
        below, above = bounds or self.pick((0, 0), (1, 2), (0, INF), (1, INF), (INF, 0), (INF, 1))
        self.matrix = np.vstack([self.matrix, np.zeros(len(self.x))])
        self.matrix[-1, list(entries)] = list(entries.values())
        activity = self.matrix[-1] @ self.x
        self.row_bounds.append((activity - below, activity + above))
        return len(self.matrix) - 1

    def opposite_rows(self, sign):
        """Entries in new rows, none of which stops a column from moving in direction `sign`."""
        entries = self.number(), self.number()
        sides = [(1, INF) if sign * entry > 0 else (INF, 1) for entry in entries]
        rows = [self.row(self.some_columns(3), side) for side in sides]
        return dict(zip(rows, entries, strict=True))

    def redundant_rows(self):
        cols = [self.column(self.some_rows(2), (1, 1)) for _ in range(self.pick(0, 2))]
        self.row({col: self.number() for col in cols}, (6, self.pick(6, INF)))
        col = self.column(self.some_rows(2), (1, 1))
        self.row({col: 1, self.column(self.some_rows(2), (1, 1)): 2}, self.pick((1, 3), (4, 1)))

    def one_entry_rows(self):
        for _ in range(3):
            self.row(self.some_columns(1))

    def forcing_rows(self):
        sign, entries = self.pick(-1, 1), [self.number() for _ in range(3)]
        bounds = [(0, 2) if sign * entry > 0 else (INF, 0) for entry in entries]
        cols = [self.column(self.some_rows(2), pair) for pair in bounds]
        slack = self.pick(0, 1, INF)
        self.row(dict(zip(cols, entries, strict=True)), (slack, 0)[::sign])

    def parallel_rows(self):
        self.row(dict(enumerate(self.number() * self.pick(*self.matrix))))

    def binding_rows(self):
        sign, entry = self.pick(-1, 1), self.number()
        row = self.row(self.some_columns(4), (1, self.pick(2, INF))[::sign])
        bounds = self.pick((INF, INF), (INF, 1) if sign * entry > 0 else (1, INF))
        self.column({row: entry}, bounds, sign * entry)

    def fixed_columns(self):
        col = self.column({}, (0, 0))
        self.row({**self.some_columns(4), col: self.number()})

    def unopposed_columns(self):
        sign = self.pick(-1, 1)
        entries = self.pick({}, self.opposite_rows(sign))
        self.column(entries, (self.pick(1, INF), 1)[::sign], -sign * self.pick(0, 2))

    def releasing_columns(self):
        sign = self.pick(-1, 1)
        self.column(self.opposite_rows(sign), (self.pick(0, 1, INF), INF)[::sign], 0)

    def dominated_columns(self):
        sign, row, entry = self.pick(-1, 1), self.row(self.some_columns(4), (0, 0)), self.number()
        other = self.row(self.some_columns(4), (INF, 1))
        self.column({row: sign * entry}, (1, INF)[::sign], sign)
        self.column({row: 2 * entry, other: 1}, (1, self.pick(1, INF)), self.pick(2, 3))

    def outbid_columns(self):
        terms = {self.column(self.some_rows(2), (1, 1)): self.pick(-1, 1) for _ in range(2)}
        row = self.row(terms, self.pick((0, 0), (0, 0), (0, 1), (0, INF), (INF, 0)))
        self.column({row: self.pick(-1, 1)}, (self.pick(1, 2, 3), self.pick(2, 3)))
        for sign in (-1, 1):
            self.column({row: sign}, (0, self.pick(1, INF)), self.pick(1, 4, 4))

    def slack_columns(self):
        row = self.row(self.some_columns(4), self.pick((0, 0), (0, 0), (1, 1), (INF, 0), (1, INF)))
        self.column({row: self.number()}, cost=0)

    def parallel_columns(self):
        col, factor = self.random.integers(len(self.x)), self.number()
        self.column(dict(enumerate(factor * self.matrix[:, col])), cost=factor * self.cost[col])

    def paired_columns(self):
        self.row(self.some_columns(2), (0, 0))

    def defined_columns(self):
        terms = {self.column(self.some_rows(2), (1, 1)): self.number() for _ in range(2)}
        entries, bounds = self.some_rows(self.pick(0, 1, 2)), self.pick((INF, INF), (12, INF))
        col = self.column(entries, bounds, self.pick(0, None))
        self.row({**terms, col: self.number()}, self.pick((0, 0), (1, 2), (1, INF), (INF, 1)))

    def replaced_columns(self):
        col = self.column(self.some_rows(2), (INF, INF))
        sides = self.pick((1, 2), (1, INF), (INF, 0))
        self.row({**self.some(col, 1), col: self.number()}, sides)

    def contradict(self):
        """A new row asks for less than a sum of rows and bounds allows."""
        bounds = np.array(self.row_bounds + self.col_bounds)
        weights = self.random.integers(-2, 3, len(bounds))
        weights[len(self.matrix) :] *= self.pick(0, 1)
        weights[self.pick(3, len(bounds)) :] = 0  # so that what was planted may stay as it is
        sides = np.where(weights > 0, *bounds.T)
        weights, sides = (np.where(np.isfinite(sides), v, 0) for v in (weights, sides))
        entries = weights @ np.vstack([self.matrix, np.eye(len(self.x))])
        self.row(dict(enumerate(entries)))
        self.row_bounds[-1] = (-INF, weights @ sides - 1)

    def unbind(self):
        """A new column makes up for a move of the others along their infinite bounds."""
        lower, upper = np.isinf(self.col_bounds).T
        ray = self.random.integers(1, 3, len(self.x)) * np.where(upper, 1, -1 * lower)
        self.column(dict(enumerate(-self.matrix @ ray)), (0, INF), -1 - ray @ self.cost)

    def lp(self, name):
        rows, cols = np.transpose(self.row_bounds), np.transpose(self.col_bounds)
        bounds = dict(row_lower=rows[0], row_upper=rows[1], col_lower=cols[0], col_upper=cols[1])
        return LinearProgram(self.matrix, self.cost, offset=1.5, name=name, **bounds)
