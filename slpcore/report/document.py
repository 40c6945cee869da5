"""A report's parts, and their Markdown and LaTeX. Every string in them is plain text."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd
from matplotlib.figure import Figure

from slpcore.report.fonts import in_latin_letters

NOTHING = "\N{EN DASH}"  # a cell with no value

_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # which \\ would take as its own
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "†": r"\dag{}",
    "…": r"\dots{}",
    NOTHING: "--",
}
_GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('MBDA', 'MDA')}"): f"\\{name}"
    for case, names in (
        ("SMALL", "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi"),
        ("SMALL", "rho sigma tau upsilon phi chi psi omega"),
        ("CAPITAL", "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"),
    )
    for name in names.split()
}
_ACCENTS = {"\u0300", "\u0301", "\u0302", "\u0303", "\u0308", "\u030a", "\u030c", "\u0327"}
_LONG_TABLE = 40  # rows that no longer fit a page


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def trimmed(self) -> "Table":
        """Without the columns that hold no value."""
        kept = [i for i in range(len(self.header)) if any(row[i] != NOTHING for row in self.rows)]
        header, *rows = [[row[i] for i in kept] for row in (self.header, *self.rows)]
        return replace(self, header=header, rows=rows)

    def numeric(self) -> list[bool]:
        """Which columns to align on the right."""
        figure = re.compile(
            rf"([-+]?\d[^A-Za-z]*(e[-+]?\d+|(to|of|or) [^A-Za-z]+|or more)?|{NOTHING}|all|)"
        )
        columns = range(len(self.header))
        return [all(figure.fullmatch(row[i]) for row in self.rows) for i in columns]


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: Figure
    data: pd.DataFrame


Part = str | Table | Plot  # a string is a paragraph


@dataclass
class Section:
    title: str
    parts: list[Part] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)  # they stand before the parts
    measured: bool = False  # holds real times or orders, so it differs from run to run
    appendix: list[Part] = field(default_factory=list)  # long tables, and how they were made


@dataclass(frozen=True)
class Page:
    title: str
    opening: Sequence[str]  # paragraphs that say what was studied
    sections: Sequence[Section]
    link: tuple[str, str] | None = None  # to the page of the other clock: its text and its path


def markdown(page: Page) -> str:
    blocks = [f"# {markdown_text(page.title)}", *map(markdown_text, page.opening)]
    for section in page.sections:
        blocks += _blocks("##", section.title, [*section.findings, *section.parts])
    blocks += ["See also [{}]({}).".format(*page.link)] if page.link else []
    appendix = [text for own in page.sections for text in _blocks("###", own.title, own.appendix)]
    return "\n\n".join(blocks + ["## Appendix"] * bool(appendix) + appendix) + "\n"


def _blocks(level: str, title: str, parts: Sequence[Part]) -> list[str]:
    blocks = [f"{level} {markdown_text(title)}"] * bool(parts)
    for part in parts:
        if isinstance(part, Table):
            blocks.append(markdown_table(part).rstrip())
        elif isinstance(part, Plot):
            blocks.append(f"![{part.name.replace('_', ' ')}](figures/{part.name}.svg)")
            blocks.append(f"*{markdown_text(part.caption)}*")
        else:
            blocks.append(markdown_text(part))
    return blocks


def markdown_table(table: Table) -> str:
    rule = ["---:" if right else "---" for right in table.numeric()]
    header, *rows = [list(map(markdown_text, row)) for row in (table.header, *table.rows)]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    return "\n".join([f"*{markdown_text(table.caption)}*", "", *lines, ""])


def markdown_text(text: str) -> str:
    # A bracket is harmless unless a link's target follows it, and intervals use many.
    text = re.sub(r"[\\`*_|$~&]|<(?! )|\](?=[(:])", r"\\\g<0>", _one_line(text))
    return re.sub(r"^(\d*)([#>]|[-+.)](?= ))", r"\1\\\2", text)


def latex_table(table: Table, scope: str = "") -> str:
    """`scope` keeps the label apart from those of other pages that one paper may draw on."""
    label = re.sub(r"[^\w:.-]", "", ":".join(filter(None, ["tab", _latin(scope), table.name])))
    columns = "".join("r" if right else "l" for right in table.numeric())
    header, *rows = [
        " & ".join(map(latex_text, row)) + r" \\" for row in (table.header, *table.rows)
    ]
    caption = rf"\caption{{{latex_text(table.caption)}}}\label{{{label}}}"
    top = [r"\toprule", header, r"\midrule"]
    if len(rows) > _LONG_TABLE:
        start = [r"{\scriptsize\setlength{\tabcolsep}{3pt}", rf"\begin{{longtable}}{{{columns}}}"]
        lines = [*start, caption + r" \\", *top, r"\endfirsthead", *top, r"\endhead", *rows]
        lines += [r"\bottomrule", r"\end{longtable}}"]
    else:
        # Shrink only a table that is wider than the text.
        fit = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        lines = [r"\begin{table}[htbp]", r"\centering\small", caption, r"\smallskip", fit]
        lines += [rf"\begin{{tabular}}{{{columns}}}", *top, *rows]
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}"]
    return "\n".join([r"% Needs \usepackage{booktabs,graphicx,longtable}", *lines, ""])


def latex_text(text: str) -> str:
    return "".join(map(_latex_letter, unicodedata.normalize("NFC", _one_line(text))))


def listing(words: Sequence[str], most: int = 6) -> str:
    """`a, b and c`, cut short if there are many."""
    words = [*words[: most - 1], f"{len(words) - most + 1} more"] if len(words) > most else words
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _latex_letter(letter: str) -> str:
    if letter in _LATEX or letter.isascii():
        return _LATEX.get(letter, letter)
    parts = unicodedata.normalize("NFD", letter)
    if parts[0].isascii() and parts[1:] in _ACCENTS and letter < "\u0180":
        return letter
    if letter in _GREEK:
        return rf"\ensuremath{{{_GREEK[letter]}}}"
    # pdfLaTeX stops at a letter that it has no font for; XeLaTeX and LuaLaTeX can be given one.
    latin = "".join(_LATEX.get(c, c) for c in in_latin_letters(letter))
    return rf"\ifdefined\Umathchar{{{letter}}}\else{{{latin}}}\fi{{}}"


def _latin(text: str) -> str:
    return "".join(c if c.isascii() else in_latin_letters(c) for c in text)


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()
