"""Optical constants of a bare pane, from its reflectance and transmittance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.materials import Tabulated
from labkit.analysis.panes import doubts, errors
from labkit.analysis.panes.behaviour import DetectorStep, behaviour_of, readings_of
from labkit.analysis.panes.curve import FEWEST_POINTS
from labkit.analysis.panes.points import EXCESS as EXCESS
from labkit.analysis.panes.points import OPAQUE as OPAQUE
from labkit.analysis.panes.points import UNSOLVED as UNSOLVED
from labkit.analysis.panes.points import Points, solve_points
from labkit.analysis.panes.scans import PaneScans, pick_scans
from labkit.analysis.panes.smoothing import FORMULA, SmoothIndex, smoothed
from labkit.analysis.sample import agreed_thickness_mm, standing
from labkit.analysis.uncertainty import SCALE_NOT_KNOWN, Budget
from labkit.errors import InputError, RangeError
from labkit.notices import Judged, Notice, about, verdict_of, with_code
from labkit.spectrum import (
    FloatArray,
    Spectrum,
    collect_warnings,
    common_band,
    data_frame,
    format_band,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["GlassConstants", "extract_constants"]

_HEADLINE_NM = 550
# These put the constants themselves in doubt, so whatever is computed from them inherits them.
_INHERITED_CODES = (
    "index-above-any-glass",
    "index-below-any-glass",
    "index-bends",
    "index-not-normal",
    "index-varies-too-much",
    "pane-diffuses",
    "pane-faces-differ",
    "pane-has-plies",
    "pane-n-scatters",
    "pane-n-steps",
    "pane-t-steps",
    "pane-widely-unsolved",
)


@dataclass(frozen=True, kw_only=True)
class Headline:
    """n and k with their budgets, at the clear point nearest 550 nm, or else in mid-band."""

    wavelength_nm: float
    n: float
    k: float
    n_budget: Budget
    k_budget: Budget

    def to_dict(self) -> dict[str, Any]:
        budgets = {"n_budget": self.n_budget.to_list(), "k_budget": self.k_budget.to_list()}
        return vars(self) | budgets


@dataclass(frozen=True, kw_only=True)
class GlassConstants(Judged):
    """The complex index N = n + ik of a bare pane, at each wavelength of its R scan.

    Attributes
    ----------
    wavelength_nm : ndarray
        Vacuum wavelengths, in nm.
    n, k : ndarray
        The refractive index and the extinction coefficient. NaN where there is no solution. `n` is
        also NaN where the pane is opaque and k may be large enough to shape R.
    n_sigma, k_sigma : ndarray
        Their combined standard uncertainties. `k_sigma` is NaN where the pane is opaque.
    n_sigma_noise, k_sigma_noise : ndarray
        The part that is noise.
    n_sigma_scale, k_sigma_scale : ndarray or None
        The part that is common to all points, with the thickness's in k. None if the scale error
        of R or of T is not known; the combination then holds only what is.
    flags : tuple of str
        One for each point. It is empty, or ``"r_plus_t_above_1"`` (k is below the noise, and is
        given as 0), ``"opaque"`` (k is only a lower bound) or ``"no_solution"``.
    thickness_mm : float
        The pane's thickness, in mm.
    inputs : tuple of Spectrum
        The R scan, and then the one or two T scans.
    warnings : tuple of str
        What was assumed or is in doubt. See also `notices` and `verdict`.
    headline : Headline
        `n` and `k` at one `wavelength_nm`, with an `n_budget` and a `k_budget`.
    steps : tuple of DetectorStep
        The steps in n or T, each with its `quantity`, `wavelength_nm` and `size`.
    dispersion : SmoothIndex or None
        With `smooth`, the curve's `coefficients`, `range_nm` and `rms`, and the `measured_n`.

    References
    ----------
    Lee et al. (2010), "A Study of Reflectance Variations of Solar Concentrators".

    Examples
    --------
    A lossless pane of n = 1.5 reflects 1/13 of the light, and transmits the rest.

    >>> from labkit import Spectrum
    >>> r = Spectrum(wavelength_nm=[500, 510], values=[1 / 13] * 2, quantity="reflectance")
    >>> t = Spectrum(wavelength_nm=[500, 510], values=[12 / 13] * 2, quantity="transmittance")
    >>> extract_constants([r, t], thickness_mm=4)
    <GlassConstants of a 4 mm pane: sound
     median n 1.5000, 500-510 nm, 2 point(s), 0 flagged>
    """

    wavelength_nm: FloatArray
    n: FloatArray
    k: FloatArray
    n_sigma: FloatArray
    k_sigma: FloatArray
    flags: tuple[str, ...]
    thickness_mm: float
    inputs: tuple[Spectrum, ...]
    warnings: tuple[str, ...]
    n_sigma_noise: FloatArray | None = None
    k_sigma_noise: FloatArray | None = None
    n_sigma_scale: FloatArray | None = None
    k_sigma_scale: FloatArray | None = None
    headline: Headline | None = None
    steps: tuple[DetectorStep, ...] = ()
    dispersion: SmoothIndex | None = None

    def __repr__(self) -> str:
        band = format_band((self.wavelength_nm[0], self.wavelength_nm[-1]))
        flagged = sum(1 for flag in self.flags if flag)
        return (
            f"<GlassConstants of a {self.thickness_mm:g} mm pane: "
            f"{standing(self.verdict, self.simulated)}\n"
            f" median n {np.nanmedian(self.n):.4f}, {band}, "
            f"{len(self.flags)} point(s), {flagged} flagged>"
        )

    @property
    def simulated(self) -> bool:
        """Whether any of the scans was simulated."""
        return any(each.origin.simulated for each in self.inputs)

    def _columns(self) -> dict[str, Any]:
        names = ("wavelength_nm", "n", "k", "n_sigma", "k_sigma")
        return {name: getattr(self, name).tolist() for name in names} | {"flags": list(self.flags)}

    def to_dict(self) -> dict[str, Any]:
        """The columns, the thickness and a description of the scans, as plain JSON types."""
        parts = {}
        for name in ("n_sigma_noise", "n_sigma_scale", "k_sigma_noise", "k_sigma_scale"):
            column = getattr(self, name)
            parts[name] = None if column is None else column.tolist()
        dispersion = None
        if self.dispersion is not None:
            measured = {"measured_n": self.dispersion.measured_n.tolist()}
            dispersion = {"formula": FORMULA} | vars(self.dispersion) | measured
        return {
            **self._columns(),
            **parts,
            "headline": None if self.headline is None else self.headline.to_dict(),
            "steps": [
                {"quantity": step.quantity, "wavelength_nm": step.wavelength_nm, "size": step.size}
                for step in self.steps
            ],
            "dispersion": dispersion,
            "thickness_mm": self.thickness_mm,
            "simulated": self.simulated,
            "inputs": [each.describe() for each in self.inputs],
        }

    def to_frame(self) -> pd.DataFrame:
        """A pandas table with one row for each wavelength."""
        return data_frame(self._columns())

    def material(self, name: str | None = None, *, source: str | None = None) -> Tabulated:
        """The points with an n as a material called `name`. `source` is a file that holds them."""
        name = name or f"n,k of {self.inputs[0].sample.name or 'a pane'}"
        flags = np.array(self.flags)
        solved = (flags != UNSOLVED) & ~np.isnan(self.n)
        inherited = [about(name, notice) for notice in with_code(self.notices, *_INHERITED_CODES)]
        inherited += opaque_rows_notices(name, self.wavelength_nm[~solved & (flags == OPAQUE)])
        return Tabulated(
            name,
            wavelength_nm=self.wavelength_nm[solved],
            n=self.n[solved],
            k=self.k[solved],
            k_is_lower_bound=flags[solved] == OPAQUE,
            source=source,
            simulated=self.simulated,
            warnings=(*collect_warnings(self.inputs), *inherited),
        )


def opaque_rows_notices(name: str, wavelength_nm: FloatArray) -> list[Notice]:
    """Says why a material that was made from a pane lacks these wavelengths."""
    if not len(wavelength_nm):
        return []
    band = format_band((wavelength_nm.min(), wavelength_nm.max()))
    text = f"{name} has no n at {len(wavelength_nm)} point(s) in {band}, where the pane is opaque."
    return [Notice("pane-opaque-no-n", text)]


def _grid(scans: PaneScans, notices: list[Notice]) -> FloatArray:
    """R's wavelengths, where T was measured too."""
    band_nm = common_band(scans.used)
    grid_nm = scans.reflected.distinct().between(band_nm).wavelength_nm
    if not len(grid_nm):
        raise RangeError(
            f"{scans.reflected.label} has no point within T's {format_band(band_nm)}; "
            "use a finer step."
        )
    if any(each.range_nm != band_nm for each in scans.used):
        text = f"n,k are given over {format_band(band_nm)}, where R and T overlap."
        notices.append(Notice("glass-band-cut", text))
    return grid_nm


