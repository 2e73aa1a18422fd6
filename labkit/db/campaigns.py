"""Campaigns in the store."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from labkit.analysis.soiling.campaign import Campaign, LoggedEvent, Mirror
from labkit.db import checksums, rows
from labkit.db.campaign_rows import load_campaign, mirror_facts, mirror_of
from labkit.db.corrections import Corrections, as_dict
from labkit.db.database import Database
from labkit.db.extending import Extension
from labkit.db.tables import CampaignFileRow, CampaignRow, MirrorRow, MirrorScanRow, ReadingRow
from labkit.errors import InputError, in_python, require_number
from labkit.notices import Notice
from labkit.spectrum import Origin

__all__ = ["Campaigns", "Extended"]

_COUPON_QUANTITIES = ("reflectance", "transmittance", "unknown")


@dataclass(frozen=True)
class Extended:
    """What an import did to the campaign with this `id`, which it made if `is_new`.

    `added` counts the new readings, mirrors, events, tilts, rows of weather, and the `facts` that
    filled a blank. `corrected` counts the stored values that it replaced.
    """

    id: int
    is_new: bool
    added: dict[str, int]
    corrected: int
    notices: tuple[Notice, ...]


def _row_to_change(session: Session, name: str) -> tuple[CampaignRow, bool]:
    """The campaign's row, and whether it had to be made. New checksums must not hide damage."""
    row = session.scalars(select(CampaignRow).filter_by(name=name)).first()
    if row is not None:
        checksums.require_campaign(session, row)
        return row, False
    row = CampaignRow(name=name, origin=asdict(Origin()), settings={}, notes=[])
    session.add(row)
    session.flush()
    return row, True


def _keep_file(session: Session, row: CampaignRow, name: str, content: bytes) -> tuple[int, bool]:
    """The file's id, and whether the campaign had it already."""
    file_id = rows.file_row(session, name, content).id
    is_known = session.get(CampaignFileRow, (row.id, file_id)) is not None
    if not is_known:
        session.add(CampaignFileRow(campaign_id=row.id, file_id=file_id))
    return file_id, is_known


def _coupon_row(session: Session, campaign: CampaignRow, mirror: Mirror) -> MirrorRow:
    """The coupon's row, with the facts that `mirror` states. It is made if it is missing."""
    named = select(MirrorRow).filter_by(campaign_id=campaign.id, name=mirror.name)
    row = session.scalars(named).first()
    if row is None:
        row = MirrorRow(campaign_id=campaign.id)
        session.add(row)
    for fact, value in mirror_facts(mirror).items():
        if value is not None:
            setattr(row, fact, value)
    session.flush()
    return row


def _days_exposed(mirror: Mirror, time: datetime | None) -> float:
    if time is None or mirror.exposure_start is None:
        question = "Say how long the coupon was exposed:"
        raise in_python(
            InputError(f"{question} --days, or --time with --exposure-start."),
            f"{question} `exposure_days`, or `time` with the mirror's `exposure_start`.",
        )
    return (time - mirror.exposure_start).total_seconds() / timedelta(days=1).total_seconds()


def _count_in_campaign(table: Any) -> Any:
    """A column that counts each campaign's mirrors, or the rows that belong to its mirrors."""
    query = select(func.count()).select_from(table)
    if table is not MirrorRow:
        query = query.join(MirrorRow)
    return query.where(MirrorRow.campaign_id == CampaignRow.id).scalar_subquery()


