"""From the emissivity along the normal to that over the hemisphere, with the range that it has.

Normal R does not settle the hemispherical value. A thin oxide on a metal hardly shows in it, but
emits strongly at oblique angles, in its Berreman mode. The allowances here hold the true value of
simulated metals, low-e coatings, oxides, cermets, crystals, glass, films and paints.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from labkit.analysis import fresnel
from labkit.analysis.emission.band import ROOM_K, THERMAL_BAND_NM, Emitter
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.light_sources import trapezoid_widths
from labkit.analysis.panes.slab import invert_at_normal
from labkit.analysis.weighting import Blackbody
from labkit.errors import require_choice
from labkit.notices import Notice
from labkit.spectrum import ComplexArray, FloatArray, Spectrum, inside

Limits = tuple[float, float]
"""The least and the most that a figure can be."""

# Hemispherical from normal emissivity for metals and conducting coatings, lowest power first.
# It reproduces the emissivities in the headers of LBNL's glazing files within 1e-5.
CONDUCTOR_POLYNOMIAL = (0, 1.3217, -1.8766, 4.6586, -5.8349, 2.7406)
# Bare dielectrics emit more than this; low-e coatings and metals, less.
_DIELECTRIC_ABOVE = 0.65
# A spectrum this close (rms) to that of soda-lime glass is taken as glass.
_GLASS_WITHIN = 0.035
# A good conductor emits less than this, and its R has no dip this deep: that is a phonon band.
_PLAIN_CONDUCTOR_BELOW = 0.35
_PHONON_DIP = 0.05
_DIP_BIN_SHARE = 0.01
# A sheet transmits more than this, and reflects less than this. Germanium reflects 0.53.
_SHEET_TRANSMITS = 0.02
_SHEET_REFLECTS_BELOW = 0.6
# No conductor reflects as little as a dielectric's bare face over so much of the band.
_BARE_FACE_REFLECTS_BELOW = 0.12
_BARE_FACE_SHARE = 0.3
# R scatters by more than this (rms) where strong phonon bands lie between dark stretches.
_BANDED_SPREAD = 0.2


def format_limits(limits: Limits | None, decimals: int = 3) -> str | None:
    """For a table or a sentence."""
    if limits is None:
        return None
    low, high = limits
    joint = " to " if low < 0 else "-"
    return f"{low:.{decimals}f}{joint}{high:.{decimals}f}"


@dataclass(frozen=True, kw_only=True)
class Surface:
    """The kind of a surface, and what its thermal infrared shows.

    `was_stated` means that the user gave the `kind`. A `plain` conductor shows no phonon band.
    `spread` is the rms scatter of R about its mean.
    """

    kind: str
    was_stated: bool
    is_plain: bool
    transmits: bool
    spread: float

    @property
    def is_banded(self) -> bool:
        """Whether it has bands as strong as a polar crystal's."""
        return self.kind == "dielectric" and self.spread > _BANDED_SPREAD


@functools.cache
def _infrared_glass() -> LibraryMaterial:
    return LibraryMaterial("glass/soda-lime/Rubin-IR")


@functools.cache
def _hemisphere() -> tuple[FloatArray, FloatArray]:
    return fresnel.hemisphere(32)


def _normal_reflectance(index: ComplexArray) -> FloatArray:
    return np.asarray(fresnel.interface_reflectance(1.0, index, angle_deg=0.0)[0])


def _is_like_glass(grid_nm: FloatArray, reflected: FloatArray, weights: FloatArray) -> bool:
    glass = _infrared_glass()
    known = inside(grid_nm, glass.range_nm)
    if not known.any():
        return False
    difference = reflected[known] - _normal_reflectance(glass.index(grid_nm[known]))
    return bool(np.sqrt(weights[known] @ difference**2) < _GLASS_WITHIN)


def _deepest_dip(grid_nm: FloatArray, reflected: FloatArray) -> float:
    """How far R falls below the highest values on both sides. Bins keep noise from counting."""
    bins = (np.log(grid_nm / grid_nm[0]) / _DIP_BIN_SHARE).astype(int)
    widths_nm = trapezoid_widths(grid_nm)
    bin_widths_nm = np.bincount(bins, widths_nm)
    filled = bin_widths_nm > 0
    smooth = np.bincount(bins, widths_nm * reflected)[filled] / bin_widths_nm[filled]
    highest_before = np.maximum.accumulate(smooth)
    highest_after = np.maximum.accumulate(smooth[::-1])[::-1]
    return float(np.max(np.minimum(highest_before, highest_after) - smooth))


def _is_coated_face(trace: Spectrum) -> bool:
    coated_side = trace.sample.coated_side
    return coated_side is not None and coated_side in ("both", trace.geometry.side)


