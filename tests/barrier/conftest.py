import pytest

from slpcore import compiled
from slpcore.barrier import reduced
from tests.barrier.bordered import no_presolve


@pytest.fixture(scope="session", autouse=True)
def kernels():
    compiled.prepare()


@pytest.fixture
def unpresolved(monkeypatch):
    """So that the iteration itself meets the free columns and the dependent rows."""
    monkeypatch.setattr(reduced, "presolve", no_presolve)
