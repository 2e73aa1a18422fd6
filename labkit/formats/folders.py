"""Finding the data files in folders."""

from __future__ import annotations

import os
import re
from pathlib import Path

# Hidden files, Office's lock files, unfinished downloads, and labkit's own store.
_NEVER_DATA = re.compile(
    r"^[.~]|^(?:thumbs\.db|desktop\.ini)$|\.(?:tmp|part|crdownload|lock|bak|db|db-journal|sqlite3?)$", re.IGNORECASE
)


def _natural_order(path: Path) -> list[str]:
    """Sample 2 before sample 10."""
    return [re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), part.lower()) for part in path.parts]


def files_in(folder: Path) -> list[Path]:
    """Every file at any depth that could be data."""
    found = []
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".") and name != "__MACOSX"]
        found += [Path(root, name) for name in names if not _NEVER_DATA.search(name)]
    return sorted((path for path in found if path.is_file()), key=_natural_order)
