"""Opening files that may be compressed, within a limit on their unpacked size."""

import bz2
import gzip
import io
import lzma
import numbers
import os
import stat
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from slpcore.errors import InputError
from slpcore.files import StrPath, atomic_path

SIZE_LIMIT = 4 * 10**9  # bytes; a model of 2 million nonzeros takes about 140 million
_BLOCK = 1 << 19  # small enough that a block's tokens stay in the processor's cache
_SAMPLE = 1 << 23  # unpacked bytes from which a file's whole size is judged
_ORDINARY_RATIO = 100  # models pack 5 to 30 times
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"7z\xbc\xaf": "a 7-Zip archive",
}


@contextmanager
def open_input(path: StrPath, limit: float = SIZE_LIMIT) -> Iterator["Source"]:
    """Open a file or a pipe. Every error in the block comes out as an InputError that names it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    if not isinstance(limit, numbers.Real) or not float(limit) > 0:
        raise InputError(f"size_limit must be a positive number of bytes, not {limit!r}")
    try:
        with open(path, "rb") as file:
            if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                yield Source(file, limit)
                return
            with tempfile.TemporaryFile() as copy:  # a pipe can be read only once
                copy.writelines(_blocks(file, limit))
                yield Source(copy, limit)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except EOFError:
        raise InputError(f"{path}: the compressed data is truncated") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"the compressed data is damaged ({error})"
        raise InputError(f"cannot read {path}: {cause}") from None


class Source:
    """A file's unpacked bytes, which can be read more than once."""

    def __init__(self, file: BinaryIO, limit: float) -> None:
        self._file, self._limit = file, limit
        self._size = file.seek(0, os.SEEK_END)
        file.seek(0)
        head = file.read(8)
        for magic, kind in _FOREIGN.items():
            if head.startswith(magic):
                raise InputError(f"the file is {kind}; save it as text, or with gzip, bzip2 or xz")
        self._opener = next((f for magic, f in _OPENERS.items() if head.startswith(magic)), None)
        if self._opener:
            self._refuse_if_far_too_large()
        elif self._size > limit:
            raise _too_large(f"is {_amount(self._size)},", limit)

    def blocks(self) -> Iterator[bytes]:
        self._file.seek(0)
        return _blocks(self._opener(self._file) if self._opener else self._file, self._limit)

    def _refuse_if_far_too_large(self) -> None:
        """Unpack without parsing, until it is clear on which side of the limit the file is."""
        assert self._opener
        self._file.seek(0)
        unpacked = 0
        for block in _blocks(self._opener(_Trickle(self._file)), self._limit):
            unpacked += len(block)
            if unpacked < _SAMPLE:
                continue
            ratio = unpacked / self._file.tell()
            expected = ratio * self._size
            if expected > 1.2 * self._limit:
                raise _too_large(f"would unpack to about {_amount(expected)},", self._limit)
            if expected < self._limit / 2 and ratio < _ORDINARY_RATIO:
                return


class _Trickle(io.RawIOBase):
    """Hands out so few bytes at a time that the file's position shows how many were used."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def read(self, size: int = -1) -> bytes:
        return self._file.read(min(size, 16 + self._file.tell() // 16))


def plain_suffix(path: StrPath) -> str:
    """The ending that names the format: `.mps` for both `a.MPS` and `a.mps.gz`."""
    name = Path(os.fspath(path).lower())
    return Path(name.stem).suffix if name.suffix in (".gz", ".bz2", ".xz") else name.suffix


def write_pieces(path: StrPath, pieces: Iterable[str]) -> None:
    """Write UTF-8 atomically, compressed if the ending says so. Equal text gives equal bytes."""
    with (
        atomic_path(path) as scratch,
        scratch.open("wb") as file,
        _packer(file, Path(path).suffix.lower()) as output,
    ):
        for piece in pieces:
            output.write(piece.encode(errors="backslashreplace"))


def _packer(file: BinaryIO, suffix: str) -> Any:
    if suffix == ".gz":
        return gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0)
    if suffix == ".bz2":
        return bz2.BZ2File(file, "wb")
    return lzma.LZMAFile(file, "wb", preset=1) if suffix == ".xz" else file


def _blocks(stream: BinaryIO, limit: float) -> Iterator[bytes]:
    total = 0
    while block := stream.read(_BLOCK):
        if not total and block.startswith(bytes(8)):
            raise InputError("the file is binary, not text")
        total += len(block)
        if total > limit:
            raise _too_large("is", limit)
        yield block


def _too_large(verb: str, limit: float) -> InputError:
    return InputError(
        f"the file {verb} over the size limit of {_amount(limit)}; "
        "raise it with --size-limit (size_limit in Python)"
    )


def _amount(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= scale:
            return f"{size / scale:.3g} {unit}"
    return f"{size:.0f} bytes"
