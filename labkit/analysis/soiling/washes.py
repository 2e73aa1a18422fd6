"""Logged washes: the step of each mirror's readings in which each one falls."""

from __future__ import annotations

import numpy as np

from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.analysis.soiling.events import Event
from labkit.analysis.soiling.series import INSTANT, ONE_SECOND, Series, stamp, to_days
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_NOTABLE_RISE = 0.003  # Of reflectance, as a fraction.


def _step_after_reading(series: Series, wash_day: float) -> int | None:
    """The step in which a wash shows, if the reading at its time was taken before it.

    A wash logged on a reading's row, or by date alone, may have come before or after that reading.
    """
    window = 1.0 if wash_day == np.floor(wash_day) else ONE_SECOND
    start, end = np.searchsorted(series.day, [wash_day - INSTANT, wash_day + window - INSTANT])
    rises = np.diff(series.reflectance[start : end + 1])
    rise_before = 0.0
    if 0 < start < len(series.day):
        rise_before = series.reflectance[start] - series.reflectance[start - 1]
    if len(rises) and rises.max() > max(rise_before, 0) + _NOTABLE_RISE:
        return int(start + rises.argmax())
    return None


def logged_washes(
    campaign: Campaign, all_series: list[Series], notes: list[Notice]
) -> tuple[list[Event], list[FloatArray]]:
    """The washes, and for each reading the days since one that came after the reading before.

    That is NaN where there was none. A reading at the very time of a wash counts as after it,
    unless the rise comes with the next reading.
    """
    washed_ago = [np.full(len(series.day), np.nan) for series in all_series]
    place_of = {series.mirror.name: place for place, series in enumerate(all_series)}
    with_readings = {series.mirror.name for series in all_series if len(series.day)}
    washed: dict[float, list[str | None]] = {}
    for event in campaign.events:
        if event.kind == "wash":
            washed.setdefault(float(to_days(event.time)), []).append(event.mirror)

    events = []
    read_first = []
    for day, names in sorted(washed.items()):
        if None in names:
            places = list(place_of.values())
        else:
            places = [place_of[name] for name in names if name in place_of]
        for place in places:
            series = all_series[place]
            row = int(np.searchsorted(series.day, day - INSTANT))
            step = _step_after_reading(series, day)
            if step is not None:
                row = step + 1
                read_first.append(stamp(day))
            if 0 < row < len(series.day):
                since_day = max(day, series.day[row - 1])
                washed_ago[place][row] = max(series.day[row] - since_day, 0)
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
    return events, washed_ago
