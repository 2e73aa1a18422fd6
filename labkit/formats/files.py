"""The one place where a user's file is read or written."""

from __future__ import annotations

import hashlib
import os
import stat
import uuid
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from labkit import provenance
from labkit.errors import FileError
from labkit.formats.encoding import decode

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 100_000_000
_RECOGNISED_BY_BYTES = 100_000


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
        return FileError(f"{self.path}{'' if line is None else f', line {line}'}: {cause}")


def is_file(path: PathLike) -> bool:
    if replayed := provenance.current().replayed:
        return os.fspath(path) in replayed.files
    try:
        return Path(path).is_file()
    except (OSError, ValueError):  # Not even a possible file name.
        return False


def read_file(path: PathLike) -> SourceFile:
    name = os.fspath(path)
    if replayed := provenance.current().replayed:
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
            f"{name} cannot be read ({error.strerror}). Check its permissions, and close any program that has it open."
        ) from error
    if not content.strip():
        raise FileError(f"{name} is empty; export it again.")
    provenance.note_file(name, content)
    return SourceFile(name, content)


def _refuse_to_destroy(target: Path) -> None:
    if not is_file(target):
        return
    if any(is_file(each) and target.samefile(each) for each in provenance.current().files):
        raise FileError(
            f"{target} is an input of this command, and is not overwritten. Choose another name."
        )
    with target.open("rb") as stream:
        existing = SourceFile(str(target), stream.read(_RECOGNISED_BY_BYTES))
    if existing.content.startswith(b"SQLite format 3\x00"):
        raise FileError(f"{target} is a database, and is not overwritten. Choose another name.")
    from labkit.formats.spectra import is_from_an_instrument  # It imports this module.

    if target.suffix.lower() not in (
        ".html",
        ".png",
        ".svg",
        ".pdf",
        ".toml",
    ) and is_from_an_instrument(existing):
        raise FileError(
            f"{target} is an instrument's own file, and is not overwritten. Choose another name."
        )


def write_file(path: PathLike, content: bytes | str, *, overwrite: bool = True) -> None:
    """Writes the whole file or none of it, so a failure leaves an older file of that name intact."""
    if provenance.current().replayed:
        return
    target = Path(path)
    if not overwrite and is_file(target):
        raise FileError(f"{target} already exists, and is not overwritten. Give another name.")
    if provenance.is_written_twice(os.path.normcase(os.path.realpath(target))):
        raise FileError(
            f"{target} is named for two outputs, and holds the first. Give each its own name."
        )
    scratch = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        _refuse_to_destroy(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        scratch.replace(target)
    except OSError as error:
        with suppress(OSError):
            scratch.unlink()
        raise FileError(
            f"{target} cannot be written ({error.strerror}). "
            "Close any program that has it open, or choose another path."
        ) from error
