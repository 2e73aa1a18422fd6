"""The arithmetic of a bench's acceptance test, against fused silica and a wavelength standard."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from labkit.analysis.fresnel import pane
from labkit.spectrum import FloatArray

# Malitson, JOSA 55, 1205 (1965): each strength, and its wavelength in µm.
_SELLMEIER = ((0.6961663, 0.0684043), (0.4079426, 0.1162414), (0.8974794, 9.896161))
# Outside these, some grades absorb: in the ultraviolet, and in the OH bands at 1380 and 2200 nm.
_CLEAR_BANDS_NM = ((280.0, 1330.0), (1450.0, 2100.0))
_SHALLOWEST_BAND = 0.03
_BOTTOM_OF_A_BAND = 0.3


def silica(wavelength_nm: FloatArray, *, angle_deg: float) -> tuple[FloatArray, FloatArray]:
    """R and T of a fused-silica window, each with s and p on the first axis."""
    squared_um = (wavelength_nm / 1000) ** 2
    terms = [strength * squared_um / (squared_um - um**2) for strength, um in _SELLMEIER]
    index = np.sqrt(1 + np.sum(terms, axis=0))
    return pane(index, thickness_mm=1.0, wavelength_nm=wavelength_nm, angle_deg=angle_deg)


def is_silica_clear(wavelength_nm: FloatArray) -> np.ndarray:
    """Where any grade of fused silica follows Sellmeier's formula alone."""
    inside = [(low <= wavelength_nm) & (wavelength_nm <= high) for low, high in _CLEAR_BANDS_NM]
    return np.asarray(np.any(inside, axis=0))


@dataclass(frozen=True)
class Estimate:
    value: float
    sigma: float


def weights_of(sigma: FloatArray) -> FloatArray:
    """No point counts for more than the median one, as a few repeats can agree by chance."""
    return np.asarray(1 / np.maximum(sigma, max(float(np.median(sigma)), 1e-6)) ** 2)


def weighted_mean(values: FloatArray, sigma: FloatArray) -> Estimate:
    weights = weights_of(sigma)
    return Estimate(float(np.average(values, weights=weights)), 1 / math.sqrt(weights.sum()))


def slope(level: FloatArray, values: FloatArray, sigma: FloatArray) -> Estimate:
    """Of a weighted straight line through the values against `level`."""
    weights = weights_of(sigma)
    offset = level - np.average(level, weights=weights)
    leverage = float(np.sum(weights * offset**2))
    return Estimate(float(np.sum(weights * offset * values)) / leverage, 1 / math.sqrt(leverage))


def band_minima(wavelength_nm: FloatArray, transmittance: FloatArray) -> list[float]:
    """The wavelength of each clear absorption band, from a parabola through its bottom."""
    least_depth = max(_SHALLOWEST_BAND, 0.25 * float(np.ptp(transmittance)))
    bottoms, found = find_peaks(-transmittance, prominence=least_depth)
    minima = []
    for bottom, depth in zip(bottoms, found["prominences"], strict=True):
        is_above = transmittance > transmittance[bottom] + _BOTTOM_OF_A_BAND * depth
        first = min(np.flatnonzero(is_above[:bottom])[-1] + 1, bottom - 1)
        last = max(bottom + np.flatnonzero(is_above[bottom:])[0] - 1, bottom + 1)
        offset_nm = wavelength_nm[first : last + 1] - wavelength_nm[bottom]
        curvature, tilt, _ = np.polyfit(offset_nm, transmittance[first : last + 1], 2)
        vertex_nm = -tilt / (2 * curvature) if curvature > 0 else 0.0
        minima.append(float(wavelength_nm[bottom] + np.clip(vertex_nm, *offset_nm[[0, -1]])))
    return minima


def half_height_edges(angle_deg: FloatArray, signal: FloatArray) -> list[tuple[float, float]]:
    """The two intervals in which a beam's profile passes half its height. Empty if it does not."""
    lit = np.flatnonzero(signal > (signal.max() + signal.min()) / 2)
    if not len(lit) or lit[0] == 0 or lit[-1] == len(signal) - 1:
        return []
    return [(angle_deg[place], angle_deg[place + 1]) for place in (lit[0] - 1, lit[-1])]


def profile_centre(angle_deg: FloatArray, signal: FloatArray) -> float:
    """Midway between the angles at which a beam's profile has half its height."""
    half = (signal.max() + signal.min()) / 2
    crossings = []
    for ends_deg in half_height_edges(angle_deg, signal):
        first, second = np.interp(ends_deg, angle_deg, signal)
        share = (half - first) / (second - first)
        crossings.append(ends_deg[0] + share * (ends_deg[1] - ends_deg[0]))
    return float(np.mean(crossings))