def _require_some_n(label: str, points: Points) -> None:
    if (points.flags == UNSOLVED).all():
        raise InputError(f"{label}: no pane can give this R and T. Check the units and the traces.")
    if np.isnan(points.n).all():
        raise InputError(
            f"{label}: the pane is opaque throughout, in its phonon bands, where R alone does not "
            "give n. Measure where it transmits, or fit oscillators with `labkit fit`."
        )


def _headline_place(points: Points, readings: Points) -> int:
    usable = readings.is_clear if readings.is_clear.any() else ~np.isnan(readings.n)
    usable_nm = readings.wavelength_nm[usable]
    wanted_nm = float(_HEADLINE_NM)
    if not usable_nm[0] <= wanted_nm <= usable_nm[-1]:
        wanted_nm = float(np.sqrt(usable_nm[0] * usable_nm[-1]))
    reading_nm = usable_nm[np.abs(usable_nm - wanted_nm).argmin()]
    distance_nm = np.abs(points.wavelength_nm - reading_nm)
    return int(np.where(np.isnan(points.n), np.inf, distance_nm).argmin())


def extract_constants(
    spectra: Sequence[Spectrum],
    *,
    thickness_mm: float | None = None,
    angle_deg: float | None = None,
    sigma_r: float | None = None,
    sigma_t: float | None = None,
    sigma_thickness_mm: float | None = None,
    smooth: bool = False,
) -> GlassConstants:
    """n and k of a bare pane, at each wavelength of its R scan.

    The keyword arguments override what the spectra state. Uncertainties are propagated to first
    order, as noise and as errors of scale. The result is unreliable unless n follows a normal
    dispersion where the sample is clear, as a bare pane's does.

    Parameters
    ----------
    spectra : sequence of Spectrum
        R and T, whole or as specular and diffuse parts. A specular and a hemispherical T are
        averaged.
    thickness_mm : float, optional
        The pane's thickness. It is needed if the spectra state none.
    angle_deg : float, optional
        The angle of incidence of all the scans. If none is known, 0° is assumed.
    sigma_r, sigma_t : float, optional
        Each point's standard uncertainty in R and T, as fractions, without any stated error of
        scale. If none is known, 0.002 is assumed.
    sigma_thickness_mm : float, optional
        The standard uncertainty of the thickness. The default is 0.01 mm.
    smooth : bool
        Whether n is a fitted dispersion curve. k then comes from T, with that n.
    """
    scans = pick_scans(spectra, angle_deg)
    label = scans.reflected.label
    notices = list(scans.notices)
    grid_nm = _grid(scans, notices)
    thickness_mm = agreed_thickness_mm(scans.used, thickness_mm)
    if thickness_mm is None:
        raise InputError(f"{label} states no thickness, which k depends on. Add --thickness-mm.")
    stated = errors.StatedSigmas(sigma_r, sigma_t, sigma_thickness_mm)
    notices += stated.assumptions(scans)

    points = readings = solve_points(scans, grid_nm, stated)
    readings_nm = readings_of(grid_nm, scans.reflected.between(common_band(scans.used)).readings_nm)
    if readings_nm is not grid_nm:
        readings = solve_points(scans, readings_nm, stated)
    _require_some_n(label, points)
    _require_some_n(label, readings)
    behaviour = behaviour_of(scans, readings)
    dispersion = None
    if smooth:
        if behaviour is None:
            raise InputError(
                f"{label}: --smooth needs {FEWEST_POINTS} readings where the pane is clear, and "
                f"there are {readings.is_clear.sum()}. Measure more wavelengths, or leave it out."
            )
        points, dispersion = smoothed(scans.slab, points, readings, behaviour)
    notices += doubts.flag_notices(points, readings)
    on_sample = doubts.behaviour_notices(readings, behaviour, is_smoothed=smooth)
    notices += on_sample
    is_bare = verdict_of(on_sample) != "unreliable"

    k_per_depth = grid_nm / (4 * np.pi * thickness_mm * 1e6)
    k = np.maximum(points.depth, 0) * k_per_depth
    n_errors = points.n_errors
    k_errors = errors.added((np.where(points.is_opaque, np.nan, k_per_depth), points.depth_errors))
    k_errors |= stated.of_thickness(k, thickness_mm)
    is_scale_known = errors.knows_scales(scans, grid_nm)
    if not is_scale_known:
        notices.append(SCALE_NOT_KNOWN)
    place = _headline_place(points, readings)
    return GlassConstants(
        wavelength_nm=grid_nm,
        n=points.n,
        k=k,
        n_sigma=errors.sigma_of(n_errors),
        k_sigma=errors.sigma_of(k_errors),
        n_sigma_noise=errors.sigma_of(n_errors, "noise"),
        k_sigma_noise=errors.sigma_of(k_errors, "noise"),
        n_sigma_scale=errors.sigma_of(n_errors, "scale") if is_scale_known else None,
        k_sigma_scale=errors.sigma_of(k_errors, "scale") if is_scale_known else None,
        flags=tuple(points.flags.tolist()),
        thickness_mm=thickness_mm,
        inputs=scans.used,
        warnings=tuple(dict.fromkeys([*collect_warnings(scans.used), *notices])),
        headline=Headline(
            wavelength_nm=float(grid_nm[place]),
            n=float(points.n[place]),
            k=float(k[place]),
            n_budget=errors.budget_at(n_errors, place, is_scale_known=is_scale_known),
            k_budget=errors.budget_at(k_errors, place, is_scale_known=is_scale_known),
        ),
        steps=tuple(behaviour.steps) if behaviour is not None and is_bare else (),
        dispersion=dispersion,
    )
