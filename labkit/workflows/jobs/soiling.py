"""Soiling losses from spectra, and reports on field campaigns and coupon studies."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Unpack

from labkit.analysis import soiling
from labkit.analysis.soiling import Campaign
from labkit.analysis.soiling.coupons import CouponStudy
from labkit.analysis.soiling.plan import Plan
from labkit.analysis.soiling.study import Request, SoilingStudy, study_campaign, together
from labkit.analysis.weighting import Weighting
from labkit.errors import InputError, LabkitError, message_of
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
from labkit.workflows.batch import failure_notice
from labkit.workflows.campaigns import CampaignOptions, load_campaign, settings_of, with_settings
from labkit.workflows.losses import LossSource, loss_document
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
    failed : list of dict
        The `file` and the `error` of each input that gave no report.
    plan : Plan
        The rate to plan with and the washing interval, where there is only one campaign.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.soiling_report("examples/simulated-readings.csv")
    >>> [each.campaign.name for each in result.study.campaigns]
    ['simulated-readings']
    """

    study: SoilingStudy | None
    coupons: list[CouponStudy]
    failed: list[dict[str, str]] = field(default_factory=list)

    @property
    def plan(self) -> Plan:
        studies = self.study.campaigns if self.study else ()
        if len(studies) != 1:
            raise InputError(
                f"This result has {len(studies)} campaigns of readings, not one. "
                "Each of its `study.campaigns` has a plan."
            )
        return studies[0].plan


def _inputs(given: Sequence[Campaign | PathLike]) -> list[Campaign | str]:
    if not given:
        raise InputError("No campaign was given. Name a file, a folder or campaign:NAME.")
    for each in given:
        if not isinstance(each, Campaign | str | os.PathLike):
            raise InputError(
                f"A {type(each).__name__} is no campaign. Save the readings as CSV, and give that."
            )
    names = [each for each in given if not isinstance(each, Campaign)]
    # The open database keeps each site's parameters in a workbook beside its campaigns.
    files = expand(names, passing_over="*parameters.xlsx")
    return [*(each for each in given if isinstance(each, Campaign)), *files]


def _loaded(
    given: Campaign | str, options: CampaignOptions, db: Store | PathLike | None
) -> Campaign:
    settings = settings_of(options)
    if isinstance(given, Campaign):
        return with_settings(given, settings)
    return load_campaign(
        given,
        db=db,
        settings=settings,
        weather=options.get("weather"),
        day_first=options.get("day_first"),
        y_unit=options.get("y_unit"),
    )


@job
def soiling_report(
    campaigns: Campaign | PathLike | Sequence[Campaign | PathLike],
    *,
    out: PathLike | None = None,
    tables: PathLike | Sequence[PathLike] | None = None,
    wash_cost: float | None = None,
    energy_value_per_day: float | None = None,
    currency: str | None = None,
    current_interval_days: float | None = None,
    tilt_deg: float | None = None,
    site: str | None = None,
    precision: float = 0.01,
    loss: LossSource | None = None,
    field_angles_deg: Numbers = "30",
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
        Among several, one that fails is listed in the result's `failed`.
    out : path, optional
        Writes the report, as .html or .pdf.
    tables : path or list of paths, optional
        Exports the tables: to .xlsx, to .csv, or into a folder.
    wash_cost, energy_value_per_day : float, optional
        The cost of one wash, and the value of the same mirrors' output on a clean day, in one
        currency. Together they give the cheapest washing interval.
    currency : str, optional
        That currency's name or sign, for the report.
    current_interval_days : float, optional
        The days between washes today, which the saving is counted against. The default is what the
        log shows.
    tilt_deg : float, optional
        The tilt to plan for, in degrees from the horizontal. The default is the flattest measured.
    site : str, optional
        The site's name, for the report's title.
    precision : float
        How closely the field's cleanliness must be known, which sets how many mirrors to read.
    loss : path, str or result, optional
        A `soiling loss` of the site's dust: its result, a file of its JSON, or ``"result:ID"``. It
        converts the readings to the loss of sunlight.
    field_angles_deg : float or list of float
        The field's angles of incidence, in degrees, which that loss is averaged over.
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
    incidence_deg, wavelength_nm : float, optional
        The reflectometer's angle in degrees, and its wavelength.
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
    request = Request(
        costs=soiling.Costs(
            wash_cost=wash_cost,
            energy_value_per_day=energy_value_per_day,
            threshold=threshold,
            currency=currency,
            current_interval_days=current_interval_days,
        ),
        deposition_mirror=deposition_mirror,
        tilt_deg=tilt_deg,
        precision=precision,
        loss=None if loss is None else loss_document(loss, db),
        field_angles_deg=numbers("--field-angles-deg", field_angles_deg),
    )
    stated = dict(named_values(state))
    settings_of(facts)  # A bad flag is the whole run's fault, not each file's.
    inputs = _inputs(as_list(campaigns))
    studies, coupon_studies, failed = [], [], []
    for given in inputs:
        try:
            campaign = _loaded(given, facts, db)
            campaign = replace(campaign, site=site) if site else campaign
            if len(campaign.readings) or not campaign.scans:
                studies.append(study_campaign(campaign, request))
            if campaign.scans:
                weighting, band_nm = weighting_of(spectrum), band("--range-nm", range_nm)
                coupon_studies.append(
                    soiling.study_coupons(campaign, weighting=weighting, range_nm=band_nm)
                )
        except LabkitError as error:
            if len(inputs) == 1:
                raise
            name = given.name if isinstance(given, Campaign) else given
            failed.append({"file": name, "error": message_of(error)})

    sections: list[Section] = []
    exported: list[Table] = []
    document: dict[str, Any] = {"mirrors": [], "events": [], "coupons": [], "plan": None}
    study = together(studies, request) if studies else None
    if study is not None:
        document |= study.to_dict()
        sections += campaign_sections(study, stated=stated)
        if tables:
            exported += campaign_tables(study)
    for coupons in coupon_studies:
        document["coupons"] += coupons.to_dict()["coupons"]
        sections.append(coupon_section(coupons, stated=stated))
        exported += sections[-1].tables

    outcome = Outcome(document | {"failed": failed}, sections)
    if study is not None:
        outcome.frame = study.to_frame
    if failed:
        outcome.errors = [each["error"] for each in failed]
        outcome.warnings = [failure_notice(len(failed), any_succeeded=bool(sections))]
        if not sections:
            return SoilingResult(outcome, study=None, coupons=[], failed=failed)
        rows = [[each["file"], each["error"]] for each in failed]
        table = Table("Files that failed", {"File": "", "Cause": ""}, rows, in_terminal=False)
        sections[0].tables.append(table)
    for path in as_list(tables):
        outcome.messages += outputs.export_tables(path, exported)
    if out:
        outputs.write_report(out, sections)
        outcome.document["report"] = out
        outcome.messages += outputs.wrote(out)
    return SoilingResult(outcome, study=study, coupons=coupon_studies, failed=failed)
