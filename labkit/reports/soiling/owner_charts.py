"""The figures of page one: the field's cleanliness over time, and what each interval costs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from labkit.analysis.soiling.field import Field
from labkit.analysis.soiling.field_rate import FieldRate
from labkit.analysis.soiling.mirrors import MirrorResult
from labkit.analysis.soiling.plan import Plan
from labkit.analysis.soiling.study import CampaignStudy
from labkit.reports import figures
from labkit.reports.content import Chart
from labkit.reports.soiling.charts import as_dates, date_axis, has_history, mark_events
from labkit.reports.soiling.plain import days
from labkit.spectrum import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HEIGHT_IN = 2.3
_MOST_TIMES = 800
_MOST_MARKERS = 40
_MOST_GROUP_LINES = 6
_DAYS_WITH_NO_ADVICE = 30.0


def cleanliness_table(mirrors: Sequence[MirrorResult]) -> pd.DataFrame:
    """A row for each time of reading and a column for each mirror, NaN where it was not followed.

    Mirrors are read one after another, so each is interpolated, and held half a step at its ends.
    """
    read = [mirror for mirror in mirrors if len(mirror.series.day)]
    times = np.unique(np.concatenate([mirror.series.day for mirror in read]))
    if len(times) > _MOST_TIMES:
        times = times[np.linspace(0, len(times) - 1, _MOST_TIMES).astype(int)]
    columns = {}
    for mirror in read:
        day = mirror.series.day
        reach = np.median(np.diff(day)) / 2 if len(day) > 1 else 0.5
        is_followed = (times >= day[0] - reach) & (times <= day[-1] + reach)
        values = np.interp(times, day, mirror.cleanliness)
        columns[mirror.name] = np.where(is_followed, values, np.nan)
    return pd.DataFrame(columns, index=times)


def field_history(study: CampaignStudy, field: Field) -> tuple[pd.Series, pd.DataFrame]:
    """The cleanliness over time of the field, and of each row or tilt. Rows count equally."""
    table = cleanliness_table(study.mirrors)
    groups = pd.DataFrame(
        {part.name: table[list(part.mirrors)].mean(axis=1) for part in field.groups},
        index=table.index,
    )
    return (groups if field.grouped_by == "row" else table).mean(axis=1), groups


def field_chart(study: CampaignStudy, field: Field) -> Chart:
    """The field and its rows or tilts. Many of those are shown as a band."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        overall, groups = field_history(study, field)
        dates = as_dates(overall.index)
        marker = "o" if len(dates) <= _MOST_MARKERS else ""
        axes.plot(
            dates, 100 * overall, f"k{marker}-", ms=3, linewidth=1.8, label="Whole field", zorder=3
        )
        if len(field.groups) > _MOST_GROUP_LINES:
            low, high = 100 * groups.min(axis=1), 100 * groups.max(axis=1)
            label = f"Dirtiest to\ncleanest {field.grouped_by}"
            axes.fill_between(dates, low, high, color=figures.COLOURS[0], alpha=0.3, label=label)
        else:
            for place, name in enumerate(groups):
                label = figures.shorten(str(name), 20)
                axes.plot(dates, 100 * groups[name], lw=1, label=label, **figures.style(place))
        mark_events(axes, study.events, len(study.mirrors))
        axes.set_ylabel("Cleanliness (%)")
        date_axis(axes)
        figures.legend(axes)

    return Chart(
        "Cleanliness over time. It falls with dust, and rises with each cleaning.", draw, _HEIGHT_IN
    )


def _intervals_days(advised_days: float | None, current_days: float | None) -> FloatArray:
    """From well below the shorter of the two to well above the longer."""
    marked = [each for each in (advised_days, current_days) if each] or [_DAYS_WITH_NO_ADVICE]
    longest = max(3 * marked[0], 1.25 * max(marked))
    return np.geomspace(min(marked) / 5, longest, 120)


