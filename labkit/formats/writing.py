"""The one place where a file is written. No output destroys a user's file."""

from __future__ import annotations

import logging
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from labkit import provenance
from labkit._text import printable
from labkit.errors import FileError
from labkit.formats import ledger
from labkit.formats.files import PathLike, SourceFile, is_file
from labkit.formats.spectra import is_from_an_instrument
from labkit.notices import Notice

_RECOGNISED_BY_BYTES = 100_000
_NEVER_FROM_AN_INSTRUMENT = (".html", ".png", ".svg", ".pdf", ".toml")
_backups: ContextVar[list[Notice] | None] = ContextVar("backups", default=None)


def _announce(backup: Notice) -> None:
    """To the job that is running, or else to the log, which Python shows on standard error."""
    noted = _backups.get()
    if noted is None:
        logging.getLogger("labkit").warning("%s", printable(backup))
    else:
        noted.append(backup)


@contextmanager
def noting_backups() -> Iterator[list[Notice]]:
    """Collects a notice for each file that is kept under a backup name."""
    noted: list[Notice] = []
    token = _backups.set(noted)
    try:
        yield noted
    except BaseException:
        # There will be no result to carry them.
        _backups.reset(token)
        for backup in noted:
            _announce(backup)
        raise
    _backups.reset(token)


def _refuse_to_replace(target: Path) -> None:
    """Some files must not even be moved aside."""
    advice = "and is not overwritten. Choose another name."
    if any(is_file(each) and target.samefile(each) for each in provenance.current().files):
        raise FileError(f"{target} is an input of this command, {advice}")
    # The system lets an administrator write anything, so the file's own mode is asked as well.
    if not (target.stat().st_mode & stat.S_IWUSR and os.access(target, os.W_OK)):
        raise FileError(f"{target} is write-protected, {advice}")
    with target.open("rb") as stream:
        start = SourceFile(str(target), stream.read(_RECOGNISED_BY_BYTES))
    if start.content.startswith(b"SQLite format 3\x00"):
        raise FileError(f"{target} is a database, {advice}")
    if target.suffix.lower() not in _NEVER_FROM_AN_INSTRUMENT and is_from_an_instrument(start):
        raise FileError(f"{target} is an instrument's own file, {advice}")


def _would_be_lost(target: Path, content: bytes) -> bool:
    if ledger.is_as_written(target):
        return False
    size = target.stat().st_size
    is_the_same = size == len(content) and target.read_bytes() == content
    return size > 0 and not is_the_same


def _back_up(target: Path) -> Path:
    """Copies to NAME.bak, or to NAME.2.bak and so on. A folder's .bak files are never read."""
    backup = target.with_name(f"{target.name}.bak")
    number = 1
    while os.path.lexists(backup):
        number += 1
        backup = target.with_name(f"{target.name}.{number}.bak")
    try:
        shutil.copy2(target, backup)
    except OSError:
        backup.unlink(missing_ok=True)
        raise
    return backup


def _replace(target: Path, content: bytes) -> None:
    """Through a scratch file, so that a failure leaves an older file of that name intact."""
    real_target = Path(os.path.realpath(target))  # A link stays a link.
    real_target.parent.mkdir(parents=True, exist_ok=True)
    scratch = real_target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        scratch.write_bytes(content)
        if is_file(target) and _would_be_lost(target, content):
            backup = _back_up(target)
            text = f"{target} was not as labkit wrote it, so the old file is kept as {backup}."
            _announce(Notice("file-kept", text))
        scratch.replace(real_target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_file(path: PathLike, content: bytes | str, *, overwrite: bool = True) -> None:
    """Writes the whole file or none of it. A file in the way is kept, unless labkit wrote it."""
    if provenance.current().replayed:
        return
    target = Path(path)
    if not overwrite and is_file(target):
        raise FileError(f"{target} already exists, and is not overwritten. Give another name.")
    if provenance.is_written_twice(os.path.normcase(os.path.realpath(target))):
        raise FileError(
            f"{target} is named for two outputs, and holds the first. Give each its own name."
        )
    data = content.encode("utf-8") if isinstance(content, str) else content
    try:
        if is_file(target):
            _refuse_to_replace(target)
        elif target.exists():
            raise FileError(f"{target} is a folder or a device. Give the name of a file.")
        _replace(target, data)
    except OSError as error:
        raise FileError(
            f"{target} cannot be written ({error.strerror}). "
            "Close any program that has it open, or choose another path."
        ) from error
    ledger.record(target, data)
