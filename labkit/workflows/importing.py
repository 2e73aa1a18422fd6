"""Importing files into the store. A bad file is listed and passed over."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from labkit.errors import FileError, InputError
from labkit.formats.files import PathLike, read_file
from labkit.formats.spectra import parse_spectra
from labkit.formats.units import Hints
from labkit.spectrum import Progress, Sample, collect_warnings, data_frame, no_progress
from labkit.workflows.sources import open_store

if TYPE_CHECKING:
    import pandas as pd

    from labkit.db.store import AddedScan, Store

__all__ = ["Imported", "import_files"]


@dataclass
class Imported:
    scans: list[AddedScan] = field(default_factory=list)
    failed: list[dict[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return {"scans": [asdict(scan) for scan in self.scans], "failed": self.failed}

    def to_frame(self) -> pd.DataFrame:
        return data_frame(self.to_dict()["scans"])


def import_files(
    paths: Sequence[PathLike],
    *,
    db: Store | PathLike | None = None,
    sample: str | None = None,
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    x_unit: str | None = None,
    y_unit: str | None = None,
    quantity: str | None = None,
    progress: Progress = no_progress,
) -> Imported:
    """Each trace becomes a scan, and each file is kept whole. No store is made until a file has been read."""
    hints = Hints(x_unit=x_unit, y_unit=y_unit, quantity=quantity)
    stated = Sample(name=sample or "", thickness_mm=thickness_mm, coated_side=coated_side)
    overrides = {fact: value for fact, value in asdict(stated).items() if value}
    outcome = Imported()
    for done, path in enumerate(paths, 1):
        try:
            source = read_file(path)
            spectra = [replace(each, sample=replace(each.sample, **overrides)) for each in parse_spectra(source, hints)]
        except (FileError, InputError) as error:
            outcome.failed.append({"file": os.fspath(path), "error": str(error)})
        else:
            db = open_store(db, create=True)
            added = db.add(spectra, original=source.content)
            outcome.scans += added
            outcome.warnings += [
                *collect_warnings(spectra),
                *(text for scan in added for text in scan.warnings),
            ]
        progress("Importing", done, len(paths))
    return outcome
