"""Thermal emissivity from infrared reflectance."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis import fresnel
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.sample import mixed_sample_warnings, standing
from labkit.analysis.weighting import (
    MOST_OF_THE_POWER,
    Blackbody,
    require_fraction,
    weighted_gap_warnings,
    with_edges,
)
from labkit.errors import InputError, RangeError, require_choice
from labkit.notices import Judged, Notice, judgement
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
# It reproduces the emissivities in the headers of LBNL's glazing files within 1e-5.
_CONDUCTOR_POLYNOMIAL = (0, 1.3217, -1.8766, 4.6586, -5.8349, 2.7406)
# Bare dielectrics emit more than this; low-e coatings and metals, less.
_DIELECTRIC_ABOVE = 0.65
# A spectrum this close (rms) to that of soda-lime glass is taken as glass.
_GLASS_WITHIN = 0.035
# A good conductor emits less than this, and its R has no dip this deep: that is a phonon band.
_PLAIN_CONDUCTOR_BELOW = 0.35
_PHONON_DIP = 0.05
# Light that is transmitted or scattered is worth a notice above this share.
_NOTABLE_SHARE = 0.01
# Changes of emissivity: about an FTIR's uncertainty, and several times that.
_NOTABLE_CHANGE = 0.005
_GROSS_CHANGE = 0.02
# The usual 5-25 µm holds 82 % of a 300 K emitter's power.
_LOW_COVERAGE = 0.75
_NEAR_NORMAL_DEG = 15


@dataclass(frozen=True, kw_only=True)
class Emissivity(Judged):
    """The thermal emissivity of one face: 1 − R − T, weighted by a blackbody.

    Attributes
    ----------
    name, source : str
        The reflectance trace's name, and its label as a command would give it.
    normal : float
        The emissivity along the normal, as a fraction.
    hemispherical : float or None
        The emissivity over all directions, which sets the heat that is radiated. None if
        `normal` is impossible.
    surface : {"conductor", "glass", "dielectric"}
        The kind of surface by which `hemispherical` follows from `normal`.
    temperature_k : float
        The blackbody's temperature, in kelvin.
    range_nm : tuple of float
        The band that was weighted, in nm.
    coverage : float
        The share of the blackbody's power that lies in that band.
    simulated : bool
        Whether the trace was simulated.
    steps : tuple of str
        The processing that the trace had been through.
    warnings : tuple of str
        What was assumed or is in doubt. See also `notices` and `verdict`.

    References
    ----------
    For a conductor, `hemispherical` is 1.3217 εₙ − 1.8766 εₙ² + 4.6586 εₙ³ − 5.8349 εₙ⁴ +
    2.7406 εₙ⁵, which reproduces the values in LBNL's glazing files. Otherwise Fresnel's equations
    are integrated over angle: for glass, with Rubin's soda-lime n,k from refractiveindex.info.

    Examples
    --------
    >>> import numpy as np
    >>> from labkit import Spectrum
    >>> grid_nm = np.arange(5000, 25001, 500)
    >>> metal = Spectrum(wavelength_nm=grid_nm, values=np.full(41, 0.9), quantity="reflectance")
    >>> emissivity(metal)
    <Emissivity spectrum: normal 0.1000, hemispherical 0.1175, sound
     conductor at 300 K, 5000-25000 nm, 82.2% of its power>
    """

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

    def __repr__(self) -> str:
        hemispherical = "unknown" if self.hemispherical is None else f"{self.hemispherical:.4f}"
        return (
            f"<Emissivity {self.source}: normal {self.normal:.4f}, hemispherical {hemispherical}, "
            f"{standing(self.verdict, self.simulated)}\n"
            f" {self.surface} at {self.temperature_k:g} K, {format_band(self.range_nm)}, "
            f"{self.coverage:.1%} of its power>"
        )

    def to_dict(self) -> dict[str, Any]:
        """The attributes, the verdict and the notices, as plain JSON types."""
        return {**vars(self), **judgement(self.warnings)}

    def to_frame(self) -> pd.DataFrame:
        """The attributes and the verdict, as a pandas table of one row."""
        return data_frame([{**vars(self), "verdict": self.verdict}])


def _hemispherical_ratio(index: ComplexArray) -> FloatArray:
    """Hemispherical over normal emissivity of a smooth surface, from Fresnel's equations."""
    angles_deg, weights = fresnel.hemisphere(32)
    oblique = fresnel.interface_reflectance(1.0, index, angle_deg=angles_deg[:, None]).mean(axis=0)
    return np.asarray(weights @ (1 - oblique) / (1 - _normal_reflectance(index)), dtype=float)