class Campaigns:
    """The soiling campaigns of one store. Get it as `Store.campaigns`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self,
        campaign: Campaign,
        *,
        original: bytes | None = None,
        others: Sequence[tuple[str, bytes]] = (),
    ) -> int:
        """Stores a campaign, or extends the one of its name as `extend` does. Returns its id.

        Parameters
        ----------
        campaign : Campaign
            Any whole scans that it has must be in the store already.
        original : bytes, optional
            The content of the file that it was read from, which is kept whole.
        others : list of (str, bytes)
            The name and content of each further file to keep, such as the weather's.
        """
        return self.extend(campaign, original=original, others=others).id

    def extend(
        self,
        campaign: Campaign,
        *,
        original: bytes | None = None,
        others: Sequence[tuple[str, bytes]] = (),
        force: bool = False,
    ) -> Extended:
        """Adds whatever is new to the stored campaign of this name, which is made if need be.

        The arguments are those of `add`. A few values that differ from the stored ones correct
        them, and the old ones stay on record. What looks like another log, or has a date far
        outside the campaign, is refused unless `force` is set.
        """
        with self._database.session(write=True) as session:
            row, is_new = _row_to_change(session, campaign.name)
            sha256 = campaign.origin.sha256
            is_known_log = bool(sha256) and sha256 == row.origin["sha256"]
            if original is not None:
                file_id, is_known_log = _keep_file(session, row, campaign.origin.source, original)
                row.file_id = row.file_id or file_id
            are_known = [_keep_file(session, row, name, content)[1] for name, content in others]
            extension = Extension(
                session,
                row,
                campaign,
                force=force,
                is_known_log=is_known_log,
                are_known_files=is_known_log and all(are_known),
            )
            extension.run()
            checksums.seal_campaign(session, row)
            added, notices = dict(extension.added), tuple(extension.notices)
            return Extended(row.id, is_new, added, len(extension.replaced), notices)

    @contextmanager
    def _correcting(self, key: str | int) -> Iterator[Corrections]:
        with self._database.session(write=True) as session:
            row = rows.campaign_row(session, key)
            checksums.require_campaign(session, row)
            yield Corrections(session, row)
            checksums.seal_campaign(session, row)

    def add_event(self, key: str | int, event: LoggedEvent) -> LoggedEvent:
        """Logs a wash or rain in the campaign that has `key` as its name or id.

        Returns it as on the campaign's clock. One that is logged already, or that is far outside
        the campaign, is refused.
        """
        with self._correcting(key) as corrections:
            return corrections.add_event(event)

    def withdraw_wash(
        self,
        key: str | int,
        time: date,
        *,
        mirror: str | None = None,
        reason: str = "",
        undo: bool = False,
    ) -> dict[str, Any]:
        """Withdraws a logged wash, and returns the record of that.

        Parameters
        ----------
        key : str or int
            The campaign's name or id.
        time : datetime or date
            When the wash is logged. A date will do if it has only one.
        mirror : str, optional
            Only for this mirror. The default is every mirror that was washed then.
        reason : str
            Why, for the record. Only `undo` may go without.
        undo : bool
            Restores a withdrawn wash instead.
        """
        with self._correcting(key) as corrections:
            return as_dict(corrections.withdraw_wash(time, mirror, reason, undo=undo))

    def exclude(
        self,
        key: str | int,
        time: date,
        *,
        mirror: str,
        reason: str = "",
        repeat: int | None = None,
        undo: bool = False,
    ) -> dict[str, Any]:
        """Leaves a reading out of the campaign as it is loaded, and returns the record of that.

        The arguments are as for `withdraw_wash`. All the mirror's repeats at that time are left
        out, unless `repeat` names one, counting from 1.
        """
        with self._correcting(key) as corrections:
            return as_dict(corrections.exclude(time, mirror, reason, repeat=repeat, undo=undo))

    def corrections(self, key: str | int) -> list[dict[str, Any]]:
        """Every correction and undoing, oldest first, with its date and reason."""
        with self._database.session() as session:
            records = Corrections(session, rows.campaign_row(session, key)).records
            return [as_dict(record) for record in records]

    def add_scans(
        self,
        name: str,
        mirror: Mirror,
        scan_ids: Sequence[int],
        *,
        exposure_days: float | None = None,
        time: datetime | None = None,
    ) -> float:
        """Ties stored scans to a coupon, and returns its days of exposure.

        Parameters
        ----------
        name : str
            The campaign's name. It is made if need be.
        mirror : Mirror
            The coupon, which is made if need be. Each fact that it states replaces the stored one.
        scan_ids : list of int
            The scans, all taken after the same exposure.
        exposure_days : float, optional
            How long the coupon had been out, in days. Day 0 is its clean state.
        time : datetime, optional
            Instead of `exposure_days`: the local time of the scans. The days are then counted from
            the coupon's `exposure_start`.
        """
        with self._database.session(write=True) as session:
            campaign, _ = _row_to_change(session, name)
            row = _coupon_row(session, campaign, mirror)
            if exposure_days is None:
                exposure_days = _days_exposed(mirror_of(row), time)
            require_number("the days of exposure", exposure_days, at_least=0)
            for scan_id in scan_ids:
                quantity = rows.scan_row(session, scan_id).quantity
                if quantity not in _COUPON_QUANTITIES:
                    raise InputError(
                        f"scan:{scan_id} is {quantity}, not reflectance. Leave it out."
                    )
                session.merge(
                    MirrorScanRow(mirror_id=row.id, scan_id=scan_id, exposure_days=exposure_days)
                )
            checksums.seal_campaign(session, campaign)
            return exposure_days

    def listing(self) -> list[dict[str, Any]]:
        """Each campaign's id, name and site, and how many mirrors, readings and scans it has."""
        query = select(
            CampaignRow.id,
            CampaignRow.name,
            CampaignRow.site,
            _count_in_campaign(MirrorRow).label("mirrors"),
            _count_in_campaign(ReadingRow).label("readings"),
            _count_in_campaign(MirrorScanRow).label("scans"),
        )
        with self._database.session() as session:
            found = session.execute(query.order_by(CampaignRow.id))
            return [dict(row) for row in found.mappings()]

    def load(self, key: str | int) -> Campaign:
        """The campaign that has `key` as its name, or else as its id."""
        with self._database.session() as session:
            return load_campaign(session, rows.campaign_row(session, key))
