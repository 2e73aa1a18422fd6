"""Store: the way in to a lab's database."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit.analysis.scatter import ScatterScan
from labkit.db import amending, checking, checksums, rows, search
from labkit.db.captures import Captures
from labkit.db.database import Database, default_path, unused_name
from labkit.db.loading import load_scan
from labkit.db.results import Results
from labkit.db.tables import ArraysRow, FileRow, SampleRow, ScanRow
from labkit.errors import InputError, StoreError, require_choice, require_number
from labkit.spectrum import QUANTITIES, Progress, Sample, Spectrum, data_frame, no_progress

if TYPE_CHECKING:
    import pandas as pd

    from labkit.db.campaigns import Campaigns

__all__ = ["AddedScan", "Store"]


@dataclass(frozen=True)
class AddedScan:
    """`is_new` is false where the store already held this trace of this file."""

    id: int
    sample: str
    name: str
    quantity: str
    points: int
    is_new: bool
    warnings: tuple[str, ...] = ()


def _supersede_beginnings(session: Session, file: FileRow, content: bytes) -> None:
    """A file that has grown since it was imported was not finished then; its earlier scans are marked so."""
    same_name = (
        select(FileRow)
        .where(FileRow.name == file.name, FileRow.id != file.id)
        .order_by(FileRow.id.desc())
    )
    previous = session.scalars(same_name).first()
    if (
        previous is not None
        and content.startswith(previous.content)
        and content[len(previous.content) :].strip()
    ):
        for row in session.scalars(select(ScanRow).filter_by(file_id=previous.id)):
            row.status = "interrupted"
            row.warnings = [
                *row.warnings,
                f"{file.name} grew after scan:{row.id} was imported; a later scan holds all of it.",
            ]


class Store:
    """A labkit database. `path` defaults to $LABKIT_DB, or else ./labkit.db. It needs no closing."""

    def __init__(self, path: str | os.PathLike[str] | None = None, *, create: bool = True) -> None:
        self.path = default_path() if path is None else Path(path)
        self._database = Database(self.path, create=create)
        self.captures = Captures(self._database)
        self.results = Results(self._database)

    @property
    def campaigns(self) -> Campaigns:
        from labkit.db.campaigns import Campaigns  # It needs pandas, which is slow to load.

        return Campaigns(self._database)

    def add(self, spectra: Sequence[Spectrum], *, original: bytes | None = None) -> list[AddedScan]:
        """Stores each spectrum as a scan, all or none. `original` is the file that they were read from."""
        with self._database.session(write=True) as session:
            return self._add(session, spectra, original)

    def add_files(self, files: Sequence[tuple[bytes, Sequence[Spectrum]]]) -> list[AddedScan]:
        """As `add`, for several files in one transaction."""
        with self._database.session(write=True) as session:
            return [
                scan
                for original, spectra in files
                for scan in self._add(session, spectra, original)
            ]

    @staticmethod
    def _add(
        session: Session, spectra: Sequence[Spectrum], original: bytes | None
    ) -> list[AddedScan]:
        file = (
            None if original is None else rows.file_row(session, spectra[0].origin.source, original)
        )
        earlier = (
            []
            if file is None
            else session.scalars(select(ScanRow).filter_by(file_id=file.id)).all()
        )
        if file is not None and original is not None and not earlier:
            _supersede_beginnings(session, file, original)
        added = []
        for trace, spectrum in enumerate(spectra):
            arrays = {
                "wavelength_nm": rows.encode(spectrum.wavelength_nm),
                "value": rows.encode(spectrum.values),
                "sigma": None if spectrum.sigma is None else rows.encode(spectrum.sigma),
            }
            digest = checksums.of_bytes(arrays.values())
            reading = digest, spectrum.quantity, spectrum.geometry
            # A trace with no name of its own is named after its file, which may have been renamed.
            same_trace = [
                each for each in earlier if each.name in (spectrum.name, PurePath(each.source).stem)
            ]
            same = next(
                (
                    e
                    for e in same_trace
                    if (e.data_sha256, e.quantity, rows.geometry_of(e)) == reading
                ),
                None,
            )
            warnings = []
            if same is None and same_trace:
                warnings.append(
                    f"{spectrum.label} is already stored as scan:{same_trace[-1].id}, but was read differently "
                    "then. Both are kept."
                )
            elif same is not None and rows.sample_of(same) != spectrum.sample:
                facts = ", ".join(
                    f"{key} {value}" for key, value in vars(rows.sample_of(same)).items() if value
                )
                warnings.append(
                    f"{spectrum.label} is already stored as scan:{same.id}, whose sample stays as it is ({facts}). "
                    "To change that, use `labkit edit-sample`."
                )
            row = same or ScanRow(
                sample=rows.sample_row(session, spectrum.sample),
                status="complete",
                file=file,
                trace=trace,
                data_sha256=digest,
                **rows.scan_columns(spectrum),
            )
            if same is None:
                session.add(row)
                session.flush()
                session.add(ArraysRow(scan_id=row.id, **arrays))
            added.append(
                AddedScan(
                    row.id,
                    row.sample.name,
                    row.name,
                    row.quantity,
                    row.points,
                    same is None,
                    tuple(warnings),
                )
            )
        return added

    def complete_sample(self, sample: Sample) -> Sample:
        """Fills in a thickness or coated side where every stored sample of that name that has one agrees."""
        with self._database.session() as session:
            in_use = select(ScanRow.id).where(ScanRow.sample_id == SampleRow.id).exists()
            known = session.scalars(
                select(SampleRow).where(SampleRow.name == sample.name, in_use)
            ).all()
        for fact in ("thickness_mm", "coated_side"):
            stated = {getattr(row, fact) for row in known} - {None}
            if getattr(sample, fact) is None and len(stated) == 1:
                sample = replace(sample, **{fact: stated.pop()})
        return sample

    def scans(
        self,
        *,
        sample: str | None = None,
        campaign: str | None = None,
        quantity: str | None = None,
        instrument: str | None = None,
        since: str | date | None = None,
        until: str | date | None = None,
        ids: Sequence[int] | None = None,
        baselines: bool = False,
        last: int | None = None,
    ) -> list[dict[str, Any]]:
        """One row for each scan that meets every condition, oldest first; with `last`, only the newest few.

        `sample` may hold * and ?. `instrument` is any part of its name. The dates are local and inclusive, and are
        those of the measurement where known, else of the import. Dark and reference scans need `baselines`.
        """
        if quantity is not None:
            require_choice("quantity", quantity, (*QUANTITIES, "brdf", "btdf", "signal"))
        if last is not None:
            require_number("last", last, at_least=1)
            last = min(last, 2**62)
        with self._database.session() as session:
            found = search.find_scans(
                session,
                sample=sample,
                campaign=campaign,
                quantity=quantity,
                instrument=instrument,
                since=since,
                until=until,
                ids=ids,
                baselines=baselines,
                last=last,
            )
            for row in found:
                if row["status"] == "running":
                    row["status"] = self.captures.status(row["status"], row["capture_id"])
        return found

    def scans_frame(self, **conditions: Any) -> pd.DataFrame:
        """`scans` as a DataFrame, which has its columns even when it is empty."""
        return data_frame(self.scans(**conditions)).reindex(columns=search.COLUMNS)

    def edit_sample(
        self,
        *targets: str | int,
        name: str | None = None,
        thickness_mm: float | None = None,
        coated_side: str | None = None,
        reason: str = "",
    ) -> amending.Amended:
        """Puts right the sample of these scan ids, or of all scans of these sample names. The change is logged."""
        facts = {"name": name, "thickness_mm": thickness_mm, "coated_side": coated_side}
        with self._database.session(write=True) as session:
            return amending.amend(
                session, targets, {k: v for k, v in facts.items() if v is not None}, reason
            )

    def check(self, *, progress: Progress = no_progress) -> checking.Check:
        """Reads everything, and verifies the file's structure and every checksum."""
        return checking.check(self._database, progress)

    def backup(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Copies the store, even during a capture: to a new file, or under a dated name in a folder or beside it."""
        target = self.path.parent if path is None else Path(path)
        if target.is_dir() or os.fspath(path or "").endswith(("/", os.sep)):
            target = unused_name(target / f"{self.path.stem}-{datetime.now():%Y%m%d-%H%M%S}.db")
        self._database.backup(target)
        return target

    def load(self, scan_id: int) -> Spectrum:
        """A scan as a spectrum. Flagged points are left out, with a warning."""
        scan = self.load_any(scan_id)
        if not isinstance(scan, Spectrum):
            raise InputError(
                f"scan:{scan_id} is a scatter scan, not a spectrum. See it with `labkit show`."
            )
        return scan

    def load_any(self, scan_id: int) -> Spectrum | ScatterScan:
        with self._database.session() as session:
            row = rows.scan_row(session, scan_id)
            return load_scan(session, row, self.captures.status(row.status, row.capture_id))

    def original(self, scan_id: int) -> bytes:
        """The file that a scan was imported from, byte for byte."""
        with self._database.session() as session:
            file = rows.scan_row(session, scan_id).file
            if file is None:
                raise StoreError(
                    f"scan:{scan_id} was not imported from a file. Use `labkit show` to see it."
                )
            return rows.verified_content(file)
