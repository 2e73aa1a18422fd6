"""Optical constants of a bare pane, from its reflectance and transmittance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis import fresnel
from labkit.analysis.materials import Tabulated
from labkit.analysis.sample import agreed_thickness_mm
from labkit.errors import InputError, RangeError, require_number
from labkit.spectrum import (
    FloatArray,
    Geometry,
    Spectrum,
    collect_warnings,
    common_band,
    data_frame,
    format_band,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["GlassConstants", "extract_constants"]

EXCESS, OPAQUE, UNSOLVED = "r_plus_t_above_1", "opaque", "no_solution"
_FLAG_MEANINGS = {
    EXCESS: "have R + T > 1, so k is below the noise and is given as 0",
    OPAQUE: "are opaque, so k is only a lower bound",
    UNSOLVED: "have an R and T that no pane can give, so they have no n or k",
}
_ASSUMED_SIGMA = 0.002
_ASSUMED_SIGMA_THICKNESS_MM = 0.01
# With no stated uncertainty, a T that rounds to 0.000 counts as opaque.
_OPAQUE_BELOW = 5e-4
# Noise can make a pane seem to amplify a little; more than this in one pass is no pane.
_MAX_GAIN = 0.05


@dataclass(frozen=True, kw_only=True)
class GlassConstants:
    """`flags` has one entry per point: empty, `r_plus_t_above_1`, `opaque` or `no_solution`."""

    wavelength_nm: FloatArray
    n: FloatArray
    k: FloatArray
    n_sigma: FloatArray
    k_sigma: FloatArray
    flags: tuple[str, ...]
    thickness_mm: float
    inputs: tuple[Spectrum, ...]
    warnings: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return any(each.origin.simulated for each in self.inputs)

    def _columns(self) -> dict[str, Any]:
        names = ("wavelength_nm", "n", "k", "n_sigma", "k_sigma")
        return {name: getattr(self, name).tolist() for name in names} | {"flags": list(self.flags)}

    def to_dict(self) -> dict[str, Any]:
        return self._columns() | {
            "thickness_mm": self.thickness_mm,
            "simulated": self.simulated,
            "inputs": [e.describe() for e in self.inputs],
        }

    def to_frame(self) -> pd.DataFrame:
        return data_frame(self._columns())

    def material(self, name: str | None = None, *, source: str | None = None) -> Tabulated:
        flags = np.array(self.flags)
        solved = flags != UNSOLVED
        return Tabulated(
            name or f"n,k of {self.inputs[0].sample.name or 'a pane'}",
            wavelength_nm=self.wavelength_nm[solved],
            n=self.n[solved],
            k=self.k[solved],
            k_is_lower_bound=flags[solved] == OPAQUE,
            source=source,
            simulated=self.simulated,
            warnings=tuple(collect_warnings(self.inputs)),
        )


@dataclass(frozen=True)
class _Pane:
    """The forward model in n and the optical depth 4πkd/λ, for R and each T at their own geometries.

    k is left out of the Fresnel terms: it enters as k², under 1e-6 in any pane that transmits.
    """

    r_geometry: Geometry
    t_geometries: Sequence[Geometry]

    @staticmethod
    def _at(n: FloatArray, depth: FloatArray, geometry: Geometry) -> list[FloatArray]:
        angle_deg = geometry.angle_deg or 0.0
        face = fresnel.interface_reflectance(1.0, n, angle_deg=angle_deg)
        passage = np.exp(-depth * n / fresnel.normal_component(n, angle_deg).real)
        both = fresnel.multiple_reflections(face, face, passage)
        return [fresnel.for_polarisation(s, p, geometry.polarisation) for s, p in both]

    def r_and_log_t(self, n: FloatArray, depth: FloatArray) -> FloatArray:
        transmitted = np.mean([self._at(n, depth, each)[1] for each in self.t_geometries], axis=0)
        return np.array([self._at(n, depth, self.r_geometry)[0], np.log(transmitted)])

    def inverse_jacobian(self, n: FloatArray, depth: FloatArray) -> FloatArray:
        """∂(n, depth)/∂(R, ln T), shaped (2, 2, points)."""
        step = 1e-6
        r_n, t_n = (self.r_and_log_t(n + step, depth) - self.r_and_log_t(n - step, depth)) / (
            2 * step
        )
        r_d, t_d = (self.r_and_log_t(n, depth + step) - self.r_and_log_t(n, depth - step)) / (
            2 * step
        )
        return np.asarray(np.array([[t_d, -r_d], [-t_n, r_n]]) / (r_n * t_d - r_d * t_n))

    def invert(self, r: FloatArray, t: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Newton's method, from the closed form for normal incidence. NaN where there is no solution."""
        beta = t**2 - r**2 + 2 * r + 1
        face = (beta - np.sqrt(beta**2 - 4 * (2 - r) * r)) / (2 * (2 - r))
        n = (1 + np.sqrt(face)) / (1 - np.sqrt(face))
        depth = -np.log(2 * t / ((1 - face) ** 2 + np.sqrt((1 - face) ** 4 + 4 * face**2 * t**2)))
        target = np.array([r, np.log(t)])
        for _ in range(60):
            miss = target - self.r_and_log_t(n, depth)
            if not (np.abs(miss) > 1e-13).any():
                break
            change_n, change_depth = (self.inverse_jacobian(n, depth) * miss).sum(axis=1)
            # Far from the normal the first steps can overshoot past n = 1.
            damping = np.minimum(1, 0.5 * (n - 1) / np.abs(change_n))
            n, depth = n + damping * change_n, depth + damping * change_depth
        solved = (np.abs(target - self.r_and_log_t(n, depth)) < 1e-9).all(axis=0) & (
            depth > -_MAX_GAIN
        )
        return np.where(solved, n, np.nan), np.where(solved, depth, np.nan)


