"""Thermal emissivity from infrared reflectance."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis import fresnel
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.materials import gap_warnings
from labkit.analysis.weighting import Blackbody, require_fraction, with_edges
from labkit.errors import InputError, RangeError, require_choice
from labkit.spectrum import (
    Band,
    ComplexArray,
    FloatArray,
    Spectrum,
    check_band,
    collect_warnings,
    covers,
    data_frame,
    format_band,
    inside,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Emissivity", "emissivities", "emissivity"]

_START_NM = 5000.0
# Hemispherical from normal emissivity for metals and conducting coatings, lowest power first.
_CONDUCTOR_POLYNOMIAL = (0, 1.3217, -1.8766, 4.6586, -5.8349, 2.7406)
# Bare dielectrics emit more than this; low-e coatings and metals, less.
_DIELECTRIC_ABOVE = 0.65
# A spectrum this close (rms) to that of soda-lime glass is taken as glass.
_GLASS_WITHIN = 0.035


@dataclass(frozen=True, kw_only=True)
class Emissivity:
    name: str
    source: str
    normal: float
    hemispherical: float | None
    surface: str
    temperature_k: float
    range_nm: Band
    coverage: float
    simulated: bool
    steps: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_frame(self) -> pd.DataFrame:
        return data_frame([self.to_dict()])


def _hemispherical_ratio(index: ComplexArray) -> FloatArray:
    """Hemispherical over normal emissivity of a smooth surface, from Fresnel's equations."""
    angles_deg, weights = fresnel.hemisphere(32)
    oblique = fresnel.interface_reflectance(1.0, index, angle_deg=angles_deg[:, None]).mean(axis=0)
    return np.asarray(weights @ (1 - oblique) / (1 - _normal_reflectance(index)), dtype=float)


def _normal_reflectance(index: ComplexArray) -> FloatArray:
    return np.asarray(fresnel.interface_reflectance(1.0, index, angle_deg=0.0)[0])


def _surface_index(surface: str, grid_nm: FloatArray, reflected: FloatArray) -> ComplexArray:
    """The real index that gives the measured R; for glass, soda-lime n,k wherever they are known.

    R alone cannot show that n falls below 1 in silica's band near 9 µm, which is worth 0.02 in emissivity.
    """
    amplitude = np.sqrt(np.clip(reflected, 0, 0.999))
    index: ComplexArray = ((1 + amplitude) / (1 - amplitude)).astype(complex)
    if surface == "glass":
        glass = _infrared_glass()
        known = inside(grid_nm, glass.range_nm)
        if known.any():
            index[known] = glass.index(grid_nm[known])
    return index


@functools.cache
def _infrared_glass() -> LibraryMaterial:
    return LibraryMaterial("glass/soda-lime/Rubin-IR")


def _choose_surface(
    reflectance: Spectrum, grid_nm: FloatArray, weights: FloatArray
) -> tuple[str, list[str]]:
    reflected = reflectance.at(grid_nm)
    if 1 - weights @ reflected <= _DIELECTRIC_ABOVE:
        coated_side = reflectance.sample.coated_side
        if coated_side == "both" or (
            coated_side is not None and coated_side == reflectance.geometry.side
        ):
            return "conductor", []
        return "conductor", [
            f"{reflectance.label} is taken as a conducting surface; see --surface."
        ]
    like_glass = _normal_reflectance(_surface_index("glass", grid_nm, reflected))
    if np.sqrt(weights @ (reflected - like_glass) ** 2) < _GLASS_WITHIN:
        return "glass", []
    return "dielectric", [
        f"{reflectance.label} is taken as a smooth dielectric; its hemispherical value is good to about 0.02. "
        "See --surface."
    ]


def _thermal_band(reflectance: Spectrum, range_nm: Band | None) -> Band:
    if range_nm is not None:
        check_band(range_nm)
        reflectance.require_range(range_nm)
        return range_nm
    low_nm, high_nm = reflectance.range_nm
    if high_nm <= _START_NM:
        raise RangeError(
            f"{reflectance.label} ends at {high_nm:g} nm, but emissivity needs infrared reflectance beyond "
            f"{_START_NM:g} nm. Measure it by FTIR, to 25000 nm or further."
        )
    return max(low_nm, _START_NM), high_nm


