import math
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from slpcore import api
from slpcore.machine import available_cores

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# OpenBLAS's idle threads would spin in each new process, on cores that other tests need.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

MOST_WORKERS = 4
# Workers take these first, so that none is left alone with a long file at the end.
LONG_FILES = ("runtime/test_mpi.py", "study/test_workflow.py", "report/test_report.py")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """xdist's own count heeds neither affinity nor a container's quota."""
    return min(available_cores(), MOST_WORKERS)


def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: not item.path.as_posix().endswith(LONG_FILES))


@pytest.fixture(autouse=True)
def usual_signals():
    """A background job starts with SIGINT ignored, and its children would inherit that too."""
    usual = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    if hasattr(signal, "SIGUSR2"):
        usual[signal.SIGUSR2] = signal.SIG_DFL
    before = {kind: signal.signal(kind, handler) for kind, handler in usual.items()}
    yield
    for kind, handler in before.items():
        signal.signal(kind, handler)


@pytest.fixture(autouse=True)
def first_ctrl_c():
    """Or one that came soon after the last test's would count as the second."""
    api._last_ctrl_c = -math.inf


@pytest.fixture(scope="session")
def data():
    """The folder of public test files."""
    folder = os.environ.get("SLPCORE_TEST_DATA")
    if not folder:
        pytest.skip("SLPCORE_TEST_DATA is unset, so the public LP files are not at hand")
    return Path(folder).resolve()
