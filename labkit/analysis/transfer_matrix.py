"""Reflectance and transmittance of a planar stack."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit.errors import InputError, require_choice
from labkit.spectrum import ComplexArray, FloatArray

__all__ = ["Solution", "solve"]


@dataclass(frozen=True)
class Solution:
    """Power fractions, each shaped (angles, wavelengths)."""

    reflectance_s: FloatArray
    reflectance_p: FloatArray
    transmittance_s: FloatArray
    transmittance_p: FloatArray

    @property
    def reflectance(self) -> FloatArray:
        """For unpolarised light."""
        return (self.reflectance_s + self.reflectance_p) / 2

    @property
    def transmittance(self) -> FloatArray:
        """For unpolarised light."""
        return (self.transmittance_s + self.transmittance_p) / 2


def _coherent_group(admittance: ComplexArray, phase: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """R and T of the coherent layers between two thick media, by recursion from the far side."""
    near, far = admittance[:-1], admittance[1:]
    faces = (near - far) / (near + far)
    r, t = faces[-1], 1 + faces[-1]
    for face, passage in zip(faces[-2::-1], np.exp(1j * phase[::-1]), strict=True):
        echo = r * passage**2
        series = 1 / (1 + face * echo)
        r, t = (face + echo) * series, (1 + face) * t * passage * series
    entering = admittance[0].real
    return np.abs(r) ** 2, np.abs(t) ** 2 * admittance[-1].real / np.where(entering > 0, entering, np.inf)


def solve(
    index: ArrayLike,
    thickness_nm: ArrayLike,
    wavelength_nm: ArrayLike,
    angle_deg: ArrayLike = 0.0,
    coherent: Sequence[bool] | None = None,
    *,
    side: str = "front",
) -> Solution:
    """Solve a stack for s and p light.

    `index` is N = n + ik, shaped (media,) or (media, wavelengths), with both outer media. `thickness_nm` and
    `coherent` have one entry per inner layer. With `side="back"` light comes from the last medium. The angle
    is measured in the medium that the light comes from.
    """
    require_choice("side", side, ("front", "back"))
    wavelengths = np.atleast_1d(np.asarray(wavelength_nm, dtype=float))
    angles = np.atleast_1d(np.asarray(angle_deg, dtype=float))
    thickness = np.atleast_1d(np.asarray(thickness_nm, dtype=float))
    media = np.asarray(index, dtype=complex)
    media = media[:, None] if media.ndim == 1 else media
    is_coherent = np.ones(len(thickness), bool) if coherent is None else np.asarray(coherent, dtype=bool)
    if media.ndim != 2 or len(media) != len(thickness) + 2 or media.shape[1] not in (1, len(wavelengths)):
        raise InputError("index must be shaped (layers + 2,) or (layers + 2, wavelengths).")
    if is_coherent.shape != thickness.shape or not (np.isfinite(thickness) & (thickness >= 0)).all():
        raise InputError("Give each inner layer one finite thickness_nm >= 0 and one coherent flag.")
    if not (wavelengths > 0).all() or not ((angles >= 0) & (angles <= 90)).all():
        raise InputError("wavelength_nm must be positive, and angle_deg between 0 and 90.")
    if not np.isfinite(media).all() or (media.imag < 0).any():
        raise InputError("Every index must be finite with k >= 0 (N = n + ik).")
    if side == "back":
        media, thickness, is_coherent = media[::-1], thickness[::-1], is_coherent[::-1]

    permittivity = (media**2)[:, None, :]
    square = permittivity - permittivity[0] + permittivity[0] * np.cos(np.radians(angles))[:, None] ** 2
    normal = np.sqrt(square.real + 1j * np.abs(square.imag)) + np.zeros(len(wavelengths))
    admittance = np.stack([normal, normal / permittivity], axis=1)
    phase = (2 * np.pi * normal[1:-1] * thickness[:, None, None] / wavelengths)[:, None]

    thick = [0, *(np.flatnonzero(~is_coherent) + 1), len(media) - 1]
    reflectance, transmittance = _coherent_group(admittance[thick[-2] :], phase[thick[-2] :])
    for near, far in zip(thick[-3::-1], thick[-2:0:-1], strict=True):
        group, phases = admittance[near : far + 1], phase[near : far - 1]
        r_in, t_in = _coherent_group(group, phases)
        r_out, t_out = _coherent_group(group[::-1], phases[::-1])
        passage = np.exp(-2 * phase[far - 1].imag)
        echo = reflectance * passage**2
        series = 1 / (1 - r_out * echo)
        reflectance, transmittance = (
            r_in + t_in * t_out * echo * series,
            t_in * passage * transmittance * series,
        )
    return Solution(reflectance[0], reflectance[1], transmittance[0], transmittance[1])
