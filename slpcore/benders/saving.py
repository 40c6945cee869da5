"""A search's state as the named arrays of a checkpoint.

Lists of vectors are stored as one flat array, `NAME`, and their lengths, `NAME_sizes`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from slpcore.benders.bounds import Headway
from slpcore.benders.ledger import Entry
from slpcore.benders.memory import Memory
from slpcore.benders.messages import Cut, Offer
from slpcore.benders.scaling import Scales
from slpcore.benders.search import State
from slpcore.benders.settings import Limits
from slpcore.formats.checkpoint import CheckpointFile
from slpcore.model.result import Basis

Arrays = Mapping[str, np.ndarray]


def save(file: CheckpointFile, state: State) -> None:
    assert state.scales
    memories, limits = state.memories, state.limits
    cuts = [cut for memory in memories for cut in memory.cuts]
    offers = [offer for memory in memories for offer in memory.offers]
    ledgers = [ledger for memory in memories for ledger in (memory.plans, memory.proofs)]
    entries = [entry for ledger in ledgers for entry in ledger.values()]
    jobs = [(len(m.cuts), len(m.offers), m.pooled, m.headway.cuts) for m in memories]
    bases = [memory.basis for memory in memories]
    file.save(
        {
            "assignment": state.assignment,
            "row_scales": state.scales.rows,
            "col_scales": state.scales.cols,
            "objective_scale": np.array(state.scales.objective),
            "limits": np.array([limits.price, limits.reach] if limits else []),
            "setbacks": np.array(state.setbacks),
            "lower_bound": np.array(state.lower_bound),
            **({} if state.plan is None else {"plan": state.plan}),
            **({} if state.duals is None else {"duals": state.duals}),
            "jobs": np.array(jobs, np.int64),
            "target_gaps": np.array([memory.headway.target for memory in memories]),
            "cuts": np.array([(c.id, c.constant, c.optimality, c.debt) for c in cuts], float),
            **_flat("slopes", [cut.slope for cut in cuts]),
            "offers": np.array([(o.id, o.cost, o.ray, o.stretch) for o in offers], float),
            **_flat("states", [offer.state for offer in offers]),
            **_flat("ids", [list(ledger) for ledger in ledgers], np.int64),
            **_flat("vectors", [entry.vector for entry in entries]),
            **_flat("parents", [entry.parents for entry in entries], np.int64),
            **_flat("weights", [entry.weights for entry in entries]),
            **_flat("basis_cols", [basis.cols if basis else [] for basis in bases], np.int8),
            **_flat("basis_rows", [basis.rows if basis else [] for basis in bases], np.int8),
        }
    )


def load(file: CheckpointFile) -> State | None:
    arrays = file.load()
    if arrays is None:
        return None
    try:
        return State(
            assignment=arrays["assignment"],
            memories=list(_memories(arrays)),
            scales=Scales(
                arrays["row_scales"], arrays["col_scales"], float(arrays["objective_scale"])
            ),
            limits=Limits(*arrays["limits"].tolist()) if arrays["limits"].size else None,
            setbacks=int(arrays["setbacks"]),
            plan=arrays.get("plan"),
            duals=arrays.get("duals"),
            lower_bound=float(arrays["lower_bound"]),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise file.refusal(f"is damaged: it does not hold a whole state ({error})") from None


def _memories(arrays: Arrays) -> Iterator[Memory]:
    cuts = (
        Cut(int(id), slope, constant, bool(optimality), debt)
        for (id, constant, optimality, debt), slope in zip(
            arrays["cuts"].tolist(), _pieces(arrays, "slopes"), strict=True
        )
    )
    offers = (
        Offer(int(id), state, cost, bool(ray), stretch)
        for (id, cost, ray, stretch), state in zip(
            arrays["offers"].tolist(), _pieces(arrays, "states"), strict=True
        )
    )
    entries = (
        Entry(vector, parents.tolist(), weights)
        for vector, parents, weights in zip(
            *(_pieces(arrays, name) for name in ("vectors", "parents", "weights")), strict=True
        )
    )
    ledgers = [
        dict(zip(ids.tolist(), islice(entries, len(ids)), strict=True))
        for ids in _pieces(arrays, "ids")
    ]
    for (cut_count, offer_count, pooled, waited), target, plans, proofs, cols, rows in zip(
        arrays["jobs"].tolist(),
        arrays["target_gaps"].tolist(),
        ledgers[::2],
        ledgers[1::2],
        _pieces(arrays, "basis_cols"),
        _pieces(arrays, "basis_rows"),
        strict=True,
    ):
        yield Memory(
            cuts=list(islice(cuts, cut_count)),
            offers=list(islice(offers, offer_count)),
            pooled=bool(pooled),
            headway=Headway(waited, target),
            plans=plans,
            proofs=proofs,
            basis=Basis(cols, rows) if len(cols) else None,
        )


def _flat(name: str, vectors: Sequence[ArrayLike], dtype: DTypeLike = np.float64) -> Arrays:
    pieces = [np.asarray(vector, dtype) for vector in vectors]
    sizes = np.array([len(piece) for piece in pieces], np.int64)
    return {name: np.concatenate([np.zeros(0, dtype), *pieces]), f"{name}_sizes": sizes}


def _pieces(arrays: Arrays, name: str) -> Iterable[np.ndarray]:
    return np.split(arrays[name], np.cumsum(arrays[f"{name}_sizes"]))[:-1]
