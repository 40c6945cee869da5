"""What a run of HiGHS's simplex method did, for the fitted clock.

A pivot's cost follows the nonzeros of a few vectors, and not the rows. HiGHS tells their density
only in its developers' log, each time that it factors the basis anew. It also tells there what
presolve left, which is the LP that the pivots work on.
"""

import math
import re
from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from slpcore.clock import charge
from slpcore.model.lp import LinearProgram
from slpcore.model.result import BASIC, Basis

LOG: dict[str, Any] = {"log_dev_level": 1, "highs_analysis_level": 4}
SMALL = 40  # rows, up to which reading the log is not worth its time
_STALE = 100  # pivots, after which a basis is looked at again
_ROUND = re.compile(r"\d+ rows, \d+ cols, (\d+) nonzeros")
_REDUCED = re.compile(r"Presolve reductions: rows (\d+)\S* columns (\d+)\S* nonzeros (\d+)")
# "DuPh2  670  7.4e+06  4  2  1  0 Pr: 250(...": the pivots, the objective and four densities.
# A density d is given as -2 log10(d), rounded down.
_FACTORED = re.compile(r"(Du|Pr)Ph([12]) +(\d+) +\S+((?: +\d+){4}) +(?:Pr|Ph1): ")


class RunCounter:
    """For the runs of one HiGHS object."""

    def __init__(self, lp: LinearProgram) -> None:
        self.log: list[str] = []
        self.free = int(np.count_nonzero(np.isinf(lp.col_lower) & np.isinf(lp.col_upper)))
        self._kernel, self._seen = 0.0, 0

    def wants_basis(self, iterations: int) -> bool:
        return bool(self.log) and iterations >= _STALE + 1.2 * self._seen

    def look_at(self, lp: LinearProgram, basis: Basis, iterations: int) -> None:
        """Factoring is dear in the kernel: the blocks of the basis that are not triangular."""
        self._seen = iterations
        block = lp.matrix[:, basis.cols == BASIC][basis.rows != BASIC].tocsr()
        if block.nnz and not basis.surplus:
            block = block[:, sparse.csgraph.maximum_bipartite_matching(block, perm_type="column")]
            parts = sparse.csgraph.connected_components(block, connection="strong")[1]
            rows, cols = (parts[lines] for lines in block.tocoo().coords)
            inside = (rows == cols) & (np.bincount(parts)[rows] > 1)
            self._kernel = np.count_nonzero(inside) / lp.num_rows

    def count(self, shape: tuple[int, int, int], pivots: int, presolved: bool) -> None:
        """`shape` is the rows, columns and entries that HiGHS holds."""
        rows, cols, entries = shape
        total: Counter[str] = Counter(lines=rows + cols, entries=entries, pivots=pivots)
        # The larger the LP, the less of what a pivot reads is in the cache.
        total.update(cold_pivots=round(pivots * math.sqrt(rows + cols)))
        if presolved:
            rounds = sum(int(found[1]) for line in self.log if (found := _ROUND.match(line)))
            total.update(presolves=1, presolved=rounds or entries)
            self.free = 0  # it removes nearly all
        done, before = 0, None
        for line in self.log:
            if found := _REDUCED.match(line):
                rows, cols, entries = map(int, found.groups())
                total.update(removed=shape[0] + shape[1] - rows - cols)
            elif line.startswith("Performed postsolve"):
                rows, cols, entries = shape
            elif found := _FACTORED.match(line):
                since, done = max(0, int(found[3]) - done), int(found[3])
                column, row, prices, weights = (_density(int(k)) for k in found[4].split())
                now = np.array([rows * (column + row + weights), cols * prices])
                mean, before = now if before is None else (before + now) / 2, now
                solved, priced = map(round, since * mean)
                total.update(factors=1, kernel=round(self._kernel * rows))
                total.update(row_entries=round(since * row * entries))  # read for the pivot's row
                if found[1] == "Pr":
                    total.update(primal=since, primal_lines=since * (rows + cols))
                    total.update(primal_solved=solved, primal_priced=priced)
                    continue
                # Each pivot of phase 2 looks at the free columns that are not yet basic.
                left = max(0, self.free - (since // 3 if found[2] == "2" else since))
                free, self.free = since * (self.free + left) // 2 * (found[2] == "2"), left
                total.update(solved=solved, free=free)
        if not self.log:
            total.update(small=pivots * (rows + cols))
        self.log.clear()
        self.free = 0
        charge("simplex", **total)


def _density(code: int) -> float:
    """The middle of its range, by operations that round alike on every processor."""
    return 0.56 / math.sqrt(10**code)
