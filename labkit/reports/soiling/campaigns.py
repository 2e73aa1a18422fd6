"""The field-campaign report: a summary for the plant owner, then each campaign in detail."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labkit.analysis.soiling.economics import Costs
from labkit.analysis.soiling.mirrors import MirrorResult, typical_mirror
from labkit.analysis.soiling.series import to_time
from labkit.analysis.soiling.study import SIGN_CONVENTION, CampaignStudy, SoilingStudy
from labkit.notices import about
from labkit.reports.content import Section, Table, counted
from labkit.reports.soiling.charts import campaign_charts, tilt_chart
from labkit.reports.soiling.guideline import guideline_table
from labkit.reports.soiling.tables import (
    cleaning_tables,
    deposition_table,
    history_table,
    mirror_tables,
    notes_table,
    overview_tables,
)

_MAX_ROWS_IN_PAGE = 60
_ROWS_OF_A_LONG_TABLE = 25
_EVENT_WORDS = {
    "wash": ("logged wash", "logged washes"),
    "rain": ("cleaning rain", "cleaning rains"),
    "cleaning": ("unlogged cleaning", "unlogged cleanings"),
}
_RATE_METHODS = (
    f"{SIGN_CONVENTION} Cleanliness is reflectance over the clean reflectance. "
    "Each ± spans a 95 % interval.",
    "The slope is a least-squares line through the dry intervals, with one intercept for each. "
    "Its interval allows for reading noise only. "
    "Use it to describe this campaign, and to compare its mirrors.",
    "The long-run rate treats the changes between readings as independent, since dust arrives at "
    "random. Its interval is wider. Use it for planning. "
    "It holds for weather like this campaign's, not for other seasons.",
    "A series is split at each logged wash, at logged rain after which the median mirror rose, "
    "at a median rise above 1.5 points, "
    "and where one mirror alone rose by over 3 points to about its best.",
)
_WASHING_METHOD = (
    "Washing every T days costs C/T + V·r·T/2 a day, with C the cost of a wash, V a clean day's "
    "energy and r the long-run loss of cleanliness per day; the best T is √(2C/(V·r)). "
    "Rain, and the larger loss at field angles, are not included."
)
_DEPOSITION_METHOD = (
    "In the constant-mean deposition model (Picotti et al. 2023), each weather step soils a share "
    "α cos(tilt) (μ + ε) of the mirror, with α the dust reading over C_ref and ε normal with "
    "deviation σ. It is fitted to one mirror by maximum likelihood. "
    "μ depends on the step, the dust sensor and C_ref, so compare sites by the loss per day."
)


def _methods(study: SoilingStudy) -> list[str]:
    if all(each.verdict == "unreliable" for each in study.campaigns):
        return [*_RATE_METHODS, _DEPOSITION_METHOD]
    return [*_RATE_METHODS, _WASHING_METHOD, _DEPOSITION_METHOD]


def _pace(slope: float) -> str:
    verb = "lost" if slope < 0 else "gained"
    return f"{verb} {100 * abs(slope):.2f} points of reflectance a day"


def _what_was_followed(study: CampaignStudy) -> str:
    start, end = map(to_time, study.span_days)
    mirrors = counted(len(study.mirrors), "mirror was", "mirrors were")
    counts = Counter(event.kind for event in study.events)
    events = " and ".join(counted(count, *_EVENT_WORDS[kind]) for kind, count in counts.items())
    dates = f"from {start:%Y-%m-%d} to {end:%Y-%m-%d}"
    return f"{mirrors} followed {dates}, with {events or 'no cleaning'}"


def _without_a_rate(study: CampaignStudy) -> str:
    cause = "the result is unreliable" if study.rated else "there are too few readings"
    return f"{_what_was_followed(study)}; no soiling rate is given, since {cause}."


def _rates_finding(study: CampaignStudy, typical: MirrorResult) -> str:
    finding = f"In dry weather the typical mirror ({typical.name}) {_pace(typical.slope.value)}."
    ranked = sorted(study.rated, key=lambda mirror: mirror.slope.value)
    if len(ranked) > 2:
        fastest, slowest = ranked[0], ranked[-1]
        finding += (
            f" The fastest to soil, {fastest.name}, {_pace(fastest.slope.value)}; "
            f"the slowest, {slowest.name}, {_pace(slowest.slope.value)}."
        )
    return finding


def _planning_findings(typical: MirrorResult, costs: Costs) -> list[str]:
    findings = []
    rate = typical.long_run.times(100)
    if np.isfinite(rate.margin):
        low, high = rate.interval
        finding = (
            "For planning, take the typical mirror's long-run rate: "
            f"{rate.value:.2f} points a day, between {low:.2f} and {high:.2f} (95 %)."
        )
        if rate.value < 0 <= high:
            finding += (
                " That range includes no soiling at all, so a longer campaign is needed to plan on."
            )
        findings.append(finding)
    advice = typical.advice
    if advice.days_to_threshold:
        finding = (
            f"At that rate a washed mirror falls to a cleanliness of {costs.threshold:g} in "
            f"{advice.days_to_threshold:.0f} days."
        )
        if advice.best_interval_days:
            finding += (
                f" Washing every {advice.best_interval_days:.1f} days is cheapest, "
                f"at {advice.cost_per_day:.4g} a day for washes and lost energy."
            )
        findings.append(finding)
    return findings


def _findings(study: CampaignStudy, costs: Costs) -> list[str]:
    typical = typical_mirror(study.mirrors)
    if typical is None or study.verdict == "unreliable":
        return [_without_a_rate(study)]
    return [
        f"{_what_was_followed(study)}.",
        _rates_finding(study, typical),
        *_planning_findings(typical, costs),
    ]


def _overview_finding(study: CampaignStudy) -> str:
    name = study.campaign.name
    if study.verdict == "unreliable":
        return f"{name}: {_without_a_rate(study)}"
    slope = study.summary()["median_slope_pp_per_day"] / 100
    return f"{name}: the median mirror {_pace(slope)} in dry weather."


def _guideline(study: CampaignStudy, stated: Mapping[str, str] | None) -> Table:
    settings = study.campaign.settings
    mirrors = counted(len(study.mirrors), "mirror")
    known = {
        "solar-standard": "None: the readings are used as given, and are not solar-weighted here",
        "hemispherical": "Not among the readings",
        "specularity": "Not among the readings",
        "readings": f"{len(study.campaign.readings)} on {mirrors}; places not stated",
    }
    if settings.wavelength_nm:
        known["wavelength"] = f"{settings.wavelength_nm:g} nm"
    if settings.incidence_deg is not None:
        known["incidence"] = f"{settings.incidence_deg:g}°"
    if settings.acceptance_mrad:
        known["acceptance"] = f"{settings.acceptance_mrad:g} mrad"
    spreads = np.concatenate([mirror.series.spread for mirror in study.mirrors])
    spreads = spreads[np.isfinite(spreads)]
    if len(spreads):
        known["deviation"] = (
            f"Median {np.median(spreads):.4f} among repeats; largest {spreads.max():.4f}"
        )
    return guideline_table(known, stated)


def _fit_to_page(table: Table, order: Sequence[int], which: str) -> Table:
    """A long table shows only the rows that come first in `order`, which `which` describes."""
    if len(table.rows) <= _MAX_ROWS_IN_PAGE:
        return table
    rows = [table.rows[at] for at in order[:_ROWS_OF_A_LONG_TABLE]]
    title = f"{table.title}: the {which} {len(rows)} of {len(table.rows)} (--tables exports all)"
    return replace(table, title=title, rows=rows)


def _page_tables(study: CampaignStudy, costs: Costs) -> list[Table]:
    by_slope = np.argsort([mirror.slope.value for mirror in study.mirrors]).tolist()
    tables = [
        _fit_to_page(table, by_slope, "fastest-soiling") for table in mirror_tables(study, costs)
    ]
    if study.events:
        for table in cleaning_tables(study):
            tables.append(_fit_to_page(table, range(len(table.rows)), "first"))
    if study.deposition:
        tables.append(deposition_table([study.deposition]))
    return tables


def _inputs(study: CampaignStudy) -> list[str]:
    origin = study.campaign.origin
    source = origin.source
    if source and origin.sha256:
        source += f"; SHA-256 {origin.sha256[:16]}…"
    settings = "; ".join(
        f"{key} = {value:.5g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in vars(study.campaign.settings).items()
        if value is not None
    )
    return [line for line in (source, settings, origin.metadata.get("credit")) if line]


def _campaign_section(
    study: CampaignStudy, costs: Costs, stated: Mapping[str, str] | None
) -> Section:
    return Section(
        title=f"Soiling report: {study.campaign.name}",
        findings=_findings(study, costs),
        charts=campaign_charts(study),
        tables=[*_page_tables(study, costs), _guideline(study, stated)],
        inputs=_inputs(study),
        warnings=study.notices,
        simulated=study.campaign.origin.simulated,
    )


def campaign_sections(
    study: SoilingStudy, *, stated: Mapping[str, str] | None = None
) -> list[Section]:
    """A section for each campaign of the study, after an overview if there are several.

    An unreliable campaign gets no rate among its findings, and no washing advice. `stated` fills
    in items of the guideline's table, such as ``{"instrument": "D&S 15R"}``.
    """
    sections = [_campaign_section(each, study.costs, stated) for each in study.campaigns]
    if len(sections) == 1:
        return [replace(sections[0], methods=_methods(study))]
    for section, each in zip(sections, study.campaigns, strict=True):
        section.warnings = [about(each.campaign.name, notice) for notice in each.notices]
    chart = tilt_chart([each for each in study.campaigns if each.verdict != "unreliable"])
    overview = Section(
        title="Soiling report",
        findings=[_overview_finding(each) for each in study.campaigns],
        charts=[chart] if chart else [],
        tables=overview_tables(study),
        methods=_methods(study),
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
        for table in (*cleaning_tables(each), history_table(each), notes_table(each)):
            others.setdefault(table.title, []).append((name, table))
    return [*map(_joined, (of_mirrors | others).values()), *overview_tables(study)]
