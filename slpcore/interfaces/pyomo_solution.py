"""An answer in the places where Pyomo's classic solvers leave it, besides the variables."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.expr.symbol_map import SymbolMap

# For "variable" and "constraint": each component with its "Value", "Rc" or "Dual".
Entries = Mapping[str, list[tuple[Any, dict[str, float]]]]


def fill(solution: Any, entries: Callable[[], Entries]) -> SymbolMap:
    """Fill a member of `results.solution`, and give the way back from its labels."""
    symbols = SymbolMap()
    with PauseGC():
        for kind, pairs in entries().items():
            labels = [f"{kind[0]}{at}" for at in range(len(pairs))]
            symbols.addSymbols(zip((part for part, _ in pairs), labels, strict=True))
            getattr(solution, kind).update(zip(labels, (entry for _, entry in pairs), strict=True))
    return symbols


class Stored(ModelSolution):
    """A member of `model.solutions`. Few ever read one, so it is filled when they do."""

    def __init__(self, solution: Any, entries: Callable[[], Entries]) -> None:
        self._metadata = {"status": solution.status, "message": None, "gap": solution.gap}
        self._entries = entries

    @cached_property
    def _entry(self) -> dict[str, dict[int, Any]]:
        found = {"objective": [], "problem": [], **self._entries()}
        return {kind: {id(pair[0]): pair for pair in pairs} for kind, pairs in found.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled model must open where slpcore is not installed."""
        return ModelSolution, (), self.__getstate__()
