"""CSV cells that a spreadsheet shows as text, never as a formula."""

import re

_ACTIVE = re.compile(r"\s*[-=+@]|['\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\n\r\t]|^ | $')


def as_text_cells(names: list[str]) -> list[str]:
    """Put an apostrophe before a name that starts like a formula, and quote as CSV asks."""
    if not re.search(r"""[-=+@'",;\s]""", "".join(names)):
        return names
    cells = ["'" + name if _ACTIVE.match(name) else name for name in names]
    return ['"' + c.replace('"', '""') + '"' if _NEEDS_QUOTES.search(c) else c for c in cells]


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _ACTIVE.match(cell, 1) else cell
