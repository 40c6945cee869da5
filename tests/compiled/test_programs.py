import threading

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

from slpcore.barrier.division import add_upwards
from slpcore.compiled import interpreted
from slpcore.compiled.programs import Runner, Task


@pytest.mark.parametrize(("workers", "checked"), [(1, True), (1, False), (2, False), (7, False)])
def test_each_task_runs_once_and_after_those_that_it_waits_for(workers, checked):
    """Each task adds one entry to the next, so any other order gives other sums."""
    random, values, tasks = np.random.default_rng(workers), np.ones((5, 40)), []
    with interpreted(checked):
        for row in values:
            for k in range(len(row) - 1):
                call = add_upwards.bind(np.ones(2, np.int32), row[k : k + 2])
                tasks.append(Task([call], tasks[-1:] if k else []))
        lists = [[tasks[k] for k in random.permutation(len(tasks))] for _ in range(workers)]
        with Runner([lists, [[]] * workers], 0) as runner:
            for _ in range(3 if checked else 300):
                values[:] = 1
                runner.run(0)
                assert np.array_equal(values, np.tile(np.arange(1, 41), (5, 1)))
                runner.run(1)


def test_each_worker_limits_the_blas_for_itself_as_mkl_and_openmp_need(monkeypatch):
    def limit(self, limits):
        limited[threading.current_thread()] = limits
        return real(self, limits=limits)

    real, limited = ThreadpoolController.limit, {}
    monkeypatch.setattr(ThreadpoolController, "limit", limit)
    with Runner([[[]] * 3], 0):
        pass
    assert list(limited.values()) == [1, 1, 1]
