import os
from dataclasses import replace

import pytest

import slpcore
from slpcore import api

os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"


@pytest.fixture
def solves(monkeypatch):
    """The LP and the options of each solve."""
    seen, solve = [], api.solve

    def recording(lp, options=None, **keywords):
        seen.append((lp, options))
        return solve(lp, options, **keywords)

    monkeypatch.setattr(api, "solve", recording)
    return seen


@pytest.fixture
def end_with(monkeypatch):
    """Make solves end as they do when stopped: with no duals, and with or without a plan."""
    solve = api.solve

    def arrange(status, plan=False):
        def stopped(lp, options, **keywords):
            whole = solve(lp, options, **keywords)
            bare = slpcore.Result(model=lp, status=slpcore.Status(status))
            return replace(bare, x=whole.x, objective=whole.objective) if plan else bare

        monkeypatch.setattr(api, "solve", stopped)

    return arrange
