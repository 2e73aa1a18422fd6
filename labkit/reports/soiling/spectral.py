"""Sections for soiling measured with whole spectra: one loss, or a coupon study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.soiling.campaign import listed
from labkit.analysis.soiling.coupons import CouponStudy, Exposure
from labkit.analysis.soiling.loss import SoilingLoss
from labkit.analysis.soiling.pairs import REPEATABILITY, Pair
from labkit.reports import figures
from labkit.reports.budget import budget_table
from labkit.reports.content import (
    Answer,
    Chart,
    Section,
    Table,
    counted,
    describe_inputs,
    files_of,
    with_uncertainty,
)
from labkit.reports.key_figures import MOST_KEY_FIGURES
from labkit.reports.labels import named
from labkit.reports.soiling.guideline import guideline_table
from labkit.spectrum import Band, Spectrum, format_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LOSS = "Loss (fraction)"
_NO_LOSS = "no loss is given, since the result is unreliable."
_MAX_COUPON_FINDINGS = 8
_SOURCE_COLUMNS = {"Sample": "", "Clean scan": "", "Soiled scan": ""}


def _geometry(pair: Pair) -> str:
    words = [pair.collection]
    if pair.angle_deg is not None:
        words.append(f"{pair.angle_deg:g}°")
    if pair.polarisation in ("s", "p"):
        words.append(pair.polarisation)
    return " ".join(words)


def _scan_name(scan: Spectrum) -> str:
    """Its label without the folders, which the section's inputs give."""
    source = scan.origin.source
    return scan.label.replace(source, PurePath(source).name, 1)


def _sources(pairs: Sequence[Pair]) -> list[str | None]:
    """The cells under `_SOURCE_COLUMNS`, for a row that comes from these pairs."""
    clean = [scan for pair in pairs for scan in pair.clean_scans]
    soiled = [scan for pair in pairs for scan in pair.soiled_scans]
    samples = listed((scan.sample.name for scan in soiled if scan.sample.name), 3)
    return [samples or None, listed(map(_scan_name, clean), 3), listed(map(_scan_name, soiled), 3)]


def _methods(spectrum: str, band_nm: Band, coverage: float, repeatability: float) -> list[str]:
    return [
        f"Each scan is weighted by {spectrum} over {format_band(band_nm)} "
        f"(coverage {coverage:.3f}). Cleanliness is soiled over clean, "
        "and loss is 1 − cleanliness, so dirt makes a loss positive.",
        "The specular loss is scattering plus absorption, and the hemispherical loss absorption "
        "alone. The scattering share is 1 − hemispherical loss / specular loss, "
        "at the smallest angle (Lee et al. 2010).",
        f"σ combines the points' noise with a repeatability of {repeatability:g} in each weighted "
        "value. Uneven dirt shows only where several spots were scanned: "
        "σ is then their standard error, if that is larger. An error of scale that both scans "
        "share, such as one certificate's, cancels in their ratio.",
    ]


def _guideline(
    pairs: Sequence[Pair], spectrum: str, band_nm: Band, stated: Mapping[str, str] | None
) -> Table:
    scans = [scan for pair in pairs for scan in pair.scans]
    spheres = [pair for pair in pairs if pair.collection == "hemispherical"]
    acceptances_deg = [scan.geometry.acceptance_half_angle_deg for scan in scans]
    instruments = [scan.origin.metadata.get("instrument") for scan in scans]
    certificates = [scan.origin.metadata.get("certificate") for scan in scans]
    known = {
        "kind": f"Spectral and solar-weighted; {listed(pair.collection for pair in pairs)}",
        "wavelength": format_band(band_nm),
        "incidence": listed(f"{pair.angle_deg:g}°" for pair in pairs if pair.angle_deg is not None),
        "acceptance": listed(f"{angle:g}°" for angle in acceptances_deg if angle),
        "solar-standard": spectrum.replace("G173", "G173-03"),
        "hemispherical": listed(
            f"{pair.clean:.4f} clean and {pair.soiled:.4f} soiled" for pair in spheres
        ),
        "uncertainty": listed(f"{pair.sigma:.2g} in the {_geometry(pair)} loss" for pair in pairs),
        "instrument": listed(filter(None, instruments)),
        "reference": listed(certificate["source"] for certificate in certificates if certificate),
    }
    return guideline_table(known, stated)


