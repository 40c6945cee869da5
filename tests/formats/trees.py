"""SMPS sets for tests: a small one, and random ones whose scenarios are worked out one by one."""

import itertools
import math
import random
from collections import defaultdict

import numpy as np

import slpcore

# Order at 2 before the demand is known, or later at 5. Sell what is left over at 1.
CORE = """NAME          STALL
ROWS
 N  COST
 L  ROOM
 E  DEMAND
COLUMNS
    EARLY     COST         2.0         ROOM         1.0
    EARLY     DEMAND       1.0
    LATE      COST         5.0         DEMAND       1.0
    SPARE     COST        -1.0         DEMAND      -1.0
RHS
    NEED      ROOM        50.0         DEMAND      15.0
ENDATA
"""
TIME = """TIME          STALL
PERIODS
    EARLY     ROOM                     MORNING
    LATE      DEMAND                   NOON
ENDATA
"""
INDEP = """STOCH         STALL
INDEP         DISCRETE
    NEED      DEMAND      10.0         NOON        0.5
    NEED      DEMAND      20.0         NOON        0.3
    NEED      DEMAND      30.0         NOON        0.2
ENDATA
"""
BLOCKS = """STOCH         STALL
BLOCKS        DISCRETE
 BL CROWD     NOON        0.5
    NEED      DEMAND      10.0
 BL CROWD     NOON        0.3
    NEED      DEMAND      20.0
 BL CROWD     NOON        0.2
    NEED      DEMAND      30.0
ENDATA
"""
SCENARIOS = """STOCH         STALL
SCENARIOS     DISCRETE
 SC QUIET     ROOT        0.5          NOON
    NEED      DEMAND      10.0
 SC USUAL     QUIET       0.3          NOON
    NEED      DEMAND      20.0
 SC BUSY      ROOT        0.2          NOON
    NEED      DEMAND      30.0
ENDATA
"""
OPTIMUM = 2 * 20 - 0.5 * 10 + 0.2 * 5 * 10


def write_set(folder, stoch=INDEP, time=TIME, core=CORE):
    for name, text in (("m.cor", core), ("m.tim", time), ("m.sto", stoch)):
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())


def read_set(folder, stoch=INDEP, time=TIME, core=CORE, **keywords):
    write_set(folder, stoch, time, core)
    files = {"stages": folder / "m.tim", "scenarios": folder / "m.sto"}
    return slpcore.read(folder / "m.cor", **files, **keywords)


