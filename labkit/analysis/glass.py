"""Optical constants of a bare pane, from its reflectance and transmittance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from labkit.analysis._pane import Pane
from labkit.analysis.materials import Tabulated
from labkit.analysis.sample import (
    ANGLE_TAKEN_AS_NORMAL,
    agreed_thickness_mm,
    any_carries,
    mixed_sample_warnings,
    sigma_of_mean,
    standing,
)
from labkit.errors import InputError, RangeError, require_number
from labkit.notices import Judged, Notice, about, with_code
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

EXCESS = "r_plus_t_above_1"
OPAQUE = "opaque"
UNSOLVED = "no_solution"
_FLAG_MEANINGS = {
    EXCESS: "have R + T > 1, so k is below the noise and is given as 0",
    OPAQUE: "are opaque, so k is only a lower bound",
    UNSOLVED: "have an R and T that no pane can give, so they have no n or k",
}
_ASSUMED_SIGMA = 0.002
_ASSUMED_SIGMA_THICKNESS_MM = 0.01
# With no stated uncertainty, a T that rounds to 0.000 counts as opaque.
_OPAQUE_BELOW = 5e-4
# The faces of a bare pane reflect alike to within this.
_FACES_AGREE_WITHIN = 0.005
# Beyond this, glasses are opaque through phonon bands, whose k is large enough to shape R.
_PHONON_BANDS_FROM_NM = 5000
# Noisy ends of a scan cost a few points. A quarter of them means that the scans are at fault.
_MOST_UNSOLVED_SHARE = 0.25
# Germanium, the densest of the usual windows, has n = 4.
_HIGHEST_INDEX = 4.5
# Where a bare pane is clear, its n varies by well under this ratio: zinc selenide's, by 1.2.
_WIDEST_INDEX_RATIO = 1.3
_CLEAR_ABOVE = 0.02
# These put the constants themselves in doubt, so whatever is computed from them inherits them.
_INHERITED_CODES = (
    "index-above-any-glass",
    "index-varies-too-much",
    "pane-diffuses",
    "pane-faces-differ",
    "pane-has-plies",
    "pane-widely-unsolved",
)


@dataclass(frozen=True, kw_only=True)
class GlassConstants(Judged):
    """The complex index N = n + ik of a bare pane, at each wavelength of its R scan.

    Attributes
    ----------
    wavelength_nm : ndarray
        Vacuum wavelengths, in nm.
    n, k : ndarray
        The refractive index and the extinction coefficient. NaN where there is no solution.
    n_sigma, k_sigma : ndarray
        Their standard uncertainties. `k_sigma` is NaN where the pane is opaque.
    flags : tuple of str
        One for each point. It is empty, or ``"r_plus_t_above_1"`` (k is below the noise, and is
        given as 0), ``"opaque"`` (k is only a lower bound) or ``"no_solution"``.
    thickness_mm : float
        The pane's thickness, in mm.
    inputs : tuple of Spectrum
        The R scan, and then the one or two T scans.
    warnings : tuple of str
        What was assumed or is in doubt. See also `notices` and `verdict`.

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
        return self._columns() | {
            "thickness_mm": self.thickness_mm,
            "simulated": self.simulated,
            "inputs": [each.describe() for each in self.inputs],
        }

    def to_frame(self) -> pd.DataFrame:
        """A pandas table with one row for each wavelength."""
        return data_frame(self._columns())

    def material(self, name: str | None = None, *, source: str | None = None) -> Tabulated:
        """The solved points as a material called `name`. `source` is a file that holds them."""
        name = name or f"n,k of {self.inputs[0].sample.name or 'a pane'}"
        flags = np.array(self.flags)
        solved = flags != UNSOLVED
        doubts = [about(name, notice) for notice in with_code(self.notices, *_INHERITED_CODES)]
        return Tabulated(
            name,
            wavelength_nm=self.wavelength_nm[solved],
            n=self.n[solved],
            k=self.k[solved],
            k_is_lower_bound=flags[solved] == OPAQUE,
            source=source,
            simulated=self.simulated,
            warnings=(*collect_warnings(self.inputs), *doubts),
        )


def _require_bare_r_or_t(spectrum: Spectrum) -> None:
    if spectrum.sample.coated_side not in (None, "neither"):
        raise InputError(
            f"{spectrum.label} is coated ({spectrum.sample.coated_side}), and n,k can be extracted "
            "from bare glass only. Give its bare substrate, or use `labkit fit`."
        )
    if spectrum.quantity not in ("reflectance", "transmittance"):
        raise InputError(
            f"{spectrum.label} is not labelled as R or T. Say which with --quantity, such as "
            "--quantity R,T for two files."
        )


def _from_the_front(spectra: list[Spectrum]) -> list[Spectrum]:
    """A bare pane is alike from both sides, so the back serves if there is nothing else."""
    return [each for each in spectra if each.geometry.side != "back"] or spectra


