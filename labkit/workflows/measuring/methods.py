"""Methods: the settings of a scan, kept in a file or taken from a stored scan. And queues."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from labkit._tables import Table, check
from labkit.db.store import Store
from labkit.drivers.config import Pair
from labkit.drivers.sim.benches import BENCH_NAMES
from labkit.errors import InputError
from labkit.formats.files import PathLike, read_file
from labkit.formats.toml_file import load_toml
from labkit.formats.writing import write_file
from labkit.workflows.sources import open_store, scan_id_of

_FORMAT_VERSION = 1
_HEADING = "# A labkit method. Use it with: labkit capture --method FILE --sample NAME\n"
_PATHS = ("bench", "certificate")


class Method(Table):
    """The keys of a method file are keywords of `labkit.capture`."""

    bench: str | None = None
    quantity: str | list[str] | None = None
    range_nm: Pair | None = None
    step_nm: float | None = None
    collection: str | None = None
    angles_deg: float | str | list[float] | None = None
    polarisation: str | list[str] | None = None
    scatter_angles_deg: str | list[float] | None = None
    side: str | None = None
    repeats: int | None = None
    certificate: str | None = None


def _is_path(key: str, value: Any) -> bool:
    is_named = isinstance(value, str | os.PathLike) and key in _PATHS
    return is_named and value not in BENCH_NAMES and scan_id_of(os.fspath(value)) is None


def _of_scan(scan_id: int, db: Store | PathLike | None) -> dict[str, Any]:
    origin = open_store(db, create=False).captures.origin(scan_id)
    if origin is None:
        raise InputError(
            f"scan:{scan_id} was imported, not captured, so it has no method. Check the id."
        )
    plan, bench = origin
    settings = plan | {
        "bench": bench["recipe"].get("name"),
        "certificate": bench.get("certificate"),
    }
    settings["polarisation"] = settings.pop("polarisations")
    return {key: value for key, value in settings.items() if value not in (None, [])}


def load_method(given: PathLike, db: Store | PathLike | None) -> dict[str, Any]:
    """From a file, whose paths are relative to itself, or from `scan:ID`."""
    name = os.fspath(given)
    scan_id = scan_id_of(name)
    if scan_id is not None:
        return _of_scan(scan_id, db)
    document = load_toml(read_file(name), newest_format=_FORMAT_VERSION)
    settings = check(Method, document, name).model_dump(exclude_none=True)
    return {
        key: str(Path(name).parent / value) if _is_path(key, value) else value
        for key, value in settings.items()
    }


def _relative(path: PathLike, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # It is on another drive.
        return Path(path).resolve().as_posix()


def save_method(path: PathLike, settings: Mapping[str, Any]) -> None:
    """`settings` are plain values. A bench or a certificate that is only in memory is refused."""
    document: dict[str, Any] = {"format": _FORMAT_VERSION}
    for key, value in settings.items():
        if key in _PATHS and value is not None and not isinstance(value, str | os.PathLike):
            raise InputError(f"A method can name the {key} only by its file. Give it as a path.")
        if value not in (None, []):
            document[key] = _relative(value, Path(path).parent) if _is_path(key, value) else value
    write_file(path, _HEADING + tomli_w.dumps(document))


def load_queue(path: PathLike) -> list[str]:
    """The names in a text file, one on each line. Blank lines and # comments are passed over."""
    source = read_file(path)
    names = []
    for line in source.text.splitlines():
        # A spreadsheet quotes a name that has a comma, and may add empty cells.
        name = line.strip().rstrip(",;\t ")
        if len(name) > 1 and name[0] == name[-1] == '"':
            name = name[1:-1].replace('""', '"').strip()
        if name and not (name == "#" or name.startswith("# ")):
            names.append(name)
    if not names:
        raise source.error("it names no sample. Write one name on each line.")
    return names
