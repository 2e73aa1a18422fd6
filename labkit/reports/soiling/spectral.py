"""Sections for soiling measured with whole spectra: one loss, or a coupon study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.soiling.campaign import listed
from labkit.analysis.soiling.coupons import CouponStudy, Exposure
from labkit.analysis.soiling.loss import SoilingLoss
from labkit.analysis.soiling.pairs import REPEATABILITY, Pair
from labkit.reports import figures
from labkit.reports.content import Chart, Section, Table, describe_inputs, with_uncertainty
from labkit.reports.soiling.guideline import guideline_table
from labkit.spectrum import Band, format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOSS = "Loss (fraction)"


def _geometry(pair: Pair) -> str:
    polarisation = pair.polarisation
    angle = "" if pair.angle_deg is None else f" {pair.angle_deg:g}°"
    return pair.collection + angle + (f" {polarisation}" if polarisation in ("s", "p") else "")


def _methods(spectrum: str, band_nm: Band, coverage: float, repeatability: float) -> list[str]:
    return [
        f"Each scan is weighted by {spectrum} over {format_band(band_nm)} (coverage {coverage:.3f}). Cleanliness is "
        "soiled over clean, and loss is 1 − cleanliness, so dirt makes a loss positive.",
        "The specular loss is scattering plus absorption, and the hemispherical loss absorption alone. The "
        "scattering share is 1 − hemispherical loss / specular loss, at the smallest angle (Lee et al. 2010).",
        f"σ combines the points' noise with a repeatability of {repeatability:g} in each weighted value. Uneven dirt "
        "shows only where several spots were scanned: σ is then their standard error, if that is larger.",
    ]


def _guideline(
    pairs: Sequence[Pair], spectrum: str, band_nm: Band, stated: Mapping[str, str] | None
) -> Table:
    scans = [scan for pair in pairs for scan in pair.scans]
    spheres = [pair for pair in pairs if pair.collection == "hemispherical"]
    known = {
        "kind": f"Spectral and solar-weighted; {listed(pair.collection for pair in pairs)}",
        "wavelength": format_band(band_nm),
        "incidence": listed(f"{pair.angle_deg:g}°" for pair in pairs if pair.angle_deg is not None),
        "acceptance": listed(
            f"{angle:g}°" for scan in scans if (angle := scan.geometry.acceptance_half_angle_deg)
        ),
        "solar-standard": spectrum.replace("G173", "G173-03"),
        "hemispherical": listed(
            f"{pair.clean:.4f} clean and {pair.soiled:.4f} soiled" for pair in spheres
        ),
        "instrument": listed(
            each for scan in scans if (each := scan.origin.metadata.get("instrument"))
        ),
        "reference": listed(
            each["source"] for scan in scans if (each := scan.origin.metadata.get("certificate"))
        ),
    }
    return guideline_table(known, stated)


def _loss_spectra(caption: str, named: Sequence[tuple[str, Pair]]) -> Chart:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for place, (name, pair) in enumerate(named):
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


def _draw_angle_models(figure: Figure, result: SoilingLoss) -> None:
    axes, angles_deg = figure.subplots(), np.linspace(0, max(75, *result.field_angles_deg), 100)
    for place, model in enumerate(result.angle_models):
        axes.plot(
            angles_deg,
            model.cleanliness(angles_deg),
            label=model.name + " (best)" * (place == 0),
            **figures.style(place),
        )
    measured = np.array(
        [(pair.angle_deg, pair.cleanliness, 2 * pair.sigma) for pair in result.specular],
        dtype=float,
    ).T
    axes.errorbar(
        *measured, marker="o", linestyle="", color="black", markersize=4, label="measured ±2σ"
    )
    axes.set(xlabel="Angle of incidence (°)", ylabel="Cleanliness (fraction)")
    figures.legend(axes)


def loss_section(result: SoilingLoss, *, stated: Mapping[str, str] | None = None) -> Section:
    share, scans = result.share, [scan for pair in result.pairs for scan in pair.scans]
    findings = [
        f"The {_geometry(pair)} loss is {with_uncertainty(pair.loss, pair.sigma)}."
        for pair in result.pairs
    ]
    if share.value is None:
        findings.append(f"The loss cannot be split into scattering and absorption: {share.reason}.")
    else:
        findings.append(
            f"Scattering makes up {with_uncertainty(share.value, share.sigma)} of the specular loss; "
            "the rest is absorption."
        )
    charts = [
        _loss_spectra(
            "Spectral loss, 1 − soiled/clean.", [(_geometry(pair), pair) for pair in result.pairs]
        ),
        figures.spectra_chart("The clean and soiled scans.", scans),
    ]
    columns = {
        "Geometry": "",
        "Clean": ".4f",
        "Soiled": ".4f",
        "Cleanliness": ".4f",
        "Loss": ".4f",
        "σ": ".4f",
    }
    tables = [
        Table(
            "Solar-weighted values",
            columns,
            [
                [_geometry(p), p.clean, p.soiled, p.cleanliness, p.loss, p.sigma]
                for p in result.pairs
            ],
        )
    ]
    if result.angle_models:
        charts.insert(
            1,
            Chart(
                "Cleanliness against angle. Beyond the last point the models part ways.",
                lambda f: _draw_angle_models(f, result),
            ),
        )
        fits = [
            [
                m.name,
                m.parameters["normal"],
                m.stderr["normal"],
                m.parameters.get("exponent"),
                m.rms,
            ]
            for m in result.angle_models
        ]
        predicted = {
            "Angle (°)": "g",
            "Cleanliness": ".3f",
            "σ": ".3f",
            "Lowest model": ".3f",
            "Highest model": ".3f",
            "Extrapolated": "",
        }
        tables += [
            Table(
                "Angle models, best first",
                {
                    "Model": "",
                    "Cleanliness at 0°": ".4f",
                    "σ": ".4f",
                    "Exponent": ".2f",
                    "rms": ".4f",
                },
                fits,
            ),
            Table(
                f"Predicted by {result.angle_models[0].name}",
                predicted,
                [list(row.values()) for row in result.predictions],
            ),
        ]
    return Section(
        title="Soiling loss",
        findings=findings,
        charts=charts,
        tables=[*tables, _guideline(result.pairs, result.spectrum, result.range_nm, stated)],
        methods=_methods(result.spectrum, result.range_nm, result.coverage, result.repeatability),
        inputs=describe_inputs(scans),
        warnings=result.warnings,
        simulated=result.simulated,
    )


def _coupon_name(exposure: Exposure) -> str:
    tilt_deg = exposure.coupon.tilt_deg
    stance = (
        None
        if tilt_deg is None
        else {0: "horizontal", 90: "vertical"}.get(round(tilt_deg), f"{tilt_deg:g}°")
    )
    return exposure.coupon.name + (f" ({stance})" if stance else "")


def _draw_over_time(figure: Figure, study: CouponStudy) -> None:
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    for place, name in enumerate(dict.fromkeys(map(_coupon_name, study.exposures))):
        own, colour = (
            [each for each in study.exposures if _coupon_name(each) == name],
            figures.style(place)["color"],
        )
        for kind, look in (("specular", "o-"), ("hemispherical", "s--")):
            if points := [
                (e.days, loss) for e in own if (loss := e.to_dict()[f"{kind}_loss"]) is not None
            ]:
                upper.plot(
                    *np.array([(0, 0), *points]).T,
                    look,
                    color=colour,
                    markersize=4,
                    label=f"{figures.shorten(name, 24)}, {kind}",
                )
        if shares := [
            (e.days, e.share.value, 2 * (e.share.sigma or 0))
            for e in own
            if e.share.value is not None
        ]:
            lower.errorbar(*np.array(shares).T, marker="o", color=colour, markersize=4)
    upper.set_ylabel(_LOSS)
    lower.set(xlabel="Exposure (days)", ylabel="Scattering share ±2σ")
    figures.legend(upper)


def _draw_against_angle(figure: Figure, exposures: Sequence[Exposure]) -> None:
    axes = figure.subplots()
    for place, each in enumerate(exposures):
        points = np.array(
            [(pair.angle_deg, pair.loss, 2 * pair.sigma) for pair in each.specular], dtype=float
        ).T
        axes.errorbar(
            *points,
            marker="o",
            markersize=4,
            label=f"{figures.shorten(_coupon_name(each), 24)}, day {each.days:.3g}",
            **figures.style(place),
        )
    axes.set(xlabel="Angle of incidence (°)", ylabel="Specular loss (fraction) ±2σ")
    figures.legend(axes)


def coupon_section(study: CouponStudy, *, stated: Mapping[str, str] | None = None) -> Section:
    pairs = [
        (e, pair)
        for e in study.exposures
        for pair in (*e.specular, *filter(None, [e.hemispherical]))
    ]
    latest = {each.coupon.name: each for each in study.exposures if each.specular}
    findings = [
        f"{_coupon_name(e)} lost {e.specular[0].loss:.1%} of its specular reflectance in {e.days:.3g} days"
        + ("." if e.share.value is None else f", {e.share.value:.0%} of that by scattering.")
        for e in list(latest.values())[:8]
    ]
    charts = [
        Chart(
            "Loss and scattering share over the exposure.", lambda f: _draw_over_time(f, study), 5.0
        )
    ]
    if angled := [each for each in study.exposures if len(each.specular) > 1]:
        charts.append(
            Chart("Specular loss against angle.", lambda f: _draw_against_angle(f, angled))
        )
    nearest_normal = [
        (f"{e.coupon.name}, day {e.days:.3g}, {_geometry(p)}", p)
        for e, p in pairs
        if not any(p is o for o in e.specular[1:])
    ]
    charts.append(_loss_spectra("Loss spectra near normal incidence.", nearest_normal))
    keys = (
        "name",
        "tilt_deg",
        "exposure_days",
        "specular_loss",
        "hemispherical_loss",
        "scattering_share",
        "scattering_share_sigma",
    )
    columns = {
        "Coupon": "",
        "Tilt (°)": "g",
        "Days": ".4g",
        "Specular loss": ".4f",
        "Hemispherical loss": ".4f",
        "Scattering share": ".3f",
        "σ": ".3f",
    }
    by_angle = [
        [e.coupon.name, e.days, _geometry(pair), pair.loss, pair.sigma] for e, pair in pairs
    ]
    spectra = [each.spectrum for each in study.campaign.scans]
    return Section(
        title=f"Coupon study {study.campaign.name}",
        findings=findings,
        charts=charts,
        tables=[
            Table(
                "Coupons",
                columns,
                [[each.to_dict()[key] for key in keys] for each in study.exposures],
            ),
            Table(
                "Coupon losses by geometry",
                {"Coupon": "", "Days": ".4g", "Geometry": "", "Loss": ".4f", "σ": ".4f"},
                by_angle,
                False,
            ),
            _guideline([pair for _, pair in pairs], study.spectrum, study.range_nm, stated),
        ],
        methods=_methods(study.spectrum, study.range_nm, study.coverage, REPEATABILITY),
        inputs=describe_inputs(spectra),
        warnings=study.warnings,
        simulated=any(each.origin.simulated for each in spectra),
    )
