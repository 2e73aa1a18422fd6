"""Where a series must be split: logged washes, and cleanings that the readings and the rain show.

A significance test alone misleads, because all mirrors can rise together with the instrument. So a
cleaning is logged rain with any rise of the median mirror, or a median rise above 1.5 points.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.analysis.soiling.series import SECONDS_PER_DAY, Series, stamp, to_days, to_time
from labkit.notices import Notice
from labkit.spectrum import FloatArray

# Rises of reflectance, as fractions.
_NOTABLE_RISE = 0.003
_CLEANING_RISE = 0.015
_LONE_CLEANING_RISE = 0.03
# Rises that stay in a series lower its rate by about the share of its falls that they undo. Slopes
# in the open database are good to about a quarter. At a half, the rate is out by a factor of two.
_SHARE_THAT_BIASES = 0.25
_SHARE_THAT_HIDES = 0.5
_MIN_RAIN_MM = 0.1
# In days. Times are whole seconds, so the second one absorbs rounding and nothing else.
_ONE_SECOND = 1 / SECONDS_PER_DAY
_INSTANT = _ONE_SECOND / 10
# For normal noise: σ over the median absolute deviation, and a median's error over a mean's.
_SIGMA_PER_MAD = 1.4826
_MEDIAN_ERROR_FACTOR = 1.25

Cuts = NDArray[np.bool_]
"""For each step between two of a mirror's readings, whether it was cleaned in it."""


@dataclass(frozen=True)
class Event:
    """A `wash` (logged), a `rain`, or a `cleaning` (seen in the readings alone).

    `day` counts from 2000-01-01. No `mirrors` means all. `rise_pp` is in percentage points.
    """

    day: float
    kind: str
    mirrors: tuple[str, ...] = ()
    rise_pp: float | None = None
    rain_mm: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """An entry of `events` in the JSON."""
        return {
            "time": to_time(self.day),
            "kind": self.kind,
            "mirrors": self.mirrors,
            "rise_pp": self.rise_pp,
            "rain_mm": self.rain_mm,
        }


@dataclass(frozen=True)
class _Round:
    """One round of the mirrors: each one's rise since its reading before, and the median rise."""

    start_day: float
    end_day: float
    rises: FloatArray
    rise: float


def _cut_at(series: Series, cuts: Cuts, day: float) -> None:
    """A reading at the very time of a cleaning counts as after it."""
    step = int(np.searchsorted(series.day, day - _INSTANT)) - 1
    if 0 <= step < len(cuts):
        cuts[step] = True


def _step_after_reading(series: Series, wash_day: float) -> int | None:
    """The step in which a wash shows, if the reading at its time was taken before it.

    A wash logged on a reading's row, or by date alone, may have come before or after that reading.
    """
    window = 1.0 if wash_day == np.floor(wash_day) else _ONE_SECOND
    start, end = np.searchsorted(series.day, [wash_day - _INSTANT, wash_day + window - _INSTANT])
    rises = np.diff(series.reflectance[start : end + 1])
    rise_before = 0.0
    if 0 < start < len(series.day):
        rise_before = series.reflectance[start] - series.reflectance[start - 1]
    if len(rises) and rises.max() > max(rise_before, 0) + _NOTABLE_RISE:
        return int(start + rises.argmax())
    return None


def _logged_washes(
    campaign: Campaign, all_series: list[Series], all_cuts: list[Cuts], notes: list[Notice]
) -> list[Event]:
    place_of = {series.mirror.name: place for place, series in enumerate(all_series)}
    with_readings = {series.mirror.name for series in all_series if len(series.day)}
    washed: dict[float, list[str | None]] = {}
    for event in campaign.events:
        if event.kind == "wash":
            washed.setdefault(float(to_days(event.time)), []).append(event.mirror)
    events = []
    read_first = []
    for day, names in washed.items():
        if None in names:
            places = list(place_of.values())
        else:
            places = [place_of[name] for name in names if name in place_of]
        for place in places:
            step = _step_after_reading(all_series[place], day)
            if step is None:
                _cut_at(all_series[place], all_cuts[place], day)
            else:
                all_cuts[place][step] = True
                read_first.append(stamp(day))
        if None in names or with_readings <= set(names):
            events.append(Event(day, "wash"))
        else:
            events.append(Event(day, "wash", tuple(dict.fromkeys(map(str, names)))))
    if read_first:
        text = (
            f"The reading at the wash of {listed(read_first)} was taken before it, "
            "going by the rise that follows."
        )
        notes.append(Notice("read-before-wash", text))
    return events


