"""The sections for a fit, and for many samples fitted to one model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.notices import Notice, about
from labkit.reports import figures, stacks
from labkit.reports.content import Chart, Section, Table, counted, describe_inputs, with_uncertainty
from labkit.reports.verdicts import with_verdicts
from labkit.spectrum import format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from labkit.analysis.fitting import FitResult, FittedParameter
    from labkit.analysis.layers import Substrate

__all__ = ["fit_section", "samples_section"]

_STRONG_CORRELATION = 0.8
_MOST_CORRELATIONS = 10
_MOST_LAYERS_HEADLINED = 6
_MOST_LAYERS_COMPARED = 4
_MOST_INPUTS_LISTED = 60
_PROFILE_NM = 550  # The stack is drawn at this wavelength, if it was fitted.
_WHAT_RMS_MEANS = (
    "rms is the unweighted root mean square of model minus data. Standard errors hold only if "
    "the model is right; another model can move a thickness by far more."
)


def _draw_fit(figure: Figure, result: FitResult) -> None:
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
    names = figures.curve_names(result.measured)
    for place, measured in enumerate(result.measured):
        wavelength_nm, predicted = measured.wavelength_nm, result.predicted[place]
        look = figures.style(place)
        broad = {"color": look["color"], "linewidth": 4, "alpha": 0.3}
        upper.plot(wavelength_nm, measured.values, label=f"{names[place]}, data", **broad)
        upper.plot(wavelength_nm, predicted, linewidth=1, label=f"{names[place]}, model", **look)
        lower.plot(wavelength_nm, predicted - measured.values, linewidth=1, **look)
    upper.set_ylabel(figures.value_label(result.measured))
    lower.set_ylabel("Model − data")
    lower.axhline(0, color="#555555", linewidth=0.7)
    figures.wavelength_axis(lower)
    figures.legend(upper)


def _note(parameter: FittedParameter) -> str:
    if parameter.at_bound:
        return "at a bound"
    return "" if parameter.determined else "not determined"


def _parameter_table(result: FitResult) -> Table:
    columns = {"Parameter": "", "Value": ".5g", "Std. error": ".2g", "Bounds": "", "Note": ""}
    rows: list[list[Any]] = []
    for name, parameter in result.parameters.items():
        bounds = f"{parameter.min:g} to {parameter.max:g}"
        row = [name, parameter.value, parameter.stderr, bounds, _note(parameter)]
        if parameter.profile_interval:
            columns |= {"Profile 95 %, from": ".5g", "to": ".5g"}
            row += parameter.profile_interval
        rows.append(row)
    return Table("Fitted parameters", columns, rows, lesser=("Bounds",))


def _correlation_table(result: FitResult) -> Table:
    names = list(result.parameters)
    rows: list[list[Any]] = []
    for first, second in combinations(range(len(names)), 2):
        correlation = result.correlation[first, second]
        if abs(correlation) > _STRONG_CORRELATION:
            rows.append([names[first], names[second], correlation])
    rows.sort(key=lambda row: -abs(row[2]))
    columns = {"Parameter": "", "With": "", "Correlation": "+.3f"}
    return Table("Strongest correlations", columns, rows[:_MOST_CORRELATIONS], in_terminal=False)


def _minima_table(result: FitResult) -> Table:
    others = result.alternatives
    headings = [f"Minimum {rank}" for rank, _ in enumerate(others, 2)]
    columns = {"Parameter": "", "Best": ".5g"} | dict.fromkeys(headings, ".5g")
    rows = [["rms", result.rms, *(other.rms for other in others)]]
    for name, parameter in result.parameters.items():
        rows.append([name, parameter.value, *(other.parameters[name] for other in others)])
    worst_first = tuple(reversed(headings[1:]))
    return Table("Minima that fit about equally well", columns, rows, lesser=worst_first)


def _performance_table(result: FitResult) -> Table:
    solar, thermal = result.solar, result.thermal
    rows = []
    if solar:
        band = format_band(solar["range_nm"])
        basis = f"{solar['spectrum']}, {band}, coverage {solar['coverage']:.3f}"
        for key in ("transmittance", "reflectance", "absorptance"):
            rows.append([f"Solar {key}", solar[key], basis])
    if thermal:
        basis = (
            f"{thermal['temperature_k']:g} K, {format_band(thermal['range_nm'])}, "
            f"coverage {thermal['coverage']:.3f}, on {thermal['substrate']}"
        )
        if thermal["extrapolated"]:
            basis += "; EXTRAPOLATED from the fit, so measure it by FTIR to be sure"
        for kind in ("normal", "hemispherical"):
            rows.append([f"{kind.capitalize()} emissivity", thermal[f"{kind}_emissivity"], basis])
    else:
        basis = "This model cannot be extrapolated to the thermal infrared"
        rows.append(["Emissivity", None, basis])
    title = "The fitted model's figures, for light on its coated side"
    return Table(title, {"Figure": "", "Value": ".3f", "Basis": ""}, rows)


def _tables(result: FitResult) -> list[Table]:
    columns = {"Layer": "", "Material": "", "Thickness (nm)": ".2f", "Std. error (nm)": ".2g"}
    layers = [list(layer.values()) for layer in result.layers]
    tables = [Table("Layers", columns, layers, in_terminal=False), _parameter_table(result)]
    correlations = _correlation_table(result)
    if correlations.rows:
        tables.append(correlations)
    if result.alternatives:
        tables.append(_minima_table(result))
    tables.append(_performance_table(result))
    if result.verdict == "unreliable":
        return [replace(table, in_terminal=False) for table in tables]
    return tables


def _model_method(result: FitResult) -> str:
    how = result.measurement
    allowances = {
        "a Gaussian slit function": how.bandwidth_nm,
        "uneven thickness": how.thickness_spread,
        "a scale factor on each spectrum": how.scale_error,
        "T being relative to the bare substrate": how.relative_to_substrate,
    }
    made = [allowance for allowance, setting in allowances.items() if setting]
    method = (
        "R and T come from a transfer matrix with coherent films and an incoherent or "
        "semi-infinite substrate."
    )
    return f"{method} It allows for {', '.join(made)}." if made else method


def _search_method(result: FitResult) -> str:
    search = "A local fit from the model's values"
    if result.seed is not None:
        search = f"A global search of the bounds (seed {result.seed})"
    weights = "equally"
    if result.reduced_chi_square is not None:
        weights = f"by their uncertainties (reduced χ² {result.reduced_chi_square:.2f})"
    return f"{search} ends in a least-squares polish in lmfit. Points are weighted {weights}."


def _findings(result: FitResult) -> list[str]:
    count = sum(len(each) for each in result.measured)
    points = f"{count} points over {format_band(result.range_nm)}"
    if result.verdict == "unreliable":
        return [
            f"The model is off by {result.rms:.4f} rms on {points}.",
            "No thickness is headlined. The report's tables serve only to find the fault.",
        ]
    findings = [f"The model matches {points} with an rms residual of {result.rms:.4f}."]
    for layer in result.layers[:_MOST_LAYERS_HEADLINED]:
        thickness = with_uncertainty(layer["thickness_nm"], layer["thickness_stderr_nm"], ".1f")
        findings.append(f"{layer['name']}: {thickness} nm.")
    if result.alternatives:
        findings.append("Other minima fit about as well, so these values are not unique.")
    return findings


def _describe_substrate(substrate: Substrate) -> str:
    thickness = "thick"
    if substrate.semi_infinite:
        thickness = "semi-infinite"
    elif substrate.thickness_mm:
        thickness = f"{substrate.thickness_mm:g} mm"
    return f"Substrate: {substrate.material.label}; {thickness}."


def fit_section(result: FitResult) -> Section:
    """One sample's fit: the data with the model, the stack, and every parameter."""
    model, band_nm = result.model, result.range_nm
    caption = "Data, the fitted model, and their difference."
    charts = [Chart(caption, lambda figure: _draw_fit(figure, result), height_in=5.2)]
    if model.parts:
        charts.append(stacks.profile_chart(model, float(np.clip(_PROFILE_NM, *band_nm))))
        charts.append(stacks.constants_chart(model, band_nm))
    return Section(
        title=f"Fit of {result.measured[0].sample.name or 'the spectra'} to {model.name}",
        findings=_findings(result),
        findings_always=True,
        charts=charts,
        tables=_tables(result),
        methods=[_model_method(result), _search_method(result), _WHAT_RMS_MEANS],
        inputs=[*describe_inputs(result.measured), _describe_substrate(model.substrate)],
        warnings=result.warnings,
        simulated=result.simulated,
    )


