"""The one place where a user's file is read."""

from __future__ import annotations

import hashlib
import os
import stat
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from labkit import provenance
from labkit.errors import FileError
from labkit.formats.encoding import decode

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 100_000_000


@dataclass(frozen=True)
class SourceFile:
    """A file's bytes, and the path as the user gave it."""

    path: str
    content: bytes

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def text(self) -> str:
        return decode(self.content)

    def error(self, cause: str, line: int | None = None) -> FileError:
        """An error that names this file, and the line if there is one."""
        place = self.path if line is None else f"{self.path}, line {line}"
        return FileError(f"{place}: {cause}")


def is_file(path: PathLike) -> bool:
    replayed = provenance.current().replayed
    if replayed:
        return os.fspath(path) in replayed.files
    try:
        return Path(path).is_file()
    except (OSError, ValueError):  # Not even a possible file name.
        return False


def read_file(path: PathLike) -> SourceFile:
    if not isinstance(path, str | os.PathLike):
        raise FileError(f"A file's name is needed, not a {type(path).__name__}. Save it first.")
    name = os.fspath(path)
    replayed = provenance.current().replayed
    if replayed:
        if name not in replayed.files:
            raise FileError(f"{name} is not among the files that were saved with this result.")
        return SourceFile(name, replayed.files[name])
    try:
        status = Path(name).stat()
        if stat.S_ISDIR(status.st_mode):
            raise FileError(f"{name} is a folder; give a file inside it.")
        if status.st_size > MAX_FILE_BYTES:
            raise FileError(
                f"{name} is over the limit of {MAX_FILE_BYTES // 10**6} MB; export a smaller part."
            )
        with Path(name).open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise FileError(f"{name}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise FileError(
            f"{name} cannot be read ({error.strerror}). "
            "Check its permissions, and close any program that has it open."
        ) from error
    if not content.strip():
        raise FileError(f"{name} is empty; export it again.")
    provenance.note_file(name, content)
    return SourceFile(name, content)
