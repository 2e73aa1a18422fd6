"""The figures of a fit: data beside the model, and the glass that was fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.reports import figures, stacks
from labkit.reports.content import Chart
from labkit.spectrum import FloatArray, Spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from labkit.analysis.fitting import FitResult

_PROFILE_NM = 550  # The stack is drawn at this wavelength, if it was fitted.


def _draw_fit(figure: Figure, spectra: Sequence[Spectrum], models: Sequence[FloatArray]) -> None:
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
    names = figures.curve_names(spectra)
    for place, (measured, predicted) in enumerate(zip(spectra, models, strict=True)):
        wavelength_nm = measured.wavelength_nm
        look = figures.style(place)
        broad = {"color": look["color"], "linewidth": 4, "alpha": 0.3}
        upper.plot(wavelength_nm, measured.values, label=f"{names[place]}, data", **broad)
        upper.plot(wavelength_nm, predicted, linewidth=1, label=f"{names[place]}, model", **look)
        lower.plot(wavelength_nm, predicted - measured.values, linewidth=1, **look)
    upper.set_ylabel(figures.axis_label(spectra))
    lower.set_ylabel("Model − data")
    lower.axhline(0, color="#555555", linewidth=0.7)
    figures.wavelength_axis(lower)
    figures.legend(upper)


def _draw_glass(figure: Figure, result: FitResult) -> None:
    axes = figure.subplots()
    substrate = result.model.substrate
    grid_nm = np.linspace(*result.range_nm, 400)
    depth: Any = 4 * np.pi * substrate.material.index(grid_nm).imag / grid_nm
    axes.plot(grid_nm, np.exp(-depth * 1e6 * substrate.thickness_mm), **figures.style(0))
    axes.set(ylabel="Internal transmittance", ylim=(0, 1.02))
    figures.wavelength_axis(axes)


def fit_charts(result: FitResult) -> list[Chart]:
    model, band_nm = result.model, result.range_nm
    charts = [
        Chart(
            "Data, the fitted model, and their difference.",
            lambda figure: _draw_fit(figure, result.measured, result.predicted),
            height_in=5.2,
            notice_codes=("rough-fit", "residuals-slightly-structured", "residuals-structured"),
        )
    ]
    if result.infrared_predicted:
        infrared = result.infrared_measured, result.infrared_predicted
        caption = "The coated side in the thermal infrared, which was fitted at the same time."
        charts.append(Chart(caption, lambda figure: _draw_fit(figure, *infrared), height_in=4.0))
    if result.glass:
        caption = "The fitted glass: the share of light that crosses it once, without its faces."
        charts.append(Chart(caption, lambda figure: _draw_glass(figure, result), height_in=2.8))
    if model.parts:
        charts.append(stacks.profile_chart(model, float(np.clip(_PROFILE_NM, *band_nm))))
        charts.append(stacks.constants_chart(model, band_nm))
    return charts