def _loss_spectra(caption: str, named_pairs: Sequence[tuple[str, Pair]]) -> Chart:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for place, (name, pair) in enumerate(named_pairs):
            axes.plot(
                pair.wavelength_nm,
                1 - pair.spectral_cleanliness,
                label=figures.shorten(name),
                linewidth=1,
                **figures.style(place),
            )
        axes.set_ylabel(_LOSS)
        figures.wavelength_axis(axes)
        figures.legend(axes)

    return Chart(caption, draw)


def _draw_angle_models(result: SoilingLoss, figure: Figure) -> None:
    axes = figure.subplots()
    angles_deg = np.linspace(0, max([75, *result.field_angles_deg]), 100)
    for place, model in enumerate(result.angle_models):
        label = f"{model.name} (best)" if place == 0 else model.name
        axes.plot(angles_deg, model.cleanliness(angles_deg), label=label, **figures.style(place))
    points = [(pair.angle_deg, pair.cleanliness, 2 * pair.sigma) for pair in result.specular]
    measured = np.array(points, dtype=float).T
    axes.errorbar(
        *measured, marker="o", linestyle="", color="black", markersize=4, label="measured ±2σ"
    )
    axes.set(xlabel="Angle of incidence (°)", ylabel="Cleanliness (fraction)")
    figures.legend(axes)


def _loss_findings(result: SoilingLoss) -> list[str]:
    if result.verdict == "unreliable":
        geometries = listed(map(_geometry, result.pairs))
        return [f"Clean and soiled scans were compared ({geometries}); {_NO_LOSS}"]
    findings = [
        f"The {_geometry(pair)} loss is {with_uncertainty(pair.loss, pair.sigma)}."
        for pair in result.pairs
    ]
    if any(pair.budget.scale is None for pair in result.pairs):
        findings.append("The error of scale is not known, and is taken to cancel.")
    share = result.share
    if share.value is None:
        findings.append(f"The loss cannot be split into scattering and absorption: {share.reason}.")
    else:
        findings.append(
            f"Scattering makes up {with_uncertainty(share.value, share.sigma)} "
            "of the specular loss; the rest is absorption."
        )
    return findings


def _loss_figures(result: SoilingLoss) -> list[Answer]:
    return [
        Answer(
            f"Loss, {_geometry(pair)}",
            f"{pair.loss:.1%}",
            f"Of the clean value, which went from {pair.clean:.3f} to {pair.soiled:.3f}.",
        )
        for pair in result.pairs[:MOST_KEY_FIGURES]
    ]


def _weighted_values_table(result: SoilingLoss) -> Table:
    columns = {
        "Geometry": "",
        "Clean": ".4f",
        "Soiled": ".4f",
        "Cleanliness": ".4f",
        "Loss": ".4f",
        "σ": ".4f",
        **_SOURCE_COLUMNS,
    }
    rows = []
    for pair in result.pairs:
        values = [pair.clean, pair.soiled, pair.cleanliness, pair.loss, pair.sigma]
        rows.append([_geometry(pair), *values, *_sources([pair])])
    lesser = ("Cleanliness", "Clean scan", "Sample", "Soiled scan", "Clean", "Soiled")
    codes = ("solar-band-short", "solar-band-trimmed", "spots-averaged", "soiled-slightly-brighter")
    return Table(
        "Solar-weighted values", columns, rows, lesser=lesser, leads=True, notice_codes=codes
    )


def _angle_tables(result: SoilingLoss) -> list[Table]:
    fit_columns = {
        "Model": "",
        "Cleanliness at 0°": ".4f",
        "σ": ".4f",
        "Exponent": ".2f",
        "rms": ".4f",
    }
    fits = [
        [
            model.name,
            model.parameters["normal"],
            model.stderr["normal"],
            model.parameters.get("exponent"),
            model.rms,
        ]
        for model in result.angle_models
    ]
    prediction_columns = {
        "Angle (°)": "g",
        "Cleanliness": ".3f",
        "σ": ".3f",
        "Lowest model": ".3f",
        "Highest model": ".3f",
        "Extrapolated": "",
    }
    return [
        Table("Angle models, best first", fit_columns, fits, lesser=("Exponent",)),
        Table(
            f"Predicted by {result.angle_models[0].name}",
            prediction_columns,
            [list(row.values()) for row in result.predictions],
            lesser=("Highest model", "Lowest model"),
        ),
    ]


