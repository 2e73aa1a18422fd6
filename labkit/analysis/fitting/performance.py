"""A fitted coating's solar and thermal figures."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from labkit.analysis import fresnel
from labkit.analysis.layers import Substrate
from labkit.analysis.library import soda_lime_glass
from labkit.analysis.model import Model
from labkit.analysis.weighting import SOLAR_BAND_NM, Blackbody, named_weighting
from labkit.errors import InputError
from labkit.spectrum import Band, covers

_THERMAL_BAND_NM = (5000.0, 25000.0)
_TEMPERATURE_K = 300.0
_NARROWEST_SOLAR_BAND_NM = 10
# The coating's materials must be known past the peak of the emission.
_LEAST_THERMAL_END_NM = 12000
# A stack that emits less than this is dominated by a conductor.
_CONDUCTOR_BELOW = 0.5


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


def thermal_figures(model: Model, fitted_nm: Band) -> dict[str, Any] | None:
    """Emissivity of the model's front, on an opaque substrate.

    Free carriers can be extrapolated to the thermal band; a dielectric's phonons cannot. So unless
    that band was fitted, there is a figure only for a stack that a conductor dominates.
    """
    ends_nm = [material.range_nm[1] for part in model.layers for material in part.materials()]
    band_nm = _THERMAL_BAND_NM[0], min([_THERMAL_BAND_NM[1], *ends_nm])
    if band_nm[1] < _LEAST_THERMAL_END_NM:
        return None
    known = covers(model.substrate.material.range_nm, band_nm)
    substrate = model.substrate.material if known else soda_lime_glass()
    blackbody = Blackbody(temperature_k=_TEMPERATURE_K)
    grid_nm = np.geomspace(*band_nm, 300)
    angles_deg, angle_weights = fresnel.hemisphere(24)
    try:
        surface = replace(model, substrate=Substrate(material=substrate), back_layers=())
        solution = surface.solve(grid_nm, angle_deg=np.append(0, angles_deg))
        emitted = 1 - solution.reflectance @ blackbody.weights(grid_nm)
    except InputError:  # A formula fitted in the visible can fail outright out here.
        return None
    extrapolated = not covers(fitted_nm, band_nm)
    if extrapolated and emitted[0] > _CONDUCTOR_BELOW:
        return None
    return {
        "normal_emissivity": float(emitted[0]),
        "hemispherical_emissivity": float(angle_weights @ emitted[1:]),
        "temperature_k": _TEMPERATURE_K,
        "range_nm": band_nm,
        "coverage": blackbody.coverage(band_nm),
        "substrate": substrate.label,
        "extrapolated": extrapolated,
    }
