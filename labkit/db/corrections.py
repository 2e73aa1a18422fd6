"""Corrections to a campaign. Records are only ever added; played in order, they say what stands."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit.analysis.soiling.campaign import LoggedEvent, listed
from labkit.db import campaign_dates as dates
from labkit.db.tables import CampaignRow, CorrectionRow, EventRow, MirrorRow, ReadingRow
from labkit.errors import InputError, require_choice
from labkit.notices import Notice

NOTICE_CODES = ("readings-excluded", "washes-withdrawn", "campaign-corrected")


def as_dict(record: CorrectionRow) -> dict[str, Any]:
    """A record, for JSON."""
    keys = ("id", "created_at", "kind", "time", "mirror", "reason", "details")
    return {key: getattr(record, key) for key in keys}


def replacement_text(record: CorrectionRow) -> str:
    """Which value a `replace` record is about, what it was, and what it became."""
    what = record.details["what"]
    if record.mirror:
        what += f" of {record.mirror}"
    if record.time:
        what += f" at {dates.shown(record.time)}"
    was, now = (
        f"{value:g}" if isinstance(value, float) else value
        for value in (record.details["was"], record.details["now"])
    )
    return f"{what} (was {was}, now {'blank' if now is None else now})"


class Corrections:
    """One campaign's records, what they leave standing, and the adding of further ones."""

    def __init__(self, session: Session, campaign: CampaignRow) -> None:
        self._session = session
        self._campaign = campaign
        self.records: list[CorrectionRow] = []
        # The record that keeps each reading out, by the reading's id.
        self.excluded: dict[int, CorrectionRow] = {}
        # For each time, the last word on each mirror. That on None holds for the others.
        self._on_washes: dict[str | None, dict[str | None, CorrectionRow]] = {}
        self._mirrors = [row.name for row in self._rows_of(MirrorRow)]
        for record in self._rows_of(CorrectionRow):
            self._play(record)

    def _rows_of(self, table: Any) -> Sequence[Any]:
        query = select(table).filter_by(campaign_id=self._campaign.id).order_by(table.id)
        return self._session.scalars(query).all()

    def _play(self, record: CorrectionRow) -> None:
        self.records.append(record)
        if record.kind == "exclude":
            self.excluded |= dict.fromkeys(record.details["reading_ids"], record)
        elif record.kind == "include":
            for reading_id in record.details["reading_ids"]:
                del self.excluded[reading_id]
        elif record.kind in ("withdraw-wash", "restore-wash"):
            words = self._on_washes.setdefault(record.time, {})
            if record.mirror is None:
                words.clear()
            words[record.mirror] = record

    def _add(
        self, kind: str, time: str, mirror: str | None, reason: str, **details: Any
    ) -> CorrectionRow:
        if kind in ("exclude", "withdraw-wash") and not reason.strip():
            raise InputError("A correction goes on record with its reason. Give --reason.")
        record = CorrectionRow(
            campaign_id=self._campaign.id,
            kind=kind,
            time=time,
            mirror=mirror,
            reason=reason.strip(),
            details=details,
        )
        self._session.add(record)
        self._session.flush()
        self._play(record)
        return record

    def is_withdrawn(self, time: str, mirror: str | None) -> bool:
        """Whether a wash of this mirror at this time would not count."""
        words = self._on_washes.get(time, {})
        last_word = words.get(mirror, words.get(None))
        return last_word is not None and last_word.kind == "withdraw-wash"

    def events(self) -> tuple[LoggedEvent, ...]:
        """The events that stand. A wash of all, less some mirrors, is a wash of each other one."""
        standing = []
        for row in self._rows_of(EventRow):
            names = [row.mirror]
            if row.kind == "wash" and row.time in self._on_washes:
                washed = self._mirrors if row.mirror is None else names
                left = [name for name in washed if not self.is_withdrawn(row.time, name)]
                if left != washed:
                    names = left
            time = datetime.fromisoformat(row.time)
            standing += [LoggedEvent(time, row.kind, name) for name in names]
        return tuple(standing)

    def notices(self) -> list[Notice]:
        """What a report must say of the corrections that are in force."""
        notices = []
        if self.excluded:
            which = listed(map(_with_reason, self.excluded.values()))
            text = f"{len(self.excluded)} reading(s) are excluded: {which}."
            notices.append(Notice("readings-excluded", text))
        last_words = [each for words in self._on_washes.values() for each in words.values()]
        withdrawn = [each for each in last_words if each.kind == "withdraw-wash"]
        if withdrawn:
            text = f"Logged washes are withdrawn: {listed(map(_with_reason, withdrawn))}."
            restored = [
                each
                for each in last_words
                if each.kind == "restore-wash" and self.is_withdrawn(str(each.time), None)
            ]
            if restored:
                text += f" These still count: {listed(map(_with_reason, restored))}."
            notices.append(Notice("washes-withdrawn", text))
        replaced = [each for each in self.records if each.kind == "replace"]
        if replaced:
            text = f"A later import corrected {listed(map(replacement_text, replaced))}."
            notices.append(Notice("campaign-corrected", text))
        return notices

    def _logged(self, kind: str, mirror: str | None) -> set[tuple[str, str]]:
        """The time and mirror of each event of one mirror or of any, withdrawn or not."""
        if mirror is not None:
            require_choice("mirror", mirror, self._mirrors)
        return {
            (row.time, name)
            for row in self._rows_of(EventRow)
            if row.kind == kind
            for name in ([row.mirror] if row.mirror else self._mirrors)
            if mirror in (None, name)
        }

    def add_event(self, event: LoggedEvent) -> LoggedEvent:
        """Logs it, and returns it as on the campaign's clock. A withdrawn wash counts again."""
        campaign = self._campaign
        local = dates.on_clock(event.time, campaign.utc_offset_minutes)
        time = dates.stamp(local)
        read = select(ReadingRow.time).join(MirrorRow).filter_by(campaign_id=campaign.id)
        known = dates.days_of(self._session.scalars(read.distinct()))
        if dates.first_far_day(known, [local.date()], days_after=dates.NEAR_DAYS):
            raise InputError(
                f"{dates.far_outside(local.date(), campaign.name, known)} "
                "Check the date. If it is right, first import the readings of that time."
            )
        names = [event.mirror] if event.mirror else self._mirrors
        logged = self._logged(event.kind, event.mirror)
        is_logged = bool(names) and all((time, name) in logged for name in names)
        if event.kind == "wash" and any(self.is_withdrawn(time, name) for name in names):
            self._add("restore-wash", time, event.mirror, "logged again")
        elif is_logged:
            raise InputError(
                f"campaign:{campaign.name} already has a {event.kind} of "
                f"{event.mirror or 'all mirrors'} at {dates.shown(time)}. "
                "If this was another, give its own time."
            )
        if not is_logged:
            self._session.add(
                EventRow(campaign_id=campaign.id, time=time, kind=event.kind, mirror=event.mirror)
            )
        return LoggedEvent(local, event.kind, event.mirror)

    def withdraw_wash(
        self, when: date, mirror: str | None, reason: str, *, undo: bool
    ) -> CorrectionRow:
        """Withdraws a wash that counts, or with `undo` restores one that does not."""
        logged = self._logged("wash", mirror)
        times = [time for time, name in logged if self.is_withdrawn(time, name) == undo]
        what = "withdrawn wash" if undo else "wash in force"
        if mirror is not None:
            what += f" for {mirror}"
        time = self._time_meant(when, times, what)
        return self._add("restore-wash" if undo else "withdraw-wash", time, mirror, reason)

    def exclude(
        self, when: date, mirror: str, reason: str, *, repeat: int | None, undo: bool
    ) -> CorrectionRow:
        """Excludes a reading with its repeats, or one repeat. With `undo` it counts again."""
        require_choice("mirror", mirror, self._mirrors)
        query = select(ReadingRow).join(MirrorRow)
        query = query.filter_by(campaign_id=self._campaign.id, name=mirror)
        readings = self._session.scalars(query.order_by(ReadingRow.id)).all()
        times = [each.time for each in readings if not undo or each.id in self.excluded]
        what = f"excluded reading of {mirror}" if undo else f"reading of {mirror}"
        time = self._time_meant(when, times, what)
        readings = [each for each in readings if each.time == time]
        where = f"{mirror} at {dates.shown(time)}"
        if repeat is not None:
            if not 1 <= repeat <= len(readings):
                raise InputError(f"--repeat must be from 1 to {len(readings)} for {where}.")
            readings = [readings[repeat - 1]]
        readings = [each for each in readings if (each.id in self.excluded) == undo]
        if not readings and undo:
            raise InputError(f"That reading of {where} is not excluded. Check --repeat.")
        if not readings:
            raise InputError(f"The reading of {where} is excluded already. --undo brings it back.")
        return self._add(
            "include" if undo else "exclude",
            time,
            mirror,
            reason,
            reading_ids=[each.id for each in readings],
            reflectances=[each.reflectance for each in readings],
        )

    def _time_meant(self, when: date, times: list[str], what: str) -> str:
        what = f"{what} in campaign:{self._campaign.name}"
        return dates.time_meant(when, times, self._campaign.utc_offset_minutes, what)


def _with_reason(record: CorrectionRow) -> str:
    where = f"{record.mirror or 'all mirrors'} at {dates.shown(str(record.time))}"
    return f"{where} ({record.reason})" if record.reason else where
