"""The section for a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from labkit.reports import figures
from labkit.reports.content import Chart, Section, Table, describe_inputs, with_uncertainty
from labkit.spectrum import format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from labkit.analysis.fitting import FitResult

__all__ = ["fit_section"]


def _draw_fit(figure: Figure, result: FitResult) -> None:
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
    names = figures.curve_names(result.measured)
    for place, (measured, predicted) in enumerate(zip(result.measured, result.predicted, strict=True)):
        x, look = measured.wavelength_nm, figures.style(place)
        upper.plot(x, measured.values, color=look["color"], linewidth=4, alpha=0.3, label=f"{names[place]}, data")
        upper.plot(x, predicted, linewidth=1, label=f"{names[place]}, model", **look)
        lower.plot(x, predicted - measured.values, linewidth=1, **look)
    upper.set_ylabel(figures.value_label(result.measured))
    lower.set_ylabel("Model − data")
    lower.axhline(0, color="#555555", linewidth=0.7)
    figures.wavelength_axis(lower)
    figures.legend(upper)


def fit_section(result: FitResult) -> Section:
    layers = [
        [each["name"], each["material"], each["thickness_nm"], each["thickness_stderr_nm"]] for each in result.layers
    ]
    substrate = result.model.substrate
    thickness = (
        "semi-infinite"
        if substrate.semi_infinite
        else f"{substrate.thickness_mm:g} mm"
        if substrate.thickness_mm
        else "thick"
    )
    return Section(
        title=f"Fit of {result.measured[0].sample.name or 'the spectra'} to {result.model.name}",
        findings=[
            f"The model matches {sum(map(len, result.measured))} points over {format_band(result.range_nm)} "
            f"with an rms residual of {result.rms:.4f}.",
            *(f"{name}: {with_uncertainty(nm, stderr_nm, '.1f')} nm." for name, _, nm, stderr_nm in layers[:6]),
        ],
        charts=[Chart("Data, the fitted model, and their difference.", lambda f: _draw_fit(f, result), 5.2)],
        tables=[
            Table(
                "Layers",
                {"Layer": "", "Material": "", "Thickness (nm)": ".2f", "Std. error (nm)": ".2g"},
                layers,
                False,
            ),
            Table(
                "Fitted parameters",
                {"Parameter": "", "Value": ".5g", "Std. error": ".2g", "Min": "g", "Max": "g"},
                [[name, each.value, each.stderr, each.min, each.max] for name, each in result.parameters.items()],
            ),
        ],
        methods=[
            "R and T come from a transfer matrix with coherent films and an incoherent substrate. A seeded global "
            "search over the bounds is followed by a least-squares polish in lmfit.",
            "rms is the unweighted root mean square of model minus data. Standard errors hold only if the model "
            "is right; another model can move a thickness by far more.",
        ],
        inputs=[*describe_inputs(result.measured), f"Substrate: {substrate.material.label}; {thickness}."],
        warnings=result.warnings,
        simulated=result.simulated,
    )