def judge_surface(emitter: Emitter, stated: str | None) -> Surface:
    """From beyond 5 µm as a room sees it, so that the kind does not change with temperature."""
    if stated is not None:
        require_choice("surface", stated, ("conductor", "glass", "dielectric"))
    thermal = inside(emitter.grid_nm, THERMAL_BAND_NM)
    if thermal.sum() > 1:
        weights = Blackbody(temperature_k=ROOM_K).weights(emitter.grid_nm[thermal])
    else:
        thermal, weights = np.ones_like(thermal), emitter.weights
    grid_nm, reflected = emitter.grid_nm[thermal], emitter.reflected[thermal]
    mean_reflected = float(weights @ reflected)
    transmits = bool(weights @ emitter.transmitted[thermal] > _SHEET_TRANSMITS)

    is_sheet = transmits and mean_reflected < _SHEET_REFLECTS_BELOW
    shows_a_bare_face = weights @ (reflected < _BARE_FACE_REFLECTS_BELOW) > _BARE_FACE_SHARE
    may_conduct = _is_coated_face(emitter.trace) or not (is_sheet or shows_a_bare_face)
    if stated is not None:
        kind = stated
    elif 1 - mean_reflected <= _DIELECTRIC_ABOVE and may_conduct:
        kind = "conductor"
    elif not transmits and _is_like_glass(grid_nm, reflected, weights):
        kind = "glass"
    else:
        kind = "dielectric"
    reflects_well = 1 - mean_reflected < _PLAIN_CONDUCTOR_BELOW
    return Surface(
        kind=kind,
        was_stated=stated is not None,
        is_plain=reflects_well and _deepest_dip(grid_nm, reflected) < _PHONON_DIP,
        transmits=transmits,
        spread=float(np.sqrt(weights @ (reflected - mean_reflected) ** 2)),
    )


def _sheet_ratio(reflected: FloatArray, transmitted: FloatArray) -> FloatArray:
    """Hemispherical over normal emissivity of the smooth sheet that has this R and T.

    Slanting light has further to go in it, so a sheet that transmits emits more at an angle.
    """
    reflected = np.clip(reflected, 0, 0.999)
    transmitted = np.clip(transmitted, 1e-12, 0.9999 * (1 - reflected))
    index, depth = invert_at_normal(reflected, transmitted)
    angles_deg, weights = _hemisphere()
    face = fresnel.interface_reflectance(1.0, index, angle_deg=angles_deg[:, None])
    passage = np.exp(-depth * index / fresnel.normal_component(index, angles_deg[:, None]).real)
    oblique = 1 - sum(fresnel.multiple_reflections(face, face, passage))
    return np.asarray(weights @ np.mean(oblique, axis=0) / (1 - reflected - transmitted))


def _glass_ratio(grid_nm: FloatArray) -> FloatArray:
    """The same for soda-lime glass, whose n falls below 1 near 9 µm. R alone cannot show that."""
    index = _infrared_glass().index(grid_nm)
    angles_deg, weights = _hemisphere()
    oblique = fresnel.interface_reflectance(1.0, index, angle_deg=angles_deg[:, None]).mean(axis=0)
    return np.asarray(weights @ (1 - oblique) / (1 - _normal_reflectance(index)))


def _of_a_conductor(normal: float | FloatArray) -> FloatArray:
    value = np.polynomial.polynomial.polyval(normal, CONDUCTOR_POLYNOMIAL)
    return np.asarray(np.clip(value, 0, 1))


def hemispherical_value(emitter: Emitter, surface: Surface) -> float:
    if surface.kind == "conductor":
        return float(_of_a_conductor(emitter.normal))
    ratio = np.empty_like(emitter.grid_nm)
    as_glass = np.zeros(len(ratio), dtype=bool)
    if surface.kind == "glass":
        as_glass = inside(emitter.grid_nm, _infrared_glass().range_nm)
    if as_glass.any():
        ratio[as_glass] = _glass_ratio(emitter.grid_nm[as_glass])
    if not as_glass.all():
        ratio[~as_glass] = _sheet_ratio(
            emitter.reflected[~as_glass], emitter.transmitted[~as_glass]
        )
    return float(emitter.weights @ (emitter.emitted * ratio))


def _allowances(surface: Surface, normal: float) -> Limits:
    """How far below and above the computed value the simulated surfaces' true ones lie."""
    if surface.kind == "glass":
        return 0.008, 0.015  # NFRC 301's figure for bare glass is up to 0.011 higher.
    if surface.kind == "dielectric":
        return 0.015 + 0.15 * surface.spread, 0.03
    below = 0.002 + 0.09 * normal
    if not surface.is_plain:
        return below, 0.06
    # Only the user can know that there is no oxide.
    return below, 0.015 if surface.was_stated else 0.05


def hemispherical_limits(emitter: Emitter, surface: Surface, value: float) -> Limits:
    """Over the band itself."""
    normal = emitter.normal
    below, above = _allowances(surface, normal)
    low, high = value - below, value + above
    if surface.kind == "conductor":
        # A hot absorber is black at some wavelengths and a mirror at others, and so emits less
        # than the grey conductor of the same normal emissivity.
        by_wavelength = emitter.weights @ _of_a_conductor(np.clip(emitter.emitted, 0, 1))
        low = min(low, float(by_wavelength) - below)
    # A matt surface emits alike in all directions, and a total R does not show that it is matt.
    if surface.kind != "glass":
        low, high = min(low, normal), max(high, normal)
    return max(low, 0.0), min(high, 1.0)


def surface_notices(trace: Spectrum, surface: Surface, limits: Limits | None) -> list[Notice]:
    """What the surface was taken as, unless the user, its file or its spectrum leaves no doubt."""
    if surface.was_stated or surface.kind == "glass":
        return []
    if surface.kind == "dielectric":
        code = "doubtful-dielectric" if surface.is_banded else "taken-as-dielectric"
        text = f"{trace.label} is taken as a smooth dielectric"
    elif _is_coated_face(trace):
        return []
    else:
        code = "taken-as-conductor" if surface.is_plain else "doubtful-conductor"
        text = f"{trace.label} is taken as a conducting surface"
    if limits is not None and code in ("doubtful-dielectric", "doubtful-conductor"):
        text += f", but its hemispherical value may be {format_limits(limits)}"
    return [Notice(code, f"{text}; see --surface.")]
