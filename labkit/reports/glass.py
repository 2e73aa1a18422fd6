"""Sections for a pane's optical constants, and for the mirrors made from glass."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.glass import OPAQUE, GlassConstants, Headline
from labkit.analysis.mirror import MirrorStudy
from labkit.analysis.panes.smoothing import FORMULA, SmoothIndex
from labkit.reports import figures
from labkit.reports.budget import budget_table, in_words
from labkit.reports.content import Answer, Chart, Section, Table, describe_inputs, files_of
from labkit.reports.key_figures import MOST_KEY_FIGURES, span
from labkit.reports.labels import named
from labkit.spectrum import FloatArray, format_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["glass_section", "mirror_section"]

_TABLE_WAVELENGTHS_NM = (350, 400, 550, 700, 850, 1000, 1500, 2000, 2500)
_MOST_DECADES_OF_K = 7
_CODES_OF_THE_CURVES = (
    "k-below-noise",
    "pane-opaque-in-places",
    "pane-unsolved-in-places",
    "index-bends",
    "pane-n-scatters",
    "pane-n-steps",
    "pane-step-small",
    "pane-step-allowed-for",
)


def _draw_constant(
    axes: Axes, result: GlassConstants, values: FloatArray, sigma: FloatArray
) -> None:
    # k is on a logarithmic axis, which cannot show 0.
    line = np.where(values > 0, values, np.nan)
    low, high = np.maximum(values - 2 * sigma, 1e-12), values + 2 * sigma
    name = "extracted" if result.dispersion is None else "smooth n, and its k"
    spread = "±2σ, without the\nerror of scale" if result.n_sigma_scale is None else "±2σ"
    axes.plot(result.wavelength_nm, line, label=name, **figures.style(0))
    axes.fill_between(result.wavelength_nm, low, high, alpha=0.25, linewidth=0, label=spread)


def _draw_constants(figure: Figure, result: GlassConstants) -> None:
    upper, lower = figure.subplots(2, sharex=True)
    if result.dispersion is not None:
        measured_n = result.dispersion.measured_n
        upper.plot(result.wavelength_nm, measured_n, ".", color="0.6", ms=3, label="each point")
    for step in result.steps:
        axes = upper if step.quantity == "n" else lower
        axes.axvline(step.wavelength_nm, color="0.3", ls=":", lw=1, label="detector step")
    _draw_constant(upper, result, result.n, result.n_sigma)
    _draw_constant(lower, result, result.k, result.k_sigma)
    is_opaque = np.array(result.flags) == OPAQUE
    if is_opaque.any():
        look = {"color": figures.COLOURS[1], "markersize": 4, "label": "opaque: k is above this"}
        lower.plot(result.wavelength_nm[is_opaque], result.k[is_opaque], "^", **look)
    positive = result.k[result.k > 0]
    if len(positive):
        lowest = max(positive.min(), positive.max() / 10**_MOST_DECADES_OF_K)
        lower.set_yscale("log")
        lower.set_ylim(lowest / 3, positive.max() * 3)
        figures.plain_log_ticks(lower.yaxis, dense=False)
    upper.set_ylabel("Refractive index n")
    lower.set_ylabel("Extinction coefficient k")
    figures.wavelength_axis(lower)
    figures.legend(upper, lower)


def _nearest(wavelength_nm: FloatArray, wanted_nm: float) -> int:
    return int(np.abs(wavelength_nm - wanted_nm).argmin())


def _constants_table(result: GlassConstants) -> Table:
    wavelength_nm = result.wavelength_nm
    low_nm, high_nm = wavelength_nm[0], wavelength_nm[-1]
    wanted_nm: list[float] = [each for each in _TABLE_WAVELENGTHS_NM if low_nm <= each <= high_nm]
    if not wanted_nm:
        wanted_nm = np.linspace(low_nm, high_nm, 6).tolist()
    places = sorted({_nearest(wavelength_nm, each) for each in wanted_nm})
    values = (wavelength_nm, result.n, result.n_sigma, result.k, result.k_sigma, result.flags)
    spread = "Partial σ" if result.n_sigma_scale is None else "σ"
    columns = {
        "Wavelength (nm)": "g",
        "n": ".4f",
        f"{spread}(n)": ".2g",
        "k": ".3e",
        f"{spread}(k)": ".1e",
        "Flag": "",
    }
    rows = [[column[place] for column in values] for place in places]
    title = "n and k at selected wavelengths"
    if result.n_sigma_scale is None:
        title += " (a partial σ leaves out the error of scale)"
    return Table(title, columns, rows)


def _headline_findings(result: GlassConstants) -> list[str]:
    headline = result.headline
    if headline is None:
        return []
    return [
        f"At {headline.wavelength_nm:g} nm, n = {in_words(headline.n, headline.n_budget)} and "
        f"k = {headline.k:.3g}, for a pane {result.thickness_mm:g} mm thick."
    ]


def _key_figures(result: GlassConstants) -> list[Answer]:
    headline = result.headline
    if headline is None:
        return []
    where = f"at {headline.wavelength_nm:g} nm"
    return [
        Answer(f"Refractive index n {where}", f"{headline.n:.3f}", "It sets the reflection."),
        Answer(f"Extinction coefficient k {where}", f"{headline.k:.3g}", "It sets the absorption."),
    ]


def _budget(headline: Headline) -> Table:
    where = f"at {headline.wavelength_nm:g} nm"
    return budget_table([(f"n {where}", headline.n_budget), (f"k {where}", headline.k_budget)])


def _curve_finding(curve: SmoothIndex) -> str:
    coefficients = ", ".join(
        f"{name[0]} = {value:.6g}" for name, value in curve.coefficients.items()
    )
    return (
        f"Over {format_band(curve.range_nm)}, n is the curve {FORMULA}, with λ in µm and "
        f"{coefficients}. The points lie {curve.rms:.2g} rms from it."
    )


def glass_section(result: GlassConstants) -> Section:
    """A pane's n and k, with the R and T that they came from."""
    wavelength_nm = result.wavelength_nm
    band = format_band((wavelength_nm[0], wavelength_nm[-1]))
    flagged = len([flag for flag in result.flags if flag])
    caption = "n and k. The line for k breaks where it is below the noise."
    findings = _headline_findings(result)
    findings.append(f"{len(wavelength_nm)} points over {band}, of which {flagged} are flagged.")
    tables = [_constants_table(result)]
    if result.headline is not None:
        tables.append(_budget(result.headline))
    smoothing = []
    if result.dispersion is not None:
        findings.append(_curve_finding(result.dispersion))
        smoothing.append(
            "The smooth n is a weighted, robust fit to the points where the pane is clear, with an "
            "offset beyond each detector step. k is solved from T with that n. Outside the "
            "curve's band, each point keeps its own n."
        )
    return Section(
        title="Optical constants of the pane",
        subject=named(each.sample.name for each in result.inputs),
        key_figures=_key_figures(result),
        files=files_of(result.inputs),
        findings=findings,
        charts=[
            Chart(
                caption,
                lambda figure: _draw_constants(figure, result),
                height_in=5.0,
                notice_codes=_CODES_OF_THE_CURVES,
            ),
            figures.spectra_chart(
                "The reflectance and transmittance that n and k came from.", result.inputs
            ),
        ],
        tables=tables,
        methods=[
            "The pane is a thick slab with incoherent multiple reflections (Lee et al. 2010). "
            "R and T are computed for s and p at each scan's angle, and solved for n and k at "
            "each wavelength by Newton's method.",
            "Where the pane is clear, n is checked against the normal dispersion of a bare solid.",
            *smoothing,
            "Standard uncertainties (k = 1) are propagated to first order. Noise is each "
            "point's own. An error of scale, such as the certificate's or the thickness's, is "
            "common to all the points, and no smoothing shrinks it.",
        ],
        inputs=describe_inputs(result.inputs),
        warnings=result.warnings,
        simulated=result.simulated,
    )


