"""Sharing a list of jobs among threads. It gains where they spend their time outside the GIL."""

import threading
from collections.abc import Callable, Sequence
from contextvars import copy_context
from typing import Any, TypeVar

T = TypeVar("T")
U = TypeVar("U")


def run_all(jobs: Sequence[Callable[[], T]], threads: int) -> list[T]:
    """Each thread takes the next job that is left, and the caller is one of them."""
    results: list[Any] = [None] * len(jobs)
    errors: list[BaseException] = []
    left = iter(range(len(jobs)))

    def work() -> None:
        try:
            for at in left:
                results[at] = None if errors else jobs[at]()
        except BaseException as error:
            errors.append(error)

    others = [
        threading.Thread(target=copy_context().run, args=[work], daemon=True)
        for _ in range(min(threads, len(jobs)) - 1)
    ]
    for thread in others:
        thread.start()
    work()
    for thread in others:
        thread.join()
    if errors:
        raise errors[0]
    return results


def both(first: Callable[[], T], second: Callable[[], U], threads: int) -> tuple[T, U]:
    found: list[Any] = run_all([first, second], threads)
    return found[0], found[1]
