import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public test files."""
    folder = os.environ.get("SLPCORE_TEST_DATA")
    if not folder:
        pytest.skip("SLPCORE_TEST_DATA is unset, so the public LP files are not at hand")
    return Path(folder).resolve()
