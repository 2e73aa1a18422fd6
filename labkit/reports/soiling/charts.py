"""Figures for field campaigns. With many mirrors they show the spread, not every line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.soiling.deposition import Deposition
from labkit.analysis.soiling.events import rain_log
from labkit.analysis.soiling.series import to_time
from labkit.analysis.soiling.study import CampaignStudy, MirrorResult
from labkit.reports import figures
from labkit.reports.content import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_LINES = 20
_MAX_EVENT_MARKS = 120
_EVENT_LOOKS = {
    "wash": ("-", "logged wash"),
    "rain": ("--", "cleaning rain"),
    "cleaning": (":", "detected cleaning"),
}
_RATE = "Soiling rate (points/day)"


def _dates(days: Any) -> Any:
    return np.array([to_time(day) for day in days], dtype="datetime64[s]")


def _date_axis(axes: Axes, most_ticks: int = 9) -> None:
    from matplotlib import dates

    calendar: Any = dates
    # Ticks that restart with each month collide at its end, so those some days apart are spaced evenly instead.
    by_days = most_ticks < np.ptp(axes.get_xlim()) < 62
    locator = calendar.AutoDateLocator(
        minticks=2, maxticks=most_ticks, interval_multiples=not by_days
    )
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))
    if by_days:
        axes.xaxis.set_major_formatter(calendar.DateFormatter("%d %b\n%Y"))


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
        _dates(days),
        lowest,
        highest,
        color=colour,
        alpha=0.12,
        linewidth=0,
        label=f"all {len(mirrors)} mirrors",
    )
    axes.fill_between(
        _dates(days), low, high, color=colour, alpha=0.3, linewidth=0, label="middle 80 %"
    )
    axes.plot(_dates(days), median, color=colour, label="median")


def history_chart(study: CampaignStudy) -> Chart:
    mirrors = [each for each in study.mirrors if len(each.series.day)]
    rain_days, rain_mm = rain_log(study.campaign)
    during = (rain_days >= study.span_days[0]) & (rain_days <= study.span_days[1]) & (rain_mm > 0)

    heights = [4, 1] if during.any() else [4]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[
            :, 0
        ]
        axes = panels[0]
        if len(mirrors) > MAX_LINES:
            _draw_spread(axes, mirrors)
        for place, each in enumerate(mirrors if len(mirrors) <= MAX_LINES else ()):
            breaks = np.flatnonzero(each.cuts) + 1
            dates = _dates(np.insert(each.series.day, breaks, each.series.day[breaks]))
            marker = "o" if len(dates) < 60 else ""
            axes.plot(
                dates,
                np.insert(each.cleanliness, breaks, np.nan),
                marker=marker,
                markersize=3,
                label=figures.shorten(each.name),
                **figures.style(place),
            )
        marked = [
            each
            for each in study.events
            if not each.mirrors or len(study.events) < _MAX_EVENT_MARKS
        ]
        for event in marked if len(marked) < _MAX_EVENT_MARKS else ():
            line, label = _EVENT_LOOKS[event.kind]
            axes.axvline(
                _dates([event.day])[0], color="#666666", linestyle=line, linewidth=0.8, label=label
            )
        axes.set_ylabel("Cleanliness (fraction)")
        if during.any():
            hours, hour_of = np.unique(np.floor(rain_days[during] * 24), return_inverse=True)
            panels[1].vlines(
                _dates(hours / 24),
                0,
                np.bincount(hour_of, rain_mm[during]),
                color=figures.COLOURS[0],
                linewidth=2,
            )
            panels[1].set(ylabel="Rain (mm)", ylim=(0, None))
        _date_axis(panels[-1])
        figures.legend(axes)

    return Chart(
        "Cleanliness over time. The series is split at each cleaning.",
        draw,
        4.6 if len(mirrors) > 12 or during.any() else 3.8,
    )


def tilt_chart(studies: Sequence[CampaignStudy]) -> Chart | None:
    groups = [
        (each.campaign.name, [m for m in each.rated if m.tilt_deg is not None]) for each in studies
    ]
    if len({mirror.tilt_deg for _, mirrors in groups for mirror in mirrors}) < 2:
        return None
    few = sum(len(mirrors) for _, mirrors in groups) <= 40

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for place, (name, mirrors) in enumerate(each for each in groups if each[1]):
            tilts, slopes, margins = np.array(
                [(m.tilt_deg, 100 * m.slope.value, 100 * m.slope.margin) for m in mirrors],
                dtype=float,
            ).T
            look = figures.style(place)
            label = figures.shorten(name) if len(groups) > 1 else "mirrors"
            axes.errorbar(
                tilts,
                slopes,
                margins if few else None,
                fmt="osd^"[place // 7 % 4],
                color=look["color"],
                markersize=4,
                elinewidth=0.8,
                label=label,
            )
            if (cosine := np.maximum(np.cos(np.radians(tilts)), 0)).max() > 0.1:
                grid = np.linspace(0, min(90, tilts.max()), 50)
                level = cosine @ slopes / (cosine @ cosine)
                axes.plot(
                    grid,
                    level * np.cos(np.radians(grid)),
                    linewidth=0.8,
                    label=None if len(groups) > 1 else "cosine law",
                    **look,
                )
        axes.axhline(0, color="#555555", linewidth=0.7)
        axes.set(xlabel="Tilt from horizontal (°)", ylabel=_RATE)
        figures.legend(axes)

    return Chart(
        "Rate against tilt"
        + ", with 95 % intervals" * few
        + ". Lines are the cosine law of settling dust.",
        draw,
    )


def rate_histogram(study: CampaignStudy) -> Chart:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.hist(
            [100 * each.slope.value for each in study.rated], bins=30, color=figures.COLOURS[0]
        )
        axes.set(xlabel=_RATE, ylabel="Mirrors")

    return Chart("How the mirrors' rates are spread.", draw, 2.8)


def deposition_chart(study: CampaignStudy, model: Deposition) -> Chart:
    """The mirror that was fitted, and two more across the tilts as a test of the model."""
    others = sorted(
        (m for m in study.rated if m.tilt_deg is not None and m.name not in model.mirrors),
        key=lambda m: m.tilt_deg or 0,
    )
    shown = [m for m in study.mirrors if m.name in model.mirrors] + [
        others[at] for at in sorted({len(others) // 2, len(others) - 1}) if others
    ]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        for axes, mirror in zip(panels, shown, strict=True):
            for days, mean, margin in model.predict(study, mirror):
                axes.fill_between(
                    _dates(days),
                    mean - margin,
                    mean + margin,
                    color=figures.COLOURS[0],
                    alpha=0.2,
                    linewidth=0,
                    label="95 % band",
                )
                axes.plot(_dates(days), mean, color=figures.COLOURS[0], label="model")
            axes.plot(
                _dates(mirror.series.day),
                mirror.series.reflectance,
                "o",
                color="black",
                markersize=3 if len(mirror.series.day) < 60 else 1,
                label="readings",
            )
            axes.set_title(
                f"{figures.shorten(mirror.name, 16)}, {mirror.tilt_deg:g}°"
                + " (fitted)" * (mirror is shown[0])
            )
            _date_axis(axes, 5)
        panels[0].set_ylabel("Reflectance (fraction)")
        figures.legend(panels[-1])

    return Chart(
        "The deposition model, run on from the first reading of each dry interval.", draw, 3.4
    )