def loss_section(result: SoilingLoss, *, stated: Mapping[str, str] | None = None) -> Section:
    """The section for one soiling loss. An unreliable result has no loss among its findings.

    `stated` fills in items of the guideline's table, such as ``{"spot": "10 mm"}``.
    """
    scans = [scan for pair in result.pairs for scan in pair.scans]
    named_pairs = [(_geometry(pair), pair) for pair in result.pairs]
    charts = [_loss_spectra("Spectral loss, 1 − soiled/clean.", named_pairs)]
    tables = [_weighted_values_table(result)]
    if result.angle_models:
        caption = "Cleanliness against angle. Beyond the last point the models part ways."
        charts.append(
            Chart(
                caption, partial(_draw_angle_models, result), notice_codes=("angle-model-misses",)
            )
        )
        tables += _angle_tables(result)
    charts.append(figures.spectra_chart("The clean and soiled scans.", scans))
    tables.append(budget_table([(f"Loss, {name}", pair.budget) for name, pair in named_pairs]))
    tables.append(_guideline(result.pairs, result.spectrum, result.range_nm, stated))
    return Section(
        title="Soiling loss",
        subject=named(scan.sample.name for pair in result.pairs for scan in pair.soiled_scans),
        key_figures=_loss_figures(result),
        files=files_of(scans),
        findings=_loss_findings(result),
        charts=charts,
        tables=tables,
        methods=_methods(result.spectrum, result.range_nm, result.coverage, result.repeatability),
        inputs=describe_inputs(scans),
        warnings=result.warnings,
        simulated=result.simulated,
    )


def _coupon_name(exposure: Exposure) -> str:
    coupon = exposure.coupon
    if coupon.tilt_deg is None:
        return coupon.name
    stances = {0: "horizontal", 90: "vertical"}
    stance = stances.get(round(coupon.tilt_deg), f"{coupon.tilt_deg:g}°")
    return f"{coupon.name} ({stance})"


def _draw_losses(axes: Axes, name: str, exposures: Sequence[Exposure], colour: str) -> None:
    specular = [(each.days, each.specular_loss) for each in exposures if each.specular]
    spheres = [(each.days, each.hemispherical_loss) for each in exposures if each.hemispherical]
    for kind, look, points in (("specular", "o-", specular), ("hemispherical", "s--", spheres)):
        if points:
            days, losses = np.array([(0, 0), *points]).T
            label = f"{figures.shorten(name, 24)}, {kind}"
            axes.plot(days, losses, look, color=colour, markersize=4, label=label)


def _draw_over_time(study: CouponStudy, figure: Figure) -> None:
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    for place, name in enumerate(dict.fromkeys(map(_coupon_name, study.exposures))):
        exposures = [each for each in study.exposures if _coupon_name(each) == name]
        colour = figures.style(place)["color"]
        _draw_losses(upper, name, exposures, colour)
        shares = [
            (each.days, each.share.value, 2 * (each.share.sigma or 0))
            for each in exposures
            if each.share.value is not None
        ]
        if shares:
            lower.errorbar(*np.array(shares).T, marker="o", color=colour, markersize=4)
    upper.set_ylabel(_LOSS)
    lower.set(xlabel="Exposure (days)", ylabel="Scattering share ±2σ")
    figures.legend(upper)


def _draw_against_angle(exposures: Sequence[Exposure], figure: Figure) -> None:
    axes = figure.subplots()
    for place, exposure in enumerate(exposures):
        points = [(pair.angle_deg, pair.loss, 2 * pair.sigma) for pair in exposure.specular]
        axes.errorbar(
            *np.array(points, dtype=float).T,
            marker="o",
            markersize=4,
            label=f"{figures.shorten(_coupon_name(exposure), 24)}, day {exposure.days:.3g}",
            **figures.style(place),
        )
    axes.set(xlabel="Angle of incidence (°)", ylabel="Specular loss (fraction) ±2σ")
    figures.legend(axes)


