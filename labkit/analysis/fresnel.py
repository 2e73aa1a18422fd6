"""Closed forms for one interface and for a thick pane."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit.errors import require_choice
from labkit.spectrum import ComplexArray, FloatArray

__all__ = ["interface_reflectance", "pane"]


def normal_component(index: ArrayLike, angle_deg: ArrayLike) -> ComplexArray:
    """N cos θ inside a medium, for light that arrived from air at `angle_deg`."""
    square = np.asarray(index, dtype=complex) ** 2 - 1 + np.cos(np.radians(angle_deg)) ** 2
    return np.asarray(np.sqrt(square.real + 1j * np.abs(square.imag)), dtype=complex)


def interface_reflectance(near: ArrayLike, far: ArrayLike, *, angle_deg: ArrayLike) -> FloatArray:
    """Fresnel's reflectance of one interface, with s and p stacked on the first axis.

    The light goes from the medium of index `near` to that of index `far`. `angle_deg` is the
    angle at which it arrived in air, whatever the two media are.
    """
    q_near, q_far = normal_component(near, angle_deg), normal_component(far, angle_deg)
    p_near, p_far = q_near / np.square(near), q_far / np.square(far)
    return np.abs([(q_near - q_far) / (q_near + q_far), (p_near - p_far) / (p_near + p_far)]) ** 2


def multiple_reflections(
    front: FloatArray, back: FloatArray, passage: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """R and T of a slab, by Lee et al. (2010).

    `front` and `back` are the reflectances of its faces, and `passage` is the share of the light
    that survives one crossing.
    """
    # At grazing incidence nothing enters, and the series is 0/0.
    series = 1 / np.maximum(1 - front * back * passage**2, 1e-300)
    reflectance = front + back * (1 - front) ** 2 * passage**2 * series
    transmittance = (1 - front) * (1 - back) * passage * series
    return reflectance, transmittance


def pane(
    index: ArrayLike,
    *,
    thickness_mm: float,
    wavelength_nm: ArrayLike,
    angle_deg: float,
    backing: ArrayLike = 1.0,
) -> tuple[FloatArray, FloatArray]:
    """R and T of a thick pane in air, each with s and p on the first axis.

    Parameters
    ----------
    index : array_like
        The pane's N = n + ik at each wavelength.
    thickness_mm : float
        Its thickness. Echoes inside it add as powers, with no fringes.
    wavelength_nm : array_like
        Vacuum wavelengths.
    angle_deg : float
        The angle of incidence, from the normal.
    backing : array_like
        The index behind the pane. That of a metal makes it a second-surface mirror.
    """
    decay_per_nm = 4 * np.pi * normal_component(index, angle_deg).imag / np.asarray(wavelength_nm)
    return multiple_reflections(
        interface_reflectance(1.0, index, angle_deg=angle_deg),
        interface_reflectance(index, backing, angle_deg=angle_deg),
        np.exp(-decay_per_nm * thickness_mm * 1e6),
    )


def known_polarisation(word: str | None) -> str:
    """`s`, `p` or `unpolarised`, whatever its case or spelling. Any other word is refused."""
    if word is None:
        return "unpolarised"
    if isinstance(word, str):
        word = word.strip().lower().replace("unpolarized", "unpolarised")
    require_choice("polarisation", word, ("s", "p", "unpolarised"))
    return word


def for_polarisation(for_s: Any, for_p: Any, polarisation: str | None) -> FloatArray:
    """The value for s or for p, or their mean for unpolarised light."""
    polarisation = known_polarisation(polarisation)
    if polarisation == "s":
        return np.asarray(for_s, dtype=float)
    if polarisation == "p":
        return np.asarray(for_p, dtype=float)
    return np.asarray((for_s + for_p) / 2, dtype=float)


def hemisphere(nodes: int) -> tuple[FloatArray, FloatArray]:
    """Angles in degrees, and weights that sum to 1, for the average ∫ y 2 cos θ d(cos θ)."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    cosine = (points + 1) / 2
    return np.degrees(np.arccos(cosine)), weights * cosine