def _pick_traces(spectra: Sequence[Spectrum]) -> tuple[Spectrum, list[Spectrum], list[str]]:
    """The front R and the one or two Ts of a bare pane."""
    for each in spectra:
        if each.sample.coated_side not in (None, "neither"):
            raise InputError(
                f"{each.label} is coated ({each.sample.coated_side}), and n,k can be extracted from bare glass "
                "only. Give its bare substrate, or use `labkit fit`."
            )
        if each.quantity not in ("reflectance", "transmittance"):
            raise InputError(
                f"{each.label} is not labelled as R or T. Say which with --quantity, such as "
                "--quantity R,T for two files."
            )
    reflected, transmitted = (
        [
            each
            for each in spectra
            if each.quantity == quantity and each.geometry.collection != "diffuse"
        ]
        for quantity in ("reflectance", "transmittance")
    )
    front_r = [each for each in reflected if each.geometry.side != "back"] or reflected
    front_t = [each for each in transmitted if each.geometry.side != "back"] or transmitted
    if len(front_r) != 1 or len(front_t) not in (1, 2):
        raise InputError(
            f"n,k need one reflectance and one transmittance (or a specular and a hemispherical one), but there "
            f"are {len(front_r)} R and {len(front_t)} T. Add the missing scan, or pick traces with path#name."
        )
    warnings = []
    if len(front_t) == 2:
        warnings.append(f"T is the mean of {front_t[0].label} and {front_t[1].label}.")
    for back in (each for each in reflected if each is not front_r[0]):
        shared = front_r[0].between(back.range_nm)
        if len(shared) and np.median(np.abs(shared.values - back.at(shared.wavelength_nm))) > 0.005:
            warnings.append(
                f"{back.label} differs from the front R by over 0.005; the pane may be coated."
            )
    return front_r[0], front_t, warnings


def _geometry(spectrum: Spectrum, angle_deg: float | None, warnings: list[str]) -> Geometry:
    geometry = spectrum.geometry
    if angle_deg is not None:
        if geometry.angle_deg not in (None, angle_deg):
            warnings.append(
                f"{spectrum.label} states {geometry.angle_deg:g}°; {angle_deg:g}° is used instead."
            )
        geometry = replace(geometry, angle_deg=angle_deg)
    if geometry.angle_deg is None:
        warnings.append(
            "No angle of incidence is stated, so 0° is assumed. For a sphere add --angle-deg 8."
        )
    elif geometry.angle_deg > (45 if geometry.polarisation == "p" else 75):
        raise InputError(
            f"{spectrum.label}: at {geometry.angle_deg:g}° R and T do not determine n. Measure nearer the normal."
        )
    return geometry


def _sigma(
    spectra: Sequence[Spectrum], grid_nm: FloatArray, name: str, given: float | None
) -> FloatArray | None:
    """The standard uncertainty of the spectra's mean, if it is known."""
    if given is not None:
        require_number(name, given, at_least=0)
        return np.full_like(grid_nm, given)
    stated = [sigma for each in spectra if (sigma := each.sigma_at(grid_nm)) is not None]
    return np.linalg.norm(stated, axis=0) / len(spectra) if len(stated) == len(spectra) else None