def emissivity(
    reflectance: Spectrum,
    transmittance: Spectrum | None = None,
    *,
    temperature_k: float = 300.0,
    range_nm: Band | None = None,
    surface: str | None = None,
) -> Emissivity:
    """1 − R − T weighted by a blackbody, from 5 µm to the end of the data, on the data's own grid.

    `surface` (`conductor`, `glass` or `dielectric`) sets how the hemispherical value follows from that.
    """
    label = reflectance.label
    require_fraction(reflectance)
    if reflectance.quantity == "transmittance":
        raise InputError(
            f"{label} is a transmittance, and emissivity needs reflectance. Give that scan too."
        )
    if reflectance.quantity != "reflectance":
        raise InputError(
            f"{label} is not labelled as reflectance. If it is, add --quantity reflectance."
        )
    band_nm = _thermal_band(reflectance, range_nm)
    blackbody = Blackbody(temperature_k=temperature_k)
    measured_nm = reflectance.distinct().wavelength_nm
    grid_nm = with_edges(measured_nm, band_nm)
    weights, reflected = blackbody.weights(grid_nm), reflectance.at(grid_nm)
    warnings = collect_warnings([reflectance]) + gap_warnings(label, measured_nm, band_nm)
    if transmittance is not None and covers(transmittance.range_nm, band_nm):
        emitted = 1 - reflected - transmittance.at(grid_nm)
        warnings += transmittance.warnings
        if (passed := weights @ transmittance.at(grid_nm)) > 0.01:
            warnings.append(
                f"{label}: {transmittance.label} is taken as its T, which subtracts {passed:.3f}."
            )
    else:
        emitted = 1 - reflected
        warnings.append(
            f"{label}: no T of its own covers {format_band(band_nm)}, so the sample is taken as opaque."
        )
    normal = float(weights @ emitted)

    if surface is None:
        surface, assumed = _choose_surface(reflectance, grid_nm, weights)
        warnings += assumed
    require_choice("surface", surface, ("conductor", "glass", "dielectric"))
    hemispherical: float | None
    if not 0 <= normal <= 1:
        hemispherical = None
        warnings.append(
            f"{label}: a normal emissivity of {normal:.4f} is impossible; check the reference."
        )
    elif surface == "conductor":
        hemispherical = float(np.polynomial.polynomial.polyval(normal, _CONDUCTOR_POLYNOMIAL))
    else:
        ratio = _hemispherical_ratio(_surface_index(surface, grid_nm, reflected))
        hemispherical = float(weights @ (emitted * ratio))

    coverage = blackbody.coverage(band_nm)
    if coverage < 0.75:
        warnings.append(
            f"{label}: {format_band(band_nm)} holds only {coverage:.0%} of a {temperature_k:g} K emitter's "
            "power. Measure a wider band, or widen it with --range-nm."
        )
    if (reflectance.geometry.angle_deg or 0) > 15:
        warnings.append(
            f"{label} was measured at {reflectance.geometry.angle_deg:g}°, not near the normal."
        )
    return Emissivity(
        name=reflectance.name,
        source=label,
        normal=normal,
        hemispherical=hemispherical,
        surface=surface,
        temperature_k=temperature_k,
        range_nm=band_nm,
        coverage=coverage,
        simulated=reflectance.origin.simulated,
        steps=reflectance.origin.steps,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def emissivities(
    spectra: Sequence[Spectrum],
    *,
    temperature_k: float = 300.0,
    range_nm: Band | None = None,
    surface: str | None = None,
) -> list[Emissivity]:
    """One result for each reflectance trace, with the T that is plainly its own, if there is one."""
    transmitted = [each for each in spectra if each.quantity == "transmittance"]
    reflected = [each for each in spectra if each.quantity == "reflectance"] or spectra[:1]
    # Two reflectances of one geometry are two samples, and nothing says whose a T is.
    is_one_sample = len({each.geometry for each in reflected}) == len(reflected)

    def own_t(reflectance: Spectrum) -> Spectrum | None:
        alike = [
            each for each in transmitted if each.geometry == reflectance.geometry
        ] or transmitted
        return alike[0] if is_one_sample and len(alike) == 1 else None

    return [
        emissivity(
            each, own_t(each), temperature_k=temperature_k, range_nm=range_nm, surface=surface
        )
        for each in reflected
    ]
