"""The sections for a fit, and for many samples fitted to one model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

from labkit.notices import Notice, about
from labkit.reports.content import Chart, Section, Table, counted, describe_inputs, files_of
from labkit.reports.fit_charts import fit_charts
from labkit.reports.fit_findings import fit_findings, fit_key_figures, headline_layers
from labkit.reports.fit_samples import (
    draw_thicknesses,
    samples_key_figures,
    samples_table,
    structures_table,
)
from labkit.reports.labels import named
from labkit.reports.words import in_words
from labkit.spectrum import format_band

if TYPE_CHECKING:
    from labkit.analysis.fitting import FitResult, FittedParameter
    from labkit.analysis.layers import Substrate

__all__ = ["fit_section", "samples_section"]

_STRONG_CORRELATION = 0.8
_MOST_CORRELATIONS = 10
_MOST_LAYERS_COMPARED = 4
_MOST_INPUTS_LISTED = 60
_MOST_SAMPLES_IN_TITLE = 3
_WHAT_RMS_MEANS = (
    "rms is the unweighted root mean square of model minus data. A thickness's range holds every "
    "value that, with all else refitted, stays as near the best fit as the noise and the model's "
    "own error. Standard errors allow for the noise alone, and hold only if the model is right."
)


def _note(parameter: FittedParameter) -> str:
    if parameter.at_bound:
        return "at a bound"
    return "" if parameter.determined else "not determined"


def _parameter_table(result: FitResult) -> Table:
    columns = {"Parameter": "", "Value": ".5g", "Std. error": ".2g", "Bounds": "", "Note": ""}
    rows: list[list[Any]] = []
    for name, parameter in result.parameters.items():
        bounds = f"{parameter.min:g} to {parameter.max:g}"
        row = [in_words(name), parameter.value, parameter.stderr, bounds, _note(parameter)]
        if parameter.profile_interval:
            columns |= {"Profile 95 %, from": ".5g", "to": ".5g"}
            row += parameter.profile_interval
        rows.append(row)
    is_short = not result.model.weak_prior  # A rich model's dozens would bury the answer.
    codes = ("fit-at-bound", "fit-undetermined", "fit-errors-scaled")
    return Table(
        "Fitted parameters",
        columns,
        rows,
        lesser=("Bounds",),
        in_terminal=is_short,
        notice_codes=codes,
    )


def _correlation_table(result: FitResult) -> Table:
    names = list(result.parameters)
    rows: list[list[Any]] = []
    for first, second in combinations(range(len(names)), 2):
        correlation = result.correlation[first, second]
        if abs(correlation) > _STRONG_CORRELATION:
            rows.append([in_words(names[first]), in_words(names[second]), correlation])
    rows.sort(key=lambda row: -abs(row[2]))
    columns = {"Parameter": "", "With": "", "Correlation": "+.3f"}
    return Table("Strongest correlations", columns, rows[:_MOST_CORRELATIONS], in_terminal=False)


def _minima_table(result: FitResult) -> Table:
    others = result.alternatives
    headings = [f"Minimum {rank}" for rank, _ in enumerate(others, 2)]
    columns = {"Parameter": "", "Best": ".5g"} | dict.fromkeys(headings, ".5g")
    rows = [["rms", result.rms, *(other.rms for other in others)]]
    for name, parameter in result.parameters.items():
        if name.endswith("thickness_nm") or not result.model.weak_prior:
            rivals = [other.parameters[name] for other in others]
            rows.append([in_words(name), parameter.value, *rivals])
    worst_first = tuple(reversed(headings[1:]))
    return Table(
        "Minima that fit about equally well",
        columns,
        rows,
        lesser=worst_first,
        notice_codes=("fit-has-rivals",),
        in_terminal=not result.model.weak_prior,
    )


def _performance_table(result: FitResult) -> Table:
    solar, thermal = result.solar, result.thermal
    rows = []
    if solar:
        band = format_band(solar["range_nm"])
        basis = f"{solar['spectrum']}, {band}, coverage {solar['coverage']:.3f}"
        for key in ("transmittance", "reflectance", "absorptance"):
            rows.append([f"Solar {key}", solar[key], basis])
    if thermal and result.emissivity_basis:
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
    if result.measured_normal_emissivity is not None:
        basis = "From the infrared R alone, with no model"
        rows.append(["Measured normal emissivity", result.measured_normal_emissivity, basis])
    if result.sheet_resistance_ohm is not None:
        basis = "From the Drude terms; a four-point probe also sees grain boundaries"
        rows.append(["Sheet resistance (Ω/sq)", result.sheet_resistance_ohm, basis])
    title = "The fitted model's figures, for light on its coated side"
    return Table(title, {"Figure": "", "Value": ".3f", "Basis": ""}, rows)


def _layer_table(result: FitResult) -> Table:
    columns = {"Layer": "", "Material": "", "Thickness (nm)": ".1f"}
    columns |= {"From (nm)": ".1f", "To (nm)": ".1f", "Determined": ""}
    answers = {True: "yes", False: "no", None: "fixed"}
    rows = []
    for layer in result.layers:
        row = [layer[key] for key in ("name", "material", "thickness_nm")]
        rows.append(
            [*row, *(layer["thickness_range_nm"] or (None, None)), answers[layer["determined"]]]
        )
    lesser = ("Material",)
    return Table(
        "Layers",
        columns,
        rows,
        lesser=lesser,
        in_terminal=result.model.weak_prior,
        notice_codes=("fit-thickness-open",),
    )


def _candidate_table(result: FitResult) -> Table:
    columns = {"Structure": "", "Coated side": "", "rms": ".4f", "Parameters": "d", "Chosen": ""}
    rows: list[list[Any]] = [
        [
            each.structure,
            each.coated_side,
            each.rms,
            each.free_parameters,
            "yes" if each.chosen else "",
        ]
        for each in result.candidates
    ]
    if not any(each.coated_side for each in result.candidates):
        del columns["Coated side"]
        rows = [[row[0], *row[2:]] for row in rows]
    return Table(
        "Structures that were tried",
        columns,
        rows,
        lesser=("Parameters",),
        notice_codes=("structure-ambiguous",),
    )


def _tables(result: FitResult) -> list[Table]:
    tables = [_layer_table(result)] if result.layers else []
    tables.append(_parameter_table(result))
    correlations = _correlation_table(result)
    if correlations.rows:
        tables.append(correlations)
    if result.alternatives:
        tables.append(_minima_table(result))
    tables.append(_performance_table(result))
    if result.verdict == "unreliable":
        tables = [replace(table, in_terminal=False) for table in tables]
    return [_candidate_table(result), *tables] if result.candidates else tables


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
    method = f"{search} ends in a least-squares polish in lmfit. Points are weighted {weights}."
    if result.infrared_predicted:
        method += " The infrared is weighted by a 300 K emitter, as two thirds of a solar trace."
    if result.model.weak_prior:
        method += " A weak prior holds all but the thicknesses near their starting values."
    return method


def _describe_substrate(substrate: Substrate) -> str:
    thickness = "thick"
    if substrate.semi_infinite:
        thickness = "semi-infinite"
    elif substrate.thickness_mm:
        thickness = f"{substrate.thickness_mm:g} mm"
    return f"Substrate: {substrate.material.label}; {thickness}."


def fit_section(result: FitResult) -> Section:
    """One sample's fit: the data with the model, the stack, and every parameter."""
    model = result.model
    title = f"Fit of {result.measured[0].sample.name or 'the spectra'}"
    scans = [*result.measured, *result.infrared_measured]
    return Section(
        title=f"{title}, with no model given" if result.structure else f"{title} to {model.name}",
        key_figures=fit_key_figures(result),
        files=files_of(scans),
        findings=fit_findings(result),
        findings_always=True,
        charts=fit_charts(result),
        tables=_tables(result),
        methods=[_model_method(result), _search_method(result), _WHAT_RMS_MEANS],
        inputs=[*describe_inputs(scans), _describe_substrate(model.substrate)],
        warnings=result.warnings,
        simulated=result.simulated,
    )