def _round_starts(all_series: list[Series]) -> FloatArray:
    """A technician reads the mirrors one after another; readings close in time make one round."""
    days = np.unique(np.concatenate([series.day for series in all_series]))
    steps = np.concatenate([np.diff(series.day) for series in all_series])
    shortest = np.quantile(steps, 0.1, method="lower")
    starts = [days[0]]
    for day in days[1:]:
        if day - starts[-1] > 0.5 * shortest:
            starts.append(day)
    return np.array(starts)


def _uncut_steps(all_series: list[Series], all_cuts: list[Cuts]) -> FloatArray:
    """A column for each step with no cleaning so far. Its rows are: since, until, and the rise."""
    pieces = []
    for series, cuts in zip(all_series, all_cuts, strict=True):
        steps = np.array([series.day[:-1], series.day[1:], np.diff(series.reflectance)])
        pieces.append(steps[:, ~cuts])
    return np.concatenate(pieces, axis=1)


def _rounds(steps: FloatArray, starts: FloatArray) -> list[_Round]:
    in_order = steps[:, np.argsort(steps[1], kind="stable")]
    rounds = []
    for since, until, rises in np.split(in_order, np.searchsorted(in_order[1], starts), axis=1):
        if len(rises):
            start_day = float(np.median(since)) + _INSTANT
            rounds.append(_Round(start_day, float(until.min()), rises, float(np.median(rises))))
    return rounds


def rain_log(campaign: Campaign) -> tuple[FloatArray, FloatArray]:
    """The days on which it rained, and how much in mm: NaN for rain that was only written down."""
    wet = campaign.weather[campaign.weather["rain_mm"] > 0]
    written = [event.time for event in campaign.events if event.kind == "rain"]
    days = np.concatenate([to_days(wet["time"]), to_days(written)])
    amounts = np.concatenate([wet["rain_mm"].to_numpy(), np.full(len(written), np.nan)])
    order = np.argsort(days)
    return days[order], amounts[order]


def _robust_noise(values: FloatArray) -> float:
    """A standard deviation that a few cleanings do not inflate, or 0 from too few values."""
    if len(values) < 6:
        return 0.0
    return float(_SIGMA_PER_MAD * np.median(np.abs(values - np.median(values))))


def _noise_of_a_round(rounds: list[_Round]) -> float:
    """How far a round's median change strays by reading noise alone."""
    errors = [
        _MEDIAN_ERROR_FACTOR * np.std(each.rises, ddof=1) / np.sqrt(len(each.rises))
        for each in rounds
        if len(each.rises) >= 3
    ]
    if errors:
        return float(np.median(errors))
    return _robust_noise(np.array([each.rise for each in rounds]))


def _rains_within(visit: _Round, rain_days: FloatArray, *, by_date: bool) -> NDArray[np.intp]:
    start, end = visit.start_day, visit.end_day
    if by_date:
        start = np.floor(start) - _ONE_SECOND
        end = np.floor(end) + 1 - _ONE_SECOND
    first, last = np.searchsorted(rain_days, [start, end + _INSTANT])
    return np.arange(first, last)


def _rose_together(visit: _Round) -> bool:
    if visit.rise <= _NOTABLE_RISE or (visit.rises > 0).mean() < 0.8:
        return False
    return len(visit.rises) > 1 or visit.rise > _CLEANING_RISE


def _common_rise_notice(risen: list[_Round], rounds: list[_Round]) -> Notice:
    fallen = -sum(min(each.rise, 0) for each in rounds)
    biases = sum(each.rise for each in risen) > _SHARE_THAT_BIASES * fallen
    times = sorted(f"{stamp(each.end_day)} (+{100 * each.rise:.2f} points)" for each in risen)
    return Notice(
        "large-common-rise" if biases else "small-common-rise",
        f"The mirrors rose together, with no cleaning on record, at {listed(times)}. "
        "Dew, wind or the instrument may be the cause; the series is not split there.",
    )


