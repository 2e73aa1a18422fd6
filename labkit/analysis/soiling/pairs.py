"""Clean against soiled at one geometry, and the share of the loss that is scattering (Lee et al. 2010)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from labkit.analysis.materials import gap_warnings
from labkit.analysis.soiling.campaign import listed
from labkit.analysis.weighting import (
    Weighting,
    require_fraction,
    weighted_mean,
)
from labkit.errors import InputError
from labkit.spectrum import Band, FloatArray, Geometry, Spectrum

REPEATABILITY = 0.001
# Where the clean mirror is darker than this, the ratio is mostly noise.
_MIN_CLEAN_REFLECTANCE = 0.02


@dataclass(frozen=True, kw_only=True)
class Pair:
    """A clean and a soiled scan at one geometry. `sigma` is that of the cleanliness, and so of the loss.

    It may be the mean of several; `scans` then runs clean, soiled, clean, soiled.
    """

    collection: str
    angle_deg: float | None
    clean: float
    soiled: float
    sigma: float
    wavelength_nm: FloatArray
    spectral_cleanliness: FloatArray
    scans: tuple[Spectrum, ...]

    @property
    def cleanliness(self) -> float:
        return self.soiled / self.clean

    @property
    def loss(self) -> float:
        return 1 - self.cleanliness

    @property
    def polarisation(self) -> str:
        lights = {each.geometry.polarisation or "unpolarised" for each in self.scans[1::2]}
        return lights.pop() if len(lights) == 1 else "unpolarised"

    def to_dict(self) -> dict[str, Any]:
        steps = [step for scan in self.scans for step in scan.origin.steps]
        return {"cleanliness": self.cleanliness, "loss": self.loss, "steps": steps} | {
            k: v for k, v in vars(self).items() if k != "scans"
        }


@dataclass(frozen=True)
class Share:
    """`reason` says why there is no value."""

    value: float | None = None
    sigma: float | None = None
    reason: str | None = None


def _with_noise_estimate(spectrum: Spectrum) -> Spectrum:
    """Without stated uncertainties, the point-to-point roughness stands in for them."""
    rows = spectrum.distinct()
    if rows.sigma is not None or len(rows) < 10:
        return rows
    noise = 1.4826 * np.median(np.abs(np.diff(rows.values, 2))) / math.sqrt(6)
    return replace(rows, sigma=np.full(len(rows), noise))


def _geometry_warnings(clean: Spectrum, soiled: Spectrum, collection: str) -> list[str]:
    warnings = []
    for each in (clean, soiled):
        if each.geometry.collection not in (None, collection):
            warnings.append(
                f"{each.label} is {each.geometry.collection}, but is used as {collection}."
            )
        if each.quantity == "transmittance":
            warnings.append(f"{each.label} is a transmittance, so the loss is one of transmission.")
    stated = [
        (getattr(clean.geometry, f.name), getattr(soiled.geometry, f.name))
        for f in fields(Geometry)
    ]
    if any(None not in both and both[0] != both[1] for both in stated):
        warnings.append(
            f"The geometries differ: {clean.label} is {clean.geometry}; {soiled.label} is {soiled.geometry}. "
            "Their ratio is then not cleanliness alone."
        )
    return warnings


def compare(
    clean: Spectrum,
    soiled: Spectrum,
    collection: str,
    source: Weighting,
    band_nm: Band,
    repeatability: float,
    warnings: list[str],
) -> Pair:
    """Weights each scan first and then divides; weighting the loss spectrum would give another number."""
    for each in (clean, soiled):
        require_fraction(each)
        warnings += gap_warnings(each.label, each.distinct().wavelength_nm, band_nm)
    if {clean.quantity, soiled.quantity} == {"reflectance", "transmittance"}:
        raise InputError(
            f"{clean.label} is {clean.quantity} and {soiled.label} {soiled.quantity}. Give two of one kind."
        )
    warnings += _geometry_warnings(clean, soiled, collection)
    (before, before_sigma), (after, after_sigma) = (
        weighted_mean(_with_noise_estimate(e), source, band_nm) for e in (clean, soiled)
    )
    if before < _MIN_CLEAN_REFLECTANCE:
        raise InputError(
            f"{clean.label} averages {before:.4f}, too dark to divide by. Check its unit and its trace."
        )
    sigma = (
        math.hypot(
            math.hypot(after_sigma or 0, repeatability),
            math.hypot(before_sigma or 0, repeatability) * after / before,
        )
        / before
    )
    if after / before > 1 + 2 * sigma:
        warnings.append(
            f"{soiled.label} is brighter than {clean.label}. Are they swapped, or was the reference dirty?"
        )
    rows = clean.distinct().between(band_nm)
    bright = rows.values > _MIN_CLEAN_REFLECTANCE
    grid_nm = rows.wavelength_nm[bright]
    return Pair(
        collection=collection,
        angle_deg=clean.geometry.angle_deg
        if soiled.geometry.angle_deg is None
        else soiled.geometry.angle_deg,
        clean=before,
        soiled=after,
        sigma=sigma,
        wavelength_nm=grid_nm,
        spectral_cleanliness=soiled.at(grid_nm) / rows.values[bright] if len(grid_nm) else grid_nm,
        scans=(clean, soiled),
    )


def _mean(pairs: Sequence[Pair], *, are_repeats: bool) -> Pair:
    first, cleans = pairs[0], [each.clean for each in pairs]
    if len(pairs) == 1:
        return first
    # Spots on one mirror differ by more than the instrument's noise, and only their spread shows that.
    spread = np.std([each.cleanliness for each in pairs], ddof=1) if are_repeats else 0.0
    spectra = [
        np.interp(first.wavelength_nm, each.wavelength_nm, each.spectral_cleanliness)
        for each in pairs
    ]
    return replace(
        first,
        clean=float(np.mean(cleans)),
        soiled=float(np.mean([each.soiled for each in pairs])),
        sigma=max(float(spread), math.sqrt(np.mean([each.sigma**2 for each in pairs])))
        / math.sqrt(len(pairs)),
        spectral_cleanliness=np.average(spectra, axis=0, weights=cleans),
        scans=tuple(scan for each in pairs for scan in each.scans),
    )


def one_for_each_angle(pairs: Sequence[Pair], warnings: list[str]) -> list[Pair]:
    """From the smallest angle. Repeats are averaged, and then s and p, since sunlight is unpolarised."""
    merged = []
    for angle_deg in sorted({each.angle_deg for each in pairs}, key=lambda angle: angle or 0):
        by_light: dict[str, list[Pair]] = {}
        for pair in (each for each in pairs if each.angle_deg == angle_deg):
            by_light.setdefault(pair.polarisation, []).append(pair)
        for repeats in (each for each in by_light.values() if len(each) > 1):
            names, losses = (
                listed(each.scans[1].label for each in repeats),
                [each.loss for each in repeats],
            )
            warnings.append(
                f"{names} are averaged as repeats; their losses run from {min(losses):.4f} to {max(losses):.4f}."
                + " If they are at different angles, state those." * (angle_deg is None)
            )
        means = {light: _mean(each, are_repeats=True) for light, each in by_light.items()}
        if {"s", "p"} <= means.keys():
            merged.append(_mean([means["s"], means["p"]], are_repeats=False))
        else:
            light = "unpolarised" if "unpolarised" in means else next(iter(means))
            merged.append(means[light])
            if means.keys() != {"unpolarised"}:
                warnings.append(
                    f"The loss of {merged[-1].scans[1].label} is for {light} light only."
                )
    return merged


def scattering_share(specular: Pair, hemispherical: Pair | None, warnings: list[str]) -> Share:
    """A sphere gathers scattered light, so its loss is absorption alone."""
    if hemispherical is None:
        return Share(reason="there is no hemispherical pair")
    if specular.loss <= max(2 * specular.sigma, 1e-9):
        return Share(
            reason=f"the specular loss of {specular.loss:.4f} is not above its noise (2σ = {2 * specular.sigma:.4f})"
        )
    absorbed = hemispherical.loss / specular.loss
    share = Share(
        1 - absorbed, math.hypot(hemispherical.sigma, absorbed * specular.sigma) / specular.loss
    )
    if not 0 <= absorbed <= 1:
        warnings.append(
            f"A scattering share of {1 - absorbed:.3f} lies outside 0-1; the two pairs may see different spots."
        )
    if (
        None not in (specular.angle_deg, hemispherical.angle_deg)
        and specular.angle_deg != hemispherical.angle_deg
    ):
        warnings.append(
            f"The scattering share sets a specular loss at {specular.angle_deg:g}° against a hemispherical one at "
            f"{hemispherical.angle_deg:g}°."
        )
    return share
