"""Sections for spectra as they are, and for their solar and thermal averages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.emissivity import Emissivity
from labkit.analysis.weighting import WeightedValue, Weighting
from labkit.reports import figures
from labkit.reports.content import Chart, Section, Table, describe_inputs
from labkit.spectrum import Spectrum, collect_warnings, format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["emissivity_section", "solar_section", "spectra_section"]


def _warnings(results: Sequence[WeightedValue] | Sequence[Emissivity]) -> list[str]:
    return list(dict.fromkeys(text for result in results for text in result.warnings))


def spectra_section(title: str, spectra: Sequence[Spectrum]) -> Section:
    columns = {
        "Trace": "",
        "Quantity": "",
        "Points": "d",
        "Range": "",
        "Min": ".4g",
        "Max": ".4g",
        "Geometry": "",
    }
    rows = [
        [
            e.name,
            e.quantity,
            len(e),
            *((format_band(e.range_nm), e.values.min(), e.values.max()) if len(e) else [None] * 3),
            str(e.geometry),
        ]
        for e in spectra
    ]
    samples = [
        [s.name, s.thickness_mm, s.coated_side]
        for s in dict.fromkeys(each.sample for each in spectra)
    ]
    return Section(
        title=title,
        charts=[figures.spectra_chart(f"{title}.", spectra)],
        tables=[
            Table("Spectra", columns, rows),
            Table("Samples", {"Sample": "", "Thickness (mm)": "g", "Coated side": ""}, samples),
        ],
        inputs=describe_inputs(spectra),
        warnings=collect_warnings(spectra),
        simulated=any(each.origin.simulated for each in spectra),
    )


def solar_section(
    spectra: Sequence[Spectrum], results: Sequence[WeightedValue], weighting: Weighting
) -> Section:
    band_nm = min(each.range_nm[0] for each in results), max(each.range_nm[1] for each in results)

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        grid_nm = weighting.grid(band_nm)
        density = weighting.density(grid_nm)
        axes.fill_between(
            grid_nm,
            density / np.max(density),
            color="#e6e0cc",
            linewidth=0,
            label="source (peak = 1)",
        )
        figures.draw_spectra(axes, [each.between(band_nm) for each in spectra])
        figures.legend(axes)

    columns = {
        "Spectrum": "",
        "Quantity": "",
        "Value": ".4f",
        "σ": ".1g",
        "Band": "",
        "Coverage": ".3f",
    }
    rows = [
        [r.source, r.quantity, r.value, r.sigma, format_band(r.range_nm), r.coverage]
        for r in results
    ]
    return Section(
        title="Solar-weighted values",
        charts=[
            Chart(f"The spectra over the weighted band, with {weighting.name} behind them.", draw)
        ],
        tables=[Table(f"Weighted by {weighting.name}", columns, rows)],
        methods=[
            f"Value = ∫ y G dλ / ∫ G dλ, with G = {weighting.name}. The sample is interpolated linearly onto G's "
            "grid and integrated by the trapezoid rule. Values are fractions.",
            "Coverage is the share of G's power that lies in the band.",
            "σ is propagated from the points' uncertainties, taken as independent. It leaves out errors of scale, "
            "such as that of the reference standard.",
        ],
        inputs=describe_inputs(spectra),
        warnings=_warnings(results),
        simulated=any(each.simulated for each in results),
    )


def emissivity_section(spectra: Sequence[Spectrum], results: Sequence[Emissivity]) -> Section:
    band_nm = min(each.range_nm[0] for each in results), max(each.range_nm[1] for each in results)
    columns = {
        "Spectrum": "",
        "Normal": ".4f",
        "Hemispherical": ".4f",
        "Surface": "",
        "Band": "",
        "Coverage": ".3f",
    }
    rows = [
        [r.source, r.normal, r.hemispherical, r.surface, format_band(r.range_nm), r.coverage]
        for r in results
    ]
    return Section(
        title="Thermal emissivity",
        charts=[
            figures.spectra_chart(
                "The spectra over the thermal band.", [e.between(band_nm) for e in spectra]
            )
        ],
        tables=[Table(f"Emissivity at {results[0].temperature_k:g} K", columns, rows)],
        methods=[
            "Normal emissivity εₙ is 1 − R − T, weighted by a blackbody with trapezoids on the data's own grid. "
            "Coverage is the share of the blackbody's power that lies in the band.",
            "For a conductor, the hemispherical value is 1.3217 εₙ − 1.8766 εₙ² + 4.6586 εₙ³ − 5.8349 εₙ⁴ + 2.7406 "
            "εₙ⁵.",
            "Otherwise εₙ is scaled, wavelength by wavelength, by Fresnel's equations integrated over angle: for "
            "glass with Rubin's soda-lime n,k, and for another dielectric with the real index that gives its R.",
        ],
        inputs=describe_inputs(spectra),
        warnings=_warnings(results),
        simulated=any(each.simulated for each in results),
    )
