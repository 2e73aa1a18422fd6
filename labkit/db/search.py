"""Listing the scans that meet some conditions."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from sqlalchemy import ColumnElement, LargeBinary, Text, case, cast, func, or_, select
from sqlalchemy.orm import Session

from labkit.db import rows
from labkit.db.database import fold_case
from labkit.db.tables import MirrorRow, MirrorScanRow, SampleRow, ScanRow
from labkit.errors import InputError, require_choice
from labkit.spectrum import QUANTITIES

Moment = str | date
Condition = ColumnElement[bool]

_LISTED: tuple[Any, ...] = (
    ScanRow.id,
    SampleRow.name.label("sample"),
    ScanRow.name,
    ScanRow.role,
    ScanRow.quantity,
    ScanRow.status,
    ScanRow.points,
    ScanRow.simulated,
    ScanRow.collection,
    ScanRow.angle_deg,
    ScanRow.polarisation,
    ScanRow.side,
    SampleRow.thickness_mm,
    SampleRow.coated_side,
    ScanRow.instrument,
    ScanRow.measured_at,
    ScanRow.created_at,
    ScanRow.source,
    ScanRow.capture_id,
)
COLUMNS = tuple(each.key for each in _LISTED)
_STORED_QUANTITIES = (*QUANTITIES, "brdf", "btdf", "signal")
_DAYS_AGO = {"today": 0, "yesterday": 1}
_UTC_ENDING = "+00:00"
# Windows knows no time zone outside these years.
_FIRST_YEAR = 1971
_LAST_YEAR = 3000


def _parsed(name: str, text: str) -> date:
    """A day, or a datetime where the text has a time too."""
    written = text.strip()
    if written.lower() in _DAYS_AGO:
        return date.today() - timedelta(days=_DAYS_AGO[written.lower()])
    try:
        if len(written) <= len("2024-03-25"):
            return date.fromisoformat(written)
        return datetime.fromisoformat(written)
    except ValueError:
        raise InputError(
            f"{name} is '{text}'. Write it as 2024-03-25, 2024-03-25T08:30, today or yesterday."
        ) from None


def _instant(name: str, moment: Moment, time_of_day: time) -> datetime:
    """A day alone stands for its start or its end, whichever `time_of_day` is."""
    if not isinstance(moment, date):
        moment = _parsed(name, str(moment))
    if not _FIRST_YEAR <= moment.year <= _LAST_YEAR:
        raise InputError(f"{name} is in the year {moment.year}. Give a date from {_FIRST_YEAR} on.")
    if isinstance(moment, datetime):
        # Made anew, because a pandas Timestamp cannot convert itself to local time.
        return datetime.combine(moment.date(), moment.timetz())
    return datetime.combine(moment, time_of_day)


def _by_date(since: Moment | None, until: Moment | None) -> list[Condition]:
    when = func.coalesce(ScanRow.measured_at, ScanRow.created_at)

    def bound(instant: datetime) -> Any:
        """labkit's own times are UTC, but a file's are local. Each is compared in kind."""
        in_utc = f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%S}{_UTC_ENDING}"
        local = f"{instant.astimezone():%Y-%m-%dT%H:%M:%S}"
        is_utc = func.substr(when, -len(_UTC_ENDING)) == _UTC_ENDING
        return case((is_utc, in_utc), else_=local)

    start = None if since is None else _instant("since", since, time.min)
    end = None if until is None else _instant("until", until, time.max)
    if start is not None and end is not None and start.timestamp() > end.timestamp():
        raise InputError(f"since ({since}) is after until ({until}). Swap them.")
    conditions = []
    if start is not None:
        conditions.append(when >= bound(start))
    if end is not None:
        conditions.append(when <= bound(end))
    return conditions


def _by_quantity(quantity: str | Sequence[str]) -> Condition:
    words = quantity.split(",") if isinstance(quantity, str) else quantity
    wanted = [word.strip() for word in words]
    for word in wanted:
        require_choice("quantity", word, _STORED_QUANTITIES)
    return ScanRow.quantity.in_(wanted)


def _by_sample(pattern: str) -> Condition:
    """In any letter case. Only * and ? are special in the pattern."""
    name = SampleRow.name
    glob = pattern.replace("[", "[[]")
    # SQLite's lower() knows only ASCII. Calling Python is slower, so only other names go there.
    is_ascii = func.length(name) == func.length(cast(name, LargeBinary))
    folded_name = case((is_ascii, func.lower(name)), else_=func.fold_case(name))
    matches = [folded_name.bool_op("GLOB")(fold_case(glob))]
    if "?" in pattern:
        # Folding makes two letters of ß, and one ? must still stand for it.
        matches.append(name.bool_op("GLOB")(glob))
    return ScanRow.sample_id.in_(select(SampleRow.id).where(or_(*matches)))


def _by_campaign(session: Session, key: str) -> Condition:
    campaign = rows.campaign_row(session, key.removeprefix("campaign:"))
    scan_ids = select(MirrorScanRow.scan_id).join(MirrorRow)
    return ScanRow.id.in_(scan_ids.where(MirrorRow.campaign_id == campaign.id))


def _by_instrument(text: str) -> Condition:
    """A capture is found by its bench's name, or by what any of its instruments called itself."""
    identities = cast(ScanRow.details["instruments"], Text).icontains(text, autoescape=True)
    named = select(ScanRow.id).where(ScanRow.instrument.icontains(text, autoescape=True))
    identified = select(ScanRow.id).where(ScanRow.capture_id > 0, identities)
    return ScanRow.id.in_(named.union(identified))


def find_scans(
    session: Session,
    *,
    sample: str | None,
    campaign: str | None,
    quantity: str | Sequence[str] | None,
    instrument: str | None,
    since: Moment | None,
    until: Moment | None,
    ids: Sequence[int] | None,
    baselines: bool,
    last: int | None,
) -> list[dict[str, Any]]:
    """The rows of `Store.scans`, which describes the conditions, with each status as stored."""
    narrow: list[Condition] = []
    if ids is not None:
        narrow.append(ScanRow.id.in_(ids))
    if sample is not None:
        narrow.append(_by_sample(sample))
    if campaign is not None:
        narrow.append(_by_campaign(session, campaign))
    if instrument is not None:
        narrow.append(_by_instrument(instrument))

    conditions = [*narrow, *_by_date(since, until)]
    if not baselines:
        # Almost every scan matches the index on role. Beside a narrow condition, adding an empty
        # text keeps SQLite from being drawn to that index.
        role = ScanRow.role + "" if narrow else ScanRow.role
        conditions.append(role == "sample")
    if quantity is not None:
        conditions.append(_by_quantity(quantity))

    # The ids are chosen first, from indexes where they can be, so that only wanted rows are read.
    chosen = select(ScanRow.id).where(*conditions)
    if last is not None:
        chosen = chosen.order_by(ScanRow.id.desc()).limit(last)
    query = select(*_LISTED).join(SampleRow).where(ScanRow.id.in_(chosen.correlate(None)))
    found = session.connection().execute(query.order_by(ScanRow.id)).all()
    return [dict(zip(COLUMNS, row, strict=True)) for row in found]