class RandomSet:
    """A datum is known by the words that start its line. `paths` has each scenario's nodes."""

    def __init__(self, seed, section):
        self.pick = pick = random.Random(seed)
        self.stages = stages = pick.randint(2, 4)
        self.cols = {f"X{t}{k}": t for t in range(stages) for k in range(pick.randint(1, 3))}
        self.rows = {f"R{t}{k}": t for t in range(stages) for k in range(pick.randint(1, 2))}
        self.types = {row: pick.choice("EGL") for row in self.rows}
        self.needed = {("RHS", "OBJ"): stages - 1}
        for col, t in self.cols.items():
            self.needed |= {(col, "OBJ"): t, ("LO BND", col): t, ("UP BND", col): t}
            self.needed |= {(col, row): at for row, at in self.rows.items() if at >= t}
        for row, t in self.rows.items():
            self.needed |= {("RHS", row): t, ("RNG", row): t}
        self.data = {datum: self.number() for datum in self.needed}
        for datum in self.needed:
            if datum[1] in self.rows and datum[0] != "RNG" and pick.random() < 0.4:
                self.data[datum] = 0
        self.lines, self.paths = [], []
        self.listed() if section == "SCENARIOS" else self.independent(section)

    def number(self):
        return self.pick.choice([-3, -2, -1, 1, 2, 3, 4, 5])

    def chances(self, count):
        cuts = [0, *sorted(self.pick.sample(range(1, 16), count - 1)), 16]
        return [(high - low) / 16 for low, high in itertools.pairwise(cuts)]

    def some(self, stage, most, taken=()):
        free = [d for d, t in self.needed.items() if t >= stage and d not in taken]
        return self.pick.sample(free, min(len(free), self.pick.randint(1, most)))

    def changed(self, datum, value, rule):
        old = self.data[datum]
        return {"REPLACE": value, "ADD": old + value, "MULTIPLY": old * value}[rule]

    def independent(self, sections):
        sources, taken = [], set()
        for block in range(self.pick.randint(1, 4)):
            section = self.pick.choice(sections.split())
            rule = self.pick.choice(["REPLACE", "ADD", "MULTIPLY"])
            stage = self.pick.randrange(1, self.stages)
            data = self.some(stage, 1 if section == "INDEP" else 4, taken)
            taken.update(data)
            self.lines.append(f"{section} DISCRETE {rule}")
            outcomes = []
            for chance in self.chances(self.pick.randint(1, 3)):
                given = {d: self.number() for d in data}
                if section == "INDEP":
                    self.lines += [f" {' '.join(d)} {given[d]} T{stage} {chance}" for d in given]
                else:
                    given = dict(list(given.items())[self.pick.randint(0, 2) * bool(outcomes) :])
                    self.lines.append(f" BL B{block} T{stage} {chance}")
                    self.lines += [f" {' '.join(d)} {value}" for d, value in given.items()]
                values = {d: self.changed(d, value, rule) for d, value in given.items()}
                outcomes.append((stage, chance, (outcomes[0][2] if outcomes else {}) | values))
            sources.append(list(enumerate(outcomes)))
        for chosen in itertools.product(*sources):
            data = dict(self.data)
            for _, (_, _, values) in chosen:
                data |= values
            nodes = [(t, *(k for k, o in chosen if o[0] <= t)) for t in range(self.stages)]
            self.paths.append((nodes, math.prod(o[1] for _, o in chosen), data))

    def listed(self):
        rule = self.pick.choice(["REPLACE", "ADD"])
        self.lines.append(f"SCENARIOS DISCRETE {rule}")
        known = {"ROOT": ([(t, "ROOT") for t in range(self.stages)], self.data)}
        for at, chance in enumerate(self.chances(self.pick.randint(1, 9))):
            parent = self.pick.choice([*known, *[list(known)[-1]] * 3])
            stage = self.pick.randrange(1 if at else 0, self.stages)
            nodes, data = known[parent]
            given = {d: self.number() for d in self.some(stage, 5)}
            if not stage:  # later children of ROOT share this first stage
                first = {
                    d: self.changed(d, v, rule) for d, v in given.items() if not self.needed[d]
                }
                known["ROOT"] = nodes, data | first
            self.lines.append(f" SC S{at} {parent} {chance} T{stage}")
            self.lines += [f" {' '.join(d)} {value}" for d, value in given.items()]
            nodes = [n if t < max(stage, 1) else (t, at) for t, n in enumerate(nodes)]
            data = data | {d: self.changed(d, value, rule) for d, value in given.items()}
            known[f"S{at}"] = nodes, data
            self.paths.append((nodes, chance, data))

    def files(self):
        def section(title, starts):
            given = [(d, v) for start in starts for d, v in self.data.items() if d[0] == start]
            return [title, *(f" {' '.join(d)} {value}" for d, value in given if value)]

        rows = [f" {kind} {row}" for row, kind in self.types.items()]
        rows.insert(self.pick.randint(0, len(rows)), " N OBJ")
        core = ["NAME", "ROWS", *rows, *section("COLUMNS", self.cols), *section("RHS", ["RHS"])]
        core += [*section("RANGES", ["RNG"]), *section("BOUNDS", ["LO BND", "UP BND"])]
        time = ["TIME", "PERIODS", *(f" X{t}0 R{t}0 T{t}" for t in range(self.stages))]
        if self.pick.random() < 0.3:
            time = ["TIME", "PERIODS EXPLICIT", *(f" T{t}" for t in range(self.stages))]
            for title, names in (("ROWS", self.rows), ("COLUMNS", self.cols)):
                time += [title, *(f" {name} T{t}" for name, t in reversed(names.items()))]
        return ["\n".join([*lines, "ENDATA\n"]) for lines in (["STOCH", *self.lines], time, core)]

    def scenarios(self):
        """As `scenarios_of` gives them."""
        reach = defaultdict(float)
        for nodes, chance, _ in self.paths:
            for node in nodes:
                reach[node] += chance
        found = []
        for nodes, _, data in self.paths:
            numbers = [reach[node] for node in nodes]
            numbers += [data.get((col, row), 0) for row in self.rows for col in self.cols]
            numbers += [data[col, "OBJ"] * reach[nodes[t]] for col, t in self.cols.items()]
            numbers += [data[side, col] for side in ("LO BND", "UP BND") for col in self.cols]
            limits = []
            for row, kind in self.types.items():
                side, width = data["RHS", row], data["RNG", row]
                step = {"E": width, "G": abs(width), "L": -abs(width)}[kind]
                limits.append(sorted([side, side + step]))
            found.append(numbers + [pair[k] for k in (0, 1) for pair in limits])
        return sorted(found)


def scenarios_of(lp):
    """For each leaf: the probabilities along its path, and all the numbers of that path's LP."""
    tree, matrix, found = lp.tree, lp.matrix.toarray(), []
    for leaf in np.flatnonzero(tree.stage == tree.stage[-1]):
        path = [leaf]
        while path[0]:
            path.insert(0, tree.parent[path[0]])
        rows, cols = np.isin(tree.row_nodes, path), np.isin(tree.col_nodes, path)
        assert not matrix[rows][:, ~cols].any()
        parts = [tree.probability[path], matrix[rows][:, cols].ravel(), lp.cost[cols]]
        parts += [lp.col_lower[cols], lp.col_upper[cols], lp.row_lower[rows], lp.row_upper[rows]]
        found.append(np.concatenate(parts).tolist())
    return sorted(found)
