"""Where a series must be split: logged washes, and cleanings that the readings and the rain show.

A significance test alone misleads, because all mirrors can rise together with the instrument. So a cleaning is
logged rain with any rise of the median mirror, or a median rise above 1.5 points.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.analysis.soiling.series import Series, stamp, to_days, to_time
from labkit.spectrum import FloatArray

_CLEANING_RISE, _LONE_CLEANING_RISE, _NOTABLE_RISE = 0.015, 0.03, 0.003
_MIN_RAIN_MM = 0.1
_ONE_SECOND = 1 / 86400
Cuts = NDArray[np.bool_]
"""For each step between two of a mirror's readings, whether it was cleaned in it."""


@dataclass(frozen=True)
class Event:
    """`kind` is `wash` (logged), `rain`, or `cleaning` (seen in the readings alone). No `mirrors` means all."""

    day: float
    kind: str
    mirrors: tuple[str, ...] = ()
    rise_pp: float | None = None
    rain_mm: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "time": to_time(self.day),
            "kind": self.kind,
            "mirrors": self.mirrors,
            "rise_pp": self.rise_pp,
            "rain_mm": self.rain_mm,
        }


def _cut_at(series: Series, cuts: Cuts, day: float) -> None:
    """A reading at the very time of a cleaning counts as after it."""
    step = int(np.searchsorted(series.day, day - _ONE_SECOND / 10)) - 1
    if 0 <= step < len(cuts):
        cuts[step] = True


def _logged_washes(
    campaign: Campaign, every: list[Series], cuts: list[Cuts], notes: list[str]
) -> list[Event]:
    places = {each.mirror.name: place for place, each in enumerate(every)}
    washed: dict[float, list[str | None]] = {}
    for event in campaign.events:
        if event.kind == "wash":
            washed.setdefault(float(to_days(event.time)), []).append(event.mirror)
    read_first = []
    for day, names in washed.items():
        for place in (
            places.values() if None in names else (places[name] for name in names if name in places)
        ):
            series = every[place]
            # A wash logged on a reading's row, or by date alone, may have come before or after that reading.
            window = 1.0 if day == np.floor(day) else _ONE_SECOND
            start, end = np.searchsorted(
                series.day, [day - _ONE_SECOND / 10, day + window - _ONE_SECOND / 10]
            )
            rises = np.diff(series.reflectance[start : end + 1])
            usual = (
                series.reflectance[start] - series.reflectance[start - 1]
                if 0 < start < len(series.day)
                else 0.0
            )
            if len(rises) and rises.max() > max(usual, 0) + _NOTABLE_RISE:
                cuts[place][start + int(rises.argmax())] = True
                read_first.append(stamp(day))
            else:
                _cut_at(series, cuts[place], day)
    if read_first:
        notes.append(
            f"The reading at the wash of {listed(read_first)} was taken before it, going by the rise that follows."
        )
    everyone = {each.mirror.name for each in every if len(each.day)}
    return [
        Event(
            day,
            "wash",
            ()
            if None in names or everyone <= set(names)
            else tuple(dict.fromkeys(map(str, names))),
        )
        for day, names in washed.items()
    ]


def _round_starts(every: list[Series]) -> FloatArray:
    """A technician reads the mirrors one after another; readings close in time make one round."""
    days = np.unique(np.concatenate([each.day for each in every]))
    steps = np.concatenate([np.diff(each.day) for each in every])
    shortest = np.quantile(steps, 0.1, method="lower")
    starts = [days[0]]
    for day in days[1:]:
        if day - starts[-1] > 0.5 * shortest:
            starts.append(day)
    return np.array(starts)


def rain_log(campaign: Campaign) -> tuple[FloatArray, FloatArray]:
    """When it rained, and how much in mm. The amount of a rain that was only written down is NaN."""
    wet = campaign.weather[campaign.weather["rain_mm"] > 0]
    written = [event.time for event in campaign.events if event.kind == "rain"]
    days = np.concatenate([to_days(wet["time"]), to_days(written)])
    amounts = np.concatenate([wet["rain_mm"].to_numpy(), np.full(len(written), np.nan)])
    order = np.argsort(days)
    return days[order], amounts[order]


def _noise_of_a_round(rises_by_round: list[FloatArray]) -> float:
    """How far a round's median change strays by reading noise alone."""
    several = [each for each in rises_by_round if len(each) >= 3]
    if several:
        return float(
            np.median([1.25 * np.std(each, ddof=1) / np.sqrt(len(each)) for each in several])
        )
    medians = np.array([np.median(each) for each in rises_by_round])
    return (
        float(1.4826 * np.median(np.abs(medians - np.median(medians))))
        if len(medians) >= 6
        else 0.0
    )


