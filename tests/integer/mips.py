"""Small random integer staircases, and HiGHS's own verdict on them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from highspy import _core as highs

from slpcore import LinearProgram
from slpcore.problems.builder import Builder
from tests.staircases import random_staircase


def random_mip(seed):
    """In turn: any staircase with some columns made integer, and a plant with stock and set-ups."""
    random = np.random.default_rng(seed)
    if seed % 2:
        lp = plant(seed // 2, int(random.integers(6, 20)))
    else:
        lp = random_staircase(seed // 2, int(random.integers(3, 9)))
        integer = random.random(lp.num_cols) < 0.5
        integer[random.integers(lp.num_cols)] = True
        # Branch and bound need not end on unbounded integers.
        lower, upper = (np.where(integer, b.clip(-6, 6), b) for b in (lp.col_lower, lp.col_upper))
        shift = (random.random(lp.num_rows) < 0.3) * 0.5
        lp = lp.replace(integer=integer, col_lower=lower, col_upper=upper)
        lp = lp.replace(row_lower=lp.row_lower + shift, row_upper=lp.row_upper + shift)
    return lp if seed % 3 else lp.replace(stages=None)


def plant(seed, periods):
    """With a capacity that may be integer, a budget over all periods, and perhaps a cycle."""
    random = np.random.default_rng(seed)
    model = Builder(periods, cyclic=random.random() < 0.3)
    demand = random.integers(0, 9, (periods, 2))
    made = model.columns("MADE", 2, random.uniform(1, 3, (periods, 2)))
    stock = model.columns("STOCK", 2, random.uniform(0.1, 1, 2), upper=random.integers(3, 30))
    on = model.columns("ON", 2, random.uniform(0, 20, 2), upper=1, integer=True)
    balance = model.rows("BALANCE", 2, demand, demand)
    for cols, value, lag in ((made, 1, 0), (stock, -1, 0), (stock, 1, 1)):
        model.add(balance, cols, value, lag)
    for rows, size in ((model.rows("MOST", 2, upper=0), 20), (model.rows("LEAST", 2, 0), seed % 7)):
        model.add(rows, made, 1)
        model.add(rows, on, -size)
    shared = model.rows("SHARED", 1, upper=0)
    model.add(shared, made, 1)
    model.add_capacity(shared, model.capacities("SIZE", 1, periods * random.uniform(0, 5), 9), -3.5)
    model.budget("SETUPS", on, 1, periods * random.uniform(0.6, 2))
    lp = model.build(f"plant{seed}")
    return lp.replace(integer=np.append(random.random() < 0.5, lp.integer[1:]))


def switched(big):
    """10 units from a plant that costs 1,000 to switch on, or from imports at 500 each."""
    return LinearProgram(
        [[1, 0, 1], [1, -big, 0]],
        [1, 1000, 500],
        row_lower=[10, -np.inf],
        row_upper=[10, 0],
        col_upper=[np.inf, 1, np.inf],
        integer=[False, True, False],
    )


def highs_answer(lp):
    """Status and objective from highspy alone, through none of slpcore's solver code."""
    with ThreadPoolExecutor(1) as thread:
        if thread.submit(_highs, lp, np.zeros(lp.num_cols)).result()[0] != "kOptimal":
            return "infeasible", None
        status, objective = thread.submit(_highs, lp, lp.cost).result()
    return ("optimal", objective) if status == "kOptimal" else ("unbounded", None)


def _highs(lp, cost):
    solver, matrix = highs._Highs(), lp.matrix
    for key, value in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
        solver.setOptionValue(key, value)
    for key, value in {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-9}.items():
        solver.setOptionValue(key, value)
    solver.passModel(
        *(lp.num_cols, lp.num_rows, matrix.nnz, 1, -1 if lp.maximize else 1, lp.offset),
        *(cost, lp.col_lower, lp.col_upper, lp.row_lower, lp.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, lp.integer.astype(np.int32)),
    )
    solver.run()
    return solver.getModelStatus().name, solver.getObjectiveValue()
