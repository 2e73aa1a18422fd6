"""Soiling losses from spectra, and reports on field campaigns and coupon studies."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from labkit.analysis import soiling
from labkit.analysis.soiling import Campaign
from labkit.analysis.soiling.coupons import CouponStudy
from labkit.analysis.soiling.study import SoilingStudy
from labkit.analysis.weighting import Weighting
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.formats.folders import expand
from labkit.reports.content import Section, Table
from labkit.reports.soiling import campaign_sections, campaign_tables, coupon_section, loss_section
from labkit.spectrum import Spectrum
from labkit.workflows import outputs
from labkit.workflows.arguments import (
    Numbers,
    Words,
    as_list,
    band,
    named_values,
    numbers,
    weighting_of,
)
from labkit.workflows.campaigns import CampaignOptions, load_campaign, settings_of, with_settings
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.preparing import ReadingOptions, preparation_of
from labkit.workflows.sources import OneOrMany, all_sources

if TYPE_CHECKING:
    from labkit.db import Store

__all__ = ["SoilingResult", "soiling_loss", "soiling_report"]


@job
def soiling_loss(
    clean_specular: OneOrMany,
    soiled_specular: OneOrMany,
    *,
    clean_hemispherical: OneOrMany | None = None,
    soiled_hemispherical: OneOrMany | None = None,
    angles_deg: Numbers | None = None,
    field_angles_deg: Numbers = "0:75:15",
    repeatability: float = 0.001,
    spectrum: Weighting | PathLike = "g173-direct",
    range_nm: Sequence[float] | None = None,
    state: Mapping[str, str] | Words | None = None,
    db: Store | PathLike | None = None,
    **reading: Unpack[ReadingOptions],
) -> JobResult:
    """The solar-weighted loss of a soiled mirror, and its split into scattering and absorption.

    Each clean scan pairs with a soiled one. `angles_deg` are the pairs' angles, where the scans
    state none, and `field_angles_deg` those to predict the cleanliness at. `repeatability` is that
    of a weighted value on remounting. `state` fills in the guideline's table.
    """
    preparation = preparation_of(reading, db)

    def load(given: OneOrMany) -> list[Spectrum]:
        return preparation.load(all_sources(given, db))

    sphere = [
        load(given) if given else None for given in (clean_hemispherical, soiled_hemispherical)
    ]
    result = soiling.soiling_loss(
        load(clean_specular),
        load(soiled_specular),
        *sphere,
        angles_deg=numbers("--angles-deg", angles_deg),
        field_angles_deg=numbers("--field-angles-deg", field_angles_deg),
        weighting=weighting_of(spectrum),
        range_nm=band("--range-nm", range_nm),
        repeatability=repeatability,
    )
    section = loss_section(result, stated=dict(named_values(state)))
    return JobResult(Outcome(result.to_dict(), [section], frame=result.to_frame))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SoilingResult(JobResult):
    """What `labkit.soiling_report` returns. It also has everything that a `JobResult` has.

    Its `to_frame` has a row for each mirror. Rates are in points of reflectance a day, and a
    negative one is a loss.

    Attributes
    ----------
    study : SoilingStudy or None
        The campaigns of reflectometer readings, with each mirror's rates, cleanings and advice.
    coupons : list of CouponStudy
        One for each stored campaign that has whole scans.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.soiling_report("examples/simulated-readings.csv")
    >>> [each.campaign.name for each in result.study.campaigns]
    ['simulated-readings']
    """

    study: SoilingStudy | None
    coupons: list[CouponStudy]


def _load_campaigns(
    given: Sequence[Campaign | PathLike], options: CampaignOptions, db: Store | PathLike | None
) -> list[Campaign]:
    if not given:
        raise InputError("No campaign was given. Name a file, a folder or campaign:NAME.")
    for each in given:
        if not isinstance(each, Campaign | str | os.PathLike):
            raise InputError(
                f"A {type(each).__name__} is no campaign. Save the readings as CSV, and give that."
            )
    settings = settings_of(options)
    loaded = [with_settings(each, settings) for each in given if isinstance(each, Campaign)]
    names = [each for each in given if not isinstance(each, Campaign)]
    # The open database keeps each site's parameters in a workbook beside its campaigns.
    for name in expand(names, passing_over="*parameters.xlsx"):
        campaign = load_campaign(
            name,
            db=db,
            settings=settings,
            weather=options.get("weather"),
            day_first=options.get("day_first"),
            y_unit=options.get("y_unit"),
        )
        loaded.append(campaign)
    return loaded


@job
def soiling_report(
    campaigns: Campaign | PathLike | Sequence[Campaign | PathLike],
    *,
    out: PathLike | None = None,
    tables: PathLike | Sequence[PathLike] | None = None,
    wash_cost: float | None = None,
    energy_value_per_day: float | None = None,
    threshold: float = 0.95,
    deposition_mirror: str | None = None,
    spectrum: Weighting | PathLike = "g173-direct",
    range_nm: Sequence[float] | None = None,
    state: Mapping[str, str] | Words | None = None,
    db: Store | PathLike | None = None,
    **facts: Unpack[CampaignOptions],
) -> SoilingResult:
    """Soiling rates, cleanings and washing advice from field campaigns.

    Parameters
    ----------
    campaigns : path, Campaign, or a list of them
        A CSV or workbook of readings, a folder, a pattern, or ``"campaign:NAME"`` from the store.
    out : path, optional
        Writes the report, as .html or .pdf.
    tables : path or list of paths, optional
        Exports the tables: to .xlsx, to .csv, or into a folder.
    wash_cost, energy_value_per_day : float, optional
        The cost of one wash, and the value of the same mirrors' output on a clean day, in one
        currency. Together they give the cheapest washing interval.
    threshold : float
        The lowest acceptable cleanliness, as a fraction.
    deposition_mirror : str, optional
        The mirror that the deposition model is fitted to. The default is the flattest.
    spectrum, range_nm : optional
        The source and the band in nm, as for `solar`, for a stored campaign's whole scans.
    state : dict, optional
        Fills in the guideline's table, as in ``{"instrument": "D&S 15R"}``.
    db : path or Store, optional
        The store that holds a named campaign.
    weather : path, optional
        A table of time, rain_mm and dust.
    day_first : bool, optional
        How to read dates such as 03/04/2024.
    y_unit : {"fraction", "percent"}, optional
        The readings' unit, if the file leaves it open.
    clean_reflectance : float, optional
        A clean mirror's reflectance, as a fraction.
    incidence_deg : float, optional
        The reflectometer's angle, in degrees.
    repeats : int, optional
        The number of readings behind each sigma.
    surface : {"first", "second"}, optional
        Where the mirror's metal is.
    dust_factor, dust_reference_ug_m3 : float, optional
        The dust sensor's calibration factor, and the deposition model's C_ref in µg/m³.

    Returns
    -------
    SoilingResult

    References
    ----------
    The deposition model is from Picotti, Cholette, Anderson, Steinberg and Manzolini, Solar Energy
    263, 111945 (2023). The report's items follow the SolarPACES Reflectance Guideline 3.1.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.soiling_report(
    ...     "examples/simulated-readings.csv", wash_cost=900, energy_value_per_day=12000
    ... )
    >>> bool((result.to_frame()["slope_pp_per_day"] < 0).all())
    True
    """
    outputs.check_report_path(out)
    costs = soiling.Costs(
        wash_cost=wash_cost, energy_value_per_day=energy_value_per_day, threshold=threshold
    )
    stated = dict(named_values(state))
    loaded = _load_campaigns(as_list(campaigns), facts, db)
    sections: list[Section] = []
    exported: list[Table] = []
    outcome = Outcome({"mirrors": [], "events": [], "coupons": []}, sections)

    study = None
    with_readings = [each for each in loaded if len(each.readings) or not each.scans]
    if with_readings:
        study = soiling.study_campaigns(
            with_readings, costs=costs, deposition_mirror=deposition_mirror
        )
        outcome.document |= study.to_dict()
        outcome.frame = study.to_frame
        sections += campaign_sections(study, stated=stated)
        if tables:
            exported += campaign_tables(study)

    coupon_studies = []
    for campaign in loaded:
        if not campaign.scans:
            continue
        coupons = soiling.study_coupons(
            campaign, weighting=weighting_of(spectrum), range_nm=band("--range-nm", range_nm)
        )
        coupon_studies.append(coupons)
        outcome.document["coupons"] += coupons.to_dict()["coupons"]
        sections.append(coupon_section(coupons, stated=stated))
        exported += sections[-1].tables

    for path in as_list(tables):
        outcome.messages += outputs.export_tables(path, exported)
    if out:
        outputs.write_report(out, sections)
        outcome.document["report"] = out
        outcome.messages += outputs.wrote(out)
    return SoilingResult(outcome, study=study, coupons=coupon_studies)
