"""Two jobs that write to nothing in common, on a thread each if there are two to spare."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from slpcore.monitor import SOLVER_THREAD

A = TypeVar("A")
B = TypeVar("B")


def both(first: Callable[[], A], second: Callable[[], B], processors: int) -> tuple[A, B]:
    if processors < 2:
        return first(), second()
    with ThreadPoolExecutor(1, SOLVER_THREAD) as thread:
        other = thread.submit(copy_context().run, second)
        return first(), other.result()
