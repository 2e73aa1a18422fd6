"""Importing files from a folder as an instrument's own software writes them."""

from __future__ import annotations

import fnmatch
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labkit.db.database import StoreLockedError
from labkit.db.store import Store
from labkit.errors import FileError, LabkitError, message_of, require_number
from labkit.formats.files import MAX_FILE_BYTES, PathLike, read_file
from labkit.formats.folders import files_in
from labkit.formats.spectra import parse_spectra
from labkit.formats.units import Hints
from labkit.notices import Notice
from labkit.workflows.importing import Imported, import_files
from labkit.workflows.sources import open_store

__all__ = ["Watcher"]

# A file that looks unfinished is taken as it is after this many times the usual quiet time.
_PATIENCE = 10
_UNFINISHED = ("cut-short", "file-unfinished", "blocks-damaged")


@dataclass
class _Seen:
    signature: tuple[int, int]
    checksum: int | None
    since_s: float
    read_at_s: float
    handled: bool = False
    is_whole: bool = False


def _checksum(path: Path) -> int | None:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            return None
        return zlib.crc32(path.read_bytes())
    except OSError:
        return None  # Its writer may have locked it.


class Watcher:
    """Call `poll` every so often. A file is imported once it has stayed unchanged for `quiet_s`.

    `import_options` go to `import_files`.
    """

    def __init__(
        self,
        folder: PathLike,
        *,
        db: Store | PathLike | None = None,
        pattern: str = "*",
        quiet_s: float = 3.0,
        now_s: Callable[[], float] = time.monotonic,
        **import_options: Any,
    ) -> None:
        if not Path(folder).is_dir():
            raise FileError(
                f"{folder} is no folder. Give the one that the instrument's software saves to."
            )
        require_number("quiet_s", quiet_s, at_least=0)
        self._folder = Path(folder)
        self._pattern = pattern.lower()
        self._quiet_s = quiet_s
        self._now_s = now_s
        self._import_options = import_options
        self._hints = Hints(
            x_unit=import_options.get("x_unit"), y_unit=import_options.get("y_unit")
        )
        self._store = open_store(db, create=True)
        self._seen: dict[Path, _Seen] = {}

    @property
    def waiting(self) -> int:
        """How many files have been seen but not yet dealt with."""
        return sum(not each.handled for each in self._seen.values())

    def _looks_unfinished(self, path: Path) -> bool:
        """Unreadable, short of the points that its header promises, or ending in padding."""
        try:
            spectra = parse_spectra(read_file(path), self._hints)
        except LabkitError:
            return True
        return any(notice.code in _UNFINISHED for each in spectra for notice in each.notices)

    def _look_at(self, path: Path, signature: tuple[int, int], now_s: float) -> _Seen:
        """What is known of a file, which starts afresh if the file has changed."""
        seen = self._seen.get(path)
        if seen is None or seen.signature != signature:
            return _Seen(signature, _checksum(path), now_s, now_s)
        was_read_lately = now_s - seen.read_at_s < self._quiet_s
        if seen.handled and (seen.is_whole or was_read_lately):
            return seen
        # A file that was given its full size first can fill with no change of size or time.
        checksum = _checksum(path)
        if checksum != seen.checksum:
            return _Seen(signature, checksum, now_s, now_s)
        seen.read_at_s = now_s
        return seen

    def _ready(self, *, patient: bool) -> list[Path]:
        now_s = self._now_s()
        present, ready = {}, []
        for path in files_in(self._folder):
            try:
                status = path.stat()
            except OSError:
                continue  # Renamed or removed since the listing.
            if not fnmatch.fnmatchcase(path.name.lower(), self._pattern):
                continue
            signature = (status.st_size, status.st_mtime_ns)
            seen = present[path] = self._look_at(path, signature, now_s)
            quiet_s = now_s - seen.since_s
            if not seen.handled and quiet_s >= self._quiet_s:
                seen.is_whole = not self._looks_unfinished(path)
                out_of_patience = not patient or quiet_s >= _PATIENCE * self._quiet_s
                if out_of_patience or seen.is_whole:
                    ready.append(path)
        self._seen = present
        return ready

    def poll(self, *, patient: bool = True) -> Imported:
        """The scans that are new since the last call, and the files that could not be read."""
        ready = self._ready(patient=patient)
        try:
            imported = (
                import_files(ready, db=self._store, **self._import_options) if ready else Imported()
            )
        except StoreLockedError as error:
            text = f"{message_of(error)} The files are tried again shortly."
            return Imported(warnings=[Notice("store-busy", text)])
        for path in ready:
            self._seen[path].handled = True
        imported.scans = [scan for scan in imported.scans if scan.is_new]
        return imported
