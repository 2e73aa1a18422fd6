"""Finding the data files in folders."""

from __future__ import annotations

import fnmatch
import functools
import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from labkit import provenance
from labkit.errors import FileError
from labkit.formats.files import PathLike, is_file

# Hidden files, Office's lock files, unfinished downloads, and labkit's own store.
_NEVER_DATA = re.compile(
    r"^[.~]|^(?:thumbs\.db|desktop\.ini)$"
    r"|\.(?:tmp|part|crdownload|lock|bak|db|db-journal|sqlite3?)$",
    re.IGNORECASE,
)


def _natural_order(path: Path) -> list[str]:
    """Sample 2 before sample 10."""
    return [
        re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), part.lower()) for part in path.parts
    ]


def files_in(folder: Path) -> list[Path]:
    """Every file at any depth that could be data."""
    found = []
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".") and name != "__MACOSX"]
        found += [Path(root, name) for name in names if not _NEVER_DATA.search(name)]
    return sorted((path for path in found if path.is_file()), key=_natural_order)


def matching(folder: Path, pattern: str) -> list[Path]:
    """What could be data in `folder` and fits a `pattern` such as ``*.xlsx``, in natural order."""

    def find() -> list[str]:
        found = (path for path in folder.glob(pattern) if not _NEVER_DATA.search(path.name))
        return list(map(str, sorted(found, key=_natural_order)))

    return list(map(Path, provenance.listed(str(folder / pattern), find, otherwise=[])))


def _files_meant(name: str) -> list[str]:
    pattern, mark, trace = name.rpartition("#") if "#" in name else (name, "", "")
    if os.path.isdir(name):  # noqa: PTH112 - unlike Path.is_dir, it never raises
        return list(map(str, files_in(Path(name))))
    if not re.search(r"[*?[]", pattern) or is_file(name) or is_file(pattern):
        return [name]
    # Path.glob takes no absolute pattern.
    paths = map(Path, glob.glob(pattern, recursive=True))  # noqa: PTH207
    return [
        f"{path}{mark}{trace}"
        for path in sorted(paths, key=_natural_order)
        if path.is_file() and not _NEVER_DATA.search(path.name)
    ]


def expand(names: Iterable[PathLike], *, passing_over: str = "") -> list[str]:
    """The `names`, with folders and patterns replaced by their files, since no Windows shell does.

    Other names pass through, and a pattern may end in `#trace`. Files that fit the pattern
    `passing_over` are dropped wherever there are others.
    """
    found: list[str] = []
    for name in (os.fspath(given) for given in names):
        files = provenance.listed(name, functools.partial(_files_meant, name), otherwise=[name])
        if not files:
            raise FileError(f"{name}: no files were found there. Check the folder and the pattern.")
        found += files
    wanted = [name for name in found if not fnmatch.fnmatch(name, passing_over)]
    return list(dict.fromkeys(wanted or found))