def _normal_reflectance(index: ComplexArray) -> FloatArray:
    return np.asarray(fresnel.interface_reflectance(1.0, index, angle_deg=0.0)[0])


def _surface_index(surface: str, grid_nm: FloatArray, reflected: FloatArray) -> ComplexArray:
    """The real index that gives the measured R; for glass, soda-lime n,k wherever they are known.

    R alone cannot show that n falls below 1 in silica's band near 9 µm, which is worth 0.02 in
    emissivity.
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


def _deepest_dip(reflected: FloatArray) -> float:
    """How far R falls below the highest values on both sides of it."""
    highest_before = np.maximum.accumulate(reflected)
    highest_after = np.maximum.accumulate(reflected[::-1])[::-1]
    return float(np.max(np.minimum(highest_before, highest_after) - reflected))


def _is_coated_face(reflectance: Spectrum) -> bool:
    coated_side = reflectance.sample.coated_side
    return coated_side is not None and coated_side in ("both", reflectance.geometry.side)


def _choose_surface(
    reflectance: Spectrum, grid_nm: FloatArray, weights: FloatArray
) -> tuple[str, list[Notice]]:
    label = reflectance.label
    reflected = reflectance.at(grid_nm)
    emitted = 1 - weights @ reflected
    if emitted <= _DIELECTRIC_ABOVE:
        if _is_coated_face(reflectance):
            return "conductor", []
        is_plain = emitted < _PLAIN_CONDUCTOR_BELOW and _deepest_dip(reflected) < _PHONON_DIP
        code = "taken-as-conductor" if is_plain else "doubtful-conductor"
        text = f"{label} is taken as a conducting surface; see --surface."
        return "conductor", [Notice(code, text)]
    like_glass = _normal_reflectance(_surface_index("glass", grid_nm, reflected))
    if np.sqrt(weights @ (reflected - like_glass) ** 2) < _GLASS_WITHIN:
        return "glass", []
    text = (
        f"{label} is taken as a smooth dielectric; "
        "its hemispherical value is good to about 0.02. See --surface."
    )
    return "dielectric", [Notice("taken-as-dielectric", text)]


def _thermal_band(reflectance: Spectrum, range_nm: Band | None) -> Band:
    if range_nm is not None:
        check_band(range_nm)
        reflectance.require_range(range_nm)
        return range_nm
    low_nm, high_nm = reflectance.range_nm
    if high_nm <= _START_NM:
        raise RangeError(
            f"{reflectance.label} ends at {high_nm:g} nm, but emissivity needs infrared "
            f"reflectance beyond {_START_NM:g} nm. Measure it by FTIR, to 25000 nm or further."
        )
    return max(low_nm, _START_NM), high_nm


def _require_reflectance(spectrum: Spectrum) -> None:
    require_fraction(spectrum)
    if spectrum.quantity == "transmittance":
        raise InputError(
            f"{spectrum.label} is a transmittance, and emissivity needs reflectance. "
            "Give that scan too."
        )
    if spectrum.quantity != "reflectance":
        raise InputError(
            f"{spectrum.label} is not labelled as reflectance. "
            "If it is, add --quantity reflectance."
        )


def _weighted_where_known(spectrum: Spectrum, grid_nm: FloatArray, weights: FloatArray) -> float:
    """The share of the band's power that the trace accounts for, where it was measured."""
    known = inside(grid_nm, spectrum.range_nm)
    if not known.any():
        return 0.0
    return float(weights[known] @ spectrum.at(grid_nm[known]))


