"""Writing files so that a reader sees the old one or the new one, never a part."""

import os
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from slpcore.errors import InputError

StrPath = str | os.PathLike[str]


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which becomes `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name}")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text atomically, with the line ends as given."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode())


def write_elsewhere(path: StrPath, write: Callable[[Path], None]) -> Path | None:
    """Save what could not go to `path` under a new name, here or in the temporary folder."""
    name = f"slpcore-{uuid.uuid4().hex[:8]}-{Path(path).name[-60:]}"  # the ending picks the format
    for folder in (os.getcwd, tempfile.gettempdir):
        with suppress(InputError, OSError):
            write(spare := Path(folder(), name))
            return spare
    return None
