"""Adding what a log holds to a stored campaign, which may still be empty."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, replace
from datetime import timedelta
from typing import Any

from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session

from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.db import campaign_dates as dates
from labkit.db import corrections
from labkit.db.campaign_rows import mirror_facts, records_of, select_of_mirrors, select_weather
from labkit.db.log_matching import Match, Record, is_same, match_readings, spans, stored_spellings
from labkit.db.notice_codes import stored_notices, with_codes
from labkit.db.tables import (
    CampaignRow,
    CorrectionRow,
    EventRow,
    MirrorRow,
    MirrorScanRow,
    ReadingRow,
    TiltRow,
    WeatherRow,
)
from labkit.errors import InputError
from labkit.notices import Notice, as_notices, with_code, without_code

ADDED = ("readings", "mirrors", "events", "tilts", "weather", "facts")


class Extension:
    """One import. It raises before its transaction ends, so that a refused log leaves no trace.

    `is_known_log` and `are_known_files` say whether the log's file, and all the files given, were
    imported into this campaign before. Such a file must not undo what a later one corrected.
    """

    def __init__(
        self,
        session: Session,
        row: CampaignRow,
        log: Campaign,
        *,
        force: bool,
        is_known_log: bool,
        are_known_files: bool,
    ) -> None:
        self._session, self._row, self._log, self._force = session, row, log, force
        self._is_old_log = is_known_log and not force
        self._is_old_weather = are_known_files and not force
        self._source = log.origin.source or "The log"
        self._corrections = corrections.Corrections(session, row)
        mirrors = session.scalars(select(MirrorRow).filter_by(campaign_id=row.id))
        self._mirrors = {each.name: each for each in mirrors}
        self._spellings = stored_spellings([each.name for each in log.mirrors], list(self._mirrors))
        self._shift = timedelta(0)
        self._outdated = 0
        self.added: Counter[str] = Counter(dict.fromkeys(ADDED, 0))
        self.replaced: list[CorrectionRow] = []
        self.notices: list[Notice] = []

    def run(self) -> None:
        """Adds all that is new, and records each stored value that the log corrects."""
        stored = self._stored(select_of_mirrors(ReadingRow, self._row.id))
        self._take_clock(has_readings=bool(stored))
        instruments = self._log.readings.get("instrument")
        given = self._given(self._log.readings.assign(instrument=instruments))
        match = match_readings(stored, given)
        if stored and given:
            self._require_same_log(match, stored, given)
        self._take_settings()
        tilts = self._take_mirrors(stored, given)
        self._take_readings(match)
        new_tilts = self._take_tilts(tilts)
        new_events, absent_events = self._take_events()
        new_weather, has_all_weather = self._take_weather()
        self._require_near(stored, [*match.new, *new_events], [*new_tilts, *new_weather])
        self._take_scans()
        absent = [each for each in match.absent if each["id"] not in self._corrections.excluded]
        if match.agreeing and not self._is_old_log:
            self._note_absent([*absent, *absent_events], stored, given)
        self._note_changes()
        if not self._is_old_weather or self.added.total():
            self._take_origin(is_whole=not absent and has_all_weather)

    def _stored(self, query: Any) -> list[Record]:
        return [dict(each) for each in self._session.execute(query).mappings()]

    def _given(self, frame: Any) -> list[Record]:
        """The log's rows, on the campaign's clock and with its spelling of the mirrors."""
        records = records_of(frame.assign(time=frame["time"] + self._shift))
        if self._spellings and "mirror" in frame:
            for record in records:
                record["mirror"] = self._spellings.get(record["mirror"], record["mirror"])
        return records

    def _insert(self, table: Any, records: list[Record]) -> None:
        self.added[table.__tablename__] += len(records)
        if not records:
            return
        if table in (ReadingRow, TiltRow):
            records = [each | {"mirror_id": self._mirrors[each["mirror"]].id} for each in records]
        else:
            records = [each | {"campaign_id": self._row.id} for each in records]
        self._session.connection().execute(insert(table), records)

    def _refuse(self, cause: str) -> None:
        if not self._force:
            raise InputError(
                f"{self._source} does not look like more of campaign:{self._row.name}: {cause}. "
                "Nothing was stored. If it is another campaign, give it its own --name. If it is "
                "this one, add --force: its values then stand, and the old ones stay on record."
            )

    def _require_same_log(self, match: Match, stored: list[Record], given: list[Record]) -> None:
        if self._is_old_log:
            if match.new:
                self._refuse("this file was imported before, and was then read in another way")
            return
        if not spans(stored).keys() & spans(given).keys():
            self._refuse("they have no mirror in common")
        dispute = match.dispute(stored, given)
        if dispute:
            self._refuse(dispute)

    def _require_near(self, stored: list[Record], *groups: list[Record]) -> None:
        """The readings go first, since years of weather would bridge the gap to a wrong year."""
        read = dates.days_of(each["time"] for each in stored)
        known = read
        for records in groups:
            new = dates.days_of(each["time"] for each in records)
            far = dates.first_far_day(known, new, days_after=dates.LONGEST_PAUSE_DAYS)
            if far and read and not self._force:
                raise InputError(
                    f"{self._source}: {dates.far_outside(far, self._row.name, read)} Nothing was "
                    "stored. Correct the date, give another campaign its own --name, or add "
                    "--force if the campaign did pause for so long."
                )
            known = sorted({*known, *new})

    def _record(self, what: str, was: Any, now: Any, about: Record) -> None:
        record = CorrectionRow(
            campaign_id=self._row.id,
            kind="replace",
            time=about.get("time"),
            mirror=about.get("mirror"),
            reason=f"imported from {self._source}",
            details={"what": what, "was": was, "now": now},
        )
        self._session.add(record)
        self.replaced.append(record)

    def _changes(self, stored: Record, given: Record, *, is_old: bool) -> Record:
        """The given values to store, with a record of any that they replace. Blanks change none."""
        changes = {}
        for what, value in given.items():
            was = stored.get(what)
            if value is None or is_same(was, value):
                continue
            if was is None:
                self.added["facts"] += 1
            elif is_old:
                self._outdated += 1
                continue
            else:
                self._record(what, was, value, stored)
            changes[what] = value
        return changes

    def _update(self, table: Any, stored: Record, changes: Record) -> None:
        if changes:
            statement = update(table).filter_by(id=stored["id"]).values(changes)
            self._session.connection().execute(statement)

    def _take_clock(self, *, has_readings: bool) -> None:
        stored, given = self._row.utc_offset_minutes, self._log.utc_offset_minutes
        if stored is None:
            self._row.utc_offset_minutes = given
        if stored == given or not has_readings:
            return
        if stored is None or given is None:
            text = "Only one of them states a time zone, so both are taken to be on one clock."
        else:
            self._shift = timedelta(minutes=stored - given)
            text = f"Its times are moved by {stored - given:+d} minutes, to the campaign's clock."
        text = f"{self._source} is added to campaign:{self._row.name}. {text}"
        self.notices.append(Notice("campaign-clock-kept", text))

    def _take_settings(self) -> None:
        row, log = self._row, self._log
        if row.site and log.site and row.site.casefold() != log.site.casefold():
            self._refuse(f"its site is {log.site}, not {row.site}")
        dust_kinds = {row.settings.get("dust_kind"), log.settings.dust_kind} - {None}
        if len({str(kind).casefold() for kind in dust_kinds}) > 1:
            self._refuse(
                f"its dust is '{log.settings.dust_kind}', not '{row.settings['dust_kind']}'"
            )
        site = self._changes({"site": row.site}, {"site": log.site}, is_old=False)
        row.site = site.get("site", row.site)
        settings = self._changes(row.settings, asdict(log.settings), is_old=False)
        row.settings = row.settings | settings

    def _take_mirrors(self, stored: list[Record], given: list[Record]) -> list[Record]:
        """Returns the log's tilts, with those that show a mirror to have moved between the logs."""
        tilts = self._given(self._log.tilts)
        moving_then = spans(self._stored(select_of_mirrors(TiltRow, self._row.id)))
        moving_now, read_then, read_now = spans(tilts), spans(stored), spans(given)
        for mirror in self._log.mirrors:
            name = self._spellings.get(mirror.name, mirror.name)
            facts = mirror_facts(replace(mirror, name=name))
            row = self._mirrors.get(name)
            if row is None:
                self._mirrors[name] = MirrorRow(campaign_id=self._row.id, **facts)
                self._session.add(self._mirrors[name])
                self.added["mirrors"] += 1
                continue
            then, now = read_then.get(name), read_now.get(name)
            # Another tilt for other days is a move. For the same days it is a correction.
            if then and now and (now[0] > then[1] or now[1] < then[0]):
                has_moved = len({row.tilt_deg, mirror.tilt_deg} - {None}) > 1
                if has_moved or name in moving_then or name in moving_now:
                    for moving, span, tilt_deg in (
                        (moving_then, then, row.tilt_deg),
                        (moving_now, now, mirror.tilt_deg),
                    ):
                        if name not in moving and tilt_deg is not None:
                            tilts.append({"time": span[0], "mirror": name, "tilt_deg": tilt_deg})
                    facts["tilt_deg"] = None
            if name in moving_then:
                facts["tilt_deg"] = None
            was = {fact: getattr(row, fact) for fact in facts} | {"mirror": name}
            for fact, value in self._changes(was, facts, is_old=self._is_old_log).items():
                setattr(row, fact, value)
        self._session.flush()
        return tilts

    def _take_readings(self, match: Match) -> None:
        for stored, given in [*match.agreeing, *match.differing]:
            self._update(ReadingRow, stored, self._changes(stored, given, is_old=self._is_old_log))
        self._insert(ReadingRow, match.new)

    def _merge(
        self, table: Any, stored: list[Record], given: list[Record], *, is_old: bool
    ) -> list[Record]:
        """For a table with one row for each time, or each time and mirror. Returns the new rows."""
        waiting: dict[tuple[str, str | None], list[Record]] = {}
        for record in stored:
            waiting.setdefault((record["time"], record.get("mirror")), []).append(record)
        new = []
        for record in given:
            partners = waiting.get((record["time"], record.get("mirror")))
            if partners:
                partner = partners.pop(0)
                self._update(table, partner, self._changes(partner, record, is_old=is_old))
            else:
                new.append(record)
        self._insert(table, new)
        return new

    def _take_tilts(self, given: list[Record]) -> list[Record]:
        stored = self._stored(select_of_mirrors(TiltRow, self._row.id))
        given = [each for each in given if each["mirror"] in self._mirrors]
        return self._merge(TiltRow, stored, given, is_old=self._is_old_log)

    def _take_events(self) -> tuple[list[Record], list[Record]]:
        """Returns the new events, and the washes of earlier imports that this log lacks."""
        stored = self._session.scalars(select(EventRow).filter_by(campaign_id=self._row.id)).all()
        known = {(each.time, each.kind, each.mirror) for each in stored}
        given = [
            (
                dates.stamp(each.time + self._shift),
                each.kind,
                self._spellings.get(each.mirror or "", each.mirror),
            )
            for each in self._log.events
        ]
        new = [
            {"time": time, "kind": kind, "mirror": mirror, "is_imported": True}
            for time, kind, mirror in given
            if (time, kind, mirror) not in known
        ]
        self._insert(EventRow, new)
        lacking = known - set(given)
        absent = [
            {"time": each.time, "mirror": f"the wash of {each.mirror or 'all mirrors'}"}
            for each in stored
            if each.is_imported and (each.time, "wash", each.mirror) in lacking
            if each.kind == "wash" and not self._corrections.is_withdrawn(each.time, each.mirror)
        ]
        return new, absent

    def _take_weather(self) -> tuple[list[Record], bool]:
        """Returns the new rows, and whether the log has every stored one."""
        stored = self._stored(select_weather(self._row.id))
        given = self._given(self._log.weather)
        if with_code(as_notices(self._log.notes), "log-rain-total", "log-rain-total-guessed"):
            # A running total cannot show what fell before its first row, but the store may know.
            gauged = {each["time"] for each in stored if each["rain_mm"] is not None}
            for first in [each for each in given if each["rain_mm"] is not None][:1]:
                if first["time"] in gauged:
                    first["rain_mm"] = None
        self._require_same_gauge(stored, given)
        new = self._merge(WeatherRow, stored, given, is_old=self._is_old_weather)
        return new, len(given) - len(new) == len(stored)

    def _require_same_gauge(self, stored: list[Record], given: list[Record]) -> None:
        """Rain counts since the row before, so two records at other steps would count it twice."""
        rain_mm = "rain_mm"
        now = {each["time"]: each[rain_mm] for each in given if each[rain_mm] is not None}
        if not now:
            return
        first, last = min(now), max(now)
        gauged = [each for each in stored if each[rain_mm] is not None]
        within = [each for each in gauged if first <= each["time"] <= last]
        between = [each for each in within if each["time"] not in now and each[rain_mm] > 0]
        then = {each["time"]: each[rain_mm] for each in within}
        if not between:
            return
        end = max(then)
        if all(is_same(then.get(time, 0.0), now[time]) for time in now if time <= end):
            return
        self._refuse("its rain is logged at other times than the stored rain of the same days")
        for record in between:
            self._record(rain_mm, record[rain_mm], None, record)
            self._update(WeatherRow, record, {rain_mm: None})

    def _take_scans(self) -> None:
        for scan in self._log.scans:
            if scan.spectrum.origin.scan_id is None:
                raise InputError(f"{scan.spectrum.label} is not in the store. Import it first.")
            mirror = self._mirrors[self._spellings.get(scan.mirror, scan.mirror)]
            self._session.merge(
                MirrorScanRow(
                    mirror_id=mirror.id,
                    scan_id=scan.spectrum.origin.scan_id,
                    exposure_days=scan.exposure_days,
                )
            )

    def _note_absent(self, absent: list[Record], stored: list[Record], given: list[Record]) -> None:
        """A row whose date or mirror was corrected comes as a new one, and its old self stays."""
        first, last = min(each["time"] for each in given), max(each["time"] for each in given)
        is_from_the_start = first <= min(each["time"] for each in stored)
        lacking = [each for each in absent if is_from_the_start or first <= each["time"] <= last]
        if lacking:
            which = listed(f"{each['mirror']} at {dates.shown(each['time'])}" for each in lacking)
            text = f"{self._source} lacks rows that are stored, and that still count: {which}."
            self.notices.append(Notice("stored-rows-not-in-log", text))

    def _note_changes(self) -> None:
        if self._spellings:
            which = listed(f"{given} as {stored}" for given, stored in self._spellings.items())
            text = f"Mirrors keep their stored names: {which}."
            self.notices.append(Notice("stored-mirror-names-kept", text))
        if self.replaced:
            which = listed(map(corrections.replacement_text, self.replaced))
            text = f"{self._source} corrects {len(self.replaced)} stored value(s): {which}."
            self.notices.append(Notice("stored-values-replaced", text))
        if self._outdated:
            text = (
                f"{self._source} was imported before. It differs from {self._outdated} stored "
                "value(s), which stay. To go back to this file's, add --force."
            )
            self.notices.append(Notice("stored-values-kept", text))

    def _take_origin(self, *, is_whole: bool) -> None:
        """A log that holds all the campaign speaks for it. A part only adds to what was noted."""
        row, log = self._row, self._log
        notes = without_code(as_notices(log.notes), *corrections.NOTICE_CODES)
        origin = asdict(log.origin)
        if not is_whole:
            origin = dict(row.origin)
            notes = list(as_notices([*stored_notices(row.notes, origin["metadata"]), *notes]))
        origin["simulated"] = row.origin["simulated"] or log.origin.simulated
        row.origin = origin | {"metadata": with_codes(origin["metadata"], notes)}
        row.notes = list(notes)