def _transmitted(
    label: str, transmittance: Spectrum | None, grid_nm: FloatArray, weights: FloatArray
) -> tuple[FloatArray, list[Notice]]:
    """T on the grid, which is 0 unless a scan covers all of it."""
    band_nm = (grid_nm[0], grid_nm[-1])
    passed = 0.0
    if transmittance is not None:
        passed = _weighted_where_known(transmittance, grid_nm, weights)

    if transmittance is not None and covers(transmittance.range_nm, band_nm):
        notices = list(transmittance.notices)
        if passed > _NOTABLE_SHARE:
            text = f"{transmittance.label} is taken as its T, which subtracts {passed:.3f}."
            notices.append(Notice("transmittance-subtracted", f"{label}: {text}"))
        return transmittance.at(grid_nm), notices

    text = f"no T of its own covers {format_band(band_nm)}, so the sample is taken as opaque."
    notices = [Notice("taken-as-opaque", f"{label}: {text}")]
    if transmittance is not None and passed > _NOTABLE_SHARE:
        text = (
            f"{transmittance.label} covers only {format_band(transmittance.range_nm)}, "
            f"but shows that the emissivity is too high by {passed:.3f} or more."
        )
        notices.append(Notice("transmittance-left-out", f"{label}: {text}"))
    return np.zeros_like(grid_nm), notices


def _short_wave_warnings(
    reflectance: Spectrum, transmittance: Spectrum | None, blackbody: Blackbody, normal: float
) -> list[Notice]:
    """The default band starts at 5 µm, and a hot surface emits much of its power below that."""
    if reflectance.range_nm[0] >= _START_NM:
        return []
    rows = reflectance.distinct()
    weights = blackbody.weights(rows.wavelength_nm)
    whole = float(weights @ (1 - rows.values))
    if transmittance is not None and covers(transmittance.range_nm, (_START_NM, rows.range_nm[1])):
        whole -= _weighted_where_known(transmittance, rows.wavelength_nm, weights)
    change = abs(whole - normal)
    if change <= _NOTABLE_CHANGE:
        return []
    return [
        Notice(
            "short-waves-dominate" if change > _GROSS_CHANGE else "short-waves-matter",
            f"{reflectance.label}: the data below {_START_NM:g} nm are left out. Over all of "
            f"{format_band(rows.range_nm)}, the normal emissivity is about {whole:.3f}.",
        )
    ]


def _coverage_warnings(
    label: str, band_nm: Band, coverage: float, temperature_k: float
) -> list[Notice]:
    if coverage >= _LOW_COVERAGE:
        return []
    is_poor = 1 - coverage > MOST_OF_THE_POWER
    return [
        Notice(
            "thermal-coverage-poor" if is_poor else "thermal-coverage-low",
            f"{label}: {format_band(band_nm)} holds only {coverage:.0%} of a {temperature_k:g} K "
            "emitter's power. Measure a wider band, or widen it with --range-nm.",
        )
    ]


def _partial_reflectance(label: str, part: str) -> Notice:
    return Notice(
        "reflectance-is-partial",
        f"{label} is only the {part} part of the reflected light; the rest is counted as emitted.",
    )


def _geometry_warnings(reflectance: Spectrum) -> list[Notice]:
    notices = []
    angle_deg = reflectance.geometry.angle_deg or 0
    if angle_deg > _NEAR_NORMAL_DEG:
        text = f"{reflectance.label} was measured at {angle_deg:g}°, not near the normal."
        notices.append(Notice("emissivity-off-normal", text))
    if reflectance.geometry.collection == "diffuse":
        notices.append(_partial_reflectance(reflectance.label, "diffuse"))
    return notices


