"""Remembering which files labkit wrote, so that it replaces only those.

A mark inside the file would not do. It would upset the programs that read a CSV, and it would
outlive the user's own edits. So the ledger is in the user's cache folder, and holds the checksum of
what was last written to each path. If it is lost, the only cost is a needless backup.
"""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import platformdirs


def _entry(target: Path) -> Path:
    cache = os.environ.get("LABKIT_CACHE") or platformdirs.user_cache_dir("labkit", appauthor=False)
    place = os.path.normcase(os.path.realpath(target))
    return Path(cache, "written", hashlib.sha256(os.fsencode(place)).hexdigest()[:32])


def record(target: Path, content: bytes) -> None:
    with suppress(OSError):
        entry = _entry(target)
        entry.parent.mkdir(parents=True, exist_ok=True)
        entry.write_bytes(hashlib.sha256(content).digest())


def is_as_written(target: Path) -> bool:
    """Whether labkit wrote this file, and nobody has changed it since."""
    try:
        written = _entry(target).read_bytes()
        with target.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").digest() == written
    except OSError:
        return False
