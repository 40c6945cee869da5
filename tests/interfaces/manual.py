"""The manual, and the tools that its examples need."""

from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[2] / "docs" / "interfaces.md").read_text()


def need(tool):
    apart = f"{tool} needs an older xarray than the other tests: run make frameworks-test"
    return pytest.importorskip(tool, reason=apart if tool in ("calliope", "flixopt") else None)