def extract_constants(
    spectra: Sequence[Spectrum],
    *,
    thickness_mm: float | None = None,
    angle_deg: float | None = None,
    sigma_r: float | None = None,
    sigma_t: float | None = None,
    sigma_thickness_mm: float | None = None,
) -> GlassConstants:
    """n and k at each wavelength of the R scan. Two T scans, specular and hemispherical, are averaged.

    The keyword arguments override what the spectra state. Uncertainties are propagated to first order, with
    R, T and the thickness taken as independent.
    """
    reflected, transmitted, warnings = _pick_traces(spectra)
    used = (reflected, *transmitted)
    band_nm = common_band(used)
    thickness_mm = agreed_thickness_mm(used, thickness_mm)
    if thickness_mm is None:
        raise InputError(
            f"{reflected.label} states no thickness, which k depends on. Add --thickness-mm."
        )
    grid_nm = reflected.distinct().between(band_nm).wavelength_nm
    if not len(grid_nm):
        raise RangeError(
            f"{reflected.label} has no point within T's {format_band(band_nm)}; use a finer step."
        )
    if any(each.range_nm != band_nm for each in used):
        warnings.append(f"n,k are given over {format_band(band_nm)}, where R and T overlap.")
    r, t = reflected.at(grid_nm), np.mean([each.at(grid_nm) for each in transmitted], axis=0)
    pane = _Pane(
        _geometry(reflected, angle_deg, warnings),
        [_geometry(each, angle_deg, warnings) for each in transmitted],
    )

    r_sigma, t_sigma = (
        _sigma([reflected], grid_nm, "sigma_r", sigma_r),
        _sigma(transmitted, grid_nm, "sigma_t", sigma_t),
    )
    floor = _OPAQUE_BELOW if t_sigma is None else np.maximum(2 * t_sigma, 1e-12)
    assumed = [
        f"--sigma-{name} {_ASSUMED_SIGMA:g}"
        for name, s in (("r", r_sigma), ("t", t_sigma))
        if s is None
    ]
    if sigma_thickness_mm is None:
        sigma_thickness_mm = _ASSUMED_SIGMA_THICKNESS_MM
        assumed.append(f"--sigma-thickness-mm {sigma_thickness_mm:g}")
    require_number("sigma_thickness_mm", sigma_thickness_mm, at_least=0)
    if assumed:
        warnings.append(
            f"The uncertainties assume {' '.join(assumed)}; give your own with those flags."
        )

    opaque = t <= floor
    possible = (r > 0) & (r < 1)
    t = np.maximum(t, floor)
    input_sigma = np.broadcast_arrays(
        _ASSUMED_SIGMA if r_sigma is None else r_sigma,
        (_ASSUMED_SIGMA if t_sigma is None else t_sigma) / t,
    )
    with np.errstate(all="ignore"):  # Impossible points run through as NaN, and are flagged below.
        n, depth = pane.invert(np.where(possible, r, np.nan), t)
        n_sigma, depth_sigma = np.linalg.norm(pane.inverse_jacobian(n, depth) * input_sigma, axis=1)
    k_per_depth = grid_nm / (4 * np.pi * thickness_mm * 1e6)
    k = np.maximum(depth, 0) * k_per_depth
    k_sigma = np.hypot(depth_sigma * k_per_depth, k * sigma_thickness_mm / thickness_mm)
    flags = np.select([np.isnan(n), opaque, depth < -1e-12], [UNSOLVED, OPAQUE, EXCESS], "")
    if (flags == UNSOLVED).all():
        raise InputError(
            f"{reflected.label}: no pane can give this R and T. Check the units and the traces."
        )
    for flag, meaning in _FLAG_MEANINGS.items():
        if len(where_nm := grid_nm[flags == flag]):
            warnings.append(
                f"{len(where_nm)} point(s) in {format_band((where_nm[0], where_nm[-1]))} {meaning}."
            )
    if np.nanmedian(n) > 4.5:
        warnings.append(
            f"n is about {np.nanmedian(n):.1f}, far above any glass. Are R and T swapped?"
        )
    return GlassConstants(
        wavelength_nm=grid_nm,
        n=n,
        k=k,
        n_sigma=n_sigma,
        k_sigma=np.where(opaque, np.nan, k_sigma),
        flags=tuple(flags.tolist()),
        thickness_mm=thickness_mm,
        inputs=used,
        warnings=tuple(dict.fromkeys([*collect_warnings(used), *warnings])),
    )