def samples_section(fits: Mapping[str, FitResult]) -> Section:
    """Several samples' fits, by the name of each one's file or scan."""
    results = list(fits.values())
    is_automatic = results[0].structure is not None
    names = [layer["name"] for result in results for layer in headline_layers(result)]
    layers = list(dict.fromkeys(names))[: None if is_automatic else _MOST_LAYERS_COMPARED]
    warnings: list[Notice] = []
    for source, result in fits.items():
        warnings += [each if source in each else about(source, each) for each in result.notices]
    measured = [spectrum for result in results for spectrum in result.measured]
    caption = (
        "Fitted thicknesses, with the ranges that the data allow. Unreliable fits are left out."
    )
    chart = Chart(caption, lambda figure: draw_thicknesses(figure, results, layers))
    samples = [result.measured[0].sample.name for result in results]
    ending = ", with no model given" if is_automatic else f" to {results[0].model.name}"
    return Section(
        title=f"Fits of {counted(len(fits), 'sample')}{ending}",
        subject=named(samples) if len(set(samples)) <= _MOST_SAMPLES_IN_TITLE else "",
        key_figures=samples_key_figures(results, layers),
        files=files_of(measured),
        charts=[chart] if layers else [],
        tables=[structures_table(fits) if is_automatic else samples_table(fits, layers)],
        methods=[_model_method(results[0]), _WHAT_RMS_MEANS],
        inputs=describe_inputs(measured[:_MOST_INPUTS_LISTED]),
        warnings=warnings,
        simulated=any(result.simulated for result in results),
    )
