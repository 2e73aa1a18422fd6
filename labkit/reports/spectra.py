"""Sections for spectra as they are, and for their solar and thermal averages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.emission.directions import format_limits
from labkit.analysis.emissivity import Emissivity
from labkit.analysis.weighting import WeightedValue, Weighting
from labkit.notices import as_notices
from labkit.reports import figures, key_figures
from labkit.reports.budget import BUDGET_METHOD, budget_tables, sigma_columns
from labkit.reports.content import Chart, Section, Table, describe_inputs, files_of
from labkit.reports.labels import named
from labkit.reports.verdicts import with_verdicts
from labkit.spectrum import Band, Spectrum, collect_warnings, format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["emissivity_section", "solar_section", "spectra_section"]

_Results = Sequence[WeightedValue | Emissivity]


def _spectrum_name(label: str, trace: str) -> str:
    """A file's label already ends in its trace, but a scan's does not."""
    return f"{label} {trace}" if label.startswith("scan:") else label


def spectra_section(title: str, spectra: Sequence[Spectrum]) -> Section:
    """The spectra as they are: a figure, and each one's range, geometry and sample."""
    columns = {
        "Spectrum": "",
        "Sample": "",
        "Quantity": "",
        "Points": "d",
        "Range": "",
        "Min": ".4g",
        "Max": ".4g",
        "Geometry": "",
    }
    is_one_file = len({(each.origin.source, each.origin.scan_id) for each in spectra}) == 1
    rows = []
    for each in spectra:
        extent: list[Any] = [None, None, None]
        if len(each):
            extent = [format_band(each.range_nm), each.values.min(), each.values.max()]
        name = _spectrum_name(each.label, each.name)
        if is_one_file and each.origin.scan_id is None:
            name = each.name or name
        rows.append([name, each.sample.name, each.quantity, len(each), *extent, str(each.geometry)])
    table = Table(
        "Spectra", columns, rows, lesser=("Points",), subjects=[each.label for each in spectra]
    )
    samples = dict.fromkeys(each.sample for each in spectra)
    sample_rows = [[each.name, each.thickness_mm, each.coated_side] for each in samples]
    return Section(
        title=title,
        subject=named(each.name for each in samples),
        key_figures=key_figures.of_spectra(spectra),
        files=files_of(spectra),
        charts=[figures.spectra_chart(f"{title}.", spectra)],
        tables=[
            with_verdicts(table, [each.verdict for each in spectra]),
            Table("Samples", {"Sample": "", "Thickness (mm)": "g", "Coated side": ""}, sample_rows),
        ],
        inputs=describe_inputs(spectra),
        warnings=collect_warnings(spectra),
        simulated=any(each.origin.simulated for each in spectra),
    )


def _whole_band_nm(results: _Results) -> Band:
    low_nm = min(each.range_nm[0] for each in results)
    high_nm = max(each.range_nm[1] for each in results)
    return low_nm, high_nm


def _sample_names(spectra: Sequence[Spectrum], results: _Results) -> list[str]:
    by_label = {each.label: each.sample.name for each in spectra}
    return [by_label.get(each.source, "") for each in results]


def _results_table(figures_table: Table, results: _Results, samples: Sequence[str]) -> Table:
    """Puts each row's spectrum and sample before its figures, and its band after them.

    A band that all the rows share is stated once, in the title.
    """
    columns = {"Spectrum": "", "Sample": ""} | figures_table.columns
    rows = [
        [_spectrum_name(result.source, result.name), sample, *row]
        for result, sample, row in zip(results, samples, figures_table.rows, strict=True)
    ]
    title = figures_table.title
    if len({(each.range_nm, each.coverage) for each in results}) == 1:
        title += f", over {format_band(results[0].range_nm)} (coverage {results[0].coverage:.3f})"
    else:
        columns |= {"Band": "", "Coverage": ".3f"}
        for row, result in zip(rows, results, strict=True):
            row += [format_band(result.range_nm), result.coverage]
    lesser = (*figures_table.lesser, "Band")
    if all(sample in result.source for sample, result in zip(samples, results, strict=True)):
        lesser = ("Sample", *lesser)  # The files' names say it already.
    table = replace(
        figures_table,
        title=title,
        columns=columns,
        rows=rows,
        lesser=lesser,
        subjects=[each.source for each in results],
    )
    return with_verdicts(table, [each.verdict for each in results])


def _files(spectra: Sequence[Spectrum], results: _Results) -> list[str]:
    """Those of the results too, since only the first of a large batch's spectra are kept."""
    from_files = [each for each in results if not each.source.startswith("scan:")]
    return [*files_of(spectra), *(each.source.removesuffix(f"#{each.name}") for each in from_files)]


def _which_are_drawn(spectra: Sequence[Spectrum], results: _Results) -> str:
    drawn = {each.label for each in spectra}
    count = sum(each.source in drawn for each in results)
    if count < len(results):
        return f"The first {count} of the {len(results)} spectra"
    return "The spectra"


