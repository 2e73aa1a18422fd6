"""The field-campaign report: a page for the plant's owner, then the technical part."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from labkit.analysis.soiling.study import CampaignStudy, SoilingStudy
from labkit.notices import about
from labkit.reports.content import Section, Table
from labkit.reports.soiling import details
from labkit.reports.soiling.charts import campaign_charts
from labkit.reports.soiling.methods import methods, terms
from labkit.reports.soiling.owner import owners_brief, shown_field, tilt_words, washing_advice
from labkit.reports.soiling.owner_charts import owners_charts
from labkit.reports.soiling.plain import money, period, site_name, two_digits
from labkit.reports.soiling.plan_tables import dips_table, field_table, months_table, plan_table
from labkit.reports.soiling.tables import (
    events_table,
    history_table,
    intervals_table,
    mirror_tables,
    notes_table,
    overview_tables,
)


def _labels(study: SoilingStudy) -> list[str]:
    """Each campaign's site and period, and its name too where those do not tell it apart."""
    labels = [f"{site_name(each.campaign)}, {period(each)}" for each in study.campaigns]
    return [
        label if labels.count(label) == 1 else f"{label} ({each.campaign.name})"
        for label, each in zip(labels, study.campaigns, strict=True)
    ]


def _campaign_section(
    study: CampaignStudy, label: str, whole: SoilingStudy, stated: Mapping[str, str] | None
) -> Section:
    first_charts = owners_charts(study)
    brief = owners_brief(study, charts=len(first_charts))
    return Section(
        title=f"Soiling report: {label}",
        brief=replace(brief, terms=terms(study), remarks=details.remarks(study)),
        findings=brief.sentences(),
        findings_always=True,
        files=[study.campaign.origin.source],
        charts=[*first_charts, *campaign_charts(study)],
        tables=details.detail_tables(study, whole.joint_depositions, stated),
        inputs=details.inputs(study),
        warnings=study.notices,
        simulated=study.campaign.origin.simulated,
    )


def _overview_finding(study: CampaignStudy, label: str) -> str:
    plan = study.plan
    if plan.rate is None or study.verdict == "unreliable":
        return f"{label}: no soiling rate is given, since the result is unreliable."
    return (
        f"{label}: clean mirrors lost {two_digits(plan.rate.loss)} points of reflectance a day, "
        f"{tilt_words(plan)}. When to wash: {washing_advice(plan)[0].lower()}."
    )


def _overview_table(study: SoilingStudy, labels: Sequence[str]) -> Table:
    columns = {
        "Site and period": "",
        "Mirrors": "d",
        "Last cleanliness (%)": ".1f",
        "Cost a year": "s",
        "Saving a year": "s",
        "Verdict": "",
    }
    rows = []
    for each, label in zip(study.campaigns, labels, strict=True):
        field = shown_field(each)
        cleanliness = field.overall.cleanliness if field else None
        row: list[Any] = [label, len(each.mirrors), cleanliness and 100 * cleanliness]
        for amount in (each.plan.yearly_cost, each.plan.yearly_saving):
            row.append(None if amount is None else money(two_digits(amount), study.costs.currency))
        rows.append([*row, each.verdict])
    table = Table("Campaigns", columns, rows, lesser=("Mirrors", "Saving a year", "Cost a year"))
    return details.without_empty_columns(table)


def campaign_sections(
    study: SoilingStudy, *, stated: Mapping[str, str] | None = None
) -> list[Section]:
    """A section for each campaign of the study, after an overview if there are several.

    An unreliable campaign gets no rate among its findings, and no washing advice. `stated` fills
    in items of the guideline's table, such as ``{"instrument": "D&S 15R"}``.
    """
    labels = _labels(study)
    labelled = list(zip(study.campaigns, labels, strict=True))
    sections = [_campaign_section(each, label, study, stated) for each, label in labelled]
    sections[-1].methods = methods(study)
    if len(sections) == 1:
        return sections
    for section, each in zip(sections, study.campaigns, strict=True):
        section.warnings = [about(each.campaign.name, notice) for notice in each.notices]
    findings = [_overview_finding(each, label) for each, label in labelled]
    findings.append(
        "A point of reflectance is 1 % of the light that falls on a mirror. Cleanliness is what "
        "it reflects, where 100 % is the same mirror when clean."
    )
    overview = Section(
        title="Soiling report",
        findings=findings,
        tables=[_overview_table(study, labels)],
        simulated=any(section.simulated for section in sections),
    )
    return [overview, *sections]


def _joined(named: Sequence[tuple[str, Table]]) -> Table:
    """Several campaigns' tables of one kind as one, with each row's campaign in front."""
    rows: list[list[Any]] = []
    for campaign, table in named:
        rows += [[campaign, *row] for row in table.rows]
    first = named[0][1]
    return replace(first, columns={"Campaign": ""} | first.columns, rows=rows)


def campaign_tables(study: SoilingStudy) -> list[Table]:
    """Every table of the study whole, with all campaigns' rows together, for export.

    An unreliable campaign has no rows in "When to wash".
    """
    # Kept apart, so that the tables come in one order even if the first campaign has no advice.
    of_mirrors: dict[str, list[tuple[str, Table]]] = {}
    others: dict[str, list[tuple[str, Table]]] = {}
    for each in study.campaigns:
        name = each.campaign.name
        for table in mirror_tables(each, study.costs):
            of_mirrors.setdefault(table.title, []).append((name, table))
        for table_of in (events_table, intervals_table, history_table, notes_table):
            table = table_of(each)
            others.setdefault(table.title, []).append((name, table))
    of_plans = [
        _joined([(each.campaign.name, table_of(each)) for each in study.campaigns])
        for table_of in (plan_table, field_table, months_table, dips_table)
    ]
    return [*map(_joined, (of_mirrors | others).values()), *overview_tables(study), *of_plans]