def emissivity(
    reflectance: Spectrum,
    transmittance: Spectrum | None = None,
    *,
    temperature_k: float = 300.0,
    range_nm: Band | None = None,
    surface: str | None = None,
) -> Emissivity:
    """1 − R − T weighted by a blackbody, on the data's own grid.

    Parameters
    ----------
    reflectance : Spectrum
        The infrared reflectance of one face, near the normal.
    transmittance : Spectrum, optional
        The sample's T. Without one that covers the band, the sample is taken as opaque.
    temperature_k : float
        The temperature of the surface, in kelvin.
    range_nm : pair of float, optional
        The band. The default is from 5000 nm to the end of the data.
    surface : {"conductor", "glass", "dielectric"}, optional
        How the hemispherical value follows from the normal one. By default it is judged from R.
    """
    label = reflectance.label
    _require_reflectance(reflectance)
    band_nm = _thermal_band(reflectance, range_nm)
    blackbody = Blackbody(temperature_k=temperature_k)
    measured_nm = reflectance.distinct().wavelength_nm
    grid_nm = with_edges(measured_nm, band_nm)
    weights = blackbody.weights(grid_nm)

    reflected = reflectance.at(grid_nm)
    transmitted, about_t = _transmitted(label, transmittance, grid_nm, weights)
    emitted = 1 - reflected - transmitted
    normal = float(weights @ emitted)
    warnings = collect_warnings([reflectance])
    warnings += weighted_gap_warnings(label, measured_nm, blackbody, band_nm)
    warnings += about_t

    if surface is None:
        surface, assumed = _choose_surface(reflectance, grid_nm, weights)
        warnings += assumed
    require_choice("surface", surface, ("conductor", "glass", "dielectric"))
    hemispherical: float | None
    if not 0 <= normal <= 1:
        hemispherical = None
        text = f"{label}: a normal emissivity of {normal:.4f} is impossible; check the reference."
        warnings.append(Notice("emissivity-impossible", text))
    elif surface == "conductor":
        hemispherical = float(np.polynomial.polynomial.polyval(normal, _CONDUCTOR_POLYNOMIAL))
    else:
        ratio = _hemispherical_ratio(_surface_index(surface, grid_nm, reflected))
        hemispherical = float(weights @ (emitted * ratio))

    coverage = blackbody.coverage(band_nm)
    warnings += _coverage_warnings(label, band_nm, coverage, temperature_k)
    if range_nm is None:
        warnings += _short_wave_warnings(reflectance, transmittance, blackbody, normal)
    warnings += _geometry_warnings(reflectance)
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


def _own_transmittance(reflectance: Spectrum, transmitted: list[Spectrum]) -> Spectrum | None:
    """The only T of the same geometry, or else the only T."""
    alike = [each for each in transmitted if each.geometry == reflectance.geometry]
    candidates = alike or transmitted
    return candidates[0] if len(candidates) == 1 else None


def _unclaimed_t_warnings(label: str, transmitted: list[Spectrum], band_nm: Band) -> list[Notice]:
    """A sample cannot be taken as opaque while a T that may be its own shows that it is not."""
    for each in transmitted:
        passed = each.between(band_nm).values
        if len(passed) and passed.mean() > _NOTABLE_SHARE:
            text = f"{label}: {each.label} averages {passed.mean():.3f}, and may be its T."
            return [Notice("transmittance-unclaimed", text)]
    return []


def _omits_scatter(reflectance: Spectrum, reflected: Sequence[Spectrum], band_nm: Band) -> bool:
    """Whether a diffuse trace of the same face shows light that this specular one misses."""
    if reflectance.geometry.collection != "specular":
        return False
    for each in reflected:
        if (
            each.geometry.collection == "diffuse"
            and each.geometry.side == reflectance.geometry.side
        ):
            scattered = each.between(band_nm).values
            if len(scattered) and scattered.mean() > _NOTABLE_SHARE:
                return True
    return False


def emissivities(
    spectra: Sequence[Spectrum],
    *,
    temperature_k: float = 300.0,
    range_nm: Band | None = None,
    surface: str | None = None,
) -> list[Emissivity]:
    """One result for each reflectance in `spectra`, with the T that is plainly its own, if any.

    The other arguments are those of `emissivity`.
    """
    transmitted = [each for each in spectra if each.quantity == "transmittance"]
    reflected = [each for each in spectra if each.quantity == "reflectance"] or spectra[:1]
    # Two reflectances of one geometry are two samples, and nothing says whose a T is.
    is_one_sample = len({each.geometry for each in reflected}) == len(reflected)
    results = []
    for each in reflected:
        own_t = _own_transmittance(each, transmitted) if is_one_sample else None
        result = emissivity(
            each, own_t, temperature_k=temperature_k, range_nm=range_nm, surface=surface
        )
        if own_t is None:
            doubts = _unclaimed_t_warnings(each.label, transmitted, result.range_nm)
        else:
            doubts = mixed_sample_warnings([each, own_t])
        result = replace(result, warnings=(*result.warnings, *doubts))
        if is_one_sample and _omits_scatter(each, reflected, result.range_nm):
            partial = _partial_reflectance(each.label, "specular")
            result = replace(result, warnings=(*result.warnings, partial))
        results.append(result)
    return results
