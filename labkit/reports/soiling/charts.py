"""The technical figures of field campaigns. With many mirrors they show only the spread."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.soiling.deposition import Deposition
from labkit.analysis.soiling.events import Event
from labkit.analysis.soiling.layout import rain_log
from labkit.analysis.soiling.mirrors import MirrorResult
from labkit.analysis.soiling.series import to_time
from labkit.analysis.soiling.study import CampaignStudy
from labkit.reports import figures
from labkit.reports.content import Chart
from labkit.spectrum import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_LINES = 20
_MAX_MARKERS = 60
_MAX_ERROR_BARS = 40
_MAX_EVENT_MARKS = 60
_FEWEST_DAYS_TICKED_DAILY = 5
_EVENT_LOOKS = {
    "wash": ("-", "#666666", "Wash"),
    "rain": ("--", figures.COLOURS[0], "Rain that cleaned"),
    "cleaning": ("-", figures.COLOURS[4], "Unlogged cleaning"),
}
_RATE = "Slope (points/day)"


def as_dates(days: Any) -> Any:
    """Days from 2000-01-01, for an axis of dates."""
    return np.array([to_time(day) for day in days], dtype="datetime64[s]")


def date_axis(axes: Axes, most_ticks: int = 9) -> None:
    """Labels the x axis with dates that do not collide."""
    from matplotlib import dates

    calendar: Any = dates
    # Ticks that restart with each month collide at its end, so ticks that are some days apart are
    # spaced evenly instead.
    by_days = most_ticks < np.ptp(axes.get_xlim()) < 62
    locator = calendar.AutoDateLocator(
        minticks=2, maxticks=most_ticks, interval_multiples=not by_days
    )
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))
    if by_days:
        axes.xaxis.set_major_formatter(calendar.DateFormatter("%d %b\n%Y"))
    elif _FEWEST_DAYS_TICKED_DAILY < np.ptp(axes.get_xlim()) <= most_ticks:
        axes.xaxis.set_major_formatter(calendar.DateFormatter("%d %b"))


def _draw_spread(axes: Axes, mirrors: Sequence[MirrorResult]) -> None:
    days = np.unique(np.concatenate([each.series.day for each in mirrors]))
    days = days[:: len(days) // 800 + 1]
    table = [
        np.interp(days, each.series.day, each.cleanliness, left=np.nan, right=np.nan)
        for each in mirrors
    ]
    lowest, low, median, high, highest = np.nanpercentile(table, [0, 10, 50, 90, 100], axis=0)
    colour = figures.COLOURS[0]
    axes.fill_between(
        as_dates(days),
        lowest,
        highest,
        color=colour,
        alpha=0.12,
        linewidth=0,
        label=f"all {len(mirrors)} mirrors",
    )
    axes.fill_between(
        as_dates(days), low, high, color=colour, alpha=0.3, linewidth=0, label="middle 80 %"
    )
    axes.plot(as_dates(days), median, color=colour, label="median")


def _draw_lines(axes: Axes, mirrors: Sequence[MirrorResult]) -> None:
    for place, mirror in enumerate(mirrors):
        # A NaN at each cleaning breaks the line there.
        breaks = np.flatnonzero(mirror.cuts) + 1
        day = mirror.series.day
        dates = as_dates(np.insert(day, breaks, day[breaks]))
        axes.plot(
            dates,
            np.insert(mirror.cleanliness, breaks, np.nan),
            marker="o" if len(dates) < _MAX_MARKERS else "",
            markersize=3,
            label=figures.shorten(mirror.name),
            **figures.style(place),
        )


def mark_events(axes: Axes, events: Sequence[Event], mirrors: int) -> None:
    """A line for each cleaning. Those of a few mirrors, or very many, are ticks along the top."""
    for kind, (line, colour, label) in _EVENT_LOOKS.items():
        of_kind = [event for event in events if event.kind == kind]
        if not of_kind:
            continue
        is_crowded = len(of_kind) > _MAX_EVENT_MARKS
        axes.vlines(
            as_dates([event.day for event in of_kind]),
            [0.88 if is_crowded or _is_of_few(event, mirrors) else 0 for event in of_kind],
            1,
            transform=axes.get_xaxis_transform(),
            color=colour,
            linestyle=line,
            linewidth=0.9,
            label=label,
        )


def _is_of_few(event: Event, mirrors: int) -> bool:
    return 0 < len(event.mirrors) < mirrors / 2


def _draw_hourly_rain(axes: Axes, days: FloatArray, rain_mm: FloatArray) -> None:
    hours, hour_of = np.unique(np.floor(days * 24), return_inverse=True)
    hourly_mm = np.bincount(hour_of, rain_mm)
    axes.vlines(as_dates(hours / 24), 0, hourly_mm, color=figures.COLOURS[0], linewidth=2)
    axes.set(ylabel="Rain (mm)", ylim=(0, None))


def has_history(study: CampaignStudy) -> bool:
    """Whether any mirror was read twice, without which a figure over time shows nothing."""
    return any(len(mirror.series.day) > 1 for mirror in study.mirrors)


def history_chart(study: CampaignStudy) -> Chart:
    """Each mirror's cleanliness over time, above the rain if any was measured."""
    mirrors = [mirror for mirror in study.mirrors if len(mirror.series.day)]
    mirrors.sort(key=lambda mirror: (mirror.series.mirror.group or "", mirror.tilt_deg or 0))
    rain_days, rain_mm = rain_log(study.campaign)
    start_day, end_day = study.span_days
    during = (rain_days >= start_day) & (rain_days <= end_day) & (rain_mm > 0)
    heights = [4, 1] if during.any() else [4]

    def draw(figure: Figure) -> None:
        grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
        top, bottom = grid[0, 0], grid[-1, 0]
        if len(mirrors) > _MAX_LINES:
            _draw_spread(top, mirrors)
        else:
            _draw_lines(top, mirrors)
        mark_events(top, study.events, len(mirrors))
        top.set_ylabel("Cleanliness (fraction)")
        if during.any():
            _draw_hourly_rain(bottom, rain_days[during], rain_mm[during])
        date_axis(bottom)
        figures.legend(top)

    height_in = 4.6 if len(mirrors) > 12 or during.any() else 3.8
    return Chart("The cleanliness of single mirrors, split at each cleaning.", draw, height_in)


