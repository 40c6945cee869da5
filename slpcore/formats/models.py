"""Reading and writing model files."""

import gzip

import numpy as np

from slpcore.files import StrPath, atomic_path
from slpcore.model.lp import LinearProgram
from slpcore.simplex.models import read_with_highs


def read(path: StrPath) -> LinearProgram:
    return read_with_highs(str(path))


def write(lp: LinearProgram, path: StrPath) -> None:
    lo, up, a = lp.row_lower, lp.row_upper, lp.matrix
    rows = [lp.row_name(i) for i in range(lp.num_rows)]
    kinds = np.where(lo == up, "E", np.where(np.isfinite(lo), "G", "L"))
    out = [f"NAME {lp.name}", "OBJSENSE", " MAX" if lp.maximize else " MIN", "ROWS", " N OBJ"]
    out += [f" {k} {r}" for k, r in zip(kinds, rows, strict=True)] + ["COLUMNS"]
    bounds = ["BOUNDS"]
    for j in range(lp.num_cols):
        c = lp.col_name(j)
        out.append(f" {c} OBJ {lp.cost[j]}")
        out += [f" {c} {rows[a.indices[k]]} {a.data[k]}" for k in range(*a.indptr[j : j + 2])]
        bounds += [f" LO B {c} {lp.col_lower[j]}", f" UP B {c} {lp.col_upper[j]}"]
    out += ["RHS", f" RHS OBJ {-lp.offset}"]
    out += [f" RHS {r} {v}" for r, v in zip(rows, np.where(kinds == "L", up, lo), strict=True)]
    out += ["RANGES"] + [
        f" RNG {r} {v}" for r, v in zip(rows, up - lo, strict=True) if 0 < v < np.inf
    ]
    text = "\n".join([*out, *bounds, "ENDATA\n"]).encode()
    with atomic_path(path) as scratch:
        scratch.write_bytes(gzip.compress(text, 1, mtime=0) if scratch.suffix == ".gz" else text)