def _mark(axes: Axes, interval_days: float | None, value: float | None, *, is_today: bool) -> None:
    if not interval_days or value is None:
        return
    label = f"{'Today' if is_today else 'Advised'}: every {days(interval_days)}"
    look = ("s", figures.COLOURS[1], 8) if is_today else ("o", figures.COLOURS[2], 7)
    marker, colour, size = look
    axes.plot(interval_days, value, marker, color=colour, markersize=size, label=label)


def _draw_with_band(
    axes: Axes, intervals_days: FloatArray, curves: Sequence[Sequence[float]], label: str
) -> None:
    """`curves` are at the plan's rate, and at the two ends of its range."""
    likeliest, slow, fast = curves
    colour = figures.COLOURS[0]
    axes.plot(intervals_days, likeliest, color=colour, label=label)
    axes.fill_between(
        intervals_days, slow, fast, color=colour, alpha=0.18, linewidth=0, label="Its range"
    )
    axes.set(xlabel="Days between washes", xlim=(0, intervals_days[-1]))


def _cost_chart(plan: Plan, rate: FieldRate) -> Chart:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        intervals_days = _intervals_days(plan.wash_interval_days, plan.current_interval_days)
        curves = []
        for loss in (rate.loss, rate.slowest, rate.fastest):
            at_rate = replace(plan, rate=replace(rate, loss=loss))
            curves.append([at_rate.yearly_cost_at(each) or 0.0 for each in intervals_days])
        _draw_with_band(axes, intervals_days, curves, "Washes and lost energy")
        _mark(axes, plan.current_interval_days, plan.current_yearly_cost, is_today=True)
        _mark(axes, plan.wash_interval_days, plan.yearly_cost, is_today=False)
        if not plan.washing_pays and plan.yearly_cost:
            colour = figures.COLOURS[2]
            axes.axhline(plan.yearly_cost, color=colour, linestyle="--", label="With no washing")
        highest = 1.15 * max(curves[2][-1], plan.current_yearly_cost or 0)
        unit = f" ({figures.shorten(plan.costs.currency, 12)})" if plan.costs.currency else ""
        axes.set(ylabel=f"Cost a year{unit}", ylim=(0, highest))
        axes.yaxis.set_major_formatter("{x:,.12g}")
        figures.legend(axes)

    caption = (
        "Yearly cost against the washing interval. To the left the washes cost most, and to the "
        "right the lost energy."
    )
    return Chart(caption, draw, _HEIGHT_IN)


def _cleanliness_chart(plan: Plan, rate: FieldRate) -> Chart:
    def before_wash_pct(loss_pp_per_day: float, interval_days: float) -> float:
        soiling = plan.behaviour.of_readings(loss_pp_per_day / 100 / plan.clean_reflectance)
        return 100 * max(plan.behaviour.washed_cleanliness - soiling.loss(interval_days), 0)

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        advised_days, current_days = plan.days_to_threshold, plan.current_interval_days
        intervals_days = np.append(0, _intervals_days(advised_days, current_days))
        curves = [
            [before_wash_pct(loss, each) for each in intervals_days]
            for loss in (rate.loss, rate.slowest, rate.fastest)
        ]
        _draw_with_band(axes, intervals_days, curves, "Just before a wash")
        limit_pct = 100 * plan.costs.threshold
        axes.axhline(limit_pct, color="#666666", linestyle="--", lw=0.8, label="Lowest accepted")
        _mark(axes, current_days, before_wash_pct(rate.loss, current_days or 0), is_today=True)
        _mark(axes, advised_days, limit_pct, is_today=False)
        axes.set_ylabel("Cleanliness (%)")
        figures.legend(axes)

    return Chart("How dirty the mirrors get at each interval, in dry weather.", draw, _HEIGHT_IN)


def owners_charts(study: CampaignStudy) -> list[Chart]:
    """The second is of costs, or without prices of cleanliness. An unreliable plan has none."""
    plan = study.plan
    charts = [field_chart(study, study.field)] if study.field and has_history(study) else []
    if plan.rate is None or study.verdict == "unreliable":
        return charts
    if plan.yearly_cost is None:
        return [*charts, _cleanliness_chart(plan, plan.rate)]
    return [*charts, _cost_chart(plan, plan.rate)]
