"""Which dates can belong to a campaign, and which stored time a typed one means."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from itertools import pairwise
from statistics import median

from labkit.analysis.soiling.campaign import listed
from labkit.errors import InputError

# A pause of a season is ordinary. A mistyped year lands about 365 days from where it belongs.
NEAR_DAYS = 60
LONGEST_PAUSE_DAYS = 180


def stamp(time: datetime) -> str:
    """A campaign's time as it is stored."""
    return time.isoformat(timespec="seconds")


def shown(time: str) -> str:
    """A stored time as a message gives it, and as --time takes it."""
    return time[:19].removesuffix(":00")


def days_of(times: Iterable[str]) -> list[date]:
    """The distinct days of stored times, in order."""
    return sorted(map(date.fromisoformat, {time[:10] for time in times}))


def first_far_day(known: list[date], new: list[date], *, days_after: int) -> date | None:
    """A new day that is far from the known ones, with no other new days to bridge the gap."""
    if not known:
        return None
    steps_days = [(later - earlier).days for earlier, later in pairwise(known)]
    two_visits_days = 2 * median(steps_days or [0])
    first, last = known[0], known[-1]
    for day in new:
        if (day - last).days > max(days_after, two_visits_days):
            return day
        last = max(last, day)
    for day in reversed(new):
        if (first - day).days > max(NEAR_DAYS, two_visits_days):
            return day
        first = min(first, day)
    return None


def far_outside(day: date, name: str, known: list[date]) -> str:
    """The cause, for an error."""
    return f"{day} is far outside campaign:{name}, which was read from {known[0]} to {known[-1]}."


def on_clock(time: datetime, utc_offset_minutes: int | None) -> datetime:
    """The time on a campaign's clock. If that has no known zone, the time stands as written."""
    if time.tzinfo is not None and utc_offset_minutes is not None:
        time = time.astimezone(timezone(timedelta(minutes=utc_offset_minutes)))
    return time.replace(tzinfo=None)


def time_meant(given: date, times: Iterable[str], utc_offset_minutes: int | None, what: str) -> str:
    """The one of the stored `times` that is on the given day, or at the given time."""
    choices = sorted(set(times))
    wanted = given.isoformat()
    if isinstance(given, datetime):
        exact = stamp(on_clock(given, utc_offset_minutes))
        if exact in choices:
            return exact
        wanted = shown(exact)
    found = [time for time in choices if time.startswith(wanted)]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"There is more than one {what} on {wanted}. Give --time as one of {listed(found)}."
        )
    if not choices:
        raise InputError(f"There is no {what}. Check the campaign's name and --mirror.")
    moment = datetime.fromisoformat(wanted)
    nearest = min(choices, key=lambda time: abs(datetime.fromisoformat(time) - moment))
    raise InputError(
        f"There is no {what} at {wanted}. Check --time: the nearest is at {shown(nearest)}."
    )