def _common_cleanings(
    campaign: Campaign, all_series: list[Series], all_cuts: list[Cuts], notes: list[Notice]
) -> list[Event]:
    steps = _uncut_steps(all_series, all_cuts)
    if not steps.size:
        return []
    rounds = _rounds(steps, _round_starts(all_series))
    threshold = max(_CLEANING_RISE, 4 * _noise_of_a_round(rounds))
    rain_days, rain_mm = rain_log(campaign)
    # With dates but no hours, a rain may have come before or after that day's reading. The larger
    # rise claims it.
    by_date = not (rain_days % 1).any() or not (steps[:2] % 1).any()
    unclaimed = np.ones(len(rain_days), dtype=bool)
    events = []
    risen = []
    idle_rains = []
    for visit in sorted(rounds, key=lambda each: -each.rise):
        wet = _rains_within(visit, rain_days, by_date=by_date)
        wet = wet[unclaimed[wet]]
        unclaimed[wet] = False
        total_mm = float(rain_mm[wet].sum())
        only_written = np.isnan(total_mm)
        rained = only_written or total_mm >= _MIN_RAIN_MM
        if rained and visit.rise > 0:
            day = float(rain_days[wet[0]])
            if not visit.start_day <= day <= visit.end_day:
                day = visit.end_day
            amount_mm = None if only_written else total_mm
            events.append(Event(day, "rain", rise_pp=100 * visit.rise, rain_mm=amount_mm))
        elif visit.rise > threshold:
            events.append(Event(visit.end_day, "cleaning", rise_pp=100 * visit.rise))
        elif rained:
            idle_rains.append(stamp(rain_days[wet[0]]))
        elif _rose_together(visit):
            risen.append(visit)
    for event in events:
        for series, cuts in zip(all_series, all_cuts, strict=True):
            _cut_at(series, cuts, event.day)
    if risen:
        notes.append(_common_rise_notice(risen, rounds))
    if idle_rains:
        text = (
            f"Rain at {listed(sorted(idle_rains))} did not raise the readings, "
            "so the series is not split there."
        )
        notes.append(Notice("rain-in-dry-interval", text))
    return events


def _was_wiped(values: FloatArray, step: int) -> bool:
    """Whether the rise in this step is large, lasting, and back to about the mirror's best."""
    rise = values[step + 1] - values[step]
    was_low = values[step + 1] - values[max(step - 1, 0)] > rise / 2
    stays_high = values[min(step + 2, len(values) - 1)] - values[step] > rise / 2
    is_clean = values[step + 1] > values.max() - _CLEANING_RISE
    return bool(rise > _LONE_CLEANING_RISE and was_low and stays_high and is_clean)


def _lone_cleanings(
    all_series: list[Series], all_cuts: list[Cuts], notes: list[Notice]
) -> list[Event]:
    """Mirrors that were wiped one at a time."""
    events = []
    unexplained = []
    risen = 0.0
    for series, cuts in zip(all_series, all_cuts, strict=True):
        rises = np.diff(series.reflectance)
        threshold = max(_CLEANING_RISE, 4 * _robust_noise(rises))
        for step in np.flatnonzero((rises > threshold) & ~cuts).tolist():
            name = series.mirror.name
            day = float(series.day[step + 1])
            if _was_wiped(series.reflectance, step):
                cuts[step] = True
                events.append(Event(day, "cleaning", (name,), rise_pp=100 * float(rises[step])))
            else:
                unexplained.append(f"{name} at {stamp(day)}")
                risen += rises[step]
    if unexplained:
        _, _, rises = _uncut_steps(all_series, all_cuts)
        hides = risen > _SHARE_THAT_HIDES * -rises[rises < 0].sum()
        text = (
            "Single mirrors rose by over 1.5 points with no cleaning on record, "
            f"and are not split: {listed(unexplained)}."
        )
        notes.append(Notice("lone-rises-hide-soiling" if hides else "lone-rise", text))
    return events


def find_cleanings(
    campaign: Campaign, all_series: list[Series], notes: list[Notice]
) -> tuple[list[Event], list[Cuts]]:
    """The cleanings in order of time, and where they cut each series. Doubts go in `notes`."""
    all_cuts = [np.zeros(max(len(series.day) - 1, 0), dtype=bool) for series in all_series]
    if not any(map(len, all_cuts)):
        return [], all_cuts
    events = _logged_washes(campaign, all_series, all_cuts, notes)
    events += _common_cleanings(campaign, all_series, all_cuts, notes)
    events += _lone_cleanings(all_series, all_cuts, notes)
    events.sort(key=lambda event: event.day)
    unlogged = [stamp(event.day) for event in events if event.kind == "cleaning"]
    if unlogged:
        text = (
            f"The rise at {listed(unlogged)} is taken as a cleaning, though none is on record. "
            "If it only ends a passing dip, as from dew, the rates are too steep."
        )
        notes.append(Notice("unlogged-cleaning", text))
    return events, all_cuts