def _material_in_words(name: str) -> str:
    """As in `Ag (Yang)` for the library's `main/Ag/Yang`."""
    entry = re.fullmatch(r"[\w-]+/([^/]+)/([^/]+)", name)
    if entry is None or Path(name).is_file():
        return name
    return f"{entry[1]} ({entry[2]})"


def _mirror_figures(study: MirrorStudy) -> list[Answer]:
    if len(study.cases) > MOST_KEY_FIGURES:
        values = [case.solar_reflectance for case in study.cases]
        return [Answer("Solar reflectance", span(values, ".1%"), f"Over {len(values)} cases.")]
    answers = []
    for case in study.cases:
        glass = f"Behind {case.thickness_mm:g} mm of glass" if case.thickness_mm else "Bare"
        detail = f"{glass}, at {case.angle_deg:g}° from the normal."
        answers.append(Answer("Solar reflectance", f"{case.solar_reflectance:.1%}", detail))
    return answers


def mirror_section(study: MirrorStudy) -> Section:
    """A mirror's predicted spectrum and solar reflectance, for each thickness and angle."""
    build, inputs = f"bare {study.metal}", [f"Metal: {study.metal}"]
    if study.glass:
        build = f"{study.glass} on {study.metal}"
        inputs.append(f"Glass: {study.glass}")
    columns = {"Glass (mm)": "g", "Angle (°)": "g", "Solar reflectance": ".4f"}
    rows = [[case.thickness_mm, case.angle_deg, case.solar_reflectance] for case in study.cases]
    materials = [name for name in (study.glass, study.metal) if name]
    spectra = [case.reflectance for case in study.cases]
    return Section(
        title="Predicted mirror reflectance",
        subject=" on ".join(map(_material_in_words, materials)),
        key_figures=_mirror_figures(study),
        files=[name for name in materials if Path(name).is_file()],
        findings=[
            f"The mirror is {build}, weighted by {study.spectrum} over "
            f"{format_band(study.range_nm)} (coverage {study.coverage:.3f})."
        ],
        charts=[figures.spectra_chart(f"Computed reflectance of {build}.", spectra)],
        tables=[Table("Solar reflectance", columns, rows, notice_codes=("default-metal",))],
        methods=[
            "R = ρ₁₂ + ρ₂₃ (1 − ρ₁₂)² τ² / (1 − ρ₁₂ ρ₂₃ τ²), for s and p and then averaged, with "
            "Fresnel reflectances ρ and the glass's one-pass transmittance τ. The metal is opaque "
            "and smooth.",
            "Published constants for one metal differ: the choice of silver alone moves the "
            "result by up to 0.04.",
        ],
        inputs=inputs,
        warnings=study.warnings,
        simulated=study.simulated,
    )
