"""The model's account of a campaign: its dips, its cleanings, and which steps were dry."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.analysis.soiling.events import Cuts, Dip, Event
from labkit.analysis.soiling.layout import is_by_date, rain_log, rains_between, thinned, whole_log
from labkit.analysis.soiling.model.history import History, find_history
from labkit.analysis.soiling.model.log import Indices, Log, Mask
from labkit.analysis.soiling.model.rain import idle_rain_mm, wet_steps
from labkit.analysis.soiling.series import Series, stamp
from labkit.notices import Notice
from labkit.spectrum import FloatArray

# In points. Wind, dew and the instrument lift readings by up to about a point, and no model of ten
# readings can tell that from a rare cleaning. So one must be both likely and this large, as a rise
# or against the dust that was due. Cleanings that recur show their own pattern, and need less.
_SURE = 0.9
_LONE_RISE = 1.5
_LONE_SHORTFALL = 3.0
_LEAST_SHORTFALL = 0.5
_RECURRING_CLEANINGS = 4  # For each mirror. Half as many will do in a long log.
_RECURRING_SHARE = 0.1
_FEW_MIRRORS = 0.1  # As a share of all. So few hardly move the field's mean.
_VISITS_OF_A_LONG_LOG = 20
# Between visits this far apart, showers that nobody logs look like uneven dust, and in simulated
# logs they then hid up to half of it. Steady dust varies by less than its mean from day to day.
_DAYS_THAT_HIDE_SHOWERS = 4.0
_HIDDEN_BY_SHOWERS = 1.7


@dataclass(frozen=True)
class Account:
    """A campaign's `history`, and the most rain in a step that was seen to clean nothing."""

    history: History
    idle_rain_mm: float
    has_rain_record: bool

    @property
    def log(self) -> Log:
        return self.history.log

    @cached_property
    def shortfall(self) -> FloatArray:
        """How much less each step fell than the dust that was due, in points."""
        history = self.history
        due = history.parameters.rate * history.exposure * history.dusty_days
        return np.asarray(due - history.clean_drop)

    @cached_property
    def cleanings_recur(self) -> bool:
        """Whether unlogged cleanings are a habit of this site, such as a rota or showers."""
        quiet = self.log.is_quiet
        cleanings = float(self.history.cleaned[quiet & (self.shortfall > _LEAST_SHORTFALL)].sum())
        mirrors = len(np.unique(self.log.mirror[quiet]))
        if cleanings < _RECURRING_SHARE * quiet.sum():
            return False
        is_long = self.log.visit.max() >= _VISITS_OF_A_LONG_LOG
        needed = _RECURRING_CLEANINGS / 2 if is_long else _RECURRING_CLEANINGS
        return cleanings >= needed * max(mirrors, 1)

    @property
    def hidden_ratio(self) -> float:
        """How many times higher the rate may be, through cleanings that leave no clear trace."""
        parameters = self.history.parameters
        is_sparse = np.median(self.log.days[~self.log.is_first]) >= _DAYS_THAT_HIDE_SHOWERS
        is_uneven = parameters.walk > parameters.rate
        if is_sparse and is_uneven and not (self.has_rain_record or self.cleanings_recur):
            return max(self.history.rival_ratio, _HIDDEN_BY_SHOWERS)
        return self.history.rival_ratio

    @cached_property
    def unlogged(self) -> Mask:
        """The steps that are reported as holding a cleaning which nobody logged."""
        cleaned = self.history.cleaned * self.log.is_quiet
        if self.cleanings_recur:
            return (cleaned > 0.5) & (self.shortfall > _LEAST_SHORTFALL)
        is_large = (-self.log.drop > _LONE_RISE) | (self.shortfall > _LONE_SHORTFALL)
        return np.asarray((cleaned > _SURE) & is_large)

    @cached_property
    def dry(self) -> FloatArray:
        """Each step's chance of holding no cleaning that the log lacks."""
        if self.cleanings_recur:
            return 1 - self.history.cleaned
        return (~self.unlogged).astype(float)

    @property
    def not_dry(self) -> Mask:
        return np.asarray(~self.log.is_first & (~self.log.is_quiet | self.unlogged))


def account_of(campaign: Campaign, all_series: list[Series], washed: list[FloatArray]) -> Account:
    """Fits the model. `washed` is what `logged_washes` gave, and some series has two readings."""
    log = thinned(whole_log(campaign, all_series, washed), all_series)
    history = find_history(log)
    idle_mm = idle_rain_mm(history)
    if idle_mm:
        cleaning_rain_mm = np.where(log.rain_mm > idle_mm, log.rain_mm, 0.0)
        history = find_history(replace(log, rain_mm=cleaning_rain_mm))
    return Account(history, idle_mm, bool(campaign.weather["rain_mm"].notna().any()))


def without_dips(account: Account, all_series: list[Series]) -> list[Series]:
    """The series, less the readings that the model takes for passing dips."""
    dips = account.history.dips
    kept = list(all_series)
    for mirror in np.unique(dips.mirror).tolist():
        series = all_series[mirror]
        kept[mirror] = series.without(np.isin(series.day, dips.day[dips.mirror == mirror]))
    return kept


def cuts_of(account: Account, all_series: list[Series]) -> list[Cuts]:
    """Where each of the series, without its dips, is split."""
    log = account.log
    all_cuts = [np.zeros(max(len(series.day) - 1, 0), dtype=bool) for series in all_series]
    for row in np.flatnonzero(account.not_dry).tolist():
        mirror = log.mirror[row]
        first, last = np.searchsorted(all_series[mirror].day, log.day[row - 1 : row + 1])
        all_cuts[mirror][first:last] = True
    return all_cuts


