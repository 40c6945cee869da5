"""Cutting an LP file into its sections, without the comments."""

import re
from collections.abc import Iterator

import numpy as np

from slpcore.formats.compression import Source
from slpcore.formats.lp.dialects import AS_NAMES
from slpcore.formats.numerals import parse_numbers
from slpcore.formats.refusals import not_linear
from slpcore.formats.text import LineError, chunks, quoted

SENSE = rb"(?:max|min)(?:imi[sz]e|imum)?"
_KEYWORD = (
    rb"""(?=[msbgielup])(?:
      (?P<objective>%s)
    | (?P<rows>subject[ \t]+to|such[ \t]+that|s\.t\.?|st\.?|lazy[ \t]+constraints)
    | (?P<other>general[ \t]+constraints|user[ \t]+cuts|pwlobj)
    | (?P<bounds>bounds?) | (?P<integer>generals?|gen|integers?) | (?P<binary>binary|binaries|bin)
    | (?P<semi>semi-continuous|semis?) | (?P<sos>sos) | (?P<end>end)
    )(?=\s|:[ \t]*\n)"""
    % SENSE
)
_HEADING = re.compile(rb"(?ix)\n[ \t]*+" + _KEYWORD)
_HEADING_ANYWHERE = re.compile(rb"(?ix)(?:\n[ \t]*+|(?<=\S)[ \t]++)" + _KEYWORD)
_GOES_ON_AS_A_NAME = re.compile(rb"(?i)[ \t]*(?:[-+<>=:*]|free\s)")
_GOES_ON_AS_A_SIDE = re.compile(rb"(?i)[ \t]*(?:[<>=:*]|free\s)")
# What comes before a column: an operator, a label, or a number that is no right-hand side.
_AWAITS_A_COLUMN = re.compile(rb"(?:[-+<>=*:]|(?:\A|[^<>=\s+-])\s*[-+\s][\d.]+(?:[eE][-+]?\d+)?)\Z")
_COMMENT = re.compile(rb"\\[^\n]*")
_COMMENT_APART = re.compile(rb"\\(?<!\S\\)[^\n]*")
_BACKSLASH_IN_A_WORD = re.compile(rb"\\(?<=\w\\)\w")
_GLPK_OFFSET = re.compile(rb"\\\* constant term = (\S+) \*\\")
_TYPOGRAPHY = {"\xa0": " ", "\u2212": "-", "\u2264": "<=", "\u2265": ">="}


class Sections:
    """With `inline`, a heading may stand in the middle of a line.

    With `whole_words`, a backslash inside a word is part of a name.
    """

    def __init__(self, inline: bool, whole_words: bool) -> None:
        self._headings = _HEADING_ANYWHERE if inline else _HEADING
        self._comments = _COMMENT_APART if whole_words else _COMMENT
        self._fancy = {"\xa0": " "} if whole_words else _TYPOGRAPHY
        self.maximize = False
        self.offset = 0.0
        self.were_inline = False
        self.cut_word: str | None = None  # a note on a comment that may be the end of a name

    def pieces(self, source: Source) -> Iterator[tuple[str, int, bytes]]:
        """Pieces of text, each with its section and its first line."""
        section, text, line, done = "", b"", 0, 0
        for line, chunk in chunks(source):
            text, line, done = b"\n" + self._plain(line, chunk), line - 1, 0
            for found in self._headings.finditer(text):
                if _is_heading(found, section, done):
                    self.were_inline |= not found[0].startswith(b"\n")
                    yield section, line, text[done : found.start()]
                    line += text.count(b"\n", done, found.end())
                    section, done = str(found.lastgroup), found.end()
                    done += text.startswith(b":", done)
                    if section == "objective":
                        self.maximize = found[section].lower().startswith(b"max")
                    elif section == "other":
                        raise not_linear(line, f"the model has a section {quoted(found[section])}")
            yield section, line, text[done:]
        if section != "end":
            last = line + text.count(b"\n", done) - 1
            raise LineError(last, "the file ends here without End, so it may be truncated")

    def _plain(self, line: int, chunk: bytes) -> bytes:
        if not chunk.isascii():
            for fancy, plain in self._fancy.items():
                chunk = chunk.replace(fancy.encode(), plain.encode())
        if b"\\" not in chunk:
            return chunk
        for found in _GLPK_OFFSET.finditer(chunk):  # GLPK keeps the offset in a comment
            where = np.array([line + chunk.count(b"\n", 0, found.start())])
            self.offset += parse_numbers(np.array([found[1]]), where)[0]
        for inside in _BACKSLASH_IN_A_WORD.finditer(chunk):
            start = chunk.rfind(b"\n", 0, inside.start()) + 1
            if not self.cut_word and chunk.index(b"\\", start) == inside.start():
                at = line + chunk.count(b"\n", 0, start)
                self.cut_word = (
                    f"Line {at}: a backslash inside a word was read as the start of a comment. "
                    f"If the word is a name, {AS_NAMES}."
                )
        return self._comments.sub(b"", chunk)


def has_inline_heading(source: Source) -> bool:
    """Whether the start of the file has a word in the middle of a line that could be a heading."""
    text = _COMMENT.sub(b"", next(chunks(source))[1])
    return any(not found[0].startswith(b"\n") for found in _HEADING_ANYWHERE.finditer(text))


def _is_heading(found: re.Match[bytes], section: str, opened: int) -> bool:
    """Columns may be called `max`, `st` or `bin`, so the place counts as well as the word."""
    kind, text = found.lastgroup, found.string
    if section == "end" or (kind == "objective") != (section == ""):
        return False
    if kind == "objective" or len(found[str(kind)].split()) > 1:
        return True
    if kind == "rows" and section != "objective":
        return False
    if found[0].startswith(b"\n"):
        return not _GOES_ON_AS_A_NAME.match(text, found.end())
    before = text[max(opened, found.start() - 80) : found.start()]
    return not (_AWAITS_A_COLUMN.search(before) or _GOES_ON_AS_A_SIDE.match(text, found.end()))