def _common_cleanings(
    campaign: Campaign, every: list[Series], cuts: list[Cuts], notes: list[str]
) -> list[Event]:
    pieces = [
        np.array([s.day[:-1], s.day[1:], np.diff(s.reflectance)])[:, ~cut]
        for s, cut in zip(every, cuts, strict=True)
    ]
    steps = np.concatenate(pieces, axis=1)
    if not steps.size:
        return []
    steps = steps[:, np.argsort(steps[1], kind="stable")]
    rounds = [
        each
        for each in np.split(steps, np.searchsorted(steps[1], _round_starts(every)), axis=1)
        if each.size
    ]
    threshold = max(_CLEANING_RISE, 4 * _noise_of_a_round([each[2] for each in rounds]))
    rain_days, rain_mm = rain_log(campaign)
    # With dates but no hours, a rain may have come before or after that day's reading. The larger rise claims it.
    undated = not (rain_days % 1).any() or not (steps[:2] % 1).any()
    unclaimed = np.ones(len(rain_days), dtype=bool)
    events, small_rises, idle_rains = [], [], []
    for since, until, rises in sorted(rounds, key=lambda each: -np.median(each[2])):
        rise, start, end = float(np.median(rises)), np.median(since) + _ONE_SECOND / 10, until.min()
        window = (
            [np.floor(start) - _ONE_SECOND, np.floor(end) + 1 - _ONE_SECOND]
            if undated
            else [start, end]
        )
        wet = np.arange(*np.searchsorted(rain_days, np.add(window, [0, _ONE_SECOND / 10])))
        wet = wet[unclaimed[wet]]
        unclaimed[wet] = False
        total_mm = float(rain_mm[wet].sum())
        rained = not total_mm < _MIN_RAIN_MM
        if rained and rise > 0:
            day = rain_days[wet][0] if start <= rain_days[wet][0] <= end else end
            events.append(
                Event(float(day), "rain", (), 100 * rise, None if np.isnan(total_mm) else total_mm)
            )
        elif rise > threshold:
            events.append(Event(float(until.min()), "cleaning", (), 100 * rise))
        elif rained:
            idle_rains.append(stamp(rain_days[wet][0]))
        elif (
            rise > _NOTABLE_RISE
            and (rises > 0).mean() >= 0.8
            and (len(rises) > 1 or rise > _CLEANING_RISE)
        ):
            small_rises.append(f"{stamp(until.min())} (+{100 * rise:.2f} points)")
    for event in events:
        for series, cut in zip(every, cuts, strict=True):
            _cut_at(series, cut, event.day)
    if small_rises:
        notes.append(
            f"The mirrors rose together, with no cleaning on record, at {listed(sorted(small_rises))}. Dew, wind or "
            "the instrument may be the cause; the series is not split there."
        )
    if idle_rains:
        notes.append(
            f"Rain at {listed(sorted(idle_rains))} did not raise the readings, so the series is not split there."
        )
    return events


def _lone_cleanings(every: list[Series], cuts: list[Cuts], notes: list[str]) -> list[Event]:
    """One mirror wiped by itself: a large, lasting rise back to about its best."""
    events, odd = [], []
    for series, cut in zip(every, cuts, strict=True):
        values, rises = series.reflectance, np.diff(series.reflectance)
        if not len(rises):
            continue
        noise = 1.4826 * np.median(np.abs(rises - np.median(rises))) if len(rises) >= 6 else 0.0
        for step in np.flatnonzero((rises > max(_CLEANING_RISE, 4 * noise)) & ~cut).tolist():
            was_low = values[step + 1] - values[max(step - 1, 0)] > rises[step] / 2
            stays_high = values[min(step + 2, len(rises))] - values[step] > rises[step] / 2
            if (
                rises[step] > _LONE_CLEANING_RISE
                and was_low
                and stays_high
                and values[step + 1] > values.max() - _CLEANING_RISE
            ):
                cut[step] = True
                events.append(
                    Event(
                        float(series.day[step + 1]),
                        "cleaning",
                        (series.mirror.name,),
                        100 * float(rises[step]),
                    )
                )
            else:
                odd.append(f"{series.mirror.name} at {stamp(series.day[step + 1])}")
    if odd:
        notes.append(
            f"Single mirrors rose by over 1.5 points with no cleaning on record, and are not split: {listed(odd)}."
        )
    return events


def find_cleanings(
    campaign: Campaign, every: list[Series], notes: list[str]
) -> tuple[list[Event], list[Cuts]]:
    cuts = [np.zeros(max(len(each.day) - 1, 0), dtype=bool) for each in every]
    if not any(map(len, cuts)):
        return [], cuts
    events = _logged_washes(campaign, every, cuts, notes)
    events += _common_cleanings(campaign, every, cuts, notes)
    events += _lone_cleanings(every, cuts, notes)
    return sorted(events, key=lambda event: event.day), cuts
