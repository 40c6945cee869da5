"""Nested dissection by a library, in a child process.

METIS holds the GIL, cannot be stopped, and replaces signal handlers while it runs. The child is
this file, and imports as little as it can.
"""

import sys
from array import array
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable

    from scipy import sparse

    from slpcore.arrays import Ints


def dissect(
    make_graph: "Callable[[], sparse.csr_array]", stopped: "Callable[[], object]"
) -> "Ints | None":
    """The nodes, each separator after the parts that it separates. None if no library could.

    The graph is made while the child starts.
    """
    import subprocess
    from concurrent.futures import ThreadPoolExecutor, wait

    import numpy as np

    from slpcore import children

    pipe = subprocess.PIPE
    try:
        with children.start(__name__, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as child:
            size = (graph := make_graph()).shape[0]
            words = np.concatenate([[size], graph.indptr, graph.indices], dtype=np.int64)
            with ThreadPoolExecutor(1) as pool:
                talk = pool.submit(child.communicate, words.tobytes())
                while not wait([talk], 0.1).done:
                    if stopped():
                        child.kill()
            said = talk.result()[0]
    except (OSError, RuntimeError):  # no process, or no thread as Python is ending
        return None
    order = np.frombuffer(b"" if child.returncode else said[-8 * size :], np.int64)
    return order if np.array_equal(np.sort(order), np.arange(size)) else None


def _library() -> "Callable[[array[int], array[int]], Any]":
    """A function from each node's start and the nodes' neighbours, to the order."""
    try:
        from pymetis import CSRAdjacency, nested_dissection

        return lambda *lists: nested_dissection(CSRAdjacency(*lists))[0]
    except ImportError:  # as on Windows. feral's factors take up to half as many flops more.
        import feral
        from scipy import sparse

    def by_feral(starts: "array[int]", neighbours: "array[int]") -> Any:
        size = len(starts) - 1
        graph = sparse.csc_matrix(([1.0] * len(neighbours), neighbours, starts), (size, size))
        return feral.analyze(feral.from_scipy(graph + sparse.eye(size)), ordering="metis").perm

    return by_feral


if __name__ == "__main__":
    find_order, given = _library(), array("q", sys.stdin.buffer.read())
    sys.stdout.buffer.write(array("q", find_order(given[1 : given[0] + 2], given[given[0] + 2 :])))
