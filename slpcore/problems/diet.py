"""DIETk, Entriken's k-day diet problem (section 2)."""

import numpy as np
from scipy import sparse

from slpcore.errors import InputError, require_counts
from slpcore.model.lp import LinearProgram
from slpcore.problems.common import PeriodNames, require_memory, require_size

FOODS = ("OATMEAL", "CHICKEN", "EGGS", "MILK", "PIE", "PORK_BEANS")
NUTRIENTS = ("CALCIUM", "PROTEIN", "ENERGY")
_CONTENT = np.array(
    [[2, 12, 54, 285, 22, 80], [4, 32, 13, 8, 4, 14], [110, 205, 160, 160, 420, 260]], dtype=float
)
_NEEDS = np.array([800.0, 55.0, 2000.0])
_PRICES = np.array([3.0, 24.0, 13.0, 9.0, 20.0, 19.0])
_SERVINGS = np.array([4.0, 3.0, 2.0, 8.0, 2.0, 2.0])


def diet(
    periods: int, *, price_variation: float = 0.0, need_variation: float = 0.0, seed: int = 0
) -> LinearProgram:
    """Each day shares one nutrient with the next: ENERGY, PROTEIN, CALCIUM, and round again.

    A variation of 0.3 draws each day's prices or needs uniformly within 30% of Entriken's.
    """
    variations = {"price_variation": price_variation, "need_variation": need_variation}
    require_memory(diet_size(periods, **variations, seed=seed), periods=periods)
    random = np.random.default_rng(seed)
    prices = _PRICES * (1 + price_variation * random.uniform(-1, 1, (periods, 6)))
    needs = _NEEDS * (1 + need_variation * random.uniform(-1, 1, (periods, 3)))

    # Day d meets rows 2d, 2d+1 and 2d+2; the last of them is the next day's first.
    day = np.arange(periods)
    rows = 2 * day[:, None] + np.arange(3)
    nutrient = rows % 3
    matrix = sparse.csc_array(
        (
            _CONTENT[nutrient].transpose(0, 2, 1).ravel(),
            np.repeat(rows, 6, axis=0).ravel(),
            np.arange(0, 18 * periods + 1, 3),
        ),
        shape=(2 * periods + 1, 6 * periods),
    )
    return LinearProgram(
        matrix,
        prices.ravel(),
        row_lower=np.bincount(rows.ravel(), needs[day[:, None], nutrient].ravel()),
        col_upper=np.tile(_SERVINGS, periods),
        row_names=[
            f"{NUTRIENTS[i % 3]}_{min(i // 2 + 1, periods)}" for i in range(len(day) * 2 + 1)
        ],
        col_names=PeriodNames(FOODS, periods),
        name=f"DIET{periods}",
        stages=np.repeat(day, 6),
    )


def diet_size(periods: int, *, price_variation: float, need_variation: float, seed: int) -> int:
    require_counts(1, periods=periods)
    require_counts(0, seed=seed)
    for key, value in (("price_variation", price_variation), ("need_variation", need_variation)):
        if not 0 <= value <= 1:
            raise InputError(f"{key} must lie between 0 and 1, not {value}")
    return require_size(18 * int(periods), periods=periods)
