"""The user's Matplotlib style and figure width, checked before any job runs."""

import os
import re
from typing import Any

from slpcore.errors import InputError
from slpcore.formats.text import read_text
from slpcore.options import suggestion

_INCHES = {"": 1.0, "in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}  # TeX's point
_WIDTHS = (2.0, 20.0)  # inches; in less, the labels leave no room for the data
_BEFORE_COMMENT = re.compile(r'(?:[^#"]|"[^"]*")*')


def inches(width: str | float | None) -> float | None:
    if width in (None, ""):
        return None
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(in|cm|mm|pt|)", str(width))
    if not match or not _WIDTHS[0] <= (found := float(match[1]) * _INCHES[match[2]]) <= _WIDTHS[1]:
        raise InputError(
            f"figure_width must be from {_WIDTHS[0]:g} to {_WIDTHS[1]:g} inches, written like 3.5, "
            f"8.8cm, 88mm or 252pt, not {width!r}"
        )
    return found


def style_file(style: str | None) -> str | None:
    """The file that `style` names, unless it is one of Matplotlib's own styles."""
    path = os.path.expanduser(style or "")
    return path if os.path.exists(path) else None


def read_style(style: str | None) -> dict[str, Any]:
    """Matplotlib's own reader would only warn of a misspelt key, in a log that nobody reads."""
    if not style:
        return {}
    import matplotlib.style  # slow, and most studies have no style

    if (path := style_file(style)) is None:
        if style not in matplotlib.style.library:
            raise InputError(
                f"style: there is no file {style}, nor a Matplotlib style of that name"
            )
        return {str(key): value for key, value in matplotlib.style.library[style].items()}
    checked: Any = matplotlib.RcParams()
    known = list(matplotlib.rcParamsDefault)
    for number, line in enumerate(read_text(path).split("\n"), 1):
        match = _BEFORE_COMMENT.match(line)
        key, colon, value = (part.strip() for part in (match[0] if match else "").partition(":"))
        if not key and not colon:
            continue
        where = f"style: {style}, line {number}"
        if not colon:
            raise InputError(f"{where}: expected `key: value`")
        if key not in known:
            hint = suggestion(key, known)
            raise InputError(f"{where}: unknown key {key}" + f": {hint}" * hint.endswith("?"))
        try:
            checked[key] = value[1:-1] if re.fullmatch('"[^"]*"', value) else value
        except (ValueError, TypeError, RuntimeError) as error:
            hint = ' (# starts a comment, so write a colour as "#0072B2")' * ("#" in line)
            raise InputError(f"{where}: {error}{hint}") from None
    return dict(dict.items(checked))
