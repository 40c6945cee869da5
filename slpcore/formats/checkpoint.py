"""The checkpoint file: named arrays, tied to one model and one method.

Layout: the line `slpcore checkpoint VERSION`, a line with the SHA-256 of all that follows, a
line with the method and the model's fingerprint, then a NumPy `.npz` archive without pickles.
"""

import hashlib
import io
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from slpcore.errors import InputError
from slpcore.files import StrPath, atomic_path
from slpcore.model.lp import LinearProgram

VERSION = 2  # which adds arrays to those of the barrier method
_TITLE = re.compile(rb"slpcore checkpoint (\d{1,9})\n")


class CheckpointFile:
    """A file that is refused is never overwritten, provided that `load` is called first."""

    def __init__(self, path: StrPath, lp: LinearProgram, method: str) -> None:
        self.path = Path(path)
        self._method = method
        self._fingerprint = fingerprint(lp)

    def load(self) -> dict[str, np.ndarray] | None:
        """The saved arrays, or None if there is no file yet."""
        content = self._read()
        if content is None:
            self._require_writable()
            return None
        checksum, _, content = content.partition(b"\n")
        if checksum != _checksum(content):
            raise self.refusal("is damaged: its checksum does not match")
        owner, _, archive = content.partition(b"\n")
        method, _, model = owner.decode(errors="replace").partition(" ")
        if model != self._fingerprint:
            raise self.refusal("belongs to another model")
        if method != self._method:
            raise self.refusal(f"was written by the method {method}, not {self._method}")
        try:
            with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
                return dict(arrays)
        except (OSError, EOFError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise self.refusal(f"is damaged: {error}") from None

    def save(self, arrays: Mapping[str, np.ndarray]) -> None:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
        owner = f"{self._method} {self._fingerprint}\n".encode()
        with atomic_path(self.path) as scratch, scratch.open("wb") as file:
            file.write(f"slpcore checkpoint {VERSION}\n".encode())
            file.write(_checksum(owner, content.getbuffer()) + b"\n" + owner)
            file.write(content.getbuffer())

    def refusal(self, reason: str) -> InputError:
        """The error for a checkpoint that cannot be resumed from."""
        return InputError(
            f"the checkpoint {self.path} {reason}; delete it or name another file to start afresh"
        )

    def _read(self) -> bytes | None:
        """What follows the title line."""
        try:
            if not self.path.exists():
                return None
            if not self.path.is_file():
                raise InputError(f"the checkpoint {self.path} is not a regular file")
            with self.path.open("rb") as file:
                title = _TITLE.fullmatch(file.readline(40))
                if title is None:
                    raise InputError(
                        f"{self.path} is not a slpcore checkpoint, or is damaged; name another file"
                    )
                if not 1 <= int(title[1]) <= VERSION:
                    raise self.refusal(
                        f"has format version {int(title[1])}, and this slpcore reads up to "
                        f"version {VERSION} (a newer one needs a newer slpcore)"
                    )
                return file.read()
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}") from None

    def _require_writable(self) -> None:
        # Better to say so now than at the first save, a minute into the solve.
        folder = next(parent for parent in self.path.absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"cannot write {self.path}: {folder} is not a writable folder")


def fingerprint(lp: LinearProgram) -> str:
    """A hash of the model's numbers. Names and stages do not count."""
    matrix = lp.matrix
    digest = hashlib.sha256()
    for indices in ([*matrix.shape, lp.maximize], matrix.indptr, matrix.indices):
        digest.update(np.asarray(indices, "<i4").tobytes())
    bounds = lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
    for values in (matrix.data, lp.cost, np.array([lp.offset]), *bounds):
        digest.update((values + 0.0).astype("<f8").tobytes())  # adding 0 turns -0 into 0
    if lp.integer.any():
        digest.update(lp.integer.tobytes())
    return digest.hexdigest()


def _checksum(*pieces: bytes | memoryview) -> bytes:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest().encode()
