"""Nested dissection by a library, in a child process.

METIS holds the GIL, cannot be stopped, and replaces signal handlers while it runs. The child is
this file, and imports as little as it can.
"""

import subprocess
import sys
from array import array
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scipy import sparse

    from slpcore.arrays import Ints


def dissect(graph: "sparse.csr_array") -> "Ints | None":
    """The nodes, each separator after the parts that it separates. None if no library could."""
    import numpy as np

    words = np.concatenate([[graph.shape[0]], graph.indptr, graph.indices], dtype=np.int64)
    try:
        child = subprocess.run(
            [sys.executable, "-P", __file__], input=words.tobytes(), capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    order = np.frombuffer(child.stdout[-8 * graph.shape[0] :], np.int64)
    return order if np.array_equal(np.sort(order), np.arange(graph.shape[0])) else None


def _by_metis(starts: "array[int]", neighbours: "array[int]") -> "array[int]":
    import pymetis

    order: Any = pymetis.nested_dissection(pymetis.CSRAdjacency(starts, neighbours))[0]
    return array("q", order)


def _by_feral(starts: "array[int]", neighbours: "array[int]") -> "array[int]":
    """For Windows, where pymetis has no wheel. Its factors take up to half as many flops more."""
    import feral
    from scipy import sparse

    size = len(starts) - 1
    graph = sparse.csc_matrix(([1.0] * len(neighbours), neighbours, starts), (size, size))
    return array(
        "q", feral.analyze(feral.from_scipy(graph + sparse.eye(size)), ordering="metis").perm
    )


if __name__ == "__main__":
    given = array("q", sys.stdin.buffer.read())
    lists = given[1 : given[0] + 2], given[given[0] + 2 :]
    try:
        sys.stdout.buffer.write(_by_metis(*lists))
    except ImportError:
        sys.stdout.buffer.write(_by_feral(*lists))
