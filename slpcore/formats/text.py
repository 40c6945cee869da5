"""The one decoder for every text file that users give us."""

import codecs
import itertools
from collections.abc import Iterator

from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.formats.compression import SIZE_LIMIT, Source, open_input

_MARKS = (  # UTF-32 first, since its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class LineError(InputError):
    """A fault on a known line of a file."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line = int(line)


def read_text(path: StrPath, size_limit: float = SIZE_LIMIT) -> str:
    """A file's text with line feeds for line ends, whatever its encoding and compression."""
    with open_input(path, size_limit) as source:
        return whole_text(source)


def whole_text(source: Source) -> str:
    return b"".join(chunk for _, chunk in chunks(source)).decode()


def chunks(source: Source) -> Iterator[tuple[int, bytes]]:
    """Runs of whole lines in UTF-8, each with the number of its first line.

    UTF-16 and UTF-32 are known by their mark or their zero bytes. Other bytes that are not
    UTF-8 are taken as Windows-1252.
    """
    line = 1
    for chunk in _whole_lines(_line_feeds(_narrow(source.blocks()))):
        if (at := chunk.find(0)) >= 0:
            where = line + chunk.count(b"\n", 0, at)
            raise LineError(where, "a zero byte: the file is binary or damaged, not text")
        if not chunk.isascii():
            try:
                chunk.decode()
            except UnicodeDecodeError:
                chunk = chunk.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode()
            chunk = chunk.replace(codecs.BOM_UTF8, b"")  # joined files have one on a later line
        yield line, chunk.replace(b"\x1a", b"")  # DOS's end-of-file mark
        line += chunk.count(b"\n")


def quoted(token: bytes | str) -> str:
    """A piece of the user's file for a message: short, and with no control characters."""
    text = (
        token if isinstance(token, str) else token.replace(b"\xff", b" ").decode(errors="replace")
    )
    return repr(text if len(text) <= 80 else text[:77] + "...")


def _narrow(blocks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(blocks, b"")
    blocks = itertools.chain([first], blocks)
    encoding = _wide_encoding(first[:64])
    if encoding is None:
        yield from blocks
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(blocks, encoding))
    except UnicodeError as error:
        cause = getattr(error, "reason", error)
        raise InputError(f"the file starts as {encoding.upper()} but is not: {cause}") from None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if 0 not in head:
        return None
    for _, encoding in _MARKS:
        text = head.decode(encoding, "replace")
        if sum("\0" < letter < "\x7f" for letter in text) > len(text) / 2:
            return encoding
    return None


def _line_feeds(blocks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for block in blocks:
        if after_return:
            block = block.removeprefix(b"\n")
        after_return = block.endswith(b"\r")
        yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    held: list[bytes] = []
    for block in blocks:
        if end := block.rfind(b"\n") + 1:
            yield b"".join([*held, block[:end]])
            held = []
        held.append(block[end:])
    if any(held):
        yield b"".join([*held, b"\n"])
