"""The one exception that stands for a user's mistake, and checks that raise it."""

import numbers
from typing import Any

ONLY_LINEAR = "slpcore solves only LPs, with or without integer columns"


class InputError(ValueError):
    """Bad input. The message names the cause and the place, and is fit to show as it is."""


def require_counts(least: int, **values: Any) -> None:
    for key, value in values.items():
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
            raise InputError(f"{key} must be a whole number of at least {least}, not {value!r}")
