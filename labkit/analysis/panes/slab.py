"""The inverse of a thick pane: from R and T at any angle to n and the optical depth.

The equations are those of Lee et al. (2010), "A Study of Reflectance Variations of Solar
Concentrators". The optical depth is 4πkd/λ, for a pane of thickness d.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labkit.analysis import fresnel
from labkit.spectrum import FloatArray, Geometry

# Noise can make a pane seem to amplify a little; more than this in one pass is no pane.
_MAX_GAIN = 0.05
_MAX_NEWTON_STEPS = 60


def _r_and_t(n: FloatArray, depth: FloatArray, geometry: Geometry) -> list[FloatArray]:
    angle_deg = geometry.angle_deg or 0.0
    face = fresnel.interface_reflectance(1.0, n, angle_deg=angle_deg)
    passage = np.exp(-depth * n / fresnel.normal_component(n, angle_deg).real)
    both = fresnel.multiple_reflections(face, face, passage)
    return [fresnel.for_polarisation(for_s, for_p, geometry.polarisation) for for_s, for_p in both]


def invert_at_normal(r: FloatArray, t: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The closed form. The passage is written so that it stays accurate as T goes to 0."""
    beta = t**2 - r**2 + 2 * r + 1
    face = (beta - np.sqrt(beta**2 - 4 * (2 - r) * r)) / (2 * (2 - r))
    n = (1 + np.sqrt(face)) / (1 - np.sqrt(face))
    passage = 2 * t / ((1 - face) ** 2 + np.sqrt((1 - face) ** 4 + 4 * face**2 * t**2))
    return n, -np.log(passage)


@dataclass(frozen=True)
class Pane:
    """R and the mean T of a pane, each at its own geometry.

    k is left out of the Fresnel terms: it enters as k², under 1e-6 in any pane that transmits.
    """

    r_geometry: Geometry
    t_geometries: Sequence[Geometry]

    def r_and_log_t(self, n: FloatArray, depth: FloatArray) -> FloatArray:
        reflected = _r_and_t(n, depth, self.r_geometry)[0]
        transmitted = np.mean([_r_and_t(n, depth, each)[1] for each in self.t_geometries], axis=0)
        return np.array([reflected, np.log(transmitted)])

    def jacobian(self, n: FloatArray, depth: FloatArray) -> FloatArray:
        """∂(R, ln T)/∂(n, depth), shaped (2, 2, points)."""
        step = 1e-6
        with_n = self.r_and_log_t(n + step, depth) - self.r_and_log_t(n - step, depth)
        with_depth = self.r_and_log_t(n, depth + step) - self.r_and_log_t(n, depth - step)
        return np.stack([with_n, with_depth], axis=1) / (2 * step)

    def inverse_jacobian(self, n: FloatArray, depth: FloatArray) -> FloatArray:
        """∂(n, depth)/∂(R, ln T), shaped (2, 2, points)."""
        (r_by_n, r_by_depth), (t_by_n, t_by_depth) = self.jacobian(n, depth)
        determinant = r_by_n * t_by_depth - r_by_depth * t_by_n
        return np.asarray(np.array([[t_by_depth, -r_by_depth], [-t_by_n, r_by_n]]) / determinant)

    def invert(self, r: FloatArray, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        """n and the optical depth, by Newton's method. Both are NaN where there is no solution."""
        n, depth = invert_at_normal(r, t)
        target = np.array([r, np.log(t)])
        for _ in range(_MAX_NEWTON_STEPS):
            miss = target - self.r_and_log_t(n, depth)
            if not (np.abs(miss) > 1e-13).any():
                break
            change_n, change_depth = (self.inverse_jacobian(n, depth) * miss).sum(axis=1)
            # Far from the normal the first steps can overshoot past n = 1.
            damping = np.minimum(1, 0.5 * (n - 1) / np.abs(change_n))
            n = n + damping * change_n
            depth = depth + damping * change_depth
        converged = (np.abs(target - self.r_and_log_t(n, depth)) < 1e-9).all(axis=0)
        solved = converged & (depth > -_MAX_GAIN)
        return np.where(solved, n, np.nan), np.where(solved, depth, np.nan)

    def depth_for(self, n: FloatArray, t: FloatArray) -> FloatArray:
        """The optical depth at which a pane of index `n` transmits `t`, or else NaN."""
        depth = -np.log(t)
        for _ in range(_MAX_NEWTON_STEPS):
            miss = np.log(t) - self.r_and_log_t(n, depth)[1]
            if not (np.abs(miss) > 1e-13).any():
                break
            depth = depth + miss / self.jacobian(n, depth)[1, 1]
        return np.where(depth > -_MAX_GAIN, depth, np.nan)
