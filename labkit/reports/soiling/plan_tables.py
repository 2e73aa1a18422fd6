"""The tables of a campaign as a whole: its plan, its field, its months, dips and instruments."""

from __future__ import annotations

from labkit.analysis.soiling.campaign import listed
from labkit.analysis.soiling.field_rate import FieldRate
from labkit.analysis.soiling.series import to_time
from labkit.analysis.soiling.study import CampaignStudy
from labkit.reports.content import Table
from labkit.reports.soiling.owner import shown_field

_RATE_COLUMNS = {"Rate (points/day)": ".3f", "Fastest": ".3f", "Slowest": ".3f"}


def _rate_cells(study: CampaignStudy, rate: FieldRate | None) -> list[float | None]:
    if rate is None or study.verdict == "unreliable":
        return [None, None, None]
    return [rate.rate_pp_per_day, *rate.rate_ci]


def plan_table(study: CampaignStudy) -> Table:
    """One row. That of an unreliable plan has no rate and no advice."""
    plan, costs = study.plan, study.plan.costs
    shortest, longest = plan.wash_interval_range
    cells = {
        "Best interval (days)": plan.wash_interval_days,
        "Shortest": shortest,
        "Longest": longest,
        "Threshold (fraction)": costs.threshold,
        "Days to threshold": plan.days_to_threshold,
        "Current interval (days)": plan.current_interval_days,
        "Yearly cost": plan.yearly_cost,
        "Current yearly cost": plan.current_yearly_cost,
        "Yearly saving": plan.yearly_saving,
        "Wash cost": costs.wash_cost,
        "Energy value per day": costs.energy_value_per_day,
    }
    columns = {"Verdict": "", "Tilt (°)": "g", **_RATE_COLUMNS, **dict.fromkeys(cells, ".6g")}
    row = [study.verdict, plan.tilt_deg, *_rate_cells(study, plan.rate), *cells.values()]
    return Table("Plan", columns | {"Currency": ""}, [[*row, costs.currency]])


def field_table(study: CampaignStudy) -> Table:
    """A row for the whole field, and one for each row or tilt."""
    columns = {
        "Part": "",
        "Mirrors": "d",
        "Last cleanliness": ".3f",
        "± last": ".3f",
        "Mean cleanliness": ".3f",
        **_RATE_COLUMNS,
    }
    field = shown_field(study)
    rows = []
    for part in (field.overall, *field.groups) if field else ():
        row = [part.name, len(part.mirrors), part.cleanliness, part.margin, part.mean_cleanliness]
        rows.append([*row, *_rate_cells(study, part.rate)])
    lesser = ("Mean cleanliness", "Mirrors", "Slowest", "Fastest")
    return Table("Field", columns, rows, lesser=lesser)


def months_table(study: CampaignStudy) -> Table:
    """The plan's rate in each month of a long campaign."""
    months = () if study.verdict == "unreliable" else study.plan.months
    rows = [
        [f"{month.start:%Y-%m}", *_rate_cells(study, month.rate), month.rate.dry_days]
        for month in months
    ]
    columns = {"Month": "", **_RATE_COLUMNS, "Dry days": ".0f"}
    return Table("Months", columns, rows, lesser=("Dry days",))


def dips_table(study: CampaignStudy) -> Table:
    """The readings that were left out as passing dips."""
    rows = [[to_time(dip.day), listed(dip.mirrors, 4), dip.depth_pp] for dip in study.dips]
    columns = {"Time": "", "Mirrors": "", "Depth (points)": ".2f"}
    return Table("Dips", columns, rows, in_terminal=False)


def instruments_table(study: CampaignStudy) -> Table:
    """How far each reflectometer reads above the first, which was taken off its readings."""
    rows = [[each.name, each.readings, each.offset_pp] for each in study.instruments]
    columns = {"Instrument": "", "Readings": "d", "Offset taken off (points)": ".2f"}
    return Table("Instruments", columns, rows, in_terminal=False)
