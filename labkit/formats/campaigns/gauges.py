"""The ways that rain gauges log: amounts, rates, running totals and daily totals."""

from __future__ import annotations

import re

import pandas as pd

from labkit.formats.campaigns.log_table import LogTable

_HOUR = pd.Timedelta(hours=1)
# What a rate's heading says, and the hours that the rate is per.
_RATE_HOURS = {
    r"(?:/\s?|per.)min": 1 / 60,
    r"(?:intens|rate).*(?:/\s?|per.)d": 24,
    r"intens|rate|/\s?h|per.h|mm.h(?!ourly)": 1,
}
_SAYS_TOTAL = re.compile(r"cum|running|ytd|to.date|since.midnight")
_SAYS_DAILY = re.compile(r"daily|day|24.?h")
_LARGEST_TIP_MM = 1.0
# A step is a gap in the record if it is this many times the steps on both sides of it.
_GAP_STEPS = 2.5
# Real rain does not fall at exactly one rate for this long.
_STEADY = pd.Timedelta(hours=12)


def _from_rate(rain_mm_h: pd.Series, heading: str, table: LogTable) -> pd.Series:
    """Each rate lasts its own step. After a gap it lasts a step like those around it."""
    steps_h = rain_mm_h.index.to_series().diff() / _HOUR
    before_h = steps_h.shift().rolling(5, min_periods=1).median()
    after_h = steps_h[::-1].shift().rolling(5, min_periods=1).median()[::-1]
    around_h = pd.concat([before_h, after_h], axis=1).max(axis=1)
    is_gap = steps_h > _GAP_STEPS * around_h
    rain_mm = rain_mm_h * steps_h.mask(is_gap, around_h).bfill()
    # Rain on both sides of a gap, or only at its end, may have lasted all through it.
    began_at_its_end = (rain_mm_h.shift() == 0) & (rain_mm_h.shift(-1) > 0)
    if (rain_mm_h * steps_h)[~began_at_its_end].sum() > 2 * rain_mm.sum():
        table.note(
            "log-rain-steps-uneven",
            f"'{heading}' is a rate at uneven steps, so the amounts of rain may be far off.",
        )
    return rain_mm


def _from_total(total_mm: pd.Series, *, resets_daily: bool) -> pd.Series:
    """A fall to below half is a reset to zero. A smaller one is the gauge's jitter."""
    is_reset = total_mm < total_mm.shift() / 2
    if resets_daily:
        is_reset |= _opens_a_day(total_mm)
    highest_mm = total_mm.groupby(is_reset.cumsum()).cummax()
    return highest_mm.diff().fillna(0).mask(is_reset, total_mm)


def _opens_a_day(read: pd.Series) -> pd.Series:
    return read.index.to_series().dt.normalize().diff() > pd.Timedelta(0)


def _behaves_as_a_total(read: pd.Series) -> bool:
    """A total holds its level through dry hours, and falls only when it is reset."""
    levels = read[read > 0].nunique()
    if len(read) < 5 or (read.max() <= _LARGEST_TIP_MM and levels <= 2):
        return False  # Equal tips of the bucket.
    if read.nunique() == 1 and read.index.to_series().diff().median() > pd.Timedelta(days=1):
        return False  # A list of rains, each put down as the same rough amount.
    changes = read.diff()
    falls = changes < 0
    if not falls.any() and (read > 0).mean() > 0.5:
        return True
    holds = (changes == 0) & (read > 0)
    held = read.index.to_series().diff()[holds].groupby((changes != 0).cumsum()[holds]).sum()
    if holds.sum() < max(3, 2 * falls.sum()):
        return False
    if not falls.any():
        return bool(held.max() >= _STEADY)
    are_resets = (read < read.shift() / 2)[falls].all()
    at_midnight = _opens_a_day(read)[falls].all() and holds.shift(-1)[falls.shift(-1) == 1].any()
    is_daily = at_midnight and _rows_a_day(read) >= 12
    return bool(levels > 1 and (is_daily or (are_resets and held.max() >= _STEADY)))


def _rows_a_day(read: pd.Series) -> float:
    return len(read) / (1 + int(_opens_a_day(read).sum()))


def _from_amounts(read: pd.Series, heading: str, table: LogTable) -> pd.Series:
    opens_a_day = _opens_a_day(read)
    within_days = read.diff()[~opens_a_day].dropna()
    says_daily = bool(_SAYS_DAILY.search(heading)) and len(within_days) > 0
    if says_daily and (within_days == 0).all():
        table.note(
            "log-rain-daily", f"'{heading}' repeats each day's total, which is counted once."
        )
        return read.where(opens_a_day | (read.index == read.index[0]), 0)
    grows_each_day = bool((within_days >= 0).all()) and _rows_a_day(read) >= 4
    if _SAYS_TOTAL.search(heading) or (says_daily and grows_each_day):
        table.note("log-rain-total", f"'{heading}' is a running total, as its heading says.")
        is_daily = says_daily or "midnight" in heading
        return _from_total(read, resets_daily=is_daily and not _holds_over_midnight(read))
    if _behaves_as_a_total(read):
        code = "log-rain-total-guessed"
        table.note(code, f"'{heading}' is read as a running total.")
        return _from_total(read, resets_daily=False)
    return read


def _holds_over_midnight(read: pd.Series) -> bool:
    """Some gauges end their day just after midnight, or at nine."""
    return bool(((read.diff() == 0) & (read > 0) & _opens_a_day(read)).any())


def rain_since_the_row_before(logged: pd.Series, heading: str, table: LogTable) -> pd.Series:
    """The rain of each row in mm, from a gauge's column in mm, which is indexed by time."""
    read = logged[logged >= 0]  # Loggers write -9999 for no value.
    if len(read) < 2:
        return read.reindex(logged.index)
    for pattern, hours in _RATE_HOURS.items():
        if re.search(pattern, heading):
            rate_mm_h = logged.where(logged >= 0) / hours
            return _from_rate(rate_mm_h, heading, table)
    return _from_amounts(read, heading, table).reindex(logged.index)
