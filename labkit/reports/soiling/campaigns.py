"""The field-campaign report: a summary for the plant owner, then each campaign in detail."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from labkit.analysis.soiling.campaign import listed
from labkit.analysis.soiling.deposition import Deposition
from labkit.analysis.soiling.economics import Costs
from labkit.analysis.soiling.series import to_time
from labkit.analysis.soiling.study import SIGN_CONVENTION, CampaignStudy, SoilingStudy
from labkit.reports.content import Section, Table, counted
from labkit.reports.soiling import charts
from labkit.reports.soiling.guideline import guideline_table

_MAX_ROWS_IN_PAGE = 60
_EVENT_WORDS = {
    "wash": ("logged wash", "logged washes"),
    "rain": ("cleaning rain", "cleaning rains"),
    "cleaning": ("unlogged cleaning", "unlogged cleanings"),
}
_METHODS = [
    SIGN_CONVENTION
    + " Cleanliness is reflectance over the clean reflectance. Each ± spans a 95 % interval.",
    "The slope is a least-squares line through the dry intervals, with one intercept for each. Its interval allows "
    "for reading noise only. Use it to describe this campaign, and to compare its mirrors.",
    "The long-run rate treats the changes between readings as independent, since dust arrives at random. Its interval "
    "is wider. Use it for planning. It holds for weather like this campaign's, not for other seasons.",
    "A series is split at each logged wash, at logged rain after which the median mirror rose, at a median rise above "
    "1.5 points, and where one mirror alone rose by over 3 points to about its best.",
    "Washing every T days costs C/T + V·r·T/2 a day, with C the cost of a wash, V a clean day's energy and r the "
    "long-run "
    "loss of cleanliness per day; the best T is √(2C/(V·r)). "
    "Rain, and the larger loss at field angles, are not included.",
    "In the constant-mean deposition model (Picotti et al. "
    "2023), each weather step soils a share α cos(tilt) (μ + ε) of the "
    "mirror, with α the dust reading over C_ref and ε normal with deviation σ. It is fitted to one mirror by maximum "
    "likelihood. μ depends on the step, the dust sensor and C_ref, so compare sites by the loss per day.",
]


def _rate_table(study: CampaignStudy) -> Table:
    columns = {
        "Mirror": "",
        "Tilt (°)": "g",
        "Readings": "d",
        "Last cleanliness": ".3f",
        "Slope (points/day)": ".3f",
        "± slope": ".3f",
    }
    columns |= {
        "Cleanliness per day": ".5f",
        "± per day": ".5f",
        "Long-run rate (points/day)": ".3f",
        "± long run": ".3f",
    }
    rows = []
    for m in study.mirrors:
        last, per_clean = (
            m.cleanliness[-1] if len(m.series.day) else None,
            m.slope.times(1 / (m.clean_reflectance or 1)),
        )
        slope, long_run = m.slope.times(100), m.long_run.times(100)
        rows.append(
            [
                m.name,
                m.tilt_deg,
                len(m.series.day),
                last,
                slope.value,
                slope.margin,
                per_clean.value,
                per_clean.margin,
                long_run.value,
                long_run.margin,
            ]
        )
    return Table("Soiling rates", columns, rows)


def _advice_table(study: CampaignStudy, costs: Costs) -> Table:
    columns = {
        "Mirror": "",
        f"Days from clean to {costs.threshold:g}": ".1f",
        "At least": ".1f",
        "At most": ".1f",
        "Days left": ".1f",
    }
    if costs.wash_cost:
        columns |= {
            "Best interval (days)": ".1f",
            "Shortest": ".1f",
            "Longest": ".1f",
            "Cost per day": ".4g",
        }
    rows = [
        [
            m.name,
            a.days_to_threshold,
            *a.days_to_threshold_range,
            a.days_left,
            a.best_interval_days,
            *a.best_interval_range,
            a.cost_per_day,
        ][: len(columns)]
        for m, a in ((each, each.advice) for each in study.mirrors)
    ]
    return Table("When to wash", columns, rows, in_terminal=bool(costs.wash_cost))


def _detail_tables(study: CampaignStudy) -> list[Table]:
    events = [
        [to_time(e.day), e.kind, listed(e.mirrors, 4) or "all", e.rise_pp, e.rain_mm]
        for e in study.events
    ]
    intervals = [
        [m.name, *each.values()] for m in study.mirrors for each in m.to_dict()["intervals"]
    ]
    return [
        Table(
            "Cleanings",
            {"Time": "", "Kind": "", "Mirrors": "", "Rise (points)": ".2f", "Rain (mm)": ".1f"},
            events,
        ),
        Table(
            "Dry intervals",
            {
                "Mirror": "",
                "From": "",
                "To": "",
                "Readings": "d",
                "Slope (points/day)": ".4f",
                "Std. error": ".4f",
            },
            intervals,
            False,
        ),
    ]


def _deposition_table(fits: list[Deposition]) -> Table:
    columns = {
        "Fitted to": "",
        "Step (min)": "g",
        "μ per step": ".3g",
        "μ low": ".3g",
        "μ high": ".3g",
        "σ per step": ".3g",
    }
    columns |= {"μ per day": ".3g", "σ per day": ".3g", "Level loss (points/day)": ".3f"}
    rows = [
        [
            f"{listed(f.mirrors)} of {listed(f.campaigns)}",
            f.step_minutes,
            f.mu,
            *f.mu_interval,
            f.sigma,
            f.mu_per_day,
            f.sigma_per_day,
            f.loss_pp_per_day,
        ]
        for f in fits
    ]
    return Table("Deposition model", columns, rows)


def _comparison_table(study: SoilingStudy) -> Table:
    columns = {
        "Campaign": "",
        "From": "",
        "Days": ".1f",
        "Mirrors": "d",
        "Cleanings": "d",
        "Median (points/day)": ".3f",
        "Steepest (points/day)": ".3f",
    }
    rows = [
        [
            s["name"],
            f"{s['start']:%Y-%m-%d}",
            np.ptp(each.span_days),
            s["mirrors"],
            s["events"],
            s["median_slope_pp_per_day"],
            s["steepest_slope_pp_per_day"],
        ]
        for each, s in ((each, each.summary()) for each in study.campaigns)
    ]
    return Table("Campaigns", columns, rows)


def _pace(slope: float) -> str:
    return f"{'lost' if slope < 0 else 'gained'} {100 * abs(slope):.2f} points of reflectance a day"


def _findings(study: CampaignStudy, costs: Costs) -> list[str]:
    start, end = map(to_time, study.span_days)
    mirrors = counted(len(study.mirrors), "mirror was", "mirrors were")
    events = [
        counted(count, *_EVENT_WORDS[kind])
        for kind, count in Counter(e.kind for e in study.events).items()
    ]
    found = [
        f"{mirrors} followed from {start:%Y-%m-%d} to {end:%Y-%m-%d}, with {' and '.join(events) or 'no cleaning'}."
    ]
    ranked = sorted(study.rated, key=lambda each: each.slope.value)
    if not ranked:
        return [*found, "There are too few readings for a soiling rate."]
    typical, worst, best = ranked[(len(ranked) - 1) // 2], ranked[0], ranked[-1]
    found.append(
        f"In dry weather the typical mirror ({typical.name}) {_pace(typical.slope.value)}."
    )
    if len(ranked) > 2:
        found[-1] += (
            f" The fastest to soil, {worst.name}, {_pace(worst.slope.value)}; "
            f"the slowest, {best.name}, {_pace(best.slope.value)}."
        )
    rate, advice = typical.long_run.times(100), typical.advice
    if np.isfinite(rate.margin):
        found.append(
            "For planning, take the typical mirror's long-run rate: "
            f"{rate.value:.2f} points a day, between {rate.interval[0]:.2f} and {rate.interval[1]:.2f} (95 %)."
        )
        found[-1] += (
            " That range includes no soiling at all, so a longer campaign is needed to plan on."
            * (rate.interval[1] >= 0 > rate.value)
        )
    if advice.days_to_threshold:
        found.append(
            f"At that rate a washed mirror falls to a cleanliness of {costs.threshold:g} in "
            f"{advice.days_to_threshold:.0f} days."
        )
    if advice.best_interval_days:
        found[-1] += (
            f" Washing every {advice.best_interval_days:.1f} days is cheapest, at {advice.cost_per_day:.4g} a day for "
            "washes and lost energy."
        )
    return found


def _guideline(study: CampaignStudy, stated: Mapping[str, str] | None) -> Table:
    settings = study.campaign.settings
    spreads = np.concatenate([each.series.spread for each in study.mirrors])
    spreads = spreads[np.isfinite(spreads)]
    known = {
        "wavelength": f"{settings.wavelength_nm:g} nm" if settings.wavelength_nm else None,
        "incidence": None if settings.incidence_deg is None else f"{settings.incidence_deg:g}°",
        "acceptance": f"{settings.acceptance_mrad:g} mrad" if settings.acceptance_mrad else None,
        "solar-standard": "None: the readings are used as given, and are not solar-weighted here",
        "hemispherical": "Not among the readings",
        "specularity": "Not among the readings",
        "deviation": f"Median {np.median(spreads):.4f} among repeats; largest {spreads.max():.4f}"
        if len(spreads)
        else None,
        "readings": f"{len(study.campaign.readings)} on {counted(len(study.mirrors), 'mirror')}; places not stated",
    }
    return guideline_table(known, stated)


def _fit_to_page(table: Table, study: CampaignStudy) -> Table:
    """A long table shows its most telling rows: the fastest-soiling mirrors, or the first of the rest."""
    if len(table.rows) <= _MAX_ROWS_IN_PAGE:
        return table
    rows, which = table.rows, "first"
    if table.title in ("Soiling rates", "When to wash"):
        rows, which = (
            [table.rows[at] for at in np.argsort([each.slope.value for each in study.mirrors])],
            "fastest-soiling",
        )
    return replace(
        table,
        title=f"{table.title}: the {which} 25 of {len(rows)} (--tables exports all)",
        rows=rows[:25],
    )


def _campaign_section(
    study: CampaignStudy, costs: Costs, stated: Mapping[str, str] | None
) -> Section:
    campaign, origin = study.campaign, study.campaign.origin
    figures = [charts.history_chart(study), charts.tilt_chart([study])]
    figures += [charts.rate_histogram(study)] * (len(study.rated) > charts.MAX_LINES)
    tables = [
        _rate_table(study),
        _advice_table(study, costs),
        *(_detail_tables(study) if study.events else ()),
    ]
    if study.deposition:
        figures.append(charts.deposition_chart(study, study.deposition))
        tables.append(_deposition_table([study.deposition]))
    checksum = f"; SHA-256 {origin.sha256[:16]}…" if origin.sha256 else ""
    settings = "; ".join(
        f"{key} = {value:.5g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in vars(campaign.settings).items()
        if value is not None
    )
    return Section(
        title=f"Soiling report: {campaign.name}",
        findings=_findings(study, costs),
        charts=[each for each in figures if each],
        tables=[*(_fit_to_page(each, study) for each in tables), _guideline(study, stated)],
        inputs=list(
            filter(
                None,
                [
                    origin.source and f"{origin.source}{checksum}",
                    settings,
                    origin.metadata.get("credit"),
                ],
            )
        ),
        warnings=study.notes,
        simulated=origin.simulated,
    )


def campaign_sections(
    study: SoilingStudy, *, stated: Mapping[str, str] | None = None
) -> list[Section]:
    """`stated` fills in the guideline's items, such as `instrument`."""
    sections = [_campaign_section(each, study.costs, stated) for each in study.campaigns]
    if len(sections) == 1:
        return [replace(sections[0], methods=_METHODS)]
    summaries = [each.summary() for each in study.campaigns]
    fits = [
        *study.joint_depositions,
        *(each.deposition for each in study.campaigns if each.deposition),
    ]
    overview = Section(
        title="Soiling report",
        findings=[
            f"{s['name']}: the median mirror {_pace(slope / 100)} in dry weather."
            for s in summaries
            if (slope := s["median_slope_pp_per_day"]) is not None
        ],
        charts=list(filter(None, [charts.tilt_chart(study.campaigns)])),
        tables=[_comparison_table(study), *[_deposition_table(fits)] * bool(fits)],
        methods=_METHODS,
        simulated=any(each.simulated for each in sections),
    )
    for section, each in zip(sections, study.campaigns, strict=True):
        section.warnings = [f"{each.campaign.name}: {note}" for note in each.notes]
    return [overview, *sections]


