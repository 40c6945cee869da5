"""Many calls of kernels as one, since taking the GIL between them would cost more than they do."""

from collections.abc import Callable, Sequence

import numpy as np

from slpcore.arrays import Int64s
from slpcore.compiled.kernels import Call, kernel


def batch(calls: Sequence[Call[None]]) -> Callable[[], None]:
    """A function that makes the calls in turn."""

    def one_by_one() -> None:
        for call in calls:
            call()

    if not calls or not calls[0].compiled:
        return one_by_one
    table = np.array([(call.kernel.address, call.words.buffer_info()[0]) for call in calls])
    run = call_all.bind(table.ravel())

    def at_once() -> None:
        if (done := run()) < len(calls):
            raise RuntimeError(f"the kernel {calls[done].kernel.function.__name__} raised")

    return at_once


def call_entry(entry: int, words: int) -> int:
    """Call a kernel by its address. `build.py` supplies the body."""
    raise NotImplementedError


@kernel
def call_all(table: Int64s) -> int:
    for done in range(len(table) // 2):
        if call_entry(table[2 * done], table[2 * done + 1]):
            return done
    return len(table) // 2
