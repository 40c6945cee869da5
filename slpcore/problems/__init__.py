"""Seeded generators of staircase LPs."""

import inspect
from collections.abc import Callable
from typing import Any

from slpcore.errors import InputError
from slpcore.model.lp import LinearProgram
from slpcore.options import suggestion
from slpcore.problems.diet import diet, diet_size
from slpcore.problems.dispatch import dispatch, dispatch_size
from slpcore.problems.expansion import expansion, expansion_size
from slpcore.problems.production import production, production_size

GENERATORS: dict[str, Callable[..., LinearProgram]] = {
    "diet": diet,
    "dispatch": dispatch,
    "expansion": expansion,
    "production": production,
}
_SIZES: dict[str, Callable[..., int]] = {
    "diet": diet_size,
    "dispatch": dispatch_size,
    "expansion": expansion_size,
    "production": production_size,
}


def check_parameters(generator: str, periods: int, **parameters: Any) -> int:
    """Refuse what the generator would, but build nothing. Gives roughly the model's nonzeros."""
    if generator not in GENERATORS:
        raise InputError(f"unknown generator {generator}: {suggestion(generator, [*GENERATORS])}")
    _, *keywords = inspect.signature(GENERATORS[generator]).parameters.values()
    defaults = {keyword.name: keyword.default for keyword in keywords}
    for key in parameters:
        if key not in defaults:
            raise InputError(f"unknown key {key}: {suggestion(key, [*defaults])}")
    return _SIZES[generator](periods, **(defaults | parameters))
