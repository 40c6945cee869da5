"""Certificates from a diverging point, which is a ray but for its small entries.

If dropping those does not make it exact, its large entries still say which rows or columns are
to blame. Those make an LP that is usually small, and HiGHS finds an exact ray in that.
"""

from collections.abc import Iterator

import numpy as np

from slpcore.arrays import Floats
from slpcore.direct import solve_whole
from slpcore.model import check
from slpcore.model.lp import LinearProgram
from slpcore.model.result import Status
from slpcore.monitor import Monitor
from slpcore.simplex.certificates import direction_lp

_SMALL = (1e-3, 1e-6, 1e-9)  # of the largest entry, in the standard form's units


def farkas_ray(
    lp: LinearProgram, duals: Floats, scaled: Floats, monitor: Monitor, helped: int
) -> Floats | None:
    """`scaled` is `duals` in the standard form. HiGHS helps with at most `helped` rows."""
    for rows in _supports(scaled[: lp.num_rows]):
        ray = np.where(rows, duals, 0.0)
        if rows.sum() <= helped and not check.check_infeasible(lp, ray).verified:
            part = lp.replace(
                matrix=lp.matrix[rows],
                cost=0.0,
                row_lower=lp.row_lower[rows],
                row_upper=lp.row_upper[rows],
                row_names=None,
            )
            found = solve_whole(part, 1e-6, monitor, {})
            if found.status is Status.INFEASIBLE and found.ray is not None:
                ray[rows] = found.ray
        if check.check_infeasible(lp, ray).verified:
            return ray / np.abs(ray).max()
    return None


def improving_ray(
    lp: LinearProgram, direction: Floats, scaled: Floats, monitor: Monitor, helped: int
) -> Floats | None:
    """Likewise, a direction that keeps every bound and lowers the cost."""
    cone, origin = direction_lp(lp), np.zeros(lp.num_cols)
    cone = cone.replace(
        col_lower=np.where(cone.col_lower, -np.inf, 0),
        col_upper=np.where(cone.col_upper, np.inf, 0),
    )
    for cols in _supports(scaled):
        ray = np.where(cols, direction, 0.0)
        if cols.sum() <= helped and not check.check_unbounded(cone, origin, ray).verified:
            held = {
                key: np.where(cols, getattr(lp, key), 0.0) for key in ("col_lower", "col_upper")
            }
            found = solve_whole(direction_lp(lp.replace(**held)), 1e-6, monitor, {})
            ray = ray if found.x is None else check.without_noise(found.x)
        if check.check_unbounded(cone, origin, ray).verified:
            return ray / np.abs(ray).max()
    return None


def _supports(scaled: Floats) -> Iterator[np.ndarray]:
    sizes, count = np.abs(scaled), 0
    for share in _SMALL:
        large = sizes > share * sizes.max(initial=0.0)
        if np.count_nonzero(large) > count:
            count = int(np.count_nonzero(large))
            yield large
