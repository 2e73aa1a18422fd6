"""The tables of a field-campaign report."""

from __future__ import annotations

from collections.abc import Sequence

from labkit.analysis.soiling.campaign import listed
from labkit.analysis.soiling.deposition import Deposition
from labkit.analysis.soiling.economics import Costs
from labkit.analysis.soiling.series import to_time
from labkit.analysis.soiling.study import SIGN_CONVENTION, CampaignStudy, SoilingStudy
from labkit.reports.content import Table


def _rate_table(study: CampaignStudy) -> Table:
    columns = {
        "Mirror": "",
        "Tilt (°)": "g",
        "Readings": "d",
        "Last cleanliness": ".3f",
        "Slope (points/day)": ".3f",
        "± slope": ".3f",
        "Cleanliness per day": ".5f",
        "± per day": ".5f",
        "Long-run rate (points/day)": ".3f",
        "± long run": ".3f",
    }
    rows = []
    for mirror in study.mirrors:
        readings = len(mirror.series.day)
        last_cleanliness = mirror.cleanliness[-1] if readings else None
        row = [mirror.name, mirror.tilt_deg, readings, last_cleanliness]
        per_clean = mirror.slope.times(1 / (mirror.clean_reflectance or 1))
        for rate in (mirror.slope.times(100), per_clean, mirror.long_run.times(100)):
            row += [rate.value, rate.margin]
        rows.append(row)
    lesser = ("± per day", "Cleanliness per day", "Readings", "Last cleanliness", "Tilt (°)")
    return Table("Soiling rates", columns, rows, lesser=lesser)


def _advice_table(study: CampaignStudy, costs: Costs) -> Table:
    columns = {
        "Mirror": "",
        f"Days from clean to {costs.threshold:g}": ".1f",
        "At least": ".1f",
        "At most": ".1f",
        "Days left": ".1f",
    }
    lesser: tuple[str, ...] = ("At most", "At least", "Days left")
    if costs.wash_cost:
        columns |= {
            "Best interval (days)": ".1f",
            "Shortest": ".1f",
            "Longest": ".1f",
            "Cost per day": ".4g",
        }
        lesser += ("Cost per day",)
    rows = []
    for mirror in study.mirrors:
        advice = mirror.advice
        row = [mirror.name, advice.days_to_threshold, *advice.days_to_threshold_range]
        row.append(advice.days_left)
        if costs.wash_cost:
            row += [advice.best_interval_days, *advice.best_interval_range, advice.cost_per_day]
        rows.append(row)
    return Table("When to wash", columns, rows, in_terminal=bool(costs.wash_cost), lesser=lesser)


def mirror_tables(study: CampaignStudy, costs: Costs) -> list[Table]:
    """The tables with a row for each mirror. No advice rests on an unreliable rate."""
    if study.verdict == "unreliable":
        return [_rate_table(study)]
    return [_rate_table(study), _advice_table(study, costs)]


def events_table(study: CampaignStudy) -> Table:
    """The washes, the rains that cleaned, and the cleanings that nobody logged."""
    event_columns = {
        "Time": "",
        "Kind": "",
        "Mirrors": "",
        "Rise (points)": ".2f",
        "Rain (mm)": ".1f",
    }
    events = []
    for event in study.events:
        mirrors = listed(event.mirrors, 4) or "all"
        events.append([to_time(event.day), event.kind, mirrors, event.rise_pp, event.rain_mm])
    return Table(
        "Cleanings", event_columns, events, lesser=("Rain (mm)", "Rise (points)", "Mirrors")
    )


def intervals_table(study: CampaignStudy) -> Table:
    """Each mirror's dry intervals between the cleanings."""
    interval_columns = {
        "Mirror": "",
        "From": "",
        "To": "",
        "Readings": "d",
        "Slope (points/day)": ".4f",
        "Std. error": ".4f",
    }
    intervals = [
        [mirror.name, *interval.values()]
        for mirror in study.mirrors
        for interval in mirror.to_dict()["intervals"]
    ]
    return Table("Dry intervals", interval_columns, intervals, in_terminal=False)


def history_table(study: CampaignStudy) -> Table:
    """Every reading that the rates rest on."""
    columns = {
        "Mirror": "",
        "Time": "",
        "Reflectance (fraction)": ".4f",
        "Cleanliness (fraction)": ".4f",
    }
    rows = []
    for mirror in study.mirrors:
        times = map(to_time, mirror.series.day.tolist())
        reflectance = mirror.series.reflectance.tolist()
        readings = zip(times, reflectance, mirror.cleanliness.tolist(), strict=True)
        rows += [[mirror.name, *reading] for reading in readings]
    return Table("Cleanliness", columns, rows)


def notes_table(study: CampaignStudy) -> Table:
    """What a reader of the exported tables must know, since they travel without the page."""
    notes = [SIGN_CONVENTION, *map(str, study.notes)]
    if study.campaign.origin.simulated:
        notes.insert(0, "SIMULATED data")
    return Table("Notes", {"Note": ""}, [[note] for note in notes])


def deposition_table(fits: Sequence[Deposition]) -> Table:
    """A row for each fit of the deposition model."""
    columns = {
        "Fitted to": "",
        "Step (min)": "g",
        "μ per step": ".3g",
        "μ low": ".3g",
        "μ high": ".3g",
        "σ per step": ".3g",
        "μ per day": ".3g",
        "σ per day": ".3g",
        "Level loss (points/day)": ".3f",
    }
    rows = [
        [
            f"{listed(fit.mirrors)} of {listed(fit.campaigns)}",
            fit.step_minutes,
            fit.mu,
            *fit.mu_interval,
            fit.sigma,
            fit.mu_per_day,
            fit.sigma_per_day,
            fit.loss_pp_per_day,
        ]
        for fit in fits
    ]
    lesser = ("σ per day", "μ per day", "σ per step", "μ high", "μ low", "μ per step", "Step (min)")
    return Table("Deposition model", columns, rows, lesser=lesser)


def _comparison_table(study: SoilingStudy) -> Table:
    columns = {
        "Campaign": "",
        "From": "",
        "Days": ".1f",
        "Mirrors": "d",
        "Cleanings": "d",
        "Median (points/day)": ".3f",
        "Steepest (points/day)": ".3f",
        "Verdict": "",
    }
    rows = []
    for each in study.campaigns:
        summary = each.summary()
        start_day, end_day = each.span_days
        rows.append(
            [
                summary["name"],
                f"{summary['start']:%Y-%m-%d}",
                end_day - start_day,
                summary["mirrors"],
                summary["events"],
                summary["median_slope_pp_per_day"],
                summary["steepest_slope_pp_per_day"],
                summary["verdict"],
            ]
        )
    lesser = ("Cleanings", "Mirrors", "Days", "From", "Steepest (points/day)")
    return Table("Campaigns", columns, rows, lesser=lesser)


def overview_tables(study: SoilingStudy) -> list[Table]:
    """The campaigns side by side, and every fit of the deposition model."""
    fits = list(study.joint_depositions)
    fits += [each.deposition for each in study.campaigns if each.deposition]
    if not fits:
        return [_comparison_table(study)]
    return [_comparison_table(study), deposition_table(fits)]
