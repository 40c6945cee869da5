import pytest

from slpcore import compiled
from slpcore.barrier import method
from tests.barrier.bordered import no_presolve


@pytest.fixture(scope="session", autouse=True)
def kernels():
    compiled.prepare()


@pytest.fixture
def unpresolved(monkeypatch):
    """So that the iteration itself meets the free columns and the dependent rows."""
    monkeypatch.setattr(method, "presolve", no_presolve)
