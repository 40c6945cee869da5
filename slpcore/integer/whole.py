"""HiGHS on the whole model, from our plan. It runs again if its answer does not stand up."""

import queue
import time
from collections.abc import Callable
from typing import Any

from slpcore.integer.form import Form
from slpcore.integer.standing import Plan, Standing
from slpcore.model.integers import no_gap
from slpcore.options import Options
from slpcore.simplex.apart import Search
from slpcore.simplex.mip import GOING, INFEASIBLE, STOPPED, STRICT, Found

_SETTINGS: tuple[dict[str, Any], ...] = (
    {},
    {**STRICT, "presolve": "off"},
    STRICT,
    {**dict.fromkeys(STRICT, 1e-10), "presolve": "off"},
)


class Whole:
    """`is_futile` looks at the relaxation, and says whether that has no optimum."""

    def __init__(
        self, form: Form, standing: Standing, options: Options, is_futile: Callable[[], bool]
    ) -> None:
        self._is_futile = is_futile
        self._form, self._standing, self._options = form, standing, options
        self._settings = iter(_SETTINGS)
        self._search: Search | None = None
        self._told: Plan | None = None
        self.iterations = self._runs = 0
        self.found_none = False  # HiGHS has searched everywhere
        self.hit_limit = False
        self._begin()

    @property
    def is_running(self) -> bool:
        return self._search is not None

    def exchange(self, patience: float = 0.0) -> None:
        """Take HiGHS's news, waiting that long for some, and tell it ours."""
        standing, search = self._standing, self._search
        if search is None:
            return
        news: list[Found] = []
        try:
            while True:
                news.append(search.news.get(timeout=0.0 if news else patience))
        except queue.Empty:
            pass
        for plan in [found.x for found in news if found.x is not None][-1:]:
            if not standing.offer(x := self._form.outward(plan)):
                standing.price(x)
        if news:
            standing.raise_bound(max(found.bound for found in news) * self._form.money)
        if news and news[-1].outcome != GOING:
            self._end(news[-1])
        elif standing.plan and standing.plan is not self._told:
            self._told = standing.plan
            search.offer(self._form.inward(standing.plan.x))

    def close(self) -> None:
        if self._search:
            self._search.close()
        self._search = None

    def _begin(self, **limits: Any) -> None:
        if (settings := next(self._settings, None)) is None:
            return
        options, form, self._told = self._options, self._form, self._standing.plan
        # Mending HiGHS's plan may add a little to its cost.
        limits["mip_rel_gap"] = 0.99 * options.mip_gap / 10**self._runs
        limits["mip_abs_gap"] = 0.5 * no_gap(self._standing.lp) / form.money
        if options.step_limit is not None:
            limits["mip_max_nodes"] = min(options.step_limit, 2**31 - 1)
        start = form.inward(self._told.x) if self._told else None
        self._search = Search(form.lp, settings | limits, start)
        self._started, self._runs = time.perf_counter(), self._runs + 1

    def _end(self, last: Found) -> None:
        standing, confirming = self._standing, self.found_none
        self.close()
        self.iterations += last.iterations
        if standing.plan and standing.plan.duals is None:
            standing.price(standing.plan.x)
        if standing.is_contradicted:
            standing.distrust()
        if standing.is_settled or (last.outcome != STOPPED and self._is_futile()):
            return
        denied = last.outcome == INFEASIBLE or (confirming and last.outcome == STOPPED)
        self.found_none = denied and standing.plan is None
        if self.found_none and not confirming:
            # Its presolve can lose every plan, so it gets a while to find one without.
            self._begin(time_limit=max(5.0, 3 * (time.perf_counter() - self._started)))
        elif last.outcome == STOPPED and not confirming:
            self.hit_limit = True
        elif not self.found_none:
            standing.notes.append("HiGHS's answer did not pass the check, so it ran again.")
            self._begin()