def _draw_cosine_law(axes: Axes, tilts_deg: FloatArray, slopes: FloatArray) -> None:
    cosine = np.maximum(np.cos(np.radians(tilts_deg)), 0)
    if cosine.max() <= 0.1:  # Upright mirrors say nothing of a level one.
        return
    level_slope = cosine @ slopes / (cosine @ cosine)
    grid_deg = np.linspace(0, min(90, tilts_deg.max()), 50)
    law = level_slope * np.cos(np.radians(grid_deg))
    axes.plot(grid_deg, law, linewidth=0.8, label="cosine law", **figures.style(0))


def tilt_chart(study: CampaignStudy) -> Chart | None:
    """The mirrors' slopes against tilt, or None with fewer than two tilts."""
    mirrors = [mirror for mirror in study.rated if mirror.tilt_deg is not None]
    if len({mirror.tilt_deg for mirror in mirrors}) < 2:
        return None
    with_intervals = len(mirrors) <= _MAX_ERROR_BARS

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        tilts_deg = np.array([mirror.tilt_deg for mirror in mirrors], dtype=float)
        slopes = np.array([100 * mirror.slope.value for mirror in mirrors])
        margins = [100 * mirror.slope.margin for mirror in mirrors]
        axes.errorbar(
            tilts_deg,
            slopes,
            margins if with_intervals else None,
            fmt="o",
            color=figures.COLOURS[0],
            markersize=4,
            elinewidth=0.8,
            label="mirrors",
        )
        _draw_cosine_law(axes, tilts_deg, slopes)
        axes.axhline(0, color="#555555", linewidth=0.7)
        axes.set(xlabel="Tilt from horizontal (°)", ylabel=_RATE)
        figures.legend(axes)

    subject = "Slope against tilt, with 95 % intervals" if with_intervals else "Slope against tilt"
    return Chart(f"{subject}. The line is the cosine law of settling dust.", draw, 3.0)


def rate_histogram(study: CampaignStudy) -> Chart:
    """The spread of the slopes, for a campaign with too many mirrors to show each."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        slopes = [100 * mirror.slope.value for mirror in study.rated]
        axes.hist(slopes, bins=30, color=figures.COLOURS[0])
        axes.set(xlabel=_RATE, ylabel="Mirrors")

    return Chart("How the mirrors' slopes are spread.", draw, 2.8)


def _draw_prediction(
    axes: Axes, study: CampaignStudy, model: Deposition, mirror: MirrorResult
) -> None:
    colour = figures.COLOURS[0]
    for days, mean, margin in model.predict(study, mirror):
        dates = as_dates(days)
        low, high = mean - margin, mean + margin
        axes.fill_between(dates, low, high, color=colour, alpha=0.2, linewidth=0, label="95 % band")
        axes.plot(dates, mean, color=colour, label="model")
    axes.plot(
        as_dates(mirror.series.day),
        mirror.series.reflectance,
        "o",
        color="black",
        markersize=3 if len(mirror.series.day) < _MAX_MARKERS else 1,
        label="readings",
    )


def deposition_chart(study: CampaignStudy, model: Deposition) -> Chart:
    """The mirror that was fitted, and two more across the tilts as a test of the model."""
    shown = [mirror for mirror in study.mirrors if mirror.name in model.mirrors]
    others = [
        mirror
        for mirror in study.rated
        if mirror.tilt_deg is not None and mirror.name not in model.mirrors
    ]
    others.sort(key=lambda mirror: mirror.tilt_deg or 0)
    if others:
        middle_and_steepest = sorted({len(others) // 2, len(others) - 1})
        shown += [others[at] for at in middle_and_steepest]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        for axes, mirror in zip(panels, shown, strict=True):
            _draw_prediction(axes, study, model, mirror)
            title = f"{figures.shorten(mirror.name, 16)}, {mirror.tilt_deg:g}°"
            axes.set_title(f"{title} (fitted)" if mirror is shown[0] else title)
            date_axis(axes, 5)
        panels[0].set_ylabel("Reflectance (fraction)")
        figures.legend(panels[-1])

    caption = (
        "The deposition model, run on from the first reading of each dry interval. "
        "It is no forecast for another season."
    )
    return Chart(caption, draw, 3.4)


def campaign_charts(study: CampaignStudy) -> list[Chart]:
    """Every technical figure that adds something to those of page one."""
    charts = []
    has_rain = bool((rain_log(study.campaign)[1] > 0).any())
    if has_history(study) and (has_rain or 1 < len(study.mirrors) <= _MAX_LINES):
        charts.append(history_chart(study))
    if study.verdict == "unreliable":
        return charts
    against_tilt = tilt_chart(study)
    if against_tilt:
        charts.append(against_tilt)
    elif len(study.rated) > _MAX_LINES:
        charts.append(rate_histogram(study))
    if study.deposition:
        charts.append(deposition_chart(study, study.deposition))
    return charts