def _differ(front: Spectrum, back: Spectrum) -> bool:
    shared = front.between(back.range_nm)
    if not len(shared):
        return False
    difference = np.abs(shared.values - back.at(shared.wavelength_nm))
    return bool(np.median(difference) > _FACES_AGREE_WITHIN)


def _pick_traces(spectra: Sequence[Spectrum]) -> tuple[Spectrum, list[Spectrum], list[Notice]]:
    """The front R and the one or two Ts of a bare pane."""
    for each in spectra:
        _require_bare_r_or_t(each)
    usable = [each for each in spectra if each.geometry.collection != "diffuse"]
    reflected = [each for each in usable if each.quantity == "reflectance"]
    transmitted = [each for each in usable if each.quantity == "transmittance"]
    front_r, front_t = _from_the_front(reflected), _from_the_front(transmitted)
    if len(front_r) != 1 or len(front_t) not in (1, 2):
        raise InputError(
            "n,k need one reflectance and one transmittance (or a specular and a hemispherical "
            f"one), but there are {len(front_r)} R and {len(front_t)} T. "
            "Add the missing scan, or pick traces with path#name."
        )
    warnings = mixed_sample_warnings([*front_r, *front_t])
    if len(front_t) == 2:
        text = f"T is the mean of {front_t[0].label} and {front_t[1].label}."
        code = "transmittances-disagree" if _differ(*front_t) else "transmittances-averaged"
        warnings.append(Notice(code, text))
    for back in reflected:
        if back is not front_r[0] and _differ(front_r[0], back):
            text = (
                f"{back.label} differs from the front R by over {_FACES_AGREE_WITHIN:g}; "
                "the pane may be coated."
            )
            warnings.append(Notice("pane-faces-differ", text))
    return front_r[0], front_t, warnings


def _geometry(spectrum: Spectrum, angle_deg: float | None, warnings: list[Notice]) -> Geometry:
    geometry = spectrum.geometry
    if angle_deg is not None:
        if geometry.angle_deg not in (None, angle_deg):
            text = f"states {geometry.angle_deg:g}°; {angle_deg:g}° is used instead."
            warnings.append(Notice("angle-overridden", f"{spectrum.label} {text}"))
        geometry = replace(geometry, angle_deg=angle_deg)
    # Towards Brewster's angle, R for p no longer rises with n.
    steepest_deg = 45 if geometry.polarisation == "p" else 75
    if geometry.angle_deg is None:
        warnings.append(ANGLE_TAKEN_AS_NORMAL)
    elif geometry.angle_deg > steepest_deg:
        raise InputError(
            f"{spectrum.label}: at {geometry.angle_deg:g}° R and T do not determine n. "
            "Measure nearer the normal."
        )
    return geometry


def _sigma(
    spectra: Sequence[Spectrum], grid_nm: FloatArray, name: str, given: float | None
) -> FloatArray | None:
    """The standard uncertainty of the spectra's mean, if it is known."""
    if given is not None:
        require_number(name, given, at_least=0)
        return np.full_like(grid_nm, given)
    return sigma_of_mean(spectra, grid_nm)


def _assumed_sigma_warnings(
    r_sigma: FloatArray | None, t_sigma: FloatArray | None, sigma_thickness_mm: float | None
) -> list[Notice]:
    assumed = []
    if r_sigma is None:
        assumed.append(f"--sigma-r {_ASSUMED_SIGMA:g}")
    if t_sigma is None:
        assumed.append(f"--sigma-t {_ASSUMED_SIGMA:g}")
    if sigma_thickness_mm is None:
        assumed.append(f"--sigma-thickness-mm {_ASSUMED_SIGMA_THICKNESS_MM:g}")
    if not assumed:
        return []
    text = f"The uncertainties assume {' '.join(assumed)}; give your own with those flags."
    return [Notice("glass-sigmas-assumed", text)]


def _flag_warnings(
    grid_nm: FloatArray, flags: NDArray[np.str_], depth: FloatArray, depth_sigma: FloatArray
) -> list[Notice]:
    warnings = []
    for flag, meaning in _FLAG_MEANINGS.items():
        flagged = flags == flag
        if not flagged.any():
            continue
        where_nm = grid_nm[flagged]
        if flag == EXCESS:
            is_beyond_noise = np.median(depth[flagged] + 2 * depth_sigma[flagged]) < 0
            code = "pane-amplifies" if is_beyond_noise else "k-below-noise"
        elif flag == OPAQUE:
            is_in_doubt = where_nm[-1] > _PHONON_BANDS_FROM_NM or flagged.mean() > 0.5
            code = "pane-opaque-n-in-doubt" if is_in_doubt else "pane-opaque-in-places"
        elif flagged.mean() > _MOST_UNSOLVED_SHARE:
            code = "pane-widely-unsolved"
        else:
            code = "pane-unsolved-in-places"
        band = format_band((where_nm[0], where_nm[-1]))
        warnings.append(Notice(code, f"{len(where_nm)} point(s) in {band} {meaning}."))
    return warnings


