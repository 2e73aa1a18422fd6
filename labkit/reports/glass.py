"""Sections for a pane's optical constants, and for the mirrors made from glass."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.glass import OPAQUE, GlassConstants
from labkit.analysis.mirror import MirrorStudy
from labkit.reports import figures
from labkit.reports.content import Chart, Section, Table, describe_inputs, with_uncertainty
from labkit.spectrum import format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["glass_section", "mirror_section"]

_TABLE_WAVELENGTHS_NM = (350, 400, 550, 700, 850, 1000, 1500, 2000, 2500)


def _draw_constants(figure: Figure, result: GlassConstants) -> None:
    upper, lower = figure.subplots(2, sharex=True)
    x, flags = result.wavelength_nm, np.array(result.flags)
    for axes, values, sigma in (
        (upper, result.n, result.n_sigma),
        (lower, result.k, result.k_sigma),
    ):
        axes.plot(x, np.where(values > 0, values, np.nan), label="extracted", **figures.style(0))
        axes.fill_between(
            x,
            np.maximum(values - 2 * sigma, 1e-12),
            values + 2 * sigma,
            alpha=0.25,
            linewidth=0,
            label="±2σ",
        )
    if (opaque := flags == OPAQUE).any():
        lower.plot(
            x[opaque],
            result.k[opaque],
            "^",
            color=figures.COLOURS[1],
            markersize=4,
            label="opaque: k is above this",
        )
    if len(positive := result.k[result.k > 0]):
        lower.set_yscale("log")
        lower.set_ylim(max(positive.min(), positive.max() * 1e-7) / 3, positive.max() * 3)
        figures.plain_log_ticks(lower.yaxis, dense=False)
    upper.set_ylabel("Refractive index n")
    lower.set_ylabel("Extinction coefficient k")
    figures.wavelength_axis(lower)
    figures.legend(upper, lower)


def glass_section(result: GlassConstants) -> Section:
    x = result.wavelength_nm
    wanted_nm = [each for each in _TABLE_WAVELENGTHS_NM if x[0] <= each <= x[-1]] or np.linspace(
        x[0], x[-1], 6
    ).tolist()
    shown = sorted({int(np.abs(x - each).argmin()) for each in wanted_nm})
    middle = int(np.abs(x - 550).argmin())
    columns = {
        "Wavelength (nm)": "g",
        "n": ".4f",
        "σ(n)": ".2g",
        "k": ".3e",
        "σ(k)": ".1e",
        "Flag": "",
    }
    rows = [
        [x[i], result.n[i], result.n_sigma[i], result.k[i], result.k_sigma[i], result.flags[i]]
        for i in shown
    ]
    return Section(
        title="Optical constants of the pane",
        findings=[
            f"At {x[middle]:g} nm, n = {with_uncertainty(result.n[middle], result.n_sigma[middle])} and "
            f"k = {result.k[middle]:.3g}, for a pane {result.thickness_mm:g} mm thick.",
            f"{len(x)} points over {format_band((x[0], x[-1]))}, of which {sum(map(bool, result.flags))} are flagged.",
        ],
        charts=[
            Chart(
                "n and k. The line for k breaks where it is below the noise.",
                lambda f: _draw_constants(f, result),
                5.0,
            ),
            figures.spectra_chart("The R and T that were inverted.", result.inputs),
        ],
        tables=[Table("n and k at selected wavelengths", columns, rows)],
        methods=[
            "The pane is a thick slab with incoherent multiple reflections (Lee et al. 2010). R and T are computed "
            "for s and p at each scan's angle, and solved for n and k at each wavelength by Newton's method.",
            "Uncertainties are propagated to first order from R, T and the thickness, taken as independent.",
        ],
        inputs=describe_inputs(result.inputs),
        warnings=result.warnings,
        simulated=result.simulated,
    )


def mirror_section(study: MirrorStudy) -> Section:
    build = f"{study.glass} on {study.metal}" if study.glass else f"bare {study.metal}"
    rows = [[case.thickness_mm, case.angle_deg, case.solar_reflectance] for case in study.cases]
    return Section(
        title="Predicted mirror reflectance",
        findings=[
            f"The mirror is {build}, weighted by {study.spectrum} over {format_band(study.range_nm)} "
            f"(coverage {study.coverage:.3f})."
        ],
        charts=[
            figures.spectra_chart(
                f"Computed reflectance of {build}.", [each.reflectance for each in study.cases]
            )
        ],
        tables=[
            Table(
                "Solar reflectance",
                {"Glass (mm)": "g", "Angle (°)": "g", "Solar reflectance": ".4f"},
                rows,
            )
        ],
        methods=[
            "R = ρ₁₂ + ρ₂₃ (1 − ρ₁₂)² τ² / (1 − ρ₁₂ ρ₂₃ τ²), for s and p and then averaged, with Fresnel "
            "reflectances ρ and the glass's one-pass transmittance τ. The metal is opaque and smooth.",
            "Published constants for one metal differ: the choice of silver alone moves the result by up to 0.04.",
        ],
        inputs=[f"Metal: {study.metal}", *([f"Glass: {study.glass}"] if study.glass else [])],
        warnings=study.warnings,
        simulated=study.simulated,
    )
