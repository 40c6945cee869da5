"""Threads that work in lockstep, for a method whose every phase needs all its parts."""

import threading
from collections.abc import Callable, Sequence
from contextvars import copy_context
from typing import Any, Self, TypeVar

T = TypeVar("T")


class Crew:
    """`size` workers, of which the caller is the first. Bare locks are the quickest way to wake."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._tasks: Sequence[Callable[[], Any]] = ()
        self._results: list[Any] = []
        self._error: BaseException | None = None
        self._gates = [(threading.Lock(), threading.Lock()) for _ in range(size - 1)]
        for gates in self._gates:
            for gate in gates:
                gate.acquire()
            work = (self._serve, *gates)
            threading.Thread(target=copy_context().run, args=work, daemon=True).start()

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Each worker takes the next task that is left."""
        self._tasks, self._results = tasks, [None] * len(tasks)
        self._left = iter(range(len(tasks)))
        woken = self._gates[: max(0, len(tasks) - 1)]
        for go, _ in woken:
            go.release()
        self._work()
        for _, done in woken:
            done.acquire()
        results, error = self._results, self._error
        self._tasks, self._results, self._error = (), [], None
        if error:
            raise error
        return results

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        gates, self._gates, self.size = self._gates, [], 0
        for go, _done in gates:
            go.release()

    def _serve(self, go: Any, done: Any) -> None:
        while go.acquire() and self.size:
            self._work()
            done.release()

    def _work(self) -> None:
        try:
            for at in self._left:
                self._results[at] = self._tasks[at]()
        except BaseException as error:
            self._error = error