def _index_warnings(n: FloatArray, t: FloatArray) -> list[Notice]:
    if np.nanmedian(n) > _HIGHEST_INDEX:
        text = f"n is about {np.nanmedian(n):.1f}, far above any glass. Are R and T swapped?"
        return [Notice("index-above-any-glass", text)]
    where_clear = n[(t > _CLEAR_ABOVE) & ~np.isnan(n)]
    if not len(where_clear):
        return []
    lowest, highest = np.percentile(where_clear, [5, 95])  # A few noisy points prove nothing.
    if highest <= _WIDEST_INDEX_RATIO * lowest:
        return []
    text = (
        f"n runs from about {lowest:.1f} to {highest:.1f} where the sample transmits, "
        "which no bare pane's does. Is it coated?"
    )
    return [Notice("index-varies-too-much", text)]


def _sample_warnings(spectra: Sequence[Spectrum]) -> list[Notice]:
    """What a reader only remarks on matters here, where one smooth slab is assumed."""
    warnings = []
    if any_carries(spectra, "diffusing-product"):
        text = "The sample diffuses light, and these n,k take its faces and its bulk to be clear."
        warnings.append(Notice("pane-diffuses", text))
    if any_carries(spectra, "not-single-pane"):
        text = "The sample is no single pane, so these n,k are those of no one material in it."
        warnings.append(Notice("pane-has-plies", text))
    return warnings


def extract_constants(
    spectra: Sequence[Spectrum],
    *,
    thickness_mm: float | None = None,
    angle_deg: float | None = None,
    sigma_r: float | None = None,
    sigma_t: float | None = None,
    sigma_thickness_mm: float | None = None,
) -> GlassConstants:
    """n and k of a bare pane, at each wavelength of its R scan.

    The keyword arguments override what the spectra state. Uncertainties are propagated to first
    order, with R, T and the thickness taken as independent.

    Parameters
    ----------
    spectra : sequence of Spectrum
        One R and one T. Two T scans, specular and hemispherical, are averaged.
    thickness_mm : float, optional
        The pane's thickness. It is needed if the spectra state none.
    angle_deg : float, optional
        The angle of incidence of all the scans. If none is known, 0° is assumed.
    sigma_r, sigma_t : float, optional
        Standard uncertainties of R and T, as fractions. If none is known, 0.002 is assumed.
    sigma_thickness_mm : float, optional
        The standard uncertainty of the thickness. The default is 0.01 mm.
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
        text = f"n,k are given over {format_band(band_nm)}, where R and T overlap."
        warnings.append(Notice("glass-band-cut", text))
    r = reflected.at(grid_nm)
    t = np.mean([each.at(grid_nm) for each in transmitted], axis=0)
    pane = Pane(
        r_geometry=_geometry(reflected, angle_deg, warnings),
        t_geometries=[_geometry(each, angle_deg, warnings) for each in transmitted],
    )

    r_sigma = _sigma([reflected], grid_nm, "sigma_r", sigma_r)
    t_sigma = _sigma(transmitted, grid_nm, "sigma_t", sigma_t)
    warnings += _assumed_sigma_warnings(r_sigma, t_sigma, sigma_thickness_mm)
    if sigma_thickness_mm is None:
        sigma_thickness_mm = _ASSUMED_SIGMA_THICKNESS_MM
    require_number("sigma_thickness_mm", sigma_thickness_mm, at_least=0)

    least_t = _OPAQUE_BELOW if t_sigma is None else np.maximum(2 * t_sigma, 1e-12)
    opaque = t <= least_t
    t = np.maximum(t, least_t)
    possible_r = np.where((r > 0) & (r < 1), r, np.nan)
    log_t_sigma = (_ASSUMED_SIGMA if t_sigma is None else t_sigma) / t
    input_sigma = np.broadcast_arrays(_ASSUMED_SIGMA if r_sigma is None else r_sigma, log_t_sigma)
    with np.errstate(all="ignore"):  # Impossible points run through as NaN, and are flagged below.
        n, depth = pane.invert(possible_r, t)
        n_sigma, depth_sigma = np.linalg.norm(pane.inverse_jacobian(n, depth) * input_sigma, axis=1)
    k_per_depth = grid_nm / (4 * np.pi * thickness_mm * 1e6)
    k = np.maximum(depth, 0) * k_per_depth
    k_sigma = np.hypot(depth_sigma * k_per_depth, k * sigma_thickness_mm / thickness_mm)

    flags = np.select([np.isnan(n), opaque, depth < -1e-12], [UNSOLVED, OPAQUE, EXCESS], "")
    if (flags == UNSOLVED).all():
        raise InputError(
            f"{reflected.label}: no pane can give this R and T. Check the units and the traces."
        )
    warnings += _flag_warnings(grid_nm, flags, depth, depth_sigma)
    warnings += _index_warnings(n, t)
    warnings += _sample_warnings(used)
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
