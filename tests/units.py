"""Staircases with known answers, written in other units and with what modellers add to them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

import slpcore
from slpcore import Block, LinearProgram
from slpcore.model.lp import as_minimization
from tests.exact import exact_answer
from tests.staircases import highs_answer, random_staircase

INF = np.inf


@dataclass
class Case:
    lp: LinearProgram
    status: str
    objective: float | None
    money: float  # the plain LP's unit, in this one's


def in_other_units(seed, small=False):
    """Of a `small` case every number is exact, as its units are powers of two."""
    random = np.random.default_rng([seed, 1])
    plain, row_kinds, col_kinds = _plain(random, seed, small)
    status, objective = highs_answer(plain)
    if random.random() < 0.6:
        plain, col_kinds = _with_penalty(random, plain, col_kinds)
        if small or seed % 2:  # only a random staircase may have to pay it
            status, objective = exact_answer(plain)
    most = random.choice([3, 6, 9, 9])

    def units(count):
        powers = random.uniform(-most, most, count)
        powers = np.where(random.random(count) < 0.3, np.sign(powers) * most, powers)
        powers *= random.random(count) < random.choice([0.3, 1.0])
        return 2.0 ** np.trunc(powers * np.log2(10)) if small else 10.0**powers

    money = units(1)[0]
    rows, cols = units(row_kinds.max() + 1)[row_kinds], units(col_kinds.max() + 1)[col_kinds]
    rows /= np.exp2(np.ceil(np.log2(max(1, (abs(plain.matrix) @ cols * rows).max() / 1e19))))
    offset = random.choice([0, 1, -1e3, 1e6]) * random.random()
    lp = plain.replace(
        matrix=sparse.diags_array(rows) @ plain.matrix @ sparse.diags_array(cols),
        cost=money * cols * plain.cost,
        row_lower=rows * plain.row_lower,
        row_upper=rows * plain.row_upper,
        col_lower=plain.col_lower / cols,
        col_upper=plain.col_upper / cols,
        offset=money * (plain.offset + offset),
        name=f"{plain.name} of seed {seed}",
    )
    if status != "unbounded" and random.random() < 0.6:
        lp = _with_idle_bounds(random, lp, rows, 1 / cols)
    return Case(lp, status, objective if objective is None else money * (objective + offset), money)


def fault(case, result):
    """What is wrong with the result, if anything. Giving no answer is not wrong."""
    slack = 1e-6 * abs(case.objective or 0) + 1e-7 * case.money
    if result.status in ("optimal", "infeasible", "unbounded") and result.status != case.status:
        return f"{result.status}, not {case.status}"
    if case.objective is None:
        return None
    if result.status == "optimal" and abs(result.objective - case.objective) > 1.01 * slack:
        return f"{result.objective}, not {case.objective}"
    if not result.lower_bound - slack <= case.objective <= result.upper_bound + slack:
        return f"{case.objective} is not within {result.lower_bound} and {result.upper_bound}"
    return None


def _plain(random, seed, small):
    """An LP, and the kinds of its rows and of its columns."""
    if small or seed % 2:
        lp = as_minimization(random_staircase(seed // 2, periods=3 if small else None))
        return lp, random.integers(0, 4, lp.num_rows), random.integers(0, 4, lp.num_cols)
    periods = int(random.integers(3, 13))
    lp = (
        lambda: trader(random, 2 * periods),
        lambda: slpcore.production(periods, products=2, machines=2, seed=seed),
        lambda: slpcore.dispatch(periods, buses=3, stores=1, seed=seed),
        lambda: slpcore.expansion(periods, zones=2, seed=seed),
        lambda: slpcore.diet(periods, price_variation=0.3, seed=seed),
    )[seed // 2 % 5]()
    kinds = (
        np.unique([name.split("_")[0].rstrip("0123456789") for name in names], return_inverse=True)
        for names in (lp.row_names, lp.col_names)
    )
    return as_minimization(lp).replace(row_names=None, col_names=None), *(k[1] for k in kinds)


def trader(random, hours):
    """A battery that buys and sells at thin margins, beside a load that can be shed."""
    blocks = []
    for hour in range(hours):
        price, load = 50 * (1 + 1e-3 * random.random()), random.choice([0.0, 40.0])
        blocks.append(
            Block(
                [[1, -1, 1, -1, 0], [0, 0, 0, -1, 1]],
                [price, -price * (1 - 1e-5), 1e4, 0, 0],
                [load, 0],
                [[0, 0, 0, 0, 0], [0, 0, 0, 0, -1]] if hour + 1 < hours else None,
                [load, 0],
                lower=[0, 0, 0, -100, 0],
                upper=[INF, INF, INF, 100, 400],
            )
        )
    return LinearProgram.from_blocks(blocks).replace(
        name="trader",
        row_names=["balance", "store"] * hours,
        col_names=["buy", "sell", "shed", "charge", "level"] * hours,
    )


def _with_penalty(random, lp, col_kinds):
    """Columns that ease some rows, at 1e3 to 1e9 times the dearest cost."""
    rows = np.flatnonzero(random.random(lp.num_rows) < random.choice([0.0, 0.3, 1.0]))
    rows = rows if len(rows) else random.integers(lp.num_rows, size=1)
    count, signs = len(rows), np.where(np.isfinite(lp.row_lower[rows]), 1.0, -1.0)
    price = 10.0 ** random.integers(3, 10) * max(1.0, np.abs(lp.cost).max())
    eased = LinearProgram(
        sparse.hstack(
            [lp.matrix, sparse.csc_array((signs, (rows, np.arange(count))), (lp.num_rows, count))]
        ),
        np.append(lp.cost, np.full(count, price)),
        row_lower=lp.row_lower,
        row_upper=lp.row_upper,
        col_lower=np.append(lp.col_lower, np.zeros(count)),
        col_upper=np.append(lp.col_upper, np.full(count, INF)),
        offset=lp.offset,
        name=lp.name,
        stages=np.append(lp.stages, ((lp.matrix[rows] != 0) * lp.stages).max(axis=1).toarray()),
    )
    return eased, np.append(col_kinds, np.full(count, col_kinds.max() + 1))


def _with_idle_bounds(random, lp, rows, cols):
    """In place of infinite ones. `rows` and `cols` are the plain LP's units, in this one's."""
    size, changes = 10.0 ** random.integers(6, 19), {}
    share = random.choice([0.2, 1.0])
    for kind, units in (("row", rows), ("col", cols)):
        for side, sign in (("lower", -1), ("upper", 1)):
            bounds = getattr(lp, f"{kind}_{side}")
            idle = np.isinf(bounds) & (random.random(len(bounds)) < share) & (size >= 1e6 * units)
            changes[f"{kind}_{side}"] = np.where(idle, sign * size, bounds)
    return lp.replace(**changes)
