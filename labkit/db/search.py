"""Listing the scans that meet some conditions."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from typing import Any

from sqlalchemy import ColumnElement, Text, case, cast, func, or_, select
from sqlalchemy.orm import Session

from labkit.db import rows
from labkit.db.tables import MirrorRow, MirrorScanRow, SampleRow, ScanRow
from labkit.errors import InputError

Moment = str | date
_OF_SCAN = "name role quantity status points simulated collection angle_deg polarisation side"
_LISTED: tuple[Any, ...] = (
    ScanRow.id,
    SampleRow.name.label("sample"),
    *(getattr(ScanRow, name) for name in _OF_SCAN.split()),
    SampleRow.thickness_mm,
    SampleRow.coated_side,
    *(
        ScanRow.instrument,
        ScanRow.measured_at,
        ScanRow.created_at,
        ScanRow.source,
        ScanRow.capture_id,
    ),
)
COLUMNS = tuple(each.key for each in _LISTED)


def _instant(name: str, moment: Moment, day_time: time) -> datetime:
    """A day alone stands for its start or its end."""
    if isinstance(moment, str):
        try:
            moment = (date if len(moment.strip()) <= 10 else datetime).fromisoformat(moment.strip())
        except ValueError:
            raise InputError(
                f"{name} is '{moment}'. Write it as 2024-03-25 or 2024-03-25T08:30."
            ) from None
    if not 1971 <= moment.year <= 3000:  # Windows knows no time zone outside these.
        raise InputError(f"{name} is in the year {moment.year}. Give a date from 1971 on.")
    return moment if isinstance(moment, datetime) else datetime.combine(moment, day_time)


def _dated(since: Moment | None, until: Moment | None) -> list[ColumnElement[bool]]:
    """labkit's own times are UTC; an instrument's file gives local time with no zone. Each is compared in kind."""
    when = func.coalesce(ScanRow.measured_at, ScanRow.created_at)

    def bound(instant: datetime) -> Any:
        utc, local = (
            f"{each:%Y-%m-%dT%H:%M:%S}" for each in (instant.astimezone(UTC), instant.astimezone())
        )
        return case((func.substr(when, -6) == "+00:00", utc + "+00:00"), else_=local)

    if (
        since
        and until
        and _instant("since", since, time.min).timestamp()
        > _instant("until", until, time.max).timestamp()
    ):
        raise InputError(f"since ({since}) is after until ({until}). Swap them.")
    conditions = [] if since is None else [when >= bound(_instant("since", since, time.min))]
    return conditions + (
        [] if until is None else [when <= bound(_instant("until", until, time.max))]
    )


def _by_instrument(text: str) -> ColumnElement[bool]:
    """A capture is found by its bench's name, or by what any of its instruments called itself."""
    identities = cast(ScanRow.details["instruments"], Text).icontains(text, autoescape=True)
    named = select(ScanRow.id).where(ScanRow.instrument.icontains(text, autoescape=True))
    return ScanRow.id.in_(named.union(select(ScanRow.id).where(ScanRow.capture_id > 0, identities)))


def find_scans(
    session: Session,
    *,
    sample: str | None,
    campaign: str | None,
    quantity: str | None,
    instrument: str | None,
    since: Moment | None,
    until: Moment | None,
    ids: Sequence[int] | None,
    baselines: bool,
    last: int | None,
) -> list[dict[str, Any]]:
    narrow: list[ColumnElement[bool]] = [] if ids is None else [ScanRow.id.in_(ids)]
    if sample is not None:
        patterned = (
            [SampleRow.name.op("GLOB")(sample.replace("[", "[[]"))]
            if {"*", "?"} & set(sample)
            else []
        )
        narrow.append(
            ScanRow.sample_id.in_(
                select(SampleRow.id).where(or_(SampleRow.name == sample, *patterned))
            )
        )
    if campaign is not None:
        own = (
            MirrorRow.campaign_id
            == rows.campaign_row(session, campaign.removeprefix("campaign:")).id
        )
        narrow.append(ScanRow.id.in_(select(MirrorScanRow.scan_id).join(MirrorRow).where(own)))
    if instrument is not None:
        narrow.append(_by_instrument(instrument))
    # Beside a narrow condition, SQLite must not be drawn to the index on role, which almost every scan matches.
    role = ScanRow.role + "" if narrow else ScanRow.role
    conditions = [*narrow, *_dated(since, until), *([] if baselines else [role == "sample"])]
    conditions += [] if quantity is None else [ScanRow.quantity == quantity]
    # The ids are chosen first, from indexes where they can be, so that only the wanted rows are read.
    chosen = select(ScanRow.id).where(*conditions)
    if last is not None:
        chosen = chosen.order_by(ScanRow.id.desc()).limit(last)
    query = (
        select(*_LISTED)
        .join(SampleRow)
        .where(ScanRow.id.in_(chosen.correlate(None)))
        .order_by(ScanRow.id)
    )
    return [
        dict(zip(COLUMNS, row, strict=True)) for row in session.connection().execute(query).all()
    ]
