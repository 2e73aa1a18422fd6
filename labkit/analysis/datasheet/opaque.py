"""The figures of an opaque sample: a solar absorber's, or a mirror's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labkit.analysis.datasheet import standards
from labkit.analysis.datasheet.figure import Figure, scaled, stated_budget
from labkit.analysis.datasheet.traces import Traces
from labkit.analysis.datasheet.weighted import weighted
from labkit.analysis.emission.band import ROOM_K, emitter_of
from labkit.analysis.emissivity import emissivity
from labkit.analysis.joining import join
from labkit.analysis.uncertainty import Contribution, Term
from labkit.analysis.weighting import Blackbody
from labkit.errors import InputError, RangeError
from labkit.notices import Notice, as_notices, without_code
from labkit.spectrum import Spectrum, covers, format_band

WORKING_K = (373.15, 673.15)
_GUIDELINE = "SolarPACES Reflectance Guideline 3.1"
_SPECULAR_NM = 660.0
_NOT_MEASURED = "The infrared reflectance was not measured."


def _whole_trace(traces: Traces, side: str) -> Spectrum | None:
    """A hot absorber emits in the solar band too, so a separate scan of that is joined on."""
    short, long = (
        faces[side].reflectance or faces[side].absorbed for faces in (traces.solar, traces.thermal)
    )
    if short is None or long is None or short is long or short.quantity != long.quantity:
        return long
    try:
        return join([short, long])
    except InputError:
        return long


def emissivity_at(traces: Traces, side: str, temperature_k: float) -> tuple[Figure, Figure]:
    """Normal and hemispherical, over all the data that matter at this temperature."""
    where = side if temperature_k == ROOM_K else f"at {temperature_k - 273.15:.0f} °C"
    labels = [f"Normal emissivity, {where}", f"Emissivity, {where}"]
    method = f"No standard: 1 − R under Planck's law at {temperature_k:g} K"
    trace = traces.thermal[side].reflectance or traces.thermal[side].absorbed
    if temperature_k > ROOM_K:
        trace = _whole_trace(traces, side)
    try:
        found = None if trace is None else emissivity(trace, temperature_k=temperature_k)
    except RangeError:
        found = None
    if trace is None or found is None:
        normal = Figure(label=labels[0], method=method, reason=_NOT_MEASURED)
        return normal, replace(normal, label=labels[1])
    rounded_nm = round(found.range_nm[0]), round(found.range_nm[1])
    blackbody = Blackbody(temperature_k=temperature_k)
    normal = Figure(
        label=labels[0],
        method=f"{method}, {format_band(rounded_nm)}",
        value=found.normal,
        range_nm=found.range_nm,
        warnings=tuple(without_code(found.notices, "taken-as-opaque", "scale-error-unknown")),
        terms=emitter_of(trace, None, blackbody, found.range_nm).terms(),
        budget=found.budget,
    )
    if found.hemispherical is None or found.hemispherical_range is None:
        return normal, replace(
            normal, label=labels[1], value=None, reason="The normal one is impossible."
        )
    factor = found.hemispherical / found.normal if found.normal else 1.0
    low, high = found.hemispherical_range
    # Any value in the range is taken as equally likely.
    unmeasured = float(np.hypot((high - low) / np.sqrt(12), (high + low) / 2 - found.hemispherical))
    hemispherical = replace(
        normal,
        label=labels[1],
        method=f"{normal.method}, as a {found.surface}; it may be {low:.1%} to {high:.1%}",
        value=found.hemispherical,
        terms=scaled(normal.terms, factor),
        budget=found.budget.times(factor).plus(Contribution("Other angles", "scale", unmeasured)),
    )
    return normal, hemispherical


def absorber_figures(
    traces: Traces, alpha: Figure, temperatures_k: Sequence[float]
) -> dict[str, Figure]:
    figures = {"absorber.alpha": replace(alpha, label="Solar absorptance")}
    for temperature_k in temperatures_k:
        normal, hemispherical = emissivity_at(traces, "front", temperature_k)
        figures[f"absorber.normal_emissivity.{temperature_k:g}"] = normal
        figures[f"absorber.emissivity.{temperature_k:g}"] = hemispherical
    return figures


def _at(label: str, trace: Spectrum, wavelength_nm: float) -> Figure:
    terms = [Term(trace, np.array([wavelength_nm]), np.ones(1))]
    return Figure(
        label=f"{label} at {wavelength_nm:g} nm",
        method=f"{_GUIDELINE}, {trace.geometry}",
        value=float(np.interp(wavelength_nm, trace.wavelength_nm, trace.values)),
        warnings=trace.notices,
        terms=terms,
        budget=stated_budget(terms),
    )


def _indicator(solar: Figure, specular: Figure, total: Figure) -> Figure:
    """The hemispherical figure, times the specular share at one wavelength."""
    label = "Solar specular reflectance, estimated"
    if solar.value is None or not specular.value or not total.value:
        return replace(solar, label=label, value=None, reason=solar.reason or "There is no light.")
    value = solar.value * specular.value / total.value
    terms = scaled(solar.terms, value / solar.value) + scaled(
        specular.terms, value / specular.value
    )
    terms += scaled(total.terms, -value / total.value)
    label_of_trace = specular.terms[0].spectrum.label
    text = f"{label_of_trace}: the estimate takes the scatter as grey, and is only an indicator."
    return replace(
        solar,
        label=label,
        method=f"{solar.method}, times the specular share; {specular.terms[0].spectrum.geometry}",
        value=value,
        warnings=as_notices(
            [*solar.warnings, *specular.warnings, Notice("specular-estimated", text)]
        ),
        terms=terms,
        budget=stated_budget(terms),
    )


def mirror_figures(traces: Traces) -> dict[str, Figure]:
    """A trace that states no collection is taken as hemispherical, as a sphere gives it."""
    method, specular = standards.solarpaces(), traces.specular
    total = traces.solar["front"].reflectance
    if total is not None and total.geometry.collection == "specular":
        total = None
    no_total = "Only the specular reflectance was measured." if specular else "It was not measured."
    no_specular = "The specular reflectance was not measured."
    solar = weighted("Solar hemispherical reflectance", total, method, absent=no_total)
    whole = weighted("Solar specular reflectance", specular, method, absent=no_specular)
    figures = {"mirror.solar_hemispherical": solar, "mirror.solar_specular": whole}
    if specular is None:
        return figures
    figures["mirror.solar_specular"] = replace(whole, method=f"{whole.method}; {specular.geometry}")
    wavelength_nm = float(np.clip(_SPECULAR_NM, *specular.range_nm))
    figures["mirror.specular"] = _at("Specular reflectance", specular, wavelength_nm)
    if total is not None and covers(total.range_nm, (wavelength_nm, wavelength_nm)):
        figures["mirror.hemispherical"] = _at("Hemispherical reflectance", total, wavelength_nm)
        if whole.value is None:
            figures["mirror.solar_specular"] = _indicator(
                solar, figures["mirror.specular"], figures["mirror.hemispherical"]
            )
    return figures