def by_visit(log: Log, wanted: Mask) -> Iterator[Indices]:
    """The wanted rows of each visit that has any, in order of time."""
    rows = np.flatnonzero(wanted)
    rows = rows[np.argsort(log.visit[rows], kind="stable")]
    if len(rows):
        yield from np.split(rows, np.flatnonzero(np.diff(log.visit[rows])) + 1)


def _names(log: Log, rows: Indices, all_series: list[Series]) -> tuple[str, ...]:
    return tuple(all_series[mirror].mirror.name for mirror in np.unique(log.mirror[rows]))


def dips_of(account: Account, all_series: list[Series], notes: list[Notice]) -> list[Dip]:
    """The passing dips, by visit. `all_series` are without them."""
    dips = account.history.dips
    expected = [
        100 * np.interp(day, all_series[mirror].day, all_series[mirror].reflectance)
        for mirror, day in zip(dips.mirror, dips.day, strict=True)
    ]
    depth = np.array(expected) - dips.value
    found = [
        Dip(float(dips.day[rows].min()), _names(dips, rows, all_series), float(depth[rows].mean()))
        for rows in by_visit(dips, np.ones(len(dips), dtype=bool))
    ]
    if found:
        text = (
            f"{len(dips)} reading(s) stand apart from those before and after, as dew or a dropping "
            f"makes them, and are left out: {listed(stamp(dip.day) for dip in found)}."
        )
        is_common = len(dips) > 0.25 * (len(dips) + len(account.log))
        notes.append(Notice("many-passing-dips" if is_common else "passing-dips", text))
    return found


def last_reading_notices(account: Account, all_series: list[Series]) -> list[Notice]:
    """Only a later reading tells dew from a storm, so a sudden last drop is in doubt either way."""
    log, dips = account.log, account.history.dips
    last_days = np.array([all_series[mirror].day[-1] for mirror in dips.mirror])
    left_out = _names(dips, np.flatnonzero(dips.day > last_days), all_series)
    is_last = np.roll(log.is_first, -1) & ~log.is_first
    is_sudden = (account.history.storm > 0.5) & (account.shortfall < -_LONE_RISE)
    counted = _names(log, np.flatnonzero(is_last & is_sudden), all_series)
    if len(left_out) + len(counted) <= _FEW_MIRRORS * is_last.sum():
        return []
    taken = "dust, but may be dew" if len(counted) > len(left_out) else "dew, but may be dust"
    text = (
        f"The last reading of {listed([*left_out, *counted])} is far below the one before. "
        f"It is taken for {taken}."
    )
    return [Notice("last-reading-low", text)]


def unlogged_cleanings(
    account: Account, all_series: list[Series], notes: list[Notice]
) -> list[Event]:
    """An event for each visit at which mirrors had been cleaned with nothing on record."""
    log = account.log
    read = np.bincount(log.visit, log.is_quiet)
    events = []
    for rows in by_visit(log, account.unlogged):
        is_all = len(rows) == read[log.visit[rows[0]]] == len(np.unique(log.mirror))
        names = () if is_all else _names(log, rows, all_series)
        rise_pp = -float(np.median(log.drop[rows]))
        events.append(Event(float(log.day[rows].min()), "cleaning", names, rise_pp=rise_pp))
    if events:
        text = (
            f"The rise at {listed(stamp(event.day) for event in events)} is taken as a cleaning, "
            "though none is on record."
        )
        notes.append(Notice("unlogged-cleaning", text))
    return events


def cleaning_rains(campaign: Campaign, account: Account, notes: list[Notice]) -> list[Event]:
    """An event for each step in which logged rain removed dust."""
    log = account.log
    rain_days, rain_mm = rain_log(campaign)
    by_date = is_by_date(rain_days, log.day)
    unclaimed = np.ones(len(rain_days), dtype=bool)
    steps = list(by_visit(log, wet_steps(account.history)))
    events, unclear = [], []
    # A rain with a date but no hour goes to the step that it changed most.
    for rows in sorted(steps, key=lambda rows: -np.median(account.shortfall[rows])):
        since, until = np.median(log.day[rows - 1]), log.day[rows].min()
        ends = np.array([since]), np.median(log.day[rows], keepdims=True)
        first, last = (int(each[0]) for each in rains_between(rain_days, *ends, by_date=by_date))
        wet = np.arange(first, last)[unclaimed[first:last]]
        unclaimed[wet] = False
        if not len(wet):
            continue
        day = float(rain_days[wet[0]] if since < rain_days[wet[0]] <= until else until)
        rise_pp = -float(np.median(log.drop[rows]))
        if rise_pp > 0 or account.history.cleaned[rows].mean() > _SURE:
            total_mm = float(rain_mm[wet].sum())
            amount_mm = None if np.isnan(total_mm) else total_mm
            events.append(Event(day, "rain", rise_pp=rise_pp, rain_mm=amount_mm))
        else:
            unclear.append(stamp(day))
    if unclear:
        text = (
            f"Rain at {listed(sorted(unclear))} did not raise the readings. It may still have "
            "removed some dust, so those steps are left out of the rates."
        )
        notes.append(Notice("rainy-steps-left-out", text))
    if account.idle_rain_mm:
        text = (
            f"Rain of up to {account.idle_rain_mm:.3g} mm between two readings cleaned nothing, "
            "so those steps count as dry."
        )
        notes.append(Notice("rain-is-idle", text))
    return events