def _trusted_thickness(result: FitResult, place: int) -> list[float | None]:
    """A layer's thickness and standard error, or nothing where the fit is unreliable."""
    if result.verdict == "unreliable":
        return [None, None]
    layer = result.layers[place]
    return [layer["thickness_nm"], layer["thickness_stderr_nm"]]


def _draw_thicknesses(figure: Figure, fits: Sequence[FitResult], layers: Sequence[str]) -> None:
    axes = figure.subplots()
    numbers = np.arange(1, len(fits) + 1)
    for place, name in enumerate(layers):
        pairs = np.array([_trusted_thickness(result, place) for result in fits], dtype=float)
        look = {"fmt": "o", "markersize": 4, "color": figures.style(place)["color"]}
        axes.errorbar(numbers, pairs[:, 0], pairs[:, 1], label=figures.shorten(name), **look)
    axes.set(xlabel="Sample, in the table's order", ylabel="Thickness (nm)")
    axes.locator_params(axis="x", integer=True)
    figures.legend(axes)


def _samples_table(fits: Mapping[str, FitResult], layers: Sequence[str]) -> Table:
    columns = {"Source": "", "Sample": "", "rms": ".4f"}
    for name in layers:
        columns |= {f"{name} (nm)": ".1f", f"± {name}": ".2g"}
    columns["Other minima"] = "d"
    rows = []
    for source, result in fits.items():
        row: list[Any] = [source, result.measured[0].sample.name, result.rms]
        for place in range(len(layers)):
            row += _trusted_thickness(result, place)
        rows.append([*row, len(result.alternatives)])
    lesser = ["Other minima", *(f"± {name}" for name in reversed(layers))]
    if all(result.measured[0].sample.name in source for source, result in fits.items()):
        lesser.insert(0, "Sample")  # The files' names say it already.
    table = Table("Fits", columns, rows, lesser=tuple(lesser))
    return with_verdicts(table, [result.verdict for result in fits.values()])


def samples_section(fits: Mapping[str, FitResult]) -> Section:
    """Several samples fitted to one model, by the name of each one's file or scan."""
    results = list(fits.values())
    layers = [layer["name"] for layer in results[0].layers[:_MOST_LAYERS_COMPARED]]
    warnings: list[Notice] = []
    for source, result in fits.items():
        warnings += [each if source in each else about(source, each) for each in result.notices]
    measured = [spectrum for result in results for spectrum in result.measured]
    caption = "Fitted thicknesses, with their standard errors. Unreliable fits are left out."
    return Section(
        title=f"Fits of {counted(len(fits), 'sample')} to {results[0].model.name}",
        charts=[Chart(caption, lambda figure: _draw_thicknesses(figure, results, layers))],
        tables=[_samples_table(fits, layers)],
        methods=[_model_method(results[0]), _WHAT_RMS_MEANS],
        inputs=describe_inputs(measured[:_MOST_INPUTS_LISTED]),
        warnings=warnings,
        simulated=any(result.simulated for result in results),
    )
