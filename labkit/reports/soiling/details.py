"""The technical part of a campaign's report: its remarks, tables and inputs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labkit.analysis.soiling.deposition import Deposition
from labkit.analysis.soiling.study import CampaignStudy
from labkit.reports.content import Table, counted
from labkit.reports.labels import key_in_words
from labkit.reports.soiling.guideline import short_guideline_table
from labkit.reports.soiling.methods import has_deposition
from labkit.reports.soiling.owner import shown_field
from labkit.reports.soiling.plain import days
from labkit.reports.soiling.plan_tables import (
    dips_table,
    field_table,
    instruments_table,
    months_table,
)
from labkit.reports.soiling.tables import deposition_table, events_table, intervals_table

_MAX_ROWS_IN_PAGE = 60
_ROWS_OF_A_LONG_TABLE = 25


def remarks(study: CampaignStudy) -> list[str]:
    """What the log shows of the site, beside the plan."""
    plan, field = study.plan, shown_field(study)
    lines = []
    if field and field.spread is not None and field.mirrors_needed is not None:
        lines.append(
            f"At a visit the mirrors' cleanliness has a standard deviation of {field.spread:.3f}. "
            f"To know the field's to ±{field.precision:g}, {field.mirrors_needed} mirrors chosen "
            f"at random must be read; this log has {len(field.overall.mirrors)}."
        )
    if plan.rate is None or study.verdict == "unreliable":
        return lines
    lines.append(
        f"The plan's rate is {plan.rate.rate_pp_per_day:.3f} points a day. It rests on "
        f"{counted(len(plan.mirrors), 'mirror')} and {days(plan.rate.dry_days)} of dry steps."
    )
    if plan.wash_interval_days and plan.days_to_threshold:
        lines.append(
            f"In dry weather a washed mirror falls to a cleanliness of {plan.costs.threshold:g} in "
            f"{days(plan.days_to_threshold)}. The plan's interval goes by cost alone."
        )
    if plan.rain:
        lines.append(
            f"A step with rain removed {100 * plan.rain.share:.0f} % of the dust on average, and "
            f"{counted(plan.rain.rains, 'rain was', 'rains were')} seen to clean."
        )
    if plan.ageing:
        lines.append(
            f"The level that a wash reaches falls by {plan.ageing.pp_per_wash:.2g} points with "
            f"each wash, and has fallen by {plan.ageing.pp_so_far:.2g} so far."
        )
    return lines


def _is_blank(cell: Any) -> bool:
    return cell is None or cell == "" or (isinstance(cell, float) and math.isnan(cell))


def without_empty_columns(table: Table) -> Table:
    """For a page. An export keeps them, so that its columns are always the same."""
    is_kept = [not all(map(_is_blank, cells)) for cells in zip(*table.rows, strict=True)]
    kept = [at for at in range(len(is_kept)) if is_kept[at]]
    headings = list(table.columns)
    columns = {headings[at]: table.columns[headings[at]] for at in kept}
    return replace(
        table,
        columns=columns,
        rows=[[row[at] for at in kept] for row in table.rows],
        lesser=tuple(heading for heading in table.lesser if heading in columns),
    )


def _fit_to_page(table: Table, order: Sequence[int] = (), which: str = "first") -> Table:
    """A long table shows only the rows that come first in `order`, which `which` describes."""
    if len(table.rows) <= _MAX_ROWS_IN_PAGE:
        return table
    shown = sorted((order or range(len(table.rows)))[:_ROWS_OF_A_LONG_TABLE])
    title = f"{table.title}: the {which} {len(shown)} of {len(table.rows)} (--tables exports all)"
    return replace(table, title=title, rows=[table.rows[at] for at in shown])


def _slopes_table(study: CampaignStudy) -> Table:
    """Each mirror's slope, in the order of the field's rows or tilts."""
    groups = study.field.groups if study.field else ()
    place_of = {name: place for place, part in enumerate(groups) for name in part.mirrors}
    mirrors = sorted(study.mirrors, key=lambda mirror: place_of.get(mirror.name, len(groups)))
    columns = {
        "Mirror": "",
        "Row or sector": "",
        "Tilt (°)": "g",
        "Readings": "d",
        "Last cleanliness": ".3f",
        "Slope (points/day)": ".3f",
        "± slope": ".3f",
    }
    rows = []
    for mirror in mirrors:
        readings = len(mirror.series.day)
        last = float(mirror.cleanliness[-1]) if readings else None
        slope = mirror.slope.times(100)
        row = [mirror.name, mirror.series.mirror.group, mirror.tilt_deg, readings, last]
        rows.append([*row, slope.value, slope.margin])
    lesser = ("Readings", "Last cleanliness", "Tilt (°)", "Row or sector")
    table = Table("Soiling rates of single mirrors", columns, rows, lesser=lesser)
    by_slope = np.argsort([mirror.slope.value for mirror in mirrors]).tolist()
    return _fit_to_page(table, by_slope, "fastest-soiling")


def _guideline(study: CampaignStudy, stated: Mapping[str, str] | None) -> Table:
    settings = study.campaign.settings
    known = {
        "readings": f"{len(study.campaign.readings)} on {counted(len(study.mirrors), 'mirror')}"
    }
    if settings.wavelength_nm:
        known["wavelength"] = f"{settings.wavelength_nm:g} nm"
    if settings.incidence_deg is not None:
        known["incidence"] = f"{settings.incidence_deg:g}°"
    if settings.acceptance_mrad:
        known["acceptance"] = f"{settings.acceptance_mrad:g} mrad"
    if study.instruments:
        known["instrument"] = ", ".join(each.name for each in study.instruments)
    spreads = np.concatenate([mirror.series.spread for mirror in study.mirrors])
    spreads = spreads[np.isfinite(spreads)]
    if len(spreads):
        known["deviation"] = (
            f"Median {np.median(spreads):.4f} among repeats; largest {spreads.max():.4f}"
        )
    return short_guideline_table(known, stated)


def detail_tables(
    study: CampaignStudy, joint_fits: Sequence[Deposition], stated: Mapping[str, str] | None
) -> list[Table]:
    """Those that have something to show. `joint_fits` may span this campaign and others."""
    tables = [
        _fit_to_page(field_table(study)),
        months_table(study),
        _slopes_table(study),
        _fit_to_page(events_table(study)),
    ]
    intervals = sum(len(mirror.intervals) for mirror in study.mirrors)
    if study.events and intervals <= _MAX_ROWS_IN_PAGE:
        tables.append(intervals_table(study))
    tables += [_fit_to_page(dips_table(study)), instruments_table(study)]
    if study.deposition and has_deposition(study):
        shared = [fit for fit in joint_fits if study.campaign.name in fit.campaigns]
        tables.append(replace(deposition_table([study.deposition, *shared]), in_terminal=False))
    tables.append(_guideline(study, stated))
    return [without_empty_columns(table) for table in tables if table.rows]


def inputs(study: CampaignStudy) -> list[str]:
    """The campaign's source, its settings and its credit."""
    origin = study.campaign.origin
    source = origin.source or f"The campaign {study.campaign.name}"
    if origin.source and origin.sha256:
        source += f"; SHA-256 {origin.sha256[:16]}…"
    settings = "; ".join(
        f"{key_in_words(key)}: {format(value, '.5g' if isinstance(value, float) else '')}"
        for key, value in vars(study.campaign.settings).items()
        if value is not None
    )
    return [line for line in (source, settings, origin.metadata.get("credit")) if line]
