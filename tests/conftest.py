import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def usual_signals():
    """A background job starts with SIGINT ignored, and its children would inherit that too."""
    usual = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: signal.SIG_DFL,
        signal.SIGUSR2: signal.SIG_DFL,
    }
    before = {kind: signal.signal(kind, handler) for kind, handler in usual.items()}
    yield
    for kind, handler in before.items():
        signal.signal(kind, handler)


@pytest.fixture(scope="session")
def data():
    """The folder of public test files."""
    folder = os.environ.get("SLPCORE_TEST_DATA")
    if not folder:
        pytest.skip("SLPCORE_TEST_DATA is unset, so the public LP files are not at hand")
    return Path(folder).resolve()