def campaign_tables(study: SoilingStudy) -> list[Table]:
    """Every table whole, with all campaigns' rows together, for export."""
    merged: dict[str, Table] = {}
    for each in study.campaigns:
        readings = [
            [m.name, to_time(day), value, clean]
            for m in each.mirrors
            for day, value, clean in zip(
                m.series.day.tolist(),
                m.series.reflectance.tolist(),
                m.cleanliness.tolist(),
                strict=True,
            )
        ]
        history = Table(
            "Cleanliness",
            {
                "Mirror": "",
                "Time": "",
                "Reflectance (fraction)": ".4f",
                "Cleanliness (fraction)": ".4f",
            },
            readings,
        )
        notes = Table(
            "Notes",
            {"Note": ""},
            [
                [note]
                for note in ["SIMULATED data"] * each.campaign.origin.simulated
                + [SIGN_CONVENTION, *each.notes]
            ],
        )
        for table in (
            _rate_table(each),
            _advice_table(each, study.costs),
            *_detail_tables(each),
            history,
            notes,
        ):
            earlier = merged[table.title].rows if table.title in merged else []
            rows = [*earlier, *([each.campaign.name, *row] for row in table.rows)]
            merged[table.title] = Table(table.title, {"Campaign": ""} | table.columns, rows)
    fits = [
        *study.joint_depositions,
        *(each.deposition for each in study.campaigns if each.deposition),
    ]
    return [*merged.values(), _comparison_table(study), *[_deposition_table(fits)] * bool(fits)]
