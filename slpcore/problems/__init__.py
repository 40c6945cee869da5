"""Seeded generators of staircase LPs."""

from collections.abc import Callable

from slpcore.model.lp import LinearProgram
from slpcore.problems.diet import diet
from slpcore.problems.dispatch import dispatch
from slpcore.problems.production import production

GENERATORS: dict[str, Callable[..., LinearProgram]] = {
    "diet": diet,
    "dispatch": dispatch,
    "production": production,
}
