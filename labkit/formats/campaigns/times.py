"""Times as people type them. Whether the day or the month comes first is never guessed."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

from dateutil import parser

from labkit.errors import FileError
from labkit.notices import Notice

_EXCEL_EPOCH = datetime(1899, 12, 30)
_YEAR_FIRST = re.compile(
    r"(\d{4})\s?[-/.년年]\s?(\d{1,2})\s?[-/.월月]\s?(\d{1,2})(?!\d)[.일日]?(.*)"
    r"|((?:19|20)\d\d)(\d\d)(\d\d)((?:[ T].*)?)"
)
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.]\s?(\d{1,2})[-/.]\s?(\d{4}|\d{2})(?![\d:])(.*)")
# Abbreviations that name several zones, such as CST and IST, are not here.
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "sast": 2},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "jst": 9, "kst": 9},
    **{"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_ZONE_NAME = "|".join(_ZONE_HOURS)
_OFFSET = r"[+-]\d\d?(?::?\d\d)?"
_ZONE = rf"(?:(?:utc|gmt) ?)?{_OFFSET}|{_ZONE_NAME}"
_CLOCK = re.compile(
    r"[ ,T]*(?:(오전|오후|午前|午後)?\s?(\d{1,2})(?:[:.h](\d\d))?(?::(\d\d)(?:[.,]\d+)?)?"
    r"\s?([ap])?\.?(?:(?<=[ap.])m\.?)?)?"
    rf"\s?({_ZONE})?",
    re.IGNORECASE,
)


def _zone(text: str) -> timezone:
    """From 'Z', 'AEST', or an offset such as '+09:30' or 'UTC+10'."""
    offset = re.search(r"([+-])(\d\d?):?(\d\d)?$", text)
    if not offset:
        return timezone(timedelta(hours=_ZONE_HOURS[text.lower()]))
    size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return timezone(-size if offset[1] == "-" else size)


def zone_named_in(text: str, *, is_title: bool = False) -> timezone | None:
    """The zone in a heading such as 'Time (UTC+10)', or a title such as 'All times in UTC'."""
    lead = r"\btime[a-z :=(]{0,20}?" if is_title else ""
    pattern = rf"{lead}(?<![a-z])((?:utc|gmt) ?{_OFFSET}|{_ZONE_NAME})(?![a-z0-9])"
    found = re.search(pattern, text, re.IGNORECASE)
    try:
        return _zone(found[1]) if found else None
    except ValueError:
        return None


def _at_clock(day: datetime, clock: str) -> datetime | None:
    parts = _CLOCK.fullmatch(clock.strip())
    if not parts:
        return None
    asian_half, hour, minute, second, half, zone = parts.groups()
    hours, minutes, seconds = int(hour or 0), int(minute or 0), int(second or 0)
    if half or asian_half:
        hours %= 12
        if half in ("p", "P") or asian_half in ("오후", "午後"):
            hours += 12
    if hours > 24 or minutes > 59 or seconds > 59:
        return None
    if zone and not hour and zone[0] == "-":
        return None  # In 2024-03-05-08:30 the dash parts the date from its hour.
    if zone and hour:
        day = day.replace(tzinfo=_zone(zone))
    return day + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year
    return 2000 + year if year < 70 else 1900 + year


def _parse(text: str, day_first: bool) -> datetime | None:
    parts = _YEAR_FIRST.fullmatch(text)
    if parts:
        year, month, day, clock = (each for each in parts.groups() if each is not None)
        return _at_clock(datetime(int(year), int(month), int(day)), clock)
    parts = _YEAR_LAST.fullmatch(text)
    if parts:
        day, month = parts.group(1, 2) if day_first else parts.group(2, 1)
        return _at_clock(datetime(_full_year(parts[3]), int(month), int(day)), parts[4])
    if re.fullmatch(r"[3-6]\d{4}(?:[.,]\d+)?", text):  # An Excel date that lost its format.
        return _EXCEL_EPOCH + timedelta(minutes=round(float(text.replace(",", ".")) * 1440))
    if re.search(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text, re.IGNORECASE):
        zoned = re.fullmatch(rf"(.*:\d\d(?: ?[ap]m)?) ?({_ZONE})", text, re.IGNORECASE)
        zone = _zone(zoned[2]) if zoned else None
        text = zoned[1] if zoned else text
        # With two defaults, a missing year or day shows as a difference.
        one, other = (
            parser.parse(text, default=datetime(year, 1, year - 2000), dayfirst=True, ignoretz=True)
            for year in (2001, 2002)
        )
        return one.replace(tzinfo=zone) if one == other else None
    return None


def _settle_order(where: str, texts: list[str], day_first: bool | None) -> bool:
    """Whether the day comes first. A number above 12 settles it, and otherwise the user must."""
    matches = filter(None, map(_YEAR_LAST.fullmatch, texts))
    found = [(int(parts[1]), int(parts[2]), parts.string) for parts in matches]
    days_first = next((text for first, second, text in found if second <= 12 < first), None)
    months_first = next((text for first, second, text in found if first <= 12 < second), None)
    if days_first and months_first:
        raise FileError(
            f"{where} mixes day-first ('{days_first}') and month-first ('{months_first}') dates. "
            "Write them all one way."
        )
    if day_first is not None:
        against = months_first if day_first else days_first
        if against:
            flag = "--day-first" if day_first else "--month-first"
            raise FileError(f"{where}: '{against}' does not fit {flag}. Leave that flag out.")
        return bool(day_first)
    either_way = next((text for first, second, text in found if first != second), None)
    if either_way and not (days_first or months_first):
        raise FileError(
            f"{where}: dates such as '{either_way}' can be read two ways. "
            "Add --day-first or --month-first."
        )
    return bool(days_first)


def _span_days(dates: list[tuple[int, int, int]]) -> float:
    try:
        days = [datetime(2000 + year, month, day) for year, month, day in dates]
    except ValueError:
        return math.inf
    return (max(days) - min(days)).days


def _with_years_first(where: str, texts: dict[str, str], notes: list[Notice]) -> dict[str, str]:
    """24/03/10, 24/03/11, 24/03/12 are three days, not one day in each of three years."""
    matches = {cell: _YEAR_LAST.fullmatch(text) for cell, text in texts.items()}
    short = {cell: parts for cell, parts in matches.items() if parts}
    if not short or any(len(parts[1]) != 2 or len(parts[3]) != 2 for parts in short.values()):
        return texts
    fields = [(int(parts[1]), int(parts[2]), int(parts[3])) for parts in short.values()]
    if_day_first = _span_days([(year, month, day) for day, month, year in fields])
    if_month_first = _span_days([(year, month, day) for month, day, year in fields])
    if 5 * _span_days(fields) >= min(if_day_first, if_month_first):
        return texts
    example = next(iter(short))
    text = f"{where}: dates such as '{example}' are read with the year first; see --day-first."
    notes.append(Notice("log-year-first", text))
    return texts | {cell: "20" + texts[cell] for cell in short}


def _refuse_half_converted(where: str, texts: list[str]) -> None:
    """Excel turns 05/03 into a date in its own order, and leaves 13/03 as text."""
    converted = [text for text in texts if re.match(r"\d{4}-\d\d-\d\dT", text)]
    typed = next((text for text in texts if _YEAR_LAST.fullmatch(text)), None)
    if typed and converted and all(int(text[8:10]) <= 12 for text in converted):
        raise FileError(
            f"{where} mixes real dates with dates as text ('{typed}'), so a spreadsheet may have "
            "swapped days and months. Check them, and write them all as 2024-03-25."
        )


def parse_zoned_times(
    where: str,
    cells: Iterable[str],
    day_first: bool | None,
    notes: list[Notice],
    stated_zone: timezone | None = None,
) -> tuple[dict[str, datetime | None], int | None]:
    """Each distinct cell's time, or None where it is none, and their offset from UTC in minutes.

    `where` names the cells in messages. `day_first` settles dates such as 03/04/2024. Times with
    zones are put on the first one's clock. What was assumed is added to `notes`.
    `stated_zone` is that of a heading, for cells that have none of their own.
    """
    texts = {
        cell: " ".join(unicodedata.normalize("NFKC", cell).split()) for cell in dict.fromkeys(cells)
    }
    _refuse_half_converted(where, list(texts.values()))
    if day_first is None:
        texts = _with_years_first(where, texts, notes)
    order = _settle_order(where, list(texts.values()), day_first)
    times: dict[str, datetime | None] = {}
    for cell, text in texts.items():
        try:
            times[cell] = _parse(text, order)
        except (ValueError, OverflowError):
            times[cell] = None
    offsets = dict.fromkeys(time.utcoffset() for time in times.values() if time)
    zone = next((timezone(offset) for offset in offsets if offset is not None), None)
    if len(offsets) > 1:
        text = f"{where} mixes time zones; all times are given in {zone}."
        notes.append(Notice("log-mixed-time-zones", text))
    for cell, time in times.items():
        if time and time.tzinfo:
            times[cell] = time.astimezone(zone).replace(tzinfo=None)
    zone = zone or stated_zone
    return times, None if zone is None else round(zone.utcoffset(None).total_seconds() / 60)


def parse_times(
    where: str, cells: Iterable[str], day_first: bool | None, notes: list[Notice]
) -> dict[str, datetime | None]:
    """As `parse_zoned_times`, without the offset."""
    return parse_zoned_times(where, cells, day_first, notes)[0]