def solar_section(
    spectra: Sequence[Spectrum],
    results: Sequence[WeightedValue],
    weighting: Weighting,
    *,
    samples: Sequence[str] | None = None,
) -> Section:
    """`spectra` are drawn. If they are only some of those weighted, give each result's sample."""
    band_nm = _whole_band_nm(results)

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        grid_nm = weighting.grid(band_nm)
        density = weighting.density(grid_nm)
        relative = density / np.max(density)
        axes.fill_between(
            grid_nm, relative, color="#e6e0cc", linewidth=0, label="source (peak = 1)"
        )
        figures.draw_spectra(axes, [each.between(band_nm) for each in spectra])
        figures.legend(axes)

    sigma_headings, sigmas = sigma_columns([each.budget for each in results])
    rows = [
        [each.quantity, each.value, *cells] for each, cells in zip(results, sigmas, strict=True)
    ]
    values = Table(
        f"Weighted by {weighting.name}", {"Quantity": "", "Value": ".4f"} | sigma_headings, rows
    )
    samples = samples or _sample_names(spectra, results)
    tables = [_results_table(values, results, samples)]
    tables += budget_tables([(_spectrum_name(e.source, e.name), e.budget) for e in results])
    drawn = _which_are_drawn(spectra, results)
    return Section(
        title="Solar-weighted values",
        subject=named(samples),
        key_figures=key_figures.of_weighted(results, samples),
        files=_files(spectra, results),
        charts=[Chart(f"{drawn} over the weighted band, with {weighting.name} behind them.", draw)],
        tables=tables,
        methods=[
            f"Value = ∫ y G dλ / ∫ G dλ, with G = {weighting.name}. The sample is interpolated "
            "linearly onto G's grid and integrated by the trapezoid rule. Values are fractions.",
            "Coverage is the share of G's power that lies in the band.",
            BUDGET_METHOD,
        ],
        inputs=describe_inputs(spectra),
        warnings=as_notices(text for each in results for text in each.warnings),
        simulated=any(each.simulated for each in results),
    )


def _emissivity_table(results: Sequence[Emissivity]) -> Table:
    sigma_headings, sigma_cells = sigma_columns([each.budget for each in results])
    columns = {"Normal": ".4f", **sigma_headings, "Normal range": ""}
    columns |= {"Hemispherical": ".4f", "Its range": "", "Surface": ""}
    rows = [
        [
            each.normal,
            *sigmas,
            format_limits(each.normal_range),
            each.hemispherical,
            format_limits(each.hemispherical_range),
            each.surface,
        ]
        for each, sigmas in zip(results, sigma_cells, strict=True)
    ]
    title = f"Emissivity at {results[0].temperature_k:g} K"
    return Table(title, columns, rows, lesser=("Surface", "Noise alone", "Normal range"))


def emissivity_section(
    spectra: Sequence[Spectrum],
    results: Sequence[Emissivity],
    *,
    samples: Sequence[str] | None = None,
) -> Section:
    """`spectra` and `samples` are as for `solar_section`."""
    band_nm = _whole_band_nm(results)
    values = _emissivity_table(results)
    samples = samples or _sample_names(spectra, results)
    tables = [_results_table(values, results, samples)]
    tables += budget_tables([(_spectrum_name(e.source, e.name), e.budget) for e in results])
    caption = f"{_which_are_drawn(spectra, results)} over the thermal band."
    return Section(
        title="Thermal emissivity",
        subject=named(samples),
        key_figures=key_figures.of_emissivities(results, samples),
        files=_files(spectra, results),
        charts=[figures.spectra_chart(caption, [each.between(band_nm) for each in spectra])],
        tables=tables,
        methods=[
            "Normal emissivity εₙ is 1 − R − T, weighted by a blackbody with trapezoids on the "
            "data's own grid. Coverage is the share of the blackbody's power that lies in the "
            "band.",
            "For a conductor, the hemispherical value is "
            "1.3217 εₙ − 1.8766 εₙ² + 4.6586 εₙ³ − 5.8349 εₙ⁴ + 2.7406 εₙ⁵.",
            "Otherwise εₙ is scaled, wavelength by wavelength, by Fresnel's equations integrated "
            "over angle: for glass with Rubin's soda-lime n,k, and for another dielectric with "
            "the sheet that gives its R and T.",
            "Each range holds the value over the whole spectrum. Where nothing was measured, the "
            "surface may be anything from a mirror to black up to 20 µm, and goes on much as it "
            "ended beyond that. The hemispherical range also allows for what normal R cannot "
            "show, such as a thin oxide on a metal. Neither range includes σ.",
            BUDGET_METHOD,
        ],
        inputs=describe_inputs(spectra),
        warnings=as_notices(text for each in results for text in each.warnings),
        simulated=any(each.simulated for each in results),
    )
