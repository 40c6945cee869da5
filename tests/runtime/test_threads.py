from types import SimpleNamespace

import pytest

from slpcore.monitor import Monitor
from slpcore.runtime.threads import Pool


def test_no_worker_sees_the_queues_after_they_have_failed():
    queues = SimpleNamespace(monitor=Monitor(), finished=False, get_job=lambda *_: 1 / 0)
    pool = Pool(queues, 2)
    with pytest.raises(ZeroDivisionError):
        pool._get_job(0)
    assert pool._get_job(1) is None
    assert isinstance(pool.error, ZeroDivisionError)
