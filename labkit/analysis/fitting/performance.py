"""A fitted coating's solar and thermal figures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labkit.analysis import fresnel
from labkit.analysis.emissivity import emissivity
from labkit.analysis.fitting.conductors import is_conducting_oxide, sheet_resistance_ohm
from labkit.analysis.fitting.infrared import ROOM_TEMPERATURE_K, THERMAL_BAND_NM, infrared_weights
from labkit.analysis.float_glass import KNOTS_NM, FloatGlass
from labkit.analysis.layers import Substrate
from labkit.analysis.library import soda_lime_glass
from labkit.analysis.model import Model
from labkit.analysis.weighting import SOLAR_BAND_NM, Blackbody, named_weighting
from labkit.errors import InputError, RangeError
from labkit.notices import Notice
from labkit.spectrum import Band, FloatArray, Spectrum, covers

_NARROWEST_SOLAR_BAND_NM = 10
# The coating's materials must be known past the peak of the emission.
_LEAST_THERMAL_END_NM = 12000
# A stack that emits less than this is dominated by a conductor.
_CONDUCTOR_BELOW = 0.5
# Laboratories agree on a low emissivity to about this.
_EMISSIVITY_ACCURACY = 0.015


def solar_figures(model: Model, fitted_nm: Band) -> dict[str, Any] | None:
    """At normal incidence on the model's front, over the fitted part of the solar band."""
    band_nm = max(fitted_nm[0], SOLAR_BAND_NM[0]), min(fitted_nm[1], SOLAR_BAND_NM[1])
    if band_nm[1] - band_nm[0] < _NARROWEST_SOLAR_BAND_NM:
        return None
    source = named_weighting()
    grid_nm = source.grid(band_nm)
    weights = source.weights(grid_nm)
    solution = model.solve(grid_nm)
    transmittance = float(solution.transmittance[0] @ weights)
    reflectance = float(solution.reflectance[0] @ weights)
    return {
        "transmittance": transmittance,
        "reflectance": reflectance,
        "absorptance": 1 - transmittance - reflectance,
        "spectrum": source.name,
        "range_nm": band_nm,
        "coverage": source.coverage(band_nm),
    }


def thermal_figures(
    model: Model, fitted_nm: Band, *, with_infrared: bool = False
) -> dict[str, Any] | None:
    """Emissivity of the model's front, on an opaque substrate.

    Free carriers can be extrapolated to the thermal band; a dielectric's phonons cannot. So unless
    that band was fitted, there is a figure only for a stack that a conductor dominates.
    A doped oxide's carriers cannot be extrapolated either, so its figures are then None.
    """
    ends_nm = [material.range_nm[1] for part in model.layers for material in part.materials()]
    band_nm = THERMAL_BAND_NM[0], min([THERMAL_BAND_NM[1], *ends_nm])
    if band_nm[1] < _LEAST_THERMAL_END_NM:
        return None
    known = covers(model.substrate.material.range_nm, band_nm)
    substrate = model.substrate.material if known else soda_lime_glass()
    blackbody = Blackbody(temperature_k=ROOM_TEMPERATURE_K)
    grid_nm = np.geomspace(*band_nm, 300)
    angles_deg, angle_weights = fresnel.hemisphere(24)
    try:
        surface = replace(model, substrate=Substrate(material=substrate), back_layers=())
        solution = surface.solve(grid_nm, angle_deg=np.append(0, angles_deg))
        emitted = 1 - solution.reflectance @ blackbody.weights(grid_nm)
    except InputError:  # A formula fitted in the visible can fail outright out here.
        return None
    extrapolated = not (with_infrared or covers(fitted_nm, band_nm))
    if extrapolated and emitted[0] > _CONDUCTOR_BELOW:
        return None
    figures = {
        "normal_emissivity": float(emitted[0]),
        "hemispherical_emissivity": float(angle_weights @ emitted[1:]),
        "sheet_resistance_ohm": sheet_resistance_ohm(model),
    }
    if extrapolated and is_conducting_oxide(model):
        figures = dict.fromkeys(figures)
    return figures | {
        "temperature_k": ROOM_TEMPERATURE_K,
        "range_nm": band_nm,
        "coverage": blackbody.coverage(band_nm),
        "substrate": substrate.label,
        "extrapolated": extrapolated,
    }


def measured_emissivity(reflectances: Sequence[Spectrum]) -> float | None:
    """The normal emissivity of the first scan that gives a trustworthy one."""
    for scan in reflectances:
        try:
            found = emissivity(scan, temperature_k=ROOM_TEMPERATURE_K)
        except (InputError, RangeError):  # It covers too little of the band.
            continue
        if found.verdict != "unreliable":
            return found.normal
    return None


def emissivity_warnings(
    measured: Sequence[Spectrum], predicted: Sequence[FloatArray]
) -> list[Notice]:
    """Where a fit could not match the infrared that it was given."""
    warnings = []
    for scan, values in zip(measured, predicted, strict=True):
        shares = infrared_weights(scan.wavelength_nm, 1.0) ** 2
        difference = float(np.average(scan.values - values, weights=shares))
        if abs(difference) > _EMISSIVITY_ACCURACY:
            text = f"The model's emissivity differs from that of {scan.label} by {difference:+.3f}."
            warnings.append(Notice("fit-misses-emissivity", text))
    return warnings


def glass_figures(model: Model, fitted_nm: Band) -> dict[str, Any] | None:
    """The internal transmittance of a float glass substrate, within the band that was fitted."""
    glass, thickness_mm = model.substrate.material, model.substrate.thickness_mm
    if not isinstance(glass, FloatGlass) or thickness_mm is None:
        return None
    grid_nm = np.unique(np.clip(KNOTS_NM, *fitted_nm)).astype(float)
    absorption_per_mm = 4 * np.pi * glass.index(grid_nm).imag / (grid_nm * 1e-6)
    return {
        "wavelength_nm": grid_nm.tolist(),
        "internal_transmittance": np.exp(-absorption_per_mm * thickness_mm).tolist(),
        "n_550nm": float(glass.index(550.0).real),
    }
