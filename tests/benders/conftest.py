import pytest

from slpcore.benders import bounds


@pytest.fixture
def stalling(monkeypatch):
    """The plain algorithm counts as stalled at once, as small LPs would never make it."""
    usual = bounds.patience
    monkeypatch.setattr(
        bounds, "patience", lambda settings, size: usual(settings, size) if settings.limits else 0
    )