def _coupon_findings(study: CouponStudy) -> list[str]:
    if study.verdict == "unreliable":
        coupons = counted(len({each.coupon.name for each in study.exposures}), "coupon")
        return [f"Exposed scans of {coupons} were compared with clean ones; {_NO_LOSS}"]
    latest = {each.coupon.name: each for each in study.exposures if each.specular}
    findings = []
    for exposure in list(latest.values())[:_MAX_COUPON_FINDINGS]:
        finding = (
            f"{_coupon_name(exposure)} lost {exposure.specular_loss:.1%} "
            f"of its specular reflectance in {exposure.days:.3g} days"
        )
        if exposure.share.value is not None:
            finding += f", {exposure.share.value:.0%} of that by scattering"
        findings.append(f"{finding}.")
    return findings


def _headline_pairs(exposure: Exposure) -> list[Pair]:
    """The specular pair nearest the normal, and the hemispherical one."""
    pairs = list(exposure.specular[:1])
    if exposure.hemispherical:
        pairs.append(exposure.hemispherical)
    return pairs


def _coupon_charts(study: CouponStudy) -> list[Chart]:
    caption = "Loss and scattering share over the exposure."
    charts = [Chart(caption, partial(_draw_over_time, study), 5.0)]
    angled = [exposure for exposure in study.exposures if len(exposure.specular) > 1]
    if angled:
        charts.append(Chart("Specular loss against angle.", partial(_draw_against_angle, angled)))
    nearest_normal = [
        (f"{exposure.coupon.name}, day {exposure.days:.3g}, {_geometry(pair)}", pair)
        for exposure in study.exposures
        for pair in _headline_pairs(exposure)
    ]
    charts.append(_loss_spectra("Loss spectra near normal incidence.", nearest_normal))
    return charts


def _coupons_table(study: CouponStudy) -> Table:
    columns = {
        "Coupon": "",
        "Tilt (°)": "g",
        "Days": ".4g",
        "Specular loss": ".4f",
        "Hemispherical loss": ".4f",
        "Scattering share": ".3f",
        "σ": ".3f",
        **_SOURCE_COLUMNS,
        "Verdict": "",
    }
    rows = [
        [
            exposure.coupon.name,
            exposure.coupon.tilt_deg,
            exposure.days,
            exposure.specular_loss,
            exposure.hemispherical_loss,
            exposure.share.value,
            exposure.share.sigma,
            *_sources(_headline_pairs(exposure)),
            exposure.verdict,
        ]
        for exposure in study.exposures
    ]
    lesser = ("Clean scan", "Sample", "Tilt (°)", "Soiled scan", "Hemispherical loss")
    return Table("Coupons", columns, rows, lesser=lesser)


def _by_geometry_table(study: CouponStudy) -> Table:
    columns = {"Coupon": "", "Days": ".4g", "Geometry": "", "Loss": ".4f", "σ": ".4f"}
    rows = []
    for exposure in study.exposures:
        for pair in exposure.pairs:
            row = [exposure.coupon.name, exposure.days, _geometry(pair), pair.loss, pair.sigma]
            rows.append([*row, *_sources([pair])])
    return Table("Coupon losses by geometry", columns | _SOURCE_COLUMNS, rows, in_terminal=False)


def coupon_section(study: CouponStudy, *, stated: Mapping[str, str] | None = None) -> Section:
    """The section for a coupon study. An unreliable study has no loss among its findings.

    `stated` fills in items of the guideline's table, such as ``{"spot": "10 mm"}``.
    """
    pairs = [pair for exposure in study.exposures for pair in exposure.pairs]
    spectra = [scan.spectrum for scan in study.campaign.scans]
    return Section(
        title=f"Coupon study {study.campaign.name}",
        files=files_of(spectra),
        findings=_coupon_findings(study),
        charts=_coupon_charts(study),
        tables=[
            _coupons_table(study),
            _by_geometry_table(study),
            _guideline(pairs, study.spectrum, study.range_nm, stated),
        ],
        methods=_methods(study.spectrum, study.range_nm, study.coverage, REPEATABILITY),
        inputs=describe_inputs(spectra),
        warnings=study.warnings,
        simulated=any(spectrum.origin.simulated for spectrum in spectra),
    )
