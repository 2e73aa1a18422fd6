"""Store: the way in to a lab's database."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import select

from labkit.analysis.scatter import ScatterScan
from labkit.db import amending, checking, rows, search
from labkit.db.adding import AddedScan, add_spectra
from labkit.db.captures import Captures
from labkit.db.database import Database, default_path, unused_name
from labkit.db.loading import load_scan
from labkit.db.results import Results
from labkit.db.tables import SampleRow, ScanRow
from labkit.errors import InputError, StoreError, require_number
from labkit.spectrum import Progress, Sample, Spectrum, data_frame, no_progress

if TYPE_CHECKING:
    import pandas as pd

    from labkit.db.campaigns import Campaigns

__all__ = ["AddedScan", "Store"]


class Store:
    """A labkit database. It needs no closing, and any number of threads may share it.

    Parameters
    ----------
    path : str or path, optional
        The SQLite file. The default is ``$LABKIT_DB``, or else ``./labkit.db``.
    create : bool
        Whether to make the file if it is not there. Otherwise that is a StoreError.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None, *, create: bool = True) -> None:
        self.path = default_path() if path is None else Path(path)
        self._database = Database(self.path, create=create)
        self.captures = Captures(self._database)
        self.results = Results(self._database)

    @property
    def campaigns(self) -> Campaigns:
        """The soiling campaigns in this store."""
        from labkit.db.campaigns import Campaigns  # It needs pandas, which is slow to load.

        return Campaigns(self._database)

    def add(self, spectra: Sequence[Spectrum], *, original: bytes | None = None) -> list[AddedScan]:
        """Stores each spectrum as a scan, all or none.

        `original` is the content of the file that they were read from. It is kept whole, and a
        trace that is already stored from the same file makes no second scan.
        """
        with self._database.session(write=True) as session:
            return add_spectra(session, spectra, original)

    def add_files(self, files: Sequence[tuple[bytes, Sequence[Spectrum]]]) -> list[AddedScan]:
        """As `add`, in one transaction. Each of `files` is a file's bytes, and its spectra."""
        added = []
        with self._database.session(write=True) as session:
            for original, spectra in files:
                added += add_spectra(session, spectra, original)
        return added

    def complete_sample(self, sample: Sample) -> Sample:
        """The sample, with a missing thickness or coated side filled in from the store.

        A fact is filled in only if all the stored samples of that name that state it agree.
        """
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
        quantity: str | Sequence[str] | None = None,
        instrument: str | None = None,
        since: str | date | None = None,
        until: str | date | None = None,
        ids: Sequence[int] | None = None,
        baselines: bool = False,
        last: int | None = None,
    ) -> list[dict[str, Any]]:
        """One row for each scan that meets every condition, oldest first.

        Parameters
        ----------
        sample : str, optional
            The sample's name, in any letter case. ``*`` stands for any letters, and ``?`` for one.
        campaign : str, optional
            The name or id of a campaign that the scans are tied to.
        quantity : str or list of str, optional
            One or several, as a list or as ``"transmittance,reflectance"``.
        instrument : str, optional
            Any part of the name of the instrument or the bench.
        since, until : str, date or datetime, optional
            The first and the last day or moment to include. A text is ``"2024-03-25"``,
            ``"2024-03-25T08:30"``, ``"today"`` or ``"yesterday"``. Without a time zone, it is
            local. A scan goes by the time of its measurement if known, and else of its import.
        ids : list of int, optional
            Only these scans.
        baselines : bool
            Whether to list dark and reference scans too.
        last : int, optional
            Only this many, the newest.
        """
        if last is not None:
            require_number("last", last, at_least=1)
            last = min(last, rows.LARGEST_INTEGER)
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
        """`scans`, with the same conditions, as a DataFrame. An empty one still has its columns."""
        return data_frame(self.scans(**conditions)).reindex(columns=search.COLUMNS)

    def edit_sample(
        self,
        *targets: str | int,
        name: str | None = None,
        thickness_mm: float | None = None,
        coated_side: str | None = None,
        reason: str = "",
    ) -> amending.Amended:
        """Puts right the sample of some scans. The change is logged, and no measured value moves.

        Parameters
        ----------
        *targets : str or int
            Scan ids, or sample names. A name stands for all the scans of that sample.
        name : str, optional
            The right name.
        thickness_mm : float, optional
            The right thickness, in mm.
        coated_side : {"front", "back", "both", "neither"}, optional
            The right coated side.
        reason : str
            Why, for the log.
        """
        facts = {"name": name, "thickness_mm": thickness_mm, "coated_side": coated_side}
        given = {fact: value for fact, value in facts.items() if value is not None}
        with self._database.session(write=True) as session:
            return amending.amend(session, targets, given, reason)

    def check(self, *, progress: Progress = no_progress) -> checking.Check:
        """Reads everything, and verifies the file's structure and every checksum.

        `progress` is called with the task, the items done, and the items in all.
        """
        return checking.check(self._database, progress)

    def backup(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Copies the store, even during a capture, and returns the copy's path.

        `path` is a new file, or a folder in which the copy gets a dated name. The default is the
        store's own folder.
        """
        target = self.path.parent if path is None else Path(path)
        if target.is_dir() or os.fspath(path or "").endswith(("/", os.sep)):
            target = unused_name(target / f"{self.path.stem}-{datetime.now():%Y%m%d-%H%M%S}.db")
        self._database.backup(target)
        return target

    def load(self, scan_id: int) -> Spectrum:
        """The scan with this id as a spectrum. Flagged points are left out, with a notice."""
        scan = self.load_any(scan_id)
        if not isinstance(scan, Spectrum):
            raise InputError(
                f"scan:{scan_id} is a scatter scan, not a spectrum. See it with `labkit show`."
            )
        return scan

    def load_any(self, scan_id: int) -> Spectrum | ScatterScan:
        """As `load`, but a BRDF or BTDF is accepted too, and comes as a ScatterScan."""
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
