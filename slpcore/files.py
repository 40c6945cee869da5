"""Writing files so that a reader sees the old one or the new one, never a part."""

import os
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from slpcore.errors import InputError

StrPath = str | os.PathLike[str]
# Windows cannot replace a file that is open, as a virus scanner may have it for a moment.
_PAUSES = (0.01, 0.1, 0.4, 1.5) if sys.platform == "win32" else ()


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which becomes `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    scratch = _scratch(target.parent, target.name)
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            _replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def try_writing(folder: Path, name: str = "probe") -> None:
    """Raise OSError if that cannot be done. On Windows, tempfile would try other names for ever."""
    (probe := _scratch(folder, name)).touch()
    probe.unlink()


def _scratch(folder: Path, name: str) -> Path:
    return folder / f".{uuid.uuid4().hex[:8]}.{name}"


def _replace(scratch: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(scratch, target)
        time.sleep(pause)
    os.replace(scratch, target)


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
